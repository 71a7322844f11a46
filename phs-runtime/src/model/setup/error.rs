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
    #[error("the samples `{name}` did not load: {reason}")]
    BrokenSamples { name: &'static str, reason: String },
    #[error(
        "{}`{name}` lies outside its phase: {clock} = {time} is {} at {limit}",
        if *is_sample { "a row of " } else { "" },
        if time > limit { "after the latest end," } else { "before the earliest start," }
    )]
    Outside { name: &'static str, is_sample: bool, clock: String, time: f64, limit: f64 },
    #[error(
        "the steps of `{control}` move with a free end of the phase, so it can have no `at` and no \
         `squares`: fix its ends, or split it into phases"
    )]
    MovingSteps { control: &'static str },
    #[error(
        "`{fit}` reads the control `{control}`, which could take any value at each sample for \
         nothing: give it `steps`, or make it a state"
    )]
    SampledControl { fit: &'static str, control: &'static str },
    #[error("the tables break more often in one phase than the limit of {limit} times")]
    Breaks { limit: usize },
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
        Role::Instant => "a finite time",
        Role::Steps => "a whole number of steps from 1 to a million",
        Role::Price => "a positive price",
    }
}
