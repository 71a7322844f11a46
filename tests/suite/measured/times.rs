//! `at`, a control's end values, and `steps`.

use phs::{Prepared, Status};

use super::{assert_input_error, assert_optimum};
use crate::solving::{assert_near, builtin, solved, solvers};

phs::ocp! {
    problem Waypoint {
        data when = 0.7, height = 1, horizon = 2;
        time t; state x; control u;
        der(x) = u;
        [t.start, t.end] == [0, horizon];
        [x.start, x.end] == 0;
        pass: x.at(when) == height;
        minimize integral(u^2);
    }
}

#[test]
fn a_waypoint_has_its_cost_its_multiplier_and_its_sensitivities() {
    let solution = assert_optimum(&Waypoint::default(), 1.0 / 0.7 + 1.0 / 1.3);
    assert_near(solution.multiplier("pass").unwrap(), -2.0 / 0.7 - 2.0 / 1.3, 1e-6);
    assert_near(solution.sensitivity("when").unwrap(), 1.0 / 1.69 - 1.0 / 0.49, 1e-6);
    assert_near(solution.sensitivity("horizon").unwrap(), -1.0 / 1.69, 1e-6);
    assert_near(solution.sensitivity("height").unwrap(), 2.0 / 0.7 + 2.0 / 1.3, 1e-6);
    for options in solvers().map(|(_, options)| options).chain([builtin().paper(true)]) {
        assert_near(solved(&Waypoint::default(), &options).objective(), solution.objective(), 1e-6);
    }
}

#[test]
fn a_time_outside_the_phase_is_an_input_error() {
    let late = "`x.at(when)` lies outside its phase: t = 2.5 is after the latest end, at 2";
    assert_input_error(&Waypoint { when: 2.5, ..Waypoint::default() }, late);
    assert_input_error(
        &Waypoint { when: -1.0, ..Waypoint::default() },
        "before the earliest start",
    );
    assert_input_error(&Waypoint { when: f64::INFINITY, ..Waypoint::default() }, "a finite time");
}

#[test]
fn a_time_on_an_end_has_no_sensitivity() {
    let solution = assert_optimum(&Waypoint { when: 2.0, height: 0.0, horizon: 2.0 }, 0.0);
    assert_eq!([solution.sensitivity("when"), solution.sensitivity("horizon")], [None, None]);
}

#[test]
fn a_waypoint_moves_in_a_restart_and_in_a_control_loop() {
    let (first, optimum) = (Waypoint::default().solve().unwrap(), 1.0 / 1.23 + 1.0 / 0.77);
    let moved = Waypoint { when: 1.23, ..Waypoint::default() };
    assert_near(solved(&moved, &builtin().guess(&first)).objective(), optimum, 1e-6);
    let mut prepared = Prepared::new(Waypoint::default(), &builtin()).unwrap();
    *prepared.problem_mut() = moved;
    assert_eq!(prepared.solve().unwrap(), Status::Converged);
    assert_near(prepared.objective(), optimum, 1e-6);
}

phs::ocp! {
    problem Onward {
        data when = 0.5, goal = 3;
        time t; state x; control u;
        der(x) = u;
        [t, x].start == 0;
        x.at(when) == 1;
        x.end == goal;
        minimize t.end + integral(u^2);
    }
}

#[test]
fn a_waypoint_keeps_its_time_when_the_end_is_free() {
    for when in [0.05, 0.5, 1.0, 7.0] {
        let solution = assert_optimum(&Onward { when, goal: 3.0 }, 1.0 / when + when + 4.0);
        assert_near(solution.end_time(), when + 2.0, 1e-5);
        assert_near(solution.phases()[0].states(when)[0], 1.0, 1e-7);
        assert_near(solution.sensitivity("when").unwrap(), 1.0 - when.powi(-2), 1e-5 / when);
    }
}

#[test]
fn a_free_end_does_not_come_before_a_waypoint() {
    let solution = assert_optimum(&Onward { when: 4.0, goal: 1.0 }, 4.25);
    assert_near(solution.end_time(), 4.0, 1e-5);
}

phs::ocp! {
    problem NaturalSpline {
        time t; state x, v; control u;
        der([x, v]) = [v, u];
        [t.start, t.end] == [0, 3];
        x.at([0, 1, 2]) == [0, 1, 0];
        minimize integral(u^2);
    }
}

phs::ocp! {
    /// The pull is the state's own later value, so that `x.at(1)` is 1 / (1 - 1 / 2).
    problem Foresight {
        time t; state x;
        der(x) = x.at(1) / 2;
        [t.start, t.end] == [0, 3];
        x.start == 1;
        minimize (t * x).at(2);
    }
}

#[test]
fn at_takes_several_times_and_any_expression_and_may_be_in_the_dynamics() {
    assert_optimum(&NaturalSpline::default(), 6.0);
    assert_optimum(&Foresight::default(), 6.0);
}

phs::ocp! {
    problem Stairs {
        data count = 7, earliest = 1, latest = 1, hurry = 0;
        time t; state x, v; control u;
        steps u = count;
        der([x, v]) = [v, u];
        [t, x, v].start == 0;
        [x, v].end == [1, 0];
        earliest <= t.end <= latest;
        minimize hurry * t.end + integral(u^2);
    }
}

#[test]
fn steps_match_their_closed_form_over_a_fixed_and_a_free_duration() {
    for count in [2.0, 7.0, 50.0] {
        let effort: f64 = 12.0 * count * count / (count * count - 1.0);
        let solution = assert_optimum(&Stairs { count, ..Stairs::default() }, effort);
        let control = |share: f64| solution.phases()[0].controls(share / count)[0];
        assert_eq!([control(0.0), control(0.99)], [control(0.5); 2]);
        assert_eq!(solution.sensitivity("count"), None);
        let free = Stairs { count, earliest: 0.1, latest: 9.0, hurry: 1.0 };
        assert_optimum(&free, 4.0 / 3.0 * (3.0 * effort).powf(0.25));
    }
    assert_near(solved(&Stairs::default(), &builtin().paper(true)).objective(), 12.25, 1e-6);
}

#[test]
fn the_number_of_steps_is_checked() {
    for count in [0.0, 2.5, 1e9] {
        assert_input_error(&Stairs { count, ..Stairs::default() }, "`steps u = count` gives");
    }
    assert_input_error(&Stairs { count: 9e5, ..Stairs::default() }, "past the limit of 200000");
}

phs::ocp! {
    problem FastDecay {
        time t; state x; control u;
        steps u = 2;
        der(x) = 50 * (u - x);
        0 <= u <= 1;
        [t, x].start == 0;
        t.end == 2;
        x.at(1) == 0.25;
        maximize integral(x);
    }
}

#[test]
fn the_states_are_refined_within_a_step() {
    assert!(assert_optimum(&FastDecay::default(), 1.25 - 1.0 / 50.0).intervals() >= 2);
}

phs::ocp! {
    /// Each step is shared between two modes.
    problem Shares {
        time t; state x; control a, b;
        steps [a, b] = 4;
        der(x) = a - b;
        a + b == 1;
        [a, b] >= 0;
        [t, x].start == [0, 0.375];
        t.end == 1;
        maximize integral(a * (t - 0.6));
    }
}

#[test]
fn stepped_controls_may_share_an_equation() {
    assert_optimum(&Shares::default(), 0.075);
}

phs::ocp! {
    problem HeldEnds {
        time t; state x; control u;
        steps u = 4;
        der(x) = u;
        [t, x].start == 0;
        [t, x].end == 1;
        [u.start, der(x).end] == [2, 0];
        minimize integral(u^2);
    }
}

phs::ocp! {
    problem TiedEnd {
        time t; state x; control u; unknown rate;
        der(x) = u;
        u == rate * x;
        [t.start, t.end, x.start] == [0, 1, 1];
        u.end == 2 * exp(2);
        minimize x.end;
    }
}

phs::ocp! {
    /// A free control takes any value at one time for nothing.
    problem LooseEnds {
        data first = 1, last = 0;
        time t; state x; control u;
        der(x) = u;
        [t, x].start == 0;
        [t, x].end == 1;
        [u.start, u.end] == [first, last];
        minimize integral(u^2);
    }
}

phs::ocp! {
    problem GreedyEnd {
        time t; state x; control u;
        der(x) = u;
        -1 <= u <= 3;
        [t, x].start == 0;
        t.end == 1;
        maximize u.end - integral(u^2);
    }
}

#[test]
fn a_control_s_end_values_match_closed_forms() {
    assert_optimum(&HeldEnds::default(), 1.5);
    assert_optimum(&TiedEnd::default(), 2_f64.exp());
    for (first, last) in [(1.0, 1.0), (1.0, 0.0), (3.0, 1.0)] {
        let solution = assert_optimum(&LooseEnds { first, last }, 1.0);
        assert_near(solution.phases()[0].controls(0.0)[0], first, 1e-6);
        assert_near(solution.phases()[0].controls(1.0)[0], last, 1e-6);
    }
    assert_optimum(&GreedyEnd::default(), 3.0);
}

phs::ocp! {
    problem Handover {
        time t; state x; control u;
        der(x) = u;
        steps u = 2;
        phase a { [t, x].start == 0; t.end == 2; x.at(1) == 1; }
        phase b { t.end == 4; x.end == 0; }
        link a, b;
        a.u.end == b.u.start;
        minimize a.integral(u^2) + b.integral(u^2);
    }
}

#[test]
fn a_control_may_be_continuous_across_phases() {
    assert_optimum(&Handover::default(), 4.0 / 3.0);
}

phs::ocp! {
    problem Fuel {
        time t; state x; control u;
        der(x) = u;
        abs(u) <= 5;
        [t, x].start == 0;
        t.end == 2;
        x.at(0.77) == 1;
        x.end == -1;
        minimize integral(abs(u));
    }
}

#[test]
fn a_waypoint_holds_in_a_problem_with_a_kink() {
    assert_optimum(&Fuel::default(), 3.0);
}

phs::ocp! {
    pub problem Tangled {
        data gain: phs::Table<2> =
            phs::Table::from_fn([&[-9.0, 0.4, 9.0], &[-9.0, 7.0, 9.0]], |[a, b]| (0.3 * a + 0.1 * b).exp());
        time t; state x, y; control u, w;
        der(x) = u * y.at(0.6) + w.end * gain.monotone(t, x);
        der(y) = sin(x * w) + gain.linear(t, u) * gain.held(t, 1);
        [t.start, x.start] == [0, 0.3];
        1 <= t.end <= 3;
        cap: u^2 + w * x <= 4;
        soften cap = 2;
        (x * u).at(0.25) >= y.end * u.start;
        guess t.end = 2;
        guess [u, w, y] = 0.5;
        minimize integral(u^2) * x.at(0.6)^2 + w.at(0.6) * t.end;
    }
}
