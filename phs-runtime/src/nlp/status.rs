//! The ways in which a solve can end.

use std::fmt;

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
