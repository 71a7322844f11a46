//! Sets up the NLP of a guess's meshes and arcs.

use super::block::{Block, Context, Template};
use super::ends::Ends;
use super::layout::{Layout, NONE};
use super::sink::Recorder;
use super::{Transcription, arcs, context};
use crate::answer::Answer;
use crate::model::{Evaluator, Slot};
use crate::nlp::{Bounds, Iterate, Shape, UNBOUNDED};
use crate::scaling::Scales;
use crate::setup::Setup;

/// A block takes intervals until it has this many points, which keeps its numbers in cache.
const POINTS_PER_BLOCK: usize = 64;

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
        let (layout, phases) = (Layout::new(setup, guess), setup.description.phases);
        let templates: Vec<_> =
            phases.iter().map(|phase| Template::new(setup, &layout, phase)).collect();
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
        let ends = Ends::new(setup, &layout, linear_rows);
        let (n, m) = (layout.variables(), ends.first_linear_row() + ends.linear_rows.len());
        let bounds = Bounds { variables: vec![UNBOUNDED; n], rows: vec![UNBOUNDED; m] };
        Self {
            layout,
            arcs: guess.phases.iter().map(|phase| phase.arcs.clone()).collect(),
            lifted,
            templates,
            blocks,
            ends,
            shape: Shape::default(),
            block_entries: Vec::new(),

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
            z: vec![0.0; n],
            rows: vec![0.0; m],
            cost: 0.0,
            multipliers: vec![0.0; m],
            not_finite_at: Vec::with_capacity(n),
            parallel: false,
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
            for (&first, weight) in layout.controls.iter().zip(layout.weights()) {
                self.variable_scales[first as usize..][..controls.len()].copy_from_slice(controls);
                // With the quadrature weight, a defect's multiplier is the costate.
                self.row_factors.extend(states.iter().map(|scale| weight / scale));
                self.row_factors.extend(paths.iter().map(|scale| scale.recip()));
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
    }

    fn record_pattern(&mut self, evaluator: Evaluator<'_>) {
        for index in 0..self.blocks.len() {
            self.blocks[index].free_times =
                self.blocks[index].times().map(|time| self.is_free(time));
        }
        let per_point = |block: &Block| {
            let (states, function) = (self.layout.phases[block.phase].state_count, block.function);
            let order = block.nodes.len().div_ceil(block.intervals.len());
            [
                (order + 3) * states + function.jacobian.len(),
                function.hessian.len() + 2 * function.inputs,
            ]
            .map(|count| count * block.nodes.len())
        };
        let [jacobian, hessian] = [0, 1]
            .map(|kind| self.blocks.iter().map(|block| per_point(block)[kind]).sum::<usize>() + 64);
        self.shape.jacobian.reserve(jacobian);
        self.shape.hessian.reserve(hessian);
        let mut recorder =
            Recorder { shape: &mut self.shape, gradient_variables: &mut self.gradient_variables };
        let mut before = [0; 3];
        for block in &mut self.blocks {
            block.emit(context!(self, evaluator, block.phase), block.free_times, &mut recorder);
            let now = [
                recorder.gradient_variables.len(),
                recorder.shape.jacobian.len(),
                recorder.shape.hessian.len(),
            ];
            self.block_entries.push([0, 1, 2].map(|kind| now[kind] - before[kind]));
            before = now;
        }
        self.ends.emit(&mut recorder);
        self.ends.emit_linear(&mut recorder);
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
            for node in 0..layout.controls.len() {
                shape.partners.extend(
                    (layout.row_at(node) as u32..).zip(layout.states_at(node + 1).iter().copied()),
                );
            }
        }
        // A row that holds once waits for the earliest of its variables. Unknowns and times are
        // carried along the chain anyway, so they need not hold it up.
        let mut carried = vec![false; shape.variables()];
        let unknowns = (0..setup.description.unknowns.len())
            .map(|index| self.layout.slots[setup.numbering.slot(Slot::Unknown(index))]);
        let times = self.layout.phases.iter().flat_map(|layout| layout.times.iter().copied());
        unknowns.chain(times).for_each(|variable| carried[variable] = true);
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
