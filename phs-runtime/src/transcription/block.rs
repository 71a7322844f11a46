//! The collocation equations of a few neighbouring intervals, which are evaluated as one batch.
//!
//! With h = dt/ds, each point has the defects h f - D X and the path constraints as rows, and adds
//! w h L to each integral. Both h and the point's time are linear in the times at the arc's ends.

use std::ops::Range;

use super::ends::IntegralUse;
use super::layout::{Layout, PhaseLayout};
use super::sink::Sink;
use crate::model::{Batch, Evaluator, Function, Phase, Setup};
use crate::trajectory::{Place, Reading};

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
    /// The weight of h times each rate and integrand in the Lagrangian.
    stretch_weights: Vec<f64>,
    /// The Lagrangian's derivative in h and each input, at one point.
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
            stretch: vec![0.0; function.inputs],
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
        let (Template { states, first_path, time, .. }, layout) =
            (context.template, context.layout);
        let (states, function) = (*states, self.function);
        let start = z[self.times[0]];
        self.duration = z[self.times[1]] - start;
        self.inputs.iter_mut().zip(&self.variables).for_each(|(input, &v)| *input = z[v as usize]);
        for (inputs, point) in self.inputs.chunks_exact_mut(function.inputs).zip(&self.points) {
            inputs[*time] = start + point.position * self.duration;
        }
        let batch = context.evaluator.batch(function, self.points.len(), &self.inputs);
        context.evaluator.model.values(batch, &mut self.outputs);
        self.integrals.fill(0.0);
        let mut p = 0;
        for k in self.intervals.clone() {
            let lgr = layout.grid.lgr(k);
            let inner = &self.inputs[p * function.inputs..][..lgr.weights.len() * function.inputs];
            let edge = layout.states_at(layout.grid.edge_node(k));
            for j in 0..lgr.weights.len() {
                let (h, slopes) =
                    (self.points[p].share * self.duration, &lgr.slopes(j)[layout.grid.shift()..]);
                let outputs = &self.outputs[p * function.outputs..][..function.outputs];
                let rows = &mut rows[p * layout.rows_per_point..][..layout.rows_per_point];
                for i in 0..states {
                    // Differences lose nothing to a large offset, as the slopes sum to zero.
                    let end = z[edge[i] as usize];
                    let values = inner.chunks_exact(function.inputs).map(|inputs| inputs[i] - end);
                    rows[i] = h * outputs[i] - values.zip(slopes).map(|(x, d)| x * d).sum::<f64>();
                }
                rows[states..]
                    .iter_mut()
                    .zip(&outputs[*first_path..])
                    .for_each(|(row, value)| *row = *value);
                for (sum, integrand) in self.integrals.iter_mut().zip(&outputs[states..]) {
                    *sum += self.points[p].weight * h * integrand;
                }
                p += 1;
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
        for (p, point) in self.points.iter().enumerate() {
            let rows = &multipliers[context.layout.row_at(self.nodes.start + p)..];
            let stretch = &mut self.stretch_weights[p * first_path..][..first_path];
            let weights = &mut self.weights[p * self.function.outputs..][..self.function.outputs];
            let h = point.share * self.duration;
            for o in 0..first_path {
                stretch[o] =
                    if o < states { rows[o] } else { point.weight * integral_weights[o - states] };
                weights[o] = h * stretch[o];
            }
            weights[first_path..]
                .iter_mut()
                .zip(&rows[states..])
                .for_each(|(weight, y)| *weight = *y);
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
    pub fn hamiltonian(&self, template: &Template, p: usize) -> f64 {
        let weights = &self.stretch_weights[p * template.first_path..][..template.first_path];
        let outputs = &self.outputs[p * self.function.outputs..];
        weights.iter().zip(outputs).map(|(weight, value)| weight * value).sum::<f64>()
            / self.points[p].weight
    }

    /// Lists every derivative, those in the arc's ends only where `ends` says so.
    #[inline(always)]
    pub fn emit(&mut self, context: Context<'_>, ends: [bool; 2], sink: &mut impl Sink) {
        let layout = context.layout;
        let mut p = 0;
        for k in self.intervals.clone() {
            let (lgr, first) = (layout.grid.lgr(k), layout.grid.first_nodes[k]);
            for j in 0..lgr.weights.len() {
                let row = layout.row_at(first + j + layout.grid.shift());
                sink.slopes(
                    row,
                    lgr.slopes(j),
                    &layout.states[first * layout.state_count..]
                        [..lgr.slopes(j).len() * layout.state_count],
                );
                self.emit_point(context, p, row, sink);
                if ends != [false; 2] {
                    self.emit_times(context, p, row, ends, sink);
                }
                p += 1;
            }
        }
    }

    #[inline(always)]
    fn emit_point(&self, context: Context<'_>, p: usize, row: usize, sink: &mut impl Sink) {
        let (template, function, point) = (context.template, self.function, self.points[p]);
        let variable = |input: usize| self.variables[p * function.inputs + input] as usize;
        let jacobian = &self.jacobian[p * function.jacobian.len()..];
        let hessian = &self.hessian[p * function.hessian.len()..];
        let h = point.share * self.duration;
        for &(place, output, input) in &template.rates {
            sink.jacobian(row + output, variable(input), h * jacobian[place]);
        }
        for &(place, output, input) in &template.integrands {
            for used in &context.uses[output - template.states] {
                sink.first(
                    used.row,
                    variable(input),
                    used.factor * point.weight * h * jacobian[place],
                );
            }
        }
        for &(place, output, input) in &template.paths {
            sink.jacobian(
                row + template.states + output - template.first_path,
                variable(input),
                jacobian[place],
            );
        }
        for &(place, i, j) in &template.hessian {
            if i == j {
                sink.diagonal(variable(i), hessian[place]);
            } else {
                sink.mixed(variable(i), variable(j), hessian[place]);
            }
        }
    }

    #[inline(always)]
    fn emit_times(
        &mut self,
        context: Context<'_>,
        p: usize,
        row: usize,
        ends: [bool; 2],
        sink: &mut impl Sink,
    ) {
        let (template, function, point) = (context.template, self.function, self.points[p]);
        let Template { states, first_path, time, .. } = *template;
        let outputs = &self.outputs[p * function.outputs..];
        let jacobian = &self.jacobian[p * function.jacobian.len()..];
        let hessian = &self.hessian[p * function.hessian.len()..];
        let weights = &self.stretch_weights[p * first_path..];
        self.stretch.fill(0.0);
        for (&(output, input), value) in function.jacobian.iter().zip(jacobian) {
            if (output as usize) < first_path {
                self.stretch[input as usize] += weights[output as usize] * value;
            }
        }
        let h = point.share * self.duration;
        let by_time = |output: usize| template.by_time[output].map_or(0.0, |place| jacobian[place]);
        let with_time =
            |input: usize| template.with_time[input].map_or(0.0, |place| hessian[place]);
        // The derivatives of h and of the time in each end.
        let (dh, dt) = ([-point.share, point.share], [1.0 - point.position, point.position]);
        for end in (0..2).filter(|&end| ends[end]) {
            let variable = self.times[end];
            let slope = |output: usize| dh[end] * outputs[output] + h * dt[end] * by_time(output);
            for output in 0..states {
                sink.jacobian(row + output, variable, slope(output));
            }
            for (output, uses) in (states..).zip(context.uses) {
                for used in uses {
                    sink.first(used.row, variable, used.factor * point.weight * slope(output));
                }
            }
            for output in (first_path..function.outputs).filter(|&o| template.by_time[o].is_some())
            {
                sink.jacobian(
                    row + states + output - first_path,
                    variable,
                    dt[end] * by_time(output),
                );
            }
            for &input in &template.stretched {
                let other = self.variables[p * function.inputs + input] as usize;
                sink.mixed(
                    variable,
                    other,
                    dh[end] * self.stretch[input] + dt[end] * with_time(input),
                );
            }
            if template.reads_time {
                let second = |other: usize| {
                    (dh[end] * dt[other] + dh[other] * dt[end]) * self.stretch[time]
                        + dt[end] * dt[other] * with_time(time)
                };
                sink.diagonal(variable, second(end));
                if end == 1 && ends[0] {
                    sink.mixed(variable, self.times[0], second(0));
                }
            }
        }
    }
}
