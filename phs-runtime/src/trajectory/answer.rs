//! What an NLP is set up from and gives back, in the user's units.

use super::{
    ArcPlan, ControlMode, Grid, Jump, Place, Plan, Reading, Series, Spans, Trajectory, arc_at,
};
use crate::model::{Phase, Setup, Slot, steering};

/// A node at a knot is looked up this far inside its interval.
const INSIDE: f64 = 1e-9;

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
    /// Of the boundary constraints, and the weight of each integral and readout in the Lagrangian.
    pub multipliers: Vec<f64>,
    /// The multiplier of each setting, summed over time.
    pub settings: Vec<f64>,
    /// What is minimised.
    pub cost: f64,
    /// Its derivative in the flat data vector.
    pub sensitivities: Vec<f64>,
}

impl PhaseAnswer {
    pub fn zeros(
        setup: &Setup,
        phase: usize,
        plan: &Plan,
        values: &[f64],
        reading: Reading,
    ) -> Self {
        let p = &setup.description.phases[phase];
        let [start, end] = setup.numbering.times(phase).map(|time| values[time]);
        let grid = Grid::new(plan.mesh.clone(), plan.side, start, end);
        let nodes = grid.nodes();
        let trajectory = Trajectory {
            grid,
            states: Series::zeros(p.states.len(), nodes),
            controls: Series::zeros(p.controls.len(), nodes),
            control_bounds: setup.control_limits(phase).iter().map(|limit| limit.bounds).collect(),
            reading,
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

    /// How many Legendre terms a control may have in an interval that is in none of its spans.
    ///
    /// Holding a constraint at the nodes leaves its derivatives free at the arc's end that is not
    /// collocated, and the control would use that freedom to ring.
    pub fn control_terms(&self, phase: &Phase, interval: usize, control: usize) -> usize {
        let grid = &self.trajectory.grid;
        let (order, edge) = (grid.mesh.orders[interval], interval + 1 - grid.shift());
        let arc = arc_at(&self.arcs, interval);
        let ends_here =
            |arc: &&ArcPlan| [arc.intervals.end, arc.intervals.start][grid.shift()] == edge;
        let Some(arc) = arc.filter(ends_here) else { return order };
        let is_free = |&c: &usize| arc.modes.controls[c] == ControlMode::Free;
        let held = arc.modes.active.iter().map(|active| steering(phase, active.index));
        let holding =
            held.filter(|(_, controls)| controls.iter().copied().find(is_free) == Some(control));
        let lost = holding.map(|(order, _)| order.saturating_sub(1)).max().unwrap_or(0);
        order.saturating_sub(lost).max(1)
    }

    /// Takes the values that `from` has at the same fractions of the phase.
    fn interpolate(&mut self, from: &Self) {
        let (old, Trajectory { grid, states, controls, .. }) =
            (&from.trajectory, &mut self.trajectory);
        for (node, place) in grid.places().enumerate() {
            // At a knot, the old interval on the same side counts.
            let inside = grid.fraction(place) - INSIDE * place.s * grid.mesh.width(place.interval);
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
    /// All zero along the phases, with these values of the slots. The plans get their phases' anchors.
    pub fn zeros(setup: &Setup, plans: &[Plan], values: Vec<f64>, reading: Reading) -> Self {
        let anchored = |(phase, plan): (usize, &Plan)| {
            plan.anchored(
                &setup.schedules[phase],
                setup.numbering.times(phase).map(|time| values[time]),
            )
        };
        let plans: Vec<Plan> = plans.iter().enumerate().map(anchored).collect();
        Self::zeros_as_planned(setup, &plans, values, reading)
    }

    /// The same with no knot added. It takes [`Self::resampled`] to make a guess of it.
    pub fn zeros_as_planned(
        setup: &Setup,
        plans: &[Plan],
        values: Vec<f64>,
        reading: Reading,
    ) -> Self {
        let phase = |(phase, plan)| PhaseAnswer::zeros(setup, phase, plan, &values, reading);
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
        let reading = self.phases[0].trajectory.reading;
        let mut answer = Self::zeros(setup, plans, self.values.clone(), reading);
        answer.multipliers.clone_from(&self.multipliers);
        answer.phases.iter_mut().zip(&self.phases).for_each(|(new, old)| new.interpolate(old));
        answer
    }

    /// With each phase's ends within their bounds, and a knot at each of its anchors.
    pub fn anchored(mut self, setup: &Setup) -> Self {
        if !setup.has_anchors() {
            return self;
        }
        for time in (0..self.phases.len()).flat_map(|phase| setup.numbering.times(phase)) {
            self.values[time] = setup.limits[time].clamp(self.values[time]);
        }
        self.resampled(setup, &self.plans())
    }

    /// Gives the readouts the values that the curves have.
    pub fn take_readouts(&mut self, setup: &Setup) {
        let (phases, numbering) = (setup.description.phases, &setup.numbering);
        for (phase, (p, own)) in phases.iter().zip(&self.phases).enumerate() {
            for (index, readout) in p.readouts.iter().enumerate() {
                self.values[numbering.slot(Slot::Readout { phase, index })] =
                    own.trajectory.read(readout, &setup.schedules[phase]);
            }
        }
        for (p, own) in phases.iter().zip(&mut self.phases) {
            for (out, &slot) in own.trajectory.slots.iter_mut().zip(p.slots) {
                if let Slot::Readout { .. } = slot {
                    *out = self.values[numbering.slot(slot)];
                }
            }
        }
    }

    pub fn plans(&self) -> Vec<Plan> {
        self.phases.iter().map(PhaseAnswer::plan).collect()
    }

    pub fn points(&self) -> usize {
        self.phases.iter().map(|phase| phase.trajectory.grid.nodes() - 1).sum()
    }
}
