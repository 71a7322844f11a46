//! Multipliers that are open although their constraints have nonlinear controls in them.
//!
//! A magnitude has no room in a corner of the bounds on its components, whichever way its direction
//! turns. The direction's slope then leaves one combination of the multipliers open.

use super::{Pricing, TOUCHING, is_priced, unstepped};
use crate::model::{is_linear, reads_states};
use crate::trajectory::{PhaseAnswer, span_at};

/// A scaled effect on one control under this share of that on another is none.
const UNFELT: f64 = 1e-3;

/// A path constraint on one of its bounds.
struct Met {
    path: usize,
    /// That which its multiplier must have.
    sign: f64,
    /// In each control.
    slopes: Vec<f64>,
}

impl Pricing<'_> {
    /// Lets the constraints of each corner take up the slope of the linear control that they hold.
    pub(super) fn price_corners(&self, answer: &mut PhaseAnswer) {
        let (phase, states, controls) =
            (self.phase, self.phase.states.len(), self.phase.controls.len());
        let is_mixed = |&path: &usize| {
            !reads_states(phase, path)
                && !is_priced(phase, self.limits, path)
                && self.limits[states + controls + path].fixed().is_none()
                && unstepped(phase, path).any(|control| is_linear(phase, control))
        };
        let paths: Vec<usize> = (0..phase.paths.len()).filter(is_mixed).collect();
        let PhaseAnswer { trajectory, spans, multipliers, .. } = answer;
        let mut inputs = vec![0.0; phase.point.inputs];
        for (node, place) in trajectory.grid.points().filter(|_| !paths.is_empty()) {
            trajectory.inputs(place, &mut inputs);
            let met = self.met(&paths, &inputs);
            let (pushes, prices) = multipliers.node_mut(node)[states..].split_at_mut(controls);
            let is_shaped = |&control: &usize| {
                is_linear(phase, control) && span_at(&spans[control], place.interval).is_some()
            };
            for control in (0..controls).filter(is_shaped) {
                self.take_up(&met, control, &mut pushes[control], prices);
            }
        }
    }

    /// Those of `paths` that are on a bound at a point.
    fn met(&self, paths: &[usize], inputs: &[f64]) -> Vec<Met> {
        let (phase, point) = (self.phase, &self.phase.point);
        let (states, controls) = (phase.states.len(), phase.controls.len());
        let [mut outputs, weights, mut jacobian, mut hessian] =
            [point.outputs, point.outputs, point.jacobian.len(), point.hessian.len()]
                .map(|length| vec![0.0; length]);
        self.evaluator.at(point, inputs, &mut outputs);
        let batch = self.evaluator.batch(point, 1, inputs);
        self.evaluator.model.derivatives(batch, &weights, &mut jacobian, &mut hessian);
        let met = |&path: &usize| {
            let (along, output) = (states + controls + path, states + phase.integrals.len() + path);
            let is_on =
                |bound: f64| (bound - outputs[output]).abs() < TOUCHING * self.scales[along];
            let mut sides = self.limits[along].bounds.into_iter().zip([-1.0, 1.0]);
            let (_, sign) = sides.find(|&(bound, _)| is_on(bound))?;
            let slope = |control: usize| {
                let entry = (output as u32, (states + control) as u32);
                point.jacobian.iter().position(|&own| own == entry).map_or(0.0, |at| jacobian[at])
            };
            Some(Met { path, sign, slopes: (0..controls).map(slope).collect() })
        };
        paths.iter().filter_map(met).collect()
    }

    /// Moves a control's `push` into the `prices` as far as their signs allow, if no other control
    /// feels that.
    fn take_up(&self, met: &[Met], control: usize, push: &mut f64, prices: &mut [f64]) {
        let effect =
            |on: usize| met.iter().map(|row| row.slopes[control] * row.slopes[on]).sum::<f64>();
        let felt = |on: usize| effect(on).abs() * self.scales[self.phase.states.len() + on];
        let mut others = (0..self.phase.controls.len()).filter(|&other| other != control);
        if !others.all(|other| felt(other) < UNFELT * felt(control)) {
            return;
        }
        let wanted = *push / effect(control);
        let allowed_share = |row: &Met| {
            let fall = -row.sign * wanted * row.slopes[control];
            if fall > 0.0 { (row.sign * prices[row.path] / fall).max(0.0) } else { 1.0 }
        };
        let change = wanted * met.iter().map(allowed_share).fold(1.0, f64::min);
        met.iter().for_each(|row| prices[row.path] += change * row.slopes[control]);
        *push -= change * effect(control);
    }
}
