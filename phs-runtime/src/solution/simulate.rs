//! Checks of an answer against its dynamics, after the solve.

use std::fmt;

use super::{PhaseSolution, Solution};
use crate::estimate::{
    Estimate, Outcome, Simulator, SolvedPhase, Stability, choose, state_weights,
};
use crate::model::{Evaluator, constants_of};
use crate::numerics::ode::{Integrator, weighted_norm};
use crate::solution::Error;

/// An open-loop flight gathers error over the whole phase, so it is integrated more tightly than
/// one interval is.
const FLIGHT_TOLERANCE_SHARE: f64 = 1e-2;

/// The samples of one interval's simulation, as `(time, states)` in the order of time.
pub(crate) type Samples = Vec<(f64, Vec<f64>)>;

/// One phase, flown under its control from its first state to its end with no restarts.
///
/// The miss is information, not a guarantee. The tolerance holds for each interval on its own, and
/// unstable dynamics magnify those errors without limit over a whole phase.
#[derive(Clone, Debug, PartialEq)]
pub struct Flight {
    phase: String,
    misses: Vec<(String, f64)>,
    relative_miss: f64,
    blew_up_at: Option<f64>,
}

impl Flight {
    /// The name of the phase.
    pub fn phase(&self) -> &str {
        &self.phase
    }

    /// Where a state, such as `h` or `r[0]`, ended minus where the solution has it end, in the
    /// state's own units. It is infinite if the flight blew up.
    pub fn miss(&self, state: &str) -> Option<f64> {
        super::find(&self.misses, state)
    }

    /// Each state's name and miss, in the order of their declaration.
    pub fn misses(&self) -> impl Iterator<Item = (&str, f64)> {
        self.misses.iter().map(|(name, miss)| (name.as_str(), *miss))
    }

    /// The largest miss relative to its state's size, which compares with the tolerance.
    pub fn relative_miss(&self) -> f64 {
        self.relative_miss
    }

    /// The time at which the flight ran off or met a NaN, if it did not reach the end.
    pub fn blew_up_at(&self) -> Option<f64> {
        self.blew_up_at
    }

    fn of(solved: &SolvedPhase<'_>, phase: &PhaseSolution) -> Self {
        let tolerance = FLIGHT_TOLERANCE_SHARE * solved.tolerance;
        let mut simulator = Simulator::new(&SolvedPhase { tolerance, ..*solved });
        let mut time = phase.start_time();
        let finished = (0..solved.mesh().intervals()).all(|interval| {
            let clock = |s: f64, _: &[f64]| time = solved.time(interval, s);
            let outcome = match interval {
                0 => simulator.fly(interval, [-1.0, 1.0], clock),
                _ => simulator.fly_on(interval, [-1.0, 1.0], clock),
            };
            outcome == Outcome::Finished
        });
        let ends = simulator.values().iter().zip(phase.states(phase.end_time()));
        let misses = ends.map(|(flown, end)| if finished { flown - end } else { f64::INFINITY });
        Self {
            phase: phase.name.clone(),
            misses: phase.state_names.iter().cloned().zip(misses.clone()).collect(),
            relative_miss: weighted_norm(misses, solved.weights),
            blew_up_at: (!finished).then_some(time),
        }
    }
}

impl fmt::Display for Flight {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(time) = self.blew_up_at {
            return write!(f, "the flight of `{}` blew up at time {time}", self.phase);
        }
        write!(
            f,
            "the flight of `{}` misses by {:.1e} (relative)",
            self.phase, self.relative_miss
        )?;
        self.misses().try_for_each(|(name, miss)| write!(f, "\n  {name}: {miss:+.3e}"))
    }
}

impl Solution {
    /// Flies each phase under its control, from its first state to its end with no restarts, and
    /// reports by how much each state misses.
    ///
    /// # Errors
    /// If the solution was loaded without its problem.
    pub fn simulate(&self) -> Result<Vec<Flight>, Error> {
        let fly = |index| self.with_solved(index, |solved| Flight::of(solved, &self.phases[index]));
        (0..self.phases.len()).map(fly).collect()
    }

    /// The largest relative error on the final mesh by either estimate, whichever one the solve
    /// used. It simulates as the automatic choices of integrator and directions do.
    ///
    /// # Errors
    /// If the solution was loaded without its problem.
    pub fn estimate(&self, estimate: Estimate) -> Result<f64, Error> {
        (0..self.phases.len()).try_fold(0.0, |largest, index| {
            let errors = self.with_solved(index, |solved| estimate.estimator().errors(solved))?;
            Ok(errors.into_iter().fold(largest, f64::max))
        })
    }

    /// The simulation of each interval of a phase: forward, unless that is unstable. One that
    /// blows up has the samples up to there.
    #[cfg_attr(not(feature = "report"), allow(dead_code))]
    pub(crate) fn simulated_intervals(&self, phase: usize) -> Result<Vec<Samples>, Error> {
        self.with_solved(phase, |solved| {
            let (mut simulator, mut stability) = (Simulator::new(solved), Stability::new(solved));
            let samples = |interval| {
                let (spans, mut samples) = (stability.spans(interval), Samples::new());
                let forward = |[from, to]: [f64; 2]| from < to;
                for &span in spans.iter().filter(|&&span| forward(span) == forward(spans[0])) {
                    let _ = simulator.fly(interval, span, |s, states| {
                        samples.push((solved.time(interval, s), states.to_vec()));
                    });
                }
                samples.sort_by(|a, b| a.0.total_cmp(&b.0));
                samples
            };
            (0..solved.mesh().intervals()).map(samples).collect()
        })
    }

    fn with_solved<T>(
        &self,
        index: usize,
        task: impl FnOnce(&SolvedPhase<'_>) -> T,
    ) -> Result<T, Error> {
        let model = self.model.as_deref().ok_or_else(|| {
            Error::input(
                "this result was loaded without its problem, so it has no dynamics to simulate",
            )
        })?;
        let (phase, trajectory) =
            (&model.description().phases[index], &self.phases[index].trajectory);
        let mut solved = SolvedPhase {
            evaluator: Evaluator { model, constants: &constants_of(model) },
            phase,
            trajectory,
            weights: &state_weights(trajectory),
            tolerance: self.tolerance,
            integrator: Integrator::Auto,
            directions: self.phases[index].directions,
        };
        choose(&mut solved);
        Ok(task(&solved))
    }
}
