//! An earlier solution as a starting point.

use crate::answer::{Answer, ArcPlan, Plan};
use crate::error::Error;
use crate::model::{Phase, Slot};
use crate::setup::Setup;
use crate::solution::{PhaseSolution, Solution};

/// The answer that `solution` holds, on its own meshes. Its arcs are kept if `with_arcs`.
pub(crate) fn from_solution(
    setup: &Setup,
    solution: &Solution,
    with_arcs: bool,
    clamped: bool,
) -> Result<Answer, Error> {
    check_fit(setup, solution)?;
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
    let plans: Vec<Plan> = (solution.phases.iter().zip(description.phases))
        .map(|(saved, phase)| Plan {
            mesh: saved.mesh().clone(),
            arcs: arcs(saved, phase).filter(|_| with_arcs).unwrap_or_default(),
        })
        .collect();
    let mut answer = Answer::zeros(setup, &plans, values, clamped);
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
    Ok(answer)
}

/// The saved arcs, if they lie on the mesh and name constraints that the phase has.
fn arcs(saved: &PhaseSolution, phase: &Phase) -> Option<Vec<ArcPlan>> {
    let (grid, mut start) = (&saved.trajectory.grid, 0);
    let mut arcs = Vec::new();
    for arc in &saved.arcs {
        let end =
            (start + 1..=grid.mesh.intervals()).find(|&knot| grid.knot_time(knot) == arc.end)?;
        if arc
            .modes
            .active
            .iter()
            .any(|active| active.index >= phase.states.len() + phase.paths.len())
        {
            return None;
        }
        arcs.push(ArcPlan { intervals: start..end, modes: arc.modes.clone() });
        start = end;
    }
    (start == grid.mesh.intervals()).then_some(arcs)
}

fn check_fit(setup: &Setup, solution: &Solution) -> Result<(), Error> {
    let (description, name) = (setup.description, setup.description.name);
    if solution.problem != name {
        return Err(Error::input(format!(
            "the guess is a result of {}, not of {name}",
            solution.problem
        )));
    }
    let same = |(saved, phase): (&PhaseSolution, &Phase)| {
        saved.state_names == phase.states && saved.control_names == phase.controls
    };
    let fits = solution.phases.len() == description.phases.len()
        && solution.phases.iter().zip(description.phases).all(same)
        && solution.unknowns.iter().map(|(name, _)| name).eq(description.unknowns);
    if !fits {
        return Err(Error::input(format!(
            "the guess is a result of a {name} with other phases, states, controls or unknowns"
        )));
    }
    let trajectories = solution.phases.iter().map(|phase| &phase.trajectory);
    let mut numbers = trajectories.flat_map(|t| {
        t.states.values.iter().chain(&t.controls.values).chain([&t.grid.start, &t.grid.end])
    });
    if !numbers.all(|value| value.is_finite())
        || solution.unknowns.iter().any(|(_, value)| !value.is_finite())
    {
        return Err(Error::input("the guess is a result that holds a NaN or an infinity"));
    }
    Ok(())
}
