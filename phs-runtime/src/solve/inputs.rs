//! The constructors of a solve's inputs. They are here because they return the public error.

use crate::model::{Samples, Table, grid_point, grid_points};
use crate::solution::Error;
use crate::trajectory::{Mesh, check_intervals};

impl Mesh {
    /// A mesh from its knots, as fractions of the phase that rise from 0 to 1, and the number of
    /// points (2 to 64) in each interval between them.
    pub fn new(knots: Vec<f64>, orders: Vec<usize>) -> Result<Self, Error> {
        let mesh = Self { knots, orders };
        mesh.check()?;
        Ok(mesh)
    }

    /// Equal intervals with `points` collocation points in each.
    pub fn uniform(intervals: usize, points: usize) -> Result<Self, Error> {
        check_intervals(intervals)?;
        let knots = (0..=intervals).map(|k| k as f64 / intervals as f64).collect();
        Self::new(knots, vec![points; intervals])
    }
}

impl<const N: usize> Samples<N> {
    /// Samples from the time of each row and its values, in any order. A missing value is NaN.
    ///
    /// # Errors
    /// If the two differ in length, a time is not finite, a value is infinite, or all are missing.
    pub fn new(times: &[f64], values: &[[f64; N]]) -> Result<Self, Error> {
        Ok(Self::sorted(times, values, None)?)
    }
}

impl<const N: usize> Table<N> {
    /// A table from its axes and its values, in which the last axis runs fastest. For nested
    /// arrays, pass `values.as_flattened()`.
    ///
    /// # Errors
    /// If an axis has fewer than two values or does not increase, a number is not finite, or the
    /// count of values is not that of the grid's points.
    pub fn new(axes: [&[f64]; N], values: &[f64]) -> Result<Self, Error> {
        Ok(Self::fitted(axes, values)?)
    }

    /// Samples a function at each point of a grid.
    ///
    /// # Errors
    /// As for [`Table::new`].
    pub fn from_fn(
        axes: [&[f64]; N],
        function: impl FnMut([f64; N]) -> f64,
    ) -> Result<Self, Error> {
        let points = (0..grid_points(axes)?).map(|index| grid_point(axes, index));
        Self::new(axes, &points.map(function).collect::<Vec<_>>())
    }
}
