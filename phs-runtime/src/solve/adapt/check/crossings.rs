//! What an answer is worth when the model jumps at a place that depends on it.
//!
//! The costates should jump there, but no derivative tells the NLP so. The answer can be flown, and
//! its controls go by wrong costates.

use super::Checked;
use crate::model::is_linear;
use crate::solve::adapt::{Ending, Job};
use crate::solve::verdict::{Cause, Note};
use crate::transcription::Moment;

/// Such a jump, if one is large enough to matter.
pub(in crate::solve::adapt) fn crossing(job: &Job<'_>, checked: &Checked) -> Option<Moment> {
    checked.crossings.iter().enumerate().find_map(|(index, crossing)| {
        let (crossing, grid) = ((*crossing)?, &checked.answer.phases[index].trajectory.grid);
        // The costates are wrong by about this share, and the cost by its square.
        let share = crossing.jump * (grid.end - grid.start) / checked.cost_yardstick;
        (share * share > job.parts.tolerance).then(|| Moment {
            clock: job.setup.qualified(index, job.setup.description.phases[index].time),
            time: crossing.time,
        })
    })
}

/// Of an answer that passed. A control that is not bang-bang follows the costates' sizes, so it is
/// not optimal and the solve has failed. One that is may well be right, and gets a note.
pub(in crate::solve::adapt) fn qualify(job: &mut Job<'_>, ending: &mut Ending) {
    let Some(crossing) = crossing(job, &ending.checked) else { return };
    ending.checked.answer.sensitivities.clear();
    let mut phases = job.setup.description.phases.iter();
    if phases.all(|phase| (0..phase.controls.len()).all(|control| is_linear(phase, control))) {
        job.note(Note::MayNotBeBest { crossing });
    } else {
        ending.verdict = Cause::NotOptimal { crossing }.into();
    }
}
