//! What a control would gain if its spans did not hold it to a low degree.
//!
//! The gain is the Hamiltonian's slope in the control times how far the control may be from the
//! best one. That distance is taken from its highest term and from its jumps at the span's ends.

use std::ops::Range;

use super::flyable::positive_part;
use super::prices::is_priced;
use crate::model::{Evaluator, Limit, Phase, is_linear, steering};
use crate::numerics::lgr::{Lgr, MAX_ORDER, legendre_series};
use crate::trajectory::{Equations, MAX_TERMS, ON_BOUND, PhaseAnswer, Place, Series, Span};

/// No curvature holds a linear control, so it may be this share of its range from the best one
/// however smooth it looks.
const LEAST_REACH: f64 = 0.02;
/// Terms that fall by this factor from one to the next are those of a smooth curve.
const DECAY: f64 = 0.4;
/// What the next term is taken to be, as a share of the last but one.
const NEXT_TERM: f64 = 0.1;
/// So few terms show no rate of decay.
const TOO_FEW_TERMS: usize = 3;
/// A span is part of a step if the jumps at its ends are this share of the whole change.
const ABRUPT: f64 = 0.3;

/// What a control looks like over a span.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Look {
    /// More terms would help.
    Smooth,
    Rough,
    /// It stands in for a step at this fraction of the phase.
    Step(f64),
    /// It is on a bound, which it should leave near this fraction of the phase, if anywhere.
    Held(Option<f64>),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct SpanFinding {
    pub gain: f64,
    pub look: Look,
    /// Whether it follows a constraint.
    pub is_tied: bool,
}

/// One control of a phase.
pub(crate) struct Shaped<'a> {
    pub phase: &'a Phase,
    pub answer: &'a PhaseAnswer,
    pub control: usize,
    pub limit: &'a Limit,
    pub scale: f64,
    pub guessed_scale: f64,
    pub slacks: &'a Slacks,
    pub left: &'a Left,
}

/// What is left to gain in each control beyond what its slope shows, per unit of time.
pub(crate) struct Left {
    pub by_paths: Series,
    pub by_humps: Series,
}

/// The constraints that can set a control without being its own bounds.
pub(crate) struct Slacks {
    /// For each side of each: the controls that act on it, and whether it sets one at each node.
    sides: Vec<(Vec<usize>, Vec<bool>)>,
}

impl Slacks {
    /// The limits and the scales are those of the states, the controls and the path constraints.
    pub fn new(
        evaluator: Evaluator<'_>,
        phase: &Phase,
        answer: &PhaseAnswer,
        limits: &[Limit],
        scales: &[f64],
    ) -> Self {
        let (trajectory, states, controls) =
            (&answer.trajectory, phase.states.len(), phase.controls.len());
        let outputs =
            (!phase.paths.is_empty()).then(|| trajectory.node_outputs(evaluator, &phase.point));
        let equations = Equations::of(phase, limits);
        let mut sides = Vec::new();
        for (along, limit) in limits.iter().enumerate().filter(|(_, limit)| limit.fixed().is_none())
        {
            let (series, column, acting) = match (along.checked_sub(states), &outputs) {
                _ if !limit.bounds.iter().any(|bound| bound.is_finite()) => continue,
                (None, _) => (&trajectory.states, along, steering(phase, along).1),
                (Some(path), Some(outputs))
                    if path >= controls && !is_priced(phase, limits, path - controls) =>
                {
                    (
                        outputs,
                        along - controls + phase.integrals.len(),
                        steering(phase, along - controls).1,
                    )
                }
                _ => continue,
            };
            // With two of them off their bounds, it leaves one free.
            let is_alone = |node: usize| {
                let is_off = |&&control: &&usize| {
                    let (value, along) =
                        (trajectory.controls.node(node)[control], states + control);
                    limits[along]
                        .bounds
                        .iter()
                        .all(|bound| (value - bound).abs() > ON_BOUND * scales[along])
                };
                acting.iter().filter(is_off).count() <= 1
            };
            let tied =
                acting.iter().flat_map(|&control| equations.partners(control).chain([control]));
            for bound in limit.bounds.into_iter().filter(|bound| bound.is_finite()) {
                let sets = |(node, value): (usize, f64)| {
                    (value - bound).abs() <= ON_BOUND * scales[along] && is_alone(node)
                };
                sides.push((
                    tied.clone().collect(),
                    series.column(column).enumerate().map(sets).collect(),
                ));
            }
        }
        Self { sides }
    }

    /// Whether a control rides one of them over all of some nodes.
    fn sets(&self, control: usize, nodes: Range<usize>) -> bool {
        let rides = |(acting, on): &(Vec<usize>, Vec<bool>)| {
            acting.contains(&control) && on[nodes.clone()].iter().all(|&on| on)
        };
        self.sides.iter().any(rides)
    }
}

impl Shaped<'_> {
    pub fn findings(&self) -> Vec<SpanFinding> {
        let spans = &self.answer.spans[self.control];
        let ends: Vec<[f64; 2]> = spans.iter().map(|span| self.ends(span)).collect();
        let finding = |(index, span): (usize, &Span)| {
            let before = index.checked_sub(1).filter(|&k| spans[k].meets(span));
            let after = spans.get(index + 1).filter(|next| span.meets(next));
            let beside = [before.map(|k| ends[k][1]), after.map(|_| ends[index + 1][0])];
            let own = match self.inward(span) {
                Some(inward) => self.on_bound(span, inward),
                None => self.between_bounds(span, ends[index], beside),
            };
            let grid = &self.answer.trajectory.grid;
            let [from, to] = span.ends(grid);
            let sum = |gains: &Series, weight: fn(f64) -> f64| {
                let parts = span.points(grid).map(|(node, position, share)| {
                    weight(position) * share * gains.node(node)[self.control]
                });
                parts.sum::<f64>() * (to - from) * (grid.end - grid.start)
            };
            let left = sum(&self.left.by_paths, |_| 1.0);
            let hump = if own.is_tied { 0.0 } else { sum(&self.left.by_humps, |_| 1.0) };
            let look = match own.look {
                Look::Smooth | Look::Rough if hump > own.gain + left => Look::Step(
                    from + sum(&self.left.by_humps, |position| position) / hump * (to - from),
                ),
                Look::Held(_) if left > own.gain => Look::Rough,
                look => look,
            };
            SpanFinding { gain: own.gain + left + hump, look, is_tied: own.is_tied }
        };
        spans.iter().enumerate().map(finding).collect()
    }

    fn value(&self, node: usize) -> f64 {
        self.answer.trajectory.controls.node(node)[self.control]
    }

    /// Positive where a larger control would lower the cost.
    fn push(&self, node: usize) -> f64 {
        self.answer.multipliers.node(node)[self.phase.states.len() + self.control]
    }

    fn range(&self) -> Option<f64> {
        Some(self.limit.bounds[1] - self.limit.bounds[0]).filter(|range| range.is_finite())
    }

    /// A wide range may be a stand-in for infinity.
    fn size(&self) -> f64 {
        self.range().unwrap_or(f64::INFINITY).min(2.0 * self.scale)
    }

    fn ends(&self, span: &Span) -> [f64; 2] {
        let mut values = vec![0.0; self.phase.controls.len()];
        [(span.intervals.start, -1.0), (span.intervals.end - 1, 1.0)].map(|(interval, s)| {
            self.answer.trajectory.control(Place { interval, s }, &mut values);
            values[self.control]
        })
    }

    /// The way off the bound that it is on throughout, if it is on one.
    fn inward(&self, span: &Span) -> Option<f64> {
        let nodes = self.answer.trajectory.grid.points_in(&span.intervals);
        let is_on = |&(bound, _): &(f64, f64)| {
            nodes.clone().all(|node| (self.value(node) - bound).abs() <= ON_BOUND * self.size())
        };
        self.limit.bounds.into_iter().zip([1.0, -1.0]).find(is_on).map(|(_, inward)| inward)
    }

    fn on_bound(&self, span: &Span, inward: f64) -> SpanFinding {
        let grid = &self.answer.trajectory.grid;
        // What rests on a bound of zero has no size in the answer, so the guess's counts too.
        let reach = self.range().unwrap_or(self.scale.max(self.guessed_scale));
        let bound = self.limit.bounds[usize::from(inward < 0.0)];
        let (mut gain, mut best, mut pushes) = (0.0, (0.0, None), [0.0; MAX_ORDER]);
        for interval in span.intervals.clone() {
            let (lgr, edge) = (grid.lgr(interval), grid.side.edge());
            for (push, node) in pushes.iter_mut().zip(grid.points_of(interval)) {
                *push = inward * self.push(node);
                let gap = (self.value(node) - bound).abs();
                gain += (-*push).max(0.0) * gap * grid.node_duration(node, interval);
            }
            let (area, place) = positive_part(&Lgr::of(lgr.weights.len()).state.nodes, |s| {
                let mut push = [0.0];
                lgr.control.interpolate(s * edge, &pushes, &mut push);
                push[0]
            });
            let own = reach * grid.half_width(interval) * area;
            gain += own;
            if own > best.0 {
                best = (own, place.map(|s| grid.fraction(Place { interval, s: s * edge })));
            }
        }
        SpanFinding { gain, look: Look::Held(best.1), is_tied: false }
    }

    fn between_bounds(&self, span: &Span, ends: [f64; 2], beside: [Option<f64>; 2]) -> SpanFinding {
        let grid = &self.answer.trajectory.grid;
        let mut terms = [0.0; MAX_TERMS];
        for (node, position, share) in span.points(grid) {
            let polynomials = legendre_series(2.0 * position - 1.0).enumerate();
            for (term, (degree, p)) in terms[..span.terms].iter_mut().zip(polynomials) {
                *term += (2 * degree + 1) as f64 * share * p * self.value(node);
            }
        }
        let size = |degree: usize| if degree == 0 { 0.0 } else { terms[degree].abs() };
        let (top, below) = (size(span.terms - 1), size(span.terms.saturating_sub(2)));
        let jumps = ends.iter().zip(beside).filter_map(|(end, other)| Some((end - other?).abs()));
        let jump = jumps.reduce(f64::min).unwrap_or(0.0);
        let rides = self.slacks.sets(self.control, grid.points_in(&span.intervals));
        let is_set = span.terms > 2 && rides;
        let is_loose = (is_linear(self.phase, self.control) && !is_set) || span.terms == 1;
        let least = if is_loose { LEAST_REACH * self.size() } else { 0.0 };
        // One term may vanish by symmetry.
        let reach = top.max(NEXT_TERM * below).max(jump).max(least);

        let [from, to] = span.ends(grid);
        let gains = span.points(grid).map(|(node, _, share)| {
            let push = self.push(node);
            let room = (self.limit.bounds[usize::from(push > 0.0)] - self.value(node)).abs();
            share * push.abs() * room.min(reach)
        });
        let gain = gains.sum::<f64>() * (to - from) * (grid.end - grid.start);

        let is_on = |value: &f64| {
            self.limit.bounds.iter().any(|bound| (value - bound).abs() <= ON_BOUND * self.size())
        };
        let look = if rides {
            if span.terms > TOO_FEW_TERMS && top > DECAY * below {
                Look::Rough
            } else {
                Look::Smooth
            }
        } else if let Some(share) = self.step(terms[0], ends, beside) {
            Look::Step(from + share * (to - from))
        } else if ends.iter().any(is_on) || (span.terms > TOO_FEW_TERMS && top > DECAY * below) {
            Look::Rough
        } else {
            Look::Smooth
        };
        SpanFinding { gain, look, is_tied: is_set }
    }

    /// Where a step between the values beside a span would have the same mean, as a share of the
    /// span. `None` unless one of them is a bound, or the change is far from gradual.
    fn step(&self, mean: f64, ends: [f64; 2], beside: [Option<f64>; 2]) -> Option<f64> {
        let [lower, upper] = self.limit.bounds;
        let rises = ends[1] > ends[0];
        let fallback = if rises { [lower, upper] } else { [upper, lower] };
        let [before, after] = [0, 1].map(|side| beside[side].unwrap_or(fallback[side]));
        let near = ON_BOUND * self.size();
        let is_on = |value: f64| (value - lower).abs().min((value - upper).abs()) <= near;
        let is_abrupt = match beside {
            [Some(_), Some(_)] => {
                let jumps = (ends[0] - before).abs() + (ends[1] - after).abs();
                is_on(before) || is_on(after) || jumps > ABRUPT * (after - before).abs()
            }
            _ => ends.into_iter().any(is_on),
        };
        let share = (after - mean) / (after - before);
        (is_abrupt
            && (is_linear(self.phase, self.control)
                || (is_on(before) && is_on(after) && beside.iter().all(Option::is_some)))
            && 0.0 < share
            && share < 1.0)
            .then_some(share)
    }
}
