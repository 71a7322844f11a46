//! Optimal control problems written as mathematics.

#[doc(hidden)]
pub use phs_macros::ocp as expand_ocp;
pub use phs_runtime::*;

#[cfg(doctest)]
#[doc = include_str!("../docs/refinement.md")]
mod refinement_page {}

/// Declares an optimal control problem.
#[macro_export]
macro_rules! ocp {
    ($($problem:tt)*) => {
        $crate::expand_ocp! { $crate $($problem)* }
    };
}
