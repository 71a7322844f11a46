//! What an NLP is set up from and gives back, in the user's units.

use crate::arc::Modes;
use crate::lgr::Side;
use crate::mesh::Mesh;
use crate::setup::Setup;
use crate::span::Spans;
use crate::structure::Jump;
use crate::trajectory::{Grid, Place, Series, Trajectory};

/// What is left of an arc that has collapsed is narrower than this share of its phase.
const SLIVER: f64 = 1e-8;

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
    pub side: Side,
    /// Empty where no structure is imposed.
    pub arcs: Vec<ArcPlan>,
    /// A control that is left out has none.
    pub spans: Spans,
}

impl Plan {
    pub fn plain(mesh: Mesh, side: Side) -> Self {
        Self { mesh, side, arcs: Vec::new(), spans: Vec::new() }
    }

    /// The same arcs and spans on a finer mesh. `firsts` has the new number of each knot.
    pub fn moved_to(&self, mesh: Mesh, firsts: &[usize]) -> Self {
        let mut plan = Self { mesh, ..self.clone() };
        let arcs = plan.arcs.iter_mut().map(|arc| &mut arc.intervals);
        for run in arcs.chain(plan.spans.iter_mut().flatten().map(|span| &mut span.intervals)) {
            *run = firsts[run.start]..firsts[run.end];
        }
        plan
    }

    /// Raises each order to what the spans over it need.
    pub fn make_room_for_spans(&mut self, max_points: usize) {
        for span in self.spans.iter().flatten() {
            for order in &mut self.mesh.orders[span.intervals.clone()] {
                *order = span.least_order().min(max_points).max(*order);
            }
        }
    }

    /// The same mesh with no arcs and no spans.
    pub fn released(self) -> Self {
        Self::plain(self.mesh, self.side)
    }

    /// The same spans with no arcs, and without the intervals of arcs that have collapsed.
    pub fn unpinned(self) -> Self {
        let (mut mesh, mut firsts) = (Mesh::empty(), vec![0]);
        for (k, &order) in self.mesh.orders.iter().enumerate() {
            if self.mesh.width(k) > SLIVER {
                mesh.push(self.mesh.knots[k + 1], 1, order);
            }
            firsts.push(mesh.intervals());
        }
        *mesh.knots.last_mut().expect("a mesh has knots") = 1.0;
        let mut plan = Self { arcs: Vec::new(), ..self.moved_to(mesh, &firsts) };
        plan.spans.iter_mut().for_each(|spans| spans.retain(|span| !span.intervals.is_empty()));
        plan
    }

    /// Halves the intervals that `is_halved` picks.
    pub fn halved(&self, is_halved: impl Fn(usize) -> bool) -> Self {
        let (mut mesh, mut firsts) = (Mesh::empty(), vec![0]);
        for (k, &order) in self.mesh.orders.iter().enumerate() {
            let pieces = if is_halved(k) && self.mesh.width(k) > 1e-13 { 2 } else { 1 };
            mesh.push(self.mesh.knots[k + 1], pieces, order);
            firsts.push(mesh.intervals());
        }
        self.moved_to(mesh, &firsts)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct PhaseAnswer {
    pub trajectory: Trajectory,
    pub arcs: Vec<ArcPlan>,
    /// For each junction, where its control should be continuous.
    pub jumps: Vec<Option<Jump>>,
    pub spans: Spans,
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
        let grid = Grid::new(plan.mesh.clone(), plan.side, start, end);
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
            spans: (0..p.controls.len())
                .map(|control| plan.spans.get(control).cloned().unwrap_or_default())
                .collect(),
            costates: Series::zeros(p.states.len(), nodes),
            multipliers: Series::zeros(setup.along(phase).len(), nodes),
            hamiltonian: Series::zeros(1, nodes),
        }
    }

    pub fn plan(&self) -> Plan {
        let Grid { mesh, side, .. } = &self.trajectory.grid;
        Plan { mesh: mesh.clone(), side: *side, arcs: self.arcs.clone(), spans: self.spans.clone() }
    }

    /// Takes the values that `from` has at the same fractions of the phase.
    fn interpolate(&mut self, from: &Self) {
        let (old, Trajectory { grid, states, controls, .. }) =
            (&from.trajectory, &mut self.trajectory);
        for (node, place) in grid.places().enumerate() {
            // At a knot, the old interval on the same side counts.
            let inside = grid.fraction(place) - 1e-9 * place.s * grid.mesh.width(place.interval);
            let place: Place =
                old.grid.place_in(old.grid.mesh.interval_at(inside), grid.fraction(place));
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

    pub fn plans(&self) -> Vec<Plan> {
        self.phases.iter().map(PhaseAnswer::plan).collect()
    }

    pub fn points(&self) -> usize {
        self.phases.iter().map(|phase| phase.trajectory.grid.nodes() - 1).sum()
    }
}
