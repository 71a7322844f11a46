//! The point that an NLP starts from: a guess, a simulation or an earlier solution.

mod curves;
mod earlier;
mod error;
mod flown;
mod guess;
mod guessed;
mod nudge;
mod slots;

pub(crate) use earlier::from_solution;
pub(crate) use error::GuessError;
pub(crate) use flown::{fly, has_open_controls, is_initial_value_problem};
pub(crate) use guess::Curve;
pub use guess::Guess;
pub(crate) use guessed::{guessed, overlay, time_needed};
pub(crate) use nudge::nudge;
