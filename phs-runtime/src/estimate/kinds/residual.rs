//! Patterson, Hager and Rao's estimate: the dynamics along the polynomials, integrated on one more
//! point than the interval has.

use std::sync::OnceLock;

use crate::estimate::{ErrorEstimate, SolvedPhase};
use crate::numerics::lgr::{Lgr, MAX_ORDER};
use crate::numerics::ode::weighted_norm;
use crate::trajectory::Place;

pub(super) struct Residual;

impl ErrorEstimate for Residual {
    fn errors(&self, phase: &SolvedPhase<'_>) -> Vec<f64> {
        let (point, trajectory) = (&phase.phase.point, phase.trajectory);
        let (mut inputs, mut outputs) = (Vec::new(), Vec::new());
        let error = |(interval, order): (usize, &usize)| {
            let count = order + 1;
            let nodes = &Lgr::of(count).state.nodes;
            inputs.resize(nodes.len() * point.inputs, 0.0);
            outputs.resize(count * point.outputs, 0.0);
            for (&s, inputs) in nodes.iter().zip(inputs.chunks_exact_mut(point.inputs)) {
                trajectory.inputs(Place { interval, s }, inputs);
            }
            let batch = phase.evaluator.batch(point, count, &inputs[..count * point.inputs]);
            phase.evaluator.model.values(batch, &mut outputs);

            let half_width = trajectory.grid.half_width(interval);
            let later_nodes = inputs.chunks_exact(point.inputs).skip(1);
            let errors =
                integration(count).chunks_exact(count).zip(later_nodes).map(|(row, state)| {
                    let residual = |i: usize| {
                        let rates = outputs.iter().skip(i).step_by(point.outputs);
                        let change: f64 =
                            row.iter().zip(rates).map(|(weight, rate)| weight * rate).sum();
                        inputs[i] + half_width * change - state[i]
                    };
                    weighted_norm((0..phase.weights.len()).map(residual), phase.weights)
                });
            errors.fold(0.0, f64::max)
        };
        phase.mesh().orders.iter().enumerate().map(error).collect()
    }
}

/// By rows, the integral of each Lagrange polynomial of `order` points from -1 to each later node.
fn integration(order: usize) -> &'static [f64] {
    static MATRICES: [OnceLock<Vec<f64>>; MAX_ORDER + 2] =
        [const { OnceLock::new() }; MAX_ORDER + 2];
    MATRICES[order].get_or_init(|| {
        let (lgr, mut buffer) = (Lgr::of(order), [0.0; MAX_ORDER + 2]);
        let mut matrix = vec![0.0; order * order];
        for (row, end) in matrix.chunks_exact_mut(order).zip(&lgr.state.nodes[1..]) {
            let half = 0.5 * (end + 1.0);
            for (s, weight) in lgr.points().iter().zip(&lgr.weights) {
                let basis = lgr.control.at(half * (s + 1.0) - 1.0, &mut buffer);
                row.iter_mut().zip(basis).for_each(|(sum, value)| *sum += half * weight * value);
            }
        }
        matrix
    })
}
