//! From a guess for the problem as written to one for its twin.

use std::sync::Arc;

use super::Pair;
use super::sampled::{Sampled, once, slot_values};
use crate::numerics::UNBOUNDED;
use crate::solution::{Error, Solution};
use crate::start::{Curve, Guess, GuessError};

impl Pair<'_> {
    pub(super) fn lift(&self, guess: &Guess) -> Result<Guess, Error> {
        let solution = guess.solution.as_deref().map(|earlier| self.lift_solution(earlier));
        let mut lifted = Guess { solution: solution.transpose()?.map(Arc::new), ..guess.clone() };
        for phase in 0..self.twin.controls.len() {
            lifted.curves.extend(self.polar_curves(phase, guess));
        }
        Ok(lifted)
    }

    /// An earlier answer with each stand-in on its kink.
    ///
    /// The arcs are left to be found again: they do not say which side of a kink is held.
    fn lift_solution(&self, earlier: &Solution) -> Result<Solution, Error> {
        let (written, smooth) = (self.written_setup.description, &self.twin.description);
        let (evaluator, mut solution) = (self.evaluator(), earlier.clone());
        solution.check_variables(written).map_err(GuessError::Misfit)?;
        for (index, p) in written.phases.iter().enumerate() {
            solution.phases[index].trajectory.slots =
                slot_values(&self.written_setup, &solution, &[], p.slots);
        }
        let (points, unknowns) = (Sampled::points(evaluator, &solution), &self.twin.unknowns);
        let values = once(
            &self.written_setup,
            self.written,
            &unknowns.exact,
            unknowns.slots,
            &solution,
            &points,
        );
        solution.unknowns =
            smooth.unknowns.iter().map(|&name| name.to_owned()).zip(values).collect();
        let phases = solution.phases.iter_mut().zip(smooth.phases);
        for ((phase, p), controls) in phases.zip(self.twin.controls) {
            phase.trajectory.controls = phase.trajectory.node_outputs(evaluator, &controls.exact);
            phase.trajectory.control_bounds = vec![UNBOUNDED; p.controls.len()];
            phase.control_names = p.controls.iter().map(|&name| name.to_owned()).collect();
            phase.arcs.clear();
            phase.spans = vec![Vec::new(); p.controls.len()];
        }
        // The new constraints have no multipliers, so it is no optimum to start close to.
        solution.max_error = f64::INFINITY;
        Ok(solution)
    }

    /// The magnitude and the direction of guessed controls that have given their places to those.
    fn polar_curves(&self, phase: usize, guess: &Guess) -> Vec<(String, Curve)> {
        let (p, mut curves) = (&self.twin.description.phases[phase], Vec::<(String, Curve)>::new());
        let qualified = |control: usize| format!("{}.{}", p.name, p.controls[control]);
        let named = |wanted: &str| guess.curves.iter().rev().find(|(name, _)| name == wanted);
        for norm in self.twin.controls[phase].norms() {
            let curve = |&i: &usize| {
                named(&qualified(i)).or(named(p.controls[i])).map(|c| (i, c.1.clone()))
            };
            let given: Vec<_> = norm.direction.iter().filter_map(curve).collect();
            let all = given.clone();
            let magnitude: Curve =
                Arc::new(move |t| all.iter().fold(0.0, |sum: f64, (_, part)| sum.hypot(part(t))));
            curves.extend(given.first().map(|_| (qualified(norm.index), magnitude.clone())));
            for (control, part) in given {
                let magnitude = magnitude.clone();
                let share = move |t| part(t) / magnitude(t).max(f64::MIN_POSITIVE);
                curves.push((qualified(control), Arc::new(share)));
            }
        }
        curves
    }
}
