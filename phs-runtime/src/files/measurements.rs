//! Samples in a CSV file.

use std::path::Path;

use super::{Names, Sheet};
use crate::model::{Legend, Samples, Tabulated};
use crate::solution::Error;

impl<const N: usize> Samples<N> {
    /// Reads a CSV file whose rows have a time and then `N` values. A value's cell may be empty.
    ///
    /// A solve is refused if the header names what the values are compared with in another order.
    ///
    /// # Errors
    /// If the file cannot be read or has other columns, a time is missing, or a cell is no finite
    /// number. The message names the line.
    pub fn from_csv(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::read(path.as_ref(), &[])
    }

    /// Columns go by position, unless they have all of `names`.
    fn read(path: &Path, names: &[&str]) -> Result<Self, Error> {
        let sheet = Sheet::read(path)?;
        let mut columns = sheet.columns(N + 1);
        if columns.len() != N + 1 {
            let message = format!(
                "it has {} column(s), but `Samples<{N}>` need {}: the time, then each value; \
                 `from_csv_columns` picks columns by name",
                columns.len(),
                N + 1,
            );
            return Err(sheet.error_at(sheet.widest().line, message));
        }
        let names = sheet.arrange(&mut columns, names);
        Self::of_columns(
            &sheet,
            &columns,
            Legend { path: path.to_owned(), names, is_picked: false },
        )
    }

    /// Reads the named columns of a CSV file, and ignores the rest.
    ///
    /// # Errors
    /// As for [`Samples::from_csv`], and if the header lacks one of the names.
    pub fn from_csv_columns(
        path: impl AsRef<Path>,
        time: &str,
        values: [&str; N],
    ) -> Result<Self, Error> {
        let wanted = || [time].into_iter().chain(values);
        let names = Names::new(wanted());
        let sheet = Sheet::read_with(path.as_ref(), &|name| names.has(name))?;
        let columns: Vec<usize> =
            wanted().map(|name| sheet.column(name)).collect::<Result<_, _>>()?;
        let (path, names) = (path.as_ref().to_owned(), wanted().map(str::to_owned).collect());
        Self::of_columns(&sheet, &columns, Legend { path, names, is_picked: true })
    }

    fn of_columns(sheet: &Sheet, columns: &[usize], legend: Legend) -> Result<Self, Error> {
        let (times, cells) = cells(sheet, columns)?;
        Self::sorted(&times, cells.as_chunks().0, Some(legend)).map_err(|error| sheet.error(error))
    }
}

impl<const N: usize> Tabulated for Samples<N> {
    fn load(&mut self, path: &Path) -> Result<(), String> {
        let old = self.rows().and_then(|rows| rows.legend.as_ref());
        let names: Vec<_> = old.iter().flat_map(|old| &old.names).map(String::as_str).collect();
        let loaded = if old.is_some_and(|old| old.is_picked) {
            Self::from_csv_columns(path, names[0], std::array::from_fn(|i| names[i + 1]))
        } else {
            Self::read(path, &names)
        };
        *self = loaded.map_err(|error| error.to_string())?;
        Ok(())
    }
}

/// The first of `columns`, and the others by rows with NaN for an empty cell.
fn cells(sheet: &Sheet, columns: &[usize]) -> Result<(Vec<f64>, Vec<f64>), Error> {
    let (mut times, mut cells) = (Vec::new(), Vec::new());
    for row in sheet.rows() {
        times.push(sheet.number(row, columns[0])?);
        for &column in &columns[1..] {
            cells.push(match sheet.optional_number(row, column)? {
                Some(_) => sheet.number(row, column)?,
                None => f64::NAN,
            });
        }
    }
    Ok((times, cells))
}
