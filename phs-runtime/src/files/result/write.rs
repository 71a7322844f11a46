//! From a solution to its document.

use super::json::{Named, Number};
use super::schema::{Array, Bound, Document};
use super::{FORMAT, schema};
use crate::estimate::Directions;
use crate::numerics::lgr::Side;
use crate::solution::{DataRecord, Measurements, MeshRecord, PhaseSolution, Solution, Uncertainty};
use crate::trajectory::{Arc, Reading, Series, Span};

impl From<&Solution> for Document {
    fn from(solution: &Solution) -> Self {
        let data_names = || solution.data.iter().map(|field| &field.name);
        let values = solution.data.iter().map(|field| array(field, &field.values));
        let sensitivities =
            solution.data.iter().map(|field| Some(array(field, field.sensitivities.as_ref()?)));
        let scalars = |pairs: &[(String, f64)]| {
            Named(pairs.iter().map(|(name, value)| (name.clone(), Number(*value))).collect())
        };
        let Uncertainty { standard_errors, correlations } = &solution.uncertainty;
        let fitted = || standard_errors.iter().map(|(name, _)| name);
        let known = |value: &f64| (!value.is_nan()).then_some(Number(*value));
        let is_fit = !standard_errors.is_empty();
        let rows = correlations.chunks(standard_errors.len().max(1));
        Self {
            format: FORMAT,
            problem: solution.problem.clone(),
            status: solution.status.name().to_owned(),
            message: solution.message.clone(),
            objective: Number(solution.objective),
            max_error: Number(solution.max_error),
            tolerance: Number(solution.tolerance),
            points: solution.points(),
            intervals: solution.intervals(),
            refinements: solution.refinements(),
            iterations: solution.iterations(),
            seconds: Number(solution.seconds),
            notes: solution.notes.clone(),
            data: named(data_names(), values),
            sensitivities: named(data_names(), sensitivities),
            unknowns: scalars(&solution.unknowns),
            standard_errors: is_fit
                .then(|| named(fitted(), standard_errors.iter().map(|own| known(&own.1)))),
            correlations: is_fit
                .then(|| named(fitted(), rows.map(|row| named(fitted(), row.iter().map(known))))),
            violations: (!solution.violations.is_empty()).then(|| scalars(&solution.violations)),
            multipliers: scalars(&solution.multipliers),
            history: solution.history.iter().map(record).collect(),
            phases: solution.phases.iter().map(phase).collect(),
        }
    }
}

fn record(record: &MeshRecord) -> schema::Record {
    let meshes = record.meshes.iter();
    schema::Record {
        points: record.points,
        intervals: record.intervals,
        max_error: Number(record.max_error),
        objective: Number(record.objective),
        iterations: record.iterations,
        nlp_seconds: Number(record.nlp_seconds),
        solver: record.solver.name().to_owned(),
        meshes: meshes
            .map(|mesh| schema::Mesh { fractions: mesh.knots.clone(), orders: mesh.orders.clone() })
            .collect(),
    }
}

fn phase(phase: &PhaseSolution) -> schema::Phase {
    let (trajectory, grid) = (&phase.trajectory, &phase.trajectory.grid);
    let inner_knots = (1..grid.mesh.intervals()).map(|knot| grid.knot_time(knot));
    let bounds = trajectory.control_bounds.iter().map(|bounds| bounds.map(Number));
    schema::Phase {
        name: phase.name.clone(),
        time_name: phase.time_name.clone(),
        knots: [grid.start].into_iter().chain(inner_knots).chain([grid.end]).map(Number).collect(),
        fractions: grid.mesh.knots.clone(),
        orders: grid.mesh.orders.clone(),
        errors: numbers(&phase.errors),
        time: grid.times().map(Number).collect(),
        states: columns(&phase.state_names, &trajectory.states),
        controls: columns(&phase.control_names, &trajectory.controls),
        costates: columns(&phase.state_names, &phase.costates),
        hamiltonian: numbers(&phase.hamiltonian.values),
        outputs: columns(&phase.output_names, &phase.outputs),
        multipliers: columns(&phase.multiplier_names, &phase.multipliers),
        arcs: phase.arcs.iter().map(|each| arc(each, &phase.control_names)).collect(),
        control_bounds: named(&phase.control_names, bounds),
        clamped: trajectory.reading == Reading::Flown,
        parameters: numbers(&trajectory.slots),
        state_names: phase.state_names.clone(),
        control_names: phase.control_names.clone(),
        collocated_at: if grid.side == Side::End { schema::Side::End } else { schema::Side::Start },
        spans: Some(named(&phase.control_names, phase.spans.iter().map(|own| spans(own)))),
        simulated: Some(match phase.directions {
            Directions::Forward => schema::Way::Forward,
            Directions::Backward => schema::Way::Backward,
            Directions::Auto | Directions::Both => schema::Way::Auto,
        }),
        measurements: (phase.measurements.iter().cloned())
            .map(|Measurements { name, quantity, times, values }| schema::Measurements {
                name,
                quantity,
                times,
                values,
            })
            .collect(),
    }
}

fn spans(spans: &[Span]) -> Vec<schema::Span> {
    let span = |Span { intervals, terms }: &Span| schema::Span {
        from: intervals.start,
        to: intervals.end,
        terms: *terms,
    };
    spans.iter().map(span).collect()
}

fn arc(arc: &Arc, controls: &[String]) -> schema::Arc {
    let active = arc.modes.active.iter().zip(&arc.labels).map(|(active, label)| schema::Active {
        label: label.clone(),
        bound: if active.upper { Bound::Upper } else { Bound::Lower },
        index: active.index,
    });
    schema::Arc {
        kind: arc.kind().name().to_owned(),
        start: Number(arc.start),
        end: Number(arc.end),
        controls: named(controls, arc.controls().iter().map(|mode| mode.name().to_owned())),
        active: active.collect(),
    }
}

fn array(field: &DataRecord, values: &[f64]) -> Array {
    match field.shape[..] {
        [] => Array::Scalar(Number(values[0])),
        [_, columns] if columns > 0 => Array::Matrix(values.chunks(columns).map(numbers).collect()),
        _ => Array::Vector(numbers(values)),
    }
}

fn columns(names: &[String], series: &Series) -> Named<Vec<Number>> {
    named(names, (0..series.width).map(|index| series.column(index).map(Number).collect()))
}

fn named<'a, T>(
    names: impl IntoIterator<Item = &'a String>,
    values: impl Iterator<Item = T>,
) -> Named<T> {
    Named(names.into_iter().cloned().zip(values).collect())
}

fn numbers(values: &[f64]) -> Vec<Number> {
    values.iter().copied().map(Number).collect()
}
