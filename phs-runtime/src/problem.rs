//! What every `ocp!` block is.

use crate::error::Error;
use crate::model::{Fields, Model};
use crate::options::Options;
use crate::solution::Solution;

/// A problem declared by `ocp!`. Only that macro implements it.
pub trait Problem: Model + Clone {
    /// The struct of its states; the first phase's where there are several.
    type State: Fields;
    /// The struct of its controls; the first phase's where there are several.
    type Control: Fields;
}

/// Solves a problem to the tolerance.
pub fn solve(_model: &dyn Model, options: &Options) -> Result<Solution, Error> {
    options.check()?;
    Err(Error::input("there is no solver yet"))
}
