//! Optimal control problems written as mathematics, and solved by adaptive LGR collocation.
//!
//! Declare a problem with [`ocp!`], then call its `solve`, or `solve_with` and some [`Options`].
//! The answer dereferences to a [`Solution`]; anything short of the tolerance is an [`Error`].

#[doc(hidden)]
pub use phs_macros::ocp as expand_ocp;
pub use phs_runtime::*;

/// Declares an optimal control problem.
///
#[doc = include_str!("../docs/language.md")]
#[macro_export]
macro_rules! ocp {
    ($($problem:tt)*) => {
        $crate::expand_ocp! { $crate $($problem)* }
    };
}
