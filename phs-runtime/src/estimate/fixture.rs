//! Hand-made answers for testing estimates and rules with no solver.

use super::{SolvedPhase, state_weights};
use crate::estimate::Directions;
use crate::model::{Batch, Description, Evaluator, Function, Model, Phase};
use crate::numerics::ode::Integrator;
use crate::trajectory::{Grid, Mesh, Reading, Series, Trajectory};

const UNUSED: Function = Function { id: 0, inputs: 0, outputs: 0, jacobian: &[], hessian: &[] };
static PHASE: Phase = Phase {
    name: "main",
    time: "t",
    states: &["x", "y"],
    controls: &["u"],
    integrals: &["u^2"],
    paths: &[],
    slots: &[],
    point: Function {
        inputs: 4,
        outputs: 3,
        jacobian: &[(0, 0), (0, 1), (1, 0), (1, 1)],
        ..UNUSED
    },
    smooth: true,
    outputs: &[],
    output: UNUSED,
    guessed: &[],
    guess: UNUSED,
    readouts: &[],
    stepped: &[],
    slacks: &[],
    fits: &[],
    breaks: None,
};

/// The rates of x and y, from x, y, u and t.
pub(crate) type Rates = fn([f64; 4]) -> [f64; 2];

struct Plant(Rates);

impl Model for Plant {
    fn description(&self) -> &'static Description {
        unreachable!("estimates look at one phase")
    }

    fn clone_model(&self) -> Box<dyn Model> {
        Box::new(Self(self.0))
    }

    fn data(&self, _: &mut [f64]) {}

    fn set_data(&mut self, _: &[f64]) {}

    fn broken_table(&self) -> Option<(&'static str, String)> {
        None
    }

    fn constants(&self, _: &mut [f64]) {}

    fn values(&self, batch: Batch<'_>, values: &mut [f64]) {
        for (&inputs, values) in batch.inputs.as_chunks().0.iter().zip(values.chunks_mut(3)) {
            let [x, y] = self.0(inputs);
            values.copy_from_slice(&[x, y, inputs[2] * inputs[2]]);
        }
    }

    fn derivatives(&self, batch: Batch<'_>, _: &[f64], jacobian: &mut [f64], _: &mut [f64]) {
        let inputs = batch.inputs.as_chunks().0[0];
        for (slope, &(row, column)) in jacobian.iter_mut().zip(PHASE.point.jacobian) {
            let mut moved = inputs;
            moved[column as usize] += 1e-7;
            *slope = (self.0(moved)[row as usize] - self.0(inputs)[row as usize]) / 1e-7;
        }
    }

    fn data_gradient(&self, _: Batch<'_>, _: &[f64], _: &mut [f64]) {}
}

/// A phase with states x and y, a control u and the integral of its square.
pub(crate) struct Fixture {
    plant: Plant,
    pub trajectory: Trajectory,
    pub weights: Vec<f64>,
}

impl Fixture {
    /// Takes x, y and u at the nodes from `curves`, over the times from 0 to `end`. It follows the
    /// paper, with weights of 1 so that errors can be worked out by hand.
    pub fn new(mesh: Mesh, end: f64, rates: Rates, curves: impl Fn(f64) -> [f64; 3]) -> Self {
        let grid = Grid::new(mesh, crate::numerics::lgr::Side::Start, 0.0, end);
        let nodes: Vec<[f64; 3]> = grid.times().map(curves).collect();
        let trajectory = Trajectory {
            states: Series { width: 2, values: nodes.iter().flat_map(|n| [n[0], n[1]]).collect() },
            controls: Series { width: 1, values: nodes.iter().map(|n| n[2]).collect() },
            control_bounds: vec![[f64::NEG_INFINITY, f64::INFINITY]],
            reading: Reading::Published,
            slots: Vec::new(),
            grid,
        };
        Self { plant: Plant(rates), trajectory, weights: vec![1.0; 2] }
    }

    /// Leaves the paper: clamps the control and measures each state against its size.
    pub fn improved(mut self, control_bounds: [f64; 2]) -> Self {
        self.trajectory.reading = Reading::Flown;
        self.trajectory.control_bounds = vec![control_bounds];
        self.weights = state_weights(&self.trajectory);
        self
    }

    pub fn solved(&self) -> SolvedPhase<'_> {
        SolvedPhase {
            evaluator: Evaluator { model: &self.plant, constants: &[] },
            phase: &PHASE,
            trajectory: &self.trajectory,
            weights: &self.weights,
            tolerance: 1e-6,
            integrator: Integrator::Auto,
            directions: Directions::Auto,
        }
    }
}
