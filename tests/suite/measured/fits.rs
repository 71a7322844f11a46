//! `squares`, and the standard errors of what is fitted. SciPy's figures are from `benches/references.py`.

use phs::{Samples, Solution};

use super::assert_input_error;
use crate::random::Random;
use crate::results::{json_text, reloaded};
use crate::solving::{assert_near, builtin, solved, solvers};

#[allow(dead_code)]
#[path = "../../../examples/fit.rs"]
mod pinene;

#[track_caller]
fn assert_standard_errors(solution: &Solution, name: &str, expected: &[f64]) {
    for (index, error) in expected.iter().enumerate() {
        let found = solution.standard_error(&format!("{name}[{index}]"));
        assert_near(found.unwrap_or_else(|| panic!("{solution}")), *error, 1e-3 * error);
    }
}

#[test]
fn pinene_has_its_objective_and_scipy_s_standard_errors() {
    for (_, options) in solvers() {
        let solution = solved(&pinene::Fit::default(), &options);
        assert_near(solution.objective(), 19.87216693, 2e-5);
        assert_eq!(solution.end_time(), 36420.0);
        assert_standard_errors(
            &solution,
            "k",
            &[5.071165e-7, 4.911119e-7, 3.09504e-6, 2.320656e-5, 8.38395e-6],
        );
        assert_near(solution.correlation("k[3]", "k[4]").unwrap(), 0.79769, 1e-4);
    }
}

phs::ocp! {
    /// The stages of a marine population, from COPS 3.0.
    problem Marine {
        data counts: phs::Samples<8> =
            phs::Samples::from_csv(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/suite/measured/marine.csv"));
        time t; state x[8]; unknown g[7], m[8];
        der(x) = concat(0, g * x[0..7]) - (m + concat(g, 0)) * x;
        concat(g, m) >= 0;
        [t.start, t.end] == [0, 10];
        minimize squares(x - counts);
    }
}

#[test]
fn marine_has_its_objective_and_scipy_s_standard_errors() {
    let solution = solved(&Marine::default(), &builtin());
    assert_near(solution.objective(), 19746529.72, 20.0);
    let growth = [0.112612, 0.05579013, 0.05271625, 0.04381054, 0.06699109, 0.1706376, 0.05528418];
    let death = [
        0.1228391, 0.1114525, 0.07610193, 0.07537263, 0.08615821, 0.2183274, 0.2409975, 0.04792356,
    ];
    assert_standard_errors(&solution, "g", &growth);
    assert_standard_errors(&solution, "m", &death);
}

#[test]
fn a_fit_s_result_keeps_its_errors_and_its_measurements() {
    let solution = solved(&pinene::Fit::default(), &builtin());
    let (text, again) = (json_text(&solution), reloaded(&solution));
    let json: serde_json::Value = serde_json::from_str(&text).unwrap();
    assert_eq!(json["standard_errors"]["k[0]"].as_f64(), solution.standard_error("k[0]"));
    assert_eq!(json["phases"][0]["measurements"][4]["quantity"], "dimer");
    assert_eq!(json["phases"][0]["measurements"][4]["values"][0], 1.75);
    assert_eq!(json_text(&again), text);
    assert_eq!(solved(&pinene::Fit::default(), &builtin().guess(&again)).refinements(), 0);
}

phs::ocp! {
    problem Line {
        data lab: phs::Samples<2> = Samples::new(
            &[3.0, 1.0, 2.0, 2.0, 0.5],
            &[[3.0, f64::NAN], [2.0, 4.0], [2.0, 1.0], [f64::NAN, f64::NAN], [f64::NAN, 2.0]],
        );
        data sigma = 2, horizon = 4;
        time t; state x; unknown slope;
        der(x) = slope;
        [t, x].start == 0;
        t.end == horizon;
        minimize squares((x - lab) / [1, sigma]);
    }
}

#[test]
fn rows_may_be_unsorted_and_repeated_with_empty_cells() {
    // Each value with its time and its weight.
    let values = [
        (3.0, 3.0, 1.0),
        (2.0, 1.0, 1.0),
        (2.0, 2.0, 1.0),
        (4.0, 1.0, 0.25),
        (1.0, 2.0, 0.25),
        (2.0, 0.5, 0.25),
    ];
    let total = |term: &dyn Fn(f64, f64, f64) -> f64| {
        values.iter().map(|&(y, t, w)| term(y, t, w)).sum::<f64>()
    };
    let slope = total(&|y, t, w| w * y * t) / total(&|_, t, w| w * t * t);
    let least = total(&|y, t, w| w * (y - slope * t).powi(2));
    let solution = solved(&Line::default(), &builtin());
    assert_near(solution.objective(), least, 1e-9);
    assert_near(solution.unknown("slope").unwrap(), slope, 1e-8);
    let error = (least / 5.0 / total(&|_, t, w| w * t * t)).sqrt();
    assert_near(solution.standard_error("slope").unwrap(), error, 1e-8);
    let by_sigma = -total(&|y, t, w| f64::from(w < 1.0) * w * (y - slope * t).powi(2));
    assert_near(solution.sensitivity("sigma").unwrap(), by_sigma, 1e-8);
    assert_near(solution.sensitivity("horizon").unwrap(), 0.0, 1e-8);
}

#[test]
fn samples_outside_the_phase_or_that_did_not_load_are_input_errors() {
    let outside = "a row of `lab` lies outside its phase: t = 3 is after the latest end, at 2";
    assert_input_error(&Line { horizon: 2.0, ..Line::default() }, outside);
    assert_input_error(&Unread::default(), "the samples `lab` did not load: ");
    assert_input_error(&Spiked::default(), "reads the control `u`");
}

phs::ocp! {
    problem Unread {
        data lab: phs::Samples<1> = Samples::from_csv("no such file.csv");
        time t; state x;
        der(x) = 1;
        minimize squares(x - lab);
    }
}

phs::ocp! {
    problem Spiked {
        data lab: phs::Samples<1> = Samples::new(&[0.5], &[[1.0]]);
        time t; state x; control u;
        der(x) = u;
        [t.start, t.end] == [0, 1];
        minimize squares(u - lab) + integral(u^2);
    }
}

/// Of `first * exp(-0.7 t)`.
fn decay(first: f64, rows: usize, noise: f64) -> Samples<1> {
    let mut random = Random(3);
    let times: Vec<f64> = (0..rows).map(|_| random.between(0.0, 4.0)).collect();
    let value = |t: &f64| [first * (-0.7 * t).exp() + noise * random.between(-1.0, 1.0)];
    Samples::new(&times, &times.iter().map(value).collect::<Vec<_>>()).unwrap()
}

phs::ocp! {
    problem Decay {
        data lab: phs::Samples<1> = decay(2.0, 50, 0.0);
        data sigma = 1;
        time t; state x; unknown k;
        der(x) = -k * x;
        [t, x].start == [0, 2];
        minimize squares((x - lab) / sigma);
    }
}

#[test]
fn the_mesh_does_not_grow_with_the_rows() {
    let fit = |rows: usize| solved(&Decay { lab: decay(2.0, rows, 0.05), sigma: 1.0 }, &builtin());
    let (few, many) = (fit(1000), fit(10_000));
    assert!(many.points() <= few.points() + 2 && many.points() <= 40, "{few}\n{many}");
    let error = |solution: &Solution| solution.standard_error("k").unwrap();
    assert_near(error(&few) / error(&many), 10_f64.sqrt(), 0.3);
    assert_near(many.unknown("k").unwrap(), 0.7, 4.0 * error(&many));
}

#[test]
fn samples_with_little_noise_or_none_are_fitted() {
    for (noise, sigma) in [(0.0, 1.0), (1e-5, 1.0), (1e-5, 1e-5), (1e-3, 1e-3)] {
        let lab = decay(2.0, 50, noise);
        let solution = solved(&Decay { lab: lab.clone(), sigma }, &builtin());
        let k = solution.unknown("k").unwrap();
        assert_near(k, 0.7, 1e-7 + noise);
        let rows = lab.times().iter().zip(lab.values());
        let exact: f64 = rows.map(|(t, [y])| ((2.0 * (-k * t).exp() - y) / sigma).powi(2)).sum();
        assert_near(solution.objective(), exact, 1e-6 * (1.0 + exact));
    }
}

phs::ocp! {
    /// Only the product of `a` and `b` matters.
    problem Confounded {
        data lab: phs::Samples<1> = decay(2.0, 30, 0.05);
        time t; state x; unknown a, b, first;
        der(x) = -a * b * x;
        [t, x].start == [0, first];
        0.1 <= [a, b] <= 10;
        minimize squares(x - lab);
    }
}

#[test]
fn unknowns_that_the_samples_do_not_determine_are_named() {
    let solution = solved(&Confounded::default(), &builtin());
    assert_eq!([solution.standard_error("a"), solution.standard_error("b")], [None, None]);
    assert!(solution.standard_error("first").is_some_and(|error| 0.005 < error && error < 0.05));
    assert!(
        solution.notes().iter().any(|note| note.contains("do not determine `a`, `b`")),
        "{solution}"
    );
    assert!(json_text(&reloaded(&solution)).contains(r#""a": null"#));
    let scarce = solved(&Confounded { lab: decay(2.0, 3, 0.05) }, &builtin());
    assert!(scarce.notes().iter().any(|note| note.contains("no standard errors")), "{scarce}");
}

phs::ocp! {
    problem Experiments {
        data weak: phs::Samples<1> = decay(1.0, 20, 0.0), strong: phs::Samples<1> = decay(3.0, 9, 0.0);
        time t; state x; unknown k;
        der(x) = -k * x;
        phase a { [t, x].start == [0, 1]; }
        phase b { t.start == 0; }
        fn miss(value, measured) = ln(value / measured[0]);
        guess k = 0.1;
        guess x = 1;
        minimize a.squares(x - weak) + 2 * squares(miss(b.x, strong));
    }
}

#[test]
fn several_experiments_are_several_phases() {
    let solution = Experiments::default().solve().unwrap();
    assert_near(solution.unknowns().k, 0.7, 1e-6);
    assert_near(solution.b().state(0.0).x, 3.0, 1e-5);
    assert!(solution.standard_error("k").is_some());
}

phs::ocp! {
    /// The best path is straight between the samples, and misses the first by 1 / 5 and the second by 3 / 5.
    problem Smoother {
        data lab: phs::Samples<1> = Samples::new(&[1.0, 2.0], &[[1.0], [2.0]]);
        time t; state x; control u; unknown unused;
        der(x) = u;
        [t, x].start == 0;
        t.end == 2.5;
        unused == 0;
        minimize squares(x - lab) + integral(u^2);
    }
}

#[test]
fn a_free_control_jumps_at_each_sample() {
    let solution = solved(&Smoother::default(), &builtin());
    assert_near(solution.objective(), 1.4, 1e-7);
    assert_eq!(solution.standard_error("unused"), None);
}

phs::ocp! {
    pub problem Tangled {
        data lab: phs::Samples<2> = Samples::new(
            &[0.1, 0.2, 0.25, 0.7, 1.0],
            &[[1.0, 2.0], [f64::NAN, 0.5], [0.3, 0.2], [0.7, f64::NAN], [1.0, 1.5]],
        );
        time t; state x, y; control u; unknown p;
        steps u = 2;
        der([x, y]) = [u * y, -p * x];
        [t.start, t.end] == [0, 1];
        guess [x, y, u] = 0.5;
        guess p = 1;
        squares(x * y.end - lab[1]) <= 5;
        minimize squares([sin(x * p) + t * u^2, x * y * x.at(0.4)] - lab)^1.5;
    }
}
