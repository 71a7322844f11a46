//! The answer that a solve ends with, and why.

use super::{Checked, Job};
use crate::estimate::Directions;
use crate::nlp::Status;
use crate::solution::{Solution, Uncertainty, assemble};
use crate::solve::parts::Safeguard;
use crate::solve::verdict::{Cause, Nearer, Note, Stop, Verdict};
use crate::transcription::Transcription;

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

    /// Of an NLP's failure, after which the loop has stopped. If the error had ceased to fall, more
    /// iterations on that mesh would not help.
    pub fn cut_short(self, job: &Job<'_>, stop: Stop) -> Self {
        if self.status() != Status::Limit || stop.status() != Status::Stalled || job.best.is_none()
        {
            return self;
        }
        Self::new(Cause::Fruitless { stop, last: Box::new(self.verdict.cause) }, self.checked)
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

    /// Of the unknowns, where the answer is a least-squares fit.
    fn uncertainty(&self, job: &mut Job<'_>) -> Option<Uncertainty> {
        let (setup, evaluator, Checked { answer, scales, .. }) =
            (job.setup, job.evaluator(), &self.checked);
        let has_fits = setup.description.phases.iter().any(|phase| !phase.fits.is_empty());
        if self.status() != Status::Converged || !has_fits {
            return None;
        }
        let (mut nlp, iterate) = Transcription::new(setup, evaluator, answer, scales);
        let covariance = match nlp.covariance(setup, evaluator, &iterate.x)? {
            Ok(covariance) => covariance,
            Err(why) => {
                job.note(Note::NoStandardErrors(why));
                return None;
            }
        };
        let uncertainty = Uncertainty::new(setup.description.unknowns, &covariance);
        let open = uncertainty.standard_errors.iter().filter(|(_, error)| error.is_nan());
        let names: Vec<String> = open.map(|(name, _)| name.clone()).collect();
        if !names.is_empty() {
            job.note(Note::Undetermined(names));
        }
        Some(uncertainty)
    }

    pub fn into_solution(self, mut job: Job<'_>) -> Solution {
        let uncertainty = self.uncertainty(&mut job).unwrap_or_default();
        let violations = assemble::violations(job.setup, job.evaluator(), &self.checked.answer);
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
            uncertainty,
            violations,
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
