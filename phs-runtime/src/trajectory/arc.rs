//! The structure of an answer: stretches of time over which the same bounds are active.

use crate::model::Phase;

/// What a control does over an arc.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ControlMode {
    /// Between its bounds.
    Free,
    /// On its lower bound.
    Lower,
    /// On its upper bound.
    Upper,
    /// Between its bounds, although the Hamiltonian is linear in it.
    Singular,
}

/// What marks an arc out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ArcKind {
    /// No bound is active.
    Free,
    /// A control is on a bound.
    Bang,
    /// A control is singular.
    Singular,
    /// A state bound or a path constraint is active.
    Constrained,
}

/// A state or a path constraint that stays on one of its bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Active {
    /// Counts the states, then the path constraints.
    pub index: usize,
    pub upper: bool,
}

/// The bounds that are held over an arc.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Modes {
    pub controls: Vec<ControlMode>,
    pub active: Vec<Active>,
}

/// A stretch of a phase between two junctions, whose times the solver has optimised.
#[derive(Clone, Debug, PartialEq)]
pub struct Arc {
    /// Exactly the time of a knot, as `end` is.
    pub(crate) start: f64,
    pub(crate) end: f64,
    pub(crate) modes: Modes,
    /// The label of each of `modes.active`.
    pub(crate) labels: Vec<String>,
}

impl Arc {
    /// The time at which it starts.
    pub fn start(&self) -> f64 {
        self.start
    }

    /// The time at which it ends.
    pub fn end(&self) -> f64 {
        self.end
    }

    /// The first of constrained, singular and bang that applies, or else free.
    pub fn kind(&self) -> ArcKind {
        let controls = &self.modes.controls;
        if !self.modes.active.is_empty() {
            ArcKind::Constrained
        } else if controls.contains(&ControlMode::Singular) {
            ArcKind::Singular
        } else if controls.iter().any(|&mode| mode != ControlMode::Free) {
            ArcKind::Bang
        } else {
            ArcKind::Free
        }
    }

    /// What each control does, in the order of their declaration.
    pub fn controls(&self) -> &[ControlMode] {
        &self.modes.controls
    }

    /// The labels of the state bounds and path constraints that are active.
    pub fn active_constraints(&self) -> &[String] {
        &self.labels
    }
}

impl Active {
    /// Its place among the phase's states, controls and path constraints.
    pub fn along(&self, phase: &Phase) -> usize {
        self.index + if self.index < phase.states.len() { 0 } else { phase.controls.len() }
    }
}

impl Modes {
    pub fn free(phase: &Phase) -> Self {
        Self { controls: vec![ControlMode::Free; phase.controls.len()], active: Vec::new() }
    }
}

impl ArcKind {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Free => "free",
            Self::Bang => "bang",
            Self::Singular => "singular",
            Self::Constrained => "constrained",
        }
    }
}

impl ControlMode {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Free => "free",
            Self::Lower => "lower",
            Self::Upper => "upper",
            Self::Singular => "singular",
        }
    }
}
