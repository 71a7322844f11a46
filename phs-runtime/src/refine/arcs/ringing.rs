//! Sees when a control that should be smooth zigzags from node to node.

use crate::model::{Phase, is_linear};
use crate::trajectory::{PhaseAnswer, Trajectory};

/// A step between nodes is a swing if it is this share of the control's whole range.
const SWING: f64 = 0.25;
/// So many reversals between swings, each close after the last, are ringing.
const REVERSALS: usize = 4;
const CLOSE: usize = 3;
/// A step between nodes is a leap if it is this share of the range between the bounds.
const LEAP: f64 = 0.45;

/// A linear control is left out, since its ringing marks a singular arc.
pub(crate) fn rings(phase: &Phase, answer: &PhaseAnswer) -> bool {
    let nonlinear = (0..phase.controls.len()).filter(|&control| !is_linear(phase, control));
    nonlinear
        .into_iter()
        .any(|control| zigzags(&answer.trajectory.controls.column(control).collect::<Vec<_>>()))
}

/// Whether a control that should be smooth crosses most of its range from one node to the next, as one
/// does whose curvature is next to nothing.
pub(crate) fn leaps(phase: &Phase, answer: &PhaseAnswer) -> bool {
    let Trajectory { controls, control_bounds, .. } = &answer.trajectory;
    let mut nonlinear = control_bounds.iter().enumerate().filter(|&(c, _)| !is_linear(phase, c));
    nonlinear.any(|(control, [lower, upper])| {
        let mut steps = controls.column(control).zip(controls.column(control).skip(1));
        lower < upper && steps.any(|(from, to)| (to - from).abs() > LEAP * (upper - lower))
    })
}

fn zigzags(values: &[f64]) -> bool {
    let (least, most) =
        values.iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(a, b), &v| (a.min(v), b.max(v)));
    let steps = values.windows(2).map(|pair| pair[1] - pair[0]).enumerate();
    let (mut reversals, mut last) = (0, (0, 0.0));
    for (node, step) in steps.filter(|(_, step)| step.abs() > SWING * (most - least)) {
        reversals =
            if node - last.0 > CLOSE { 0 } else { reversals + usize::from(step * last.1 < 0.0) };
        if reversals == REVERSALS {
            return true;
        }
        last = (node, step);
    }
    false
}

#[cfg(test)]
mod tests {
    use super::zigzags;

    #[test]
    fn a_zigzag_rings_but_neither_switches_nor_a_resolved_wave_do() {
        let sampled = |f: fn(f64) -> f64| (0..60).map(|k| f(f64::from(k))).collect::<Vec<_>>();
        assert!(zigzags(&sampled(|k| k % 2.0)));
        assert!(!zigzags(&sampled(|k| (k / 6.0).floor() % 2.0)));
        assert!(!zigzags(&sampled(|k| (0.4 * k).sin())));
    }
}
