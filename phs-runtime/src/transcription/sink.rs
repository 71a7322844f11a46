//! Where derivatives go. One routine lists them, so their pattern and values cannot disagree.

use crate::nlp::Shape;

/// Takes derivatives in the user's units, always in the same order.
pub(super) trait Sink {
    fn gradient(&mut self, variable: usize, value: f64);
    fn jacobian(&mut self, row: usize, variable: usize, value: f64);
    /// A second derivative in one input twice.
    fn diagonal(&mut self, variable: usize, value: f64);
    /// A second derivative in two inputs, which may yet be one variable.
    fn mixed(&mut self, first: usize, second: usize, value: f64);

    /// A first derivative of the objective, or of a row.
    #[inline(always)]
    fn first(&mut self, row: Option<usize>, variable: usize, value: f64) {
        match row {
            Some(row) => self.jacobian(row, variable, value),
            None => self.gradient(variable, value),
        }
    }
}

/// What turns each derivative into the scaled NLP's.
#[derive(Default)]
pub(super) struct Factors {
    pub jacobian: Vec<f64>,
    pub hessian: Vec<f64>,
}

/// Records the pattern.
pub(super) struct Recorder<'a> {
    pub shape: &'a mut Shape,
    pub factors: &'a mut Factors,
    pub gradient_variables: &'a mut Vec<u32>,
    pub variable_scales: &'a [f64],
    pub row_factors: &'a [f64],
}

impl Sink for Recorder<'_> {
    fn gradient(&mut self, variable: usize, _: f64) {
        self.gradient_variables.push(variable as u32);
    }

    #[inline]
    fn jacobian(&mut self, row: usize, variable: usize, _: f64) {
        self.shape.jacobian.push((row as u32, variable as u32));
        self.factors.jacobian.push(self.row_factors[row] * self.variable_scales[variable]);
    }

    fn diagonal(&mut self, variable: usize, _: f64) {
        self.shape.hessian.push((variable as u32, variable as u32));
        self.factors.hessian.push(self.variable_scales[variable].powi(2));
    }

    fn mixed(&mut self, first: usize, second: usize, _: f64) {
        let copies = if first == second { 2.0 } else { 1.0 };
        self.shape.hessian.push((first as u32, second as u32));
        self.factors
            .hessian
            .push(copies * self.variable_scales[first] * self.variable_scales[second]);
    }
}

/// Writes the values of one part of the pattern, still in the user's units.
pub(super) struct Writer<'a> {
    /// The gradient's, the Jacobian's and the Hessian's.
    values: [&'a mut [f64]; 3],
    written: [usize; 3],
}

impl<'a> Writer<'a> {
    pub fn new(values: [&'a mut [f64]; 3]) -> Self {
        Self { values, written: [0; 3] }
    }

    #[inline(always)]
    fn write(&mut self, kind: usize, value: f64) {
        self.values[kind][self.written[kind]] = value;
        self.written[kind] += 1;
    }
}

impl Sink for Writer<'_> {
    #[inline(always)]
    fn gradient(&mut self, _: usize, value: f64) {
        self.write(0, value);
    }

    #[inline(always)]
    fn jacobian(&mut self, _: usize, _: usize, value: f64) {
        self.write(1, value);
    }

    #[inline(always)]
    fn diagonal(&mut self, _: usize, value: f64) {
        self.write(2, value);
    }

    #[inline(always)]
    fn mixed(&mut self, _: usize, _: usize, value: f64) {
        self.write(2, value);
    }
}

/// Sums the gradient of the Lagrangian.
pub(super) struct Lagrangian<'a> {
    pub weight: f64,
    pub multipliers: &'a [f64],
    pub gradient: &'a mut [f64],
}

impl Sink for Lagrangian<'_> {
    fn gradient(&mut self, variable: usize, value: f64) {
        self.gradient[variable] += self.weight * value;
    }

    #[inline]
    fn jacobian(&mut self, row: usize, variable: usize, value: f64) {
        // An ignored row's derivative may be NaN.
        if self.multipliers[row] != 0.0 {
            self.gradient[variable] += self.multipliers[row] * value;
        }
    }

    fn diagonal(&mut self, _: usize, _: f64) {}

    fn mixed(&mut self, _: usize, _: usize, _: f64) {}
}
