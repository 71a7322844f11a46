//! Lists a block's derivatives, one entry of the model at all its points after another.

use super::{Block, Context, Template};
use crate::transcription::layout::PhaseLayout;
use crate::transcription::sink::{Position, Sink};

/// One column of the defects' constant part.
#[derive(Clone, Copy)]
pub(crate) struct Slopes<'a> {
    row: usize,
    stride: usize,
    values: &'a [f64],
}

impl Slopes<'_> {
    #[inline(always)]
    pub fn entries(self) -> impl ExactSizeIterator<Item = (usize, f64)> {
        self.values.iter().enumerate().map(move |(j, value)| (self.row + j * self.stride, -value))
    }
}

impl Block {
    /// Gives `take` the Jacobian's constant entries, for the slopes of the state polynomials, by columns:
    /// a variable, and the row and the value at each point of one interval.
    #[inline(always)]
    pub fn each_slope(&self, layout: &PhaseLayout, mut take: impl FnMut(usize, Slopes<'_>)) {
        for k in self.intervals.clone() {
            let (lgr, first) = (layout.grid.lgr(k), layout.grid.first_nodes[k]);
            let first_row = layout.row_at(first + layout.grid.shift());
            for (values, node) in lgr.transposed.chunks_exact(lgr.weights.len()).zip(first..) {
                for (&variable, row) in layout.states_at(node).iter().zip(first_row..) {
                    take(variable as usize, Slopes { row, stride: layout.rows_per_point, values });
                }
            }
        }
    }

    /// Lists every other derivative, those in the arc's ends only where `ends` says so.
    #[inline(never)]
    pub fn emit(&mut self, context: Context<'_>, ends: [bool; 2], sink: &mut impl Sink) {
        if ends != [false; 2] {
            self.find_stretch(context.template);
        }
        let (template, at) = (context.template, self.view(context.layout));
        let count = at.points.len();
        for &(place, output, input) in &template.rates {
            sink.run(
                count,
                |p| Position::Jacobian(at.row(p, output), at.variable(p, input)),
                |p| at.step(p) * at.first(p, place),
            );
        }
        for &(place, output, input) in &template.integrands {
            for used in &context.uses[output - template.states] {
                sink.run(
                    count,
                    |p| Position::first(used.row, at.variable(p, input)),
                    |p| used.factor * at.points[p].weight * at.step(p) * at.first(p, place),
                );
            }
        }
        for &(place, output, input) in &template.paths {
            let row = template.states + output - template.first_path;
            sink.run(
                count,
                |p| Position::Jacobian(at.row(p, row), at.variable(p, input)),
                |p| at.first(p, place),
            );
        }
        for &(place, i, j) in &template.hessian {
            let position = |p| match i == j {
                true => Position::Diagonal(at.variable(p, i)),
                false => Position::Mixed(at.variable(p, i), at.variable(p, j)),
            };
            sink.run(count, position, |p| at.second(p, place));
        }
        for end in (0..2).filter(|&end| ends[end]) {
            self.emit_time(context, end, ends[0], sink);
        }
    }

    fn find_stretch(&mut self, template: &Template) {
        let (count, pattern, jacobian) =
            (self.points.len(), self.function.jacobian, &self.jacobian[..]);
        self.stretch.fill(0.0);
        for (place, &(output, input)) in pattern.iter().enumerate() {
            if (output as usize) < template.first_path {
                let weights = &self.stretch_weights[output as usize * count..][..count];
                for (p, (sum, weight)) in
                    self.stretch[input as usize * count..].iter_mut().zip(weights).enumerate()
                {
                    *sum += weight * jacobian[p * pattern.len() + place];
                }
            }
        }
    }

    /// The derivatives in one `end` of the arc. The second comes with the first, if that `has_start`.
    #[inline(always)]
    fn emit_time(&self, context: Context<'_>, end: usize, has_start: bool, sink: &mut impl Sink) {
        let (template, at, variable) =
            (context.template, self.view(context.layout), self.times[end]);
        let (Template { states, first_path, time, .. }, count) = (template, at.points.len());
        // The derivatives of h and of the time in each end.
        let sign = |end: usize| 2.0 * end as f64 - 1.0;
        let (signs, starts) = ([sign(0), sign(1)], [1.0, 0.0]);
        let dh = move |p: usize, end: usize| signs[end] * at.points[p].share;
        let dt = move |p: usize, end: usize| starts[end] + signs[end] * at.points[p].position;
        let slope = move |p: usize, output: usize, by_time: Option<usize>| {
            let stretched = dh(p, end) * at.output(p, output);
            by_time
                .map_or(stretched, |place| stretched + at.step(p) * dt(p, end) * at.first(p, place))
        };
        for (output, &by_time) in template.by_time.iter().enumerate() {
            if output < *states {
                sink.run(
                    count,
                    |p| Position::Jacobian(at.row(p, output), variable),
                    |p| slope(p, output, by_time),
                );
            } else if output < *first_path {
                for used in &context.uses[output - states] {
                    let value =
                        |p: usize| used.factor * at.points[p].weight * slope(p, output, by_time);
                    sink.run(count, |_| Position::first(used.row, variable), value);
                }
            } else if let Some(place) = by_time {
                let position =
                    |p| Position::Jacobian(at.row(p, states + output - first_path), variable);
                sink.run(count, position, |p| dt(p, end) * at.first(p, place));
            }
        }
        for &input in &template.stretched {
            let (stretch, with_time) =
                (&self.stretch[input * count..][..count], template.with_time[input]);
            let value = |p: usize| {
                let stretched = dh(p, end) * stretch[p];
                with_time.map_or(stretched, |place| stretched + dt(p, end) * at.second(p, place))
            };
            sink.run(count, |p| Position::Mixed(variable, at.variable(p, input)), value);
        }
        if template.reads_time {
            let second = |p: usize, other: usize| {
                let with_time = template.with_time[*time].map_or(0.0, |place| at.second(p, place));
                (dh(p, end) * dt(p, other) + dh(p, other) * dt(p, end))
                    * self.stretch[time * count + p]
                    + dt(p, end) * dt(p, other) * with_time
            };
            sink.run(count, |_| Position::Diagonal(variable), |p| second(p, end));
            if end == 1 && has_start {
                sink.run(count, |_| Position::Mixed(variable, self.times[0]), |p| second(p, 0));
            }
        }
    }
}
