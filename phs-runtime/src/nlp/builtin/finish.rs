//! Newton's last step overshoots the tolerance by far, so the factors of the step before serve for it.

use super::kkt::Kkt;
use super::run::Run;
use crate::nlp::Nlp;
use crate::numerics::lanes::loops::{most, update};

/// The share of the tolerance that the step must be expected to reach: in the error, which is only
/// guessed, and in the bounds' products, which are known well.
const MARGIN: f64 = 0.2;
const PRODUCT_MARGIN: f64 = 0.8;

impl Run {
    /// Takes a step on the last iteration's factors if that should meet the `tolerance`, and says
    /// whether it has. The last iteration has lowered the error from `before` to `error`.
    pub fn finish_on_old_factors(
        &mut self,
        nlp: &mut dyn Nlp,
        kkt: &mut Kkt,
        [before, error]: [f64; 2],
        least_barrier: f64,
        tolerance: f64,
    ) -> bool {
        // On old factors, the error falls by twice the share that the last step left of it.
        let is_near = 2.0 * error * error <= MARGIN * tolerance * before
            && self.last_length == 1.0
            && self.trusting
            && self.regularisation.primal == 0.0;
        if !is_near || self.product_left() > PRODUCT_MARGIN * tolerance {
            return false;
        }
        // The factors have each product linearised at the old gap and the old multiplier.
        let inputs = [&self.point.gaps[..], &self.bound_multipliers, &self.inverse_gaps];
        update(&mut self.targets, inputs, move |_, [gap, z, old_inverse]| {
            gap * (z + (least_barrier - z * gap) * old_inverse)
        });
        update(&mut self.inverse_gaps, [&self.point.gaps], |_, [gap]| 1.0 / gap);
        let mu = self.mu;
        self.set_barrier(least_barrier);
        let moved = self.solve_for_targets(kkt, nlp.shape()) && self.line_search(nlp, kkt);
        if !moved {
            self.set_barrier(mu);
        }
        moved
    }

    /// The most that such a step leaves of a gap times its multiplier. It is little if one of the two
    /// has settled, and much at a bound that is only just touched.
    fn product_left(&self) -> f64 {
        let inputs =
            [&self.point.gaps[..], &self.bound_multipliers, &self.inverse_gaps, &self.stiffnesses];
        most(0.0, inputs, |[gap, z, old_inverse, stiffness]| {
            let (of_gap, of_z) = (gap * old_inverse, z * old_inverse / stiffness);
            gap * z * (1.0 - if of_gap > of_z { of_gap } else { of_z }).abs()
        })
    }
}
