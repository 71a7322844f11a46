//! Junctions at which the control is continuous.
//!
//! The cost changes only as the cube of such a junction's time. As an NLP variable it would go
//! wherever the mesh's error pays best, so it is moved between solves instead, by Newton's method
//! on the control's jump. The NLP leaves out the bound just beyond the junction, so that the jump
//! changes sign smoothly when the arc is too short.

use super::{Outline, continuous_controls, steering};
use crate::answer::{ArcPlan, PhaseAnswer, Plan};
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
    control: usize,
    /// The fraction of the phase at which it does.
    at: f64,
    size: f64,
    /// The size as a share of the control's largest value.
    pub relative: f64,
    /// The derivative of `size` in `at`.
    slope: f64,
    /// Where to go if the slope is plainly wrong: into the arc that holds more.
    safe_shift: Option<f64>,
    /// The error that it can account for, before and after. Where a path constraint with a control
    /// in it is held for too short a time, that control breaks it by as much as it jumps.
    blame: [f64; 2],
}

impl Jump {
    /// The jump at each junction of an answer that has a continuous control.
    pub fn all(phase: &Phase, answer: &PhaseAnswer) -> Vec<Option<Self>> {
        answer.arcs.windows(2).map(|pair| Self::between(phase, &answer.trajectory, pair)).collect()
    }

    fn between(phase: &Phase, trajectory: &Trajectory, pair: &[ArcPlan]) -> Option<Self> {
        let (knot, knots) = (pair[0].intervals.end, &trajectory.grid.mesh.knots);
        let controls = continuous_controls(phase, &pair[0].modes, &pair[1].modes);
        let size = |&control: &usize| trajectory.controls.largest(control);
        let noise = 1e-6 * controls.iter().map(size).fold(0.0, f64::max);
        let relative =
            |jump: &Self| jump.size.abs() / size(&jump.control).max(noise).max(f64::MIN_POSITIVE);
        // Any one control may happen to be continuous at the wrong time.
        let jumps = controls.iter().map(|&control| Self::measure(trajectory, control, knot));
        let jump = jumps.max_by(|a, b| relative(a).total_cmp(&relative(b)))?;

        let held = |arc: &ArcPlan| {
            let Modes { controls, active } = &arc.modes;
            active.len() + controls.iter().filter(|&&mode| mode != ControlMode::Free).count()
        };
        let far_end = if held(&pair[0]) > held(&pair[1]) {
            pair[0].intervals.start
        } else {
            pair[1].intervals.end
        };
        let safe_shift = Some(0.25 * (knots[far_end] - knots[knot]).clamp(-0.1, 0.1));
        let blame = [0, 1].map(|side| {
            let (own, other) = (&pair[side].modes.active, &pair[1 - side].modes.active);
            let mut released = other.iter().filter(|active| !own.contains(active));
            let mixed = released.any(|active| steering(phase, active.index).0 == 0);
            if mixed { 3.0 * relative(&jump) } else { 0.0 }
        });
        Some(Self { safe_shift, blame, relative: relative(&jump), ..jump })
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
            control,
            at: grid.mesh.knots[knot],
            size: after.0 - before.0,
            slope: after.1 - before.1,
            relative: 0.0,
            safe_shift: None,
            blame: [0.0; 2],
        }
    }

    /// Takes what the same junction's jump on the last solve says about the slope.
    pub fn learn_from(&mut self, earlier: &Self) {
        self.safe_shift = None;
        // A constraint with a control in it acts at once, so the tangents there are right.
        if (self.at - earlier.at).abs() > SECANT_MOVE
            && self.blame == [0.0; 2]
            && self.control == earlier.control
        {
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

/// The errors of the intervals, but for those that are the doing of a junction that has yet to move.
pub(crate) fn errors_of_the_mesh(answer: &PhaseAnswer, errors: &[f64]) -> Vec<f64> {
    let (mesh, mut errors) = (&answer.trajectory.grid.mesh, errors.to_vec());
    for (arc, jump) in answer.arcs.iter().zip(&answer.jumps) {
        let (Some(jump), knot) = (jump, arc.intervals.end) else { continue };
        let far = jump.shift().abs() > 0.05 * mesh.width(knot - 1).min(mesh.width(knot)) + 1e-6;
        for (error, blame) in errors[knot - 1..=knot].iter_mut().zip(jump.blame) {
            if far || *error < blame {
                *error = 0.0;
            }
        }
    }
    errors
}
