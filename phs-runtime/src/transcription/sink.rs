//! Where derivatives go. One routine lists them, so their pattern and values cannot disagree.

use crate::nlp::Shape;

/// Takes derivatives in the user's units, always in the same order.
pub(super) trait Sink: Sized {
    fn gradient(&mut self, variable: usize, value: f64);
    fn jacobian(&mut self, row: usize, variable: usize, value: f64);
    /// The Jacobian's entries for the slopes of the state polynomials at one point: for each node of
    /// the interval, its factor and a variable per state.
    #[inline(always)]
    fn slopes(&mut self, first_row: usize, factors: &[f64], variables: &[u32]) {
        each_slope(self, first_row, factors, variables);
    }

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

#[inline(always)]
fn each_slope(sink: &mut impl Sink, first_row: usize, factors: &[f64], variables: &[u32]) {
    for (slope, node) in
        factors.iter().zip(variables.chunks_exact((variables.len() / factors.len()).max(1)))
    {
        for (row, &variable) in (first_row..).zip(node) {
            sink.jacobian(row, variable as usize, -slope);
        }
    }
}

/// Records the pattern.
pub(super) struct Recorder<'a> {
    pub shape: &'a mut Shape,
    pub gradient_variables: &'a mut Vec<u32>,
}

impl Sink for Recorder<'_> {
    fn slopes(&mut self, first_row: usize, factors: &[f64], variables: &[u32]) {
        for node in variables.chunks_exact((variables.len() / factors.len()).max(1)) {
            self.shape.jacobian.extend((first_row as u32..).zip(node.iter().copied()));
        }
    }

    fn gradient(&mut self, variable: usize, _: f64) {
        self.gradient_variables.push(variable as u32);
    }

    fn jacobian(&mut self, row: usize, variable: usize, _: f64) {
        self.shape.jacobian.push((row as u32, variable as u32));
    }

    fn diagonal(&mut self, variable: usize, _: f64) {
        self.mixed(variable, variable, 0.0);
    }

    fn mixed(&mut self, first: usize, second: usize, _: f64) {
        self.shape.hessian.push((first as u32, second as u32));
    }
}

/// Writes the scaled values of one part of the pattern.
pub(super) struct Writer<'a> {
    /// The gradient's, the Jacobian's and the Hessian's.
    pub values: [&'a mut [f64]; 3],
    pub written: [usize; 3],
    pub variable_scales: &'a [f64],
    pub row_factors: &'a [f64],
    /// Whether the slopes, which are constant, are there already.
    pub has_slopes: bool,
}

impl Writer<'_> {
    #[inline(always)]
    fn write(&mut self, kind: usize, variable: usize, value: f64) {
        self.values[kind][self.written[kind]] = value * self.variable_scales[variable];
        self.written[kind] += 1;
    }
}

impl Sink for Writer<'_> {
    #[inline(always)]
    fn slopes(&mut self, first_row: usize, factors: &[f64], variables: &[u32]) {
        if self.has_slopes {
            self.written[1] += variables.len();
        } else {
            each_slope(self, first_row, factors, variables);
        }
    }

    #[inline(always)]
    fn gradient(&mut self, variable: usize, value: f64) {
        self.write(0, variable, value);
    }

    #[inline(always)]
    fn jacobian(&mut self, row: usize, variable: usize, value: f64) {
        self.write(1, variable, value * self.row_factors[row]);
    }

    #[inline(always)]
    fn diagonal(&mut self, variable: usize, value: f64) {
        self.write(2, variable, value * self.variable_scales[variable]);
    }

    #[inline(always)]
    fn mixed(&mut self, first: usize, second: usize, value: f64) {
        let copies = if first == second { 2.0 } else { 1.0 };
        self.write(2, first, copies * value * self.variable_scales[second]);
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
