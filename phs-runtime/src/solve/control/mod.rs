//! The solver of a control loop: the part of `Prepared` that is compiled once for all problems.
//!
//! `sqp` iterates on a `program`, which is `shooting` where that suits and else `collocation`.
//! `run` takes it from new data to a plan.

mod collocation;
mod engine;
mod inspect;
mod outcome;
mod program;
mod run;
mod shooting;
mod sqp;

use std::time::Instant;

use super::parts::Parts;
use super::watch::Watch;
use super::{Options, adapt};
use crate::estimate::Directions;
use crate::model::{Model, Setup};
use crate::nlp::{Settings, Solver, Status};
use crate::numerics::lgr::Side;
use crate::solution::text::short;
use crate::solution::{Error, MeshRecord, Solution, Uncertainty, assemble};
use crate::start;
use crate::trajectory::{Answer, Mesh, Plan, Reading};
use crate::transcription::Scales;
use engine::{Engine, Method, with_first_sample};
use inspect::FirstPoint;
use outcome::{Ending, Outcome};
pub(super) use run::Effort;

/// The setup of the first answer. The next two take turns, so that data that is refused leaves no
/// trace.
const HOME: usize = 0;

pub(super) struct Controller {
    pub sample: Option<f64>,
    /// How many intervals grow from a sample, unless a mesh was given.
    intervals: Option<usize>,
    pub iterations: usize,
    settings: Settings,
    /// Whether solves are being cut short.
    is_hurried: bool,
    tolerance: f64,
    watch: Watch,
    setups: [Setup; 3],
    current: usize,
    scales: Scales,
    engine: Engine,
    first: FirstPoint,
    /// The iterations in a row that have made no progress.
    stalls: usize,
    outcome: Outcome,
    home_outcome: Outcome,
    /// Why the last data was refused, if it was.
    refusal: Option<String>,
    seconds: f64,
}

impl Controller {
    pub fn new(model: &dyn Model, options: &Options) -> Result<Self, Error> {
        if options.solver == Solver::Ipopt {
            return Err(Error::input("a prepared solver is always the built-in one, not IPOPT"));
        }
        let untimed = Options { time_limit: None, ..options.clone().max_refinements(0) };
        let parts = Parts::new(&untimed, Instant::now())?;
        let setup = Setup::for_loop(model)?;
        let (guess, first) = first_guess(&setup, model, &parts)?;
        let evaluator = setup.evaluator(model);
        let own =
            start::guessed(&setup, evaluator, parts.guess, &guess.plans(), Reading::Flown, None)?;
        let scales = Scales::of_guess(&setup, evaluator, &own).covering(&setup, evaluator, &guess);
        // Only an NLP that has converged has an error estimate.
        let is_solved = first.as_ref().is_some_and(|first| first.max_error.is_finite());
        let start = |engine| Self::around(engine, &setup, &scales, &parts, options.sample_time);
        let solved = |engine| {
            let mut controller: Self = start(engine);
            controller.advance(model, Effort::Solve);
            controller
        };
        let is_given = !options.meshes.is_empty() || options.points.is_some();
        let count = (!is_given).then_some(options.intervals);
        let mut controller = match options.sample_time {
            Some(sample) => {
                let grid = &guess.phases[0].trajectory.grid;
                if sample >= grid.end - grid.start {
                    return Err(Error::input(format!(
                        "the sample time of {} must be shorter than the time that is planned for, which is {}",
                        short(sample),
                        short(grid.end - grid.start)
                    )));
                }
                let fast = count.and_then(|count| {
                    Engine::shooting(&setup, model, &scales, &guess, (sample, count))
                });
                fast.map(solved)
                    .filter(|fast| matches!(fast.outcome.ending, Ending::Converged))
                    .unwrap_or_else(|| {
                        let guess = with_first_sample(&setup, &guess, sample, count);
                        solved(Engine::collocation(&setup, model, &scales, guess, true))
                    })
            }
            None if is_solved => start(Engine::collocation(&setup, model, &scales, guess, false)),
            None => solved(Engine::collocation(&setup, model, &scales, guess, false)),
        };
        controller.iterations += first.as_ref().map_or(0, Solution::iterations);
        if !is_solved && controller.outcome.status() != Status::Converged {
            let first = first.filter(|_| controller.outcome.outside.is_none());
            return Err(Error::NotConverged(Box::new(
                first.unwrap_or_else(|| controller.solution(model)),
            )));
        }
        controller.engine.settle();
        (controller.home_outcome, controller.is_hurried) = (controller.outcome, false);
        (controller.watch.limit, controller.intervals) = (options.time_limit, count);
        Ok(controller)
    }

    fn around(
        engine: Engine,
        setup: &Setup,
        scales: &Scales,
        parts: &Parts<'_>,
        sample: Option<f64>,
    ) -> Self {
        let outcome = Outcome { ending: Ending::Converged, outside: None, breach: None };
        Self {
            settings: parts.nlp,
            sample,
            intervals: None,
            iterations: 0,
            is_hurried: false,
            tolerance: parts.tolerance,
            watch: parts.watch.clone(),
            setups: [(); 3].map(|()| setup.clone()),
            current: HOME,
            scales: scales.clone(),
            engine,
            first: FirstPoint::new(setup),
            stalls: 0,
            outcome,
            home_outcome: outcome,
            refusal: None,
            seconds: parts.watch.started.elapsed().as_secs_f64(),
        }
    }

    pub fn copy(&self, model: &dyn Model) -> Self {
        Self {
            watch: self.watch.clone(),
            setups: self.setups.clone(),
            scales: self.scales.clone(),
            engine: self.engine.copy(model),
            first: self.first.clone(),
            refusal: self.refusal.clone(),
            ..*self
        }
    }

    /// That of the last data that was accepted.
    pub fn setup(&self) -> &Setup {
        &self.setups[self.current]
    }

    pub fn answer(&self) -> &Answer {
        &self.engine.answer
    }

    pub fn message(&self) -> String {
        self.refusal.clone().unwrap_or_else(|| self.outcome.to_string())
    }

    pub fn cap(&mut self, iterations: usize) {
        self.is_hurried &= iterations <= self.settings.max_iterations;
        self.settings.max_iterations = iterations;
    }

    pub fn reset(&mut self) {
        self.engine.go_home();
        (self.current, self.outcome, self.refusal) = (HOME, self.home_outcome, None);
        (self.iterations, self.stalls, self.is_hurried) = (0, 0, false);
    }

    /// A copy of the engine at the last answer, if that is finite for the last data.
    fn evaluated(&self, model: &dyn Model) -> Option<Engine> {
        let (mut engine, evaluator) = (self.engine.copy(model), self.setup().evaluator(model));
        (engine.bound(self.setup(), evaluator) && engine.evaluate(evaluator)).then_some(engine)
    }

    /// By control, then by state. The slacks of softened constraints are left out.
    pub fn gain(&self, model: &dyn Model) -> Vec<Vec<f64>> {
        let phase = &self.setup().description.phases[0];
        let mut gain =
            vec![vec![f64::NAN; phase.states.len()]; phase.controls.len() - phase.slacks.len()];
        let Some(mut engine) = self.evaluated(model) else { return gain };
        let (sqp, mut subject) = engine.parts(self.setup().evaluator(model));
        if sqp.factor_exactly(&mut subject) {
            for state in 0..phase.states.len() {
                let column = subject.program.response(state);
                gain.iter_mut().zip(column).for_each(|(row, value)| row[state] = value);
            }
        }
        gain
    }

    pub fn solution(&self, model: &dyn Model) -> Solution {
        let (setup, mut model) = (self.setup(), model.clone_model());
        model.set_data(&setup.data);
        let (evaluator, mut answer) = (setup.evaluator(&*model), self.engine.answer.clone());
        if let Some(Engine { method, sqp, .. }) = &mut self.evaluated(&*model) {
            match method {
                Method::Shooting(own) => own.complete(setup, evaluator, &sqp.point, &mut answer),
                Method::Collocation(own) => own.complete(setup, evaluator, &sqp.point, &mut answer),
            }
        }
        let (status, objective) = (self.outcome.status(), setup.sign() * answer.cost);
        let violations = assemble::violations(setup, evaluator, &answer);
        let meshes: Vec<Mesh> = answer.plans().into_iter().map(|plan| plan.mesh).collect();
        let phases = std::mem::take(&mut answer.phases).into_iter().zip(&meshes).enumerate();
        let phases = phases.map(|(index, (phase, mesh))| {
            let errors = vec![f64::INFINITY; mesh.intervals()];
            assemble::phase(setup, evaluator, index, phase, errors, Directions::Auto)
        });
        Solution {
            problem: setup.description.name.to_owned(),
            status,
            message: self.outcome.to_string(),
            notes: vec!["a control loop does not estimate the error of its mesh".to_owned()],
            objective,
            max_error: f64::INFINITY,
            tolerance: self.tolerance,
            seconds: self.seconds,
            phases: phases.collect(),
            data: assemble::data(setup, evaluator, &answer, status == Status::Converged),
            unknowns: assemble::unknowns(setup, &answer),
            uncertainty: Uncertainty::default(),
            violations,
            multipliers: assemble::multipliers(setup, &answer),
            history: vec![MeshRecord {
                points: meshes.iter().map(Mesh::points).sum(),
                intervals: meshes.iter().map(Mesh::intervals).sum(),
                max_error: f64::INFINITY,
                objective,
                iterations: self.iterations,
                nlp_seconds: self.seconds,
                solver: Solver::Builtin,
                meshes,
            }],
            model: Some(model.into()),
        }
    }
}

/// The answer of an ordinary solve on the first mesh, and that solve. Where it fails, or cannot begin
/// since the first state is outside a bound, the guess stands in.
fn first_guess(
    setup: &Setup,
    model: &dyn Model,
    parts: &Parts<'_>,
) -> Result<(Answer, Option<Solution>), Error> {
    let first = Setup::new(model).is_ok().then(|| adapt::solve(model, parts)).transpose()?;
    if let Some(first) = first.as_ref().filter(|first| first.status == Status::Cancelled) {
        return Err(Error::NotConverged(Box::new(first.clone())));
    }
    let answered = first.as_ref().filter(|first| first.max_error.is_finite());
    let evaluator = setup.evaluator(model);
    let guess = match answered.or(parts.guess.solution.as_deref()) {
        Some(solution) => {
            let mut guess = start::from_solution(setup, solution, false, Reading::Flown)?;
            start::overlay(setup, evaluator, &start::Guess::default(), &mut guess)?;
            guess
        }
        None => {
            let meshes = adapt::first_meshes(setup, parts)?.into_iter();
            let plans: Vec<_> = meshes.map(|mesh| Plan::plain(mesh, Side::Start)).collect();
            start::guessed(setup, evaluator, parts.guess, &plans, Reading::Flown, None)?
        }
    };
    Ok((guess, first))
}
