//! Controls that are angles. The NLP cannot tell one turn from the next, so it may leave neighbouring
//! nodes whole turns apart, and the polynomial through them is then nonsense.

use std::f64::consts::TAU;

use crate::model::{Evaluator, Function, Setup};
use crate::trajectory::{Answer, Series, Trajectory};

/// A turn changes nothing if the outputs agree to this at one point, and then to this along the
/// phase.
const SAME_VALUE: f64 = 1e-6;
const SAME_THROUGHOUT: f64 = 1e-10;

/// In radians and in degrees.
const TURNS: [f64; 2] = [TAU, 360.0];

/// Takes the whole turns out of each control, where the bounds allow it and the model is unchanged.
pub(super) fn unwind(setup: &Setup, evaluator: Evaluator<'_>, answer: &mut Answer) {
    for (phase, described) in answer.phases.iter_mut().zip(setup.description.phases) {
        let (trajectory, point) = (&mut phase.trajectory, &described.point);
        for control in 0..described.controls.len() {
            // A function with no curvature in a control is not periodic in it.
            if !crate::model::is_linear(described, control) && phase.spans[control].is_empty() {
                for turn in TURNS {
                    unwind_control(trajectory, evaluator, point, control, turn);
                }
            }
        }
    }
}

fn unwind_control(
    trajectory: &mut Trajectory,
    evaluator: Evaluator<'_>,
    point: &Function,
    control: usize,
    turn: f64,
) {
    let [lower, upper] = trajectory.control_bounds[control];
    let first = trajectory.controls.node(trajectory.grid.shift())[control];
    let nearest = |value: f64, to: f64| value - turn * ((value - to) / turn).round();
    let mut last = nearest(first, 0.0_f64.clamp(lower, upper));
    let (mut unwound, collocated) = (trajectory.controls.clone(), trajectory.grid.collocated());
    for node in collocated.clone() {
        let value = &mut unwound.node_mut(node)[control];
        *value =
            Some(nearest(*value, last)).filter(|v| (lower..=upper).contains(v)).unwrap_or(*value);
        last = *value;
    }
    let Some(node) =
        collocated.into_iter().find(|&n| unwound.node(n) != trajectory.controls.node(n))
    else {
        return;
    };
    if !has_period(trajectory, evaluator, point, node, unwound.node(node)) {
        return;
    }
    let before = trajectory.node_outputs(evaluator, point);
    let wound = std::mem::replace(&mut trajectory.controls, unwound);
    if agree(&before, &trajectory.node_outputs(evaluator, point)) {
        trajectory.extrapolate_controls();
    } else {
        trajectory.controls = wound;
    }
}

/// A quick look at one node, which is enough to rule out most controls.
fn has_period(
    trajectory: &Trajectory,
    evaluator: Evaluator<'_>,
    point: &Function,
    node: usize,
    other: &[f64],
) -> bool {
    let time = [trajectory.grid.times().nth(node).unwrap_or(0.0)];
    let [before, after] = [trajectory.controls.node(node), other].map(|controls| {
        let inputs = [trajectory.states.node(node), controls, &time, &trajectory.slots].concat();
        let mut outputs = Series::zeros(point.outputs, 1);
        evaluator.at(point, &inputs, &mut outputs.values);
        outputs
    });
    before
        .values
        .iter()
        .zip(&after.values)
        .all(|(a, b)| (a - b).abs() <= SAME_VALUE * (1.0 + a.abs()))
}

fn agree(a: &Series, b: &Series) -> bool {
    (0..a.width).all(|output| {
        let allowed = SAME_THROUGHOUT * a.largest(output);
        a.column(output).zip(b.column(output)).all(|(a, b)| (a - b).abs() <= allowed)
    })
}
