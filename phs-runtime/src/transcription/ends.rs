//! The objective, and the rows that hold once: boundary constraints, integrals and linear rows.

use super::layout::{Layout, NONE};
use super::sink::Sink;
use crate::model::{Evaluator, Function, Setup, Slot};

/// An integral's quadrature, times a factor, is part of a row or of the objective.
#[derive(Clone, Copy)]
pub(super) struct IntegralUse {
    pub row: Option<usize>,
    pub factor: f64,
    /// The entry of the endpoint function's Jacobian that gives the factor.
    entry: Option<usize>,
}

/// An integral that enters nonlinearly: a variable, which a row ties to the quadrature.
#[derive(Clone, Copy)]
pub(super) struct IntegralRow {
    pub phase: usize,
    pub index: usize,
    pub variable: usize,
}

/// A weighted sum of variables.
pub(super) struct LinearRow {
    pub terms: Vec<(usize, f64)>,
    /// The size that it is measured against.
    pub scale: f64,
    pub range: LinearRange,
}

/// What a [`LinearRow`] may be.
#[derive(Clone, Copy)]
pub(super) enum LinearRange {
    /// It is an arc's duration.
    Duration,
    Zero,
    /// Within the limit of this number in the setup.
    Limit(usize),
}

pub(super) struct Ends {
    function: &'static Function,
    slots: &'static [Slot],
    /// The variable or the blend behind each input, if there is one.
    pub variables: Vec<usize>,
    pub first_row: usize,
    pub integral_rows: Vec<IntegralRow>,
    pub linear_rows: Vec<LinearRow>,
    /// These three are by phase and integral.
    pub uses: Vec<Vec<Vec<IntegralUse>>>,
    pub quadratures: Vec<Vec<f64>>,
    pub integral_weights: Vec<Vec<f64>>,
    pub inputs: Vec<f64>,
    pub outputs: Vec<f64>,
    pub weights: Vec<f64>,
    pub jacobian: Vec<f64>,
    pub hessian: Vec<f64>,
}

impl Ends {
    pub fn new(setup: &Setup, layout: &Layout, linear_rows: Vec<LinearRow>) -> Self {
        let description = setup.description;
        let (function, first_row) = (&description.endpoint, layout.first_boundary);
        let variables: Vec<_> = description.slots.iter().map(|&s| layout.input(setup, s)).collect();
        let quadratures: Vec<_> =
            description.phases.iter().map(|p| vec![0.0; p.integrals.len()]).collect();
        let mut uses: Vec<_> = quadratures.iter().map(|all| vec![Vec::new(); all.len()]).collect();
        let mut integral_rows = Vec::new();
        for (input, (&slot, &variable)) in description.slots.iter().zip(&variables).enumerate() {
            let Slot::Integral { phase, index } = slot else { continue };
            if variable == NONE {
                let entries =
                    function.jacobian.iter().enumerate().filter(|(_, e)| e.1 as usize == input);
                uses[phase][index].extend(entries.map(|(entry, &(output, _))| IntegralUse {
                    row: row_of(first_row, output),
                    factor: 0.0,
                    entry: Some(entry),
                }));
            } else {
                let row = Some(first_row + description.boundaries.len() + integral_rows.len());
                uses[phase][index].push(IntegralUse { row, factor: 1.0, entry: None });
                integral_rows.push(IntegralRow { phase, index, variable });
            }
        }
        Self {
            function,
            slots: description.slots,
            variables,
            first_row,
            integral_rows,
            linear_rows,
            uses,
            integral_weights: quadratures.clone(),
            quadratures,
            inputs: vec![0.0; function.inputs],
            outputs: vec![0.0; function.outputs],
            weights: vec![0.0; function.outputs],
            jacobian: vec![0.0; function.jacobian.len()],
            hessian: vec![0.0; function.hessian.len()],
        }
    }

    pub fn first_integral_row(&self) -> usize {
        self.first_row + self.function.outputs - 1
    }

    pub fn first_linear_row(&self) -> usize {
        self.first_integral_row() + self.integral_rows.len()
    }

    /// Writes these rows among all `rows`, and returns the cost. The quadratures are up to date.
    pub fn evaluate(&mut self, evaluator: Evaluator<'_>, z: &[f64], rows: &mut [f64]) -> f64 {
        for ((input, &slot), &variable) in
            self.inputs.iter_mut().zip(self.slots).zip(&self.variables)
        {
            *input = match slot {
                Slot::Integral { phase, index } if variable == NONE => {
                    self.quadratures[phase][index]
                }
                _ => z[variable],
            };
        }
        evaluator.at(self.function, &self.inputs, &mut self.outputs);
        let integrals =
            self.integral_rows.iter().map(|q| self.quadratures[q.phase][q.index] - z[q.variable]);
        let linear =
            self.linear_rows.iter().map(|row| row.terms.iter().map(|&(v, c)| c * z[v]).sum());
        let values = self.outputs[1..].iter().copied().chain(integrals).chain(linear);
        rows[self.first_row..].iter_mut().zip(values).for_each(|(row, value)| *row = value);
        self.outputs[0]
    }

    /// Evaluates the derivatives where it was last evaluated, and the integrals' weights.
    pub fn differentiate(&mut self, evaluator: Evaluator<'_>, weight: f64, multipliers: &[f64]) {
        self.weights[0] = weight;
        self.weights[1..]
            .copy_from_slice(&multipliers[self.first_row..][..self.function.outputs - 1]);
        let batch = evaluator.batch(self.function, 1, &self.inputs);
        evaluator.model.derivatives(batch, &self.weights, &mut self.jacobian, &mut self.hessian);
        for (uses, total) in
            self.uses.iter_mut().flatten().zip(self.integral_weights.iter_mut().flatten())
        {
            *total = 0.0;
            for used in uses {
                used.factor = used.entry.map_or(1.0, |entry| self.jacobian[entry]);
                *total += used.factor * used.row.map_or(weight, |row| multipliers[row]);
            }
        }
    }

    /// Lists the derivatives of all but the linear rows.
    pub fn emit(&self, sink: &mut impl Sink) {
        for (&(output, input), &value) in self.function.jacobian.iter().zip(&self.jacobian) {
            if self.variables[input as usize] != NONE {
                sink.first(row_of(self.first_row, output), self.variables[input as usize], value);
            }
        }
        for (&(i, j), &value) in self.function.hessian.iter().zip(&self.hessian) {
            let (first, second) = (self.variables[i as usize], self.variables[j as usize]);
            if i == j {
                sink.diagonal(first, value);
            } else {
                sink.mixed(first, second, value);
            }
        }
        for (integral, row) in self.integral_rows.iter().zip(self.first_integral_row()..) {
            sink.jacobian(row, integral.variable, -1.0);
        }
    }

    pub fn emit_linear(&self, sink: &mut impl Sink) {
        for (linear, row) in self.linear_rows.iter().zip(self.first_linear_row()..) {
            linear
                .terms
                .iter()
                .for_each(|&(variable, factor)| sink.jacobian(row, variable, factor));
        }
    }
}

/// The row of an output of the endpoint function. The first is the objective.
fn row_of(first_row: usize, output: u32) -> Option<usize> {
    (output > 0).then(|| first_row + output as usize - 1)
}
