//! From a problem and its options to a solution.

mod adapt;
mod control;
mod inputs;
mod off_grid;
mod options;
mod parts;
mod prepared;
mod twin;
mod verdict;
mod view;
mod watch;
mod words;

pub use options::Options;
pub use prepared::Prepared;
pub use view::NlpView;
pub use watch::Progress;

use std::time::Instant;

use crate::model::Model;
use crate::nlp::Status;
use crate::solution::{Error, Solution};
use parts::Parts;

/// Solves a problem to the tolerance.
pub fn solve(model: &dyn Model, options: &Options) -> Result<Solution, Error> {
    let parts = Parts::new(options, Instant::now())?;
    let mut solution = match model.twin().filter(|_| parts.restates_kinks) {
        Some(twin) => twin::solve(model, twin, options, &parts)?,
        None => adapt::solve(model, &parts)?,
    };
    for note in off_grid::notes(model, &solution) {
        parts.watch.tell(&note);
        solution.notes.push(note.to_string());
    }
    match solution.status {
        Status::Converged => Ok(solution),
        _ => Err(Error::NotConverged(Box::new(solution))),
    }
}
