//! States and controls as a CSV file.

use std::io::{self, Write};
use std::path::Path;

use super::write_atomically;
use crate::solution::text::shortest;
use crate::solution::{Error, PhaseSolution, Solution};

const MAX_SAMPLES: usize = 10_000_000;

impl Solution {
    /// Saves the states and controls at `samples` equally spaced times of each phase, ends included.
    ///
    /// The header has the problem's names, the time first. Where there are several phases, a last
    /// column `phase` names each row's, and a variable that a phase lacks is left empty.
    pub fn save_csv(&self, path: impl AsRef<Path>, samples: usize) -> Result<(), Error> {
        check_samples(samples)?;
        write_atomically(path.as_ref(), &|out| self.write_csv(out, samples))
    }

    /// Writes what [`save_csv`](Self::save_csv) does to any writer.
    pub fn write_csv(&self, out: &mut dyn Write, samples: usize) -> io::Result<()> {
        check_samples(samples).map_err(io::Error::other)?;
        let names = self.names(&|phase| &phase.state_names);
        let controls = self.names(&|phase| &phase.control_names);
        let controls: Vec<_> = controls.into_iter().filter(|name| !names.contains(name)).collect();
        let names = [names, controls].concat();
        let last_cell = |text: &str| (self.phases.len() > 1).then(|| text_cell(text));
        let mut writer = csv::Writer::from_writer(out);
        // `csv` would hide the kind of error, by which a closed pipe is known.
        let mut write = |cells: &mut dyn Iterator<Item = String>| {
            writer.write_record(cells).map_err(|error| match error.into_kind() {
                csv::ErrorKind::Io(error) => error,
                other => io::Error::other(format!("{other:?}")),
            })
        };
        let header = [self.phases[0].time_name.as_str()].into_iter().chain(names.iter().copied());
        write(&mut header.map(text_cell).chain(last_cell("phase")))?;
        for phase in &self.phases {
            let own = || phase.state_names.iter().chain(&phase.control_names);
            let columns: Vec<_> = names.iter().map(|name| own().position(|n| n == name)).collect();
            for sample in 0..samples {
                let time = phase.trajectory.grid.time_of(sample as f64 / (samples - 1) as f64);
                let values = [phase.states(time), phase.controls(time)].concat();
                let cells =
                    columns.iter().map(|c| c.map_or(String::new(), |c| number_cell(values[c])));
                write(
                    &mut [number_cell(time)].into_iter().chain(cells).chain(last_cell(&phase.name)),
                )?;
            }
        }
        writer.flush()
    }

    /// One kind of name from all the phases, each once.
    pub(crate) fn names(&self, kind: &dyn Fn(&PhaseSolution) -> &[String]) -> Vec<&str> {
        let mut seen = std::collections::HashSet::new();
        self.phases.iter().flat_map(kind).map(String::as_str).filter(|n| seen.insert(*n)).collect()
    }
}

pub(crate) fn check_samples(samples: usize) -> Result<(), Error> {
    if (2..=MAX_SAMPLES).contains(&samples) {
        return Ok(());
    }
    Err(Error::input(format!(
        "the number of samples must be from 2 to the limit of {MAX_SAMPLES}, not {samples}"
    )))
}

/// A number that reads back to the last bit.
pub(crate) fn number_cell(value: f64) -> String {
    if value.is_nan() { "nan".to_owned() } else { shortest(value) }
}

/// Text on one line, which a spreadsheet does not run as a formula.
pub(crate) fn text_cell(text: &str) -> String {
    let text = text.replace(char::is_control, " ");
    if text.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{text}") } else { text }
}
