//! Which NLP variable and row stands for what.

use std::ops::Range;

use crate::answer::Answer;
use crate::model::{End, Slot};
use crate::setup::Setup;
use crate::structure::continuous_controls;
use crate::trajectory::Grid;

/// Stands for a slot that is no variable.
pub(super) const NONE: usize = usize::MAX;

pub(super) struct PhaseLayout {
    pub grid: Grid,
    /// The intervals between the junctions whose times are variables.
    pub arcs: Vec<Range<usize>>,
    /// The time variable at each end of an arc.
    pub times: Vec<usize>,
    /// The variable of each state at each node.
    pub states: Vec<u32>,
    /// The variable of the first control at each collocation point. The others follow it.
    pub controls: Vec<u32>,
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
        self.first_row + node * self.rows_per_point
    }

    /// The collocation points of a run of intervals.
    pub fn nodes_of(&self, intervals: &Range<usize>) -> Range<usize> {
        self.grid.first_nodes[intervals.start]..self.grid.first_nodes[intervals.end]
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
    pub variable_stages: Vec<u32>,
    /// The row of the first boundary constraint, which follows the phases' rows.
    pub first_boundary: usize,
}

impl Layout {
    pub fn new(setup: &Setup, answer: &Answer) -> Self {
        let mut layout = Self { slots: vec![NONE; setup.numbering.count()], ..Self::default() };
        let mut stage = 0;
        for (phase, solved) in answer.phases.iter().enumerate() {
            let grid = solved.trajectory.grid.clone();
            let p = &setup.description.phases[phase];
            let jumps = solved
                .arcs
                .windows(2)
                .filter(|pair| continuous_controls(p, &pair[0].modes, &pair[1].modes).is_empty());
            let ends = jumps.map(|pair| pair[0].intervals.end).chain([grid.mesh.intervals()]);
            let arcs =
                ends.scan(0, |start, end| Some(std::mem::replace(start, end)..end)).collect();
            let next_stage = stage + grid.mesh.intervals() as u32;
            layout.add_phase(setup, phase, grid, arcs, stage);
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
        layout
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
        grid: Grid,
        arcs: Vec<Range<usize>>,
        first_stage: u32,
    ) {
        let p = &setup.description.phases[phase];
        let (nodes, state_count) = (grid.nodes(), p.states.len());
        for &slot in p.slots {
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
        for (&order, stage) in grid.mesh.orders.iter().zip(first_stage..) {
            for _ in 0..order {
                controls.push(self.variable_stages.len() as u32);
                self.variable_stages.extend(p.controls.iter().map(|_| stage));
                for index in 0..state_count {
                    states.push(match controls.len() + 1 == nodes {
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
            states,
            controls,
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
