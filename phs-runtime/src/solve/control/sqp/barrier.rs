//! Mehrotra's predictor and corrector on the quadratic model, which needs no guess of the active set.

use super::qp::{Qp, Solved, Task};
use crate::solve::control::program::{Hold, is_finite};

/// Twice what a model with broken bounds usually takes.
const MAX_ITERATIONS: usize = 40;
/// The first barrier as a share of a soft bound's price, since forces fall much faster than they
/// rise, and the last as a share of the cost's size.
const FIRST_BARRIER: f64 = 0.1;
const LAST_BARRIER: f64 = 1e-11;
/// Each side starts with at least this slack.
const FIRST_SLACK: f64 = 1.0;
/// The share of the way to zero that a step may go.
const TO_BOUNDARY: f64 = 0.995;
/// The share of the first residuals that counts as none.
const RESIDUAL_LEFT: f64 = 1e-10;

/// One finite side of a limit. Its slack less its excess is the distance to the bound, and its force
/// and what is spare add up to the price.
#[derive(Clone, Copy, Default)]
pub(super) struct Side {
    entry: usize,
    sign: f64,
    /// The distance to the bound before any step.
    gap: f64,
    /// One over the spring.
    least_give: f64,
    slack: f64,
    force: f64,
    excess: f64,
    spare: f64,
    /// What the slack times the force, and the excess times what is spare, are to become.
    aims: [f64; 2],
    /// Newton's changes of the slack, the force and the excess.
    changes: [f64; 3],
}

impl Side {
    /// How far the entry moves for a unit of force.
    fn give(&self) -> f64 {
        self.slack / self.force + self.excess / self.spare + self.least_give
    }

    fn force_change(&self, entry_change: f64) -> f64 {
        let aimed_gap = self.aims[0] / self.force - self.aims[1] / self.spare;
        (aimed_gap - self.gap + self.sign * entry_change) / self.give()
    }

    /// Finds the changes, and returns one over the longest step that keeps everything positive.
    fn follow(&mut self, entry_change: f64) -> f64 {
        let force = self.force_change(entry_change);
        let slack = (self.aims[0] - self.slack * force) / self.force - self.slack;
        let excess = (self.aims[1] + self.excess * force) / self.spare - self.excess;
        self.changes = [slack, force, excess];
        (-slack / self.slack)
            .max(-force / self.force)
            .max(-excess / self.excess)
            .max(force / self.spare)
    }

    fn moved(&self, length: f64) -> Self {
        let [slack, force, excess] = self.changes.map(|change| length * change);
        Self {
            slack: self.slack + slack,
            force: self.force + force,
            excess: self.excess + excess,
            spare: self.spare - force,
            ..*self
        }
    }

    fn barrier(&self) -> f64 {
        0.5 * (self.slack * self.force + self.excess * self.spare)
    }
}

impl Qp {
    pub(super) fn solve_by_barrier(&mut self, task: &mut Task<'_>) -> Solved {
        let (count, size) = (self.start_sides(task), task.prices.size);
        let mean = |sides: &[Side], length: f64| {
            sides.iter().map(|side| side.moved(length).barrier()).sum::<f64>() / count.max(1) as f64
        };
        self.step.changes.fill(0.0);
        self.step.multipliers.fill(0.0);
        let (mut residual, mut solved) = (1.0, Solved::Not);
        for _ in 0..MAX_ITERATIONS {
            let (barrier, damping) = (mean(&self.sides[..count], 0.0), self.damping);
            if barrier <= LAST_BARRIER * size && residual <= RESIDUAL_LEFT {
                solved = Solved::Fully;
                break;
            }
            self.weights.fill(0.0);
            for side in &mut self.sides[..count] {
                self.weights[side.entry] += side.give().recip();
                side.aims = [0.0; 2];
            }
            if !self.factor(task) {
                break;
            }
            let predicted = self.find_direction(task, count).max(1.0).recip();
            let centring = (mean(&self.sides[..count], predicted) / barrier).powi(3).min(1.0);
            let aim = (centring * barrier).max(0.1 * LAST_BARRIER * size);
            for side in &mut self.sides[..count] {
                // A prediction that was cut short says little about the second order.
                let [slack, force, excess] = side.changes;
                side.aims = [aim - predicted * slack * force, aim + predicted * excess * force];
            }
            let length = (TO_BOUNDARY / self.find_direction(task, count)).min(1.0);
            if !is_finite(&self.newton.changes) {
                break;
            }
            self.advance(count, length);
            residual = (1.0 - length) * if damping == self.damping { residual } else { 1.0 };
            solved = Solved::Roughly;
        }
        self.read_sides(task, count);
        solved
    }

    fn start_sides(&mut self, task: &Task<'_>) -> usize {
        let (barrier, mut count) = (FIRST_BARRIER * task.prices.soft(), 0);
        for limit in &task.form.limits {
            for sign in [-1.0, 1.0].into_iter().filter(|&sign| limit.side(sign).is_finite()) {
                let gap = sign * (limit.side(sign) - task.point.values[limit.entry]);
                let slack = gap.abs().max(FIRST_SLACK);
                let force = barrier / slack;
                let spare = task.prices.of(limit) - force;
                self.sides[count] = Side {
                    entry: limit.entry,
                    sign,
                    gap,
                    least_give: task.prices.spring(task.form, limit).recip(),
                    slack,
                    force,
                    excess: barrier / spare,
                    spare,
                    ..Side::default()
                };
                count += 1;
            }
        }
        count
    }

    /// Solves for the sides' aims, and returns one over the longest step.
    fn find_direction(&mut self, task: &mut Task<'_>, count: usize) -> f64 {
        self.pulls.fill(0.0);
        for side in &self.sides[..count] {
            self.pulls[side.entry] += side.sign * (side.force + side.force_change(0.0));
        }
        task.program.solve(&task.point.values, &self.pulls, &mut self.newton);
        let sides = self.sides[..count].iter_mut();
        sides.map(|side| side.follow(self.newton.changes[side.entry])).fold(0.0, f64::max)
    }

    fn advance(&mut self, count: usize, length: f64) {
        self.sides[..count].iter_mut().for_each(|side| *side = side.moved(length));
        for (old, new) in [
            (&mut self.step.changes, &self.newton.changes),
            (&mut self.step.multipliers, &self.newton.multipliers),
        ] {
            old.iter_mut().zip(new).for_each(|(old, new)| *old += length * (new - *old));
        }
    }

    /// Sets the bounds' multipliers and the active set.
    fn read_sides(&mut self, task: &Task<'_>, count: usize) {
        let (size, multipliers) = (task.prices.size, &mut self.step.multipliers);
        self.holds.fill(Hold::Free);
        for side in &self.sides[..count] {
            multipliers[side.entry] += side.sign * side.force;
        }
        for side in self.sides[..count].iter().filter(|s| s.sign * multipliers[s.entry] >= 0.0) {
            if side.spare < size * side.excess {
                self.holds[side.entry] = Hold::Broken(side.sign);
            } else if side.force > size * side.slack {
                self.holds[side.entry] = Hold::On(side.sign);
            }
        }
    }
}
