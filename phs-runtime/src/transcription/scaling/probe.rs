//! How large a model's functions and their derivatives are along an answer.

use super::{first_known, size};
use crate::model::{Evaluator, Fit, Function, Limit, Phase, Setup};
use crate::trajectory::Answer;

/// The most nodes of a phase at which the model is probed.
const PROBES: usize = 12;

/// The largest sizes of a function's values and derivatives over a few points.
pub(super) struct Probe {
    pub function: &'static Function,
    /// The number of each input in the scales.
    inputs: Vec<usize>,
    pub values: Vec<f64>,
    pub jacobian: Vec<f64>,
    /// Of the sum of the outputs that are given a weight.
    pub hessian: Vec<f64>,
}

impl Probe {
    pub fn new(
        evaluator: Evaluator<'_>,
        function: &'static Function,
        inputs: Vec<usize>,
        points: &[f64],
        weights: &[f64],
    ) -> Self {
        let count = points.len().checked_div(function.inputs).unwrap_or(1);
        let widths = [function.outputs, function.jacobian.len(), function.hessian.len()];
        let [mut values, mut jacobian, mut hessian] = widths.map(|width| vec![0.0; count * width]);
        let batch = evaluator.batch(function, count, points);
        evaluator.model.values(batch, &mut values);
        evaluator.model.derivatives(batch, &weights.repeat(count), &mut jacobian, &mut hessian);
        let [values, jacobian, hessian] = [values, jacobian, hessian].map(|all| {
            let width = all.len() / count;
            (0..width).map(|column| size(all.iter().skip(column).step_by(width).copied())).collect()
        });
        Self { function, inputs, values, jacobian, hessian }
    }

    /// `weight` is that of each output in the Hessian.
    pub fn of_phase(
        setup: &Setup,
        evaluator: Evaluator<'_>,
        answer: &Answer,
        index: usize,
        weight: impl Fn(usize) -> f64,
    ) -> Self {
        let (phase, trajectory) =
            (&setup.description.phases[index], &answer.phases[index].trajectory);
        let step = trajectory.grid.nodes().div_ceil(PROBES);
        let mut points = Vec::new();
        for (node, time) in trajectory.grid.times().enumerate().step_by(step) {
            points
                .extend(trajectory.states.node(node).iter().chain(trajectory.controls.node(node)));
            points.extend([time].iter().chain(&trajectory.slots));
        }
        let weights: Vec<f64> = (0..phase.point.outputs).map(weight).collect();
        Self::new(evaluator, &phase.point, point_inputs(setup, index), &points, &weights)
    }

    /// Of the sum in one of the `squares` of a phase, over some of its rows.
    pub fn of_fit(
        setup: &Setup,
        evaluator: Evaluator<'_>,
        answer: &Answer,
        index: usize,
        fit: usize,
    ) -> Self {
        let (phase, trajectory) =
            (&setup.description.phases[index], &answer.phases[index].trajectory);
        let (function, rows) = (&phase.fits[fit].function, &setup.schedules[index].samples[fit]);
        let (mut points, mut point) = (Vec::new(), vec![0.0; phase.point.inputs]);
        for row in (0..rows.times.len()).rev().step_by(rows.times.len().div_ceil(PROBES)) {
            trajectory.inputs(trajectory.grid.locate(rows.times[row]), &mut point);
            points.extend(point.iter().chain(rows.row(row)));
        }
        let weights: Vec<f64> =
            (0..function.outputs).map(|output| f64::from(output == Fit::SUM)).collect();
        Self::new(evaluator, function, point_inputs(setup, index), &points, &weights)
    }

    /// Each input of an output, as its number in the scales and the size of the derivative in it.
    pub fn slopes(&self, output: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let pattern = self.function.jacobian;
        let first = pattern.partition_point(|entry| (entry.0 as usize) < output);
        let entries = pattern[first..]
            .iter()
            .zip(&self.jacobian[first..])
            .take_while(move |(entry, _)| entry.0 as usize == output);
        entries.map(|(entry, &slope)| (self.inputs[entry.1 as usize], slope))
    }

    /// The most that an output changes when one input changes by its scale.
    pub fn change(&self, output: usize, scales: &[f64]) -> f64 {
        size(self.slopes(output).map(|(input, slope)| slope * scales[input]))
    }

    pub fn curvature(&self, scales: &[f64]) -> f64 {
        let scale = |input: u32| scales[self.inputs[input as usize]];
        size(
            self.function
                .hessian
                .iter()
                .zip(&self.hessian)
                .map(|(&(i, j), value)| 0.5 * value * scale(i) * scale(j)),
        )
    }

    /// The size of a constraint.
    pub fn row(&self, output: usize, scales: &[f64], limit: &Limit) -> f64 {
        first_known([self.change(output, scales), self.values[output], size(limit.bounds)])
    }
}

/// The number in the scales of each input of a phase's point function.
fn point_inputs(setup: &Setup, index: usize) -> Vec<usize> {
    let phase = &setup.description.phases[index];
    let own = setup.numbering.along(index).take(phase.states.len() + phase.controls.len());
    let slots = phase.slots.iter().map(|&slot| setup.numbering.slot(slot));
    own.chain([setup.numbering.times(index)[1]]).chain(slots).collect()
}

pub(super) fn probes(setup: &Setup, evaluator: Evaluator<'_>, answer: &Answer) -> Vec<Probe> {
    let probe = |(index, phase): (usize, &Phase)| {
        let integrands = phase.states.len()..phase.states.len() + phase.integrals.len();
        Probe::of_phase(setup, evaluator, answer, index, |output| {
            f64::from(integrands.contains(&output))
        })
    };
    setup.description.phases.iter().enumerate().map(probe).collect()
}
