//! Limits that keep a runaway input from exhausting the compiler's stack, memory or time.

use syn::Result;

use crate::error::{Place, fail};

/// Levels of brackets, signs, powers, calls and `else if` in one expression.
pub const NESTING: usize = 128;
/// The height of an expression's tree. A level has room for a sum, a product, a power and a call.
pub const HEIGHT: usize = 4 * NESTING + 1;
/// Tokens in one block, with those of `phase a, b { .. }` counted for each phase.
pub const TOKENS: usize = 200_000;
/// Elements of one array or matrix.
pub const ELEMENTS: usize = 10_000;
/// Arguments of one call to a user's function.
pub const ARGUMENTS: usize = 32;
/// Phases of one problem.
pub const PHASES: usize = 100;
/// Names declared by `const` in one problem.
pub const CONSTANTS: usize = 1_000;
/// Turns of the loops around one statement, all told.
pub const TURNS: usize = 10_000;
/// Calls of the block's own functions that are open at once.
pub const CALL_DEPTH: usize = 32;
/// Calls of the block's own functions in one problem.
pub const CALLS: usize = 100_000;
/// Rows of a matrix in `solve`, `inv` and `det`.
pub const ROWS: usize = 20;
/// Values in a row of samples.
pub const COLUMNS: usize = 1_000;
/// Steps of one control. The runtime holds data to the same.
pub const CONTROL_STEPS: f64 = 1e6;
/// Mistakes reported in one build.
pub const MISTAKES: usize = 50;
/// Scalar operations in one generated function.
pub const OPERATIONS: usize = 100_000;
/// Steps spent on evaluating and differentiating the whole problem.
pub const STEPS: usize = 2_000_000;
/// Characters of source text that stand in for a label.
pub const LABEL: usize = 200;

pub fn check_size(elements: usize, place: impl Into<Place>) -> Result<()> {
    if elements > ELEMENTS {
        fail!(place.into(), "this array is too large: the limit is {ELEMENTS} elements");
    }
    Ok(())
}

pub fn too_deep(place: impl Into<Place>) -> syn::Error {
    place.into().error(format!(
        "this is nested too deeply: the limit is {NESTING} levels; name parts of it with `let`"
    ))
}

/// A whole number as the length of an array.
pub fn length(number: f64, place: Place) -> Result<usize> {
    if number < 1.0 {
        fail!(place, "an array needs at least one element");
    }
    check_size(number as usize, place)?;
    Ok(number as usize)
}
