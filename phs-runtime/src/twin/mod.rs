//! Solves a problem with kinks through its smooth twin, and answers in the user's terms.

mod exactness;
mod lift;
mod project;
mod sampled;
mod turning;

use std::time::Instant;

use crate::adapt;
use crate::error::{Error, Status};
use crate::guess::Guess;
use crate::model::{Batch, Description, Evaluator, Model, Twin};
use crate::options::{Options, Progress};
use crate::setup::Setup;
use crate::solution::Solution;
use sampled::Sampled;

const RESTATED_NOTE: &str = "the kinks were restated in a smooth form";
const AS_WRITTEN_NOTE: &str =
    "a smooth form of the kinks gave no answer, so the problem is solved as it is written";
const UNPROVEN: &str = "the smooth form of the kinks converged, but its answer does not stand for \
                        the problem as it is written";
/// The twin's own errors add to the gap between the two models, so a second try makes them smaller.
const SECOND_TOLERANCE_SHARE: f64 = 0.1;
/// A magnitude times a direction is no polynomial, so it may take more points to hold it.
const EXTRA_POINTS: [usize; 4] = [2, 4, 8, 16];

/// Solves a problem to the tolerance.
pub fn solve(model: &dyn Model, options: &Options) -> Result<Solution, Error> {
    let started = Instant::now();
    // A user's own rule or estimate would see the twin's variables.
    let as_written =
        options.paper || options.custom_rule.is_some() || options.custom_estimate.is_some();
    let Some(twin) = model.twin().filter(|_| !as_written) else {
        return adapt::solve(model, options);
    };
    options.check()?;
    let is_final = |solution: &Solution| {
        matches!(solution.status, Status::Converged | Status::Cancelled)
            || options.time_limit.is_some_and(|limit| started.elapsed() >= limit)
    };
    let mut solution = match Pair::new(model, twin).and_then(|pair| pair.solve(options, started)) {
        Ok((restated, _)) if is_final(&restated) => restated,
        Ok((restated, Verdict::Exact)) => {
            let written = solve_as_written(model, options, started)?;
            let is_nearer = restated.max_error < written.max_error;
            if is_nearer && !matches!(written.status, Status::Converged | Status::Cancelled) {
                restated
            } else {
                written
            }
        }
        Ok(_) => solve_as_written(model, options, started)?,
        // Bad input is named in the user's terms by the problem as it is written.
        Err(_) => outcome(adapt::solve(model, options))?,
    };
    solution.seconds = started.elapsed().as_secs_f64();
    match solution.status {
        Status::Converged => Ok(solution),
        _ => Err(Error::NotConverged(Box::new(solution))),
    }
}

fn solve_as_written(
    model: &dyn Model,
    options: &Options,
    started: Instant,
) -> Result<Solution, Error> {
    if let Some(callback) = &options.callback {
        let _ = callback(Progress::Note(AS_WRITTEN_NOTE));
    }
    let mut solution = outcome(adapt::solve(model, &remaining(options, started)))?;
    solution.notes.insert(0, AS_WRITTEN_NOTE.to_owned());
    Ok(solution)
}

/// The outcome of a solve that began, however it ended.
fn outcome(result: Result<Solution, Error>) -> Result<Solution, Error> {
    match result {
        Err(Error::NotConverged(solution)) => Ok(*solution),
        other => other,
    }
}

/// `options`, with the time that is left.
fn remaining(options: &Options, started: Instant) -> Options {
    let left = |limit: std::time::Duration| limit.saturating_sub(started.elapsed());
    Options { time_limit: options.time_limit.map(left), ..options.clone() }
}

/// What an answer of the twin is worth for the problem as written.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Verdict {
    Exact,
    Inexact,
    /// A norm rests at zero, where another direction would gain.
    Misdirected,
}

/// A problem as it is written, and its twin.
struct Pair<'a> {
    twin: &'static Twin,
    written: &'a dyn Model,
    written_setup: Setup,
    smooth: Smooth,
    smooth_setup: Setup,
}

impl<'a> Pair<'a> {
    fn new(written: &'a dyn Model, twin: &'static Twin) -> Result<Self, Error> {
        let smooth = Smooth { written: written.clone_model(), twin };
        let (written_setup, smooth_setup) = (Setup::new(written)?, Setup::new(&smooth)?);
        Ok(Self { twin, written, written_setup, smooth, smooth_setup })
    }

    /// The twin's answer in the user's terms. It is called converged only if it is exact.
    fn solve(&self, options: &Options, started: Instant) -> Result<(Solution, Verdict), Error> {
        let (mut solution, mut verdict) = self.attempt(options, options.tolerance)?;
        if solution.status == Status::Converged && verdict != Verdict::Exact {
            let given = &options.guess;
            let mut again = remaining(options, started);
            if verdict == Verdict::Misdirected
                && (given.solution.is_some() || !given.curves.is_empty())
            {
                // The guess has led into a false coast, and would again.
                again.guess = Guess { values: given.values.clone(), ..Guess::default() };
            } else {
                again.tolerance *= SECOND_TOLERANCE_SHARE;
                (again.guess, again.meshes) = (Guess::from(&solution), Vec::new());
            }
            let (second, found) = self.attempt(&again, options.tolerance)?;
            if let (Status::Cancelled, _) | (Status::Converged, Verdict::Exact) =
                (second.status, found)
            {
                let history = [solution.history, second.history].concat();
                solution = Solution { history, tolerance: options.tolerance, ..second };
                verdict = found;
            } else {
                (solution.status, solution.message) = (Status::Stalled, UNPROVEN.to_owned());
            }
        }
        solution.notes.insert(0, RESTATED_NOTE.to_owned());
        Ok((solution, verdict))
    }

    fn attempt(&self, options: &Options, tolerance: f64) -> Result<(Solution, Verdict), Error> {
        let options = Options { guess: self.lift(&options.guess)?, ..options.clone() };
        let smooth = outcome(adapt::solve(&self.smooth, &options))?;
        let written = self.project(&smooth);
        if !smooth.max_error.is_finite() {
            return Ok((written, Verdict::Inexact));
        }
        let points = Sampled::points(self.smooth_setup.evaluator(&self.smooth), &smooth);
        // The cost is wrong by about the square of a missed share.
        if !self.points_well(&smooth, &points, tolerance.sqrt()) {
            return Ok((written, Verdict::Misdirected));
        }
        if self.is_exact(&smooth, &written, tolerance) {
            return Ok((written, Verdict::Exact));
        }
        let finer = EXTRA_POINTS.into_iter().find_map(|extra| {
            let smooth = project::with_more_points(&smooth, extra);
            Some(self.project(&smooth)).filter(|finer| self.is_exact(&smooth, finer, tolerance))
        });
        Ok(finer.map_or((written, Verdict::Inexact), |finer| (finer, Verdict::Exact)))
    }

    /// Of the problem as written.
    fn evaluator(&self) -> Evaluator<'_> {
        self.written_setup.evaluator(self.written)
    }
}

/// The twin as a model. Its functions are among the written model's, under numbers of their own.
struct Smooth {
    written: Box<dyn Model>,
    twin: &'static Twin,
}

impl Model for Smooth {
    fn description(&self) -> &'static Description {
        &self.twin.description
    }

    fn clone_model(&self) -> Box<dyn Model> {
        Box::new(Self { written: self.written.clone_model(), twin: self.twin })
    }

    fn data(&self, data: &mut [f64]) {
        self.written.data(data);
    }

    fn set_data(&mut self, data: &[f64]) {
        self.written.set_data(data);
    }

    fn broken_table(&self) -> Option<(&'static str, String)> {
        self.written.broken_table()
    }

    fn constants(&self, constants: &mut [f64]) {
        self.written.constants(constants);
    }

    fn values(&self, batch: Batch<'_>, values: &mut [f64]) {
        self.written.values(batch, values);
    }

    fn derivatives(
        &self,
        batch: Batch<'_>,
        weights: &[f64],
        jacobian: &mut [f64],
        hessian: &mut [f64],
    ) {
        self.written.derivatives(batch, weights, jacobian, hessian);
    }

    fn data_gradient(&self, batch: Batch<'_>, weights: &[f64], gradient: &mut [f64]) {
        self.written.data_gradient(batch, weights, gradient);
    }
}
