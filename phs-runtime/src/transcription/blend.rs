//! Inputs of the model that are no NLP variables, but weighted sums of some: a control within a
//! span, or anything at an edge. They are numbered after the variables.

use super::sink::Sink;

#[derive(Default)]
pub(super) struct Blends {
    /// The number of the first, which is the count of the variables.
    pub first: usize,
    /// Where the terms of each end.
    ends: Vec<usize>,
    terms: Vec<(usize, f64)>,
}

impl Blends {
    pub fn after(variables: usize) -> Self {
        Self { first: variables, ..Self::default() }
    }

    pub fn count(&self) -> usize {
        self.ends.len()
    }

    /// Adds a sum of variables, and gives its number.
    pub fn push(&mut self, terms: impl Iterator<Item = (usize, f64)>) -> u32 {
        self.terms.extend(terms.filter(|&(_, weight)| weight != 0.0));
        self.ends.push(self.terms.len());
        (self.first + self.ends.len() - 1) as u32
    }

    /// `None` for a variable.
    #[inline(always)]
    pub fn terms(&self, input: usize) -> Option<&[(usize, f64)]> {
        let index = input.checked_sub(self.first)?;
        Some(&self.terms[if index == 0 { 0 } else { self.ends[index - 1] }..self.ends[index]])
    }

    /// The variable that an input depends on most.
    pub fn leading(&self, input: usize) -> usize {
        let terms = self.terms(input).unwrap_or_default().iter();
        terms.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(input, |term| term.0)
    }

    /// Computes them from the variables that precede them in `z`.
    pub fn evaluate(&self, z: &mut [f64]) {
        for input in self.first..z.len() {
            let terms = self.terms(input).unwrap_or_default();
            // The weights add up to 1, and a constant stays exactly constant.
            let base = z[terms[0].0];
            z[input] = base + terms.iter().map(|&(v, weight)| weight * (z[v] - base)).sum::<f64>();
        }
    }

    /// Adds the slopes in them to those in their variables.
    pub fn pass_back(&self, slopes: &mut [f64]) {
        for input in self.first..slopes.len() {
            for &(variable, weight) in self.terms(input).unwrap_or_default() {
                slopes[variable] += weight * slopes[input];
            }
        }
    }
}

/// Hands derivatives on to a sink, with the chain rule applied to those in blends.
pub(super) struct Blending<'a, S> {
    pub blends: &'a Blends,
    pub sink: &'a mut S,
}

impl<S: Sink> Sink for Blending<'_, S> {
    #[inline(always)]
    fn slopes(&mut self, first_row: usize, factors: &[f64], variables: &[u32]) {
        self.sink.slopes(first_row, factors, variables);
    }

    #[inline(always)]
    fn gradient(&mut self, input: usize, value: f64) {
        for &(variable, weight) in self.blends.terms(input).unwrap_or(&[(input, 1.0)]) {
            self.sink.gradient(variable, weight * value);
        }
    }

    #[inline(always)]
    fn jacobian(&mut self, row: usize, input: usize, value: f64) {
        for &(variable, weight) in self.blends.terms(input).unwrap_or(&[(input, 1.0)]) {
            self.sink.jacobian(row, variable, weight * value);
        }
    }

    #[inline(always)]
    fn diagonal(&mut self, input: usize, value: f64) {
        let Some(terms) = self.blends.terms(input) else { return self.sink.diagonal(input, value) };
        for (k, &(variable, weight)) in terms.iter().enumerate() {
            self.sink.diagonal(variable, weight * weight * value);
            for &(other, theirs) in &terms[..k] {
                self.sink.mixed(variable, other, weight * theirs * value);
            }
        }
    }

    #[inline(always)]
    fn mixed(&mut self, first: usize, second: usize, value: f64) {
        for &(variable, weight) in self.blends.terms(first).unwrap_or(&[(first, 1.0)]) {
            for &(other, theirs) in self.blends.terms(second).unwrap_or(&[(second, 1.0)]) {
                self.sink.mixed(variable, other, weight * theirs * value);
            }
        }
    }
}
