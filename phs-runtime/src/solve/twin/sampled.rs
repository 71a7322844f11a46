//! A model's functions along an answer, between the nodes too.

use crate::model::{Evaluator, Function, Model, Setup, Slot};
use crate::solution::Solution;
use crate::trajectory::{Grid, Place, Series, Trajectory};

/// Enough to see a kink between two nodes.
const SAMPLES_PER_POINT: usize = 4;

/// A function's values at the middles of short steps.
pub(super) struct Sampled {
    pub values: Series,
    pub steps: Vec<f64>,
}

impl Sampled {
    /// `function` has the inputs of the phase's point function.
    pub fn new(evaluator: Evaluator<'_>, function: &Function, trajectory: &Trajectory) -> Self {
        let (grid, mut steps, mut inputs) = (&trajectory.grid, Vec::new(), Vec::new());
        let mut point = vec![0.0; function.inputs];
        for (interval, order) in grid.mesh.orders.iter().enumerate() {
            let count = SAMPLES_PER_POINT * order;
            let width = 2.0 / count as f64;
            for sample in 0..count {
                let s = (sample as f64 + 0.5) * width - 1.0;
                trajectory.inputs(Place { interval, s }, &mut point);
                inputs.extend(&point);
                steps.push(width * grid.half_width(interval));
            }
        }
        let mut values = Series::zeros(function.outputs, steps.len());
        evaluator.model.values(evaluator.batch(function, steps.len(), &inputs), &mut values.values);
        Self { values, steps }
    }

    /// The point function of each phase.
    pub fn points(evaluator: Evaluator<'_>, solution: &Solution) -> Vec<Self> {
        let phases = evaluator.model.description().phases.iter().zip(&solution.phases);
        phases.map(|(p, phase)| Self::new(evaluator, &p.point, &phase.trajectory)).collect()
    }

    /// What each step adds to the integral of an output.
    pub fn increments(&self, output: usize) -> impl Iterator<Item = f64> + '_ {
        self.values.column(output).zip(&self.steps).map(|(value, step)| value * step)
    }
}

/// The values of `slots`. An integral is taken from the `points` of its phase.
pub(super) fn slot_values(
    setup: &Setup,
    solution: &Solution,
    points: &[Sampled],
    slots: &[Slot],
) -> Vec<f64> {
    let value = |&slot: &Slot| match slot {
        Slot::Readout { phase, index } => {
            let readout = &setup.description.phases[phase].readouts[index];
            solution.phases[phase].trajectory.read(readout, &setup.schedules[phase])
        }
        Slot::Integral { phase, index } => {
            points[phase].increments(solution.phases[phase].state_names.len() + index).sum()
        }
        _ => solution.kept_value(slot).unwrap_or(f64::NAN),
    };
    slots.iter().map(value).collect()
}

/// The outputs of a function of `slots`.
pub(super) fn once(
    setup: &Setup,
    model: &dyn Model,
    function: &Function,
    slots: &[Slot],
    solution: &Solution,
    points: &[Sampled],
) -> Vec<f64> {
    let mut values = vec![0.0; function.outputs];
    setup.evaluator(model).at(function, &slot_values(setup, solution, points, slots), &mut values);
    values
}

/// Of a value at each node, over time. One end of a phase is not collocated, so both are left out.
pub(super) fn root_mean_square(grid: &Grid, value: impl Fn(usize) -> f64) -> f64 {
    let fractions: Vec<f64> = grid.places().map(|place| grid.fraction(place)).collect();
    let shares = fractions.windows(3).map(|around| 0.5 * (around[2] - around[0]));
    shares.zip(1..).map(|(share, node)| share * value(node).powi(2)).sum::<f64>().sqrt()
}
