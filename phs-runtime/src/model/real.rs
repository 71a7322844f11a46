//! The numbers that a user's own function is generic over.

use std::fmt::Debug;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use crate::model::generated::local::{self, Local};

/// Applies a function, given both its plain form and the one with derivatives.
pub trait Sealed: Sized {
    #[doc(hidden)]
    fn of_one(self, plain: impl FnOnce(f64) -> f64, local: impl FnOnce(f64) -> Local<1>) -> Self;
    #[doc(hidden)]
    fn of_two(
        self,
        other: Self,
        plain: fn(f64, f64) -> f64,
        local: fn(f64, f64) -> Local<2>,
    ) -> Self;
}

/// The four operations with `Right` on the right, giving `Result`.
pub trait Arithmetic<Right, Result>:
    Add<Right, Output = Result>
    + Sub<Right, Output = Result>
    + Mul<Right, Output = Result>
    + Div<Right, Output = Result>
{
}

impl<Left, Right, Result> Arithmetic<Right, Result> for Left where
    Left: Add<Right, Output = Result>
        + Sub<Right, Output = Result>
        + Mul<Right, Output = Result>
        + Div<Right, Output = Result>
{
}

/// The four operations in place.
pub trait InPlace<Right>:
    AddAssign<Right> + SubAssign<Right> + MulAssign<Right> + DivAssign<Right>
{
}

impl<Left, Right> InPlace<Right> for Left where
    Left: AddAssign<Right> + SubAssign<Right> + MulAssign<Right> + DivAssign<Right>
{
}

/// Lets a supertrait state a bound on `f64`. A `where` clause would have to be repeated on each of
/// the user's functions for `0.5 * x` to compile.
pub trait Implies<T>: Names<T, Named = T> {}

impl<T, U> Implies<T> for U {}

/// Gives `T` a name that [`Implies`] can put a bound on.
pub trait Names<T> {
    #[doc(hidden)]
    type Named;
}

impl<T, U> Names<T> for U {
    type Named = T;
}

macro_rules! functions_of_one {
    ($($(#[$doc:meta])* $name:ident,)*) => {$(
        $(#[$doc])*
        #[inline]
        #[must_use]
        fn $name(self) -> Self {
            self.of_one(f64::$name, local::$name)
        }
    )*};
}

/// A real number that may carry derivatives: `f64`, or a dual number.
///
/// A Rust function that is generic over it can be called from `ocp!`, which then differentiates
/// it exactly. It mixes with `f64` on either side of `+ - * /`, and on the right of a comparison;
/// `D::from(1.0)` makes a constant. The trait is sealed.
///
/// ```
/// # use phs_runtime as phs;
/// fn drag<D: phs::Real>(h: D, v: D) -> D {
///     0.5 * v * v * (-h / 7.2).exp()
/// }
/// assert_eq!(drag(0.0, 2.0), 2.0);
/// ```
pub trait Real:
    Sealed
    + Copy
    + Debug
    + Send
    + Sync
    + 'static
    + From<f64>
    + PartialOrd
    + PartialOrd<f64>
    + Sum
    + Neg<Output = Self>
    + Arithmetic<Self, Self>
    + Arithmetic<f64, Self>
    + InPlace<Self>
    + InPlace<f64>
    + Implies<
        f64,
        Named: Add<Self, Output = Self>
                   + Sub<Self, Output = Self>
                   + Mul<Self, Output = Self>
                   + Div<Self, Output = Self>
                   + Add<f64, Output = f64>
                   + Sub<f64, Output = f64>
                   + Mul<f64, Output = f64>
                   + Div<f64, Output = f64>,
    >
{
    /// The plain value. What is computed from it has no derivatives, so use it only to choose
    /// between branches.
    fn value(self) -> f64;

    functions_of_one! {
        /// The sine of an angle in radians.
        sin,
        /// The cosine of an angle in radians.
        cos,
        /// The tangent of an angle in radians.
        tan,
        /// The inverse sine.
        asin,
        /// The inverse cosine.
        acos,
        /// The inverse tangent.
        atan,
        /// The hyperbolic sine.
        sinh,
        /// The hyperbolic cosine.
        cosh,
        /// The hyperbolic tangent.
        tanh,
        /// The exponential.
        exp,
        /// The natural logarithm.
        ln,
        /// The logarithm to base 10.
        log10,
        /// The square root.
        sqrt,
        /// The absolute value, whose slope at zero is 1.
        abs,
    }

    /// The angle of the point `(x, self)`.
    #[must_use]
    fn atan2(self, x: impl Into<Self>) -> Self {
        self.of_two(x.into(), f64::atan2, local::atan2)
    }

    /// A whole power.
    #[inline]
    #[must_use]
    fn powi(self, exponent: i32) -> Self {
        match exponent {
            2 => self * self,
            3 => self * self * self,
            _ => {
                self.of_one(|x| x.powf(exponent.into()), |x| local::fixed_power(x, exponent.into()))
            }
        }
    }

    /// A real power.
    #[must_use]
    fn powf(self, exponent: impl Into<Self>) -> Self {
        self.of_two(exponent.into(), f64::powf, local::power)
    }

    /// The lesser of two numbers; `other` at a tie. A number beats NaN.
    #[inline]
    #[must_use]
    fn min(self, other: impl Into<Self>) -> Self {
        let other: Self = other.into();
        if self < other || other.value().is_nan() { self } else { other }
    }

    /// The greater of two numbers; `other` at a tie. A number beats NaN.
    #[inline]
    #[must_use]
    fn max(self, other: impl Into<Self>) -> Self {
        let other: Self = other.into();
        if self > other || other.value().is_nan() { self } else { other }
    }

    /// An angle in degrees, in radians.
    #[inline]
    #[must_use]
    fn radians(self) -> Self {
        self * 1_f64.to_radians()
    }
}

impl Sealed for f64 {
    #[inline]
    fn of_one(self, plain: impl FnOnce(f64) -> f64, _: impl FnOnce(f64) -> Local<1>) -> Self {
        plain(self)
    }

    #[inline]
    fn of_two(self, other: Self, plain: fn(f64, f64) -> f64, _: fn(f64, f64) -> Local<2>) -> Self {
        plain(self, other)
    }
}

impl Real for f64 {
    #[inline]
    fn value(self) -> f64 {
        self
    }
}
