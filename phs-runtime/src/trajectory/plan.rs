//! What is chosen before an NLP is set up: a mesh, its arcs and its spans.

use super::{ControlMode, Mesh, Modes, Spans};
use crate::numerics::lgr::Side;

/// What is left of an arc that has collapsed is narrower than this share of its phase.
const SLIVER: f64 = 1e-8;

/// A run of intervals over which the same bounds are held. Its ends are NLP variables.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ArcPlan {
    pub intervals: std::ops::Range<usize>,
    pub modes: Modes,
}

/// How one phase is to be transcribed.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Plan {
    pub mesh: Mesh,
    pub side: Side,
    /// Empty where no structure is imposed.
    pub arcs: Vec<ArcPlan>,
    /// A control that is left out has none.
    pub spans: Spans,
}

impl Plan {
    pub fn plain(mesh: Mesh, side: Side) -> Self {
        Self { mesh, side, arcs: Vec::new(), spans: Vec::new() }
    }

    /// The same arcs and spans on a finer mesh. `firsts` has the new number of each knot.
    pub fn moved_to(&self, mesh: Mesh, firsts: &[usize]) -> Self {
        let mut plan = Self { mesh, ..self.clone() };
        let arcs = plan.arcs.iter_mut().map(|arc| &mut arc.intervals);
        for run in arcs.chain(plan.spans.iter_mut().flatten().map(|span| &mut span.intervals)) {
            *run = firsts[run.start]..firsts[run.end];
        }
        plan
    }

    /// Raises each order to what the spans over it need.
    pub fn make_room_for_spans(&mut self, max_points: usize) {
        for span in self.spans.iter().flatten() {
            for order in &mut self.mesh.orders[span.intervals.clone()] {
                *order = span.least_order().min(max_points).max(*order);
            }
        }
    }

    /// The same mesh with no arcs and no spans.
    pub fn released(self) -> Self {
        Self::plain(self.mesh, self.side)
    }

    /// The same spans with no arcs, and without the intervals of arcs that have collapsed.
    pub fn unpinned(self) -> Self {
        let (mut mesh, mut firsts) = (Mesh::empty(), vec![0]);
        for (k, &order) in self.mesh.orders.iter().enumerate() {
            if self.mesh.width(k) > SLIVER {
                mesh.push(self.mesh.knots[k + 1], 1, order);
            }
            firsts.push(mesh.intervals());
        }
        *mesh.knots.last_mut().expect("a mesh has knots") = 1.0;
        let mut plan = Self { arcs: Vec::new(), ..self.moved_to(mesh, &firsts) };
        plan.spans.iter_mut().for_each(|spans| spans.retain(|span| !span.intervals.is_empty()));
        plan
    }

    /// With a knot at a fraction of the phase that has none, at which every span is cut.
    pub fn cut_at(self, fraction: f64) -> Self {
        let (mut mesh, cut) = (self.mesh.clone(), self.mesh.interval_at(fraction));
        mesh.knots.insert(cut + 1, fraction);
        mesh.orders.insert(cut, mesh.orders[cut]);
        let firsts: Vec<_> = (0..mesh.intervals()).map(|k| k + usize::from(k > cut)).collect();
        let mut plan = self.moved_to(mesh, &firsts);
        for spans in &mut plan.spans {
            *spans = spans.iter().flat_map(|span| span.cut_at(&[cut + 1])).collect();
        }
        plan
    }

    /// Halves the intervals that `is_halved` picks.
    pub fn halved(&self, is_halved: impl Fn(usize) -> bool) -> Self {
        let (mut mesh, mut firsts) = (Mesh::empty(), vec![0]);
        for (k, &order) in self.mesh.orders.iter().enumerate() {
            let pieces = if is_halved(k) && self.mesh.can_halve(k) { 2 } else { 1 };
            mesh.push(self.mesh.knots[k + 1], pieces, order);
            firsts.push(mesh.intervals());
        }
        self.moved_to(mesh, &firsts)
    }
}

/// The arc that holds an interval, if any are imposed.
pub(crate) fn arc_at(arcs: &[ArcPlan], interval: usize) -> Option<&ArcPlan> {
    arcs.get(arcs.partition_point(|arc| arc.intervals.end <= interval))
}

pub(crate) fn mode_at(arcs: &[ArcPlan], interval: usize, control: usize) -> ControlMode {
    arc_at(arcs, interval).map_or(ControlMode::Free, |arc| arc.modes.controls[control])
}
