//! Where a linear control is singular.

use std::ops::Range;

use super::{Cell, FEWEST_NODES, Reader};
use crate::trajectory::ControlMode::{Free, Lower, Singular, Upper};
use crate::trajectory::ON_BOUND;

/// On a singular arc the Hamiltonian's slope is under this share of its largest.
const FLAT: f64 = 2e-2;
/// So many imposed switches are chattering, if the Hamiltonian stays flat between them.
const CHATTERING_SWITCHES: usize = 3;
/// What stands for the largest scaled slope where the control is singular throughout.
const LEAST_SLOPE: f64 = 1e-4;
/// On a singular arc, at least one node in so many is off the bounds or switches.
const SPARSEST_EVENTS: usize = 5;

impl Reader<'_> {
    /// On a singular arc the discrete control rings, while the Hamiltonian's slope stays near zero.
    pub(super) fn mark_singular(&self, control: usize, cells: &mut [Cell]) {
        let along = self.phase.states.len() + control;
        let slope = |node: usize| self.push(along, node).abs();
        let steepest = (0..cells.len()).map(slope).fold(LEAST_SLOPE, f64::max);
        let flat = FLAT * steepest;
        let plain = self.answer.arcs.is_empty();
        if plain && !self.answer.spans[control].is_empty() {
            return self.mark_clear_spans(control, cells);
        }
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
        let is_singular = |(run, events): &(Range<usize>, usize)| match plain {
            true => *events >= FEWEST_NODES && SPARSEST_EVENTS * events >= run.len(),
            false => *events >= CHATTERING_SWITCHES,
        };
        for (run, _) in clusters.into_iter().filter(is_singular) {
            cells[run].fill(Cell::Whole(Singular));
        }
    }

    /// The Hamiltonian's slope cannot vanish against every term of a span unless it is flat there. So
    /// a span that is clear of the bounds is singular, and so is what is nearer to it than to a bound.
    fn mark_clear_spans(&self, control: usize, cells: &mut [Cell]) {
        let (along, trajectory) = (self.phase.states.len() + control, &self.answer.trajectory);
        let ([lower, upper], near) = (self.limits[along].bounds, ON_BOUND * self.scales[along]);
        let is_between = |cell: &Cell| matches!(cell, Cell::Between(_));
        let spans = self.answer.spans[control].iter().zip(self.spans(control));
        let clear = spans.filter(|(span, nodes)| {
            cells[nodes.clone()].iter().all(is_between)
                && span
                    .fit(trajectory, control)
                    .iter()
                    .all(|&c| lower + near < c && c < upper - near)
        });
        let mut runs: Vec<Range<usize>> = Vec::new();
        for (_, nodes) in clear {
            match runs.last_mut() {
                Some(run) if !self.rests(&cells[run.end..nodes.start]) => run.end = nodes.end,
                _ => runs.push(nodes),
            }
        }
        for run in runs {
            let is_like = |node: &usize, edge: usize| {
                let (value, level) = (self.value(along, *node), self.value(along, edge));
                is_between(&cells[*node])
                    && (value - level).abs() < (value - lower).min(upper - value)
            };
            let before = (0..run.start).rev().take_while(|node| is_like(node, run.start)).count();
            let after =
                (run.end..cells.len()).take_while(|node| is_like(node, run.end - 1)).count();
            let (start, end) = (run.start - before, run.end + after);
            let before = self.overshoot(control, cells, (0..start).rev());
            let after = self.overshoot(control, cells, end..cells.len());
            cells[start - before..end + after].fill(Cell::Whole(Singular));
        }
    }

    /// How many of the `nodes` beside a singular arc belong to it, because their span only swings to one
    /// bound in order to step to the other.
    fn overshoot(
        &self,
        control: usize,
        cells: &[Cell],
        nodes: impl Iterator<Item = usize>,
    ) -> usize {
        let mut nodes = nodes.peekable();
        let span =
            nodes.peek().and_then(|first| self.spans(control).find(|span| span.contains(first)));
        let (mut touched, mut count) = (None, 0);
        for (node, so_far) in nodes.zip(1..) {
            match cells[node] {
                Cell::Whole(mode) if touched.is_some_and(|first| first != mode) => return count,
                Cell::Whole(mode)
                    if span.as_ref().is_some_and(|span| span.contains(&node))
                        && so_far < FEWEST_NODES =>
                {
                    (touched, count) = (Some(mode), so_far);
                }
                Cell::Whole(_) => break,
                Cell::Between(_) => {}
            }
        }
        0
    }

    /// Whether the control does more than brush a bound.
    fn rests(&self, cells: &[Cell]) -> bool {
        cells.windows(FEWEST_NODES).any(|run| run.iter().all(|cell| matches!(cell, Cell::Whole(_))))
    }
}
