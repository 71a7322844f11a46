//! Rows of text, packed so that a cell costs little more than its letters.

use super::number::{is_missing, is_number};

/// The cells of many rows. The limit on a file's size keeps every offset within 32 bits.
#[derive(Debug)]
pub(super) struct Cells {
    text: String,
    /// Where each cell starts in `text`, and then where the last ends.
    bounds: Vec<u32>,
    /// The line of each row, and its last entry in `bounds`.
    rows: Vec<(u32, u32)>,
}

impl Cells {
    pub fn new() -> Self {
        Self { text: String::new(), bounds: vec![0], rows: Vec::new() }
    }

    /// Adds a row, less the empty cells at its end, unless it is blank.
    pub fn push<'a>(
        &mut self,
        line: usize,
        cells: impl Iterator<Item = &'a str>,
    ) -> Option<Row<'_>> {
        let before = self.bounds.len();
        let mut filled = before;
        for cell in cells {
            self.text.push_str(cell);
            self.bounds.push(self.text.len() as u32);
            if !cell.is_empty() {
                filled = self.bounds.len();
            }
        }
        self.bounds.truncate(filled);
        (filled > before).then(|| {
            self.rows.push((line as u32, filled as u32 - 1));
            self.row(self.rows.len() - 1)
        })
    }

    pub fn pop(&mut self) {
        self.rows.pop();
        let last = self.rows.last().map_or(0, |&(_, last)| last as usize);
        self.bounds.truncate(last + 1);
        self.text.truncate(self.bounds[last] as usize);
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn row(&self, index: usize) -> Row<'_> {
        let first = index.checked_sub(1).map_or(0, |before| self.rows[before].1);
        let (line, last) = self.rows[index];
        let bounds = &self.bounds[first as usize..=last as usize];
        Row { line: line as usize, text: &self.text, bounds }
    }

    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        (0..self.len()).map(|index| self.row(index))
    }
}

/// A line of a sheet. Its cells are trimmed, and none at its end is empty.
#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    /// In the file, from 1.
    pub line: usize,
    text: &'a str,
    bounds: &'a [u32],
}

impl<'a> Row<'a> {
    pub(super) const NONE: Self = Self { line: 0, text: "", bounds: &[0] };

    pub fn width(self) -> usize {
        self.bounds.len() - 1
    }

    /// It is empty beyond the row's end.
    pub fn cell(self, column: usize) -> &'a str {
        match self.bounds.get(column..column + 2) {
            Some(&[start, end]) => &self.text[start as usize..end as usize],
            _ => "",
        }
    }

    pub fn cells(self) -> impl Iterator<Item = &'a str> {
        (0..self.width()).map(move |column| self.cell(column))
    }

    pub(super) fn less_first(self, columns: usize) -> Self {
        Self { bounds: &self.bounds[columns.min(self.width())..], ..self }
    }

    pub(super) fn numbers(self) -> usize {
        self.cells().filter(|cell| is_number(cell)).count()
    }

    pub(super) fn has_number(self) -> bool {
        self.cells().any(is_number)
    }

    pub(super) fn is_data(self) -> bool {
        !self.is_comment() && self.has_number()
    }

    pub(super) fn is_all_missing(self) -> bool {
        self.cells().all(is_missing)
    }

    /// `#N/A` and `#3` are cells, and must not make a row vanish.
    pub(super) fn is_comment(self) -> bool {
        // Rows that are pasted from Markdown come with their fences.
        if self.width() == 1 && self.cell(0).starts_with("```") {
            return true;
        }
        let Some(rest) = self.cell(0).strip_prefix('#') else { return false };
        let is_error = rest.eq_ignore_ascii_case("n/a") || rest.ends_with(['!', '?']);
        rest.starts_with(' ') || (!is_error && !self.has_number())
    }
}
