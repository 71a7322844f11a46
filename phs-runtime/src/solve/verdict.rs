//! How a solve has ended and what it decided on the way, as values. `words` has their text.

use std::time::Duration;

use crate::estimate::Choice;
use crate::model::Excursion;
use crate::nlp::{Refusal, Status};
use crate::transcription::{Moment, NoCovariance, NotFinite, Runaway, Violation};

#[derive(Clone, Debug)]
pub(super) struct Verdict {
    pub cause: Cause,
    pub nearer: Option<Nearer>,
    /// A jump that the last answer crossed, which may explain a failure.
    pub crossing: Option<Moment>,
}

#[derive(Clone, Debug)]
pub(super) enum Cause {
    Converged {
        tolerance: f64,
    },
    /// The answer passes, but its costates miss a jump in the model.
    NotOptimal {
        crossing: Moment,
    },
    /// The smooth twin's answer is none of the problem as written.
    Unproven,
    /// The loop has stopped short, with an answer in hand.
    Stopped {
        stop: Stop,
        worst: Worst,
    },
    /// The error has ceased to fall, and the last NLP has failed too.
    Fruitless {
        stop: Stop,
        last: Box<Cause>,
    },
    Interrupted(Interruption),
    Infeasible {
        broken: Vec<Violation>,
        conflict: Vec<String>,
    },
    /// The NLP has converged only by the hair that the solver adds to each bound.
    Rounding {
        conflict: Vec<String>,
    },
    /// An infeasibility that shrinks with the intervals.
    Unconfirmed(Box<Cause>),
    /// It is the problem that is unbounded only if that is proven.
    RunsOff {
        runaways: Vec<Runaway>,
        is_proven: bool,
    },
    /// With no culprit, the numbers have overflowed.
    NotFinite(Option<NotFinite>),
    NoProgress {
        has_kinks: bool,
        broken: Vec<Violation>,
    },
    Refused(Refusal),
    Iterations {
        limit: usize,
        broken: Vec<Violation>,
    },
}

/// Why no further mesh is solved.
#[derive(Clone, Copy, Debug)]
pub(super) enum Stop {
    Interrupted(Interruption),
    Refinements { limit: usize },
    Points { wanted: usize, limit: usize },
    Level { refinements: usize },
    GrewInVain { factor: usize },
    Cycle,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Interruption {
    TimeLimit(Duration),
    Cancelled,
}

/// The interval with the largest error.
#[derive(Clone, Debug)]
pub(super) struct Worst {
    pub error: f64,
    pub from: Moment,
    pub to: f64,
}

/// An earlier answer with less error than the last.
#[derive(Clone, Copy, Debug)]
pub(super) struct Nearer {
    pub mesh: usize,
    pub objective: f64,
    pub error: f64,
    pub is_given: bool,
}

/// What the solver has decided by itself.
#[derive(Clone, Debug)]
pub(super) enum Note {
    Simulation { phase: &'static str, choice: Choice },
    LowDegree,
    Halved,
    MayNotBeBest { crossing: Moment },
    Restated,
    AsWritten,
    OffGrid { table: &'static str, excursion: Excursion },
    NoDuration { free: Vec<String> },
    NoStandardErrors(NoCovariance),
    Undetermined(Vec<String>),
}

impl From<Cause> for Verdict {
    fn from(cause: Cause) -> Self {
        Self { cause, nearer: None, crossing: None }
    }
}

impl Verdict {
    pub fn status(&self) -> Status {
        match self.cause.status() {
            // A fair answer shows that the problem is at worst just out of reach.
            Status::Infeasible if self.nearer.is_some_and(|nearer| nearer.is_given) => {
                Status::Stalled
            }
            status => status,
        }
    }
}

impl Cause {
    pub fn status(&self) -> Status {
        match self {
            Self::Converged { .. } => Status::Converged,
            Self::Infeasible { .. } | Self::Rounding { .. } => Status::Infeasible,
            Self::RunsOff { is_proven: true, .. } => Status::Unbounded,
            Self::NotFinite(_) => Status::NotFinite,
            Self::Iterations { .. } => Status::Limit,
            Self::Interrupted(interruption) => interruption.status(),
            Self::Stopped { stop, .. } | Self::Fruitless { stop, .. } => stop.status(),
            Self::NotOptimal { .. }
            | Self::Unproven
            | Self::Unconfirmed(_)
            | Self::RunsOff { .. }
            | Self::Refused(_)
            | Self::NoProgress { .. } => Status::Stalled,
        }
    }
}

impl Stop {
    pub fn status(self) -> Status {
        match self {
            Self::Interrupted(interruption) => interruption.status(),
            Self::Refinements { .. } | Self::Points { .. } => Status::Limit,
            Self::Level { .. } | Self::GrewInVain { .. } | Self::Cycle => Status::Stalled,
        }
    }
}

impl Interruption {
    pub fn status(self) -> Status {
        match self {
            Self::TimeLimit(_) => Status::Limit,
            Self::Cancelled => Status::Cancelled,
        }
    }
}
