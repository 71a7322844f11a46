//! The prepared solver in a control loop. It is a program of its own for its counting allocator.
#![allow(unsafe_code, reason = "an allocator cannot be written without it")]

#[path = "../examples/quadrotor/flight.rs"]
mod flight;
#[path = "../examples/quadrotor/problem.rs"]
mod problem;

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use flight::{STEP, fly, target_at};
use phs::{Error, Options, Prepared, Solver, Status};
use problem::Quadrotor;

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: it only counts, and leaves the work to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn options() -> Options {
    Options::default().solver(Solver::Builtin)
}

#[test]
fn the_loop_reaches_its_target_and_allocates_nothing() {
    let mut controller = Prepared::new(Quadrotor::default(), &options()).unwrap();
    let (mut state, before) = (controller.problem().start, ALLOCATIONS.get());
    assert!(before > 0);
    for step in 0..400 {
        *controller.problem_mut() =
            Quadrotor { start: state, target: target_at(f64::from(step) * STEP) };
        assert_eq!(controller.solve().unwrap(), Status::Converged);
        assert!((controller.state(0.0).position[0] - state[0]).abs() < 1e-12);
        state = fly(state, controller.control(0.5 * STEP).thrust);
    }
    assert_eq!(ALLOCATIONS.get(), before);
    assert!(
        state.iter().zip(target_at(8.0)).all(|(at, wanted)| (at - wanted).abs() < 0.05),
        "{state:?}"
    );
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
