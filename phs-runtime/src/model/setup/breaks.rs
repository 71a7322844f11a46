//! Finds the times at which a phase's tables break.

use crate::model::{Evaluator, Function};

/// The most breaks in one phase.
pub(super) const MAX_BREAKS: usize = 1_000_000;
/// A counter that goes up and down again within one of so many parts of the phase is missed here, and
/// left to refinement.
const FIRST_PARTS: usize = 257;

/// Each first time within `window` at which an output of `counters` has a new value. `ends` are the
/// phase's, or NaN where free. `None` past the limit.
pub(super) fn find(
    evaluator: Evaluator<'_>,
    counters: &Function,
    [from, to]: [f64; 2],
    ends: [f64; 2],
) -> Option<Vec<f64>> {
    let count = |time: f64| {
        let mut values = vec![0.0; counters.outputs];
        evaluator.at(counters, &[time, ends[0], ends[1]][..counters.inputs], &mut values);
        values.iter_mut().filter(|value| value.is_nan()).for_each(|value| *value = 0.0);
        (time, values)
    };
    let parts = (1..=FIRST_PARTS).rev().map(|k| from + (to - from) * k as f64 / FIRST_PARTS as f64);
    let (mut left, mut pending, mut breaks) =
        (count(from), parts.map(count).collect::<Vec<_>>(), Vec::new());
    while let Some(right) = pending.pop() {
        let middle = 0.5 * (left.0 + right.0);
        let is_sharp = right.0 - left.0 <= 2.0 * f64::EPSILON * from.abs().max(to.abs());
        if left.1 != right.1 && !is_sharp {
            pending.extend([right, count(middle)]);
            continue;
        }
        breaks.extend((left.1 != right.1).then(|| roundest(left.0, right.0)));
        if breaks.len() > MAX_BREAKS {
            return None;
        }
        left = right;
    }
    Some(breaks)
}

/// A break on the hour is then exactly on it.
fn roundest(before: f64, after: f64) -> f64 {
    const FINEST: f64 = 4096.0;
    Some((after * FINEST).floor() / FINEST).filter(|&round| round > before).unwrap_or(after)
}
