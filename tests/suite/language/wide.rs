//! A long smooth function has a second body for eight points at once, which must agree with the first.

use phs::model::{Batch, Function, Model, constants_of};

use crate::random::Random;

phs::ocp! {
    /// It has every operation of that body, and enough of them to get one.
    problem Long {
        data k = 0.7;
        data lift: phs::Table<2> =
            phs::Table::new([&[0.0, 1.0, 3.0], &[0.0, 2.0]], &[0.0, 1.0, 4.0, 2.0, -1.0, 3.0]);
        time t;
        state x, y;
        control u;
        let powers = dot([1, -2, 3, -4, 5, -6, 7], (x / 2)^[1, 2, 3, 4, 5, 6, 7]);
        let waves = sum([sin(i * x + y) * cos(sin(i * y)) / (i + x^2) for i in 1..9]);
        let angles = tan(x / 4) + asin(y / 9) * acos(u / 9) - atan(x * y) + atan2(y, x);
        let growths = exp(-k * x) * sinh(y) - cosh(u) / 3 + tanh(x) * ln(2 + y^2) + log10(3 + u^2);
        let roots = sqrt(x) + norm([y, u]) + (1 + x)^1.5 + (2 + y^2)^u;
        der(x) = k - powers * waves + sin(t) * lift(x, y);
        der(y) = angles * growths - roots;
        [t.start, t.end, x.start, y.start] == [0, 1, 1, 1];
        minimize x.end;
    }
}

/// The values, the Jacobians and the Hessians, in batches of so many points.
fn evaluate(function: &Function, inputs: &[f64], weights: &[f64], count: usize) -> [Vec<f64>; 3] {
    let (model, mut all) = (Long::default(), [Vec::new(), Vec::new(), Vec::new()]);
    let constants = constants_of(&model);
    let batches =
        inputs.chunks(count * function.inputs).zip(weights.chunks(count * function.outputs));
    for (inputs, weights) in batches {
        let count = inputs.len() / function.inputs;
        let widths = [function.outputs, function.jacobian.len(), function.hessian.len()];
        let [mut values, mut jacobian, mut hessian] = widths.map(|width| vec![9e9; count * width]);
        let batch = Batch { function: function.id, count, constants: &constants, inputs };
        model.values(batch, &mut values);
        model.derivatives(batch, weights, &mut jacobian, &mut hessian);
        all.iter_mut().zip([values, jacobian, hessian]).for_each(|(all, own)| all.extend(own));
    }
    all
}

#[test]
fn a_batch_agrees_with_its_points_one_by_one() {
    let (function, mut random) = (&Long::default().description().phases[0].point, Random(3));
    let mut inputs: Vec<f64> =
        (0..45 * function.inputs).map(|_| random.between(0.1, 2.0)).collect();
    let weights: Vec<f64> = (0..45 * function.outputs).map(|_| random.between(-1.0, 1.0)).collect();
    // A norm at zero, a root at and below zero, and a far angle each have a point.
    inputs[4..20]
        .copy_from_slice(&[1., 0., 0., 1., 0., 1., 1., 1., -0.5, 1., 1., 1., 1., 1., 1., 1e9]);
    let alone = evaluate(function, &inputs, &weights, 1);
    for count in [4, 8, 13, 45] {
        for (together, alone) in evaluate(function, &inputs, &weights, count).iter().zip(&alone) {
            for (a, b) in together.iter().zip(alone) {
                let is_near = (a - b).abs() <= 1e-11 * (1.0 + b.abs());
                assert!(if b.is_finite() { is_near } else { !a.is_finite() }, "{a} against {b}");
            }
            // Only the second body fuses products with sums, so some last digit shows that it has run.
            let differs = together.iter().zip(alone).any(|(a, b)| b.is_finite() && a != b);
            assert_eq!(differs, can_fuse());
        }
    }
}

fn can_fuse() -> bool {
    #[cfg(target_arch = "x86_64")]
    return is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma");
    #[cfg(not(target_arch = "x86_64"))]
    true
}
