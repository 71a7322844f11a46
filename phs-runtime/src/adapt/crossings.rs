//! What an answer is worth when the model jumps at a place that depends on it.
//!
//! The costates should jump there, but no derivative tells the NLP so. The answer can be flown, and
//! its controls go by wrong costates.

use super::job::Job;
use super::{Checked, Ending};
use crate::error::Status;
use crate::structure::is_linear;
use crate::transcription::short;

/// Names such a jump, if one is large enough to matter.
pub(super) fn describe(job: &Job<'_>, checked: &Checked) -> Option<String> {
    checked.crossings.iter().enumerate().find_map(|(index, crossing)| {
        let (crossing, grid) = ((*crossing)?, &checked.answer.phases[index].trajectory.grid);
        // The costates are wrong by about this share, and the cost by its square.
        let share = crossing.jump * (grid.end - grid.start) / checked.cost_yardstick;
        (share * share > job.options.tolerance).then(|| {
            format!(
                "the model jumps at {} = {}, a place that depends on the answer in a way that no \
                 derivative shows; end a phase there",
                job.setup.qualified(index, job.setup.description.phases[index].time),
                short(crossing.time)
            )
        })
    })
}

/// Of an answer that passed. A control that is not bang-bang follows the costates' sizes, so it is
/// not optimal and the solve has failed. One that is may well be right, and gets a note.
pub(super) fn qualify(job: &mut Job<'_>, ending: &mut Ending) {
    let Some(jump) = describe(job, &ending.checked) else { return };
    let remark = format!("the answer can be flown but may not be the best: {jump}");
    ending.checked.answer.sensitivities.clear();
    let mut phases = job.setup.description.phases.iter();
    if phases.all(|phase| (0..phase.controls.len()).all(|control| is_linear(phase, control))) {
        job.note(remark);
    } else {
        (ending.status, ending.message) = (Status::Stalled, remark);
    }
}
