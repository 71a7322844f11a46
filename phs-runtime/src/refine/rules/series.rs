//! A state's polynomial in one interval, as a Legendre series.

use crate::numerics::lgr::{Lgr, legendre_series};
use crate::trajectory::{Place, Trajectory};

/// The coefficients from degree 0 up.
#[derive(Clone, Debug)]
pub(super) struct Legendre(pub Vec<f64>);

impl Legendre {
    /// The series of each state, times its weight.
    pub fn of_states(trajectory: &Trajectory, interval: usize, weights: &[f64]) -> Vec<Self> {
        // One more point makes the quadrature exact for the product of two such polynomials.
        let terms = trajectory.grid.mesh.orders[interval] + 1;
        let (lgr, mut state) = (Lgr::of(terms), vec![0.0; weights.len()]);
        let mut all = vec![Self(vec![0.0; terms]); weights.len()];
        for (&s, quadrature) in lgr.points().iter().zip(&lgr.weights) {
            trajectory.state(Place { interval, s }, &mut state);
            for (degree, legendre) in legendre_series(s).take(terms).enumerate() {
                let factor = (degree as f64 + 0.5) * quadrature * legendre;
                for ((series, value), weight) in all.iter_mut().zip(&state).zip(weights) {
                    series.0[degree] += factor * weight * value;
                }
            }
        }
        all
    }

    pub fn at(&self, s: f64) -> f64 {
        self.0.iter().zip(legendre_series(s)).map(|(a, legendre)| a * legendre).sum()
    }

    pub fn derivative(&self) -> Self {
        let term = |degree: usize| {
            (2 * degree + 1) as f64 * self.0[degree + 1..].iter().step_by(2).sum::<f64>()
        };
        Self((0..self.0.len().saturating_sub(1)).map(term).collect())
    }

    /// The coefficient of each power of `(s - center) / unit`, with zeros without end after them.
    pub fn powers(&self, center: f64, unit: f64) -> impl Iterator<Item = f64> {
        (1..).scan((self.clone(), 1.0), move |(series, factor), power: u32| {
            let coefficient = *factor * series.at(center);
            (*series, *factor) = (series.derivative(), *factor * unit / f64::from(power));
            Some(coefficient)
        })
    }
}
