//! `--columns NAMES`.

use std::collections::HashSet;

use crate::files::{Column, Names, Quantity, derived_columns};
use crate::model::{Description, Phase};
use crate::solution::Error;
use crate::solution::text::{listed, quoted};

/// Each stands for some of [`groups`], unless the problem has a variable of that name.
const GROUPS: [(&str, std::ops::Range<usize>); 5] =
    [("states", 0..1), ("controls", 1..2), ("lets", 2..3), ("costates", 3..4), ("all", 0..5)];

/// The columns that `list` names between commas, each once. An array's name is all its elements.
pub(super) fn chosen(problem: &Description, list: &str) -> Result<Vec<Column>, Error> {
    let groups = groups(problem);
    let known = distinct(groups.concat());
    let array_of = |column: &Column| column.header.split('[').next().unwrap_or_default().to_owned();
    let mut arrays: Vec<_> = known.iter().map(array_of).collect();
    arrays.dedup();
    let (elements, wholes) = (Names::new(known.iter().map(|c| &c.header)), Names::new(&arrays));
    let mut columns = Vec::new();
    for typed in list.split(',').map(str::trim) {
        // The time and the phase are there in any case.
        if problem.phases.iter().any(|phase| phase.time == typed) {
            continue;
        }
        let is_declared = arrays.iter().any(|name| name == typed);
        let group = GROUPS.iter().find(|(name, _)| *name == typed && !is_declared);
        if let Some((_, range)) = group {
            columns.extend(groups[range.clone()].concat());
        } else if let Some(index) = wholes.find(typed) {
            columns
                .extend(known.iter().filter(|column| array_of(column) == arrays[index]).cloned());
        } else if let Some(index) = elements.find(typed) {
            columns.push(known[index].clone());
        } else if typed != "phase" {
            return Err(Error::input(format!(
                "--columns: {} is none of {}, nor of the groups {}",
                quoted(typed),
                listed(&arrays),
                listed(&GROUPS.map(|(name, _)| name))
            )));
        }
    }
    Ok(distinct(columns))
}

/// The states, the controls, the `let`s, the costates and the Hamiltonian.
fn groups(problem: &Description) -> [Vec<Column>; 5] {
    let variables = |kind: fn(&Phase) -> &[&str]| {
        problem.phases.iter().flat_map(kind).map(|name| Column::variable(name)).collect()
    };
    let is_costate = |column: &Column| column.quantity != Quantity::Hamiltonian;
    let (costates, hamiltonian) = derived_columns(problem).into_iter().partition(is_costate);
    [
        variables(|p| p.states),
        variables(|p| p.controls),
        variables(|p| p.outputs),
        costates,
        hamiltonian,
    ]
}

fn distinct(mut columns: Vec<Column>) -> Vec<Column> {
    let mut seen = HashSet::new();
    columns.retain(|column| seen.insert(column.quantity.clone()));
    columns
}
