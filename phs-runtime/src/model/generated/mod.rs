//! What the code that `ocp!` generates calls. None of it is for users, and all of it may change.
#![allow(missing_docs)]

mod dual;
pub mod local;
mod tape;
pub mod wide;

pub use dual::Dual;
pub use tape::{OtherSteps, Step, Tape};

pub use super::description::*;
pub use super::lookups::{Tabulated, misordered, misordered_samples};
pub use super::piecewise::Lookup;
pub use super::real::Real;
pub use super::samples::IntoSamples;
pub use super::table::IntoTable;

// A user's module may give `f64` and `usize` other meanings.
pub type Number = f64;
pub type Index = usize;
pub type BrokenTable = Option<(&'static str, String)>;
pub type SampleRows<'a> = Option<&'a std::sync::Arc<super::Rows>>;

/// A product of twenty exponentials of this is still finite. Beyond it, `sinh` and `cosh` are half
/// of `exp` to the last digit.
const LARGEST_EXPONENT: f64 = 30.0;
/// Stands in for an infinite exponent, so that equal shifts still cancel.
const LARGEST_SHIFT: f64 = 1e300;

pub fn broken(name: &'static str, error: Option<&str>) -> BrokenTable {
    error.map(|error| (name, error.to_owned()))
}

#[inline(never)]
pub fn each_point(count: usize, evaluate: &mut dyn FnMut(usize)) {
    (0..count).for_each(evaluate);
}

/// The numbers of one point of a batch.
#[inline]
pub fn point<const N: usize>(numbers: &[f64], index: usize) -> &[f64; N] {
    numbers[index * N..].first_chunk().expect("the slice holds the whole batch")
}

#[inline]
pub fn point_mut<const N: usize>(numbers: &mut [f64], index: usize) -> &mut [f64; N] {
    numbers[index * N..].first_chunk_mut().expect("the slice holds the whole batch")
}

pub fn array<const N: usize>(value: &mut dyn FnMut(usize) -> f64, first: usize) -> [f64; N] {
    std::array::from_fn(|index| value(first + index))
}

pub fn matrix<const ROWS: usize, const COLUMNS: usize>(
    value: &mut dyn FnMut(usize) -> f64,
    first: usize,
) -> [[f64; COLUMNS]; ROWS] {
    std::array::from_fn(|row| array(value, first + row * COLUMNS))
}

/// A product that is zero if either factor is, even if the other is NaN or infinite.
#[inline]
pub fn gate(a: f64, b: f64) -> f64 {
    if (a == 0.0) | (b == 0.0) { 0.0 } else { a * b }
}

/// `base` to a positive power, by products that unroll where the exponent is a constant.
#[inline]
pub fn whole_power(mut base: f64, mut exponent: u32) -> f64 {
    let mut power = 1.0;
    while exponent > 1 {
        if exponent % 2 == 1 {
            power *= base;
        }
        base *= base;
        exponent /= 2;
    }
    power * base
}

/// The slope of `abs`, from the right at zero.
#[inline]
pub fn sign(value: f64) -> f64 {
    if value < 0.0 { -1.0 } else { 1.0 }
}

/// `a % b`, with the sign of `b`.
#[inline]
pub fn remainder(a: f64, b: f64) -> f64 {
    if b < 0.0 { -(-a).rem_euclid(b) } else { a.rem_euclid(b) }
}

/// What a block's call means where the user has no function of its name.
pub mod builtin {
    use super::{Real, local};

    #[inline]
    pub fn sign<D: Real>(x: D) -> D {
        D::from(if x == 0.0 { 0.0 } else { x.value().signum() })
    }

    #[inline]
    pub fn floor<D: Real>(x: D) -> D {
        D::from(x.value().floor())
    }

    #[inline]
    pub fn ceil<D: Real>(x: D) -> D {
        D::from(x.value().ceil())
    }

    /// The same as `norm([a, b])`.
    #[inline]
    pub fn hypot<D: Real>(a: D, b: D) -> D {
        (a * a + b * b).of_one(f64::sqrt, local::root)
    }
}

#[inline]
pub fn truth(holds: bool) -> f64 {
    f64::from(holds)
}

/// Whether `min(a, b)` is `b`. As with [`f64::min`], a number beats NaN.
#[inline]
pub fn yields_to_less(a: f64, b: f64) -> f64 {
    truth((b < a) | a.is_nan())
}

#[inline]
pub fn select(condition: f64, then: f64, otherwise: f64) -> f64 {
    if condition == 0.0 { otherwise } else { then }
}

/// An exponent, cut off where its exponential is far from overflow.
#[inline]
pub fn capped(exponent: f64) -> f64 {
    exponent.clamp(-LARGEST_EXPONENT, LARGEST_EXPONENT)
}

/// What [`capped`] cuts off.
#[inline]
pub fn excess(exponent: f64) -> f64 {
    exponent.clamp(-LARGEST_SHIFT, LARGEST_SHIFT) - capped(exponent)
}
