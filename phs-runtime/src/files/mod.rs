//! Reading and writing files.

mod atomic;
mod columns;
mod guess;
#[cfg(feature = "cli")]
mod inputs;
mod measurements;
mod names;
mod result;
mod sheet;
mod table;
mod text;

use std::io;
use std::path::Path;

pub(crate) use atomic::write_atomically;
#[cfg(feature = "cli")]
pub(crate) use atomic::{check_writable, destination};
#[cfg(feature = "cli")]
pub(crate) use columns::{Column, Quantity, Times, check_samples, derived_columns};
pub(crate) use columns::{number_cell, text_cell};
#[cfg(feature = "cli")]
pub(crate) use inputs::files_read;
pub(crate) use names::Names;
pub(crate) use sheet::Sheet;

use crate::solution::Error;

/// Names the file in an error from the system.
pub(crate) fn io_error(path: &Path) -> impl Fn(io::Error) -> Error + '_ {
    move |source| Error::Io { path: path.to_owned(), source }
}

/// An error about the content of a file.
pub(crate) fn content_error(path: &Path, message: impl std::fmt::Display) -> Error {
    Error::input(format!("{}: {message}", path.display()))
}
