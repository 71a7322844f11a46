//! Jumps of the model between the nodes, as at an `if`.
//!
//! The best control jumps there too. The flight need not show that it does not, since the loss and
//! the quadrature's error can cancel.

use super::Inspector;
use crate::estimate::kinks::fine_places;
use crate::trajectory::{Place, Series};

/// A jump is located to this width of `s`.
const SHARP: f64 = 1e-12;
/// No knot is put nearer than this to the start of an interval.
const LEAST_PIECE: f64 = 1e-3;
/// A jump within this share of the phase from an end is that end's own.
const AT_AN_END: f64 = 1e-6;
/// The samples keep this far inside an interval, in its coordinate, so that a jump at a knot is not
/// seen. Rounding of the time may call for more, up to the second.
const LEAST_INSET: f64 = 1e-7;
const MOST_INSET: f64 = 1e-3;
/// The inset in steps of the time that rounding cannot hide, and such a step in units of the last
/// place.
const INSET_ROUNDINGS: f64 = 4.0;
const SURE_STEP: f64 = 8.0;
/// A gap at an end has one neighbour, and looks as odd as that does, so it counts for less than
/// half.
const END_GAP_WEIGHT: f64 = 0.4;
/// A step under this share of the values is rounding.
const NOISE: f64 = 1e-9;
/// A jump keeps this share of a gap's excess however often that is halved. A corner loses half each
/// time.
const JUMP_KEEPS: f64 = 0.3;

/// A place, and an output's value there.
type Sample = (f64, f64);

/// The jumps in one interval.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Jumps {
    /// What they may cost by being misplaced.
    pub gain: f64,
    /// Where a knot would remove the worst.
    pub knot: Option<f64>,
    /// Where one would part the two sides of a path constraint's jump.
    pub step: Option<f64>,
    pub crossing: Option<Crossing>,
}

/// A jump whose place in the phase the optimiser can change, although no derivative shows it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Crossing {
    pub time: f64,
    /// Of the Hamiltonian.
    pub jump: f64,
}

impl Inspector<'_> {
    pub(super) fn jumps(&mut self, interval: usize) -> Jumps {
        let (p, grid) = (self.phase.phase, &self.phase.trajectory.grid);
        let (mut jumps, mut worst) = (Jumps::default(), 0.0);
        if p.smooth {
            return jumps;
        }
        self.sample(interval, fine_places(&grid.lgr(interval).state.nodes), true);
        let suspects: Vec<_> = (0..p.point.outputs).map(|at| self.least_smooth_gap(at)).collect();
        let spacing = (grid.mesh.orders[interval] as f64).recip();
        for (column, gap) in suspects.into_iter().enumerate() {
            let Some(gap) = gap.and_then(|gap| self.locate(interval, column, gap)) else {
                continue;
            };
            let (s, jump) = (gap.ends[1].0, self.worth_of_output(interval, column) * gap.excess());
            // It can be misplaced by half the distance between two nodes.
            let gain = jump * grid.half_width(interval) * spacing.min(1.0 - s * grid.side.edge());
            jumps.gain += gain;
            let time = grid.time(Place { interval, s });
            let inside =
                (time - grid.start).min(grid.end - time) > AT_AN_END * (grid.end - grid.start);
            let moves = !self.duals.has_fixed_times
                || !p.slots.is_empty()
                || self.is_set_off_by_states(interval, column, gap);
            if moves && inside {
                jumps.crossing.get_or_insert(Crossing { time, jump: 0.0 }).jump += jump;
            }
            // A node on a jump that moves would leave the NLP with no derivative there.
            if !moves && s < self.last_place(interval) {
                let knot = Some((s + self.rounding(interval)).max(LEAST_PIECE - 1.0));
                (worst, jumps.knot) = if gain > worst { (gain, knot) } else { (worst, jumps.knot) };
                if column >= p.states.len() + p.integrals.len() {
                    jumps.step = knot;
                }
            }
        }
        jumps
    }

    /// A jump beyond this place is at the next knot, and belongs to the next interval.
    pub(super) fn last_place(&self, interval: usize) -> f64 {
        if self.phase.phase.smooth {
            1.0
        } else {
            1.0 - (LEAST_INSET + INSET_ROUNDINGS * self.rounding(interval)).min(MOST_INSET)
        }
    }

    /// The least change of `s` that is sure to change the time.
    fn rounding(&self, interval: usize) -> f64 {
        let grid = &self.phase.trajectory.grid;
        SURE_STEP * f64::EPSILON * grid.start.abs().max(grid.end.abs()) / grid.half_width(interval)
    }

    /// The largest weight of an output in the Hamiltonian. A constraint on the states alone has
    /// none, since no control acts on it at once.
    fn worth_of_output(&self, interval: usize, column: usize) -> f64 {
        let (p, answer) = (self.phase.phase, self.duals.answer);
        let largest = |series: &Series, at: usize| {
            let nodes = self.phase.trajectory.grid.points_of(interval);
            nodes.map(|node| series.node(node)[at].abs()).fold(0.0, f64::max)
        };
        match column.checked_sub(p.states.len()) {
            None => largest(&answer.costates, column),
            Some(integral) if integral < p.integrals.len() => {
                self.duals.integral_weights[integral].abs()
            }
            Some(_) => Some(column - p.integrals.len() + p.controls.len())
                .filter(|along| self.steered.contains(along))
                .map_or(0.0, |along| largest(&answer.multipliers, along)),
        }
    }

    /// Whether the states from after a jump, with all else from before it, give the value after it.
    fn is_set_off_by_states(&mut self, interval: usize, column: usize, gap: Gap) -> bool {
        let ([before, after], trajectory) = (gap.ends, self.phase.trajectory);
        self.sample(interval, std::iter::once(before.0), true);
        trajectory.state(Place { interval, s: after.0 }, &mut self.inputs[..self.state.len()]);
        self.phase.evaluator.at(&self.phase.phase.point, &self.inputs, &mut self.outputs);
        (self.outputs[column] - after.1).abs() < 0.5 * gap.excess()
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
        let rank = |(k, gap): &(usize, Gap)| {
            gap.excess() * if (1..last).contains(k) { 1.0 } else { END_GAP_WEIGHT }
        };
        gaps.enumerate().max_by(|a, b| rank(a).total_cmp(&rank(b))).map(|(_, gap)| gap)
    }

    /// Narrows a gap down to the jump in it. What is smooth fades as the gap is halved.
    fn locate(&mut self, interval: usize, column: usize, mut gap: Gap) -> Option<Gap> {
        let rounding = NOISE * gap.ends[0].1.abs().max(gap.ends[1].1.abs());
        let least = (JUMP_KEEPS * gap.excess()).max(rounding);
        while gap.excess() > least {
            let [low, high] = gap.ends;
            if high.0 - low.0 < SHARP {
                return Some(gap);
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
