//! Estimates of each interval's error.

mod choose;
mod dynamics;
#[cfg(test)]
pub(crate) mod fixture;
pub(crate) mod flyable;
mod kinks;
pub(crate) mod prices;
mod residual;
mod simulation;
mod simulator;
pub(crate) mod spans;
mod stability;
#[cfg(test)]
mod tests;

pub(crate) use choose::{choose, decays_fast, noted_directions};
pub(crate) use residual::Residual;
pub(crate) use simulation::{Gauge, Simulation};
pub(crate) use simulator::{Outcome, Simulator};
pub(crate) use stability::Stability;

use crate::mesh::Mesh;
use crate::model::{Evaluator, Phase};
use crate::options::{Directions, Integrator};
use crate::trajectory::{Place, Trajectory};

/// A state this much smaller than the largest is rounding error around zero.
const ROUNDING: f64 = 1e-13;
/// The least size that a state is measured against, so that solver noise is not taken for error.
const SMALLEST_SIZE: f64 = 1e-6;

/// Estimates how far a phase that is solved on a mesh is from obeying its dynamics.
pub trait ErrorEstimate: Send + Sync {
    /// The relative error of each interval, to be compared with the tolerance.
    fn errors(&self, phase: &SolvedPhase<'_>) -> Vec<f64>;
}

/// One phase as solved on one mesh: what estimates and refinement rules look at.
///
/// A place in it is an interval, counted from 0, and a coordinate `s` that runs from -1 to 1 over
/// that interval. Beyond that range the interval's polynomials are extrapolated. Its methods panic
/// if the mesh has no such interval.
#[derive(Clone, Copy)]
pub struct SolvedPhase<'a> {
    pub(crate) evaluator: Evaluator<'a>,
    pub(crate) phase: &'static Phase,
    pub(crate) trajectory: &'a Trajectory,
    /// What turns each state's error into a relative one: the paper's gamma.
    pub(crate) weights: &'a [f64],
    pub(crate) tolerance: f64,
    pub(crate) integrator: Integrator,
    pub(crate) directions: Directions,
}

impl SolvedPhase<'_> {
    /// Its name; `main` where the problem declares no phases.
    pub fn name(&self) -> &str {
        self.phase.name
    }

    /// The mesh that it was solved on.
    pub fn mesh(&self) -> &Mesh {
        &self.trajectory.grid.mesh
    }

    /// The relative error that every interval must meet.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// For each state, the factor that turns its error into a relative one.
    pub fn weights(&self) -> &[f64] {
        self.weights
    }

    /// The coordinate `s` of each collocation point of an interval.
    pub fn collocation_points(&self, interval: usize) -> &[f64] {
        self.trajectory.grid.lgr(interval).points()
    }

    /// The time at a place.
    pub fn time(&self, interval: usize, s: f64) -> f64 {
        self.trajectory.grid.time(Place { interval, s })
    }

    /// The states at a place, in the order of their declaration.
    pub fn states(&self, interval: usize, s: f64) -> Vec<f64> {
        let mut states = vec![0.0; self.phase.states.len()];
        self.trajectory.state(Place { interval, s }, &mut states);
        states
    }

    /// The controls at a place, in the order of their declaration.
    pub fn controls(&self, interval: usize, s: f64) -> Vec<f64> {
        let mut controls = vec![0.0; self.phase.controls.len()];
        self.trajectory.control(Place { interval, s }, &mut controls);
        controls
    }

    /// The derivatives in time that the dynamics give for `states`, under the time and the
    /// controls at a place.
    ///
    /// # Panics
    /// If `states` does not hold one value per state.
    pub fn dynamics(&self, interval: usize, s: f64, states: &[f64]) -> Vec<f64> {
        let point = &self.phase.point;
        let (mut inputs, mut outputs) = (vec![0.0; point.inputs], vec![0.0; point.outputs]);
        inputs[..self.phase.states.len()].copy_from_slice(states);
        self.trajectory.inputs_after_states(Place { interval, s }, &mut inputs);
        self.evaluator.at(point, &inputs, &mut outputs);
        outputs.truncate(states.len());
        outputs
    }

    /// Whether the published method is to be followed to the letter.
    pub(crate) fn paper(&self) -> bool {
        !self.trajectory.clamped
    }
}

/// The paper's gamma for each state. Outside `paper`, a small state is measured against itself.
pub(crate) fn state_weights(trajectory: &Trajectory, paper: bool) -> Vec<f64> {
    let states = &trajectory.states;
    let sizes: Vec<f64> = (0..states.width).map(|index| states.largest(index)).collect();
    let zero = ROUNDING * sizes.iter().copied().fold(0.0, f64::max);
    let weight = |&size: &f64| {
        let offset =
            if paper || size <= zero { 1.0 } else { (10.0 * size).clamp(SMALLEST_SIZE, 1.0) };
        1.0 / (offset + size)
    };
    sizes.iter().map(weight).collect()
}
