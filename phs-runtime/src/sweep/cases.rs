//! The rows of a sweep, matched to a problem's data.

use std::path::{Path, PathBuf};

use crate::files::{Names, Sheet};
use crate::model::{Description, Model, data_of};
use crate::solution::Error;
use crate::solution::text::{element_names, listed, quoted};

/// Columns of numbers that describe a case, as columns of text do, unless data has their name.
const NUMBERINGS: [&str; 4] = ["case", "id", "name", "label"];
/// Hours of solving for the smallest problem. More rows are the sign of another file, and would fill the memory.
const MAX_CASES: usize = 5_000_000;

#[derive(Clone)]
pub(super) enum Source {
    Rows { names: Vec<String>, rows: Vec<Vec<f64>> },
    File(PathBuf),
}

/// The numbers of `data` that a sweep changes.
#[derive(Default)]
pub(super) struct Columns {
    pub names: Vec<String>,
    /// In the flat data vector.
    pub indices: Vec<usize>,
}

impl Columns {
    pub fn new<'a>(
        problem: &Description,
        typed: impl IntoIterator<Item = &'a str>,
    ) -> Result<Self, String> {
        let (known, mut columns) = (data_names(problem), Self::default());
        let (names, mut is_taken) = (Names::new(&known), vec![false; known.len()]);
        for typed in typed {
            let index = names.find(typed).ok_or_else(|| {
                format!(
                    "{} is not a number of the data; there is {}",
                    quoted(typed),
                    listed(&known)
                )
            })?;
            if std::mem::replace(&mut is_taken[index], true) {
                return Err(format!("`{}` is named twice", known[index]));
            }
            columns.names.push(known[index].clone());
            columns.indices.push(index);
        }
        Ok(columns)
    }

    /// A copy of `model` with `values` in these columns.
    pub fn applied(&self, model: &dyn Model, values: &[f64]) -> Box<dyn Model> {
        let mut data = data_of(model);
        for (&index, &value) in self.indices.iter().zip(values) {
            data[index] = value;
        }
        let mut model = model.clone_model();
        model.set_data(&data);
        model
    }
}

fn data_names(problem: &Description) -> Vec<String> {
    problem.data.iter().flat_map(|field| element_names(field.name, field.shape)).collect()
}

#[derive(Default)]
pub(super) struct Cases {
    pub columns: Columns,
    pub rows: Vec<Vec<f64>>,
    /// One per row, or none at all.
    pub labels: Vec<String>,
}

impl Cases {
    pub fn new(source: &Source, problem: &Description) -> Result<Self, Error> {
        match source {
            Source::Rows { names, rows } => {
                Self::from_rows(names, rows, problem).map_err(Error::input)
            }
            Source::File(path) => Self::from_file(path, problem),
        }
    }

    fn from_rows(
        names: &[String],
        rows: &[Vec<f64>],
        problem: &Description,
    ) -> Result<Self, String> {
        let columns = Columns::new(problem, names.iter().map(String::as_str))?;
        let cases = Self { columns, rows: rows.to_vec(), labels: Vec::new() };
        let is_bad = |row: &Vec<f64>| row.len() != names.len() || row.iter().any(|v| v.is_nan());
        match rows.iter().position(is_bad) {
            Some(row) => {
                Err(format!("case {} needs a number for each of {}", row + 1, listed(names)))
            }
            None => Ok(cases),
        }
    }

    fn from_file(path: &Path, problem: &Description) -> Result<Self, Error> {
        let known = data_names(problem);
        let (data, numberings) = (Names::new(&known), Names::new(NUMBERINGS));
        let sheet = Sheet::read_with(path, &|name| data.has(name))?;
        let (header, mut numbers, mut labels) = (sheet.header(), Vec::new(), Vec::new());
        for (column, typed) in header.cells().enumerate() {
            if !data.has(typed) && (numberings.has(typed) || sheet.is_text(column)) {
                labels.push(column);
            } else if !typed.is_empty() {
                numbers.push(column);
            }
        }
        let columns = Columns::new(problem, numbers.iter().map(|&column| header.cell(column)));
        let columns = columns.map_err(|why| sheet.error_at(header.line, why))?;
        let mut cases = Self { columns, ..Self::default() };
        if sheet.rows().len() > MAX_CASES {
            return Err(sheet.error(format!("it has more than the limit of {MAX_CASES} cases")));
        }
        if numbers.is_empty() {
            return Err(sheet.error(format!("it needs a header with some of {}", listed(&known))));
        }
        for row in sheet.rows() {
            // A bound may be infinite, but no value may be missing.
            let value = |&column: &usize| {
                sheet.optional_number(row, column)?.map_or_else(|| sheet.number(row, column), Ok)
            };
            cases.rows.push(numbers.iter().map(value).collect::<Result<_, _>>()?);
            if !labels.is_empty() {
                let words: Vec<_> = labels.iter().map(|&column| row.cell(column)).collect();
                cases.labels.push(words.join(" ").trim().to_owned());
            }
        }
        Ok(cases)
    }
}
