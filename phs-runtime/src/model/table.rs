//! Measured values on a grid, as a smooth function.

use std::fmt;
use std::sync::Arc;

use super::generated::local::Local;
use super::lookups::{Probe, Remarks};
use crate::numerics::spline::Spline;

/// The most values that a table holds.
const MAX_VALUES: usize = 10_000_000;

/// Values on a grid of 1, 2 or 3 axes, which `ocp!` calls as a function.
///
/// The grid may be uneven. Between its points, a cubic spline with not-a-knot ends gives two
/// continuous derivatives, and reproduces any cubic. Outside, the curvature fades to zero over the
/// width of the outermost cell and the table goes on in a straight line, so it stays as smooth.
/// Clones share their values.
///
/// ```
/// # use phs_runtime as phs;
/// let square = phs::Table::new([&[0.0, 1.0, 3.0]], &[0.0, 1.0, 9.0])?;
/// assert!((square.value([2.0]) - 4.0).abs() < 1e-12);
/// # Ok::<(), phs::Error>(())
/// ```
#[derive(Clone, PartialEq)]
pub struct Table<const N: usize> {
    spline: Arc<Result<Spline<N>, String>>,
    pub(crate) remarks: Remarks,
}

impl<const N: usize> Table<N> {
    /// The spline through values on a grid, if they make one.
    pub(crate) fn fitted(axes: [&[f64]; N], values: &[f64]) -> Result<Self, TableError> {
        let points = grid_points(axes)?;
        if values.len() != points {
            return Err(TableError::Count { points, values: values.len() });
        }
        if let Some(index) = values.iter().position(|value| !value.is_finite()) {
            let point = grid_point(axes, index).to_vec();
            return Err(TableError::Value { index, point, value: values[index] });
        }
        Ok(Self::of(Ok(Spline::new(axes, values).ok_or(TableError::Overflow)?)))
    }

    fn of(spline: Result<Spline<N>, String>) -> Self {
        Self { spline: Arc::new(spline), remarks: Remarks::default() }
    }

    pub(crate) fn attach_probe(&mut self) -> Option<Arc<Probe>> {
        let grid = (*self.spline).as_ref().ok()?.ends().to_vec();
        self.remarks.probe = Some(Arc::new(Probe::new(self.remarks.legend.clone(), grid)));
        self.remarks.probe.clone()
    }

    /// The value at a point; NaN if the table failed to load.
    pub fn value(&self, point: [f64; N]) -> f64 {
        let value = (*self.spline).as_ref().map_or(f64::NAN, |spline| spline.value(point));
        self.remarks.probe.as_ref().map_or(value, |probe| probe.see(&point, value))
    }

    pub(super) fn spline(&self) -> Option<&Spline<N>> {
        (*self.spline).as_ref().ok()
    }

    /// Why the default of a `data` field failed to load. Solving the problem reports the same.
    pub fn error(&self) -> Option<&str> {
        (*self.spline).as_ref().err().map(String::as_str)
    }

    #[doc(hidden)]
    pub fn local(&self, point: [f64; N]) -> Local<N> {
        let broken =
            Local { value: f64::NAN, gradient: [f64::NAN; N], hessian: [[f64::NAN; N]; N] };
        (*self.spline).as_ref().map_or(broken, |spline| {
            let (value, gradient, hessian) = spline.derivatives(point);
            Local { value, gradient, hessian }
        })
    }
}

impl<const N: usize> fmt::Debug for Table<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut table = f.debug_struct("Table");
        match &*self.spline {
            Ok(spline) => table.field("points", &spline.lengths()).finish_non_exhaustive(),
            Err(error) => table.field("error", error).finish(),
        }
    }
}

/// What the default of a table in `ocp!` may be.
#[diagnostic::on_unimplemented(
    message = "expected a `Table<{N}>` or a `Result` of one, not `{Self}`"
)]
pub trait IntoTable<const N: usize> {
    /// The table, which keeps any error for the solve to report.
    fn into_table(self) -> Table<N>;
}

impl<const N: usize> IntoTable<N> for Table<N> {
    fn into_table(self) -> Self {
        self
    }
}

impl<const N: usize, E: fmt::Display> IntoTable<N> for Result<Table<N>, E> {
    fn into_table(self) -> Table<N> {
        self.unwrap_or_else(|error| Table::of(Err(error.to_string())))
    }
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum TableError {
    #[error("{axis} needs at least two values, and has {length}")]
    ShortAxis { axis: &'static str, length: usize },
    #[error("row {} (index {index}) of {axis}: {fault}", index + 1)]
    Axis { axis: &'static str, index: usize, fault: AxisFault },
    #[error("the grid has more than the limit of {MAX_VALUES} points")]
    TooLarge,
    #[error("the grid has {points} points, but there are {values} values")]
    Count { points: usize, values: usize },
    #[error("value {index}, at {point:?}, is {value}")]
    Value { index: usize, point: Vec<f64>, value: f64 },
    #[error("the spline overflows: the values change too fast for the grid's spacing")]
    Overflow,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum AxisFault {
    #[error("{0} is not finite")]
    NotFinite(f64),
    #[error("{0} is repeated")]
    Repeated(f64),
    #[error("{value} comes after {before}, but an axis must be sorted upwards")]
    Unsorted { value: f64, before: f64 },
}

/// The number of points of a grid, if its axes are sound.
pub(crate) fn grid_points<const N: usize>(axes: [&[f64]; N]) -> Result<usize, TableError> {
    const { assert!(1 <= N && N <= 3, "a table has 1, 2 or 3 axes") };
    let names = if N == 1 {
        ["the axis"; 3]
    } else {
        ["the first axis", "the second axis", "the third axis"]
    };
    for (values, axis) in axes.iter().zip(names) {
        if values.len() < 2 {
            return Err(TableError::ShortAxis { axis, length: values.len() });
        }
        if let Some((index, fault)) = axis_fault(values) {
            return Err(TableError::Axis { axis, index, fault });
        }
    }
    let points = axes.iter().fold(1, |points: usize, axis| points.saturating_mul(axis.len()));
    if points > MAX_VALUES { Err(TableError::TooLarge) } else { Ok(points) }
}

/// The index of the first value that an axis may not hold, and why.
fn axis_fault(axis: &[f64]) -> Option<(usize, AxisFault)> {
    axis.iter().enumerate().find_map(|(index, &value)| {
        let fault = match axis[..index].last() {
            _ if !value.is_finite() => AxisFault::NotFinite(value),
            Some(&before) if value == before => AxisFault::Repeated(value),
            Some(&before) if value < before => AxisFault::Unsorted { value, before },
            _ => return None,
        };
        Some((index, fault))
    })
}

/// The point at a flat index, with the last axis running fastest.
pub(crate) fn grid_point<const N: usize>(axes: [&[f64]; N], mut index: usize) -> [f64; N] {
    let mut point = [0.0; N];
    for (coordinate, axis) in point.iter_mut().zip(axes).rev() {
        *coordinate = axis[index % axis.len()];
        index /= axis.len();
    }
    point
}
