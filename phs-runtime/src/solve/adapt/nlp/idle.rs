//! Steadies the controls that have no effect, as a thrust's direction has none during a coast.
//!
//! The NLP leaves them anywhere that meets their constraints at the points, and their polynomials
//! then break those constraints in between.

use crate::model::{Evaluator, Limit, Phase, Setup, controls_of_path, is_linear};
use crate::trajectory::{Answer, Place, Trajectory};
use crate::transcription::Scales;

/// Holding a control may change a scaled state or constraint by this share of the tolerance.
const NEGLIGIBLE: f64 = 1e-2;

/// Holds them constant over each interval in which that changes nothing else.
pub(super) fn steady(
    setup: &Setup,
    evaluator: Evaluator<'_>,
    scales: &Scales,
    tolerance: f64,
    answer: &mut Answer,
) {
    for (index, own) in answer.phases.iter_mut().enumerate() {
        let (phase, numbering) = (&setup.description.phases[index], &setup.numbering);
        let (along, states) = (&scales.of[numbering.along(index)], phase.states.len());
        let duration = own.trajectory.grid.end - own.trajectory.grid.start;
        let rates = along[..states].iter().chain(&scales.of[numbering.integrals(index)]);
        let sizes = rates
            .map(|scale| scale / duration)
            .chain(along[states + phase.controls.len()..].iter().copied());
        let trial = Trial {
            evaluator,
            phase,
            path_limits: &setup.along(index)[states + phase.controls.len()..],
            allowances: sizes.map(|size| NEGLIGIBLE * tolerance * size).collect(),
        };
        for path in 0..phase.paths.len() {
            let controls: Vec<usize> =
                controls_of_path(phase, path).filter(|&c| !is_linear(phase, c)).collect();
            for interval in
                (0..own.trajectory.grid.mesh.intervals()).filter(|_| !controls.is_empty())
            {
                trial.hold(&mut own.trajectory, interval, &controls);
            }
        }
    }
}

struct Trial<'a> {
    evaluator: Evaluator<'a>,
    phase: &'a Phase,
    path_limits: &'a [Limit],
    /// For each output of the point function.
    allowances: Vec<f64>,
}

impl Trial<'_> {
    fn hold(&self, trajectory: &mut Trajectory, interval: usize, controls: &[usize]) {
        let (point, grid, states) = (&self.phase.point, &trajectory.grid, self.phase.states.len());
        let (nodes, first_path) =
            (grid.points_of(interval), point.outputs - self.path_limits.len());
        let held = trajectory.controls.node(nodes.start + nodes.len() / 2).to_vec();
        let [mut inputs, mut before, mut after] =
            [point.inputs, point.outputs, point.outputs].map(|n| vec![0.0; n]);
        let is_harmless = |&s: &f64| {
            trajectory.inputs(Place { interval, s }, &mut inputs);
            self.evaluator.at(point, &inputs, &mut before);
            controls.iter().for_each(|&control| inputs[states + control] = held[control]);
            self.evaluator.at(point, &inputs, &mut after);
            self.path_limits
                .iter()
                .zip(first_path..)
                .for_each(|(limit, o)| before[o] = limit.clamp(after[o]));
            before
                .iter()
                .zip(&after)
                .zip(&self.allowances)
                .all(|((a, b), most)| (a - b).abs() <= *most)
        };
        if grid.lgr(interval).points().iter().all(is_harmless) {
            for (node, &control) in nodes.flat_map(|node| controls.iter().map(move |c| (node, c))) {
                trajectory.controls.node_mut(node)[control] = held[control];
            }
            trajectory.extrapolate_controls();
        }
    }
}
