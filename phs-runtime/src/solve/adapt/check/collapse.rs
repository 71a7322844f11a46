//! A phase that the optimum has shrunk to nothing, which is seldom what was meant.

use super::Checked;
use crate::model::{End, Slot};
use crate::solve::adapt::Job;
use crate::solve::verdict::Note;
use crate::transcription::Scales;

/// The solver meets a bound of zero to well within this share of a scale.
const NOTHING: f64 = 1e-6;

/// `guessed` are the first scales, since later ones shrink with the phase.
pub(in crate::solve::adapt) fn note_collapses(
    job: &mut Job<'_>,
    checked: &Checked,
    guessed: &Scales,
) {
    let setup = job.setup;
    for (phase, answer) in checked.answer.phases.iter().enumerate() {
        let (grid, states) = (&answer.trajectory.grid, &answer.trajectory.states);
        let scales = &guessed.of[setup.numbering.along(phase)];
        // A phase of microseconds is short too, but something happens in it.
        let is_still = |index: usize| {
            let first = states.node(0)[index];
            states.column(index).all(|value| (value - first).abs() <= NOTHING * scales[index])
        };
        if grid.end - grid.start > NOTHING * guessed.durations[phase]
            || !(0..states.width).all(is_still)
        {
            continue;
        }
        let ends = [End::Start, End::End].map(|end| Slot::Time { phase, end });
        let is_free = |&slot: &Slot| setup.limits[setup.numbering.slot(slot)].fixed().is_none();
        let free: Vec<_> =
            ends.into_iter().filter(is_free).map(|slot| setup.slot_name(slot)).collect();
        if !free.is_empty() {
            job.note(Note::NoDuration { free });
        }
    }
}
