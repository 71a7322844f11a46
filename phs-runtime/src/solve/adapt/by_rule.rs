//! Chooses what to solve next by one of the published rules, or by the user's.

use std::ops::ControlFlow;

use super::job::Job;
use super::{Checked, Ending, Next, Planner};
use crate::numerics::lgr::Side;
use crate::refine::{Refinement, RefinementRule};
use crate::solution::Error;
use crate::solve::parts::Safeguard;
use crate::solve::verdict::{Note, Stop};
use crate::trajectory::{Mesh, Plan};

pub(super) struct ByRule<'a> {
    rule: &'a dyn RefinementRule,
    previous: Option<Checked>,
}

impl Planner for ByRule<'_> {
    fn next(&mut self, job: &mut Job<'_>, checked: &mut Checked) -> Result<Next, Error> {
        let tolerance = job.parts.tolerance;
        if checked.max_error() <= tolerance {
            return Ok(ControlFlow::Break(Ending::converged(job, checked.clone())));
        }
        let mut meshes = self.refined(job, checked);
        if job.history.iter().any(|record| record.meshes == meshes && record.max_error.is_finite())
        {
            if !job.parts.has(Safeguard::BreakCycles) {
                return Ok(ControlFlow::Break(Ending::stopped(job, Stop::Cycle, checked.clone())));
            }
            job.note(Note::Halved);
            let phases = checked.answer.phases.iter().zip(&checked.errors);
            meshes = phases
                .map(|(phase, errors)| {
                    halve_failing(&phase.trajectory.grid.mesh, errors, tolerance)
                })
                .collect();
        }
        self.previous = Some(checked.clone());
        let plans: Vec<Plan> =
            meshes.into_iter().map(|mesh| Plan::plain(mesh, Side::Start)).collect();
        Ok(ControlFlow::Continue(job.attempt_after(checked, &plans)?))
    }
}

impl<'a> ByRule<'a> {
    pub fn new(rule: &'a dyn RefinementRule) -> Self {
        Self { rule, previous: None }
    }

    fn refined(&self, job: &Job<'_>, checked: &Checked) -> Vec<Mesh> {
        let refine = |(index, errors): (usize, &Vec<f64>)| {
            let refinement = job.refinement(checked, index);
            if errors.iter().all(|&error| error <= job.parts.tolerance) {
                return refinement.mesh().clone();
            }
            let previous = self
                .previous
                .as_ref()
                .map(|p| (&p.answer.phases[index].trajectory, &p.errors[index][..]));
            self.rule.refine(&Refinement { previous, ..refinement })
        };
        checked.errors.iter().enumerate().map(refine).collect()
    }
}

fn halve_failing(mesh: &Mesh, errors: &[f64], tolerance: f64) -> Mesh {
    let mut halved = Mesh::empty();
    for (k, &error) in errors.iter().enumerate() {
        let pieces = if error > tolerance && mesh.can_halve(k) { 2 } else { 1 };
        halved.push(mesh.knots[k + 1], pieces, mesh.orders[k]);
    }
    halved
}
