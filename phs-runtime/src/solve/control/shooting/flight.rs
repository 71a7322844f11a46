//! One step of the classical Runge-Kutta method, with a constant control.

use crate::model::{Evaluator, Phase};

/// Where each of the four points lies in the step, which is also how far it follows the rates of
/// the one before, and its weight.
pub(super) const PLACES: [f64; 4] = [0.0, 0.5, 0.5, 1.0];
pub(super) const WEIGHTS: [f64; 4] = [1.0 / 6.0, 1.0 / 3.0, 1.0 / 3.0, 1.0 / 6.0];

/// The model's inputs and outputs at the four points.
#[derive(Clone)]
pub(super) struct Flight {
    phase: &'static Phase,
    pub length: f64,
    inputs: Vec<f64>,
    outputs: Vec<f64>,
}

impl Flight {
    pub fn new(phase: &'static Phase) -> Self {
        let zeros = |width: usize| vec![0.0; PLACES.len() * width];
        Self {
            phase,
            length: 0.0,
            inputs: zeros(phase.point.inputs),
            outputs: zeros(phase.point.outputs),
        }
    }

    pub fn inputs(&self, point: usize) -> &[f64] {
        &self.inputs[point * self.phase.point.inputs..][..self.phase.point.inputs]
    }

    pub fn outputs(&self, point: usize) -> &[f64] {
        &self.outputs[point * self.phase.point.outputs..][..self.phase.point.outputs]
    }

    /// The inputs at the step's start.
    pub fn start_mut(&mut self) -> &mut [f64] {
        &mut self.inputs[..self.phase.point.inputs]
    }

    /// Evaluates one of the points, after those before it.
    pub fn reach(&mut self, evaluator: Evaluator<'_>, point: usize) {
        let (function, states) = (&self.phase.point, self.phase.states.len());
        let (earlier, inputs) = self.inputs.split_at_mut(point * function.inputs);
        let (rates, outputs) = self.outputs.split_at_mut(point * function.outputs);
        let inputs = &mut inputs[..function.inputs];
        if point > 0 {
            let (reach, rates) =
                (PLACES[point] * self.length, &rates[(point - 1) * function.outputs..]);
            for (index, (out, start)) in inputs.iter_mut().zip(&*earlier).enumerate() {
                *out = if index < states { start + reach * rates[index] } else { *start };
            }
            inputs[states + self.phase.controls.len()] += reach;
        }
        evaluator.at(function, inputs, &mut outputs[..function.outputs]);
    }

    /// The integral of each output by a rule.
    pub fn sums(&self, rule: [f64; 4]) -> impl Iterator<Item = f64> + '_ {
        let [a, b, c, d] = rule.map(|weight| weight * self.length);
        let points = self.outputs(0).iter().zip(self.outputs(1));
        let points = points.zip(self.outputs(2).iter().zip(self.outputs(3)));
        points.map(move |((p, q), (r, s))| (a * p + b * q) + (c * r + d * s))
    }

    /// How far each state is from the chord of the step, at a share of it.
    pub fn bulges(&self, share: f64) -> impl Iterator<Item = f64> + '_ {
        let (square, cube) = (share * share, share.powi(3) * (2.0 / 3.0));
        let partial =
            [share - 1.5 * square + cube, square - cube, square - cube, cube - 0.5 * square];
        self.sums(std::array::from_fn(|point| partial[point] - share * WEIGHTS[point]))
    }
}
