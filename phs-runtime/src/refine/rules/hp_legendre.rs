//! The hp rule of Liu, Hager and Rao (2018), which splits where Legendre coefficients decay slowly.
//!
//! It is reconstructed from published tables alone.

use super::reduce::most_points;
use super::series::Legendre;
use super::{Change, Refinement, Thresholds, count, reduce};
use crate::trajectory::Mesh;

/// Rounding, and a floor under the logarithm.
const SMALLEST_COEFFICIENT: f64 = 1e-16;

pub(super) fn refine(refinement: &Refinement<'_>, thresholds: Thresholds) -> Mesh {
    reduce::refine(refinement, |interval, states| {
        let points = refinement.mesh().orders[interval];
        let slowest = states.iter().map(decay).fold(f64::INFINITY, f64::min);
        let decades = refinement.excess(refinement.errors[interval]).log10();
        let wanted = points + count(decades / slowest.max(thresholds.decay_rate));
        if slowest > thresholds.decay_rate && wanted <= most_points(refinement) {
            Change::Points(wanted)
        } else {
            Change::Split { pieces: wanted.div_ceil(points), points }
        }
    })
}

/// The decades per degree by which the coefficients after the first fall, by least squares.
fn decay(series: &Legendre) -> f64 {
    let middle = 0.5 * series.0.len() as f64;
    let (mut covariance, mut variance) = (0.0, 0.0);
    for (degree, coefficient) in series.0.iter().enumerate().skip(1) {
        let offset = degree as f64 - middle;
        covariance += offset * coefficient.abs().max(SMALLEST_COEFFICIENT).log10();
        variance += offset * offset;
    }
    -covariance / variance
}
