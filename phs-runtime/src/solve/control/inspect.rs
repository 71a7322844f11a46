//! What the first state and the plan make of the constraints.

use super::engine::Engine;
use super::outcome::{Breach, Culprit};
use super::sqp::BROKEN;
use crate::model::{Evaluator, Limit, Setup, reads_controls};
use crate::trajectory::{Answer, Place, Trajectory};
use crate::transcription::Scales;

/// A first state that is this share of its scale from the plan may have left the plan useless.
const JUMP: f64 = 0.25;

/// The model at the measured state, with the last plan's first control.
#[derive(Clone)]
pub(super) struct FirstPoint {
    inputs: Vec<f64>,
    outputs: Vec<f64>,
    /// The states that the last plan has a sample on.
    expected: Vec<f64>,
    /// For each state and each path constraint, the label of the bound that it is outside of.
    outside: Vec<Option<&'static str>>,
}

impl FirstPoint {
    pub fn new(setup: &Setup) -> Self {
        let phase = &setup.description.phases[0];
        Self {
            inputs: vec![0.0; phase.point.inputs],
            outputs: vec![0.0; phase.point.outputs],
            expected: vec![0.0; phase.states.len()],
            outside: vec![None; phase.states.len() + phase.paths.len()],
        }
    }

    pub fn measure(&mut self, setup: &Setup, evaluator: Evaluator<'_>, answer: &Answer) {
        let (phase, trajectory) = (&setup.description.phases[0], &answer.phases[0].trajectory);
        let (states, along) = (phase.states.len(), setup.along(0));
        let fixed = |number: usize| setup.limits[number].fixed();
        let outside = |limit: &Limit, value: f64| {
            let excess = value - limit.clamp(value);
            (excess.abs() > 0.0).then(|| setup.label(limit.holding(excess)))
        };
        trajectory.inputs_after_states(Place { interval: 0, s: -1.0 }, &mut self.inputs);
        let mut are_fixed = true;
        for (state, limit) in along[..states].iter().enumerate() {
            let measured = fixed(setup.numbering.state_ends(0, state)[0]);
            self.inputs[state] = measured.unwrap_or(trajectory.states.values[state]);
            self.outside[state] = measured.and_then(|value| outside(limit, value));
            are_fixed &= measured.is_some();
        }
        let time = &mut self.inputs[states + phase.controls.len()];
        *time = fixed(setup.numbering.times(0)[0]).unwrap_or(*time);
        evaluator.at(&phase.point, &self.inputs, &mut self.outputs);
        let values = &self.outputs[states + phase.integrals.len()..];
        for (path, (limit, &value)) in
            along[states + phase.controls.len()..].iter().zip(values).enumerate()
        {
            let is_given = are_fixed && !reads_controls(phase, states + path);
            self.outside[states + path] = outside(limit, value).filter(|_| is_given);
        }
    }

    /// Whether a measured state is far both from where the plan began and from where it led.
    pub fn has_jumped(
        &mut self,
        setup: &Setup,
        scales: &Scales,
        plan: &Trajectory,
        sample: f64,
    ) -> bool {
        plan.state(plan.grid.locate(plan.grid.start + sample), &mut self.expected);
        let all = self.inputs.iter().zip(plan.states.node(0).iter().zip(&self.expected));
        all.zip(&scales.of[setup.numbering.along(0)]).any(|((measured, (began, led)), scale)| {
            (measured - began).abs().min((measured - led).abs()) > JUMP * scale
        })
    }

    pub fn outside(&self) -> Option<&'static str> {
        self.outside.iter().find_map(|label| *label)
    }

    pub fn culprit(&self, setup: &Setup) -> Option<Culprit> {
        let phase = &setup.description.phases[0];
        let rates = phase.states.iter().map(|state| Culprit::Rate(state));
        let others =
            phase.integrals.iter().chain(phase.paths).map(|text| Culprit::Expression(text));
        let mut all = rates.chain(others).zip(&self.outputs);
        all.find(|(_, value)| !value.is_finite()).map(|(culprit, _)| culprit)
    }

    /// The constraint that the plan breaks most, of those that the first state keeps.
    pub fn breach(&self, setup: &Setup, engine: &Engine) -> Option<Breach> {
        let (entries, mut worst, mut most) = (engine.method.entries(), None, BROKEN);
        for limit in &engine.form.limits {
            let (entry, excess) =
                (&entries[limit.entry], limit.excess(engine.kept.values[limit.entry]));
            if excess.abs() > most {
                let label = setup.label(entry.number.and_then(|n| setup.limits[n].holding(excess)));
                if !self.outside.contains(&Some(label)) {
                    (worst, most) = (Some((entry, label)), excess.abs());
                }
            }
        }
        let (entry, label) = worst?;
        let at = entry.node.and_then(|(phase, node)| {
            let time = engine.answer.phases[phase].trajectory.grid.times().nth(node)?;
            Some((setup.description.phases[phase].time, time))
        });
        Some(Breach { label, amount: most * entry.scale, at })
    }
}
