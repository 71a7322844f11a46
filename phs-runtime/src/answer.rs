//! What an NLP is set up from and gives back, in the user's units.

use crate::arc::Modes;
use crate::mesh::Mesh;
use crate::setup::Setup;
use crate::structure::Jump;
use crate::trajectory::{Grid, Place, Series, Trajectory};

/// A run of intervals over which the same bounds are held. Its ends are NLP variables.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ArcPlan {
    pub intervals: std::ops::Range<usize>,
    pub modes: Modes,
}

/// How one phase is to be transcribed.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Plan {
    pub mesh: Mesh,
    /// Empty where no structure is imposed.
    pub arcs: Vec<ArcPlan>,
}

impl Plan {
    pub fn plain(mesh: Mesh) -> Self {
        Self { mesh, arcs: Vec::new() }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct PhaseAnswer {
    pub trajectory: Trajectory,
    pub arcs: Vec<ArcPlan>,
    /// For each junction, where its control should be continuous.
    pub jumps: Vec<Option<Jump>>,
    /// Whether every free control is kept from ringing, as a singular one is.
    pub smoothed: bool,
    pub costates: Series,
    /// Per unit of time, of the states' bounds, the controls' bounds and the path constraints. A
    /// control's is minus the Hamiltonian's slope in it, whether or not it is on a bound.
    pub multipliers: Series,
    pub hamiltonian: Series,
}

/// A guess, an iterate or an optimum. The vectors are by the setup's numbering.
#[derive(Clone, Debug)]
pub(crate) struct Answer {
    pub phases: Vec<PhaseAnswer>,
    /// Of the slots.
    pub values: Vec<f64>,
    /// Of the boundary constraints, and the weight of each integral in the Lagrangian.
    pub multipliers: Vec<f64>,
    /// The multiplier of each setting, summed over time.
    pub settings: Vec<f64>,
    /// What is minimised.
    pub cost: f64,
    /// Its derivative in the flat data vector.
    pub sensitivities: Vec<f64>,
}

impl PhaseAnswer {
    pub fn zeros(setup: &Setup, phase: usize, plan: &Plan, values: &[f64], clamped: bool) -> Self {
        let p = &setup.description.phases[phase];
        let [start, end] = setup.numbering.times(phase).map(|time| values[time]);
        let grid = Grid::new(plan.mesh.clone(), start, end);
        let nodes = grid.nodes();
        let trajectory = Trajectory {
            grid,
            states: Series::zeros(p.states.len(), nodes),
            controls: Series::zeros(p.controls.len(), nodes),
            control_bounds: setup.control_limits(phase).iter().map(|limit| limit.bounds).collect(),
            clamped,
            slots: p.slots.iter().map(|&slot| values[setup.numbering.slot(slot)]).collect(),
        };
        Self {
            trajectory,
            arcs: plan.arcs.clone(),
            jumps: Vec::new(),
            smoothed: false,
            costates: Series::zeros(p.states.len(), nodes),
            multipliers: Series::zeros(setup.along(phase).len(), nodes),
            hamiltonian: Series::zeros(1, nodes),
        }
    }

    pub fn plan(&self) -> Plan {
        Plan { mesh: self.trajectory.grid.mesh.clone(), arcs: self.arcs.clone() }
    }

    /// Takes the values that `from` has at the same fractions of the phase.
    fn interpolate(&mut self, from: &Self) {
        let (old, Trajectory { grid, states, controls, .. }) =
            (&from.trajectory, &mut self.trajectory);
        for (node, place) in grid.places().enumerate() {
            let place: Place = old.grid.locate_fraction(grid.fraction(place));
            old.state(place, states.node_mut(node));
            old.control(place, controls.node_mut(node));
            old.grid.piecewise(&from.costates, place, self.costates.node_mut(node));
            old.grid.piecewise(&from.multipliers, place, self.multipliers.node_mut(node));
        }
    }
}

impl Answer {
    /// All zero along the phases, with these values of the slots.
    pub fn zeros(setup: &Setup, plans: &[Plan], values: Vec<f64>, clamped: bool) -> Self {
        let phase = |(phase, plan)| PhaseAnswer::zeros(setup, phase, plan, &values, clamped);
        Self {
            phases: plans.iter().enumerate().map(phase).collect(),
            multipliers: vec![0.0; values.len()],
            values,
            settings: vec![0.0; setup.description.settings.len()],
            cost: f64::NAN,
            sensitivities: Vec::new(),
        }
    }

    /// The same curves on other meshes.
    pub fn resampled(&self, setup: &Setup, plans: &[Plan]) -> Self {
        let clamped = self.phases[0].trajectory.clamped;
        let mut answer = Self::zeros(setup, plans, self.values.clone(), clamped);
        answer.multipliers.clone_from(&self.multipliers);
        answer.phases.iter_mut().zip(&self.phases).for_each(|(new, old)| new.interpolate(old));
        answer
    }

    pub fn smoothed(mut self, smoothed: bool) -> Self {
        self.phases.iter_mut().for_each(|phase| phase.smoothed = smoothed);
        self
    }

    pub fn plans(&self) -> Vec<Plan> {
        self.phases.iter().map(PhaseAnswer::plan).collect()
    }

    pub fn points(&self) -> usize {
        self.phases.iter().map(|phase| phase.trajectory.grid.nodes() - 1).sum()
    }
}
