//! Reads the arcs off an answer, from its nodes and their multipliers.

mod constraints;
mod singular;

use std::ops::Range;

use super::{Outline, Piece};
use crate::model::{Limit, Phase, Slack, is_linear};
use crate::trajectory::ControlMode::{Free, Lower, Singular, Upper};
use crate::trajectory::{ControlMode, Equations, Modes, ON_BOUND, PhaseAnswer};

/// A scaled gap under which a bound is active whatever its multiplier, and one above which it is not.
const TOUCHING: f64 = 1e-7;
const NEAR: f64 = 1e-3;
/// The fewest nodes that make a singular or a constrained arc.
const FEWEST_NODES: usize = 3;
/// Two controls that switch within this share of a node's cell switch together.
const SIMULTANEOUS: f64 = 1e-6;

/// One phase of an answer, with what its numbers are measured against. The limits and the scales
/// are those of the states, the controls and the path constraints.
pub(crate) struct Reader<'a> {
    pub phase: &'static Phase,
    pub answer: &'a PhaseAnswer,
    pub limits: &'a [Limit],
    pub scales: &'a [f64],
    pub cost_scale: f64,
    /// A change of cost that is too small to tell from the answer's error.
    pub negligible: f64,
    /// The values of the path constraints at each node, one node after another.
    pub paths: Vec<f64>,
}

/// What one control does in the part of the phase that one node stands for.
#[derive(Clone, Copy, PartialEq)]
enum Cell {
    Whole(ControlMode),
    /// A linear control between its bounds, with the share of the time it would spend on the upper.
    Between(f64),
}

impl Reader<'_> {
    /// Here the nodes are the collocation points alone, counted from 0.
    fn nodes(&self) -> usize {
        self.answer.trajectory.grid.nodes() - 1
    }

    fn value(&self, along: usize, node: usize) -> f64 {
        let (t, states) = (&self.answer.trajectory, self.phase.states.len());
        let node = node + t.grid.shift();
        match along.checked_sub(states + self.phase.controls.len()) {
            Some(path) => self.paths[node * self.phase.paths.len() + path],
            None if along < states => t.states.node(node)[along],
            None => t.controls.node(node)[along - states],
        }
    }

    /// The distance from a bound, scaled.
    fn gap(&self, along: usize, node: usize, upper: bool) -> f64 {
        (self.limits[along].bounds[usize::from(upper)] - self.value(along, node)).abs()
            / self.scales[along]
    }

    /// The multiplier, scaled, and positive where it pushes upwards.
    fn push(&self, along: usize, node: usize) -> f64 {
        let grid = &self.answer.trajectory.grid;
        self.answer.multipliers.node(node + grid.shift())[along]
            * self.scales[along]
            * (grid.end - grid.start)
            / self.cost_scale
    }

    /// A barrier method leaves the product of gap and multiplier small: the smaller of the two is zero.
    fn touches(&self, along: usize, node: usize, upper: bool) -> bool {
        let (gap, push) = (self.gap(along, node, upper), self.push(along, node));
        // A softened constraint that is being broken holds nothing.
        let is_paid_for = |slack: &Slack| {
            slack.along(self.phase) == along
                && !self.touches(self.phase.states.len() + slack.control, node, false)
        };
        (gap < TOUCHING || gap < NEAR.min(if upper { push } else { -push }))
            && !self.phase.state_slacks().any(is_paid_for)
    }

    /// Where each node's part of the phase ends, as a fraction. The parts are the quadrature weights.
    fn cell_ends(&self) -> Vec<f64> {
        let (grid, mut ends) = (&self.answer.trajectory.grid, Vec::new());
        for k in 0..grid.mesh.intervals() {
            let (weights, mut end) = (&grid.lgr(k).weights, grid.mesh.knots[k]);
            for weight in &weights[..weights.len() - 1] {
                end += 0.5 * weight * grid.mesh.width(k);
                ends.push(end);
            }
            ends.push(grid.mesh.knots[k + 1]);
        }
        ends
    }

    /// The modes that were imposed at each node, if any were.
    fn imposed(&self) -> Vec<Option<&Modes>> {
        let (first_nodes, mut modes) =
            (&self.answer.trajectory.grid.first_nodes, vec![None; self.nodes()]);
        for arc in &self.answer.arcs {
            modes[first_nodes[arc.intervals.start]..first_nodes[arc.intervals.end]]
                .fill(Some(&arc.modes));
        }
        modes
    }

    /// The nodes of each span of a control.
    fn spans(&self, control: usize) -> impl Iterator<Item = Range<usize>> + '_ {
        let firsts = &self.answer.trajectory.grid.first_nodes;
        let spans = self.answer.spans[control].iter();
        spans.map(|span| firsts[span.intervals.start]..firsts[span.intervals.end])
    }

    /// Whether each control follows from an equation at each node.
    fn followers(&self) -> Vec<Vec<bool>> {
        let (equations, grid) =
            (Equations::of(self.phase, self.limits), &self.answer.trajectory.grid);
        let mut follows = vec![vec![false; self.nodes()]; self.phase.controls.len()];
        for (k, nodes) in grid.first_nodes.windows(2).enumerate() {
            for control in equations.followers_in(self.answer, k) {
                follows[control][nodes[0]..nodes[1]].fill(true);
            }
        }
        follows
    }

    pub fn outline(&self) -> Outline {
        let (ends, imposed) = (self.cell_ends(), self.imposed());
        let mut cells: Vec<Vec<Cell>> = (0..self.phase.controls.len())
            .map(|c| self.control_cells(c, &ends, &imposed))
            .collect();
        let follows = self.followers();
        for (cell, _) in
            cells.iter_mut().flatten().zip(follows.iter().flatten()).filter(|pair| *pair.1)
        {
            // An equation keeps it within its bounds by way of the others.
            *cell = Cell::Whole(Free);
        }
        let active = self.held_constraints(&mut cells, follows, &imposed);
        for (control, cells) in
            cells.iter_mut().enumerate().filter(|&(c, _)| is_linear(self.phase, c))
        {
            self.mark_singular(control, cells);
        }
        self.phase.state_slacks().for_each(|slack| cells[slack.control].fill(Cell::Whole(Free)));
        let mut outline = Outline::default();
        for (node, &end) in ends.iter().enumerate() {
            let start = if node == 0 { 0.0 } else { ends[node - 1] };
            let parts: Vec<_> = cells.iter().map(|cells| split(cells, &ends, node)).collect();
            let mut cuts: Vec<f64> =
                parts.iter().flatten().map(|&(until, _)| until).chain([1.0]).collect();
            cuts.sort_by(f64::total_cmp);
            cuts.dedup_by(|later, earlier| {
                *later - *earlier < SIMULTANEOUS && {
                    *earlier = *later;
                    true
                }
            });
            for cut in cuts {
                let mode = |parts: &[(f64, ControlMode); 3]| {
                    parts
                        .iter()
                        .find(|part| part.0 > cut - SIMULTANEOUS)
                        .map_or(Free, |part| part.1)
                };
                let modes = Modes {
                    controls: parts.iter().map(mode).collect(),
                    active: active[node].clone(),
                };
                outline.push(Piece {
                    end: if cut == 1.0 { end } else { start + cut * (end - start) },
                    modes,
                });
            }
        }
        outline
    }

    fn control_cells(&self, control: usize, ends: &[f64], imposed: &[Option<&Modes>]) -> Vec<Cell> {
        let (along, linear) = (self.phase.states.len() + control, is_linear(self.phase, control));
        let [lower, upper] = self.limits[along].bounds;
        let mut shaped = vec![false; self.nodes()];
        self.spans(control).for_each(|nodes| shaped[nodes].fill(true));
        let cell = |node: usize| {
            let width = ends[node] - if node == 0 { 0.0 } else { ends[node - 1] };
            let push = self.push(along, node);
            let matters = push.abs() * width * self.cost_scale > self.negligible;
            let is_on = |&mode: &ControlMode| match shaped[node] {
                true => self.gap(along, node, mode == Upper) < ON_BOUND,
                false => self.touches(along, node, mode == Upper),
            };
            let touched = [Lower, Upper].into_iter().find(is_on);
            let released = |from: ControlMode| match from {
                Lower if linear && upper.is_finite() => Upper,
                Upper if linear && lower.is_finite() => Lower,
                _ => Free,
            };
            match imposed[node].map(|modes| modes.controls[control]) {
                _ if lower == upper => Cell::Whole(Free),
                // Next to a free arc it is the junction that has to move.
                Some(mode @ (Lower | Upper))
                    if released(mode) == Free && self.borders_free_arc(control, node, imposed) =>
                {
                    Cell::Whole(mode)
                }
                Some(Lower) if push > 0.0 && matters => Cell::Whole(released(Lower)),
                Some(Upper) if push < 0.0 && matters => Cell::Whole(released(Upper)),
                Some(mode) => Cell::Whole(
                    touched.filter(|_| matters && matches!(mode, Free | Singular)).unwrap_or(mode),
                ),
                None => match touched {
                    Some(mode) => Cell::Whole(mode),
                    None if linear && (upper - lower).is_finite() => {
                        Cell::Between((self.value(along, node) - lower) / (upper - lower))
                    }
                    None if linear => Cell::Between(f64::NAN),
                    None => Cell::Whole(Free),
                },
            }
        };
        let mut cells: Vec<Cell> = (0..self.nodes()).map(cell).collect();
        if !linear && self.answer.arcs.is_empty() {
            // One node on a bound, or off it, is more often the mesh's doing than an arc.
            for node in 0..cells.len() {
                let (before, after) =
                    (cells[node.saturating_sub(1)], cells[(node + 1).min(cells.len() - 1)]);
                let others = if node == 0 {
                    [after; 2]
                } else if node + 1 == cells.len() {
                    [before; 2]
                } else {
                    [before, after]
                };
                if others[0] == others[1] {
                    cells[node] = others[0];
                }
            }
            close_control_switches(&mut cells);
        }
        cells
    }

    /// Whether the nodes from this one to a free arc all want to leave their bound.
    fn borders_free_arc(&self, control: usize, node: usize, imposed: &[Option<&Modes>]) -> bool {
        let mode = |node: usize| imposed[node].map(|modes| modes.controls[control]);
        let push = |node: usize| self.push(self.phase.states.len() + control, node);
        let differs = |&other: &usize| mode(other) != mode(node) || push(other) * push(node) < 0.0;
        [(0..node).rfind(differs), (node..imposed.len()).find(differs)]
            .into_iter()
            .flatten()
            .any(|other| mode(other) == Some(Free))
    }
}

/// The modes within a cell, each with the share of the cell at which it ends.
fn split(cells: &[Cell], ends: &[f64], node: usize) -> [(f64, ControlMode); 3] {
    if let Cell::Whole(mode) = cells[node] {
        return [(1.0, mode); 3];
    }
    let whole = |cell: &Cell| if let Cell::Whole(mode) = *cell { Some(mode) } else { None };
    let (before, after) =
        (cells[..node].iter().rev().find_map(whole), cells[node..].iter().find_map(whole));
    let other = |mode: ControlMode| if mode == Upper { Lower } else { Upper };
    // Neighbouring cells between the bounds make one switch or one pulse, of their total length.
    let start = cells[..node].iter().rposition(|cell| whole(cell).is_some()).map_or(0, |n| n + 1);
    let run: Vec<f64> = cells[start..]
        .iter()
        .map_while(|cell| if let Cell::Between(s) = *cell { Some(s) } else { None })
        .collect();
    let begin = |cell: usize| if cell == 0 { 0.0 } else { ends[cell - 1] };
    let total = |mode: ControlMode| {
        let shares = run.iter().map(|s| if mode == Upper { *s } else { 1.0 - s });
        shares.zip(start..).map(|(share, cell)| share * (ends[cell] - begin(cell))).sum::<f64>()
    };
    let local = |length: f64| {
        ((begin(start) + length - begin(node)) / (ends[node] - begin(node))).clamp(0.0, 1.0)
    };
    let switch = |first: ControlMode| {
        [(local(total(first)), first), (1.0, other(first)), (1.0, other(first))]
    };
    match (before, after) {
        (Some(a @ (Lower | Upper)), Some(b)) if a == b => {
            let margin = 0.5 * total(a);
            [(local(margin), a), (local(margin + total(other(a))), other(a)), (1.0, a)]
        }
        (Some(mode @ (Lower | Upper)), Some(Free | Singular))
        | (Some(Free | Singular), Some(mode @ (Lower | Upper))) => [(1.0, mode); 3],
        (Some(first @ (Lower | Upper)), _) => switch(first),
        (None, Some(second @ (Lower | Upper))) => switch(other(second)),
        _ => [(1.0, Free); 3],
    }
}

/// A control that is free for a node or two, on its way from one bound to the other, switches.
fn close_control_switches(cells: &mut [Cell]) {
    for node in 1..cells.len() {
        let Cell::Whole(from @ (Lower | Upper)) = cells[node - 1] else { continue };
        let gap = cells[node..].iter().take_while(|&&cell| cell == Cell::Whole(Free)).count();
        if let Some(&Cell::Whole(to)) = cells.get(node + gap).filter(|_| gap < FEWEST_NODES)
            && to != from
        {
            for step in 0..gap {
                cells[node + step] = Cell::Whole(if 2 * step < gap { from } else { to });
            }
        }
    }
}
