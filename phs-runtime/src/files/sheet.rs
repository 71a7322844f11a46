//! The one CSV reader, which takes files as people save them.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::{Path, PathBuf};

use super::number::{Reading, is_missing};
use super::text::read_text;
use super::{content_error, number};
use crate::solution::Error;
use crate::solution::text::quoted;

const MAX_MIB: u64 = 256;
const MAX_CELLS: usize = 20_000_000;
/// How many rows are looked at to find the separator and the header.
const SAMPLE: usize = 200;

/// A line of a [`Sheet`].
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Row {
    /// In the file, from 1.
    pub line: usize,
    /// Trimmed, and with no empty cells at the end.
    pub cells: Vec<String>,
}

impl Row {
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    fn numbers(&self) -> usize {
        self.cells.iter().filter(|cell| number::read(cell).is_some()).count()
    }

    /// Such as `(s),(m)` or `-,kg`.
    fn is_units(&self) -> bool {
        let is_marked = |cell: &String| cell == "-" || cell.starts_with(['(', '[']);
        let is_word = |cell: &String| cell.contains(char::is_alphabetic) && !is_missing(cell);
        let is_dashes = self.cells.len() > 1 && self.cells.iter().all(|cell| cell == "-");
        is_dashes
            || (self.numbers() == 0
                && self.cells.iter().any(is_marked)
                && self.cells.iter().any(is_word))
    }

    /// `#N/A` and `#3` are cells, and must not make a row vanish.
    fn is_comment(&self) -> bool {
        let Some(rest) = self.cell(0).strip_prefix('#') else { return false };
        let is_error = rest.eq_ignore_ascii_case("n/a") || rest.ends_with(['!', '?']);
        rest.starts_with(' ') || (!is_error && self.numbers() == 0)
    }
}

/// A CSV file, less its title, comments and blank lines.
#[derive(Debug)]
pub(crate) struct Sheet {
    path: PathBuf,
    /// It has no cells where the file has none. A grid's is a corner cell and then numbers.
    pub header: Row,
    /// At least one, and none wider than a header.
    pub rows: Vec<Row>,
    /// The decimal marks that the file is known to use.
    marks: Vec<char>,
}

impl Sheet {
    pub fn read(path: &Path) -> Result<Self, Error> {
        Self::parse(path, &read_text(path, MAX_MIB)?)
    }

    /// `path` is for messages only.
    pub fn parse(path: &Path, text: &str) -> Result<Self, Error> {
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let separator = find_separator(&text);
        let mut rows =
            split(&text, separator, usize::MAX).map_err(|why| content_error(path, why))?;
        let header = find_header(&rows).unwrap_or_default();
        // Files that are joined end to end repeat their header.
        rows.retain(|row| row.line > header.line && !row.is_comment() && row.cells != header.cells);
        if header.cells.is_empty() {
            rows.drain(..rows.iter().take_while(|row| row.numbers() == 0).count());
        } else if rows.first().is_some_and(Row::is_units) {
            rows.remove(0);
        }
        let marks = decimal_marks(&rows, separator);
        let mut sheet = Self { path: path.to_owned(), header, rows, marks };
        sheet.check()?;
        sheet.drop_empty_margin();
        Ok(sheet)
    }

    fn check(&self) -> Result<(), Error> {
        if self.rows.is_empty() {
            return Err(self.error("it has no rows of numbers"));
        }
        let width = self.header.cells.len();
        match self.rows.iter().find(|row| width > 0 && row.cells.len() > width) {
            None => Ok(()),
            Some(row) => Err(self.error_at(
                row.line,
                format!(
                    "it has {} cells, but the header on line {} has {width}",
                    row.cells.len(),
                    self.header.line
                ),
            )),
        }
    }

    /// A table that starts further right than a sheet's first column is saved with empty ones.
    fn drop_empty_margin(&mut self) {
        let indent = |row: &Row| row.cells.iter().position(|cell| !cell.is_empty());
        let margin = self.rows.iter().chain([&self.header]).filter_map(indent).min().unwrap_or(0);
        for row in self.rows.iter_mut().chain([&mut self.header]) {
            row.cells.drain(..margin.min(row.cells.len()));
        }
    }

    /// Whether a column has no number at all, as one of remarks has none.
    pub fn is_text(&self, column: usize) -> bool {
        self.rows.iter().all(|row| number::read(row.cell(column)).is_none())
    }

    /// The finite number in a cell of one of the rows, or of the header.
    pub fn number(&self, row: &Row, column: usize) -> Result<f64, Error> {
        match self.optional_number(row, column)? {
            Some(value) if value.is_finite() => Ok(value),
            Some(_) => Err(self.cell_error(row, column, "is not finite")),
            None => Err(self.cell_error(row, column, "is missing")),
        }
    }

    /// The number in a cell, which may be infinite, or `None` where the value is missing.
    pub fn optional_number(&self, row: &Row, column: usize) -> Result<Option<f64>, Error> {
        let cell = row.cell(column);
        match number::read(cell) {
            Some(Reading::Sure(value, _)) => Ok(Some(value)),
            Some(Reading::Unsure(value, mark)) if self.marks == [mark] => Ok(Some(value)),
            Some(Reading::Unsure(_, mark)) => {
                let why = format!(
                    "is ambiguous, since `{mark}` may mark decimals or thousands; \
                     use one decimal mark throughout, and no thousands separator"
                );
                Err(self.cell_error(row, column, &why))
            }
            None if is_missing(cell) => Ok(None),
            None => Err(self.cell_error(row, column, "is not a number")),
        }
    }

    fn cell_error(&self, row: &Row, column: usize, why: &str) -> Error {
        let value = if row.cell(column).is_empty() { "a value" } else { &quoted(row.cell(column)) };
        let name = match self.header.cell(column) {
            name if name.is_empty() || row.line == self.header.line => (column + 1).to_string(),
            name => quoted(name),
        };
        self.error_at(row.line, format!("{value} in column {name} {why}"))
    }

    /// An error that names the file.
    pub fn error(&self, message: impl Display) -> Error {
        content_error(&self.path, message)
    }

    /// An error that names the file and a line.
    pub fn error_at(&self, line: usize, message: impl Display) -> Error {
        self.error(format_args!("line {line}: {message}"))
    }
}

/// Up to `most` rows that are not blank. A space as the separator stands for any run of spaces.
fn split(text: &str, separator: u8, most: usize) -> Result<Vec<Row>, String> {
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let (mut rows, mut record, mut total) = (Vec::new(), csv::StringRecord::new(), 0);
    while rows.len() < most {
        let before = reader.position().clone();
        if !reader.read_record(&mut record).map_err(|error| error.to_string())? {
            break;
        }
        // The reader's position is that before the empty lines which it skips.
        let source = &text.as_bytes()[before.byte() as usize..reader.position().byte() as usize];
        let line = before.line() as usize + source.iter().take_while(|&&b| b == b'\n').count();
        // A sample is split at separators that may be wrong, so its quotation marks mean little.
        let spans_lines = record.as_slice().contains('\n');
        if most > SAMPLE
            && spans_lines
            && source.iter().filter(|&&byte| byte == b'"').count() % 2 == 1
        {
            return Err(format!("line {line}: a quotation mark is never closed"));
        }
        total += record.len();
        if total > MAX_CELLS {
            return Err(format!("it has more than the limit of {MAX_CELLS} cells"));
        }
        let kept = record.iter().filter(|cell| separator != b' ' || !cell.is_empty());
        let mut cells: Vec<String> = kept.map(|cell| trimmed(cell).to_owned()).collect();
        if separator == b' ' && cells.len() > 1 && cells[0] == "#" {
            cells[1].insert_str(0, "# ");
            cells.remove(0);
        }
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
        if !cells.is_empty() {
            rows.push(Row { line, cells });
        }
    }
    Ok(rows)
}

/// The reader leaves the quotation marks on a cell that starts with a space.
fn trimmed(cell: &str) -> &str {
    let cell = cell.trim_matches(|c: char| c.is_whitespace() || c == '\u{200b}');
    cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).map_or(cell, str::trim)
}

/// The separator that finds numbers in the most rows, and leaves the least other text in them.
fn find_separator(text: &str) -> u8 {
    let sample = |separator| split(text, separator, SAMPLE).unwrap_or_default();
    let merit = |separator| {
        let rows = sample(separator);
        let numeric = || rows.iter().filter(|row| !row.is_comment() && row.numbers() > 0);
        let other: usize = numeric().map(|row| row.cells.len() - row.numbers()).sum();
        let splits = 2 * numeric().filter(|row| row.cells.len() > 1).count() > numeric().count();
        // `a;1,5` splits as well at its comma, but the header above it does not.
        let is_named = find_header(&rows).is_some_and(|header| header.numbers() == 0);
        (splits && separator != b' ', numeric().count(), Reverse(other), is_named)
    };
    // Of equals, the last is taken.
    let separator = b" |\t;,".iter().copied().max_by_key(|&separator| merit(separator));
    let separator = separator.unwrap_or(b',');
    // Under a single name, `1,5` is one number, and a title such as `Run 7` is no row of two.
    let unsplit = sample(b';');
    let is_one_column = find_header(&unsplit).is_some_and(|header| {
        let mut below = unsplit.iter().filter(|row| row.line > header.line && !row.is_comment());
        !header.cell(0).contains(char::from(separator))
            && below.all(|row| row.cells.len() == 1 && row.numbers() == 1)
    });
    if is_one_column { b';' } else { separator }
}

/// The last row of words above the numbers that is as wide as they are.
fn find_header(rows: &[Row]) -> Option<Row> {
    let rows = &rows[..rows.len().min(SAMPLE)];
    let is_data = |row: &Row| !row.is_comment() && row.numbers() > 0;
    let mut widths = BTreeMap::new();
    for row in rows.iter().filter(|row| is_data(row)) {
        *widths.entry(row.cells.len()).or_insert(0) += 1;
    }
    let (width, _) = widths.into_iter().max_by_key(|&(_, count)| count)?;
    let first = rows.iter().position(|row| is_data(row) && row.cells.len() >= width)?;
    let is_blank = |row: &Row| row.cells.iter().all(|cell| is_missing(cell));
    let is_names = |row: &&Row| row.numbers() == 0 && !row.is_units() && !is_blank(row);
    let words = || rows[..first].iter().rev().filter(is_names);
    let wide = || words().filter(|row| row.cells.len() >= width);
    if let Some(header) = wide().find(|row| !row.is_comment()) {
        return Some(header.clone());
    }
    let top = &rows[first];
    if number::read(top.cell(0)).is_none() && top.numbers() + 1 == top.cells.len() {
        return Some(top.clone());
    }
    // NumPy writes its header as a comment. One that is too narrow is reported, not passed over.
    let commented = wide().find(|row| row.cells.len() == width);
    let narrow = || words().find(|row| !row.is_comment() && row.cells.len() > 1);
    let mut header = commented.or_else(narrow)?.clone();
    header.cells[0] = header.cells[0].trim_start_matches(['#', ' ']).to_owned();
    Some(header)
}

/// The marks that cells show to be decimal ones, or else the one that goes with the separator.
fn decimal_marks(rows: &[Row], separator: u8) -> Vec<char> {
    let used = |mark: char| {
        let mut cells = rows.iter().flat_map(|row| &row.cells).filter(|cell| cell.contains(mark));
        cells.any(|cell| matches!(number::read(cell), Some(Reading::Sure(_, m)) if m == Some(mark)))
    };
    let marks: Vec<char> = ['.', ','].into_iter().filter(|&mark| used(mark)).collect();
    if marks.is_empty() { vec![if separator == b';' { ',' } else { '.' }] } else { marks }
}

#[cfg(test)]
mod tests;
