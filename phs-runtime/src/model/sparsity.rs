//! What the model's sparsity says about how controls act.

use crate::model::Phase;

/// Whether the Hamiltonian is linear in a control.
pub(crate) fn is_linear(phase: &Phase, control: usize) -> bool {
    let input = (phase.states.len() + control) as u32;
    phase.point.hessian.binary_search(&(input, input)).is_err()
}

fn inputs_of(phase: &Phase, output: usize) -> impl Iterator<Item = usize> + use<> {
    let entries = phase.point.jacobian.iter().filter(move |entry| entry.0 as usize == output);
    entries.map(|entry| entry.1 as usize)
}

/// Whether a path constraint, counted after the states, has a control in it.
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
