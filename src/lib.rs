//! Optimal control problems written as mathematics.

pub use phs_runtime::*;
