//! After a small change of data, the last solve's factorisation is all but right. A few steps on it
//! cost less than one new factorisation, and are often all that it takes.

use super::kkt::Kkt;
use super::run::Run;
use crate::nlp::{Iterate, Nlp};

/// So many steps on old factors cost about as much as one iteration.
const MAX_STEPS: usize = 7;
/// Each step must lower the error to this share.
const CONTRACTION: f64 = 0.25;
/// The first step may raise the error by this factor.
const FIRST_STEP_RISE: f64 = 100.0;
/// A bound that has moved by less than this has not moved.
const SAME_GAP: f64 = 1e-12;

impl Run {
    /// Goes on from where the last solve converged, and says whether that meets the tolerance.
    /// `iterate` follows for as long as the steps are good.
    pub fn resume(
        &mut self,
        nlp: &mut dyn Nlp,
        kkt: &mut Kkt,
        iterate: &mut Iterate,
        tolerance: f64,
    ) -> bool {
        let n = self.form.variables;
        self.point.w[..n].copy_from_slice(&iterate.x);
        if !self.has_the_same_bounds() || !self.form.evaluate(nlp, &mut self.point) {
            return false;
        }
        let mut last = f64::INFINITY;
        for steps in 0..=MAX_STEPS {
            let error = if self.linearise(nlp, kkt) { self.errors().at(0.0) } else { f64::NAN };
            if error < last {
                iterate.x.copy_from_slice(&self.point.w[..n]);
                iterate.multipliers.copy_from_slice(&self.multipliers);
            }
            if error <= tolerance {
                return true;
            }
            let promising = error < CONTRACTION * last && steps < MAX_STEPS;
            if !(promising && self.step_on_old_factors(nlp, kkt)) {
                break;
            }
            // The first step trades an error in the constraints for one in the gradient.
            last = if steps == 0 { FIRST_STEP_RISE * error } else { error };
        }
        false
    }

    fn has_the_same_bounds(&self) -> bool {
        let (bounds, point) = (&self.form.bounds, &self.point);
        bounds.len() == point.gaps.len()
            && point.w.len() == self.form.variables + self.form.slacks.len()
            && bounds.iter().zip(&point.gaps).all(|(bound, gap)| {
                (bound.sign * (point.w[bound.index] - bound.value) - gap).abs() <= SAME_GAP
            })
    }

    /// False if the whole step cannot be taken.
    fn step_on_old_factors(&mut self, nlp: &mut dyn Nlp, kkt: &mut Kkt) -> bool {
        self.set_stiffnesses();
        (self.trusting, kkt.needs_refinement) = (true, false);
        let whole = self.aim_and_solve(kkt, nlp.shape(), None)
            && self.longest_step(false) == 1.0
            && self.set_trial(nlp, false, 1.0);
        if whole {
            self.accept(1.0, 1.0);
        }
        whole
    }
}
