//! The Legendre coefficients of the states over any stretch of a phase.

use std::sync::OnceLock;

use crate::numerics::lgr::{Lgr, MAX_ORDER, legendre_series};
use crate::trajectory::Trajectory;

/// By degree, what each of `count` LGR samples adds to that Legendre coefficient.
fn transform(count: usize) -> &'static [f64] {
    static MATRICES: [OnceLock<Vec<f64>>; MAX_ORDER + 2] =
        [const { OnceLock::new() }; MAX_ORDER + 2];
    MATRICES[count].get_or_init(|| {
        let (lgr, mut matrix) = (Lgr::of(count), vec![0.0; count * count]);
        for (j, (&s, weight)) in lgr.points().iter().zip(&lgr.weights).enumerate() {
            for (degree, value) in legendre_series(s).take(count).enumerate() {
                matrix[degree * count + j] = (degree as f64 + 0.5) * weight * value;
            }
        }
        matrix
    })
}

/// The coefficients of each state, times its weight.
#[derive(Default)]
pub(super) struct Spectrum {
    states: usize,
    /// One degree after another.
    coefficients: Vec<f64>,
    samples: Vec<f64>,
}

impl Spectrum {
    /// Takes the first `count` coefficients between two fractions of the phase.
    pub fn take(
        &mut self,
        trajectory: &Trajectory,
        weights: &[f64],
        [from, to]: [f64; 2],
        count: usize,
    ) {
        let (states, grid) = (weights.len(), &trajectory.grid);
        self.states = states;
        self.samples.resize(count * states, 0.0);
        self.coefficients.clear();
        if states == 0 {
            return;
        }
        for (s, sample) in Lgr::of(count).points().iter().zip(self.samples.chunks_exact_mut(states))
        {
            trajectory.state(grid.locate_fraction(from + 0.5 * (s + 1.0) * (to - from)), sample);
        }
        for row in transform(count).chunks_exact(count) {
            let coefficient = |(i, weight): (usize, &f64)| {
                weight
                    * row
                        .iter()
                        .zip(self.samples.chunks_exact(states))
                        .map(|(t, sample)| t * sample[i])
                        .sum::<f64>()
            };
            self.coefficients.extend(weights.iter().enumerate().map(coefficient));
        }
    }

    /// The largest of the states' coefficients of a degree, and whose it is.
    pub fn largest(&self, degree: usize) -> (f64, usize) {
        let sizes =
            self.coefficients.iter().skip(degree * self.states).take(self.states).map(|c| c.abs());
        sizes.zip(0..).fold((0.0, 0), |best, next| if next.0 > best.0 { next } else { best })
    }

    pub fn coefficient(&self, state: usize, degree: usize) -> f64 {
        self.coefficients.get(degree * self.states + state).copied().unwrap_or(0.0)
    }
}
