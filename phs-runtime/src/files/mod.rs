//! Reading and writing files.

mod atomic;
mod guess;
mod names;
mod number;
mod result;
mod samples;
mod sheet;
mod table;
mod text;

use std::io;
use std::path::Path;

#[cfg(feature = "cli")]
pub(crate) use atomic::check_writable;
pub(crate) use atomic::write_atomically;
pub(crate) use names::find_name;
#[cfg(feature = "cli")]
pub(crate) use samples::check_samples;
pub(crate) use samples::{number_cell, text_cell};
pub(crate) use sheet::{Row, Sheet};

use crate::solution::Error;

/// Names the file in an error from the system.
pub(crate) fn io_error(path: &Path) -> impl Fn(io::Error) -> Error + '_ {
    move |source| Error::Io { path: path.to_owned(), source }
}

/// An error about the content of a file.
pub(crate) fn content_error(path: &Path, message: impl std::fmt::Display) -> Error {
    Error::input(format!("{}: {message}", path.display()))
}
