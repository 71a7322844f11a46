//! Which NLP variable and row stands for what.

use std::ops::Range;

use super::blend::Blends;
use super::corners::{Corner, corners};
use crate::model::{End, Schedule, Setup, Slot};
use crate::numerics::lgr::MAX_ORDER;
use crate::trajectory::{Answer, Grid, PhaseAnswer, Place, Spans, continuous_controls, span_at};

/// Stands for a slot that is no variable.
pub(super) const NONE: usize = usize::MAX;

pub(super) struct PhaseLayout {
    pub grid: Grid,
    /// The intervals between the junctions, the pins or the corners, whose times are variables.
    pub arcs: Vec<Range<usize>>,
    /// The time variable at each end of an arc.
    pub times: Vec<usize>,
    pub corners: Vec<Corner>,
    /// The variable of each state at each node.
    pub states: Vec<u32>,
    /// The variable or the blend of each control at each collocation point.
    pub controls: Vec<u32>,
    pub spans: Spans,
    /// The variables of the coefficients of each span of each control.
    pub coefficients: Vec<Vec<Range<usize>>>,
    /// Each collocation point has its defects, then its path constraints.
    pub first_row: usize,
    pub first_stage: u32,
    pub state_count: usize,
    pub rows_per_point: usize,
}

impl PhaseLayout {
    pub fn states_at(&self, node: usize) -> &[u32] {
        &self.states[node * self.state_count..][..self.state_count]
    }

    pub fn row_at(&self, node: usize) -> usize {
        self.first_row + (node - self.grid.shift()) * self.rows_per_point
    }

    pub fn controls_at(&self, node: usize) -> &[u32] {
        &self.controls[(node - self.grid.shift()) * self.spans.len()..][..self.spans.len()]
    }

    /// Each variable that is a value or a coefficient of a control, with that control.
    pub fn control_variables(&self, variables: usize) -> impl Iterator<Item = (usize, usize)> + '_ {
        let values = self.controls.iter().map(|&v| v as usize).zip((0..self.spans.len()).cycle());
        let coefficients = self.coefficients.iter().enumerate().flat_map(|(control, spans)| {
            spans.iter().cloned().flatten().map(move |variable| (variable, control))
        });
        values.filter(move |&(variable, _)| variable < variables).chain(coefficients)
    }

    /// The collocation points of a run of intervals.
    pub fn nodes_of(&self, intervals: &Range<usize>) -> Range<usize> {
        self.grid.points_in(intervals)
    }

    /// The quadrature weight of each collocation point, on [-1, 1].
    pub fn weights(&self) -> impl Iterator<Item = f64> + '_ {
        (0..self.grid.mesh.intervals()).flat_map(|k| self.grid.lgr(k).weights.iter().copied())
    }
}

#[derive(Default)]
pub(super) struct Layout {
    pub phases: Vec<PhaseLayout>,
    /// The variable of each slot, by the setup's numbering.
    pub slots: Vec<usize>,
    /// The same, with the blend of each readout.
    inputs: Vec<usize>,
    pub variable_stages: Vec<u32>,
    pub blends: Blends,
    /// The row of the first boundary constraint, which follows the phases' rows.
    pub first_boundary: usize,
}

impl Layout {
    pub fn new(setup: &Setup, answer: &Answer) -> Self {
        let mut layout = Self { slots: vec![NONE; setup.numbering.count()], ..Self::default() };
        let mut stage = 0;
        for (phase, solved) in answer.phases.iter().enumerate() {
            let grid = &solved.trajectory.grid;
            let p = &setup.description.phases[phase];
            let jumps = solved
                .arcs
                .windows(2)
                .filter(|pair| continuous_controls(p, &pair[0].modes, &pair[1].modes).is_empty());
            let corners = corners(setup, answer, phase);
            let ends =
                jumps.map(|pair| pair[0].intervals.end).chain(corners.iter().map(|own| own.knot));
            let ends =
                ends.chain(pins(&setup.schedules[phase], grid)).chain([grid.mesh.intervals()]);
            let arcs =
                ends.scan(0, |start, end| Some(std::mem::replace(start, end)..end)).collect();
            let next_stage = stage + grid.mesh.intervals() as u32;
            layout.add_phase(setup, phase, solved, arcs, stage);
            layout.phases[phase].corners = corners;
            stage = next_stage;
        }
        for slot in (0..setup.description.unknowns.len()).map(Slot::Unknown) {
            if layout.slots[setup.numbering.slot(slot)] == NONE {
                layout.slot(setup, slot, 0);
            }
        }
        let description = setup.description;
        for &(i, j) in description.endpoint.hessian {
            // An integral needs a variable only where it enters nonlinearly.
            for slot in [i, j].map(|input| description.slots[input as usize]) {
                if let Slot::Integral { phase, .. } = slot {
                    layout.slot(setup, slot, layout.phases[phase].first_stage);
                }
            }
        }
        layout.blend_spans();
        layout.blend_readouts(setup);
        layout
    }

    /// The variable or the blend of a slot.
    pub fn input(&self, setup: &Setup, slot: Slot) -> usize {
        self.inputs[setup.numbering.slot(slot)]
    }

    fn blend_readouts(&mut self, setup: &Setup) {
        self.inputs.clone_from(&self.slots);
        for (phase, p) in setup.description.phases.iter().enumerate() {
            for (index, readout) in p.readouts.iter().enumerate() {
                let own = &self.phases[phase];
                let place = own.grid.place_of(readout.at, &setup.schedules[phase]);
                let blend = match readout.input.checked_sub(own.state_count) {
                    Some(control) => self.control_at(phase, place, control),
                    None => {
                        let node =
                            own.grid.first_nodes[place.interval + usize::from(place.s > 0.0)];
                        self.blends
                            .push([(own.states_at(node)[readout.input] as usize, 1.0)].into_iter())
                    }
                };
                self.inputs[setup.numbering.slot(Slot::Readout { phase, index })] = blend as usize;
            }
        }
        // What a whole phase reads is carried through it.
        for (p, own) in setup.description.phases.iter().zip(&self.phases) {
            let inputs = p.slots.iter().map(|&slot| self.inputs[setup.numbering.slot(slot)]);
            for &(variable, _) in inputs.flat_map(|input| self.blends.terms(input)).flatten() {
                self.variable_stages[variable] =
                    self.variable_stages[variable].min(own.first_stage);
            }
        }
    }

    /// Within its spans, a control at each point is a blend of the coefficients.
    fn blend_spans(&mut self) {
        self.blends = Blends::after(self.variables());
        for PhaseLayout { grid, controls, spans, coefficients, .. } in &mut self.phases {
            for (control, (own, coefficients)) in spans.iter().zip(&*coefficients).enumerate() {
                for (span, variables) in own.iter().zip(coefficients) {
                    for (node, position, _) in span.points(grid) {
                        controls[(node - grid.shift()) * spans.len() + control] =
                            self.blends.push(variables.clone().zip(span.weights(position)));
                    }
                }
            }
        }
    }

    /// A new blend for a control at the end of an interval that is not collocated.
    pub fn edge_control(&mut self, phase: usize, interval: usize, control: usize) -> u32 {
        self.control_at(phase, Place { interval, s: self.phases[phase].grid.side.edge() }, control)
    }

    fn control_at(&mut self, phase: usize, Place { interval, s }: Place, control: usize) -> u32 {
        let (own, grid) = (&self.phases[phase], &self.phases[phase].grid);
        if let Some(index) = span_at(&own.spans[control], interval) {
            let span = &own.spans[control][index];
            let weights = span.weights(span.position(grid, Place { interval, s }));
            return self.blends.push(own.coefficients[control][index].clone().zip(weights));
        }
        let values = grid.points_of(interval).map(|node| own.controls_at(node)[control] as usize);
        let mut buffer = [0.0; MAX_ORDER + 2];
        self.blends.push(values.zip(grid.lgr(interval).control.at(s, &mut buffer).iter().copied()))
    }

    fn variable(&mut self, stage: u32) -> usize {
        self.variable_stages.push(stage);
        self.variable_stages.len() - 1
    }

    /// The variable of a slot that `stage` reads.
    fn slot(&mut self, setup: &Setup, slot: Slot, stage: u32) -> usize {
        let number = setup.numbering.slot(slot);
        if self.slots[number] == NONE {
            self.slots[number] = self.variable(stage);
        }
        let first = &mut self.variable_stages[self.slots[number]];
        *first = stage.min(*first);
        self.slots[number]
    }

    fn add_phase(
        &mut self,
        setup: &Setup,
        phase: usize,
        guess: &PhaseAnswer,
        arcs: Vec<Range<usize>>,
        first_stage: u32,
    ) {
        let p = &setup.description.phases[phase];
        let (grid, spans) = (guess.trajectory.grid.clone(), guess.spans.clone());
        let (nodes, state_count) = (grid.nodes(), p.states.len());
        for &slot in p.slots.iter().filter(|slot| !matches!(slot, Slot::Readout { .. })) {
            self.slot(setup, slot, first_stage);
        }
        let mut times = vec![self.slot(setup, Slot::Time { phase, end: End::Start }, first_stage)];
        for arc in &arcs {
            let stage = first_stage + arc.start as u32;
            times.push(match arc.end == grid.mesh.intervals() {
                true => self.slot(setup, Slot::Time { phase, end: End::End }, stage),
                false => self.variable(stage),
            });
        }
        let (mut states, mut controls) =
            (Vec::with_capacity(nodes * state_count), Vec::with_capacity(nodes));
        for index in 0..state_count {
            states
                .push(self.slot(setup, Slot::State { phase, end: End::Start, index }, first_stage)
                    as u32);
        }
        let mut coefficients = vec![Vec::new(); spans.len()];
        for (k, stage) in (0..grid.mesh.intervals()).zip(first_stage..) {
            for (own, variables) in spans.iter().zip(&mut coefficients) {
                if let Some(span) = own.get(variables.len()).filter(|s| s.intervals.start == k) {
                    variables.push(self.variables()..self.variables() + span.terms);
                    self.variable_stages.resize(self.variables() + span.terms, stage);
                }
            }
            for node in grid.first_nodes[k] + 1..=grid.first_nodes[k + 1] {
                for own in &spans {
                    // Blends get their numbers once the variables are counted.
                    controls
                        .push(span_at(own, k).map_or_else(|| self.variable(stage) as u32, |_| 0));
                }
                for index in 0..state_count {
                    states.push(match node + 1 == nodes {
                        true => {
                            self.slot(setup, Slot::State { phase, end: End::End, index }, stage)
                        }
                        false => self.variable(stage),
                    } as u32);
                }
            }
        }
        let (first_row, rows_per_point) = (self.first_boundary, state_count + p.paths.len());
        self.first_boundary += (nodes - 1) * rows_per_point;
        self.phases.push(PhaseLayout {
            grid,
            arcs,
            times,
            corners: Vec::new(),
            states,
            controls,
            spans,
            coefficients,
            first_row,
            first_stage,
            state_count,
            rows_per_point,
        });
    }

    pub fn variables(&self) -> usize {
        self.variable_stages.len()
    }
}

/// The knot of each pinned anchor.
fn pins<'a>(schedule: &'a Schedule, grid: &'a Grid) -> impl Iterator<Item = usize> + 'a {
    let anchors = schedule.anchors.iter().zip(schedule.fractions([grid.start, grid.end]));
    anchors.filter(|(anchor, _)| anchor.is_pinned).map(|(_, at)| grid.mesh.nearest_knot(at))
}
