//! The boundary between generated code and the runtime.
//!
//! A problem is a constant [`Description`] and a few numbered vector functions. Arrays are
//! flattened, so every name here is a scalar's, such as `r[0]`.
#![allow(missing_docs)]

use std::sync::Arc;

use super::Rows;

/// One end of a phase.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum End {
    Start = 0,
    End = 1,
}

/// A decision quantity that is one number, not a function of time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Slot {
    Time {
        phase: usize,
        end: End,
    },
    State {
        phase: usize,
        end: End,
        index: usize,
    },
    Unknown(usize),
    /// Also a `squares`.
    Integral {
        phase: usize,
        index: usize,
    },
    /// One of [`Phase::readouts`]. It is no variable, but follows from the curves.
    Readout {
        phase: usize,
        index: usize,
    },
}

/// A state at an instant, or a control at an instant or an end.
#[derive(Clone, Copy, Debug)]
pub struct Readout {
    pub name: &'static str,
    /// Among the states and the controls.
    pub input: usize,
    pub at: At,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum At {
    End(End),
    /// Counts the phase's settings of [`Role::Instant`].
    Instant(usize),
}

/// A `squares`.
#[derive(Clone, Copy, Debug)]
pub struct Fit {
    /// Its place among the phase's integrals. Its integrand there is zero.
    pub integral: usize,
    /// The field that has its rows.
    pub samples: &'static str,
    /// From the inputs of the phase's `point`, then a row's values, to the outputs below.
    pub function: Function,
    pub measured: &'static [Measured],
}

impl Fit {
    /// The row's share in the sum, how many residuals it has, and the first of those.
    pub const SUM: usize = 0;
    pub const COUNT: usize = 1;
    pub const RESIDUALS: usize = 2;
}

/// A column of samples that is subtracted from a state, a control or a `let`.
#[derive(Clone, Copy, Debug)]
pub struct Measured {
    pub column: usize,
    pub quantity: &'static str,
    /// Among the states and the controls, if it is one of them.
    pub input: Option<usize>,
}

/// A control by which one side of a path constraint may be broken.
#[derive(Clone, Copy, Debug)]
pub struct Slack {
    pub control: usize,
    pub path: usize,
    pub is_upper: bool,
}

/// The constraints under one label that may be broken.
#[derive(Clone, Copy, Debug)]
pub struct Softened {
    pub label: &'static str,
    /// The controls and the unknowns that say by how much.
    pub slacks: &'static [Target],
}

/// What a [`Setting`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Target {
    /// A state, at all times.
    State {
        phase: usize,
        index: usize,
    },
    Control {
        phase: usize,
        index: usize,
    },
    /// Never an integral or a readout: a constraint on one is a boundary constraint.
    Slot(Slot),
    Path {
        phase: usize,
        index: usize,
    },
    Boundary(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Lower,
    Upper,
    /// Of a slot. Guesses of states and controls are in [`Phase::guess`].
    Guess,
    /// Of a state, a control, an unknown, or the time (as its end slot).
    Scale,
    /// A time of `at`. Its target is the end of its phase.
    Instant,
    /// Of a control.
    Steps,
    /// Of a slack.
    Price,
}

/// One number that depends on `data` alone. An equality is a lower and an upper bound, and a
/// target may have several of each.
#[derive(Clone, Copy, Debug)]
pub struct Setting {
    pub role: Role,
    pub target: Target,
    /// The statement's label or source text, with `[i]` added for an element of an array.
    pub label: &'static str,
}

impl Setting {
    pub(crate) fn bounded_slot(&self) -> Option<Slot> {
        match (self.role, self.target) {
            (Role::Lower | Role::Upper, Target::Slot(slot)) => Some(slot),
            _ => None,
        }
    }
}

/// The shape of a generated vector function.
#[derive(Clone, Copy, Debug)]
pub struct Function {
    /// What [`Model`]'s methods know it by.
    pub id: usize,
    pub inputs: usize,
    pub outputs: usize,
    /// `(output, input)` of each structural nonzero, sorted.
    pub jacobian: &'static [(u32, u32)],
    /// `(input, input)` of each structural nonzero of the lower triangle, sorted.
    pub hessian: &'static [(u32, u32)],
}

#[derive(Clone, Copy, Debug)]
pub struct Phase {
    /// `main` where the problem declares no phases.
    pub name: &'static str,
    pub time: &'static str,
    pub states: &'static [&'static str],
    pub controls: &'static [&'static str],
    /// The source text of each `integral(..)`.
    pub integrals: &'static [&'static str],
    /// The label of each path constraint. `a <= b` is `a - b <= 0` unless one side is constant.
    pub paths: &'static [&'static str],
    /// The end values and unknowns that `point` and `output` read. Never an integral.
    pub slots: &'static [Slot],
    /// From states, controls, time and `slots` to rates, integrands and path constraints.
    pub point: Function,
    /// Whether `point` is sure to have no kink and no jump.
    pub smooth: bool,
    /// The `let`s that vary with time, each after those that it uses.
    pub outputs: &'static [&'static str],
    /// From the inputs of `point` to `outputs`. Values only.
    pub output: Function,
    /// The variables with a `guess`, as inputs of `point`.
    pub guessed: &'static [usize],
    /// From the time, the start time and the end time to `guessed`. Values only.
    pub guess: Function,
    pub readouts: &'static [Readout],
    /// The controls that have `steps`.
    pub stepped: &'static [usize],
    pub slacks: &'static [Slack],
    pub fits: &'static [Fit],
    /// From the time, and the phase's ends if it has three inputs, to whole numbers of which one changes
    /// at each break of a table. Values only.
    pub breaks: Option<Function>,
}

/// A constraint that holds once.
#[derive(Clone, Copy, Debug)]
pub struct Boundary {
    pub label: &'static str,
    /// `(phase, index)` of the control-free path constraint that this repeats at the last node.
    /// It has bounds of its own among the settings all the same.
    pub last_node_of: Option<(usize, usize)>,
}

/// A numeric `data` field. The fields' numbers, by rows, make up the flat data vector.
#[derive(Clone, Copy, Debug)]
pub struct DataField {
    pub name: &'static str,
    /// Empty for a scalar, one length for an array, two for a matrix.
    pub shape: &'static [usize],
    /// Whether an `if` condition depends on it, so that multipliers do not give its sensitivity.
    pub in_condition: bool,
}

impl DataField {
    /// How many numbers it holds.
    pub fn size(&self) -> usize {
        self.shape.iter().product()
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Description {
    pub name: &'static str,
    /// The problem's doc comment.
    pub doc: &'static str,
    /// Declared names, such as `r` or `phase coast`, with their doc comments.
    pub docs: &'static [(&'static str, &'static str)],
    pub data: &'static [DataField],
    pub unknowns: &'static [&'static str],
    pub phases: &'static [Phase],
    /// Pairs of slots that `link` makes one: an end, then a start.
    pub links: &'static [(Slot, Slot)],
    pub slots: &'static [Slot],
    /// From `slots` to the minimised cost (minus the objective under `maximize`) and `boundaries`.
    pub endpoint: Function,
    pub boundaries: &'static [Boundary],
    /// The source text of the objective's statement.
    pub objective: &'static str,
    pub maximize: bool,
    pub settings: &'static [Setting],
    pub softened: &'static [Softened],
    /// From no inputs to the value of each of `settings`. Values and data gradient only.
    pub setup: Function,
    /// How many numbers [`Model::constants`] writes.
    pub constants: usize,
}

/// A variable of the twin that stands in for a kink.
#[derive(Clone, Copy, Debug)]
pub struct StandIn {
    /// Among the twin's controls of its phase, or among its unknowns.
    pub index: usize,
    /// That of a norm's bound at zero.
    pub label: &'static str,
    /// The indices of `w`, where a norm's components are its magnitude times `2 w / (1 + w . w)`.
    /// Components that are plain controls give their places to `w`.
    pub direction: &'static [usize],
    /// Whether slack in it could hide a gain, although it costs nothing.
    pub must_be_tight: bool,
}

/// The twin's controls in one phase, or its unknowns.
#[derive(Clone, Copy, Debug)]
pub struct Restated {
    pub stand_ins: &'static [StandIn],
    /// From the written problem's variables to the value that each should have. A phase's has the
    /// inputs of the written `point`. Values only.
    pub exact: Function,
    /// The written problem's slots that `exact` reads.
    pub slots: &'static [Slot],
}

impl Restated {
    pub(crate) fn norms(&self) -> impl Iterator<Item = &'static StandIn> + use<> {
        self.stand_ins.iter().filter(|stand_in| !stand_in.direction.is_empty())
    }
}

/// A problem with its kinks restated. Its controls, unknowns, path constraints and boundary
/// constraints start with the written ones, and the written [`Model`] evaluates its functions.
/// Its outputs are the written controls.
#[derive(Clone, Copy, Debug)]
pub struct Twin {
    pub description: Description,
    /// For each phase.
    pub controls: &'static [Restated],
    pub unknowns: Restated,
}

/// A batch of points at which to evaluate one function. Every slice that goes in or comes out
/// holds one point after another.
#[derive(Clone, Copy, Debug)]
pub struct Batch<'a> {
    pub function: usize,
    pub count: usize,
    pub constants: &'a [f64],
    pub inputs: &'a [f64],
}

/// The `data` fields that are not numbers, by name.
pub type Tables<'a> = Vec<(&'static str, &'a mut dyn super::Tabulated)>;

/// What `ocp!` implements for a problem's struct. Evaluation never allocates.
pub trait Model: Send + Sync + 'static {
    fn description(&self) -> &'static Description;
    /// The smooth form of a problem whose answer may lie on a kink.
    fn twin(&self) -> Option<&'static Twin> {
        None
    }
    fn clone_model(&self) -> Box<dyn Model>;
    /// Copies the flat data vector out.
    fn data(&self, data: &mut [f64]);
    fn set_data(&mut self, data: &[f64]);
    /// The name of a table that failed to load, and why.
    fn broken_table(&self) -> Option<(&'static str, String)>;
    /// Why the columns of a table's file are not in the order of its arguments.
    fn misordered_table(&self) -> Option<String> {
        None
    }
    fn tables(&mut self) -> Tables<'_> {
        Vec::new()
    }
    /// The rows in a field of samples, if they have loaded.
    fn samples(&self, _name: &str) -> Option<&Arc<Rows>> {
        None
    }
    /// Computes what depends on `data` alone.
    fn constants(&self, constants: &mut [f64]);
    fn values(&self, batch: Batch<'_>, values: &mut [f64]);
    /// The Jacobian's nonzeros, and those of the Hessian of `weights . outputs`.
    fn derivatives(
        &self,
        batch: Batch<'_>,
        weights: &[f64],
        jacobian: &mut [f64],
        hessian: &mut [f64],
    );
    /// Adds the gradient of `weights . outputs` in the flat data vector, summed over the batch.
    fn data_gradient(&self, batch: Batch<'_>, weights: &[f64], gradient: &mut [f64]);
}

/// A generated struct with a field per declared name.
pub trait Fields {
    /// Builds it from the value at each flat index.
    fn from_fn(value: &mut dyn FnMut(usize) -> f64) -> Self;
}

/// A model with its constants computed.
#[derive(Clone, Copy)]
pub struct Evaluator<'a> {
    pub model: &'a dyn Model,
    pub constants: &'a [f64],
}

impl<'a> Evaluator<'a> {
    pub fn batch(&self, function: &Function, count: usize, inputs: &'a [f64]) -> Batch<'a> {
        Batch { function: function.id, count, constants: self.constants, inputs }
    }

    /// The outputs of `function` at one point.
    pub fn at(&self, function: &Function, inputs: &[f64], values: &mut [f64]) {
        self.model.values(self.batch(function, 1, inputs), values);
    }
}

/// The constants of `model`, for an [`Evaluator`].
pub fn constants_of(model: &dyn Model) -> Vec<f64> {
    let mut constants = vec![0.0; model.description().constants];
    model.constants(&mut constants);
    constants
}

/// The flat data vector of `model`.
pub fn data_of(model: &dyn Model) -> Vec<f64> {
    let mut data = vec![0.0; model.description().data.iter().map(DataField::size).sum()];
    model.data(&mut data);
    data
}
