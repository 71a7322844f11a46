//! How a phase is divided into intervals.

use crate::numerics::lgr::MAX_ORDER;

/// The most intervals that a mesh may have.
const MAX_INTERVALS: usize = 1_000_000;
/// The knots of narrower intervals, as shares of the phase, would soon round to one another.
const NARROWEST_HALVED: f64 = 1e-13;

/// The intervals of one phase, and the number of collocation points in each.
#[derive(Clone, Debug, PartialEq)]
pub struct Mesh {
    pub(crate) knots: Vec<f64>,
    pub(crate) orders: Vec<usize>,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum MeshError {
    #[error("a mesh takes from 1 interval up to the limit of {MAX_INTERVALS}, not {0}")]
    Intervals(usize),
    #[error("a mesh of {intervals} intervals needs {} knots, not {knots}", intervals + 1)]
    Knots { intervals: usize, knots: usize },
    #[error("the knots of a mesh must rise from 0 to 1")]
    Unsorted,
    #[error("an interval takes 2 to {MAX_ORDER} points, not {0}")]
    Order(usize),
}

impl Mesh {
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

    pub(crate) fn nearest_knot(&self, fraction: f64) -> usize {
        let k = self.interval_at(fraction);
        if fraction - self.knots[k] < self.knots[k + 1] - fraction { k } else { k + 1 }
    }

    /// Whether an interval is wide enough to be halved.
    pub(crate) fn can_halve(&self, interval: usize) -> bool {
        self.width(interval) > NARROWEST_HALVED
    }

    pub(crate) fn check(&self) -> Result<(), MeshError> {
        let (knots, intervals) = (&self.knots, self.intervals());
        check_intervals(intervals)?;
        if knots.len() != intervals + 1 {
            return Err(MeshError::Knots { intervals, knots: knots.len() });
        }
        if knots[0] != 0.0 || knots[intervals] != 1.0 || !knots.is_sorted_by(|a, b| a < b) {
            return Err(MeshError::Unsorted);
        }
        let wrong = self.orders.iter().find(|order| !(2..=MAX_ORDER).contains(order));
        wrong.map_or(Ok(()), |&order| Err(MeshError::Order(order)))
    }
}

pub(crate) fn check_intervals(intervals: usize) -> Result<(), MeshError> {
    (1..=MAX_INTERVALS).contains(&intervals).then_some(()).ok_or(MeshError::Intervals(intervals))
}
