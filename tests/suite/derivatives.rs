//! Generated derivatives, data gradients and patterns, against differences of generated values.

use phs::model::{Batch, Function, Model, Role, Slot, Target, constants_of, data_of};

use crate::problems;
use crate::random::Random;

pub fn values(model: &dyn Model, function: &Function, inputs: &[f64]) -> Vec<f64> {
    let mut values = vec![f64::NAN; function.outputs];
    let constants = constants_of(model);
    model.values(
        Batch { function: function.id, count: 1, constants: &constants, inputs },
        &mut values,
    );
    values
}

/// The dense Jacobian, and the dense Hessian of the weighted outputs.
pub fn derivatives(
    model: &dyn Model,
    function: &Function,
    inputs: &[f64],
    weights: &[f64],
) -> [Vec<Vec<f64>>; 2] {
    let constants = constants_of(model);
    // The point comes second in its batch, which tries the strides too.
    let [inputs, weights] =
        [inputs, weights].map(|point| [&vec![0.7; point.len()], point].concat());
    let batch = Batch { function: function.id, count: 2, constants: &constants, inputs: &inputs };
    let [mut first, mut second] =
        [function.jacobian, function.hessian].map(|p| vec![f64::NAN; 2 * p.len()]);
    model.derivatives(batch, &weights, &mut first, &mut second);
    let mut jacobian = vec![vec![0.0; function.inputs]; function.outputs];
    let mut hessian = vec![vec![0.0; function.inputs]; function.inputs];
    for (&(row, column), &value) in function.jacobian.iter().zip(&first[first.len() / 2..]) {
        jacobian[row as usize][column as usize] = value;
    }
    for (&(row, column), &value) in function.hessian.iter().zip(&second[second.len() / 2..]) {
        hessian[row as usize][column as usize] = value;
        hessian[column as usize][row as usize] = value;
    }
    [jacobian, hessian]
}

pub fn data_gradient(
    model: &dyn Model,
    function: &Function,
    inputs: &[f64],
    weights: &[f64],
) -> Vec<f64> {
    let constants = constants_of(model);
    let mut gradient = vec![0.0; data_of(model).len()];
    // Two copies of the point, whose weights add up to the whole.
    let weights: Vec<_> =
        [0.25, 0.75].iter().flat_map(|part| weights.iter().map(move |w| w * part)).collect();
    let batch =
        Batch { function: function.id, count: 2, constants: &constants, inputs: &inputs.repeat(2) };
    model.data_gradient(batch, &weights, &mut gradient);
    gradient
}

/// Checks `exact` against fourth-order differences of `function` in element `index` of `point`.
fn check_slopes(
    what: &str,
    exact: &[f64],
    point: &[f64],
    index: usize,
    function: impl Fn(&[f64]) -> Vec<f64>,
) {
    let size = if point[index] == 0.0 { 1.0 } else { point[index].abs() };
    let agrees = |row: usize, step: f64| {
        let [a, b, c, d] = [-2.0, -1.0, 1.0, 2.0].map(|multiple| {
            let mut moved = point.to_vec();
            moved[index] += multiple * step;
            function(&moved)[row]
        });
        let slope = (a - d + 8.0 * (c - b)) / (12.0 * step);
        let rounding = 1e-14 * (a.abs() + d.abs()) / step;
        (slope - exact[row]).abs() <= 1e-6 * slope.abs() + rounding + 1e-12 / size
    };
    for (row, slope) in exact.iter().enumerate() {
        let any_agrees = [1e-3, 1e-5, 1e-7].iter().any(|step| agrees(row, step * size));
        assert!(any_agrees, "{what}: row {row} in {index} is {slope} at {point:?}");
    }
}

fn check_at(model: &dyn Model, function: &Function, inputs: &[f64], weights: &[f64]) {
    let name = format!("{} function {}", model.description().name, function.id);
    let [jacobian, hessian] = derivatives(model, function, inputs, weights);
    let weighted = |values: &mut dyn Iterator<Item = f64>| -> f64 {
        values.zip(weights).filter(|(_, w)| **w != 0.0).map(|(value, w)| value * w).sum()
    };
    for input in 0..function.inputs {
        let column: Vec<_> = jacobian.iter().map(|row| row[input]).collect();
        check_slopes(&format!("{name}, Jacobian"), &column, inputs, input, |x| {
            values(model, function, x)
        });
        check_slopes(&format!("{name}, Hessian"), &hessian[input], inputs, input, |x| {
            let [jacobian, _] = derivatives(model, function, x, weights);
            (0..x.len()).map(|i| weighted(&mut jacobian.iter().map(|row| row[i]))).collect()
        });
    }
    let (data, gradient) = (data_of(model), data_gradient(model, function, inputs, weights));
    for (index, slope) in gradient.into_iter().enumerate() {
        check_slopes(&format!("{name}, data gradient"), &[slope], &data, index, |data| {
            let mut changed = model.clone_model();
            changed.set_data(data);
            vec![weighted(&mut values(&*changed, function, inputs).into_iter())]
        });
    }
}

/// Checks a function near `typical`, and tells whether each entry of its patterns was ever nonzero.
pub fn check(model: &dyn Model, function: &Function, typical: &[f64], random: &mut Random) -> bool {
    assert!(
        function.jacobian.is_sorted_by(|a, b| a < b) && function.hessian.is_sorted_by(|a, b| a < b)
    );
    assert!(function.hessian.iter().all(|(row, column)| row >= column));
    let mut idle = [function.jacobian.to_vec(), function.hessian.to_vec()];
    for _ in 0..3 {
        let inputs: Vec<_> = typical.iter().map(|size| size * random.between(0.9, 1.1)).collect();
        // One output at a time, so that a large one cannot hide a small one's error.
        for output in 0..function.outputs {
            let mut weights = vec![0.0; function.outputs];
            weights[output] = random.between(0.5, 2.0);
            weights[(output + 1) % function.outputs] += random.between(-1e-3, 1e-3);
            check_at(model, function, &inputs, &weights);
            for (idle, matrix) in
                idle.iter_mut().zip(derivatives(model, function, &inputs, &weights))
            {
                idle.retain(|&(row, column)| matrix[row as usize][column as usize] == 0.0);
            }
        }
    }
    idle.iter().all(Vec::is_empty)
}

/// A size for a state or a time: the mean of its nonzero end values.
fn typical(model: &dyn Model, slot: Slot) -> f64 {
    let description = model.description();
    let settings = description.settings.iter().zip(values(model, &description.setup, &[]));
    let same = |target| match (target, slot) {
        (Target::Slot(Slot::State { index: a, .. }), Slot::State { index: b, .. }) => a == b,
        (Target::Slot(Slot::Time { .. }), Slot::Time { .. }) => true,
        _ => false,
    };
    let known =
        settings.filter(|(s, value)| s.role == Role::Upper && same(s.target) && *value != 0.0);
    let known: Vec<_> = known.map(|(_, value)| value).collect();
    if known.is_empty() { 0.6 } else { known.iter().sum::<f64>() / known.len() as f64 }
}

#[test]
fn every_problem_has_exact_derivatives_and_tight_patterns() {
    let mut random = Random(1);
    for model in problems::all() {
        let (model, description) = (&*model, model.description());
        let sizes =
            |slots: &[Slot]| slots.iter().map(|&slot| typical(model, slot)).collect::<Vec<_>>();
        let mut functions =
            vec![(description.endpoint, sizes(description.slots)), (description.setup, vec![])];
        for (index, phase) in description.phases.iter().enumerate() {
            let end = phs::model::End::End;
            let states = (0..phase.states.len()).map(|state| Slot::State {
                phase: index,
                end,
                index: state,
            });
            let mut inputs = sizes(&states.collect::<Vec<_>>());
            inputs.extend(vec![0.4; phase.controls.len()]);
            inputs.push(0.7 * typical(model, Slot::Time { phase: index, end }));
            // Below a launch pad, the density of the air would swamp every other term.
            if description.phases.len() > 1 {
                inputs[..3].iter_mut().for_each(|position| *position *= 1.13);
            }
            functions.push((phase.point, [inputs, sizes(phase.slots)].concat()));
        }
        for (function, inputs) in functions {
            let tight = check(model, &function, &inputs, &mut random);
            assert!(tight, "{} function {} has an idle entry", description.name, function.id);
        }
    }
}
