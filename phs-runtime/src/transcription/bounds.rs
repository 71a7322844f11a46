//! The NLP's bounds: the user's, and those that the arcs hold.

use super::Transcription;
use super::arcs::Lifted;
use super::corners::Corner;
use super::ends::LinearRange;
use super::layout::{NONE, PhaseLayout};
use crate::model::{Evaluator, Limit, Phase, Setup, reads_controls};
use crate::nlp::Bounds;
use crate::numerics::UNBOUNDED;
use crate::numerics::lgr::Side;
use crate::trajectory::{ArcPlan, ControlMode};

/// How far a row of fixed variables alone may be from its bounds, scaled.
const FIXED_ROW_TOLERANCE: f64 = 1e-9;

impl Transcription {
    /// Sets the bounds in the user's units.
    pub(super) fn set_limits(&mut self, setup: &Setup) {
        let limits = &mut self.limits;
        for (phase, layout) in self.layout.phases.iter().enumerate() {
            bound_phase(limits, layout, setup.along(phase));
            for (&variable, time) in layout.times[1..].iter().zip(setup.schedules[phase].pins()) {
                limits.variables[variable] = [time; 2];
            }
        }
        for (&variable, limit) in
            self.layout.slots.iter().zip(&setup.limits).filter(|&(&v, _)| v != NONE)
        {
            limits.variables[variable] = limit.bounds;
        }
        for (phase, layout) in self.layout.phases.iter().enumerate() {
            for &Corner { knot, slack } in &layout.corners {
                let (node, side) = (layout.grid.first_nodes[knot], usize::from(slack.is_upper));
                let row = &mut limits.rows[layout.row_at(node) + layout.state_count + slack.path];
                *row = [row[side]; 2];
                limits.variables[layout.controls_at(node)[slack.control] as usize] = [0.0; 2];
            }
            for arc in &self.arcs[phase] {
                hold(limits, layout, &setup.description.phases[phase], setup.along(phase), arc);
            }
        }
        for &lifted in &self.lifted {
            let (bounds, side) = match lifted {
                Lifted::Variable(blend, _) if blend >= limits.variables.len() => continue,
                Lifted::Variable(variable, side) => (&mut limits.variables[variable], side),
                Lifted::Row(row, side) => (&mut limits.rows[row], side),
            };
            if bounds[0] != bounds[1] {
                bounds[side] = UNBOUNDED[side];
            }
        }
        for (index, boundary) in setup.description.boundaries.iter().enumerate() {
            let is_collocated =
                |(phase, _): (usize, _)| self.layout.phases[phase].grid.side == Side::End;
            limits.rows[self.ends.first_row + index] = match boundary.last_node_of {
                Some(path) if is_collocated(path) => UNBOUNDED,
                _ => setup.limits[setup.numbering.boundary(index)].bounds,
            };
        }
        limits.rows[self.ends.first_integral_row()..].fill([0.0; 2]);
        for (linear, row) in self.ends.linear_rows.iter().zip(self.ends.first_linear_row()..) {
            limits.rows[row] = match linear.range {
                LinearRange::Duration => {
                    order_times(&mut limits.variables, linear.terms[0].0, linear.terms[1].0)
                }
                LinearRange::Zero => [0.0; 2],
                LinearRange::Limit(number) => setup.limits[number].bounds,
            };
        }
        for (phase, edges) in self.edges.iter().enumerate() {
            for (row, edge) in edges.numbered() {
                limits.rows[row] = setup.limits[setup.path_number(phase, edge.path)].bounds;
            }
        }
        for &(number, room) in &self.room {
            let bounds = match number.checked_sub(setup.numbering.boundary(0)) {
                Some(boundary) => &mut limits.rows[self.ends.first_row + boundary],
                None => &mut limits.variables[self.layout.slots[number]],
            };
            *bounds = [bounds[0] - room, bounds[1] + room];
        }
    }

    /// Of a slot or a boundary constraint, at the point last evaluated.
    pub fn value_of(&self, setup: &Setup, number: usize) -> f64 {
        match number.checked_sub(setup.numbering.boundary(0)) {
            Some(boundary) => self.rows[self.ends.first_row + boundary],
            None => self.z[self.layout.slots[number]],
        }
    }

    /// Scales the bounds, and ignores each row that has no free variable and holds at `x`.
    pub(super) fn scale_bounds(&mut self, evaluator: Evaluator<'_>, x: &mut [f64]) {
        for (index, x) in x.iter_mut().enumerate() {
            let (offset, scale) = (self.offsets[index], self.variable_scales[index]);
            let [lower, upper] = self.limits.variables[index].map(|bound| (bound - offset) / scale);
            self.bounds.variables[index] = [lower, upper];
            *x = x.max(lower).min(upper);
        }
        self.evaluated_at.clear();
        self.evaluate(evaluator, x);
        self.bounds.rows.fill(UNBOUNDED);
        let scaled = |row: usize| self.limits.rows[row].map(|bound| bound * self.row_factors[row]);
        self.movable.fill(false);
        for &(row, variable) in &self.shape.jacobian {
            let [lower, upper] = self.bounds.variables[variable as usize];
            self.movable[row as usize] |= lower != upper;
        }
        for (row, value) in self.rows.iter().enumerate() {
            let ([lower, upper], value) = (scaled(row), value * self.row_factors[row]);
            let holds =
                lower - FIXED_ROW_TOLERANCE <= value && value <= upper + FIXED_ROW_TOLERANCE;
            if self.movable[row] || !holds {
                self.bounds.rows[row] = [lower, upper];
            }
        }
    }

    /// Takes up a change of data, with no allocation. False if a fixed time has become free or a set
    /// time has moved, which changes the NLP's shape.
    pub fn rebound(&mut self, setup: &Setup, evaluator: Evaluator<'_>, x: &mut [f64]) -> bool {
        if self.revision != setup.revision {
            return false;
        }
        self.set_limits(setup);
        self.scale_bounds(evaluator, x);
        self.blocks.iter().all(|block| {
            (0..2).all(|end| block.free_times[end] || !self.is_free(block.times()[end]))
        })
    }

    /// Keeps every phase from getting shorter than it is at `x`, until the next [`Self::rebound`].
    /// False if no duration is free.
    pub fn hold_durations(&mut self, x: &[f64]) -> bool {
        let mut held = false;
        for layout in &self.layout.phases {
            for (time, side) in [(layout.times[0], 1), (layout.times[layout.arcs.len()], 0)] {
                let bounds = &mut self.bounds.variables[time];
                held |= bounds[0] != bounds[1];
                bounds[side] = x[time];
            }
        }
        held
    }

    pub(super) fn is_free(&self, variable: usize) -> bool {
        self.limits.variables[variable][0] != self.limits.variables[variable][1]
    }
}

fn bound_phase(limits: &mut Bounds, layout: &PhaseLayout, along: &[Limit]) {
    let (states, rest) = along.split_at(layout.state_count);
    let (controls, paths) = rest.split_at(along.len() - layout.rows_per_point);
    layout.times.iter().for_each(|&time| limits.variables[time] = UNBOUNDED);
    for (variable, control) in layout.control_variables(limits.variables.len()) {
        limits.variables[variable] = controls[control].bounds;
    }
    for node in layout.grid.collocated() {
        for (&variable, limit) in layout.states_at(node).iter().zip(states) {
            limits.variables[variable as usize] = limit.bounds;
        }
        let (defects, rows) = limits.rows[layout.row_at(node)..].split_at_mut(states.len());
        defects.fill([0.0; 2]);
        rows.iter_mut().zip(paths).for_each(|(bounds, limit)| *bounds = limit.bounds);
    }
}

/// Turns the bounds that are active on an arc into equations.
fn hold(limits: &mut Bounds, layout: &PhaseLayout, phase: &Phase, along: &[Limit], arc: &ArcPlan) {
    let (nodes, states) = (layout.nodes_of(&arc.intervals), layout.state_count);
    let pin = |bounds: &mut [f64; 2], value: f64| {
        if bounds[0] <= value && value <= bounds[1] {
            *bounds = [value; 2];
        }
    };
    for (control, &mode) in arc.modes.controls.iter().enumerate() {
        if let ControlMode::Lower | ControlMode::Upper = mode {
            let value = along[states + control].bounds[usize::from(mode == ControlMode::Upper)];
            for node in nodes.clone().filter(|_| value.is_finite()) {
                pin(&mut limits.variables[layout.controls_at(node)[control] as usize], value);
            }
        }
    }
    for active in &arc.modes.active {
        let value = along[active.along(phase)].bounds[usize::from(active.upper)];
        let firsts = &layout.grid.first_nodes;
        for node in
            (firsts[arc.intervals.start]..=firsts[arc.intervals.end]).filter(|_| value.is_finite())
        {
            if active.index < states {
                pin(&mut limits.variables[layout.states_at(node)[active.index] as usize], value);
            } else if nodes.contains(&node)
                || (layout.grid.collocated().contains(&node)
                    && !reads_controls(phase, active.index))
            {
                pin(&mut limits.rows[layout.row_at(node) + active.index], value);
            }
        }
    }
}

/// Keeps `end` after `start`, by a bound where one is fixed. Returns the bounds of their difference.
fn order_times(bounds: &mut [[f64; 2]], start: usize, end: usize) -> [f64; 2] {
    let ([earliest, latest_start], [earliest_end, latest]) = (bounds[start], bounds[end]);
    if earliest == latest_start {
        bounds[end][0] = earliest_end.max(earliest).min(latest);
    } else if earliest_end == latest {
        bounds[start][1] = latest_start.min(latest).max(earliest);
    } else if latest_start > earliest_end {
        return [0.0, f64::INFINITY];
    }
    UNBOUNDED
}
