//! The values and derivatives of expressions.

use std::f64::consts::{E, FRAC_PI_2, LN_2, PI};

use phs::Real;
use phs::model::Model;

use super::assert_close;
use crate::derivatives::{check, data_gradient, derivatives, values};
use crate::problems::{Aircraft, AircraftInMetres, Launch, RobotArm};
use crate::random::Random;

/// A problem whose rates are the given expressions of the controls `x` and `y`.
macro_rules! rates {
    ($count:literal: $($expressions:tt)*) => {{
        phs::ocp! {
            problem Rates {
                data m[2][2] = [[1, 2], [3, 4]], two = 2;
                time t;
                state rates[$count];
                control x, y;
                der(rates) = concat($($expressions)*);
                minimize t.end;
            }
        }
        Probe(Box::new(Rates::default()), $count)
    }};
}

struct Probe(Box<dyn Model>, usize);

impl Probe {
    fn inputs(&self, x: f64, y: f64) -> Vec<f64> {
        [vec![1.0; self.1], vec![x, y, 1.0]].concat()
    }

    fn values(&self, x: f64, y: f64) -> Vec<f64> {
        values(&*self.0, &self.0.description().phases[0].point, &self.inputs(x, y))
    }

    /// One row's value, its slopes in x and y, and its curvatures xx, xy and yy.
    fn all(&self, row: usize, x: f64, y: f64) -> [f64; 6] {
        let weights: Vec<_> = (0..self.1).map(|index| f64::from(index == row)).collect();
        let (point, n) = (self.0.description().phases[0].point, self.1);
        let [first, second] = derivatives(&*self.0, &point, &self.inputs(x, y), &weights);
        let value = self.values(x, y)[row];
        [
            value,
            first[row][n],
            first[row][n + 1],
            second[n][n],
            second[n][n + 1],
            second[n + 1][n + 1],
        ]
    }

    fn check_derivatives(&self, x: f64, y: f64) {
        let point = self.0.description().phases[0].point;
        check(&*self.0, &point, &self.inputs(x, y), &mut Random(4));
    }
}

#[test]
fn operators_read_as_mathematics() {
    let probe =
        rates!(10: 1 / 2, -x^2, x^-2, 2^y^2, x - y - 1, x / y / 2, 2 * -x, -2^2, +x, 1_000.5e-1);
    assert_close(
        &probe.values(2.0, 3.0),
        &[0.5, -4.0, 0.25, 512.0, -2.0, 1.0 / 3.0, -4.0, -4.0, 2.0, 100.05],
    );
}

#[test]
fn functions_are_methods_too() {
    let probe = rates!(8: x.sin(), x.powi(2), x.powf(1.5), x.atan2(y), x.max(y), radians(x), 2.0.ln(), min(x, y, 1));
    let expected = [4_f64.sin(), 16.0, 8.0, 4_f64.atan2(3.0), 4.0, PI / 45.0, LN_2, 1.0];
    assert_close(&probe.values(4.0, 3.0), &expected);
}

#[test]
fn arrays_and_matrices() {
    let probe = rates!(12:
        [x, y] * [2, 3] + 1, [x, y, 7, 8][1..3], [x, y][..=0], cross([x, y, 0], [0, 0, 1]),
        dot([x, y], [y; 2]), norm([x, y]), sum(m), max([x, y, 1]),
    );
    assert_close(
        &probe.values(3.0, 4.0),
        &[7.0, 13.0, 4.0, 7.0, 3.0, 4.0, -3.0, 0.0, 28.0, 5.0, 10.0, 4.0],
    );
    let probe = rates!(12:
        m * [x, y], [x, y] * m, transpose(m) * [x, y], (m * m)[1], (2 * m - 1)[0][1],
        transpose([x, y]) * m * [x, y], concat(m, [[x, y]])[2],
    );
    assert_close(
        &probe.values(1.0, 2.0),
        &[5.0, 11.0, 7.0, 10.0, 7.0, 10.0, 15.0, 22.0, 3.0, 27.0, 1.0, 2.0],
    );
    probe.check_derivatives(1.0, 2.0);
}

#[test]
fn conditions_combine_and_spread() {
    let probe = rates!(5:
        if 0 < x < y { 1 } else if x == y { 2 } else { 3 },
        if x > 1 && !(y > 5) { 1 } else { 0 },
        if x > 1 || y != 2 { 1 } else { 0 },
        if [x, y] >= 2 { [x, y] } else { 0 },
    );
    assert_eq!(probe.values(1.0, 2.0), [1.0, 0.0, 0.0, 0.0, 2.0]);
    assert_eq!(probe.values(3.0, 3.0), [2.0, 1.0, 1.0, 3.0, 3.0]);
    assert_eq!(probe.values(7.0, 6.0), [3.0, 0.0, 1.0, 7.0, 6.0]);
    let fields = rates!(2: if x > two { 1 } else { 0 }, max(x, m[0][0])).0.description().data;
    assert_eq!([fields[0].in_condition, fields[1].in_condition], [false, true]);
}

#[test]
fn a_branch_that_is_not_taken_leaks_no_nan() {
    let probe = rates!(6:
        if x > 0 { sqrt(x) * y^two } else { x * y },
        y * max(ln(x), 1),
        y * sqrt(max(x, 0)),
        exp(y) * max(0, x)^1.5,
        y * if x > 0 { root(x * y) } else { 0 },
        y * clipped_root(x),
    );
    for x in [-2.0, 0.0] {
        assert_eq!(probe.all(0, x, 3.0), [3.0 * x, 3.0, x, 0.0, 1.0, 0.0]);
        assert_eq!(probe.all(1, x, 3.0), [3.0, 0.0, 1.0, 0.0, 0.0, 0.0]);
        (2..6).for_each(|row| assert_eq!(probe.all(row, x, 3.0), [0.0; 6], "row {row} at {x}"));
    }
    let point = probe.0.description().phases[0].point;
    assert_eq!(data_gradient(&*probe.0, &point, &probe.inputs(-2.0, -3.0), &[1.0; 6]), [0.0; 5]);
    probe.check_derivatives(4.0, 3.0);
}

fn root<D: Real>(x: D) -> D {
    x.sqrt()
}

fn clipped_root<D: Real>(x: D) -> D {
    x.max(0.0).sqrt()
}

fn angle<D: Real>(y: D, x: D) -> D {
    y.atan2(x)
}

fn saturation<D: Real>(x: D) -> D {
    x.tanh()
}

fn power<D: Real>(base: D, exponent: D) -> D {
    base.powf(exponent)
}

#[test]
fn functions_are_finite_wherever_they_can_be() {
    for probe in
        [rates!(2: atan2(y, x), tanh(800 * y)), rates!(2: angle(y, x), saturation(800 * y))]
    {
        assert_close(&probe.all(0, 0.0, 1.0), &[FRAC_PI_2, -1.0, 0.0, 0.0, 1.0, 0.0]);
        assert_eq!(probe.all(1, 0.0, 1.0), [1.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
    }
    for probe in [rates!(1: x^two), rates!(1: power(x, two))] {
        assert_eq!(probe.all(0, 0.0, 0.0), [0.0, 0.0, 0.0, 2.0, 0.0, 0.0]);
        assert_eq!(probe.all(0, -2.0, 0.0), [4.0, -4.0, 0.0, 2.0, 0.0, 0.0]);
    }
    for probe in [rates!(1: x^y), rates!(1: power(x, y))] {
        assert_eq!(probe.all(0, 0.0, 2.0), [0.0, 0.0, 0.0, 2.0, 0.0, 0.0]);
        assert_eq!(probe.all(0, 0.0, 1.5)[..3], [0.0; 3]);
    }
    let probe = rates!(3: norm([x, y]) * x, norm([x, y])^2, abs(x)^2);
    assert_eq!(probe.all(0, 0.0, 0.0), [0.0; 6]);
    assert_eq!(probe.all(1, 0.0, 0.0), [0.0, 0.0, 0.0, 2.0, 0.0, 2.0]);
    assert_eq!(probe.all(2, 0.0, 0.0), [0.0, 0.0, 0.0, 2.0, 0.0, 0.0]);
}

#[test]
fn quotients_and_logarithms_of_exponentials_do_not_overflow() {
    let probe = rates!(12:
        1 / (1 + exp(-x)),
        exp(x) / (1 + exp(x)),
        (1 + exp(x))^-1 * exp(x),
        3 / (3 + two * 1.5 * exp(-x)),
        exp(x + y) / (exp(y) + exp(x + y)),
        (1 + sinh(x / 2) / cosh(x / 2)) / 2,
        (1 + exp(-x))^(1 - two),
        ln(1 + exp(x)),
        ln(2 * cosh(x / 2)) + x / 2,
        log10(exp(y) + exp(x + y)) * ln(10) - y,
        exp(x) / (1 + exp(x))^2,
        1 / (2 * cosh(x / 2))^2,
    );
    let sizes = [0.0, 0.7, 29.0, 31.0, 65.0, 400.0, 800.0, 1e4_f64];
    for (x, y) in sizes.into_iter().flat_map(|size| [(size, -900.0), (-size, 900.0)]) {
        let [up, down] = [x, -x].map(|x| 0.5 + 0.5 * (0.5 * x).tanh());
        let (softplus, bell) = (x.max(0.0) + (-x.abs()).exp().ln_1p(), up * down);
        let slopes = [softplus, up, bell, bell * (down - up), bell * (1.0 - 6.0 * bell)];
        for (row, order) in [1, 1, 1, 1, 1, 1, 1, 0, 0, 0, 2, 2].into_iter().enumerate() {
            let expected = [slopes[order], slopes[order + 1], 0.0, slopes[order + 2], 0.0, 0.0];
            let found = probe.all(row, x, y);
            let is_near =
                |i: usize| (found[i] - expected[i]).abs() <= 1e-12 * (1.0 + expected[i].abs());
            assert!((0..6).all(is_near), "row {row} at {x} is {found:?}, not {expected:?}");
        }
    }
    probe.check_derivatives(-40.0, 2.0);
    // The tail keeps its own digits, and an infinite exponent its limit.
    let tail = probe.all(0, -400.0, 0.0).map(|part| part * 400_f64.exp());
    assert_close(&tail, &[1.0, 1.0, 0.0, 1.0, 0.0, 0.0]);
    assert_eq!([f64::NEG_INFINITY, f64::INFINITY].map(|x| probe.values(x, 0.0)[0]), [0.0, 1.0]);
}

const GAIN: f64 = 3.0;

mod library {
    use phs::Real;

    pub fn everything<D: Real>(a: D, b: D, c: D) -> D {
        let half = 0.25 * 2.0_f64.sqrt().powi(2);
        let mut sum: D =
            [a.sin(), b.cos(), c.tan(), a.asin(), b.acos(), c.atan()].into_iter().sum();
        sum += a.sinh() * b.cosh() / c.tanh() + (1.0 - a).ln() * (2.0 / b).log10();
        sum *= half * (a.powi(-2) + b.powi(3) + c.powf(1.5) + a.atan2(2.0) + (-b).abs());
        sum -= 1.0;
        if a < 0.0 || a > b { sum } else { sum.radians() + a.min(b) * c.max(0.1) }
    }
}

#[test]
fn rust_constants_and_functions() {
    use library::everything;
    let probe = rates!(4: GAIN * std::f64::consts::E, everything(x, y, x * y), library::everything(0.3, y, two), everything(x, x, GAIN));
    let expected =
        [3.0 * E, everything(0.2, 0.5, 0.1), everything(0.3, 0.5, 2.0), everything(0.2, 0.2, 3.0)];
    assert_close(&probe.values(0.2, 0.5), &expected);
    probe.check_derivatives(0.2, 0.5);
    probe.check_derivatives(0.6, 0.5);
}

#[test]
fn patterns_hold_only_what_the_structure_needs() {
    let probe = rates!(3: x * two + 0 * y, (y - y) * x + y^1, root(two) * x * y);
    let point = probe.0.description().phases[0].point;
    assert_eq!(
        (point.jacobian, point.hessian),
        (&[(0, 3), (1, 4), (2, 3), (2, 4)][..], &[(4, 3)][..])
    );
    let arm = RobotArm::default().description().phases[0].point;
    assert_eq!(arm.hessian, [(0, 0), (2, 0), (2, 2), (7, 0), (7, 2), (8, 0)]);
}

#[test]
fn the_aircraft_matches_its_published_check_values() {
    let phase = Aircraft::default().description().phases[0];
    let outputs = values(&Aircraft::default(), &phase.output, &[10.0, 0.45, 0.0, 1.0, 0.0]);
    for (name, expected) in [
        ("mach", 1.491939163),
        ("density", 0.392275375),
        ("thrust", 164402.144),
        ("drag", 120561.951),
    ] {
        let index = phase.outputs.iter().position(|&output| output == name).unwrap();
        assert!((outputs[index] / expected - 1.0).abs() < 1e-8, "{name} is {}", outputs[index]);
    }
    let rates = values(&Aircraft::default(), &phase.point, &[10.0, 0.45, 0.3, 2.0, 0.0]);
    let point = AircraftInMetres::default().description().phases[0].point;
    let metric = values(&AircraftInMetres::default(), &point, &[1e4, 450.0, 0.3, 2.0, 0.0]);
    assert!(
        [1e3, 1e3, 1.0]
            .iter()
            .zip(rates)
            .zip(metric)
            .all(|((unit, a), b)| (unit * a - b).abs() < 1e-8)
    );
}

#[test]
fn the_launch_has_finite_derivatives_on_the_pad() {
    let (launch, phase) = (Launch::default(), Launch::default().description().phases[0]);
    let guess = values(&launch, &phase.guess, &[0.0, 0.0, 1.0]);
    let inputs = [&guess[..6], &[301454.0], &guess[6..], &[0.0]].concat();
    let matrices = derivatives(&launch, &phase.point, &inputs, &vec![1.0; phase.point.outputs]);
    assert!(matrices.iter().flatten().flatten().all(|entry| entry.is_finite()));
}
