//! Whether an answer rests on a table's values beyond its grid.

use super::verdict::Note;
use crate::model::{Evaluator, Model, constants_of};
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
    // No grid is left by NaN.
    let value = |&slot| solution.kept_value(slot).unwrap_or(f64::NAN);
    let slots: Vec<_> = problem.slots.iter().map(value).collect();
    evaluator.at(&problem.setup, &[], settings);
    evaluator.at(&problem.endpoint, &slots, ends);
    for (phase, solved) in problem.phases.iter().zip(&solution.phases) {
        values.extend(solved.trajectory.node_outputs(evaluator, &phase.point).values);
    }
    values.retain(|value| !value.is_nan());
    values
}
