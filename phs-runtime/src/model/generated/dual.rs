//! The number with which a user's function is differentiated.

use std::array::from_fn;
use std::cmp::Ordering;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use super::gate;
use super::local::Local;
use crate::model::real::{Real, Sealed};

/// A value with its first and second derivatives in `N` variables.
///
/// A constant holds no derivatives at all, so an infinite slope cannot turn its zeros into NaN.
#[derive(Clone, Copy, Debug)]
pub struct Dual<const N: usize> {
    value: f64,
    derivatives: Option<Derivatives<N>>,
}

type Derivatives<const N: usize> = ([f64; N], [[f64; N]; N]);

impl<const N: usize> Dual<N> {
    #[inline]
    pub fn constant(value: f64) -> Self {
        Self { value, derivatives: None }
    }

    #[inline]
    pub fn variable(value: f64, index: usize) -> Self {
        Self { value, derivatives: Some((from_fn(|i| f64::from(i == index)), [[0.0; N]; N])) }
    }

    #[inline]
    pub fn local(self) -> Local<N> {
        let (gradient, hessian) = self.derivatives.unwrap_or(([0.0; N], [[0.0; N]; N]));
        Local { value: self.value, gradient, hessian }
    }

    /// The chain rule for a function of one argument.
    #[inline]
    fn chain(self, value: f64, slope: f64, curvature: f64) -> Self {
        let derivatives = self.derivatives.map(|(g, h)| {
            let second = |i: usize, j: usize| gate(h[i][j], slope) + g[i] * g[j] * curvature;
            (g.map(|first| first * slope), from_fn(|i| from_fn(|j| second(i, j))))
        });
        Self { value, derivatives }
    }

    /// The same for a function of two.
    #[inline]
    fn chain_with(self, other: Self, Local { value, gradient, hessian }: Local<2>) -> Self {
        let own = self.chain(value, gradient[0], hessian[0][0]);
        let theirs = other.chain(value, gradient[1], hessian[1][1]);
        let (a, b) = match (self.derivatives, other.derivatives) {
            (Some((a, _)), Some((b, _))) => (a, b),
            (None, _) => return theirs,
            (_, None) => return own,
        };
        let (own, theirs) = (own.local(), theirs.local());
        let second = |i: usize, j: usize| {
            own.hessian[i][j] + theirs.hessian[i][j] + (a[i] * b[j] + b[i] * a[j]) * hessian[1][0]
        };
        let first = from_fn(|i| own.gradient[i] + theirs.gradient[i]);
        Self { value, derivatives: Some((first, from_fn(|i| from_fn(|j| second(i, j))))) }
    }
}

impl<const N: usize> Sealed for Dual<N> {
    #[inline]
    fn of_one(self, _: impl FnOnce(f64) -> f64, local: impl FnOnce(f64) -> Local<1>) -> Self {
        let Local { value, gradient: [slope], hessian: [[curvature]] } = local(self.value);
        self.chain(value, slope, curvature)
    }

    fn of_two(self, other: Self, _: fn(f64, f64) -> f64, local: fn(f64, f64) -> Local<2>) -> Self {
        self.chain_with(other, local(self.value, other.value))
    }
}

impl<const N: usize> Real for Dual<N> {
    #[inline]
    fn value(self) -> f64 {
        self.value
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
        self.chain(-self.value, -1.0, 0.0)
    }
}

#[inline]
fn add(a: f64, b: f64) -> Local<2> {
    Local { value: a + b, gradient: [1.0, 1.0], hessian: [[0.0; 2]; 2] }
}

#[inline]
fn sub(a: f64, b: f64) -> Local<2> {
    Local { value: a - b, gradient: [1.0, -1.0], hessian: [[0.0; 2]; 2] }
}

#[inline]
fn mul(a: f64, b: f64) -> Local<2> {
    Local { value: a * b, gradient: [b, a], hessian: [[0.0, 1.0], [1.0, 0.0]] }
}

#[inline]
fn div(a: f64, b: f64) -> Local<2> {
    let (value, by_a) = (a / b, b.recip());
    let (by_b, mixed) = (-value * by_a, -by_a * by_a);
    Local { value, gradient: [by_a, by_b], hessian: [[0.0, mixed], [mixed, -2.0 * by_b * by_a]] }
}

macro_rules! arithmetic {
    ($($operator:ident $method:ident $assigning:ident $assign:ident,)*) => {$(
        impl<const N: usize> $operator for Dual<N> {
            type Output = Self;

            #[inline]
            fn $method(self, other: Self) -> Self {
                self.chain_with(other, $method(self.value, other.value))
            }
        }

        impl<const N: usize> $operator<f64> for Dual<N> {
            type Output = Self;

            #[inline]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::constant(other))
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
        self.value == other.value()
    }
}

impl<const N: usize, T: Real> PartialOrd<T> for Dual<N> {
    #[inline]
    fn partial_cmp(&self, other: &T) -> Option<Ordering> {
        self.value.partial_cmp(&other.value())
    }
}
