//! LGR collocation: a problem on given meshes as a scaled, sparse NLP.

mod arcs;
mod blend;
mod block;
mod bounds;
mod build;
mod control;
mod convert;
mod corners;
mod covariance;
mod diagnose;
mod edges;
mod ends;
mod fit;
mod layout;
mod not_finite;
mod scaling;
mod sink;

use rayon::prelude::*;

use crate::model::Evaluator;
use crate::nlp::{Bounds, Derivatives, Nlp, Shape};
use crate::numerics::lanes::loops::{total, update};
use crate::trajectory::{ArcPlan, Series};
use block::{Block, Context, Template};
pub(crate) use control::{Entry, Part};
pub(crate) use covariance::{MAX_UNKNOWNS, NoCovariance};
pub(crate) use diagnose::{Moment, Runaway, Violation, When};
use edges::Edges;
use ends::Ends;
use fit::FitBlock;
use layout::Layout;
pub(crate) use not_finite::{NotFinite, Quantity};
pub(crate) use scaling::Scales;
use sink::Recipe;

pub(crate) struct Transcription {
    layout: Layout,
    arcs: Vec<Vec<ArcPlan>>,
    lifted: Vec<arcs::Lifted>,
    templates: Vec<Template>,
    blocks: Vec<Block>,
    ends: Ends,
    edges: Vec<Edges>,
    fits: Vec<FitBlock>,
    /// Whether the fits give Gauss and Newton's Hessian.
    is_linearised: bool,
    /// The setup's, when this was laid out.
    revision: usize,
    shape: Shape,
    /// The Jacobian starts with so many constant entries.
    slopes: usize,
    /// For the other entries: one for each block, and one for the ends, edges and fits.
    recipes: Vec<Recipe>,

    gradient_variables: Vec<u32>,
    gradient_entries: Vec<f64>,
    /// The bounds in the user's units, and scaled.
    limits: Bounds,
    bounds: Bounds,
    /// Whether each row has a free variable.
    movable: Vec<bool>,
    /// A variable is its offset plus its scale times the NLP's.
    offsets: Vec<f64>,
    variable_scales: Vec<f64>,
    /// The NLP's rows and objective are these times the user's.
    row_factors: Vec<f64>,
    cost_factor: f64,
    /// The NLP's point that the next three are for. They are in the user's units.
    evaluated_at: Vec<f64>,
    /// The variables, then the blends.
    z: Vec<f64>,
    rows: Vec<f64>,
    cost: f64,
    multipliers: Vec<f64>,
    /// The last point at which a value was not finite.
    not_finite_at: Vec<f64>,
    pub parallel: bool,
    /// Equations, by the setup's numbering, that may be missed by so much.
    pub room: Vec<(usize, f64)>,
}

/// The shared parts of a transcription, borrowed while its blocks are changed.
macro_rules! context {
    ($this:expr, $evaluator:expr, $phase:expr) => {
        Context {
            evaluator: $evaluator,
            layout: &$this.layout.phases[$phase],
            template: &$this.templates[$phase],
            uses: &$this.ends.uses[$phase],
        }
    };
}
use context;

/// Does `work` on each item, on the current thread pool if `parallel`.
fn for_each<T: Send>(
    parallel: bool,
    items: impl Iterator<Item = T>,
    work: impl Fn(T) + Send + Sync,
) {
    if parallel {
        items.collect::<Vec<_>>().into_par_iter().for_each(work);
    } else {
        items.for_each(work);
    }
}

/// Splits the first `count` items off a slice.
fn take<'a>(slice: &mut &'a mut [f64], count: usize) -> &'a mut [f64] {
    slice.split_off_mut(..count).unwrap_or_default()
}

impl Transcription {
    pub fn nlp<'a>(&'a mut self, evaluator: Evaluator<'a>) -> Collocation<'a> {
        Collocation { transcription: self, evaluator }
    }

    /// The numbers that its derivatives take, as a measure of the work in an iteration.
    pub fn entries(&self) -> usize {
        self.shape.jacobian.len() + self.shape.hessian.len()
    }

    /// The sizes of the Lagrangian's slopes in each state of a phase, summed over the samples in each
    /// interval, after [`Self::decode`].
    pub fn sampled_slopes(&self, phase: usize) -> Series {
        let layout = &self.layout.phases[phase];
        let mut sums = Series::zeros(layout.state_count, layout.grid.mesh.intervals());
        for block in self.fits.iter().filter(|block| block.phase == phase) {
            let weight = self.ends.integral_weights[phase][block.fit.integral].abs();
            for (input, slopes) in
                block.slopes().filter(|own| (own.0 as usize) < layout.state_count)
            {
                sums.node_mut(block.interval)[input as usize] +=
                    weight * slopes.map(|slope| slope.abs()).sum::<f64>();
            }
        }
        sums
    }

    /// Brings the values up to date for the NLP's point `x`.
    fn evaluate(&mut self, evaluator: Evaluator<'_>, x: &[f64]) {
        if self.evaluated_at == x {
            return;
        }
        self.evaluated_at.clear();
        self.evaluated_at.extend_from_slice(x);
        let inputs = [x, &self.variable_scales, &self.offsets];
        update(&mut self.z[..x.len()], inputs, |_, [x, scale, offset]| offset + scale * x);
        self.layout.blends.evaluate(&mut self.z);
        let mut rest = &mut self.rows[..];
        let parts = self.blocks.iter_mut().map(|block| {
            (
                take(&mut rest, block.nodes.len() * self.layout.phases[block.phase].rows_per_point),
                block,
            )
        });
        for_each(self.parallel, parts, |(rows, block)| {
            block.evaluate(context!(self, evaluator, block.phase), &self.z, rows);
        });
        self.ends.quadratures.iter_mut().for_each(|sums| sums.fill(0.0));
        for block in &self.blocks {
            let sums = self.ends.quadratures[block.phase].iter_mut();
            sums.zip(&block.integrals).for_each(|(sum, part)| *sum += part);
        }
        for block in &mut self.fits {
            self.ends.quadratures[block.phase][block.fit.integral] +=
                block.evaluate(evaluator, &self.z);
        }
        self.cost = self.ends.evaluate(evaluator, &self.z, &mut self.rows);
        for edges in self.edges.iter_mut().filter(|edges| !edges.rows.is_empty()) {
            edges.evaluate(evaluator, &self.z, &mut self.rows);
        }
    }

    /// Takes the NLP's multipliers, times `factor`, as those of the rows in the user's units.
    fn set_multipliers(&mut self, multipliers: &[f64], factor: f64) {
        let inputs = [multipliers, &self.row_factors];
        update(&mut self.multipliers, inputs, move |_, [y, row_factor]| factor * y * row_factor);
    }

    fn write_slopes(&self, mut out: &mut [f64]) {
        for block in &self.blocks {
            block.each_slope(&self.layout.phases[block.phase], |variable, slopes| {
                let (slopes, scale) = (slopes.entries(), self.variable_scales[variable]);
                for (out, (row, slope)) in take(&mut out, slopes.len()).iter_mut().zip(slopes) {
                    *out = slope * self.row_factors[row] * scale;
                }
            });
        }
    }

    fn write_derivatives(&mut self, evaluator: Evaluator<'_>, weight: f64, out: &mut Derivatives) {
        self.ends.differentiate(evaluator, weight, &self.multipliers);
        let (jacobian, hessian) = out.entries.split_at_mut(self.shape.jacobian.len());
        let (slopes, jacobian) = jacobian.split_at_mut(self.slopes);
        if !std::mem::replace(&mut out.has_constants, true) {
            self.write_slopes(slopes);
        }
        let mut rest = [&mut self.gradient_entries[..], jacobian, hessian];
        let parts = self.blocks.iter_mut().zip(&self.recipes);
        let parts = parts.map(|(block, recipe)| (block, recipe, recipe.claim(&mut rest)));
        for_each(self.parallel, parts, |(block, recipe, entries)| {
            let context = context!(self, evaluator, block.phase);
            block.differentiate(
                context,
                &self.multipliers,
                &self.ends.integral_weights[block.phase],
            );
            recipe.write(entries, |sink| block.emit(context, block.free_times, sink));
        });
        self.recipes[self.blocks.len()].write(rest, |sink| {
            self.ends.emit(sink);
            self.ends.emit_linear(sink);
            for edges in self.edges.iter_mut().filter(|edges| !edges.rows.is_empty()) {
                edges.differentiate(evaluator, &self.multipliers);
                edges.emit(sink);
            }
            for block in &mut self.fits {
                let (phase, integral) = (block.phase, block.fit.integral);
                block.differentiate(evaluator, self.ends.integral_weights[phase][integral]);
                if self.is_linearised {
                    block.linearise();
                }
                block.emit(&self.ends.uses[phase][integral], sink);
            }
        });
        out.gradient.fill(0.0);
        for (&variable, value) in self.gradient_variables.iter().zip(&self.gradient_entries) {
            out.gradient[variable as usize] += weight * value;
        }
    }
}

/// A transcription together with its model.
pub(crate) struct Collocation<'a> {
    transcription: &'a mut Transcription,
    evaluator: Evaluator<'a>,
}

impl Nlp for Collocation<'_> {
    fn shape(&self) -> &Shape {
        &self.transcription.shape
    }

    fn bounds(&self) -> &Bounds {
        &self.transcription.bounds
    }

    fn values(&mut self, x: &[f64], rows: &mut [f64]) -> f64 {
        let this = &mut *self.transcription;
        this.evaluate(self.evaluator, x);
        update(rows, [&this.rows, &this.row_factors], |_, [value, factor]| value * factor);
        if !(this.cost + total(rows)).is_finite() {
            this.not_finite_at.clone_from(&this.evaluated_at);
        }
        this.cost * this.cost_factor
    }

    fn derivatives(&mut self, x: &[f64], weight: f64, multipliers: &[f64], out: &mut Derivatives) {
        let this = &mut *self.transcription;
        this.evaluate(self.evaluator, x);
        this.set_multipliers(multipliers, 1.0);
        this.write_derivatives(self.evaluator, weight * this.cost_factor, out);
    }
}
