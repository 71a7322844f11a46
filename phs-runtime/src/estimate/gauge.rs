//! How far a flight strays from the state polynomials.

use std::ops::ControlFlow;

use super::SolvedPhase;
use super::kinks::summit;
use super::practice::Sampling;
use super::simulator::{Outcome, Simulator};
use super::stability::Way;
use crate::numerics::ode::weighted_norm;
use crate::trajectory::Place;

/// The samples are dense enough that a peak is at most this many times the nearest. More is noise.
const MOST_PEAK: f64 = 1.1;

/// Measures flights against the state polynomials.
pub(crate) struct Gauge<'a> {
    phase: SolvedPhase<'a>,
    simulator: Simulator<'a>,
    state: Vec<f64>,
}

impl<'a> Gauge<'a> {
    pub fn new(phase: &SolvedPhase<'a>) -> Self {
        let state = vec![0.0; phase.weights.len()];
        Self { phase: *phase, simulator: Simulator::new(phase), state }
    }

    /// The largest relative error of a flight within an interval; infinite if it blows up.
    pub fn error(&mut self, interval: usize, span: [f64; 2]) -> f64 {
        self.measure(interval, span, f64::INFINITY, |s| Place { interval, s })
    }

    /// The error of flying an interval and the next as one, each way under the control of the
    /// interval that the flight starts in. `None` if that exceeds the tolerance.
    pub fn merge_error(&mut self, left: usize) -> Option<f64> {
        let (right, tolerance) = (left + 1, self.phase.tolerance);
        let ratio = self.phase.mesh().width(right) / self.phase.mesh().width(left);
        Way::allowed_by(self.phase.directions).iter().try_fold(0.0, |largest: f64, way| {
            let (own, other, sign, ratio) = match way {
                Way::Forward => (left, right, 1.0, ratio),
                Way::Backward => (right, left, -1.0, ratio.recip()),
            };
            let place = |s: f64| match sign * s - 1.0 {
                beyond if beyond > 0.0 => {
                    Place { interval: other, s: sign * (beyond / ratio - 1.0) }
                }
                _ => Place { interval: own, s },
            };
            let error = self.measure(own, [-sign, sign * (1.0 + 2.0 * ratio)], tolerance, place);
            (error <= tolerance).then_some(largest.max(error))
        })
    }

    /// Gives up once the error exceeds `limit`. `place` says where each `s` is compared.
    fn measure(
        &mut self,
        interval: usize,
        span: [f64; 2],
        limit: f64,
        place: impl Fn(f64) -> Place,
    ) -> f64 {
        let (phase, state) = (&self.phase, &mut self.state);
        let (mut largest, mut last) = (0.0_f64, [(f64::NAN, f64::NAN); 3]);
        let outcome = self.simulator.judge(interval, span, &mut |s, simulated| {
            phase.trajectory.state(place(s), state);
            let error =
                weighted_norm(simulated.iter().zip(&*state).map(|(a, b)| a - b), phase.weights);
            last = [last[1], last[2], (s, error)];
            largest = largest.max(error);
            if phase.practice().sampling == Sampling::AtPeaks {
                largest = largest.max(peak_between(last));
            }
            if largest > limit { ControlFlow::Break(()) } else { ControlFlow::Continue(largest) }
        });
        if outcome == Outcome::Finished { largest } else { f64::INFINITY }
    }
}

/// The peak of the error between three samples, or zero.
pub(super) fn peak_between(samples: [(f64, f64); 3]) -> f64 {
    summit(samples).map_or(0.0, |(_, peak)| peak.min(MOST_PEAK * samples[1].1))
}
