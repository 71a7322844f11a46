//! Solves an attempt's NLP until its outcome can be believed.
//!
//! A solver judges by the scales that it is given, and those are a guess. So an outcome counts only
//! once it holds at the answer's own scales.

use std::time::Instant;

use super::attempt::{Attempt, MILD, Origin, Start};
use super::nlp::Solved;
use super::{Checked, Ending, Failure, Job};
use crate::answer::{Answer, Plan};
use crate::error::Status;
use crate::scaling::Scales;
use crate::solution::{MeshRecord, assemble};
use crate::transcription::Transcription;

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
/// The barrier to go on with at new scales.
const RESCALED_BARRIER: f64 = 1e-2;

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
        let (mut solved, mut scales) = self.settle(attempt);
        if self.history.is_empty()
            && solved.status == Status::Converged
            && solved.work.regularised
            && self.can_fly()
        {
            (solved, scales) = self.second_opinion(solved, scales);
        }
        self.record(&solved, clock);
        let Solved { answer, status, message, transcription, .. } = solved;
        if status == Status::Converged {
            return Ok((answer, scales, transcription));
        }
        Err(Box::new(Failure {
            violation: transcription.largest_violation(self.setup, &answer),
            ending: Ending { status, message, checked: Checked::unchecked(answer, scales) },
            last: status == Status::Cancelled || self.out_of_time(),
        }))
    }

    fn settle(&mut self, attempt: &Attempt) -> (Solved, Scales) {
        let (mut solved, mut used) = (self.solve_independent(attempt), attempt.scales.clone());
        if solved.status == Status::Converged
            && solved.work.ended_regularised
            && attempt.start.barrier().is_none()
            && !self.options.paper
        {
            solved = self.leave_saddle(attempt, solved);
        }
        let mut cost_before_growth = None;
        for round in 1..=MAX_ROUNDS {
            let own = self.scales.of_answer(self.setup, self.evaluator(), &solved.answer);
            let barrier = match self.fit(attempt, &solved, [&used, &own], cost_before_growth.take())
            {
                Fit::Good => return (solved, own),
                Fit::Failed => return (solved, used),
                Fit::CostSmaller => (used.cost / own.cost * 1e-9).min(RESCALED_BARRIER),
                Fit::Outgrown
                    if round >= RUNAWAY_ROUNDS
                        && own.growth_over(&attempt.scales, self.setup) > RUNAWAY_GROWTH =>
                {
                    break;
                }
                Fit::Outgrown => {
                    cost_before_growth = Some(solved.answer.cost);
                    RESCALED_BARRIER
                }
            };
            let (before, start) = (solved.work, Start::Warm(barrier));
            let own = Scales { are_local: used.are_local || cost_before_growth.is_some(), ..own };
            used = own.clone();
            solved = self.solve_independent(&Attempt {
                guess: solved.answer,
                scales: own,
                start,
                ..*attempt
            });
            solved.work.iterations += before.iterations;
            solved.work.regularised |= before.regularised;
        }
        self.judge_runaway(&mut solved, &attempt.scales);
        (solved, used)
    }

    /// How the scales that were `used` suit the outcome, which has scales of its `own`.
    fn fit(
        &self,
        attempt: &Attempt,
        solved: &Solved,
        [used, own]: [&Scales; 2],
        cost_before_growth: Option<f64>,
    ) -> Fit {
        let growth = if self.rescales(attempt) { own.growth_over(used, self.setup) } else { 0.0 };
        let fall = cost_before_growth.map_or(f64::INFINITY, |before| before - solved.answer.cost);
        let still_gains = fall > self.options.tolerance * own.cost.min(used.cost);
        match solved.status {
            Status::Converged if growth > MOST_GROWTH && still_gains => Fit::Outgrown,
            Status::Converged if own.cost * MOST_OVERESTIMATE < used.cost => Fit::CostSmaller,
            Status::Converged => Fit::Good,
            Status::Unbounded if self.rescales(attempt) => Fit::Outgrown,
            Status::Limit | Status::Stalled
                if cost_before_growth.is_some() && growth > 1.5 && !self.out_of_time() =>
            {
                Fit::Outgrown
            }
            _ => Fit::Failed,
        }
    }

    /// It is the problem that is unbounded only if the point has gone very far and meets the constraints.
    fn judge_runaway(&self, solved: &mut Solved, guessed: &Scales) {
        let (setup, evaluator) = (self.setup, self.evaluator());
        let own = self.scales.of_answer(setup, evaluator, &solved.answer);
        let at_own_scales = Transcription::new(setup, evaluator, &solved.answer, &own).0;
        let (nlp, iterate) = Transcription::new(setup, evaluator, &solved.answer, guessed);
        solved.message = nlp.explain_unbounded(setup, &iterate.x, &solved.answer);
        let is_earned = at_own_scales.largest_violation(setup, &solved.answer) < FEASIBLE
            && own.growth_over(guessed, setup) > RUNAWAY_GROWTH;
        solved.status = if is_earned { Status::Unbounded } else { Status::Stalled };
    }

    /// Solves again for as long as the end conditions that count have to change.
    fn solve_independent(&mut self, attempt: &Attempt) -> Solved {
        let mut solved = self.solve_once(attempt);
        while !attempt.tentative && self.redundancy.revise(self.setup, &solved, &attempt.scales) {
            let iterations = solved.work.iterations;
            solved = self.solve_once(attempt);
            solved.work.iterations += iterations;
        }
        solved
    }

    /// A problem that is not convex may have a better optimum near a simulation than near the lines.
    fn second_opinion(&mut self, first: Solved, scales: Scales) -> (Solved, Scales) {
        let sides = self.sides.clone();
        let plans: Vec<Plan> = first.answer.plans().into_iter().map(Plan::released).collect();
        let Ok(attempt) = self.flown_attempt(&plans, MILD) else { return (first, scales) };
        let guessed = attempt.scales.clone();
        let (second, its_scales) = self.settle(&attempt.tentative());
        let iterations = first.work.iterations + second.work.iterations;
        let gain = (first.answer.cost - second.answer.cost) / scales.cost;
        let is_better = second.status == Status::Converged && gain > CLEAR_GAIN;
        match is_better {
            true => (self.origin, self.scales) = (Origin::Flight(MILD), guessed),
            false => self.sides = sides,
        }
        let mut kept = if is_better { (second, its_scales) } else { (first, scales) };
        kept.0.work.iterations = iterations;
        kept
    }

    /// A symmetric guess leads to a symmetric stationary point, which need not be a minimum.
    fn leave_saddle(&mut self, attempt: &Attempt, saddle: Solved) -> Solved {
        let (mut guess, scales) = (saddle.answer.clone(), attempt.scales.clone());
        crate::start::nudge(self.setup, &scales, 0, &mut guess);
        let moved = self.solve_once(&Attempt::cold(guess, scales));
        let iterations = saddle.work.iterations + moved.work.iterations;
        let gain = (saddle.answer.cost - moved.answer.cost) / attempt.scales.cost;
        let better = moved.status == Status::Converged && gain > self.options.tolerance;
        let mut kept = if better { moved } else { saddle };
        kept.work.iterations = iterations;
        kept
    }

    fn record(&mut self, Solved { answer, solver, work, .. }: &Solved, clock: Instant) {
        self.met_negative_curvature = work.regularised;
        let meshes: Vec<_> =
            answer.phases.iter().map(|phase| phase.trajectory.grid.mesh.clone()).collect();
        self.history.push(MeshRecord {
            points: answer.points(),
            intervals: meshes.iter().map(|mesh| mesh.intervals()).sum(),
            max_error: f64::INFINITY,
            objective: assemble::sign(self.setup) * answer.cost,
            iterations: work.iterations,
            nlp_seconds: clock.elapsed().as_secs_f64(),
            solver: *solver,
            meshes,
        });
    }
}
