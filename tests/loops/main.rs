//! The prepared solver in control loops. It is a program of its own for its counting allocator.

mod allocator;
mod answers;
#[path = "../../examples/quadrotor/flight.rs"]
mod flight;
mod gain;
mod plants;
#[path = "../../examples/quadrotor/problem.rs"]
mod problem;
mod quadrotor;
#[path = "../suite/random.rs"]
mod random;
mod track;
mod trouble;

use phs::{Options, Prepared, Problem, Status};

/// The three ways to set a loop up: by shooting, on a mesh with a held first sample, and on a mesh
/// alone.
fn every_way(sample: f64) -> [Options; 3] {
    let sampled = Options::default().sample_time(sample);
    [sampled.clone(), sampled.intervals(6).points(3, 3), Options::default().intervals(6)]
}

#[track_caller]
fn converge<P: Problem>(controller: &mut Prepared<P>) {
    assert_eq!(controller.solve().unwrap(), Status::Converged, "{}", controller.message());
}

#[track_caller]
fn assert_near(found: f64, expected: f64, within: f64) {
    assert!((found - expected).abs() <= within, "{found} is not within {within:e} of {expected}");
}
