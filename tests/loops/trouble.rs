//! Data that makes no sense, and the way back from it.

use phs::{Error, Options, Prepared, Status};

use crate::allocator::without_allocation;
use crate::flight::{STEP, fly};
use crate::problem::Quadrotor;
use crate::random::Random;
use crate::track::{Track, run, step};
use crate::{assert_near, converge, every_way};

phs::ocp! {
    problem Tank {
        data start = 1, most = 2;
        time t;
        state level;
        control inflow;
        der(level) = inflow - sqrt(level);
        0 <= inflow <= most;
        [t.start, t.end] == [0, 3];
        level.start == start;
        minimize integral((level - 2)^2 + 0.01 * inflow^2);
    }
}

#[test]
fn a_model_that_is_not_finite_is_named_and_leaves_a_control_within_its_bounds() {
    for options in every_way(0.1) {
        for plan in [Prepared::step, Prepared::solve] {
            let mut controller = Prepared::new(Tank::default(), &options).unwrap();
            let objective = controller.objective();
            *controller.problem_mut() = Tank { start: -1.0, most: 1.5 };
            for _ in 0..10 {
                assert_eq!(
                    without_allocation(|| plan(&mut controller).unwrap()),
                    Status::NotFinite
                );
                assert!(controller.message().contains("`der(level)`"), "{}", controller.message());
                assert_eq!(controller.control(0.0).inflow, 1.5);
            }
            assert!(controller.gain()[0][0].is_nan());
            assert_eq!(controller.solution().status(), Status::NotFinite);
            *controller.problem_mut() = Tank::default();
            assert!((0..10).any(|_| plan(&mut controller).unwrap() == Status::Converged));
            assert_near(controller.objective(), objective, 1e-6);
        }
    }
}

#[test]
fn refused_data_is_named_and_the_last_control_stays() {
    for options in every_way(0.05) {
        let mut controller = Prepared::new(Track::default(), &options).unwrap();
        let before = controller.control(0.0).u;
        for (problem, name) in [
            (Track { start: [f64::NAN, 0.0], ..Track::default() }, "start"),
            (Track { start: [0.0, f64::INFINITY], ..Track::default() }, "start"),
            (Track { most: -1.0, ..Track::default() }, "most"),
        ] {
            *controller.problem_mut() = problem;
            assert!(matches!(controller.step(), Err(Error::Input(text)) if text.contains(name)));
            assert!(controller.message().contains(name));
            assert_eq!(controller.control(0.0).u, before);
        }
        *controller.problem_mut() = Track::default();
        run(&mut controller, 0.05, step);
    }
}

#[test]
fn the_quadrotor_flies_on_after_wild_measurements() {
    let mut random = Random(5);
    for (options, rounds) in every_way(STEP).into_iter().zip([10, 1, 1]) {
        let near = Quadrotor { target: [0.0; 3], ..Quadrotor::default() };
        let mut controller = Prepared::new(near, &options).unwrap();
        for size in [3.0, 30.0, 1e4, 1e30, 1e300].repeat(rounds) {
            let mut state = [0.0; 12];
            for sample in 0..150 {
                let wild = [(); 12].map(|()| random.between(-size, size));
                controller.problem_mut().start = if sample < 3 { wild } else { state };
                without_allocation(|| controller.step().unwrap());
                let thrust = controller.control(0.0).thrust;
                assert!(thrust.iter().all(|thrust| (0.0..=5.0).contains(thrust)), "{thrust:?}");
                state = fly(state, thrust);
            }
            assert!(state.iter().all(|value| value.abs() < 0.1), "after {size}: {state:?}");
        }
    }
}

phs::ocp! {
    /// Newton's whole step on this cost overshoots further each time.
    problem Flat {
        data start = 0, wanted = 0;
        time t;
        state x;
        control u;
        der(x) = u;
        [t.start, t.end] == [0, 1];
        x.start == start;
        minimize integral(sqrt(1 + (u - wanted)^2));
    }
}

#[test]
fn steps_on_ever_new_data_do_not_overshoot() {
    for options in every_way(0.05) {
        let mut controller = Prepared::new(Flat::default(), &options).unwrap();
        for sample in 0..30 {
            *controller.problem_mut() = Flat { start: f64::from(sample) * 0.01, wanted: 3.0 };
            controller.step().unwrap();
        }
        assert_near(controller.control(0.0).u, 3.0, 1e-3);
    }
}

#[test]
fn bounds_may_come_and_go() {
    for options in every_way(0.05) {
        let mut controller = Prepared::new(Track::default(), &options).unwrap();
        let first = controller.objective();
        for changed in [
            Track { wall: 0.5, ..Track::default() },
            Track { most: 0.0, ..Track::default() },
            Track { most: f64::INFINITY, fastest: f64::INFINITY, ..Track::default() },
        ] {
            *controller.problem_mut() = changed.clone();
            converge(&mut controller);
            let fresh = Prepared::new(changed, &options).unwrap();
            assert_near(controller.objective(), fresh.objective(), 1e-5);
        }
        *controller.problem_mut() = Track::default();
        converge(&mut controller);
        assert_near(controller.objective(), first, 1e-5);
    }
}

#[test]
fn a_sample_time_must_be_positive_and_shorter_than_the_plan() {
    for sample in [0.0, -1.0, f64::NAN, f64::INFINITY, 3.0, 10.0] {
        let refused = Prepared::new(Track::default(), &Options::default().sample_time(sample));
        assert!(
            matches!(refused, Err(Error::Input(text)) if text.contains("sample time")),
            "{sample}"
        );
    }
    for (sample, intervals) in [(1e-9, 10), (2.999, 10), (0.05, 1), (0.05, 1000)] {
        let options = Options::default().sample_time(sample).intervals(intervals);
        let controller = Prepared::new(Track::default(), &options).unwrap();
        assert!(controller.control(0.0).u > 0.0);
        assert_eq!(controller.control(0.0).u, controller.control(0.99 * sample).u);
    }
}
