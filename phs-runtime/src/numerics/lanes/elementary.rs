//! The exponential, the sine and the cosine of eight numbers, to within two units of the last place.
//!
//! Each argument is reduced to a short range, where Taylor's series serves. One that is too large
//! for that goes to the standard library.

use std::array::from_fn;
use std::f64::consts::{FRAC_2_PI, LOG2_E};

use super::{Lanes, Vector};

/// Adding this rounds a number to a whole one, which then stands in the lowest bits.
const ROUNDER: f64 = (3u64 << 51) as f64;
/// Up to these, the exponential is a normal number, and the multiples below are exact.
const LARGEST_EXPONENT: f64 = 700.0;
const LARGEST_ANGLE: f64 = 1e6;
/// ln 2 and pi / 2 in parts, of which all but the last have 33 bits at most (Cody and Waite).
const LN_2: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];
const QUARTER_TURN: [f64; 3] =
    [1.570_796_326_734_125_6, 6.077_100_506_303_966e-11, 2.022_266_248_795_950_6e-21];

const INVERSE_FACTORIALS: [f64; 18] = {
    let (mut inverses, mut factorial, mut n) = ([1.0; 18], 1.0, 1);
    while n < inverses.len() {
        factorial *= n as f64;
        inverses[n] = 1.0 / factorial;
        n += 1;
    }
    inverses
};

/// `x` less its nearest whole multiple of the sum of `parts`, and bits that end in that multiple.
#[inline(always)]
fn reduced<V: Vector>(x: V, inverse: f64, parts: &[f64]) -> (V, Lanes) {
    let rounded = V::splat(ROUNDER).plus_product(x, V::splat(inverse));
    let (multiple, mut rest) = (rounded.minus(V::splat(ROUNDER)), x);
    for &part in parts {
        rest = rest.minus_product(multiple, V::splat(part));
    }
    (rest, rounded.lanes())
}

/// The sum of `x^k / (first + k step)!` over so many `terms`.
#[inline(always)]
fn series<V: Vector>(x: V, first: usize, step: usize, terms: usize) -> V {
    let mut sum = V::splat(INVERSE_FACTORIALS[first + (terms - 1) * step]);
    for k in (0..terms - 1).rev() {
        sum = V::splat(INVERSE_FACTORIALS[first + k * step]).plus_product(sum, x);
    }
    sum
}

#[inline(always)]
pub(crate) fn exp<V: Vector>(x: V) -> V {
    let (rest, multiple) = reduced(x, LOG2_E, &LN_2);
    let power =
        multiple.0.map(|n| f64::from_bits((n.to_bits() << 52).wrapping_add(1f64.to_bits())));
    let value = series(rest, 0, 1, 14).times(V::load(&Lanes(power)));
    unless(x.beyond(V::splat(LARGEST_EXPONENT)), x, f64::exp, value)
}

#[inline(always)]
pub(crate) fn sin_cos<V: Vector>(x: V) -> [V; 2] {
    let (rest, quarters) = reduced(x, FRAC_2_PI, &QUARTER_TURN);
    let square = V::splat(0.0).minus_product(rest, rest);
    let sine = rest.plus_product(rest.times(square), series(square, 3, 2, 8)).lanes();
    let cosine = series(square, 0, 2, 9).lanes();
    let far = x.beyond(V::splat(LARGEST_ANGLE));
    [
        unless(far, x, f64::sin, V::load(&turned(&quarters, 0, &sine, &cosine))),
        unless(far, x, f64::cos, V::load(&turned(&quarters, 1, &sine, &cosine))),
    ]
}

/// The sine, after so many `quarters` of a turn and some `more`.
#[inline(always)]
fn turned(quarters: &Lanes, more: u64, sine: &Lanes, cosine: &Lanes) -> Lanes {
    Lanes(from_fn(|k| {
        let quarters = quarters.0[k].to_bits().wrapping_add(more);
        let odd = (quarters & 1).wrapping_neg();
        let size = cosine.0[k].to_bits() & odd | sine.0[k].to_bits() & !odd;
        f64::from_bits(size ^ (quarters >> 1) << 63)
    }))
}

/// `value`, but `function` of `x` in the lanes of `mask`.
#[inline(always)]
fn unless<V: Vector>(mask: u8, x: V, function: fn(f64) -> f64, value: V) -> V {
    if mask == 0 { value } else { V::load(&each(x.lanes(), function)).select(mask, value) }
}

#[cold]
#[inline(never)]
fn each(x: Lanes, function: fn(f64) -> f64) -> Lanes {
    Lanes(x.0.map(function))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::lanes::{Kernel, WIDTH, dispatch};

    struct All(Lanes);

    impl Kernel for All {
        type Output = [Lanes; 3];

        #[inline(always)]
        fn run<V: Vector>(self) -> Self::Output {
            let [sine, cosine] = sin_cos(V::load(&self.0));
            [exp(V::load(&self.0)).lanes(), sine.lanes(), cosine.lanes()]
        }
    }

    fn check(x: [f64; WIDTH]) {
        for found in [dispatch(All(Lanes(x))), All(Lanes(x)).run::<Lanes>()] {
            for (found, function) in found.iter().zip([f64::exp, f64::sin, f64::cos]) {
                for (found, x) in found.0.into_iter().zip(x) {
                    let known = function(x);
                    let is_near = (found - known).abs() <= 2.0 * f64::EPSILON * known.abs();
                    let is_same = found == known || (found.is_nan() && known.is_nan());
                    assert!(is_near || is_same, "at {x}: {found} against {known}");
                }
            }
        }
    }

    #[test]
    fn they_agree_with_the_standard_library() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            check(from_fn(|_| (rng.f64() - 0.5) * 10f64.powi(rng.i32(-4..9))));
            check(from_fn(|_| f64::from(rng.i32(-99..99)) * std::f64::consts::FRAC_PI_4));
        }
        check([0.0, f64::NAN, f64::INFINITY, f64::NEG_INFINITY, 709.7, -745.0, 1e300, 1e-310]);
    }
}
