//! Optimal control problems written as mathematics, and solved by adaptive LGR collocation.
//!
//! Declare a problem with [`ocp!`], then call its `solve`, or `solve_with` and some [`Options`].
//! The answer dereferences to a [`Solution`]; anything short of the tolerance is an [`Error`].

#[doc(hidden)]
pub use phs_macros::ocp as expand_ocp;
pub use phs_runtime::*;

/// The manual's examples are tests.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../README.md")]
    mod readme {}
    #[doc = include_str!("../docs/command-line.md")]
    mod command_line {}
    #[doc = include_str!("../docs/control-loops.md")]
    mod control_loops {}
    #[doc = include_str!("../docs/convergence.md")]
    mod convergence {}
    #[doc = include_str!("../docs/first-problem.md")]
    mod first_problem {}
    #[doc = include_str!("../docs/optimality.md")]
    mod optimality {}
    #[doc = include_str!("../docs/refinement.md")]
    mod refinement {}
    #[doc = include_str!("../docs/results.md")]
    mod results {}
    #[doc = include_str!("../docs/sweeps.md")]
    mod sweeps {}
}

/// Declares an optimal control problem.
///
#[doc = include_str!("../docs/language.md")]
#[macro_export]
macro_rules! ocp {
    ($($problem:tt)*) => {
        $crate::expand_ocp! { $crate $($problem)* }
    };
}
