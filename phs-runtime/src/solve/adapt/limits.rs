//! When the loop has to stop short of the tolerance.

use super::{Attempt, Job};
use crate::solution::MeshRecord;
use crate::solve::parts::Safeguard;
use crate::solve::verdict::Stop;

/// Refinements that may pass without a new lowest error.
const PATIENCE: usize = 12;
/// A mesh of more points than this may grow by this factor without halving the error.
const LARGE: usize = 1000;
const FRUITLESS_GROWTH: usize = 10;
/// Growth over fewer meshes than this may be one bold step towards a layer.
const FRUITLESS_MESHES: usize = 4;

/// The points and the error of each mesh, but for the tries that the planner can do without.
#[derive(Default)]
pub(super) struct Trend {
    points: Vec<usize>,
    errors: Vec<f64>,
}

fn least(errors: &[f64]) -> f64 {
    errors.iter().copied().fold(f64::INFINITY, f64::min)
}

impl Trend {
    pub fn extend(&mut self, record: Option<&MeshRecord>) {
        self.points.extend(record.map(|record| record.points));
        self.errors.extend(record.map(|record| record.max_error));
    }

    /// Why `next` may not be solved.
    pub fn limit(&self, job: &Job<'_>, next: &Attempt) -> Option<Stop> {
        let (parts, wanted) = (job.parts, next.guess.points());
        if job.history.len() > parts.max_refinements {
            Some(Stop::Refinements { limit: parts.max_refinements })
        } else if wanted > parts.max_points {
            Some(Stop::Points { wanted, limit: parts.max_points })
        } else if self.is_level(parts.tolerance) {
            Some(Stop::Level { refinements: PATIENCE })
        } else {
            let is_in_vain = parts.has(Safeguard::BoundedWork) && self.grows_in_vain();
            is_in_vain.then_some(Stop::GrewInVain { factor: FRUITLESS_GROWTH })
        }
    }

    fn is_level(&self, tolerance: f64) -> bool {
        let (earlier, lately) = self.errors.split_at(self.errors.len().saturating_sub(PATIENCE));
        !earlier.is_empty()
            && least(lately) >= least(earlier)
            && least(earlier) > tolerance
            // One lucky answer long ago must not end a descent that is under way.
            && least(&lately[PATIENCE / 2..]) >= 0.5 * least(&lately[..PATIENCE / 2])
    }

    fn grows_in_vain(&self) -> bool {
        let Some(&points) = self.points.last().filter(|&&points| points > LARGE) else {
            return false;
        };
        let small = self.points.iter().rposition(|&then| then * FRUITLESS_GROWTH <= points);
        let (earlier, lately) = self.errors.split_at(small.map_or(0, |mesh| mesh + 1));
        lately.len() >= FRUITLESS_MESHES
            && !earlier.is_empty()
            && least(lately) >= 0.5 * least(earlier).min(1.0)
    }
}
