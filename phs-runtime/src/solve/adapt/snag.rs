//! Frees an NLP that is caught with a node on a jump that the states set off.
//!
//! No derivative shows what crossing the jump would cost, so the line search refuses every step that
//! carries the node over. It needs a mesh with no node there.

use super::{Attempt, Job};
use crate::model::{Evaluator, Phase};
use crate::trajectory::{Answer, Grid, PhaseAnswer, Place, Plan, Trajectory};

/// The knot goes this share of the way to the next node. The node may have had to go either way, and
/// this leaves the jump room to do so.
const PAST: f64 = 0.4;
/// Two steps to either side of a node, in its interval's coordinate. A solver that is caught ends
/// far nearer to the jump than the first.
const STEPS: [f64; 2] = [1e-6, 1e-4];
/// Over the shorter step a jump keeps this share of its change, and a slope a hundredth.
const JUMP_KEEPS: f64 = 0.5;
/// A change under this share of the values is rounding.
const NOISE: f64 = 1e-9;

impl Job<'_> {
    /// Goes on from the last iterate of an attempt, with a knot just past each node that is `caught`.
    /// `None` if there is no such node.
    pub fn without_snags(&self, attempt: &Attempt, caught: &Answer) -> Option<Attempt> {
        let plan = |(phase, own): (&Phase, &PhaseAnswer)| {
            let (trajectory, grid) = (&own.trajectory, &own.trajectory.grid);
            let snags = grid.points().map(|(_, place)| place).filter(|&place| {
                !phase.smooth && is_on_jump(self.evaluator(), phase, trajectory, place)
            });
            snags.filter_map(|place| just_past(grid, place)).fold(own.plan(), Plan::cut_at)
        };
        let plans: Vec<Plan> =
            self.setup.description.phases.iter().zip(&caught.phases).map(plan).collect();
        (plans != caught.plans()).then(|| Attempt {
            guess: caught.resampled(self.setup, &self.conform(&plans, None)),
            scales: attempt.scales.clone(),
            ..*attempt
        })
    }
}

/// As a fraction of the phase. There is none if the interval ends at the node or has no room.
fn just_past(grid: &Grid, Place { interval, s }: Place) -> Option<f64> {
    let mut later = grid.lgr(interval).points().iter().copied().chain([1.0]);
    let next = later.find(|&next| next > s).filter(|_| grid.mesh.can_halve(interval))?;
    Some(grid.fraction(Place { interval, s: s + PAST * (next - s) }))
}

/// Whether the model jumps as the states alone pass through a place.
fn is_on_jump(
    evaluator: Evaluator<'_>,
    phase: &Phase,
    trajectory: &Trajectory,
    place: Place,
) -> bool {
    let mut inputs = vec![0.0; phase.point.inputs];
    trajectory.inputs(place, &mut inputs);
    let mut outputs_at = |step: f64| {
        let mut outputs = vec![0.0; phase.point.outputs];
        trajectory.state(Place { s: place.s + step, ..place }, &mut inputs[..phase.states.len()]);
        evaluator.at(&phase.point, &inputs, &mut outputs);
        outputs
    };
    let [near, far] = STEPS.map(|step| [-step, step].map(&mut outputs_at));
    (0..phase.point.outputs).any(|output| {
        let change = |[before, after]: &[Vec<f64>; 2]| (after[output] - before[output]).abs();
        change(&near) > (JUMP_KEEPS * change(&far)).max(NOISE * near[0][output].abs())
    })
}
