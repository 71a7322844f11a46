//! What to try when an NLP fails.

use super::job::Job;
use super::{Attempt, Failure};
use crate::answer::Plan;
use crate::error::Status;
use crate::mesh::Mesh;
use crate::start;

/// Fresh starts before the failure is believed.
const MAX_RESTARTS: usize = 3;
/// A mesh with more intervals than this is not made finer merely because its NLP failed.
const FINE_ENOUGH: usize = 100;

#[derive(Default)]
pub(super) struct Recovery {
    restarts: usize,
    /// The failure that says most about the problem.
    telling: Option<Failure>,
}

impl Recovery {
    /// The next thing to try, or the failure to report.
    pub fn after(
        &mut self,
        job: &mut Job<'_>,
        attempt: Attempt,
        failure: Failure,
    ) -> Result<Attempt, Failure> {
        if attempt.warm_barrier.is_some() {
            self.telling = Some(failure);
            return Ok(Attempt { warm_barrier: None, ..attempt });
        }
        let vague = |failure: &Failure| matches!(failure.status, Status::Stalled | Status::Limit);
        let failure = match self.telling.take() {
            // A NaN at the user's own guess is easier to act on than one at a guess of ours.
            Some(earlier) if !vague(&earlier) && vague(&failure) => earlier,
            Some(earlier) if [earlier.status, failure.status] == [Status::NotFinite; 2] => earlier,
            _ => failure,
        };
        if self.restarts == MAX_RESTARTS {
            return Err(failure);
        }
        let plans: Vec<Plan> = attempt
            .guess
            .phases
            .iter()
            .map(|p| Plan::plain(finer(&p.trajectory.grid.mesh)))
            .collect();
        let Ok(mut next) = job.fresh_attempt(&plans) else { return Err(failure) };
        self.restarts += 1;
        start::nudge(job.setup, &job.scales, self.restarts, &mut next.guess);
        self.telling = Some(failure);
        Ok(next)
    }

    /// The failure that was being recovered from.
    pub fn take(&mut self) -> Option<Failure> {
        self.telling.take()
    }

    pub fn put_back(&mut self, failure: Option<Failure>) {
        self.telling = failure;
    }
}

fn finer(mesh: &Mesh) -> Mesh {
    let (mut finer, pieces) = (Mesh::empty(), if mesh.intervals() < FINE_ENOUGH { 2 } else { 1 });
    for (&end, &order) in mesh.knots[1..].iter().zip(&mesh.orders) {
        finer.push(end, pieces, order);
    }
    if finer.check().is_ok() { finer } else { mesh.clone() }
}
