//! The primal-dual search direction.

use super::form::Form;
use super::kkt::Kkt;
use super::run::Run;
use crate::nlp::ldl::Failure;

#[derive(Default)]
pub(super) struct Step {
    pub w: Vec<f64>,
    pub multipliers: Vec<f64>,
}

/// What is added to the matrix so that the step descends.
#[derive(Clone, Copy, Default)]
pub(super) struct Regularisation {
    /// On the variables' diagonal in this iteration.
    pub primal: f64,
    /// The last `primal` that was not zero.
    last: f64,
    /// Whether the rows have been found dependent.
    pub degenerate: bool,
}

impl Regularisation {
    fn raise(&mut self) {
        self.primal = match (self.primal == 0.0, self.last == 0.0) {
            (true, true) => 1e-4,
            (true, false) => (self.last / 3.0).max(1e-20),
            (false, _) if self.primal > 1e5 * self.last => 100.0 * self.primal,
            (false, _) => 8.0 * self.primal,
        };
    }
}

impl Run {
    /// Finds the search direction, correcting the inertia as Wächter and Biegler's algorithm IC does.
    pub fn find_step(&mut self, kkt: &mut Kkt) -> bool {
        self.set_barrier_terms();
        self.regularisation.primal = 0.0;
        while self.regularisation.primal < 1e20 {
            self.set_diagonal(kkt);
            let failure = match kkt.factor() {
                Ok(()) if self.solve_step(kkt, false) => {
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
                self.regularisation.raise();
            }
        }
        false
    }

    /// The curvature and the slope that the bounds add.
    fn set_barrier_terms(&mut self) {
        self.curvature.fill(0.0);
        self.push.fill(0.0);
        for ((bound, gap), z) in
            self.form.bounds.iter().zip(&self.point.gaps).zip(&self.bound_multipliers)
        {
            let inverse = 1.0 / gap;
            self.curvature[bound.index] += z * inverse;
            self.push[bound.index] += bound.sign * self.mu * (bound.damping() - inverse);
        }
        for (curvature, &centre) in self.curvature.iter_mut().zip(&self.form.centre) {
            *curvature += self.form.proximity * Form::closeness(centre);
        }
    }

    fn set_diagonal(&self, kkt: &mut Kkt) {
        let Regularisation { primal, degenerate, .. } = self.regularisation;
        let (variables, rows) = kkt.diagonal.split_at_mut(self.form.variables);
        variables.iter_mut().zip(&self.curvature).for_each(|(out, c)| *out = c + primal);
        rows.fill(if degenerate { -1e-8 * self.mu.sqrt().sqrt() } else { 0.0 });
        for (extra, curvature) in
            self.form.extras.iter().zip(&self.curvature[self.form.variables..])
        {
            rows[extra.row] -= 1.0 / (curvature + primal);
        }
    }

    /// Solves for `step`, or for `correction` with the residuals that it has gathered.
    pub fn solve_step(&mut self, kkt: &mut Kkt, correcting: bool) -> bool {
        let (n, primal) = (self.form.variables, self.regularisation.primal);
        let (residuals, step) = match correcting {
            true => (&self.corrected_residuals, &mut self.correction),
            false => (&self.point.residuals, &mut self.step),
        };
        let slope = |i: usize| self.gradient[i] + self.push[i];
        let (variables, rows) = kkt.rhs.split_at_mut(n);
        for ((out, gradient), push) in variables.iter_mut().zip(&self.gradient).zip(&self.push) {
            *out = -(gradient + push);
        }
        rows.iter_mut().zip(residuals).for_each(|(out, residual)| *out = -residual);
        for (extra, i) in self.form.extras.iter().zip(n..) {
            rows[extra.row] += extra.sign * slope(i) / (self.curvature[i] + primal);
        }
        let usable = kkt.solve();
        step.w[..n].copy_from_slice(&kkt.solution[..n]);
        step.multipliers.copy_from_slice(&kkt.solution[n..]);
        for (extra, i) in self.form.extras.iter().zip(n..) {
            step.w[i] = -(slope(i) + extra.sign * step.multipliers[extra.row])
                / (self.curvature[i] + primal);
        }
        usable
    }

    /// Takes the multipliers that best balance the gradient, unless they are implausibly large.
    pub fn estimate_multipliers(&mut self, kkt: &mut Kkt, jacobian_entries: usize) {
        let n = self.form.variables;
        kkt.derivatives.entries[jacobian_entries..].fill(0.0);
        self.curvature.fill(1.0);
        self.push.fill(0.0);
        for (bound, z) in self.form.bounds.iter().zip(&self.bound_multipliers) {
            self.push[bound.index] -= bound.sign * z;
        }
        self.regularisation.primal = 0.0;
        self.set_diagonal(kkt);
        self.corrected_residuals.fill(0.0);
        if kkt.factor().is_ok()
            && self.solve_step(kkt, true)
            && super::largest(&kkt.solution[n..]) < 1e4
        {
            self.multipliers
                .iter_mut()
                .zip(&kkt.solution[n..])
                .for_each(|(y, change)| *y += change);
        }
    }
}
