use super::fixture::{Fixture, Rates};
use super::*;
use crate::numerics::ode::Integrator;
use crate::trajectory::Mesh;

const FREE: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

fn uniform(intervals: usize, points: usize) -> Mesh {
    Mesh::uniform(intervals, points).unwrap()
}

fn assert_close(found: f64, expected: f64, relative: f64) {
    assert!((found - expected).abs() <= relative * expected.abs(), "{found} is not {expected}");
}

fn largest(errors: Vec<f64>) -> f64 {
    errors.into_iter().fold(0.0, f64::max)
}

/// x' = 3 (t - 1)^2 on one interval of 2 points, so that s = t - 1. The quadratic through x = s^3
/// at -1, 1/3 and 1 is off by (s^2 - 1)(s - 1/3).
fn cubic() -> Fixture {
    let rates: Rates = |[_, _, _, t]| [3.0 * (t - 1.0).powi(2), 0.0];
    Fixture::new(uniform(1, 2), 2.0, rates, |t| [(t - 1.0).powi(3), 0.0, 0.0])
}

fn cubic_error(s: f64) -> f64 {
    ((s * s - 1.0) * (s - 1.0 / 3.0)).abs()
}

#[test]
fn every_integrator_finds_the_error_of_a_cubic() {
    let peak = cubic_error((1.0 - 28.0_f64.sqrt()) / 9.0);
    let (published, improved) = (cubic(), cubic().improved(FREE));
    for integrator in [Integrator::Dp54, Integrator::Verner98, Integrator::Radau] {
        for directions in [Directions::Forward, Directions::Backward] {
            let error = |fixture: &Fixture| {
                Estimate::Simulation.estimator().errors(&SolvedPhase {
                    integrator,
                    directions,
                    ..fixture.solved()
                })[0]
            };
            assert_close(error(&published), peak, 3e-3);
            assert_close(error(&improved), peak / 2.0, 1e-2);
        }
    }
}

#[test]
fn the_residual_of_a_cubic_is_its_error_at_the_next_radau_points() {
    let expected = cubic_error((1.0 - 6.0_f64.sqrt()) / 5.0);
    assert_close(Estimate::Residual.estimator().errors(&cubic().solved())[0], expected, 1e-13);
}

#[test]
fn dynamics_that_are_nan_give_an_infinite_error() {
    let fixture = Fixture::new(uniform(2, 3), 2.0, |[.., t]| [(1.0 - t).sqrt(), 0.0], |_| [0.0; 3]);
    assert_eq!(Estimate::Simulation.estimator().errors(&fixture.solved())[1], f64::INFINITY);
    assert_eq!(Estimate::Residual.estimator().errors(&fixture.solved())[1], f64::INFINITY);
}

#[test]
fn small_states_are_measured_against_themselves_outside_the_paper() {
    let weights = |x: f64, y: f64, paper: bool| {
        let fixture = Fixture::new(uniform(1, 2), 1.0, |_| [0.0; 2], |t| [-x * t, y, 0.0]);
        state_weights(&if paper { fixture } else { fixture.improved(FREE) }.trajectory)
    };
    assert_eq!(weights(3.0, 0.0, true), [0.25, 1.0]);
    assert_close(weights(3.0, 1e-5, true)[1], 1.0, 1e-4);
    assert_close(weights(3.0, 1e-5, false)[1], 1.0 / 11e-5, 1e-12);
    assert_eq!(weights(3.0, 1e-17, false), [0.25, 1.0]);
    assert_eq!(weights(0.0, 0.0, false), [1.0, 1.0]);
}

#[test]
fn a_flight_carries_the_integrals_either_way_and_beyond_its_interval() {
    let fixture =
        Fixture::new(uniform(2, 3), 4.0, |[_, _, u, _]| [u, 0.0], |t| [t * t, 0.0, 2.0 * t]);
    let mut simulator = Simulator::with_integrals(&fixture.solved(), &[1.0]);
    for (span, [start, end]) in [([-1.0, 2.0], [2.0, 5.0]), ([0.5, -3.0], [3.5, 0.0_f64])] {
        let mut places = Vec::new();
        let outcome = simulator.fly(1, span, |s, values| {
            places.push(s * (span[1] - span[0]));
            assert!((values[0] - (s + 3.0).powi(2)).abs() < 1e-12);
        });
        assert_eq!(outcome, Outcome::Finished);
        assert!(places.len() > 40 && places.is_sorted_by(|a, b| a < b));
        assert_close(simulator.values()[2], (end.powi(3) - f64::powi(start, 3)) * 4.0 / 3.0, 1e-12);
    }
}

#[test]
fn a_brief_stretch_on_a_bound_is_not_stepped_over() {
    // The control passes its bound for 0.02 of the time, and the clamp cuts off 4/3 0.01^3.
    for center in (1..40).map(|q| f64::from(q) * 0.049) {
        let curves = |t: f64| [0.0, 0.0, 1e-4 - (t - center).powi(2)];
        let fixture = Fixture::new(uniform(1, 3), 2.0, |[_, _, u, _]| [u, 0.0], curves);
        let fixture = fixture.improved([f64::NEG_INFINITY, 0.0]);
        let mut simulator = Simulator::new(&fixture.solved());
        assert_eq!(simulator.fly(0, [-1.0, 1.0], |_, _| {}), Outcome::Finished);
        let unclamped = 2e-4 - ((2.0 - center).powi(3) + center.powi(3)) / 3.0;
        assert_close(unclamped - simulator.values()[0], 4e-6 / 3.0, 1e-2);
    }
}

#[test]
fn a_blow_up_ends_in_few_steps() {
    let fixture = Fixture::new(uniform(1, 2), 9.0, |[x, ..]| [x.powi(3), 0.0], |_| [1.0; 3]);
    for integrator in [Integrator::Auto, Integrator::Verner98] {
        let mut samples = 0;
        let mut simulator = Simulator::new(&SolvedPhase { integrator, ..fixture.solved() });
        assert_eq!(simulator.fly(0, [-1.0, 1.0], |_, _| samples += 1), Outcome::BlewUp);
        assert!(samples < 400, "{integrator:?}: {samples}");
    }
}

/// What is chosen for dynamics that x = sin t, y = cos t solve, and the error that it then finds.
fn chosen(rates: Rates, points: usize, paper: bool) -> (Directions, Integrator, Vec<Choice>, f64) {
    let fixture = Fixture::new(uniform(4, points), 4.0, rates, |t| [t.sin(), t.cos(), 0.0]);
    let fixture = if paper { fixture } else { fixture.improved(FREE) };
    let mut phase = fixture.solved();
    let choices = choose(&mut phase);
    (
        phase.directions,
        phase.integrator,
        choices,
        largest(Estimate::Simulation.estimator().errors(&phase)),
    )
}

/// Pulls x towards sin t, or pushes it away, at one rate, and y from cos t at another.
fn pulled([x, y, _, t]: [f64; 4], rates: [f64; 2]) -> [f64; 2] {
    [t.cos() + rates[0] * (x - t.sin()), -t.sin() + rates[1] * (y - t.cos())]
}

#[test]
fn an_oscillation_is_stable_both_ways() {
    let rates: Rates = |[x, y, _, t]| [y + 30.0 * (y - t.cos()), -x - 30.0 * (x - t.sin())];
    let (directions, integrator, choices, error) = chosen(rates, 10, false);
    assert_eq!((directions, integrator, choices), (Directions::Auto, Integrator::Auto, vec![]));
    assert!(error < 5e-7, "{error}");
}

#[test]
fn an_unstable_direction_is_left_out() {
    let (directions, _, choices, error) = chosen(|p| pulled(p, [-40.0, 0.0]), 10, true);
    assert_eq!(directions, Directions::Forward);
    assert_eq!(choices, [Choice::ForwardOnly]);
    assert!(error < 1e-8, "{error}");
    for (paper, expected, choice) in [
        (true, Directions::Backward, Choice::BackwardOnly),
        (false, Directions::Auto, Choice::BackwardWhereUnstable),
    ] {
        let (directions, _, choices, error) = chosen(|p| pulled(p, [40.0, 0.0]), 10, paper);
        assert_eq!(directions, expected);
        assert!(choices == [choice] && error < 1e-7, "{choices:?}: {error}");
    }
}

#[test]
fn a_saddle_is_checked_in_pieces() {
    let coupled: Rates = |[x, y, _, t]| [y + 50.0 * (y - t.cos()), -x + 50.0 * (x - t.sin())];
    for rates in [coupled, |p| pulled(p, [1e6, -1e6])] {
        let (directions, _, choices, error) = chosen(rates, 10, false);
        assert_eq!(directions, Directions::Auto);
        assert!(choices == [Choice::ShortPieces] && error < 3e-7, "{choices:?}: {error}");
        let coarse = chosen(rates, 3, false).3;
        assert!((1e-4..1e-1).contains(&coarse), "{coarse}");
    }
}

#[test]
fn stiff_dynamics_get_radau() {
    let (directions, integrator, choices, error) = chosen(|p| pulled(p, [-1e6, 0.0]), 10, false);
    assert_eq!((directions, integrator), (Directions::Forward, Integrator::Radau));
    assert!(choices.contains(&Choice::Radau) && error < 1e-7, "{choices:?}: {error}");
}

#[test]
fn a_singular_slope_at_one_node_does_not_shorten_the_flights() {
    let rates: Rates = |[x, y, _, t]| [x, -y].map(|z| if t == 0.0 { 1e9 * z } else { 0.0 });
    let fixture = Fixture::new(uniform(1, 4), 1.0, rates, |_| [0.0; 3]).improved(FREE);
    assert_eq!(Stability::new(&fixture.solved()).spans(0), [[-1.0, 1.0], [1.0, -1.0]]);
}

#[test]
fn threads_give_the_same_errors() {
    let curves = |t: f64| [t.sin(), t.cos(), 0.0];
    let fixture = Fixture::new(uniform(200, 3), 50.0, |p| pulled(p, [-900.0, 1.0]), curves);
    let phase = fixture.improved(FREE);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    assert_eq!(
        pool.install(|| Estimate::Simulation.estimator().errors(&phase.solved())),
        Estimate::Simulation.estimator().errors(&phase.solved())
    );
}
