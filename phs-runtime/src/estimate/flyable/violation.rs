//! How far state bounds and path constraints are broken between the nodes.

use super::{Finding, Inspector, Knot};
use crate::estimate::kinks::{corner, fine_places, highest};
use crate::model::reads_controls;
use crate::trajectory::Place;

/// No state polynomial leaves the range of its nodes by more than this many times that range.
const STATE_OVERSHOOT: f64 = 2.0;
/// A peak between the samples counts only if it is higher by this factor than any of them.
const CLEARLY_HIGHER: f64 = 1.1;
/// A peak this near the end of an interval has its knot already.
const AT_A_KNOT: f64 = 1e-6;

impl Inspector<'_> {
    /// The multipliers say what a violation has gained.
    pub(super) fn violation(&mut self, interval: usize) -> Finding {
        let (p, trajectory, duals) = (self.phase.phase, self.phase.trajectory, self.duals);
        let (grid, states, first_path) =
            (&trajectory.grid, p.states.len(), p.states.len() + p.controls.len());
        let within_reach = |&state: &usize| {
            let values = (grid.first_nodes[interval]..=grid.first_nodes[interval + 1])
                .map(|node| trajectory.states.node(node)[state]);
            let (least, most) =
                values.fold((f64::INFINITY, f64::NEG_INFINITY), |(a, b), v| (a.min(v), b.max(v)));
            let ([lower, upper], margin) =
                (duals.limits[state].bounds, STATE_OVERSHOOT * (most - least));
            least - margin < lower || most + margin > upper
        };
        let watched: Vec<usize> = (0..states)
            .filter(within_reach)
            .chain((first_path..duals.limits.len()).filter(|&along| !p.is_state_slack(along)))
            .collect();
        let mut finding = Finding::default();
        let (last, places) =
            (self.last_place(interval), || fine_places(&grid.lgr(interval).state.nodes));
        if !watched.is_empty() {
            self.sample(interval, places().map(|s| s.min(last)), !p.paths.is_empty());
        }
        for along in watched {
            let (values, width, column, weight) = match along.checked_sub(first_path) {
                None => (&self.inputs, p.point.inputs, along, self.phase.weights[along]),
                Some(path) => (
                    &self.outputs,
                    p.point.outputs,
                    states + p.integrals.len() + path,
                    self.path_weights[path],
                ),
            };
            let [lower, upper] = duals.limits[along].bounds;
            let excess = |value: &f64| {
                if value.is_nan() { f64::INFINITY } else { (lower - value).max(value - upper) }
            };
            let samples = || places().zip(values.iter().skip(column).step_by(width).map(excess));
            let (mut worst, mut lone_peak) = highest(samples());
            if along >= first_path && !p.smooth {
                let (mut inputs, mut outputs) = (vec![0.0; p.point.inputs], vec![0.0; width]);
                let (place, height) = corner(samples(), |s| {
                    trajectory.inputs(Place { interval, s: s.min(last) }, &mut inputs);
                    self.phase.evaluator.at(&p.point, &inputs, &mut outputs);
                    excess(&outputs[column])
                });
                if height > CLEARLY_HIGHER * worst {
                    (worst, lone_peak) = (height, (place.abs() < 1.0 - AT_A_KNOT).then_some(place));
                }
            }
            if along >= first_path && reads_controls(p, along - p.controls.len()) {
                finding.overshoot = finding.overshoot.max(weight * worst);
            } else if weight * worst > finding.error {
                finding.error = weight * worst;
                let touch = lone_peak.filter(|_| !self.is_held_near(interval, along));
                finding.knot = touch.map(|s| Knot { s, is_certain: false });
            }
            // An equation is missed as much on one side as on the other, which gains nothing.
            if lower != upper && worst.is_finite() {
                let (nodes, edge) = (grid.points_of(interval), grid.edge_node(interval));
                // A knot that touches belongs to the neighbour, but bears on this interval too.
                let next =
                    (edge != grid.spare().0).then(|| (edge, interval + 1 - 2 * grid.shift()));
                let force = nodes.map(|node| (node, interval)).chain(next).map(|(node, k)| {
                    duals.answer.multipliers.node(node)[along] * grid.node_duration(node, k)
                });
                let share = if lone_peak.is_some() { 1.0 } else { 0.5 };
                finding.cost_error += share * worst * force.sum::<f64>().abs();
            }
        }
        finding
    }

    fn is_held_near(&self, interval: usize, along: usize) -> bool {
        let arcs = self.duals.answer.arcs.iter();
        let near =
            arcs.filter(|arc| arc.intervals.start <= interval + 1 && interval <= arc.intervals.end);
        near.flat_map(|arc| &arc.modes.active).any(|held| held.along(self.phase.phase) == along)
    }
}
