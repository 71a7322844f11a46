//! Chooses the multipliers of path constraints where a control of low degree leaves them open.
//!
//! Such a control meets a constraint at a few points alone, so the NLP's multipliers come in lumps.
//! The Hamiltonian's slopes then promise gains that the constraint forbids. Any multipliers of the right
//! sign give a bound on the gain, so each point takes those with the least.

mod corners;

use crate::model::{Evaluator, Limit, Phase, controls_of_path, is_linear, reads_states};
use crate::trajectory::{PhaseAnswer, Series, span_at};

/// Passes over constraints that share controls, each of which is priced with the others held.
const SWEEPS: usize = 3;
/// A barrier leaves this much room, scaled, where there is none.
const TOUCHING: f64 = 1e-7;
/// Values that differ by this share of the largest are equal but for rounding.
const TIE: f64 = 1e-12;

/// One phase. The limits and the scales are those of the states, the controls and the paths.
pub(crate) struct Pricing<'a> {
    pub evaluator: Evaluator<'a>,
    pub phase: &'a Phase,
    pub limits: &'a [Limit],
    pub scales: &'a [f64],
    /// Of each integral in the Lagrangian.
    pub integral_weights: &'a [f64],
}

impl Pricing<'_> {
    /// Gives what is left to gain, per unit of time, from the constraints' slack and from the controls
    /// that follow from them. It goes to a control that has a span.
    pub fn apply(&self, answer: &mut PhaseAnswer) -> Series {
        self.price_corners(answer);
        let (phase, point) = (self.phase, &self.phase.point);
        let open: Vec<usize> =
            (0..phase.paths.len()).filter(|&path| is_priced(phase, self.limits, path)).collect();
        let pairs = pairs(phase, &open);
        let (states, controls) = (phase.states.len(), phase.controls.len());
        let first_output = states + phase.integrals.len();
        let [mut inputs, mut outputs, mut weights, mut jacobian, mut hessian] =
            [point.inputs, point.outputs, point.outputs, point.jacobian.len(), point.hessian.len()]
                .map(|length| vec![0.0; length]);
        let PhaseAnswer { trajectory, spans, costates, multipliers, .. } = answer;
        let mut effects = vec![0.0; controls];
        let mut left = Series::zeros(controls, trajectory.grid.nodes());
        for (node, place) in trajectory.grid.points().filter(|_| !open.is_empty()) {
            trajectory.inputs(place, &mut inputs);
            self.evaluator.at(point, &inputs, &mut outputs);
            let (pushes, prices) = multipliers.node_mut(node)[states..].split_at_mut(controls);
            let factors = costates.node(node).iter().chain(self.integral_weights).chain(&*prices);
            weights.iter_mut().zip(factors).for_each(|(weight, factor)| *weight = *factor);
            let batch = self.evaluator.batch(point, 1, &inputs);
            self.evaluator.model.derivatives(batch, &weights, &mut jacobian, &mut hessian);
            let slopes =
                point.jacobian.iter().zip(&jacobian).filter_map(|(&(output, input), &slope)| {
                    let control = (input as usize).checked_sub(states).filter(|&c| c < controls)?;
                    Some((output as usize, control, slope))
                });
            pushes.fill(0.0);
            slopes.clone().for_each(|(output, c, slope)| pushes[c] -= weights[output] * slope);
            let terms = |path: usize| {
                let own = slopes.clone().filter(move |entry| entry.0 == first_output + path);
                own.map(|(_, control, slope)| (control, slope))
            };
            let of_control = |control: usize, push: f64| {
                // A step cannot move at one point.
                let push = if phase.stepped.contains(&control) { 0.0 } else { push };
                self.gain(states + control, inputs[states + control], push)
            };
            let of_path = |path: usize, price: f64| {
                self.gain(states + controls + path, outputs[first_output + path], price)
            };
            // One multiplier moves alone, or two so that a control in both feels nothing.
            let mut moves: Vec<Vec<(usize, f64)>> =
                open.iter().map(|&path| vec![(path, 1.0)]).collect();
            for &(first, second, control) in &pairs {
                let slope = |path: usize| {
                    terms(path).find(|term| term.0 == control).map_or(0.0, |term| term.1)
                };
                moves.push(vec![(first, slope(second)), (second, -slope(first))]);
            }
            for step in moves.iter().cycle().take(moves.len() * SWEEPS.min(moves.len())) {
                effects.fill(0.0);
                for &(path, factor) in step {
                    terms(path).for_each(|(control, slope)| effects[control] += factor * slope);
                }
                let moved =
                    effects.iter().copied().enumerate().filter(|&(_, effect)| effect != 0.0);
                let gain = |change: f64| {
                    let of_controls =
                        moved.clone().map(|(c, effect)| of_control(c, pushes[c] - change * effect));
                    let of_paths = step
                        .iter()
                        .map(|&(path, factor)| of_path(path, prices[path] + change * factor));
                    of_controls.chain(of_paths).sum::<f64>()
                };
                let signed = step
                    .iter()
                    .filter(|(path, _)| self.limits[states + controls + path].fixed().is_none());
                let corners = moved.clone().map(|(control, effect)| pushes[control] / effect);
                let corners = corners.chain(signed.map(|&(path, factor)| -prices[path] / factor));
                let change = middle_of_least(corners.filter(|change| change.is_finite()), gain);
                step.iter().for_each(|&(path, factor)| prices[path] += change * factor);
                moved.for_each(|(control, effect)| pushes[control] -= change * effect);
            }
            let has_span = |control: &usize| span_at(&spans[*control], place.interval).is_some();
            for &path in &open {
                let tied = || unstepped(phase, path);
                let followers = tied().filter(|c| !has_span(c)).map(|c| of_control(c, pushes[c]));
                if let Some(control) = tied().find(has_span) {
                    left.node_mut(node)[control] +=
                        of_path(path, prices[path]) + followers.sum::<f64>();
                }
            }
        }
        left
    }

    /// Of moving a control or a constraint as far as it can go the way that it is pushed.
    fn gain(&self, along: usize, value: f64, push: f64) -> f64 {
        let (limit, scale) = (&self.limits[along], self.scales[along]);
        let room = (limit.bounds[usize::from(push > 0.0)] - value).abs();
        if room < TOUCHING * scale { 0.0 } else { push.abs() * room.min(2.0 * scale) }
    }
}

/// Whether a path constraint's multiplier is open. A nonlinear control's own slope would set it. And the
/// lumps of an inequality with a state in it have gone into the costates, where they do real harm.
pub(super) fn is_priced(phase: &Phase, limits: &[Limit], path: usize) -> bool {
    let mut controls = unstepped(phase, path).peekable();
    let is_equation = limits[phase.states.len() + phase.controls.len() + path].fixed().is_some();
    controls.peek().is_some()
        && controls.all(|control| is_linear(phase, control))
        && (is_equation || !reads_states(phase, path))
}

/// The controls in a path constraint that can move at one point.
fn unstepped(phase: &Phase, path: usize) -> impl Iterator<Item = usize> + '_ {
    controls_of_path(phase, path).filter(|control| !phase.stepped.contains(control))
}

/// For each control, each of its constraints with the next.
fn pairs(phase: &Phase, open: &[usize]) -> Vec<(usize, usize, usize)> {
    let of_control = |control: usize| {
        let own =
            open.iter().filter(move |&&path| controls_of_path(phase, path).any(|c| c == control));
        own.clone().zip(own.skip(1)).map(move |(&first, &second)| (first, second, control))
    };
    (0..phase.controls.len()).flat_map(of_control).collect()
}

/// Where a convex function with these corners is least. The middle of a flat stretch varies smoothly
/// from point to point, as its ends need not.
fn middle_of_least(
    corners: impl Iterator<Item = f64> + Clone,
    function: impl Fn(f64) -> f64,
) -> f64 {
    let values = corners.map(|corner| (corner, function(corner)));
    let (least, most) =
        values.clone().fold((f64::INFINITY, 0.0_f64), |(a, b), (_, v)| (a.min(v), b.max(v)));
    let lowest = values.filter(|&(_, value)| value <= least + TIE * most).map(|(corner, _)| corner);
    let ends = lowest.clone().reduce(f64::min).zip(lowest.reduce(f64::max));
    ends.map_or(0.0, |(from, to)| 0.5 * (from + to))
}
