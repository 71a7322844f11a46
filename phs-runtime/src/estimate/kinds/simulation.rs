//! Haman and Rao's estimate: how far a simulation strays from the state polynomial.

use rayon::prelude::*;

use crate::estimate::{ErrorEstimate, Gauge, SolvedPhase, Stability};

/// Fewer than this are not worth handing to another thread.
const INTERVALS_PER_TASK: usize = 32;

pub(super) struct Simulation;

impl ErrorEstimate for Simulation {
    fn errors(&self, phase: &SolvedPhase<'_>) -> Vec<f64> {
        let tools = || (Gauge::new(phase), Stability::new(phase));
        let error = |(gauge, stability): &mut (Gauge<'_>, Stability<'_>), interval| {
            let errors = stability.spans(interval).iter().map(|&span| gauge.error(interval, span));
            errors.fold(0.0, f64::max)
        };
        let intervals = 0..phase.mesh().intervals();
        // The caller decides on threads, by calling from within a pool.
        if intervals.len() >= 2 * INTERVALS_PER_TASK && rayon::current_thread_index().is_some() {
            let tasks = intervals.into_par_iter().with_min_len(INTERVALS_PER_TASK);
            return tasks.map_init(tools, error).collect();
        }
        let mut tools = tools();
        intervals.map(|interval| error(&mut tools, interval)).collect()
    }
}
