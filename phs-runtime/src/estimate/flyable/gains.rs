//! What better controls would gain. No simulation shows that a control is not the best.

use super::Inspector;
use crate::estimate::kinks::summit;
use crate::model::{controls_of_path, is_linear};
use crate::numerics::lgr::{Lgr, MAX_ORDER, legendre};
use crate::trajectory::{Series, span_at};

/// A node this near a bound, as a share of its scale, is on it.
const ON_BOUND: f64 = 1e-5;
/// A control this near a bound, as a share of its range, may be held there by the barrier alone.
const NEAR_BOUND: f64 = 1e-3;

impl Inspector<'_> {
    /// What a control would gain from the terms that it is denied, which are taken to be no larger
    /// than the last that it has.
    pub(super) fn gain_from_higher_terms(&self, interval: usize) -> f64 {
        let (answer, grid, states) =
            (self.duals.answer, &self.phase.trajectory.grid, self.state.len());
        let (lgr, first) = (grid.lgr(interval), grid.points_of(interval).start);
        let gain = |control: usize| {
            let (terms, order) =
                (answer.control_terms(self.phase.phase, interval, control), lgr.weights.len());
            let coefficient = |series: &Series, column: usize, degree: usize| {
                let nodes = lgr.points().iter().zip(&lgr.weights).zip(first..);
                nodes
                    .map(|((&s, w), node)| w * legendre(degree, s) * series.node(node)[column])
                    .sum::<f64>()
                    .abs()
            };
            let slope: f64 = (terms..order)
                .map(|degree| coefficient(&answer.multipliers, states + control, degree))
                .sum();
            if slope == 0.0 {
                0.0
            } else {
                0.5 * slope
                    * (terms as f64 - 0.5)
                    * coefficient(&answer.trajectory.controls, control, terms - 1)
            }
        };
        grid.half_width(interval) * (0..self.phase.phase.controls.len()).map(gain).sum::<f64>()
    }

    /// The last node on a bound stands for the whole of its quadrature weight, although the bound may
    /// be needed for far less time. The other nodes show how far it would go without the bound.
    pub(super) fn gain_from_briefer_bounds(&self, interval: usize) -> f64 {
        let (duals, grid) = (self.duals, &self.phase.trajectory.grid);
        let (places, first) = (grid.lgr(interval).points(), grid.points_of(interval).start);
        let (mut gain, mut slacks) = (0.0, [0.0; MAX_ORDER]);
        for &along in self.steered.iter().filter(|&&along| !self.is_shaped(along, interval)) {
            for bound in duals.limits[along].bounds.into_iter().filter(|bound| bound.is_finite()) {
                let slacks = &mut slacks[..places.len()];
                for (slack, node) in slacks.iter_mut().zip(first..) {
                    *slack = (self.value(along, node) - bound).abs();
                }
                let on = |slack: f64| slack <= ON_BOUND * duals.scales[along];
                let free = places.iter().copied().zip(slacks.iter().copied());
                let free = free.filter(|&(_, slack)| !on(slack));
                let widest = slacks.iter().copied().fold(0.0, f64::max);
                for (k, node) in (first..first + places.len()).enumerate() {
                    let mut beside = slacks.iter().take(k + 2).skip(k.saturating_sub(1));
                    if on(slacks[k]) && !beside.all(|&slack| on(slack)) {
                        let excess = polynomial_through(free.clone(), places[k]).abs().min(widest);
                        let force = duals.answer.multipliers.node(node)[along].abs();
                        gain += 0.5 * excess * force * grid.node_duration(node, interval);
                    }
                }
            }
        }
        gain
    }

    /// What leaving a bound that holds at every node would gain, where the multiplier changes sign
    /// between them. With it comes the place at which a node would show this.
    pub(super) fn gain_from_leaving_bounds(&self, interval: usize) -> (f64, Option<f64>) {
        let (duals, grid) = (self.duals, &self.phase.trajectory.grid);
        let (lgr, nodes) = (grid.lgr(interval), grid.points_of(interval));
        let (mut gain, mut best, mut pushes) = (0.0, (0.0, None), [0.0; MAX_ORDER]);
        for &along in &self.steered {
            let [lower, upper] = duals.limits[along].bounds;
            // What rests on a bound of zero has no size in the answer, so the guess's counts too.
            let size = duals.scales[along].max(duals.guessed_scales[along]);
            let range = Some(upper - lower).filter(|range| range.is_finite());
            let (reach, near) =
                (range.unwrap_or(size), NEAR_BOUND * range.unwrap_or(duals.scales[along]));
            let on = |bound: f64| {
                nodes.clone().all(|node| (self.value(along, node) - bound).abs() <= near)
            };
            let inward = match (on(lower), on(upper)) {
                _ if self.is_shaped(along, interval) => continue,
                (true, false) => 1.0,
                (false, true) => -1.0,
                _ => continue,
            };
            for (push, node) in pushes.iter_mut().zip(nodes.clone()) {
                *push = inward * duals.answer.multipliers.node(node)[along];
            }
            let (area, place) = positive_part(&Lgr::of(lgr.weights.len()).state.nodes, |s| {
                let mut push = [0.0];
                lgr.control.interpolate(s * grid.side.edge(), &pushes, &mut push);
                push[0]
            });
            let own = reach * grid.half_width(interval) * area;
            gain += own;
            best = if own > best.0 { (own, place.map(|s| s * grid.side.edge())) } else { best };
        }
        (gain, best.1)
    }

    /// Whether a control is in a span or follows from one that is, or a path constraint has only such
    /// controls. The span's own gain then stands for it.
    fn is_shaped(&self, along: usize, interval: usize) -> bool {
        let (p, spans) = (self.phase.phase, &self.duals.answer.spans);
        let has_span = |control: usize| span_at(&spans[control], interval).is_some();
        let is_shaped = |control: usize| {
            has_span(control)
                || (is_linear(p, control) && self.equations.partners(control).any(has_span))
        };
        match along.checked_sub(p.states.len() + p.controls.len()) {
            None => is_shaped(along - p.states.len()),
            Some(path) => controls_of_path(p, path).all(is_shaped),
        }
    }

    /// Of a control or a path constraint.
    fn value(&self, along: usize, node: usize) -> f64 {
        let (p, states) = (self.phase.phase, self.state.len());
        match along.checked_sub(states + p.controls.len()) {
            None => self.phase.trajectory.controls.node(node)[along - states],
            Some(path) => self.node_outputs.node(node)[states + p.integrals.len() + path],
        }
    }
}

/// The area of a polynomial above zero, with its highest peak there or else where it rises to the end.
pub(crate) fn positive_part(nodes: &[f64], curve: impl Fn(f64) -> f64) -> (f64, Option<f64>) {
    let (mut area, mut peaks, mut top, mut rise) = (0.0, 0.0, (None, 0.0), None);
    // A place beyond each end lets a peak next to that end be seen.
    let beyond = 1.0 + 0.5 * (nodes[1] - nodes[0]);
    let mut last = [-beyond, -beyond, -1.0].map(|s| (s, curve(s)));
    for s in nodes.windows(2).flat_map(|gap| [0.5 * (gap[0] + gap[1]), gap[1]]).chain([beyond]) {
        last = [last[1], last[2], (s, curve(s))];
        let [before, middle, after] = last;
        if s <= 1.0 {
            area += positive_area(middle, after);
            if middle.1 <= 0.0 {
                rise = (after.1 > 0.0).then(|| s - (s - middle.0) * after.1 / (after.1 - middle.1));
            }
        }
        // A peak may fit between two places. It is taken for a parabola.
        let peak = summit(last).map(|(place, _)| (place, curve(place)));
        if let Some((place, height)) =
            peak.filter(|peak| peak.0.abs() < 1.0 && peak.1 > before.1.max(0.0))
        {
            let half_width = (place - before.0) * (height / (height - before.1)).min(1.0).sqrt();
            peaks += 4.0 / 3.0 * height * half_width;
            top = if height > top.1 { (Some(place), height) } else { top };
        }
    }
    (area.max(peaks), top.0.or(rise))
}

/// The value at `s` of the polynomial through some points.
fn polynomial_through(points: impl Iterator<Item = (f64, f64)> + Clone, s: f64) -> f64 {
    let basis = |own: f64| {
        let others = points.clone().filter(|&(other, _)| other != own);
        others.map(|(other, _)| (s - other) / (own - other)).product::<f64>()
    };
    points.clone().map(|(place, value)| value * basis(place)).sum()
}

/// The area between zero and the part of a straight line that is above it.
fn positive_area((from, a): (f64, f64), (to, b): (f64, f64)) -> f64 {
    let above = a.max(0.0) + b.max(0.0);
    if above > 0.0 { 0.5 * (to - from) * above * above / (a.abs() + b.abs()) } else { 0.0 }
}
