//! How the time grows with a fit's rows, a tariff's hours and a model's states, on one thread.

use std::time::Instant;

use phs::model::Model;
use phs::{Error, Options, Samples, Solution, Solver};

#[allow(dead_code)]
#[path = "../examples/fit.rs"]
mod fit;
#[allow(dead_code)]
#[path = "../tests/suite/random.rs"]
mod random;
#[path = "../tests/suite/measured/stores.rs"]
mod stores;

use stores::{HourlyStore, Store, battery};

/// Each case is solved again for at least so long, and its best time counts.
const SECONDS: f64 = 2.0;

phs::ocp! {
    /// The heat equation, from Bocop's examples.
    problem Heat {
        const N = 100;
        time t; state x[N]; control u;
        for i in 0..N {
            der(x[i]) = 2 * N * (if i == 0 { u } else { x[i - 1] } - 2 * x[i] + if i == N - 1 { 0 } else { x[i + 1] });
        }
        -1 <= u <= 1;
        [t.start, t.end] == [0, 20];
        x.start == 1;
        minimize integral(sum([x[i]^2 for i in 0..N - 1]) / (2 * N));
    }
}

/// Prints a row of the table.
fn row(name: &str, size: usize, model: &dyn Model) -> Result<(), Error> {
    let (options, start) = (Options::default().solver(Solver::Builtin).threads(1), Instant::now());
    let mut best = phs::solve(model, &options)?;
    while start.elapsed().as_secs_f64() < SECONDS {
        let again = phs::solve(model, &options)?;
        best = if again.seconds() < best.seconds() { again } else { best };
    }
    let (ms, points, iterations) = (1e3 * best.seconds(), best.points(), best.iterations());
    let each = 1e3 * ms / size as f64;
    println!(
        "| {name} | {size} | {:.10} | {points} | {iterations} | {ms:.1} | {each:.1} |",
        best.objective()
    );
    Ok(())
}

/// The fitted curves at even times, with noise.
fn noisy(fitted: &Solution, rows: usize) -> Result<Samples<5>, Error> {
    let (phase, mut random) = (&fitted.phases()[0], random::Random(1));
    let times: Vec<f64> =
        (1..=rows).map(|row| phase.end_time() * row as f64 / rows as f64).collect();
    let measure = |&time: &f64| {
        let states = phase.states(time);
        std::array::from_fn(|species| states[species] + random.between(-1.0, 1.0))
    };
    Samples::new(&times, &times.iter().map(measure).collect::<Vec<_>>())
}

fn main() -> Result<(), Error> {
    println!("| problem | size | objective | points | iterations | ms | µs for each |");
    println!("| --- | --- | --- | --- | --- | --- | --- |");
    let fitted = fit::Fit::default().solve()?;
    for rows in [1000, 10_000] {
        row("pinene, rows", rows, &fit::Fit { lab: noisy(&fitted, rows)? })?;
    }
    for hours in [168, 876, 8760] {
        let (price, span) = (battery::prices(hours)?, hours as f64);
        row(
            "battery with steps, hours",
            hours,
            &HourlyStore { price: price.clone(), hours: span },
        )?;
        row("battery without, hours", hours, &Store { price, hours: span })?;
    }
    row("heat, states", 100, &Heat::default())
}
