//! Solves an attempt's NLP until its outcome can be believed.
//!
//! A solver judges by the scales that it is given, and those are a guess. So an outcome counts only
//! once it holds at the answer's own scales.

mod angles;
mod coasts;
mod idle;
mod redundancy;
mod run;

pub(super) use redundancy::Redundancy;

use std::time::Instant;

use super::attempt::{Attempt, MILD, Origin, Start};
use super::{Checked, Ending, Failure, Job};
use crate::nlp::Status;
use crate::solution::MeshRecord;
use crate::solve::parts::Safeguard;
use crate::solve::verdict::Cause;
use crate::trajectory::{Answer, Plan};
use crate::transcription::{Scales, Transcription};
use run::Run;

/// An NLP is solved again if its cost turns out this many times smaller than its scale, or a
/// variable this many times larger.
const MOST_OVERESTIMATE: f64 = 100.0;
const MOST_GROWTH: f64 = 1e3;
/// A variable that has outgrown its scale so often and so far, while the cost fell, is running off.
const RUNAWAY_ROUNDS: usize = 3;
const RUNAWAY_GROWTH: f64 = 1e20;
const MAX_ROUNDS: usize = 20;
/// A point that breaks a scaled constraint by more than this shows nothing about the cost.
const FEASIBLE: f64 = 1e-3;
/// A cost that is lower by this share is another optimum, and not another mesh's error.
const CLEAR_GAIN: f64 = 0.02;
/// An answer that takes under this share of the guessed time has come from a poor guess.
const FAR_SHORTER: f64 = 0.1;
/// The barrier to go on with at new scales.
const RESCALED_BARRIER: f64 = 1e-2;
/// About where the barrier of a converged NLP ends.
const FINAL_BARRIER: f64 = 1e-9;
/// A solver that gives up after growth by this factor was still on its way out.
const STILL_GROWING: f64 = 1.5;

enum Fit {
    Good,
    /// The cost is far smaller than it was taken to be, so the tolerance meant little.
    CostSmaller,
    /// A variable is far larger than it was taken to be, so its slope meant little.
    Outgrown,
    Failed,
}

impl Job<'_> {
    /// Adds the outcome to the history. An answer comes with its scales and its NLP.
    pub fn solve(
        &mut self,
        attempt: &Attempt,
    ) -> Result<(Answer, Scales, Transcription), Box<Failure>> {
        let clock = Instant::now();
        let (mut run, mut scales) = self.settle(attempt);
        if self.history.is_empty()
            && run.status() == Status::Converged
            && run.work.regularised
            && self.parts.has(Safeguard::SecondOpinion)
            && let Some(origin) = self.other_origin(attempt, &run.answer)
        {
            (run, scales) = self.second_opinion(origin, run, scales);
        }
        self.record(&run, clock);
        let Run { answer, fault, transcription, .. } = run;
        let Some(cause) = fault else { return Ok((answer, scales, transcription)) };
        Err(Box::new(Failure {
            violation: transcription.largest_violation(self.setup, &answer),
            last: cause.status() == Status::Cancelled || self.out_of_time(),
            ending: Ending::new(cause, Checked::unchecked(answer, scales)),
        }))
    }

    fn settle(&mut self, attempt: &Attempt) -> (Run, Scales) {
        let (mut run, mut used) = (self.solve_independent(attempt), attempt.scales.clone());
        if run.status() == Status::Converged
            && run.work.ended_regularised
            && attempt.start.barrier().is_none()
            && self.parts.has(Safeguard::LeaveSaddle)
        {
            run = self.leave_saddle(attempt, run);
        }
        let mut cost_before_growth = None;
        for round in 1..=MAX_ROUNDS {
            let own = self.scales.of_answer(self.setup, self.evaluator(), &run.answer);
            let barrier = match self.fit(attempt, &run, [&used, &own], cost_before_growth.take()) {
                Fit::Good => return (run, own),
                Fit::Failed => return (run, used),
                Fit::CostSmaller => (used.cost / own.cost * FINAL_BARRIER).min(RESCALED_BARRIER),
                Fit::Outgrown
                    if round >= RUNAWAY_ROUNDS
                        && own.growth_over(&attempt.scales, self.setup) > RUNAWAY_GROWTH =>
                {
                    break;
                }
                Fit::Outgrown => {
                    cost_before_growth = Some(run.answer.cost);
                    RESCALED_BARRIER
                }
            };
            let (before, start) = (run.work, Start::Warm(barrier));
            let own = Scales { are_local: used.are_local || cost_before_growth.is_some(), ..own };
            used = own.clone();
            run = self.solve_independent(&Attempt {
                guess: run.answer,
                scales: own,
                start,
                ..*attempt
            });
            run.work.iterations += before.iterations;
            run.work.regularised |= before.regularised;
        }
        self.judge_runaway(&mut run, &attempt.scales);
        (run, used)
    }

    /// How the scales that were `used` suit the outcome, which has scales of its `own`.
    fn fit(
        &self,
        attempt: &Attempt,
        run: &Run,
        [used, own]: [&Scales; 2],
        cost_before_growth: Option<f64>,
    ) -> Fit {
        let growth = if self.rescales(attempt) { own.growth_over(used, self.setup) } else { 0.0 };
        let fall = cost_before_growth.map_or(f64::INFINITY, |before| before - run.answer.cost);
        let still_gains = fall > self.parts.tolerance * own.cost.min(used.cost);
        match run.status() {
            Status::Converged if growth > MOST_GROWTH && still_gains => Fit::Outgrown,
            Status::Converged if own.cost * MOST_OVERESTIMATE < used.cost => Fit::CostSmaller,
            Status::Converged => Fit::Good,
            Status::Unbounded if self.rescales(attempt) => Fit::Outgrown,
            Status::Limit | Status::Stalled
                if cost_before_growth.is_some()
                    && growth > STILL_GROWING
                    && !self.out_of_time() =>
            {
                Fit::Outgrown
            }
            _ => Fit::Failed,
        }
    }

    /// It is the problem that is unbounded only if the point has gone very far and meets the constraints.
    fn judge_runaway(&self, run: &mut Run, guessed: &Scales) {
        let (setup, evaluator) = (self.setup, self.evaluator());
        let own = self.scales.of_answer(setup, evaluator, &run.answer);
        let at_own_scales = Transcription::new(setup, evaluator, &run.answer, &own).0;
        let (nlp, iterate) = Transcription::new(setup, evaluator, &run.answer, guessed);
        let runaways = nlp.runaways(setup, &iterate.x, &run.answer);
        let is_proven = at_own_scales.largest_violation(setup, &run.answer) < FEASIBLE
            && own.growth_over(guessed, setup) > RUNAWAY_GROWTH;
        run.fault = Some(Cause::RunsOff { runaways, is_proven });
    }

    /// Solves again for as long as the end conditions that count have to change.
    fn solve_independent(&mut self, attempt: &Attempt) -> Run {
        let mut run = self.solve_once(attempt);
        while !attempt.tentative && self.redundancy.revise(self.setup, &run, &attempt.scales) {
            let iterations = run.work.iterations;
            run = self.solve_once(attempt);
            run.work.iterations += iterations;
        }
        run
    }

    /// Where else to start, if the first guess was a poor one: from a simulation, or from lines over the
    /// duration that has turned out to be needed.
    fn other_origin(&self, first: &Attempt, answer: &Answer) -> Option<Origin> {
        let duration = |answer: &Answer| -> f64 {
            answer
                .phases
                .iter()
                .map(|own| own.trajectory.grid.end - own.trajectory.grid.start)
                .sum()
        };
        let factor = duration(answer) / duration(&first.guess);
        let was_far_too_long = 0.0 < factor && factor < FAR_SHORTER && first.start == Start::Cold;
        match self.can_fly() {
            true => Some(Origin::Flight(MILD)),
            false => was_far_too_long.then_some(Origin::Stretch(factor)),
        }
    }

    /// A problem that is not convex may have a better optimum near another guess.
    fn second_opinion(&mut self, origin: Origin, first: Run, scales: Scales) -> (Run, Scales) {
        let sides = self.sides.clone();
        let plans: Vec<Plan> = first.answer.plans().into_iter().map(Plan::released).collect();
        let attempt = match origin {
            Origin::Stretch(factor) => self.fresh_attempt(&plans, Some(factor)),
            _ => self.flown_attempt(&plans, MILD),
        };
        let Ok(attempt) = attempt else { return (first, scales) };
        let guessed = attempt.scales.clone();
        let (second, its_scales) = self.settle(&attempt.tentative());
        let iterations = first.work.iterations + second.work.iterations;
        let gain = (first.answer.cost - second.answer.cost) / scales.cost;
        let is_better = second.status() == Status::Converged && gain > CLEAR_GAIN;
        match is_better {
            true => (self.origin, self.scales) = (origin, guessed),
            false => self.sides = sides,
        }
        let mut kept = if is_better { (second, its_scales) } else { (first, scales) };
        kept.0.work.iterations = iterations;
        kept
    }

    /// A symmetric guess leads to a symmetric stationary point, which need not be a minimum.
    fn leave_saddle(&mut self, attempt: &Attempt, saddle: Run) -> Run {
        let (mut guess, scales) = (saddle.answer.clone(), attempt.scales.clone());
        crate::start::nudge(self.setup, &scales, 0, &mut guess);
        let moved = self.solve_once(&Attempt::cold(guess, scales));
        let iterations = saddle.work.iterations + moved.work.iterations;
        let gain = (saddle.answer.cost - moved.answer.cost) / attempt.scales.cost;
        let better = moved.status() == Status::Converged && gain > self.parts.tolerance;
        let mut kept = if better { moved } else { saddle };
        kept.work.iterations = iterations;
        kept
    }

    fn record(&mut self, Run { answer, solver, work, .. }: &Run, clock: Instant) {
        self.met_negative_curvature = work.regularised;
        let meshes: Vec<_> =
            answer.phases.iter().map(|phase| phase.trajectory.grid.mesh.clone()).collect();
        self.history.push(MeshRecord {
            points: answer.points(),
            intervals: meshes.iter().map(|mesh| mesh.intervals()).sum(),
            max_error: f64::INFINITY,
            objective: self.setup.sign() * answer.cost,
            iterations: work.iterations,
            nlp_seconds: clock.elapsed().as_secs_f64(),
            solver: *solver,
            meshes,
        });
    }
}
