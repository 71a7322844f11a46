//! Solves the tests' seeded families on many more seeds than the tests have time for.
//!
//! `cargo bench --bench families -- [NAME]... [--seeds N]`
//!
//! A case passes if it converges at its optimum, as in the tests, and the tests' simulator can fly
//! the answer. The exit status is 1 if a case fails, and 2 for bad usage.

#[allow(dead_code, unused_imports, reason = "the tests use the rest of these modules")]
#[path = "../tests/suite"]
mod suite {
    pub mod derivatives;
    pub mod families;
    pub mod flyable;
    pub mod problems;
    pub mod random;
    pub mod solving;
}

use std::panic::{self, AssertUnwindSafe};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use suite::families::{self, Case, Draw, TOLERANCE};
use suite::random::Random;
// The tests' modules look for each other at the root.
use suite::{derivatives, flyable, problems, random, solving};

const USAGE: &str = "cargo bench --bench families -- [NAME]... [--seeds N]";
const SEEDS: u64 = 400;
/// A solve that takes longer counts as a failure.
const TIME_LIMIT: Duration = Duration::from_secs(10);

const FAMILIES: [Draw; 11] = [
    families::invest,
    families::brief_bound,
    families::brief_constraint,
    families::late_release,
    families::late_switch,
    families::pulse,
    families::tariff,
    families::gear,
    families::speed_limit,
    families::tent,
    families::cycloid,
];

fn main() -> ExitCode {
    let (chosen, seeds) = match arguments() {
        Ok(arguments) => arguments,
        Err(error) => {
            eprintln!("error: {error}\nusage: {USAGE}");
            return ExitCode::from(2);
        }
    };
    // A panic is reported as its case's cause.
    panic::set_hook(Box::new(|_| {}));
    let mut failures = 0;
    for draw in chosen {
        let family = name(draw);
        let seeded = (0..seeds).map(|seed| (format!("seed {seed}"), draw(&mut Random(seed))));
        failures += run(family, seeded.collect());
        let fixed = families::long_horizons().into_iter().chain([families::awkward_peak()]);
        let own = fixed.filter(|case| case.problem.description().name == family);
        let own: Vec<_> = own.map(|case| ("fixed".to_owned(), case)).collect();
        if !own.is_empty() {
            failures += run(&format!("{family}, fixed"), own);
        }
    }
    println!("{failures} failed in all");
    ExitCode::from(u8::from(failures > 0))
}

/// The families to run, and the number of seeds.
fn arguments() -> Result<(Vec<Draw>, u64), String> {
    let (mut chosen, mut seeds) = (Vec::new(), SEEDS);
    let mut words = std::env::args().skip(1).filter(|word| word != "--bench");
    while let Some(word) = words.next() {
        if word == "--seeds" {
            let count = words.next().and_then(|count| count.parse().ok());
            seeds = count.ok_or("`--seeds` takes a whole number")?;
        } else {
            chosen.push(find(&word)?);
        }
    }
    Ok((if chosen.is_empty() { FAMILIES.to_vec() } else { chosen }, seeds))
}

/// `late_switch` finds `LateSwitch` too.
fn find(word: &str) -> Result<Draw, String> {
    let letters = word.replace('_', "");
    let found = FAMILIES.into_iter().find(|&draw| name(draw).eq_ignore_ascii_case(&letters));
    found.ok_or_else(|| format!("`{word}` is not one of {}", FAMILIES.map(name).join(", ")))
}

fn name(draw: Draw) -> &'static str {
    draw(&mut Random(0)).problem.description().name
}

/// Prints how the labelled cases fare, and returns how many fail.
fn run(title: &str, cases: Vec<(String, Case)>) -> usize {
    let start = Instant::now();
    let failure = |(label, case): &(String, Case)| {
        check(case).err().map(|cause| format!("    {label}: {}: {cause}", case.data))
    };
    let failures: Vec<String> = cases.iter().filter_map(failure).collect();
    let (passes, seconds) = (cases.len() - failures.len(), start.elapsed().as_secs_f64());
    println!("{title:16} {passes:4} of {:4} pass {seconds:7.2} s", cases.len());
    failures.iter().for_each(|failure| println!("{failure}"));
    failures.len()
}

fn check(case: &Case) -> Result<(), String> {
    let (problem, options) = (case.problem.as_ref(), solving::builtin().time_limit(TIME_LIMIT));
    let solution =
        caught("panicked", || phs::solve(problem, &options))?.map_err(|error| error.to_string())?;
    if !case.is_met_by(&solution) {
        return Err(format!("converged at {}, not {}", solution.objective(), case.optimum));
    }
    caught("cannot be flown", || flyable::check(problem, &solution, TOLERANCE))
}

/// Turns a panic into its message, after `cause`.
fn caught<T>(cause: &str, work: impl FnOnce() -> T) -> Result<T, String> {
    panic::catch_unwind(AssertUnwindSafe(work)).map_err(|payload| {
        let formatted = payload.downcast_ref::<String>().map(String::as_str);
        let message = formatted.or_else(|| payload.downcast_ref::<&str>().copied());
        format!("{cause}: {}", message.unwrap_or("no message"))
    })
}
