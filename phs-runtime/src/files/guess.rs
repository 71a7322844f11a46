//! A guess from a saved result or a CSV file.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use super::columns::derived_columns;
use super::sheet::{Row, is_missing, is_number};
use super::text::Text;
use super::{Names, Sheet, content_error, result};
use crate::model::{Description, Phase, Problem};
use crate::solution::Error;
use crate::solution::text::{listed, quoted};
use crate::start::Guess;

/// What the time may be called in any problem.
const TIMES: [&str; 2] = ["t", "time"];
/// Far more than a problem has. Each name costs a curve for every column.
const MAX_PHASES: usize = 1000;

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
        let text = Text::open(path)?;
        let is_json = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("json"));
        if !is_json && !text.piece().trim_start().starts_with('{') {
            let declared = problem.map(Declared::new);
            let is_expected = |name: &str| match &declared {
                Some(declared) => declared.find(name).is_some(),
                None => TIMES.contains(&name),
            };
            return Curves::new(&Sheet::parse(text, &is_expected)?, declared.as_ref())?.guess();
        }
        let mut solution = result::parse(text)?;
        if let Some(problem) = problem {
            solution.check_variables(problem).map_err(|why| content_error(path, why))?;
        }
        Ok(Self::from(&solution))
    }
}

/// A CSV file whose columns are known.
struct Curves<'a> {
    sheet: &'a Sheet,
    problem: Option<&'a Description>,
    time: usize,
    phase: Option<usize>,
    /// The other columns, under the problem's names.
    variables: Vec<(usize, &'a str)>,
}

impl<'a> Curves<'a> {
    fn new(sheet: &'a Sheet, declared: Option<&Declared<'a>>) -> Result<Self, Error> {
        let (header, problem) = (sheet.header(), declared.map(|declared| declared.problem));
        if header.width() == 0 {
            return Err(sheet.error("it needs a header that names the time and the other columns"));
        }
        // A state may be called `phase` too, but its cells are numbers.
        let is_word = |cell: &str| !is_number(cell) && !is_missing(cell);
        let phase = (0..header.width()).rfind(|&column| {
            header.cell(column).eq_ignore_ascii_case("phase") && is_word(sheet.row(0).cell(column))
        });
        let phases = problem.map_or(&[][..], |problem| problem.phases);
        let (mut variables, mut seen) = (Vec::new(), HashSet::new());
        for (column, typed) in header.cells().enumerate() {
            if typed.is_empty() || Some(column) == phase {
                continue;
            }
            let name = match declared.map(|declared| (declared, declared.find(typed))) {
                Some((_, Some(name))) => name,
                Some((declared, None)) if declared.derived.has(typed) => continue,
                _ if sheet.is_text(column) => continue,
                Some((declared, None)) => {
                    return Err(sheet.error_at(header.line, declared.lacks(typed)));
                }
                None => typed,
            };
            if !seen.insert(name) {
                return Err(
                    sheet.error_at(header.line, format!("two columns are {}", quoted(name)))
                );
            }
            variables.push((column, name));
        }
        let named = |names: &[&str]| variables.iter().position(|(_, name)| names.contains(name));
        let time = match problem {
            Some(_) => named(&phases.iter().map(|phase| phase.time).collect::<Vec<_>>()),
            None => named(&TIMES).or((!variables.is_empty()).then_some(0)),
        };
        let Some(time) = time.map(|index| variables.remove(index).0) else {
            let name = phases.first().map_or("t", |phase| phase.time);
            return Err(sheet.error_at(header.line, format!("no column is the time, `{name}`")));
        };
        Ok(Self { sheet, problem, time, phase, variables })
    }

    fn guess(&self) -> Result<Guess, Error> {
        let mut guess = Guess::default();
        let known: Vec<_> = self.phases(None).map(|phase| phase.name).collect();
        let names = Names::new(&known);
        // The time and the index of each row, by phase.
        let mut groups: BTreeMap<Option<&str>, Vec<(f64, usize)>> = BTreeMap::new();
        for (index, row) in self.sheet.rows().enumerate() {
            let phase = self.phase.map(|column| self.phase_name(row, column, &known, &names));
            let phase = phase.transpose()?;
            groups.entry(phase).or_default().push((self.sheet.number(row, self.time)?, index));
            if groups.len() > MAX_PHASES {
                let why =
                    format!("the column `phase` has more than the limit of {MAX_PHASES} names");
                return Err(self.sheet.error_at(row.line, why));
            }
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

    fn phase_name(
        &self,
        row: Row<'a>,
        column: usize,
        known: &[&'a str],
        names: &Names,
    ) -> Result<&'a str, Error> {
        let typed = row.cell(column);
        match names.find(typed) {
            Some(index) => Ok(known[index]),
            None if self.problem.is_none() => Ok(typed),
            None => {
                let why = format!("{} is none of the phases {}", quoted(typed), listed(known));
                Err(self.sheet.error_at(row.line, why))
            }
        }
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
            None => qualified(phase, self.sheet.header().cell(self.time)),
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
    fn points(&self, rows: &[(f64, usize)], column: usize) -> Result<Vec<(f64, f64)>, Error> {
        let rows = rows.iter().map(|&(time, index)| (time, self.sheet.row(index)));
        let filled = rows.filter(|(_, row)| !is_missing(row.cell(column)));
        filled.map(|(time, row)| Ok((time, self.sheet.number(row, column)?))).collect()
    }
}

/// The names that a problem's columns may have.
struct Declared<'a> {
    problem: &'a Description,
    names: Vec<&'static str>,
    index: Names,
    time: Names,
    /// Those that CSV output may add, and that guess nothing.
    derived: Names,
}

impl<'a> Declared<'a> {
    fn new(problem: &'a Description) -> Self {
        let of_phase = |p: &Phase| [&[p.time], p.states, p.controls, p.outputs].concat();
        let mut names: Vec<&str> = problem.phases.iter().flat_map(of_phase).collect();
        names.extend(problem.unknowns);
        let mut seen = HashSet::new();
        names.retain(|name| seen.insert(*name));
        Self {
            problem,
            index: Names::new(&names),
            names,
            time: Names::new(["time"]),
            derived: Names::new(derived_columns(problem).iter().map(|column| &column.header)),
        }
    }

    fn find(&self, typed: &str) -> Option<&'static str> {
        let time = || self.time.has(typed).then_some(self.problem.phases[0].time);
        self.index.find(typed).map(|index| self.names[index]).or_else(time)
    }

    fn lacks(&self, typed: &str) -> String {
        let (typed, names) = (quoted(typed), listed(&self.names));
        format!("the column {typed} is none of {}'s {names}", self.problem.name)
    }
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
