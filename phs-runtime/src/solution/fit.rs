//! What a solution says of its samples, of its unknowns' uncertainty and of its softened constraints.

use super::{Solution, find};

/// One measured column of a set of samples.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Measurements {
    /// As in `lab[1]`.
    pub name: String,
    /// The state, control or `let` that it is subtracted from.
    pub quantity: Option<String>,
    pub times: Vec<f64>,
    pub values: Vec<f64>,
}

/// Of the unknowns of a least-squares fit. All is NaN for one that the samples do not determine.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Uncertainty {
    pub standard_errors: Vec<(String, f64)>,
    /// By rows, in the same order.
    pub correlations: Vec<f64>,
}

impl Uncertainty {
    /// `covariance` is by rows.
    pub fn new(names: &[&str], covariance: &[f64]) -> Self {
        let errors: Vec<f64> =
            covariance.iter().step_by(names.len() + 1).map(|v| v.sqrt()).collect();
        let correlation = |(k, value): (usize, &f64)| match [k / names.len(), k % names.len()] {
            [i, j] if i == j && errors[i] > 0.0 => 1.0,
            [i, j] => (0.5 * (value + covariance[j * names.len() + i]) / (errors[i] * errors[j]))
                .clamp(-1.0, 1.0),
        };
        Self {
            correlations: covariance.iter().enumerate().map(correlation).collect(),
            standard_errors: names.iter().map(|&name| name.to_owned()).zip(errors).collect(),
        }
    }
}

impl Solution {
    /// The standard error of an unknown, such as `k` or `k[1]`, where the objective is a sum of `squares`.
    ///
    /// It is by the linearised formula, with the variance estimated from the residuals. It is `None`
    /// for any other objective, and for an unknown that the samples do not determine.
    pub fn standard_error(&self, name: &str) -> Option<f64> {
        find(&self.uncertainty.standard_errors, name).filter(|error| !error.is_nan())
    }

    /// The correlation of the errors of two unknowns, from -1 to 1, where both have a standard error above zero.
    pub fn correlation(&self, first: &str, second: &str) -> Option<f64> {
        let Uncertainty { standard_errors, correlations } = &self.uncertainty;
        let index = |name: &str| standard_errors.iter().position(|(known, _)| known == name);
        Some(correlations[index(first)? * standard_errors.len() + index(second)?])
            .filter(|c| !c.is_nan())
    }

    /// The most by which a softened constraint is broken, at any time and in any element, by label.
    pub fn violation(&self, label: &str) -> Option<f64> {
        find(&self.violations, label)
    }
}
