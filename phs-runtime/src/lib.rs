//! The runtime of phs-ocp: transcription, NLP solvers, error estimates and mesh refinement.
//!
//! The modules are layers, listed from the bottom up. Each imports only from those before it.

mod numerics;

mod nlp;

#[doc(hidden)]
pub mod model;

mod trajectory;

mod transcription;

mod estimate;

mod refine;

mod solution;

mod start;

mod solve;

mod files;

#[cfg(feature = "report")]
mod report;

mod sweep;

#[cfg(feature = "cli")]
pub mod cli;

pub use estimate::{Directions, ErrorEstimate, Estimate, SolvedPhase};
#[doc(inline)]
pub use model::{Problem, Real, Samples, Table};
pub use nlp::{Solver, Status};
pub use numerics::ode::Integrator;
pub use refine::{Method, Refinement, RefinementRule};
#[cfg(feature = "report")]
pub use report::Plot;
pub use solution::{Error, Flight, MeshRecord, PhaseSolution, Solution, TypedPhase};
pub use solve::{Options, Prepared, Progress};
pub use start::Guess;
pub use sweep::{Case, Continuation, Sweep};
pub use trajectory::{Arc, ArcKind, ControlMode, Mesh};
#[doc(hidden)]
pub use {
    model::generated,
    solve::{NlpView, solve},
};
