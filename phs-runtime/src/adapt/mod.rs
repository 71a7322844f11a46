//! The adaptive loop: solve, check, refine.

mod angles;
mod attempt;
mod by_rule;
mod check;
mod crossings;
mod idle;
mod job;
mod limits;
mod nlp;
mod recovery;
mod redundancy;
mod scheme;
mod settle;
mod staged;
mod steadiness;

use std::ops::ControlFlow::{self, Break, Continue};
use std::time::Instant;

use crate::error::{Error, Status};
use crate::model::Model;
use crate::options::{Directions, Method, Options};
use crate::setup::Setup;
use crate::solution::{Solution, assemble};
use attempt::Attempt;
use check::Checked;
use job::Job;
pub(crate) use job::interrupted;
use limits::Trend;
pub(crate) use nlp::nlp_settings;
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

#[derive(Clone)]
struct Ending {
    status: Status,
    message: String,
    checked: Checked,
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

/// Solves a problem to the tolerance.
pub fn solve(model: &dyn Model, options: &Options) -> Result<Solution, Error> {
    let started = Instant::now();
    options.check()?;
    let setup = Setup::new(model)?;
    let (mut job, attempt) = attempt::begin(model, &setup, options, started)?;
    let planner: &mut dyn Planner = match finds_arcs(options) {
        true => &mut staged::Staged::default(),
        false => &mut by_rule::ByRule::default(),
    };
    let mut ending = adapt(&mut job, attempt, planner)?;
    if ending.status != Status::Converged {
        ending = match planner.fallback(&job) {
            Some(passed) => Ending::converged(&job, passed),
            None => ending.with_best_answer(&mut job),
        };
    }
    if ending.status == Status::Converged {
        crossings::qualify(&mut job, &mut ending);
    }
    let solution = finish(job, ending);
    if solution.status == Status::Converged {
        Ok(solution)
    } else {
        Err(Error::NotConverged(Box::new(solution)))
    }
}

/// Other rules know nothing of junctions and spans, and might remove them.
fn finds_arcs(options: &Options) -> bool {
    !options.paper && options.method == Method::Phs && options.custom_rule.is_none()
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
        let interruption = job.announce().map(|status| (status, job.interruption(status)));
        let next = match &mut outcome {
            Ok(checked) => planner.next(job, checked)?,
            Err(failure) => recovery.next(job, planner, attempt, failure)?,
        };
        attempt = match next {
            Break(ending) => return Ok(ending),
            Continue(attempt) => attempt,
        };
        match (interruption, trend.limit(job, &attempt), outcome) {
            (None, None, _) => {}
            (Some((status, message)), _, Err(failure)) => {
                return Ok(Ending { status, message, ..failure.ending });
            }
            (None, Some(_), Err(failure)) => {
                return Ok(recovery.most_telling(&failure).ending.clone());
            }
            (Some((status, reason)), _, Ok(checked)) | (_, Some((status, reason)), Ok(checked)) => {
                let message = format!("{reason}; {}", checked.worst(job));
                return Ok(Ending { status, message, checked });
            }
        }
    }
}

fn finish(job: Job<'_>, ending: Ending) -> Solution {
    let (setup, evaluator, max_error) = (job.setup, job.evaluator(), ending.checked.max_error());
    let Checked { mut answer, errors, .. } = ending.checked;
    let phases = std::mem::take(&mut answer.phases).into_iter().zip(errors).enumerate();
    let settled = |index: usize| match job.options.directions {
        Directions::Auto => job.simulation[index].0,
        _ => Directions::Auto,
    };
    Solution {
        problem: setup.description.name.to_owned(),
        status: ending.status,
        message: ending.message,
        objective: assemble::sign(setup) * answer.cost,
        max_error,
        tolerance: job.options.tolerance,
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
        seconds: job.started.elapsed().as_secs_f64(),
    }
}

impl Ending {
    fn converged(job: &Job<'_>, checked: Checked) -> Self {
        let message = format!("every interval meets the tolerance of {:e}", job.options.tolerance);
        Self { status: Status::Converged, message, checked }
    }

    /// A failure after a fair answer means something else than one with none: the problem is then at
    /// worst just out of reach, and a looser tolerance may do.
    fn with_best_answer(mut self, job: &mut Job<'_>) -> Self {
        let last_error = self.checked.max_error();
        if let Some((mesh, best)) = job.best.take().filter(|best| best.1.max_error() < last_error) {
            self.message += &format!(
                ". Mesh {mesh} came nearer, with an objective of {} and an error of {:.1e}",
                crate::transcription::short(assemble::sign(job.setup) * best.answer.cost),
                best.max_error()
            );
            if !job.options.paper && self.status != Status::Unbounded {
                self.message += ", and is the answer given";
                self.checked = best;
                if self.status == Status::Infeasible {
                    self.status = Status::Stalled;
                }
            }
        }
        self.message.extend(job.crossing.take().map(|jump| format!(". Note that {jump}")));
        self
    }
}
