//! The problem's own guess, with the user's over it.

use super::curves::{Curves, check_curve_names};
use super::slots::Slots;
use super::{Guess, GuessError, slots};
use crate::model::{Evaluator, Setup};
use crate::trajectory::{Answer, Plan, Reading, Trajectory};

/// A rate that would take this many times longer than the guess is zero but for rounding.
const ROUNDED_RATE: f64 = 1e12;

/// The problem's own guess on `plans`, with the curves and values of `guess` over it.
///
/// A second try has a `stretch`. Its free durations are that many times longer, and a state whose
/// rate depends on no state, such as a mass, follows that rate.
pub(crate) fn guessed(
    setup: &Setup,
    evaluator: Evaluator<'_>,
    guess: &Guess,
    plans: &[Plan],
    reading: Reading,
    stretch: Option<f64>,
) -> Result<Answer, GuessError> {
    check_curve_names(setup, guess)?;
    let curves: Vec<_> =
        (0..plans.len()).map(|phase| Curves::new(setup, evaluator, guess, phase)).collect();
    let mut slots = Slots::new(setup, evaluator, guess)?;
    slots.settle_times();
    slots.reach_past_anchors();
    stretch.inspect(|&factor| slots.stretch(factor));
    let mut drifts = Vec::new();
    for (phase, curves) in curves.iter().enumerate() {
        let span = slots.span(phase);
        drifts.push(if stretch.is_some() { curves.drifts(span)? } else { Vec::new() });
        for (end, time) in span.into_iter().enumerate() {
            let states = curves
                .at(time, span)?
                .into_iter()
                .take(setup.description.phases[phase].states.len());
            for (state, value) in states.enumerate() {
                slots.suggest(setup.numbering.state_ends(phase, state)[end], value);
            }
        }
    }
    let mut answer = Answer::zeros(setup, plans, slots.settle_rest(&drifts), reading);
    for (index, phase) in answer.phases.iter_mut().enumerate() {
        let Trajectory { grid, states, controls, .. } = &mut phase.trajectory;
        let ends = |state| setup.numbering.state_ends(index, state).map(|slot| answer.values[slot]);
        let lines: Vec<_> = (0..states.width).map(ends).collect();
        for (node, place) in grid.places().enumerate() {
            let given = curves[index].at(grid.time(place), [grid.start, grid.end])?;
            let outs = states.node_mut(node).iter_mut().chain(controls.node_mut(node));
            let fraction = grid.fraction(place);
            for (column, ((out, given), limit)) in
                outs.zip(given).zip(setup.along(index)).enumerate()
            {
                let line =
                    lines.get(column).map_or(0.0, |[start, end]| start + (end - start) * fraction);
                *out = limit.clamp(given.unwrap_or(line));
            }
        }
    }
    answer.take_readouts(setup);
    Ok(answer)
}

/// How many times its duration a guess would need for the slowest state to reach a fixed end.
pub(crate) fn time_needed(setup: &Setup, evaluator: Evaluator<'_>, guess: &Answer) -> f64 {
    let mut most = 0.0_f64;
    for (index, phase) in guess.phases.iter().enumerate() {
        let (trajectory, p) = (&phase.trajectory, &setup.description.phases[index]);
        let (rates, grid) = (trajectory.node_outputs(evaluator, &p.point), &trajectory.grid);
        for state in 0..p.states.len() {
            let [start, end] =
                setup.numbering.state_ends(index, state).map(|slot| guess.values[slot]);
            let factor = (end - start).abs() / (rates.largest(state) * (grid.end - grid.start));
            most = most.max(if factor < ROUNDED_RATE { factor } else { 0.0 });
        }
    }
    most
}

/// Puts the curves and values of `guess` over an earlier answer.
pub(crate) fn overlay(
    setup: &Setup,
    evaluator: Evaluator<'_>,
    guess: &Guess,
    answer: &mut Answer,
) -> Result<(), GuessError> {
    check_curve_names(setup, guess)?;
    for (slot, value) in slots::named_values(setup, guess)? {
        answer.values[slot] = value;
    }
    // The data may have moved the bounds since.
    answer
        .values
        .iter_mut()
        .zip(&setup.limits)
        .for_each(|(value, limit)| *value = limit.clamp(*value));
    for (index, phase) in answer.phases.iter_mut().enumerate() {
        let Trajectory { grid, states, controls, .. } = &mut phase.trajectory;
        [grid.start, grid.end] = setup.numbering.times(index).map(|time| answer.values[time]);
        let curves = Curves::new(setup, evaluator, guess, index);
        for (node, time) in grid.times().enumerate().filter(|_| !guess.curves.is_empty()) {
            let outs = states.node_mut(node).iter_mut().chain(controls.node_mut(node));
            for ((out, value), given) in
                outs.zip(curves.at(time, [grid.start, grid.end])?).zip(&curves.given)
            {
                *out = given.and(value).unwrap_or(*out);
            }
        }
    }
    Ok(())
}
