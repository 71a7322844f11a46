//! The quadratic model with its bounds. Each bound has a price at which it may be broken, so there
//! is always a solution.
//!
//! The bounds that held last time mostly hold again. So they are tried first and corrected a few
//! times, which is Hintermüller, Ito and Kunisch's primal-dual active-set method. Where that does not
//! settle, a barrier method takes over.

use super::barrier::Side;
use crate::solve::control::program::{Form, Hold, Limit, Point, Program, Step};

/// The corrections of the active set. More seldom settle, and these cost half a barrier solve.
const MAX_CORRECTIONS: usize = 7;
/// The following are in units of the cost's size. A bound on the states has a price within this
/// range, which is raised before the bound is called out of reach. A high one makes large multipliers
/// and wild steps, so it starts at the usual one, and passes that only where the model is accurate.
const PRICE_RANGE: [f64; 2] = [1.0, 1e3];
const USUAL_PRICE: f64 = 30.0;
const RAISED_PRICE: f64 = 1e6;
const PRICE_RISE: f64 = 3.0;
/// A bound is held by the first spring, and by the second at the raised price. The give vanishes as
/// the multiplier converges. A stiffer one would drown the cost in rounding.
const SPRINGS: [f64; 2] = [1e8, 1e10];
/// A firm bound has this many times the highest price, and on a variable as many times the spring.
const FIRMER: f64 = 1e3;
/// The damping that every model has, for variables that nothing depends on.
const LEAST_DAMPING: f64 = 1e-11;
/// A model with no minimum is damped by this, or by that share of what it last needed. The damping
/// then rises by this factor, up to the most.
const FIRST_DAMPING: f64 = 1e-4;
const DAMPING_KEPT: f64 = 0.25;
const DAMPING_RISE: f64 = 8.0;
pub(super) const MOST_DAMPING: f64 = 1e8;
/// An excess or a multiplier of the wrong sign under this is rounding.
const ROUNDING: f64 = 1e-11;

/// What the bounds are weighed against.
#[derive(Clone, Copy)]
pub(super) struct Prices {
    /// That of the cost's slopes and curvatures.
    pub size: f64,
    /// The price of a bound on the states, in that unit, until it is raised.
    level: f64,
    pub are_raised: bool,
}

impl Prices {
    pub const NONE: Self = Self { size: 0.0, level: USUAL_PRICE, are_raised: false };

    pub fn soft(self) -> f64 {
        self.size * if self.are_raised { RAISED_PRICE } else { self.level }
    }

    pub fn of(self, limit: &Limit) -> f64 {
        match (limit.is_firm, self.are_raised) {
            (false, _) => self.soft(),
            (true, false) => self.size * FIRMER * PRICE_RANGE[1],
            (true, true) => self.size * FIRMER * RAISED_PRICE,
        }
    }

    /// After a step of some length, whose model may have been accurate and may have broken a bound.
    pub fn follow(&mut self, length: f64, was_accurate: bool, has_broken: bool) {
        let most = match (was_accurate, has_broken) {
            (true, true) => PRICE_RANGE[1],
            (true, false) => self.level.max(USUAL_PRICE),
            (false, _) => USUAL_PRICE,
        };
        let factor = if length == 1.0 { PRICE_RISE } else { length * length };
        self.level = (self.level * factor).clamp(PRICE_RANGE[0], most);
    }

    pub fn spring(self, form: &Form, limit: &Limit) -> f64 {
        let factor = if limit.is_firm && limit.entry < form.variables { FIRMER } else { 1.0 };
        self.size * SPRINGS[usize::from(self.are_raised)] * factor
    }
}

#[derive(Clone)]
pub(super) struct Qp {
    pub step: Step,
    pub holds: Vec<Hold>,
    /// That of the last solve, and whether it had to be raised.
    pub damping: f64,
    pub was_convex: bool,
    /// The last that made a model convex.
    pub needed_damping: f64,
    pub(super) weights: Vec<f64>,
    pub(super) pulls: Vec<f64>,
    pub(super) newton: Step,
    /// Room for both sides of each entry, for the barrier method.
    pub(super) sides: Vec<Side>,
    /// Whether a model with no minimum is damped, or given up.
    pub may_damp: bool,
}

/// How far a solve came.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Solved {
    Fully,
    Roughly,
    Not,
}

/// What one solve works on.
pub(super) struct Task<'a> {
    pub program: &'a mut dyn Program,
    pub form: &'a Form,
    pub point: &'a Point,
    pub prices: Prices,
}

impl Qp {
    pub fn new(entries: usize) -> Self {
        Self {
            step: Step::zeros(entries),
            holds: vec![Hold::Free; entries],
            damping: 0.0,
            was_convex: true,
            needed_damping: 0.0,
            weights: vec![0.0; entries],
            pulls: vec![0.0; entries],
            newton: Step::zeros(entries),
            sides: vec![Side::default(); 2 * entries],
            may_damp: true,
        }
    }

    pub fn start(&mut self, prices: Prices, damping: f64) {
        self.damping = damping.max(LEAST_DAMPING) * prices.size;
        self.was_convex = true;
    }

    pub fn solve(&mut self, task: &mut Task<'_>, damping: f64) -> Solved {
        self.start(task.prices, damping);
        self.weights.fill(0.0);
        self.pulls.fill(0.0);
        self.step.multipliers.fill(0.0);
        self.holds.fill(Hold::Free);
        for limit in &task.form.limits {
            self.holds[limit.entry] = match task.point.holds[limit.entry] {
                Hold::On(sign) | Hold::Broken(sign) if limit.side(sign).is_infinite() => Hold::Free,
                Hold::Free if limit.bounds[0] == limit.bounds[1] => Hold::On(1.0),
                hold => hold,
            };
        }
        for _ in 0..=MAX_CORRECTIONS {
            if !self.factor_held(task) {
                if !self.may_damp {
                    return Solved::Not;
                }
                break;
            }
            task.program.solve(&task.point.values, &self.pulls, &mut self.step);
            if self.correct(task) {
                return Solved::Fully;
            }
        }
        self.start(task.prices, damping);
        self.solve_by_barrier(task)
    }

    /// Factors the model with a spring on each bound that is held.
    pub fn factor_held(&mut self, task: &mut Task<'_>) -> bool {
        let Task { form, point, prices, .. } = *task;
        for limit in &form.limits {
            let entry = limit.entry;
            (self.weights[entry], self.pulls[entry]) = match self.holds[entry] {
                Hold::Free => (0.0, 0.0),
                Hold::Broken(sign) => (0.0, sign * prices.of(limit)),
                Hold::On(sign) => {
                    let (spring, price) = (prices.spring(form, limit), prices.of(limit));
                    let known = point.multipliers[entry].clamp(-price, price);
                    (spring, known + spring * (point.values[entry] - limit.side(sign)))
                }
            };
        }
        self.factor(task)
    }

    /// Raises the damping until the model has a minimum.
    pub(super) fn factor(&mut self, task: &mut Task<'_>) -> bool {
        while !task.program.factor(&self.weights, self.damping) {
            let size = task.prices.size;
            self.was_convex = false;
            if !self.may_damp {
                return false;
            }
            let first = match self.needed_damping {
                0.0 => FIRST_DAMPING,
                needed => DAMPING_KEPT * needed,
            };
            self.damping = (DAMPING_RISE * self.damping).max(first * size);
            self.needed_damping = self.damping / size;
            if !(0.0..=MOST_DAMPING).contains(&self.needed_damping) {
                self.needed_damping = 0.0;
                return false;
            }
        }
        true
    }

    /// Sets the bounds' multipliers, and moves each bound that they or the step prove wrong. True if
    /// there is none.
    fn correct(&mut self, task: &Task<'_>) -> bool {
        let mut is_settled = true;
        for limit in &task.form.limits {
            let (entry, change) = (limit.entry, self.step.changes[limit.entry]);
            let force = self.pulls[entry] + self.weights[entry] * change;
            self.step.multipliers[entry] = force;
            let value = task.point.values[entry] + change;
            let is_equation = limit.bounds[0] == limit.bounds[1];
            self.holds[entry] = match self.holds[entry] {
                Hold::Free if limit.excess(value).abs() > ROUNDING => {
                    Hold::On(limit.excess(value).signum())
                }
                Hold::On(sign) if !is_equation && sign * force < -ROUNDING * task.prices.size => {
                    Hold::Free
                }
                // A firm bound gives way only to another, and the barrier method finds which.
                Hold::On(sign) if force.abs() > task.prices.of(limit) && limit.is_firm => {
                    Hold::On(sign)
                }
                Hold::On(_) if force.abs() > task.prices.of(limit) => Hold::Broken(force.signum()),
                Hold::Broken(sign) if sign * (value - limit.side(sign)) < 0.0 => Hold::On(sign),
                _ => continue,
            };
            is_settled = false;
        }
        is_settled
    }
}
