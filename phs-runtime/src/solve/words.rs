//! All that a solve says to the user.

use std::fmt::{self, Display, Formatter};

use super::verdict::{Cause, Interruption, Nearer, Note, Stop, Verdict, Worst};
use crate::estimate::Choice;
use crate::model::Excursion;
use crate::nlp::Refusal;
use crate::solution::text::short;
use crate::solution::text::{counted, listed};
use crate::transcription::{
    MAX_UNKNOWNS, Moment, NoCovariance, NotFinite, Quantity, Runaway, Violation, When,
};

impl Display for Verdict {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.cause)?;
        if let Some(Nearer { mesh, objective, error, is_given }) = self.nearer {
            let (objective, given) =
                (short(objective), if is_given { ", and is the answer given" } else { "" });
            write!(
                f,
                ". Mesh {mesh} came nearer, with an objective of {objective} and an error of {error:.1e}{given}"
            )?;
        }
        self.crossing.iter().try_for_each(|at| write!(f, ". Note that {}", jump(at)))
    }
}

impl Display for Cause {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let text = match self {
            Self::Converged { tolerance } => {
                format!("every interval meets the tolerance of {tolerance:e}")
            }
            Self::NotOptimal { crossing } => may_not_be_best(crossing),
            Self::Unproven => {
                "the smooth form of the kinks converged, but its answer does not stand \
                               for the problem as it is written"
                    .to_owned()
            }
            Self::Stopped { stop, worst: Worst { error, from, to } } => {
                format!(
                    "{stop}; the largest error is {error:.1e}, between {from} and {}",
                    short(*to)
                )
            }
            Self::Fruitless { stop, last } => format!("{stop}, and then {last}"),
            Self::Interrupted(interruption) => interruption.to_string(),
            Self::Infeasible { broken, conflict } => {
                format!(
                    "the constraints cannot all be met: {}{}",
                    violations(broken),
                    between(conflict)
                )
            }
            Self::Rounding { conflict } => {
                format!("the constraints can be met only to within rounding{}", between(conflict))
            }
            Self::Unconfirmed(cause) => format!(
                "{cause}. The violation falls as the mesh is refined, so the mesh may be to blame"
            ),
            Self::RunsOff { runaways, .. } => {
                format!("{}. A bound or a cost may be missing", joined(runaways, "; "))
            }
            Self::NotFinite(culprit) => format!(
                "{}. A bound or a guess can keep the solver away from there",
                culprit.as_ref().map_or("the numbers overflow".to_owned(), NotFinite::to_string)
            ),
            Self::NoProgress { has_kinks, broken } => {
                let hint = if *has_kinks { ", perhaps where the model is not smooth" } else { "" };
                format!("the NLP solver makes no progress{hint}; {}", violations(broken))
            }
            Self::Refused(refusal) => refusal.to_string(),
            Self::Iterations { limit, broken } => format!(
                "the NLP did not converge within the limit of {limit} iterations; {}",
                violations(broken)
            ),
        };
        f.write_str(&text)
    }
}

impl Display for Refusal {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Invalid => "IPOPT refuses the problem or its options. Try the built-in solver",
            Self::TooFewVariables => {
                "IPOPT has too few degrees of freedom: there are more equations than free \
                 variables. Remove a condition that follows from the others, or try the built-in \
                 solver"
            }
            Self::OutOfMemory => {
                "IPOPT ran out of memory. Try fewer points, or the built-in solver"
            }
            Self::Internal => "IPOPT stopped with an error of its own. Try the built-in solver",
        })
    }
}

impl Display for Stop {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Interrupted(interruption) => interruption.fmt(f),
            Self::Refinements { limit } => {
                write!(f, "the limit of {limit} refinements was reached")
            }
            Self::Points { wanted, limit } => {
                write!(f, "the next mesh has {wanted} points, past the limit of {limit}")
            }
            Self::Level { refinements } => {
                write!(f, "the error has not fallen in {refinements} refinements")
            }
            Self::GrewInVain { factor } => {
                write!(f, "the error has not fallen while the mesh grew {factor}-fold")
            }
            Self::Cycle => write!(f, "the refinement cycles, returning to a mesh it has tried"),
        }
    }
}

impl Display for Interruption {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::TimeLimit(limit) => write!(f, "the time limit of {limit:?} was reached"),
            Self::Cancelled => write!(f, "the solve was cancelled"),
        }
    }
}

impl Display for Note {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let text = match self {
            Self::Simulation { phase: "main", choice } => {
                &format!("the dynamics are {}", simulated(*choice))
            }
            Self::Simulation { phase, choice } => {
                &format!("the dynamics of `{phase}` are {}", simulated(*choice))
            }
            Self::MayNotBeBest { crossing } => &may_not_be_best(crossing),
            Self::Undetermined(names) => {
                &format!("the samples do not determine {}: other values fit as well", listed(names))
            }
            Self::NoStandardErrors(NoCovariance::TooFewValues { values, free }) => &format!(
                "there are no standard errors, since {} cannot show the noise with {} to fit",
                counted(*values, "measured value"),
                counted(*free, "free value")
            ),
            Self::NoStandardErrors(NoCovariance::TooManyUnknowns) => {
                &format!("there are no standard errors past the limit of {MAX_UNKNOWNS} unknowns")
            }
            Self::NoStandardErrors(NoCovariance::Singular) => {
                "there are no standard errors, since an equation follows from the others"
            }
            Self::LowDegree => {
                "the controls are kept to a low degree, so that the optimiser cannot profit from \
                 the mesh's error"
            }
            Self::Halved => {
                "the refinement rule returned to an earlier mesh, so the failing intervals were halved"
            }
            Self::OffGrid { table, excursion: Excursion { axis, grid, reach } } => &format!(
                "the table `{table}` is extrapolated: {axis} reaches {}, and its grid runs from {} to {}",
                short(*reach),
                short(grid[0]),
                short(grid[1])
            ),
            Self::NoDuration { free } => &format!(
                "the duration is zero, since `{}` {} free; is a condition on the time missing?",
                free.join("` and `"),
                if free.len() == 1 { "is" } else { "are" }
            ),
            Self::Restated => "the kinks were restated in a smooth form",
            Self::AsWritten => {
                "a smooth form of the kinks gave no answer, so the problem is solved as it is \
                 written"
            }
        };
        f.write_str(text)
    }
}

impl Display for Moment {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{} = {}", self.clock, short(self.time))
    }
}

impl Display for Violation {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "`{}` is off by {}", self.name, short(self.amount))?;
        match &self.when {
            When::Once => Ok(()),
            When::At(moment) => write!(f, " at {moment}"),
            When::AtTheEnd => write!(f, " at the end"),
            When::Throughout { state, most } => {
                write!(f, " in `{state}` over the phase, most at {most}")
            }
        }
    }
}

impl Display for Runaway {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "`{}` runs off{}, reaching {}",
            self.name,
            at(self.at.as_ref()),
            short(self.value)
        )
    }
}

impl Display for NotFinite {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match &self.quantity {
            Quantity::Value(name) => write!(f, "`{name}`"),
            Quantity::Derivative { of, by } => write!(f, "the derivative of `{of}` in `{by}`"),
            Quantity::SecondDerivative { of, by: [i, j] } => {
                write!(f, "the second derivative of `{}` in `{i}` and `{j}`", of.join("` or `"))
            }
        }?;
        write!(f, " is {}{}", self.value, at(self.at.as_ref()))?;
        if !self.inputs.is_empty() {
            let inputs =
                self.inputs.iter().map(|(name, value)| format!("{name} = {}", short(*value)));
            write!(f, " with {}", joined(inputs, ", "))?;
        }
        self.source.iter().try_for_each(|(name, value)| write!(f, ", where `{name}` is {value}"))
    }
}

fn simulated(choice: Choice) -> &'static str {
    match choice {
        Choice::ForwardOnly => "unstable backward in time, so they are simulated forward only",
        Choice::BackwardOnly => "unstable forward in time, so they are simulated backward only",
        Choice::BackwardWhereUnstable => {
            "unstable forward in time; where they are, they are simulated backward only"
        }
        Choice::ShortPieces => {
            "unstable in both directions of time; where they are, they are simulated in short pieces"
        }
        Choice::Radau => "stiff, so they are simulated by the implicit Radau method",
    }
}

fn jump(at: &Moment) -> String {
    format!(
        "the model jumps at {at}, a place that depends on the answer in a way that no derivative \
         shows; end a phase there"
    )
}

fn may_not_be_best(crossing: &Moment) -> String {
    format!("the answer can be flown but may not be the best: {}", jump(crossing))
}

fn violations(broken: &[Violation]) -> String {
    match broken {
        [] => "the dynamics and the constraints are met".to_owned(),
        _ => joined(broken, "; "),
    }
}

fn between(conflict: &[String]) -> String {
    match conflict {
        [] => String::new(),
        _ => format!(". The conflict is between `{}`", conflict.join("`, `")),
    }
}

fn at(moment: Option<&Moment>) -> String {
    moment.map_or_else(String::new, |moment| format!(" at {moment}"))
}

fn joined(items: impl IntoIterator<Item: Display>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}
