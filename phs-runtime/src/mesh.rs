//! How a phase is divided into intervals.

use crate::error::Error;
use crate::lgr::MAX_ORDER;

/// The most intervals that a mesh may have.
pub(crate) const MAX_INTERVALS: usize = 1_000_000;

/// The intervals of one phase, and the number of collocation points in each.
#[derive(Clone, Debug, PartialEq)]
pub struct Mesh {
    pub(crate) knots: Vec<f64>,
    pub(crate) orders: Vec<usize>,
}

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

    /// The ends of the intervals, as fractions of the phase.
    pub fn knots(&self) -> &[f64] {
        &self.knots
    }

    /// The number of collocation points in each interval.
    pub fn orders(&self) -> &[usize] {
        &self.orders
    }

    /// The number of intervals.
    pub fn intervals(&self) -> usize {
        self.orders.len()
    }

    /// The number of collocation points.
    pub fn points(&self) -> usize {
        self.orders.iter().sum()
    }

    /// A mesh with no intervals yet, to be extended up to 1 by [`Mesh::push`].
    pub(crate) fn empty() -> Self {
        Self { knots: vec![0.0], orders: Vec::new() }
    }

    /// Extends the mesh up to `end` by `pieces` equal intervals.
    pub(crate) fn push(&mut self, end: f64, pieces: usize, order: usize) {
        let start = self.knots[self.orders.len()];
        self.knots.extend((1..pieces).map(|q| start + (end - start) * q as f64 / pieces as f64));
        self.knots.push(end);
        self.orders.resize(self.orders.len() + pieces, order);
    }

    pub(crate) fn width(&self, interval: usize) -> f64 {
        self.knots[interval + 1] - self.knots[interval]
    }

    /// The interval that holds a fraction of the phase; at a knot, the one after it.
    pub(crate) fn interval_at(&self, fraction: f64) -> usize {
        self.knots[1..self.intervals()].partition_point(|&knot| knot <= fraction)
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        let (knots, intervals) = (&self.knots, self.intervals());
        check_intervals(intervals)?;
        if knots.len() != intervals + 1 {
            let found = knots.len();
            return Err(Error::input(format!(
                "a mesh of {intervals} intervals needs {} knots, not {found}",
                intervals + 1
            )));
        }
        if knots[0] != 0.0 || knots[intervals] != 1.0 || !knots.is_sorted_by(|a, b| a < b) {
            return Err(Error::input("the knots of a mesh must rise from 0 to 1"));
        }
        match self.orders.iter().find(|order| !(2..=MAX_ORDER).contains(order)) {
            Some(order) => {
                Err(Error::input(format!("an interval takes 2 to {MAX_ORDER} points, not {order}")))
            }
            None => Ok(()),
        }
    }
}

pub(crate) fn check_intervals(intervals: usize) -> Result<(), Error> {
    if (1..=MAX_INTERVALS).contains(&intervals) {
        return Ok(());
    }
    Err(Error::input(format!(
        "a mesh takes from 1 interval up to the limit of {MAX_INTERVALS}, not {intervals}"
    )))
}
