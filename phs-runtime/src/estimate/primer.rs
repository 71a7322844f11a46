//! What a restated norm's magnitude is worth in each direction.

use crate::model::{Evaluator, Function, StandIn};

/// A function at one point, with the multipliers of its outputs.
pub(crate) struct Lagrangian<'a> {
    pub evaluator: Evaluator<'a>,
    pub function: &'static Function,
    pub inputs: Vec<f64>,
    pub weights: Vec<f64>,
}

/// The Lagrangian's slope in a magnitude at zero is `price`, less the `pulls` along its direction.
pub(crate) struct Primer {
    pub price: f64,
    pub pulls: Vec<f64>,
}

impl Primer {
    /// The pull in the best direction.
    pub fn force(&self) -> f64 {
        self.pulls.iter().fold(0.0, |sum, &pull| sum.hypot(pull))
    }
}

impl Lagrangian<'_> {
    pub fn slope(&self, input: usize, at: &[f64]) -> f64 {
        let function = self.function;
        let [mut jacobian, mut hessian] =
            [function.jacobian, function.hessian].map(|pattern| vec![0.0; pattern.len()]);
        let batch = self.evaluator.batch(function, 1, at);
        self.evaluator.model.derivatives(batch, &self.weights, &mut jacobian, &mut hessian);
        let entries = function.jacobian.iter().zip(jacobian);
        let column = entries.filter(|(entry, _)| entry.1 as usize == input);
        column.map(|(entry, slope)| self.weights[entry.0 as usize] * slope).sum()
    }

    /// `input` finds a variable among the inputs.
    pub fn primer(&self, norm: &StandIn, input: impl Fn(usize) -> usize) -> Primer {
        let (magnitude, mut probe) = (input(norm.index), self.inputs.clone());
        norm.direction.iter().for_each(|&coordinate| probe[input(coordinate)] = 0.0);
        let price = self.slope(magnitude, &probe);
        let pull = |&coordinate: &usize| {
            probe[input(coordinate)] = 1.0;
            let slope = self.slope(magnitude, &probe);
            probe[input(coordinate)] = 0.0;
            price - slope
        };
        Primer { price, pulls: norm.direction.iter().map(pull).collect() }
    }
}
