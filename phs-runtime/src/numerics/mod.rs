//! Quadrature, splines, integrators and the factorisation. None of it knows of optimal control.

pub(crate) mod lanes;
pub(crate) mod ldl;
pub(crate) mod lgr;
pub(crate) mod ode;
pub(crate) mod small;
pub(crate) mod spline;

/// The bounds of what has none.
pub(crate) const UNBOUNDED: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];
