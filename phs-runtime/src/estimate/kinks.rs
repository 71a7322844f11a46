//! Where a clamped control meets its bounds.
//!
//! A simulation ends a step at each such kink. It could otherwise step over a short stretch on the
//! bound without seeing it.

use crate::numerics::lgr::MAX_ORDER;
use crate::trajectory::Trajectory;

/// The least number of places that resolve a gap between nodes, and a whole interval.
const PLACES_PER_GAP: usize = 4;
const PLACES_PER_INTERVAL: usize = 16;
/// On up to 64 points, no interpolant strays further from the middle of its values than this many
/// times their range.
const OVERSHOOT: f64 = 8.0;
/// A peak stands alone if the next is under this share of it.
const LONE: f64 = 0.1;
/// A corner between two samples rises above them by at most this many times their fall.
const STEEPEST_CORNER: f64 = 4.0;
/// A corner's height is as uncertain as its place, so that is narrowed down to near rounding.
const CORNER_ACCURACY: f64 = 1e-11;
/// A kink that is misplaced by this changes a flight by its square.
const ROOT_ACCURACY: f64 = 1e-7;
/// The secant method takes a handful of steps, if it converges at all.
const MAX_SECANTS: usize = 20;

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
pub(super) fn summit(samples: [(f64, f64); 3]) -> Option<(f64, f64)> {
    let [(_, fa), (_, fb), (_, fc)] = samples;
    if fb > fa && fb >= fc { vertex(samples) } else { None }
}

/// The top of the parabola through three samples, wherever that is.
fn vertex([(a, fa), (b, fb), (c, fc)]: [(f64, f64); 3]) -> Option<(f64, f64)> {
    let (left, right) = ((fb - fa) / (b - a), (fc - fb) / (c - b));
    let curvature = (right - left) / (c - a);
    let slope = left + curvature * (b - a);
    let shift = -0.5 * slope / curvature;
    (curvature < 0.0 && shift.is_finite()).then_some((b + shift, fb + 0.5 * slope * shift))
}

/// The highest value of a curve that is sampled from -1 to 1, at least zero, and its place if no
/// other peak comes close.
pub(super) fn highest(samples: impl Iterator<Item = (f64, f64)>) -> (f64, Option<f64>) {
    let (mut worst, mut last) = (0.0_f64, [(f64::NAN, f64::NAN); 3]);
    let (mut top, mut second) = ((f64::NAN, 0.0), 0.0_f64);
    for sample in samples {
        last = [last[1], last[2], sample];
        worst = worst.max(sample.1);
        // A peak in the first or the last gap has no sample on one side to fall to.
        let [a, b, c] = last.map(|(place, _)| place);
        let in_end_gap =
            |&(s, _): &(f64, f64)| (a == -1.0 && a < s && s < b) || (c == 1.0 && b < s && s < c);
        let at_an_end = || (a == -1.0 || c == 1.0).then(|| vertex(last).filter(in_end_gap))?;
        if let Some(peak) = summit(last).or_else(at_an_end) {
            second = second.max(peak.1.min(top.1));
            top = if peak.1 > top.1 { peak } else { top };
        }
    }
    (worst.max(top.1), (top.1 >= worst && second < LONE * top.1).then_some(top.0))
}

/// The highest point of a curve that may have corners, which no parabola finds. It is sought around
/// every peak of the samples that two straight flanks could lift above zero.
pub(super) fn corner(
    samples: impl Iterator<Item = (f64, f64)>,
    mut curve: impl FnMut(f64) -> f64,
) -> (f64, f64) {
    const GOLDEN: f64 = 0.618_033_988_749_895;
    let samples: Vec<_> = samples.collect();
    let mut top = (f64::NAN, f64::NEG_INFINITY);
    for (k, &(_, value)) in samples.iter().enumerate() {
        let (before, after) =
            (samples[k.saturating_sub(1)], samples[(k + 1).min(samples.len() - 1)]);
        let around = &samples[k.saturating_sub(2)..(k + 3).min(samples.len())];
        let fall = around.iter().map(|other| value - other.1).fold(0.0, f64::max);
        if value < before.1.max(after.1) || value + STEEPEST_CORNER * fall <= 0.0 {
            continue;
        }
        let (mut low, mut high) = (before.0, after.0);
        let mut probe = |s: f64| (s, curve(s));
        let mut left = probe(high - GOLDEN * (high - low));
        let mut right = probe(low + GOLDEN * (high - low));
        while high - low > CORNER_ACCURACY {
            if left.1 < right.1 {
                (low, left) = (left.0, right);
                right = probe(low + GOLDEN * (high - low));
            } else {
                (high, right) = (right.0, left);
                left = probe(high - GOLDEN * (high - low));
            }
        }
        top = [left, right].into_iter().fold(top, |top, one| if one.1 > top.1 { one } else { top });
    }
    top
}

/// Adds the kinks of an interval to `kinks`, in no order. An excursion of less than `negligible`
/// times the control's size makes none.
pub(super) fn find(
    trajectory: &Trajectory,
    interval: usize,
    negligible: f64,
    kinks: &mut Vec<f64>,
) {
    let (lgr, first) = (trajectory.grid.lgr(interval), trajectory.grid.points_of(interval).start);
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
    for _ in 0..MAX_SECANTS {
        let s = new.0 - new.1 * (new.0 - old.0) / (new.1 - old.1);
        if !s.is_finite() || (s - new.0).abs() < ROOT_ACCURACY {
            break;
        }
        let value = excess(s);
        old = if (value > 0.0) == (new.1 > 0.0) { (old.0, 0.5 * old.1) } else { new };
        new = (s, value);
    }
    new.0
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_peak_is_found_in_any_gap() {
        for place in [-0.99, -0.9, 0.1, 0.9, 0.99] {
            let samples =
                (-4..=4).map(|k| f64::from(k) / 4.0).map(|s| (s, 1e-4 - (s - place).powi(2)));
            let (height, found) = super::highest(samples);
            assert!(
                (height - 1e-4).abs() < 1e-12 && (found.unwrap() - place).abs() < 1e-9,
                "{place}"
            );
        }
    }
}
