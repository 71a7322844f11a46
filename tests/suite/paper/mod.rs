//! The published method gives the published results, on each solver.

#[path = "../../../examples/paper/published.rs"]
mod published;
#[path = "../../../examples/paper/study.rs"]
mod study;

use phs::{Directions, Estimate, Integrator, Method, Options, Solution, Solver};
use study::{Case, Figures, Variant};

use crate::problems::{Aircraft, HyperSensitive, RobotArm};

fn solvers() -> impl Iterator<Item = Solver> {
    [Solver::Builtin].into_iter().chain(cfg!(feature = "ipopt").then_some(Solver::Ipopt))
}

fn phs(case: Case, points: [usize; 2]) -> Variant {
    let (method, estimate, integrator) = (Method::Phs, Estimate::Simulation, Integrator::Dp54);
    Variant { case, method, estimate, integrator, points }
}

/// The variant's answer on each solver, with its N/K/M and a name for messages.
fn solutions(variant: Variant) -> impl Iterator<Item = (Solution, [usize; 3], String)> {
    solvers().map(move |solver| {
        let name = format!("{}, {variant}, {solver:?}", variant.case.title());
        let solution = variant.solve(solver).unwrap_or_else(|error| panic!("{name}: {error}"));
        let size = Figures::of(&solution).unwrap().size;
        (solution, size, format!("{name}: {size:?}"))
    })
}

fn rows(methods: &[Method]) -> impl Iterator<Item = (Variant, Figures)> {
    let wanted = |v: &Variant| methods.contains(&v.method) && v.integrator == Integrator::Dp54;
    published::ROWS.into_iter().filter(move |(variant, _)| wanted(variant))
}

fn within(found: f64, expected: f64, share: f64) -> bool {
    (found - expected).abs() <= share * expected
}

#[test]
fn the_first_meshes_have_the_published_errors() {
    for (case, solver) in solvers().flat_map(|solver| Case::ALL.map(|case| (case, solver))) {
        for (points, [simulation, residual]) in published::first_mesh_errors(case) {
            let errors = case.first_mesh(points, solver).unwrap().errors;
            let share = if case == Case::Aircraft { 0.04 } else { 0.01 };
            assert!(
                within(errors[0], simulation, 0.01) && within(errors[1], residual, share),
                "{case:?} on {points} points, {solver:?}: {errors:?}"
            );
        }
    }
}

#[test]
fn the_aircraft_gets_the_published_mesh_with_either_integrator() {
    for integrator in [Integrator::Dp54, Integrator::Verner98] {
        let variant = Variant { integrator, ..phs(Case::Aircraft, [3, 10]) };
        for (solution, size, name) in solutions(variant) {
            assert_eq!(size, [77, 12, 5], "{name}");
            assert!((solution.objective() - 170.565775).abs() < 1e-5, "{name}");
            assert!(solution.notes().is_empty(), "{name}: {:?}", solution.notes());
        }
    }
}

#[test]
fn the_robot_arm_gets_the_published_mesh() {
    for (solution, size, name) in solutions(phs(Case::RobotArm, [2, 6])) {
        assert_eq!(size, [42, 9, 7], "{name}");
        assert!((solution.objective() - 9.140963).abs() < 1e-6, "{name}");
    }
}

#[test]
fn the_hyper_sensitive_problem_finds_its_direction_by_itself() {
    for points in [[2, 10], [3, 8], [4, 8]] {
        for (solution, size, name) in solutions(phs(Case::HyperSensitive, points)) {
            assert!(size[0] <= 100, "{name}");
            assert!((solution.objective() - 1.330807).abs() < 1e-5, "{name}");
            assert!(solution.notes().iter().any(|note| note.ends_with("forward only")), "{name}");
            let again = solution.estimate(Estimate::Simulation).unwrap();
            assert!(within(again, solution.max_error(), 1e-3), "{name}: {again}");
        }
    }
}

#[test]
fn the_hyper_sensitive_problem_blows_up_when_simulated_backward() {
    let options = Options::default().paper(true).solver(Solver::Builtin).max_refinements(0);
    let error = Case::HyperSensitive.solve(&options.directions(Directions::Both)).unwrap_err();
    assert_eq!(error.solution().unwrap().max_error(), f64::INFINITY);
}

#[test]
fn every_phs_row_is_within_a_tenth_of_an_independent_implementation() {
    // In the order of the tables. That implementation, too, misses the robot arm's 47.
    let reproduced = [83, 77, 77, 42, 56, 44, 92, 98, 98];
    assert_eq!(rows(&[Method::Phs]).count(), reproduced.len());
    for ((variant, _), points) in rows(&[Method::Phs]).zip(reproduced) {
        for (_, size, name) in solutions(variant) {
            assert!(within(size[0] as f64, f64::from(points), 0.1), "{name}");
        }
    }
}

#[test]
fn every_ph_row_is_the_published_one() {
    for (variant, paper) in rows(&[Method::Ph]) {
        for (_, size, name) in solutions(variant) {
            assert_eq!(size, paper.size, "{name}");
        }
    }
}

#[test]
fn every_hp_row_is_within_a_fifth_of_the_published_one() {
    for (variant, paper) in rows(&[Method::Hp, Method::HpLegendre]) {
        for (_, size, name) in solutions(variant) {
            assert!(within(size[0] as f64, paper.size[0] as f64, 0.2), "{name}");
        }
    }
}

#[test]
fn a_mesh_that_passes_the_residual_estimate_can_fail_in_simulation() {
    let (method, estimate) = (Method::Ph, Estimate::Residual);
    for (solution, _, name) in
        solutions(Variant { method, estimate, ..phs(Case::RobotArm, [4, 6]) })
    {
        let [simulation, residual] = Figures::of(&solution).unwrap().errors;
        assert!(residual <= 1e-6 && simulation > 1e-6, "{name}: {simulation}, {residual}");
    }
}
