//! One phase of an answer.

use std::marker::PhantomData;
use std::ops::Deref;

use super::Measurements;
use crate::estimate::Directions;
use crate::model::Fields;
use crate::trajectory::{Arc, Mesh, Series, Spans, Trajectory};

/// One phase of a [`Solution`](crate::Solution).
///
/// At a knot, functions of time give the value just after it, and outside the phase the value at
/// the nearer end.
#[derive(Clone, Debug, PartialEq)]
pub struct PhaseSolution {
    pub(crate) name: String,
    pub(crate) time_name: String,
    pub(crate) state_names: Vec<String>,
    pub(crate) control_names: Vec<String>,
    pub(crate) output_names: Vec<String>,
    /// Of the path constraints and of the bounds on states and controls.
    pub(crate) multiplier_names: Vec<String>,
    pub(crate) trajectory: Trajectory,
    pub(crate) costates: Series,
    pub(crate) hamiltonian: Series,
    pub(crate) outputs: Series,
    pub(crate) multipliers: Series,
    /// Empty where no structure was kept.
    pub(crate) arcs: Vec<Arc>,
    pub(crate) spans: Spans,
    /// The way in which it is to be simulated, where its stability has settled that.
    pub(crate) directions: Directions,
    /// Of each interval; infinite where the NLP did not converge.
    pub(crate) errors: Vec<f64>,
    pub(crate) measurements: Vec<Measurements>,
}

impl PhaseSolution {
    /// Its name; `main` where the problem declares no phases.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The time at which it starts.
    pub fn start_time(&self) -> f64 {
        self.trajectory.grid.start
    }

    /// The time at which it ends.
    pub fn end_time(&self) -> f64 {
        self.trajectory.grid.end
    }

    /// The mesh that it was solved on.
    pub fn mesh(&self) -> &Mesh {
        &self.trajectory.grid.mesh
    }

    /// The estimated relative error of each interval.
    pub fn errors(&self) -> &[f64] {
        &self.errors
    }

    /// Its arcs, in order of time. Empty where no structure was found, or none proved right.
    pub fn arcs(&self) -> &[Arc] {
        &self.arcs
    }

    /// The states at time `t`, in the order of their declaration.
    pub fn states(&self, t: f64) -> Vec<f64> {
        let mut values = vec![0.0; self.state_names.len()];
        self.trajectory.state(self.trajectory.grid.locate(t), &mut values);
        values
    }

    /// The controls at time `t`, in the order of their declaration.
    pub fn controls(&self, t: f64) -> Vec<f64> {
        let mut values = vec![0.0; self.control_names.len()];
        self.trajectory.control(self.trajectory.grid.locate(t), &mut values);
        values
    }

    /// The costates at time `t`, in the order of the states.
    pub fn costates(&self, t: f64) -> Vec<f64> {
        self.piecewise(&self.costates, t)
    }

    /// The Hamiltonian at time `t`.
    pub fn hamiltonian(&self, t: f64) -> f64 {
        self.piecewise(&self.hamiltonian, t)[0]
    }

    /// The multiplier at time `t` of a path constraint, or of a bound on a state or a control, by
    /// label. It is positive where an upper bound is active and negative where a lower one is.
    pub fn path_multiplier(&self, label: &str, t: f64) -> Option<f64> {
        let index = self.multiplier_names.iter().position(|name| name == label)?;
        Some(self.piecewise(&self.multipliers, t)[index])
    }

    /// The value at time `t` of a `let` that varies with time, interpolated between the nodes.
    pub fn output(&self, name: &str, t: f64) -> Option<f64> {
        let index = self.output_names.iter().position(|known| known == name)?;
        Some(self.piecewise(&self.outputs, t)[index])
    }

    fn piecewise(&self, series: &Series, t: f64) -> Vec<f64> {
        let grid = &self.trajectory.grid;
        if t >= grid.end {
            return series.node(grid.nodes() - 1).to_vec();
        }
        let mut values = vec![0.0; series.width];
        grid.piecewise(series, grid.locate(t), &mut values);
        values
    }

    #[doc(hidden)]
    pub fn typed<S, C>(&self) -> TypedPhase<'_, S, C> {
        TypedPhase { phase: self, fields: PhantomData }
    }
}

/// A phase whose states and controls come as the structs that `ocp!` generates.
#[derive(Debug)]
pub struct TypedPhase<'a, S, C> {
    phase: &'a PhaseSolution,
    fields: PhantomData<(S, C)>,
}

impl<S: Fields, C: Fields> TypedPhase<'_, S, C> {
    /// The states at time `t`.
    pub fn state(&self, t: f64) -> S {
        fields(&self.phase.states(t))
    }

    /// The controls at time `t`.
    pub fn control(&self, t: f64) -> C {
        fields(&self.phase.controls(t))
    }

    /// The costates at time `t`, under the names of their states.
    pub fn costate(&self, t: f64) -> S {
        fields(&self.phase.costates(t))
    }
}

impl<S, C> Clone for TypedPhase<'_, S, C> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S, C> Copy for TypedPhase<'_, S, C> {}

impl<S, C> Deref for TypedPhase<'_, S, C> {
    type Target = PhaseSolution;

    fn deref(&self) -> &PhaseSolution {
        self.phase
    }
}

pub(crate) fn fields<F: Fields>(values: &[f64]) -> F {
    F::from_fn(&mut |index| values[index])
}
