//! Finds the arcs of an answer: where controls are on their bounds or singular, and where
//! constraints are active. The NLP then moves their junctions to the best times.

mod read;
mod ringing;
mod settle;

pub(crate) use read::Reader;
pub(crate) use ringing::{leaps, rings};
pub(crate) use settle::errors_of_the_mesh;

use crate::trajectory::{ArcPlan, ControlMode, Grid, Mesh, Modes, PhaseAnswer, Plan, Span};

/// An arc shorter than this share of the phase has collapsed.
const COLLAPSED: f64 = 1e-6;
/// The most that a singular arc's first spans have.
const INTERVALS_PER_SPAN: usize = 3;
/// An arc that is opened again takes this share of the next, and the NLP widens it from there.
const REOPENED: f64 = 0.02;
/// So many of the old intervals are enough to tell whether the rest of an arc is a sliver.
const LOOKAHEAD: usize = 3;
/// A part with under this share of an interval's fewest points joins its neighbour.
const SLIVER: f64 = 0.75;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Piece {
    /// As a fraction of the phase.
    pub end: f64,
    pub modes: Modes,
}

/// The arcs of a phase, with no mesh yet.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Outline(Vec<Piece>);

impl Outline {
    /// The arcs that were imposed on an answer, where they have moved to.
    pub fn imposed(answer: &PhaseAnswer) -> Self {
        let knots = &answer.trajectory.grid.mesh.knots;
        Self(
            answer
                .arcs
                .iter()
                .map(|arc| Piece { end: knots[arc.intervals.end], modes: arc.modes.clone() })
                .collect(),
        )
    }

    fn push(&mut self, piece: Piece) {
        match self.0.last_mut() {
            Some(last) if last.modes == piece.modes => last.end = piece.end,
            Some(last) if piece.end <= last.end => {}
            None if piece.end <= 0.0 => {}
            _ => self.0.push(piece),
        }
    }

    /// The order of the arcs without their times; nothing if no bound is ever held.
    pub fn sequence(&self) -> Vec<Modes> {
        let plain = |piece: &Piece| {
            piece.modes.active.is_empty()
                && piece.modes.controls.iter().all(|&m| m == ControlMode::Free)
        };
        if self.0.iter().all(plain) {
            Vec::new()
        } else {
            self.0.iter().map(|piece| piece.modes.clone()).collect()
        }
    }

    /// Whether every bound and constraint that `other` holds is held here at the same times.
    pub fn holds_all_of(&self, other: &Self) -> bool {
        let keeps = |own: &Modes, theirs: &Modes| {
            let mut controls = own.controls.iter().zip(&theirs.controls);
            controls.all(|(own, theirs)| own == theirs || *theirs == ControlMode::Free)
                && theirs.active.iter().all(|active| own.active.contains(active))
        };
        self.0.iter().enumerate().all(|(i, own)| {
            other.0.iter().enumerate().all(|(j, theirs)| {
                let overlap = own.end.min(theirs.end) - self.start(i).max(other.start(j));
                overlap < COLLAPSED || keeps(&own.modes, &theirs.modes)
            })
        })
    }

    fn start(&self, index: usize) -> f64 {
        if index == 0 { 0.0 } else { self.0[index - 1].end }
    }

    fn has_collapsed(&self, index: usize) -> bool {
        self.0[index].end - self.start(index) < COLLAPSED
    }

    pub fn any_collapsed(&self) -> bool {
        (0..self.0.len()).any(|index| self.has_collapsed(index))
    }

    /// Without the arcs that have collapsed. If `reorder`, one that lay between the switches of two
    /// controls is opened again with those switches in the other order.
    pub fn mended(&self, reorder: bool) -> Self {
        let mut mended = Self::default();
        for (index, piece) in self.0.iter().enumerate() {
            if !self.has_collapsed(index) {
                mended.push(piece.clone());
            } else if let Some(modes) = self.reordered(index).filter(|_| reorder) {
                mended.push(Piece {
                    end: piece.end + REOPENED * (self.0[index + 1].end - piece.end),
                    modes,
                });
            }
        }
        if let Some(last) = mended.0.last_mut() {
            last.end = 1.0;
        }
        mended
    }

    fn reordered(&self, index: usize) -> Option<Modes> {
        let (before, after) = (&self.0[index.checked_sub(1)?].modes, &self.0.get(index + 1)?.modes);
        let middle = &self.0[index].modes;
        let swapped = |c: usize| match middle.controls[c] {
            mode if mode == before.controls[c] => Some(after.controls[c]),
            mode if mode == after.controls[c] => Some(before.controls[c]),
            _ => None,
        };
        let controls = (0..middle.controls.len()).map(swapped).collect::<Option<_>>()?;
        (before.active == middle.active && after.active == middle.active)
            .then(|| Modes { controls, active: middle.active.clone() })
    }

    /// A mesh with a knot at each junction, and elsewhere about as fine as `old`.
    pub fn plan(&self, answer: &PhaseAnswer, [min_points, max_points]: [usize; 2]) -> Plan {
        let Grid { mesh: old, side, .. } = &answer.trajectory.grid;
        if self.sequence().is_empty() {
            return if answer.arcs.is_empty() { answer.plan() } else { answer.plan().released() };
        }
        let mut plan = Plan::plain(Mesh::empty(), *side);
        for (index, piece) in self.0.iter().enumerate() {
            let (start, first) = (self.start(index), plan.mesh.intervals());
            // The old intervals within the arc: their ends, widths and points.
            let mut parts: Vec<(f64, f64, f64)> = Vec::new();
            for k in old.interval_at(start)..old.intervals() {
                let end = old.knots[k + 1].min(piece.end);
                let width = end - old.knots[k].max(start);
                if width > 0.0 {
                    parts.push((end, width, old.orders[k] as f64 * width / old.width(k)));
                }
            }
            let (mut points, mut widest) = (0.0, 0.0_f64);
            for (position, &(end, width, more)) in parts.iter().enumerate() {
                (points, widest) = (points + more, widest.max(width));
                let left: f64 =
                    parts[position + 1..].iter().take(LOOKAHEAD).map(|part| part.2).sum();
                let joins = parts.get(position + 1).is_some_and(|&(_, next_width, next)| {
                    let similar = next_width < 2.0 * widest && widest < 2.0 * next_width;
                    let sliver = points.min(left) < SLIVER * min_points as f64;
                    sliver || (similar && points + next <= 0.5 * max_points as f64)
                });
                if !joins {
                    plan.mesh.push(end, 1, (points.round() as usize).clamp(min_points, max_points));
                    (points, widest) = (0.0, 0.0);
                }
            }
            plan.arcs.push(ArcPlan {
                intervals: first..plan.mesh.intervals(),
                modes: piece.modes.clone(),
            });
        }
        plan.spans =
            (0..answer.spans.len()).map(|c| singular_spans(&plan, c, max_points)).collect();
        plan.make_room_for_spans(max_points);
        plan
    }
}

/// A few terms to begin with, since the junctions are not yet in their places.
fn singular_spans(plan: &Plan, control: usize, max_points: usize) -> Vec<Span> {
    let singular =
        plan.arcs.iter().filter(|arc| arc.modes.controls[control] == ControlMode::Singular);
    let of_arc = |arc: &ArcPlan| {
        let (first, count) = (arc.intervals.start, arc.intervals.len());
        let spans = count.div_ceil(INTERVALS_PER_SPAN);
        (0..spans).map(move |k| {
            let intervals = first + k * count / spans..first + (k + 1) * count / spans;
            Span { terms: (2 + intervals.len()).min(Span::terms_for(max_points)), intervals }
        })
    };
    singular.flat_map(of_arc).collect()
}
