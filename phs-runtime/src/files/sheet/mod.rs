//! The one CSV reader, which takes files as people save them.

mod cells;
mod layout;
mod marks;
mod number;
mod split;
mod totals;
mod units;

use std::fmt::Display;
use std::path::{Path, PathBuf};

use cells::Cells;
pub(crate) use cells::Row;
use layout::{Expected, Layout};
use marks::Marks;
use number::{Reading, looks_numeric};
pub(super) use number::{is_missing, is_number};
use split::Splitter;

use super::names::bare;
use super::text::Text;
use super::{Names, content_error};
use crate::solution::Error;
use crate::solution::text::{listed, quoted};

/// It holds the most cells, with every digit of each.
const MAX_MIB: u64 = 512;
const MAX_CELLS: usize = 20_000_000;
/// Any row without a number is a fault, which its reader names. After so many, the rest of the file
/// is not worth reading.
const MAX_ROWS_OF_WORDS: usize = 1000;

/// A CSV file, less its title, units, comments and blank lines.
#[derive(Debug)]
pub(crate) struct Sheet {
    path: PathBuf,
    heading: Cells,
    /// At least one, and none wider than a header.
    body: Cells,
    /// A table that starts further right than a sheet's first column is saved with empty ones.
    margin: usize,
    marks: Marks,
}

impl Sheet {
    pub fn read(path: &Path) -> Result<Self, Error> {
        Self::read_with(path, &|_| false)
    }

    /// Names that are expected tell the header from a title above it and from units below.
    pub fn read_with(path: &Path, is_expected: Expected<'_>) -> Result<Self, Error> {
        Self::parse(Text::open(path)?, is_expected)
    }

    pub(super) fn parse(mut text: Text, is_expected: Expected<'_>) -> Result<Self, Error> {
        text.limit(MAX_MIB)?;
        let start = text.piece();
        let whole_lines = start.rfind('\n').filter(|_| !text.is_last()).unwrap_or(start.len());
        let layout =
            Layout::of(&start[..whole_lines], is_expected).map_err(|why| text.error(why))?;
        let body = read_body(&mut text, &layout)?;
        let (path, heading) = (text.path().to_owned(), layout.heading);
        let mut sheet = Self { path, heading, body, margin: 0, marks: Marks::default() };
        let indent = |row: Row<'_>| row.cells().position(|cell| !cell.is_empty());
        sheet.margin = sheet.rows().chain([sheet.header()]).filter_map(indent).min().unwrap_or(0);
        sheet.marks = Marks::of(sheet.header(), sheet.rows(), layout.style);
        sheet.refuse_totals()?;
        Ok(sheet)
    }

    /// It has no cells where the file has none. A grid's is a corner cell and then numbers.
    pub fn header(&self) -> Row<'_> {
        self.heading.rows().next().unwrap_or(Row::NONE).less_first(self.margin)
    }

    pub fn row(&self, index: usize) -> Row<'_> {
        self.body.row(index).less_first(self.margin)
    }

    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> + Clone {
        (0..self.body.len()).map(|index| self.row(index))
    }

    /// The header, or else a row that has every column.
    pub fn widest(&self) -> Row<'_> {
        self.rows().fold(
            self.header(),
            |widest, row| if row.width() > widest.width() { row } else { widest },
        )
    }

    /// The columns for a reader that takes `wanted` of them by position. Where the file has more,
    /// remarks are left out, and so is a first column that numbers the rows, as pandas' and R's do.
    pub fn columns(&self, wanted: usize) -> Vec<usize> {
        let widest = self.widest();
        let mut columns: Vec<_> = (0..widest.width()).collect();
        if columns.len() > wanted {
            columns.retain(|&column| !self.is_remarks(column));
        }
        if columns.len() == wanted + 1 && columns[0] == 0 && widest.cell(0).is_empty() {
            columns.remove(0);
        }
        columns
    }

    /// The column that has this name, give or take letter case, spaces and a unit.
    pub fn column(&self, name: &str) -> Result<usize, Error> {
        Names::new(self.header().cells()).find(name).ok_or_else(|| {
            let names: Vec<_> = self.header().cells().collect();
            let (name, names) = (quoted(name), listed(&names));
            self.error(format!("it needs one column {name}; its columns are {names}"))
        })
    }

    /// Puts the columns that have `names` first and in that order, if each name has one. Then gives
    /// the name of every column.
    pub fn arrange(&self, columns: &mut [usize], names: &[&str]) -> Vec<String> {
        let header = Names::new(self.header().cells());
        let named = names.iter().map(|name| header.find(name).filter(|_| !name.is_empty()));
        if let Some(named) = named.collect::<Option<Vec<_>>>() {
            columns.sort_by_key(|column| {
                named.iter().position(|own| own == column).unwrap_or(usize::MAX)
            });
        }
        columns.iter().map(|&column| bare(self.header().cell(column))).collect()
    }

    /// Whether a column has no number at all.
    pub fn is_text(&self, column: usize) -> bool {
        self.rows().all(|row| !is_number(row.cell(column)))
    }

    /// Whether a column has words, and nothing that was meant for a number.
    fn is_remarks(&self, column: usize) -> bool {
        let cells = || self.rows().map(move |row| row.cell(column));
        !cells().any(|cell| looks_numeric(cell) || is_number(cell)) && !cells().all(is_missing)
    }

    /// The finite number in a cell of one of the rows, or of the header.
    pub fn number(&self, row: Row<'_>, column: usize) -> Result<f64, Error> {
        match self.optional_number(row, column)? {
            Some(value) if value.is_finite() => Ok(value),
            Some(_) => Err(self.cell_error(row, column, "is not finite")),
            None => Err(self.cell_error(row, column, "is missing")),
        }
    }

    /// The number in a cell, which may be infinite, or `None` where the value is missing.
    pub fn optional_number(&self, row: Row<'_>, column: usize) -> Result<Option<f64>, Error> {
        let cell = row.cell(column);
        match number::read(cell) {
            Some(Reading::Sure(value, _)) => Ok(Some(value)),
            Some(Reading::Unsure(value, mark)) if self.marks.decimal == Some(mark) => {
                Ok(Some(value))
            }
            Some(Reading::Unsure(value, mark)) if self.marks.thousands == Some(mark) => {
                Ok(Some((1000.0 * value).round()))
            }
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

    fn cell_error(&self, row: Row<'_>, column: usize, why: &str) -> Error {
        let value = if row.cell(column).is_empty() { "a value" } else { &quoted(row.cell(column)) };
        let name = match self.header().cell(column) {
            name if name.is_empty() || row.line == self.header().line => (column + 1).to_string(),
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

fn read_body(text: &mut Text, layout: &Layout) -> Result<Cells, Error> {
    let splitter = Splitter::new(layout.separator);
    let mut body =
        Body { layout, splitter, cells: Cells::new(), width: 0, rows_of_words: Vec::new() };
    loop {
        let mut input = text.piece().as_bytes();
        while !input.is_empty() {
            body.take(&mut input).map_err(|why| text.error(why))?;
        }
        if !text.advance()? {
            break;
        }
    }
    body.take(&mut &[][..]).map_err(|why| text.error(why))?;
    if body.cells.len() == 0 {
        Err(text.error("it has no rows of numbers"))
    } else {
        Ok(body.cells)
    }
}

/// The rows so far.
struct Body<'a> {
    layout: &'a Layout,
    splitter: Splitter,
    cells: Cells,
    width: usize,
    /// Their lines.
    rows_of_words: Vec<usize>,
}

impl Body<'_> {
    /// Takes up to one row from `input`.
    fn take(&mut self, input: &mut &[u8]) -> Result<(), String> {
        let is_whole = self.splitter.take(input)?;
        let Some(row) = is_whole.then(|| self.splitter.store(&mut self.cells)).flatten() else {
            return Ok(());
        };
        let heading = &self.layout.heading;
        // Files that are joined end to end repeat their header.
        let is_repeat = || heading.rows().any(|known| known.cells().eq(row.cells()));
        if row.line < self.layout.first_line || row.is_comment() || is_repeat() {
            self.cells.pop();
            return Ok(());
        }
        let header = heading.rows().next();
        if let Some(header) = header.filter(|header| row.width() > header.width()) {
            let (cells, line, names) = (row.width(), header.line, header.width());
            return Err(format!(
                "line {}: it has {cells} cells, but the header on line {line} has {names}",
                row.line
            ));
        }
        self.rows_of_words.extend((!row.has_number()).then_some(row.line));
        if let [first, ..] = self.rows_of_words[..]
            && self.rows_of_words.len() > MAX_ROWS_OF_WORDS
        {
            return Err(format!(
                "line {first}: it has no number, nor have {MAX_ROWS_OF_WORDS} later lines"
            ));
        }
        // The cells that a short row lacks count too, since readers go through whole columns.
        self.width = self.width.max(header.unwrap_or(row).width());
        if self.width * self.cells.len() > MAX_CELLS {
            return Err(format!("it has more than the limit of {MAX_CELLS} cells"));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests;
