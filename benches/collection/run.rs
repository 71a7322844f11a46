//! One solve, and its line of the table.

use std::fmt;
use std::time::Duration;

use phs::{Error, Options};

use crate::entry::Entry;
use crate::verdict::Verdict;

pub const TIME_LIMIT: Duration = Duration::from_secs(10);
const DEFAULT_TOLERANCE: f64 = 1e-6;

/// How a solve departs from the default options.
#[derive(Clone, Copy)]
pub enum Variant {
    Default,
    Intervals(usize),
    Tolerance(f64),
}

impl Variant {
    pub const ALL: [Self; 5] = [
        Self::Default,
        Self::Intervals(7),
        Self::Intervals(13),
        Self::Tolerance(1e-4),
        Self::Tolerance(1e-8),
    ];
}

impl fmt::Display for Variant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&match self {
            Self::Default => "default".to_owned(),
            Self::Intervals(intervals) => format!("{intervals} intervals"),
            Self::Tolerance(tolerance) => format!("tolerance {tolerance:e}"),
        })
    }
}

pub struct Run {
    pub verdict: Verdict,
    pub status: String,
    pub objective: f64,
    pub points: usize,
    pub iterations: usize,
    pub seconds: f64,
}

impl Run {
    pub fn solve(entry: &Entry, variant: Variant) -> Result<Self, Error> {
        let options = Options::default().threads(1).time_limit(TIME_LIMIT).guess((entry.guess)()?);
        let (options, tolerance) = match variant {
            Variant::Default => (options, DEFAULT_TOLERANCE),
            Variant::Intervals(intervals) => (options.intervals(intervals), DEFAULT_TOLERANCE),
            Variant::Tolerance(tolerance) => (options.tolerance(tolerance), tolerance),
        };
        let model = (entry.model)();
        let solution = match phs::solve(model.as_ref(), &options) {
            Err(Error::NotConverged(solution)) => *solution,
            result => result?,
        };
        let (status, objective) = (solution.status(), solution.objective());
        let maximize = model.description().maximize;
        Ok(Self {
            verdict: entry.expected.judge(status, objective, maximize, tolerance),
            status: status.to_string(),
            objective,
            points: solution.points(),
            iterations: solution.iterations(),
            seconds: solution.seconds(),
        })
    }

    pub fn heading() -> String {
        let numbers =
            format!("{:>17} {:>6} {:>10} {:>8}", "objective", "points", "iterations", "seconds");
        format!("{:7} {:10} {numbers}", "verdict", "status")
    }

    /// Reads what `Display` writes.
    pub fn parse(line: &str) -> Option<Self> {
        let mut words = line.split_whitespace();
        let verdict = words.next()?;
        Some(Self {
            verdict: Verdict::ALL.into_iter().find(|known| known.name() == verdict)?,
            status: words.next()?.to_owned(),
            objective: words.next()?.parse().ok()?,
            points: words.next()?.parse().ok()?,
            iterations: words.next()?.parse().ok()?,
            seconds: words.next()?.parse().ok()?,
        })
    }
}

impl fmt::Display for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { verdict, status, objective, points, iterations, seconds } = self;
        write!(f, "{:7} {status:10} ", verdict.name())?;
        write!(f, "{objective:17.9e} {points:6} {iterations:10} {seconds:8.4}")
    }
}
