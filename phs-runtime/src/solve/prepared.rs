//! A solver that is set up once and run again and again, as in a control loop.

use std::cell::RefCell;

use super::Options;
use super::control::{Controller, Effort};
use crate::model::{Fields, Problem, Slot};
use crate::nlp::Status;
use crate::solution::{Error, Solution};
use crate::trajectory::Trajectory;

/// A problem on a fixed mesh, to be solved again whenever its `data` changes.
///
/// Each [`step`](Self::step) and [`solve`](Self::solve) starts from the last answer, runs on the
/// calling thread and allocates nothing. It does not estimate the error: its status speaks of the
/// NLP alone. A first state that is fixed outside a bound is no error; the bound holds again as soon
/// as it can.
pub struct Prepared<P> {
    problem: P,
    controller: Controller,
    /// Room for the states or the controls of the first phase.
    values: RefCell<Vec<f64>>,
}

impl<P: Problem> Prepared<P> {
    /// Solves `problem` once, on the first mesh of `options` or on that of the solution that is its
    /// guess. With a [`sample_time`](Options::sample_time) and no mesh, a small one is chosen.
    ///
    /// It fails if that NLP does not converge, or if `options` name IPOPT. Their time limit is for
    /// later solves.
    pub fn new(problem: P, options: &Options) -> Result<Self, Error> {
        let controller = Controller::new(&problem, options)?;
        let phase = &problem.description().phases[0];
        let values = vec![0.0; phase.states.len().max(phase.controls.len())].into();
        Ok(Self { problem, controller, values })
    }

    /// The problem, with its present `data`.
    pub fn problem(&self) -> &P {
        &self.problem
    }

    /// The problem, to change its `data` for the next step or solve.
    pub fn problem_mut(&mut self) -> &mut P {
        &mut self.problem
    }

    /// Caps the iterations of each later solve. One that reaches the cap ends with
    /// [`Status::Limit`], and the next goes on from where it stopped.
    pub fn set_max_iterations(&mut self, iterations: usize) {
        self.controller.cap(iterations);
    }

    /// Takes one real-time iteration for the present `data`: a bounded amount of work, after which
    /// the controls are within their bounds whatever has happened.
    ///
    /// The status is [`Status::Limit`] after an ordinary step, and [`Status::Converged`] where there
    /// was nothing left to improve. Repeated on the same data, it converges to what
    /// [`solve`](Self::solve) gives. Errors and allocation are as for that.
    pub fn step(&mut self) -> Result<Status, Error> {
        self.controller.run(&self.problem, Effort::Step)
    }

    /// Solves the NLP for the present `data`. It is an error if that makes no sense, and the last
    /// answer then stays. It allocates only then, or if the data changes which values are fixed or
    /// which bounds are finite, or moves a set time.
    pub fn solve(&mut self) -> Result<Status, Error> {
        self.controller.run(&self.problem, Effort::Solve)
    }

    /// Forgets all steps and solves, and goes back to the first answer. The `data` stays as it is.
    pub fn reset(&mut self) {
        self.controller.reset();
    }

    /// The iterations that the last step or solve took. The few cheap steps that a solve may first
    /// try on the previous factorisation do not count, so this may be zero.
    pub fn iterations(&self) -> usize {
        self.controller.iterations
    }

    /// How the last step or solve ended, and which constraint it could not keep.
    pub fn message(&self) -> String {
        self.controller.message()
    }

    /// The objective, with the user's sign.
    pub fn objective(&self) -> f64 {
        self.controller.setup().sign() * self.controller.answer().cost
    }

    /// The time at which the last phase ends.
    pub fn end_time(&self) -> f64 {
        let phases = &self.controller.answer().phases;
        phases[phases.len() - 1].trajectory.grid.end
    }

    /// The states of the first phase at time `t`.
    pub fn state(&self, t: f64) -> P::State {
        let trajectory = self.first_phase();
        self.fields(trajectory.states.width, |out| trajectory.state(trajectory.grid.locate(t), out))
    }

    /// The controls of the first phase at time `t`.
    pub fn control(&self, t: f64) -> P::Control {
        let trajectory = self.first_phase();
        let (grid, sample) = (&trajectory.grid, self.controller.sample.unwrap_or(0.0));
        // Under collocation, the first interval shrinks with the phase.
        let place = grid.locate(if t < grid.start + sample { grid.start } else { t });
        self.fields(trajectory.controls.width, |out| trajectory.control(place, out))
    }

    /// The costates of the first phase at time `t`, under the names of their states.
    pub fn costate(&self, t: f64) -> P::State {
        let (grid, costates) =
            (&self.first_phase().grid, &self.controller.answer().phases[0].costates);
        self.fields(costates.width, |out| grid.piecewise(costates, grid.locate(t), out))
    }

    /// The unknowns.
    pub fn unknowns(&self) -> P::Unknowns {
        let (numbering, values) =
            (&self.controller.setup().numbering, &self.controller.answer().values);
        Fields::from_fn(&mut |index| values[numbering.slot(Slot::Unknown(index))])
    }

    /// The derivative of the first control in the first state: `gain()[i][j]` is that of control `i`
    /// in state `j`, with arrays flattened in the order of their declaration.
    ///
    /// It holds while the same bounds are active, so the row of a control on its bound is zero. It
    /// is NaN for a state whose start is not fixed, where the model is not finite, and where the plan
    /// is not near a minimum. It allocates.
    pub fn gain(&self) -> Vec<Vec<f64>> {
        self.controller.gain(&self.problem)
    }

    /// The last answer in full, to save, plot or start from. Its errors are not estimated, and read
    /// as infinite. It allocates.
    pub fn solution(&self) -> Solution {
        self.controller.solution(&self.problem)
    }

    fn first_phase(&self) -> &Trajectory {
        &self.controller.answer().phases[0].trajectory
    }

    fn fields<F: Fields>(&self, count: usize, write: impl FnOnce(&mut [f64])) -> F {
        let mut values = self.values.borrow_mut();
        write(&mut values[..count]);
        F::from_fn(&mut |index| values[index])
    }
}

impl<P: Problem> Clone for Prepared<P> {
    fn clone(&self) -> Self {
        let controller = self.controller.copy(&self.problem);
        Self { problem: self.problem.clone(), controller, values: self.values.clone() }
    }
}

impl<P: std::fmt::Debug> std::fmt::Debug for Prepared<P> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Prepared").field("problem", &self.problem).finish_non_exhaustive()
    }
}
