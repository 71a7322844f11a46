//! Puts a phase's set times and steps into a plan.

use super::{Grid, Mesh, Plan, Span};
use crate::model::{Anchor, Schedule};

/// A stretch between two set times that has collapsed keeps this share of the phase, so that the knots
/// still rise.
pub(crate) const SLIVER: f64 = 1e-11;
/// A step that ends within this share of the phase from a set time ends there.
const SAME_FRACTION: f64 = 1e-9;
/// A knot moves to an anchor within this share of the interval beside it, and leaves no thin piece.
const SNAP: f64 = 0.3;

impl Schedule {
    /// Each anchor as a fraction of a phase with these ends.
    pub fn fractions(&self, [start, end]: [f64; 2]) -> Vec<f64> {
        let mut before = 0.0;
        let fraction = |(anchor, later): (&Anchor, usize)| {
            let own = (anchor.time - start) / (end - start);
            before = own.max(before + SLIVER).min(1.0 - later as f64 * SLIVER);
            before
        };
        self.anchors.iter().zip((1..=self.anchors.len()).rev()).map(fraction).collect()
    }

    /// The same with the ends of all steps, in order.
    fn required(&self, ends: [f64; 2]) -> Vec<f64> {
        let mut required = self.fractions(ends);
        for &(_, count) in &self.steps {
            let is_new = |fraction: &f64| {
                let next = required.partition_point(|known| *known < fraction - SAME_FRACTION);
                required.get(next).is_none_or(|known| *known > fraction + SAME_FRACTION)
            };
            let new: Vec<f64> =
                (1..count).map(|k| k as f64 / count as f64).filter(is_new).collect();
            required.extend(new);
            required.sort_by(f64::total_cmp);
        }
        required
    }

    /// The knots of an anchored grid that it must keep.
    pub fn knots_in(&self, grid: &Grid) -> Vec<usize> {
        let required = self.required([grid.start, grid.end]);
        required.into_iter().map(|fraction| grid.mesh.nearest_knot(fraction)).collect()
    }
}

impl Plan {
    /// With a knot at each anchor, where every span is cut, and a constant span for each step.
    pub fn anchored(&self, schedule: &Schedule, ends: [f64; 2]) -> Self {
        if schedule.is_empty() {
            return self.clone();
        }
        let required = schedule.required(ends);
        let (mesh, firsts) = with_knots(&self.mesh, &required);
        let mut plan = Self { arcs: Vec::new(), ..self.moved_to(mesh, &firsts) };
        let cuts: Vec<usize> = required.iter().map(|&at| plan.mesh.nearest_knot(at)).collect();
        for spans in &mut plan.spans {
            *spans = spans.iter().flat_map(|span| span.cut_at(&cuts)).collect();
        }
        for &(control, count) in &schedule.steps {
            let knot = |step: usize| plan.mesh.nearest_knot(step as f64 / count as f64);
            let steps =
                (0..count).map(|k| Span { intervals: knot(k)..knot(k + 1), terms: 1 }).collect();
            plan.spans.resize(plan.spans.len().max(control + 1), Vec::new());
            plan.spans[control] = steps;
        }
        plan
    }
}

/// A mesh that has the rising knots `required` too, and the new number of each old knot.
fn with_knots(old: &Mesh, required: &[f64]) -> (Mesh, Vec<usize>) {
    let (mut mesh, mut firsts, mut rest) = (Mesh::empty(), vec![0], required);
    for (k, &order) in old.orders.iter().enumerate() {
        let mut end = old.knots[k + 1];
        if k + 1 < old.intervals() {
            let next = rest.partition_point(|&knot| knot < end);
            let is_near =
                |&knot: &f64| (knot - end).abs() <= SNAP * old.width(k + usize::from(knot > end));
            let beside = rest[next.saturating_sub(1)..rest.len().min(next + 1)].iter().copied();
            let distance = |knot: &f64| (knot - end).abs();
            end = beside
                .filter(is_near)
                .min_by(|a, b| distance(a).total_cmp(&distance(b)))
                .unwrap_or(end);
        }
        let (inside, later) = rest.split_at(rest.partition_point(|&knot| knot <= end));
        inside.iter().filter(|&&knot| knot < end).for_each(|&knot| mesh.push(knot, 1, order));
        mesh.push(end, 1, order);
        firsts.push(mesh.intervals());
        rest = later;
    }
    (mesh, firsts)
}
