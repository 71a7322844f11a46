//! Data for which a problem makes no sense.

use crate::model::Role;

/// A bound's label and its value.
type Stated = (String, f64);

#[derive(Debug, thiserror::Error)]
pub(crate) enum SetupError {
    #[error("the table `{name}` did not load: {reason}")]
    BrokenTable { name: &'static str, reason: String },
    #[error("{0}")]
    Misordered(String),
    #[error(
        "`{label}` asks for an infinite horizon. Cut it off at a time by which the states have \
         settled, and check the cut by doubling that time: the objective should hardly change"
    )]
    Horizon { label: String },
    #[error("the data `{name}` holds a NaN")]
    Nan { name: &'static str },
    #[error("`{label}` gives {value}, which is not {}", wanted(*role))]
    Setting { label: &'static str, role: Role, value: f64 },
    #[error(
        "the bounds contradict each other: `{}` needs at least {}, but `{}` allows at most {}",
        lower.0, lower.1, upper.0, upper.1
    )]
    Contradiction { lower: Stated, upper: Stated },
    #[error(
        "the bounds contradict each other: time cannot run backwards from {} (`{}`) to {} (`{}`)",
        from.1, from.0, until.1, until.0
    )]
    Backwards { from: Stated, until: Stated },
}

fn wanted(role: Role) -> &'static str {
    match role {
        Role::Lower => "a lower bound that can be met",
        Role::Upper => "an upper bound that can be met",
        Role::Guess => "a finite guess",
        Role::Scale => "a positive scale",
    }
}
