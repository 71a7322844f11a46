//! Rules that turn a mesh and its errors into the next mesh.

use crate::estimate::SolvedPhase;
use crate::mesh::Mesh;
use crate::trajectory::Trajectory;

/// Chooses the next mesh of a phase.
pub trait RefinementRule: Send + Sync {
    /// The mesh to solve on next. It is called only for a phase in which an interval fails.
    fn refine(&self, refinement: &Refinement<'_>) -> Mesh;
}

/// What a [`RefinementRule`] has to go on.
#[derive(Clone, Copy)]
pub struct Refinement<'a> {
    pub(crate) solved: SolvedPhase<'a>,
    /// Never NaN, but infinite where a simulation failed.
    pub(crate) errors: &'a [f64],
    /// The phase on the mesh before this one, with its errors.
    pub(crate) previous: Option<(&'a Trajectory, &'a [f64])>,
    pub(crate) min_points: usize,
    pub(crate) max_points: usize,
}
