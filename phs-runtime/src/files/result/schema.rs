//! The format, key by key. A key that format 1 lacks has a default, so that older files open.

use serde::{Deserialize, Serialize};

use super::json::{Named, Number};

#[derive(Serialize, Deserialize)]
pub(super) struct Document {
    pub format: u64,
    pub problem: String,
    pub status: String,
    pub message: String,
    pub objective: Number,
    pub max_error: Number,
    pub tolerance: Number,
    pub points: usize,
    pub intervals: usize,
    pub refinements: usize,
    pub iterations: usize,
    pub seconds: Number,
    pub notes: Vec<String>,
    pub data: Named<Array>,
    pub sensitivities: Named<Option<Array>>,
    pub unknowns: Named<Number>,
    /// `null` for an unknown that the samples do not determine.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub standard_errors: Option<Named<Option<Number>>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub correlations: Option<Named<Named<Option<Number>>>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub violations: Option<Named<Number>>,
    pub multipliers: Named<Number>,
    pub history: Vec<Record>,
    pub phases: Vec<Phase>,
}

#[derive(Serialize, Deserialize)]
#[serde(untagged, expecting = "expected a number, or an array or a matrix of numbers")]
pub(super) enum Array {
    Scalar(Number),
    Vector(Vec<Number>),
    Matrix(Vec<Vec<Number>>),
}

#[derive(Serialize, Deserialize)]
pub(super) struct Record {
    pub points: usize,
    pub intervals: usize,
    pub max_error: Number,
    pub objective: Number,
    pub iterations: usize,
    pub nlp_seconds: Number,
    pub solver: String,
    pub meshes: Vec<Mesh>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Mesh {
    pub fractions: Vec<f64>,
    pub orders: Vec<usize>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Phase {
    pub name: String,
    pub time_name: String,
    pub knots: Vec<Number>,
    /// The knots as the mesh holds them, which their times do not give to the last bit.
    pub fractions: Vec<f64>,
    pub orders: Vec<usize>,
    pub errors: Vec<Number>,
    pub time: Vec<Number>,
    pub states: Named<Vec<Number>>,
    pub controls: Named<Vec<Number>>,
    pub costates: Named<Vec<Number>>,
    pub hamiltonian: Vec<Number>,
    pub outputs: Named<Vec<Number>>,
    pub multipliers: Named<Vec<Number>>,
    pub arcs: Vec<Arc>,
    pub control_bounds: Named<[Number; 2]>,
    pub clamped: bool,
    pub parameters: Vec<Number>,
    /// JSON leaves the order of an object's keys open, and tools do sort them.
    pub state_names: Vec<String>,
    pub control_names: Vec<String>,
    #[serde(default)]
    pub collocated_at: Side,
    #[serde(default)]
    pub spans: Option<Named<Vec<Span>>>,
    #[serde(default)]
    pub simulated: Option<Way>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub measurements: Vec<Measurements>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Measurements {
    pub name: String,
    pub quantity: Option<String>,
    pub times: Vec<f64>,
    pub values: Vec<f64>,
}

#[derive(Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Side {
    #[default]
    Start,
    End,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Way {
    Auto,
    Forward,
    Backward,
}

/// It runs from one knot to another, counted from 0.
#[derive(Serialize, Deserialize)]
pub(super) struct Span {
    pub from: usize,
    pub to: usize,
    pub terms: usize,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Arc {
    pub kind: String,
    pub start: Number,
    pub end: Number,
    pub controls: Named<String>,
    pub active: Vec<Active>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Active {
    pub label: String,
    pub bound: Bound,
    pub index: usize,
}

#[derive(PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Bound {
    Lower,
    Upper,
}
