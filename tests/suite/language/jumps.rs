//! `sign`, `floor`, `ceil`, `hypot` and `%`.

use phs::Solution;
use phs::model::Model;

use super::assert_close;
use crate::derivatives::{check, values};
use crate::random::Random;
use crate::solving::{assert_near, builtin, roundings, solved};

phs::ocp! {
    problem Both {
        data k = 2;
        time t; state r[10]; control x, y;
        der(r) = concat(
            sign(x), floor(x), ceil(x), hypot(x, k * y),
            x.sign(), x.floor(), x.ceil(), x.hypot(k * y), x % y, x^2 % k,
        );
        minimize t.end;
    }
}

#[test]
fn functions_and_methods_agree() {
    let problem = Both::default();
    let point = problem.description().phases[0].point;
    let inputs = |x, y| [&[1.0; 10][..], &[x, y, 0.0]].concat();
    for (x, y, each, remainders) in [
        (-1.5, 1.0, [-1.0, -2.0, -1.0, 2.5], [0.5, 0.25]),
        (0.0, 2.0, [0.0, 0.0, 0.0, 4.0], [0.0, 0.0]),
        (3.0, -2.0, [1.0, 3.0, 3.0, 5.0], [-1.0, 1.0]),
    ] {
        let expected = [&each[..], &each, &remainders].concat();
        assert_close(&values(&problem, &point, &inputs(x, y)), &expected);
    }
    // Here `x - y * floor(x / y)` is negative.
    assert!(values(&problem, &point, &inputs(1.7, 0.1))[8] >= 0.0);
    check(&problem, &point, &inputs(-2.5, 1.7), &mut Random(1));
    assert!(point.jacobian.iter().all(|(row, _)| !(4..7).contains(row)));
}

/// The control follows a signal that jumps in time, so the cost is minus the integral of its square.
macro_rules! followers {
    ($($name:ident { $($signal:tt)* })*) => {$(
        phs::ocp! {
            problem $name {
                data period = 0.7, gain = 1;
                time t; state x; control u;
                der(x) = u;
                [t.start, t.end, x.start] == [0, 2, 0];
                minimize integral(u^2 - 2 * u * gain * ($($signal)*));
            }
        }
    )*};
}

followers! {
    Stairs { floor(t / period) }
    StairsByMethod { (t / period).ceil() - 1 }
    Flip { sign(t - period) }
    FlipByMethod { (t - period).sign() }
    Saw { t % period }
}

fn has_knot(solution: &Solution, time: f64) -> bool {
    let knots = solution.phases()[0].mesh().knots();
    let (first, last) = (knots[0], knots[knots.len() - 1]);
    knots.iter().any(|knot| ((knot - first) / (last - first) * 2.0 - time).abs() < 1e-6)
}

#[test]
fn jumps_in_time_get_knots() {
    let cases: [(&dyn Model, f64, &[f64]); 5] = [
        (&Stairs::default(), 3.1, &[0.7, 1.4]),
        (&StairsByMethod::default(), 3.1, &[0.7, 1.4]),
        (&Flip::default(), 2.0, &[0.7]),
        (&FlipByMethod::default(), 2.0, &[0.7]),
        (&Saw::default(), (2.0 * 0.343 + 0.216) / 3.0, &[0.7, 1.4]),
    ];
    for (model, square, jumps) in cases {
        assert!(!model.description().phases[0].smooth);
        let solution = solved(model, &builtin());
        assert_near(solution.objective(), -square, 1e-6);
        assert!(jumps.iter().all(|&time| has_knot(&solution, time)), "{solution}");
        assert_near(solution.sensitivity("gain").unwrap(), -2.0 * square, 1e-5);
        // No derivative shows that it moves the jumps.
        assert_eq!(solution.sensitivity("period"), None);
    }
}

/// A burn, a coast and a burn cover 5 in a time of 5.
macro_rules! burns {
    ($($name:ident $period:literal { $($thrust:tt)* })*) => {$(
        phs::ocp! {
            problem $name {
                data most = 1; time t; state p[2], v[2]; control a[2];
                fn thrust() = $($thrust)*;
                der(p) = v;
                der(v) = solve([[2, 1], [1, 1]], [2 * a[0] + a[1], a[0] + a[1]]);
                thrust() <= most;
                [t.start, t.end] == [0, 5]; concat(p, v).start == 0; concat(p, v).end == [3, 4, 0, 0];
                minimize integral(thrust() + 0.02 * floor(t / $period));
            }
        }
    )*};
}

burns! {
    ByFunction 2.5 { hypot(a[0], a[1]) }
    LateJump 4.5 { hypot(a[0], a[1]) }
    ByMethod 2.5 { a[0].hypot(a[1]) }
}

#[test]
fn hypot_is_restated_as_a_norm_is() {
    for most in roundings() {
        let cases: [(&dyn Model, f64); 3] =
            [(&ByFunction { most }, 0.05), (&ByMethod { most }, 0.05), (&LateJump { most }, 0.01)];
        for (model, toll) in cases {
            let solution = solved(model, &builtin());
            assert_near(solution.objective(), 5.0 - 5_f64.sqrt() + toll, 1e-5);
            assert!(
                solution.notes().iter().any(|note| note.contains("were restated")),
                "{solution}"
            );
        }
    }
}
