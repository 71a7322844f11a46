//! Reads the arcs off an answer, from its nodes and their multipliers.

use std::ops::Range;

use super::reach::{is_linear, steering};
use super::{Outline, Piece};
use crate::answer::PhaseAnswer;
use crate::arc::ControlMode::{self, Free, Lower, Singular, Upper};
use crate::arc::{Active, Modes};
use crate::model::Phase;
use crate::setup::Limit;

/// A scaled gap under which a bound is active whatever its multiplier, and one above which it is not.
const TOUCHING: f64 = 1e-7;
const NEAR: f64 = 1e-3;
/// A discrete answer does not stay on a constraint, but leaves it by up to this between touches.
const HOVERING: f64 = 1e-3;
/// On a singular arc the Hamiltonian's slope is under this share of its largest.
const FLAT: f64 = 2e-2;
/// The fewest nodes that make a singular or a constrained arc.
const FEWEST_NODES: usize = 3;
/// The fewest intervals in a row whose switches are taken for chattering.
const CHATTERING_INTERVALS: usize = 4;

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
    fn nodes(&self) -> usize {
        self.answer.trajectory.grid.nodes() - 1
    }

    fn value(&self, along: usize, node: usize) -> f64 {
        let (t, states) = (&self.answer.trajectory, self.phase.states.len());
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
        self.answer.multipliers.node(node)[along] * self.scales[along] * (grid.end - grid.start)
            / self.cost_scale
    }

    /// A barrier method leaves the product of gap and multiplier small: the smaller of the two is zero.
    fn touches(&self, along: usize, node: usize, upper: bool) -> bool {
        let (gap, push) = (self.gap(along, node, upper), self.push(along, node));
        gap < TOUCHING || gap < NEAR.min(if upper { push } else { -push })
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

    pub fn outline(&self) -> Outline {
        let (ends, imposed) = (self.cell_ends(), self.imposed());
        let mut cells: Vec<Vec<Cell>> = (0..self.phase.controls.len())
            .map(|c| self.control_cells(c, &ends, &imposed))
            .collect();
        let active = self.held_constraints(&mut cells, &imposed);
        for (control, cells) in
            cells.iter_mut().enumerate().filter(|&(c, _)| is_linear(self.phase, c))
        {
            if self.answer.arcs.is_empty() {
                self.mark_singular(control, cells);
            }
        }
        let mut outline = Outline::default();
        for (node, &end) in ends.iter().enumerate() {
            let start = if node == 0 { 0.0 } else { ends[node - 1] };
            let parts: Vec<_> = cells.iter().map(|cells| split(cells, node)).collect();
            let mut cuts: Vec<f64> =
                parts.iter().flatten().map(|&(until, _)| until).chain([1.0]).collect();
            cuts.sort_by(f64::total_cmp);
            cuts.dedup_by(|later, earlier| {
                *later - *earlier < 1e-6 && {
                    *earlier = *later;
                    true
                }
            });
            for cut in cuts {
                let mode = |parts: &[(f64, ControlMode); 3]| {
                    parts.iter().find(|part| part.0 > cut - 1e-6).map_or(Free, |part| part.1)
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
        let cell = |node: usize| {
            let width = ends[node] - if node == 0 { 0.0 } else { ends[node - 1] };
            let push = self.push(along, node);
            let matters = push.abs() * width * self.cost_scale > self.negligible;
            let touched =
                [Lower, Upper].into_iter().find(|&mode| self.touches(along, node, mode == Upper));
            let released = |other: ControlMode, bound: f64| {
                if linear && bound.is_finite() { other } else { Free }
            };
            match imposed[node].map(|modes| modes.controls[control]) {
                _ if lower == upper => Cell::Whole(Free),
                // Next to a free arc it is the junction that has to move.
                Some(mode @ (Lower | Upper))
                    if !linear && self.borders_free_arc(control, node, imposed) =>
                {
                    Cell::Whole(mode)
                }
                Some(Lower) if push > 0.0 && matters => Cell::Whole(released(Upper, upper)),
                Some(Upper) if push < 0.0 && matters => Cell::Whole(released(Lower, lower)),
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

    /// The constraints to hold at each node. Each takes a control of its own to hold it, which is
    /// then neither singular nor switching.
    fn held_constraints(
        &self,
        cells: &mut [Vec<Cell>],
        imposed: &[Option<&Modes>],
    ) -> Vec<Vec<Active>> {
        let count = self.phase.states.len() + self.phase.paths.len();
        let sides = (0..count).flat_map(|index| [false, true].map(|upper| Active { index, upper }));
        let bounded = sides.filter(|active| {
            self.limits[active.along(self.phase)].bounds[usize::from(active.upper)].is_finite()
        });
        let mut candidates: Vec<_> =
            bounded.map(|active| (steering(self.phase, active.index), active)).collect();
        candidates.sort_by_key(|((order, _), _)| *order);
        let mut held = vec![Vec::new(); self.nodes()];
        let mut taken = vec![vec![false; self.nodes()]; cells.len()];
        for ((_, controls), active) in candidates {
            let equation = self.limits[active.along(self.phase)].fixed().is_some();
            if equation {
                // It is always held, and may leave any of its controls between their bounds.
                let between =
                    controls.iter().flat_map(|&c| (0..self.nodes()).map(move |node| (c, node)));
                between.for_each(|(c, node)| {
                    if let Cell::Between(_) = cells[c][node] {
                        cells[c][node] = Cell::Whole(Free)
                    }
                });
                continue;
            }
            for run in self.active_runs(active, imposed) {
                let movable = |c: usize, node: usize| {
                    !taken[c][node] && !matches!(cells[c][node], Cell::Whole(Lower | Upper))
                };
                let free_nodes = |&c: &usize| run.clone().filter(|&node| movable(c, node)).count();
                let Some(control) = controls
                    .iter()
                    .copied()
                    .max_by_key(free_nodes)
                    .filter(|c| 2 * free_nodes(c) > run.len())
                else {
                    continue;
                };
                for node in run {
                    (cells[control][node], taken[control][node]) = (Cell::Whole(Free), true);
                    held[node].push(active);
                }
            }
        }
        held
    }

    fn active_runs(&self, active: Active, imposed: &[Option<&Modes>]) -> Vec<Range<usize>> {
        let along = active.along(self.phase);
        let is_imposed =
            |node: usize| imposed[node].is_some_and(|modes| modes.active.contains(&active));
        let (outward, negligible) =
            (if active.upper { 1.0 } else { -1.0 }, self.negligible / self.cost_scale);
        // The multipliers of a held constraint may ring, so one of the wrong sign means nothing.
        let pulls = |node: usize| {
            is_imposed(node)
                && -outward * self.push(along, node) * HOVERING > negligible * self.nodes() as f64
        };
        let wants_to_leave =
            |node: usize| node > 0 && node + 1 < self.nodes() && (node - 1..=node + 1).all(pulls);
        let hovers =
            |node: usize| self.gap(along, node, active.upper) < HOVERING && !wants_to_leave(node);
        let mut runs: Vec<(Range<usize>, usize)> = Vec::new();
        for node in (0..self.nodes())
            .filter(|&node| self.touches(along, node, active.upper) && !wants_to_leave(node))
        {
            match runs.last_mut() {
                Some((run, touches)) if (run.end..node).all(hovers) => {
                    (run.end, *touches) = (node + 1, *touches + 1)
                }
                _ => runs.push((node..node + 1, 1)),
            }
        }
        let arcs = runs.into_iter().filter_map(|(run, touches)| {
            // An imposed arc finds its own ends, and the nodes next to them all but touch.
            match (
                run.clone().find(|&node| is_imposed(node)),
                run.clone().rfind(|&node| is_imposed(node)),
            ) {
                (Some(first), Some(last)) => Some(first..last + 1),
                _ => {
                    let force: f64 = run.clone().map(|node| self.push(along, node).abs()).sum();
                    let enough = touches >= 2 && run.len() >= FEWEST_NODES;
                    (enough && (self.answer.arcs.is_empty() || force > NEAR)).then_some(run)
                }
            }
        });
        arcs.collect()
    }

    /// Where the mesh's error rewards ringing, the control switches in one interval after another.
    fn mark_chattering(&self, cells: &mut [Cell], is_small: impl Fn(usize) -> bool) {
        let first_nodes = &self.answer.trajectory.grid.first_nodes;
        let switches = |node: &usize| {
            matches!(cells[*node], Cell::Between(_))
                || (*node > 0 && cells[*node] != cells[node - 1])
        };
        let span = |ends: &[usize]| {
            let (nodes, mut calm) = (ends[0]..ends[1], ends[0]..ends[1]);
            let (first, last) = (nodes.clone().find(switches)?, nodes.clone().rfind(switches)?);
            calm.all(|node| cells[node] != Cell::Whole(Free)).then_some(first..last + 1)
        };
        let spans: Vec<_> = first_nodes.windows(2).map(span).collect();
        for run in spans.split(Option::is_none).filter(|run| run.len() >= CHATTERING_INTERVALS) {
            if let [Some(first), .., Some(last)] = run
                && (run.len() > CHATTERING_INTERVALS || (first.start..last.end).all(&is_small))
            {
                cells[first.start..last.end].fill(Cell::Whole(Singular));
            }
        }
    }

    /// On a singular arc the discrete control rings, while the Hamiltonian's slope stays near zero.
    fn mark_singular(&self, control: usize, cells: &mut [Cell]) {
        let along = self.phase.states.len() + control;
        let slope = |node: usize| self.push(along, node).abs();
        let steepest = (0..cells.len()).map(slope).fold(1e-4, f64::max);
        let flat = FLAT * steepest;
        self.mark_chattering(cells, |node| slope(node) < 10.0 * flat);
        let mut clusters: Vec<(Range<usize>, usize)> = Vec::new();
        for node in 0..cells.len() {
            let flipped = node > 0
                && matches!(
                    (cells[node - 1], cells[node]),
                    (Cell::Whole(Lower), Cell::Whole(Upper))
                        | (Cell::Whole(Upper), Cell::Whole(Lower))
                );
            let count = match cells[node] {
                Cell::Between(share) if share.is_nan() => FEWEST_NODES,
                Cell::Between(_) => 1,
                Cell::Whole(_) if flipped && slope(node) < flat => 1,
                Cell::Whole(_) => continue,
            };
            match clusters.last_mut() {
                Some((run, events))
                    if (run.end..node)
                        .all(|n| slope(n) < flat && cells[n] != Cell::Whole(Free)) =>
                {
                    (run.end, *events) = (node + 1, *events + count);
                }
                _ => clusters.push((node..node + 1, count)),
            }
        }
        for (run, _) in clusters
            .into_iter()
            .filter(|(run, events)| *events >= FEWEST_NODES && 5 * events >= run.len())
        {
            cells[run].fill(Cell::Whole(Singular));
        }
    }
}

/// The modes within a cell, each with the share of the cell at which it ends.
fn split(cells: &[Cell], node: usize) -> [(f64, ControlMode); 3] {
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
    let total = |mode: ControlMode| {
        run.iter().map(|s| if mode == Upper { *s } else { 1.0 - s }).sum::<f64>()
    };
    let local = |position: f64| (position - (node - start) as f64).clamp(0.0, 1.0);
    let switch = |first: ControlMode| {
        [(local(total(first)), first), (1.0, other(first)), (1.0, other(first))]
    };
    match (before, after) {
        (Some(a @ (Lower | Upper)), Some(b)) if a == b => {
            let margin = 0.5 * total(a);
            [(local(margin), a), (local(run.len() as f64 - margin), other(a)), (1.0, a)]
        }
        (Some(mode @ (Lower | Upper)), Some(Free | Singular))
        | (Some(Free | Singular), Some(mode @ (Lower | Upper))) => [(1.0, mode); 3],
        (Some(first @ (Lower | Upper)), _) => switch(first),
        (None, Some(second @ (Lower | Upper))) => switch(other(second)),
        _ => [(1.0, Free); 3],
    }
}
