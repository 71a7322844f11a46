//! Where state bounds and path constraints are held.

use std::ops::Range;

use super::{Cell, FEWEST_NODES, NEAR, Reader};
use crate::model::steering;
use crate::trajectory::ControlMode::{Free, Lower, Upper};
use crate::trajectory::{Active, Modes};

/// A discrete answer does not stay on a constraint, but leaves it by up to this between touches.
const HOVERING: f64 = 1e-3;

impl Reader<'_> {
    /// The constraints to hold at each node. Each takes a control of its own to hold it, which is
    /// then neither singular nor switching. `taken` says where a control has other work.
    pub(super) fn held_constraints(
        &self,
        cells: &mut [Vec<Cell>],
        mut taken: Vec<Vec<bool>>,
        imposed: &[Option<&Modes>],
    ) -> Vec<Vec<Active>> {
        let count = self.phase.states.len() + self.phase.paths.len();
        let sides = (0..count).flat_map(|index| [false, true].map(|upper| Active { index, upper }));
        let bounded = sides.filter(|active| {
            let limit = &self.limits[active.along(self.phase)];
            limit.bounds[usize::from(active.upper)].is_finite() && limit.fixed().is_none()
        });
        let mut candidates: Vec<_> =
            bounded.map(|active| (steering(self.phase, active.index), active)).collect();
        candidates.sort_by_key(|((order, _), _)| *order);
        let mut held = vec![Vec::new(); self.nodes()];
        for ((order, controls), active) in candidates {
            for run in self.active_runs(active, imposed) {
                let movable = |c: usize, node: usize| {
                    !taken[c][node] && !matches!(cells[c][node], Cell::Whole(Lower | Upper))
                };
                let free_nodes = |&c: &usize| run.clone().filter(|&node| movable(c, node)).count();
                let Some(mut holder) = controls.iter().copied().max_by_key(free_nodes) else {
                    continue;
                };
                let holder_at = |node: usize| {
                    // Controls that are in the constraint itself can take over from one another.
                    if order == 0 && !movable(holder, node) {
                        holder =
                            controls.iter().copied().rfind(|&c| movable(c, node)).unwrap_or(holder);
                    }
                    (node, holder)
                };
                let holders: Vec<(usize, usize)> = run.clone().map(holder_at).collect();
                if 2 * holders.iter().filter(|&&(node, c)| movable(c, node)).count() <= run.len() {
                    continue;
                }
                for (node, control) in holders {
                    (cells[control][node], taken[control][node]) = (Cell::Whole(Free), true);
                    held[node].push(active);
                }
            }
        }
        if self.answer.arcs.is_empty() {
            close_switches(&mut held);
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
}

/// A constraint that is on neither bound for a node or two, on its way from one to the other, switches.
fn close_switches(held: &mut [Vec<Active>]) {
    for node in 1..held.len() {
        for active in held[node - 1]
            .clone()
            .into_iter()
            .filter(|a| !held[node].contains(a))
            .collect::<Vec<_>>()
        {
            let opposite = Active { upper: !active.upper, ..active };
            let ahead =
                held[node..].iter().take(FEWEST_NODES).position(|held| held.contains(&opposite));
            let gap = ahead.unwrap_or(0);
            for (step, held) in held[node..node + gap].iter_mut().enumerate() {
                held.push(if 2 * step < gap { active } else { opposite });
            }
        }
        held[node].sort_by_key(|active| active.index);
    }
    held[0].sort_by_key(|active| active.index);
}
