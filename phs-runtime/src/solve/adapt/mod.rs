//! The adaptive loop: solve, check, refine.

mod attempt;
mod by_rule;
mod check;
mod ending;
mod job;
mod limits;
mod nlp;
mod recovery;
mod scheme;
mod snag;
mod staged;

use std::ops::ControlFlow::{self, Break, Continue};

use super::parts::{Parts, Planning};
use super::verdict::{Cause, Stop};
use crate::model::{Model, Setup};
use crate::nlp::Status;
use crate::solution::{Error, Solution};
use attempt::Attempt;
pub(super) use attempt::first_meshes;
use check::Checked;
use ending::Ending;
use job::Job;
use limits::Trend;
use recovery::Recovery;

/// An answer with an error above this may be an artefact of its mesh, and is no guess to go on from.
const TRUSTED_ERROR: f64 = 0.5;

/// An NLP that did not converge.
#[derive(Clone)]
struct Failure {
    ending: Ending,
    /// Of the constraint that is furthest from being met, scaled.
    violation: f64,
    /// Whether the solve must stop here.
    last: bool,
}

type Next = ControlFlow<Ending, Attempt>;

/// Decides whether to stop, or what to solve next.
trait Planner {
    fn next(&mut self, job: &mut Job<'_>, checked: &mut Checked) -> Result<Next, Error>;

    /// What to go back to when a tentative attempt has failed.
    fn failed(&mut self, _: &mut Job<'_>, _: &Failure) -> Result<Option<Next>, Error> {
        Ok(None)
    }

    /// An earlier answer that met the tolerance, for when there is no room to improve on it.
    fn fallback(&mut self, _: &Job<'_>) -> Option<Checked> {
        None
    }
}

/// The solution, however the solve ends. It is an error only if it cannot begin or go on.
pub(super) fn solve(model: &dyn Model, parts: &Parts<'_>) -> Result<Solution, Error> {
    let setup = Setup::new(model)?;
    let (mut job, attempt) = attempt::begin(model, &setup, parts)?;
    let planner: &mut dyn Planner = match &parts.planning {
        Planning::Staged => &mut staged::Staged::default(),
        Planning::ByRule(rule) => &mut by_rule::ByRule::new(rule.as_ref()),
    };
    let guessed = attempt.scales.clone();
    let mut ending = adapt(&mut job, attempt, planner)?;
    if ending.status() != Status::Converged {
        ending = match planner.fallback(&job) {
            Some(passed) => Ending::converged(&job, passed),
            None => ending.with_best_answer(&mut job),
        };
    }
    if ending.status() == Status::Converged {
        check::note_collapses(&mut job, &ending.checked, &guessed);
        check::qualify(&mut job, &mut ending);
    }
    Ok(ending.into_solution(job))
}

/// Haman and Rao's Algorithm 1.
fn adapt(
    job: &mut Job<'_>,
    mut attempt: Attempt,
    planner: &mut dyn Planner,
) -> Result<Ending, Error> {
    let (mut recovery, mut trend) = (Recovery::default(), Trend::default());
    loop {
        let mut outcome = match job.solve(&attempt) {
            Ok((answer, scales, nlp)) => Ok(job.check(answer, scales, &nlp)?),
            Err(failure) => Err(failure),
        };
        if let Ok(checked) = &outcome {
            job.remember(checked, attempt.tentative);
            recovery.forget();
        }
        if !attempt.tentative {
            trend.extend(job.history.last());
        }
        let interruption = job.announce();
        let next = match &mut outcome {
            Ok(checked) => planner.next(job, checked)?,
            Err(failure) => recovery.next(job, planner, attempt, failure)?,
        };
        attempt = match next {
            Break(ending) => return Ok(ending),
            Continue(attempt) => attempt,
        };
        let Some(stop) = interruption.map(Stop::Interrupted).or(trend.limit(job, &attempt)) else {
            continue;
        };
        return Ok(match (outcome, stop) {
            (Ok(checked), _) => Ending::stopped(job, stop, checked),
            (Err(failure), Stop::Interrupted(why)) => {
                Ending::new(Cause::Interrupted(why), failure.ending.checked)
            }
            (Err(failure), _) => {
                recovery.most_telling(&failure).ending.clone().cut_short(job, stop)
            }
        });
    }
}
