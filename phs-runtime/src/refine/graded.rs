//! The default rule's way to mend the intervals that fail.
//!
//! Like phs it raises the order first and splits only when it must, but it goes by how fast the
//! error falls with the order. A boundary layer gets intervals that shrink towards it.

use super::spectrum::Spectrum;
use super::{NARROWEST, Refinement};
use crate::estimate::flyable::Knot;
use crate::numerics::lgr::Side;
use crate::trajectory::{Mesh, Plan};

/// New intervals aim for this share of the tolerance.
const AIM: f64 = 0.2;
/// A fall of fewer decades per point than this marks a kink or a jump.
const ROUGH: f64 = 0.12;
/// An interval with an error above this does not even show the solution's shape.
const UNRESOLVED: f64 = 2e-2;
/// Towards a boundary layer, each of so many intervals is so many times shorter than the last.
const LAYERS: i32 = 3;
const GRADING: f64 = 6.0;
/// An error that a refinement has changed by less than this share comes from elsewhere.
const UNMOVED: f64 = 0.2;
/// What the next interval gets, when an error may come from there.
const NEIGHBOUR_POINTS: usize = 3;
/// An interval of fewer than so many of the narrowest has no room for a graded cut.
const TOO_NARROW: f64 = 1e3;
/// The power of the width by which an error falls at a kink of the control.
const CUT_ORDER: i32 = 3;
/// What grading is expected to leave of an error, if there is a layer.
const GRADED_FALL: f64 = 0.1;
/// Only intervals over this share of the widest are halved, so that a mesh evens out.
const WIDE: f64 = 0.6;
/// An error under this share of an unresolved one may well be its doing.
const BYSTANDER: f64 = 1e-3;
/// Coefficients foretell an error only if it is under this, and the last is under this share of the
/// largest.
const ASYMPTOTIC: f64 = 0.2;
const DECAYED: f64 = 0.3;
/// A cut that leaves this many times the expected error has not reached its cause.
const IN_VAIN: f64 = 4.0;
/// The pieces of a rough interval that is more than a decade from its aim.
const FAR_PIECES: usize = 4;
/// So few decades are worth more points, however slowly the error falls.
const FEW_DECADES: f64 = 0.6;
/// The decades per point that are believed before a raise has shown them.
const FASTEST_FALL: f64 = 1.5;
const SLOWEST_FALL: f64 = 0.5;
/// In a layer, the last coefficient is still this share of the largest.
const LAYER_TAIL: f64 = 0.15;

/// What an interval was made from.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Origin {
    Unknown,
    /// One with fewer points and this error.
    Raised {
        order: usize,
        error: f64,
    },
    /// A rough one with this error. A piece that stays above `expected` holds the roughness.
    Cut {
        error: f64,
        expected: f64,
    },
}

enum Remedy {
    Keep,
    Raise(usize),
    Split {
        pieces: usize,
        order: usize,
    },
    /// Split in the hope of trapping a kink in one piece.
    Cut(usize),
    /// Put a knot, and so a node, at this share of the interval.
    Pin(f64),
    Grade {
        towards_end: bool,
    },
}

/// The next plan, with the origin of each of its intervals.
pub(crate) fn refine(
    refinement: &Refinement<'_>,
    plan: &Plan,
    knots: &[Option<Knot>],
    origins: &[Origin],
) -> (Plan, Vec<Origin>) {
    let (old, mut spectrum) = (refinement.mesh(), Spectrum::default());
    let worst = refinement.errors.iter().copied().fold(0.0, f64::max);
    let is_stubborn = |k: usize| match origins.get(k).filter(|_| plan.side == Side::Start) {
        Some(&(Origin::Raised { error, .. } | Origin::Cut { error, .. })) => {
            !refinement.passes(k)
                && error < UNRESOLVED
                && (refinement.errors[k] / error - 1.0).abs() < UNMOVED
        }
        _ => false,
    };
    let (mut mesh, mut next_origins, mut firsts) = (Mesh::empty(), Vec::new(), vec![0]);
    for (k, (&order, &error)) in old.orders.iter().zip(refinement.errors).enumerate() {
        let (start, end) = (old.knots[k], old.knots[k + 1]);
        let origin = origins.get(k).copied().unwrap_or(Origin::Unknown);
        let remedy = match remedy(refinement, k, origin, worst, &mut spectrum) {
            // With stiff dynamics, an interval inherits the error of the first point of the next.
            Remedy::Keep if k > 0 && is_stubborn(k - 1) && order < refinement.max_points => {
                Remedy::Raise((order + NEIGHBOUR_POINTS).min(refinement.max_points))
            }
            Remedy::Keep => Remedy::Keep,
            _ if is_stubborn(k)
                && old.orders.get(k + 1).is_some_and(|&next| {
                    next < refinement.max_points && refinement.passes(k + 1)
                }) =>
            {
                Remedy::Keep
            }
            _ if old.width(k) < TOO_NARROW * NARROWEST => Remedy::Raise(refinement.max_points),
            remedy => knots[k]
                .filter(|knot| knot.is_certain || error < UNRESOLVED)
                .map_or(remedy, |knot| Remedy::Pin(0.5 * (knot.s + 1.0))),
        };
        let mut made = Origin::Unknown;
        match remedy {
            Remedy::Keep => mesh.push(end, 1, order),
            Remedy::Raise(points) => {
                made = Origin::Raised { order, error };
                mesh.push(end, 1, points);
            }
            Remedy::Split { pieces, order } => mesh.push(end, pieces, order),
            Remedy::Cut(pieces) => {
                made = Origin::Cut { error, expected: error / (pieces as f64).powi(CUT_ORDER) };
                mesh.push(end, pieces, refinement.min_points);
            }
            Remedy::Pin(share) => {
                for (knot, share) in [(start + share * (end - start), share), (end, 1.0 - share)] {
                    let points = (order as f64 * share.sqrt()).ceil() as usize;
                    mesh.push(knot, 1, points.max(refinement.min_points));
                }
            }
            Remedy::Grade { towards_end } => {
                made = Origin::Cut { error, expected: GRADED_FALL * error };
                let points = (refinement.min_points + 2).min(refinement.max_points);
                for layer in 1..=LAYERS {
                    let knot = match towards_end {
                        true => end - (end - start) * GRADING.powi(-layer),
                        false => start + (end - start) * GRADING.powi(layer - LAYERS - 1),
                    };
                    mesh.push(knot, 1, points);
                }
                mesh.push(end, 1, points);
            }
        }
        next_origins.resize(mesh.intervals(), made);
        firsts.push(mesh.intervals());
    }
    (plan.moved_to(mesh, &firsts), next_origins)
}

/// Halves the widest intervals and gives every one two more points.
pub(crate) fn finer_everywhere(old: &Mesh, [min_points, max_points]: [usize; 2]) -> Mesh {
    let (mut mesh, widest) =
        (Mesh::empty(), (0..old.intervals()).map(|k| old.width(k)).fold(0.0, f64::max));
    for (k, &order) in old.orders.iter().enumerate() {
        let pieces = if old.width(k) > WIDE * widest { 2 } else { 1 };
        mesh.push(
            old.knots[k + 1],
            pieces,
            (order + 2).min(2 * min_points).min(max_points).max(order),
        );
    }
    mesh
}

fn remedy(
    refinement: &Refinement<'_>,
    k: usize,
    origin: Origin,
    worst: f64,
    spectrum: &mut Spectrum,
) -> Remedy {
    let (mesh, errors) = (refinement.mesh(), refinement.errors);
    let (order, error) = (mesh.orders[k], errors[k]);
    // What is wholly unresolved disturbs the rest, which may well pass without it.
    if refinement.passes(k) || (worst > UNRESOLVED && error < BYSTANDER * worst.min(1.0)) {
        return Remedy::Keep;
    }
    let solved = &refinement.solved;
    spectrum.take(solved.trajectory, solved.weights, [mesh.knots[k], mesh.knots[k + 1]], order + 1);
    if let Some(towards_end) = layer(spectrum, order) {
        // An unresolved layer disturbs the intervals beyond it in just the same way.
        let neighbour =
            if towards_end { errors.get(k + 1) } else { k.checked_sub(1).map(|k| &errors[k]) };
        if neighbour.is_some_and(|&other| other > error.max(UNRESOLVED)) {
            return Remedy::Keep;
        }
        if error > UNRESOLVED {
            return Remedy::Grade { towards_end };
        }
    }
    let variation = (1..=order).map(|degree| spectrum.largest(degree).0).fold(0.0, f64::max);
    let decays = order > refinement.min_points
        && order < refinement.max_points
        && error < ASYMPTOTIC
        && spectrum.largest(order).0 < DECAYED * variation;
    let at_an_end = [k == 0, k + 1 == errors.len()];
    if error > UNRESOLVED {
        return match origin {
            // A layer too thin for the nodes to see is most likely at an end of the phase.
            Origin::Cut { expected, .. }
                if error > IN_VAIN * expected && at_an_end.contains(&true) =>
            {
                Remedy::Grade { towards_end: !at_an_end[0] }
            }
            _ if decays => Remedy::Raise((2 * order).min(refinement.max_points)),
            _ => Remedy::Cut(2),
        };
    }
    let decades = (refinement.excess(error) / AIM).log10();

    let cut = Remedy::Cut(if decades > 1.0 { FAR_PIECES } else { 2 });
    let per_point = match origin {
        Origin::Cut { expected, .. } if error > expected => return cut,
        Origin::Raised { order: before, error: was } if order > before + 1 && was.is_finite() => {
            let seen = (was / error).log10() / (order - before) as f64;
            if seen < ROUGH && decades > FEW_DECADES {
                return cut;
            }
            seen.max(2.0 * ROUGH)
        }
        _ => ((variation / error).log10() / order as f64).clamp(SLOWEST_FALL, FASTEST_FALL),
    };
    let more = (decades / per_point).ceil() as usize;
    let wanted = order + more.clamp(1, 2 * order);
    if wanted <= refinement.max_points {
        return Remedy::Raise(wanted);
    }
    // Halving an interval gains about a factor of two per point.
    let pieces = wanted.div_ceil(refinement.max_points).max(2);
    let gain = per_point + (pieces as f64).log10();
    let order = ((order as f64 * per_point + decades) / gain).ceil() as usize;
    Remedy::Split { pieces, order: order.clamp(refinement.min_points, refinement.max_points) }
}

/// Whether the coefficients are those of a spike at the end (all of one sign) or at the start
/// (alternating), which hardly fall with the degree.
fn layer(spectrum: &Spectrum, order: usize) -> Option<bool> {
    let (top, state) = spectrum.largest(order);
    let coefficient = |degree: usize| spectrum.coefficient(state, degree);
    let largest = (1..order).map(|degree| coefficient(degree).abs()).fold(0.0, f64::max);
    let products = || (1..order).map(|degree| coefficient(degree) * coefficient(degree + 1));
    match top > LAYER_TAIL * largest && order > 2 {
        true if products().all(|product| product > 0.0) => Some(true),
        true if products().all(|product| product < 0.0) => Some(false),
        _ => None,
    }
}
