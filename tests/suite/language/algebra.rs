//! `solve`, `inv`, `det` and `diag`.

use phs::Status;
use phs::model::Model;

use super::assert_close;
use crate::derivatives::{check, data_gradient, derivatives, values};
use crate::random::Random;
use crate::solving::{assert_near, builtin, ended, solved};

#[allow(dead_code)]
#[path = "../../../examples/manipulator.rs"]
mod manipulator;
use manipulator::Manipulator;

phs::ocp! {
    problem ArmByHand {
        data m[3] = [3, 2, 1], l[3] = [0.5, 0.4, 0.3], target[2] = [0.2, 0.9], most = 4;
        time t; state q[3], w[3]; control u[3];
        let k01 = (m[1] + m[2]) * l[0] * l[1], k02 = m[2] * l[0] * l[2], k12 = m[2] * l[1] * l[2];
        let a = sum(m) * l[0]^2, d = (m[1] + m[2]) * l[1]^2, f = m[2] * l[2]^2;
        let b = k01 * cos(q[0] - q[1]), c = k02 * cos(q[0] - q[2]), e = k12 * cos(q[1] - q[2]);
        let s01 = k01 * sin(q[0] - q[1]), s02 = k02 * sin(q[0] - q[2]), s12 = k12 * sin(q[1] - q[2]);
        let force = [
            u[0] - u[1] - s01 * w[1]^2 - s02 * w[2]^2,
            u[1] - u[2] + s01 * w[0]^2 - s12 * w[2]^2,
            u[2] + s02 * w[0]^2 + s12 * w[1]^2,
        ];
        der(q) = w;
        der(w) = [
            [d * f - e^2, c * e - b * f, b * e - c * d],
            [c * e - b * f, a * f - c^2, b * c - a * e],
            [b * e - c * d, b * c - a * e, a * d - b^2],
        ] * force / (a * d * f + 2 * b * c * e - a * e^2 - d * c^2 - f * b^2);
        abs(u) <= most;
        [t.start, t.end] == [0, 1.5]; q.start == [0, 0.5, 1]; w.start == 0; w.end == 0;
        [dot(l, cos(q)), dot(l, sin(q))].end == target;
        guess q = [0, 0.5, 1] + t / 1.5 * [0.8, 1.1, 1.2];
        minimize integral(dot(u, u));
    }
}

#[test]
fn an_arm_by_solve_agrees_with_one_inverted_by_hand() {
    let (by_solve, by_hand, mut random) = (Manipulator::default(), ArmByHand::default(), Random(3));
    let models: [&dyn Model; 2] = [&by_solve, &by_hand];
    let [a, b] = models.map(|model| model.description().phases[0]);
    assert_eq!((a.point.jacobian, a.point.hessian), (b.point.jacobian, b.point.hessian));
    assert!(a.smooth);
    for _ in 0..20 {
        let [inputs, weights] = [a.point.inputs, a.point.outputs]
            .map(|count| (0..count).map(|_| random.between(-2.0, 2.0)).collect::<Vec<_>>());
        let [found, expected] = models.map(|model| {
            let point = model.description().phases[0].point;
            let slopes = derivatives(model, &point, &inputs, &weights).concat().concat();
            let by_data = data_gradient(model, &point, &inputs, &weights);
            [values(model, &point, &inputs), slopes, by_data].concat()
        });
        found.iter().zip(expected).for_each(|(&a, b)| assert_near(a, b, 1e-10 * (1.0 + b.abs())));
    }
    let [a, b] = models.map(|model| solved(model, &builtin()));
    assert_near(a.objective(), b.objective(), 1e-7 * b.objective());
    let slope = b.sensitivity("m[2]").unwrap();
    assert_near(a.sensitivity("mass[2]").unwrap(), slope, 1e-5 * slope.abs());
}

phs::ocp! {
    /// Its diagonal is `p - 1` throughout, so `p = 1` needs pivoting.
    problem Pivoted {
        data k = 3, fixed[4][4] = [[0, 2, 1, 0], [1, 0, 0, 3], [4, 1, 0, 1], [0, 0, 5, 0]];
        time t; state x[4], residual[8]; control p, q, b;
        fn m() = [[if i == j { p - 1 } else { sin(k * i + j^2 * q) } for j in 0..4] for i in 0..4];
        let side = [b, 1, q, 2 * b];
        der(x) = solve(m(), side);
        der(residual) = concat(m() * der(x) - side, fixed * solve(fixed, side) - side);
        minimize t.end;
    }
}

#[test]
fn a_larger_system_pivots_and_has_exact_derivatives() {
    let problem = Pivoted::default();
    let phase = problem.description().phases[0];
    assert!(phase.smooth && !problem.description().data.iter().any(|field| field.in_condition));
    assert!(!phase.point.hessian.contains(&(14, 14)), "the side enters linearly");
    for p in [1.0, 1.0 + 1e-13, 0.3, 7.0] {
        let inputs = [&[0.0; 12][..], &[p, 0.7, 2.0, 0.0]].concat();
        let rows = values(&problem, &phase.point, &inputs);
        assert_close(&rows[4..], &[0.0; 8]);
        // The residual is zero everywhere, and so are its derivatives.
        let weights = [&[0.0; 4][..], &[1.0, -2.0, 3.0, 0.5, 1.0, 2.0, 3.0, 4.0]].concat();
        let [jacobian, hessian] = derivatives(&problem, &phase.point, &inputs, &weights);
        let by_data = data_gradient(&problem, &phase.point, &inputs, &weights);
        for slope in [jacobian[4..].concat(), hessian.concat(), by_data].concat() {
            assert_near(slope, 0.0, 1e-10);
        }
    }
}

phs::ocp! {
    problem Small {
        data k = 3;
        time t; state r[12]; control x, y;
        let m = [[0, x], [y, k]];
        let four = [[x, 1, 0, 2], [y, k, 1, 0], [0, x, y, 1], [1, 0, 2, k]];
        der(r) = concat(
            inv(m)[0], m.inv()[1], det(m), det(four), solve(m, [[1, 0], [0, x]])[0],
            diag(m), solve(diag([x, y]), [1, k]),
        );
        minimize t.end;
    }
}

#[test]
fn inverses_and_determinants_have_their_values_and_derivatives() {
    let problem = Small::default();
    let point = problem.description().phases[0].point;
    let inputs = [&[1.0; 12][..], &[2.0, 5.0, 0.0]].concat();
    let expected = [-0.3, 0.2, 0.5, 0.0, -10.0, -66.0, -0.3, 0.4, 0.0, 3.0, 0.5, 0.6];
    assert_close(&values(&problem, &point, &inputs), &expected);
    check(&problem, &point, &inputs, &mut Random(2));
    let of_diagonal: Vec<_> = point.jacobian.iter().filter(|entry| entry.0 >= 10).collect();
    assert_eq!(of_diagonal, [&(10, 12), &(11, 13)]);
}

phs::ocp! {
    problem Singular {
        data small[3][3] = diag([1, 1, 1]), large[4][4] = diag([1; 4]);
        time t; state x[3], y[4]; control u;
        der(x) = solve(small, [u, 0, 1]);
        der(y) = inv(large * (1 + u^2))[0];
        [t.start, t.end] == [0, 1]; x.start == 0; y.start == 0;
        minimize integral((u - 1)^2);
    }
}

#[test]
fn a_singular_matrix_is_located() {
    solved(&Singular::default(), &builtin());
    // Rounding leaves a last pivot that is not quite zero.
    let tenths = |i: usize, j: usize| 0.1 * (1 + 3 * i + j) as f64;
    let small = std::array::from_fn(|i| std::array::from_fn(|j| tenths(i, j)));
    let large = std::array::from_fn(|i| std::array::from_fn(|j| tenths(i, j)));
    for (problem, place) in [
        (Singular { small, ..Singular::default() }, "`der(x[0])`"),
        (Singular { small: [[0.0; 3]; 3], ..Singular::default() }, "`der(x[0])`"),
        (Singular { large, ..Singular::default() }, "`der(y[0])`"),
    ] {
        let solution = ended(&problem, &builtin());
        assert_eq!(solution.status(), Status::NotFinite, "{solution}");
        assert!(solution.message().contains(place) && solution.message().contains("at t = "));
    }
}

#[test]
fn a_matrix_in_unlike_units_is_not_singular() {
    let small = [[1e-9, 1.0, 0.0], [0.0, 1e9, 1e18], [1e-18, 0.0, 1.0]];
    let problem = Singular { small, ..Singular::default() };
    let inputs = [&[0.0; 7][..], &[1.0, 0.0]].concat();
    let rates = values(&problem, &problem.description().phases[0].point, &inputs);
    assert_close(&rates[..3], &[5e17 + 5e8, -5e8 + 0.5, 0.5 - 5e-10]);
}
