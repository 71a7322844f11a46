//! The default planner. It refines an answer that can be flown on every mesh, tries its arcs as a
//! short cut that cannot lose it, and then shrinks the mesh.

mod arcs;
mod mend;
mod shrink;

use std::ops::ControlFlow::{Break, Continue};

use super::attempt::Start;
use super::scheme::Shaping;
use super::{Attempt, Checked, Ending, Failure, Job, Next, Planner, TRUSTED_ERROR};
use crate::model::{is_linear, steering};
use crate::refine::arcs::{leaps, rings};
use crate::refine::finer_everywhere;
use crate::solution::Error;
use crate::trajectory::Plan;
use arcs::{Readings, Review, Trial};
use mend::Mending;
use shrink::Shrinking;

/// The barrier that lets an answer come off the bounds that it was held on.
const LOOSE_BARRIER: f64 = 1e-3;

#[derive(Default)]
pub(super) struct Staged {
    stage: Stage,
    /// Of the sure path, which waits while arcs are tried.
    mending: Mending,
    readings: Readings,
    /// Answers in a row that were artefacts of their meshes.
    untrusted: usize,
}

/// What the attempt under way is for.
#[derive(Default)]
enum Stage {
    /// No arcs are imposed.
    #[default]
    Sure,
    /// `sure` is the answer to go back to. There is none if the arcs came with the guess.
    Arcs {
        trial: Box<Trial>,
        sure: Option<Box<Checked>>,
    },
    /// Arcs have passed with this answer, and the sure path may look for a better one next to it.
    Challenging(Box<Checked>),
    Shrinking(Box<Shrinking>),
}

impl Planner for Staged {
    fn next(&mut self, job: &mut Job<'_>, checked: &mut Checked) -> Result<Next, Error> {
        match std::mem::take(&mut self.stage) {
            Stage::Sure if checked.has_arcs() => self.on_trial(job, checked, Box::default(), None),
            Stage::Sure => self.on_sure_path(job, checked),
            Stage::Arcs { trial, sure } => self.on_trial(job, checked, trial, sure),
            Stage::Challenging(passed) => {
                let margin = 0.5 * job.parts.tolerance * passed.cost_yardstick;
                match checked.safe_cost < passed.answer.cost - margin {
                    true => self.go_on(job, checked),
                    false => Ok(self.finish(job, &passed)),
                }
            }
            Stage::Shrinking(mut shrinking) => {
                let next = shrinking.next(job, checked);
                self.stage = Stage::Shrinking(shrinking);
                Ok(next)
            }
        }
    }

    fn failed(&mut self, job: &mut Job<'_>, failure: &Failure) -> Result<Option<Next>, Error> {
        match std::mem::take(&mut self.stage) {
            Stage::Sure => Ok(None),
            Stage::Arcs { mut trial, sure } => {
                trial.salvage(job, failure, sure.as_deref());
                self.give_up(job, *trial, sure)
            }
            Stage::Challenging(passed) => Ok(Some(self.finish(job, &passed))),
            Stage::Shrinking(mut shrinking) => {
                let next = shrinking.failed(job);
                self.stage = Stage::Shrinking(shrinking);
                Ok(Some(next))
            }
        }
    }

    fn fallback(&mut self, job: &Job<'_>) -> Option<Checked> {
        match std::mem::take(&mut self.stage) {
            Stage::Sure => None,
            Stage::Arcs { trial, sure } => {
                trial.passed.or(sure.filter(|s| s.passes(job)).map(|s| *s))
            }
            Stage::Challenging(passed) => Some(*passed),
            Stage::Shrinking(shrinking) => Some(shrinking.passed),
        }
    }
}

impl Staged {
    fn on_sure_path(&mut self, job: &mut Job<'_>, checked: &Checked) -> Result<Next, Error> {
        if checked.passes(job) && job.has_just_restarted() {
            return Ok(self.finish(job, checked));
        }
        if !checked.passes(job) && is_ringing(job, checked) && job.shape_all() {
            return Ok(Continue(self.release(job, checked)));
        }
        let Some(outlines) = self.readings.read(job, checked) else {
            return self.go_on(job, checked);
        };
        let mut trial = Box::<Trial>::default();
        let attempt = trial.impose(job, checked, &outlines);
        self.stage = Stage::Arcs { trial, sure: Some(Box::new(checked.clone())) };
        Ok(Continue(attempt))
    }

    fn on_trial(
        &mut self,
        job: &mut Job<'_>,
        checked: &mut Checked,
        mut trial: Box<Trial>,
        sure: Option<Box<Checked>>,
    ) -> Result<Next, Error> {
        let attempt = match trial.review(job, checked, sure.as_deref()) {
            Review::Passed => return Ok(self.accept(job, checked)),
            Review::Sound => trial.refine(job, checked),
            Review::Revise(outlines) => trial.impose(job, checked, &outlines),
            Review::Wrong => {
                let next = self.give_up(job, *trial, sure)?;
                return Ok(next.unwrap_or_else(|| Continue(self.release(job, checked))));
            }
        };
        self.stage = Stage::Arcs { trial, sure };
        Ok(Continue(attempt))
    }

    fn give_up(
        &mut self,
        job: &mut Job<'_>,
        trial: Trial,
        sure: Option<Box<Checked>>,
    ) -> Result<Option<Next>, Error> {
        let unflown = sure.iter().filter(|sure| sure.flight_error > job.parts.tolerance);
        let answers = unflown.flat_map(|sure| &sure.answer.phases);
        let mut phases = job.setup.description.phases.iter().zip(answers);
        if trial.passed.is_none()
            && self.readings.keep_failing()
            && phases.any(|(phase, answer)| leaps(phase, answer))
        {
            // With no junction to jump at, only a control of low degree can be flown across it.
            job.shape_all();
        }
        match (trial.passed, trial.cheapest) {
            (Some(passed), _) => Ok(Some(self.accept(job, &passed))),
            (None, Some(cheapest)) => Ok(Some(Continue(self.keep_junctions(job, &cheapest)))),
            (None, None) => sure.map(|sure| self.go_on(job, &sure)).transpose(),
        }
    }

    /// The next step of the sure path.
    fn go_on(&mut self, job: &mut Job<'_>, checked: &Checked) -> Result<Next, Error> {
        if checked.passes(job) {
            return Ok(self.finish(job, checked));
        }
        job.damp_decays(&checked.answer);
        let is_artefact = checked.flight_error > TRUSTED_ERROR && job.met_negative_curvature;
        self.untrusted = if is_artefact { self.untrusted + 1 } else { 0 };
        if self.untrusted > 1 {
            // The optimiser profits from the mesh's error, and would do so wherever it is coarsest.
            let mut plans: Vec<Plan> =
                checked.answer.plans().into_iter().map(Plan::released).collect();
            if !job.shape_all() {
                for (index, plan) in plans.iter_mut().enumerate() {
                    plan.mesh = finer_everywhere(&plan.mesh, job.point_range(index));
                }
            }
            self.mending = Mending::default();
            return Ok(Continue(job.own_attempt(&plans)?));
        }
        let plans = self.mending.plans(job, checked);
        Ok(Continue(job.attempt_after(checked, &plans)?))
    }

    /// Goes back to the sure path with a knot at each junction that the arcs have found.
    fn keep_junctions(&mut self, job: &Job<'_>, checked: &Checked) -> Attempt {
        self.mending = Mending::default();
        let plans: Vec<Plan> = checked.answer.plans().into_iter().map(Plan::unpinned).collect();
        job.warm_attempt(checked, &plans)
    }

    /// Solves on the same mesh with no arcs imposed.
    fn release(&mut self, job: &Job<'_>, checked: &Checked) -> Attempt {
        let plans: Vec<Plan> = checked.answer.plans().into_iter().map(Plan::released).collect();
        self.mending = Mending::default();
        Attempt { start: Start::Warm(LOOSE_BARRIER), ..job.warm_attempt(checked, &plans) }
    }

    /// A linear control that holds a constraint of second order or more may need pulses at the ends
    /// of that arc, and no multiplier shows that one is missing.
    fn accept(&mut self, job: &Job<'_>, passed: &Checked) -> Next {
        let mut phases = job.setup.description.phases.iter().zip(&passed.answer.phases);
        let may_lack_pulses = phases.any(|(phase, answer)| {
            answer.arcs.iter().flat_map(|arc| &arc.modes.active).any(|active| {
                let (order, controls) = steering(phase, active.index);
                order > 1 && controls.iter().any(|&control| is_linear(phase, control))
            })
        });
        if !may_lack_pulses || job.shaping == Shaping::None || job.has_just_restarted() {
            return self.finish(job, passed);
        }
        self.stage = Stage::Challenging(Box::new(passed.clone()));
        Continue(
            Attempt { start: Start::Warm(LOOSE_BARRIER), ..self.keep_junctions(job, passed) }
                .tentative(),
        )
    }

    /// Ends with an answer that has passed, unless a smaller mesh is worth a try.
    fn finish(&mut self, job: &Job<'_>, passed: &Checked) -> Next {
        match Shrinking::begin(job, passed) {
            Some((shrinking, attempt)) => {
                self.stage = Stage::Shrinking(Box::new(shrinking));
                Continue(attempt)
            }
            None => Break(Ending::converged(job, passed.clone())),
        }
    }
}

fn is_ringing(job: &Job<'_>, checked: &Checked) -> bool {
    let mut phases = job.setup.description.phases.iter().zip(&checked.answer.phases);
    job.met_negative_curvature && phases.any(|(phase, answer)| rings(phase, answer))
}
