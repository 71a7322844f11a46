//! The controls by which softened path constraints may be broken.

use super::{Evaluator, Phase, Slack, controls_of_path};

impl Phase {
    /// Those of the constraints that have no other control.
    pub(crate) fn state_slacks(&self) -> impl Iterator<Item = &Slack> {
        let is_slack = |control: usize| self.slacks.iter().any(|slack| slack.control == control);
        self.slacks.iter().filter(move |slack| controls_of_path(self, slack.path).all(is_slack))
    }

    /// Whether one of the states, controls and path constraints is such a slack, or has one.
    pub(crate) fn is_state_slack(&self, along: usize) -> bool {
        let is_it =
            |slack: &Slack| [self.states.len() + slack.control, slack.along(self)].contains(&along);
        self.state_slacks().any(is_it)
    }
}

impl Slack {
    /// Its constraint, among the states, the controls and the path constraints.
    pub(crate) fn along(&self, phase: &Phase) -> usize {
        phase.states.len() + phase.controls.len() + self.path
    }

    /// The integral of it, which is the first output that it is in.
    pub(crate) fn integral(&self, phase: &Phase) -> usize {
        let input = (phase.states.len() + self.control) as u32;
        let entry = phase.point.jacobian.iter().find(|entry| entry.1 == input);
        entry.map_or(0, |entry| entry.0 as usize - phase.states.len())
    }

    /// How far its constraint as written is past its side of `bounds`, at the point function's `inputs`.
    pub(crate) fn excess(
        &self,
        evaluator: Evaluator<'_>,
        phase: &Phase,
        bounds: [f64; 2],
        inputs: &mut [f64],
        outputs: &mut [f64],
    ) -> f64 {
        phase.slacks.iter().for_each(|slack| inputs[phase.states.len() + slack.control] = 0.0);
        evaluator.at(&phase.point, inputs, outputs);
        let value = outputs[phase.states.len() + phase.integrals.len() + self.path];
        if self.is_upper { value - bounds[1] } else { bounds[0] - value }
    }
}
