//! The collocation equations of a few neighbouring intervals, which are evaluated as one batch.
//!
//! With h = dt/ds, each point has the defects h f - D X and the path constraints as rows, and adds
//! w h L to each integral. Both h and the point's time are linear in the times at the arc's ends.

mod defects;
mod emit;
mod view;

use std::ops::Range;

use super::ends::IntegralUse;
use super::layout::{Layout, PhaseLayout};
use crate::model::{Batch, Evaluator, Function, Phase, Setup};
use crate::numerics::lanes::dispatch;
use crate::trajectory::{Place, Reading};
use defects::Defects;

/// Where one collocation point lies in its arc.
#[derive(Clone, Copy)]
pub(super) struct Point {
    /// From 0 at the arc's start to 1 at its end.
    position: f64,
    /// h over the arc's duration.
    share: f64,
    weight: f64,
}

/// The model's pattern, sorted by how the chain rule treats each entry. The first number of each
/// item is its place among the model's values.
pub(super) struct Template {
    states: usize,
    /// Where the path constraints start among the outputs, and the time among the inputs.
    first_path: usize,
    time: usize,
    /// `(place, output, input)` of the Jacobian, but for the time's column.
    rates: Vec<(usize, usize, usize)>,
    integrands: Vec<(usize, usize, usize)>,
    paths: Vec<(usize, usize, usize)>,
    /// For each output, the place of its derivative in the time.
    by_time: Vec<Option<usize>>,
    /// `(place, input, input)` of the Hessian, but for the time's row and column.
    hessian: Vec<(usize, usize, usize)>,
    /// For each input, the place of its second derivative with the time.
    with_time: Vec<Option<usize>>,
    /// The inputs that have a second derivative with the arc's ends.
    stretched: Vec<usize>,
    reads_time: bool,
    /// Whether the model may jump at a knot, so that it is read just inside each interval.
    is_inset: bool,
    slot_variables: Vec<usize>,
}

impl Template {
    pub fn new(setup: &Setup, layout: &Layout, phase: &Phase, reading: Reading) -> Self {
        let (states, function) = (phase.states.len(), &phase.point);
        let (first_path, time) = (states + phase.integrals.len(), states + phase.controls.len());
        let numbered = |pattern: &'static [(u32, u32)]| {
            pattern.iter().enumerate().map(|(place, &(i, j))| (place, i as usize, j as usize))
        };
        let rows = |outputs: Range<usize>| -> Vec<_> {
            numbered(function.jacobian)
                .filter(|&(_, o, i)| outputs.contains(&o) && i != time)
                .collect()
        };
        let place = |pattern: &[(u32, u32)], i: usize, j: usize| {
            pattern.binary_search(&(i as u32, j as u32)).ok()
        };
        let by_time: Vec<_> =
            (0..function.outputs).map(|o| place(function.jacobian, o, time)).collect();
        let with_time: Vec<_> = (0..function.inputs)
            .map(|i| place(function.hessian, i.max(time), i.min(time)))
            .collect();
        let mut stretched: Vec<bool> = with_time.iter().map(Option::is_some).collect();
        rows(0..first_path).iter().for_each(|&(_, _, input)| stretched[input] = true);
        Self {
            states,
            first_path,
            time,
            rates: rows(0..states),
            integrands: rows(states..first_path),
            paths: rows(first_path..function.outputs),
            hessian: numbered(function.hessian)
                .filter(|&(_, i, j)| i != time && j != time)
                .collect(),
            stretched: (0..function.inputs).filter(|&i| stretched[i] && i != time).collect(),
            reads_time: by_time.iter().any(Option::is_some),
            is_inset: (reading == Reading::Flown && !phase.smooth) || phase.breaks.is_some(),
            by_time,
            with_time,
            slot_variables: phase.slots.iter().map(|&slot| layout.input(setup, slot)).collect(),
        }
    }
}

/// What the blocks of one phase share.
#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    pub evaluator: Evaluator<'a>,
    pub layout: &'a PhaseLayout,
    pub template: &'a Template,
    /// Where each integral goes.
    pub uses: &'a [Vec<IntegralUse>],
}

pub(super) struct Block {
    pub phase: usize,
    pub function: &'static Function,
    pub intervals: Range<usize>,
    pub nodes: Range<usize>,
    /// The variables of the arc's ends, and whether each is free.
    times: [usize; 2],
    pub free_times: [bool; 2],
    duration: f64,
    points: Vec<Point>,
    /// The variable behind each input of each point; the arc's start stands in for the time.
    pub variables: Vec<u32>,
    pub inputs: Vec<f64>,
    pub outputs: Vec<f64>,
    pub weights: Vec<f64>,
    pub jacobian: Vec<f64>,
    pub hessian: Vec<f64>,
    /// The weight of h times each rate and integrand in the Lagrangian, output by output.
    stretch_weights: Vec<f64>,
    /// The Lagrangian's derivative in h and each input, input by input.
    stretch: Vec<f64>,
    /// This block's share of each integral.
    pub integrals: Vec<f64>,
}

impl Block {
    pub fn new(
        phase: usize,
        function: &'static Function,
        layout: &PhaseLayout,
        template: &Template,
        arc: usize,
        intervals: Range<usize>,
    ) -> Self {
        let (mesh, times) = (&layout.grid.mesh, [layout.times[arc], layout.times[arc + 1]]);
        let (start, end) = (mesh.knots[layout.arcs[arc].start], mesh.knots[layout.arcs[arc].end]);
        let nodes = layout.nodes_of(&intervals);
        let mut points = Vec::with_capacity(nodes.len());
        for k in intervals.clone() {
            let (offset, share) =
                ((mesh.knots[k] - start) / (end - start), 0.5 * mesh.width(k) / (end - start));
            let lgr = layout.grid.lgr(k);
            let inset = |s: f64| match template.is_inset {
                true => layout.grid.inset(Place { interval: k, s }) / (end - start),
                false => 0.0,
            };
            let point = |(&s, &weight): (&f64, &f64)| Point {
                position: offset + (s + 1.0) * share + inset(s),
                share,
                weight,
            };
            points.extend(lgr.points().iter().zip(&lgr.weights).map(point));
        }
        let mut variables = Vec::with_capacity(nodes.len() * function.inputs);
        for node in nodes.clone() {
            variables.extend(layout.states_at(node));
            variables.extend(layout.controls_at(node));
            variables.extend(times[..1].iter().chain(&template.slot_variables).map(|&v| v as u32));
        }
        let zeros = |width: usize| vec![0.0; width * points.len()];
        Self {
            phase,
            function,
            intervals,
            nodes,
            times,
            free_times: [true; 2],
            duration: 0.0,
            variables,
            inputs: zeros(function.inputs),
            outputs: zeros(function.outputs),
            weights: zeros(function.outputs),
            jacobian: zeros(function.jacobian.len()),
            hessian: zeros(function.hessian.len()),
            stretch_weights: zeros(template.first_path),
            stretch: zeros(function.inputs),
            integrals: vec![0.0; template.first_path - template.states],
            points,
        }
    }

    pub fn times(&self) -> [usize; 2] {
        self.times
    }

    pub fn batch<'a>(&'a self, evaluator: Evaluator<'a>) -> Batch<'a> {
        evaluator.batch(self.function, self.points.len(), &self.inputs)
    }

    /// Evaluates the model at the variables `z`, and writes this block's rows.
    pub fn evaluate(&mut self, context: Context<'_>, z: &[f64], rows: &mut [f64]) {
        let (Template { states, first_path, time, .. }, function) =
            (context.template, self.function);
        let start = z[self.times[0]];
        self.duration = z[self.times[1]] - start;
        self.inputs.iter_mut().zip(&self.variables).for_each(|(input, &v)| *input = z[v as usize]);
        for (inputs, point) in self.inputs.chunks_exact_mut(function.inputs).zip(&self.points) {
            inputs[*time] = start + point.position * self.duration;
        }
        let batch = context.evaluator.batch(function, self.points.len(), &self.inputs);
        context.evaluator.model.values(batch, &mut self.outputs);
        dispatch(Defects { block: self, layout: context.layout, z, rows });
        let output = |p: usize, output: usize| self.outputs[p * function.outputs + output];
        for (sum, integrand) in self.integrals.iter_mut().zip(*states..) {
            let points = self.points.iter().enumerate();
            let parts = points.map(|(p, point)| {
                point.weight * (point.share * self.duration) * output(p, integrand)
            });
            *sum = parts.sum();
        }
        for (path, row) in (*first_path..function.outputs).zip(*states..) {
            for p in 0..self.points.len() {
                rows[p * context.layout.rows_per_point + row] = output(p, path);
            }
        }
    }

    /// Evaluates the model's derivatives where it was last evaluated. The multipliers are those of
    /// all rows, and the weights those of this phase's integrals.
    pub fn differentiate(
        &mut self,
        context: Context<'_>,
        multipliers: &[f64],
        integral_weights: &[f64],
    ) {
        let Template { states, first_path, .. } = *context.template;
        let (rows, outputs) =
            (&multipliers[context.layout.row_at(self.nodes.start)..], self.function.outputs);
        let row = |p: usize, row: usize| rows[p * context.layout.rows_per_point + row];
        let (weights, count) = (&mut self.weights[..], self.points.len());
        for (output, stretch) in self.stretch_weights.chunks_exact_mut(count).enumerate() {
            for (p, (stretch, point)) in stretch.iter_mut().zip(&self.points).enumerate() {
                *stretch = match output.checked_sub(states) {
                    None => row(p, output),
                    Some(integral) => point.weight * integral_weights[integral],
                };
                weights[p * outputs + output] = point.share * self.duration * *stretch;
            }
        }
        for (path, own) in (first_path..outputs).zip(states..) {
            (0..count).for_each(|p| weights[p * outputs + path] = row(p, own));
        }
        let batch = context.evaluator.batch(self.function, self.points.len(), &self.inputs);
        context.evaluator.model.derivatives(
            batch,
            &self.weights,
            &mut self.jacobian,
            &mut self.hessian,
        );
    }

    /// The Hamiltonian at one of its points, after [`Self::differentiate`].
    pub fn hamiltonian(&self, p: usize) -> f64 {
        let weights = self.stretch_weights.iter().skip(p).step_by(self.points.len());
        let outputs = &self.outputs[p * self.function.outputs..];
        weights.zip(outputs).map(|(weight, value)| weight * value).sum::<f64>()
            / self.points[p].weight
    }
}
