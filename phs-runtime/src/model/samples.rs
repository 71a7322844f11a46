//! Measurements at uneven times.

use std::fmt;
use std::sync::Arc;

use super::Legend;

/// The most cells that a set of samples holds.
const MAX_CELLS: usize = 20_000_000;

/// Rows of a time and `N` measured values, for `squares` in `ocp!`.
///
/// The times may be uneven, unsorted or repeated, and a value may be missing. Clones share their
/// rows.
///
/// ```
/// # use phs_runtime as phs;
/// let lab = phs::Samples::new(&[2.0, 1.0], &[[0.4, 0.6], [0.6, f64::NAN]])?;
/// assert_eq!(lab.times(), [1.0, 2.0]);
/// assert_eq!(lab.values()[1], [0.4, 0.6]);
/// # Ok::<(), phs::Error>(())
/// ```
#[derive(Clone)]
pub struct Samples<const N: usize>(Result<Arc<Rows>, String>);

/// In order of time.
#[derive(Debug)]
pub struct Rows {
    pub(crate) times: Vec<f64>,
    /// By rows, with NaN for an empty one.
    pub(crate) cells: Vec<f64>,
    pub(crate) width: usize,
    /// Where they come from a file.
    pub(crate) legend: Option<Legend>,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum SamplesError {
    #[error("there are {times} times, but {rows} rows of values")]
    Count { times: usize, rows: usize },
    #[error("the samples have more than the limit of {MAX_CELLS} cells")]
    TooLarge,
    #[error("the time of row {} (index {index}) is {time}", index + 1)]
    Time { index: usize, time: f64 },
    #[error("row {} (index {index}) has an infinite value; a missing one is NaN", index + 1)]
    Value { index: usize },
    #[error("the samples have no value at all")]
    Empty,
}

impl<const N: usize> Samples<N> {
    pub(crate) fn sorted(
        times: &[f64],
        values: &[[f64; N]],
        legend: Option<Legend>,
    ) -> Result<Self, SamplesError> {
        let rows = Rows::sorted(times, values.as_flattened(), values.len(), legend)?;
        Ok(Self(Ok(Arc::new(rows))))
    }

    /// The time of each row, rising. There are none if the samples failed to load.
    pub fn times(&self) -> &[f64] {
        self.rows().map_or(&[], |rows| &rows.times)
    }

    /// The values of each row, in the order of [`Self::times`], with NaN for a missing one.
    pub fn values(&self) -> &[[f64; N]] {
        self.rows().map_or(&[], |rows| rows.cells.as_chunks().0)
    }

    /// Why the default of a `data` field failed to load. Solving the problem reports the same.
    pub fn error(&self) -> Option<&str> {
        self.0.as_ref().err().map(String::as_str)
    }

    #[doc(hidden)]
    pub fn rows(&self) -> Option<&Arc<Rows>> {
        self.0.as_ref().ok()
    }
}

impl Rows {
    fn sorted(
        times: &[f64],
        cells: &[f64],
        rows: usize,
        legend: Option<Legend>,
    ) -> Result<Self, SamplesError> {
        if times.len() != rows {
            return Err(SamplesError::Count { times: times.len(), rows });
        } else if rows + cells.len() > MAX_CELLS {
            return Err(SamplesError::TooLarge);
        } else if cells.iter().all(|cell| cell.is_nan()) {
            return Err(SamplesError::Empty);
        }
        let width = cells.len() / rows;
        if let Some(index) = times.iter().position(|time| !time.is_finite()) {
            return Err(SamplesError::Time { index, time: times[index] });
        } else if let Some(cell) = cells.iter().position(|cell| cell.is_infinite()) {
            return Err(SamplesError::Value { index: cell / width });
        }
        let mut order: Vec<usize> = (0..rows).collect();
        order.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
        Ok(Self {
            times: order.iter().map(|&row| times[row]).collect(),
            cells: order.iter().flat_map(|&row| &cells[row * width..][..width]).copied().collect(),
            width,
            legend,
        })
    }

    pub(crate) fn row(&self, index: usize) -> &[f64] {
        &self.cells[index * self.width..][..self.width]
    }

    /// The times and the values of a column, without its empty cells.
    pub(crate) fn column(&self, column: usize) -> (Vec<f64>, Vec<f64>) {
        let values = self.cells.iter().copied().skip(column).step_by(self.width);
        self.times.iter().copied().zip(values).filter(|(_, value)| !value.is_nan()).unzip()
    }
}

/// Empty cells are equal to each other.
impl<const N: usize> PartialEq for Samples<N> {
    fn eq(&self, other: &Self) -> bool {
        let mut cells = self.values().as_flattened().iter().zip(other.values().as_flattened());
        (self.error(), self.times()) == (other.error(), other.times())
            && cells.all(|(a, b)| a == b || (a.is_nan() && b.is_nan()))
    }
}

impl<const N: usize> fmt::Debug for Samples<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut samples = f.debug_struct("Samples");
        match &self.0 {
            Ok(rows) => samples.field("rows", &rows.times.len()).finish_non_exhaustive(),
            Err(error) => samples.field("error", error).finish(),
        }
    }
}

/// What the default of samples in `ocp!` may be.
#[diagnostic::on_unimplemented(
    message = "expected `Samples<{N}>` or a `Result` of them, not `{Self}`"
)]
pub trait IntoSamples<const N: usize> {
    /// The samples, which keep any error for the solve to report.
    fn into_samples(self) -> Samples<N>;
}

impl<const N: usize> IntoSamples<N> for Samples<N> {
    fn into_samples(self) -> Self {
        self
    }
}

impl<const N: usize, E: fmt::Display> IntoSamples<N> for Result<Samples<N>, E> {
    fn into_samples(self) -> Samples<N> {
        self.unwrap_or_else(|error| Samples(Err(error.to_string())))
    }
}
