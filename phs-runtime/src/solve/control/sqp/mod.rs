//! Sequential quadratic programming, one iteration at a time. Each has a bounded amount of work,
//! and ends at a finite point whose controls are within their bounds.

mod barrier;
mod merit;
mod qp;

use super::program::{Curvature, Form, Hold, Point, Program, is_finite, largest};
use crate::model::Evaluator;
use crate::nlp::Settings;
use merit::Merit;
use qp::{MOST_DAMPING, Prices, Qp, Solved, Task};

/// The lengths tried along a step. The last is followed by damping, which also turns the step.
const LENGTHS: [f64; 6] = [1.0, 0.5, 0.25, 0.1, 0.03, 0.01];
/// Armijo's share of the predicted descent.
const DESCENT: f64 = 1e-4;
/// The merit cannot tell whether a step this short is good, and it is.
const TINY_STEP: f64 = 1e-7;
/// The first step on new data is judged as if the dynamics were linear, unless it leaves a larger
/// defect than this. The next sample mends defects, while a short step leaves the plan behind.
pub(super) const TRUSTED_DEFECT: f64 = 0.3;
/// A model was accurate if its step leaves no larger defect.
const ACCURATE_DEFECT: f64 = 1e-2;
/// After a step this short the costates are good enough for the exact Hessian.
const NEAR: f64 = 0.1;
/// After a step under this length, the damping rises by this factor from at least that share of the
/// cost's size. It falls as fast after a whole step, and with new data.
const SHORT_LENGTH: f64 = 0.2;
const DAMPING_FACTOR: f64 = 10.0;
const DAMPING_RANGE: [f64; 2] = [1e-4, MOST_DAMPING];
/// The cost's size is kept until it is off by this factor, so that the prices stand still.
const SIZE_SLACK: f64 = 4.0;
/// The error is relative to this share of the largest multiplier, where that exceeds the cost's size.
const MULTIPLIER_SHARE: f64 = 0.01;
/// Iterations at an acceptable error, without halving it, after which rounding is taken to be why.
const PATIENCE: usize = 3;
/// A smaller excess over a bound does not break it.
pub(super) const BROKEN: f64 = 1e-7;

/// How an iteration has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Advance {
    Converged,
    Moved,
    Stuck,
    NotFinite,
}

/// What one iteration tells the next.
#[derive(Clone, Copy)]
pub(super) struct Memory {
    prices: Prices,
    /// The largest of the cost alone.
    cost_curvature: f64,
    curvature: Curvature,
    damping: f64,
    needed_damping: f64,
    best_error: f64,
    idle: usize,
    /// Whether the data has changed since the last iteration.
    pub is_fresh: bool,
}

impl Memory {
    pub const NONE: Self = Self {
        prices: Prices::NONE,
        cost_curvature: 0.0,
        curvature: Curvature::OfCost,
        damping: 0.0,
        needed_damping: 0.0,
        best_error: f64::INFINITY,
        idle: 0,
        is_fresh: false,
    };

    pub fn size(&self) -> f64 {
        self.prices.size
    }

    pub fn meet_new_data(&mut self) {
        (self.prices.are_raised, self.best_error, self.idle) = (false, f64::INFINITY, 0);
        self.is_fresh = true;
        self.damp_less();
    }

    fn raise_prices(&mut self) {
        (self.prices.are_raised, self.best_error, self.idle) = (true, f64::INFINITY, 0);
        self.damp_less();
    }

    fn damp_less(&mut self) {
        self.damping /= DAMPING_FACTOR;
        if self.damping < DAMPING_RANGE[0] {
            self.damping = 0.0;
        }
    }

    fn damp_more(&mut self, used: f64) {
        self.damping = (DAMPING_FACTOR * used).clamp(DAMPING_RANGE[0], DAMPING_RANGE[1]);
    }

    fn has_converged(&mut self, error: f64, settings: &Settings) -> bool {
        let is_halved = error < 0.5 * self.best_error;
        (self.best_error, self.idle) =
            if is_halved { (error, 0) } else { (self.best_error, self.idle + 1) };
        error <= settings.tolerance || (error <= settings.acceptable && self.idle >= PATIENCE)
    }
}

#[derive(Clone)]
pub(super) struct Sqp {
    pub point: Point,
    pub memory: Memory,
    qp: Qp,
    trial: Vec<f64>,
}

/// The problem that is iterated on.
pub(super) struct Subject<'a> {
    pub program: &'a mut dyn Program,
    pub form: &'a Form,
    pub evaluator: Evaluator<'a>,
}

impl Sqp {
    pub fn new(point: Point) -> Self {
        let entries = point.values.len();
        Self { point, memory: Memory::NONE, qp: Qp::new(entries), trial: vec![0.0; entries] }
    }

    /// Brings the point up to date for new data. False if it is not finite.
    pub fn evaluate(&mut self, subject: &mut Subject<'_>) -> bool {
        subject.form.confine(&mut self.point.values);
        self.point.cost = subject.program.evaluate(subject.evaluator, &mut self.point.values);
        is_usable(subject.form, &self.point.values, self.point.cost)
    }

    /// The point must be the last that was evaluated, and is so again afterwards.
    pub fn iterate(&mut self, subject: &mut Subject<'_>, settings: &Settings) -> Advance {
        let is_fresh = std::mem::take(&mut self.memory.is_fresh);
        let Some((solved, curvature)) = self.choose_model(subject, is_fresh) else {
            return Advance::NotFinite;
        };
        let used = self.qp.damping / self.memory.prices.size;
        if solved == Solved::Not {
            self.memory.damp_more(used);
            self.memory.curvature = Curvature::OfCost;
            return Advance::Stuck;
        }
        let error = if solved == Solved::Fully { self.error(subject, settings) } else { f64::NAN };
        let is_converged = self.memory.has_converged(error, settings);
        let reach = largest(&self.qp.step.changes[..subject.form.variables]);
        let outcome = self.search(subject, reach, is_fresh);
        let length = outcome.unwrap_or(0.0);
        if is_fresh && length < 1.0 {
            self.finish_first_controls(subject, 1.0 - length);
        }
        let (form, memory) = (subject.form, &mut self.memory);
        match length {
            1.0 => memory.damp_less(),
            SHORT_LENGTH.. => {}
            _ => memory.damp_more(used),
        }
        let was_accurate = form.largest_defect(&self.point.values) <= ACCURATE_DEFECT;
        let has_broken =
            form.limits.iter().any(|l| matches!(self.qp.holds[l.entry], Hold::Broken(_)));
        memory.prices.follow(length, was_accurate, has_broken);
        // The cost's curvature serves far from an answer, for as long as its steps are good.
        memory.curvature = match curvature {
            _ if reach < NEAR => Curvature::Exact,
            _ if is_fresh => Curvature::OfCost,
            Curvature::OfCost if length == 1.0 => Curvature::OfCost,
            Curvature::Exact if !self.qp.was_convex => Curvature::OfCost,
            _ => Curvature::Exact,
        };
        if is_converged && !self.memory.prices.are_raised && self.has_broken(form) {
            self.memory.raise_prices();
            return Advance::Moved;
        }
        if is_converged { Advance::Converged } else { outcome.err().unwrap_or(Advance::Moved) }
    }

    /// Solves a model, and says which. On new data, an exact one that has no minimum is given up,
    /// since damping it would hold the feedback back.
    fn choose_model(
        &mut self,
        subject: &mut Subject<'_>,
        is_fresh: bool,
    ) -> Option<(Solved, Curvature)> {
        let Memory { curvature, damping, .. } = self.memory;
        let is_tentative = is_fresh && curvature == Curvature::Exact;
        self.qp.may_damp = !is_tentative;
        let solved = self.solve_model(subject, curvature, damping);
        self.qp.may_damp = true;
        if is_tentative && !self.qp.was_convex {
            return Some((
                self.solve_model(subject, Curvature::OfCost, damping)?,
                Curvature::OfCost,
            ));
        }
        Some((solved?, curvature))
    }

    /// Leaves the exact model factored, with the bounds that hold in its solution. False if it
    /// is not finite or has no minimum.
    pub fn factor_exactly(&mut self, subject: &mut Subject<'_>) -> bool {
        if self.memory.prices.size == 0.0 {
            self.solve_model(subject, Curvature::OfCost, 0.0);
        }
        if matches!(self.solve_model(subject, Curvature::Exact, 0.0), None | Some(Solved::Not)) {
            return false;
        }
        let Subject { program, form, .. } = subject;
        let (point, prices) = (&self.point, self.memory.prices);
        self.qp.start(prices, 0.0);
        self.qp.factor_held(&mut Task { program: *program, form, point, prices })
            && self.qp.was_convex
    }

    /// Takes the rest of the step in the controls that are applied, if that lowers the Lagrangian.
    /// They are the only feedback that the plant gets, and it is mostly the far end of a plan that
    /// cuts a step short.
    fn finish_first_controls(&mut self, subject: &mut Subject<'_>, rest: f64) {
        let cost = self.point.cost;
        self.trial.copy_from_slice(&self.point.values);
        for &variable in subject.program.first_controls() {
            self.point.values[variable] += rest * self.qp.step.changes[variable];
        }
        let is_better = self.evaluate(subject) && {
            let rows = self.qp.step.multipliers.iter().enumerate().skip(subject.form.variables);
            let term = |(row, y): (usize, &f64)| y * (self.point.values[row] - self.trial[row]);
            self.point.cost + rows.filter(|(_, y)| **y != 0.0).map(term).sum::<f64>() <= cost
        };
        if !is_better {
            self.point.values.copy_from_slice(&self.trial);
            self.evaluate(subject);
        }
    }

    fn has_broken(&self, form: &Form) -> bool {
        form.limits.iter().any(|limit| limit.excess(self.point.values[limit.entry]).abs() > BROKEN)
    }

    /// `None` if the model is not finite.
    fn solve_model(
        &mut self,
        subject: &mut Subject<'_>,
        curvature: Curvature,
        damping: f64,
    ) -> Option<Solved> {
        let (Subject { program, form, evaluator }, memory) = (subject, &mut self.memory);
        if !program.linearise(*evaluator, &self.point, curvature) {
            return None;
        }
        if curvature == Curvature::OfCost {
            memory.cost_curvature = program.largest_curvature();
        }
        let size = Some(largest(program.gradient()).max(memory.cost_curvature));
        let size = size.filter(|size| size.is_normal()).unwrap_or(1.0);
        if !(size / SIZE_SLACK..size * SIZE_SLACK).contains(&memory.prices.size) {
            memory.prices.size = size;
        }
        let mut task = Task { program: *program, form, point: &self.point, prices: memory.prices };
        self.qp.needed_damping = memory.needed_damping;
        let solved = self.qp.solve(&mut task, damping);
        memory.needed_damping = self.qp.needed_damping;
        let step = &self.qp.step;
        Some(if is_finite(&step.changes) && is_finite(&step.multipliers) {
            solved
        } else {
            Solved::Not
        })
    }

    /// How far the point is from optimal, with the model's multipliers.
    fn error(&self, subject: &mut Subject<'_>, settings: &Settings) -> f64 {
        let (form, values, step) = (subject.form, &self.point.values, &self.qp.step);
        let mut error = form.largest_defect(values);
        if error > settings.acceptable {
            return error;
        }
        let prices = self.memory.prices;
        let size = prices.size.max(MULTIPLIER_SHARE * largest(&step.multipliers));
        for limit in &form.limits {
            let (force, price) = (step.multipliers[limit.entry] / size, prices.of(limit) / size);
            let due = limit.excess(values[limit.entry] + force).clamp(-price, price);
            error = error.max((due - force).abs());
        }
        // The model is stationary at its solution, so its bend is the gradient before the step.
        let damped = self.qp.damping * largest(&step.changes[..form.variables]);
        error.max((subject.program.bend(&step.changes) + damped) / size)
    }

    /// Moves along the step as far as the merit falls, and returns that share of it.
    fn search(
        &mut self,
        subject: &mut Subject<'_>,
        reach: f64,
        is_fresh: bool,
    ) -> Result<f64, Advance> {
        let (Subject { program, form, evaluator }, point) = (subject, &mut self.point);
        let step = &self.qp.step;
        let slope = program.gradient().iter().zip(&step.changes).map(|(g, d)| g * d).sum();
        let merit = Merit::new(form, self.memory.prices, &point.values, step, slope);
        let mut failure = Advance::NotFinite;
        for length in LENGTHS {
            let moved = point.values[..form.variables].iter().zip(&step.changes);
            self.trial.iter_mut().zip(moved).for_each(|(out, (x, d))| *out = x + length * d);
            form.confine(&mut self.trial);
            let cost = program.evaluate(*evaluator, &mut self.trial);
            if !is_usable(form, &self.trial, cost) {
                continue;
            }
            failure = Advance::Stuck;
            let trial = &self.trial;
            let mut defects = merit.of_equations(|row| trial[row]);
            if is_fresh && form.largest_defect(trial) <= TRUSTED_DEFECT {
                defects = defects.min(merit.of_equations(|row| (1.0 - length) * point.values[row]));
            }
            let change = (cost - point.cost)
                + (defects + merit.of_limits(|entry| trial[entry]) - merit.before);
            let rounding = 16.0 * f64::EPSILON * (point.cost.abs() + merit.before.abs());
            if reach < TINY_STEP || change <= DESCENT * length * merit.predicted.min(0.0) + rounding
            {
                std::mem::swap(&mut point.values, &mut self.trial);
                let multipliers = point.multipliers.iter_mut().zip(&step.multipliers);
                multipliers.for_each(|(old, new)| *old += length * (new - *old));
                point.holds.copy_from_slice(&self.qp.holds);
                point.cost = cost;
                return Ok(length);
            }
        }
        program.evaluate(*evaluator, &mut point.values);
        Err(failure)
    }
}

/// A row with no bounds may be anything.
fn is_usable(form: &Form, values: &[f64], cost: f64) -> bool {
    let matters = || form.equations.iter().copied().chain(form.limits.iter().map(|l| l.entry));
    cost.is_finite() && (is_finite(values) || matters().all(|entry| values[entry].is_finite()))
}
