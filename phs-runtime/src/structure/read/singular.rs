//! Where a linear control is singular.

use std::ops::Range;

use super::{Cell, FEWEST_NODES, Reader};
use crate::arc::ControlMode::{Free, Lower, Singular, Upper};

/// On a singular arc the Hamiltonian's slope is under this share of its largest.
const FLAT: f64 = 2e-2;
/// The fewest intervals in a row whose switches are taken for chattering.
const CHATTERING_INTERVALS: usize = 4;
/// The same for switches that were imposed, if the Hamiltonian stays flat between them.
const CHATTERING_SWITCHES: usize = 6;

impl Reader<'_> {
    /// On a singular arc the discrete control rings, while the Hamiltonian's slope stays near zero.
    pub(super) fn mark_singular(&self, control: usize, cells: &mut [Cell]) {
        let along = self.phase.states.len() + control;
        let slope = |node: usize| self.push(along, node).abs();
        let steepest = (0..cells.len()).map(slope).fold(1e-4, f64::max);
        let flat = FLAT * steepest;
        let plain = self.answer.arcs.is_empty();
        if plain {
            self.mark_chattering(cells, |node| slope(node) < 10.0 * flat);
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
            true => *events >= FEWEST_NODES && 5 * events >= run.len(),
            false => *events >= CHATTERING_SWITCHES,
        };
        for (run, _) in clusters.into_iter().filter(is_singular) {
            cells[run].fill(Cell::Whole(Singular));
        }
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
}
