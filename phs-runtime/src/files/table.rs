//! The two ways to lay a table out in a CSV file.

use std::collections::HashMap;
use std::path::Path;

use crate::files::{Sheet, find_name};
use crate::model::{Table, axis_fault, grid_point};
use crate::solution::Error;
use crate::solution::text::{listed, quoted};

impl<const N: usize> Table<N> {
    /// Reads a CSV file with a row per grid point: a column for each axis, in the order of the
    /// table's arguments, and then the value. The rows are sorted, with any axis running fastest.
    ///
    /// A table of two axes may instead be laid out as a grid, with the first axis down the first
    /// column, the second along the first row, and a corner that is empty or holds a word.
    ///
    /// # Errors
    /// If the file cannot be read, or its grid is unsorted, repeats a point or lacks one. The
    /// message names the line.
    pub fn from_csv(path: impl AsRef<Path>) -> Result<Self, Error> {
        by_position(&Sheet::read(path.as_ref())?)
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
        by_name(&Sheet::read(path.as_ref())?, axes, value)
    }
}

fn by_position<const N: usize>(sheet: &Sheet) -> Result<Table<N>, Error> {
    let header = &sheet.header;
    let is_number = |column: &usize| sheet.number(header, *column).is_ok();
    if N == 2 && (1..header.cells.len()).filter(is_number).count() * 2 >= header.cells.len().max(1)
    {
        return grid(sheet);
    }
    // The first row of a grid is not taken for a header if one of its numbers is faulty.
    let top = &sheet.rows[0];
    if N == 2 && header.cells.is_empty() && sheet.number(top, 0).is_err() {
        (1..top.cells.len()).try_for_each(|column| sheet.number(top, column).map(drop))?;
    }
    let widest = sheet.rows.iter().max_by_key(|row| row.cells.len()).unwrap_or(header);
    let widest = if header.cells.is_empty() { widest } else { header };
    // pandas and R number the rows in a first column that has no name.
    let first = usize::from(widest.cell(0).is_empty() && widest.cells.len() == N + 2);
    if widest.cells.len() != first + N + 1 {
        let or_grid = if N == 2 { ", or a grid whose corner is empty or a word" } else { "" };
        let message = format!(
            "it has {} column(s), but a `Table<{N}>` needs {}: one for each axis and one for the \
             value{or_grid}; `from_csv_columns` picks columns by name",
            widest.cells.len(),
            N + 1,
        );
        return Err(sheet.error_at(widest.line, message));
    }
    list(sheet, std::array::from_fn(|axis| first + axis), first + N)
}

fn by_name<const N: usize>(sheet: &Sheet, axes: [&str; N], value: &str) -> Result<Table<N>, Error> {
    let names = &sheet.header.cells;
    let column = |name: &str| {
        find_name(names, name).ok_or_else(|| {
            sheet.error(format!(
                "it needs one column {}; its columns are {}",
                quoted(name),
                listed(names)
            ))
        })
    };
    let mut columns = [0; N];
    for (slot, name) in columns.iter_mut().zip(axes) {
        *slot = column(name)?;
    }
    list(sheet, columns, column(value)?)
}

/// The first axis down the first column, and the second along the header.
fn grid<const N: usize>(sheet: &Sheet) -> Result<Table<N>, Error> {
    let header = &sheet.header;
    let across = |row| (1..header.cells.len()).map(move |column| sheet.number(row, column));
    let second = across(header).collect::<Result<Vec<_>, _>>()?;
    if let Some((_, why)) = axis_fault(&second) {
        return Err(sheet.error_at(header.line, why));
    }
    let first = sheet.rows.iter().map(|row| sheet.number(row, 0)).collect::<Result<Vec<_>, _>>()?;
    if let Some((row, why)) = axis_fault(&first) {
        return Err(sheet.error_at(sheet.rows[row].line, why));
    }
    let values = sheet.rows.iter().flat_map(across).collect::<Result<Vec<_>, _>>()?;
    let axes = std::array::from_fn(|axis| if axis == 0 { &first[..] } else { &second[..] });
    Table::fitted(axes, &values).map_err(|error| sheet.error(error))
}

/// A row per grid point.
fn list<const N: usize>(
    sheet: &Sheet,
    columns: [usize; N],
    value: usize,
) -> Result<Table<N>, Error> {
    let (mut points, mut values) = (Vec::new(), Vec::new());
    for row in &sheet.rows {
        let mut point = [0.0; N];
        for (coordinate, column) in point.iter_mut().zip(columns) {
            // Adding zero makes -0 the same grid value as 0.
            *coordinate = sheet.number(row, column)? + 0.0;
        }
        points.push(point);
        values.push(sheet.number(row, value)?);
    }
    let rows = Rows { sheet, columns, points: &points };
    rows.check_distinct()?;
    let order = rows.sort_order()?;
    let axes: [Vec<f64>; N] = std::array::from_fn(|axis| {
        let mut grid: Vec<_> = points.iter().map(|point| point[axis]).collect();
        grid.sort_by(f64::total_cmp);
        grid.dedup();
        grid
    });
    let axes = axes.each_ref().map(Vec::as_slice);
    rows.check_complete(axes, order)?;
    let mut sorted: Vec<_> = points.iter().zip(values).collect();
    sorted.sort_by(|a, b| a.0.partial_cmp(b.0).expect("the numbers are finite"));
    let values: Vec<_> = sorted.into_iter().map(|(_, value)| value).collect();
    Table::fitted(axes, &values).map_err(|error| sheet.error(error))
}

/// The grid point of each row of a sheet.
struct Rows<'a, const N: usize> {
    sheet: &'a Sheet,
    columns: [usize; N],
    points: &'a [[f64; N]],
}

impl<const N: usize> Rows<'_, N> {
    fn describe(&self, point: [f64; N]) -> String {
        let part = |(column, value)| match self.sheet.header.cell(column) {
            "" => format!("{value}"),
            name => format!("{} = {value}", quoted(name)),
        };
        self.columns.into_iter().zip(point).map(part).collect::<Vec<_>>().join(", ")
    }

    fn error(&self, row: usize, message: &str) -> Error {
        self.sheet.error_at(self.sheet.rows[row].line, message)
    }

    fn check_distinct(&self) -> Result<(), Error> {
        let mut seen = HashMap::new();
        for (row, &point) in self.points.iter().enumerate() {
            if let Some(earlier) = seen.insert(point.map(f64::to_bits), row) {
                let (point, line) = (self.describe(point), self.sheet.rows[earlier].line);
                return Err(
                    self.error(row, &format!("the point {point} is repeated from line {line}"))
                );
            }
        }
        Ok(())
    }

    /// The axes by which the rows are sorted, slowest first.
    fn sort_order(&self) -> Result<[usize; N], Error> {
        // The rotations of up to three axes, each way round, are all their orders.
        let rotated = |by: usize, step: usize| std::array::from_fn(|axis| (by + axis * step) % N);
        let orders = (0..N).flat_map(|by| [rotated(by, 1), rotated(by, N - 1)]);
        let sorted_rows = |order: [usize; N]| {
            let key = |point: &[f64; N]| order.map(|axis| point[axis]);
            1 + self.points.windows(2).take_while(|pair| key(&pair[0]) < key(&pair[1])).count()
        };
        let best =
            orders.rev().map(|order| (sorted_rows(order), order)).max_by_key(|&(rows, _)| rows);
        let (row, order) = best.expect("a table has an axis");
        let Some(&point) = self.points.get(row) else { return Ok(order) };
        let (point, before) = (self.describe(point), self.describe(self.points[row - 1]));
        Err(self.error(
            row,
            &format!("{point} comes after {before}, but the rows must be sorted upwards"),
        ))
    }

    fn check_complete(&self, axes: [&[f64]; N], order: [usize; N]) -> Result<(), Error> {
        let expected = |row| {
            let (key, mut point) = (grid_point(order.map(|axis| axes[axis]), row), [0.0; N]);
            order.into_iter().zip(key).for_each(|(axis, value)| point[axis] = value);
            point
        };
        let count = self.points.len();
        let is_short =
            axes.iter().fold(1, |all: usize, axis| all.saturating_mul(axis.len())) > count;
        let (row, side, missing) = match (0..count).find(|&row| self.points[row] != expected(row)) {
            Some(row) => (row, "before", row),
            None if is_short => (count - 1, "after", count),
            None => return Ok(()),
        };
        // The row that is out of place may be the one that brought a mistyped value into an axis.
        let missing = expected(missing);
        let users =
            |axis: usize| self.points.iter().filter(move |point| point[axis] == missing[axis]);
        let lone = (0..N).find(|&axis| users(axis).count() == 1 && count > 2 * axes[axis].len());
        let hint = lone.and_then(|axis| {
            let line =
                self.sheet.rows[self.points.iter().position(|p| p[axis] == missing[axis])?].line;
            Some(format!(
                ", or else {} is mistyped on line {line}, which alone has it",
                missing[axis]
            ))
        });
        let (missing, hint) = (self.describe(missing), hint.unwrap_or_default());
        Err(self.error(row, &format!("the row for {missing} is missing {side} this one{hint}")))
    }
}
