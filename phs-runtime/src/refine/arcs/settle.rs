//! Moves the junctions at which the control is continuous.

use super::{COLLAPSED, Outline};
use crate::trajectory::{PhaseAnswer, Plan};

/// A junction moves by at most this share of the arc that it moves into.
const LONGEST_MOVE: f64 = 0.45;
/// An arc between such junctions that is shorter than this share of the phase is a point.
const SHORTEST_ARC: f64 = 2e-4;
/// A junction that has to move by this share of the intervals beside it explains their errors.
const FAR: f64 = 0.05;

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
        let far = jump.shift().abs() > FAR * mesh.width(knot - 1).min(mesh.width(knot)) + COLLAPSED;
        for (error, blame) in errors[knot - 1..=knot].iter_mut().zip(jump.blame) {
            if far || *error < blame {
                *error = 0.0;
            }
        }
    }
    errors
}
