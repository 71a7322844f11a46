//! The state of the barrier method on one problem: the NLP itself, or its restoration problem.

use super::form::{Form, Point};
use super::kkt::Kkt;
use super::line_search::Filter;
use super::newton::{Regularisation, Step};
use crate::nlp::{Iterate, Nlp, Settings};
use crate::numerics::lanes::loops::{dot, largest, most, total, update};

/// How far a bound's multiplier may stray from the central path, as a factor.
const CENTRALITY: f64 = 1e10;
/// A cold start has this barrier parameter.
const FIRST_BARRIER: f64 = 0.3;
/// A barrier problem is solved when its error is within this factor of its parameter.
pub(super) const NEAR_THE_PATH: f64 = 30.0;
/// The share of its way to a bound that a step may go while the barrier parameter is large.
const LEAST_FRACTION: f64 = 0.8;
/// A step of less than this length makes no real progress.
const SHORT_STEP: f64 = 0.02;
/// The force of the largest residual when restoration begins.
const RESTORING_FORCE: f64 = 1e3;
/// A warm start moves a variable off a bound by no more than this share of its room.
const MOST_WARM_MARGIN: f64 = 0.01;
/// Larger multipliers belong to another problem, when a restoration begins or ends.
pub(super) const MOST_BOUND_MULTIPLIER: f64 = 1e3;
/// Wächter and Biegler's s_max and kappa_mu.
const TYPICAL_MULTIPLIER: f64 = 100.0;
pub(super) const BARRIER_FALL: f64 = 0.2;
/// A step leaves this share of each gap, so that rounding cannot close it.
const LEAST_GAP_LEFT: f64 = 1e-10;
/// A step that is cut to this share has gone beyond where its model holds.
const OVERSHOT: f64 = 0.3;

#[derive(Default)]
pub(super) struct Run {
    pub form: Form,
    pub point: Point,
    pub multipliers: Vec<f64>,
    pub bound_multipliers: Vec<f64>,
    pub mu: f64,
    pub filter: Filter,
    pub regularisation: Regularisation,
    /// Of the Lagrangian, without the bounds' terms.
    pub gradient: Vec<f64>,
    /// The barrier's first and second derivative in each variable.
    pub push: Vec<f64>,
    pub curvature: Vec<f64>,
    pub inverse_gaps: Vec<f64>,
    /// Each bound's multiplier over its gap, as the factored matrix has it.
    pub stiffnesses: Vec<f64>,
    /// What the step aims to make the product of each gap and its multiplier.
    pub targets: Vec<f64>,
    pub step: Step,
    pub correction: Step,
    pub corrected_residuals: Vec<f64>,
    pub trial: Point,

    /// Whether the last line search failed because even its shortest step was not finite.
    pub met_nan: bool,
    pub last_length: f64,
    /// Whether the last step did so well that the next one need not be checked.
    pub trusting: bool,
    /// Steps in a row that were cut very short.
    pub short_steps: usize,
}

/// How far a point is from meeting the optimality conditions.
#[derive(Clone, Copy)]
pub(super) struct Errors {
    pub primal: f64,
    pub dual: f64,
    /// The least and the largest product of a gap and its multiplier.
    products: [f64; 2],
    product_scale: f64,
}

impl Errors {
    /// The error of the barrier problem with parameter `mu`.
    pub fn at(&self, mu: f64) -> f64 {
        let centrality = (self.products[1] - mu).max(mu - self.products[0]);
        self.primal.max(self.dual).max(centrality / self.product_scale)
    }
}

impl Run {
    /// Sizes every vector for the form.
    pub fn resize(&mut self) {
        let (size, rows) = (self.form.variables + self.form.slacks.len(), self.form.targets.len());
        self.point.resize(&self.form);
        self.trial.resize(&self.form);
        for vector in [
            &mut self.bound_multipliers,
            &mut self.inverse_gaps,
            &mut self.stiffnesses,
            &mut self.targets,
            &mut self.step.gaps,
            &mut self.correction.gaps,
        ] {
            vector.resize(self.form.bounds.len(), 0.0);
        }
        for vector in [
            &mut self.gradient,
            &mut self.push,
            &mut self.curvature,
            &mut self.step.w,
            &mut self.correction.w,
        ] {
            vector.resize(size, 0.0);
        }
        for vector in [
            &mut self.multipliers,
            &mut self.corrected_residuals,
            &mut self.step.multipliers,
            &mut self.correction.multipliers,
        ] {
            vector.resize(rows, 0.0);
        }
        self.regularisation = Regularisation::default();
        (self.met_nan, self.trusting, self.short_steps, self.last_length) = (false, false, 0, 0.0);
    }

    /// Starts from an iterate, moved inside its bounds. False if the functions are not finite there.
    pub fn start(
        &mut self,
        nlp: &mut dyn Nlp,
        kkt: &mut Kkt,
        iterate: &Iterate,
        settings: &Settings,
    ) -> bool {
        let warm_barrier = settings.warm_barrier;
        self.resize();
        let n = self.form.variables;
        self.mu = warm_barrier.unwrap_or(FIRST_BARRIER);
        for ((w, x), &[lower, upper]) in
            self.point.w.iter_mut().zip(&iterate.x).zip(&nlp.bounds().variables)
        {
            *w = x.max(lower).min(upper);
        }
        self.multipliers.fill(0.0);
        self.gradient.fill(0.0);
        if warm_barrier.is_some() {
            self.multipliers.copy_from_slice(&iterate.multipliers);
            self.form.ignored_rows.iter().for_each(|&row| self.multipliers[row] = 0.0);
            if !self.linearise(nlp, kkt) {
                self.gradient.fill(0.0);
            }
        }
        self.move_inside(0..n, settings);
        if !self.form.slacks.is_empty() {
            nlp.values(&self.point.w[..n], &mut self.point.residuals);
            for (slack, &row) in self.point.w[n..].iter_mut().zip(&self.form.slacks) {
                *slack = self.point.residuals[row];
            }
            self.move_inside(n..usize::MAX, settings);
        }
        for ((bound, gap), z) in
            self.form.bounds.iter().zip(&mut self.point.gaps).zip(&mut self.bound_multipliers)
        {
            *gap = (bound.sign * (self.point.w[bound.index] - bound.value))
                .max(f64::EPSILON * bound.range.min(1.0));
            *z = warm_barrier.map_or(1.0, |mu| mu / *gap);
        }

        let finite = self.form.evaluate(nlp, &mut self.point);
        self.filter.restart(self.point.violation);
        if warm_barrier.is_some() {
            self.filter.narrow(self.point.violation);
        }
        finite
    }

    fn move_inside(&mut self, indices: std::ops::Range<usize>, settings: &Settings) {
        for bound in self.form.bounds.iter().filter(|bound| indices.contains(&bound.index)) {
            let room = bound.range.min(bound.value.abs().max(1.0));
            let least = match settings.warm_barrier {
                None => settings.margin * room,
                // The gradient says what the multiplier is, and the central path what gap goes with it.
                Some(mu) => {
                    let multiplier = (bound.sign * self.gradient[bound.index]).max(mu.sqrt());
                    (mu / multiplier).min(MOST_WARM_MARGIN * room)
                }
            };
            let w = &mut self.point.w[bound.index];
            if bound.sign * (*w - bound.value) < least {
                *w = bound.value + bound.sign * least;
            }
        }
    }

    /// Starts to minimise the violation of `main` from its current point.
    pub fn start_restoration(&mut self, nlp: &mut dyn Nlp, main: &Self) {
        self.form.set_restoration(&main.form, &main.point.w[..main.form.variables]);
        self.resize();
        let worst = largest(&main.point.residuals);
        self.form.penalty = RESTORING_FORCE / worst;
        self.set_barrier(main.mu.max(worst.min(1.0)));
        self.point.w.copy_from_slice(&main.point.w);
        self.point.gaps.copy_from_slice(&main.point.gaps);
        for ((z, before), gap) in
            self.bound_multipliers.iter_mut().zip(&main.bound_multipliers).zip(&main.point.gaps)
        {
            *z = before.min(MOST_BOUND_MULTIPLIER).max(self.mu / gap);
        }
        self.multipliers.fill(0.0);

        self.form.evaluate(nlp, &mut self.point);
        self.filter.restart(0.0);
    }

    /// Evaluates this restoration's point as one of the `main` form. False if it is not finite.
    pub fn copy_point_to(&self, main: &Form, nlp: &mut dyn Nlp, point: &mut Point) -> bool {
        point.w.copy_from_slice(&self.point.w);
        point.gaps.copy_from_slice(&self.point.gaps);
        main.evaluate(nlp, point)
    }

    /// Evaluates the derivatives at the current point, and says whether they are finite.
    pub fn linearise(&mut self, nlp: &mut dyn Nlp, kkt: &mut Kkt) -> bool {
        let (form, n) = (&self.form, self.form.variables);
        let (x, weight) = (&self.point.w[..n], if form.restoring() { 0.0 } else { 1.0 });
        nlp.derivatives(x, weight, &self.multipliers, &mut kkt.derivatives);
        for ((out, &centre), x) in kkt.derivatives.gradient.iter_mut().zip(&form.centre).zip(x) {
            *out = form.proximity * Form::closeness(centre) * (x - centre);
        }
        kkt.clean_derivatives();
        let (variables, slacks) = self.gradient.split_at_mut(n);
        kkt.derivatives.lagrangian_gradient(nlp.shape(), &self.multipliers, variables);
        slacks.iter_mut().zip(&form.slacks).for_each(|(out, &row)| *out = -self.multipliers[row]);
        // Whatever is wrong in the Jacobian shows in the gradient.
        (total(variables) + total(&kkt.derivatives.entries[nlp.shape().jacobian.len()..]))
            .is_finite()
    }

    pub fn errors(&mut self) -> Errors {
        self.push.copy_from_slice(&self.gradient);
        self.form.spread(&self.bound_multipliers, [-1.0, 1.0], &mut self.push);
        let factors = [&self.point.gaps[..], &self.bound_multipliers];
        let products = [
            -most(f64::NEG_INFINITY, factors, |[gap, z]| -gap * z),
            most(f64::NEG_INFINITY, factors, |[gap, z]| gap * z),
        ];
        // Large multipliers leave rounding errors of their own size in the gradient.
        let scale =
            |sum: f64, count: usize| (sum / count.max(1) as f64 / TYPICAL_MULTIPLIER).max(1.0);
        let (bounds, on_bounds) = (self.form.bounds.len(), total(&self.bound_multipliers));
        let dual_scale =
            scale(on_bounds + total(&self.multipliers), bounds + self.multipliers.len());
        let mut primal = largest(&self.point.residuals);
        if self.form.restoring() {
            let misses = self
                .point
                .residuals
                .iter()
                .zip(&self.multipliers)
                .map(|(c, y)| (self.form.penalty * c - y).abs());
            primal = misses.fold(0.0, f64::max) / dual_scale;
        }
        let dual = largest(&self.push) / dual_scale;
        Errors { primal, dual, products, product_scale: scale(on_bounds, bounds) }
    }

    /// Lowers the barrier parameter for as long as the point solves the barrier problem.
    pub fn update_barrier(&mut self, errors: &Errors, least: f64) {
        while self.mu > least && errors.at(self.mu) <= NEAR_THE_PATH * self.mu {
            self.set_barrier((BARRIER_FALL * self.mu).min(self.mu * self.mu.sqrt()).max(least));
        }
    }

    pub fn set_barrier(&mut self, mu: f64) {
        self.mu = mu;
        self.form.proximity = if self.form.restoring() { mu.sqrt() } else { 0.0 };
        self.filter.clear();
    }

    pub fn mean_product(&self) -> f64 {
        dot(&self.point.gaps, &self.bound_multipliers) / self.point.gaps.len().max(1) as f64
    }

    /// The part of its way to a bound that a step may go.
    pub fn boundary_fraction(&self) -> f64 {
        (1.0 - self.mu).clamp(LEAST_FRACTION, 1.0 - LEAST_GAP_LEFT)
    }

    /// Moves to the trial point, which lies at `length` along the step.
    pub fn accept(&mut self, length: f64, longest: f64) {
        let (mu, fraction) = (self.mu, self.boundary_fraction());
        // The targets are not needed again, so they make room for the multipliers' steps.
        let inputs =
            [&self.step.gaps[..], &self.inverse_gaps, &self.stiffnesses, &self.bound_multipliers];
        update(&mut self.targets, inputs, |target, [change, inverse, stiffness, z]| {
            target * inverse - stiffness * change - z
        });
        let fall =
            most(fraction, [&self.targets, &self.bound_multipliers], |[change, z]| -change / z);
        let dual_length = fraction / fall;
        update(
            &mut self.bound_multipliers,
            [&self.targets, &self.trial.gaps],
            move |z, [change, gap]| {
                let (moved, central) = (z + dual_length * change, mu / gap);
                let (least, most) = (central * (1.0 / CENTRALITY), central * CENTRALITY);
                let raised = if moved < least { least } else { moved };
                if raised > most { most } else { raised }
            },
        );
        update(&mut self.multipliers, [&self.step.multipliers], move |y, [change]| {
            y + length * change
        });
        std::mem::swap(&mut self.point, &mut self.trial);
        if self.form.restoring() {
            self.regularisation.damp(length < OVERSHOT * longest, length == longest);
            if length < 0.5 {
                self.multipliers
                    .iter_mut()
                    .zip(&self.point.residuals)
                    .for_each(|(y, c)| *y = self.form.penalty * c);
            }
        }
        self.last_length = length;
        self.short_steps = if length < SHORT_STEP { self.short_steps + 1 } else { 0 };
    }
}
