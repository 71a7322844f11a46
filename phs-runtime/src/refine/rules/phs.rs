//! The phs rule of Haman and Rao: raise or split what fails, merge or lower what passes.

use super::{Change, Refinement, Thresholds, apply, count};
use crate::estimate::Gauge;
use crate::trajectory::Mesh;

pub(super) fn refine(refinement: &Refinement<'_>, _: Thresholds) -> Mesh {
    let mesh = refinement.mesh();
    let mut changes: Vec<Change> = (0..mesh.intervals())
        .map(|k| if refinement.passes(k) { lower(refinement, k) } else { raise(refinement, k) })
        .collect();
    for left in merges(refinement) {
        changes[left] = Change::JoinNext;
        changes[left + 1] = Change::Points(mesh.orders[left].max(mesh.orders[left + 1]));
    }
    apply(mesh, changes, refinement.points())
}

/// A point more for each decade that the error is above the tolerance.
fn raise(refinement: &Refinement<'_>, interval: usize) -> Change {
    let more = count(refinement.excess(refinement.errors[interval]).log10());
    Change::raise_or_split(refinement.mesh().orders[interval] + more, refinement.points())
}

/// A point fewer for each delta decades that the error is below the tolerance.
fn lower(refinement: &Refinement<'_>, interval: usize) -> Change {
    let points = refinement.mesh().orders[interval];
    let delta = (refinement.min_points + refinement.max_points).saturating_sub(points).max(1);
    let decades = (refinement.tolerance() / refinement.errors[interval]).log10();
    Change::Points(points.saturating_sub((decades / delta as f64) as usize))
}

/// The left interval of each pair that merges. Pairs with less error have the first pick.
pub(super) fn merges(refinement: &Refinement<'_>) -> Vec<usize> {
    let (errors, mut gauge) = (refinement.errors, Gauge::new(&refinement.solved));
    let mut pairs: Vec<(f64, usize)> = (0..errors.len() - 1)
        .filter(|&left| refinement.passes(left) && refinement.passes(left + 1))
        .filter_map(|left| {
            Some((gauge.merge_error(left)?.max(errors[left]).max(errors[left + 1]), left))
        })
        .collect();
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut taken = vec![false; errors.len()];
    let mut claim = |&left: &usize| {
        let free = !taken[left] && !taken[left + 1];
        if free {
            taken[left..=left + 1].fill(true);
        }
        free
    };
    pairs.into_iter().map(|(_, left)| left).filter(|left| claim(left)).collect()
}
