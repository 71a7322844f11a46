//! What can go wrong, in the user's terms.

use std::fmt;
use std::path::PathBuf;

use super::Solution;
use crate::model::{SamplesError, SetupError, TableError};
use crate::nlp::Status;
use crate::trajectory::MeshError;

/// Why there is no answer.
#[derive(thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Options, data, bounds, a guess or a file's content that make no sense. Nothing was solved.
    #[error("{0}")]
    Input(String),
    /// A file could not be read or written.
    #[error("{}: {source}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// What the system said.
        source: std::io::Error,
    },
    /// The solve ended short of the tolerance. This holds its best answer, or else its last iterate,
    /// and the history.
    #[error("{}: {}", .0.status(), .0.message())]
    NotConverged(Box<Solution>),
}

/// The lower layers' errors are all faults of the input.
macro_rules! bad_inputs {
    ($($error:ty),*) => {$(
        #[doc(hidden)]
        impl From<$error> for Error {
            fn from(error: $error) -> Self {
                Self::Input(error.to_string())
            }
        }
    )*};
}
bad_inputs!(MeshError, SamplesError, SetupError, TableError);

impl Error {
    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::Input(message.into())
    }

    /// How the solve ended, if it began.
    pub fn status(&self) -> Option<Status> {
        self.solution().map(Solution::status)
    }

    /// The best answer or the last iterate, with the history, if the solve began.
    pub fn solution(&self) -> Option<&Solution> {
        match self {
            Self::NotConverged(solution) => Some(solution),
            _ => None,
        }
    }
}

// `?` in `main` and `unwrap` print this, and the reason is more use there than every node's value.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
