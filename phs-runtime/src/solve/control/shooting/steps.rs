//! How the time ahead is divided into steps.

use super::flight::{Flight, PLACES, WEIGHTS};
use crate::model::{Evaluator, Phase, Setup};
use crate::trajectory::Trajectory;
use crate::transcription::Scales;

/// The error that a step may have, as a share of each state's scale and of its response to the
/// states. Feedback corrects far more than this, as it must for the model's own error.
const TOLERANCE: f64 = 0.02;
/// The share of its scale by which a state is nudged to see that response.
const NUDGE: f64 = 1e-4;
/// Dynamics that need more steps than this, or more pieces of one, are stiff.
const MOST_STEPS: usize = 100;
const MOST_PIECES: usize = 32;

/// At most `count` steps, but two at least, which grow evenly from `sample` and fill `duration`.
pub(in crate::solve::control) fn growing_steps(
    sample: f64,
    duration: f64,
    count: usize,
) -> Vec<f64> {
    let count = count.min((duration / sample).round() as usize).max(2);
    let growth = 2.0 * (duration / count as f64 - sample) / (count - 1) as f64;
    let later = |k: usize| match growth > 0.0 {
        true => sample + growth * k as f64,
        false => (duration - sample) / (count - 1) as f64,
    };
    [sample].into_iter().chain((1..count).map(later)).collect()
}

/// Cuts each step but the first into as many pieces as the dynamics need along `guess`. `None` if
/// they are stiff.
pub(in crate::solve::control) fn accurate_steps(
    setup: &Setup,
    evaluator: Evaluator<'_>,
    scales: &Scales,
    guess: &Trajectory,
    steps: &[f64],
) -> Option<Vec<f64>> {
    let phase = &setup.description.phases[0];
    let scales = &scales.of[setup.numbering.along(0)][..phase.states.len()];
    let (mut pieces, mut time) = (Vec::new(), guess.grid.start);
    for (index, &step) in steps.iter().enumerate() {
        let is_accurate = |&count: &usize| {
            let length = step / count as f64;
            (0..count).all(|piece| {
                let mut start = vec![0.0; phase.point.inputs];
                guess.inputs(guess.grid.locate(time + length * piece as f64), &mut start);
                is_close(evaluator, phase, scales, &start, length)
            })
        };
        let count = (1..=if index == 0 { 1 } else { MOST_PIECES }).find(is_accurate)?;
        pieces.resize(pieces.len() + count, step / count as f64);
        time += step;
    }
    (pieces.len() <= MOST_STEPS.max(steps.len())).then_some(pieces)
}

/// Whether one step agrees with two of half its length.
fn is_close(
    evaluator: Evaluator<'_>,
    phase: &'static Phase,
    scales: &[f64],
    start: &[f64],
    length: f64,
) -> bool {
    let fly = |start: &[f64], pieces: u32| {
        let (mut flight, mut inputs) = (Flight::new(phase), start.to_vec());
        flight.length = length / f64::from(pieces);
        for _ in 0..pieces {
            flight.start_mut().copy_from_slice(&inputs);
            (0..PLACES.len()).for_each(|point| flight.reach(evaluator, point));
            let states = inputs[..scales.len()].iter_mut();
            states.zip(flight.sums(WEIGHTS)).for_each(|(state, rise)| *state += rise);
            inputs[scales.len() + phase.controls.len()] += flight.length;
        }
        inputs.iter().zip(scales).map(|(state, scale)| state / scale).collect::<Vec<_>>()
    };
    let [whole, halves] = [1, 2].map(|pieces| fly(start, pieces));
    let responds_alike = |state: usize| {
        let mut nudged = start.to_vec();
        nudged[state] += NUDGE * scales[state];
        let response = |pieces: u32, base: &[f64]| -> Vec<f64> {
            fly(&nudged, pieces).iter().zip(base).map(|(to, from)| (to - from) / NUDGE).collect()
        };
        let (coarse, fine) = (response(1, &whole), response(2, &halves));
        let size = fine.iter().fold(1.0_f64, |size, value| size.max(value.abs()));
        coarse.iter().zip(&fine).all(|(a, b)| (a - b).abs() <= TOLERANCE * size)
    };
    whole.iter().zip(&halves).all(|(a, b)| (a - b).abs() <= TOLERANCE)
        && (0..scales.len()).all(responds_alike)
}
