//! A solver that is set up once and run again and again, as in a control loop.

use std::time::Instant;

use super::parts::Parts;
use super::verdict::Interruption;
use super::watch::Watch;
use super::{Options, Progress, adapt};
use crate::model::{Fields, Model, Problem, Setup};
use crate::nlp::builtin::InteriorPoint;
use crate::nlp::{Iterate, Settings, Solver, Status};
use crate::solution::Error;
use crate::start;
use crate::trajectory::{Answer, Trajectory};
use crate::transcription::{Scales, Transcription};

/// The barrier that a solve starts with after an answer, and after an iterate that was none.
const BARRIER_AFTER_ANSWER: f64 = 1e-5;
const BARRIER_AFTER_FAILURE: f64 = 1e-3;

/// A problem on a fixed mesh, to be solved again whenever its `data` changes.
///
/// Each [`solve`](Self::solve) starts from the last answer, runs on the calling thread and
/// allocates nothing. It does not estimate the error: its status speaks of the NLP alone.
pub struct Prepared<P> {
    problem: P,
    core: Core,
}

/// The part that is compiled once for all problems.
struct Core {
    settings: Settings,
    watch: Watch,
    setup: Setup,
    scales: Scales,
    transcription: Transcription,
    solver: InteriorPoint,
    iterate: Iterate,
    answer: Answer,
    barrier: f64,
    iterations: usize,
    /// Room for the states or the controls of the first phase.
    values: std::cell::RefCell<Vec<f64>>,
}

impl<P: Problem> Prepared<P> {
    /// Solves `problem` once on the first mesh of `options`, or on that of the solution that is its
    /// guess. It fails if that NLP does not converge, or if `options` name IPOPT.
    pub fn new(problem: P, options: &Options) -> Result<Self, Error> {
        Ok(Self { core: Core::new(&problem, options)?, problem })
    }

    /// The problem, with its present `data`.
    pub fn problem(&self) -> &P {
        &self.problem
    }

    /// The problem, to change its `data` for the next solve.
    pub fn problem_mut(&mut self) -> &mut P {
        &mut self.problem
    }

    /// Caps the iterations of each later solve. One that reaches the cap ends with
    /// [`Status::Limit`], and the next goes on from where it stopped.
    pub fn set_max_iterations(&mut self, iterations: usize) {
        self.core.settings.max_iterations = iterations;
    }

    /// Solves the NLP for the present `data`. It is an error if that makes no sense, and the last
    /// answer then stays. It allocates only then, or if the data changes which values are fixed or
    /// which bounds are finite.
    pub fn solve(&mut self) -> Result<Status, Error> {
        self.core.solve(&self.problem)
    }

    /// The iterations that the last solve took. The few cheap steps that a solve first tries on the
    /// previous factorisation do not count, so this may be zero.
    pub fn iterations(&self) -> usize {
        self.core.iterations
    }

    /// The objective, with the user's sign.
    pub fn objective(&self) -> f64 {
        self.core.setup.sign() * self.core.answer.cost
    }

    /// The time at which the last phase ends.
    pub fn end_time(&self) -> f64 {
        self.core.answer.phases[self.core.answer.phases.len() - 1].trajectory.grid.end
    }

    /// The states of the first phase at time `t`.
    pub fn state(&self, t: f64) -> P::State {
        let trajectory = self.core.first_phase();
        self.core
            .fields(trajectory.states.width, |out| trajectory.state(trajectory.grid.locate(t), out))
    }

    /// The controls of the first phase at time `t`.
    pub fn control(&self, t: f64) -> P::Control {
        let trajectory = self.core.first_phase();
        self.core.fields(trajectory.controls.width, |out| {
            trajectory.control(trajectory.grid.locate(t), out)
        })
    }
}

impl<P: std::fmt::Debug> std::fmt::Debug for Prepared<P> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Prepared").field("problem", &self.problem).finish_non_exhaustive()
    }
}

impl Core {
    fn new(model: &dyn Model, options: &Options) -> Result<Self, Error> {
        if options.solver == Solver::Ipopt {
            return Err(Error::input("a prepared solver is always the built-in one, not IPOPT"));
        }
        let options = options.clone().max_refinements(0);
        let parts = Parts::new(&options, Instant::now())?;
        let first = adapt::solve(model, &parts)?;
        // Only an NLP that has converged has an error estimate.
        if !first.max_error.is_finite() {
            return Err(Error::NotConverged(Box::new(first)));
        }
        let setup = Setup::new(model)?;
        let (evaluator, reading) = (setup.evaluator(model), parts.reading);
        let mut answer = start::from_solution(&setup, &first, false, reading)?;
        let guess =
            start::guessed(&setup, evaluator, &options.guess, &answer.plans(), reading, None)?;
        let scales =
            Scales::of_guess(&setup, evaluator, &guess).covering(&setup, evaluator, &answer);
        let (mut transcription, iterate) = Transcription::new(&setup, evaluator, &answer, &scales);
        transcription.decode_primal(&setup, evaluator, &iterate.x, &mut answer);
        let mut solver = InteriorPoint::default();
        solver.prepare(&transcription.nlp(evaluator));
        let phase = &setup.description.phases[0];
        let values = vec![0.0; phase.states.len().max(phase.controls.len())].into();
        Ok(Self {
            settings: parts.nlp,
            watch: parts.watch,
            setup,
            scales,
            transcription,
            solver,
            iterate,
            answer,
            barrier: BARRIER_AFTER_ANSWER,
            iterations: first.iterations(),
            values,
        })
    }

    fn solve(&mut self, model: &dyn Model) -> Result<Status, Error> {
        self.watch.started = Instant::now();
        self.setup.refresh(model)?;
        let (setup, watch, evaluator) = (&self.setup, &self.watch, self.setup.evaluator(model));
        if !self.transcription.rebound(setup, evaluator, &mut self.iterate.x) {
            self.answer = self.answer.clone().anchored(setup);
            (self.transcription, self.iterate) =
                Transcription::new(setup, evaluator, &self.answer, &self.scales);
            self.solver.prepare(&self.transcription.nlp(evaluator));
            self.barrier = BARRIER_AFTER_FAILURE;
        }
        let settings = Settings { warm_barrier: Some(self.barrier), ..self.settings };
        let mut monitor = |iteration| {
            watch.report(Progress::Iteration { refinement: 0, iteration }).map(Interruption::status)
        };
        let mut nlp = self.transcription.nlp(evaluator);
        let (status, work) =
            self.solver.solve_again(&mut nlp, &mut self.iterate, &settings, &mut monitor);
        self.transcription.decode_primal(setup, evaluator, &self.iterate.x, &mut self.answer);
        self.iterations = work.iterations;
        self.barrier =
            if status == Status::Converged { BARRIER_AFTER_ANSWER } else { BARRIER_AFTER_FAILURE };
        if !matches!(status, Status::Converged | Status::Limit | Status::Cancelled) {
            self.iterate.multipliers.fill(0.0);
        }
        Ok(status)
    }

    fn first_phase(&self) -> &Trajectory {
        &self.answer.phases[0].trajectory
    }

    fn fields<F: Fields>(&self, count: usize, write: impl FnOnce(&mut [f64])) -> F {
        let mut values = self.values.borrow_mut();
        write(&mut values[..count]);
        F::from_fn(&mut |index| values[index])
    }
}
