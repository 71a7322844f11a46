//! `--cases FILE`.

use std::fs;
use std::io;
use std::path::Path;

use super::arguments::Arguments;
use super::console::{Console, say};
use super::outputs::{is_same_file, is_standard_output};
use crate::files::{check_writable, io_error};
use crate::model::Model;
use crate::nlp::Status;
use crate::solution::Error;
use crate::solution::text::counted;
use crate::solve::Options;
use crate::sweep::{Case, Sweep};

/// Whether every case converged.
pub(super) fn run(
    model: &dyn Model,
    cases: &Path,
    arguments: &Arguments,
    options: Options,
) -> Result<bool, Error> {
    let (index, count) = arguments.shard.unwrap_or((1, 1));
    let mut sweep = Sweep::from_csv(cases).shard(index, count);
    let file = arguments.csv.as_deref().filter(|path| !is_standard_output(path));
    if let Some(file) = file {
        if is_same_file(file, cases) {
            return Err(Error::input("--csv must not be the file that --cases reads"));
        }
        sweep = sweep.output(file);
    }
    let mut run = sweep.prepare(model, &options)?;
    if let Some(folder) = &arguments.results {
        fs::create_dir_all(folder).map_err(io_error(folder))?;
        check_writable(&folder.join("1.json"))?;
    }
    if file.is_none() {
        run.stream_to(Path::new("standard output"), Box::new(io::stdout()))?;
    }
    let (total, resumed) = (run.total(), run.finished());
    let console = Console::start(arguments.quiet);
    if resumed > 0 {
        console.line(format_args!("resuming: {resumed} of {} are done", counted(total, "case")));
    }
    console.bar.set_length(total as u64);
    console.bar.set_position(resumed as u64);
    let finished = run.solve(&console.watch(options, |_| ()), &|case, solution| {
        if let (Some(folder), Some(solution)) = (&arguments.results, solution) {
            solution.save(folder.join(format!("{}.json", case.number)))?;
        }
        if !is_converged(case) {
            let (number, status) = (case.number, case.status_name());
            console.line(format_args!("case {number}: {status}: {}", case.message));
        }
        console.bar.inc(1);
        console.bar.set_message(format!("{} of {total} cases", console.bar.position()));
        Ok(())
    });
    console.finish();
    let finished = match finished {
        Err(Error::Io { source, .. }) if source.kind() == io::ErrorKind::BrokenPipe => {
            return Ok(false);
        }
        finished => finished?,
    };
    let converged = finished.iter().filter(|case| is_converged(case)).count();
    say(format_args!(
        "{}: {converged} converged, {} failed, {} left",
        counted(total, "case"),
        finished.len() - converged,
        total - finished.len()
    ));
    Ok(converged == total)
}

fn is_converged(case: &Case) -> bool {
    case.status == Some(Status::Converged)
}
