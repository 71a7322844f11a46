//! The states and controls of one phase as piecewise polynomials.

use crate::lgr::Lgr;
use crate::mesh::Mesh;
use crate::model::{Evaluator, Function};

/// Values at the nodes of a mesh: its collocation points, then the end of the phase.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Series {
    /// Values per node.
    pub width: usize,
    /// One node after another.
    pub values: Vec<f64>,
}

impl Series {
    pub fn zeros(width: usize, nodes: usize) -> Self {
        Self { width, values: vec![0.0; width * nodes] }
    }

    pub fn node(&self, node: usize) -> &[f64] {
        &self.values[node * self.width..][..self.width]
    }

    pub fn node_mut(&mut self, node: usize) -> &mut [f64] {
        &mut self.values[node * self.width..][..self.width]
    }

    pub fn column(&self, index: usize) -> impl Iterator<Item = f64> + '_ {
        self.values.iter().skip(index).step_by(self.width).copied()
    }

    pub fn largest(&self, index: usize) -> f64 {
        self.column(index).fold(0.0, |largest, value| largest.max(value.abs()))
    }
}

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
    pub start: f64,
    pub end: f64,
    /// The first node of each interval, then the last node.
    pub first_nodes: Vec<usize>,
}

impl Grid {
    pub fn new(mesh: Mesh, start: f64, end: f64) -> Self {
        let mut first_nodes = vec![0];
        for order in &mesh.orders {
            first_nodes.push(first_nodes[first_nodes.len() - 1] + order);
        }
        Self { mesh, start, end, first_nodes }
    }

    /// The collocation points and the end.
    pub fn nodes(&self) -> usize {
        self.first_nodes[self.mesh.intervals()] + 1
    }

    pub fn lgr(&self, interval: usize) -> &'static Lgr {
        Lgr::of(self.mesh.orders[interval])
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
        self.lgr(interval).weights[node - self.first_nodes[interval]] * self.half_width(interval)
    }

    pub fn fraction(&self, place: Place) -> f64 {
        self.mesh.knots[place.interval] + 0.5 * (place.s + 1.0) * self.mesh.width(place.interval)
    }

    pub fn time(&self, place: Place) -> f64 {
        self.knot_time(place.interval) + (place.s + 1.0) * self.half_width(place.interval)
    }

    /// The place of each node.
    pub fn places(&self) -> impl Iterator<Item = Place> + '_ {
        let intervals = self.mesh.intervals();
        let points =
            move |interval| self.lgr(interval).points().iter().map(move |&s| Place { interval, s });
        (0..intervals).flat_map(points).chain([Place { interval: intervals - 1, s: 1.0 }])
    }

    /// The time of each node.
    pub fn times(&self) -> impl Iterator<Item = f64> + '_ {
        self.places().map(|place| if place.s == 1.0 { self.end } else { self.time(place) })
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

    pub fn locate_fraction(&self, fraction: f64) -> Place {
        let interval = self.mesh.interval_at(fraction);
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
        let rows = &series.values[self.first_nodes[place.interval] * series.width..];
        self.lgr(place.interval).control.interpolate(place.s, rows, out);
    }
}

/// One phase of an NLP's answer, in the user's units.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Trajectory {
    pub grid: Grid,
    pub states: Series,
    /// The last node is not collocated: it holds what [`Trajectory::control`] gives there.
    pub controls: Series,
    /// The lower and upper bound of each control.
    pub control_bounds: Vec<[f64; 2]>,
    /// Whether the control polynomial is cut off at its bounds. The published method's is not.
    pub clamped: bool,
    /// The values of the phase's slots.
    pub slots: Vec<f64>,
}

impl Trajectory {
    pub fn state(&self, place: Place, out: &mut [f64]) {
        self.grid.continuous(&self.states, place, out);
    }

    pub fn control(&self, place: Place, out: &mut [f64]) {
        self.grid.piecewise(&self.controls, place, out);
        if self.clamped {
            for (value, &[lower, upper]) in out.iter_mut().zip(&self.control_bounds) {
                if *value < lower {
                    *value = lower;
                } else if *value > upper {
                    *value = upper;
                }
            }
        }
    }

    /// The outputs at each node of a function that has the point function's inputs.
    pub fn node_outputs(&self, evaluator: Evaluator<'_>, function: &Function) -> Series {
        let nodes = self.grid.nodes();
        let mut inputs = Vec::with_capacity(function.inputs * nodes);
        for (node, time) in self.grid.times().enumerate() {
            inputs.extend(self.states.node(node).iter().chain(self.controls.node(node)));
            inputs.extend([time].iter().chain(&self.slots));
        }
        let mut outputs = Series::zeros(function.outputs, nodes);
        evaluator.model.values(evaluator.batch(function, nodes, &inputs), &mut outputs.values);
        outputs
    }

    /// Writes the inputs of the phase's point function but for the states, which come first.
    pub fn inputs_after_states(&self, place: Place, inputs: &mut [f64]) {
        let (controls, rest) = inputs[self.states.width..].split_at_mut(self.controls.width);
        self.control(place, controls);
        rest[0] = self.grid.time(place);
        rest[1..].copy_from_slice(&self.slots);
    }

    /// Writes the inputs of the phase's point function.
    pub fn inputs(&self, place: Place, inputs: &mut [f64]) {
        self.state(place, &mut inputs[..self.states.width]);
        self.inputs_after_states(place, inputs);
    }
}
