//! From an answer and its errors to the next mesh, spans and arcs.

pub(crate) mod arcs;
mod coarsen;
mod graded;
mod rules;
pub(crate) mod spans;
mod spectrum;

use std::ops::RangeInclusive;

pub(crate) use coarsen::coarsen;
pub(crate) use graded::{Origin, finer_everywhere, refine as refine_graded};
pub use rules::Method;
pub(crate) use rules::Thresholds;

use crate::estimate::SolvedPhase;
use crate::trajectory::{Mesh, Trajectory};

/// An error further above the tolerance than this says no more about the mesh that is needed.
const LARGEST_EXCESS: f64 = 1e12;
/// The most intervals that one is split into.
const MAX_PIECES: usize = 64;
/// No split makes an interval narrower than this fraction of the phase, so knots stay distinct.
const NARROWEST: f64 = 1e-14;
/// A failed simulation asks for at least a decade, however loose the tolerance.
const LEAST_FAILED_EXCESS: f64 = 10.0;
/// Far more points or pieces than any rule may give, and small enough to add to.
const LARGEST_COUNT: usize = 1 << 16;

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

impl<'a> Refinement<'a> {
    /// The phase as solved on the current mesh.
    pub fn phase(&self) -> &SolvedPhase<'a> {
        &self.solved
    }

    /// The current mesh.
    pub fn mesh(&self) -> &Mesh {
        self.solved.mesh()
    }

    /// The relative error of each interval. It is infinite where a simulation failed, and never
    /// NaN.
    pub fn errors(&self) -> &[f64] {
        self.errors
    }

    /// The relative error that every interval must meet.
    pub fn tolerance(&self) -> f64 {
        self.solved.tolerance
    }

    /// The collocation points per interval that the options ask for.
    pub fn points(&self) -> RangeInclusive<usize> {
        self.min_points..=self.max_points
    }

    pub(crate) fn passes(&self, interval: usize) -> bool {
        self.errors[interval] <= self.tolerance()
    }

    /// An error over the tolerance, kept finite. A failed simulation counts as wholly wrong.
    pub(crate) fn excess(&self, error: f64) -> f64 {
        let ratio = if error.is_finite() { error } else { 1.0 } / self.tolerance();
        ratio.clamp(if error.is_finite() { 0.0 } else { LEAST_FAILED_EXCESS }, LARGEST_EXCESS)
    }
}

/// A count of points or intervals, rounded up to at least one.
fn count(value: f64) -> usize {
    (value.ceil() as usize).clamp(1, LARGEST_COUNT)
}
