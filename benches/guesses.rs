//! Counts how often each NLP solver gets a single-phase problem to the tolerance from a poor guess.
#![allow(dead_code, unused_imports, reason = "the tests use the rest of these modules")]

#[path = "../tests/suite/problems.rs"]
mod problems;
#[path = "../tests/suite/random.rs"]
mod random;
#[path = "../tests/suite/guesses/tally.rs"]
mod tally;

use std::time::Duration;

use phs::{Error, Options, Solver};

const GUESSES: u64 = 20;
/// A solve that takes longer counts as a failure.
const TIME_LIMIT: Duration = Duration::from_secs(60);

/// Arguments name the problems to run. With none, all are.
fn main() -> Result<(), Error> {
    let names: Vec<String> = std::env::args().skip(1).filter(|name| name != "--bench").collect();
    println!("| problem | built-in | same optimum | IPOPT | same optimum |");
    println!("| --- | --- | --- | --- | --- |");
    for model in problems::all().into_iter().filter(|model| model.description().phases.len() == 1) {
        let name = model.description().name;
        if !names.is_empty() && !names.iter().any(|wanted| wanted == name) {
            continue;
        }
        let optimum = phs::solve(model.as_ref(), &Options::default().solver(Solver::Builtin))?;
        let [ours, theirs] = [Solver::Builtin, Solver::Ipopt].map(|solver| {
            let options = Options::default().solver(solver).time_limit(TIME_LIMIT);
            tally::tally(model.as_ref(), &optimum, &options, GUESSES)
        });
        println!(
            "| {name} | {} | {} | {} | {} |",
            ours.converged, ours.same, theirs.converged, theirs.same
        );
    }
    Ok(())
}
