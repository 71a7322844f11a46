//! Whether a loaded result is one of a given problem.

use crate::model::Description;
use crate::solution::Solution;
use crate::solution::text::{listed, quoted};

#[derive(Debug, thiserror::Error)]
pub(crate) enum Mismatch {
    #[error("it is a result of {}, not of `{declared}`", quoted(saved))]
    Problem { saved: String, declared: &'static str },
    #[error("its {what} are {}, but the problem's are {}", listed(saved), listed(declared))]
    Names { what: &'static str, saved: Vec<String>, declared: Vec<&'static str> },
    #[error("an arc lies on {}, which the problem lacks", quoted(.0))]
    Constraint(String),
    #[error("its `{0}` has another shape than the problem's")]
    Shape(&'static str),
    #[error("the problem's dynamics have changed since it was saved")]
    Dynamics,
}

impl Solution {
    /// Checks what a guess needs, and puts the unknowns in the order of their declaration.
    /// Data, `let`s and constraints may have been edited since the result was saved.
    pub(crate) fn check_variables(&mut self, problem: &Description) -> Result<(), Mismatch> {
        if self.problem != problem.name {
            return Err(Mismatch::Problem { saved: self.problem.clone(), declared: problem.name });
        }
        self.unknowns.sort_by_cached_key(|(name, _)| rank(problem.unknowns, name));
        same("unknowns", self.unknowns.iter().map(|(name, _)| name), problem.unknowns)?;
        let phases: Vec<_> = problem.phases.iter().map(|phase| phase.name).collect();
        same("phases", self.phases.iter().map(|phase| &phase.name), &phases)?;
        for (saved, phase) in self.phases.iter().zip(problem.phases) {
            same("states", &saved.state_names, phase.states)?;
            same("controls", &saved.control_names, phase.controls)?;
            let mut active = saved.arcs.iter().flat_map(|a| a.modes.active.iter().zip(&a.labels));
            let known = phase.states.len() + phase.paths.len();
            if let Some((_, label)) = active.find(|(active, _)| active.index >= known) {
                return Err(Mismatch::Constraint(label.clone()));
            }
        }
        Ok(())
    }

    /// Checks the rest of what evaluating the problem on this result needs, and puts the data in
    /// the order of its declaration.
    pub(crate) fn check_inputs(&mut self, problem: &Description) -> Result<(), Mismatch> {
        let names: Vec<_> = problem.data.iter().map(|field| field.name).collect();
        self.data.sort_by_cached_key(|field| rank(&names, &field.name));
        same("data fields", self.data.iter().map(|field| &field.name), &names)?;
        if let Some((_, field)) =
            self.data.iter().zip(problem.data).find(|(a, b)| a.shape != b.shape)
        {
            return Err(Mismatch::Shape(field.name));
        }
        let mut phases = self.phases.iter().zip(problem.phases);
        if phases.any(|(saved, phase)| saved.trajectory.slots.len() != phase.slots.len()) {
            return Err(Mismatch::Dynamics);
        }
        Ok(())
    }
}

fn rank(declared: &[&str], name: &str) -> Option<usize> {
    declared.iter().position(|known| *known == name)
}

fn same<'a>(
    what: &'static str,
    saved: impl IntoIterator<Item = &'a String>,
    declared: &[&'static str],
) -> Result<(), Mismatch> {
    let saved: Vec<String> = saved.into_iter().cloned().collect();
    if saved == declared {
        return Ok(());
    }
    Err(Mismatch::Names { what, saved, declared: declared.to_vec() })
}
