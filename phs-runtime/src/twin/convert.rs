//! From an answer of the twin to one of the problem as written, and back.

use super::Pair;
use super::sampled::{Sampled, once, slot_values};
use crate::arc::{Active, Arc, ControlMode};
use crate::error::Error;
use crate::nlp::UNBOUNDED;
use crate::solution::Solution;
use crate::trajectory::Series;

impl Pair<'_> {
    /// The twin's answer without all that the user did not write.
    pub(super) fn project(&self, smooth: &Solution) -> Solution {
        let (written, mut solution) = (self.written_setup.description, smooth.clone());
        let evaluator = self.written_setup.evaluator(self.written);
        let is_written = |label: &str| written.settings.iter().any(|own| own.label == label);
        solution.model = Some(self.written.clone_model().into());
        solution.unknowns.truncate(written.unknowns.len());
        solution.multipliers.retain(|(label, _)| is_written(label));
        for (index, (phase, p)) in solution.phases.iter_mut().zip(written.phases).enumerate() {
            let (trajectory, controls) = (&mut phase.trajectory, p.controls.len());
            let nodes = trajectory.grid.nodes();
            phase.control_names.truncate(controls);
            trajectory.control_bounds.truncate(controls);
            trajectory.controls =
                columns(&trajectory.controls, nodes, &Vec::from_iter(0..controls));
            trajectory.slots = slot_values(smooth, &[], p.slots);
            phase.output_names = p.outputs.iter().map(|&name| name.to_owned()).collect();
            phase.outputs = trajectory.node_outputs(evaluator, &p.output);
            let labels = &mut phase.multiplier_names;
            let kept: Vec<_> = (0..labels.len()).filter(|&i| is_written(&labels[i])).collect();
            labels.retain(|label| is_written(label));
            phase.multipliers = columns(&phase.multipliers, nodes, &kept);
            phase.arcs.iter_mut().for_each(|arc| self.project_arc(index, arc));
        }
        solution
    }

    /// A stand-in on a bound of the user's is the user's path constraint, held.
    fn project_arc(&self, phase: usize, arc: &mut Arc) {
        let (p, setup) = (&self.written_setup.description.phases[phase], &self.smooth_setup);
        let mut held: Vec<_> = arc.modes.active.drain(..).zip(arc.labels.drain(..)).collect();
        held.retain(|(active, _)| active.index < p.states.len() + p.paths.len());
        let limits = &setup.control_limits(phase)[p.controls.len()..];
        for (mode, limit) in arc.modes.controls.drain(p.controls.len()..).zip(limits) {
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
        held.sort_by_key(|(active, _)| active.index);
        (arc.modes.active, arc.labels) = held.into_iter().unzip();
    }

    /// An earlier answer as a guess for the twin, with each stand-in on its kink.
    ///
    /// The arcs are left to be found again: they do not say which side of a kink is held.
    pub(super) fn lift(&self, earlier: &Solution) -> Result<Solution, Error> {
        let (written, smooth) = (self.written_setup.description, &self.twin.description);
        let (evaluator, mut solution) =
            (self.written_setup.evaluator(self.written), earlier.clone());
        solution.check_variables(written).map_err(Error::input)?;
        for (index, p) in written.phases.iter().enumerate() {
            solution.phases[index].trajectory.slots = slot_values(&solution, &[], p.slots);
        }
        let (points, new) = (Sampled::points(evaluator, &solution), &self.twin.unknowns);
        let values = once(evaluator, &new.exact, new.slots, &solution, &points);
        let names = smooth.unknowns[written.unknowns.len()..].iter().map(|&name| name.to_owned());
        solution.unknowns.extend(names.zip(values));
        let phases = solution.phases.iter_mut().zip(smooth.phases);
        for ((phase, p), new) in phases.zip(self.twin.controls) {
            let trajectory = &mut phase.trajectory;
            let (own, exact) =
                (&trajectory.controls, trajectory.node_outputs(evaluator, &new.exact));
            let nodes = 0..trajectory.grid.nodes();
            let values = nodes.flat_map(|node| own.node(node).iter().chain(exact.node(node)));
            trajectory.controls =
                Series { width: p.controls.len(), values: values.copied().collect() };
            trajectory.control_bounds.resize(p.controls.len(), UNBOUNDED);
            phase.control_names = p.controls.iter().map(|&name| name.to_owned()).collect();
            phase.arcs.clear();
        }
        Ok(solution)
    }
}

fn columns(series: &Series, nodes: usize, kept: &[usize]) -> Series {
    let values = (0..nodes).flat_map(|node| kept.iter().map(move |&i| series.node(node)[i]));
    Series { width: kept.len(), values: values.collect() }
}
