//! How the last step or solve has ended, as values that take no allocation, and in words.

use std::fmt::{self, Display, Formatter};

use crate::nlp::Status;
use crate::solution::text::{counted, short};
use crate::solve::verdict::Interruption;

/// A constraint that the plan does not keep.
#[derive(Clone, Copy, Debug)]
pub(super) struct Breach {
    pub label: &'static str,
    pub amount: f64,
    /// The name of the time and its value, unless the constraint holds once.
    pub at: Option<(&'static str, f64)>,
}

/// An output of the model that is not finite at the first state.
#[derive(Clone, Copy, Debug)]
pub(super) enum Culprit {
    Rate(&'static str),
    Expression(&'static str),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Ending {
    Converged,
    /// By one real-time iteration, or by the cap on a solve's.
    Stepped,
    Capped(usize),
    Interrupted(Interruption),
    Stalled,
    Unbounded,
    Infeasible,
    NotFinite(Option<Culprit>),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Outcome {
    pub ending: Ending,
    /// A constraint that the first state is outside of.
    pub outside: Option<&'static str>,
    /// The worst of the others.
    pub breach: Option<Breach>,
}

impl Outcome {
    pub fn status(&self) -> Status {
        match self.ending {
            Ending::Converged if self.breach.is_some() => Status::Infeasible,
            Ending::Converged => Status::Converged,
            Ending::Stepped | Ending::Capped(_) => Status::Limit,
            Ending::Interrupted(interruption) => interruption.status(),
            Ending::Stalled => Status::Stalled,
            Ending::Unbounded => Status::Unbounded,
            Ending::Infeasible => Status::Infeasible,
            Ending::NotFinite(_) => Status::NotFinite,
        }
    }
}

impl Display for Outcome {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.ending {
            Ending::Converged if self.breach.is_some() => {
                write!(f, "the constraints cannot all be met, and the plan breaks them least")
            }
            Ending::Converged => write!(f, "the NLP has converged"),
            Ending::Stepped => {
                write!(f, "one iteration was taken, and the NLP has not yet converged")
            }
            Ending::Capped(cap) => {
                write!(
                    f,
                    "the NLP did not converge within the limit of {}",
                    counted(cap, "iteration")
                )
            }
            Ending::Interrupted(interruption) => interruption.fmt(f),
            Ending::Stalled => {
                write!(f, "the solver makes no progress, so the plan is not improved")
            }
            Ending::Unbounded => write!(f, "the plan runs off. A bound or a cost may be missing"),
            Ending::Infeasible => write!(f, "the constraints cannot all be met"),
            Ending::NotFinite(Some(Culprit::Rate(state))) => {
                write!(f, "`der({state})` is not finite at the first state, so the last plan stays")
            }
            Ending::NotFinite(Some(Culprit::Expression(text))) => {
                write!(f, "`{text}` is not finite at the first state, so the last plan stays")
            }
            Ending::NotFinite(None) => {
                write!(
                    f,
                    "the model or a derivative of it is not finite, so the plan is not improved"
                )
            }
        }?;
        if let Some(Breach { label, amount, at }) = self.breach {
            write!(f, "; `{label}` is off by {}", short(amount))?;
            at.iter().try_for_each(|(clock, time)| write!(f, " at {clock} = {}", short(*time)))?;
        }
        self.outside.iter().try_for_each(|label| {
            write!(f, ". The first state is outside `{label}`, which holds again as soon as it can")
        })
    }
}
