//! Rules that turn a mesh and its errors into the next mesh.

mod coarsen;
mod graded;
mod hp;
mod hp_legendre;
mod ph;
mod phs;
mod reduce;
mod series;
pub(crate) mod spans;
mod spectrum;
#[cfg(test)]
mod tests;

use std::ops::RangeInclusive;

pub(crate) use coarsen::coarsen;
pub(crate) use graded::{Origin, finer_everywhere, refine as refine_graded};

use crate::estimate::SolvedPhase;
use crate::mesh::Mesh;
use crate::options::{Method, Options};
use crate::trajectory::Trajectory;

/// An error further above the tolerance than this says no more about the mesh that is needed.
const LARGEST_EXCESS: f64 = 1e12;
/// The most intervals that one is split into.
const MAX_PIECES: usize = 64;
/// No split makes an interval narrower than this fraction of the phase, so knots stay distinct.
const NARROWEST: f64 = 1e-14;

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
        ratio.clamp(if error.is_finite() { 0.0 } else { 10.0 }, LARGEST_EXCESS)
    }
}

/// The published rule that the options name.
pub(crate) fn published(options: &Options) -> Box<dyn RefinementRule> {
    match options.method {
        Method::Phs => Box::new(phs::Phs),
        Method::Ph => Box::new(ph::Ph),
        Method::Hp => Box::new(hp::Hp { curvature_ratio: options.curvature_ratio }),
        Method::HpLegendre => Box::new(hp_legendre::HpLegendre { decay_rate: options.decay_rate }),
    }
}

/// What becomes of one interval.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Change {
    /// It stays whole, with this many points.
    Points(usize),
    /// It becomes equal intervals, at least two.
    Split { pieces: usize, points: usize },
    /// It becomes part of the next interval.
    JoinNext,
}

impl Change {
    /// `wanted` points if the range allows, or else as many in intervals of the fewest points.
    fn raise_or_split(wanted: usize, range: RangeInclusive<usize>) -> Self {
        let points = *range.start();
        if wanted <= *range.end() {
            Self::Points(wanted)
        } else {
            Self::Split { pieces: wanted.div_ceil(points), points }
        }
    }
}

/// The mesh after a change to each interval, with its points brought into `range`.
fn apply(
    mesh: &Mesh,
    changes: impl IntoIterator<Item = Change>,
    range: RangeInclusive<usize>,
) -> Mesh {
    let mut next = Mesh::empty();
    for (interval, change) in changes.into_iter().enumerate() {
        let room = (mesh.width(interval) / NARROWEST) as usize;
        let (pieces, points) = match change {
            Change::JoinNext => continue,
            Change::Points(points) => (1, points),
            Change::Split { .. } if room < 2 => (1, *range.end()),
            Change::Split { pieces, points } => (pieces.clamp(2, room.min(MAX_PIECES)), points),
        };
        next.push(mesh.knots[interval + 1], pieces, points.clamp(*range.start(), *range.end()));
    }
    next
}

/// A count of points or intervals, rounded up: at least one, and small enough to add to.
fn count(value: f64) -> usize {
    (value.ceil() as usize).clamp(1, 1 << 16)
}
