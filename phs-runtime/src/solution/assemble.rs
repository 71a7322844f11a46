//! An answer, put into the user's names.

use super::{DataRecord, Measurements, PhaseSolution};
use crate::estimate::Directions;
use crate::model::{Evaluator, Role, Setup, Slot, Target, data_of};
use crate::trajectory::{Answer, Arc, PhaseAnswer, Place, Series};

/// So many steps for each point of an interval find a peak to about four digits.
const PEAK_SAMPLES: usize = 16;

/// Sensitivities hold only at an optimum.
pub(crate) fn data(
    setup: &Setup,
    evaluator: Evaluator<'_>,
    answer: &Answer,
    optimal: bool,
) -> Vec<DataRecord> {
    let (values, mut start) = (data_of(evaluator.model), 0);
    let record = |field: &crate::model::DataField| {
        let range = start..start + field.size();
        start = range.end;
        let slopes = answer.sensitivities.get(range.clone()).filter(|slopes| {
            optimal && !field.in_condition && !slopes.iter().any(|slope| slope.is_nan())
        });
        DataRecord {
            name: field.name.to_owned(),
            shape: field.shape.to_vec(),
            values: values[range].to_vec(),
            sensitivities: slopes
                .map(|slopes| slopes.iter().map(|slope| setup.sign() * slope + 0.0).collect()),
        }
    };
    setup.description.data.iter().map(record).collect()
}

pub(crate) fn unknowns(setup: &Setup, answer: &Answer) -> Vec<(String, f64)> {
    let value = |index| answer.values[setup.numbering.slot(Slot::Unknown(index))];
    setup
        .description
        .unknowns
        .iter()
        .enumerate()
        .map(|(index, &name)| (name.to_owned(), value(index)))
        .collect()
}

/// The multipliers of the constraints that hold once. Those that share a label add up.
pub(crate) fn multipliers(setup: &Setup, answer: &Answer) -> Vec<(String, f64)> {
    let mut sums: Vec<(String, f64)> = Vec::new();
    for (setting, &value) in setup.description.settings.iter().zip(&answer.settings) {
        if matches!(
            (setting.role, setting.target),
            (Role::Lower | Role::Upper, Target::Slot(_) | Target::Boundary(_))
        ) {
            match sums.iter_mut().find(|(label, _)| label == setting.label) {
                Some((_, sum)) => *sum += value,
                None => sums.push((setting.label.to_owned(), value)),
            }
        }
    }
    sums
}

pub(crate) fn phase(
    setup: &Setup,
    evaluator: Evaluator<'_>,
    index: usize,
    answer: PhaseAnswer,
    errors: Vec<f64>,
    directions: Directions,
) -> PhaseSolution {
    let (phase, trajectory) = (&setup.description.phases[index], &answer.trajectory);
    let owned = |names: &[&str]| names.iter().map(|&name| name.to_owned()).collect();
    let outputs = trajectory.node_outputs(evaluator, &phase.output);
    let (multiplier_names, multipliers) = labelled_multipliers(setup, index, &answer);
    let arc = |plan: &crate::trajectory::ArcPlan| Arc {
        start: trajectory.grid.knot_time(plan.intervals.start),
        end: trajectory.grid.knot_time(plan.intervals.end),
        labels: (plan.modes.active.iter())
            .map(|active| {
                setup
                    .label(
                        setup.along(index)[active.along(phase)].settings[usize::from(active.upper)],
                    )
                    .to_owned()
            })
            .collect(),
        modes: plan.modes.clone(),
    };
    PhaseSolution {
        name: phase.name.to_owned(),
        time_name: phase.time.to_owned(),
        state_names: owned(phase.states),
        control_names: owned(phase.controls),
        output_names: owned(phase.outputs),
        multiplier_names,
        arcs: answer.arcs.iter().map(arc).collect(),
        spans: answer.spans,
        directions,
        trajectory: answer.trajectory,
        costates: answer.costates,
        hamiltonian: answer.hamiltonian,
        outputs,
        multipliers,
        errors,
        measurements: measurements(setup, index),
    }
}

/// Each column of the samples in a phase, once.
fn measurements(setup: &Setup, index: usize) -> Vec<Measurements> {
    let (fits, mut all) = (setup.description.phases[index].fits, Vec::new());
    for (position, (fit, rows)) in fits.iter().zip(&setup.schedules[index].samples).enumerate() {
        if fits[..position].iter().any(|earlier| earlier.samples == fit.samples) {
            continue;
        }
        let measured =
            fits.iter().filter(|own| own.samples == fit.samples).flat_map(|own| own.measured);
        all.extend((0..rows.width).map(|column| {
            let (times, values) = rows.column(column);
            let quantity = measured.clone().find(|own| own.column == column);
            let quantity = quantity.map(|own| own.quantity.to_owned());
            Measurements { name: format!("{}[{column}]", fit.samples), quantity, times, values }
        }));
    }
    all
}

/// The most by which the constraints under each softened label are broken.
pub(crate) fn violations(
    setup: &Setup,
    evaluator: Evaluator<'_>,
    answer: &Answer,
) -> Vec<(String, f64)> {
    let largest = |&target: &Target| {
        let Target::Control { phase, index } = target else {
            return answer.values[setup.numbering.of(target)];
        };
        let (p, trajectory) = (&setup.description.phases[phase], &answer.phases[phase].trajectory);
        let (mut inputs, mut outputs, mut most) =
            (vec![0.0; p.point.inputs], vec![0.0; p.point.outputs], 0.0_f64);
        for slack in p.slacks.iter().filter(|slack| slack.control == index) {
            let bounds = setup.along(phase)[slack.along(p)].bounds;
            for (interval, order) in trajectory.grid.mesh.orders.iter().enumerate() {
                let count = PEAK_SAMPLES * order;
                for s in (0..=count).map(|k| 2.0 * k as f64 / count as f64 - 1.0) {
                    trajectory.inputs(Place { interval, s }, &mut inputs);
                    most = most.max(slack.excess(evaluator, p, bounds, &mut inputs, &mut outputs));
                }
            }
        }
        most
    };
    let softened = setup.description.softened.iter();
    softened
        .map(|own| (own.label.to_owned(), own.slacks.iter().map(largest).fold(0.0, f64::max)))
        .collect()
}

/// A series for each label of a path constraint, or of a bound on a state or a control.
fn labelled_multipliers(
    setup: &Setup,
    index: usize,
    answer: &PhaseAnswer,
) -> (Vec<String>, Series) {
    let (along, settings) = (setup.numbering.along(index), setup.description.settings);
    let (mut labels, mut columns) = (Vec::<String>::new(), vec![0; settings.len()]);
    for (setting, column) in settings.iter().zip(&mut columns) {
        if matches!(setting.role, Role::Lower | Role::Upper)
            && along.contains(&setup.numbering.of(setting.target))
        {
            *column = labels.iter().position(|label| label == setting.label).unwrap_or_else(|| {
                labels.push(setting.label.to_owned());
                labels.len() - 1
            });
        }
    }
    let nodes = answer.trajectory.grid.nodes();
    let mut series = Series::zeros(labels.len(), nodes);
    for node in 0..nodes {
        for (&value, limit) in answer.multipliers.node(node).iter().zip(setup.along(index)) {
            if let Some(setting) = limit.holding(value) {
                series.node_mut(node)[columns[setting]] += value;
            }
        }
    }
    (labels, series)
}
