//! From an answer of the twin to one of the problem as written.

use super::Pair;
use super::sampled::slot_values;
use crate::model::Target;
use crate::numerics::lgr::MAX_ORDER;
use crate::solution::Solution;
use crate::trajectory::{Active, Arc, ControlMode, Grid, Series};

impl Pair<'_> {
    /// The twin's answer without all that the user did not write.
    pub(super) fn project(&self, smooth: &Solution) -> Solution {
        let (written, mut solution) = (self.written_setup.description, smooth.clone());
        let owned = |names: &[&str]| names.iter().map(|&name| name.to_owned()).collect();
        let is_written = |label: &str| written.settings.iter().any(|own| own.label == label);
        solution.model = Some(self.written.clone_model().into());
        solution.unknowns.truncate(written.unknowns.len());
        solution.multipliers.retain(|(label, _)| is_written(label));
        for (index, (phase, p)) in solution.phases.iter_mut().zip(written.phases).enumerate() {
            let (trajectory, limits) =
                (&mut phase.trajectory, self.written_setup.control_limits(index));
            trajectory.controls = trajectory
                .node_outputs(self.evaluator(), &self.twin.description.phases[index].output);
            trajectory.control_bounds = limits.iter().map(|limit| limit.bounds).collect();
            trajectory.slots = slot_values(&self.written_setup, smooth, &[], p.slots);
            phase.spans.truncate(p.controls.len());
            (phase.control_names, phase.output_names) = (owned(p.controls), owned(p.outputs));
            phase.outputs = trajectory.node_outputs(self.evaluator(), &p.output);
            let (labels, all) = (&mut phase.multiplier_names, &phase.multipliers);
            let kept: Vec<_> = (0..labels.len()).filter(|&i| is_written(&labels[i])).collect();
            let nodes = 0..trajectory.grid.nodes();
            let values = nodes.flat_map(|node| kept.iter().map(move |&i| all.node(node)[i]));
            phase.multipliers = Series { width: kept.len(), values: values.collect() };
            labels.retain(|label| is_written(label));
            phase.arcs.iter_mut().for_each(|arc| self.project_arc(index, arc));
        }
        solution
    }

    /// The user's path constraint may be a bound in the twin, and the user's bound a path constraint.
    fn project_arc(&self, phase: usize, arc: &mut Arc) {
        let (written, setup) = (self.written_setup.description, &self.smooth_setup);
        let (p, modes) = (&written.phases[phase], &mut arc.modes.controls);
        let (mut held, moved): (Vec<_>, Vec<_>) = (arc.modes.active.drain(..))
            .zip(arc.labels.drain(..))
            .partition(|(active, _)| active.index < p.states.len() + p.paths.len());
        for &coordinate in self.twin.controls[phase].norms().flat_map(|own| own.direction) {
            modes[coordinate] = ControlMode::Free;
        }
        let limits = &setup.control_limits(phase)[p.controls.len()..];
        for (mode, limit) in modes.drain(p.controls.len()..).zip(limits) {
            let upper = match mode {
                ControlMode::Lower => false,
                ControlMode::Upper => true,
                ControlMode::Free | ControlMode::Singular => continue,
            };
            let label = setup.label(limit.settings[usize::from(upper)]);
            if let Some(path) = p.paths.iter().position(|&own| own == label) {
                held.push((Active { index: p.states.len() + path, upper }, label.to_owned()));
            }
        }
        for (active, label) in moved {
            for setting in written.settings.iter().filter(|setting| setting.label == label) {
                if let Target::Control { phase: own, index } = setting.target
                    && own == phase
                {
                    modes[index] =
                        if active.upper { ControlMode::Upper } else { ControlMode::Lower };
                }
            }
        }
        held.sort_by_key(|(active, _)| active.index);
        (arc.modes.active, arc.labels) = held.into_iter().unzip();
    }
}

/// The same polynomials, held by `extra` more points in each interval.
pub(super) fn with_more_points(solution: &Solution, extra: usize) -> Solution {
    let mut solution = solution.clone();
    for phase in &mut solution.phases {
        let (old, mut mesh) = (phase.trajectory.grid.clone(), phase.mesh().clone());
        mesh.orders.iter_mut().for_each(|order| *order = (*order + extra).min(MAX_ORDER));
        let grid = Grid::new(mesh, old.side, old.start, old.end);
        let resample = |series: &mut Series, interpolate: fn(&Grid, &Series, _, &mut [f64])| {
            let mut new = Series::zeros(series.width, grid.nodes());
            for (node, place) in grid.places().enumerate() {
                interpolate(&old, series, place, new.node_mut(node));
            }
            *series = new;
        };
        let (states, controls) = (&mut phase.trajectory.states, &mut phase.trajectory.controls);
        resample(states, Grid::continuous);
        let duals = [&mut phase.costates, &mut phase.multipliers, &mut phase.hamiltonian];
        for series in duals.into_iter().chain([controls, &mut phase.outputs]) {
            resample(series, Grid::piecewise);
        }
        phase.trajectory.grid = grid;
    }
    solution
}
