//! An earlier solution as a starting point.

use super::GuessError;
use crate::model::{Setup, Slot};
use crate::solution::{PhaseSolution, Solution};
use crate::trajectory::{Answer, ArcPlan, Plan, Reading};

/// The answer that `solution` holds, on its own meshes. Its arcs and spans are kept if `with_arcs`.
pub(crate) fn from_solution(
    setup: &Setup,
    solution: &Solution,
    with_arcs: bool,
    reading: Reading,
) -> Result<Answer, GuessError> {
    let mut solution = solution.clone();
    solution.check_variables(setup.description).map_err(GuessError::Misfit)?;
    check_finite(&solution)?;
    let (description, numbering) = (setup.description, &setup.numbering);
    let mut values = vec![0.0; numbering.count()];
    for (index, (_, value)) in solution.unknowns.iter().enumerate() {
        values[numbering.slot(Slot::Unknown(index))] = *value;
    }
    for (index, phase) in solution.phases.iter().enumerate() {
        let (grid, states) = (&phase.trajectory.grid, &phase.trajectory.states);
        for (end, (time, node)) in
            [(grid.start, 0), (grid.end, grid.nodes() - 1)].into_iter().enumerate()
        {
            values[numbering.times(index)[end]] = time;
            for (state, &value) in states.node(node).iter().enumerate() {
                values[numbering.state_ends(index, state)[end]] = value;
            }
        }
    }
    let plans: Vec<Plan> = solution
        .phases
        .iter()
        .map(|saved| Plan {
            mesh: saved.mesh().clone(),
            side: saved.trajectory.grid.side,
            arcs: arcs(saved).filter(|_| with_arcs).unwrap_or_default(),
            spans: if with_arcs { saved.spans.clone() } else { Vec::new() },
        })
        .collect();
    let mut answer = Answer::zeros_as_planned(setup, &plans, values, reading);
    for ((phase, saved), p) in
        answer.phases.iter_mut().zip(&solution.phases).zip(description.phases)
    {
        phase.trajectory.states.clone_from(&saved.trajectory.states);
        phase.trajectory.controls.clone_from(&saved.trajectory.controls);
        phase.costates.clone_from(&saved.costates);
        for (label, column) in p.paths.iter().zip(p.states.len() + p.controls.len()..) {
            let Some(saved_column) = saved.multiplier_names.iter().position(|name| name == label)
            else {
                continue;
            };
            for (node, value) in saved.multipliers.column(saved_column).enumerate() {
                phase.multipliers.node_mut(node)[column] = value;
            }
        }
    }
    for (index, boundary) in description.boundaries.iter().enumerate() {
        answer.multipliers[numbering.boundary(index)] =
            solution.multiplier(boundary.label).unwrap_or(0.0);
    }
    let mut answer = answer.anchored(setup);
    answer.take_readouts(setup);
    Ok(answer)
}

/// The saved arcs, if they lie on the mesh.
fn arcs(saved: &PhaseSolution) -> Option<Vec<ArcPlan>> {
    let (grid, mut start) = (&saved.trajectory.grid, 0);
    let mut arcs = Vec::new();
    for arc in &saved.arcs {
        let end =
            (start + 1..=grid.mesh.intervals()).find(|&knot| grid.knot_time(knot) == arc.end)?;
        arcs.push(ArcPlan { intervals: start..end, modes: arc.modes.clone() });
        start = end;
    }
    (start == grid.mesh.intervals()).then_some(arcs)
}

fn check_finite(solution: &Solution) -> Result<(), GuessError> {
    let trajectories = solution.phases.iter().map(|phase| &phase.trajectory);
    let mut numbers = trajectories.flat_map(|t| {
        t.states.values.iter().chain(&t.controls.values).chain([&t.grid.start, &t.grid.end])
    });
    if !numbers.all(|value| value.is_finite())
        || solution.unknowns.iter().any(|(_, value)| !value.is_finite())
    {
        return Err(GuessError::NotFinite);
    }
    Ok(())
}
