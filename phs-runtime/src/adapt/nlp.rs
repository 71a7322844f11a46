//! One run of an NLP solver.

use super::attempt::{Attempt, Start};
use super::job::{Job, interrupted, on_threads};
use crate::answer::Answer;
use crate::error::Status;
use crate::nlp::{Iterate, NlpSolver, Settings, Work, relaxation};
use crate::options::{Options, Progress, Solver};
use crate::scaling::Scales;
use crate::transcription::Transcription;

/// With fewer derivatives than this, handing work to threads costs more than it saves.
const PARALLEL_ENTRIES: usize = 50_000;
/// The iterations for a try that the planner can do without, for one from an answer, and for a fresh
/// start but the first. Each has another behind it. The last two grow with the user's limit.
const TENTATIVE_ITERATIONS: usize = 80;
const WARM_ITERATIONS: usize = 200;
const RESTART_ITERATIONS: usize = 500;
/// Arcs with which the solver is stuck within so many iterations are wrong.
const EARLY: usize = 10;
/// The share of its size by which a cold start moves a variable off a bound. A simulated guess
/// would lose its worth by that much.
const COLD_MARGIN: f64 = 0.1;
const FLOWN_MARGIN: f64 = 1e-3;
/// A variable this many times its scale needs a new one, and one this many times is running off.
const OUTGROWN: f64 = 300.0;
const DIVERGED: f64 = 1e12;
/// The share of its cost that an answer may owe to the solver's rounding.
const MOST_OWED: f64 = 0.05;

pub(super) struct Solved {
    pub answer: Answer,
    pub status: Status,
    /// Why it did not converge.
    pub message: String,
    pub solver: Solver,
    pub work: Work,
    pub transcription: Transcription,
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
        margin: COLD_MARGIN,
        largest_variable: DIVERGED,
        first_restoration: 0,
        largest_multiplier: f64::INFINITY,
    }
}

impl Job<'_> {
    pub fn solve_once(&mut self, attempt: &Attempt) -> Solved {
        let (setup, evaluator) = (self.setup, self.evaluator());
        let (mut transcription, mut iterate) =
            Transcription::new(setup, evaluator, &attempt.guess, &attempt.scales);
        self.redundancy.loosen(setup, evaluator, &mut transcription, &mut iterate.x);
        transcription.parallel = self.use_threads(transcription.entries());
        let mut solver =
            if self.options.solver == Solver::Ipopt { Solver::Ipopt } else { Solver::Builtin };
        let may_fall_back =
            cfg!(feature = "ipopt") && self.options.solver == Solver::Auto && !attempt.tentative;
        let start = may_fall_back.then(|| iterate.clone());
        let (mut status, mut work) =
            self.run_stages(solver, attempt, &mut transcription, &mut iterate);
        if let Some(mut second) = start.filter(|_| {
            !matches!(status, Status::Converged | Status::Cancelled | Status::Unbounded)
                && !work.met_large_multiplier
                && !self.out_of_time()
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
            super::idle::steady(
                setup,
                evaluator,
                &attempt.scales,
                self.options.tolerance,
                &mut answer,
            );
        }
        let leans = status == Status::Converged
            && !self.options.paper
            && self.leans_on_rounding(&answer, &attempt.scales);
        if leans {
            status = Status::Infeasible;
        }
        let message = match status {
            _ if leans => transcription.explain_conflict(
                setup,
                evaluator,
                &iterate,
                "the constraints can be met only to within rounding".to_owned(),
            ),
            Status::Converged => String::new(),
            Status::Infeasible => {
                transcription.explain_infeasible(setup, evaluator, &iterate, &answer)
            }
            Status::Unbounded => transcription.explain_unbounded(setup, &iterate.x, &answer),
            Status::NotFinite => transcription.explain_not_finite(setup, evaluator, &iterate),
            Status::Stalled => format!(
                "the NLP solver makes no progress{}; {}",
                match setup.description.phases.iter().all(|phase| phase.smooth) {
                    true => "",
                    false => ", as at a kink of `abs`, `min`, `max` or `if`",
                },
                transcription.violations(setup, &answer)
            ),
            Status::Limit if !self.out_of_time() => format!(
                "the NLP did not converge within the limit of {} iterations; {}",
                self.iteration_limit(attempt),
                transcription.violations(setup, &answer)
            ),
            Status::Limit | Status::Cancelled => self.interruption(status),
        };
        Solved { answer, status, message, solver, work, transcription }
    }

    fn run_stages(
        &mut self,
        solver: Solver,
        attempt: &Attempt,
        transcription: &mut Transcription,
        iterate: &mut Iterate,
    ) -> (Status, Work) {
        let mut settings = Settings {
            warm_barrier: attempt.start.barrier(),
            margin: if attempt.start == Start::Flown { FLOWN_MARGIN } else { COLD_MARGIN },
            largest_multiplier: self.redundancy.largest_multiplier(attempt),
            max_iterations: self.iteration_limit(attempt),
            largest_variable: if self.rescales(attempt) { OUTGROWN } else { DIVERGED },
            first_restoration: if attempt.tentative && attempt.start != Start::Flown {
                EARLY
            } else {
                0
            },
            parallel: transcription.parallel,
            ..nlp_settings(self.options)
        };
        let mut earlier = 0;
        if attempt.start == Start::Stretched && transcription.hold_durations(&iterate.x) {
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

    /// The solver moves each bound outwards by a hair. An answer that owes its cost to that hair is none.
    fn leans_on_rounding(&self, answer: &Answer, scales: &Scales) -> bool {
        let (setup, hair) = (self.setup, relaxation(&nlp_settings(self.options)));
        let settings = setup.description.settings.iter().zip(&answer.settings);
        let worth = settings.map(|(setting, multiplier)| {
            let number = setup.numbering.of(setting.target);
            setup.limits[number].fixed().map_or(multiplier.abs() * scales.of[number], |_| 0.0)
        });
        hair * worth.sum::<f64>() > MOST_OWED * answer.cost.abs().max(scales.cost)
    }

    /// Whether variables that outgrow their scales get new ones.
    pub fn rescales(&self, attempt: &Attempt) -> bool {
        !self.options.paper && (!attempt.tentative || attempt.start == Start::Flown)
    }

    fn iteration_limit(&self, attempt: &Attempt) -> usize {
        let most = self.options.max_iterations;
        most.min(match attempt.start {
            _ if attempt.tentative => TENTATIVE_ITERATIONS,
            Start::Warm(_) if !self.options.paper => WARM_ITERATIONS.max(most / 5),
            _ if !self.history.is_empty() && !self.options.paper => {
                RESTART_ITERATIONS.max(most / 2)
            }
            _ => usize::MAX,
        })
    }
}
