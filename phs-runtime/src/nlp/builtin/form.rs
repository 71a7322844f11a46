//! An NLP in the form that the barrier method works on: equations, and bounds on variables.

use crate::nlp::{Bounds, Nlp};
use crate::numerics::UNBOUNDED;
use crate::numerics::lanes::loops::{dot, sum_of_logarithms, total, update};

/// Wächter and Biegler's kappa_d.
const ONE_SIDED_DAMPING: f64 = 1e-5;

/// `sign * (w[index] - value)`, the gap, stays positive.
#[derive(Clone, Copy)]
pub(super) struct Bound {
    pub index: usize,
    pub sign: f64,
    pub value: f64,
    /// The distance to the variable's other bound.
    pub range: f64,
}

#[derive(Default)]
pub(super) struct Form {
    /// The NLP's variables; the slacks follow them.
    pub variables: usize,
    /// The row that each slack is subtracted from.
    pub slacks: Vec<usize>,
    /// The lower bounds of the variables that have two, their upper bounds, and then the others.
    pub bounds: Vec<Bound>,
    boxed: Vec<u32>,
    /// A small cost on its gap keeps a variable with one bound from being pushed away for ever.
    pub dampings: Vec<f64>,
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
        self.targets.clear();
        self.ignored_rows.clear();
        for (row, &range @ [lower, upper]) in bounds.rows.iter().enumerate() {
            self.targets.push(if lower == upper { lower } else { 0.0 });
            if range == UNBOUNDED {
                self.ignored_rows.push(row);
            } else if lower != upper {
                self.slacks.push(row);
            }
        }
        let ranges =
            bounds.variables.iter().chain(self.slacks.iter().map(|&row| &bounds.rows[row]));
        let open = ranges.enumerate().filter(|(_, [lower, upper])| lower != upper);
        let bound = |index: usize, range: &[f64; 2], side: usize| {
            let sign = [1.0, -1.0][side];
            let value = range[side] - sign * relaxation * range[side].abs().max(1.0);
            Bound { index, sign, value, range: range[1] - range[0] }
        };
        self.bounds.clear();
        for side in 0..2 {
            let boxed = open.clone().filter(|(_, range)| range.iter().all(|end| end.is_finite()));
            boxed.for_each(|(index, range)| self.bounds.push(bound(index, range, side)));
        }
        self.boxed.clear();
        self.boxed.extend(self.bounds[self.bounds.len() / 2..].iter().map(|own| own.index as u32));
        let single = open.filter(|(_, [lower, upper])| lower.is_finite() != upper.is_finite());
        single.for_each(|(index, range)| {
            self.bounds.push(bound(index, range, usize::from(range[1].is_finite())))
        });
        self.dampings.clear();
        self.dampings.resize(2 * self.boxed.len(), 0.0);
        self.dampings.resize(self.bounds.len(), ONE_SIDED_DAMPING);
    }

    /// Takes the form that minimises the violation of `main` near the point `x`.
    pub fn set_restoration(&mut self, main: &Self, x: &[f64]) {
        self.variables = main.variables;
        self.slacks.clone_from(&main.slacks);
        self.bounds.clone_from(&main.bounds);
        self.boxed.clone_from(&main.boxed);
        self.dampings.clone_from(&main.dampings);
        self.targets.clone_from(&main.targets);
        self.ignored_rows.clone_from(&main.ignored_rows);
        self.centre.clear();
        self.centre.extend(x);
    }

    /// Adds a number for each bound to its variable's in `out`, times the first of `factors` for a lower
    /// bound and the second for an upper one.
    #[inline(always)]
    pub fn spread(&self, values: &[f64], factors: [f64; 2], out: &mut [f64]) {
        let (boxed, single) = values.split_at(2 * self.boxed.len());
        for ((&index, lower), upper) in self.boxed.iter().zip(boxed).zip(&boxed[self.boxed.len()..])
        {
            out[index as usize] += factors[0] * lower + factors[1] * upper;
        }
        for (bound, value) in self.bounds[boxed.len()..].iter().zip(single) {
            out[bound.index] += factors[usize::from(bound.sign < 0.0)] * value;
        }
    }

    /// What a step in the variables does to each gap.
    pub fn changes_of_gaps(&self, step: &[f64], out: &mut [f64]) {
        let (boxed, single) = out.split_at_mut(2 * self.boxed.len());
        let (lower, upper) = boxed.split_at_mut(self.boxed.len());
        for ((&index, lower), upper) in self.boxed.iter().zip(lower).zip(upper) {
            (*lower, *upper) = (step[index as usize], -step[index as usize]);
        }
        for (bound, out) in self.bounds[2 * self.boxed.len()..].iter().zip(single) {
            *out = bound.sign * step[bound.index];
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
        update(&mut point.residuals, [&self.targets], |row, [target]| row - target);
        self.slacks.iter().zip(slacks).for_each(|(&row, slack)| point.residuals[row] -= slack);
        self.ignored_rows.iter().for_each(|&row| point.residuals[row] = 0.0);
        (point.objective, point.violation) = match self.restoring() {
            true => (0.5 * self.penalty * dot(&point.residuals, &point.residuals), 0.0),
            false => (objective, total(&point.residuals)),
        };
        let squares = self.centre.iter().zip(x).map(|(&c, x)| Self::closeness(c) * (x - c).powi(2));
        point.distance = 0.5 * squares.sum::<f64>();
        point.barrier = dot(&self.dampings, &point.gaps) - sum_of_logarithms(&point.gaps);
        (objective + point.objective + point.violation + point.barrier).is_finite()
    }
}
