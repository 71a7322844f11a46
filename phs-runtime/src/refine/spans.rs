//! Gives a control more freedom in the spans where it has most to gain.

use super::NARROWEST;
use crate::estimate::spans::Look;
use crate::trajectory::{Mesh, PhaseAnswer, Plan, Span, span_at};

/// A span with an error this many times the tolerance takes two steps at once.
const FAR: f64 = 100.0;
/// No piece is a smaller share of its span than this.
const LEAST_PIECE: f64 = 2e-3;
/// A cut goes to a knot that is within this share of the way to the nearer end of its span.
const SNAP: f64 = 0.05;
/// A span of fewer than so many of the narrowest intervals is not cut, so that its knots stay
/// distinct.
const NARROWEST_CUT: f64 = 1e4;
/// A cut within so many of them from a knot uses that knot.
const NEAREST_KNOT: f64 = 1e3;
/// The pieces of a rough span have no use for more terms.
const ROUGH_TERMS: usize = 3;
/// A switch gets a second cut on its far side, between these shares of the way, in case it moves
/// there.
const LEAST_BEYOND: f64 = 0.1;
const MOST_BEYOND: f64 = 0.4;

/// A span that has to be mended.
#[derive(Clone, Copy)]
pub(crate) struct Wanting {
    pub control: usize,
    pub span: usize,
    pub look: Look,
    /// Its share in the cost's error.
    pub share: f64,
    /// Whether it has to follow a constraint, which takes all its terms on either side of a cut.
    pub is_tied: bool,
    /// Its error over the tolerance.
    pub excess: f64,
}

/// Mends spans in `plan`, which has those of `answer` on the same mesh or a finer one. Every span
/// is cut at the `jumps` of the model, which are fractions of the phase.
pub(crate) fn refine(
    mut plan: Plan,
    answer: &PhaseAnswer,
    wanting: &[Wanting],
    jumps: &[f64],
    [min_points, max_points]: [usize; 2],
) -> Plan {
    let most_terms = Span::terms_for(max_points);
    let mut cuts: Vec<Cut> = Vec::new();
    for &Wanting { control, span, look, excess, is_tied, .. } in wanting {
        let own = &mut plan.spans[control][span];
        let ends = answer.spans[control][span].ends(&answer.trajectory.grid);
        let steps = if excess > FAR { 2 } else { 1 };
        if look == Look::Smooth && own.terms < most_terms {
            own.terms = (own.terms + steps).min(most_terms);
        } else if ends[1] - ends[0] > NARROWEST_CUT * NARROWEST {
            let terms = match look {
                _ if is_tied => own.terms,
                Look::Smooth => own.terms,
                Look::Rough => own.terms.min(ROUGH_TERMS),
                Look::Step(_) | Look::Held(_) => own.terms.min(2),
            };
            own.terms = terms;
            let places = places(&plan.mesh, own, look, steps).into_iter();
            cuts.extend(places.map(|at| Cut { control, at, ends }));
        }
    }
    for (control, spans) in answer.spans.iter().enumerate() {
        let spanned = |at: &&f64| span_at(spans, answer.trajectory.grid.mesh.interval_at(**at));
        let inside = jumps.iter().filter(|at| spanned(at).is_some());
        cuts.extend(inside.map(|&at| Cut { control, at, ends: [at; 2] }));
    }
    let mut plan = with_knots(&plan, &mut cuts, min_points);
    for (control, spans) in plan.spans.iter_mut().enumerate() {
        let own = cuts.iter().filter(|cut| cut.control == control);
        let knots: Vec<usize> = own.map(|cut| plan.mesh.nearest_knot(cut.at)).collect();
        *spans = spans.iter().flat_map(|span| span.cut_at(&knots)).collect();
    }
    plan.make_room_for_spans(max_points);
    plan
}

struct Cut {
    control: usize,
    at: f64,
    /// Of its span.
    ends: [f64; 2],
}

/// Where to cut a span, as fractions of the phase.
fn places(mesh: &Mesh, span: &Span, look: Look, steps: usize) -> Vec<f64> {
    let (first, count) = (span.intervals.start, span.intervals.len());
    let (from, to) = (mesh.knots[first], mesh.knots[first + count]);
    let least = LEAST_PIECE * (to - from);
    match look {
        // The place is a guess, so the longer piece is cut too and the span shrinks in any case.
        Look::Step(at) | Look::Held(Some(at)) => {
            let at = at.clamp(from + least, to - least);
            let (near, far) = if at - from < to - at { (from, to) } else { (to, from) };
            let beyond = (at - near)
                .abs()
                .clamp(LEAST_BEYOND * (far - at).abs(), MOST_BEYOND * (far - at).abs());
            vec![at, at + beyond.copysign(far - at)]
        }
        _ if count == 1 => vec![0.5 * (from + to)],
        // The mesh has already found where the states need short intervals.
        _ => {
            let parts = (2 * steps).min(count);
            (1..parts).map(|part| mesh.knots[first + part * count / parts]).collect()
        }
    }
}

/// A plan with a knot at or very near each cut.
fn with_knots(plan: &Plan, cuts: &mut [Cut], min_points: usize) -> Plan {
    cuts.sort_by(|a, b| a.at.total_cmp(&b.at));
    let (old, mut mesh, mut firsts) = (&plan.mesh, Mesh::empty(), vec![0]);
    let mut cuts = cuts.iter().peekable();
    for (k, &order) in old.orders.iter().enumerate() {
        let end = old.knots[k + 1];
        let extend = |mesh: &mut Mesh, to: f64| {
            let share = (to - mesh.knots[mesh.intervals()]) / old.width(k);
            mesh.push(to, 1, ((order as f64 * share.sqrt()).ceil() as usize).max(min_points));
        };
        while let Some(&Cut { at, ends, .. }) = cuts.next_if(|cut| cut.at < end) {
            let near = (SNAP * (at - ends[0]).min(ends[1] - at)).max(NEAREST_KNOT * NARROWEST);
            if (at - mesh.knots[mesh.intervals()]).min(end - at) > near {
                extend(&mut mesh, at);
            }
        }
        extend(&mut mesh, end);
        firsts.push(mesh.intervals());
    }
    plan.moved_to(mesh, &firsts)
}
