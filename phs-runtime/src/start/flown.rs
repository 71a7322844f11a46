//! A guess that obeys the dynamics. Straight lines can be far from any path of a system that grows
//! or reacts, and lead the solver to states with no physical meaning.

use super::curves::Curves;
use crate::estimate::{Directions, Gauge, Outcome, Simulator, SolvedPhase};
use crate::model::{End, Evaluator, Setup, Slot};
use crate::numerics::ode::Integrator;
use crate::start::Guess;
use crate::trajectory::{Answer, Series, Trajectory};
use crate::transcription::Scales;

/// A guess need be no more accurate than this.
const TOLERANCE: f64 = 1e-3;
/// A state that hardly moves is measured against this share of its scale.
const LEAST_SIZE: f64 = 0.1;

/// How a simulated guess has turned out.
pub(crate) struct Flown {
    /// False if it blew up.
    pub is_whole: bool,
    /// How far each interval's polynomials are from the simulation.
    pub errors: Vec<Vec<f64>>,
}

/// Whether every state has its first value, and neither a last one nor a guess.
pub(crate) fn is_initial_value_problem(setup: &Setup, guess: &Guess) -> bool {
    let is_fixed = |slot: usize| setup.limits[slot].fixed().is_some();
    setup.description.phases.iter().enumerate().all(|(phase, p)| {
        (0..p.states.len()).all(|index| {
            let [start, end] = setup.numbering.state_ends(phase, index);
            let own = Slot::State { phase, end: End::Start, index };
            let is_linked = setup.description.links.iter().any(|link| link.1 == own);
            (is_fixed(start) || is_linked)
                && !is_fixed(end)
                && !Curves::has(setup, guess, phase, index)
        })
    })
}

/// Whether some control is on a bound throughout, so that the level of a flight matters.
pub(crate) fn has_open_controls(guess: &Answer) -> bool {
    guess.phases.iter().map(|phase| &phase.trajectory).any(
        |Trajectory { controls, control_bounds, .. }| {
            let mut bounds = control_bounds.iter().enumerate();
            bounds.any(|(control, bounds)| {
                bounds.iter().any(|&bound| controls.column(control).all(|u| u == bound))
            })
        },
    )
}

/// Moves each control that is on a bound throughout to `level` of its range, or of its size.
fn leave_bounds(trajectory: &mut Trajectory, scales: &[f64], level: f64) {
    let controls = &mut trajectory.controls;
    for (control, (&[lower, upper], scale)) in
        trajectory.control_bounds.iter().zip(scales).enumerate()
    {
        let step = level * (upper - lower).min(*scale);
        for (bound, inside) in [(lower, lower + step), (upper, upper - step)] {
            if controls.column(control).all(|value| value == bound) {
                controls
                    .values
                    .iter_mut()
                    .skip(control)
                    .step_by(controls.width)
                    .for_each(|value| *value = inside);
                break;
            }
        }
    }
}

/// Replaces the states by a simulation from the start of each phase, cut off at their bounds.
pub(crate) fn fly(
    setup: &Setup,
    evaluator: Evaluator<'_>,
    scales: &Scales,
    level: f64,
    answer: &mut Answer,
) -> Flown {
    let mut flight = Flown { is_whole: true, errors: Vec::new() };
    for (index, phase) in answer.phases.iter_mut().enumerate() {
        let (trajectory, numbering) = (&mut phase.trajectory, &setup.numbering);
        for (state, first) in trajectory.states.node_mut(0).iter_mut().enumerate() {
            *first = answer.values[numbering.state_ends(index, state)[0]];
        }
        let (of_states, of_controls) =
            scales.of[numbering.along(index)].split_at(trajectory.states.width);
        leave_bounds(trajectory, of_controls, level);
        let weights: Vec<f64> = of_states.iter().map(|scale| scale.recip()).collect();
        let (states, outcome) = simulated(&solved(setup, evaluator, index, trajectory, &weights));
        trajectory.states = states;
        let size = |(state, scale): (usize, &f64)| {
            trajectory.states.largest(state).max(LEAST_SIZE * scale)
        };
        let weights: Vec<f64> = of_states.iter().enumerate().map(size).map(f64::recip).collect();
        let mut gauge = Gauge::new(&solved(setup, evaluator, index, trajectory, &weights));
        let intervals = 0..trajectory.grid.mesh.intervals();
        flight.errors.push(intervals.map(|k| gauge.error(k, [-1.0, 1.0])).collect());
        flight.is_whole &= outcome == Outcome::Finished;
        let last = trajectory.grid.nodes() - 1;
        for (state, limit) in setup.along(index)[..weights.len()].iter().enumerate() {
            let end = numbering.state_ends(index, state)[1];
            for node in 1..=last {
                let value = &mut trajectory.states.node_mut(node)[state];
                let inside = if node == last { &setup.limits[end] } else { limit }.clamp(*value);
                (*value, answer.values[end]) = (inside, inside);
            }
        }
    }
    flight
}

fn solved<'a>(
    setup: &Setup,
    evaluator: Evaluator<'a>,
    index: usize,
    trajectory: &'a Trajectory,
    weights: &'a [f64],
) -> SolvedPhase<'a> {
    SolvedPhase {
        evaluator,
        phase: &setup.description.phases[index],
        trajectory,
        weights,
        tolerance: TOLERANCE,
        integrator: Integrator::Auto,
        directions: Directions::Forward,
    }
}

/// The states at the nodes. From where the flight blows up, they stay as they are.
fn simulated(phase: &SolvedPhase<'_>) -> (Series, Outcome) {
    let (grid, mut states) = (&phase.trajectory.grid, phase.trajectory.states.clone());
    let mut simulator = Simulator::new(phase);
    let gaps = (0..grid.mesh.intervals())
        .flat_map(|k| grid.lgr(k).state.nodes.windows(2).map(move |s| (k, [s[0], s[1]])));
    for (node, (interval, span)) in gaps.enumerate() {
        let outcome = match node {
            0 => simulator.fly(interval, span, |_, _| ()),
            _ => simulator.fly_on(interval, span, |_, _| ()),
        };
        if outcome == Outcome::BlewUp {
            return (states, outcome);
        }
        states.node_mut(node + 1).copy_from_slice(simulator.values());
    }
    (states, Outcome::Finished)
}
