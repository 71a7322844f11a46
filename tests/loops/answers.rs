//! What is read from a controller, and problems that are not of the usual shape.

use phs::{Options, Prepared, Solution, Status};

use crate::allocator::without_allocation;
use crate::track::Track;
use crate::{assert_near, converge, every_way};

phs::ocp! {
    /// Its cost to go is `tanh(time left) x^2`.
    problem Settle {
        data from = 1, now = 0, until = 1;
        time t;
        state x;
        control u;
        der(x) = u;
        [t, x].start == [now, from];
        t.end == until;
        minimize integral(x^2 + u^2);
    }
}

#[test]
fn the_plan_its_costate_and_its_gain_are_those_of_the_closed_form() {
    for options in every_way(0.01) {
        let mut controller = Prepared::new(Settle::default(), &options).unwrap();
        for (from, now, until) in [(2.0, 0.0, 1.0), (1.5, 7.0, 8.0), (-1.0, 7.5, 8.0)] {
            *controller.problem_mut() = Settle { from, now, until };
            converge(&mut controller);
            let (slope, middle) = (f64::tanh(until - now), 0.5 * (now + until));
            assert_eq!(controller.end_time(), until);
            assert_near(controller.objective(), slope * from * from, 0.01);
            assert_near(controller.control(now).u, -slope * from, 0.02);
            assert_near(controller.costate(now).x, 2.0 * slope * from, 0.01);
            assert_near(controller.gain()[0][0], -slope, 0.01);
            let x = from * f64::cosh(until - middle) / f64::cosh(until - now);
            assert_near(controller.state(middle).x, x, 0.01);
            assert_near(controller.costate(middle).x, 2.0 * f64::tanh(until - middle) * x, 0.01);
        }
    }
}

#[test]
fn the_whole_solution_is_saved_drawn_and_started_from() {
    let folder = tempfile::tempdir().unwrap();
    for options in every_way(0.05) {
        let mut controller = Prepared::new(Track::default(), &options).unwrap();
        controller.problem_mut().start = [-0.1, 0.1];
        converge(&mut controller);
        let (solution, path) = (controller.solution(), folder.path().join("plan.json"));
        assert_eq!(
            (solution.status(), solution.objective()),
            (Status::Converged, controller.objective())
        );
        solution.save(&path).unwrap();
        let loaded = Solution::load(&path).unwrap();
        assert_near(loaded.phases()[0].states(1.0)[0], controller.state(1.0).x, 1e-12);
        assert_near(loaded.phases()[0].controls(0.0)[0], controller.control(0.0).u, 1e-12);
        #[cfg(feature = "report")]
        assert!(!solution.plots().is_empty() && solution.write_report(&mut Vec::new()).is_ok());
        let exact = controller.problem().solve_with(&Options::default().guess(&solution)).unwrap();
        assert_near(solution.objective(), exact.objective(), 0.01);
        let pull = |solution: &Solution| solution.multiplier("([x, v].start == start)[0]").unwrap();
        assert_near(pull(&solution) / pull(&exact), 1.0, 0.02);
    }
}

phs::ocp! {
    /// Arrive soon, and gently.
    problem Dock {
        data start[2] = [-2, 0];
        time t;
        state x, v;
        control u;
        unknown half;
        der([x, v]) = [v, u];
        abs(u) <= 1;
        t.start == 0;
        [x, v].start == start;
        [x, v].end == 0;
        half == t.end / 2;
        minimize t.end + integral(u^2);
    }
}

#[test]
fn a_free_end_time_counts_down_and_unknowns_follow() {
    let mut controller =
        Prepared::new(Dock::default(), &Options::default().sample_time(0.05)).unwrap();
    let arrival = Dock::default().solve().unwrap().end_time();
    for sample in 0..60 {
        let status = without_allocation(|| controller.step().unwrap());
        assert!(matches!(status, Status::Limit | Status::Converged), "{}", controller.message());
        assert_near(controller.end_time(), arrival - 0.05 * f64::from(sample), 0.03);
        assert_near(controller.unknowns().half, 0.5 * controller.end_time(), 1e-6);
        let ([x, v], u) = (controller.problem().start, controller.control(0.0).u);
        controller.problem_mut().start = [x + 0.05 * (v + 0.025 * u), v + 0.05 * u];
    }
}

phs::ocp! {
    /// The actuator is ten thousand times faster than the plant.
    problem Stiff {
        data start[2] = [1, 0];
        time t;
        state x, drive;
        control u;
        der([x, drive]) = [drive, 1e4 * (u - drive)];
        [t.start, t.end] == [0, 1];
        [x, drive].start == start;
        minimize integral(x^2 + u^2);
    }
}

phs::ocp! {
    problem Relay {
        data from = 1;
        time t;
        state x;
        control u;
        der(x) = u;
        phase first { [t, x].start == [0, from]; t.end == 0.5; }
        phase second { t.end == 1; }
        link first, second;
        minimize first.integral(x^2 + u^2) + second.integral(x^2 + u^2);
    }
}

#[test]
fn stiff_dynamics_and_several_phases_are_stepped_too() {
    let (options, slope) = (Options::default().sample_time(0.01), 1.0_f64.tanh());
    let mut stiff = Prepared::new(Stiff::default(), &options).unwrap();
    stiff.problem_mut().start[0] = 2.0;
    without_allocation(|| stiff.step().unwrap());
    assert_near(stiff.control(0.0).u, -2.0 * slope, 0.03);
    let mut relay = Prepared::new(Relay::default(), &options).unwrap();
    relay.problem_mut().from = 2.0;
    without_allocation(|| relay.step().unwrap());
    assert_near(relay.control(0.0).u, -2.0 * slope, 0.03);
    assert_near(relay.objective(), 4.0 * slope, 1e-3);
}

phs::ocp! {
    problem Waypoint {
        data when = 0.7, from = 0;
        time t;
        state x;
        control u;
        der(x) = u;
        [t.start, t.end] == [0, 2];
        [x.start, x.end] == [from, 0];
        x.at(when) == 1;
        minimize integral(u^2);
    }
}

#[test]
fn a_set_time_may_move_and_allocates_only_then() {
    for options in every_way(0.05) {
        let mut controller = Prepared::new(Waypoint::default(), &options).unwrap();
        for when in [1.23, 0.4, 0.7] {
            *controller.problem_mut() = Waypoint { when, from: 0.0 };
            converge(&mut controller);
            assert_near(controller.objective(), 1.0 / when + 1.0 / (2.0 - when), 1e-6);
            for from in [0.1, 0.2] {
                controller.problem_mut().from = from;
                without_allocation(|| converge(&mut controller));
                assert_near(controller.control(0.0).u, (1.0 - from) / when, 1e-5);
            }
        }
    }
}

phs::ocp! {
    /// Its best control is the table.
    problem Follow {
        data now = 0;
        data wanted: phs::Table<1> = phs::Table::new([&[0.0, 1.0, 2.0, 9.0]], &[1.0, 3.0, 2.0, 2.0]);
        time t;
        state x;
        control u;
        der(x) = u;
        [t, x].start == [now, 0];
        t.end == now + 1.5;
        minimize integral((u - wanted.held(t))^2);
    }
}

#[test]
fn a_held_table_keeps_its_knots_as_the_time_moves_on() {
    let mut controller =
        Prepared::new(Follow::default(), &Options::default().sample_time(0.125)).unwrap();
    for sample in 0..24 {
        let now = 0.125 * f64::from(sample);
        controller.problem_mut().now = now;
        controller.step().unwrap();
        assert_near(controller.control(now).u, [1.0, 3.0, 2.0][now as usize], 1e-6);
        assert_near(controller.objective(), 0.0, 1e-9);
    }
}
