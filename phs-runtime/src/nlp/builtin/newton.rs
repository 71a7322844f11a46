//! The primal-dual search direction.

use super::form::Form;
use super::kkt::Kkt;
use super::run::Run;
use crate::nlp::{Nlp, Shape};
use crate::numerics::ldl::Failure;

/// Estimated multipliers above this come from dependent rows, and do more harm than none.
const LARGEST_ESTIMATE: f64 = 1e5;
/// Levenberg and Marquardt's damping rises by this after an overshoot, up to the most. After a
/// whole step it falls by the third, and under the last it is dropped, for Newton's own
/// convergence.
const DAMPING_RISE: f64 = 10.0;
const MOST_DAMPING: f64 = 1e12;
const DAMPING_FALL: f64 = 0.2;
const LEAST_DAMPING: f64 = 1e-2;
/// Wächter and Biegler's inertia correction: its first, least and most shift, the fall from the
/// last iteration's, and the rise from try to try.
const FIRST_SHIFT: f64 = 1e-4;
const LEAST_SHIFT: f64 = 1e-20;
const MOST_SHIFT: f64 = 1e20;
const SHIFT_FALL: f64 = 3.0;
const SHIFT_RISE: f64 = 8.0;
/// A shift of this many times the last iteration's is guesswork, and rises faster.
const FAR_FROM_LAST: f64 = 1e5;
const FAST_SHIFT_RISE: f64 = 30.0;
/// Mehrotra's step lowers the barrier to no less than this share, since its prediction is only
/// linear.
const LEAST_CENTRING: f64 = 1e-3;
/// Wächter and Biegler's delta_c, for constraints that are not independent.
const DUAL_SHIFT: f64 = 1e-8;

#[derive(Default)]
pub(super) struct Step {
    pub w: Vec<f64>,
    pub multipliers: Vec<f64>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    /// It goes into `step`, but need not be accurate, and lacks the equations' multipliers.
    Prediction,
    Step,
    /// It goes into `correction`, and removes `corrected_residuals`.
    Correction,
}

/// What is added to the matrix so that the step descends.
#[derive(Clone, Copy, Default)]
pub(super) struct Regularisation {
    /// On the variables' diagonal in this iteration.
    pub primal: f64,
    /// The least `primal`. Restoration raises it when a step overshoots, as Levenberg and Marquardt do.
    damping: f64,
    /// The last `primal` that was not zero.
    pub last: f64,
    /// Whether the rows have been found dependent.
    pub degenerate: bool,
}

impl Regularisation {
    pub fn damp(&mut self, overshot: bool, whole: bool) {
        if overshot {
            self.damping = (DAMPING_RISE * self.primal).clamp(1.0, MOST_DAMPING);
        } else if whole {
            self.damping =
                if self.damping > LEAST_DAMPING { DAMPING_FALL * self.damping } else { 0.0 };
        }
    }

    fn raise(&mut self, mu: f64) {
        self.primal = match (self.primal == 0.0, self.last == 0.0) {
            (true, true) => mu.max(FIRST_SHIFT),
            (true, false) => (self.last / SHIFT_FALL).max(LEAST_SHIFT),
            (false, _) if self.primal > FAR_FROM_LAST * self.last => FAST_SHIFT_RISE * self.primal,
            (false, _) => SHIFT_RISE * self.primal,
        };
    }
}

impl Run {
    /// Finds the search direction, correcting the inertia as Wächter and Biegler's algorithm IC does.
    /// With `least_barrier`, it also chooses the barrier parameter, down to that.
    pub fn find_step(&mut self, kkt: &mut Kkt, shape: &Shape, least_barrier: Option<f64>) -> bool {
        self.set_curvature();
        self.regularisation.primal = self.regularisation.damping;
        while self.regularisation.primal < MOST_SHIFT {
            self.set_diagonal(kkt);
            let failure = match kkt.factor() {
                Ok(()) if self.aim_and_solve(kkt, shape, least_barrier) => {
                    if self.regularisation.primal > 0.0 {
                        self.regularisation.last = self.regularisation.primal;
                    }
                    return true;
                }
                Ok(()) if kkt.take_more_care() => continue,
                Ok(()) => Failure::Singular,
                Err(failure) => failure,
            };
            if failure == Failure::Singular && !self.regularisation.degenerate {
                self.regularisation.degenerate = true;
            } else {
                self.regularisation.raise(self.mu);
            }
        }
        false
    }

    /// Sets the rows' multipliers to those that best balance the gradient. With none, the first
    /// Hessian would lack all the curvature of the dynamics.
    pub fn estimate_multipliers(&mut self, nlp: &mut dyn Nlp, kkt: &mut Kkt) {
        if self.linearise(nlp, kkt) {
            self.balance_gradient(kkt, nlp.shape());
        }
    }

    /// The same for a cold start, and with the bounds' multipliers.
    pub fn start_multipliers(&mut self, nlp: &mut dyn Nlp, kkt: &mut Kkt) {
        let finite = self.linearise(nlp, kkt);
        // A variable that the objective pushes would run straight into its bound, as a least time does.
        for (bound, z) in self.form.bounds.iter().zip(&mut self.bound_multipliers) {
            *z = z.max(2.0 * bound.sign * self.gradient[bound.index]);
        }
        if finite {
            self.balance_gradient(kkt, nlp.shape());
        }
    }

    fn balance_gradient(&mut self, kkt: &mut Kkt, shape: &Shape) {
        kkt.derivatives.entries[shape.jacobian.len()..].fill(0.0);
        self.set_curvature();
        self.regularisation.primal = 1.0;
        self.set_diagonal(kkt);
        self.errors();
        self.push.iter_mut().zip(&self.gradient).for_each(|(push, slope)| *push -= slope);
        self.corrected_residuals.fill(0.0);
        if kkt.factor().is_ok()
            && self.solve_step(kkt, shape, Purpose::Correction)
            && super::largest(&self.correction.multipliers) < LARGEST_ESTIMATE
        {
            self.multipliers.copy_from_slice(&self.correction.multipliers);
        }
        self.regularisation.primal = 0.0;
    }

    /// Solves for the step with the matrix as it is factored.
    pub fn aim_and_solve(
        &mut self,
        kkt: &mut Kkt,
        shape: &Shape,
        least_barrier: Option<f64>,
    ) -> bool {
        match least_barrier {
            Some(least) => self.predict(kkt, shape, least),
            None => self.targets.fill(self.mu),
        }
        self.push.fill(0.0);
        for ((bound, inverse), target) in
            self.form.bounds.iter().zip(&self.inverse_gaps).zip(&self.targets)
        {
            self.push[bound.index] += bound.sign * (self.mu * bound.damping() - target * inverse);
        }
        self.solve_step(kkt, shape, Purpose::Step)
    }

    /// Mehrotra's predictor: a step with no barrier shows how far the barrier parameter can fall,
    /// and what the products of gaps and multipliers lose to linearisation.
    fn predict(&mut self, kkt: &mut Kkt, shape: &Shape, least: f64) {
        self.push.fill(0.0);
        self.solve_step(kkt, shape, Purpose::Prediction);
        let (mut primal_cut, mut dual_cut, mut sums) = (1.0, 1.0, [0.0; 3]);
        let bounds = self.form.bounds.iter().zip(&self.point.gaps).zip(&self.inverse_gaps);
        for ((((bound, gap), inverse), z), target) in
            bounds.zip(&self.bound_multipliers).zip(&mut self.targets)
        {
            // The relative changes of the gap and of its multiplier add up to -1.
            let (product, change) = (gap * z, bound.sign * self.step.w[bound.index] * inverse);
            primal_cut = if -change > primal_cut { -change } else { primal_cut };
            dual_cut = if 1.0 + change > dual_cut { 1.0 + change } else { dual_cut };
            *target = product * change * (1.0 + change);
            sums = [sums[0] + product, sums[1] + product * change, sums[2] + *target];
        }
        let (primal, dual) = (1.0 / primal_cut, 1.0 / dual_cut);
        let reached =
            sums[0] + primal * sums[1] - dual * (sums[0] + sums[1]) - primal * dual * sums[2];
        let centring = (reached / sums[0]).powi(3).clamp(LEAST_CENTRING, 1.0);
        self.set_barrier((centring * sums[0] / self.targets.len() as f64).max(least));
        // The correction is for a whole step, and does harm where only a little of one is possible.
        let weight = (primal * dual).sqrt();
        self.targets.iter_mut().for_each(|target| *target = self.mu + weight * *target);
    }

    /// The step's largest change of a variable, relative to that variable's size.
    pub fn reach(&self) -> f64 {
        if super::largest(&self.step.w) <= 1.0 {
            return 1.0;
        }
        let changes = self.step.w.iter().zip(&self.point.w).take(self.form.variables);
        changes.map(|(change, w)| change.abs() / w.abs().max(1.0)).fold(0.0, f64::max)
    }

    /// The curvature that the bounds add.
    fn set_curvature(&mut self) {
        self.inverse_gaps.iter_mut().zip(&self.point.gaps).for_each(|(out, gap)| *out = 1.0 / gap);
        self.curvature.fill(0.0);
        for ((bound, inverse), z) in
            self.form.bounds.iter().zip(&self.inverse_gaps).zip(&self.bound_multipliers)
        {
            self.curvature[bound.index] += z * inverse;
        }
        for (curvature, &centre) in self.curvature.iter_mut().zip(&self.form.centre) {
            *curvature += self.form.proximity * Form::closeness(centre);
        }
    }

    fn set_diagonal(&self, kkt: &mut Kkt) {
        let Regularisation { primal, degenerate, .. } = self.regularisation;
        let (variables, rows) = kkt.diagonal.split_at_mut(self.form.variables);
        variables.iter_mut().zip(&self.curvature).for_each(|(out, c)| *out = c + primal);
        rows.fill(match self.form.restoring() {
            true => -1.0 / self.form.penalty,
            false if degenerate => -DUAL_SHIFT * self.mu.sqrt().sqrt(),
            false => 0.0,
        });
        for (&row, curvature) in self.form.slacks.iter().zip(&self.curvature[self.form.variables..])
        {
            rows[row] -= 1.0 / (curvature + primal);
        }
    }

    pub fn solve_step(&mut self, kkt: &mut Kkt, shape: &Shape, purpose: Purpose) -> bool {
        let (n, primal) = (self.form.variables, self.regularisation.primal);
        let (residuals, step) = match purpose {
            Purpose::Correction => (&self.corrected_residuals, &mut self.correction),
            _ => (&self.point.residuals, &mut self.step),
        };
        let slope = |i: usize| self.gradient[i] + self.push[i];
        let (variables, rows) = kkt.rhs.split_at_mut(n);
        for ((out, gradient), push) in variables.iter_mut().zip(&self.gradient).zip(&self.push) {
            *out = -(gradient + push);
        }
        rows.iter_mut().zip(residuals).for_each(|(out, residual)| *out = -residual);
        if self.form.restoring() {
            rows.iter_mut()
                .zip(&self.multipliers)
                .for_each(|(out, y)| *out += y / self.form.penalty);
        }
        for (&row, i) in self.form.slacks.iter().zip(n..) {
            rows[row] -= slope(i) / (self.curvature[i] + primal);
        }
        let usable = if purpose == Purpose::Prediction {
            kkt.predict();
            true
        } else {
            kkt.solve(shape, kkt.needs_refinement || !self.trusting)
        };
        step.w[..n].copy_from_slice(&kkt.solution[..n]);
        step.multipliers.copy_from_slice(&kkt.solution[n..]);
        for (&row, i) in self.form.slacks.iter().zip(n..) {
            step.w[i] = (step.multipliers[row] - slope(i)) / (self.curvature[i] + primal);
        }
        usable
    }
}
