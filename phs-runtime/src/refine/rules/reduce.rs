//! What the two hp rules share: passing intervals shrink and merge by their power series.

use super::series::Legendre;
use super::{Change, Refinement, apply};
use crate::numerics::lgr::MAX_ORDER;
use crate::trajectory::Mesh;

/// The points that an interval gets when there is no earlier mesh to compare with.
pub(super) const FIRST_RAISE: usize = 3;

/// The most points in an interval, with room for the first raise.
pub(super) fn most_points(refinement: &Refinement<'_>) -> usize {
    refinement.max_points.max(refinement.min_points + FIRST_RAISE).min(MAX_ORDER)
}

/// The next mesh, where `grow` changes a failing interval given the series of its states.
pub(super) fn refine(
    refinement: &Refinement<'_>,
    grow: impl Fn(usize, &[Legendre]) -> Change,
) -> Mesh {
    let (solved, mesh) = (&refinement.solved, refinement.mesh());
    let mut changes = Vec::with_capacity(mesh.intervals());
    // The interval before, if it passes and has not merged yet.
    let mut left: Option<(usize, Vec<Legendre>)> = None;
    for interval in 0..mesh.intervals() {
        let states = Legendre::of_states(solved.trajectory, interval, solved.weights);
        if !refinement.passes(interval) {
            changes.push(grow(interval, &states));
            left = None;
            continue;
        }
        let points = needed_points(&states, solved.tolerance).min(mesh.orders[interval]);
        let merges = left.take().is_some_and(|(left_points, left_states)| {
            let widths = [mesh.width(interval - 1), mesh.width(interval)];
            let agree = |(a, b)| mismatch([a, b], widths, points) < solved.tolerance;
            left_points == points && left_states.iter().zip(&states).all(agree)
        });
        if merges {
            changes[interval - 1] = Change::JoinNext;
        } else {
            left = Some((points, states));
        }
        changes.push(Change::Points(points));
    }
    apply(mesh, changes, 2..=most_points(refinement))
}

/// One more than the highest power that matters in any state, and at least two.
fn needed_points(states: &[Legendre], tolerance: f64) -> usize {
    let highest = |series: &Legendre| {
        let powers = series.powers(0.0, 1.0).take(series.0.len()).enumerate();
        powers.filter(|(_, coefficient)| coefficient.abs() > tolerance).last()
    };
    states.iter().filter_map(highest).map(|(power, _)| power + 1).fold(2, usize::max)
}

/// A bound on how far two neighbours' series about their knot differ over the narrower one.
fn mismatch([left, right]: [&Legendre; 2], widths: [f64; 2], points: usize) -> f64 {
    // The unit is the narrower width, which is twice its half: hence the published 2^l.
    let [left_unit, right_unit] = widths.map(|width| 2.0 * widths[0].min(widths[1]) / width);
    let pairs = left.powers(1.0, left_unit).zip(right.powers(-1.0, right_unit));
    pairs.take(points + 1).map(|(a, b)| (a - b).abs()).sum()
}
