//! The augmented Lagrangian, by which a step is judged. Unlike a plain penalty, it accepts Newton's
//! whole step near an answer.

use super::qp::Prices;
use crate::solve::control::program::{Form, Step, largest};

/// The penalty is this many times the largest multiplier, or the cost's size. A defect of one scale
/// then costs about what the multiplier says.
const PENALTY: f64 = 1.0;
/// Where the model would not descend, the penalty rises by this factor, at most so often.
const PENALTY_RISE: f64 = 10.0;
const MAX_RISES: usize = 8;

pub(super) struct Merit<'a> {
    form: &'a Form,
    prices: Prices,
    multipliers: &'a [f64],
    penalty: f64,
    /// The constraints' part of it before the step.
    pub before: f64,
    /// What the whole step changes it by, were the cost and the rows linear.
    pub predicted: f64,
}

impl<'a> Merit<'a> {
    /// `slope` is the cost's along the step.
    pub fn new(form: &'a Form, prices: Prices, values: &[f64], step: &'a Step, slope: f64) -> Self {
        let multipliers = &step.multipliers[..];
        let penalty = PENALTY * largest(&multipliers[form.variables..]).max(prices.size);
        let mut merit = Self { form, prices, multipliers, penalty, before: 0.0, predicted: 0.0 };
        for _ in 0..MAX_RISES {
            merit.before =
                merit.of_equations(|row| values[row]) + merit.of_limits(|entry| values[entry]);
            let after = merit.of_limits(|entry| values[entry] + step.changes[entry]);
            merit.predicted = slope + after - merit.before;
            if merit.predicted < 0.0 {
                break;
            }
            merit.penalty *= PENALTY_RISE;
        }
        merit
    }

    pub fn of_equations(&self, value: impl Fn(usize) -> f64) -> f64 {
        let term =
            |&row: &usize| value(row) * (self.multipliers[row] + 0.5 * self.penalty * value(row));
        self.form.equations.iter().map(term).sum()
    }

    pub fn of_limits(&self, value: impl Fn(usize) -> f64) -> f64 {
        let (mut sum, give) = (0.0, self.penalty.recip());
        for limit in &self.form.limits {
            let (value, known) = (value(limit.entry), self.multipliers[limit.entry]);
            let price = self.prices.of(limit);
            let force = (self.penalty * limit.excess(value + give * known)).max(-price).min(price);
            if force != 0.0 {
                sum += force * (value - limit.side(force));
            }
            sum -= 0.5 * give * (force - known).powi(2);
        }
        sum
    }
}
