//! Whether a loaded result is one of a given problem.

use crate::files::{listed, quoted};
use crate::model::Description;
use crate::solution::Solution;

impl Solution {
    /// Checks what a guess needs, and puts the unknowns in the order of their declaration.
    /// Data, `let`s and constraints may have been edited since the result was saved.
    pub(crate) fn check_variables(&mut self, problem: &Description) -> Result<(), String> {
        if self.problem != problem.name {
            let saved = quoted(&self.problem);
            return Err(format!("it is a result of {saved}, not of `{}`", problem.name));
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
                return Err(format!("an arc lies on {}, which the problem lacks", quoted(label)));
            }
        }
        Ok(())
    }

    /// Checks the rest of what evaluating the problem on this result needs, and puts the data in
    /// the order of its declaration.
    pub(super) fn check_inputs(&mut self, problem: &Description) -> Result<(), String> {
        let names: Vec<_> = problem.data.iter().map(|field| field.name).collect();
        self.data.sort_by_cached_key(|field| rank(&names, &field.name));
        same("data fields", self.data.iter().map(|field| &field.name), &names)?;
        if let Some((_, field)) =
            self.data.iter().zip(problem.data).find(|(a, b)| a.shape != b.shape)
        {
            return Err(format!("its `{}` has another shape than the problem's", field.name));
        }
        let mut phases = self.phases.iter().zip(problem.phases);
        if phases.any(|(saved, phase)| saved.trajectory.slots.len() != phase.slots.len()) {
            return Err("the problem's dynamics have changed since it was saved".to_owned());
        }
        Ok(())
    }
}

fn rank(declared: &[&str], name: &str) -> Option<usize> {
    declared.iter().position(|known| *known == name)
}

fn same<'a>(
    what: &str,
    saved: impl IntoIterator<Item = &'a String>,
    declared: &[&str],
) -> Result<(), String> {
    let saved: Vec<&str> = saved.into_iter().map(String::as_str).collect();
    if saved == declared {
        return Ok(());
    }
    Err(format!("its {what} are {}, but the problem's are {}", listed(&saved), listed(declared)))
}
