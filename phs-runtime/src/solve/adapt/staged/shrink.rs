//! Tries for a smaller mesh, once an answer has passed.

use std::ops::ControlFlow::{Break, Continue};

use super::mend::Mending;
use super::{Attempt, Checked, Ending, Job, Next};
use crate::refine::arcs::Outline;
use crate::refine::coarsen;
use crate::trajectory::{PhaseAnswer, Plan};

/// A smaller mesh is tried if it saves this share of the points, and mended at most so often.
const WORTHWHILE: f64 = 0.08;
const MAX_MENDINGS: usize = 3;
/// One that misses the tolerance by this factor is not worth mending.
const HOPELESS: f64 = 1e3;

pub(super) struct Shrinking {
    /// The answer to beat.
    pub passed: Checked,
    mending: Mending,
    mendings: usize,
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
            let shrinking =
                Self { passed: passed.clone(), mending: Mending::default(), mendings: 0 };
            (shrinking, job.warm_attempt(passed, &plans).tentative())
        })
    }

    pub fn next(&mut self, job: &Job<'_>, checked: &Checked) -> Next {
        let (tolerance, passed) = (job.parts.tolerance, &self.passed);
        self.mendings += 1;
        if checked.passes(job) {
            let change = (checked.answer.cost - passed.answer.cost).abs() / checked.cost_yardstick;
            let collapsed = |phase: &PhaseAnswer| Outline::imposed(phase).any_collapsed();
            if change <= 0.5 * tolerance && !checked.answer.phases.iter().any(collapsed) {
                return Break(Ending::converged(job, checked.clone()));
            }
        } else if checked.max_error() <= HOPELESS * tolerance && self.mendings <= MAX_MENDINGS {
            let plans = self.mending.plans(job, checked);
            if points(&plans) < passed.answer.points() {
                return Continue(job.warm_attempt(passed, &plans).tentative());
            }
        }
        Break(Ending::converged(job, passed.clone()))
    }
}

fn points(plans: &[Plan]) -> usize {
    plans.iter().map(|plan| plan.mesh.points()).sum()
}
