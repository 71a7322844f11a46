//! Whether a norm that rests at zero would gain by leaving it in another direction.
//!
//! A direction has no effect while its magnitude is zero, so the twin can be stationary while it
//! points away from a gain.

use super::Pair;
use super::sampled::{Sampled, root_mean_square, slot_values};
use crate::estimate::primer::Lagrangian;
use crate::model::{Slot, StandIn};
use crate::solution::Solution;

/// By what share the best direction is worth more than the magnitude costs. `price` is the slope in
/// the magnitude as it points now, and `input` finds a variable among the inputs.
fn missed(
    point: &Lagrangian<'_>,
    norm: &StandIn,
    input: impl Fn(usize) -> usize,
    price: f64,
    least: f64,
) -> f64 {
    let primer = point.primer(norm, &input);
    let (force, mut square, mut along) = (primer.force(), 0.0, 0.0);
    for (&coordinate, pull) in norm.direction.iter().zip(&primer.pulls) {
        square += point.inputs[input(coordinate)].powi(2);
        along += pull * point.inputs[input(coordinate)];
    }
    // With next to no price the magnitude is not held at zero, and the solver has turned it.
    if price <= least * force.max(primer.price.abs()) {
        return 0.0;
    }
    (1.0 - (price + 2.0 * along / (1.0 + square)) / force).max(0.0)
}

impl Pair<'_> {
    /// Whether every norm of the twin's answer misses a gain by a share of `allowed` at most.
    pub(super) fn points_well(&self, smooth: &Solution, points: &[Sampled], allowed: f64) -> bool {
        let (twin, evaluator) = (&self.twin.description, self.smooth_setup.evaluator(&self.smooth));
        let multiplier = |label: &str| smooth.multiplier(label).unwrap_or(0.0);
        let boundaries = twin.boundaries.iter().map(|row| multiplier(row.label));
        let ends = Lagrangian {
            evaluator,
            function: &twin.endpoint,
            inputs: slot_values(&self.written_setup, smooth, points, twin.slots),
            weights: [1.0].into_iter().chain(boundaries).collect(),
        };
        let input = |slot| twin.slots.iter().position(|&own| own == slot).unwrap_or_default();
        let unknown_is_well = |norm: &StandIn| {
            let unknown = |index| input(Slot::Unknown(index));
            missed(&ends, norm, unknown, -multiplier(norm.label), allowed) <= allowed
        };
        let phase_is_well = |index: usize| {
            let (p, phase) = (&twin.phases[index], &smooth.phases[index]);
            let trajectory = &phase.trajectory;
            let times: Vec<f64> = trajectory.grid.times().collect();
            let integrals =
                (0..p.integrals.len()).map(|i| Slot::Integral { phase: index, index: i });
            let integrals: Vec<f64> =
                integrals.map(|slot| ends.slope(input(slot), &ends.inputs)).collect();
            let missed_at = |norm: &StandIn, node: usize| {
                let multiplier = |label: &str| {
                    let column = phase.multiplier_names.iter().position(|name| name == label);
                    column.map_or(0.0, |column| phase.multipliers.node(node)[column])
                };
                let paths: Vec<f64> = p.paths.iter().map(|label| multiplier(label)).collect();
                let (states, controls) =
                    (trajectory.states.node(node), trajectory.controls.node(node));
                let point = Lagrangian {
                    evaluator,
                    function: &p.point,
                    inputs: [states, controls, &[times[node]], &trajectory.slots].concat(),
                    weights: [phase.costates.node(node), &integrals, &paths].concat(),
                };
                missed(
                    &point,
                    norm,
                    |control| states.len() + control,
                    -multiplier(norm.label),
                    allowed,
                )
            };
            self.twin.controls[index].norms().all(|norm| {
                root_mean_square(&trajectory.grid, |node| missed_at(norm, node)) <= allowed
            })
        };
        self.twin.unknowns.norms().all(unknown_is_well) && (0..twin.phases.len()).all(phase_is_well)
    }
}
