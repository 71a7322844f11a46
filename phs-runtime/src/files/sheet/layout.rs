//! The separator and the header, as the start of a file shows them.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::cells::{Cells, Row};
use super::marks::Style;
use super::number::{is_number, looks_numeric};
use super::split::Splitter;
use super::units::{is_all_units, is_units};

/// So many rows of numbers outvote any title or preamble.
const SAMPLE_ROWS: usize = 200;
/// Fewer rows do if they are wide, and a file with no number in so many cells is no sheet.
const SAMPLE_CELLS: usize = 100_000;
/// No preamble is longer. With a wrong separator, no row has a number to end the search sooner.
const SAMPLE_LINES: usize = 5000;
/// A header, its units, a title and a row of numbers, however wide they are.
const LEAST_ROWS: usize = 4;

/// Whether a name is one that the header is expected to have.
pub(super) type Expected<'a> = &'a dyn Fn(&str) -> bool;

pub(super) struct Layout {
    pub separator: u8,
    pub style: Style,
    /// The header and the rows of units under it, or nothing where there is no header.
    pub heading: Cells,
    /// The rows start at this line.
    pub first_line: usize,
}

impl Layout {
    /// `start` is some whole lines. It is an error if they have no number.
    pub fn of(start: &str, is_expected: Expected<'_>) -> Result<Self, String> {
        let (separator, style) = find_separator(start, is_expected);
        let (sample, fault) = sample(start, separator);
        let rows: Vec<_> = sample.rows().collect();
        let nothing = || fault.unwrap_or_else(|| "it has no rows of numbers".to_owned());
        let (first, width) = first_numbers(&rows).ok_or_else(nothing)?;
        let mut heading = Cells::new();
        let Some(index) = find_header(&rows, is_expected) else {
            let is_row =
                |row: &&Row<'_>| row.is_data() || (row.width() >= width && is_botched(**row));
            let first_line = rows.iter().find(is_row).unwrap_or(&rows[first]).line;
            return Ok(Self { separator, style, heading, first_line });
        };
        let (header, mut below) =
            (rows[index], rows[index + 1..].iter().filter(|row| !row.is_comment()));
        let name = if header.is_comment() {
            header.cell(0).trim_start_matches(['#', ' '])
        } else {
            header.cell(0)
        };
        heading.push(header.line, [name].into_iter().chain(header.cells().skip(1)));
        let numbers = below.clone().find(|row| row.has_number()).unwrap_or(&rows[first]);
        let mut first_line = header.line + 1;
        while let Some(units) = below.next().filter(|row| is_units(**row, *numbers)) {
            heading.push(units.line, units.cells());
            first_line = units.line + 1;
        }
        Ok(Self { separator, style, heading, first_line })
    }
}

/// The first rows that are not blank, and the fault that cut them short.
fn sample(start: &str, separator: u8) -> (Cells, Option<String>) {
    let (mut splitter, mut cells) = (Splitter::new(separator), Cells::new());
    let (mut input, mut data, mut total) = (start.as_bytes(), 0, 0);
    while data < SAMPLE_ROWS
        && cells.len() < SAMPLE_LINES
        && (total < SAMPLE_CELLS || cells.len() < LEAST_ROWS)
    {
        let is_end = input.is_empty();
        match splitter.take(&mut input) {
            Ok(true) => {
                if let Some(row) = splitter.store(&mut cells) {
                    (data, total) = (data + usize::from(row.is_data()), total + row.width());
                }
            }
            Ok(false) if !is_end => {}
            ending => return (cells, ending.err()),
        }
    }
    (cells, None)
}

/// The separator that finds numbers in the most rows, and leaves the least other text in them.
fn find_separator(start: &str, is_expected: Expected<'_>) -> (u8, Style) {
    let merit = |separator| {
        let (cells, _) = sample(start, separator);
        let rows: Vec<_> = cells.rows().collect();
        let mut data: Vec<_> = rows.iter().filter(|row| row.is_data()).collect();
        // `0 m,1 N` has numbers only between spaces, but its fault is best named between commas.
        if data.is_empty() {
            data.extend(rows.iter().filter(|row| row.width() > 1 && is_botched(**row)));
        }
        let other: usize = data.iter().map(|row| row.width() - row.numbers()).sum();
        let splits = 2 * data.iter().filter(|row| row.width() > 1).count() > data.len();
        // `a;1,5` splits as well at its comma, but the header above it does not.
        let is_named = find_header(&rows, is_expected).is_some_and(|row| !rows[row].has_number());
        (splits && separator != b' ', data.len(), Reverse(other), is_named)
    };
    // Of equals, the last is taken.
    let separator = b" |\t;,".iter().copied().max_by_key(|&separator| merit(separator));
    let separator = separator.unwrap_or(b',');
    // Under a single name, `1,5` is one number, and a title such as `Run 7` is no row of two.
    let (unsplit, _) = sample(start, b';');
    let rows: Vec<_> = unsplit.rows().collect();
    let below = |header: usize| rows[header + 1..].iter().filter(|row| !row.is_comment());
    let lone_name = find_header(&rows, is_expected).filter(|&header| {
        let name = rows[header].cell(0);
        let is_known = is_expected(name) && !name.contains([',', '\t', '|']);
        let is_lone = !name.contains(char::from(separator));
        rows[header].width() == 1
            && below(header)
                .all(|row| row.width() == 1 && (is_known || (is_lone && row.has_number())))
    });
    match lone_name {
        // A comma is quoted only where it would separate.
        Some(header)
            if below(header).any(|row| start.contains(&format!("\"{}\"", row.cell(0)))) =>
        {
            (b';', Style::Commas)
        }
        Some(_) => (b';', Style::OneColumn),
        None if separator == b',' => (separator, Style::Commas),
        None if separator == b';' => (separator, Style::Semicolons),
        None => (separator, Style::Other),
    }
}

/// A row whose every cell was meant for a number, such as `0 m,1 N`.
fn is_botched(row: Row<'_>) -> bool {
    row.cells().all(|cell| cell.is_empty() || looks_numeric(cell))
}

/// The first row of numbers that has their commonest width, and that width.
fn first_numbers(rows: &[Row<'_>]) -> Option<(usize, usize)> {
    let has_any = rows.iter().any(|row| row.is_data());
    let is_data = |row: &Row<'_>| match has_any {
        true => row.is_data(),
        false => !row.is_comment() && row.cells().any(looks_numeric),
    };
    let mut widths = BTreeMap::new();
    for row in rows.iter().filter(|row| is_data(row)) {
        *widths.entry(row.width()).or_insert(0) += 1;
    }
    let (width, _) = widths.into_iter().max_by_key(|&(_, count)| count)?;
    Some((rows.iter().position(|row| is_data(row) && row.width() >= width)?, width))
}

/// The header's index. Of the rows of words above the numbers that are as wide as they are, it is
/// the one with the most expected names, or else the last that is neither units nor a faulty row.
fn find_header(rows: &[Row<'_>], is_expected: Expected<'_>) -> Option<usize> {
    let (first, width) = first_numbers(rows)?;
    let is_words = |row: Row<'_>| !row.has_number() && !row.is_all_missing() && !is_botched(row);
    let words = |end: usize| (0..end).rev().filter(move |&index| is_words(rows[index]));
    let best = |end: usize| {
        let merit = |&index: &usize| {
            let row = rows[index];
            let names = row.cells().filter(|cell| is_expected(cell.trim_start_matches(['#', ' '])));
            let is_under_names = index.checked_sub(1).is_some_and(|above| {
                is_words(rows[above])
                    && rows[above].width() >= row.width()
                    && !rows[above].is_comment()
            });
            let is_plain =
                !(row.cells().any(looks_numeric) || (is_under_names && is_all_units(row)));
            (names.count(), !row.is_comment(), is_plain, index)
        };
        // NumPy writes its header as a comment.
        let fits =
            |row: Row<'_>| row.width() == width || (row.width() > width && !row.is_comment());
        words(end).filter(|&index| fits(rows[index])).max_by_key(merit)
    };
    // Instruments write settings such as `rate,100` above the header.
    let is_setting = |row: Row<'_>| row.width() == 2 && !looks_numeric(row.cell(0));
    let after_settings =
        (first..rows.len()).find(|&index| rows[index].is_data() && !is_setting(rows[index]));
    let top = rows[first];
    let is_grid = !is_number(top.cell(0)) && top.numbers() + 1 == top.width();
    let header = best(first).or_else(|| best(after_settings?));
    let is_named = |index: usize| !rows[index].is_comment() || rows[index].cells().any(is_expected);
    if is_grid && !header.is_some_and(is_named) {
        return Some(first);
    }
    // One that is too narrow is reported, not passed over.
    header.or_else(|| words(first).find(|&row| !rows[row].is_comment() && rows[row].width() > 1))
}
