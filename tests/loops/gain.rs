//! The feedback gain against central differences of solves.

use phs::{Prepared, Problem};

use crate::plants::Pendulum;
use crate::problem::Quadrotor;
use crate::track::Track;
use crate::{assert_near, converge, every_way};

const NUDGE: f64 = 1e-4;

/// Returns the gain of each way to set the loop up.
#[track_caller]
fn checked<P: Problem>(
    problem: P,
    start: fn(&mut P) -> &mut [f64],
    controls: fn(P::Control) -> Vec<f64>,
) -> [Vec<Vec<f64>>; 3] {
    every_way(0.02).map(|options| {
        let mut controller = Prepared::new(problem.clone(), &options.nlp_tolerance(1e-11)).unwrap();
        let gain = controller.gain();
        for state in 0..start(controller.problem_mut()).len() {
            let [below, above] = [-NUDGE, NUDGE].map(|nudge| {
                let mut nudged = controller.clone();
                start(nudged.problem_mut())[state] += nudge;
                converge(&mut nudged);
                controls(nudged.control(0.0))
            });
            assert_eq!(gain.len(), above.len());
            for (row, (above, below)) in gain.iter().zip(above.iter().zip(below)) {
                assert_near(row[state], (above - below) / (2.0 * NUDGE), 1e-4);
            }
        }
        gain
    })
}

#[test]
fn of_the_quadrotor_with_and_without_a_rotor_on_its_bound() {
    let of = |target| {
        checked(Quadrotor { start: [0.05; 12], target }, |p| &mut p.start, |c| c.thrust.to_vec())
    };
    let is_zero = |row: &Vec<f64>| row.iter().all(|value| value.abs() < 1e-6);
    assert!(of([0.3, 0.2, 0.1]).iter().all(|gain| !gain.iter().any(is_zero)));
    let gain = &of([2.0, 1.0, 1.0])[0];
    assert!(gain.iter().any(is_zero) && !gain.iter().all(is_zero), "{gain:?}");
}

#[test]
fn with_a_state_on_its_bound_later_on() {
    let track = Track { start: [0.0, 0.3], most: 10.0, ..Track::default() };
    for gain in checked(track, |p| &mut p.start, |c| vec![c.u]) {
        assert!(gain[0][1] < -1.0, "{gain:?}");
    }
    let leaning = Pendulum { start: [0.0, 0.0, 0.3, 0.0], wall: 0.35 };
    checked(leaning, |p| &mut p.start, |c| vec![c.force]);
}
