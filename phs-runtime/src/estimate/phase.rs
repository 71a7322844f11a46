//! What an estimate or a rule is shown of a phase.

use super::practice::Practice;
use crate::model::{Evaluator, Phase};
use crate::numerics::ode::Integrator;
use crate::trajectory::{Mesh, Place, Trajectory};

/// A state this much smaller than the largest is rounding error around zero.
const ROUNDING: f64 = 1e-13;
/// The least size that a state is measured against, so that solver noise is not taken for error.
const SMALLEST_SIZE: f64 = 1e-6;
/// A small state is measured against about this many times its size, which joins on to the published
/// measure for larger ones.
pub(super) const SMALL_STATE_SLACK: f64 = 10.0;

/// Which way in time each interval is simulated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Directions {
    /// Chosen by the solver, which leaves out an unstable direction.
    Auto,
    /// From the start and from the end.
    Both,
    /// From the start.
    Forward,
    /// From the end.
    Backward,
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

    pub(super) fn practice(&self) -> &'static Practice {
        Practice::of(self.trajectory.reading)
    }
}

/// The paper's gamma for each state.
pub(crate) fn state_weights(trajectory: &Trajectory) -> Vec<f64> {
    let states = &trajectory.states;
    let sizes: Vec<f64> = (0..states.width).map(|index| states.largest(index)).collect();
    let zero = ROUNDING * sizes.iter().copied().fold(0.0, f64::max);
    let is_relative = Practice::of(trajectory.reading).measures_small_states;
    let weight = |&size: &f64| {
        let offset = if !is_relative || size <= zero {
            1.0
        } else {
            (SMALL_STATE_SLACK * size).clamp(SMALLEST_SIZE, 1.0)
        };
        1.0 / (offset + size)
    };
    sizes.iter().map(weight).collect()
}
