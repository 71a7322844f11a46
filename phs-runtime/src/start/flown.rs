//! A guess that obeys the dynamics. Straight lines can be far from any path of a system that grows
//! or reacts, and lead the solver to states with no physical meaning.

use crate::answer::Answer;
use crate::estimate::{Outcome, Simulator, SolvedPhase};
use crate::model::Evaluator;
use crate::options::{Directions, Integrator};
use crate::scaling::Scales;
use crate::setup::Setup;
use crate::trajectory::Series;

/// A guess need be no more accurate than this.
const TOLERANCE: f64 = 1e-3;

/// Replaces the states by a simulation from the start of each phase, cut off at their bounds. A
/// control that is guessed on a bound throughout is first moved to the middle of its range.
pub(crate) fn fly(setup: &Setup, evaluator: Evaluator<'_>, scales: &Scales, answer: &mut Answer) {
    for (index, phase) in answer.phases.iter_mut().enumerate() {
        let trajectory = &mut phase.trajectory;
        for (control, &[lower, upper]) in trajectory.control_bounds.iter().enumerate() {
            let (controls, middle) = (&mut trajectory.controls, 0.5 * (lower + upper));
            if middle.is_finite() && controls.column(control).all(|u| u == lower || u == upper) {
                controls
                    .values
                    .iter_mut()
                    .skip(control)
                    .step_by(controls.width)
                    .for_each(|u| *u = middle);
            }
        }
        let of_states = &scales.of[setup.numbering.along(index)][..trajectory.states.width];
        let states = simulated(&SolvedPhase {
            evaluator,
            phase: &setup.description.phases[index],
            trajectory,
            weights: &of_states.iter().map(|scale| scale.recip()).collect::<Vec<_>>(),
            tolerance: TOLERANCE,
            integrator: Integrator::Auto,
            directions: Directions::Forward,
        });
        trajectory.states = states;
        let (last, limits) = (trajectory.grid.nodes() - 1, setup.along(index));
        for (state, limit) in limits[..of_states.len()].iter().enumerate() {
            for node in 1..=last {
                let value = &mut trajectory.states.node_mut(node)[state];
                *value = limit.clamp(*value);
            }
            let (end, value) = (
                setup.numbering.state_ends(index, state)[1],
                &mut trajectory.states.node_mut(last)[state],
            );
            *value = setup.limits[end].clamp(*value);
            answer.values[end] = *value;
        }
    }
}

/// The states at the nodes. From where the flight blows up, they stay as they are.
fn simulated(phase: &SolvedPhase<'_>) -> Series {
    let (grid, mut states) = (&phase.trajectory.grid, phase.trajectory.states.clone());
    let mut simulator = Simulator::new(phase);
    for (node, place) in grid.places().enumerate().take(grid.nodes() - 1) {
        let nodes = &grid.lgr(place.interval).state.nodes;
        let span = [place.s, nodes[node + 1 - grid.first_nodes[place.interval]]];
        let outcome = match node {
            0 => simulator.fly(place.interval, span, |_, _| ()),
            _ => simulator.fly_on(place.interval, span, |_, _| ()),
        };
        if outcome == Outcome::BlewUp {
            break;
        }
        states.node_mut(node + 1).copy_from_slice(simulator.values());
    }
    states
}
