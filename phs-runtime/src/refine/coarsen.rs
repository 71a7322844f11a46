//! The default rule's way to merge and lower: all at once, when the answer is known well enough to
//! say what the smallest mesh for it is.

use super::Refinement;
use super::spectrum::Spectrum;
use crate::numerics::lgr::MAX_ORDER;
use crate::trajectory::{Mesh, Plan};

/// The error of collocation over the first Legendre coefficient that it leaves out.
const MAGNIFICATION: f64 = 4.0;
/// The most intervals that are merged into one.
const LONGEST_MERGE: usize = 12;
/// The terms beyond the most points, which show what an interval would leave out.
const TAIL_TERMS: usize = 6;

/// The plan with the fewest points whose intervals are predicted to pass. It keeps the knots `anchors`.
pub(crate) fn coarsen(refinement: &Refinement<'_>, plan: &Plan, anchors: &[usize]) -> Plan {
    let (intervals, mut spectrum) = (plan.mesh.intervals(), Spectrum::default());
    let spans = plan.spans.iter().flatten().map(|span| &span.intervals);
    let runs = plan.arcs.iter().map(|arc| &arc.intervals).chain(spans);
    let mut kept: Vec<usize> = runs.flat_map(|run| [run.start, run.end]).collect();
    kept.extend([0, intervals].iter().chain(anchors));
    kept.sort_unstable();
    kept.dedup();
    let (mut mesh, mut firsts) = (Mesh::empty(), vec![0; intervals + 1]);
    for run in kept.windows(2) {
        extend(&mut mesh, refinement, run[0]..run[1], &mut spectrum);
        firsts[run[1]] = mesh.intervals();
    }
    let mut coarser = plan.moved_to(mesh, &firsts);
    coarser.make_room_for_spans(refinement.max_points);
    coarser
}

/// Finds the best way to merge a run of intervals, as a shortest path over its knots.
fn extend(
    mesh: &mut Mesh,
    refinement: &Refinement<'_>,
    run: std::ops::Range<usize>,
    spectrum: &mut Spectrum,
) {
    let old = refinement.mesh();
    // For each knot: the fewest points up to it, and the start and order of the last interval.
    let mut best = vec![(0, 0, 0)];
    for end in run.start + 1..=run.end {
        let mut choice = (usize::MAX, 0, 0);
        for start in (end.saturating_sub(LONGEST_MERGE).max(run.start)..end).rev() {
            let order = match start + 1 == end {
                true => lowered(refinement, start, spectrum),
                false => match points_needed(refinement, start..end, spectrum) {
                    Some(order) => order,
                    None => break,
                },
            };
            choice = choice.min((best[start - run.start].0 + order, start, order));
        }
        best.push(choice);
    }
    let (mut chosen, mut end) = (Vec::new(), run.end);
    while end > run.start {
        let (_, start, order) = best[end - run.start];
        chosen.push((end, order));
        end = start;
    }
    chosen.into_iter().rev().for_each(|(end, order)| mesh.push(old.knots[end], 1, order));
}

/// Drops the highest terms for as long as the error that they would add leaves room.
fn lowered(refinement: &Refinement<'_>, k: usize, spectrum: &mut Spectrum) -> usize {
    let (solved, mesh) = (&refinement.solved, refinement.mesh());
    let (mut order, mut error) = (mesh.orders[k], refinement.errors[k]);
    spectrum.take(solved.trajectory, solved.weights, [mesh.knots[k], mesh.knots[k + 1]], order + 1);
    while order > refinement.min_points {
        error = (2.0 * error).max(MAGNIFICATION * spectrum.largest(order).0);
        if error > refinement.tolerance() {
            break;
        }
        order -= 1;
    }
    order
}

/// The order of one interval in place of several, if any in range will do.
fn points_needed(
    refinement: &Refinement<'_>,
    run: std::ops::Range<usize>,
    spectrum: &mut Spectrum,
) -> Option<usize> {
    let (solved, mesh) = (&refinement.solved, refinement.mesh());
    let most = refinement.max_points.min(mesh.orders[run.clone()].iter().sum());
    let count = (most + TAIL_TERMS).min(MAX_ORDER + 1);
    spectrum.take(
        solved.trajectory,
        solved.weights,
        [mesh.knots[run.start], mesh.knots[run.end]],
        count,
    );
    let too_large =
        |&degree: &usize| MAGNIFICATION * spectrum.largest(degree).0 > refinement.tolerance();
    let order = (0..count).rev().find(too_large).unwrap_or(0).max(refinement.min_points);
    // The samples may all miss what a short interval resolves, but its knots do not.
    let faithful = (run.start + 1..=run.end).all(|knot| {
        let s = 2.0 * (mesh.knots[knot] - mesh.knots[run.start])
            / (mesh.knots[run.end] - mesh.knots[run.start])
            - 1.0;
        let state = solved.trajectory.states.node(solved.trajectory.grid.first_nodes[knot]);
        state.iter().zip(solved.weights).enumerate().all(|(i, (value, weight))| {
            let series = crate::numerics::lgr::legendre_series(s).take(order + 1).enumerate();
            (series.map(|(degree, p)| p * spectrum.coefficient(i, degree)).sum::<f64>()
                - value * weight)
                .abs()
                <= 2.0 * refinement.tolerance()
        })
    });
    (order <= most && faithful).then_some(order)
}
