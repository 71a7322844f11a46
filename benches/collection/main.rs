//! Counts how many problems with known answers the solver gets right, and how quickly.
//!
//! `cargo bench --bench collection -- [NAME]... [--varied]`
//!
//! With no names, every problem is run. `--varied` repeats each with other first meshes and
//! tolerances. The exit status is 1 if a verdict is false, and 2 for bad usage.
//! `docs/performance.md` has the method.

mod entry;
mod isolate;
mod problems;
mod run;
mod verdict;

use std::error::Error;
use std::process::ExitCode;

use entry::Entry;
use run::{Run, Variant};
use verdict::Verdict;

const USAGE: &str = "cargo bench --bench collection -- [NAME]... [--varied]";

fn main() -> ExitCode {
    let arguments: Vec<String> =
        std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let result = match &arguments[..] {
        [flag, name, variant] if flag == isolate::CHILD => solve_one(name, variant),
        _ => solve_all(&arguments),
    };
    result.unwrap_or_else(|error| {
        eprintln!("error: {error}");
        ExitCode::from(2)
    })
}

fn solve_all(arguments: &[String]) -> Result<ExitCode, Box<dyn Error>> {
    let (varied, names): (Vec<_>, Vec<_>) = arguments.iter().partition(|word| *word == "--varied");
    let variants = if varied.is_empty() { &[Variant::Default][..] } else { &Variant::ALL };
    let mut entries: Vec<_> = names.iter().map(|name| find(name)).collect::<Result<_, _>>()?;
    if entries.is_empty() {
        entries.extend(problems::all());
    }

    println!("{:20} {:14} {}", "problem", "options", Run::heading());
    let mut runs = Vec::new();
    for name in entries.into_iter().map(Entry::name) {
        for &variant in variants {
            let run = isolate::solve(name, variant)?;
            println!("{name:20} {variant:14} {run}");
            runs.push(run);
        }
    }
    println!("{}", summary(&runs));
    Ok(ExitCode::from(u8::from(runs.iter().any(|run| run.verdict == Verdict::False))))
}

fn solve_one(name: &str, variant: &str) -> Result<ExitCode, Box<dyn Error>> {
    let variant = Variant::ALL.into_iter().find(|known| known.to_string() == variant);
    println!("{}", Run::solve(find(name)?, variant.ok_or("no such variant")?)?);
    Ok(ExitCode::SUCCESS)
}

/// `oil_shale` finds `OilShale` too.
fn find(name: &str) -> Result<&'static Entry, String> {
    let letters = name.replace('_', "");
    problems::all().find(|entry| entry.name().eq_ignore_ascii_case(&letters)).ok_or_else(|| {
        let names: Vec<_> = problems::all().map(Entry::name).collect();
        format!("no problem is called `{name}`\nusage: {USAGE}\nproblems: {}", names.join(", "))
    })
}

fn summary(runs: &[Run]) -> String {
    let [ok, untrue, worse, failed] =
        Verdict::ALL.map(|verdict| runs.iter().filter(|run| run.verdict == verdict).count());
    let mut times: Vec<f64> = runs.iter().map(|run| run.seconds).collect();
    times.sort_by(f64::total_cmp);
    let count = times.len();
    let median = 1e3 * f64::midpoint(times[(count - 1) / 2], times[count / 2]);
    let (slow, total) =
        (times.iter().filter(|&&time| time > 1.0).count(), times.iter().sum::<f64>());
    format!(
        "{ok} of {count} ok, {untrue} false, {worse} worse, {failed} failed; \
         median {median:.1} ms, {slow} over 1 s, {total:.1} s in all"
    )
}
