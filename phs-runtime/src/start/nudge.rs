//! A small, uneven step away from a guess.

use crate::model::{Setup, Slot};
use crate::trajectory::{Answer, Trajectory};
use crate::transcription::Scales;

/// A zero moves by at least this share of its scale, and by up to this much more.
const LEAST_OFFSET: f64 = 0.02;
const OFFSET_SPREAD: f64 = 0.08;
/// Multiples of the golden ratio spread most evenly, and each round starts so many further on.
const GOLDEN: f64 = 0.618_033_988_749_895;
const ROUND_STRIDE: usize = 7;
/// What is guessed moves by only this part of that, since the user may know better.
const GUESSED_PART: f64 = 0.05;

/// Moves a guess off the zeros and symmetries at which derivatives vanish or do not exist. Each
/// `round` moves it differently.
pub(crate) fn nudge(setup: &Setup, scales: &Scales, round: usize, answer: &mut Answer) {
    // An irrational step gives every variable an offset of its own.
    let offset = |number: usize| {
        LEAST_OFFSET + OFFSET_SPREAD * ((number + ROUND_STRIDE * round) as f64 * GOLDEN).fract()
    };
    let moved = |number: usize, value: f64, part: f64| {
        let (limit, step) = (&setup.limits[number], part * offset(number) * scales.of[number]);
        limit.clamp(if value + step < limit.bounds[1] { value + step } else { value - step })
    };
    for (index, phase) in answer.phases.iter_mut().enumerate() {
        let Trajectory { grid, states, controls, .. } = &mut phase.trajectory;
        for (node, place) in grid.places().enumerate() {
            let values = states.node_mut(node).iter_mut().chain(controls.node_mut(node));
            for (value, number) in values.zip(setup.numbering.along(index)) {
                let part = if *value == 0.0 { 1.0 } else { GUESSED_PART };
                *value = moved(number, *value, part * (0.5 + 0.5 * grid.fraction(place)));
            }
        }
    }
    for index in 0..setup.description.unknowns.len() {
        let number = setup.numbering.slot(Slot::Unknown(index));
        answer.values[number] = moved(number, answer.values[number], 1.0);
    }
}
