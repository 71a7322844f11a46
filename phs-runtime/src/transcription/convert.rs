//! From an answer in the user's units to the NLP's iterate, and back.

use super::block::Context;
use super::layout::{NONE, PhaseLayout};
use super::sink::Lagrangian;
use super::{Transcription, context};
use crate::model::{DataField, Evaluator, Role, Setup, Slot};
use crate::nlp::Iterate;
use crate::trajectory::{Answer, Grid, Jump, PhaseAnswer, Place, SLIVER, Trajectory};

impl Transcription {
    pub(super) fn encode(&mut self, setup: &Setup, answer: &Answer) -> Iterate {
        let (z, y) = (&mut self.z, &mut self.multipliers);
        for (&variable, &value) in
            self.layout.slots.iter().zip(&answer.values).filter(|&(&v, _)| v != NONE)
        {
            z[variable] = value;
        }
        for (layout, phase) in self.layout.phases.iter().zip(&answer.phases) {
            let Trajectory { grid, states, controls, .. } = &phase.trajectory;
            layout.states.iter().zip(&states.values).for_each(|(&v, &value)| z[v as usize] = value);
            for (&time, arc) in layout.times.iter().zip(&layout.arcs) {
                z[time] = grid.knot_time(arc.start);
            }
            for (control, spans) in layout.spans.iter().enumerate() {
                for (span, variables) in spans.iter().zip(&layout.coefficients[control]) {
                    z[variables.clone()].copy_from_slice(&span.fit(&phase.trajectory, control));
                }
            }
            for (weight, (node, place)) in layout.weights().zip(grid.points()) {
                let values = layout.controls_at(node).iter().zip(controls.node(node));
                values.for_each(|(&v, &value)| z[v as usize] = value);
                let duration = weight * grid.half_width(place.interval);
                let defects = phase.costates.node(node).iter().map(|costate| weight * costate);
                let paths = phase.multipliers.node(node)[states.width + controls.width..].iter();
                let values = defects.chain(paths.map(|density| duration * density));
                y[layout.row_at(node)..].iter_mut().zip(values).for_each(|(y, value)| *y = value);
            }
        }
        let boundaries = answer.multipliers[setup.numbering.boundary(0)..].iter();
        let integrals = self.ends.integral_rows.iter().map(|q| {
            &answer.multipliers
                [setup.numbering.slot(Slot::Integral { phase: q.phase, index: q.index })]
        });
        y[self.ends.first_row..]
            .iter_mut()
            .zip(boundaries.chain(integrals))
            .for_each(|(y, value)| *y = *value);
        let x = z
            .iter()
            .zip(&self.offsets)
            .zip(&self.variable_scales)
            .map(|((z, offset), scale)| (z - offset) / scale);
        let scaled = |(y, factor): (&f64, &f64)| {
            if y.is_finite() { y * self.cost_factor / factor } else { 0.0 }
        };
        Iterate {
            x: x.collect(),
            multipliers: y.iter().zip(&self.row_factors).map(scaled).collect(),
        }
    }

    /// Writes the states, controls, times and cost at `x` over the answer that the NLP was set up
    /// from. It does not allocate.
    pub fn decode_primal(
        &mut self,
        setup: &Setup,
        evaluator: Evaluator<'_>,
        x: &[f64],
        answer: &mut Answer,
    ) {
        self.evaluate(evaluator, x);
        answer.cost = self.cost;
        // The solver relaxes the bounds a little.
        let value = |variable: usize| {
            let [lower, upper] = self.limits.variables[self.layout.blends.leading(variable)];
            let z = self.z[variable];
            if z < lower {
                lower
            } else if z > upper {
                upper
            } else {
                z
            }
        };
        for (out, &variable) in
            answer.values.iter_mut().zip(&self.layout.slots).filter(|&(_, &v)| v != NONE)
        {
            *out = value(variable);
        }
        for slot in setup.readouts() {
            answer.values[setup.numbering.slot(slot)] = value(self.layout.input(setup, slot));
        }
        for (index, (layout, phase)) in
            self.layout.phases.iter().zip(&mut answer.phases).enumerate()
        {
            let (p, trajectory) = (&setup.description.phases[index], &mut phase.trajectory);
            for (integral, &sum) in self.ends.quadratures[index].iter().enumerate() {
                answer.values
                    [setup.numbering.slot(Slot::Integral { phase: index, index: integral })] = sum;
            }
            trajectory
                .slots
                .iter_mut()
                .zip(p.slots)
                .for_each(|(out, &s)| *out = answer.values[setup.numbering.slot(s)]);
            trajectory
                .control_bounds
                .iter_mut()
                .zip(setup.control_limits(index))
                .for_each(|(out, l)| *out = l.bounds);
            move_knots(&mut trajectory.grid, layout, value);
            trajectory
                .states
                .values
                .iter_mut()
                .zip(&layout.states)
                .for_each(|(out, &v)| *out = value(v as usize));
            let first = trajectory.grid.shift() * trajectory.controls.width;
            let controls = trajectory.controls.values[first..].iter_mut().zip(&layout.controls);
            controls.for_each(|(out, &v)| *out = value(v as usize));
            trajectory.extrapolate_controls();
        }
    }

    /// Writes everything that the iterate says over the answer that the NLP was set up from.
    pub fn decode(
        &mut self,
        setup: &Setup,
        evaluator: Evaluator<'_>,
        iterate: &Iterate,
        answer: &mut Answer,
    ) {
        self.decode_primal(setup, evaluator, &iterate.x, answer);
        let slopes = self.lagrangian_gradient(evaluator, iterate, 1.0);
        for (index, phase) in answer.phases.iter_mut().enumerate() {
            self.decode_multipliers(index, &slopes, phase);
            phase.jumps = Jump::all(&setup.description.phases[index], phase);
            if !phase.jumps.is_empty() {
                phase.trajectory.clamp_controls();
            }
            for (integral, &weight) in self.ends.integral_weights[index].iter().enumerate() {
                answer.multipliers
                    [setup.numbering.slot(Slot::Integral { phase: index, index: integral })] =
                    weight;
            }
        }
        for slot in setup.readouts() {
            answer.multipliers[setup.numbering.slot(slot)] = slopes[self.layout.input(setup, slot)];
        }
        let boundaries = &mut answer.multipliers[setup.numbering.boundary(0)..];
        boundaries.copy_from_slice(
            &self.multipliers[self.ends.first_row..self.ends.first_integral_row()],
        );
        answer.settings = self.setting_multipliers(setup, &slopes, false);
    }

    /// The gradient of the Lagrangian in the user's units, fixed times included. It leaves the
    /// model's derivatives and the rows' multipliers up to date.
    pub(super) fn lagrangian_gradient(
        &mut self,
        evaluator: Evaluator<'_>,
        iterate: &Iterate,
        weight: f64,
    ) -> Vec<f64> {
        self.evaluate(evaluator, &iterate.x);
        self.set_multipliers(&iterate.multipliers, self.cost_factor.recip());
        let mut gradient = vec![0.0; self.z.len()];
        let mut sink =
            Lagrangian { weight, multipliers: &self.multipliers, gradient: &mut gradient };
        self.ends.differentiate(evaluator, weight, &self.multipliers);
        self.ends.emit(&mut sink);
        for block in &mut self.blocks {
            let context = context!(self, evaluator, block.phase);
            block.differentiate(
                context,
                &self.multipliers,
                &self.ends.integral_weights[block.phase],
            );
            block.emit(context, [true; 2], &mut sink);
            block.each_slope(context.layout, |variable, slopes| {
                let terms = slopes.entries().map(|(row, slope)| self.multipliers[row] * slope);
                sink.gradient[variable] += terms.sum::<f64>();
            });
        }
        for edges in self.edges.iter_mut().filter(|edges| !edges.rows.is_empty()) {
            edges.differentiate(evaluator, &self.multipliers);
            edges.emit(&mut sink);
        }
        for block in &mut self.fits {
            let (phase, integral) = (block.phase, block.fit.integral);
            block.differentiate(evaluator, self.ends.integral_weights[phase][integral]);
            block.emit(&self.ends.uses[phase][integral], &mut sink);
        }
        self.layout.blends.pass_back(&mut gradient);
        gradient
    }

    fn decode_multipliers(&self, index: usize, slopes: &[f64], phase: &mut PhaseAnswer) {
        let (layout, grid) = (&self.layout.phases[index], &phase.trajectory.grid);
        let states = layout.state_count;
        let mut multipliers = self.multipliers[..self.layout.first_boundary].to_vec();
        for (row, edge) in self.edges[index].numbered() {
            multipliers[layout.row_at(edge.node) + states + edge.path] += self.multipliers[row];
        }
        for (weight, (node, place)) in layout.weights().zip(grid.points()) {
            let (defects, paths) =
                multipliers[layout.row_at(node)..layout.row_at(node + 1)].split_at(states);
            phase
                .costates
                .node_mut(node)
                .iter_mut()
                .zip(defects)
                .for_each(|(out, y)| *out = y / weight);
            // At an end of the phase, what holds a state is the condition there.
            let is_end = node == 0 || node + 1 == grid.nodes();
            let on_states = layout
                .states_at(node)
                .iter()
                .map(|&v| if is_end { 0.0 } else { -slopes[v as usize] });
            let on_controls = layout.controls_at(node).iter().map(|&v| -slopes[v as usize]);
            let duration = weight * grid.half_width(place.interval);
            let values = on_states.chain(on_controls).chain(paths.iter().copied());
            for (out, value) in phase.multipliers.node_mut(node).iter_mut().zip(values) {
                *out = if duration > 0.0 { value / duration } else { 0.0 };
            }
        }
        // A row at an edge pushes its controls too, and may be all that does.
        for (edge, blends) in self.edges[index].controls(states, layout.spans.len()) {
            let duration = grid.node_duration(edge.nearest, edge.knot + grid.shift() - 1);
            let pushes = &mut phase.multipliers.node_mut(edge.nearest)[states..];
            for (push, &blend) in pushes.iter_mut().zip(blends).filter(|_| duration > 0.0) {
                *push -= slopes[blend as usize] / duration;
            }
        }
        for block in self.blocks.iter().filter(|block| block.phase == index) {
            for (p, node) in block.nodes.clone().enumerate() {
                phase.hamiltonian.values[node] = block.hamiltonian(p);
            }
        }
        let (spare, Place { interval, s }) = grid.spare();
        let (lgr, column) = (grid.lgr(interval), spare - grid.first_nodes[interval]);
        for (state, out) in phase.costates.node_mut(spare).iter_mut().enumerate() {
            let term = |(j, node): (usize, usize)| {
                lgr.slopes(j)[column] * self.multipliers[layout.row_at(node) + state]
            };
            *out = s * grid.points_of(interval).enumerate().map(term).sum::<f64>();
        }
        grid.extrapolate(&mut phase.multipliers);
        grid.extrapolate(&mut phase.hamiltonian);
    }

    /// Each setting's multiplier, summed over time. If `scaled`, each is in the NLP's units.
    pub(super) fn setting_multipliers(
        &self,
        setup: &Setup,
        slopes: &[f64],
        scaled: bool,
    ) -> Vec<f64> {
        let mut sums = vec![0.0; setup.description.settings.len()];
        let mut add = |target: usize, multiplier: f64, scale: f64, [lower, upper]: [f64; 2]| {
            let limit = &setup.limits[target];
            // What an arc pins belongs to that bound, whatever the multiplier's sign.
            let pinned = lower == upper && limit.fixed().is_none();
            let setting = if pinned {
                limit.settings[usize::from(upper == limit.bounds[1])]
            } else {
                limit.holding(multiplier)
            };
            if let Some(setting) = setting {
                sums[setting] += multiplier * if scaled { scale } else { 1.0 };
            }
        };
        let mut targets = vec![NONE; self.layout.variables()];
        for (phase, layout) in self.layout.phases.iter().enumerate() {
            let along = setup.numbering.along(phase);
            let first_path = along.end + layout.state_count - layout.rows_per_point;
            for (variable, control) in layout.control_variables(targets.len()) {
                targets[variable] = along.start + layout.state_count + control;
            }
            for (row, edge) in self.edges[phase].numbered() {
                let scale = self.row_factors[row].recip();
                add(first_path + edge.path, self.multipliers[row], scale, self.limits.rows[row]);
            }
            for node in layout.grid.collocated() {
                let variables = layout.states_at(node).iter().zip(along.clone());
                variables.for_each(|(&v, target)| targets[v as usize] = target);
                for (target, row) in
                    (first_path..along.end).zip(layout.row_at(node) + layout.state_count..)
                {
                    add(
                        target,
                        self.multipliers[row],
                        self.row_factors[row].recip(),
                        self.limits.rows[row],
                    );
                }
            }
        }
        self.layout
            .slots
            .iter()
            .enumerate()
            .filter(|&(_, &v)| v != NONE)
            .for_each(|(target, &v)| targets[v] = target);
        for (v, &target) in targets.iter().enumerate().filter(|&(_, &target)| target != NONE) {
            add(target, -slopes[v], self.variable_scales[v], self.limits.variables[v]);
        }
        for (target, row) in
            (setup.numbering.boundary(0)..setup.numbering.count()).zip(self.ends.first_row..)
        {
            add(
                target,
                self.multipliers[row],
                self.row_factors[row].recip(),
                self.limits.rows[row],
            );
        }
        for (schedule, layout) in
            setup.schedules.iter().zip(&self.layout.phases).filter(|_| !scaled)
        {
            for &(setting, time) in &schedule.instants {
                let pin = schedule.pins().zip(&layout.times[1..]).find(|pin| pin.0 == time);
                sums[setting] -= pin.map_or(0.0, |(_, &variable)| slopes[variable]);
            }
        }
        sums
    }

    /// The Lagrangian's gradient in the data, which at an optimum is the cost's, after [`Self::decode`].
    pub fn sensitivities(
        &self,
        setup: &Setup,
        evaluator: Evaluator<'_>,
        settings: &[f64],
    ) -> Vec<f64> {
        let (description, model) = (setup.description, evaluator.model);
        let mut gradient = vec![0.0; description.data.iter().map(DataField::size).sum()];
        if gradient.is_empty() {
            return gradient;
        }
        for block in &self.blocks {
            model.data_gradient(block.batch(evaluator), &block.weights, &mut gradient);
        }
        for edges in &self.edges {
            model.data_gradient(edges.batch(evaluator), &edges.weights, &mut gradient);
        }
        for block in &self.fits {
            model.data_gradient(block.batch(evaluator), &block.weights, &mut gradient);
        }
        let ends = evaluator.batch(&description.endpoint, 1, &self.ends.inputs);
        model.data_gradient(ends, &self.ends.weights, &mut gradient);
        let bounds = description
            .settings
            .iter()
            .map(|setting| matches!(setting.role, Role::Lower | Role::Upper | Role::Instant));
        let mut weights: Vec<f64> =
            settings.iter().zip(bounds).map(|(m, bound)| if bound { -m } else { 0.0 }).collect();
        for &setting in setup.schedules.iter().flat_map(|schedule| &schedule.blurred) {
            weights[setting] = f64::NAN;
        }
        model.data_gradient(evaluator.batch(&description.setup, 1, &[]), &weights, &mut gradient);
        gradient
    }
}

/// Moves the grid to the times that the arcs' ends have taken.
fn move_knots(grid: &mut Grid, layout: &PhaseLayout, value: impl Fn(usize) -> f64) {
    grid.start = value(layout.times[0]);
    grid.end = value(layout.times[layout.arcs.len()]).max(grid.start);
    if layout.arcs.len() == 1 {
        return;
    }
    let (old, knots) = (&layout.grid.mesh.knots, &mut grid.mesh.knots);
    for (index, (arc, &time)) in layout.arcs.iter().zip(&layout.times[1..]).enumerate() {
        let (start, later) = (knots[arc.start], (layout.arcs.len() - 1 - index) as f64);
        let end = ((value(time) - grid.start) / (grid.end - grid.start))
            .max(start + SLIVER)
            .min(1.0 - later * SLIVER);
        let stretch = (end - start) / (old[arc.end] - old[arc.start]);
        for knot in arc.start + 1..arc.end {
            knots[knot] = start + (old[knot] - old[arc.start]) * stretch;
        }
        knots[arc.end] = if later == 0.0 { 1.0 } else { end };
    }
}
