//! One solve's resources, and the two things it does with a mesh: solve its NLP, and check it.

use std::time::Instant;

use rayon::ThreadPool;

use super::{Attempt, Checked, Ending, Failure};
use crate::answer::Answer;
use crate::error::Status;
use crate::model::{Evaluator, Model};
use crate::nlp::builtin::InteriorPoint;
use crate::nlp::{Iterate, NlpSolver, Settings, Work};
use crate::options::{Directions, Integrator, Options, Progress, Solver};
use crate::scaling::Scales;
use crate::setup::Setup;
use crate::solution::{MeshRecord, assemble};
use crate::transcription::Transcription;

/// With fewer derivatives than this, handing work to threads costs more than it saves.
const PARALLEL_ENTRIES: usize = 50_000;
/// A try that the planner can do without is given up after this many iterations.
const TENTATIVE_ITERATIONS: usize = 80;

/// An NLP is solved again if its cost turns out this many times smaller than its scale.
const MOST_OVERESTIMATE: f64 = 100.0;

struct Solved {
    answer: Answer,
    status: Status,
    /// Why it did not converge.
    message: String,
    solver: Solver,
    work: Work,
    cost_scale: f64,
    transcription: Transcription,
}

pub(super) struct Job<'a> {
    pub model: &'a dyn Model,
    pub setup: &'a Setup,
    pub options: &'a Options,
    pub started: Instant,
    /// Of the first guess.
    pub scales: Scales,
    pub history: Vec<MeshRecord>,
    pub notes: Vec<String>,
    /// Whether the last NLP showed itself not to be convex.
    pub met_negative_curvature: bool,
    /// A jump that the last answer crossed, which may explain a failure.
    pub crossing: Option<String>,
    builtin: InteriorPoint,
    /// What each phase is simulated with.
    pub simulation: Vec<(Directions, Integrator)>,
    /// Built when first needed, if the options name a number of threads.
    pub pool: Option<ThreadPool>,
}

/// As tight as the mesh tolerance needs. The published merge test magnifies what a barrier leaves
/// between a control and its bound, so there it is as tight as rounding allows.
pub(crate) fn nlp_settings(options: &Options) -> Settings {
    let needed = if options.paper { 1e-12 } else { (1e-3 * options.tolerance).clamp(1e-12, 1e-8) };
    let tolerance = options.nlp_tolerance.unwrap_or(needed);
    let acceptable = (0.1 * options.tolerance).min(1e-7).min(1e4 * tolerance).max(tolerance);
    Settings {
        tolerance,
        acceptable,
        warm_barrier: None,
        max_iterations: options.max_iterations,
        parallel: false,
    }
}

impl<'a> Job<'a> {
    pub fn new(
        model: &'a dyn Model,
        setup: &'a Setup,
        options: &'a Options,
        started: Instant,
        scales: Scales,
    ) -> Self {
        Self {
            model,
            setup,
            options,
            started,
            scales,
            history: Vec::new(),
            notes: Vec::new(),
            met_negative_curvature: false,
            crossing: None,
            builtin: InteriorPoint::default(),
            simulation: vec![
                (options.directions, options.integrator);
                setup.description.phases.len()
            ],
            pool: None,
        }
    }

    pub fn evaluator(&self) -> Evaluator<'a> {
        self.setup.evaluator(self.model)
    }

    pub fn note(&mut self, note: String) {
        if !self.notes.contains(&note) {
            // A wish to cancel is heard again at the next iteration.
            let _ = tell(self.options, Progress::Note(&note));
            self.notes.push(note);
        }
    }

    /// Solves the NLP of an attempt, and adds it to the history. An answer comes with its scales and its NLP.
    pub fn solve(
        &mut self,
        attempt: &Attempt,
    ) -> Result<(Answer, Scales, Transcription), Box<Failure>> {
        let (clock, mut iterations) = (Instant::now(), 0);
        let mut solved = self.solve_once(attempt);
        if solved.status == Status::Converged
            && solved.work.ended_regularised
            && attempt.warm_barrier.is_none()
            && !self.options.paper
        {
            solved = self.leave_saddle(attempt, solved);
        }
        let scales = loop {
            iterations += solved.work.iterations;
            if solved.status != Status::Converged {
                break attempt.scales.clone();
            }
            let scales = self.scales.of_answer(self.setup, self.evaluator(), &solved.answer);
            if scales.cost * MOST_OVERESTIMATE >= solved.cost_scale {
                break scales;
            }
            // The cost is far smaller than it was taken to be, so the tolerance meant little.
            let warm_barrier = Some((solved.cost_scale / scales.cost * 1e-9).min(1e-2));
            solved = self.solve_once(&Attempt {
                guess: solved.answer,
                scales,
                warm_barrier,
                staged: false,
                ..*attempt
            });
        };
        self.record(&solved, iterations, clock);
        let Solved { answer, status, message, transcription, .. } = solved;
        if status == Status::Converged {
            return Ok((answer, scales, transcription));
        }
        let last = status == Status::Cancelled || self.out_of_time();
        Err(Box::new(Failure {
            ending: Ending { status, message, checked: Checked::unchecked(answer, scales) },
            last,
        }))
    }

    /// A symmetric guess leads to a symmetric stationary point, which need not be a minimum.
    fn leave_saddle(&mut self, attempt: &Attempt, saddle: Solved) -> Solved {
        let (mut guess, scales) = (saddle.answer.clone(), attempt.scales.clone());
        crate::start::nudge(self.setup, &scales, 0, &mut guess);
        let moved = self.solve_once(&Attempt {
            guess,
            scales,
            warm_barrier: None,
            tentative: false,
            staged: false,
        });
        let iterations = saddle.work.iterations + moved.work.iterations;
        let gain = (saddle.answer.cost - moved.answer.cost) / saddle.cost_scale;
        let better = moved.status == Status::Converged && gain > self.options.tolerance;
        let mut kept = if better { moved } else { saddle };
        kept.work.iterations = iterations;
        kept
    }

    fn solve_once(&mut self, attempt: &Attempt) -> Solved {
        let (setup, evaluator) = (self.setup, self.evaluator());
        let (mut transcription, mut iterate) =
            Transcription::new(setup, evaluator, &attempt.guess, &attempt.scales);
        transcription.parallel = self.use_threads(transcription.entries());
        let mut solver =
            if self.options.solver == Solver::Ipopt { Solver::Ipopt } else { Solver::Builtin };
        let may_fall_back =
            cfg!(feature = "ipopt") && self.options.solver == Solver::Auto && !attempt.tentative;
        let start = may_fall_back.then(|| iterate.clone());
        let (mut status, mut work) =
            self.run_stages(solver, attempt, &mut transcription, &mut iterate);
        if let Some(mut second) = start.filter(|_| {
            !matches!(status, Status::Converged | Status::Cancelled) && !self.out_of_time()
        }) {
            let (second_status, second_work) =
                self.run_stages(Solver::Ipopt, attempt, &mut transcription, &mut second);
            work.iterations += second_work.iterations;
            if matches!(second_status, Status::Converged | Status::Cancelled) {
                (solver, status, iterate) = (Solver::Ipopt, second_status, second);
            }
        }
        let mut answer = attempt.guess.clone();
        transcription.decode(setup, evaluator, &iterate, &mut answer);
        if status == Status::Converged && !self.options.paper {
            super::angles::unwind(setup, evaluator, &mut answer);
        }
        let message = match status {
            Status::Converged => String::new(),
            Status::Infeasible => {
                transcription.explain_infeasible(setup, evaluator, &iterate, &answer)
            }
            Status::Unbounded => transcription.explain_unbounded(setup, &iterate.x, &answer),
            Status::NotFinite => transcription.explain_not_finite(setup, evaluator, &iterate),
            Status::Stalled => format!(
                "the NLP solver makes no progress, as at a kink of `abs`, `min`, `max` or `if`; {}",
                transcription.violations(setup, &answer)
            ),
            Status::Limit if !self.out_of_time() => format!(
                "the NLP did not converge within the limit of {} iterations; {}",
                self.options.max_iterations,
                transcription.violations(setup, &answer)
            ),
            Status::Limit | Status::Cancelled => self.interruption(status),
        };
        Solved {
            answer,
            status,
            message,
            solver,
            work,
            cost_scale: attempt.scales.cost,
            transcription,
        }
    }

    fn run_stages(
        &mut self,
        solver: Solver,
        attempt: &Attempt,
        transcription: &mut Transcription,
        iterate: &mut Iterate,
    ) -> (Status, Work) {
        let mut settings = Settings {
            warm_barrier: attempt.warm_barrier,
            parallel: transcription.parallel,
            ..nlp_settings(self.options)
        };
        if attempt.tentative {
            settings.max_iterations = settings.max_iterations.min(TENTATIVE_ITERATIONS);
        }
        let mut earlier = 0;
        if attempt.staged && transcription.hold_durations(&iterate.x) {
            let rough = Settings { tolerance: 1e-3, acceptable: 1e-2, ..settings };
            let (status, work) = self.run(solver, transcription, iterate, &rough);
            transcription.rebound(self.setup, self.evaluator(), &mut iterate.x);
            (earlier, settings.warm_barrier) =
                (work.iterations, (status == Status::Converged).then_some(1e-2));
        }
        let (status, work) = self.run(solver, transcription, iterate, &settings);
        (status, Work { iterations: earlier + work.iterations, ..work })
    }

    fn use_threads(&mut self, entries: usize) -> bool {
        match self.options.threads {
            _ if entries < PARALLEL_ENTRIES => false,
            None => rayon::current_num_threads() > 1,
            Some(1) => false,
            Some(threads) => {
                if self.pool.is_none() {
                    self.pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().ok();
                }
                self.pool.is_some()
            }
        }
    }

    fn run(
        &mut self,
        solver: Solver,
        transcription: &mut Transcription,
        iterate: &mut Iterate,
        settings: &Settings,
    ) -> (Status, Work) {
        let (options, started, refinement) = (self.options, self.started, self.history.len());
        let mut nlp = transcription.nlp(self.setup.evaluator(self.model));
        let mut monitor = move |iteration| {
            interrupted(options, started, Progress::Iteration { refinement, iteration })
        };
        let solver: &mut dyn NlpSolver = match solver {
            #[cfg(feature = "ipopt")]
            Solver::Ipopt => &mut crate::nlp::ipopt::Ipopt,
            _ => &mut self.builtin,
        };
        on_threads(settings.parallel, self.pool.as_ref(), || {
            solver.solve(&mut nlp, iterate, settings, &mut monitor)
        })
    }

    fn record(
        &mut self,
        Solved { answer, solver, work, .. }: &Solved,
        iterations: usize,
        clock: Instant,
    ) {
        self.met_negative_curvature = work.regularised;
        let meshes: Vec<_> =
            answer.phases.iter().map(|phase| phase.trajectory.grid.mesh.clone()).collect();
        self.history.push(MeshRecord {
            points: answer.points(),
            intervals: meshes.iter().map(|mesh| mesh.intervals()).sum(),
            max_error: f64::INFINITY,
            objective: assemble::sign(self.setup) * answer.cost,
            iterations,
            nlp_seconds: clock.elapsed().as_secs_f64(),
            solver: *solver,
            meshes,
        });
    }

    fn out_of_time(&self) -> bool {
        self.options.time_limit.is_some_and(|limit| self.started.elapsed() >= limit)
    }

    pub fn interruption(&self, status: Status) -> String {
        match self.options.time_limit {
            Some(limit) if status == Status::Limit => {
                format!("the time limit of {limit:?} was reached")
            }
            _ => "the solve was cancelled".to_owned(),
        }
    }

    /// Tells the callback about the last mesh, and says whether the solve has to stop.
    pub fn announce(&self) -> Option<Status> {
        interrupted(self.options, self.started, Progress::Mesh(self.history.last()?))
    }
}

/// Does `work` within the pool, or the current one, if `parallel`.
pub(super) fn on_threads<T: Send>(
    parallel: bool,
    pool: Option<&ThreadPool>,
    work: impl FnOnce() -> T + Send,
) -> T {
    match pool {
        _ if !parallel => work(),
        Some(pool) => pool.install(work),
        None => rayon::scope(|_| work()),
    }
}

fn tell(options: &Options, progress: Progress<'_>) -> std::ops::ControlFlow<()> {
    options
        .callback
        .as_ref()
        .map_or(std::ops::ControlFlow::Continue(()), |callback| callback(progress))
}

pub(crate) fn interrupted(
    options: &Options,
    started: Instant,
    progress: Progress<'_>,
) -> Option<Status> {
    if tell(options, progress).is_break() {
        return Some(Status::Cancelled);
    }
    options.time_limit.is_some_and(|limit| started.elapsed() >= limit).then_some(Status::Limit)
}
