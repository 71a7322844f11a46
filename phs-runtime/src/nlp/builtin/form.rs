//! An NLP in the form that the barrier method works on: equations, and bounds on variables.

use crate::nlp::{Bounds, Nlp, UNBOUNDED};

/// The cost of a unit of violation in the restoration phase.
pub(super) const PENALTY: f64 = 1e3;

/// A variable that is added to one row: a slack, or one of restoration's two violations.
#[derive(Clone, Copy)]
pub(super) struct Extra {
    pub row: usize,
    pub sign: f64,
    pub cost: f64,
}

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
        if self.range.is_finite() { 0.0 } else { 1e-5 }
    }
}

#[derive(Default)]
pub(super) struct Form {
    /// The NLP's variables; the extras follow them.
    pub variables: usize,
    pub extras: Vec<Extra>,
    pub bounds: Vec<Bound>,
    /// What each row must equal once its extras are added.
    pub targets: Vec<f64>,
    pub ignored_rows: Vec<usize>,
    /// In restoration, the point to stay near. It is empty otherwise.
    pub centre: Vec<f64>,
    /// The weight of the squared distance from the centre.
    pub proximity: f64,
}

/// A primal point, with the functions' values there.
#[derive(Default)]
pub(super) struct Point {
    /// The variables, then the extras.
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
        self.w.resize(form.variables + form.extras.len(), 0.0);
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
        self.extras.clear();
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
                self.add_extra(Extra { row, sign: -1.0, cost: 0.0 }, range, relaxation);
            }
        }
    }

    /// Takes the form that minimises the violation of `main` near the point `x`.
    pub fn set_restoration(&mut self, main: &Self, x: &[f64]) {
        self.variables = main.variables;
        self.extras.clone_from(&main.extras);
        self.bounds.clone_from(&main.bounds);
        self.targets.clone_from(&main.targets);
        self.ignored_rows.clone_from(&main.ignored_rows);
        self.centre.clear();
        self.centre.extend(x);
        for row in
            (0..main.targets.len()).filter(|row| main.ignored_rows.binary_search(row).is_err())
        {
            for sign in [-1.0, 1.0] {
                self.add_extra(Extra { row, sign, cost: PENALTY }, [0.0, f64::INFINITY], 0.0);
            }
        }
    }

    fn add_extra(&mut self, extra: Extra, range: [f64; 2], relaxation: f64) {
        self.add_bounds(self.variables + self.extras.len(), range, relaxation);
        self.extras.push(extra);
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
        let (x, extras) = point.w.split_at(self.variables);
        let objective = nlp.values(x, &mut point.residuals);
        point.objective = if self.restoring() { 0.0 } else { objective };
        point.residuals.iter_mut().zip(&self.targets).for_each(|(row, target)| *row -= target);
        for (extra, value) in self.extras.iter().zip(extras) {
            point.residuals[extra.row] += extra.sign * value;
            point.objective += extra.cost * value;
        }
        self.ignored_rows.iter().for_each(|&row| point.residuals[row] = 0.0);
        point.violation = super::total(&point.residuals);
        let squares = self.centre.iter().zip(x).map(|(&c, x)| Self::closeness(c) * (x - c).powi(2));
        point.distance = 0.5 * squares.sum::<f64>();
        // A logarithm costs as much as many products.
        let logs: f64 = point.gaps.chunks(8).map(|gaps| gaps.iter().product::<f64>().ln()).sum();
        let damping: f64 =
            self.bounds.iter().zip(&point.gaps).map(|(b, gap)| b.damping() * gap).sum();
        point.barrier = damping - logs;
        (objective + point.violation + point.barrier).is_finite()
    }
}
