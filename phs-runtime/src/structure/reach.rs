//! What the model's sparsity says about how controls act.

use crate::answer::{ArcPlan, PhaseAnswer};
use crate::arc::{Active, ControlMode, Modes};
use crate::model::Phase;

impl PhaseAnswer {
    /// How many Legendre terms a control may have in an interval that is in none of its spans.
    ///
    /// Holding a constraint at the nodes leaves its derivatives free at the arc's end that is not
    /// collocated, and the control would use that freedom to ring.
    pub fn control_terms(&self, phase: &Phase, interval: usize, control: usize) -> usize {
        let grid = &self.trajectory.grid;
        let (order, edge) = (grid.mesh.orders[interval], interval + 1 - grid.shift());
        let arc = self.arcs.get(self.arcs.partition_point(|arc| arc.intervals.end <= interval));
        let ends_here =
            |arc: &&ArcPlan| [arc.intervals.end, arc.intervals.start][grid.shift()] == edge;
        let Some(arc) = arc.filter(ends_here) else { return order };
        let is_free = |&c: &usize| arc.modes.controls[c] == ControlMode::Free;
        let held = arc.modes.active.iter().map(|active| steering(phase, active.index));
        let holding =
            held.filter(|(_, controls)| controls.iter().copied().find(is_free) == Some(control));
        let lost = holding.map(|(order, _)| order.saturating_sub(1)).max().unwrap_or(0);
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

/// Whether a path constraint, counted among the path constraints, has a state in it.
pub(crate) fn reads_states(phase: &Phase, path: usize) -> bool {
    let states = phase.states.len();
    inputs_of(phase, states + phase.integrals.len() + path).any(|input| input < states)
}

/// The controls in a path constraint, counted among the path constraints.
pub(crate) fn controls_of_path(phase: &Phase, path: usize) -> impl Iterator<Item = usize> + use<> {
    let (states, controls) = (phase.states.len(), phase.controls.len());
    let inputs = inputs_of(phase, states + phase.integrals.len() + path);
    inputs.filter_map(move |input| input.checked_sub(states).filter(|&c| c < controls))
}

/// Whether a path constraint can have two values at one time. The time in a condition leaves no
/// trace among the derivatives.
pub(crate) fn may_jump_in_time(phase: &Phase) -> bool {
    !phase.smooth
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
