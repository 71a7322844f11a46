//! Controls of low degree.
//!
//! Over a span, a control is one polynomial with fewer terms than any of its intervals has points.
//! The collocation then sees all that the control does, so it cannot profit by ringing. The
//! polynomial is in Bernstein's form, and the control's bounds are put on its coefficients, so they
//! hold everywhere. Refining the mesh under a span gives the control no new freedom.

use std::ops::Range;

use crate::numerics::small::solve_definite;
use crate::trajectory::{Grid, Place, Trajectory};

/// Past this, bounds on the coefficients are much tighter than bounds on the control.
pub(crate) const MAX_TERMS: usize = 8;
/// An interval has this many more points than a control of its own has terms. The quadrature
/// cannot see what the highest two would do to the states.
pub(crate) const SPARE_POINTS: usize = 2;

/// A control this near a bound, as a share of its range, is on it.
pub(crate) const ON_BOUND: f64 = 1e-3;

/// A run of intervals over which a control is one polynomial.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Span {
    pub intervals: Range<usize>,
    pub terms: usize,
}

/// The spans of each control of a phase, in order. Outside them it has a value per point.
pub(crate) type Spans = Vec<Vec<Span>>;

/// The index of the span that holds an interval.
pub(crate) fn span_at(spans: &[Span], interval: usize) -> Option<usize> {
    let index = spans.partition_point(|span| span.intervals.end <= interval);
    spans.get(index).filter(|span| span.intervals.start <= interval).map(|_| index)
}

impl Span {
    /// The most terms that suit an interval of `order` points.
    pub fn terms_for(order: usize) -> usize {
        order.saturating_sub(SPARE_POINTS).clamp(1, MAX_TERMS)
    }

    /// The fewest points that each of its intervals should have.
    pub fn least_order(&self) -> usize {
        self.terms + if self.intervals.len() == 1 { SPARE_POINTS } else { SPARE_POINTS - 1 }
    }

    pub fn meets(&self, next: &Self) -> bool {
        self.intervals.end == next.intervals.start
    }

    /// Cut at those of the rising `knots` that lie inside it.
    pub fn cut_at(&self, knots: &[usize]) -> Vec<Self> {
        let (mut start, end) = (self.intervals.start, self.intervals.end);
        let ahead = &knots[knots.partition_point(|&knot| knot <= start)..];
        let mut pieces = Vec::new();
        for knot in ahead.iter().copied().take_while(|&knot| knot < end).chain([end]) {
            if knot > start {
                pieces.push(Self { intervals: start..knot, terms: self.terms });
                start = knot;
            }
        }
        pieces
    }

    /// Its ends, as fractions of the phase.
    pub fn ends(&self, grid: &Grid) -> [f64; 2] {
        [self.intervals.start, self.intervals.end].map(|knot| grid.mesh.knots[knot])
    }

    /// Where a place lies in it, from 0 to 1.
    pub fn position(&self, grid: &Grid, place: Place) -> f64 {
        let [from, to] = self.ends(grid);
        let before = (grid.mesh.knots[place.interval] - from) / (to - from);
        (before + 0.5 * (place.s + 1.0) * grid.mesh.width(place.interval) / (to - from)).min(1.0)
    }

    /// Each collocation point's node, position, and share of the span.
    pub fn points<'a>(&'a self, grid: &'a Grid) -> impl Iterator<Item = (usize, f64, f64)> + 'a {
        let [from, to] = self.ends(grid);
        self.intervals.clone().flat_map(move |interval| {
            let (lgr, share) = (grid.lgr(interval), 0.5 * grid.mesh.width(interval) / (to - from));
            let points = grid.points_of(interval).zip(lgr.points()).zip(&lgr.weights);
            points.map(move |((node, &s), weight)| {
                (node, self.position(grid, Place { interval, s }), weight * share)
            })
        })
    }

    /// The weight of each coefficient at a position.
    pub fn weights(&self, position: f64) -> impl Iterator<Item = f64> + use<> {
        let mut weights = [0.0; MAX_TERMS];
        weights[0] = 1.0;
        for degree in 1..self.terms {
            for k in (0..degree).rev() {
                weights[k + 1] += position * weights[k];
                weights[k] *= 1.0 - position;
            }
        }
        weights.into_iter().take(self.terms)
    }

    /// The coefficients that best fit a control's values at the points.
    pub fn fit(&self, trajectory: &Trajectory, control: usize) -> Vec<f64> {
        let (mut normal, mut sums) = (vec![0.0; self.terms * self.terms], vec![0.0; self.terms]);
        // Differences from one value keep a constant exactly constant.
        let value = |node: usize| trajectory.controls.node(node)[control];
        let first = value(trajectory.grid.points_in(&self.intervals).start);
        for (node, position, share) in self.points(&trajectory.grid) {
            let weights: Vec<f64> = self.weights(position).collect();
            for ((row, sum), own) in normal.chunks_mut(self.terms).zip(&mut sums).zip(&weights) {
                row.iter_mut().zip(&weights).for_each(|(out, other)| *out += share * other * own);
                *sum += share * (value(node) - first) * own;
            }
        }
        match solve_definite(&mut normal, &mut sums) {
            Some(()) => sums.iter().map(|change| first + change).collect(),
            None => vec![first; self.terms],
        }
    }
}
