//! Path constraints at the end of an interval that is not collocated.
//!
//! A control of low degree would break its constraints most there, a constraint that jumps at a
//! knot has a second value there, and the start of a phase may be such an end.

use super::layout::{Layout, PhaseLayout};
use super::sink::Sink;
use crate::model::{Batch, Evaluator, Function, Phase, Setup, controls_of_path, may_jump_in_time};
use crate::numerics::lgr::Side;
use crate::trajectory::{Grid, PhaseAnswer, Place, Reading, span_at};

/// One path constraint at one edge.
pub(super) struct EdgeRow {
    edge: usize,
    pub knot: usize,
    pub path: usize,
    /// The collocation point that its multiplier is added to.
    pub node: usize,
    /// The point of its own interval that is nearest to it.
    pub nearest: usize,
}

/// Those of one phase.
pub(super) struct Edges {
    function: &'static Function,
    first_path: usize,
    /// Set once the rows before them are counted.
    pub first_row: usize,
    pub rows: Vec<EdgeRow>,
    count: usize,
    /// The variable or the blend behind each input of each edge.
    variables: Vec<u32>,
    inputs: Vec<f64>,
    outputs: Vec<f64>,
    pub weights: Vec<f64>,
    jacobian: Vec<f64>,
    hessian: Vec<f64>,
    /// The entries of the Hessian that a path constraint can have.
    curved: Vec<usize>,
}

impl Edges {
    pub fn new(setup: &Setup, layout: &mut Layout, index: usize, guess: &PhaseAnswer) -> Self {
        let phase = &setup.description.phases[index];
        let (function, first_path) = (&phase.point, phase.states.len() + phase.integrals.len());
        let (mut rows, mut variables, mut count) = (Vec::new(), Vec::new(), 0);
        for k in (0..guess.trajectory.grid.mesh.intervals())
            .filter(|_| guess.trajectory.reading == Reading::Flown)
        {
            let (before, own) = (rows.len(), &layout.phases[index]);
            rows.extend((0..phase.paths.len()).filter_map(|path| {
                let node = bearer(setup, index, own, guess, k, path)?;
                let (knot, nearest) = (k + 1 - own.grid.shift(), nearest(&own.grid, k));
                Some(EdgeRow { edge: count, knot, path, node, nearest })
            }));
            if rows.len() > before {
                count += 1;
                variables.extend(inputs(setup, layout, index, phase, k));
            }
        }
        let is_read = |input: u32| {
            function.jacobian.iter().any(|&(o, i)| o as usize >= first_path && i == input)
        };
        let curved = (0..function.hessian.len()).filter(|&place| {
            count > 0 && is_read(function.hessian[place].0) && is_read(function.hessian[place].1)
        });
        let zeros = |width: usize| vec![0.0; width * count];
        Self {
            function,
            first_path,
            first_row: 0,
            rows,
            count,
            variables,
            inputs: zeros(function.inputs),
            outputs: zeros(function.outputs),
            weights: zeros(function.outputs),
            jacobian: zeros(function.jacobian.len()),
            hessian: zeros(function.hessian.len()),
            curved: curved.collect(),
        }
    }

    /// Each with its row in the NLP.
    pub fn numbered(&self) -> impl Iterator<Item = (usize, &EdgeRow)> {
        (self.first_row..).zip(&self.rows)
    }

    /// Each edge's first row, with the blend of each control there.
    pub fn controls(
        &self,
        states: usize,
        controls: usize,
    ) -> impl Iterator<Item = (&EdgeRow, &[u32])> {
        self.rows.chunk_by(|a, b| a.edge == b.edge).map(move |rows| {
            (&rows[0], &self.variables[rows[0].edge * self.function.inputs + states..][..controls])
        })
    }

    pub fn batch<'a>(&'a self, evaluator: Evaluator<'a>) -> Batch<'a> {
        evaluator.batch(self.function, self.count, &self.inputs)
    }

    fn output(&self, row: &EdgeRow) -> usize {
        row.edge * self.function.outputs + self.first_path + row.path
    }

    /// Writes these rows among all `rows`.
    pub fn evaluate(&mut self, evaluator: Evaluator<'_>, z: &[f64], rows: &mut [f64]) {
        self.inputs.iter_mut().zip(&self.variables).for_each(|(input, &v)| *input = z[v as usize]);
        let batch = evaluator.batch(self.function, self.count, &self.inputs);
        evaluator.model.values(batch, &mut self.outputs);
        self.numbered().for_each(|(number, row)| rows[number] = self.outputs[self.output(row)]);
    }

    pub fn differentiate(&mut self, evaluator: Evaluator<'_>, multipliers: &[f64]) {
        for (number, row) in (self.first_row..).zip(&self.rows) {
            let output = self.output(row);
            self.weights[output] = multipliers[number];
        }
        let batch = evaluator.batch(self.function, self.count, &self.inputs);
        evaluator.model.derivatives(batch, &self.weights, &mut self.jacobian, &mut self.hessian);
    }

    pub fn emit(&self, sink: &mut impl Sink) {
        let function = self.function;
        let variable = |edge: usize, input: u32| {
            self.variables[edge * function.inputs + input as usize] as usize
        };
        for (number, row) in self.numbered() {
            let values = &self.jacobian[row.edge * function.jacobian.len()..];
            for (&(output, input), &value) in function.jacobian.iter().zip(values) {
                if output as usize == self.first_path + row.path {
                    sink.jacobian(number, variable(row.edge, input), value);
                }
            }
        }
        for (edge, &place) in (0..self.count).flat_map(|e| self.curved.iter().map(move |p| (e, p)))
        {
            let (i, j) = function.hessian[place];
            // The rates have no weight here, but may be singular.
            let value = Some(self.hessian[edge * function.hessian.len() + place]);
            let value = value.filter(|value| !value.is_nan()).unwrap_or(0.0);
            if i == j {
                sink.diagonal(variable(edge, i), value);
            } else {
                sink.mixed(variable(edge, i), variable(edge, j), value);
            }
        }
    }
}

fn nearest(grid: &Grid, interval: usize) -> usize {
    let points = grid.points_of(interval);
    grid.edge_node(interval).clamp(points.start, points.end - 1)
}

/// The node that bears the multiplier of a path constraint at an edge, if it needs a row there.
fn bearer(
    setup: &Setup,
    index: usize,
    layout: &PhaseLayout,
    guess: &PhaseAnswer,
    interval: usize,
    path: usize,
) -> Option<usize> {
    let (phase, grid) = (&setup.description.phases[index], &layout.grid);
    let (edge, nearest) = (grid.edge_node(interval), nearest(grid, interval));
    let mut controls = controls_of_path(phase, path).peekable();
    let is_free_of_controls = controls.peek().is_none();
    if is_free_of_controls && edge == grid.spare().0 {
        // A boundary constraint stands for it at the end.
        return (grid.side == Side::End).then_some(nearest);
    }
    let limit = &setup.along(index)[phase.states.len() + phase.controls.len() + path];
    let arc = guess.arcs.iter().find(|arc| arc.intervals.contains(&interval));
    let is_held = arc.is_some_and(|arc| {
        arc.modes.active.iter().any(|active| active.index == phase.states.len() + path)
    });
    if is_held || limit.fixed().is_some() {
        None
    } else if is_free_of_controls {
        may_jump_in_time(phase).then_some(edge)
    } else {
        controls.any(|c| span_at(&guess.spans[c], interval).is_some()).then_some(nearest)
    }
}

/// The variable or the blend behind each input of the point function at an interval's edge.
fn inputs(setup: &Setup, layout: &mut Layout, index: usize, phase: &Phase, k: usize) -> Vec<u32> {
    let own = &layout.phases[index];
    let mut inputs = own.states_at(own.grid.edge_node(k)).to_vec();
    inputs.extend((0..phase.controls.len()).map(|control| layout.edge_control(index, k, control)));
    let own = &layout.phases[index];
    let (grid, arc) = (&own.grid, own.arcs.partition_point(|arc| arc.end <= k));
    let place = Place { interval: k, s: grid.side.edge() };
    let [from, to] = [own.arcs[arc].start, own.arcs[arc].end].map(|knot| grid.mesh.knots[knot]);
    let position = (grid.fraction(place) + grid.inset(place) - from) / (to - from);
    let times = [(own.times[arc], 1.0 - position), (own.times[arc + 1], position)];
    inputs.push(layout.blends.push(times.into_iter()));
    inputs.extend(phase.slots.iter().map(|&s| layout.input(setup, s) as u32));
    inputs
}
