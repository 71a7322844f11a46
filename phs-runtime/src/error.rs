//! What can go wrong, in the user's terms.

use std::fmt;
use std::path::PathBuf;

use crate::solution::Solution;

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The NLP converged and the tolerance is met.
    Converged,
    /// No point was found that meets the constraints.
    Infeasible,
    /// The objective improves without end.
    Unbounded,
    /// An expression or one of its derivatives is NaN or infinite.
    NotFinite,
    /// The solver or the refinement makes no progress.
    Stalled,
    /// A limit on refinements, points, iterations or time was reached.
    Limit,
    /// The callback asked to stop.
    Cancelled,
}

impl Status {
    pub(crate) const ALL: [Self; 7] = [
        Self::Converged,
        Self::Infeasible,
        Self::Unbounded,
        Self::NotFinite,
        Self::Stalled,
        Self::Limit,
        Self::Cancelled,
    ];

    /// Its name in a result file.
    pub fn name(self) -> &'static str {
        match self {
            Self::Converged => "converged",
            Self::Infeasible => "infeasible",
            Self::Unbounded => "unbounded",
            Self::NotFinite => "not_finite",
            Self::Stalled => "stalled",
            Self::Limit => "limit",
            Self::Cancelled => "cancelled",
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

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
