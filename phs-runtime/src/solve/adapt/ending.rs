//! The answer that a solve ends with, and why.

use super::{Checked, Job};
use crate::estimate::Directions;
use crate::nlp::Status;
use crate::solution::{Solution, assemble};
use crate::solve::parts::Safeguard;
use crate::solve::verdict::{Cause, Nearer, Stop, Verdict};

#[derive(Clone)]
pub(super) struct Ending {
    pub verdict: Verdict,
    pub checked: Checked,
}

impl Ending {
    pub fn new(cause: Cause, checked: Checked) -> Self {
        Self { verdict: cause.into(), checked }
    }

    pub fn converged(job: &Job<'_>, checked: Checked) -> Self {
        Self::new(Cause::Converged { tolerance: job.parts.tolerance }, checked)
    }

    pub fn stopped(job: &Job<'_>, stop: Stop, checked: Checked) -> Self {
        Self::new(Cause::Stopped { stop, worst: checked.worst(job.setup) }, checked)
    }

    pub fn status(&self) -> Status {
        self.verdict.status()
    }

    /// A failure after a fair answer means something else than one with none: a looser tolerance may do.
    pub fn with_best_answer(mut self, job: &mut Job<'_>) -> Self {
        let last_error = self.checked.max_error();
        if let Some((mesh, best)) = job.best.take().filter(|best| best.1.max_error() < last_error) {
            let is_given =
                job.parts.has(Safeguard::BestAnswer) && self.status() != Status::Unbounded;
            let (objective, error) = (job.setup.sign() * best.answer.cost, best.max_error());
            self.verdict.nearer = Some(Nearer { mesh, objective, error, is_given });
            if is_given {
                self.checked = best;
            }
        }
        self.verdict.crossing = job.crossing.take();
        self
    }

    pub fn into_solution(self, job: Job<'_>) -> Solution {
        let (setup, evaluator, max_error) = (job.setup, job.evaluator(), self.checked.max_error());
        let Checked { mut answer, errors, .. } = self.checked;
        let phases = std::mem::take(&mut answer.phases).into_iter().zip(errors).enumerate();
        let settled = |index: usize| match job.parts.directions {
            Directions::Auto => job.simulation[index].0,
            _ => Directions::Auto,
        };
        Solution {
            problem: setup.description.name.to_owned(),
            status: self.verdict.status(),
            message: self.verdict.to_string(),
            objective: setup.sign() * answer.cost,
            max_error,
            tolerance: job.parts.tolerance,
            data: assemble::data(setup, evaluator, &answer, max_error.is_finite()),
            unknowns: assemble::unknowns(setup, &answer),
            multipliers: assemble::multipliers(setup, &answer),
            phases: phases
                .map(|(index, (phase, errors))| {
                    assemble::phase(setup, evaluator, index, phase, errors, settled(index))
                })
                .collect(),
            model: Some(job.model.clone_model().into()),
            notes: job.notes,
            history: job.history,
            seconds: job.parts.watch.started.elapsed().as_secs_f64(),
        }
    }
}
