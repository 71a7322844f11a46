//! What each statement of a problem with one phase becomes.

use phs::model::{End, Fields, Model, Role, Slot, Target, data_of};

use super::{assert_close, bounds, settings};
use crate::derivatives::{check, data_gradient, values};
use crate::random::Random;

const INF: f64 = f64::INFINITY;
const HALF: f64 = 0.5;

phs::ocp! {
    /// Two lines
    /// of text.
    #[derive(PartialEq, Clone)]
    problem Statements {
        maximize h.end * p - integral(u^2 * q[1]) + integral(u^2 * q[1])^2;
        let heat = pressure * u, unused = integral(h), pressure = h^2 * a, fixed = 2 * a;

        data a = 5, g[3] = [0, HALF, -9.81], m[2][2] = [[0, 1], [-1, 0]], zeros[40] = 0;
        data far = inf;
        time s;
        state h, r[2];
        control u;
        unknown p, q[2];

        der(h) = u * s.end + r[0].start;
        der(r[1]) = p;
        der(r[0]) = heat;

        0 <= h <= a;
        3 >= h;
        abs(u) <= fixed;
        2 >= r >= g[1..];
        p == 1/2;
        q <= 2 * far * a;
        s <= 9;
        h.start == m[1][0];
        heating: heat <= 70;
        1 <= pressure   <= 2;
        between: r[0] <= u <= r[1];
        abs(u * h) <= s;
        total: integral(h * s) >= a;
        pressure.end >= pressure.start;
        1 <= 2;

        guess s.end = 2 * a;
        guess q = [1, 2];
        guess [u, r[1]] = [a * (s - s.start) / (s.end - s.start), fixed];
        scale r = 1e5;
        scale s = 10;
    }
}

fn state(index: usize) -> Target {
    Target::State { phase: 0, index }
}

fn time(end: End) -> Target {
    Target::Slot(Slot::Time { phase: 0, end })
}

#[test]
fn data_are_fields_with_defaults() {
    let mut problem = Statements { a: 6.0, ..Statements::default() };
    assert_eq!((problem.g, problem.m), ([0.0, 0.5, -9.81], [[0.0, 1.0], [-1.0, 0.0]]));
    assert_eq!(data_of(&problem)[..9], [6.0, 0.0, 0.5, -9.81, 0.0, 1.0, -1.0, 0.0, 0.0]);
    problem.set_data(&(0..49).map(f64::from).collect::<Vec<_>>());
    assert_eq!((problem.m[1], problem.zeros[39], problem.far), ([6.0, 7.0], 47.0, 48.0));
    assert_ne!(problem, Statements::default());
    assert_eq!(problem.description().doc, "Two lines\nof text.");
}

#[test]
fn records_have_a_field_per_name() {
    let mut counting = |index| index as f64;
    assert_eq!(StatementsState::from_fn(&mut counting), StatementsState { h: 0.0, r: [1.0, 2.0] });
    assert_eq!(StatementsUnknowns::from_fn(&mut counting).q, [1.0, 2.0]);
    assert_eq!(StatementsControl::from_fn(&mut counting), StatementsControl { u: 0.0 });
}

#[test]
fn one_variable_against_data_is_a_bound() {
    let problem = Statements { a: 2.0, ..Statements::default() };
    assert_eq!(settings(&problem, Role::Upper, state(0)), [2.0, 3.0]);
    assert_eq!(
        [bounds(&problem, state(1)), bounds(&problem, state(2))],
        [[0.5, 2.0], [-9.81, 2.0]]
    );
    assert_eq!(bounds(&problem, Target::Control { phase: 0, index: 0 }), [-4.0, 4.0]);
    assert_eq!(bounds(&problem, Target::Slot(Slot::Unknown(0))), [0.5, 0.5]);
    assert_eq!(
        [bounds(&problem, time(End::Start)), bounds(&problem, time(End::End))],
        [[-INF, 9.0]; 2]
    );
    let start = Slot::State { phase: 0, end: End::Start, index: 0 };
    assert_eq!(bounds(&problem, Target::Slot(start)), [-1.0, -1.0]);
    let labels: Vec<_> =
        problem.description().settings.iter().map(|setting| setting.label).collect();
    assert!(
        labels.contains(&"p == 1/2") && labels.contains(&"(2 >= r >= g[1..])[1]"),
        "{labels:?}"
    );
}

#[test]
fn other_constraints_along_the_path_are_rows() {
    let problem = Statements::default();
    let phase = problem.description().phases[0];
    let halves = ["abs(u * h) <= s (1)", "abs(u * h) <= s (2)"];
    assert_eq!(phase.paths[..4], ["heating", "1 <= pressure <= 2", "between (1)", "between (2)"]);
    assert_eq!(phase.paths[4..], halves);
    let all_bounds: Vec<_> =
        (0..6).map(|index| bounds(&problem, Target::Path { phase: 0, index })).collect();
    assert_eq!(
        all_bounds,
        [[-INF, 70.0], [1.0, 2.0], [-INF, 0.0], [-INF, 0.0], [0.0, INF], [-INF, 0.0]]
    );

    let start = Slot::State { phase: 0, end: End::Start, index: 1 };
    assert_eq!(
        phase.slots,
        [Slot::Time { phase: 0, end: End::End }, start, Slot::Unknown(0), Slot::Unknown(2)]
    );
    assert_eq!(phase.integrals, ["integral(h * s)", "integral(u^2 * q[1])"]);
    let inputs = [2.0, 10.0, 20.0, 3.0, 0.5, 7.0, 0.25, 11.0, 13.0];
    let expected = [21.25, 60.0, 11.0, 1.0, 117.0, 60.0, 20.0, 7.0, -17.0, 6.5, 5.5];
    assert_close(&values(&problem, &phase.point, &inputs), &expected);
    assert_eq!(phase.outputs, ["pressure", "heat"]);
    assert_close(&values(&problem, &phase.output, &inputs), &[20.0, 60.0]);
    assert!(check(&problem, &phase.point, &inputs, &mut Random(5)));
}

#[test]
fn the_objective_and_constraints_that_hold_once() {
    let problem = Statements::default();
    let description = problem.description();
    let rows: Vec<_> =
        description.boundaries.iter().map(|row| (row.label, row.last_node_of)).collect();
    assert_eq!(
        rows,
        [
            ("1 <= pressure <= 2", Some((0, 1))),
            ("total", None),
            ("pressure.end >= pressure.start", None)
        ]
    );
    assert_eq!(
        [0, 1, 2].map(|row| bounds(&problem, Target::Boundary(row))),
        [[1.0, 2.0], [5.0, INF], [0.0, INF]]
    );
    let h = |end| Slot::State { phase: 0, end, index: 0 };
    let integral = |index| Slot::Integral { phase: 0, index };
    assert_eq!(
        description.slots,
        [h(End::Start), h(End::End), Slot::Unknown(0), integral(0), integral(1)]
    );
    let inputs = [1.0, 2.0, 3.0, 4.0, 5.0];
    assert!(description.maximize);
    assert_close(&values(&problem, &description.endpoint, &inputs), &[-26.0, 20.0, 4.0, 15.0]);
    assert!(check(&problem, &description.endpoint, &inputs, &mut Random(6)));
}

#[test]
fn guesses_and_scales() {
    let problem = Statements::default();
    let phase = problem.description().phases[0];
    assert_eq!(phase.guessed, [2, 3]);
    assert_close(&values(&problem, &phase.guess, &[2.0, 1.0, 5.0]), &[10.0, 1.25]);
    assert_eq!(settings(&problem, Role::Guess, time(End::End)), [10.0]);
    assert_eq!(settings(&problem, Role::Guess, Target::Slot(Slot::Unknown(2))), [2.0]);
    assert_eq!(settings(&problem, Role::Scale, state(2)), [1e5]);
    assert_eq!(settings(&problem, Role::Scale, time(End::End)), [10.0]);
}

#[test]
fn an_infinite_bound_of_zero_weight_adds_nothing_to_the_data_gradient() {
    let problem = Statements::default();
    let description = problem.description();
    let weights: Vec<_> =
        description.settings.iter().map(|s| f64::from(s.label == "total")).collect();
    let gradient = data_gradient(&problem, &description.setup, &[], &weights);
    assert_eq!((gradient[0], &gradient[1..]), (1.0, &[0.0; 48][..]));
}
