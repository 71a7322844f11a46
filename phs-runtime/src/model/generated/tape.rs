//! An interpreter for the functions that are evaluated too seldom to be worth compiling.

use super::{gate, select, whole_power};
use crate::model::Batch;

/// Computes one register. Operands are the numbers of earlier registers.
#[derive(Clone, Copy, Debug)]
pub enum Step {
    Number(f64),
    Data(u32),
    Input(u32),
    Weight(u32),
    Neg(u32),
    Add(u32, u32),
    Sub(u32, u32),
    Mul(u32, u32),
    Div(u32, u32),
    Gate(u32, u32),
    Select(u32, u32, u32),
    /// With the exponent itself.
    Powi(u32, u32),
    /// One of [`OtherSteps`].
    Other(u32),
}

/// The steps that a problem compiles, such as calls.
pub trait OtherSteps {
    fn other_step(&self, step: usize, registers: &[f64]) -> f64;
}

#[derive(Debug)]
pub struct Tape {
    pub inputs: usize,
    pub steps: &'static [Step],
    /// `(position, register)` of each output.
    pub outputs: &'static [(u32, u32)],
}

impl Tape {
    /// Writes the outputs at each point.
    pub fn values(
        &self,
        problem: &dyn OtherSteps,
        registers: &mut [f64],
        batch: Batch<'_>,
        values: &mut [f64],
    ) {
        for point in 0..batch.count {
            self.run(
                problem,
                registers,
                batch.constants,
                &batch.inputs[point * self.inputs..],
                &[],
            );
            self.write(registers, &mut values[point * self.outputs.len()..]);
        }
    }

    /// Adds the outputs at each point, which has `rows` weights, to `sums`.
    pub fn add_to(
        &self,
        problem: &dyn OtherSteps,
        registers: &mut [f64],
        batch: Batch<'_>,
        rows: usize,
        weights: &[f64],
        sums: &mut [f64],
    ) {
        for point in 0..batch.count {
            let inputs = &batch.inputs[point * self.inputs..];
            self.run(problem, registers, batch.constants, inputs, &weights[point * rows..]);
            for &(position, register) in self.outputs {
                sums[position as usize] += registers[register as usize];
            }
        }
    }

    /// Writes the outputs after the data with which `constants` starts.
    pub fn constants(
        &self,
        problem: &dyn OtherSteps,
        registers: &mut [f64],
        constants: &mut [f64],
        data_size: usize,
    ) {
        let (data, derived) = constants.split_at_mut(data_size);
        self.run(problem, registers, data, &[], &[]);
        self.write(registers, derived);
    }

    fn write(&self, registers: &[f64], values: &mut [f64]) {
        for &(position, register) in self.outputs {
            values[position as usize] = registers[register as usize];
        }
    }

    fn run(
        &self,
        problem: &dyn OtherSteps,
        registers: &mut [f64],
        data: &[f64],
        inputs: &[f64],
        weights: &[f64],
    ) {
        for (index, &step) in self.steps.iter().enumerate() {
            let read = |register: u32| registers[register as usize];
            registers[index] = match step {
                Step::Number(number) => number,
                Step::Data(element) => data[element as usize],
                Step::Input(input) => inputs[input as usize],
                Step::Weight(row) => weights[row as usize],
                Step::Neg(a) => -read(a),
                Step::Add(a, b) => read(a) + read(b),
                Step::Sub(a, b) => read(a) - read(b),
                Step::Mul(a, b) => read(a) * read(b),
                Step::Div(a, b) => read(a) / read(b),
                Step::Gate(a, b) => gate(read(a), read(b)),
                Step::Select(condition, a, b) => select(read(condition), read(a), read(b)),
                Step::Powi(base, exponent) => whole_power(read(base), exponent),
                Step::Other(other) => problem.other_step(other as usize, registers),
            };
        }
    }
}
