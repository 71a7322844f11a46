//! From an easy problem to a hard one, in steps of one number.

use std::fmt;

use super::cases::Columns;
use crate::model::{Model, Problem, data_of};
use crate::nlp::Status;
use crate::solution::text::figure;
use crate::solution::{Error, Solution};
use crate::solve::{Options, solve};

/// The first step, as a share of the whole way.
const FIRST_STEP: f64 = 0.125;
/// The smallest step, as a share of the value reached or of the whole way, whichever is less.
const LEAST_STEP: f64 = 1e-4;
const MAX_SOLVES: usize = 1000;

/// Moves one number of `data` from its value in a problem to a target, starting each solve from
/// the one before. The step is halved after a failure, and doubled after two successes in a row.
///
/// It is an iterator over the solutions along the way. The first is the problem's own, and the last
/// is the target's, or else the error that ended the walk.
pub struct Continuation {
    model: Box<dyn Model>,
    column: Columns,
    /// Its guess is the last solution.
    options: Options,
    start: f64,
    target: f64,
    reached: Option<f64>,
    step: f64,
    solves: usize,
    ended: bool,
}

impl Continuation {
    /// Prepares to move `name`, such as `length` or `g[2]`, to `target`.
    pub fn new(
        problem: &impl Problem,
        name: &str,
        target: f64,
        options: &Options,
    ) -> Result<Self, Error> {
        Self::of_model(problem, name, target, options)
    }

    fn of_model(
        model: &dyn Model,
        name: &str,
        target: f64,
        options: &Options,
    ) -> Result<Self, Error> {
        options.check()?;
        let column = Columns::new(model.description(), [name]).map_err(Error::input)?;
        let start = data_of(model)[column.indices[0]];
        if !(target - start).is_finite() {
            return Err(Error::input(format!(
                "`{name}` cannot go from {start} to {target} in steps"
            )));
        }
        let (model, options) = (model.clone_model(), options.clone());
        let step = FIRST_STEP * (target - start);
        Ok(Self {
            model,
            column,
            options,
            start,
            target,
            reached: None,
            step,
            solves: 0,
            ended: false,
        })
    }

    fn solve_at(&mut self, value: f64) -> Result<Solution, Error> {
        self.solves += 1;
        let solution = solve(&*self.column.applied(&*self.model, &[value]), &self.options)?;
        self.options.guess = (&solution).into();
        self.reached = Some(value);
        Ok(solution)
    }

    fn advance(&mut self, from: f64) -> Result<Solution, Error> {
        let way = (self.target - self.start).abs();
        let least = LEAST_STEP * from.abs().clamp(LEAST_STEP * way, way);
        let mut growth = 2.0;
        loop {
            let is_last = self.step.abs() >= (self.target - from).abs() || from + self.step == from;
            let value = if is_last { self.target } else { from + self.step };
            let error = match self.solve_at(value) {
                Ok(solution) => {
                    self.step *= growth;
                    return Ok(solution);
                }
                Err(error) if error.status() == Some(Status::Cancelled) => return Err(error),
                Err(error) => error,
            };
            (self.step, growth) = ((value - from) / 2.0, 1.0);
            if self.step.abs() < least || self.solves >= MAX_SOLVES {
                return Err(self.stuck(from, error));
            }
        }
    }

    fn stuck(&self, at: f64, error: Error) -> Error {
        let context = format!(
            "continuation got no further than {} = {}",
            self.column.names[0],
            figure(at, 8)
        );
        match error {
            Error::NotConverged(mut solution) => {
                solution.message = format!("{context}: {}", solution.message);
                Error::NotConverged(solution)
            }
            error => Error::input(format!("{context}: {error}")),
        }
    }
}

impl Iterator for Continuation {
    type Item = Result<Solution, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.ended {
            return None;
        }
        let outcome = match self.reached {
            None => self.solve_at(self.start),
            Some(from) => self.advance(from),
        };
        self.ended = outcome.is_err() || self.reached == Some(self.target);
        Some(outcome)
    }
}

impl fmt::Debug for Continuation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Continuation")
            .field("name", &self.column.names[0])
            .field("reached", &self.reached)
            .field("target", &self.target)
            .finish_non_exhaustive()
    }
}
