//! Answers that stay on a kink, which the library restates.

use std::ops::ControlFlow;

use phs::model::Model;
use phs::{ControlMode, Estimate, Guess, Options, Solution, Status, Sweep};

use crate::flyable;
use crate::solving::{assert_near, builtin, ended, roundings, solved, solvers, spaced};

fn is_restated(solution: &Solution) -> bool {
    solution.notes().iter().any(|note| note.contains("were restated"))
}

#[track_caller]
fn flown(model: &dyn Model, options: &Options, optimum: f64) -> Solution {
    let solution = solved(model, options);
    flyable::check(model, &solution, 1e-6);
    assert_near(solution.objective(), optimum, 2e-6 * (1.0 + optimum.abs()));
    solution
}

#[track_caller]
fn restated(model: &dyn Model, optimum: f64) -> Solution {
    let solution = flown(model, &builtin(), optimum);
    assert!(is_restated(&solution), "{}: {:?}", model.description().name, solution.notes());
    solution
}

/// Problems that start at time 0 and share the statements in the first braces.
macro_rules! problems {
    (@one $name:ident { $($shared:tt)* } { $($own:tt)* }) => {
        phs::ocp! { problem $name { time t; t.start == 0; $($shared)* $($own)* } }
    };
    ($shared:tt $($name:ident $own:tt)*) => { $(problems!(@one $name $shared $own);)* };
}

problems! {
    {
        data most = 1;
        state p[2], v[2];
        control a[2];
        der(p) = v;
        der(v) = a;
        concat(p, v).start == 0;
        concat(p, v).end == [3, 4, 0, 0];
    }
    Fuel { let thrust = norm(a); motor: thrust <= most; t.end == 5; minimize integral(thrust); }
    Squared { motor: dot(a, a) <= most^2; t.end == 5; minimize integral(norm(a)); }
    Boxed { side: abs(a) <= [0.6, 0.8 * most]; t.end == 5; minimize integral(sqrt(a[0]^2 + a[1]^2)); }
    Tank { state m; der(m) = -norm(a) / 10; m.start == 1; norm(a) <= 1; t.end == 5; maximize m.end; }
    Budget { norm(a) <= 1; integral(norm(a)) <= 2; minimize t.end; }
}

/// Of a burn, a coast and a burn that cover 5 in a time of 5.
fn least_fuel(most: f64) -> f64 {
    5.0 * most - (25.0 * most * most - 20.0 * most).sqrt()
}

#[test]
fn a_norm_of_controls_rests_at_zero() {
    for (_, options) in solvers() {
        assert!(is_restated(&flown(&Fuel::default(), &options, least_fuel(1.0))));
    }
    restated(&Squared::default(), least_fuel(1.0));
    restated(&Tank::default(), 1.0 - least_fuel(1.0) / 10.0);
    restated(&Budget::default(), 6.0);
    for most in roundings() {
        restated(&Boxed { most }, least_fuel(1.0));
    }
    // With the corner of the box off the line of flight, one side alone holds. The box holds a
    // smaller one whose corner is on that line, and lies within the circle through its own corners.
    let boxed = solved(&Boxed { most: 2.0 }, &builtin());
    flyable::check(&Boxed { most: 2.0 }, &boxed, 1e-6);
    let between = least_fuel(0.6_f64.hypot(1.6))..least_fuel(1.0);
    assert!(is_restated(&boxed) && between.contains(&boxed.objective()), "{boxed}");
    assert!(boxed.phases()[0].arcs()[0].controls().contains(&ControlMode::Upper));
}

problems! {
    {
        data most = 1;
        state p[2], v[2];
        control a[2];
        der(p) = v;
        concat(p, v).start == 0;
        concat([t], p, v).end == [5, 3, 4, 0, 0];
    }
    Windy { der(v) = a + [0.1, -0.1]; abs(a) <= 1.1 * most; minimize integral(norm(a)); }
    Tolled { der(v) = a; norm(a) <= most; minimize integral(norm(a) + 0.02 * floor(t / 2.2)); }
}

#[test]
fn a_coast_does_not_depend_on_rounding() {
    for most in roundings() {
        restated(&Windy { most }, 2.591_170_38);
        restated(&Tolled { most }, least_fuel(1.0) + 0.068);
    }
}

#[test]
fn the_answer_is_in_the_terms_that_were_written() {
    let solution = restated(&Fuel::default(), least_fuel(1.0));
    let (phase, root) = (&solution.phases()[0], 5.0_f64.sqrt());
    assert_eq!(phase.controls(0.5).len(), 2);
    assert_near(phase.controls(0.5)[1], 0.8, 1e-6);
    assert_near(phase.output("thrust", 2.5).unwrap(), 0.0, 1e-6);
    assert_near(solution.sensitivity("most").unwrap(), 5.0 - 15.0 / root, 1e-5);
    // The switching function falls evenly from the start to the coast.
    assert_near(phase.path_multiplier("motor", 0.0).unwrap(), root - 1.0, 1e-5);
    let held: Vec<_> = phase.arcs().iter().map(|arc| arc.active_constraints().join("")).collect();
    assert_eq!(held, ["motor", "", "motor"]);
    let mut json = Vec::new();
    solution.write_json(&mut json).unwrap();
    assert!(!String::from_utf8(json).unwrap().contains("restated kink"));
    assert!(solution.simulate().unwrap()[0].relative_miss() < 1e-5);
    assert!(!solution.plots().is_empty());
}

#[test]
fn a_bound_on_the_square_keeps_its_own_multiplier() {
    let solution = restated(&Squared::default(), least_fuel(1.0));
    let (phase, root) = (&solution.phases()[0], 5.0_f64.sqrt());
    assert_near(phase.path_multiplier("motor", 0.0).unwrap(), 0.5 * (root - 1.0), 1e-5);
    assert_near(solution.sensitivity("most").unwrap(), 5.0 - 15.0 / root, 1e-5);
}

#[test]
fn a_saved_answer_a_curve_and_a_sweep_start_the_smooth_form() {
    let folder = tempfile::tempdir().unwrap();
    let (problem, path) = (Fuel::default(), folder.path().join("fuel.json"));
    solved(&problem, &builtin()).save(&path).unwrap();
    let saved = Solution::load_for(&problem, &path).unwrap();
    assert!(is_restated(&flown(&Fuel { most: 1.5 }, &builtin().guess(&saved), least_fuel(1.5))));
    let curves = Guess::default().curve("a[0]", |t| 0.5 - 0.2 * t).curve("a[1]", |t| 1.0 - 0.4 * t);
    assert!(is_restated(&flown(&problem, &builtin().guess(curves), least_fuel(1.0))));
    let sweep = Sweep::new(&["most"], spaced(1.0, 2.0, 4).map(|most| [most]));
    for case in sweep.run(&problem, &builtin()).unwrap() {
        assert_near(case.objective, least_fuel(case.values[0]), 1e-5);
    }
}

#[test]
fn failures_are_in_the_terms_that_were_written() {
    let weak = ended(&Fuel { most: 0.1 }, &builtin());
    assert_ne!(weak.status(), Status::Converged);
    assert!(!weak.message().contains("kink"), "{}", weak.message());
    let misnamed = builtin().guess(Guess::default().curve("b", |_| 0.0));
    let error = Fuel::default().solve_with(&misnamed).unwrap_err().to_string();
    assert!(error.ends_with("a[0], a[1], p[0], p[1], v[0], v[1]"), "{error}");
    let stopped = ended(&Fuel::default(), &builtin().on_progress(|_| ControlFlow::Break(())));
    assert_eq!((stopped.status(), stopped.phases()[0].controls(0.0).len()), (Status::Cancelled, 2));
}

#[test]
fn the_published_method_solves_what_is_written() {
    let options = builtin().paper(true).max_refinements(0).max_iterations(20);
    assert!(ended(&Fuel::default(), &options).notes().iter().all(|note| !note.contains("kinks")));
}

problems! {
    { state x[2]; control u[2]; der(x) = u; x.start == 0; }
    Lure { data pay = 2; norm(u) <= 1; t.end == 1; minimize integral(norm(u) - pay * t * u[1]); }
    Shrunk { t.end == 2; minimize integral(norm(u) + dot(u, u) / 2 - t * dot(u, [0.6, 0.8])); }
    Aim { data price = 11; t.end == 1; minimize integral(dot(u, u)) + price * norm(x.end - [3, 4]); }
    Diamond { sum(abs(u)) <= 1; t.end == 2; maximize integral(t * u[0] + u[1]); }
}

#[test]
fn a_coast_is_left_when_another_direction_pays() {
    let coast = restated(&Lure { pay: 0.5 }, 0.0);
    flown(&Lure::default(), &builtin().guess(&coast), -0.25);
    flown(&Lure::default(), &builtin().guess(Guess::default().curve("u[1]", |_| -1.0)), -0.25);
    // This estimate sees no gain from leaving a bound.
    for guess in [Guess::from(&coast), Guess::default().curve("u[1]", |_| -1.0)] {
        let options = builtin().estimate(Estimate::Residual).guess(guess);
        assert_near(solved(&Lure::default(), &options).objective(), -0.25, 1e-5);
    }
}

#[test]
fn other_norms_and_a_corner_of_a_constraint_are_restated() {
    restated(&Shrunk::default(), -1.0 / 6.0);
    restated(&Aim::default(), 25.0);
    restated(&Aim { price: 4.0 }, 16.0);
    restated(&Diamond::default(), 2.5);
}

problems! {
    {
        state x, v;
        control u;
        der([x, v]) = [v, u];
        abs(u) <= 1;
        [x, v].start == 0;
        [t, x, v].end == [5, 4, 0];
    }
    Effort { minimize integral(abs(u)); }
    Work { minimize integral(abs(u * v)); }
    Wear { minimize integral(v * abs(u)); }
    Drain { state m; der(m) = -m * abs(u) / 10; m.start == 1; maximize m.end; }
}

#[test]
fn an_absolute_value_rests_at_zero() {
    assert_eq!(restated(&Effort::default(), 2.0).phases()[0].arcs().len(), 3);
    restated(&Work::default(), 1.0);
    restated(&Wear::default(), 1.0);
    restated(&Drain::default(), (-0.2_f64).exp());
}

problems! {
    { state x; control u; der(x) = u; x.start == 0; }
    Tariff { data price = 1; t.end == 2; minimize integral(u^2 / 2 - t * u + price * max(u, 0)); }
    Track { abs(u) <= 1; t.end == 2; minimize integral(abs(x - 1)); }
    Miss { t.end == 1; minimize integral(u^2) + 3 * abs(x.end - 1); }
    Worst { t.end == 1; maximize min(3 * x.end, 4 - x.end, 7) - integral(u^2); }
    Reward { data c = -3; 0.5 <= u <= 2; t.end == 1; minimize integral(u^2 + c * abs(u)); }
    Meter { state m; der(m) = abs(u); [m.start, t.end, x.end] == [0, 1, 2]; minimize integral(u^2); }
    Drag { state v; der(v) = u - v * abs(v) - u * abs(u); maximize integral(abs(x) - max(u, 0)^2); }
}

#[test]
fn extremes_and_end_costs_are_restated() {
    restated(&Tariff::default(), -1.0 / 6.0);
    restated(&Track::default(), 0.5);
    restated(&Miss::default(), 1.0);
    restated(&Worst::default(), 2.0);
}

#[test]
fn a_smooth_form_that_is_not_exact_gives_way_to_what_is_written() {
    assert!(!is_restated(&flown(&Reward::default(), &builtin(), -2.25)));
    let meter = flown(&Meter::default(), &builtin(), 4.0);
    assert_near(meter.phases()[0].states(1.0)[1], 2.0, 1e-6);
}

#[test]
fn kinks_that_hold_no_answer_are_left_alone() {
    assert!(Drag::default().twin().is_none());
}

phs::ocp! {
    problem Stages {
        time t;
        state x;
        control u;
        der(x) = u;
        abs(u) <= 1;
        phase cheap { [t.start, t.end, x.start] == [0, 1, 0]; let cost = integral(abs(u)); }
        phase dear { [t.end, x.end] == [2, 1]; let cost = integral(2 * abs(u)); }
        link cheap, dear;
        minimize cheap.cost + dear.cost;
    }
}

#[test]
fn each_phase_has_its_own_kinks() {
    restated(&Stages::default(), 1.0);
}
