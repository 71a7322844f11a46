//! Set times and measurements: `at`, `steps`, `soften`, held tables and `squares`.

mod fits;
mod samples;
mod softened;
mod stores;
mod tariffs;
mod times;

use phs::Solution;
use phs::model::Model;

use crate::flyable;
use crate::solving::{assert_near, builtin, solved};

/// Solves a problem, and checks its objective and that it can be flown.
#[track_caller]
fn assert_optimum(model: &dyn Model, optimum: f64) -> Solution {
    let solution = solved(model, &builtin());
    assert_near(solution.objective(), optimum, 1e-6 * (1.0 + optimum.abs()));
    flyable::check(model, &solution, 1e-6);
    solution
}

#[track_caller]
fn assert_input_error(model: &dyn Model, expected: &str) {
    match phs::solve(model, &builtin()) {
        Err(phs::Error::Input(message)) => assert!(message.contains(expected), "{message}"),
        other => panic!("{other:?}"),
    }
}

/// Problems that between them put every new form into the NLP.
pub fn mixed() -> [Box<dyn Model>; 2] {
    [Box::new(times::Tangled::default()), Box::new(fits::Tangled::default())]
}
