//! The hp rule of Liu, Hager and Rao (2015), which splits where second derivatives keep growing.
//!
//! It is reconstructed from public implementations and published tables, not from its own paper.

use super::reduce::{FIRST_RAISE, most_points};
use super::series::Legendre;
use super::{Change, Refinement, Thresholds, count, reduce};
use crate::trajectory::Mesh;

/// Places per term of a series at which its second derivative is looked at.
const PLACES_PER_TERM: usize = 4;
/// A bend of the tolerance over this is rounding, and its growth means nothing.
const FLAT: f64 = 100.0;
/// The error goes as h^q / N^(q - 2.5) in Liu, Hager and Rao's bound, so q must stay above that.
const ORDER_LOSS: f64 = 2.5;
const LEAST_ORDER: f64 = 3.0;
/// An interval whose resolution has changed by less than this shows no order.
const UNCHANGED: f64 = 1e-9;

pub(super) fn refine(refinement: &Refinement<'_>, thresholds: Thresholds) -> Mesh {
    reduce::refine(refinement, |interval, states| {
        grow(refinement, thresholds.curvature_ratio, interval, states)
    })
}

fn grow(
    refinement: &Refinement<'_>,
    curvature_ratio: f64,
    interval: usize,
    states: &[Legendre],
) -> Change {
    let (solved, mesh, most) = (&refinement.solved, refinement.mesh(), most_points(refinement));
    let points = mesh.orders[interval];
    let Some((previous, previous_errors)) = refinement.previous else {
        let halves = Change::Split { pieces: 2, points };
        return if points < most { Change::Points(points + FIRST_RAISE) } else { halves };
    };
    let old_mesh = &previous.grid.mesh;
    let old = old_mesh.interval_at(mesh.knots[interval] + 0.5 * mesh.width(interval));
    let excess = refinement.excess(refinement.errors[interval]);
    let order = convergence_order(
        excess / refinement.excess(previous_errors[old]),
        mesh.width(interval) / old_mesh.width(old),
        [points, old_mesh.orders[old]],
    );

    let stretch = solved.trajectory.grid.half_width(interval) / previous.grid.half_width(old);
    let old_states = Legendre::of_states(previous, old, solved.weights);
    let nonsmooth = states.iter().zip(&old_states).any(|(new, old)| {
        // Over an interval 2 wide, a curvature c bends a state by c / 2 from its chord.
        let curvature = largest_curvature(new);
        curvature / 2.0 >= solved.tolerance / FLAT
            && curvature >= curvature_ratio * stretch * stretch * largest_curvature(old)
    });
    let wanted = count(points as f64 * excess.powf(1.0 / (order - ORDER_LOSS))).max(points + 1);
    if !nonsmooth && wanted <= most {
        return Change::Points(wanted);
    }
    let pieces = count(excess.powf(1.0 / order).min(excess.log(points as f64)));
    Change::Split { pieces, points }
}

/// The q of an error that goes as h^q / N^(q - 2.5), from this mesh's figures over the last's.
fn convergence_order(error_ratio: f64, width_ratio: f64, [points, old_points]: [usize; 2]) -> f64 {
    let more_points = (points as f64 / old_points as f64).ln();
    let finer = width_ratio.ln() - more_points;
    let order = if finer.abs() < UNCHANGED {
        points as f64
    } else {
        (error_ratio.ln() - ORDER_LOSS * more_points) / finer
    };
    order.max(LEAST_ORDER)
}

/// The largest second derivative in the interval's own coordinate.
fn largest_curvature(series: &Legendre) -> f64 {
    let (second, places) = (series.derivative().derivative(), PLACES_PER_TERM * series.0.len());
    let at = |q: usize| second.at(2.0 * q as f64 / places as f64 - 1.0).abs();
    (0..=places).map(at).fold(0.0, f64::max)
}
