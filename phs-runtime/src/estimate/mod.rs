//! Estimates of each interval's error.

mod choose;
mod dynamics;
#[cfg(test)]
pub(crate) mod fixture;
pub(crate) mod flyable;
mod gauge;
mod humps;
mod kinds;
mod kinks;
mod phase;
mod practice;
pub(crate) mod prices;
pub(crate) mod primer;
pub(crate) mod readouts;
mod simulator;
pub(crate) mod spans;
mod stability;
#[cfg(test)]
mod tests;

pub(crate) use choose::{Choice, choose, decays_fast};
pub(crate) use gauge::Gauge;
pub use kinds::Estimate;
pub(crate) use phase::state_weights;
pub use phase::{Directions, SolvedPhase};
pub(crate) use simulator::{Outcome, Simulator};
pub(crate) use stability::Stability;

/// Estimates how far a phase that is solved on a mesh is from obeying its dynamics.
pub trait ErrorEstimate: Send + Sync {
    /// The relative error of each interval, to be compared with the tolerance.
    fn errors(&self, phase: &SolvedPhase<'_>) -> Vec<f64>;
}
