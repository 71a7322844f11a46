//! A solution in a few lines of text.

use std::fmt;

use super::text::{counted, element_names, figure};
use super::{DataRecord, PhaseSolution, Solution};
use crate::trajectory::{Arc, ControlMode};

/// The most lines of one list that a summary shows.
const SHOWN: usize = 24;
/// A weaker correlation is not worth a line.
const STRONG: f64 = 0.9;

impl Solution {
    /// The derivative of the optimal objective in a number of `data`, such as `length` or `g[2]`.
    ///
    /// It is `None` for an unknown name, for data that moves a jump, as in an `if` condition or
    /// `steps`, and where the NLP did not converge.
    pub fn sensitivity(&self, name: &str) -> Option<f64> {
        self.sensitivities().find(|(known, _)| known == name)?.1
    }

    /// The value that a number of `data` had in this solve, such as `length` or `g[2]`.
    pub fn data(&self, name: &str) -> Option<f64> {
        self.data_values().find(|(known, _)| known == name).map(|(_, value)| value)
    }

    pub(crate) fn data_values(&self) -> impl Iterator<Item = (String, f64)> + '_ {
        self.data.iter().flat_map(|field| field.names().zip(field.values.iter().copied()))
    }

    pub(crate) fn sensitivities(&self) -> impl Iterator<Item = (String, Option<f64>)> + '_ {
        self.data.iter().flat_map(|field| {
            let slope = |index: usize| field.sensitivities.as_ref().map(|slopes| slopes[index]);
            field.names().enumerate().map(move |(index, name)| (name, slope(index)))
        })
    }

    /// The summary below its first line, as lists under their headings.
    pub(crate) fn facts(&self) -> Vec<(&'static str, Vec<String>)> {
        let error = format!("{:.2e} (tolerance {:e})", self.max_error, self.tolerance);
        let mesh = format!(
            "{} in {}, after {}",
            counted(self.points(), "point"),
            counted(self.intervals(), "interval"),
            counted(self.refinements(), "refinement")
        );
        let work = format!("{} in {:.3} s", counted(self.iterations(), "iteration"), self.seconds);
        let prefix = |phase: &PhaseSolution| match self.phases.len() {
            1 => String::new(),
            _ => format!("{}: ", phase.name),
        };
        let spans = self.phases.iter().map(|phase| {
            format!("{}{}", prefix(phase), span(phase.start_time(), phase.end_time()))
        });
        let arcs = self.phases.iter().flat_map(|phase| {
            phase.arcs.iter().map(move |arc| format!("{}{}", prefix(phase), describe(arc, phase)))
        });
        let unknowns = self.unknowns.iter().map(|(name, value)| {
            let error = self.standard_error(name).map(|error| format!(" ± {}", figure(error, 4)));
            format!("{name} = {}{}", figure(*value, 10), error.unwrap_or_default())
        });
        let violations = (self.violations.iter())
            .map(|(label, amount)| format!("`{label}` is broken by up to {}", figure(*amount, 4)));
        let sensitivities = self.sensitivities().map(|(name, slope)| match slope {
            Some(slope) => format!("d objective / d {name} = {}", figure(slope, 7)),
            None => format!("d objective / d {name} is unavailable"),
        });
        let mut facts = vec![
            ("objective", vec![figure(self.objective, 10)]),
            ("error", vec![error]),
            ("mesh", vec![mesh]),
            ("work", vec![work]),
            ("time", spans.collect()),
            ("notes", self.notes.clone()),
            ("arcs", arcs.collect()),
            ("unknowns", unknowns.collect()),
            ("correlations", self.strong_correlations()),
            ("softened", violations.collect()),
            ("sensitivities", sensitivities.collect()),
        ];
        facts.retain(|(_, lines)| !lines.is_empty());
        facts
    }

    fn strong_correlations(&self) -> Vec<String> {
        let names = || self.uncertainty.standard_errors.iter().map(|(name, _)| name).enumerate();
        let pairs = names().flat_map(|first| names().map(move |second| (first, second)));
        let strong = pairs
            .zip(&self.uncertainty.correlations)
            .filter(|((a, b), c)| a.0 < b.0 && c.abs() >= STRONG);
        strong.map(|((a, b), c)| format!("{} and {}: {}", a.1, b.1, figure(*c, 4))).collect()
    }
}

impl DataRecord {
    fn names(&self) -> impl Iterator<Item = String> + '_ {
        element_names(&self.name, &self.shape)
    }
}

fn describe(arc: &Arc, phase: &PhaseSolution) -> String {
    let controls = phase.control_names.iter().zip(arc.controls());
    let held = controls.filter(|(_, mode)| **mode != ControlMode::Free);
    let details: Vec<String> = held
        .map(|(name, mode)| format!("{name} {}", mode.name()))
        .chain(arc.labels.iter().map(|label| format!("`{label}` active")))
        .collect();
    let head = format!("{}, {}", span(arc.start, arc.end), arc.kind().name());
    if details.is_empty() { head } else { format!("{head} ({})", details.join(", ")) }
}

fn span(start: f64, end: f64) -> String {
    format!("{} to {}", figure(start, 8), figure(end, 8))
}

/// A summary: the status, objective, mesh, notes, arcs, unknowns and sensitivities.
impl fmt::Display for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.problem, self.status)?;
        if !self.message.is_empty() {
            write!(f, ": {}", self.message)?;
        }
        for (heading, lines) in self.facts() {
            for (index, line) in lines.iter().take(SHOWN).enumerate() {
                write!(f, "\n  {:<14} {line}", if index == 0 { heading } else { "" })?;
            }
            if lines.len() > SHOWN {
                write!(f, "\n  {:<14} and {} more", "", lines.len() - SHOWN)?;
            }
        }
        Ok(())
    }
}

impl fmt::Debug for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solution")
            .field("problem", &self.problem)
            .field("status", &self.status)
            .field("objective", &self.objective)
            .field("max_error", &self.max_error)
            .field("points", &self.points())
            .finish_non_exhaustive()
    }
}
