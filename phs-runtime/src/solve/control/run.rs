//! One step or one solve, from new data to a plan.

use std::time::Instant;

use super::engine::{Engine, Method, with_first_sample};
use super::outcome::{Ending, Outcome};
use super::program::largest;
use super::sqp::{Advance, TRUSTED_DEFECT};
use super::{Controller, HOME};
use crate::model::{Evaluator, Model};
use crate::nlp::{Settings, Status};
use crate::solution::Error;
use crate::solve::Progress;
use crate::solve::verdict::Interruption;

/// After so many iterations in a row with no progress, a solve ends, and a plan whose scaled defects
/// exceed the second number is given up. So is one that stays far behind ever new data.
const PATIENCE: usize = 4;
const LOST_DEFECT: f64 = 1e-2;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::solve) enum Effort {
    Step,
    Solve,
}

impl Controller {
    pub fn run(&mut self, model: &dyn Model, effort: Effort) -> Result<Status, Error> {
        self.watch.started = Instant::now();
        self.iterations = 0;
        let spare = if self.current == HOME + 1 { HOME + 2 } else { HOME + 1 };
        let [next, last] =
            self.setups.get_disjoint_mut([spare, self.current]).expect("the setups take turns");
        next.take_schedules(last);
        if let Err(error) = next.refresh(model) {
            let error = Error::from(error);
            self.refusal = Some(error.to_string());
            return Err(error);
        }
        if self.setups[spare].data != self.setup().data {
            self.engine.sqp.memory.meet_new_data();
        }
        (self.current, self.refusal) = (spare, None);
        self.advance(model, effort);
        self.seconds = self.watch.started.elapsed().as_secs_f64();
        Ok(self.outcome.status())
    }

    /// Works on the data that is accepted.
    pub(super) fn advance(&mut self, model: &dyn Model, effort: Effort) {
        let setup = &self.setups[self.current];
        let evaluator = setup.evaluator(model);
        if !self.engine.bound(setup, evaluator) {
            self.rebuild(model);
        }
        let (setup, engine) = (&self.setups[self.current], &mut self.engine);
        let evaluator = setup.evaluator(model);
        self.first.measure(setup, evaluator, &engine.answer);
        let old = &engine.answer.phases[0].trajectory;
        let has_jumped =
            self.first.has_jumped(setup, &self.scales, old, self.sample.unwrap_or(0.0));
        let mut has_moved = old.states.node(0).iter().enumerate().any(|(state, &planned)| {
            let measured = setup.limits[setup.numbering.state_ends(0, state)[0]].fixed();
            measured.is_some_and(|measured| measured != planned)
        });
        let start = setup.limits[setup.numbering.times(0)[0]].fixed();
        has_moved |= start.is_some_and(|start| start != old.grid.start);
        if let Some(sample) = self.sample.filter(|_| has_moved) {
            engine.move_on(sample);
        }
        let is_finite =
            (engine.evaluate(evaluator) && !has_jumped) || engine.try_afresh(setup, evaluator);
        let ending = match effort {
            _ if !is_finite => Ending::NotFinite(self.first.culprit(setup)),
            Effort::Step => self.step(model),
            Effort::Solve => self.solve(model),
        };
        let (setup, engine) = (&self.setups[self.current], &mut self.engine);
        let mut breach = None;
        if is_finite {
            engine.publish(setup, setup.evaluator(model));
            breach = self.first.breach(setup, engine);
        } else {
            engine.sqp.point.copy(&engine.kept);
            let trajectory = &mut engine.answer.phases[0].trajectory;
            let bounds = trajectory.control_bounds.iter_mut().zip(setup.control_limits(0));
            bounds.for_each(|(out, limit)| *out = limit.bounds);
        }
        self.outcome = Outcome { ending, outside: self.first.outside(), breach };
    }

    /// The data has changed what is fixed or bound, or has moved a set time. Collocation takes any
    /// such shape.
    fn rebuild(&mut self, model: &dyn Model) {
        let setup = &self.setups[self.current];
        let mut guess = self.engine.answer.clone().anchored(setup);
        let grid = &guess.phases[0].trajectory.grid;
        if let Some(sample) = self.sample.filter(|&sample| grid.end - grid.start > sample) {
            guess = with_first_sample(setup, &guess, sample, self.intervals);
        }
        self.engine = Engine::collocation(setup, model, &self.scales, guess, self.sample.is_some());
        self.setups[HOME] = self.setup().clone();
    }

    fn step(&mut self, model: &dyn Model) -> Ending {
        let advance = self.iterate(model);
        if self.is_lost(advance) {
            self.start_afresh(model);
        }
        match advance {
            Advance::Converged => Ending::Converged,
            Advance::Moved => Ending::Stepped,
            Advance::Stuck => Ending::Stalled,
            Advance::NotFinite => Ending::NotFinite(None),
        }
    }

    /// Without a sample time the interior-point method goes first, since it gets furthest from a
    /// poor start. But it can neither break a bound nor be cut short with profit.
    fn solve(&mut self, model: &dyn Model) -> Ending {
        let is_inside = self.first.outside().is_none();
        if self.sample.is_none() && is_inside && !self.is_hurried {
            return match self.solve_by_barrier(model) {
                Some(ending @ (Ending::Capped(_) | Ending::Interrupted(_))) => {
                    self.is_hurried = true;
                    ending
                }
                Some(ending @ (Ending::Converged | Ending::Unbounded)) => ending,
                failure => match (self.solve_by_steps(model), failure) {
                    (Ending::Capped(_) | Ending::Stalled, Some(failure)) => failure,
                    (ending, _) => ending,
                },
            };
        }
        match self.solve_by_steps(model) {
            failure @ (Ending::Stalled | Ending::NotFinite(_)) => {
                self.is_hurried = false;
                match is_inside.then(|| self.solve_by_barrier(model)).flatten() {
                    Some(Ending::Converged) if self.sample.is_some() => self.solve_by_steps(model),
                    Some(Ending::Converged) => Ending::Converged,
                    _ => failure,
                }
            }
            ending => ending,
        }
    }

    fn solve_by_steps(&mut self, model: &dyn Model) -> Ending {
        let mut may_restart = true;
        self.stalls = 0;
        loop {
            let progress = Progress::Iteration { refinement: 0, iteration: self.iterations };
            match self.watch.report(progress) {
                // However short the limit, the control answers to the new data.
                Some(Interruption::TimeLimit(_)) if self.iterations == 0 => {}
                Some(interruption) => return Ending::Interrupted(interruption),
                None => {}
            }
            if self.iterations >= self.settings.max_iterations {
                return Ending::Capped(self.settings.max_iterations);
            }
            let advance = self.iterate(model);
            let values = &self.engine.sqp.point.values[..self.engine.form.variables];
            match advance {
                Advance::Converged => return Ending::Converged,
                _ if largest(values) > self.settings.largest_variable => return Ending::Unbounded,
                _ if self.is_lost(advance) && std::mem::take(&mut may_restart) => {
                    self.start_afresh(model)
                }
                Advance::NotFinite if self.stalls >= PATIENCE => return Ending::NotFinite(None),
                _ if self.stalls >= PATIENCE => return Ending::Stalled,
                _ => {}
            }
        }
    }

    /// `None` for shooting. After a failure the point is as it was.
    fn solve_by_barrier(&mut self, model: &dyn Model) -> Option<Ending> {
        let Engine { method: Method::Collocation(collocation), form, sqp, kept, .. } =
            &mut self.engine
        else {
            return None;
        };
        let (watch, before, cap) = (&self.watch, self.iterations, self.settings.max_iterations);
        let evaluator = self.setups[self.current].evaluator(model);
        let mut interruption = None;
        let mut monitor = |iteration| {
            interruption =
                watch.report(Progress::Iteration { refinement: 0, iteration: before + iteration });
            interruption.map(Interruption::status)
        };
        kept.copy(&sqp.point);
        let settings = Settings { max_iterations: cap.saturating_sub(before), ..self.settings };
        let (status, iterations) =
            collocation.solve_by_barrier(evaluator, form, &mut sqp.point, &settings, &mut monitor);
        self.iterations += iterations;
        let is_kept = matches!(status, Status::Converged | Status::Limit | Status::Cancelled);
        if !(is_kept && self.engine.evaluate(evaluator)) {
            self.restore(model);
        }
        Some(match (status, interruption) {
            (Status::Converged, _) => Ending::Converged,
            (_, Some(interruption)) => Ending::Interrupted(interruption),
            (Status::Limit, _) => Ending::Capped(cap),
            (Status::Infeasible, _) => Ending::Infeasible,
            (Status::Unbounded, _) => Ending::Unbounded,
            (Status::NotFinite, _) => Ending::NotFinite(None),
            _ => Ending::Stalled,
        })
    }

    fn iterate(&mut self, model: &dyn Model) -> Advance {
        let (sqp, mut subject) = self.engine.parts(self.setups[self.current].evaluator(model));
        let is_fresh = sqp.memory.is_fresh;
        let advance = sqp.iterate(&mut subject, &self.settings);
        let is_behind = is_fresh && subject.form.largest_defect(&sqp.point.values) > TRUSTED_DEFECT;
        let has_stalled = is_behind || matches!(advance, Advance::Stuck | Advance::NotFinite);
        self.iterations += 1;
        self.stalls = if has_stalled { self.stalls + 1 } else { 0 };
        advance
    }

    fn is_lost(&self, advance: Advance) -> bool {
        let Engine { form, sqp, .. } = &self.engine;
        self.stalls >= PATIENCE
            && (advance == Advance::NotFinite
                || form.largest_defect(&sqp.point.values) > LOST_DEFECT)
    }

    /// Keeps the point where a fresh one is not finite.
    fn start_afresh(&mut self, model: &dyn Model) {
        let (setup, engine) = (&self.setups[self.current], &mut self.engine);
        engine.kept.copy(&engine.sqp.point);
        engine.start_afresh(setup, true);
        self.stalls = 0;
        if !engine.evaluate(setup.evaluator(model)) {
            self.restore(model);
        }
    }

    fn restore(&mut self, model: &dyn Model) {
        let evaluator: Evaluator<'_> = self.setups[self.current].evaluator(model);
        self.engine.sqp.point.copy(&self.engine.kept);
        self.engine.evaluate(evaluator);
    }
}
