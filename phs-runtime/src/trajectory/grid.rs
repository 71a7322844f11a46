//! A mesh laid over time, and interpolation on it.

use std::ops::Range;

use super::Series;
use crate::model::{At, Schedule};
use crate::numerics::lgr::{Lgr, Side};
use crate::trajectory::Mesh;

/// The model is read this share of the phase away from a knot, so that a jump there has two sides.
const INSET: f64 = 1e-11;
/// Far from time zero the inset grows by so many roundings of the time, up to this share of the
/// interval.
const ROUNDINGS: f64 = 16.0;
const MOST_INSET: f64 = 0.01;

/// A place in a mesh: an interval, and the coordinate that runs from -1 to 1 over it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Place {
    pub interval: usize,
    pub s: f64,
}

/// A mesh laid over a span of time.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Grid {
    pub mesh: Mesh,
    pub side: Side,
    pub start: f64,
    pub end: f64,
    /// The first node of each interval, then the last node.
    pub first_nodes: Vec<usize>,
}

impl Grid {
    pub fn new(mesh: Mesh, side: Side, start: f64, end: f64) -> Self {
        let mut first_nodes = vec![0];
        for order in &mesh.orders {
            first_nodes.push(first_nodes[first_nodes.len() - 1] + order);
        }
        Self { mesh, side, start, end, first_nodes }
    }

    /// The collocation points and the spare node.
    pub fn nodes(&self) -> usize {
        self.first_nodes[self.mesh.intervals()] + 1
    }

    pub fn lgr(&self, interval: usize) -> &'static Lgr {
        Lgr::on(self.side, self.mesh.orders[interval])
    }

    /// The nodes before the first collocation point: none or one.
    pub fn shift(&self) -> usize {
        self.side as usize
    }

    /// The nodes that are the collocation points of a run of intervals.
    pub fn points_in(&self, intervals: &Range<usize>) -> Range<usize> {
        self.first_nodes[intervals.start] + self.shift()
            ..self.first_nodes[intervals.end] + self.shift()
    }

    pub fn points_of(&self, interval: usize) -> Range<usize> {
        self.points_in(&(interval..interval + 1))
    }

    pub fn collocated(&self) -> Range<usize> {
        self.points_in(&(0..self.mesh.intervals()))
    }

    /// The node at the end of an interval that is none of its collocation points.
    pub fn edge_node(&self, interval: usize) -> usize {
        self.first_nodes[interval + 1 - self.shift()]
    }

    /// The node that is no collocation point, and its place.
    pub fn spare(&self) -> (usize, Place) {
        let interval = (self.mesh.intervals() - 1) * (1 - self.shift());
        (self.edge_node(interval), Place { interval, s: self.side.edge() })
    }

    /// Gives the spare node the value that a piecewise series approaches there.
    pub fn extrapolate(&self, series: &mut Series) {
        let (node, Place { interval, s }) = self.spare();
        let (basis, first) = (&self.lgr(interval).control, self.points_of(interval).start);
        let (before, after) = series.values.split_at_mut(node.max(1) * series.width);
        match self.side {
            Side::Start => basis.interpolate(s, &before[first * series.width..], after),
            Side::End => basis.interpolate(s, after, before),
        }
    }

    /// How far inside its interval, as a share of the phase, the model is read at a place.
    pub fn inset(&self, Place { interval, s }: Place) -> f64 {
        if s.abs() != 1.0 || (s < 0.0 && interval == 0) {
            return 0.0;
        }
        let rounding =
            f64::EPSILON * self.start.abs().max(self.end.abs()) / (self.end - self.start);
        -s * (INSET + ROUNDINGS * rounding).min(MOST_INSET * self.mesh.width(interval))
    }

    pub fn time_of(&self, fraction: f64) -> f64 {
        if fraction == 1.0 { self.end } else { self.start + (self.end - self.start) * fraction }
    }

    pub fn knot_time(&self, knot: usize) -> f64 {
        self.time_of(self.mesh.knots[knot])
    }

    /// dt/ds in an interval.
    pub fn half_width(&self, interval: usize) -> f64 {
        0.5 * (self.end - self.start) * self.mesh.width(interval)
    }

    /// The time that a collocation point stands for in the quadrature.
    pub fn node_duration(&self, node: usize, interval: usize) -> f64 {
        self.lgr(interval).weights[node - self.points_of(interval).start]
            * self.half_width(interval)
    }

    pub fn fraction(&self, place: Place) -> f64 {
        self.mesh.knots[place.interval] + 0.5 * (place.s + 1.0) * self.mesh.width(place.interval)
    }

    pub fn time(&self, place: Place) -> f64 {
        self.knot_time(place.interval) + (place.s + 1.0) * self.half_width(place.interval)
    }

    /// The node and the place of each collocation point.
    pub fn points(&self) -> impl Iterator<Item = (usize, Place)> + '_ {
        self.collocated().zip(self.places().skip(self.shift()))
    }

    /// The place of each node.
    pub fn places(&self) -> impl Iterator<Item = Place> + '_ {
        let intervals = self.mesh.intervals();
        let points =
            move |interval| self.lgr(interval).points().iter().map(move |&s| Place { interval, s });
        let spare = |side: Side| (self.side == side).then(|| self.spare().1);
        let points = (0..intervals).flat_map(points);
        spare(Side::End).into_iter().chain(points).chain(spare(Side::Start))
    }

    /// The time of each node.
    pub fn times(&self) -> impl Iterator<Item = f64> + '_ {
        self.places().map(|place| match place.s {
            1.0 => self.knot_time(place.interval + 1),
            _ => self.time(place),
        })
    }

    /// Just after `time` where that is a knot, and the nearer end outside the span.
    pub fn locate(&self, time: f64) -> Place {
        let inner = &self.mesh.knots[1..self.mesh.intervals()];
        let interval = inner.partition_point(|&knot| self.time_of(knot) <= time);
        let (offset, half) = (time - self.knot_time(interval), self.half_width(interval));
        let s = if time >= self.end {
            1.0
        } else if offset <= 0.0 {
            -1.0
        } else {
            offset / half - 1.0
        };
        Place { interval, s: s.clamp(-1.0, 1.0) }
    }

    /// Just after a knot, but for the last.
    pub fn at_knot(&self, knot: usize) -> Place {
        match knot == self.mesh.intervals() {
            true => Place { interval: knot - 1, s: 1.0 },
            false => Place { interval: knot, s: -1.0 },
        }
    }

    /// Where a readout of a phase is taken. Its time has a knot.
    pub fn place_of(&self, at: At, schedule: &Schedule) -> Place {
        self.at_knot(match at {
            At::End(end) => end as usize * self.mesh.intervals(),
            At::Instant(index) => {
                let fraction = (schedule.instants[index].1 - self.start) / (self.end - self.start);
                self.mesh.nearest_knot(fraction)
            }
        })
    }

    pub fn locate_fraction(&self, fraction: f64) -> Place {
        self.place_in(self.mesh.interval_at(fraction), fraction)
    }

    /// The place in an interval that is nearest to a fraction of the phase.
    pub fn place_in(&self, interval: usize, fraction: f64) -> Place {
        let s = 2.0 * (fraction - self.mesh.knots[interval]) / self.mesh.width(interval) - 1.0;
        Place { interval, s: s.clamp(-1.0, 1.0) }
    }

    /// Interpolates a series that is continuous at the knots, as a state is.
    pub fn continuous(&self, series: &Series, place: Place, out: &mut [f64]) {
        let rows = &series.values[self.first_nodes[place.interval] * series.width..];
        if place.s == 1.0 {
            out.copy_from_slice(series.node(self.first_nodes[place.interval + 1]));
        } else {
            self.lgr(place.interval).state.interpolate(place.s, rows, out);
        }
    }

    /// Interpolates a series through the collocation points alone, as a control is.
    pub fn piecewise(&self, series: &Series, place: Place, out: &mut [f64]) {
        let rows = &series.values[self.points_of(place.interval).start * series.width..];
        self.lgr(place.interval).control.interpolate(place.s, rows, out);
    }
}
