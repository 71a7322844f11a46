//! The adaptive loop: solve, check, refine.

mod job;
mod planner;
mod recovery;

use std::ops::ControlFlow;
use std::time::Instant;

use crate::answer::{Answer, Plan};
use crate::error::{Error, Status};
use crate::mesh::Mesh;
use crate::model::Model;
use crate::options::Options;
use crate::scaling::Scales;
use crate::setup::Setup;
use crate::solution::{Solution, assemble};
use crate::start;
use crate::transcription::short;
use job::Job;
use recovery::Recovery;

/// An answer with an error above this may be an artefact of its mesh, and is no guess to go on from.
const TRUSTED_ERROR: f64 = 0.5;
/// Refinements that may pass without a new lowest error.
const PATIENCE: usize = 12;

/// An NLP to solve.
struct Attempt {
    guess: Answer,
    /// Whether the guess is the problem's own, rather than an answer.
    fresh: bool,
    warm_barrier: Option<f64>,
    /// Whether the planner has something to go back to if this fails.
    tentative: bool,
}

/// An answer with the error of each interval of each phase.
#[derive(Clone)]
struct Checked {
    answer: Answer,
    errors: Vec<Vec<f64>>,
    weights: Vec<Vec<f64>>,
}

/// An NLP that did not converge.
struct Failure {
    status: Status,
    message: String,
    /// Whether the solve must stop here.
    last: bool,
    checked: Box<Checked>,
}

struct Ending {
    status: Status,
    message: String,
    checked: Checked,
}

/// Decides, from a checked answer, whether to stop or what to solve next.
trait Planner {
    fn next(
        &mut self,
        job: &mut Job<'_>,
        checked: &Checked,
    ) -> Result<ControlFlow<Ending, Attempt>, Error>;
}

/// Solves a problem to the tolerance.
pub fn solve(model: &dyn Model, options: &Options) -> Result<Solution, Error> {
    let started = Instant::now();
    options.check()?;
    let setup = Setup::new(model)?;
    let (mut job, attempt) = begin(model, &setup, options, started)?;
    let ending = adapt(&mut job, attempt, &mut planner::ByRule::default())?;
    let solution = finish(job, ending);
    if solution.status == Status::Converged {
        Ok(solution)
    } else {
        Err(Error::NotConverged(Box::new(solution)))
    }
}

/// Haman and Rao's Algorithm 1.
fn adapt(
    job: &mut Job<'_>,
    mut attempt: Attempt,
    planner: &mut dyn Planner,
) -> Result<Ending, Error> {
    let mut recovery = Recovery::default();
    loop {
        let outcome = match job.solve(&attempt) {
            Ok(answer) => Ok(job.check(answer)?),
            Err(failure) => Err(failure),
        };
        let interruption = job.announce();
        let (step, checked) = match outcome {
            Ok(checked) => (planner.next(job, &checked)?, Some(checked)),
            Err(failure) if failure.last => return Ok(failure.into()),
            Err(failure) => match recovery.after(job, attempt, failure) {
                Ok(next) => (ControlFlow::Continue(next), None),
                Err(failure) => return Ok(failure.into()),
            },
        };
        attempt = match step {
            ControlFlow::Break(ending) => return Ok(ending),
            ControlFlow::Continue(next) => next,
        };
        let failure = recovery.take();
        if let Some((status, reason)) =
            interruption.map(|s| (s, job.interruption(s))).or_else(|| limit(job, &attempt))
        {
            return Ok(match (checked, failure) {
                (Some(checked), _) => {
                    Ending { status, message: format!("{reason}; {}", checked.worst(job)), checked }
                }
                (None, Some(failure)) if interruption.is_none() => failure.into(),
                (None, _) => {
                    Ending { status, message: reason, checked: Checked::unchecked(attempt.guess) }
                }
            });
        }
        recovery.put_back(failure);
    }
}

/// Why `next` may not be solved.
fn limit(job: &Job<'_>, next: &Attempt) -> Option<(Status, String)> {
    let (options, points) = (job.options, next.guess.points());
    let errors: Vec<f64> = job.history.iter().map(|record| record.max_error).collect();
    let least = |errors: &[f64]| errors.iter().copied().fold(f64::INFINITY, f64::min);
    let (earlier, lately) = errors.split_at(errors.len().saturating_sub(PATIENCE));
    if job.history.len() > options.max_refinements {
        Some((
            Status::Limit,
            format!("the limit of {} refinements was reached", options.max_refinements),
        ))
    } else if points > options.max_points {
        Some((
            Status::Limit,
            format!("the next mesh has {points} points, past the limit of {}", options.max_points),
        ))
    } else if !earlier.is_empty()
        && least(lately) >= least(earlier)
        && least(earlier) > options.tolerance
    {
        Some((Status::Stalled, format!("the error has not fallen in {PATIENCE} refinements")))
    } else {
        None
    }
}

fn begin<'a>(
    model: &'a dyn Model,
    setup: &'a Setup,
    options: &'a Options,
    started: Instant,
) -> Result<(Job<'a>, Attempt), Error> {
    let (evaluator, clamped) = (setup.evaluator(model), !options.paper);
    let given = first_meshes(setup, options)?;
    let plans: Vec<Plan> = given.into_iter().map(Plan::plain).collect();
    let own = start::guessed(setup, evaluator, &options.guess, &plans, clamped)?;
    let scales = Scales::of_guess(setup, evaluator, &own);
    let attempt = match &options.guess.solution {
        None => Attempt { guess: own, fresh: true, warm_barrier: None, tentative: false },
        Some(solution) => {
            let mut guess = start::from_solution(setup, solution, false, clamped)?;
            start::overlay(setup, evaluator, &options.guess, &mut guess)?;
            if !options.meshes.is_empty() {
                guess = guess.resampled(setup, &plans);
            }
            let warm_barrier = solution.max_error.is_finite().then_some(1e-6);
            Attempt { guess, fresh: false, warm_barrier, tentative: false }
        }
    };
    Ok((Job::new(model, setup, options, started, scales), attempt))
}

fn first_meshes(setup: &Setup, options: &Options) -> Result<Vec<Mesh>, Error> {
    let (phases, order) = (setup.description.phases.len(), options.point_range().0);
    let points = match &options.meshes[..] {
        [] => phases * options.intervals * order,
        meshes => meshes.iter().cycle().take(phases).map(Mesh::points).sum(),
    };
    if points > options.max_points {
        return Err(Error::input(format!(
            "the first mesh has {points} points, past the limit of {}",
            options.max_points
        )));
    }
    match &options.meshes[..] {
        [] => Ok(vec![Mesh::uniform(options.intervals, order)?; phases]),
        [mesh] => Ok(vec![mesh.clone(); phases]),
        meshes if meshes.len() == phases => Ok(meshes.to_vec()),
        meshes => Err(Error::input(format!(
            "{} first meshes were given for {phases} phases",
            meshes.len()
        ))),
    }
}

fn finish(job: Job<'_>, ending: Ending) -> Solution {
    let (setup, evaluator, max_error) = (job.setup, job.evaluator(), ending.checked.max_error());
    let Checked { mut answer, errors, .. } = ending.checked;
    let phases = std::mem::take(&mut answer.phases).into_iter().zip(errors).enumerate();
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
            .map(|(index, (phase, errors))| assemble::phase(setup, evaluator, index, phase, errors))
            .collect(),
        model: Some(job.model.clone_model().into()),
        notes: job.notes,
        history: job.history,
        seconds: job.started.elapsed().as_secs_f64(),
    }
}

impl Job<'_> {
    /// Starts from the problem's own guess.
    fn fresh_attempt(&self, plans: &[Plan]) -> Result<Attempt, Error> {
        let guess = start::guessed(
            self.setup,
            self.evaluator(),
            &self.options.guess,
            plans,
            !self.options.paper,
        )?;
        Ok(Attempt { guess, fresh: true, warm_barrier: None, tentative: false })
    }

    /// Goes on from an answer, as far as its error lets it be trusted.
    fn attempt_after(&self, checked: &Checked, plans: &[Plan]) -> Result<Attempt, Error> {
        let error = checked.max_error();
        if error > TRUSTED_ERROR && !self.options.paper && self.options.guess.solution.is_none() {
            return self.fresh_attempt(plans);
        }
        let guess = checked.answer.resampled(self.setup, plans);
        Ok(Attempt {
            guess,
            fresh: false,
            warm_barrier: Some((0.1 * error).clamp(1e-8, 1e-3)),
            tentative: false,
        })
    }
}

impl Checked {
    fn unchecked(answer: Answer) -> Self {
        let intervals = answer.phases.iter().map(|phase| phase.trajectory.grid.mesh.intervals());
        let errors: Vec<_> = intervals.map(|count| vec![f64::INFINITY; count]).collect();
        Self { weights: vec![Vec::new(); errors.len()], errors, answer }
    }

    fn max_error(&self) -> f64 {
        self.errors.iter().flatten().copied().fold(0.0, f64::max)
    }

    /// Where the error is largest.
    fn worst(&self, job: &Job<'_>) -> String {
        let places = self.errors.iter().enumerate().flat_map(|(phase, errors)| {
            errors.iter().enumerate().map(move |(k, &e)| (e, phase, k))
        });
        let (error, phase, k) = places.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        let grid = &self.answer.phases[phase].trajectory.grid;
        let time = job.setup.qualified(phase, job.setup.description.phases[phase].time);
        let (from, to) = (short(grid.knot_time(k)), short(grid.knot_time(k + 1)));
        format!("the largest error is {error:.1e}, between {time} = {from} and {to}")
    }
}

impl Ending {
    fn converged(job: &Job<'_>, checked: Checked) -> Self {
        let message = format!("every interval meets the tolerance of {:e}", job.options.tolerance);
        Self { status: Status::Converged, message, checked }
    }
}

impl From<Failure> for Ending {
    fn from(failure: Failure) -> Self {
        Self { status: failure.status, message: failure.message, checked: *failure.checked }
    }
}
