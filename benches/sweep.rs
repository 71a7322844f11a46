//! A sweep of 1,000 arm lengths against a cold solve of each, both on one thread.

use std::time::Instant;

use phs::{Error, Options, Solver, Status, Sweep};

#[allow(dead_code)]
#[path = "../examples/robot_arm.rs"]
mod robot_arm;
use robot_arm::RobotArm;

const CASES: u32 = 1000;

/// The objective of each case, NaN where it failed, and the milliseconds per case.
fn timed(solve: impl FnOnce() -> Result<Vec<f64>, Error>) -> Result<(Vec<f64>, f64), Error> {
    let start = Instant::now();
    Ok((solve()?, 1e3 * start.elapsed().as_secs_f64() / f64::from(CASES)))
}

fn main() -> Result<(), Error> {
    let options = Options::default().solver(Solver::Builtin).threads(1);
    let lengths = || (0..CASES).map(|case| 4.5 + f64::from(case) / f64::from(CASES - 1));
    let run = |count: usize| {
        let mut objectives = vec![f64::NAN; CASES as usize];
        for index in 1..=count {
            let sweep = Sweep::new(&["length"], lengths().map(|length| [length]));
            for case in sweep.shard(index, count).run(&RobotArm::default(), &options)? {
                if case.status == Some(Status::Converged) {
                    objectives[case.number - 1] = case.objective;
                }
            }
        }
        Ok(objectives)
    };
    let alone =
        |length| RobotArm { length }.solve_with(&options).map_or(f64::NAN, |s| s.objective());
    let (cold, sweep) = (timed(|| Ok(lengths().map(alone).collect()))?, timed(|| run(1))?);
    let shards = timed(|| run(3))?;
    println!(
        "| run | ms per case | speed against cold | failed | largest difference from the sweep |"
    );
    println!("| --- | --- | --- | --- | --- |");
    for (name, (objectives, time)) in
        [("cold", &cold), ("sweep", &sweep), ("three shards", &shards)]
    {
        let failed = objectives.iter().filter(|objective| objective.is_nan()).count();
        let gaps = objectives.iter().zip(&sweep.0).map(|(a, b)| (a / b - 1.0).abs());
        let (speed, gap) = (cold.1 / time, gaps.fold(0.0, f64::max));
        println!("| {name} | {time:.2} | {speed:.1} | {failed} | {gap:.0e} |");
    }
    Ok(())
}
