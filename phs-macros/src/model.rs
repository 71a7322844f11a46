//! A checked problem, with every array flattened into nodes of one graph.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::{Span, TokenStream};

use crate::graph::{End, Graph, Node, Slot, Variable};
use crate::syntax::Name;

#[derive(Clone)]
pub struct Model {
    pub graph: Graph,
    pub rust_items: RustItems,
    /// The default of each element of the flat data vector.
    pub defaults: Vec<Node>,
    pub unknowns: Vec<String>,
    pub phases: Vec<Phase>,
    pub links: Vec<(Slot, Slot)>,
    pub boundaries: Vec<Boundary>,
    pub objective: Objective,
    pub settings: Vec<Setting>,
    /// By the integrand of their slot.
    pub fits: BTreeMap<Node, Fit>,
    /// Each label, with the variables by which its constraints may be broken.
    pub softened: Vec<(String, Vec<Variable>)>,
}

impl Model {
    /// The cost, then the boundary constraints.
    pub fn endpoint_outputs(&self) -> Vec<Node> {
        let boundaries = self.boundaries.iter().map(|boundary| boundary.value);
        [self.objective.cost].into_iter().chain(boundaries).collect()
    }

    /// The first lower or upper bound that is stated for `target`.
    pub fn bound(&self, target: Target, role: Role) -> Option<Node> {
        let mut settings = self.settings.iter();
        settings.find(|own| own.target == target && own.role == role).map(|own| own.value)
    }
}

/// The user's own constants and functions that expressions mention.
#[derive(Clone, Default)]
pub struct RustItems {
    pub constants: Vec<TokenStream>,
    pub functions: Vec<RustFunction>,
    /// The matrix functions whose calls could also mean the user's own, applied to each element.
    pub contested: Vec<Name>,
    /// Only Rust code can raise one.
    pub warnings: Vec<(Span, String)>,
}

#[derive(Clone)]
pub struct RustFunction {
    pub path: TokenStream,
    /// The last segment of `path`.
    pub name: Name,
    pub arguments: usize,
    pub if_absent: IfAbsent,
}

/// What a call comes to where no Rust function has its name. Only the compiler can tell that.
#[derive(Clone, PartialEq, Eq)]
pub enum IfAbsent {
    /// The compiler's own error.
    Unresolved,
    Builtin,
    Mistake(String),
    /// Nothing, as the block is then read in another way.
    Unused,
}

#[derive(Clone, Default)]
pub struct Phase {
    pub time: String,
    pub states: Vec<String>,
    pub controls: Vec<String>,
    pub rates: Vec<Node>,
    /// The integrands that the objective and the constraints use, under their source text.
    pub integrals: Vec<Named>,
    pub paths: Vec<Named>,
    pub outputs: Vec<Named>,
    /// Of states and controls.
    pub guesses: BTreeMap<Variable, Node>,
    pub readouts: Vec<Readout>,
    /// The times of `at`, in the order of their settings.
    pub instants: Vec<Node>,
    /// The controls with `steps`.
    pub stepped: BTreeSet<usize>,
    pub slacks: Vec<Slack>,
}

/// A control by which one side of a path constraint may be broken.
#[derive(Clone)]
pub struct Slack {
    pub control: usize,
    pub path: usize,
    pub is_upper: bool,
}

/// A state at an instant, or a control at an instant or an end.
#[derive(Clone)]
pub struct Readout {
    pub name: String,
    pub of: Variable,
    pub at: At,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum At {
    End(End),
    /// By its place among the phase's instants.
    Instant(usize),
}

/// A `squares`.
#[derive(Clone)]
pub struct Fit {
    /// The place of its samples among the declarations, and the values in one of their rows.
    pub samples: usize,
    pub columns: usize,
    /// Each is zero in a row that lacks a cell for it.
    pub residuals: Vec<Node>,
    /// How many do not.
    pub count: Node,
    /// Each column that is subtracted from something, with that.
    pub measured: Vec<(usize, Node)>,
}

#[derive(Clone)]
pub struct Named {
    pub name: String,
    pub value: Node,
}

#[derive(Clone)]
pub struct Boundary {
    pub label: String,
    pub value: Node,
    /// The phase and index of the path constraint that this repeats at the last node.
    pub last_node_of: Option<(usize, usize)>,
}

#[derive(Clone)]
pub struct Objective {
    pub text: String,
    pub maximize: bool,
    /// What is minimised.
    pub cost: Node,
}

#[derive(Clone)]
pub struct Setting {
    pub role: Role,
    pub target: Target,
    pub label: String,
    pub value: Node,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Lower,
    Upper,
    Guess,
    Scale,
    Instant,
    Steps,
    Price,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// Never the time itself, nor an integral.
    Variable(Variable),
    Path {
        phase: usize,
        index: usize,
    },
    Boundary(usize),
}
