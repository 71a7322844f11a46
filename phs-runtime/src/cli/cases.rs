//! `--cases FILE`.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use super::arguments::Arguments;
use super::assignment::Assigned;
use super::console::{Console, say};
use super::targets::{Target, Targets};
use crate::files::io_error;
use crate::solution::text::counted;
use crate::solution::{Error, Solution};
use crate::solve::Options;
use crate::sweep::{Case, Run, Sweep};

/// Whether every case converged.
pub(super) fn run(
    problem: &Assigned<'_>,
    cases: &Path,
    arguments: &Arguments,
    options: Options,
) -> Result<bool, Error> {
    let mut targets = Targets::new(arguments);
    if let Some(folder) = &arguments.results {
        fs::create_dir_all(folder).map_err(io_error(folder))?;
    }
    let rows = targets.add_log(arguments.csv.as_deref().unwrap_or(Path::new("-")))?;
    #[cfg(feature = "report")]
    let page = arguments.report.as_ref().map(|path| targets.add("--report", path)).transpose()?;
    arguments.results.iter().try_for_each(|folder| targets.add_results(folder))?;
    let mut run = prepare(problem, cases, arguments, &options, &rows)?;
    if let Some(folder) = &arguments.results {
        let is_saved = |run: &Run<'_>, case: &Case| {
            Solution::load(result_path(folder, case))
                .is_ok_and(|saved| run.is_result_of(case, &saved))
        };
        run.reopen(&|run, case| case.status.is_some() && !is_saved(run, case));
    }
    let (total, resumed) = (run.total(), run.total() - run.left());
    let console = Console::start(arguments.quiet);
    if resumed > 0 {
        console.line(format_args!("resuming: {resumed} of {} are done", counted(total, "case")));
    }
    console.bar.set_length(total as u64);
    console.bar.set_position(resumed as u64);
    let finished = run.solve(&console.watch(options, |_| ()), &|case, solution| {
        if let (Some(folder), Some(solution)) = (&arguments.results, solution) {
            solution.save(result_path(folder, case))?;
        }
        if !case.is_converged() {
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
    let converged = finished.iter().filter(|case| case.is_converged()).count();
    say(format_args!(
        "{}: {converged} converged, {} failed, {} left",
        counted(total, "case"),
        finished.len() - converged,
        total - finished.len()
    ));
    #[cfg(feature = "report")]
    page.iter().try_for_each(|page| page.write(&|out| run.write_report(out, &finished)))?;
    Ok(converged == total)
}

fn prepare<'a>(
    Assigned { model, files }: &'a Assigned<'_>,
    cases: &Path,
    arguments: &Arguments,
    options: &Options,
    rows: &Target,
) -> Result<Run<'a>, Error> {
    let (index, count) = arguments.shard.unwrap_or((1, 1));
    let mut sweep = Sweep::from_csv(cases).shard(index, count).retry(arguments.retry);
    for (name, path) in files {
        sweep.depend_on(name.as_bytes());
        // What a pipe held is gone.
        if path.is_file() {
            sweep.depend_on(&fs::read(path).map_err(io_error(path))?);
        }
    }
    let model = &**model;
    match rows {
        Target::File(file) => sweep.output(file).prepare(model, options),
        Target::Stream(stream) => {
            let mut run = sweep.prepare(model, options)?;
            run.stream_to(stream.name(), stream.open())?;
            Ok(run)
        }
    }
}

fn result_path(folder: &Path, case: &Case) -> PathBuf {
    folder.join(format!("{}.json", case.number))
}
