//! Tells the user how a solve goes, and hears when it has to stop.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::verdict::{Interruption, Note};
use crate::solution::MeshRecord;

/// What the callback of [`Options::on_progress`](crate::Options::on_progress) is told.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Progress<'a> {
    /// An NLP iteration is about to be taken.
    #[non_exhaustive]
    Iteration {
        /// The number of meshes tried before this one.
        refinement: usize,
        /// The number of iterations taken on this NLP.
        iteration: usize,
    },
    /// A mesh has been solved and checked.
    Mesh(&'a MeshRecord),
    /// The solver has decided something by itself.
    Note(&'a str),
}

pub(crate) type Callback = Arc<dyn Fn(Progress<'_>) -> ControlFlow<()> + Send + Sync>;

#[derive(Clone)]
pub(super) struct Watch {
    pub started: Instant,
    pub limit: Option<Duration>,
    pub callback: Option<Callback>,
    /// The nanoseconds spent waiting for other solves, which do not count against the limit.
    pub excused: Arc<AtomicU64>,
}

impl Watch {
    /// The time limit, if it has passed.
    pub fn timed_out(&self) -> Option<Interruption> {
        let excused = Duration::from_nanos(self.excused.load(Relaxed));
        let has_passed =
            |&limit: &Duration| self.started.elapsed().saturating_sub(excused) >= limit;
        self.limit.filter(has_passed).map(Interruption::TimeLimit)
    }

    #[cfg(any(test, feature = "ipopt"))]
    pub fn excuse(&self, wait: Duration) {
        self.excused.fetch_add(wait.as_nanos() as u64, Relaxed);
    }

    /// Tells the callback, and says why the solve has to stop, if it does.
    pub fn report(&self, progress: Progress<'_>) -> Option<Interruption> {
        match self.callback.as_ref().map(|callback| callback(progress)) {
            Some(ControlFlow::Break(())) => Some(Interruption::Cancelled),
            _ => self.timed_out(),
        }
    }

    /// A wish to stop is heard again at the next iteration.
    pub fn tell(&self, note: &Note) {
        self.report(Progress::Note(&note.to_string()));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn waiting_for_another_solve_does_not_count_against_the_limit() {
        let (started, limit) = (Instant::now(), Duration::from_millis(1));
        let watch = Watch { started, limit: Some(limit), callback: None, excused: Arc::default() };
        std::thread::sleep(limit);
        assert!(watch.timed_out().is_some());
        watch.clone().excuse(Duration::from_secs(3600));
        assert!(watch.timed_out().is_none());
    }
}
