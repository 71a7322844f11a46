//! A problem on a fixed mesh, as the real-time iteration sees it.
//!
//! Its entries are its variables and then its rows, all scaled to a size near 1.

use crate::model::{Evaluator, Setup};
use crate::numerics::UNBOUNDED;
use crate::trajectory::Answer;
use crate::transcription::{Entry, Part};

/// Whether an entry is on one of its bounds. The sign is that of its multiplier.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Hold {
    Free,
    On(f64),
    /// Beyond it, since keeping it would cost more than its price.
    Broken(f64),
}

/// An iterate. The vectors are by entry.
#[derive(Clone)]
pub(super) struct Point {
    pub values: Vec<f64>,
    pub multipliers: Vec<f64>,
    pub holds: Vec<Hold>,
    pub cost: f64,
}

impl Point {
    pub fn zeros(entries: usize) -> Self {
        let zeros = vec![0.0; entries];
        Self {
            values: zeros.clone(),
            multipliers: zeros,
            holds: vec![Hold::Free; entries],
            cost: 0.0,
        }
    }

    pub fn copy(&mut self, other: &Self) {
        self.values.copy_from_slice(&other.values);
        self.multipliers.copy_from_slice(&other.multipliers);
        self.holds.copy_from_slice(&other.holds);
        self.cost = other.cost;
    }
}

/// The solution of a quadratic model: how each entry changes, and its new multiplier.
#[derive(Clone)]
pub(super) struct Step {
    pub changes: Vec<f64>,
    pub multipliers: Vec<f64>,
}

impl Step {
    pub fn zeros(entries: usize) -> Self {
        Self { changes: vec![0.0; entries], multipliers: vec![0.0; entries] }
    }
}

/// An entry that has a finite bound.
#[derive(Clone, Copy)]
pub(super) struct Limit {
    pub entry: usize,
    pub bounds: [f64; 2],
    pub is_firm: bool,
}

impl Limit {
    /// The upper bound for a positive sign, and else the lower.
    pub fn side(&self, sign: f64) -> f64 {
        self.bounds[usize::from(sign > 0.0)]
    }

    /// How far a value is above the upper bound, or minus how far below the lower.
    pub fn excess(&self, value: f64) -> f64 {
        value - value.max(self.bounds[0]).min(self.bounds[1])
    }
}

/// How the entries are bound, for the present data.
pub(super) struct Form {
    pub variables: usize,
    pub equations: Vec<usize>,
    pub fixed: Vec<(usize, f64)>,
    pub limits: Vec<Limit>,
}

impl Form {
    pub fn new(variables: usize, entries: &[Entry]) -> Self {
        Self {
            variables,
            equations: (0..entries.len()).filter(|&e| entries[e].part == Part::Equation).collect(),
            fixed: Vec::with_capacity(variables),
            limits: Vec::with_capacity(entries.len()),
        }
    }

    pub fn clear(&mut self) {
        self.fixed.clear();
        self.limits.clear();
    }

    pub fn limit(&mut self, entry: usize, part: Part, bounds: [f64; 2]) {
        if bounds != UNBOUNDED && !matches!(part, Part::Equation | Part::Early) {
            self.limits.push(Limit { entry, bounds, is_firm: part != Part::Soft });
        }
    }

    /// Puts the fixed variables on their values, and the firm ones within their bounds.
    pub fn confine(&self, values: &mut [f64]) {
        self.fixed.iter().for_each(|&(variable, value)| values[variable] = value);
        for limit in self.limits.iter().filter(|l| l.is_firm && l.entry < self.variables) {
            values[limit.entry] = values[limit.entry].max(limit.bounds[0]).min(limit.bounds[1]);
        }
    }

    pub fn largest_defect(&self, values: &[f64]) -> f64 {
        self.equations.iter().fold(0.0, |largest, &row| largest.max(values[row].abs()))
    }
}

/// Which second derivatives a model has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Curvature {
    /// None of the dynamics, as in Gauss and Newton's method. It needs no good costates.
    OfCost,
    Exact,
}

pub(super) trait Program {
    fn entries(&self) -> &[Entry];

    /// The variables that make up the control that is applied.
    fn first_controls(&self) -> &[usize];

    /// Takes up new data. False if that needs another program.
    fn bound(&mut self, setup: &Setup, evaluator: Evaluator<'_>, form: &mut Form) -> bool;

    /// Gives the variables the values that `answer` has `offset` later. The fixed ones are set.
    fn move_on(&mut self, answer: &Answer, offset: f64, values: &mut [f64]);

    /// Writes the rows for the variables, and returns the cost.
    fn evaluate(&mut self, evaluator: Evaluator<'_>, values: &mut [f64]) -> f64;

    /// Makes the quadratic model at the point last evaluated. False if it is not finite.
    fn linearise(&mut self, evaluator: Evaluator<'_>, point: &Point, curvature: Curvature) -> bool;

    /// The cost's gradient in the variables.
    fn gradient(&self) -> &[f64];

    /// The largest second derivative in one variable.
    fn largest_curvature(&self) -> f64;

    /// The largest entry of the model's Hessian times `changes`.
    fn bend(&mut self, changes: &[f64]) -> f64;

    /// Factors the model, with half of each weight times the square of its entry's change added,
    /// and `damping` as a weight on every variable. False unless the sum has one minimum.
    fn factor(&mut self, weights: &[f64], damping: f64) -> bool;

    /// Minimises what was factored plus each pull times its entry's change, subject to the
    /// linearised equations. Of the multipliers, it writes those of the equations.
    fn solve(&mut self, values: &[f64], pulls: &[f64], step: &mut Step);

    /// The derivative of each first control in one first state, in what was factored and in the
    /// user's units.
    fn response(&mut self, state: usize) -> Vec<f64>;

    /// Writes the point last evaluated over an answer on this mesh.
    fn publish(&mut self, setup: &Setup, evaluator: Evaluator<'_>, at: &Point, to: &mut Answer);
}

/// The largest size, NaN left out.
pub(super) fn largest(values: &[f64]) -> f64 {
    fold(values, |most, value| if value.abs() > most { value.abs() } else { most })
}

pub(super) fn is_finite(values: &[f64]) -> bool {
    fold(values, |sum, value| sum + value).is_finite()
}

/// Several partial results, so that the compiler can use vector instructions.
fn fold(values: &[f64], combine: impl Fn(f64, f64) -> f64) -> f64 {
    let ((groups, rest), mut parts) = (values.as_chunks::<8>(), [0.0; 8]);
    for group in groups {
        parts.iter_mut().zip(group).for_each(|(part, &value)| *part = combine(*part, value));
    }
    parts.iter().chain(rest).fold(0.0, |all, &value| combine(all, value))
}

/// A second derivative only speeds the iteration up, so one that does not exist can be left out.
pub(super) fn drop_non_finite(values: &mut [f64]) {
    if !is_finite(values) {
        values.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = 0.0);
    }
}
