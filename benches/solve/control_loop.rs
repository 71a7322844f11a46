//! The quadrotor example's loop, with each step solved from the last answer and from nothing.

use std::time::Instant;

use phs::{Options, Prepared, Solver, Status};

use crate::Outcome;
use crate::flight::{STEP, fly, target_at};
use crate::quadrotor::Quadrotor;

const STEPS: u32 = 400;
const RUNS: usize = 3;

/// The least seconds that a step has taken, and its iterations.
type Step = (f64, usize);

pub fn run() -> Outcome<()> {
    let options = Options::default().solver(Solver::Builtin).nlp_tolerance(1e-6).threads(1);
    let once = options.clone().max_refinements(0);
    let mut steps = vec![[(f64::INFINITY, 0); 2]; STEPS as usize];
    for _ in 0..RUNS {
        let mut controller = Prepared::new(Quadrotor::default(), &options)?;
        let mut state = controller.problem().start;
        for (step, [warm, cold]) in (0..STEPS).zip(&mut steps) {
            let problem = Quadrotor { start: state, target: target_at(f64::from(step) * STEP) };
            let outcome = phs::solve(&problem, &once);
            let solution = outcome.as_ref().ok().or_else(|| outcome.as_ref().err()?.solution());
            let record = &solution.ok_or("a cold solve was refused")?.history()[0];
            *cold = (cold.0.min(record.nlp_seconds), record.iterations);

            *controller.problem_mut() = problem;
            let clock = Instant::now();
            let status = controller.solve()?;
            *warm = (warm.0.min(clock.elapsed().as_secs_f64()), controller.iterations());
            if status != Status::Converged || record.max_error.is_infinite() {
                return Err(format!("step {step} did not converge").into());
            }
            state = fly(state, controller.control(0.5 * STEP).thrust);
        }
    }
    let [warm, cold] = [0, 1].map(|start| summary(steps.iter().map(|step| step[start])));
    println!("{{\"warm\": {warm}, \"cold\": {cold}}}");
    Ok(())
}

fn summary(steps: impl Iterator<Item = Step> + Clone) -> String {
    let seconds = steps.clone().map(|step| step.0).sum::<f64>() / f64::from(STEPS);
    let iterations = steps.clone().map(|step| step.1).sum::<usize>() as f64 / f64::from(STEPS);
    let slowest = steps.map(|step| step.0).fold(0.0, f64::max);
    format!("{{\"seconds\": {seconds:e}, \"iterations\": {iterations}, \"slowest\": {slowest:e}}}")
}
