//! Whether an answer rests on a table's values beyond its grid.

use super::verdict::Note;
use crate::model::{End, Evaluator, Model, Slot, constants_of};
use crate::solution::Solution;

pub(super) fn notes(model: &dyn Model, solution: &Solution) -> Vec<Note> {
    let mut model = model.clone_model();
    let tables = model.tables().into_iter();
    let probes: Vec<_> = tables.filter_map(|(name, table)| Some((name, table.probe()?))).collect();
    if probes.is_empty() || !solution.max_error.is_finite() {
        return Vec::new();
    }
    let (plain, mut notes) = (evaluate(&*model, solution), Vec::new());
    // They are taken first, since a spoilt table may push another off its grid.
    let excursions: Vec<_> = probes.iter().map(|(_, probe)| probe.excursions()).collect();
    for ((table, probe), excursions) in probes.into_iter().zip(excursions) {
        // Both branches of an `if` are evaluated, so a call may count for nothing.
        probe.spoil(true);
        if !excursions.is_empty() && evaluate(&*model, solution) != plain {
            notes
                .extend(excursions.into_iter().map(|excursion| Note::OffGrid { table, excursion }));
        }
        probe.spoil(false);
    }
    notes
}

/// All that the optimum depends on: the bounds, the end conditions and cost, and each node's rows.
fn evaluate(model: &dyn Model, solution: &Solution) -> Vec<f64> {
    let (problem, constants) = (model.description(), constants_of(model));
    let evaluator = Evaluator { model, constants: &constants };
    let mut values = vec![0.0; problem.setup.outputs + problem.endpoint.outputs];
    let (settings, ends) = values.split_at_mut(problem.setup.outputs);
    let slots: Vec<_> = problem.slots.iter().map(|&slot| value_of(slot, solution)).collect();
    evaluator.at(&problem.setup, &[], settings);
    evaluator.at(&problem.endpoint, &slots, ends);
    for (phase, solved) in problem.phases.iter().zip(&solution.phases) {
        values.extend(solved.trajectory.node_outputs(evaluator, &phase.point).values);
    }
    values.retain(|value| !value.is_nan());
    values
}

fn value_of(slot: Slot, solution: &Solution) -> f64 {
    let time = |phase: usize, end| match end {
        End::Start => solution.phases[phase].start_time(),
        End::End => solution.phases[phase].end_time(),
    };
    match slot {
        Slot::Time { phase, end } => time(phase, end),
        Slot::State { phase, end, index } => solution.phases[phase].states(time(phase, end))[index],
        Slot::Unknown(index) => solution.unknowns[index].1,
        // A solution does not keep them, and no grid is left by NaN.
        Slot::Integral { .. } | Slot::Readout { .. } => f64::NAN,
    }
}
