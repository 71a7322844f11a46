//! The quadrotor example's loop.

use phs::{Error, Options, Prepared, Solver, Status};

use crate::allocator::without_allocation;
use crate::flight::{STEP, cost_rate, fly, target_at};
use crate::problem::Quadrotor;
use crate::{assert_near, converge, every_way};

fn options() -> Options {
    Options::default().solver(Solver::Builtin)
}

/// Flies to both targets with no allocation, and returns the cost.
#[track_caller]
fn flown(controller: &mut Prepared<Quadrotor>, plan: impl Fn(&mut Prepared<Quadrotor>)) -> f64 {
    let (mut state, mut cost) = (controller.problem().start, 0.0);
    for step in 0..400 {
        let target = target_at(f64::from(step) * STEP);
        *controller.problem_mut() = Quadrotor { start: state, target };
        let thrust = without_allocation(|| {
            plan(controller);
            assert_near(controller.state(0.0).position[0], state[0], 1e-12);
            controller.control(0.5 * STEP).thrust
        });
        assert!(thrust.iter().all(|thrust| (0.0..=5.0).contains(thrust)), "{thrust:?}");
        let next = fly(state, thrust);
        cost += 0.5 * STEP * (cost_rate(state, thrust, target) + cost_rate(next, thrust, target));
        state = next;
    }
    state.iter().zip(target_at(8.0)).for_each(|(&at, wanted)| assert_near(at, wanted, 0.05));
    cost
}

#[test]
fn one_step_a_sample_flies_as_well_as_whole_solves() {
    let options = Options::default().sample_time(STEP);
    let mut controller = Prepared::new(Quadrotor::default(), &options).unwrap();
    let cost = flown(&mut controller, |controller| {
        assert!(matches!(controller.step().unwrap(), Status::Limit | Status::Converged));
        assert_eq!(controller.iterations(), 1);
    });
    assert!(cost <= 76.6, "{cost}");
}

#[test]
fn the_loop_reaches_its_target_and_allocates_nothing() {
    for options in [options(), options().sample_time(STEP)] {
        let cost = flown(&mut Prepared::new(Quadrotor::default(), &options).unwrap(), converge);
        assert!(cost <= 76.6, "{cost}");
    }
}

#[test]
fn it_flies_on_one_or_two_iterations_a_solve() {
    for (options, cap) in
        every_way(STEP).iter().zip([1; 3]).chain([(&options(), 1), (&options(), 2)])
    {
        let mut controller = Prepared::new(Quadrotor::default(), options).unwrap();
        controller.set_max_iterations(cap);
        let cost = flown(&mut controller, |controller| {
            assert!(matches!(controller.solve().unwrap(), Status::Limit | Status::Converged));
            assert!(controller.iterations() <= cap);
        });
        assert!(cost <= 80.0, "{cost} with {cap} and {options:?}");
    }
}

#[test]
fn steps_on_fixed_data_converge_to_what_a_solve_gives() {
    for options in every_way(STEP) {
        let mut stepped = Prepared::new(Quadrotor::default(), &options).unwrap();
        *stepped.problem_mut() = Quadrotor { start: [0.1; 12], target: [-1.0, 0.5, 0.0] };
        let mut solved = stepped.clone();
        converge(&mut solved);
        assert!((0..30).any(|_| stepped.step().unwrap() == Status::Converged));
        assert_near(stepped.objective() / solved.objective(), 1.0, 1e-7);
        for (stepped, solved) in
            stepped.control(0.0).thrust.into_iter().zip(solved.control(0.0).thrust)
        {
            assert_near(stepped, solved, 1e-5);
        }
    }
}

#[test]
fn capped_solves_go_on_from_each_other_to_the_cold_answer() {
    let moved = Quadrotor { target: [-1.0, 0.5, 0.0], ..Quadrotor::default() };
    let cold = Prepared::new(moved.clone(), &options()).unwrap();
    let mut controller = Prepared::new(Quadrotor::default(), &options()).unwrap();
    *controller.problem_mut() = moved;
    controller.set_max_iterations(4);
    assert_eq!((controller.solve().unwrap(), controller.iterations()), (Status::Limit, 4));
    assert!((0..20).any(|_| controller.solve().unwrap() == Status::Converged));
    assert!((controller.objective() - cold.objective()).abs() < 1e-6 * cold.objective());
}

#[test]
fn a_small_change_needs_no_factorisation_and_gives_the_cold_answer() {
    let near = |x: f64| Quadrotor { target: [x, 0.1, 0.1], ..Quadrotor::default() };
    let mut controller = Prepared::new(near(0.2), &options()).unwrap();
    for x in [0.21, 0.22] {
        *controller.problem_mut() = near(x);
        assert_eq!(controller.solve().unwrap(), Status::Converged);
    }
    assert_eq!(controller.iterations(), 0);
    let cold = Prepared::new(near(0.22), &options()).unwrap();
    assert!((controller.objective() / cold.objective() - 1.0).abs() < 1e-7);
    assert!((controller.control(0.1).thrust[0] - cold.control(0.1).thrust[0]).abs() < 1e-6);
}

#[test]
fn bad_data_is_an_error_and_the_last_answer_stays() {
    let mut controller = Prepared::new(Quadrotor::default(), &options()).unwrap();
    let objective = controller.objective();
    controller.problem_mut().start[0] = f64::NAN;
    assert!(
        matches!(controller.solve(), Err(Error::Input(message)) if message.contains("`start`"))
    );
    assert_eq!(controller.objective(), objective);
    controller.problem_mut().start[0] = 0.0;
    assert_eq!(controller.solve().unwrap(), Status::Converged);
}
