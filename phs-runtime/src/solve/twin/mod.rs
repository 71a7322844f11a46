//! Solves a problem with kinks through its smooth twin, and answers in the user's terms.

mod exactness;
mod lift;
mod project;
mod sampled;
mod smooth;
mod turning;

use super::parts::Parts;
use super::verdict::{Cause, Note};
use super::watch::Watch;
use super::{Options, adapt};
use crate::model::{Evaluator, Model, Setup, Twin};
use crate::nlp::Status;
use crate::solution::{Error, Solution};
use crate::start::Guess;
use sampled::Sampled;
use smooth::Smooth;

/// The twin's own errors add to the gap between the two models, so a second try makes them smaller.
const SECOND_TOLERANCE_SHARE: f64 = 0.1;
/// A magnitude times a direction is no polynomial, so it may take more points to hold it.
const EXTRA_POINTS: [usize; 4] = [2, 4, 8, 16];

/// The twin is solved with other guesses and tolerances, so it needs the `options` behind `parts`.
pub(super) fn solve(
    model: &dyn Model,
    twin: &'static Twin,
    options: &Options,
    parts: &Parts<'_>,
) -> Result<Solution, Error> {
    let has_ended =
        |solution: &Solution| matches!(solution.status, Status::Converged | Status::Cancelled);
    let watch = &parts.watch;
    let mut solution = match Pair::new(model, twin).and_then(|pair| pair.solve(options, watch)) {
        Ok((restated, _)) if has_ended(&restated) || watch.timed_out().is_some() => restated,
        Ok((restated, worth)) => {
            let written = solve_as_written(model, parts)?;
            let is_nearer = worth == Worth::Exact && restated.max_error < written.max_error;
            if is_nearer && !has_ended(&written) { restated } else { written }
        }
        // Bad input is named in the user's terms by the problem as it is written.
        Err(_) => adapt::solve(model, parts)?,
    };
    solution.seconds = watch.started.elapsed().as_secs_f64();
    Ok(solution)
}

fn solve_as_written(model: &dyn Model, parts: &Parts<'_>) -> Result<Solution, Error> {
    parts.watch.tell(&Note::AsWritten);
    let mut solution = adapt::solve(model, parts)?;
    solution.notes.insert(0, Note::AsWritten.to_string());
    Ok(solution)
}

/// What an answer of the twin is worth for the problem as written.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Worth {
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
    fn solve(&self, options: &Options, watch: &Watch) -> Result<(Solution, Worth), Error> {
        let (mut solution, mut worth) = self.attempt(options, options.tolerance, watch)?;
        if solution.status == Status::Converged && worth != Worth::Exact {
            let given = &options.guess;
            let mut again = options.clone();
            if worth == Worth::Misdirected && (given.solution.is_some() || !given.curves.is_empty())
            {
                // The guess has led into a false coast, and would again.
                again.guess = Guess { values: given.values.clone(), ..Guess::default() };
            } else {
                again.tolerance *= SECOND_TOLERANCE_SHARE;
                (again.guess, again.meshes) = (Guess::from(&solution), Vec::new());
            }
            let (second, found) = self.attempt(&again, options.tolerance, watch)?;
            if let (Status::Cancelled, _) | (Status::Converged, Worth::Exact) =
                (second.status, found)
            {
                let history = [solution.history, second.history].concat();
                solution = Solution { history, tolerance: options.tolerance, ..second };
                worth = found;
            } else {
                (solution.status, solution.message) =
                    (Cause::Unproven.status(), Cause::Unproven.to_string());
            }
        }
        solution.notes.insert(0, Note::Restated.to_string());
        Ok((solution, worth))
    }

    fn attempt(
        &self,
        options: &Options,
        tolerance: f64,
        watch: &Watch,
    ) -> Result<(Solution, Worth), Error> {
        let options = Options { guess: self.lift(&options.guess)?, ..options.clone() };
        let mut parts = Parts::new(&options, watch.started)?;
        (parts.watch, parts.restated) = (watch.clone(), self.twin.controls);
        let smooth = adapt::solve(&self.smooth, &parts)?;
        let written = self.project(&smooth);
        if !smooth.max_error.is_finite() {
            return Ok((written, Worth::Inexact));
        }
        let points = Sampled::points(self.smooth_setup.evaluator(&self.smooth), &smooth);
        // The cost is wrong by about the square of a missed share.
        if !self.points_well(&smooth, &points, tolerance.sqrt()) {
            return Ok((written, Worth::Misdirected));
        }
        if self.is_exact(&smooth, &written, tolerance) {
            return Ok((written, Worth::Exact));
        }
        let finer = EXTRA_POINTS.into_iter().find_map(|extra| {
            let smooth = project::with_more_points(&smooth, extra);
            Some(self.project(&smooth)).filter(|finer| self.is_exact(&smooth, finer, tolerance))
        });
        Ok(finer.map_or((written, Worth::Inexact), |finer| (finer, Worth::Exact)))
    }

    /// Of the problem as written.
    fn evaluator(&self) -> Evaluator<'_> {
        self.written_setup.evaluator(self.written)
    }
}
