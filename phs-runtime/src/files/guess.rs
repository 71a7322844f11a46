//! A guess from a saved result or a CSV file.

use std::path::Path;

use super::text::read_text;
use super::{Row, Sheet, content_error, find_name, number, result};
use crate::model::{Description, Phase, Problem};
use crate::solution::Error;
use crate::solution::text::{listed, quoted};
use crate::start::Guess;

impl Guess {
    /// Reads a saved result, or a CSV file of time and any of the states and controls.
    ///
    /// The CSV file's header must spell names as the problem does. The time is the column `t` or
    /// `time`, or else the first. [`load_for`](Self::load_for) takes looser files.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::read(path.as_ref(), None)
    }

    /// Reads a file as `--guess` does: it is checked against the problem at once, and a CSV file's
    /// header may differ from the problem's names in letter case and spaces, or add units.
    pub fn load_for(problem: &impl Problem, path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::read(path.as_ref(), Some(problem.description()))
    }

    pub(crate) fn read(path: &Path, problem: Option<&Description>) -> Result<Self, Error> {
        let text = read_text(path, result::MAX_MIB)?;
        let is_json = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("json"));
        if !is_json && !text.trim_start().starts_with('{') {
            return Samples::new(&Sheet::parse(path, &text)?, problem)?.guess();
        }
        let mut solution = result::parse(path, &text)?;
        if let Some(problem) = problem {
            solution.check_variables(problem).map_err(|why| content_error(path, why))?;
        }
        Ok(Self::from(&solution))
    }
}

/// A CSV file whose columns are known.
struct Samples<'a> {
    sheet: &'a Sheet,
    problem: Option<&'a Description>,
    time: usize,
    phase: Option<usize>,
    /// The other columns, under the problem's names.
    variables: Vec<(usize, &'a str)>,
}

impl<'a> Samples<'a> {
    fn new(sheet: &'a Sheet, problem: Option<&'a Description>) -> Result<Self, Error> {
        let header = &sheet.header;
        if header.cells.is_empty() {
            return Err(sheet.error("it needs a header that names the time and the other columns"));
        }
        // A state may be called `phase` too, but its cells are numbers.
        let is_word = |cell: &str| number::read(cell).is_none() && !number::is_missing(cell);
        let phase = (0..header.cells.len()).rfind(|&column| {
            header.cell(column).eq_ignore_ascii_case("phase") && is_word(sheet.rows[0].cell(column))
        });
        let phases = problem.map_or(&[][..], |problem| problem.phases);
        let mut variables: Vec<(usize, &str)> = Vec::new();
        for (column, typed) in header.cells.iter().enumerate() {
            if typed.is_empty() || Some(column) == phase {
                continue;
            }
            let name = problem.map_or(Ok(typed.as_str()), |problem| declared(problem, typed));
            if (name.is_err() || problem.is_none()) && sheet.is_text(column) {
                continue;
            }
            let name = name.map_err(|why| sheet.error_at(header.line, why))?;
            if variables.iter().any(|&(_, known)| known == name) {
                return Err(
                    sheet.error_at(header.line, format!("two columns are {}", quoted(name)))
                );
            }
            variables.push((column, name));
        }
        let named = |names: &[&str]| variables.iter().position(|(_, name)| names.contains(name));
        let time = match problem {
            Some(_) => named(&phases.iter().map(|phase| phase.time).collect::<Vec<_>>()),
            None => named(&["t", "time"]).or((!variables.is_empty()).then_some(0)),
        };
        let Some(time) = time.map(|index| variables.remove(index).0) else {
            let name = phases.first().map_or("t", |phase| phase.time);
            return Err(sheet.error_at(header.line, format!("no column is the time, `{name}`")));
        };
        Ok(Self { sheet, problem, time, phase, variables })
    }

    fn guess(&self) -> Result<Guess, Error> {
        let mut guess = Guess::default();
        let mut groups: Vec<(Option<&str>, Vec<_>)> = Vec::new();
        for row in &self.sheet.rows {
            let phase = self.phase.map(|column| self.phase_name(row, column)).transpose()?;
            let group =
                groups.iter().rposition(|(known, _)| *known == phase).unwrap_or_else(|| {
                    groups.push((phase, Vec::new()));
                    groups.len() - 1
                });
            groups[group].1.push((self.sheet.number(row, self.time)?, row));
        }
        for (phase, mut rows) in groups {
            rows.sort_by(|a, b| a.0.total_cmp(&b.0));
            guess = self.add_span(guess, phase, rows[0].0, rows[rows.len() - 1].0);
            for &(column, name) in &self.variables {
                guess = self.add_variable(guess, phase, name, self.points(&rows, column)?);
            }
        }
        Ok(guess)
    }

    fn phase_name(&self, row: &'a Row, column: usize) -> Result<&'a str, Error> {
        let Some(problem) = self.problem else { return Ok(row.cell(column)) };
        let names: Vec<_> = problem.phases.iter().map(|phase| phase.name).collect();
        find_name(&names, row.cell(column)).map(|index| names[index]).ok_or_else(|| {
            let typed = quoted(row.cell(column));
            self.sheet
                .error_at(row.line, format!("{typed} is none of the phases {}", listed(&names)))
        })
    }

    /// The problem's phases that rows of `phase` speak of.
    fn phases(&self, phase: Option<&'a str>) -> impl Iterator<Item = &'static Phase> {
        let all = self.problem.map_or(&[][..], |problem| problem.phases);
        all.iter().filter(move |each| phase.is_none_or(|name| name == each.name))
    }

    fn add_span(&self, guess: Guess, phase: Option<&'a str>, start: f64, end: f64) -> Guess {
        if start == end {
            return guess;
        }
        let has_several = self.problem.is_some_and(|problem| problem.phases.len() > 1);
        let time = |known: Option<&Phase>| match known {
            Some(known) => qualified(has_several.then_some(known.name), known.time),
            None => qualified(phase, self.sheet.header.cell(self.time)),
        };
        let (first, last) = (time(self.phases(phase).next()), time(self.phases(phase).last()));
        guess.value(&format!("{first}.start"), start).value(&format!("{last}.end"), end)
    }

    /// A `let` follows from the other columns, so its own is passed over.
    fn add_variable(
        &self,
        guess: Guess,
        phase: Option<&'a str>,
        name: &str,
        points: Vec<(f64, f64)>,
    ) -> Guess {
        let has = |phase: &Phase| phase.states.contains(&name) || phase.controls.contains(&name);
        match (points.first(), self.problem) {
            (None, _) => guess,
            (Some(first), Some(problem)) if problem.unknowns.contains(&name) => {
                guess.value(name, first.1)
            }
            (_, Some(_)) if !self.phases(phase).any(has) => guess,
            _ => guess.curve(&qualified(phase, name), move |time| interpolate(&points, time)),
        }
    }

    /// A column's times and values, less its gaps.
    fn points(&self, rows: &[(f64, &Row)], column: usize) -> Result<Vec<(f64, f64)>, Error> {
        let filled = rows.iter().filter(|(_, row)| !number::is_missing(row.cell(column)));
        filled.map(|&(time, row)| Ok((time, self.sheet.number(row, column)?))).collect()
    }
}

/// The problem's name for a column, whose header may end in a unit, as `h (km)` does.
fn declared(problem: &Description, typed: &str) -> Result<&'static str, String> {
    let of_phase = |p: &Phase| [&[p.time], p.states, p.controls, p.outputs].concat();
    let mut names: Vec<&str> = problem.phases.iter().flat_map(of_phase).collect();
    names.extend(problem.unknowns);
    let mut seen = std::collections::HashSet::new();
    names.retain(|name| seen.insert(*name));
    let is_unit = |rest: &str| rest.contains(char::is_alphabetic) && rest.ends_with([')', ']']);
    let split = typed.rsplit_once(['(', '[']).filter(|(_, rest)| is_unit(rest));
    let bare = split.map_or(typed, |(bare, _)| bare.trim_end());
    let time = || bare.eq_ignore_ascii_case("time").then_some(problem.phases[0].time);
    find_name(&names, bare).map(|index| names[index]).or_else(time).ok_or_else(|| {
        format!("the column {} is none of {}'s {}", quoted(typed), problem.name, listed(&names))
    })
}

fn qualified(phase: Option<&str>, name: &str) -> String {
    phase.map_or(name.to_owned(), |phase| format!("{phase}.{name}"))
}

/// Straight lines between the points, and the nearer end's value outside them.
fn interpolate(points: &[(f64, f64)], time: f64) -> f64 {
    let after = points.partition_point(|point| point.0 <= time);
    match (after.checked_sub(1).map(|before| points[before]), points.get(after)) {
        (Some((t0, y0)), Some(&(t1, y1))) => y0 + (y1 - y0) * ((time - t0) / (t1 - t0)),
        (Some((_, y)), None) | (None, Some(&(_, y))) => y,
        (None, None) => f64::NAN,
    }
}
