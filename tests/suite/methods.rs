//! Estimates, integrators and rules as a user meets them, their own among them.

use phs::{
    ErrorEstimate, Estimate, Integrator, Mesh, Method, Options, Refinement, RefinementRule,
    SolvedPhase, Solver,
};

use crate::problems::{Brachistochrone, HyperSensitive, Stiff};

const DESCENT_TIME: f64 = 1.801603122;

fn builtin() -> Options {
    Options::default().solver(Solver::Builtin)
}

/// The defect of the dynamics halfway between collocation points, by differences.
struct Defect;

impl ErrorEstimate for Defect {
    fn errors(&self, phase: &SolvedPhase<'_>) -> Vec<f64> {
        let defect = |k: usize, s: f64| {
            let rates = phase.dynamics(k, s, &phase.states(k, s));
            let (before, after) = (phase.states(k, s - 1e-4), phase.states(k, s + 1e-4));
            let half_width = phase.time(k, 1.0) - phase.time(k, 0.0);
            let each = |i: usize| (after[i] - before[i]) / 2e-4 - half_width * rates[i];
            phase.weights().iter().enumerate().map(|(i, w)| w * each(i).abs()).fold(0.0, f64::max)
        };
        let error = |k: usize| {
            let gaps = phase.collocation_points(k).windows(2);
            gaps.map(|gap| defect(k, 0.5 * (gap[0] + gap[1]))).fold(0.0, f64::max)
        };
        (0..phase.mesh().intervals()).map(error).collect()
    }
}

/// Halves every interval that fails.
struct Bisect;

impl RefinementRule for Bisect {
    fn refine(&self, refinement: &Refinement<'_>) -> Mesh {
        let mut knots = vec![0.0];
        for (ends, error) in refinement.mesh().knots().windows(2).zip(refinement.errors()) {
            if *error > refinement.tolerance() {
                knots.push(0.5 * (ends[0] + ends[1]));
            }
            knots.push(ends[1]);
        }
        let orders = vec![*refinement.points().start(); knots.len() - 1];
        Mesh::new(knots, orders).unwrap()
    }
}

#[test]
fn a_user_s_own_mesh_rule_and_estimate_drive_the_solve() {
    let first = Mesh::new(vec![0.0, 0.25, 1.0], vec![3, 3]).unwrap();
    let options = builtin().points(3, 9).mesh(first.clone()).custom_rule(Bisect);
    let solution = Brachistochrone::default().solve_with(&options.custom_estimate(Defect)).unwrap();
    assert_eq!(solution.history()[0].meshes, [first]);
    let mesh = solution.phases()[0].mesh();
    assert!(mesh.intervals() > 4 && mesh.orders().iter().all(|&points| points == 3), "{mesh:?}");
    assert!(mesh.knots().iter().all(|knot| (knot * 4096.0).fract() == 0.0), "{mesh:?}");
    assert!((solution.objective() - DESCENT_TIME).abs() < 1e-6);
    assert!(solution.estimate(Estimate::Simulation).unwrap() < 1e-6);
}

#[test]
fn every_rule_converges_with_every_estimate_and_integrator() {
    let checks = [Integrator::Dp54, Integrator::Verner98, Integrator::Radau]
        .map(|integrator| (Estimate::Simulation, integrator));
    for method in [Method::Phs, Method::Ph, Method::Hp, Method::HpLegendre] {
        for (estimate, integrator) in
            checks.into_iter().chain([(Estimate::Residual, Integrator::Auto)])
        {
            let options = builtin().intervals(2).points(2, 8).method(method).estimate(estimate);
            let name = format!("{method:?}, {estimate:?}, {integrator:?}");
            let solution = Brachistochrone::default().solve_with(&options.integrator(integrator));
            let solution = solution.unwrap_or_else(|error| panic!("{name}: {error}"));
            assert!(solution.refinements() > 0, "{name}");
            assert!((solution.objective() - DESCENT_TIME).abs() < 1e-6, "{name}");
        }
    }
}

#[test]
fn stiff_dynamics_switch_to_radau_and_get_the_errors_of_an_explicit_method() {
    let first_mesh = |integrator| {
        let options = builtin().integrator(integrator).points(3, 3).max_refinements(0);
        Stiff::default().solve_with(&options).unwrap_err().solution().unwrap().clone()
    };
    let (auto, explicit) = (first_mesh(Integrator::Auto), first_mesh(Integrator::Dp54));
    let noted =
        |solution: &phs::Solution| solution.notes().iter().any(|note| note.contains("Radau"));
    assert!(noted(&auto) && !noted(&explicit), "{:?}", auto.notes());
    for (auto, explicit) in auto.phases()[0].errors().iter().zip(explicit.phases()[0].errors()) {
        assert!((auto - explicit).abs() < 0.1 * explicit + 1e-7, "{auto} is not {explicit}");
    }
}

phs::ocp! {
    /// Errors grow as exp(rate t) both ways in time.
    pub problem Saddle {
        data rate = 40;
        time t;
        state x, v;
        control u;
        der(x) = v;
        der(v) = rate^2 * (x - sin(t)) - sin(t) + u;
        t.start == 0;
        t.end == 10;
        [x, v].start == [0, 1];
        minimize integral(u^2 + (x - sin(t))^2);
    }
}

#[test]
fn dynamics_unstable_both_ways_converge_although_an_open_loop_flight_blows_up() {
    let solution = Saddle::default().solve_with(&builtin()).unwrap();
    assert!(solution.notes().iter().any(|note| note.contains("pieces")), "{:?}", solution.notes());
    assert!((0..=100).all(|q| {
        let t = f64::from(q) / 10.0;
        (solution.state(t).x - t.sin()).abs() < 1e-5
    }));
    let flight = &solution.simulate().unwrap()[0];
    assert!(flight.blew_up_at().is_some_and(|time| time < 2.0), "{flight}");
    assert_eq!(flight.miss("x"), Some(f64::INFINITY));
}

phs::ocp! {
    /// The hyper-sensitive problem with time reversed.
    pub problem Mirrored {
        time t;
        state x;
        control u;
        der(x) = x^3 - u;
        t.start == 0;
        t.end == 10000;
        x.start == 1;
        x.end == 1.5;
        minimize integral(x^2 + u^2) / 2;
    }
}

#[test]
fn dynamics_unstable_forward_are_simulated_backward() {
    for paper in [true, false] {
        let solution = Mirrored::default().solve_with(&builtin().paper(paper)).unwrap();
        let said = solution.notes().iter().filter(|note| note.ends_with("backward only"));
        assert_eq!(said.count(), 1, "{:?}", solution.notes());
        assert!((solution.objective() - 1.3308069).abs() < 1e-5);
    }
}

phs::ocp! {
    /// A quadrature with nothing to choose.
    pub problem Quartic {
        time t;
        state x, clock;
        der(x) = t^3;
        der(clock) = 1;
        t.start == 0;
        t.end == 1;
        [x, clock].start == 0;
        minimize x.end;
    }
}

#[test]
fn a_flight_reports_the_miss_of_each_state_by_name() {
    let options = builtin().intervals(1).points(2, 2).max_refinements(0);
    let error = Quartic::default().solve_with(&options).unwrap_err();
    let flights = error.solution().unwrap().simulate().unwrap();
    // Two Radau points make the integral 3/4 (2/3)^3 = 2/9, where it is 1/4.
    assert!((flights[0].miss("x").unwrap() - 1.0 / 36.0).abs() < 1e-8, "{}", flights[0]);
    assert!(flights[0].miss("clock").unwrap().abs() < 1e-8);
    assert_eq!((flights[0].miss("y"), flights[0].blew_up_at()), (None, None));
    assert!(flights[0].to_string().contains("x: +2.778e-2"), "{}", flights[0]);
}

phs::ocp! {
    /// Push against drag, then coast.
    pub problem Shove {
        time t;
        state x, v;
        der(x) = v;
        phase push {
            control u;
            der(v) = u - v^2;
            t.start == 0;
            t.end == 1;
            [x, v].start == 0;
        }
        phase coast {
            der(v) = -v^2;
            t.end == 3;
            x.end == 2;
        }
        link push, coast;
        minimize push.integral(u^2);
    }
}

#[test]
fn a_converged_answer_is_flown_phase_by_phase() {
    let flights = Shove::default().solve_with(&builtin()).unwrap().simulate().unwrap();
    assert_eq!(flights.iter().map(phs::Flight::phase).collect::<Vec<_>>(), ["push", "coast"]);
    assert!(flights.iter().all(|flight| flight.relative_miss() < 1e-6), "{flights:?}");
}

#[test]
fn a_result_gives_both_estimates_of_its_mesh() {
    let options = builtin().paper(true).estimate(Estimate::Residual);
    let solution = HyperSensitive::default().solve_with(&options).unwrap();
    assert_eq!(solution.estimate(Estimate::Residual).unwrap(), solution.max_error());
    let simulation = solution.estimate(Estimate::Simulation).unwrap();
    assert!((1.0..3.0).contains(&(simulation / solution.max_error())), "{simulation}");
}
