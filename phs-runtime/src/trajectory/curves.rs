//! The states and controls of one phase as piecewise polynomials.

use super::{Grid, Place, Series};
use crate::model::{Evaluator, Function, Readout, Schedule};
use crate::numerics::lgr::Side;

/// What a trajectory means between its nodes. A saved result keeps it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reading {
    /// The bare polynomials.
    Published,
    /// As it would be flown: a control is cut off at its bounds, and a jump at a knot has two sides.
    Flown,
}

/// One phase of an NLP's answer, in the user's units.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Trajectory {
    pub grid: Grid,
    pub states: Series,
    /// The spare node holds what [`Trajectory::control`] gives there.
    pub controls: Series,
    /// The lower and upper bound of each control.
    pub control_bounds: Vec<[f64; 2]>,
    pub reading: Reading,
    /// The values of the phase's slots.
    pub slots: Vec<f64>,
}

impl Trajectory {
    pub fn state(&self, place: Place, out: &mut [f64]) {
        self.grid.continuous(&self.states, place, out);
    }

    pub fn control(&self, place: Place, out: &mut [f64]) {
        self.grid.piecewise(&self.controls, place, out);
        if self.reading == Reading::Flown {
            for (value, &[lower, upper]) in out.iter_mut().zip(&self.control_bounds) {
                if *value < lower {
                    *value = lower;
                } else if *value > upper {
                    *value = upper;
                }
            }
        }
    }

    pub fn read(&self, readout: &Readout, schedule: &Schedule) -> f64 {
        let place = self.grid.place_of(readout.at, schedule);
        let mut values = vec![0.0; self.states.width + self.controls.width];
        let (states, controls) = values.split_at_mut(self.states.width);
        self.state(place, states);
        self.control(place, controls);
        values[readout.input]
    }

    /// The outputs at each node of a function that has the point function's inputs.
    pub fn node_outputs(&self, evaluator: Evaluator<'_>, function: &Function) -> Series {
        let nodes = self.grid.nodes();
        let mut inputs = Vec::with_capacity(function.inputs * nodes);
        for (node, (time, place)) in self.grid.times().zip(self.grid.places()).enumerate() {
            let time = if node + 1 < nodes || self.grid.side == Side::End {
                time + self.inset(place)
            } else {
                time
            };
            inputs.extend(self.states.node(node).iter().chain(self.controls.node(node)));
            inputs.extend([time].iter().chain(&self.slots));
        }
        let mut outputs = Series::zeros(function.outputs, nodes);
        evaluator.model.values(evaluator.batch(function, nodes, &inputs), &mut outputs.values);
        outputs
    }

    /// The grid's inset as a time. The published method has none.
    fn inset(&self, place: Place) -> f64 {
        if self.reading == Reading::Flown {
            self.grid.inset(place) * (self.grid.end - self.grid.start)
        } else {
            0.0
        }
    }

    /// Writes the inputs of the phase's point function but for the states, which come first.
    pub fn inputs_after_states(&self, place: Place, inputs: &mut [f64]) {
        let (controls, rest) = inputs[self.states.width..].split_at_mut(self.controls.width);
        self.control(place, controls);
        rest[0] = self.grid.time(place) + self.inset(place);
        rest[1..].copy_from_slice(&self.slots);
    }

    /// Writes the inputs of the phase's point function.
    pub fn inputs(&self, place: Place, inputs: &mut [f64]) {
        self.state(place, &mut inputs[..self.states.width]);
        self.inputs_after_states(place, inputs);
    }

    /// Cuts the controls off at their bounds.
    pub fn clamp_controls(&mut self) {
        for (value, &[lower, upper]) in
            self.controls.values.iter_mut().zip(self.control_bounds.iter().cycle())
        {
            *value = value.clamp(lower, upper);
        }
        self.extrapolate_controls();
    }

    /// Gives the spare node the value that the controls approach there.
    pub fn extrapolate_controls(&mut self) {
        self.grid.extrapolate(&mut self.controls);
        let end = self.controls.node_mut(self.grid.spare().0);
        for (value, &[lower, upper]) in
            end.iter_mut().zip(&self.control_bounds).filter(|_| self.reading == Reading::Flown)
        {
            *value = value.clamp(lower, upper);
        }
    }
}
