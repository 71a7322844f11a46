//! Chooses what to solve next by one of the published rules, or by the user's.

use std::ops::ControlFlow;

use super::job::Job;
use super::{Checked, Ending, Next, Planner};
use crate::answer::Plan;
use crate::error::{Error, Status};
use crate::lgr::Side;
use crate::mesh::Mesh;
use crate::refine::{self, Refinement};

#[derive(Default)]
pub(super) struct ByRule {
    previous: Option<Checked>,
}

impl Planner for ByRule {
    fn next(&mut self, job: &mut Job<'_>, checked: &mut Checked) -> Result<Next, Error> {
        let tolerance = job.options.tolerance;
        if checked.max_error() <= tolerance {
            return Ok(ControlFlow::Break(Ending::converged(job, checked.clone())));
        }
        let mut meshes = self.refined(job, checked)?;
        if job.history.iter().any(|record| record.meshes == meshes && record.max_error.is_finite())
        {
            if job.options.paper {
                let message = format!(
                    "the refinement cycles, returning to a mesh it has tried; {}",
                    checked.worst(job)
                );
                return Ok(ControlFlow::Break(Ending {
                    status: Status::Stalled,
                    message,
                    checked: checked.clone(),
                }));
            }
            job.note("the refinement rule returned to an earlier mesh, so the failing intervals were halved".to_owned());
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

impl ByRule {
    fn refined(&self, job: &Job<'_>, checked: &Checked) -> Result<Vec<Mesh>, Error> {
        let published = refine::published(job.options);
        let rule = job.options.custom_rule.as_deref().unwrap_or(published.as_ref());

        let refine = |(index, errors): (usize, &Vec<f64>)| {
            let refinement = job.refinement(checked, index);
            if errors.iter().all(|&error| error <= job.options.tolerance) {
                return Ok(refinement.mesh().clone());
            }
            let previous = self
                .previous
                .as_ref()
                .map(|p| (&p.answer.phases[index].trajectory, &p.errors[index][..]));
            Ok(rule.refine(&Refinement { previous, ..refinement }))
        };
        checked.errors.iter().enumerate().map(refine).collect()
    }
}

fn halve_failing(mesh: &Mesh, errors: &[f64], tolerance: f64) -> Mesh {
    let mut halved = Mesh::empty();
    for (k, &error) in errors.iter().enumerate() {
        let pieces = if error > tolerance && mesh.width(k) > 1e-13 { 2 } else { 1 };
        halved.push(mesh.knots[k + 1], pieces, mesh.orders[k]);
    }
    halved
}
