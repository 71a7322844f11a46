//! The answer to a problem.

pub(crate) mod assemble;
mod error;
mod fit;
mod matching;
mod phase;
mod simulate;
mod summary;
pub(crate) mod text;

use std::sync::Arc;

pub use error::Error;
pub(crate) use fit::{Measurements, Uncertainty};
pub(crate) use matching::Mismatch;
pub use phase::{PhaseSolution, TypedPhase};
pub use simulate::Flight;

use crate::model::{Model, Slot};
use crate::nlp::{Solver, Status};
use crate::trajectory::Mesh;

/// One NLP solve of the adaptive loop.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct MeshRecord {
    /// Collocation points, over all phases.
    pub points: usize,
    /// Intervals, over all phases.
    pub intervals: usize,
    /// The largest estimated error; infinite where the NLP did not converge.
    pub max_error: f64,
    /// The objective, with the user's sign.
    pub objective: f64,
    /// NLP iterations.
    pub iterations: usize,
    /// Time spent on the NLP.
    pub nlp_seconds: f64,
    /// The solver that gave the result; never [`Solver::Auto`].
    pub solver: Solver,
    /// The mesh of each phase.
    pub meshes: Vec<Mesh>,
}

/// A numeric `data` field, as it was solved for.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct DataRecord {
    pub name: String,
    pub shape: Vec<usize>,
    /// By rows.
    pub values: Vec<f64>,
    /// The objective's derivative in each of `values`, where the multipliers give it.
    pub sensitivities: Option<Vec<f64>>,
}

/// The result of a solve, with values looked up by name.
///
/// The solution type that `ocp!` generates dereferences to this, and adds typed access.
#[derive(Clone)]
pub struct Solution {
    pub(crate) problem: String,
    pub(crate) status: Status,
    pub(crate) message: String,
    /// What the solver decided by itself, such as to simulate in one direction only.
    pub(crate) notes: Vec<String>,
    pub(crate) objective: f64,
    pub(crate) max_error: f64,
    pub(crate) tolerance: f64,
    pub(crate) seconds: f64,
    pub(crate) data: Vec<DataRecord>,
    pub(crate) unknowns: Vec<(String, f64)>,
    /// Empty but for a least-squares fit.
    pub(crate) uncertainty: Uncertainty,
    /// Of the softened constraints, by label.
    pub(crate) violations: Vec<(String, f64)>,
    /// Of the constraints that hold once, by label.
    pub(crate) multipliers: Vec<(String, f64)>,
    pub(crate) history: Vec<MeshRecord>,
    pub(crate) phases: Vec<PhaseSolution>,
    /// A result that is loaded without its problem has none.
    pub(crate) model: Option<Arc<dyn Model>>,
}

impl Solution {
    /// How the solve ended.
    pub fn status(&self) -> Status {
        self.status
    }

    /// Why it ended so.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The objective, with the user's sign.
    pub fn objective(&self) -> f64 {
        self.objective
    }

    /// The largest estimated relative error.
    pub fn max_error(&self) -> f64 {
        self.max_error
    }

    /// The time at which the first phase starts.
    pub fn start_time(&self) -> f64 {
        self.phases[0].start_time()
    }

    /// The time at which the last phase ends.
    pub fn end_time(&self) -> f64 {
        self.phases[self.phases.len() - 1].end_time()
    }

    /// Collocation points, over all phases.
    pub fn points(&self) -> usize {
        self.phases.iter().map(|phase| phase.mesh().points()).sum()
    }

    /// Intervals, over all phases.
    pub fn intervals(&self) -> usize {
        self.phases.iter().map(|phase| phase.mesh().intervals()).sum()
    }

    /// The number of NLPs solved after the first.
    pub fn refinements(&self) -> usize {
        self.history.len().saturating_sub(1)
    }

    /// NLP iterations, over all meshes.
    pub fn iterations(&self) -> usize {
        self.history.iter().map(|record| record.iterations).sum()
    }

    /// The wall time of the whole solve, set-up included.
    pub fn seconds(&self) -> f64 {
        self.seconds
    }

    /// A record of each NLP solved.
    pub fn history(&self) -> &[MeshRecord] {
        &self.history
    }

    /// What the solver decided by itself, such as to simulate in one direction only.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The phases, in the order of their declaration.
    pub fn phases(&self) -> &[PhaseSolution] {
        &self.phases
    }

    /// The value of an unknown, such as `p` or `q[1]`.
    pub fn unknown(&self, name: &str) -> Option<f64> {
        find(&self.unknowns, name)
    }

    /// The multiplier of a constraint that holds once, by label. It is positive where an upper
    /// bound is active and negative where a lower one is.
    pub fn multiplier(&self, label: &str) -> Option<f64> {
        find(&self.multipliers, label)
    }

    /// An end value or an unknown. A solution does not keep the other slots.
    pub(crate) fn kept_value(&self, slot: Slot) -> Option<f64> {
        let time = |phase: usize, end| {
            [self.phases[phase].start_time(), self.phases[phase].end_time()][end as usize]
        };
        Some(match slot {
            Slot::Time { phase, end } => time(phase, end),
            Slot::State { phase, end, index } => self.phases[phase].states(time(phase, end))[index],
            Slot::Unknown(index) => self.unknowns[index].1,
            Slot::Integral { .. } | Slot::Readout { .. } => return None,
        })
    }

    #[doc(hidden)]
    pub fn typed_unknowns<U: crate::model::Fields>(&self) -> U {
        U::from_fn(&mut |index| self.unknowns[index].1)
    }
}

fn find(values: &[(String, f64)], name: &str) -> Option<f64> {
    values.iter().find(|(known, _)| known == name).map(|&(_, value)| value)
}
