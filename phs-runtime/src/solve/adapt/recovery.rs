//! What to try when an NLP fails, and what to conclude when nothing is left.

use std::ops::ControlFlow::{Break, Continue};

use super::attempt::{MILD, Origin, STRONG};
use super::job::Job;
use super::{Attempt, Checked, Ending, Failure, Next, Planner};
use crate::nlp::Status;
use crate::solution::Error;
use crate::solve::parts::Safeguard;
use crate::solve::verdict::Cause;
use crate::start;
use crate::trajectory::Plan;

/// A phase of this share of its scale has collapsed.
const NO_DURATION: f64 = 1e-6;

/// A way to start afresh.
#[derive(Clone, Copy, PartialEq)]
enum Restart {
    /// With each free duration so many times longer. Too short a guess is the commonest reason for a
    /// solver to find no way to the end conditions.
    Stretch(f64),
    /// With the time that the states need to reach their ends at the guessed rates.
    Lengthen,
    /// On a finer mesh with every control of low degree, and off the zeros of the guess.
    Finer,
    /// From a simulation, with the controls at this share of their ranges if they are not guessed.
    Fly(f64),
}

/// The cheap and likely ones come first. A stretch serves for a decade or two of durations.
const RESTARTS: [Restart; 8] = [
    Restart::Lengthen,
    Restart::Stretch(10.0),
    Restart::Fly(MILD),
    Restart::Fly(STRONG),
    Restart::Finer,
    Restart::Stretch(300.0),
    Restart::Finer,
    Restart::Stretch(2e4),
];
/// A duration that is too short by less than this factor is left to the fixed stretches.
const FAR_TOO_SHORT: f64 = 100.0;
/// A mesh with more intervals than this is not made finer merely because its NLP failed.
const FINE_ENOUGH: usize = 80;
/// Each knot leaves about an even chance that another node is caught on the same jump. An answer
/// that rests on a jump is caught on any mesh.
const MAX_SNAGS: usize = 6;

#[derive(Default)]
pub(super) struct Recovery {
    restarts: usize,
    /// The NLPs that were caught on a jump, since the last answer.
    snags: usize,
    /// The failure that says most about the problem, since the last answer.
    telling: Option<Failure>,
    /// Whether the attempt under way puts `telling` to the test.
    is_confirming: bool,
}

impl Recovery {
    /// An answer ends a run of failures.
    pub fn forget(&mut self) {
        (self.telling, self.is_confirming, self.snags) = (None, false, 0);
    }

    pub fn next(
        &mut self,
        job: &mut Job<'_>,
        planner: &mut dyn Planner,
        attempt: Attempt,
        failure: &Failure,
    ) -> Result<Next, Error> {
        if failure.last {
            return Ok(Break(failure.ending.clone()));
        }
        if attempt.tentative
            && let Some(next) = planner.failed(job, failure)?
        {
            return Ok(next);
        }
        if self.is_confirming {
            return Ok(self.conclude(job, failure));
        }
        self.telling = Some(self.most_telling(failure).clone());
        if self.snags < MAX_SNAGS
            && job.parts.has(Safeguard::FreeSnags)
            && !attempt.tentative
            && matches!(failure.ending.status(), Status::Stalled | Status::Limit)
            && let Some(freed) = job.without_snags(&attempt, &failure.ending.checked.answer)
        {
            self.snags += 1;
            return Ok(Continue(freed));
        }
        job.damp_decays(&failure.ending.checked.answer);
        let released: Vec<Plan> = attempt.guess.plans().into_iter().map(Plan::released).collect();
        if attempt.start.barrier().is_some() {
            let plans = if attempt.tentative { released } else { attempt.guess.plans() };
            let guess = attempt.guess.resampled(job.setup, &job.conform(&plans, None));
            return Ok(Continue(Attempt::cold(guess, attempt.scales)));
        }
        while let Some(&restart) = RESTARTS.get(self.restarts) {
            self.restarts += 1;
            if let Some(attempt) = self.restart(job, restart, &released) {
                job.scales = attempt.scales.clone();
                return Ok(Continue(attempt));
            }
        }
        Ok(self.confirm(job, failure))
    }

    /// `None` if it would change nothing, or the guess is not finite there.
    fn restart(&self, job: &mut Job<'_>, restart: Restart, plans: &[Plan]) -> Option<Attempt> {
        job.origin = Origin::Lines;
        match restart {
            Restart::Lengthen => {
                let guess = job.fresh_attempt(plans, None).ok()?.guess;
                let factor = start::time_needed(job.setup, job.evaluator(), &guess);
                (factor > FAR_TOO_SHORT)
                    .then(|| self.restart(job, Restart::Stretch(factor), plans))?
            }
            Restart::Stretch(factor) => {
                let is_free =
                    |phase| job.setup.limits[job.setup.numbering.times(phase)[1]].fixed().is_none();
                (0..plans.len()).find(|&phase| is_free(phase))?;
                job.origin = Origin::Stretch(factor);
                job.own_attempt(plans).ok()
            }
            Restart::Finer => {
                job.shape_all();
                let mut attempt = job.fresh_attempt(&finer(plans), Some(1.0)).ok()?;
                start::nudge(job.setup, &attempt.scales, self.restarts, &mut attempt.guess);
                Some(attempt)
            }
            Restart::Fly(level) => {
                if level != MILD
                    && !start::has_open_controls(&job.fresh_attempt(plans, None).ok()?.guess)
                {
                    return None;
                }
                job.origin = Origin::Flight(level);
                job.own_attempt(plans).ok()
            }
        }
    }

    /// A coarse mesh can make a feasible problem look infeasible, so that verdict has to outlast a
    /// finer one.
    fn confirm(&mut self, job: &Job<'_>, failure: &Failure) -> Next {
        let Ending { verdict, checked } = &self.most_telling(failure).ending;
        let plans: Vec<Plan> = checked.answer.plans().into_iter().map(Plan::released).collect();
        let finer = finer(&plans);
        if verdict.status() != Status::Infeasible
            || finer == plans
            || !job.parts.has(Safeguard::ConfirmInfeasible)
        {
            return Break(self.most_telling(failure).ending.clone());
        }
        let guess = checked.answer.resampled(job.setup, &job.conform(&finer, None));
        let attempt = Attempt::cold(guess, checked.scales.clone());
        self.is_confirming = true;
        Continue(attempt)
    }

    /// A violation that shrinks with the intervals is the mesh's.
    fn conclude(&mut self, job: &Job<'_>, finer: &Failure) -> Next {
        let coarse = self.most_telling(finer);
        // A solver that has not come to rest shows nothing by a smaller violation.
        if finer.violation > 0.5 * coarse.violation || finer.ending.status() != Status::Infeasible {
            return Break(coarse.ending.clone());
        }
        self.telling = Some(finer.clone());
        match self.confirm(job, finer) {
            Break(ending) if ending.status() == Status::Infeasible => {
                let cause = Cause::Unconfirmed(Box::new(ending.verdict.cause));
                Break(Ending::new(cause, ending.checked))
            }
            next => next,
        }
    }

    /// The first failure of a run is the easiest to act on, unless it says nothing.
    pub fn most_telling<'a>(&'a self, failure: &'a Failure) -> &'a Failure {
        let vague = |Failure { ending, .. }: &Failure| match ending.status() {
            Status::Infeasible => has_no_duration(&ending.checked),
            status => matches!(status, Status::Stalled | Status::Limit),
        };
        // A start that has worked shows that the first was merely in a bad place.
        let stands = |earlier: &&Failure| match earlier.ending.status() {
            Status::NotFinite => failure.ending.status() != Status::Unbounded,
            _ => !vague(earlier) || vague(failure),
        };
        self.telling.as_ref().filter(stands).unwrap_or(failure)
    }
}

fn finer(plans: &[Plan]) -> Vec<Plan> {
    plans.iter().map(|plan| plan.halved(|_| plan.mesh.intervals() < FINE_ENOUGH)).collect()
}

/// With no time to act in, an iterate cannot show which limits are too tight.
fn has_no_duration(Checked { answer, scales, .. }: &Checked) -> bool {
    let mut phases = answer.phases.iter().zip(&scales.durations);
    phases.all(|(phase, scale)| {
        phase.trajectory.grid.end - phase.trajectory.grid.start < NO_DURATION * scale
    })
}
