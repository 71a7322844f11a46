//! What a softened constraint on the states really costs, between the nodes too.
//!
//! Its slack moves no state, and is only a way to sum the violation over the nodes. So the slack's
//! polynomial is not judged. The sum is, against the violation of the states' polynomials.

use super::{Finding, Inspector, Knot};
use crate::estimate::kinks::{fine_places, highest};
use crate::model::Slack;
use crate::numerics::lgr::{Lgr, MAX_ORDER};
use crate::trajectory::Place;

/// Halvings that find where the violation begins or ends.
const BISECTIONS: usize = 30;
/// A violation under this share of the tolerance is the NLP's rounding.
const ROUNDING: f64 = 0.01;
/// The step of an interval's coordinate over which a slope is taken.
const PROBE: f64 = 0.02;
/// No knot is put nearer than this to an end of the interval.
const LEAST_PIECE: f64 = 1e-4;

impl Inspector<'_> {
    pub(super) fn softened(&mut self, interval: usize) -> Finding {
        let (mut total, mut worst) = (Finding::default(), 0.0);
        for slack in self.phase.phase.state_slacks() {
            let (miscounted, crossing) = self.miscount(interval, slack);
            let (gain, release) = self.gain_from_paying(interval, slack);
            total.too_low += miscounted;
            total.cost_error += miscounted + gain;
            if miscounted + gain > worst {
                let place = if gain > miscounted { release } else { crossing };
                let place = place.filter(|s| s.abs() < 1.0 - LEAST_PIECE);
                (worst, total.knot) =
                    (miscounted + gain, place.map(|s| Knot { s, is_certain: false }));
            }
        }
        total
    }

    /// How far the constraint is broken at a place, on the slack's side. It is negative where it holds.
    fn excess(&mut self, interval: usize, slack: &Slack, s: f64) -> f64 {
        let (p, last) = (self.phase.phase, self.last_place(interval));
        self.inputs.resize(p.point.inputs, 0.0);
        self.outputs.resize(p.point.outputs, 0.0);
        self.phase.trajectory.inputs(Place { interval, s: s.min(last) }, &mut self.inputs);
        let bounds = self.duals.limits[slack.along(p)].bounds;
        slack.excess(self.phase.evaluator, p, bounds, &mut self.inputs, &mut self.outputs)
    }

    /// Its price, and the least violation that counts.
    fn terms_of(&self, slack: &Slack) -> (f64, f64) {
        let least = ROUNDING * self.phase.tolerance / self.path_weights[slack.path];
        (self.duals.integral_weights[slack.integral(self.phase.phase)].abs(), least)
    }

    /// The multiplier of the constraint at a collocation point, times the time that the point stands for.
    fn force(&self, interval: usize, slack: &Slack, node: usize) -> f64 {
        let density = self.duals.answer.multipliers.node(node)[slack.along(self.phase.phase)];
        let own = if slack.is_upper { density } else { -density };
        own.max(0.0) * self.phase.trajectory.grid.node_duration(node, interval)
    }

    /// How wrong the sum's cost is, and where a knot would mend that.
    fn miscount(&mut self, interval: usize, slack: &Slack) -> (f64, Option<f64>) {
        let (grid, (price, least)) = (&self.phase.trajectory.grid, self.terms_of(slack));
        let (lgr, nodes) = (grid.lgr(interval), grid.points_of(interval));
        let samples: Vec<(f64, f64)> =
            fine_places(&lgr.state.nodes).map(|s| (s, self.excess(interval, slack, s))).collect();
        if samples.iter().any(|sample| sample.1.is_nan()) {
            return (f64::INFINITY, None);
        }
        let (worst, peak) = highest(samples.iter().copied());
        if ROUNDING * worst <= least {
            // It is met as a hard constraint would be, and is charged as one.
            let force: f64 = nodes.map(|node| self.force(interval, slack, node)).sum();
            return (0.5 * (worst - least).max(0.0) * force, peak);
        }
        let mut ends = vec![-1.0];
        for pair in samples.windows(2).filter(|pair| (pair[0].1 > least) != (pair[1].1 > least)) {
            let [mut before, mut after] = [pair[0].0, pair[1].0];
            for _ in 0..BISECTIONS {
                let middle = 0.5 * (before + after);
                let is_before =
                    (self.excess(interval, slack, middle) > least) == (pair[0].1 > least);
                *(if is_before { &mut before } else { &mut after }) = middle;
            }
            ends.push(after);
        }
        ends.push(1.0);
        let (rule, mut exact) = (Lgr::of((2 * nodes.len()).min(MAX_ORDER + 1)), 0.0);
        for piece in ends.windows(2) {
            let half = 0.5 * (piece[1] - piece[0]);
            for (s, weight) in rule.points().iter().zip(&rule.weights) {
                exact += half
                    * weight
                    * self.excess(interval, slack, piece[0] + half * (s + 1.0)).max(0.0);
            }
        }
        let slacks = nodes.map(|node| self.phase.trajectory.controls.node(node)[slack.control]);
        let summed: f64 = slacks.zip(&lgr.weights).map(|(slack, weight)| slack * weight).sum();
        // The sum may be right by chance across a corner, and its slope in the states still wrong.
        let mut error = (exact - summed).abs();
        for &s in &ends[1..ends.len() - 1] {
            let reach = (1.0 - s.abs()).min(lgr.weights.iter().copied().fold(0.0, f64::max) / 2.0);
            let rise =
                [s - reach, s + reach].map(|beside| self.excess(interval, slack, beside).abs());
            error = error.max(0.25 * reach * rise[0].max(rise[1]));
        }
        let inner = ends.iter().copied().min_by(|a, b| a.abs().total_cmp(&b.abs()));
        let knot = if ends.len() == 2 { peak.filter(|_| exact == 0.0) } else { inner };
        (price * grid.half_width(interval) * error, knot)
    }

    /// A point on the bound pays for the whole time that it stands for, so it may stay there although a
    /// briefer violation would be worth its price. With that gain comes the far end of the violation.
    fn gain_from_paying(&mut self, interval: usize, slack: &Slack) -> (f64, Option<f64>) {
        let (grid, (price, least)) = (&self.phase.trajectory.grid, self.terms_of(slack));
        let (mut gain, mut best) = (0.0, (0.0, None));
        for (node, &s) in grid.points_of(interval).zip(grid.lgr(interval).points()) {
            let force = self.force(interval, slack, node);
            if force == 0.0 || ROUNDING * self.excess(interval, slack, s).abs() > least {
                continue;
            }
            if !self.duals.has_fixed_times {
                // On a corner it holds the free ends too, until a knot there is set free.
                let (beside, at) = (s - PROBE.copysign(s), grid.fraction(Place { interval, s }));
                let rise = (self.excess(interval, slack, beside).abs() - least / ROUNDING).max(0.0);
                let own = force * rise / PROBE * at.min(1.0 - at) / grid.mesh.width(interval);
                gain += own;
                best = if own > best.0 { (own, Some(s)) } else { best };
            }
            let reach = force / price / grid.half_width(interval);
            for beside in [s - reach, s + reach].map(|s| s.clamp(-1.0, 1.0)) {
                let own =
                    0.5 * force * (self.excess(interval, slack, beside).abs() - least).max(0.0);
                gain += own;
                best = if own > best.0 { (own, Some(beside)) } else { best };
            }
        }
        (gain, best.1)
    }
}
