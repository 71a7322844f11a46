//! The primal-dual search direction.

use super::form::Form;
use super::kkt::Kkt;
use super::run::Run;
use crate::nlp::{Nlp, Shape};
use crate::numerics::lanes::loops::{largest, most, sum, update};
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
/// The same outside restoration, where the curvature along the step gives the damping its size. It
/// falls by the first factor, and is dropped under the second share of what it was raised to.
const VALLEY_FALL: f64 = 0.3;
const VALLEY_END: f64 = 1e-2;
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
    pub gaps: Vec<f64>,
    pub multipliers: Vec<f64>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    /// It goes into `step`, but need not be accurate, and lacks the equations' multipliers.
    Prediction,
    Step,
    /// It goes into `correction`, and removes `corrected_residuals`.
    Correction,
    /// The same, but it need not be accurate.
    Estimate,
}

/// What is added to the matrix so that the step descends.
#[derive(Clone, Copy, Default)]
pub(super) struct Regularisation {
    /// On the variables' diagonal in this iteration.
    pub primal: f64,
    /// The least `primal`. It is raised when a step overshoots, as Levenberg and Marquardt do.
    damping: f64,
    /// What [`Self::damp_in_valley`] last raised it to.
    raised: f64,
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

    /// In a flat valley that bends, Newton's step is long and only a sliver of it can be taken. That
    /// leaves the errors across the valley as they are, while a damped step removes them. `overshot`
    /// has the curvature along such a step.
    pub fn damp_in_valley(&mut self, overshot: Option<f64>, whole: bool) {
        if let Some(curvature) = overshot {
            self.raised = (DAMPING_RISE * self.primal.max(curvature)).min(MOST_DAMPING);
            self.damping = self.raised;
        } else if whole {
            let lower = VALLEY_FALL * self.damping;
            self.damping = if lower < VALLEY_END * self.raised { 0.0 } else { lower };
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
            && self.solve_step(kkt, shape, Purpose::Estimate)
            && largest(&self.correction.multipliers) < LARGEST_ESTIMATE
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
        self.solve_for_targets(kkt, shape)
    }

    pub fn solve_for_targets(&mut self, kkt: &mut Kkt, shape: &Shape) -> bool {
        // The step's gaps are free until it is solved for.
        let (mu, inputs) = (self.mu, [&self.form.dampings[..], &self.inverse_gaps, &self.targets]);
        update(&mut self.step.gaps, inputs, move |_, [damping, inverse, target]| {
            mu * damping - target * inverse
        });
        self.push.fill(0.0);
        self.form.spread(&self.step.gaps, [1.0, -1.0], &mut self.push);
        self.solve_step(kkt, shape, Purpose::Step)
    }

    /// Mehrotra's predictor: a step with no barrier shows how far the barrier parameter can fall,
    /// and what the products of gaps and multipliers lose to linearisation.
    fn predict(&mut self, kkt: &mut Kkt, shape: &Shape, least: f64) {
        self.push.fill(0.0);
        self.solve_step(kkt, shape, Purpose::Prediction);
        // The relative changes of a gap and of its multiplier add up to -1.
        let changes = &mut self.step.gaps;
        update(changes, [&self.inverse_gaps], |change, [inverse]| change * inverse);
        let inputs = [&self.point.gaps[..], &self.bound_multipliers, changes];
        update(&mut self.targets, inputs, |_, [gap, z, change]| gap * z * change * (1.0 + change));
        let sums = [
            sum(inputs, |[gap, z, _]| gap * z),
            sum(inputs, |[gap, z, change]| gap * z * change),
            sum([&self.targets], |[target]| target),
        ];
        let primal = 1.0 / most(1.0, [changes], |[change]| -change);
        let dual = 1.0 / most(1.0, [changes], |[change]| 1.0 + change);
        let reached =
            sums[0] + primal * sums[1] - dual * (sums[0] + sums[1]) - primal * dual * sums[2];
        let centring = (reached / sums[0]).powi(3).clamp(LEAST_CENTRING, 1.0);
        self.set_barrier((centring * sums[0] / self.targets.len() as f64).max(least));
        // The correction is for a whole step, and does harm where only a little of one is possible.
        let (mu, weight) = (self.mu, (primal * dual).sqrt());
        update(&mut self.targets, [], move |target, []| mu + weight * target);
    }

    /// The step's largest change of a variable, relative to that variable's size.
    pub fn reach(&self) -> f64 {
        if largest(&self.step.w) <= 1.0 {
            return 1.0;
        }
        let inputs = [&self.step.w[..self.form.variables], &self.point.w];
        most(0.0, inputs, |[change, w]| change.abs() / w.abs().max(1.0))
    }

    pub fn set_stiffnesses(&mut self) {
        update(&mut self.inverse_gaps, [&self.point.gaps], |_, [gap]| 1.0 / gap);
        let inputs = [&self.bound_multipliers[..], &self.inverse_gaps];
        update(&mut self.stiffnesses, inputs, |_, [z, inverse]| z * inverse);
    }

    /// The curvature that the bounds add.
    fn set_curvature(&mut self) {
        self.set_stiffnesses();
        self.curvature.fill(0.0);
        self.form.spread(&self.stiffnesses, [1.0; 2], &mut self.curvature);
        for (curvature, &centre) in self.curvature.iter_mut().zip(&self.form.centre) {
            *curvature += self.form.proximity * Form::closeness(centre);
        }
    }

    fn set_diagonal(&self, kkt: &mut Kkt) {
        let Regularisation { primal, degenerate, .. } = self.regularisation;
        let (variables, rows) = kkt.diagonal.split_at_mut(self.form.variables);
        update(variables, [&self.curvature], move |_, [curvature]| curvature + primal);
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
            Purpose::Correction | Purpose::Estimate => {
                (&self.corrected_residuals, &mut self.correction)
            }
            _ => (&self.point.residuals, &mut self.step),
        };
        let slope = |i: usize| self.gradient[i] + self.push[i];
        let (variables, rows) = kkt.rhs.split_at_mut(n);
        update(variables, [&self.gradient, &self.push], |_, [gradient, push]| -(gradient + push));
        update(rows, [residuals], |_, [residual]| -residual);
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
            // A correction has the factors that its step has already tried.
            let is_doubtful = match purpose {
                Purpose::Step => kkt.needs_refinement || !self.trusting,
                Purpose::Correction => kkt.needs_refinement,
                Purpose::Prediction | Purpose::Estimate => false,
            };
            kkt.solve(shape, is_doubtful)
        };
        step.w[..n].copy_from_slice(&kkt.solution[..n]);
        step.multipliers.copy_from_slice(&kkt.solution[n..]);
        for (&row, i) in self.form.slacks.iter().zip(n..) {
            step.w[i] = (step.multipliers[row] - slope(i)) / (self.curvature[i] + primal);
        }
        self.form.changes_of_gaps(&step.w, &mut step.gaps);
        usable
    }
}
