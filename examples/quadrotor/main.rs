//! Model-predictive control of a quadrotor: every sample improves the plan by one real-time step
//! from the measured state, and applies its first control.

mod flight;
mod problem;

use std::time::Instant;

use flight::{STEP, cost_rate, fly, target_at};
use problem::Quadrotor;

fn main() -> Result<(), phs::Error> {
    let options = phs::Options::default().sample_time(STEP);
    let mut controller = phs::Prepared::new(Quadrotor::default(), &options)?;
    let (mut state, mut cost) = (controller.problem().start, 0.0);

    println!("    t        x        y        z         cost  microseconds");
    for step in 0..400 {
        let time = f64::from(step) * STEP;
        let target = target_at(time);
        *controller.problem_mut() = Quadrotor { start: state, target };
        let clock = Instant::now();
        controller.step()?;
        let (thrust, spent) = (controller.control(0.0).thrust, clock.elapsed().as_micros());
        if step % 20 == 0 {
            let [x, y, z, ..] = state;
            println!("{time:5.2} {x:8.3} {y:8.3} {z:8.3} {cost:12.2} {spent:13}");
        }
        let next = fly(state, thrust);
        cost += 0.5 * STEP * (cost_rate(state, thrust, target) + cost_rate(next, thrust, target));
        state = next;
    }
    Ok(())
}
