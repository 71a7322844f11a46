//! What one solve writes.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::arguments::Arguments;
use super::columns;
use super::console::say;
use super::targets::{Stream, Target, Targets};
use crate::files::{Times, check_samples};
use crate::model::Description;
use crate::nlp::Status;
use crate::solution::{Error, Solution};

type Writer = Box<dyn Fn(&Solution, &mut dyn Write) -> io::Result<()>>;

pub(super) struct Outputs {
    wanted: Vec<(Target, Writer)>,
    /// A converged result that the solve starts from, and may replace only by another.
    start: Option<PathBuf>,
}

impl Outputs {
    /// Refuses now what would otherwise fail after a long solve.
    pub fn checked(arguments: &Arguments, problem: &Description) -> Result<Self, Error> {
        let (mut targets, times) = (Targets::new(arguments), arguments.samples);
        if let Times::Even(samples) = times {
            check_samples(samples)?;
        }
        let mut outputs = Self { wanted: Vec::new(), start: None };
        if let Some(path) = &arguments.json {
            let is_precious = targets.release_start(path) == Some(Status::Converged);
            outputs.start = is_precious.then(|| path.clone());
            outputs.wanted.push((targets.add("--json", path)?, Box::new(Solution::write_json)));
        }
        if let Some(path) = &arguments.csv {
            let chosen = arguments
                .columns
                .as_ref()
                .map(|list| columns::chosen(problem, list))
                .transpose()?;
            let write = move |solution: &Solution, out: &mut dyn Write| {
                solution.write_columns(
                    out,
                    &chosen.clone().unwrap_or_else(|| solution.usual_columns()),
                    times,
                )
            };
            outputs.wanted.push((targets.add("--csv", path)?, Box::new(write)));
        }
        #[cfg(feature = "report")]
        if let Some(path) = &arguments.report {
            let target = targets.add("--report", path)?;
            let load = |path: &PathBuf| Ok((path.display().to_string(), Solution::load(path)?));
            let others = arguments.compare.iter().map(load).collect::<Result<Vec<_>, Error>>()?;
            let write = move |solution: &Solution, out: &mut dyn Write| {
                let others: Vec<_> = others.iter().map(|(name, run)| (&**name, run)).collect();
                crate::report::write_beside(out, solution, &others)
            };
            outputs.wanted.push((target, Box::new(write)));
        }
        Ok(outputs)
    }

    /// Writes every output that can be written, and then the summary.
    pub fn write(mut self, solution: &Solution) -> Result<(), Error> {
        let kept = self
            .start
            .filter(|_| solution.status() != Status::Converged)
            .map(|start| (beside(&start), start));
        if let Some((aside, _)) = &kept {
            // The result is the first output.
            self.wanted[0].0 = Target::File(aside.clone());
        }
        let write =
            |(target, writer): &(Target, Writer)| target.write(&|out| writer(solution, out));
        let mut results: Vec<_> = self.wanted.iter().map(write).collect();
        let printed = Target::Stream(Stream::Output);
        if self.wanted.iter().any(|(target, _)| *target == printed) {
            say(solution);
        } else {
            results.push(printed.write(&|out| writeln!(out, "{solution}")));
        }
        if let Some((aside, start)) = kept.filter(|_| results[0].is_ok()) {
            say(format_args!(
                "note: {} keeps the converged result that this solve started from; the failed one is in {}",
                start.display(),
                aside.display()
            ));
        }
        results.into_iter().collect()
    }
}

/// `r.failed.json` for `r.json`, or else the first of `r.failed-2.json` and so on that is free.
fn beside(path: &Path) -> PathBuf {
    let (mut aside, mut count) = (path.with_extension("failed.json"), 1);
    while aside.symlink_metadata().is_ok() {
        count += 1;
        aside = path.with_extension(format!("failed-{count}.json"));
    }
    aside
}
