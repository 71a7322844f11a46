//! The number with which a user's function is differentiated.

use std::cmp::Ordering;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use nalgebra::{Const, U1};
use num_dual::Dual2SVec64;

use super::local::Local;
use crate::model::real::{Real, Sealed};

/// A value with its first and second derivatives in `N` variables.
///
/// A constant holds no derivatives at all, so an infinite slope cannot turn its zeros into NaN.
#[derive(Clone, Copy, Debug)]
pub struct Dual<const N: usize>(Dual2SVec64<N>);

impl<const N: usize> Dual<N> {
    #[inline]
    pub fn constant(value: f64) -> Self {
        Self(Dual2SVec64::from_re(value))
    }

    #[inline]
    pub fn variable(value: f64, index: usize) -> Self {
        Self(Dual2SVec64::from_re(value).derivative(index))
    }

    #[inline]
    pub fn local(self) -> Local<N> {
        let gradient = self.0.v1.unwrap_generic(U1, Const).data.0.map(|[slope]| slope);
        Local { value: self.0.re, gradient, hessian: self.0.v2.unwrap_generic(Const, Const).data.0 }
    }

    /// The chain rule for a function of one argument.
    fn chain(self, value: f64, slope: f64, curvature: f64) -> Self {
        let Dual2SVec64 { v1, v2, .. } = self.0;
        Self(Dual2SVec64::new(value, v1 * slope, v2 * slope + v1.tr_mul(&v1) * curvature))
    }
}

impl<const N: usize> Sealed for Dual<N> {
    #[inline]
    fn of_one(self, _: impl FnOnce(f64) -> f64, local: impl FnOnce(f64) -> Local<1>) -> Self {
        let Local { value, gradient: [slope], hessian: [[curvature]] } = local(self.0.re);
        self.chain(value, slope, curvature)
    }

    fn of_two(self, other: Self, _: fn(f64, f64) -> f64, local: fn(f64, f64) -> Local<2>) -> Self {
        let Local { value, gradient, hessian } = local(self.0.re, other.0.re);
        let mut sum = self.chain(value, gradient[0], hessian[0][0])
            + other.chain(0.0, gradient[1], hessian[1][1]);
        let (a, b) = (self.0.v1, other.0.v1);
        sum.0.v2 += (a.tr_mul(&b) + b.tr_mul(&a)) * hessian[1][0];
        sum
    }
}

impl<const N: usize> Real for Dual<N> {
    #[inline]
    fn value(self) -> f64 {
        self.0.re
    }
}

impl<const N: usize> From<f64> for Dual<N> {
    #[inline]
    fn from(value: f64) -> Self {
        Self::constant(value)
    }
}

impl<const N: usize> Neg for Dual<N> {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

macro_rules! arithmetic {
    ($($operator:ident $method:ident $assigning:ident $assign:ident,)*) => {$(
        impl<const N: usize> $operator for Dual<N> {
            type Output = Self;

            #[inline]
            fn $method(self, other: Self) -> Self {
                // num-dual divides by a reciprocal, and a branch must see the value that `f64` does.
                let mut result = self.0.$method(other.0);
                result.re = self.0.re.$method(other.0.re);
                Self(result)
            }
        }

        impl<const N: usize> $operator<f64> for Dual<N> {
            type Output = Self;

            #[inline]
            fn $method(self, other: f64) -> Self {
                Self(self.0.$method(other))
            }
        }

        impl<const N: usize> $operator<Dual<N>> for f64 {
            type Output = Dual<N>;

            #[inline]
            fn $method(self, other: Dual<N>) -> Dual<N> {
                Dual::constant(self).$method(other)
            }
        }

        impl<const N: usize, T> $assigning<T> for Dual<N>
        where
            Self: $operator<T, Output = Self>,
        {
            #[inline]
            fn $assign(&mut self, other: T) {
                *self = (*self).$method(other);
            }
        }
    )*};
}
arithmetic! {
    Add add AddAssign add_assign,
    Sub sub SubAssign sub_assign,
    Mul mul MulAssign mul_assign,
    Div div DivAssign div_assign,
}

impl<const N: usize> Sum for Dual<N> {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::constant(0.0), Add::add)
    }
}

impl<const N: usize, T: Real> PartialEq<T> for Dual<N> {
    #[inline]
    fn eq(&self, other: &T) -> bool {
        self.0.re == other.value()
    }
}

impl<const N: usize, T: Real> PartialOrd<T> for Dual<N> {
    #[inline]
    fn partial_cmp(&self, other: &T) -> Option<Ordering> {
        self.0.re.partial_cmp(&other.value())
    }
}
