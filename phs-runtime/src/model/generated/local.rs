//! The elementary functions with their derivatives in their own arguments.
//!
//! They come from num-dual, except where its formula gives NaN for a value that exists.

use num_dual::{Dual2_64, DualNum};

use super::gate;

/// Below this, a square root's second derivative overflows.
pub(super) const LEAST_SQUARE: f64 = 1e-200;

/// A function's value and derivatives at one point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Local<const N: usize> {
    pub value: f64,
    pub gradient: [f64; N],
    pub hessian: [[f64; N]; N],
}

#[inline]
fn scalar(value: f64, slope: f64, curvature: f64) -> Local<1> {
    Local { value, gradient: [slope], hessian: [[curvature]] }
}

#[inline]
fn through_dual(x: f64, function: impl FnOnce(&Dual2_64) -> Dual2_64) -> Local<1> {
    let y = function(&Dual2_64::from_re(x).derivative());
    scalar(y.re, y.v1, y.v2)
}

macro_rules! from_num_dual {
    ($($name:ident)*) => {$(
        pub fn $name(x: f64) -> Local<1> {
            through_dual(x, DualNum::$name)
        }
    )*};
}
from_num_dual!(sin cos tan asin acos atan sinh cosh exp ln log10);

pub fn abs(x: f64) -> Local<1> {
    scalar(x.abs(), super::sign(x), 0.0)
}

pub fn sqrt(x: f64) -> Local<1> {
    if x == 0.0 {
        scalar(0.0, f64::INFINITY, f64::NEG_INFINITY)
    } else {
        through_dual(x, DualNum::sqrt)
    }
}

/// The square root in `norm`, whose derivatives are zero at zero.
pub fn root(square: f64) -> Local<1> {
    if square < LEAST_SQUARE { scalar(square.sqrt(), 0.0, 0.0) } else { sqrt(square) }
}

/// num-dual divides `sinh` by `cosh`, which both overflow.
pub fn tanh(x: f64) -> Local<1> {
    let (value, slope) = (x.tanh(), x.cosh().powi(-2));
    scalar(value, slope, -2.0 * value * slope)
}

/// A power, in its base alone. num-dual starts from `base^(exponent - 3)`, which may be infinite.
pub fn fixed_power(base: f64, exponent: f64) -> Local<1> {
    let value = base.powf(exponent);
    let lower = |by: f64, quotient: f64| {
        if value.is_normal() { quotient } else { base.powf(exponent - by) }
    };
    let once = lower(1.0, value / base);
    let twice = lower(2.0, once / base);
    scalar(value, gate(exponent, once), gate(exponent * (exponent - 1.0), twice))
}

/// num-dual goes through `ln(base)` for every part, which fails at and below zero.
pub fn power(base: f64, exponent: f64) -> Local<2> {
    let Local { value, gradient: [slope], hessian: [[curvature]] } = fixed_power(base, exponent);
    let ln = base.ln();
    let mixed = gate(base.powf(exponent - 1.0), 1.0 + gate(exponent, ln));
    let hessian = [[curvature, mixed], [mixed, gate(value, ln * ln)]];
    Local { value, gradient: [slope, gate(value, ln)], hessian }
}

/// num-dual divides by `x`, which fails on the `y` axis.
pub fn atan2(y: f64, x: f64) -> Local<2> {
    let radius = y.hypot(x);
    let (by_y, by_x) = (x / radius / radius, -y / radius / radius);
    let (pure, mixed) = (2.0 * by_y * by_x, by_x * by_x - by_y * by_y);
    Local { value: y.atan2(x), gradient: [by_y, by_x], hessian: [[pure, mixed], [mixed, -pure]] }
}
