//! What the mark in `1,234` or `1.234` means in one file.

use super::cells::Row;
use super::number::{self, Reading};

/// How a file's cells are separated, which hints at its decimal mark.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Style {
    Commas,
    Semicolons,
    OneColumn,
    Other,
}

/// A mark that is neither of these is ambiguous.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Marks {
    pub decimal: Option<char>,
    pub thousands: Option<char>,
}

impl Marks {
    pub fn of<'a>(header: Row<'a>, rows: impl Iterator<Item = Row<'a>>, style: Style) -> Self {
        let mut seen = [Seen::new('.'), Seen::new(',')];
        // A grid's header is a run of like numbers, as each column is.
        let across = header.cells().map(|cell| (0, cell));
        let down = rows.flat_map(|row| (1..).zip(row.cells()));
        for (run, cell) in across.chain(down) {
            seen.iter_mut().for_each(|seen| seen.add(run, cell));
        }
        let [point, comma] = seen;
        let (decimal, other) = match (point.is_decimal, comma.is_decimal, style) {
            (true, true, _) => return Self::default(),
            (false, true, _) => (&comma, &point),
            (true, false, _) => (&point, &comma),
            (_, _, Style::Semicolons) => return Self { decimal: Some(','), thousands: None },
            (_, _, Style::OneColumn) if comma.is_used => (&comma, &point),
            // Nothing tells the thousands of `900` and `1.500` from decimals.
            (_, _, Style::OneColumn) if point.groups() => return Self::default(),
            _ => (&point, &comma),
        };
        // A comma between commas has been quoted by a program, which keeps to one decimal mark.
        let groups = other.groups() || (style == Style::Commas && point.is_decimal);
        Self { decimal: Some(decimal.mark), thousands: groups.then_some(other.mark) }
    }
}

/// How a file uses one mark.
struct Seen {
    mark: char,
    is_used: bool,
    is_decimal: bool,
    /// As in `1,234.5` or `1,234,567`.
    is_thousands: bool,
    /// Whether each run has a whole number such as `900`, and a padded one such as `2,500`.
    runs: Vec<(bool, bool)>,
}

impl Seen {
    fn new(mark: char) -> Self {
        Self { mark, is_used: false, is_decimal: false, is_thousands: false, runs: Vec::new() }
    }

    fn add(&mut self, run: usize, cell: &str) {
        if self.is_decimal {
            return;
        }
        if run >= self.runs.len() {
            self.runs.resize(run + 1, (false, false));
        }
        if !cell.contains(self.mark) {
            let digits = cell.strip_prefix('-').unwrap_or(cell);
            self.runs[run].0 |= (1..=3).contains(&digits.len()) && number::all_digits(digits);
            return;
        }
        match number::read(cell) {
            Some(Reading::Sure(_, mark)) if mark == Some(self.mark) => self.is_decimal = true,
            Some(Reading::Sure(..)) => self.is_thousands = true,
            Some(Reading::Unsure(..)) => {
                self.is_used = true;
                self.runs[run].1 |= cell.ends_with('0');
            }
            None => {}
        }
    }

    /// A format that pads `2,5` to `2,500` would pad `900` too.
    fn groups(&self) -> bool {
        self.is_thousands || self.runs.contains(&(true, true))
    }
}
