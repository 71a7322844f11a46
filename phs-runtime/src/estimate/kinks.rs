//! Where a clamped control meets its bounds.
//!
//! A simulation ends a step at each such kink. It could otherwise step over a short stretch on the
//! bound without seeing it.

use crate::lgr::MAX_ORDER;
use crate::trajectory::Trajectory;

/// The least number of places that resolve a gap between nodes, and a whole interval.
const PLACES_PER_GAP: usize = 4;
const PLACES_PER_INTERVAL: usize = 16;
/// On up to 64 points, no interpolant strays further from the middle of its values than this many
/// times their range.
const OVERSHOOT: f64 = 8.0;

/// Places that resolve any polynomial of an interval: its `nodes`, and a few between each two.
pub(super) fn fine_places(nodes: &[f64]) -> impl DoubleEndedIterator<Item = f64> + '_ {
    let count = PLACES_PER_INTERVAL.div_ceil(nodes.len() - 1).max(PLACES_PER_GAP);
    let gaps = nodes.windows(2).flat_map(move |gap| {
        let step = (gap[1] - gap[0]) / count as f64;
        (0..count).map(move |q| gap[0] + step * q as f64)
    });
    gaps.chain([1.0])
}

/// The top of the parabola through three points `(s, value)`, if the middle one is the highest.
pub(super) fn summit([(a, fa), (b, fb), (c, fc)]: [(f64, f64); 3]) -> Option<(f64, f64)> {
    if !(fb > fa && fb >= fc) {
        return None;
    }
    let (left, right) = ((fb - fa) / (b - a), (fc - fb) / (c - b));
    let curvature = (right - left) / (c - a);
    let slope = left + curvature * (b - a);
    let shift = -0.5 * slope / curvature;
    shift.is_finite().then_some((b + shift, fb + 0.5 * slope * shift))
}

/// Adds the kinks of an interval to `kinks`, in no order. An excursion of less than `negligible`
/// times the control's size makes none.
pub(super) fn find(
    trajectory: &Trajectory,
    interval: usize,
    negligible: f64,
    kinks: &mut Vec<f64>,
) {
    let (lgr, first) = (trajectory.grid.lgr(interval), trajectory.grid.first_nodes[interval]);
    let mut buffer = [0.0; MAX_ORDER];
    let values = &mut buffer[..lgr.points().len()];
    for (index, &[lower, upper]) in trajectory.control_bounds.iter().enumerate() {
        for (j, value) in values.iter_mut().enumerate() {
            *value = trajectory.controls.node(first + j)[index];
        }
        let least = values.iter().copied().fold(f64::INFINITY, f64::min);
        let most = values.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let margin = negligible * least.abs().max(most.abs());
        for (bound, outward) in [(lower, -1.0), (upper, 1.0)] {
            if outward * (0.5 * (least + most) - bound) + OVERSHOOT * (most - least) > margin {
                let excess = |s: f64| {
                    let mut control = [0.0];
                    lgr.control.interpolate(s, values, &mut control);
                    outward * (control[0] - bound) - margin
                };
                add_roots(&excess, &lgr.state.nodes, kinks);
            }
        }
    }
}

fn add_roots(excess: &impl Fn(f64) -> f64, nodes: &[f64], roots: &mut Vec<f64>) {
    let mut last = [(f64::NAN, f64::NAN); 3];
    // A place beyond each end lets a summit next to that end be seen.
    let beyond = 1.0 + (nodes[1] - nodes[0]) / PLACES_PER_GAP as f64;
    for s in [-beyond].into_iter().chain(fine_places(nodes)).chain([beyond]) {
        last = [last[1], last[2], (s, excess(s))];
        let [before, middle, after] = last;
        if middle.1.is_finite() && (middle.1 > 0.0) != (after.1 > 0.0) {
            roots.push(root(excess, middle, after));
        } else if middle.1 <= 0.0
            && let Some((top, _)) = summit(last)
        {
            // An excursion may fit between two places.
            let top = (top, excess(top));
            if top.1 > 0.0 {
                roots.extend([root(excess, before, top), root(excess, top, after)]);
            }
        }
    }
}

/// A root between two points of opposite sign, by the Illinois method.
fn root(excess: &impl Fn(f64) -> f64, mut old: (f64, f64), mut new: (f64, f64)) -> f64 {
    for _ in 0..20 {
        let s = new.0 - new.1 * (new.0 - old.0) / (new.1 - old.1);
        if !s.is_finite() || (s - new.0).abs() < 1e-7 {
            break;
        }
        let value = excess(s);
        old = if (value > 0.0) == (new.1 > 0.0) { (old.0, 0.5 * old.1) } else { new };
        new = (s, value);
    }
    new.0
}
