//! What generated code and the runtime share: a problem's description, its functions and its bounds.

mod description;
pub mod generated;
mod lookups;
mod piecewise;
mod problem;
mod real;
mod samples;
mod setup;
mod slack;
mod sparsity;
mod table;

pub use description::*;
pub(crate) use lookups::{Excursion, Legend, Probe, Tabulated, folded};
pub use problem::Problem;
pub use real::Real;
pub(crate) use samples::SamplesError;
pub use samples::{Rows, Samples};
pub(crate) use setup::{Anchor, Limit, Schedule, Setup, SetupError};
pub(crate) use sparsity::{
    controls_of_path, is_linear, may_jump_in_time, reads_controls, reads_states, steering,
};
pub use table::Table;
pub(crate) use table::{TableError, grid_point, grid_points};
