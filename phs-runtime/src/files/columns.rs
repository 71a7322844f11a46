//! A solution's curves as a CSV file.

use std::collections::{HashMap, HashSet};
use std::io::{self, Write};
use std::path::Path;

use super::write_atomically;
use crate::model::Description;
use crate::solution::text::shortest;
use crate::solution::{Error, PhaseSolution, Solution};

const MAX_SAMPLES: usize = 10_000_000;

#[derive(Clone)]
pub(crate) struct Column {
    pub header: String,
    pub quantity: Quantity,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Quantity {
    /// A state, a control or a `let`. One name may be each of these in another phase.
    Variable(String),
    /// Of this state.
    Costate(String),
    Hamiltonian,
}

/// The times of a phase's rows.
#[derive(Clone, Copy)]
pub(crate) enum Times {
    Even(usize),
    #[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only a flag asks for it"))]
    Nodes,
}

impl Column {
    pub fn variable(name: &str) -> Self {
        Self { header: name.to_owned(), quantity: Quantity::Variable(name.to_owned()) }
    }
}

/// The costates and the Hamiltonian, under headers that are none of the problem's own names.
pub(crate) fn derived_columns(problem: &Description) -> Vec<Column> {
    let own =
        problem.phases.iter().flat_map(|p| [&[p.time], p.states, p.controls, p.outputs].concat());
    let own: HashSet<_> = own.chain(problem.unknowns.iter().copied()).collect();
    let column = |mut header: String, quantity| {
        while own.contains(header.as_str()) {
            header.push('*');
        }
        Column { header, quantity }
    };
    let mut seen = HashSet::new();
    let states =
        problem.phases.iter().flat_map(|phase| phase.states).filter(|name| seen.insert(**name));
    let costates =
        states.map(|&name| column(format!("costate_{name}"), Quantity::Costate(name.to_owned())));
    costates.chain([column("hamiltonian".to_owned(), Quantity::Hamiltonian)]).collect()
}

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
        self.write_columns(out, &self.usual_columns(), Times::Even(samples))
    }

    /// The states and the controls.
    pub(crate) fn usual_columns(&self) -> Vec<Column> {
        let names =
            [self.names(&|phase| &phase.state_names), self.names(&|phase| &phase.control_names)];
        let mut seen = HashSet::new();
        names
            .into_iter()
            .flatten()
            .filter(|name| seen.insert(*name))
            .map(Column::variable)
            .collect()
    }

    pub(crate) fn write_columns(
        &self,
        out: &mut dyn Write,
        columns: &[Column],
        times: Times,
    ) -> io::Result<()> {
        let last_cell = |text: &str| (self.phases.len() > 1).then(|| text_cell(text));
        let mut writer = csv::Writer::from_writer(out);
        // `csv` would hide the kind of error, by which a closed pipe is known.
        let mut write = |cells: &mut dyn Iterator<Item = String>| {
            writer.write_record(cells).map_err(|error| match error.into_kind() {
                csv::ErrorKind::Io(error) => error,
                other => io::Error::other(format!("{other:?}")),
            })
        };
        let header = [self.phases[0].time_name.as_str()]
            .into_iter()
            .chain(columns.iter().map(|column| column.header.as_str()));
        write(&mut header.map(text_cell).chain(last_cell("phase")))?;
        for phase in &self.phases {
            let places: HashMap<_, _> = phase.quantities().zip(0..).collect();
            let places: Vec<Option<&usize>> =
                columns.iter().map(|column| places.get(&column.quantity)).collect();
            let grid = &phase.trajectory.grid;
            let rows: &mut dyn Iterator<Item = (f64, Vec<f64>)> = match times {
                Times::Even(samples) => &mut (0..samples).map(move |sample| {
                    let time = grid.time_of(sample as f64 / (samples - 1) as f64);
                    (time, phase.values_at(time))
                }),
                Times::Nodes => {
                    &mut grid.times().enumerate().map(|(node, time)| (time, phase.values_of(node)))
                }
            };
            for (time, values) in rows {
                let cells = places
                    .iter()
                    .map(|place| place.map_or(String::new(), |&place| number_cell(values[place])));
                write(
                    &mut [number_cell(time)].into_iter().chain(cells).chain(last_cell(&phase.name)),
                )?;
            }
        }
        writer.flush()
    }

    /// One kind of name from all the phases, each once.
    pub(crate) fn names(&self, kind: &dyn Fn(&PhaseSolution) -> &[String]) -> Vec<&str> {
        let mut seen = HashSet::new();
        self.phases.iter().flat_map(kind).map(String::as_str).filter(|n| seen.insert(*n)).collect()
    }
}

impl PhaseSolution {
    /// What each of the values below is.
    fn quantities(&self) -> impl Iterator<Item = Quantity> {
        let variables =
            self.state_names.iter().chain(&self.control_names).chain(&self.output_names);
        let costates = self.state_names.iter().cloned().map(Quantity::Costate);
        variables.cloned().map(Quantity::Variable).chain(costates).chain([Quantity::Hamiltonian])
    }

    fn values_at(&self, time: f64) -> Vec<f64> {
        let (grid, mut lets) = (&self.trajectory.grid, vec![0.0; self.outputs.width]);
        if time >= grid.end {
            lets.copy_from_slice(self.outputs.node(grid.nodes() - 1));
        } else if !lets.is_empty() {
            grid.piecewise(&self.outputs, grid.locate(time), &mut lets);
        }
        [
            self.states(time),
            self.controls(time),
            lets,
            self.costates(time),
            vec![self.hamiltonian(time)],
        ]
        .concat()
    }

    fn values_of(&self, node: usize) -> Vec<f64> {
        let (states, controls) = (&self.trajectory.states, &self.trajectory.controls);
        [states, controls, &self.outputs, &self.costates, &self.hamiltonian]
            .map(|series| series.node(node))
            .concat()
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
