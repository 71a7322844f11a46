//! Junctions at which the control is continuous.
//!
//! The cost changes only as the cube of such a junction's time. As an NLP variable it would go
//! wherever the mesh's error pays best, so it is moved between solves instead: to where the control
//! polynomials on its two sides cross. That is Newton's method on the control's jump.

use super::{Outline, continuous_control};
use crate::answer::{PhaseAnswer, Plan};
use crate::model::Phase;
use crate::trajectory::Place;

/// A junction moves by at most this share of the interval that it moves into.
const LONGEST_MOVE: f64 = 0.6;
/// An arc between such junctions that is shorter than this share of the phase is a point.
const SHORTEST_ARC: f64 = 2e-4;

impl Outline {
    /// The arcs that were imposed on an answer, with each junction where it should be.
    pub fn settled(phase: &Phase, answer: &PhaseAnswer) -> Self {
        let (imposed, arcs) = (Self::imposed(answer), &answer.arcs);
        let mut settled = imposed.clone();
        let mesh = &answer.trajectory.grid.mesh;
        let mut wanted = vec![0.0; arcs.len() + 1];
        for (index, pair) in arcs.windows(2).enumerate() {
            if let Some(control) = continuous_control(phase, &pair[0].modes, &pair[1].modes) {
                let knot = pair[0].intervals.end;
                wanted[index + 1] = shift_to_crossing(answer, control, knot);
                settled.0[index].end += wanted[index + 1]
                    .clamp(-LONGEST_MOVE * mesh.width(knot - 1), LONGEST_MOVE * mesh.width(knot));
            }
        }
        for index in
            (0..arcs.len()).filter(|&index| wanted[index] != 0.0 || wanted[index + 1] != 0.0)
        {
            let length = imposed.0[index].end - imposed.start(index);
            let vanishes = arcs[index].intervals.len() == 1
                && length + wanted[index + 1] - wanted[index] < -length;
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

/// How far from a knot the tangents to a control on its two sides cross, as a fraction of the phase.
fn shift_to_crossing(answer: &PhaseAnswer, control: usize, knot: usize) -> f64 {
    const STEP: f64 = 1e-4;
    let (grid, controls) = (&answer.trajectory.grid, &answer.trajectory.controls);
    let mut values = vec![0.0; controls.width];
    let [(before, slope_before), (after, slope_after)] =
        [(knot - 1, 1.0), (knot, -1.0)].map(|(interval, s)| {
            let [low, high] = [s - STEP, s + STEP].map(|s| {
                grid.piecewise(controls, Place { interval, s }, &mut values);
                values[control]
            });
            (0.5 * (low + high), (high - low) / (STEP * grid.mesh.width(interval)))
        });
    let shift = (after - before) / (slope_before - slope_after);
    if shift.is_finite() { shift } else { 0.0 }
}
