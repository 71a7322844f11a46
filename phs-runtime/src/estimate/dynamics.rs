//! The dynamics of one interval under its control, as a system in the interval's coordinate.

use super::SolvedPhase;
use crate::numerics::ode::{System, weighted_norm};
use crate::trajectory::Place;

/// A flight this near the state polynomials may borrow their rates where it has none.
const NEAR: f64 = 1e-2;

/// Its components are the states and then, if there is room for them, the integrals.
pub(super) struct Dynamics<'a> {
    phase: SolvedPhase<'a>,
    /// Where the inputs after the states were last computed.
    place: Place,
    half_width: f64,
    inputs: Vec<f64>,
    outputs: Vec<f64>,
    jacobian: Vec<f64>,
    /// The model computes it along with the Jacobian.
    hessian: Vec<f64>,
}

impl<'a> Dynamics<'a> {
    pub fn new(phase: &SolvedPhase<'a>) -> Self {
        let point = &phase.phase.point;
        Self {
            phase: *phase,
            place: Place { interval: 0, s: f64::NAN },
            half_width: 0.0,
            inputs: vec![0.0; point.inputs],
            outputs: vec![0.0; point.outputs],
            jacobian: vec![0.0; point.jacobian.len()],
            hessian: vec![0.0; point.hessian.len()],
        }
    }

    pub fn enter(&mut self, interval: usize) {
        self.place = Place { interval, s: f64::NAN };
        self.half_width = self.phase.trajectory.grid.half_width(interval);
    }

    fn set_inputs(&mut self, s: f64, y: &[f64]) {
        if s != self.place.s {
            self.place.s = s;
            self.phase.trajectory.inputs_after_states(self.place, &mut self.inputs);
        }
        let states = self.phase.phase.states.len();
        self.inputs[..states].copy_from_slice(&y[..states]);
    }

    /// An answer may end on the edge of the model's domain, as a stock that is used up does. A flight
    /// that is all but right then steps over it.
    fn evaluate_on_polynomials(&mut self, y: &[f64]) {
        let SolvedPhase { trajectory, weights, evaluator, phase, .. } = self.phase;
        trajectory.state(self.place, &mut self.inputs[..weights.len()]);
        if weighted_norm(self.inputs.iter().zip(y).map(|(a, b)| a - b), weights) < NEAR {
            evaluator.at(&phase.point, &self.inputs, &mut self.outputs);
        }
    }

    /// The structural nonzeros of the Jacobian in `y`, as `(row, column, value)`.
    pub fn slopes(
        &mut self,
        s: f64,
        y: &[f64],
    ) -> impl Iterator<Item = (usize, usize, f64)> + Clone + '_ {
        self.set_inputs(s, y);
        let SolvedPhase { evaluator, phase, .. } = self.phase;
        let batch = evaluator.batch(&phase.point, 1, &self.inputs);
        self.outputs.fill(0.0);
        evaluator.model.derivatives(batch, &self.outputs, &mut self.jacobian, &mut self.hessian);
        let (rows, half_width) = (y.len(), self.half_width);
        let entries = phase.point.jacobian.iter().zip(&self.jacobian);
        entries
            .map(move |(&(row, column), value)| (row as usize, column as usize, half_width * value))
            .filter(move |&(row, column, _)| row < rows && column < phase.states.len())
    }
}

impl System for Dynamics<'_> {
    fn rates(&mut self, s: f64, y: &[f64], rates: &mut [f64]) {
        self.set_inputs(s, y);
        self.phase.evaluator.at(&self.phase.phase.point, &self.inputs, &mut self.outputs);
        if self.outputs[..rates.len()].iter().any(|output| output.is_nan())
            && self.phase.practice().survives_nan
        {
            self.evaluate_on_polynomials(y);
        }
        for (rate, output) in rates.iter_mut().zip(&self.outputs) {
            *rate = self.half_width * output;
        }
    }

    fn jacobian(&mut self, s: f64, y: &[f64], jacobian: &mut [f64]) {
        jacobian.fill(0.0);
        for (row, column, value) in self.slopes(s, y) {
            jacobian[row * y.len() + column] = value;
        }
    }
}
