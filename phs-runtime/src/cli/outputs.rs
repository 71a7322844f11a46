//! Where a result goes.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use super::arguments::Arguments;
use super::console::say;
use crate::files::{check_samples, check_writable, io_error, write_atomically};
use crate::solution::{Error, Solution};

type Writer = Box<dyn Fn(&Solution, &mut dyn Write) -> io::Result<()>>;

/// The flag, the path and the content of each output that was asked for.
pub(super) struct Outputs<'a>(Vec<(&'static str, &'a Path, Writer)>);

impl<'a> Outputs<'a> {
    /// Refuses now what would otherwise fail after a long solve.
    pub fn checked(arguments: &'a Arguments) -> Result<Self, Error> {
        let samples = arguments.samples;
        check_samples(samples)?;
        let mut outputs = Self(Vec::new());
        outputs.add("--json", &arguments.json, Box::new(Solution::write_json))?;
        outputs.add("--csv", &arguments.csv, Box::new(move |s, out| s.write_csv(out, samples)))?;
        #[cfg(feature = "report")]
        outputs.add("--report", &arguments.report, Box::new(Solution::write_report))?;
        if !cfg!(feature = "report") && arguments.report.is_some() {
            return Err(Error::input("--report needs the `report` feature of phs-ocp"));
        }
        Ok(outputs)
    }

    fn add(
        &mut self,
        flag: &'static str,
        path: &'a Option<PathBuf>,
        writer: Writer,
    ) -> Result<(), Error> {
        let Some(path) = path else { return Ok(()) };
        if let Some((other, ..)) = self.0.iter().find(|(_, other, _)| is_same_file(path, other)) {
            return Err(Error::input(format!(
                "{other} and {flag} both write to {}",
                path.display()
            )));
        }
        if !is_standard_output(path) {
            check_writable(path)?;
        }
        self.0.push((flag, path, writer));
        Ok(())
    }

    /// Writes every output that can be written, and then the summary.
    pub fn write(&self, solution: &Solution) -> Result<(), Error> {
        let write = |(_, path, writer): &(_, &Path, Writer)| {
            let content = |out: &mut dyn Write| writer(solution, out);
            if is_standard_output(path) {
                print(&content)
            } else {
                write_atomically(path, &content)
            }
        };
        let mut results: Vec<_> = self.0.iter().map(write).collect();
        if self.0.iter().any(|(_, path, _)| is_standard_output(path)) {
            say(solution);
        } else {
            results.push(print(&|out| writeln!(out, "{solution}")));
        }
        results.into_iter().collect()
    }
}

pub(super) fn is_standard_output(path: &Path) -> bool {
    path == Path::new("-") || path == Path::new("/dev/stdout")
}

/// Neither needs to exist yet.
pub(super) fn is_same_file(a: &Path, b: &Path) -> bool {
    let resolve = |path: &Path| {
        let path = std::path::absolute(path).ok()?;
        let in_folder = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
        path.canonicalize().ok().or_else(in_folder)
    };
    resolve(a).is_some_and(|a| !a.starts_with("/dev/null") && Some(a) == resolve(b))
}

/// A reader that leaves early, as `head` does, is no error.
fn print(content: &dyn Fn(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
    let mut out = BufWriter::new(io::stdout().lock());
    match content(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => result.map_err(io_error(Path::new("standard output"))),
    }
}
