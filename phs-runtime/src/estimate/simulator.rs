//! Flies the dynamics of one interval under its control.

use std::ops::ControlFlow;

use super::dynamics::Dynamics;
use super::kinks::fine_places;
use super::practice::Sampling;
use super::{SolvedPhase, kinks};
use crate::numerics::ode::{Integrator, Ode, weighted_norm};
use crate::trajectory::{Place, Reading};

/// A state this many times its size is not worth integrating accurately.
const ASTRAY: f64 = 10.0;
/// A state this many times its size has blown up.
const ESCAPE: f64 = 1e6;
/// The range of the error allowed in one step.
const TIGHTEST: f64 = 1e-14;
const LOOSEST: f64 = 1e-4;
/// The published method takes at least this many steps over any span.
const PAPER_STEPS: usize = 10;
/// A sample this near the end of a step is that end.
const SAME_PLACE: f64 = 1e-12;
/// With fewer steps in an interval, the integrator's own error estimate cannot be trusted.
const FEWEST_STEPS: usize = 3;
/// The published samples in a step, which are those of MATLAB's ode89 and ode45.
const VERNER_SAMPLES: usize = 8;
const DORMAND_PRINCE_SAMPLES: usize = 4;
/// Stops nearer than this to each other are one, since no step could fit between them.
const SHORTEST_LEG: f64 = 1e-9;

/// How a flight ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub(crate) enum Outcome {
    Finished,
    /// It ran off, met a NaN, or could not be integrated in a sane number of steps.
    BlewUp,
}

/// Gets `s` and the simulated values. It ends the flight, or gives the relative error that it has
/// seen so far: a large one need not be measured to a fraction of the tolerance.
pub(super) type Judge<'a> = dyn FnMut(f64, &[f64]) -> ControlFlow<(), f64> + 'a;

/// Simulates the intervals of one phase. Its buffers serve any number of flights.
///
/// The samples of a flight come in its own order: its start, the end of every step, and a few
/// places in each gap between nodes (evenly spaced ones under `paper` and beyond the interval).
pub(crate) struct Simulator<'a> {
    phase: SolvedPhase<'a>,
    dynamics: Dynamics<'a>,
    ode: Ode,
    values: Vec<f64>,
    /// What lies ahead of the flight, the nearest last.
    samples: Vec<f64>,
    stops: Vec<f64>,
    /// The kinks of the interval that was flown last.
    kinks: Vec<f64>,
    kinks_of: Option<usize>,
}

impl<'a> Simulator<'a> {
    pub fn new(phase: &SolvedPhase<'a>) -> Self {
        Self::with_integrals(phase, &[])
    }

    /// Carries the integrals after the states, from zero at the start of each flight. Their
    /// `weights` are the reciprocals of their sizes.
    pub fn with_integrals(phase: &SolvedPhase<'a>, weights: &[f64]) -> Self {
        let sizes: Vec<f64> = phase.weights.iter().chain(weights).map(|w| w.recip()).collect();
        Self {
            phase: *phase,
            dynamics: Dynamics::new(phase),
            values: vec![0.0; sizes.len()],
            ode: Ode::new(phase.integrator, sizes, LOOSEST),
            samples: Vec::new(),
            stops: Vec::new(),
            kinks: Vec::new(),
            kinks_of: None,
        }
    }

    /// Flies from the state polynomial at `span[0]` to `span[1]`, which may lie on either side and
    /// beyond the interval. `observe` gets `s` and the simulated values at each sample.
    pub fn fly(
        &mut self,
        interval: usize,
        span: [f64; 2],
        observe: impl FnMut(f64, &[f64]),
    ) -> Outcome {
        self.board(Place { interval, s: span[0] });
        self.fly_on(interval, span, observe)
    }

    /// The same from where the last flight ended.
    pub fn fly_on(
        &mut self,
        interval: usize,
        span: [f64; 2],
        mut observe: impl FnMut(f64, &[f64]),
    ) -> Outcome {
        self.run(interval, span, &mut |s, values| {
            observe(s, values);
            ControlFlow::Continue(0.0)
        })
    }

    /// As [`Self::fly`], for as long and as accurately as `judge` needs.
    pub(super) fn judge(&mut self, interval: usize, span: [f64; 2], judge: &mut Judge) -> Outcome {
        self.board(Place { interval, s: span[0] });
        self.run(interval, span, judge)
    }

    /// From now on, integrates each state accurately against its entry in `sizes` where that is less
    /// than its own size, as far as rounding allows.
    pub(super) fn resolve(&mut self, sizes: impl Iterator<Item = f64>) {
        let least = TIGHTEST / self.accuracy(0.0);
        for ((used, weight), size) in self.ode.sizes.iter_mut().zip(self.phase.weights).zip(sizes) {
            *used = size.min(weight.recip()).max(least / weight);
        }
    }

    /// Where the last flight ended.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    fn board(&mut self, place: Place) {
        let (states, integrals) = self.values.split_at_mut(self.phase.weights.len());
        self.phase.trajectory.state(place, states);
        integrals.fill(0.0);
    }

    fn run(&mut self, interval: usize, span: [f64; 2], judge: &mut Judge) -> Outcome {
        self.plan_samples(interval, span);
        self.plan_stops(interval, span);
        self.dynamics.enter(interval);
        let max_step = self.max_step(interval, span);
        self.ode.start(&mut self.dynamics, span[0], &self.values, max_step);
        let (sense, mut verdict) = (span[1] - span[0], judge(span[0], &self.values));
        while let (ControlFlow::Continue(seen), Some(&stop)) = (verdict, self.stops.last()) {
            let magnitude = weighted_norm(self.ode.y().iter().copied(), self.phase.weights);
            self.ode.accuracy = if magnitude > ASTRAY { LOOSEST } else { self.accuracy(seen) };
            if magnitude > ESCAPE || self.ode.step(&mut self.dynamics, stop).is_err() {
                return Outcome::BlewUp;
            }
            let reached = self.ode.s();
            self.stops.pop_if(|stop| *stop == reached);
            while let Some(s) = self.samples.pop_if(|s| (reached - *s) * sense >= 0.0) {
                if (reached - s).abs() > SAME_PLACE {
                    self.ode.sample(s, &mut self.values);
                    if judge(s, &self.values).is_break() {
                        return Outcome::Finished;
                    }
                }
            }
            self.values.copy_from_slice(self.ode.y());
            verdict = judge(reached, &self.values);
        }
        Outcome::Finished
    }

    /// The error allowed in a step, when an error of `seen` is there to be measured.
    fn accuracy(&self, seen: f64) -> f64 {
        let share = self.phase.practice().accuracy_share;
        (share * self.phase.tolerance.max(seen)).clamp(TIGHTEST, LOOSEST)
    }

    fn max_step(&self, interval: usize, [from, to]: [f64; 2]) -> f64 {
        if self.phase.practice().sampling == Sampling::Even {
            return (to - from).abs() / PAPER_STEPS as f64;
        }
        // The stages must be dense enough to see whatever the control polynomial does.
        let steps = (self.phase.mesh().orders[interval] / 2).max(FEWEST_STEPS);
        (to - from).abs().max(2.0) / steps as f64
    }

    fn plan_samples(&mut self, interval: usize, [from, to]: [f64; 2]) {
        self.samples.clear();
        if self.phase.practice().sampling == Sampling::Even || from.abs() > 1.0 || to.abs() > 1.0 {
            let per_step = if self.phase.integrator == Integrator::Verner98 {
                VERNER_SAMPLES
            } else {
                DORMAND_PRINCE_SAMPLES
            };
            let count = PAPER_STEPS * per_step;
            self.samples.extend((1..count).map(|q| to + (from - to) * q as f64 / count as f64));
        } else {
            let places = fine_places(&self.phase.trajectory.grid.lgr(interval).state.nodes);
            extend_ahead(&mut self.samples, places, [from, to]);
        }
    }

    fn plan_stops(&mut self, interval: usize, span: [f64; 2]) {
        if self.phase.trajectory.reading == Reading::Flown && self.kinks_of != Some(interval) {
            self.kinks_of = Some(interval);
            self.kinks.clear();
            kinks::find(self.phase.trajectory, interval, self.accuracy(0.0), &mut self.kinks);
            self.kinks.sort_unstable_by(f64::total_cmp);
            self.kinks.dedup_by(|a, b| *a - *b < SHORTEST_LEG);
        }
        self.stops.clear();
        if span[0] != span[1] {
            self.stops.push(span[1]);
            extend_ahead(&mut self.stops, self.kinks.iter().copied(), span);
        }
    }
}

/// Adds those of the rising `places` that lie inside a span, the nearest to its start last.
fn extend_ahead(
    ahead: &mut Vec<f64>,
    places: impl DoubleEndedIterator<Item = f64>,
    [from, to]: [f64; 2],
) {
    let inside =
        places.filter(|&s| from.min(to) + SHORTEST_LEG < s && s < from.max(to) - SHORTEST_LEG);
    if from < to { ahead.extend(inside.rev()) } else { ahead.extend(inside) }
}
