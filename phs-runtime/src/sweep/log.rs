//! A sweep's output: a CSV file that grows by whole lines, and is its own record of what is done.

use std::collections::HashSet;
use std::fs::{self, File, TryLockError};
use std::io::{BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};

use super::Case;
use super::cases::Cases;
use crate::files::{content_error, io_error, number_cell, text_cell, write_atomically};
use crate::model::{Model, data_of};
use crate::nlp::Status;
use crate::solution::{Error, Solution};
use crate::solve::Options;

const OUTCOME: [&str; 9] = [
    "status",
    "objective",
    "max_error",
    "end_time",
    "points",
    "intervals",
    "refinements",
    "iterations",
    "seconds",
];
/// No row is longer, with a label as long as a line of cases may be.
const MAX_ROW_BYTES: u64 = 16 << 20;

/// The columns of the output.
pub(super) struct Layout {
    header: Vec<String>,
    unknowns: usize,
    /// A digest of what the cases share, by which the rows of another sweep are known.
    setup: String,
}

impl Layout {
    pub fn new(model: &dyn Model, options: &Options, cases: &Cases, tables: Option<u32>) -> Self {
        let names = &cases.columns.names;
        let mut header = vec!["case".to_owned()];
        header.extend(names.iter().cloned());
        header.extend(OUTCOME.map(str::to_owned));
        header.extend(model.description().unknowns.iter().map(|&name| name.to_owned()));
        header.extend(names.iter().map(|name| format!("d_objective/d_{name}")));
        header.extend((!cases.labels.is_empty()).then(|| "label".to_owned()));
        header.extend(["setup", "message"].map(str::to_owned));

        let data = data_of(&*cases.columns.applied(model, &vec![0.0; names.len()]));
        let Options { tolerance, paper, method, estimate, .. } = options;
        let name = model.description().name;
        let shared = format!("{name}{data:?}{tolerance:e}{paper}{method:?}{estimate:?}");
        Self {
            header,
            unknowns: model.description().unknowns.len(),
            setup: format!("s{:08x}", digest(tables, shared.as_bytes())),
        }
    }

    pub fn header(&self) -> Vec<u8> {
        line(&self.header)
    }

    pub fn row(&self, cases: &Cases, case: &Case, solution: Option<&Solution>) -> Vec<u8> {
        let mut cells = vec![case.number.to_string()];
        cells.extend(case.values.iter().copied().map(number_cell));
        cells.push(case.status_name().to_owned());
        if let Some(s) = solution {
            cells.extend([s.objective, s.max_error, s.end_time()].map(number_cell));
            let counts = [s.points(), s.intervals(), s.refinements(), s.iterations()];
            cells.extend(counts.map(|count| count.to_string()));
            cells.push(format!("{:.6}", s.seconds));
            cells.extend(s.unknowns.iter().map(|&(_, value)| number_cell(value)));
            let slopes = cases.columns.names.iter().map(|name| s.sensitivity(name));
            cells.extend(slopes.map(|slope| slope.map(number_cell).unwrap_or_default()));
        }
        let label = cases.labels.get(case.number - 1);
        let words = label.into_iter().chain([&self.setup, &case.message]);
        let words: Vec<_> = words.map(|text| text_cell(text)).collect();
        cells.resize(self.header.len() - words.len(), String::new());
        line(&[cells, words].concat())
    }

    fn case(&self, cases: &Cases, record: Option<&csv::StringRecord>) -> Result<Case, String> {
        let damaged = || "it is damaged; delete that line to solve its case again".to_owned();
        let cells: Vec<&str> = record.ok_or_else(damaged)?.iter().collect();
        let number = cells.first().and_then(|cell| cell.parse::<usize>().ok());
        let number = number.filter(|_| cells.len() == self.header.len()).ok_or_else(damaged)?;
        let width = cases.columns.names.len();
        let values: Vec<f64> = cells[1..=width].iter().filter_map(|c| c.parse().ok()).collect();
        let advice = "delete the file or name another";
        if cases.rows.get(number.wrapping_sub(1)) != Some(&values) {
            return Err(format!("its case {number} is not this sweep's; {advice}"));
        }
        if cells[cells.len() - 2] != self.setup {
            return Err(format!("it is of another problem, data, tolerance or method; {advice}"));
        }
        let (outcome, unknowns) = cells[width + 1..].split_at(OUTCOME.len());
        let figure = |name| {
            let column = OUTCOME.iter().position(|&known| known == name);
            column.and_then(|column| outcome[column].parse().ok()).unwrap_or(f64::NAN)
        };
        let case = Case {
            number,
            values,
            status: Status::ALL.into_iter().find(|status| status.name() == cells[width + 1]),
            objective: figure("objective"),
            end_time: figure("end_time"),
            unknowns: unknowns[..self.unknowns]
                .iter()
                .map_while(|cell| cell.parse().ok())
                .collect(),
            message: cells[cells.len() - 1].to_owned(),
        };
        if case.status_name() == cells[width + 1] { Ok(case) } else { Err(damaged()) }
    }
}

/// FNV-1a, since the standard hasher may change from one compiler to the next.
pub(super) fn digest(so_far: Option<u32>, bytes: &[u8]) -> u32 {
    let mix = |hash: u32, &byte: &u8| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
    bytes.iter().fold(so_far.unwrap_or(0x811c_9dc5), mix)
}

fn line(cells: &[String]) -> Vec<u8> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    // Writing to memory does not fail.
    writer.write_record(cells).ok();
    writer.into_inner().unwrap_or_default()
}

pub(super) struct Log {
    pub path: PathBuf,
    pub out: Box<dyn Write + Send>,
    /// Whether a case has several rows, of which the last holds.
    pub has_repeats: bool,
}

impl Log {
    /// Opens the file to add to it, and gives the cases that it holds.
    pub fn resume(path: &Path, layout: &Layout, cases: &Cases) -> Result<(Self, Vec<Case>), Error> {
        let file = File::options().read(true).append(true).create(true).open(path);
        let file = file.map_err(io_error(path))?;
        let (metadata, mut whole, mut logged) =
            (file.metadata().map_err(io_error(path))?, 0, Vec::new());
        if metadata.is_file() {
            // A file system without locks gives another error, and the sweep goes on without one.
            if matches!(file.try_lock(), Err(TryLockError::WouldBlock)) {
                let why = "another sweep is writing to it; give each shard a file of its own";
                return Err(content_error(path, why));
            }
            (whole, logged) = read(path, &file, layout, cases)?;
        }
        if metadata.is_file() && whole < metadata.len() {
            // Windows does not let a file that is open for appending be shortened.
            let shorten = File::options().write(true).open(path).and_then(|f| f.set_len(whole));
            shorten.map_err(io_error(path))?;
        }
        let mut numbers = HashSet::new();
        let has_repeats = !logged.iter().all(|case| numbers.insert(case.number));
        let mut log = Self { path: path.to_owned(), out: Box::new(file), has_repeats };
        if whole == 0 {
            log.write(&layout.header())?;
        }
        Ok((log, logged))
    }

    /// Leaves each case one row. Until then both are there, so that a kill loses neither.
    pub fn close(self) -> Result<(), Error> {
        if !self.has_repeats {
            return Ok(());
        }
        let (text, mut numbers) =
            (fs::read_to_string(&self.path).map_err(io_error(&self.path))?, HashSet::new());
        let rows = text.split_inclusive('\n').rev();
        let rows: Vec<_> = rows.filter(|row| numbers.insert(row.split(',').next())).collect();
        write_atomically(&self.path, &|out| {
            rows.iter().rev().try_for_each(|row| out.write_all(row.as_bytes()))
        })
    }

    pub fn write(&mut self, line: &[u8]) -> Result<(), Error> {
        self.out.write_all(line).and_then(|()| self.out.flush()).map_err(io_error(&self.path))
    }
}

/// The length of the file's whole lines, and their cases. A kill may have cut the last line short.
fn read(
    path: &Path,
    file: &File,
    layout: &Layout,
    cases: &Cases,
) -> Result<(u64, Vec<Case>), Error> {
    let (mut reader, mut line, header) = (BufReader::new(file), Vec::new(), layout.header());
    let mut next = |line: &mut Vec<u8>| {
        line.clear();
        reader.by_ref().take(MAX_ROW_BYTES).read_until(b'\n', line).map_err(io_error(path))
    };
    let mut whole = next(&mut line)? as u64;
    // An editor may have changed the ends of the lines.
    if line.ends_with(b"\r\n") {
        line.remove(line.len() - 2);
    }
    if !header.starts_with(&line) {
        let why = "it is not this sweep's output as it was written; delete it or name another";
        return Err(content_error(path, why));
    }
    if line != header {
        return Ok((0, Vec::new()));
    }
    let (mut logged, mut record) = (Vec::new(), csv::StringRecord::new());
    for number in 2.. {
        let length = next(&mut line)? as u64;
        let is_whole = line.ends_with(b"\n");
        if !is_whole && length < MAX_ROW_BYTES {
            break;
        }
        whole += length;
        if line.trim_ascii().is_empty() {
            continue;
        }
        let mut cells = csv::ReaderBuilder::new().has_headers(false).from_reader(&line[..]);
        let is_read = is_whole && cells.read_record(&mut record).is_ok();
        let case = layout.case(cases, is_read.then_some(&record));
        logged.push(case.map_err(|why| content_error(path, format!("line {number}: {why}")))?);
    }
    Ok((whole, logged))
}
