//! One run of an NLP solver.

use super::{angles, idle};
use crate::model::Setup;
use crate::nlp::{Iterate, NlpSolver, Settings, Solver, Status, Work, relaxation};
use crate::solve::Progress;
use crate::solve::adapt::attempt::{Attempt, Start};
use crate::solve::adapt::job::{Job, on_threads};
use crate::solve::parts::Safeguard;
use crate::solve::verdict::{Cause, Interruption};
use crate::trajectory::Answer;
use crate::transcription::{Scales, Transcription};

/// With fewer derivatives than this, handing work to threads costs more than it saves.
const PARALLEL_ENTRIES: usize = 50_000;
/// Arcs with which the solver is stuck within so many iterations are wrong.
const EARLY: usize = 10;
/// The share of its size by which a simulated guess is moved off a bound. By more it would lose its worth.
const FLOWN_MARGIN: f64 = 1e-3;
/// A variable this many times its scale needs a new one.
const OUTGROWN: f64 = 300.0;
/// With the durations held, the NLP need only come near an answer. It then goes on from this barrier.
const ROUGH_TOLERANCE: f64 = 1e-3;
const ROUGH_ACCEPTABLE: f64 = 1e-2;
const BARRIER_AFTER_ROUGH: f64 = 1e-2;
/// The share of its cost that an answer may owe to the solver's rounding.
const MOST_OWED: f64 = 0.05;

/// Where a solver has ended, and how.
pub(super) struct Run {
    pub answer: Answer,
    /// Why it did not converge.
    pub fault: Option<Cause>,
    pub solver: Solver,
    pub work: Work,
    pub transcription: Transcription,
}

impl Run {
    pub fn status(&self) -> Status {
        self.fault.as_ref().map_or(Status::Converged, Cause::status)
    }
}

/// Whether a control counts anywhere but in its phase's point function, which is all that tidying asks.
fn reads_controls_once(setup: &Setup) -> bool {
    setup.description.phases.iter().any(|p| {
        let read =
            p.fits.iter().flat_map(|fit| fit.function.jacobian).map(|entry| entry.1 as usize);
        let controls = p.states.len()..p.states.len() + p.controls.len();
        read.chain(p.readouts.iter().map(|readout| readout.input))
            .any(|input| controls.contains(&input))
    })
}

impl Job<'_> {
    pub(super) fn solve_once(&mut self, attempt: &Attempt) -> Run {
        let (setup, evaluator) = (self.setup, self.evaluator());
        let (mut transcription, mut iterate) =
            Transcription::new(setup, evaluator, &attempt.guess, &attempt.scales);
        self.redundancy.loosen(setup, evaluator, &mut transcription, &mut iterate.x);
        transcription.parallel = self.use_threads(transcription.entries());
        let (solver, status, work) = self.run_solvers(attempt, &mut transcription, &mut iterate);
        let mut answer = attempt.guess.clone();
        transcription.decode(setup, evaluator, &iterate, &mut answer);
        if status == Status::Converged
            && self.parts.has(Safeguard::TidyControls)
            && !reads_controls_once(setup)
        {
            angles::unwind(setup, evaluator, &mut answer);
            idle::steady(setup, evaluator, &attempt.scales, self.parts.tolerance, &mut answer);
            self.aim_coasts(&attempt.scales, &mut answer);
        }
        let fault = match work.refusal.filter(|_| status == Status::Stalled) {
            Some(refusal) => Some(Cause::Refused(refusal)),
            None => self.diagnose(attempt, status, &mut transcription, &iterate, &answer),
        };
        Run { answer, fault, solver, work, transcription }
    }

    fn diagnose(
        &self,
        attempt: &Attempt,
        status: Status,
        nlp: &mut Transcription,
        iterate: &Iterate,
        answer: &Answer,
    ) -> Option<Cause> {
        let (setup, evaluator) = (self.setup, self.evaluator());
        Some(match status {
            Status::Converged if self.leans_on_rounding(answer, &attempt.scales) => {
                Cause::Rounding { conflict: nlp.conflict(setup, evaluator, iterate) }
            }
            Status::Converged => return None,
            Status::Infeasible => Cause::Infeasible {
                broken: nlp.violations(setup, answer),
                conflict: nlp.conflict(setup, evaluator, iterate),
            },
            Status::Unbounded => Cause::RunsOff {
                runaways: nlp.runaways(setup, &iterate.x, answer),
                is_proven: true,
            },
            Status::NotFinite => Cause::NotFinite(nlp.not_finite(setup, evaluator, iterate)),
            Status::Stalled => Cause::NoProgress {
                has_kinks: setup.description.phases.iter().any(|phase| !phase.smooth),
                broken: nlp.violations(setup, answer),
            },
            Status::Limit => match self.parts.watch.timed_out() {
                Some(limit) => Cause::Interrupted(limit),
                None => Cause::Iterations {
                    limit: self.iteration_limit(attempt),
                    broken: nlp.violations(setup, answer),
                },
            },
            Status::Cancelled => Cause::Interrupted(Interruption::Cancelled),
        })
    }

    /// The second solver's outcome counts only if it is better.
    fn run_solvers(
        &mut self,
        attempt: &Attempt,
        nlp: &mut Transcription,
        iterate: &mut Iterate,
    ) -> (Solver, Status, Work) {
        let second = self
            .parts
            .second_solver
            .filter(|_| !attempt.tentative)
            .map(|second| (second, iterate.clone()));
        let (status, mut work) = self.run_stages(self.parts.solver, attempt, nlp, iterate);
        if let Some((second, mut its_iterate)) = second
            && !matches!(status, Status::Converged | Status::Cancelled | Status::Unbounded)
            && !work.met_large_multiplier
            && !self.out_of_time()
        {
            let (its_status, its_work) = self.run_stages(second, attempt, nlp, &mut its_iterate);
            work.iterations += its_work.iterations;
            if matches!(its_status, Status::Converged | Status::Cancelled) {
                *iterate = its_iterate;
                return (second, its_status, work);
            }
        }
        (self.parts.solver, status, work)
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
            margin: if attempt.start == Start::Flown {
                FLOWN_MARGIN
            } else {
                self.parts.nlp.margin
            },
            largest_multiplier: self.redundancy.largest_multiplier(attempt),
            max_iterations: self.iteration_limit(attempt),
            largest_variable: if self.rescales(attempt) {
                OUTGROWN
            } else {
                self.parts.nlp.largest_variable
            },
            first_restoration: if attempt.tentative && attempt.start != Start::Flown {
                EARLY
            } else {
                0
            },
            parallel: transcription.parallel,
            ..self.parts.nlp
        };
        let mut earlier = 0;
        if attempt.start == Start::Stretched && transcription.hold_durations(&iterate.x) {
            let rough =
                Settings { tolerance: ROUGH_TOLERANCE, acceptable: ROUGH_ACCEPTABLE, ..settings };
            let (status, work) = self.run(solver, transcription, iterate, &rough);
            transcription.rebound(self.setup, self.evaluator(), &mut iterate.x);
            (earlier, settings.warm_barrier) =
                (work.iterations, (status == Status::Converged).then_some(BARRIER_AFTER_ROUGH));
        }
        let (status, work) = self.run(solver, transcription, iterate, &settings);
        (status, Work { iterations: earlier + work.iterations, ..work })
    }

    fn use_threads(&mut self, entries: usize) -> bool {
        match self.parts.threads {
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
        let (watch, refinement) = (&self.parts.watch, self.history.len());
        // A thread that waits for the pool may start another solve meanwhile, and wait for IPOPT.
        let parallel = settings.parallel && solver != Solver::Ipopt;
        transcription.parallel = parallel;
        let mut nlp = transcription.nlp(self.setup.evaluator(self.model));
        let mut monitor = move |iteration| {
            watch.report(Progress::Iteration { refinement, iteration }).map(Interruption::status)
        };
        let solver: &mut dyn NlpSolver = match solver {
            #[cfg(feature = "ipopt")]
            Solver::Ipopt => &mut crate::nlp::ipopt::Ipopt { waited: &|wait| watch.excuse(wait) },
            _ => &mut self.builtin,
        };
        on_threads(parallel, self.pool.as_ref(), || {
            solver.solve(&mut nlp, iterate, settings, &mut monitor)
        })
    }

    /// The solver moves each bound outwards by a hair. An answer that owes its cost to that hair is none.
    fn leans_on_rounding(&self, answer: &Answer, scales: &Scales) -> bool {
        let (setup, hair) = (self.setup, relaxation(&self.parts.nlp));
        let settings = setup.description.settings.iter().zip(&answer.settings);
        let worth = settings.map(|(setting, multiplier)| {
            let number = setup.numbering.of(setting.target);
            setup.limits[number].fixed().map_or(multiplier.abs() * scales.of[number], |_| 0.0)
        });
        self.parts.has(Safeguard::DistrustRounding)
            && hair * worth.sum::<f64>() > MOST_OWED * answer.cost.abs().max(scales.cost)
    }

    /// Whether variables that outgrow their scales get new ones.
    pub fn rescales(&self, attempt: &Attempt) -> bool {
        self.parts.has(Safeguard::Rescaling)
            && (!attempt.tentative || attempt.start == Start::Flown)
    }

    fn iteration_limit(&self, attempt: &Attempt) -> usize {
        match attempt.start {
            _ if attempt.tentative => self.parts.iterations.tentative,
            Start::Warm(_) => self.parts.iterations.warm,
            _ if self.history.is_empty() => self.parts.nlp.max_iterations,
            _ => self.parts.iterations.restart,
        }
    }
}
