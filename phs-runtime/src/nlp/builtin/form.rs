//! An NLP in the form that the barrier method works on: equations, and bounds on variables.

use crate::nlp::{Bounds, Nlp};
use crate::numerics::UNBOUNDED;

/// Wächter and Biegler's kappa_d.
const ONE_SIDED_DAMPING: f64 = 1e-5;
/// A product of so many gaps cannot underflow.
const GAPS_PER_LOGARITHM: usize = 8;

/// `sign * (w[index] - value)`, the gap, stays positive.
#[derive(Clone, Copy)]
pub(super) struct Bound {
    pub index: usize,
    pub sign: f64,
    pub value: f64,
    /// The distance to the variable's other bound.
    pub range: f64,
}

impl Bound {
    /// A small cost on the gap keeps a variable with one bound from being pushed away for ever.
    pub fn damping(&self) -> f64 {
        if self.range.is_finite() { 0.0 } else { ONE_SIDED_DAMPING }
    }
}

#[derive(Default)]
pub(super) struct Form {
    /// The NLP's variables; the slacks follow them.
    pub variables: usize,
    /// The row that each slack is subtracted from.
    pub slacks: Vec<usize>,
    pub bounds: Vec<Bound>,
    /// What each row must equal once its slack is subtracted.
    pub targets: Vec<f64>,
    pub ignored_rows: Vec<usize>,
    /// In restoration, the point to stay near. It is empty otherwise.
    pub centre: Vec<f64>,
    /// The weight of the squared distance from the centre.
    pub proximity: f64,
    /// In restoration, the weight of the squared residuals, which are then no constraints.
    pub penalty: f64,
}

/// A primal point, with the functions' values there.
#[derive(Default)]
pub(super) struct Point {
    /// The variables, then the slacks.
    pub w: Vec<f64>,
    /// Updated alongside `w`, which near a bound has too few digits to give them.
    pub gaps: Vec<f64>,
    pub residuals: Vec<f64>,
    /// The sum of the residuals' sizes.
    pub violation: f64,
    objective: f64,
    distance: f64,
    /// The barrier's terms, to be multiplied by its parameter.
    barrier: f64,
}

impl Point {
    pub fn resize(&mut self, form: &Form) {
        self.w.resize(form.variables + form.slacks.len(), 0.0);
        self.gaps.resize(form.bounds.len(), 0.0);
        self.residuals.resize(form.targets.len(), 0.0);
    }

    pub fn merit(&self, form: &Form, mu: f64) -> f64 {
        self.objective + form.proximity * self.distance + mu * self.barrier
    }
}

impl Form {
    pub fn restoring(&self) -> bool {
        !self.centre.is_empty()
    }

    /// Takes the form of an NLP, with each inequality moved outwards by `relaxation`.
    pub fn set(&mut self, bounds: &Bounds, relaxation: f64) {
        self.variables = bounds.variables.len();
        self.slacks.clear();
        self.bounds.clear();
        self.targets.clear();
        self.ignored_rows.clear();
        for (index, &range) in bounds.variables.iter().enumerate() {
            self.add_bounds(index, range, relaxation);
        }
        for (row, &range @ [lower, upper]) in bounds.rows.iter().enumerate() {
            self.targets.push(if lower == upper { lower } else { 0.0 });
            if range == UNBOUNDED {
                self.ignored_rows.push(row);
            } else if lower != upper {
                self.add_bounds(self.variables + self.slacks.len(), range, relaxation);
                self.slacks.push(row);
            }
        }
    }

    /// Takes the form that minimises the violation of `main` near the point `x`.
    pub fn set_restoration(&mut self, main: &Self, x: &[f64]) {
        self.variables = main.variables;
        self.slacks.clone_from(&main.slacks);
        self.bounds.clone_from(&main.bounds);
        self.targets.clone_from(&main.targets);
        self.ignored_rows.clone_from(&main.ignored_rows);
        self.centre.clear();
        self.centre.extend(x);
    }

    fn add_bounds(&mut self, index: usize, [lower, upper]: [f64; 2], relaxation: f64) {
        for (value, sign) in [(lower, 1.0), (upper, -1.0)] {
            if lower != upper && value.is_finite() {
                let value = value - sign * relaxation * value.abs().max(1.0);
                self.bounds.push(Bound { index, sign, value, range: upper - lower });
            }
        }
    }

    /// The weight of a variable's squared distance from the centre.
    pub fn closeness(centre: f64) -> f64 {
        centre.abs().max(1.0).powi(-2)
    }

    /// Evaluates the functions at `point`, and says whether they are finite.
    pub fn evaluate(&self, nlp: &mut dyn Nlp, point: &mut Point) -> bool {
        let (x, slacks) = point.w.split_at(self.variables);
        let objective = nlp.values(x, &mut point.residuals);
        point.residuals.iter_mut().zip(&self.targets).for_each(|(row, target)| *row -= target);
        self.slacks.iter().zip(slacks).for_each(|(&row, slack)| point.residuals[row] -= slack);
        self.ignored_rows.iter().for_each(|&row| point.residuals[row] = 0.0);
        (point.objective, point.violation) = match self.restoring() {
            true => (0.5 * self.penalty * super::dot(&point.residuals, &point.residuals), 0.0),
            false => (objective, super::total(&point.residuals)),
        };
        let squares = self.centre.iter().zip(x).map(|(&c, x)| Self::closeness(c) * (x - c).powi(2));
        point.distance = 0.5 * squares.sum::<f64>();
        // A logarithm costs as much as many products.
        let logs: f64 = point
            .gaps
            .chunks(GAPS_PER_LOGARITHM)
            .map(|gaps| gaps.iter().product::<f64>().ln())
            .sum();
        let damping: f64 =
            self.bounds.iter().zip(&point.gaps).map(|(b, gap)| b.damping() * gap).sum();
        point.barrier = damping - logs;
        (objective + point.objective + point.violation + point.barrier).is_finite()
    }
}
