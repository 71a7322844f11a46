//! A guess that cannot be used.

use crate::solution::{Error, Mismatch};

#[derive(Debug, thiserror::Error)]
pub(crate) enum GuessError {
    #[error("the guess names `{name}`, but the states and controls of {problem} are {}", names.join(", "))]
    NoCurve { name: String, problem: &'static str, names: Vec<&'static str> },
    #[error("the guess names `{name}`, which is no unknown or end value of {problem}")]
    NoValue { name: String, problem: &'static str },
    #[error("the guess of `{name}` is {value} at {clock} = {time}")]
    Curve { name: &'static str, value: f64, clock: &'static str, time: f64 },
    #[error("the guess of `{name}` is {value}")]
    Value { name: String, value: f64 },
    #[error("the guess does not fit: {0}")]
    Misfit(Mismatch),
    #[error("the guess is a result that holds a NaN or an infinity")]
    NotFinite,
}

#[doc(hidden)]
impl From<GuessError> for Error {
    fn from(error: GuessError) -> Self {
        Self::Input(error.to_string())
    }
}
