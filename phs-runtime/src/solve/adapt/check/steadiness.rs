//! Weighs the gains that spans and intervals promise against what refining them has brought.
//!
//! Where the optimum is not unique, or a constraint's multipliers are not, a piece goes on promising a
//! gain that no refinement gives. Each refinement that leaves the cost as it was is evidence of that.

use super::checked::{Checked, CheckedSpan};
use crate::estimate::flyable::Finding;

/// A cost that changes by less than this share of the tolerance is steady, and one that changes by
/// more than the tolerance times this voids the evidence.
const STEADY: f64 = 0.02;
const UPSET: f64 = 10.0;
/// What is believed of a promise after each refinement in vain, from the second on.
const DISCOUNT: f64 = 0.03;
/// A piece that has shrunk to this share was cut, and not just moved by a free time.
const NARROWED: f64 = 0.9;

/// A span or an interval.
#[derive(Clone, Copy)]
struct Piece {
    /// The phase, and the control of a span.
    of: (usize, Option<usize>),
    ends: [f64; 2],
    terms: usize,
}

/// The last answer's cost and pieces, each with the number of times that it was refined in vain.
#[derive(Default)]
pub(in crate::solve::adapt) struct Steadiness {
    cost: f64,
    pieces: Vec<(Piece, i32)>,
}

impl Steadiness {
    pub fn discount(
        &mut self,
        checked: &mut Checked,
        findings: &mut [Vec<Finding>],
        tolerance: f64,
    ) {
        let change = (checked.answer.cost - self.cost).abs() / (tolerance * checked.cost_yardstick);
        let mut pieces = Vec::new();
        let mut belief = |piece: Piece| {
            let in_vain = self.refined_in_vain(&piece, change);
            pieces.push((piece, in_vain));
            DISCOUNT.powi((in_vain - 1).max(0))
        };
        for CheckedSpan { phase, control, span, share, .. } in &mut checked.spans {
            let answer = &checked.answer.phases[*phase];
            let span = &answer.spans[*control][*span];
            let ends = span.ends(&answer.trajectory.grid);
            *share *= belief(Piece { of: (*phase, Some(*control)), ends, terms: span.terms });
        }
        // No finer mesh can bring a gain that an arc forbids.
        let phases = checked.answer.phases.iter().zip(findings).enumerate();
        for (phase, (answer, findings)) in phases.filter(|_| !checked.has_arcs()) {
            let mesh = &answer.trajectory.grid.mesh;
            for (k, Finding { cost_error, too_low, .. }) in findings.iter_mut().enumerate() {
                let ends = [mesh.knots[k], mesh.knots[k + 1]];
                let belief = belief(Piece { of: (phase, None), ends, terms: mesh.orders[k] });
                *cost_error -= (1.0 - belief) * (*cost_error - *too_low).max(0.0);
            }
        }
        pieces.sort_by_key(|(piece, _)| piece.of);
        *self = Self { cost: checked.answer.cost, pieces };
    }

    /// `change` is the cost's since the last answer, over the tolerance.
    fn refined_in_vain(&self, piece: &Piece, change: f64) -> i32 {
        let (middle, width) =
            (0.5 * (piece.ends[0] + piece.ends[1]), piece.ends[1] - piece.ends[0]);
        let index =
            self.pieces.partition_point(|(old, _)| (old.of, old.ends[1]) <= (piece.of, middle));
        let holder =
            self.pieces.get(index).filter(|(old, _)| old.of == piece.of && old.ends[0] <= middle);
        let Some(&(old, in_vain)) = holder else { return 0 };
        match piece.terms > old.terms || width < NARROWED * (old.ends[1] - old.ends[0]) {
            true if change < STEADY => in_vain + 1,
            false if change < UPSET => in_vain,
            _ => 0,
        }
    }
}
