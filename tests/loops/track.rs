//! A mass with a speed limit, whose measured speed is often past it.

use std::time::Duration;

use phs::{Prepared, Status};

use crate::allocator::without_allocation;
use crate::{assert_near, converge, every_way};

phs::ocp! {
    pub problem Track {
        data start[2] = 0, target = 1, most = 2, fastest = 0.5, wall = inf;
        time t;
        state x, v;
        control u;
        der([x, v]) = [v, u];
        abs(u) <= most;
        speed: abs(v) <= fastest;
        room: x <= wall;
        [t.start, t.end] == [0, 3];
        [x, v].start == start;
        minimize integral((x - target)^2 + 0.3 * v^2 + 0.1 * u^2);
    }
}

/// Runs for 10 s from the present start, and returns the states.
pub fn run(
    controller: &mut Prepared<Track>,
    sample: f64,
    plan: impl Fn(&mut Prepared<Track>),
) -> Vec<[f64; 2]> {
    let step = |_| {
        without_allocation(|| plan(controller));
        let ([x, v], u) = (controller.problem().start, controller.control(0.0).u);
        assert!(u.abs() <= 2.0, "{u}");
        controller.problem_mut().start = [x + sample * (v + 0.5 * sample * u), v + sample * u];
        controller.problem().start
    };
    let states: Vec<_> = (0..(10.0 / sample) as usize).map(step).collect();
    assert_near(states[states.len() - 1][0], 1.0, 1e-3);
    states
}

pub fn step(controller: &mut Prepared<Track>) {
    assert!(
        matches!(controller.step().unwrap(), Status::Limit | Status::Converged),
        "{}",
        controller.message()
    );
}

#[test]
fn it_runs_along_its_speed_limit_to_the_target() {
    for sample in [0.05, 0.1] {
        for (way, options) in every_way(sample).into_iter().enumerate() {
            for plan in [converge, step] {
                let mut controller =
                    Prepared::new(Track::default(), &options.clone().nlp_tolerance(1e-6)).unwrap();
                let fastest =
                    run(&mut controller, sample, plan).iter().fold(0.0, |most, s| s[1].max(most));
                // With no sample time, the plan does not know that its control is held.
                assert_near(fastest, 0.5, if way < 2 { 1e-6 } else { 0.1 });
            }
        }
    }
}

#[test]
fn a_bound_that_the_first_state_is_outside_of_holds_as_soon_as_it_can() {
    for options in &every_way(0.1)[..2] {
        for plan in [converge, step] {
            let outside = Track { start: [0.0, 1.0], ..Track::default() };
            let mut later = Prepared::new(Track::default(), options).unwrap();
            *later.problem_mut() = outside.clone();
            for mut controller in [Prepared::new(outside, options).unwrap(), later] {
                plan(&mut controller);
                assert!(
                    controller.message().contains("outside `speed`"),
                    "{}",
                    controller.message()
                );
                assert_eq!(controller.state(0.0).v, 1.0);
                let states = run(&mut controller, 0.1, plan);
                assert_near(states[0][1], 0.8, 1e-6);
                assert_near(states[1][1], 0.6, 1e-6);
                assert!(states[2..].iter().all(|[_, v]| *v <= 0.5 + 1e-6));
                assert!(!controller.message().contains("outside"));
            }
        }
    }
}

#[test]
fn a_bound_that_is_out_of_reach_is_named_and_broken_least() {
    for options in every_way(0.05) {
        let far = Track { wall: 2.0, fastest: 5.0, ..Track::default() };
        let mut controller = Prepared::new(far, &options).unwrap();
        controller.problem_mut().start = [1.5, 3.0];
        assert_eq!(controller.solve().unwrap(), Status::Infeasible, "{}", controller.message());
        assert!(controller.message().contains("`room` is off by 1.7"), "{}", controller.message());
        assert_near(controller.control(0.0).u, -2.0, 1e-6);
        controller.problem_mut().start = [0.0; 2];
        converge(&mut controller);
    }
}

#[test]
fn the_time_limit_is_for_later_solves() {
    for options in every_way(0.05) {
        for limit in [Duration::from_micros(500), Duration::ZERO] {
            let mut controller =
                Prepared::new(Track::default(), &options.clone().time_limit(limit)).unwrap();
            run(&mut controller, 0.05, |controller| {
                assert!(matches!(controller.solve().unwrap(), Status::Limit | Status::Converged))
            });
            controller.problem_mut().target = -5.0;
            if limit.is_zero() {
                assert_eq!(controller.solve().unwrap(), Status::Limit);
                assert!(controller.message().contains("time"), "{}", controller.message());
            }
        }
    }
}

#[test]
fn a_copy_goes_on_alike_and_a_reset_forgets() {
    for options in every_way(0.05) {
        let mut controller = Prepared::new(Track::default(), &options).unwrap();
        let first = controller.objective();
        controller.problem_mut().start = [0.2, 0.1];
        step(&mut controller);
        let after_one = controller.objective();
        let mut copy = controller.clone();
        let elsewhere = std::thread::spawn(move || run(&mut copy, 0.05, step));
        assert_eq!(elsewhere.join().unwrap(), run(&mut controller, 0.05, step));
        without_allocation(|| controller.reset());
        assert_eq!(controller.objective(), first);
        controller.problem_mut().start = [0.2, 0.1];
        step(&mut controller);
        assert_eq!(controller.objective(), after_one);
    }
}
