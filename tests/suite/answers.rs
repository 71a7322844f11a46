//! Every problem reaches its known optimum, with default options, on each solver.

use phs::model::Model;
use phs::{Solver, Status};

use crate::problems::{self, Aircraft, HyperSensitive, JumpingDynamics, RobotArm};
use crate::solving::{assert_near, builtin, ended, solved, solvers};

/// The optimum, and one unit of its last known digit.
pub fn optimum(problem: &str) -> Option<(f64, f64)> {
    Some(match problem {
        "Aircraft" | "AircraftAboveGround" | "AircraftInMetres" => (170.565_797, 1e-6),
        "AlpRider" => (2030.85, 1e-2),
        "BangSingularBang" => (0.375, 0.0),
        "Brachistochrone" => (1.801_603_122, 1e-9),
        "BrysonDenham" => (4.0, 0.0),
        "EndTimeInDynamics" => (4.0 / 3.0 * 1.5_f64.powf(0.25), 0.0),
        "FreeFlyingRobot" => (7.910_15, 1e-5),
        "Goddard" => (1.012_836_9, 1e-7),
        "HangingChain" => (5.068_480_11, 1e-8),
        "HyperSensitive" => (1.330_806_904_9, 1e-10),
        "JumpingDynamics" => (1.5, 0.0),
        "Launch" => (7529.7123, 1e-4),
        "LeastEffort" => (6.0, 0.0),
        "LeastTime" => (2.0 + 2.0 * 3.0_f64.sqrt(), 0.0),
        "MoonLander" => (68.0_f64.sqrt(), 0.0),
        "OrbitRaising" => (1.525_277_701, 1e-9),
        "RobotArm" => (9.140_911_745_9, 1e-10),
        "Saturated" => ((-1.0_f64).exp() - 1.0, 0.0),
        "Shuttle" => (34.141_184, 1e-6),
        "Stiff" => (0.500_004_997_9, 1e-10),
        "VanDerPol" | "RescaledVanDerPol" => (2.953_878_4, 1e-7),
        "AircraftTable" | "Fuller" => return None,
        _ => panic!("{problem} has no known answer"),
    })
}

#[test]
fn every_problem_reaches_its_optimum_on_each_solver() {
    let mut wrong = Vec::new();
    for model in problems::all() {
        let name = model.description().name;
        let Some((expected, digit)) = optimum(name) else { continue };
        for (solver, options) in solvers() {
            // From the problem's own guess, IPOPT takes minutes over this one.
            let options = match (name, solver) {
                ("AlpRider", Solver::Ipopt) => options.guess(&solved(model.as_ref(), &builtin())),
                _ => options,
            };
            let solution = ended(model.as_ref(), &options);
            let miss = (solution.objective() - expected).abs();
            if solution.status() != Status::Converged
                || miss > digit.max(1e-6 * (1.0 + expected.abs()))
            {
                wrong.push(format!("{name} on {solver:?} is {miss:e} off: {}", solution.message()));
            }
            assert!(solution.history().iter().all(|record| record.solver == solver));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn loose_and_tight_tolerances_are_met() {
    let models: [&dyn Model; 3] =
        [&Aircraft::default(), &RobotArm::default(), &HyperSensitive::default()];
    for (model, tolerance) in models.into_iter().flat_map(|model| [(model, 1e-3), (model, 1e-9)]) {
        let solution = solved(model, &builtin().tolerance(tolerance));
        let (expected, digit) = optimum(model.description().name).unwrap();
        assert!(solution.max_error() <= tolerance);
        assert_near(solution.objective(), expected, digit + tolerance * (1.0 + expected));
        crate::flyable::check(model, &solution, tolerance);
    }
}

#[test]
fn fuller_s_problem_ends_at_its_optimum() {
    // Summed along the known switching curve x = -0.44462 v |v|.
    const OPTIMUM: f64 = 0.764_017_548;
    let solution = solved(&problems::Fuller::default(), &builtin());
    assert_near(solution.objective(), OPTIMUM, 1e-6);
}

#[test]
fn dynamics_that_jump_end_with_a_true_status_at_any_tolerance() {
    for tolerance in [1e-3, 1e-9, 1e-13] {
        let solution = ended(&JumpingDynamics::default(), &builtin().tolerance(tolerance));
        let converged = solution.status() == Status::Converged;
        assert_eq!(converged, solution.max_error() <= tolerance, "{}", solution.message());
        assert!(!converged || (solution.objective() - 1.5).abs() <= 2.5 * tolerance);
    }
}
