//! Times one case and prints a line of JSON. `benches/run` calls it for each of its figures.
//!
//! `nlp PROBLEM INTERVALS POINTS THREADS` times one NLP, with its first point, scales and set-up.
//! `once PROBLEM INTERVALS POINTS` solves it just once, for its memory to be measured.
//! `job PROBLEM` times a whole adaptive solve on one thread.
//! `loop` times the quadrotor's control loop: by `step`, by `solve`, and cold.
#![allow(dead_code, reason = "each example brings its own `main`")]

#[path = "../../examples/aircraft.rs"]
mod aircraft;
mod control_loop;
#[path = "../../examples/quadrotor/flight.rs"]
mod flight;
#[path = "../../examples/hyper_sensitive.rs"]
mod hyper_sensitive;
mod mass_chain;
#[path = "../../examples/quadrotor/problem.rs"]
mod quadrotor;
#[path = "../../examples/robot_arm.rs"]
mod robot_arm;

use std::error::Error;
use std::ops::ControlFlow;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use phs::{Options, Progress, Solution, Solver, Status};

const LEAST_RUNS: usize = 3;
const TIME_PER_CASE: Duration = Duration::from_millis(700);

type Outcome<T> = Result<T, Box<dyn Error>>;

fn main() -> Outcome<()> {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|a| a != "--bench").collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["nlp", problem, intervals, points, threads] => {
            let options = nlp_options(intervals.parse()?, points.parse()?, threads.parse()?);
            report(problem, || {
                let (seconds, solution) = solve_nlp(problem, &options)?;
                Ok((seconds + seconds_before_nlp(problem, &options)?, solution))
            })
        }
        ["job", problem] => job(problem),
        ["once", problem, intervals, points] => {
            let options = nlp_options(intervals.parse()?, points.parse()?, 1);
            solve_nlp(problem, &options).map(drop)
        }
        ["loop"] => control_loop::run(),
        // As `cargo bench` runs it.
        [] => ["robot_arm", "aircraft", "hyper_sensitive"].into_iter().try_for_each(job),
        _ => Err("the first argument is nlp, once, job or loop".into()),
    }
}

fn nlp_options(intervals: usize, points: usize, threads: usize) -> Options {
    Options::default()
        .solver(Solver::Builtin)
        .paper(true)
        .max_refinements(0)
        .intervals(intervals)
        .points(points, points)
        .nlp_tolerance(1e-8)
        .threads(threads)
}

fn solve_nlp(problem: &str, options: &Options) -> Outcome<(f64, Solution)> {
    // With no refinement, a converged NLP that misses the mesh tolerance ends at a limit.
    let solution = match solve(problem, options)? {
        Ok(solution) => solution,
        Err(phs::Error::NotConverged(solution))
            if solution.status() == Status::Limit && solution.max_error().is_finite() =>
        {
            *solution
        }
        Err(error) => return Err(error.into()),
    };
    Ok((solution.history()[0].nlp_seconds, solution))
}

/// What `nlp_seconds` leaves out before the NLP is done: reading the problem, the first point and
/// the scales. A cancelled NLP is announced at once, with no check by simulation.
fn seconds_before_nlp(problem: &str, options: &Options) -> Outcome<f64> {
    let (sender, receiver) = mpsc::sync_channel(1);
    let options = options.clone().on_progress(move |progress| {
        if let Progress::Mesh(record) = progress {
            sender.try_send((Instant::now(), record.nlp_seconds)).ok();
        }
        ControlFlow::Break(())
    });
    let start = Instant::now();
    drop(solve(problem, &options)?);
    let (end, nlp_seconds) = receiver.try_recv()?;
    Ok((end - start).as_secs_f64() - nlp_seconds)
}

fn job(problem: &str) -> Outcome<()> {
    let options = Options::default().solver(Solver::Builtin).threads(1);
    report(problem, || {
        let start = Instant::now();
        let solution = solve(problem, &options)??;
        Ok((start.elapsed().as_secs_f64(), solution))
    })
}

fn solve(problem: &str, options: &Options) -> Outcome<Result<Solution, phs::Error>> {
    Ok(match problem {
        "aircraft" => phs::solve(&aircraft::Aircraft::default(), options),
        "hyper_sensitive" => phs::solve(&hyper_sensitive::HyperSensitive::default(), options),
        "mass_chain" => phs::solve(&mass_chain::MassChain::default(), options),
        "quadrotor" => phs::solve(&quadrotor::Quadrotor::default(), options),
        "robot_arm" => phs::solve(&robot_arm::RobotArm::default(), options),
        _ => return Err(format!("there is no problem `{problem}`").into()),
    })
}

/// Prints the least time that `run` gives over several runs.
fn report(problem: &str, run: impl Fn() -> Outcome<(f64, Solution)>) -> Outcome<()> {
    let (start, mut runs) = (Instant::now(), 1);
    let (mut seconds, solution) = run()?;
    let (iterations, objective) = (solution.iterations(), solution.objective());
    let (points, refinements) = (solution.points(), solution.refinements());
    drop(solution);
    while runs < LEAST_RUNS || start.elapsed() < TIME_PER_CASE {
        seconds = seconds.min(run()?.0);
        runs += 1;
    }
    println!(
        "{{\"problem\": \"{problem}\", \"seconds\": {seconds:e}, \"objective\": {objective:e}, \
         \"iterations\": {iterations}, \"points\": {points}, \"refinements\": {refinements}}}"
    );
    Ok(())
}
