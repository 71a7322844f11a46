//! Weighs what the spans promise against what refining them has brought.
//!
//! Where the optimum is not unique, or a constraint's multipliers are not, a span goes on promising a
//! gain that no refinement gives. Each refinement that leaves the cost as it was is evidence of that.

use super::check::{Checked, CheckedSpan};

/// A cost that changes by less than this share of the tolerance is steady, and one that changes by
/// more than the tolerance times this voids the evidence.
const STEADY: f64 = 0.02;
const UPSET: f64 = 10.0;
/// What is believed of a promise after each refinement in vain, from the second on.
const DISCOUNT: f64 = 0.03;

#[derive(Clone, Copy)]
struct Seen {
    /// The phase and the control.
    of: (usize, usize),
    ends: [f64; 2],
    terms: usize,
    refined_in_vain: i32,
}

/// The last answer's cost and spans, in their order.
#[derive(Default)]
pub(super) struct Steadiness {
    cost: f64,
    spans: Vec<Seen>,
}

impl Steadiness {
    pub fn discount(&mut self, checked: &mut Checked, tolerance: f64) {
        let change = (checked.answer.cost - self.cost).abs() / (tolerance * checked.cost_yardstick);
        let see = |CheckedSpan { phase, control, span, share, .. }: &mut CheckedSpan| {
            let answer = &checked.answer.phases[*phase];
            let span = &answer.spans[*control][*span];
            let (of, ends, terms) =
                ((*phase, *control), span.ends(&answer.trajectory.grid), span.terms);
            let refined_in_vain = self.at(of, 0.5 * (ends[0] + ends[1])).map_or(0, |before| {
                let is_finer = terms > before.terms
                    || ends[1] - ends[0] < 0.9 * (before.ends[1] - before.ends[0]);
                match is_finer {
                    true if change < STEADY => before.refined_in_vain + 1,
                    false if change < UPSET => before.refined_in_vain,
                    _ => 0,
                }
            });
            *share *= DISCOUNT.powi((refined_in_vain - 1).max(0));
            Seen { of, ends, terms, refined_in_vain }
        };
        *self =
            Self { spans: checked.spans.iter_mut().map(see).collect(), cost: checked.answer.cost };
    }

    fn at(&self, of: (usize, usize), fraction: f64) -> Option<&Seen> {
        let index = self.spans.partition_point(|seen| (seen.of, seen.ends[1]) <= (of, fraction));
        self.spans.get(index).filter(|seen| seen.of == of && seen.ends[0] <= fraction)
    }
}
