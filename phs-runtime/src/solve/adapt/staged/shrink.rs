//! Tries for a smaller mesh, once an answer has passed.

use std::ops::ControlFlow::{Break, Continue};

use super::mend::Mending;
use super::{Attempt, Checked, Ending, Job, LOOSE_BARRIER, Next, Start};
use crate::refine::arcs::Outline;
use crate::refine::coarsen;
use crate::trajectory::{PhaseAnswer, Plan};

/// A smaller mesh is tried if it saves this share of the points, and mended at most so often.
const WORTHWHILE: f64 = 0.08;
const MAX_MENDINGS: usize = 3;
/// One that is within this factor of the tolerance is mended twice as often, rather than wasted.
const NEARLY: f64 = 3.0;
/// One that misses the tolerance by this factor is not worth mending.
const HOPELESS: f64 = 1e3;

pub(super) struct Shrinking {
    /// The answer to beat.
    pub passed: Checked,
    mending: Mending,
    mendings: usize,
    /// Of the attempt under way.
    plans: Vec<Plan>,
    is_loose: bool,
}

impl Shrinking {
    /// A mesh that was never refined is the user's own, and stays as it is.
    pub fn begin(job: &Job<'_>, passed: &Checked) -> Option<(Self, Attempt)> {
        if job.history.len() == 1 || job.parts.guess.solution.is_some() {
            return None;
        }
        let coarsen = |(index, phase): (usize, &PhaseAnswer)| {
            let anchors = job.setup.schedules[index].knots_in(&phase.trajectory.grid);
            coarsen(&job.refinement(passed, index), &phase.plan(), &anchors)
        };
        let plans: Vec<Plan> = passed.answer.phases.iter().enumerate().map(coarsen).collect();
        ((points(&plans) as f64) < (1.0 - WORTHWHILE) * passed.answer.points() as f64).then(|| {
            let (passed, mending) = (passed.clone(), Mending::default());
            let shrinking = Self { passed, mending, mendings: 0, plans, is_loose: false };
            let attempt = shrinking.attempt(job);
            (shrinking, attempt)
        })
    }

    fn attempt(&self, job: &Job<'_>) -> Attempt {
        let warm = job.warm_attempt(&self.passed, &self.plans).tentative();
        if self.is_loose { Attempt { start: Start::Warm(LOOSE_BARRIER), ..warm } } else { warm }
    }

    /// New points can break constraints that the answer touches, and a start so near those is wedged.
    pub fn failed(&mut self, job: &Job<'_>) -> Next {
        match std::mem::replace(&mut self.is_loose, true) {
            false => Continue(self.attempt(job)),
            true => Break(Ending::converged(job, self.passed.clone())),
        }
    }

    pub fn next(&mut self, job: &Job<'_>, checked: &Checked) -> Next {
        let (tolerance, passed) = (job.parts.tolerance, &self.passed);
        self.mendings += 1;
        let most = MAX_MENDINGS * if checked.max_error() <= NEARLY * tolerance { 2 } else { 1 };
        if checked.passes(job) {
            let change = (checked.answer.cost - passed.answer.cost).abs() / checked.cost_yardstick;
            let collapsed = |phase: &PhaseAnswer| Outline::imposed(phase).any_collapsed();
            if change <= 0.5 * tolerance && !checked.answer.phases.iter().any(collapsed) {
                return Break(Ending::converged(job, checked.clone()));
            }
        } else if checked.max_error() <= HOPELESS * tolerance && self.mendings <= most {
            self.plans = self.mending.plans(job, checked);
            if points(&self.plans) < passed.answer.points() {
                return Continue(self.attempt(job));
            }
        }
        Break(Ending::converged(job, passed.clone()))
    }
}

fn points(plans: &[Plan]) -> usize {
    plans.iter().map(|plan| plan.mesh.points()).sum()
}
