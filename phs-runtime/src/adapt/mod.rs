//! The adaptive loop: solve, check, refine.

mod angles;
mod by_rule;
mod check;
mod crossings;
mod job;
mod recovery;
mod structured;

use std::ops::ControlFlow;
use std::time::Instant;

use crate::answer::{Answer, Plan};
use crate::error::{Error, Status};
use crate::mesh::Mesh;
use crate::model::Model;
use crate::options::{Method, Options};
use crate::scaling::Scales;
use crate::setup::Setup;
use crate::solution::{MeshRecord, Solution, assemble};
use crate::start;
use crate::transcription::short;
use check::Checked;
use job::Job;
pub(crate) use job::{interrupted, nlp_settings};
use recovery::Recovery;

/// An answer with an error above this may be an artefact of its mesh, and is no guess to go on from.
const TRUSTED_ERROR: f64 = 0.5;
/// Refinements that may pass without a new lowest error.
const PATIENCE: usize = 12;

/// A saved result is known by this note to need the same when it is restarted.
const SMOOTHING_NOTE: &str = "the controls are kept two degrees lower, so that the optimiser cannot profit from the mesh's error";

/// An NLP to solve.
struct Attempt {
    guess: Answer,
    scales: Scales,
    warm_barrier: Option<f64>,
    /// Whether the planner has something to go back to if this fails.
    tentative: bool,
    /// Whether to solve first with the durations no shorter than they are guessed.
    staged: bool,
}

/// An NLP that did not converge.
struct Failure {
    ending: Ending,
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
    fn failed(&mut self, _: &mut Job<'_>) -> Result<Option<Next>, Error> {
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
    let (mut job, attempt) = begin(model, &setup, options, started)?;
    let planner: &mut dyn Planner = match finds_arcs(options) {
        true => &mut structured::Structured::default(),
        false => &mut by_rule::ByRule::default(),
    };
    let mut ending = adapt(&mut job, attempt, planner)?;
    if ending.status != Status::Converged
        && let Some(earlier) = planner.fallback(&job)
    {
        ending = Ending::converged(&job, earlier);
    }
    if ending.status == Status::Converged {
        crossings::qualify(&mut job, &mut ending);
    } else {
        ending.message.extend(better_earlier_mesh(&job.history, ending.checked.max_error()));
        ending.message.extend(job.crossing.take().map(|jump| format!(". Note that {jump}")));
    }
    let solution = finish(job, ending);
    if solution.status == Status::Converged {
        Ok(solution)
    } else {
        Err(Error::NotConverged(Box::new(solution)))
    }
}

/// A failure after a fair answer means something else than one with none: the problem is then at
/// worst just out of reach, and a looser tolerance may do.
fn better_earlier_mesh(history: &[MeshRecord], last_error: f64) -> Option<String> {
    let numbered = history.iter().enumerate();
    let (index, best) = numbered.min_by(|a, b| a.1.max_error.total_cmp(&b.1.max_error))?;
    (best.max_error < TRUSTED_ERROR.min(0.5 * last_error)).then(|| {
        format!(
            ". Mesh {index} came nearer, with an objective of {} and an error of {:.1e}",
            short(best.objective),
            best.max_error
        )
    })
}

/// Other rules know nothing of junctions, and might remove them.
fn finds_arcs(options: &Options) -> bool {
    !options.paper && options.method == Method::Phs && options.custom_rule.is_none()
}

/// Haman and Rao's Algorithm 1.
fn adapt(
    job: &mut Job<'_>,
    mut attempt: Attempt,
    planner: &mut dyn Planner,
) -> Result<Ending, Error> {
    let mut recovery = Recovery::default();
    loop {
        let mut outcome = match job.solve(&attempt) {
            Ok((answer, scales, nlp)) => Ok(job.check(answer, scales, &nlp)?),
            Err(failure) => Err(failure),
        };
        if let Ok(checked) = &outcome {
            job.crossing = crossings::describe(job, checked);
        }
        let interruption = job.announce();
        let next = match &mut outcome {
            Ok(checked) => planner.next(job, checked)?,
            Err(failure) => recovery.next(job, planner, attempt, failure)?,
        };
        attempt = match next {
            ControlFlow::Break(ending) => return Ok(ending),
            ControlFlow::Continue(attempt) => attempt,
        };
        let interruption = interruption.map(|status| (status, job.interruption(status)));
        match (interruption, limit(job, &attempt), outcome) {
            (None, None, _) => {}
            (Some((status, message)), _, Err(failure)) => {
                return Ok(Ending { status, message, ..failure.ending });
            }
            (None, Some(_), Err(failure)) => return Ok(recovery.most_telling(&failure)),
            (Some((status, reason)), _, Ok(checked)) | (_, Some((status, reason)), Ok(checked)) => {
                return Ok(Ending {
                    status,
                    message: format!("{reason}; {}", checked.worst(job)),
                    checked,
                });
            }
        }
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
        // One lucky answer long ago must not end a descent that is under way.
        && least(&lately[PATIENCE / 2..]) >= 0.5 * least(&lately[..PATIENCE / 2])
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
    let own = start::guessed(setup, evaluator, &options.guess, &plans, clamped, None)?;
    let scales = Scales::of_guess(setup, evaluator, &own);
    let attempt = match &options.guess.solution {
        None => Attempt {
            guess: own,
            scales: scales.clone(),
            warm_barrier: None,
            tentative: false,
            staged: false,
        },
        Some(solution) => {
            let mut guess = start::from_solution(
                setup,
                solution,
                finds_arcs(options) && options.meshes.is_empty(),
                clamped,
            )?;
            start::overlay(setup, evaluator, &options.guess, &mut guess)?;
            if !options.meshes.is_empty() {
                guess = guess.resampled(setup, &plans);
            }
            let warm_barrier = solution.max_error.is_finite().then_some(1e-6);
            let tentative = guess.phases.iter().any(|phase| !phase.arcs.is_empty());
            Attempt {
                scales: scales.of_answer(setup, evaluator, &guess),
                guess,
                warm_barrier,
                tentative,
                staged: false,
            }
        }
    };
    let mut job = Job::new(model, setup, options, started, scales);
    if options
        .guess
        .solution
        .as_ref()
        .is_some_and(|earlier| earlier.notes.iter().any(|note| note == SMOOTHING_NOTE))
    {
        job.start_smoothing();
    }
    let guess = attempt.guess.smoothed(job.smooths());
    Ok((job, Attempt { guess, ..attempt }))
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
    /// Keeps the controls from ringing from now on. The published method does no such thing.
    fn start_smoothing(&mut self) {
        if !self.options.paper {
            self.note(SMOOTHING_NOTE.to_owned());
        }
    }

    fn smooths(&self) -> bool {
        self.notes.iter().any(|note| note == SMOOTHING_NOTE)
    }

    /// Starts from the problem's own guess.
    fn fresh_attempt(&self, plans: &[Plan], stretch: Option<f64>) -> Result<Attempt, Error> {
        let (setup, evaluator) = (self.setup, self.evaluator());
        let guess = start::guessed(
            setup,
            evaluator,
            &self.options.guess,
            plans,
            !self.options.paper,
            stretch,
        )?
        .smoothed(self.smooths());
        Ok(Attempt {
            scales: Scales::of_guess(setup, evaluator, &guess),
            guess,
            warm_barrier: None,
            tentative: false,
            staged: false,
        })
    }

    /// Goes on from an answer, if its error lets it be trusted.
    fn attempt_after(&self, checked: &Checked, plans: &[Plan]) -> Result<Attempt, Error> {
        if checked.flight_error > TRUSTED_ERROR
            && !self.options.paper
            && self.options.guess.solution.is_none()
        {
            return self.fresh_attempt(plans, None);
        }
        Ok(self.warm_attempt(checked, plans))
    }

    /// The worse the answer, the further from its bounds the next solve starts.
    fn warm_attempt(&self, checked: &Checked, plans: &[Plan]) -> Attempt {
        let (guess, scales) = (
            checked.answer.resampled(self.setup, plans).smoothed(self.smooths()),
            checked.scales.clone(),
        );
        Attempt {
            guess,
            scales,
            warm_barrier: Some((0.1 * checked.flight_error).clamp(1e-8, 1e-3)),
            tentative: false,
            staged: false,
        }
    }
}

impl Ending {
    fn converged(job: &Job<'_>, checked: Checked) -> Self {
        let message = format!("every interval meets the tolerance of {:e}", job.options.tolerance);
        Self { status: Status::Converged, message, checked }
    }
}
