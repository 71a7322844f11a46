//! Finds where a control of low degree crosses a hump of the Hamiltonian that it ought to jump.
//!
//! The slope is small on a hump, so only the curvature shows that either side would be better.

use super::prices::Pricing;
use crate::model::{controls_of_path, is_linear};
use crate::trajectory::{PhaseAnswer, Series};

impl Pricing<'_> {
    /// What each control with spans would gain per unit of time, if it kept its mean but took the
    /// values on both sides. The curvature is trusted for one scale.
    pub fn humps(&self, answer: &PhaseAnswer) -> Series {
        let (phase, point, trajectory) = (self.phase, &self.phase.point, &answer.trajectory);
        let (states, mut gains) =
            (phase.states.len(), Series::zeros(phase.controls.len(), trajectory.grid.nodes()));
        // A constraint may hold a control on a hump.
        let is_free = |&control: &usize| {
            !answer.spans[control].is_empty()
                && !is_linear(phase, control)
                && (0..phase.paths.len())
                    .all(|path| controls_of_path(phase, path).all(|c| c != control))
        };
        let free: Vec<usize> = (0..phase.controls.len()).filter(is_free).collect();
        let [mut inputs, mut weights, mut jacobian, mut hessian] =
            [point.inputs, point.outputs, point.jacobian.len(), point.hessian.len()]
                .map(|length| vec![0.0; length]);
        for (node, place) in trajectory.grid.points().filter(|_| !free.is_empty()) {
            trajectory.inputs(place, &mut inputs);
            let factors = answer.costates.node(node).iter().chain(self.integral_weights);
            weights.iter_mut().zip(factors).for_each(|(weight, factor)| *weight = *factor);
            let batch = self.evaluator.batch(point, 1, &inputs);
            self.evaluator.model.derivatives(batch, &weights, &mut jacobian, &mut hessian);
            for &control in &free {
                let input = states + control;
                let entry = point.hessian.binary_search(&(input as u32, input as u32));
                let curvature = entry.map_or(0.0, |entry| hessian[entry]);
                let [below, above] = self.limits[input]
                    .bounds
                    .map(|bound| (bound - inputs[input]).abs().min(self.scales[input]));
                gains.node_mut(node)[control] = 0.5 * (-curvature * below * above).max(0.0);
            }
        }
        gains
    }
}
