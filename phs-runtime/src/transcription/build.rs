//! Sets up the NLP of a guess's meshes and arcs.

use super::block::{Block, Context, Template};
use super::edges::Edges;
use super::ends::Ends;
use super::fit::FitBlock;
use super::layout::{Layout, NONE};
use super::sink::{Recipe, Recorder};
use super::{Transcription, arcs, context};
use crate::model::{Evaluator, Setup, Slot};
use crate::nlp::{Bounds, Iterate, Shape};
use crate::numerics::UNBOUNDED;
use crate::trajectory::Answer;
use crate::transcription::Scales;

/// A block takes intervals until it has this many points, which keeps its numbers in cache. The
/// entries of the last interval in a block come in another order, so it cannot join its neighbours' batch.
const POINTS_PER_BLOCK: usize = 160;

impl Transcription {
    /// The NLP, and `guess` as its starting point.
    pub fn new(
        setup: &Setup,
        evaluator: Evaluator<'_>,
        guess: &Answer,
        scales: &Scales,
    ) -> (Self, Iterate) {
        let mut this = Self::laid_out(setup, guess, scales);
        this.set_scales(setup, guess, scales);
        this.set_limits(setup);
        this.record_pattern(evaluator);
        this.assign_stages(setup);
        let mut iterate = this.encode(setup, guess);
        this.scale_bounds(evaluator, &mut iterate.x);
        this.start_integrals(&mut iterate.x);
        (this, iterate)
    }

    fn laid_out(setup: &Setup, guess: &Answer, scales: &Scales) -> Self {
        let (mut layout, phases) = (Layout::new(setup, guess), setup.description.phases);
        let reading = guess.phases[0].trajectory.reading;
        let templates: Vec<_> =
            phases.iter().map(|phase| Template::new(setup, &layout, phase, reading)).collect();
        let (mut blocks, mut linear_rows, mut lifted) = (Vec::new(), Vec::new(), Vec::new());
        for (index, (phase, layout)) in phases.iter().zip(&layout.phases).enumerate() {
            for (arc, intervals) in layout.arcs.iter().enumerate() {
                let mut start = intervals.start;
                for end in intervals.start + 1..=intervals.end {
                    if end == intervals.end
                        || layout.nodes_of(&(start..end)).len() >= POINTS_PER_BLOCK
                    {
                        blocks.push(Block::new(
                            index,
                            &phase.point,
                            layout,
                            &templates[index],
                            arc,
                            start..end,
                        ));
                        start = end;
                    }
                }
            }
            lifted.extend(arcs::bounds_past_junctions(phase, layout, &guess.phases[index].arcs));
            lifted.extend(arcs::implied_bounds(setup, index, layout, &guess.phases[index], scales));
            let controls = &scales.of[setup.numbering.along(index)][phase.states.len()..];
            linear_rows.extend(arcs::linear_rows(
                phase,
                layout,
                &guess.phases[index],
                scales.durations[index],
                controls,
            ));
        }
        let mut edges = Vec::new();
        for (index, phase) in guess.phases.iter().enumerate() {
            linear_rows.extend(arcs::edge_bounds(setup, &mut layout, index, phase, scales));
            edges.push(Edges::new(setup, &mut layout, index, phase));
        }
        let ends = Ends::new(setup, &layout, linear_rows);
        let (n, mut m) = (layout.variables(), ends.first_linear_row() + ends.linear_rows.len());
        for edges in &mut edges {
            (edges.first_row, m) = (m, m + edges.rows.len());
        }
        let inputs = n + layout.blends.count();
        let bounds = Bounds { variables: vec![UNBOUNDED; n], rows: vec![UNBOUNDED; m] };
        Self {
            fits: (0..phases.len())
                .flat_map(|phase| FitBlock::all(setup, &layout, phase))
                .collect(),
            is_linearised: false,
            revision: setup.revision,
            layout,
            arcs: guess.phases.iter().map(|phase| phase.arcs.clone()).collect(),
            lifted,
            templates,
            blocks,
            ends,
            edges,
            shape: Shape::default(),
            slopes: 0,
            recipes: Vec::new(),

            gradient_variables: Vec::new(),
            gradient_entries: Vec::new(),
            limits: bounds.clone(),
            bounds,
            movable: vec![false; m],
            offsets: vec![0.0; n],
            variable_scales: vec![1.0; n],
            row_factors: Vec::with_capacity(m),
            // Each point's share of the cost is then near 1, and with it each bound's multiplier,
            // so the barrier and the tolerance mean the same on every mesh.
            cost_factor: guess.points() as f64 / scales.cost,
            evaluated_at: Vec::with_capacity(n),
            z: vec![0.0; inputs],
            rows: vec![0.0; m],
            cost: 0.0,
            multipliers: vec![0.0; m],
            not_finite_at: Vec::with_capacity(n),
            parallel: false,
            room: Vec::new(),
        }
    }

    fn set_scales(&mut self, setup: &Setup, guess: &Answer, scales: &Scales) {
        for (&variable, &scale) in
            self.layout.slots.iter().zip(&scales.of).filter(|&(&v, _)| v != NONE)
        {
            self.variable_scales[variable] = scale;
        }
        for (phase, layout) in self.layout.phases.iter().enumerate() {
            let (states, rest) =
                scales.of[setup.numbering.along(phase)].split_at(layout.state_count);
            let (controls, paths) = rest.split_at(setup.description.phases[phase].controls.len());
            for (&variable, &scale) in layout.states.iter().zip(states.iter().cycle()) {
                self.variable_scales[variable as usize] = scale;
            }
            for (variable, control) in layout.control_variables(self.variable_scales.len()) {
                self.variable_scales[variable] = controls[control];
            }
            let locals = scales.by_interval(states, &guess.phases[phase]);
            for k in 0..layout.grid.mesh.intervals() {
                let (nodes, local) =
                    (layout.grid.first_nodes[k]..=layout.grid.first_nodes[k + 1], locals.node(k));
                for node in nodes.filter(|&node| node > 0 && node + 1 < layout.grid.nodes()) {
                    let variables = layout.states_at(node).iter().zip(local);
                    variables.for_each(|(&v, &scale)| self.variable_scales[v as usize] = scale);
                }
                for weight in &layout.grid.lgr(k).weights {
                    // With the quadrature weight, a defect's multiplier is the costate.
                    self.row_factors.extend(local.iter().map(|scale| weight / scale));
                    self.row_factors.extend(paths.iter().map(|scale| scale.recip()));
                }
            }
            for &time in &layout.times {
                self.variable_scales[time] = scales.durations[phase];
                self.offsets[time] = guess.phases[phase].trajectory.grid.start;
            }
        }
        let boundaries = scales.of[setup.numbering.boundary(0)..].iter().copied();
        let integrals = self.ends.integral_rows.iter().map(|q| self.variable_scales[q.variable]);
        let linear = self.ends.linear_rows.iter().map(|row| row.scale);
        self.row_factors.extend(boundaries.chain(integrals).chain(linear).map(f64::recip));
        for (phase, edges) in self.edges.iter().enumerate() {
            let paths = edges.rows.iter().map(|row| scales.of[setup.path_number(phase, row.path)]);
            self.row_factors.extend(paths.map(f64::recip));
        }
    }

    fn record_pattern(&mut self, evaluator: Evaluator<'_>) {
        for index in 0..self.blocks.len() {
            self.blocks[index].free_times =
                self.blocks[index].times().map(|time| self.is_free(time));
        }
        // The entries of the Jacobian and the Hessian that vary, with one free end and no blends.
        let usual = |block: &Block| {
            let function = block.function;
            [function.jacobian.len() + function.outputs, function.hessian.len() + function.inputs]
                .map(|count| count * block.nodes.len())
        };
        let slopes = self.layout.phases.iter().flat_map(|layout| {
            layout.grid.mesh.orders.iter().map(|order| order * (order + 1) * layout.state_count)
        });
        self.slopes = slopes.sum();
        let [jacobian, hessian] = [0, 1]
            .map(|kind| self.blocks.iter().map(|block| usual(block)[kind]).sum::<usize>() + 64);
        self.shape.jacobian.reserve(self.slopes + jacobian);
        self.shape.hessian.reserve(hessian);
        for block in &self.blocks {
            block.each_slope(&self.layout.phases[block.phase], |variable, slopes| {
                self.shape
                    .jacobian
                    .extend(slopes.entries().map(|(row, _)| (row as u32, variable as u32)));
            });
        }
        let sink = &mut Recorder {
            shape: &mut self.shape,
            gradient_variables: &mut self.gradient_variables,
            blends: &self.layout.blends,
            variable_scales: &self.variable_scales,
            row_factors: &self.row_factors,
            recipe: Recipe::default(),
            listed: [0; 3],
        };
        for block in &mut self.blocks {
            sink.reserve(usual(block));
            block.emit(context!(self, evaluator, block.phase), block.free_times, sink);
            self.recipes.push(sink.finish());
        }
        self.ends.emit(sink);
        self.ends.emit_linear(sink);
        self.edges.iter().for_each(|edges| edges.emit(sink));
        for block in &self.fits {
            block.emit(&self.ends.uses[block.phase][block.fit.integral], sink);
        }
        self.recipes.push(sink.finish());
        self.gradient_entries = vec![0.0; self.gradient_variables.len()];
    }

    fn assign_stages(&mut self, setup: &Setup) {
        let (shape, ends) = (&mut self.shape, &self.ends);
        shape.variable_stages.clone_from(&self.layout.variable_stages);
        for layout in &self.layout.phases {
            for (&order, stage) in layout.grid.mesh.orders.iter().zip(layout.first_stage..) {
                shape
                    .row_stages
                    .resize(shape.row_stages.len() + order * layout.rows_per_point, stage);
            }
            for (node, later) in layout.grid.collocated().zip(1..) {
                shape.partners.extend(
                    (layout.row_at(node) as u32..).zip(layout.states_at(later).iter().copied()),
                );
            }
        }
        // A row that holds once waits for the earliest of its variables. Unknowns, times and long spans are
        // carried along the chain anyway, so they need not hold it up.
        let mut carried = vec![false; shape.variables()];
        let unknowns = (0..setup.description.unknowns.len())
            .map(|index| self.layout.slots[setup.numbering.slot(Slot::Unknown(index))]);
        let times = self.layout.phases.iter().flat_map(|layout| layout.times.iter().copied());
        let spans = self.layout.phases.iter().flat_map(|layout| {
            let spans = layout.spans.iter().flatten().zip(layout.coefficients.iter().flatten());
            spans.filter(|(span, _)| span.intervals.len() > 1).flat_map(|(_, all)| all.clone())
        });
        unknowns.chain(times).chain(spans).for_each(|variable| carried[variable] = true);
        let mut earliest = vec![(true, u32::MAX); self.rows.len() - ends.first_row];
        for &(row, variable) in
            shape.jacobian.iter().filter(|entry| entry.0 as usize >= ends.first_row)
        {
            let known = &mut earliest[row as usize - ends.first_row];
            *known = (*known)
                .min((carried[variable as usize], shape.variable_stages[variable as usize]));
        }
        shape
            .row_stages
            .extend(earliest.iter().map(|&(_, stage)| if stage == u32::MAX { 0 } else { stage }));
        let integrals = ends.integral_rows.iter().map(|integral| integral.variable as u32);
        shape.partners.extend((ends.first_integral_row() as u32..).zip(integrals));
    }

    fn start_integrals(&self, x: &mut [f64]) {
        for integral in &self.ends.integral_rows {
            let value = self.ends.quadratures[integral.phase][integral.index];
            x[integral.variable] = value / self.variable_scales[integral.variable];
        }
    }
}
