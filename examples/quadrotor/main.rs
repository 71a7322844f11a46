//! Model-predictive control of a quadrotor: every step solves the problem again from the measured
//! state, and applies the start of the answer.

mod flight;
mod problem;

use std::time::Instant;

use flight::{STEP, fly, target_at};
use problem::Quadrotor;

fn main() -> Result<(), phs::Error> {
    let options = phs::Options::default().nlp_tolerance(1e-6);
    let mut controller = phs::Prepared::new(Quadrotor::default(), &options)?;
    controller.set_max_iterations(20);
    let mut state = controller.problem().start;

    println!("    t        x        y        z  status     iterations  microseconds");
    for step in 0..400 {
        let time = f64::from(step) * STEP;
        controller.problem_mut().start = state;
        controller.problem_mut().target = target_at(time);
        let clock = Instant::now();
        let status = controller.solve()?;
        let (spent, iterations) = (clock.elapsed().as_micros(), controller.iterations());
        if step % 20 == 0 {
            let [x, y, z, ..] = state;
            println!("{time:5.2} {x:8.3} {y:8.3} {z:8.3}  {status:10} {iterations:10} {spent:13}");
        }
        state = fly(state, controller.control(0.5 * STEP).thrust);
    }
    Ok(())
}
