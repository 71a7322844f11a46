//! Estimates of each interval's error.

use crate::mesh::Mesh;
use crate::model::{Evaluator, Phase};
use crate::options::{Directions, Integrator};
use crate::trajectory::Trajectory;

/// Estimates how far a phase that is solved on a mesh is from obeying its dynamics.
pub trait ErrorEstimate: Send + Sync {
    /// The relative error of each interval, to be compared with the tolerance.
    fn errors(&self, phase: &SolvedPhase<'_>) -> Vec<f64>;
}

/// One phase as solved on one mesh: what estimates and refinement rules look at.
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
    /// The mesh that it was solved on.
    pub fn mesh(&self) -> &Mesh {
        &self.trajectory.grid.mesh
    }
}
