//! A mesh, the curves on it, and their arcs and spans. None of it knows of NLPs.

mod anchors;
mod answer;
mod arc;
mod curves;
mod equations;
mod grid;
mod junction;
mod mesh;
mod plan;
mod series;
mod span;

pub(crate) use anchors::SLIVER;
pub(crate) use answer::{Answer, PhaseAnswer};
pub(crate) use arc::{Active, Modes};
pub use arc::{Arc, ArcKind, ControlMode};
pub(crate) use curves::{Reading, Trajectory};
pub(crate) use equations::Equations;
pub(crate) use grid::{Grid, Place};
pub(crate) use junction::{Jump, continuous_controls};
pub use mesh::Mesh;
pub(crate) use mesh::{MeshError, check_intervals};
pub(crate) use plan::{ArcPlan, Plan, arc_at, mode_at};
pub(crate) use series::Series;
pub(crate) use span::{MAX_TERMS, ON_BOUND, Span, Spans, span_at};
