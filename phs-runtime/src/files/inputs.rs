//! The files that this program has read, which its outputs must not replace.
//!
//! A problem loads its tables, and its program may load a guess, before the command line sees
//! either. Only the readers know of them all.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

static READ: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

pub(super) fn remember(path: &Path) {
    if let Some(file) = path.canonicalize().ok().filter(|file| file.is_file()) {
        READ.lock().unwrap_or_else(PoisonError::into_inner).insert(file);
    }
}

/// With all links followed.
pub(crate) fn files_read() -> BTreeSet<PathBuf> {
    READ.lock().unwrap_or_else(PoisonError::into_inner).clone()
}
