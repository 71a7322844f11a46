//! The quadrotor example's loop: by real-time steps, by whole solves from the last answer, and by
//! solves from nothing.

use std::time::Instant;

use phs::{Options, Prepared, Solver, Status};

use crate::Outcome;
use crate::flight::{STEP, cost_rate, fly, target_at};
use crate::quadrotor::Quadrotor;

const STEPS: u32 = 400;
/// Each step's time is the least of so many runs. Solves from nothing take too long for as many.
const RUNS: usize = 9;
const COLD_RUNS: usize = 2;

/// What a controller makes of one sample.
struct Step {
    thrust: [f64; 4],
    seconds: f64,
    iterations: usize,
}

pub fn run() -> Outcome<()> {
    let sampled = Options::default().sample_time(STEP);
    let step = best_of(RUNS, || prepared(&sampled, Prepared::step, Status::Limit))?;
    let tolerant = sampled.nlp_tolerance(1e-6);
    let warm = best_of(RUNS, || prepared(&tolerant, Prepared::solve, Status::Converged))?;
    let cold = best_of(COLD_RUNS, || Ok(from_nothing))?;
    println!("{{\"step\": {step}, \"warm\": {warm}, \"cold\": {cold}}}");
    Ok(())
}

/// Its time includes setting the data and reading the control.
fn prepared(
    options: &Options,
    plan: fn(&mut Prepared<Quadrotor>) -> Result<Status, phs::Error>,
    enough: Status,
) -> Outcome<impl FnMut(Quadrotor) -> Outcome<Step>> {
    let mut controller = Prepared::new(Quadrotor::default(), options)?;
    Ok(move |problem| {
        let clock = Instant::now();
        *controller.problem_mut() = problem;
        let status = plan(&mut controller)?;
        let thrust = controller.control(0.0).thrust;
        let seconds = clock.elapsed().as_secs_f64();
        if status != Status::Converged && status != enough {
            return Err(controller.message().into());
        }
        Ok(Step { thrust, seconds, iterations: controller.iterations() })
    })
}

/// Its time is that of the NLP alone.
fn from_nothing(problem: Quadrotor) -> Outcome<Step> {
    let options = Options::default().solver(Solver::Builtin).nlp_tolerance(1e-6);
    let solution = match phs::solve(&problem, &options.threads(1).max_refinements(0)) {
        Ok(solution) => solution,
        Err(phs::Error::NotConverged(solution)) if solution.max_error().is_finite() => *solution,
        Err(error) => return Err(error.into()),
    };
    let (record, controls) = (&solution.history()[0], solution.phases()[0].controls(0.5 * STEP));
    let thrust = controls[..].try_into()?;
    Ok(Step { thrust, seconds: record.nlp_seconds, iterations: record.iterations })
}

/// The mean and the slowest step, and the cost of the flight by the trapezoid rule, as JSON.
fn best_of<C>(runs: usize, new: impl Fn() -> Outcome<C>) -> Outcome<String>
where
    C: FnMut(Quadrotor) -> Outcome<Step>,
{
    let (mut least, mut cost, mut iterations) = ([f64::INFINITY; STEPS as usize], 0.0, 0);
    for _ in 0..runs {
        let (mut controller, mut start) = (new()?, Quadrotor::default().start);
        (cost, iterations) = (0.0, 0);
        for (index, least) in (0..STEPS).zip(&mut least) {
            let target = target_at(f64::from(index) * STEP);
            let step = controller(Quadrotor { start, target })?;
            let (next, rate) = (fly(start, step.thrust), |at| cost_rate(at, step.thrust, target));
            cost += 0.5 * STEP * (rate(start) + rate(next));
            (start, *least) = (next, least.min(step.seconds));
            iterations += step.iterations;
        }
    }
    let seconds = least.iter().sum::<f64>() / f64::from(STEPS);
    let (slowest, iterations) =
        (least.into_iter().fold(0.0, f64::max), iterations as f64 / f64::from(STEPS));
    Ok(format!(
        "{{\"seconds\": {seconds:e}, \"iterations\": {iterations}, \"slowest\": {slowest:e}, \
         \"cost\": {cost}}}"
    ))
}
