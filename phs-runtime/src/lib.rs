//! The runtime of phs-ocp: transcription, NLP solvers, error estimates and mesh refinement.

mod adapt;
mod answer;
mod arc;
#[cfg(feature = "cli")]
pub mod cli;
mod error;
mod estimate;
mod files;
#[doc(hidden)]
pub mod generated;
mod guess;
mod lgr;
mod mesh;
#[doc(hidden)]
pub mod model;
mod nlp;
mod ode;
mod options;
mod prepared;
mod problem;
mod real;
mod refine;
#[cfg(feature = "report")]
mod report;
mod scaling;
mod setup;
mod solution;
mod span;
mod start;
mod structure;
mod sweep;
mod table;
mod trajectory;
mod transcription;
mod twin;

pub use arc::{Arc, ArcKind, ControlMode};
pub use error::{Error, Status};
pub use estimate::{ErrorEstimate, SolvedPhase};
pub use guess::Guess;
pub use mesh::Mesh;
pub use options::{Directions, Estimate, Integrator, Method, Options, Progress, Solver};
pub use prepared::Prepared;
pub use problem::Problem;
pub use real::Real;
pub use refine::{Refinement, RefinementRule};
#[cfg(feature = "report")]
pub use report::Plot;
pub use solution::{Flight, MeshRecord, PhaseSolution, Solution, TypedPhase};
pub use sweep::{Case, Continuation, Sweep};
pub use table::Table;
#[doc(hidden)]
pub use {transcription::view::NlpView, twin::solve};
