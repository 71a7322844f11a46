//! Junctions at which the control is continuous.
//!
//! The cost changes only as the cube of such a junction's time. As an NLP variable it would go
//! wherever the mesh's error pays best, so it is moved between solves instead, by Newton's method
//! on the control's jump. The NLP leaves out the bound just beyond the junction, so that the jump
//! changes sign smoothly when the arc is too short.

use super::{Outline, continuous_control};
use crate::answer::{PhaseAnswer, Plan};
use crate::arc::{ControlMode, Modes};
use crate::model::Phase;
use crate::trajectory::{Place, Trajectory};

/// A junction moves by at most this share of the arc that it moves into.
const LONGEST_MOVE: f64 = 0.45;
/// An arc between such junctions that is shorter than this share of the phase is a point.
const SHORTEST_ARC: f64 = 2e-4;
/// Over a longer move than this, the secant is a better slope than the tangents give.
const SECANT_MOVE: f64 = 5e-4;

/// How a control that should be continuous jumps at a junction.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Jump {
    /// The fraction of the phase at which it does.
    at: f64,
    size: f64,
    /// The derivative of `size` in `at`.
    slope: f64,
    /// Where to go if the slope is plainly wrong: into the arc that holds more.
    safe_shift: Option<f64>,
}

impl Jump {
    /// The jump at each junction of an answer that has a continuous control.
    pub fn all(phase: &Phase, answer: &PhaseAnswer) -> Vec<Option<Self>> {
        let jump = |pair: &[crate::answer::ArcPlan]| {
            let control = continuous_control(phase, &pair[0].modes, &pair[1].modes)?;
            let held = |modes: &Modes| {
                modes.active.len()
                    + modes.controls.iter().filter(|&&mode| mode != ControlMode::Free).count()
            };
            let (knot, knots) = (pair[0].intervals.end, &answer.trajectory.grid.mesh.knots);
            let far_end = if held(&pair[0].modes) > held(&pair[1].modes) {
                pair[0].intervals.start
            } else {
                pair[1].intervals.end
            };
            let safe_shift = (knots[far_end] - knots[knot]).clamp(-0.1, 0.1);
            Some(Self {
                safe_shift: Some(0.25 * safe_shift),
                ..Self::measure(&answer.trajectory, control, knot)
            })
        };
        answer.arcs.windows(2).map(jump).collect()
    }

    fn measure(
        Trajectory { grid, controls, .. }: &Trajectory,
        control: usize,
        knot: usize,
    ) -> Self {
        const STEP: f64 = 1e-4;
        let mut values = vec![0.0; controls.width];
        let [before, after] = [(knot - 1, 1.0), (knot, -1.0)].map(|(interval, s)| {
            let [low, high] = [s - STEP, s + STEP].map(|s| {
                grid.piecewise(controls, Place { interval, s }, &mut values);
                values[control]
            });
            (0.5 * (low + high), (high - low) / (STEP * grid.mesh.width(interval)))
        });
        Self {
            at: grid.mesh.knots[knot],
            size: after.0 - before.0,
            slope: after.1 - before.1,
            safe_shift: None,
        }
    }

    /// Takes what the same junction's jump on the last solve says about the slope.
    pub fn learn_from(&mut self, earlier: &Self) {
        self.safe_shift = None;
        if (self.at - earlier.at).abs() > SECANT_MOVE {
            let secant = (self.size - earlier.size) / (self.at - earlier.at);
            // The slope has changed on the way, but the tangents are right only near the root.
            self.slope =
                if (0.5..2.0).contains(&(self.slope / secant)) { self.slope } else { secant };
        }
    }

    fn shift(&self) -> f64 {
        let shift = Some(-self.size / self.slope).filter(|shift| shift.is_finite()).unwrap_or(0.0);
        self.safe_shift.filter(|safe| shift.abs() > 2.0 * safe.abs()).unwrap_or(shift)
    }
}

impl Outline {
    /// The arcs that were imposed on an answer, with each junction where it should be.
    pub fn settled(answer: &PhaseAnswer) -> Self {
        let (imposed, arcs) = (Self::imposed(answer), &answer.arcs);
        let mut settled = imposed.clone();
        let length = |index: usize| imposed.0[index].end - imposed.start(index);
        let mut wanted = vec![0.0; arcs.len() + 1];
        for (index, jump) in answer.jumps.iter().enumerate() {
            if let Some(jump) = jump {
                wanted[index + 1] = jump.shift();
                settled.0[index].end += wanted[index + 1]
                    .clamp(-LONGEST_MOVE * length(index), LONGEST_MOVE * length(index + 1));
            }
        }
        for index in
            (0..arcs.len()).filter(|&index| wanted[index] != 0.0 || wanted[index + 1] != 0.0)
        {
            let length = length(index);
            let vanishes = length + wanted[index + 1] - wanted[index] < -length;
            if vanishes || settled.0[index].end - settled.start(index) < SHORTEST_ARC {
                let meeting = if index == 0 {
                    0.0
                } else if index + 1 == arcs.len() {
                    1.0
                } else {
                    imposed.0[index].end - 0.5 * length
                };
                settled.0[index.saturating_sub(1)].end = meeting;
                settled.0[index].end = meeting;
            }
        }
        settled
    }

    /// The furthest that a junction lies from its place in `other`, as a fraction of the phase.
    pub fn distance(&self, other: &Self) -> f64 {
        self.0.iter().zip(&other.0).map(|(a, b)| (a.end - b.end).abs()).fold(0.0, f64::max)
    }

    /// Stretches each arc of a plan to the times of this outline.
    pub fn stretch(&self, plan: &mut Plan) {
        let old = plan.mesh.knots.clone();
        for (index, (arc, piece)) in plan.arcs.iter().zip(&self.0).enumerate() {
            let (first, last, start) = (arc.intervals.start, arc.intervals.end, self.start(index));
            for knot in first + 1..last {
                plan.mesh.knots[knot] = start
                    + (piece.end - start) * (old[knot] - old[first]) / (old[last] - old[first]);
            }
            plan.mesh.knots[last] = piece.end;
        }
    }
}

/// The knots of the junctions that have far to move. The errors next to them are their doing.
pub(crate) fn moving_knots(answer: &PhaseAnswer) -> impl Iterator<Item = usize> + '_ {
    let mesh = &answer.trajectory.grid.mesh;
    answer.arcs.iter().zip(&answer.jumps).filter_map(|(arc, jump)| {
        let knot = arc.intervals.end;
        (jump.as_ref()?.shift().abs() > 0.05 * mesh.width(knot - 1).min(mesh.width(knot)) + 1e-6)
            .then_some(knot)
    })
}
