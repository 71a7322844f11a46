//! The two ways to lay a table out in a CSV file.

use std::path::Path;
use std::sync::Arc;

use super::names::bare;
use super::sheet::is_number;
use super::{Names, Sheet, content_error};
use crate::model::{Legend, Probe, Table, Tabulated, grid_point};
use crate::solution::Error;
use crate::solution::text::{listed, quoted};

impl<const N: usize> Table<N> {
    /// Reads a CSV file with a row per grid point: a column for each axis, in the order of the
    /// table's arguments, and then the value. The rows may be in any order.
    ///
    /// A table of two axes may instead be laid out as a grid, with the first axis down the first
    /// column, the second along the first row, and a corner that is empty or holds a word.
    ///
    /// A solve is refused if the header, or a corner such as `mach \ h`, has the names of the
    /// table's arguments in another order.
    ///
    /// # Errors
    /// If the file cannot be read, or its grid repeats a point or lacks one. The message names
    /// the line.
    pub fn from_csv(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::read(path.as_ref(), &[])
    }

    /// Reads the named columns of a CSV file that has a row per grid point, and ignores the rest.
    ///
    /// # Errors
    /// As for [`Table::from_csv`], and if the header lacks one of the names.
    pub fn from_csv_columns(
        path: impl AsRef<Path>,
        axes: [&str; N],
        value: &str,
    ) -> Result<Self, Error> {
        let names = axes.into_iter().chain([value]).map(str::to_owned).collect();
        Ok(by_name(path.as_ref(), axes, value)?.with_legend(path.as_ref(), names, true))
    }

    fn read(path: &Path, axes: &[&str]) -> Result<Self, Error> {
        let (table, names) = either_layout(&Sheet::read(path)?, axes)?;
        Ok(table.with_legend(path, names, false))
    }

    fn with_legend(mut self, path: &Path, names: Vec<String>, is_picked: bool) -> Self {
        self.remarks.legend = Some(Arc::new(Legend { path: path.to_owned(), names, is_picked }));
        self
    }

    /// The table in another file, whose columns must mean what those of this one's did.
    fn like(&self, path: &Path) -> Result<Self, Error> {
        let Some(old) = &self.remarks.legend else { return Self::from_csv(path) };
        let axes: [&str; N] = std::array::from_fn(|axis| old.names[axis].as_str());
        if old.is_picked {
            return Self::from_csv_columns(path, axes, &old.names[N]);
        }
        let (table, call) = (Self::read(path, &axes)?, axes.each_ref().map(std::slice::from_ref));
        if let Some(new) = table.remarks.legend.as_ref().filter(|new| new.contradicts(&call)) {
            let (new, old) = (listed(new.axes()), listed(&axes));
            let why =
                format!("its axes are {new}, but those of the table that it replaces are {old}");
            return Err(content_error(path, why));
        }
        Ok(table)
    }
}

impl<const N: usize> Tabulated for Table<N> {
    fn load(&mut self, path: &Path) -> Result<(), String> {
        *self = self.like(path).map_err(|error| error.to_string())?;
        Ok(())
    }

    fn probe(&mut self) -> Option<Arc<Probe>> {
        self.attach_probe()
    }
}

/// With the names of the axes and of the value. Columns go by position, unless they have all of `axes`.
fn either_layout<const N: usize>(
    sheet: &Sheet,
    axes: &[&str],
) -> Result<(Table<N>, Vec<String>), Error> {
    let header = sheet.header();
    let numbers = header.cells().skip(1).filter(|cell| is_number(cell)).count();
    if N == 2 && 2 * numbers >= header.width().max(1) {
        let corner = header.cell(0);
        let (down, across) = corner.split_once('\\').or(corner.split_once('/')).unwrap_or_default();
        return Ok((grid(sheet)?, [down, across, ""].map(bare).into()));
    }
    // The first row of a grid is not taken for a header if one of its numbers is faulty.
    let top = sheet.row(0);
    if N == 2 && header.width() == 0 && sheet.number(top, 0).is_err() {
        (1..top.width()).try_for_each(|column| sheet.number(top, column).map(drop))?;
    }
    let mut columns = sheet.columns(N + 1);
    if columns.len() != N + 1 {
        let or_grid = if N == 2 { ", or a grid whose corner is empty or a word" } else { "" };
        let message = format!(
            "it has {} column(s), but a `Table<{N}>` needs {}: one for each axis and one for the \
             value{or_grid}; `from_csv_columns` picks columns by name",
            columns.len(),
            N + 1,
        );
        return Err(sheet.error_at(sheet.widest().line, message));
    }
    let names = sheet.arrange(&mut columns, axes);
    let table = list(sheet, std::array::from_fn(|axis| columns[axis]), columns[N])?;
    Ok((table, names))
}

fn by_name<const N: usize>(path: &Path, axes: [&str; N], value: &str) -> Result<Table<N>, Error> {
    let names = Names::new(axes.into_iter().chain([value]));
    let sheet = Sheet::read_with(path, &|name| names.has(name))?;
    let mut columns = [0; N];
    for (column, name) in columns.iter_mut().zip(axes) {
        *column = sheet.column(name)?;
    }
    list(&sheet, columns, sheet.column(value)?)
}

/// The first axis down the first column, and the second along the header.
fn grid<const N: usize>(sheet: &Sheet) -> Result<Table<N>, Error> {
    let header = sheet.header();
    let across = (1..header.width()).map(|column| Ok((sheet.number(header, column)?, column)));
    let across = sorted_axis(sheet, across, |_| header.line)?;
    let down = sheet.rows().enumerate().map(|(index, row)| Ok((sheet.number(row, 0)?, index)));
    let down = sorted_axis(sheet, down, |index| sheet.row(index).line)?;
    let mut values = Vec::new();
    for &(_, index) in &down {
        for &(_, column) in &across {
            values.push(sheet.number(sheet.row(index), column)?);
        }
    }
    let axes = [down, across].map(|axis| axis.into_iter().map(|(at, _)| at).collect::<Vec<_>>());
    let axes = std::array::from_fn(|axis| &axes[axis][..]);
    Table::fitted(axes, &values).map_err(|error| sheet.error(error))
}

/// A grid's values along one axis, each with its place in the sheet, in rising order.
fn sorted_axis(
    sheet: &Sheet,
    values: impl Iterator<Item = Result<(f64, usize), Error>>,
    line_of: impl Fn(usize) -> usize,
) -> Result<Vec<(f64, usize)>, Error> {
    let mut axis = values.collect::<Result<Vec<_>, _>>()?;
    axis.sort_by(|a, b| a.0.total_cmp(&b.0));
    match axis.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        Some(&[_, (value, place)]) => {
            Err(sheet.error_at(line_of(place), format!("{value} is repeated")))
        }
        _ => Ok(axis),
    }
}

/// A row per grid point.
fn list<const N: usize>(
    sheet: &Sheet,
    columns: [usize; N],
    value: usize,
) -> Result<Table<N>, Error> {
    let mut entries = Vec::with_capacity(sheet.rows().len());
    for row in sheet.rows() {
        let mut point = [0.0; N];
        for (coordinate, column) in point.iter_mut().zip(columns) {
            // Adding zero makes -0 the same grid value as 0.
            *coordinate = sheet.number(row, column)? + 0.0;
        }
        entries.push(Entry { point, value: sheet.number(row, value)?, line: row.line });
    }
    entries.sort_unstable_by(|a, b| {
        (a.point, a.line).partial_cmp(&(b.point, b.line)).expect("the numbers are finite")
    });
    let axes: [Vec<f64>; N] = std::array::from_fn(|axis| {
        let mut grid: Vec<_> = entries.iter().map(|entry| entry.point[axis]).collect();
        grid.sort_unstable_by(f64::total_cmp);
        grid.dedup();
        grid
    });
    let axes = axes.each_ref().map(Vec::as_slice);
    let rows = Rows { sheet, columns, entries };
    rows.check_distinct()?;
    rows.check_complete(axes)?;
    let values: Vec<_> = rows.entries.into_iter().map(|entry| entry.value).collect();
    Table::fitted(axes, &values).map_err(|error| sheet.error(error))
}

struct Entry<const N: usize> {
    point: [f64; N],
    value: f64,
    line: usize,
}

/// The rows of a sheet, sorted by their grid points.
struct Rows<'a, const N: usize> {
    sheet: &'a Sheet,
    columns: [usize; N],
    entries: Vec<Entry<N>>,
}

impl<const N: usize> Rows<'_, N> {
    fn describe(&self, point: [f64; N]) -> String {
        let part = |(column, value)| match self.sheet.header().cell(column) {
            "" => format!("{value}"),
            name => format!("{} = {value}", quoted(name)),
        };
        self.columns.into_iter().zip(point).map(part).collect::<Vec<_>>().join(", ")
    }

    fn check_distinct(&self) -> Result<(), Error> {
        let repeats = self.entries.windows(2).filter(|pair| pair[0].point == pair[1].point);
        let Some([first, again]) = repeats.min_by_key(|pair| pair[1].line) else { return Ok(()) };
        let why = format!(
            "the point {} is repeated from line {}",
            self.describe(first.point),
            first.line
        );
        Err(self.sheet.error_at(again.line, why))
    }

    fn check_complete(&self, axes: [&[f64]; N]) -> Result<(), Error> {
        let count = self.entries.len();
        if axes.iter().fold(1, |all: usize, axis| all.saturating_mul(axis.len())) == count {
            return Ok(());
        }
        let gap = (0..count).find(|&row| self.entries[row].point != grid_point(axes, row));
        let (next, side) = gap.map_or((count - 1, "after"), |row| (row, "before"));
        let missing = grid_point(axes, gap.unwrap_or(count));
        // The gap may come of a row that has brought a mistyped value into an axis.
        let hint = (0..N).filter(|&axis| count > 2 * axes[axis].len()).find_map(|axis| {
            let mut users = self.entries.iter().filter(|entry| entry.point[axis] == missing[axis]);
            let line = users.next().filter(|_| users.next().is_none())?.line;
            Some(format!(
                ", or else {} is mistyped on line {line}, which alone has it",
                missing[axis]
            ))
        });
        let (missing, hint) = (self.describe(missing), hint.unwrap_or_default());
        let why = format!("the row for {missing} is missing {side} this one in the grid{hint}");
        Err(self.sheet.error_at(self.entries[next].line, why))
    }
}
