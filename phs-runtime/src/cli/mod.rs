//! Any problem as a command-line program.

mod arguments;
mod assignment;
mod cases;
mod columns;
mod console;
mod outputs;
mod targets;

use std::process::ExitCode;
use std::sync::Arc;

use arguments::Arguments;
use console::Console;
use outputs::Outputs;

use crate::model::{Model, Problem};
use crate::nlp::Status;
use crate::solution::Error;
use crate::solve::{Options, solve};
use crate::start::Guess;

const NOT_CONVERGED: u8 = 1;
const BAD_INPUT: u8 = 2;

/// Solves `problem` as the program's arguments say; `--help` lists them.
///
/// The exit status is 0 if it converged, 1 if not, and 2 for bad usage or input.
pub fn run(problem: impl Problem) -> ExitCode {
    run_model(&problem, Options::default())
}

/// Like [`run`], with `options` in place of the defaults. Flags override them.
pub fn run_with(problem: impl Problem, options: Options) -> ExitCode {
    run_model(&problem, options)
}

fn run_model(model: &dyn Model, options: Options) -> ExitCode {
    let arguments = match Arguments::of_process(model) {
        Ok(arguments) => arguments,
        Err(usage) => {
            // Nothing is left to say if the pipe is closed.
            usage.print().ok();
            return ExitCode::from(if usage.use_stderr() { BAD_INPUT } else { 0 });
        }
    };
    match execute(model, &arguments, options) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::from(NOT_CONVERGED),
        Err(error) => {
            console::say(format_args!("error: {error}"));
            ExitCode::from(BAD_INPUT)
        }
    }
}

/// Whether everything converged.
fn execute(model: &dyn Model, arguments: &Arguments, options: Options) -> Result<bool, Error> {
    let mut options = arguments.apply(options);
    options.check()?;
    if !cfg!(feature = "report") && arguments.report.is_some() {
        return Err(Error::input("--report needs the `report` feature of phs-ocp"));
    }
    let assigned = assignment::assigned(model, &arguments.set)?;
    let model = &*assigned.model;
    if let Some(path) = &arguments.guess {
        options = options.guess(Guess::read(path, Some(model.description()))?);
    }
    match &arguments.cases {
        Some(path) => cases::run(&assigned, path, arguments, options),
        None => solve_once(model, arguments, options),
    }
}

fn solve_once(model: &dyn Model, arguments: &Arguments, options: Options) -> Result<bool, Error> {
    let outputs = Outputs::checked(arguments, model.description())?;
    let console = Arc::new(Console::start(arguments.quiet));
    let show = console::mesh_lines(Arc::clone(&console), options.tolerance);
    let result = solve(model, &console.watch(options, show));
    console.finish();
    let solution = match result {
        Ok(solution) => solution,
        Err(Error::NotConverged(solution)) => *solution,
        Err(error) => return Err(error),
    };
    outputs.write(&solution)?;
    Ok(solution.status() == Status::Converged)
}
