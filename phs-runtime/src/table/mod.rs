//! Measured values on a grid, as a smooth function.

mod csv;
mod spline;

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use crate::error::Error;
use crate::files::Sheet;
use crate::generated::local::Local;
use spline::Spline;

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
pub struct Table<const N: usize>(Arc<Result<Spline<N>, String>>);

impl<const N: usize> Table<N> {
    /// A table from its axes and its values, in which the last axis runs fastest. For nested
    /// arrays, pass `values.as_flattened()`.
    ///
    /// # Errors
    /// If an axis has fewer than two values or does not increase, a number is not finite, or the
    /// count of values is not that of the grid's points.
    pub fn new(axes: [&[f64]; N], values: &[f64]) -> Result<Self, Error> {
        let points = check_axes(axes)?;
        if values.len() != points {
            let count = values.len();
            return Err(Error::input(format!(
                "the grid has {points} points, but there are {count} values"
            )));
        }
        if let Some(index) = values.iter().position(|value| !value.is_finite()) {
            let (value, point) = (values[index], grid_point(axes, index));
            return Err(Error::input(format!("value {index}, at {point:?}, is {value}")));
        }
        let spline = Spline::new(axes, values).ok_or_else(|| {
            Error::input("the spline overflows: the values change too fast for the grid's spacing")
        })?;
        Ok(Self(Arc::new(Ok(spline))))
    }

    /// Samples a function at each point of a grid.
    ///
    /// # Errors
    /// As for [`Table::new`].
    pub fn from_fn(
        axes: [&[f64]; N],
        function: impl FnMut([f64; N]) -> f64,
    ) -> Result<Self, Error> {
        let points = (0..check_axes(axes)?).map(|index| grid_point(axes, index));
        Self::new(axes, &points.map(function).collect::<Vec<_>>())
    }

    /// Reads a CSV file with a row per grid point: a column for each axis, in the order of the
    /// table's arguments, and then the value. The rows are sorted, with any axis running fastest.
    ///
    /// A table of two axes may instead be laid out as a grid, with the first axis down the first
    /// column, the second along the first row, and a corner that is empty or holds a word.
    ///
    /// # Errors
    /// If the file cannot be read, or its grid is unsorted, repeats a point or lacks one. The
    /// message names the line.
    pub fn from_csv(path: impl AsRef<Path>) -> Result<Self, Error> {
        csv::by_position(&Sheet::read(path.as_ref())?)
    }

    /// Reads the named columns of a CSV file that has a row per grid point, and ignores the rest.
    ///
    /// # Errors
    /// As for [`Table::from_csv`], and if the header lacks one of the names.
    pub fn from_csv_columns(
        path: impl AsRef<Path>,
        axes: [&str; N],
        value: &str,
    ) -> Result<Self, Error> {
        csv::by_name(&Sheet::read(path.as_ref())?, axes, value)
    }

    /// The value at a point; NaN if the table failed to load.
    pub fn value(&self, point: [f64; N]) -> f64 {
        (*self.0).as_ref().map_or(f64::NAN, |spline| spline.value(point))
    }

    /// Why the default of a `data` field failed to load. Solving the problem reports the same.
    pub fn error(&self) -> Option<&str> {
        (*self.0).as_ref().err().map(String::as_str)
    }

    #[doc(hidden)]
    pub fn local(&self, point: [f64; N]) -> Local<N> {
        let broken =
            Local { value: f64::NAN, gradient: [f64::NAN; N], hessian: [[f64::NAN; N]; N] };
        (*self.0).as_ref().map_or(broken, |spline| spline.local(point))
    }
}

impl<const N: usize> fmt::Debug for Table<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut table = f.debug_struct("Table");
        match &*self.0 {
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
        self.unwrap_or_else(|error| Table(Arc::new(Err(error.to_string()))))
    }
}

/// Returns the number of grid points.
fn check_axes<const N: usize>(axes: [&[f64]; N]) -> Result<usize, Error> {
    const { assert!(1 <= N && N <= 3, "a table has 1, 2 or 3 axes") };
    for (index, axis) in axes.iter().enumerate() {
        let name = if N == 1 {
            "the axis"
        } else {
            ["the first axis", "the second axis", "the third axis"][index]
        };
        if axis.len() < 2 {
            return Err(Error::input(format!(
                "{name} needs at least two values, and has {}",
                axis.len()
            )));
        }
        if let Some((row, why)) = axis_fault(axis) {
            return Err(Error::input(format!("row {} (index {row}) of {name}: {why}", row + 1)));
        }
    }
    let points = axes.iter().fold(1, |points: usize, axis| points.saturating_mul(axis.len()));
    if points > MAX_VALUES {
        return Err(Error::input(format!(
            "the grid has more than the limit of {MAX_VALUES} points"
        )));
    }
    Ok(points)
}

/// The index of the first value that an axis may not hold, and why.
fn axis_fault(axis: &[f64]) -> Option<(usize, String)> {
    axis.iter().enumerate().find_map(|(index, &value)| {
        let why = match axis[..index].last() {
            _ if !value.is_finite() => format!("{value} is not finite"),
            Some(&before) if value == before => format!("{value} is repeated"),
            Some(&before) if value < before => {
                format!("{value} comes after {before}, but an axis must be sorted upwards")
            }
            _ => return None,
        };
        Some((index, why))
    })
}

/// The point at a flat index, with the last axis running fastest.
fn grid_point<const N: usize>(axes: [&[f64]; N], mut index: usize) -> [f64; N] {
    let mut point = [0.0; N];
    for (coordinate, axis) in point.iter_mut().zip(axes).rev() {
        *coordinate = axis[index % axis.len()];
        index /= axis.len();
    }
    point
}
