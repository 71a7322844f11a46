//! Limits that keep a runaway input from exhausting the compiler's stack, memory or time.

use syn::Result;

use crate::error::{Place, fail};

/// Levels of brackets, signs, powers, calls and `else if` in one expression.
pub const NESTING: usize = 128;
/// Tokens in one block.
pub const TOKENS: usize = 200_000;
/// Elements of one array or matrix.
pub const ELEMENTS: usize = 10_000;
/// Arguments of one call to a user's function.
pub const ARGUMENTS: usize = 32;
/// Phases of one problem.
pub const PHASES: usize = 100;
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
