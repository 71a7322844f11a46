//! How fast the barrier parameter falls.
//!
//! Near the central path it is chosen anew in each iteration, by Mehrotra's predictor. When that
//! stops lowering the error, it is held until the barrier problem is solved, which is what the
//! filter's convergence rests on (Nocedal, Wächter and Waltz, SIAM J. Optim. 19, 2009).

use super::run::{BARRIER_FALL, Errors, NEAR_THE_PATH, Run};

/// The regularisation above which a step counts as damped.
const DAMPED: f64 = 1e-4;
/// The barrier stays above this share of the other errors.
const LEAST_BARRIER: f64 = 1e-4;
/// The monotone barrier starts at this share of the mean complementarity, as in IPOPT.
const SLOW_START: f64 = 0.8;

pub(super) struct Pace {
    free: bool,
    /// The errors of the last free iterations, the newest last.
    recent: [f64; 3],
}

impl Pace {
    pub fn new(free: bool) -> Self {
        Self { free, recent: [f64::INFINITY; 3] }
    }

    /// Sets the barrier parameter, or gives the least that the predictor may choose.
    pub fn choose(&mut self, run: &mut Run, errors: &Errors, least: f64) -> Option<f64> {
        let error = errors.at(0.0);
        let progress = error < self.recent.iter().copied().fold(0.0, f64::max);
        let possible = !run.form.bounds.is_empty();
        if self.free && !(progress && possible) {
            self.slow_down(run, least);
        } else if !self.free {
            self.free = possible && progress && errors.at(run.mu) <= NEAR_THE_PATH * run.mu;
        }
        if !self.free {
            run.update_barrier(errors, least);
            return None;
        }
        self.recent = [self.recent[1], self.recent[2], error];
        // A damped step is short however far the answer is, which fools the predictor.
        let least = if run.regularisation.primal > DAMPED {
            least.max(BARRIER_FALL * run.mu)
        } else {
            least
        };
        // A barrier far below the other errors pins the iterate to the wrong bounds.
        Some(least.max(
            (LEAST_BARRIER * errors.primal.max(errors.dual)).min(run.mean_product() * BARRIER_FALL),
        ))
    }

    pub fn slow_down(&mut self, run: &mut Run, least: f64) {
        self.free = false;
        run.set_barrier((SLOW_START * run.mean_product()).max(least));
    }
}
