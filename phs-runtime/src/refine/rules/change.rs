//! What a rule can do to an interval.

use std::ops::RangeInclusive;

use crate::refine::{MAX_PIECES, NARROWEST};
use crate::trajectory::Mesh;

/// What becomes of one interval.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Change {
    /// It stays whole, with this many points.
    Points(usize),
    /// It becomes equal intervals, at least two.
    Split { pieces: usize, points: usize },
    /// It becomes part of the next interval.
    JoinNext,
}

impl Change {
    /// `wanted` points if the range allows, or else as many in intervals of the fewest points.
    pub fn raise_or_split(wanted: usize, range: RangeInclusive<usize>) -> Self {
        let points = *range.start();
        if wanted <= *range.end() {
            Self::Points(wanted)
        } else {
            Self::Split { pieces: wanted.div_ceil(points), points }
        }
    }
}

/// The mesh after a change to each interval, with its points brought into `range`.
pub(super) fn apply(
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
