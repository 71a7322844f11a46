//! Inputs of the model that are no NLP variables, but weighted sums of some: a control within a
//! span, or anything at an edge. They are numbered after the variables.

use super::sink::Position;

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

    /// The chain rule: gives `take` each position among variables that one among inputs adds to, and
    /// its weight there.
    #[inline(always)]
    pub fn each_term(&self, position: Position, mut take: impl FnMut(Position, f64)) {
        let (Position::Gradient(input)
        | Position::Jacobian(_, input)
        | Position::Diagonal(input)
        | Position::Mixed(input, _)) = position;
        let plain = [(input, 1.0)];
        let terms = self.terms(input).unwrap_or(&plain);
        for (k, &(variable, weight)) in terms.iter().enumerate() {
            match position {
                Position::Gradient(_) => take(Position::Gradient(variable), weight),
                Position::Jacobian(row, _) => take(Position::Jacobian(row, variable), weight),
                Position::Diagonal(_) => {
                    take(Position::Diagonal(variable), weight * weight);
                    for &(other, theirs) in &terms[..k] {
                        take(Position::Mixed(variable, other), weight * theirs);
                    }
                }
                Position::Mixed(_, second) => {
                    for &(other, theirs) in self.terms(second).unwrap_or(&[(second, 1.0)]) {
                        take(Position::Mixed(variable, other), weight * theirs);
                    }
                }
            }
        }
    }
}
