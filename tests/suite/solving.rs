//! What the tests of solved problems share.

use phs::model::Model;
use phs::{Error, Options, Solution, Solver};

pub fn builtin() -> Options {
    Options::default().solver(Solver::Builtin)
}

/// Default options on each solver that is compiled in.
pub fn solvers() -> impl Iterator<Item = (Solver, Options)> {
    let all = [Solver::Builtin, Solver::Ipopt].into_iter();
    all.filter(|&solver| solver == Solver::Builtin || cfg!(feature = "ipopt"))
        .map(|solver| (solver, Options::default().solver(solver)))
}

pub fn solved(model: &dyn Model, options: &Options) -> Solution {
    phs::solve(model, options)
        .unwrap_or_else(|error| panic!("{} with {options:?}: {error}", model.description().name))
}

/// The last iterate of a solve, however it ends.
pub fn ended(model: &dyn Model, options: &Options) -> Solution {
    match phs::solve(model, options) {
        Ok(solution) => solution,
        Err(Error::NotConverged(solution)) => *solution,
        Err(error) => panic!("{}: {error}", model.description().name),
    }
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, within: f64) {
    assert!((found - expected).abs() <= within, "{found} is not within {within:e} of {expected}");
}

/// Factors next to 1, which change nothing of a problem but its rounding.
pub fn roundings() -> impl Iterator<Item = f64> {
    (0..6).map(|k| 1.0 + 1e-13 * f64::from(k))
}

/// Equally spaced values, both ends included.
pub fn spaced(from: f64, to: f64, count: u32) -> impl Iterator<Item = f64> + Clone {
    (0..count).map(move |k| from + (to - from) * f64::from(k) / f64::from(count - 1))
}
