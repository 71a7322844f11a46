//! The typed solution that a block generates.

use phs::{Guess, Options, Solution, Solver};

use crate::problems::LeastEffort;

fn options() -> Options {
    Options::default().solver(Solver::Builtin)
}

#[track_caller]
fn assert_near(found: f64, expected: f64) {
    assert!((found - expected).abs() < 1e-5, "{found} is not {expected}");
}

#[test]
fn a_solution_has_a_field_per_name() {
    let solution = LeastEffort::default().solve_with(&options()).unwrap();
    assert_near(solution.state(0.5).v, 1.5);
    assert_near(solution.control(0.25).u, 3.0);
    assert_near(solution.costate(0.5).q, -12.0);
    assert_near(solution.hamiltonian(0.5), -18.0);
    assert_eq!(solution.arcs(), solution.phases()[0].arcs());
    assert_eq!(solution.to_string(), Solution::from(solution.clone()).to_string());
    let again = LeastEffort::default().solve_with(&options().guess(Guess::from(&solution)));
    assert_near(again.unwrap().objective(), 6.0);
}

phs::ocp! {
    /// Two legs at constant speeds, of which the second costs more.
    problem Legs {
        data distance = 3;
        time t;
        state x;
        unknown speed[2];
        phase out {
            der(x) = speed[0];
            [t, x].start == 0;
            t.end == 1;
        }
        phase on {
            control u;
            der(x) = u;
            u == speed[1];
            [t, x].end == [2, distance];
        }
        link out, on;
        distance >= 0;
        minimize speed[0]^2 + on.integral(2 * u^2);
    }
}

#[test]
fn phases_and_unknowns_are_typed_and_survive_a_file() {
    let solved = Legs { distance: 6.0 }.solve_with(&options()).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("legs.json");
    solved.write_json(&mut std::fs::File::create(&path).unwrap()).unwrap();
    for solution in [solved, Legs::load(&path).unwrap()] {
        assert_near(solution.unknowns().speed[1], 2.0);
        assert_near(solution.out().state(0.5).x, 2.0);
        assert_near(solution.on().state(1.5).x, 5.0);
        assert_near(solution.on().control(1.5).u, 2.0);
    }
    assert!(LeastEffort::load(&path).is_err());
}

#[test]
fn a_constraint_on_data_alone_is_checked_by_the_solve() {
    let message = Legs { distance: -1.0 }.solve_with(&options()).unwrap_err().to_string();
    assert!(message.contains("distance >= 0"), "{message}");
}
