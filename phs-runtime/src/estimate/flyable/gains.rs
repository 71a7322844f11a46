//! What better controls would gain. No simulation shows that a control is not the best.

use super::Inspector;
use crate::arc::ControlMode;
use crate::lgr::{MAX_ORDER, legendre};
use crate::trajectory::Series;

impl Inspector<'_> {
    /// What a control would gain from the terms that it is denied, which are taken to be no larger
    /// than the last that it has.
    pub(super) fn gain_from_higher_terms(&self, interval: usize) -> f64 {
        let (answer, grid, states) =
            (self.duals.answer, &self.phase.trajectory.grid, self.state.len());
        let (lgr, first) = (grid.lgr(interval), grid.first_nodes[interval]);
        let gain = |control: usize| {
            let (terms, order) =
                (answer.control_terms(self.phase.phase, interval, control), lgr.weights.len());
            let coefficient = |series: &Series, column: usize, degree: usize| {
                let nodes = lgr.points().iter().zip(&lgr.weights).zip(first..);
                nodes
                    .map(|((&s, w), node)| w * legendre(degree, s) * series.node(node)[column])
                    .sum::<f64>()
                    .abs()
            };
            let slope: f64 = (terms..order)
                .map(|degree| coefficient(&answer.multipliers, states + control, degree))
                .sum();
            if slope == 0.0 {
                0.0
            } else {
                0.5 * slope
                    * (terms as f64 - 0.5)
                    * coefficient(&answer.trajectory.controls, control, terms - 1)
            }
        };
        grid.half_width(interval) * (0..self.phase.phase.controls.len()).map(gain).sum::<f64>()
    }

    /// What moving a control off its bound would gain, where the Hamiltonian's slope says that it
    /// should between the nodes.
    pub(super) fn gain_from_better_controls(&mut self, interval: usize) -> f64 {
        let (trajectory, duals, states) = (self.phase.trajectory, self.duals, self.state.len());
        let (grid, mut gain) = (&trajectory.grid, 0.0);
        let (lgr, nodes) =
            (grid.lgr(interval), grid.first_nodes[interval]..grid.first_nodes[interval + 1]);
        let arc = duals.answer.arcs.iter().find(|arc| arc.intervals.contains(&interval));
        for (control, &[lower, upper]) in trajectory.control_bounds.iter().enumerate() {
            let (along, mut pushes) = (states + control, [0.0; MAX_ORDER]);
            let reach =
                if (upper - lower).is_finite() { upper - lower } else { duals.scales[along] };
            let on = |bound: f64| {
                nodes.clone().all(|node| {
                    (trajectory.controls.node(node)[control] - bound).abs() <= 1e-3 * reach
                })
            };
            let inward = if on(lower) {
                1.0
            } else if on(upper) {
                -1.0
            } else {
                continue;
            };
            if arc.is_some_and(|arc| arc.modes.controls[control] == ControlMode::Singular) {
                continue;
            }
            pushes
                .iter_mut()
                .zip(nodes.clone())
                .for_each(|(out, node)| *out = inward * duals.answer.multipliers.node(node)[along]);
            let mut before = (-1.0, pushes[0]);
            for s in lgr.state.nodes.windows(2).flat_map(|gap| [0.5 * (gap[0] + gap[1]), gap[1]]) {
                let mut push = [0.0];
                lgr.control.interpolate(s, &pushes, &mut push);
                gain += reach * grid.half_width(interval) * positive_area(before, (s, push[0]));
                before = (s, push[0]);
            }
        }
        gain
    }
}

/// The area between zero and the part of a straight line that is above it.
fn positive_area((from, a): (f64, f64), (to, b): (f64, f64)) -> f64 {
    let above = a.max(0.0) + b.max(0.0);
    if above > 0.0 { 0.5 * (to - from) * above * above / (a.abs() + b.abs()) } else { 0.0 }
}
