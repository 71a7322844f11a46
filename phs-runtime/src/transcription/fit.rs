//! The rows of a `squares` that lie in one interval.
//!
//! Each reads the interval's polynomials at its own time, so the NLP has the same variables however
//! many rows there are. The rows' derivatives are summed before they are listed.

use std::ops::Range;

use super::ends::IntegralUse;
use super::layout::Layout;
use super::sink::Sink;
use crate::model::{Batch, Evaluator, Fit, Rows, Setup};
use crate::numerics::lgr::MAX_ORDER;
use crate::trajectory::Grid;

/// A row this share of the phase before a knot is on it but for rounding.
const ON_A_KNOT: f64 = 1e-11;

/// How one input of the rows follows from the NLP's variables.
struct Source {
    /// Variables or blends.
    terms: Vec<u32>,
    /// Which of the block's bases weighs them.
    basis: usize,
}

pub(super) struct FitBlock {
    pub phase: usize,
    pub interval: usize,
    pub fit: &'static Fit,
    rows: usize,
    /// For the states, the controls and the slots: each term's weight in each row.
    bases: [Vec<f64>; 3],
    /// By input. The time and the cells have no terms.
    sources: Vec<Source>,
    pub inputs: Vec<f64>,
    pub outputs: Vec<f64>,
    pub weights: Vec<f64>,
    pub jacobian: Vec<f64>,
    pub hessian: Vec<f64>,
}

impl FitBlock {
    /// Those of every `squares` of a phase.
    pub fn all(setup: &Setup, layout: &Layout, phase: usize) -> Vec<Self> {
        let (grid, mut blocks) = (&layout.phases[phase].grid, Vec::new());
        let fits = setup.description.phases[phase].fits.iter();
        for (fit, rows) in fits.zip(&setup.schedules[phase].samples) {
            let interval = |time: &f64| grid.mesh.interval_at(fraction(grid, *time) + ON_A_KNOT);
            let mut first = 0;
            for run in rows.times.chunk_by(|a, b| interval(a) == interval(b)) {
                let (place, own) = ([phase, interval(&run[0])], first..first + run.len());
                blocks.push(Self::new(setup, layout, place, fit, rows, own));
                first += run.len();
            }
        }
        blocks
    }

    fn new(
        setup: &Setup,
        layout: &Layout,
        [phase, interval]: [usize; 2],
        fit: &'static Fit,
        rows: &Rows,
        own: Range<usize>,
    ) -> Self {
        let (p, of_phase) = (&setup.description.phases[phase], &layout.phases[phase]);
        let (grid, function, count) = (&of_phase.grid, &fit.function, own.len());
        let (lgr, points) = (grid.lgr(interval), grid.points_of(interval));
        let nodes = grid.first_nodes[interval]..=grid.first_nodes[interval + 1];
        let state = |i: usize| nodes.clone().map(|node| of_phase.states_at(node)[i]).collect();
        let control = |i: usize| points.clone().map(|node| of_phase.controls_at(node)[i]).collect();
        let mut sources: Vec<Source> = (0..p.states.len())
            .map(|i| Source { terms: state(i), basis: 0 })
            .chain((0..p.controls.len()).map(|i| Source { terms: control(i), basis: 1 }))
            .collect();
        let time = sources.len();
        sources.push(Source { terms: Vec::new(), basis: 2 });
        let slots = p.slots.iter().map(|&slot| layout.input(setup, slot) as u32);
        sources.extend(slots.map(|slot| Source { terms: vec![slot], basis: 2 }));

        let zeros = |width: usize| vec![0.0; width * count];
        let mut bases = [zeros(points.len() + 1), zeros(points.len()), vec![1.0; count]];
        let (mut inputs, mut buffer) = (zeros(function.inputs), [0.0; MAX_ORDER + 2]);
        for (r, (row, inputs)) in own.zip(inputs.chunks_exact_mut(function.inputs)).enumerate() {
            inputs[time] = rows.times[row];
            inputs[sources.len()..].copy_from_slice(rows.row(row));
            let s = grid.place_in(interval, fraction(grid, rows.times[row])).s;
            for (basis, weights) in [&lgr.state, &lgr.control].into_iter().zip(&mut bases) {
                let own = basis.at(s, &mut buffer).iter().enumerate();
                own.for_each(|(term, &weight)| weights[term * count + r] = weight);
            }
        }
        Self {
            phase,
            interval,
            fit,
            rows: count,
            bases,
            sources,
            inputs,
            outputs: zeros(function.outputs),
            weights: zeros(function.outputs),
            jacobian: zeros(function.jacobian.len()),
            hessian: zeros(function.hessian.len()),
        }
    }

    /// Each variable or blend behind an input, with its weight in each row.
    fn terms(&self, input: u32) -> impl Iterator<Item = (usize, &[f64])> {
        let Source { terms, basis } = &self.sources[input as usize];
        terms.iter().map(|&term| term as usize).zip(self.bases[*basis].chunks_exact(self.rows))
    }

    pub fn batch<'a>(&'a self, evaluator: Evaluator<'a>) -> Batch<'a> {
        evaluator.batch(&self.fit.function, self.rows, &self.inputs)
    }

    /// The sum over its rows, at the variables `z`.
    pub fn evaluate(&mut self, evaluator: Evaluator<'_>, z: &[f64]) -> f64 {
        let function = &self.fit.function;
        for (input, Source { terms, basis }) in self.sources.iter().enumerate() {
            let Some(base) = terms.first().map(|&term| z[term as usize]) else { continue };
            for (row, inputs) in self.inputs.chunks_exact_mut(function.inputs).enumerate() {
                let weights = self.bases[*basis][row..].iter().step_by(self.rows);
                let changes = terms.iter().zip(weights).map(|(&v, w)| w * (z[v as usize] - base));
                inputs[input] = base + changes.sum::<f64>();
            }
        }
        let batch = evaluator.batch(function, self.rows, &self.inputs);
        evaluator.model.values(batch, &mut self.outputs);
        self.total(Fit::SUM)
    }

    /// Of one output over the rows.
    pub fn total(&self, output: usize) -> f64 {
        self.outputs[output..].iter().step_by(self.fit.function.outputs).sum()
    }

    /// Evaluates the derivatives where it was last evaluated. `weight` is the sum's in the Lagrangian.
    pub fn differentiate(&mut self, evaluator: Evaluator<'_>, weight: f64) {
        let function = &self.fit.function;
        self.weights.chunks_exact_mut(function.outputs).for_each(|row| row[Fit::SUM] = weight);
        let batch = evaluator.batch(function, self.rows, &self.inputs);
        evaluator.model.derivatives(batch, &self.weights, &mut self.jacobian, &mut self.hessian);
    }

    /// Leaves the residuals' own curvature out of the Hessian, as Gauss and Newton do.
    pub fn linearise(&mut self) {
        let function = &self.fit.function;
        let mut slopes = vec![0.0; function.inputs * function.outputs];
        for row in 0..self.rows {
            let own = &self.jacobian[row * function.jacobian.len()..];
            for (&(output, input), &slope) in function.jacobian.iter().zip(own) {
                slopes[input as usize * function.outputs + output as usize] = slope;
            }
            let of = |input: u32| {
                &slopes[input as usize * function.outputs..][Fit::RESIDUALS..function.outputs]
            };
            let (weight, out) =
                (self.weights[Fit::SUM], &mut self.hessian[row * function.hessian.len()..]);
            for (&(i, j), out) in function.hessian.iter().zip(out) {
                *out = 2.0 * weight * of(i).iter().zip(of(j)).map(|(a, b)| a * b).sum::<f64>();
            }
        }
    }

    /// Each input that the sum depends on, with its slope in each row.
    pub fn slopes(&self) -> impl Iterator<Item = (u32, impl Iterator<Item = &f64> + Clone)> {
        let pattern = self.fit.function.jacobian;
        let own = pattern.iter().take_while(|entry| entry.0 as usize == Fit::SUM).enumerate();
        own.map(|(place, entry)| (entry.1, self.jacobian[place..].iter().step_by(pattern.len())))
    }

    pub fn emit(&self, uses: &[IntegralUse], sink: &mut impl Sink) {
        for (input, slopes) in self.slopes() {
            for (variable, weights) in self.terms(input) {
                let slope: f64 = slopes.clone().zip(weights).map(|(a, b)| a * b).sum();
                uses.iter().for_each(|used| sink.first(used.row, variable, used.factor * slope));
            }
        }
        let pattern = self.fit.function.hessian;
        for (place, &(i, j)) in pattern.iter().enumerate() {
            for (a, (first, left)) in self.terms(i).enumerate() {
                let count = if i == j { a + 1 } else { usize::MAX };
                for (b, (second, right)) in self.terms(j).enumerate().take(count) {
                    let curvatures = self.hessian[place..].iter().step_by(pattern.len());
                    let value = curvatures.zip(left).zip(right).map(|((h, a), b)| h * a * b).sum();
                    match (i, a) == (j, b) {
                        true => sink.diagonal(first, value),
                        false => sink.mixed(first, second, value),
                    }
                }
            }
        }
    }
}

fn fraction(grid: &Grid, time: f64) -> f64 {
    Some((time - grid.start) / (grid.end - grid.start)).filter(|f| f.is_finite()).unwrap_or(0.0)
}
