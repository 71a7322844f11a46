//! Jumps of an integrand between the nodes, as at an `if`.
//!
//! The best control jumps there too. The integral's miss need not show that it does not, since
//! the loss and the quadrature's error can cancel.

use super::Inspector;
use crate::estimate::kinks::fine_places;

/// A jump is located to this width of `s`, and its knot is put this far beyond it.
const SHARP: f64 = 1e-9;
/// No knot is put nearer than this to the start of an interval.
const LEAST_PIECE: f64 = 1e-3;

/// A place, and an integrand's value there.
type Sample = (f64, f64);

impl Inspector<'_> {
    /// What the jumps in an interval may cost, and where a knot would remove the worst.
    pub(super) fn gain_from_jumps(&mut self, interval: usize) -> (f64, Option<f64>) {
        let (p, grid) = (self.phase.phase, &self.phase.trajectory.grid);
        let (mut gain, mut worst) = (0.0, (0.0, None));
        if p.integrals.is_empty() {
            return (gain, None);
        }
        self.sample(interval, fine_places(&grid.lgr(interval).state.nodes), true);
        let columns = p.states.len()..p.states.len() + p.integrals.len();
        let suspects: Vec<_> =
            columns.clone().map(|column| self.least_smooth_gap(column)).collect();
        let spacing = (grid.mesh.orders[interval] as f64).recip();
        for ((column, gap), weight) in columns.zip(suspects).zip(self.duals.integral_weights) {
            if let Some((place, size)) = gap.and_then(|gap| self.locate(interval, column, gap)) {
                // It can be misplaced by half the distance between two nodes.
                let own =
                    weight.abs() * size * grid.half_width(interval) * spacing.min(1.0 - place);
                let knot = (place + SHARP).max(LEAST_PIECE - 1.0);
                gain += own;
                worst = if own > worst.0 && knot < 1.0 - SHARP { (own, Some(knot)) } else { worst };
            }
        }
        (gain, worst.1)
    }

    /// The gap between samples that is least like its neighbours.
    fn least_smooth_gap(&self, column: usize) -> Option<Gap> {
        let width = self.phase.phase.point.outputs;
        let sample = |k: usize| (self.places[k], self.outputs[k * width + column]);
        let slope = |k: usize| (sample(k + 1).1 - sample(k).1) / (sample(k + 1).0 - sample(k).0);
        let last = self.places.len() - 2;
        let gaps = (0..=last).map(|k| {
            let beside = [if k == 0 { 1 } else { k - 1 }, if k == last { k - 1 } else { k + 1 }];
            // The lesser, since a neighbour may be the one that jumps.
            let [a, b] = beside.map(slope);
            let trend = if (a - slope(k)).abs() < (b - slope(k)).abs() { a } else { b };
            Gap { ends: [sample(k), sample(k + 1)], trend }
        });
        // A gap at an end has one neighbour, and looks as odd as that does.
        let rank =
            |(k, gap): &(usize, Gap)| gap.excess() * if (1..last).contains(k) { 1.0 } else { 0.4 };
        gaps.enumerate().max_by(|a, b| rank(a).total_cmp(&rank(b))).map(|(_, gap)| gap)
    }

    /// The place and the size of the jump in a gap. What is smooth fades as the gap is halved.
    fn locate(&mut self, interval: usize, column: usize, mut gap: Gap) -> Option<(f64, f64)> {
        let least = 0.3 * gap.excess();
        while gap.excess() > least {
            let [low, high] = gap.ends;
            if high.0 - low.0 < SHARP {
                return Some((high.0, gap.excess()));
            }
            let s = 0.5 * (low.0 + high.0);
            self.sample(interval, std::iter::once(s), true);
            let middle = (s, self.outputs[column]);
            let [left, right] = [[low, middle], [middle, high]].map(|ends| Gap { ends, ..gap });
            gap = if left.excess() > right.excess() { left } else { right };
        }
        None
    }
}

#[derive(Clone, Copy)]
struct Gap {
    ends: [Sample; 2],
    /// The slope beside it.
    trend: f64,
}

impl Gap {
    /// The change over it that the trend does not explain.
    fn excess(&self) -> f64 {
        let [low, high] = self.ends;
        (high.1 - low.1 - self.trend * (high.0 - low.0)).abs()
    }
}
