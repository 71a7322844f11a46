//! Solves a problem from seeded guesses whose duration and controls are off by up to a factor of 3.

use std::sync::Arc;

use phs::model::Model;
use phs::{Guess, Options, Solution};

use crate::random::Random;

#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub converged: u32,
    /// Those of them that have the objective of the default guess, not another local optimum.
    pub same: u32,
}

/// `optimum` is the answer from the problem's own guess, which still supplies the states.
pub fn tally(model: &dyn Model, optimum: &Solution, options: &Options, guesses: u64) -> Tally {
    let mut tally = Tally::default();
    for seed in 0..guesses {
        let options = options.clone().guess(perturbed(model, optimum, &mut Random(seed)));
        if let Ok(solution) = phs::solve(model, &options) {
            let (found, expected) = (solution.objective(), optimum.objective());
            tally.converged += 1;
            tally.same += u32::from((found - expected).abs() <= 1e-5 * (1.0 + expected.abs()));
        }
    }
    tally
}

fn perturbed(model: &dyn Model, optimum: &Solution, random: &mut Random) -> Guess {
    let (phase, start) = (&model.description().phases[0], optimum.start_time());
    let mut factor = || 3.0_f64.powf(random.between(-1.0, 1.0));
    let (stretch, optimum) = (factor(), Arc::new(optimum.clone()));
    // A fixed end stays where it is, so there the controls come at the wrong times too.
    let end = start + stretch * (optimum.end_time() - start);
    let mut guess = Guess::default().value(&format!("{}.end", phase.time), end);
    for (index, name) in phase.controls.iter().enumerate() {
        let (factor, optimum) = (factor(), Arc::clone(&optimum));
        guess = guess.curve(name, move |t| {
            factor * optimum.phases()[0].controls(start + (t - start) / stretch)[index]
        });
    }
    guess
}
