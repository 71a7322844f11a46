//! What the model's sparsity says about how controls act.

use crate::answer::PhaseAnswer;
use crate::arc::{Active, ControlMode, Modes};
use crate::model::Phase;

/// The highest Legendre terms that a control loses where it must not ring.
const RINGING_TERMS: usize = 2;

impl PhaseAnswer {
    /// How many Legendre terms a control may have in an interval.
    ///
    /// The quadrature cannot see what the highest terms do to the states. Where the Hamiltonian
    /// hardly curves in the control, the optimiser would profit by making them ring.
    pub fn control_terms(&self, phase: &Phase, interval: usize, control: usize) -> usize {
        let order = self.trajectory.grid.mesh.orders[interval];
        let arc = self.arcs.get(self.arcs.partition_point(|arc| arc.intervals.end <= interval));
        let mode = arc.map_or(ControlMode::Free, |arc| arc.modes.controls[control]);
        let is_free =
            |&c: &usize| arc.is_some_and(|arc| arc.modes.controls[c] == ControlMode::Free);
        let held = arc
            .into_iter()
            .flat_map(|arc| &arc.modes.active)
            .map(|active| steering(phase, active.index));
        let holding =
            held.filter(|(_, controls)| controls.iter().copied().find(is_free) == Some(control));
        let in_a_path = || {
            (0..phase.paths.len()).any(|path| {
                steering(phase, phase.states.len() + path).1.contains(&control)
                    && reads_controls(phase, phase.states.len() + path)
            })
        };
        let lost = match (mode, holding.map(|(order, _)| order).max()) {
            (ControlMode::Singular, _) => RINGING_TERMS,
            // Holding a constraint at the nodes leaves its derivatives free at the arc's very end.
            (_, Some(order)) if arc.is_some_and(|arc| arc.intervals.end == interval + 1) => {
                order.saturating_sub(1)
            }
            (ControlMode::Free, None) if self.smoothed && !in_a_path() => RINGING_TERMS,
            _ => 0,
        };
        order.saturating_sub(lost).max(1)
    }
}

impl Active {
    /// Its place among the phase's states, controls and path constraints.
    pub fn along(&self, phase: &Phase) -> usize {
        self.index + if self.index < phase.states.len() { 0 } else { phase.controls.len() }
    }
}

impl Modes {
    pub fn free(phase: &Phase) -> Self {
        Self { controls: vec![ControlMode::Free; phase.controls.len()], active: Vec::new() }
    }
}

/// Whether the Hamiltonian is linear in a control.
pub(crate) fn is_linear(phase: &Phase, control: usize) -> bool {
    let input = (phase.states.len() + control) as u32;
    phase.point.hessian.binary_search(&(input, input)).is_err()
}

fn inputs_of(phase: &Phase, output: usize) -> impl Iterator<Item = usize> + use<> {
    let entries = phase.point.jacobian.iter().filter(move |entry| entry.0 as usize == output);
    entries.map(|entry| entry.1 as usize)
}

/// Whether a path constraint, numbered as in [`Active`], has a control in it.
pub(crate) fn reads_controls(phase: &Phase, constraint: usize) -> bool {
    let controls = phase.states.len()..phase.states.len() + phase.controls.len();
    inputs_of(phase, constraint + phase.integrals.len()).any(|input| controls.contains(&input))
}

/// The controls that act on a constraint soonest, after the number of time derivatives it takes.
pub(crate) fn steering(phase: &Phase, constraint: usize) -> (usize, Vec<usize>) {
    let (states, controls) = (phase.states.len(), phase.controls.len());
    let mut reached = vec![false; phase.point.inputs];
    match constraint < states {
        true => reached[constraint] = true,
        false => inputs_of(phase, constraint + phase.integrals.len())
            .for_each(|input| reached[input] = true),
    }
    for order in 0..=states {
        let found: Vec<usize> = (0..controls).filter(|control| reached[states + control]).collect();
        if !found.is_empty() {
            return (order, found);
        }
        let before = reached.clone();
        for &(_, input) in
            phase.point.jacobian.iter().filter(|e| (e.0 as usize) < states && before[e.0 as usize])
        {
            reached[input as usize] = true;
        }
    }
    (usize::MAX, Vec::new())
}

/// The controls whose continuity fixes the time of a junction. None where a control jumps.
pub(crate) fn continuous_controls(phase: &Phase, before: &Modes, after: &Modes) -> Vec<usize> {
    let modes = |control: usize| [before.controls[control], after.controls[control]];
    let mut changed =
        (0..phase.controls.len()).filter(|&control| modes(control)[0] != modes(control)[1]);
    let switches =
        |control| is_linear(phase, control) || !modes(control).contains(&ControlMode::Free);
    let opposite = |active: &Active| Active { upper: !active.upper, ..*active };
    if changed.clone().any(switches)
        || before.active.iter().any(|active| after.active.contains(&opposite(active)))
    {
        return Vec::new();
    }
    if let Some(control) = changed.next() {
        return vec![control];
    }
    let both = |active: &&Active| before.active.contains(active) && after.active.contains(active);
    let entered_or_left = before.active.iter().chain(&after.active).find(|active| !both(active));
    let mut controls = entered_or_left.map_or(Vec::new(), |active| steering(phase, active.index).1);
    controls
        .retain(|&control| modes(control) == [ControlMode::Free; 2] && !is_linear(phase, control));
    controls
}
