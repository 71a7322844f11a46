//! Tells the user how a solve goes, and hears when it has to stop.

use std::ops::ControlFlow;
use std::sync::Arc;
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
}

impl Watch {
    /// The time limit, if it has passed.
    pub fn timed_out(&self) -> Option<Interruption> {
        self.limit.filter(|&limit| self.started.elapsed() >= limit).map(Interruption::TimeLimit)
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
