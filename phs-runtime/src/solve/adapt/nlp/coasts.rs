//! Points each restated norm the best way while it rests at zero.
//!
//! Its direction has no effect there, so the NLP leaves it anywhere. But the magnitude's multiplier
//! says what a burn would gain only in the best direction, and from any other the next NLP cannot
//! lengthen a burn.

use crate::estimate::primer::Lagrangian;
use crate::model::StandIn;
use crate::solve::adapt::Job;
use crate::solve::parts::Measure;
use crate::trajectory::{Answer, PhaseAnswer, Place, span_at};
use crate::transcription::Scales;

/// A scaled magnitude under this share of the tolerance can be turned without harm to the states.
const AT_REST: f64 = 0.1;

impl Job<'_> {
    /// A turn may show a gain that the NLP has missed, so it is made only where the check will see that.
    pub(super) fn aim_coasts(&self, scales: &Scales, answer: &mut Answer) {
        let Measure::Flyable = self.parts.measure else { return };
        let numbering = &self.setup.numbering;
        let phases = answer.phases.iter_mut().zip(self.parts.restated).enumerate();
        for (index, (own, restated)) in phases {
            let phase = &self.setup.description.phases[index];
            let (states, integrals) =
                (phase.states.len(), &answer.multipliers[numbering.integrals(index)]);
            for norm in restated.norms() {
                let scale = scales.of[numbering.along(index)][states + norm.index];
                for (node, place) in resting(own, norm, AT_REST * self.parts.tolerance * scale) {
                    let mut inputs = vec![0.0; phase.point.inputs];
                    own.trajectory.inputs(place, &mut inputs);
                    let paths = &own.multipliers.node(node)[states + phase.controls.len()..];
                    let weights = [own.costates.node(node), integrals, paths].concat();
                    let (evaluator, function) = (self.evaluator(), &phase.point);
                    let primer = Lagrangian { evaluator, function, inputs, weights }
                        .primer(norm, |control| states + control);
                    let force = primer.force();
                    if force.is_normal() {
                        for (&control, pull) in norm.direction.iter().zip(&primer.pulls) {
                            own.trajectory.controls.node_mut(node)[control] = pull / force;
                        }
                        own.multipliers.node_mut(node)[states + norm.index] = force - primer.price;
                    }
                }
                own.trajectory.extrapolate_controls();
                own.trajectory.grid.extrapolate(&mut own.multipliers);
            }
        }
    }
}

/// The collocation points with a magnitude of at most `least` that may be turned. Next to a burn,
/// only a span of the magnitude is checked for gains, and a span of the direction would be broken.
fn resting(answer: &PhaseAnswer, norm: &StandIn, least: f64) -> Vec<(usize, Place)> {
    let (grid, controls) = (&answer.trajectory.grid, &answer.trajectory.controls);
    let rests = |node: usize| controls.node(node)[norm.index] <= least;
    let may_turn = |&(node, Place { interval, .. }): &(usize, Place)| {
        let has_span = |&control: &usize| span_at(&answer.spans[control], interval).is_some();
        match has_span(&norm.index) && !norm.direction.iter().any(has_span) {
            true => rests(node),
            false => grid.points_of(interval).all(rests),
        }
    };
    grid.points().filter(may_turn).collect()
}
