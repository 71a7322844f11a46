//! What to try when an NLP fails.

use std::ops::ControlFlow::{Break, Continue};

use super::job::Job;
use super::{Attempt, Ending, Failure, Next, Planner};
use crate::answer::Plan;
use crate::error::{Error, Status};
use crate::mesh::Mesh;
use crate::start;

/// For each fresh start, the factor on the guess of every free duration. Too short a guess is the
/// commonest reason for a solver to find no way to the end conditions.
const STRETCHES: [f64; 4] = [10.0, 1.0, 1000.0, 0.1];
/// A mesh with more intervals than this is not made finer merely because its NLP failed.
const FINE_ENOUGH: usize = 40;

#[derive(Default)]
pub(super) struct Recovery {
    restarts: usize,
    /// The failure that says most about the problem, and how many NLPs had been solved by the last.
    telling: Option<(Ending, usize)>,
}

impl Recovery {
    pub fn next(
        &mut self,
        job: &mut Job<'_>,
        planner: &mut dyn Planner,
        attempt: Attempt,
        failure: &Failure,
    ) -> Result<Next, Error> {
        if failure.last {
            return Ok(Break(failure.ending.clone()));
        }
        if attempt.tentative
            && let Some(next) = planner.failed(job)?
        {
            return Ok(next);
        }
        self.telling.take_if(|(_, solved)| *solved + 1 != job.history.len());
        let telling = self.most_telling(failure);
        self.telling = Some((telling.clone(), job.history.len()));
        let mut guess = attempt.guess;
        if attempt.warm_barrier.is_some() {
            guess.phases.iter_mut().for_each(|phase| phase.arcs.clear());
            return Ok(Continue(Attempt {
                guess,
                warm_barrier: None,
                tentative: false,
                ..attempt
            }));
        }
        let Some(&stretch) = STRETCHES.get(self.restarts) else { return Ok(Break(telling)) };
        self.restarts += 1;
        let plans: Vec<Plan> =
            guess.phases.iter().map(|p| Plan::plain(finer(&p.trajectory.grid.mesh))).collect();
        let Ok(mut next) = job.fresh_attempt(&plans, stretch) else { return Ok(Break(telling)) };
        start::nudge(job.setup, &next.scales, self.restarts, &mut next.guess);
        Ok(Continue(Attempt { staged: stretch > 1.0, ..next }))
    }

    /// The first failure of a run is the easiest to act on, unless it says nothing.
    pub fn most_telling(&self, failure: &Failure) -> Ending {
        let vague = |ending: &Ending| matches!(ending.status, Status::Stalled | Status::Limit);
        match &self.telling {
            Some((earlier, _)) if !vague(earlier) || vague(&failure.ending) => earlier.clone(),
            _ => failure.ending.clone(),
        }
    }
}

fn finer(mesh: &Mesh) -> Mesh {
    let (mut finer, pieces) = (Mesh::empty(), if mesh.intervals() < FINE_ENOUGH { 2 } else { 1 });
    for (&end, &order) in mesh.knots[1..].iter().zip(&mesh.orders) {
        finer.push(end, pieces, order);
    }
    if finer.check().is_ok() { finer } else { mesh.clone() }
}
