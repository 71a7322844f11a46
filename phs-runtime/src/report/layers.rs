//! Boundary layers: stretches of time that matter, and are too short to see.

use super::quantities::{Point, extent};

/// The widest layer, as a share of the whole span.
const WIDEST: f64 = 0.03;
/// The least change across a layer, as a share of the curve's range.
const LEAST_CHANGE: f64 = 0.2;
const MOST_LAYERS: usize = 3;

/// The ranges of time to magnify, in order. A curve that changes by less than `noise` has none.
pub(super) fn find(curves: &[Vec<Point>], whole: [f64; 2], noise: f64) -> Vec<[f64; 2]> {
    let span = whole[1] - whole[0];
    let mut layers: Vec<([f64; 2], f64)> = Vec::new();
    for curve in curves {
        let [low, high] = extent(curve.iter().map(|point| point.1));
        let range = high - low;
        if range <= noise * (1.0 + high.abs()) {
            continue;
        }
        // Steep is steeper than a line from corner to corner of the plot.
        let is_steep = |a: &Point, b: &Point| (b.1 - a.1).abs() / range >= (b.0 - a.0) / span;
        for steep in curve.chunk_by(is_steep) {
            let (from, to) = (steep[0].0, steep[steep.len() - 1].0);
            let [low, high] = extent(steep.iter().map(|point| point.1));
            let (width, change) = (to - from, (high - low) / range);
            if width > 0.0 && width < WIDEST * span && change > LEAST_CHANGE {
                let view = [(from - 0.2 * width).max(whole[0]), (to + 0.2 * width).min(whole[1])];
                layers.push((view, change));
            }
        }
    }
    layers.sort_by(|a, b| a.0[0].total_cmp(&b.0[0]));
    layers.dedup_by(|(later, change), (earlier, largest)| {
        let overlaps = later[0] <= earlier[1];
        if overlaps {
            (earlier[1], *largest) = (earlier[1].max(later[1]), largest.max(*change));
        }
        overlaps
    });
    layers.sort_by(|a, b| b.1.total_cmp(&a.1));
    let mut views: Vec<_> = layers.into_iter().take(MOST_LAYERS).map(|(view, _)| view).collect();
    views.sort_by(|a, b| a[0].total_cmp(&b[0]));
    views
}

#[cfg(test)]
mod tests {
    use super::*;

    fn layers_of(curve: fn(f64) -> f64) -> Vec<[f64; 2]> {
        let times = (0..=100_000).map(|step| f64::from(step) / 10.0);
        find(&[times.map(|t| (t, curve(t))).collect()], [0.0, 1e4], 1e-5)
    }

    #[test]
    fn layers_are_found_at_the_ends_and_inside() {
        let ends = layers_of(|t| (-t).exp() + (t - 1e4).exp());
        assert!(matches!(ends[..], [[0.0, 5.0..20.0], [9980.0..9995.0, 1e4]]), "{ends:?}");
        let inside = layers_of(|t| (t - 4000.0).tanh());
        assert!(matches!(inside[..], [[3985.0..3997.0, 4003.0..4015.0]]), "{inside:?}");
    }

    #[test]
    fn a_smooth_curve_and_noise_have_none() {
        assert!(layers_of(|t| (t / 2000.0).sin()).is_empty());
        assert!(layers_of(|t| 1e-9 * (-t).exp()).is_empty());
    }
}
