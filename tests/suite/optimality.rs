//! Costates, the Hamiltonian, multipliers and sensitivities.

use phs::model::{Model, data_of};

use crate::problems::*;
use crate::solving::{assert_near, builtin, solved, solvers, spaced};

#[test]
fn costates_are_the_analytic_ones() {
    for (_, options) in solvers() {
        let effort = LeastEffort::default().solve_with(&options).unwrap();
        let saturated = Saturated::default().solve_with(&options).unwrap();
        for t in spaced(0.0, 1.0, 101) {
            assert_near(effort.costate(t).q, -12.0, 1e-5);
            assert_near(effort.costate(t).v, 12.0 * t - 6.0, 1e-5);
            assert_near(effort.control(t).u, 6.0 - 12.0 * t, 1e-5);
            assert_near(saturated.costate(t).x, (t - 1.0).exp(), 1e-5);
        }
    }
}

#[test]
fn the_hamiltonian_is_minus_one_when_the_time_is_minimised() {
    let solution = Aircraft::default().solve_with(&builtin()).unwrap();
    let junction = solution.arcs()[0].end();
    for t in spaced(0.0, solution.end_time(), 500).filter(|t| (t - junction).abs() > 1.0) {
        assert_near(solution.hamiltonian(t), -1.0, 1e-3);
    }
}

phs::ocp! {
    /// With `u = 1`, the cost is 1/2. The slope of the Hamiltonian in `u` is `u - 2`.
    problem Capped {
        time t;
        state x;
        control u;
        unknown p;
        der(x) = u;
        cap: u^3 <= 1;
        floor: p >= 3;
        [t.start, t.end, x.start] == [0, 1, 0];
        guess u = 0.5;
        maximize -integral((u - 2)^2) / 2 - p^2;
    }
}

#[test]
fn multipliers_go_by_label_and_belong_to_the_minimised_cost() {
    for (_, options) in solvers() {
        let solution = Capped::default().solve_with(&options).unwrap();
        assert_near(solution.objective(), -9.5, 1e-6);
        assert_near(solution.unknowns().p, 3.0, 1e-7);
        assert_near(solution.multiplier("floor").unwrap(), -6.0, 1e-6);
        assert_near(solution.phases()[0].path_multiplier("cap", 0.37).unwrap(), 1.0 / 3.0, 1e-6);
    }
}

phs::ocp! {
    /// Has data in the dynamics, a bound, a path constraint, an end condition, a time and the objective.
    problem EveryUse {
        data drag = 0.3, most = 1.2, limit = 0.8, goal = 1, duration = 2, price = 0.7;
        time t;
        state x, v;
        control u;
        der(x) = v;
        der(v) = u - drag * v^2;
        abs(u) <= most;
        v + 0.1 * x <= limit;
        [t.start, t.end] == [0, duration];
        [x, v].start == 0;
        [x, v].end == [goal, 0];
        minimize integral(u^2 + price * t * x^2);
    }
}

#[test]
fn sensitivities_agree_with_differences_of_solves() {
    let models: [&dyn Model; 6] = [
        &EveryUse::default(),
        &RobotArm::default(),
        &MoonLander::default(),
        &BrysonDenham::default(),
        &Launch::default(),
        &HangingChain::default(),
    ];
    for model in models {
        let (solution, data) = (solved(model, &builtin()), data_of(model));
        for (index, field) in model.description().data.iter().enumerate() {
            let step = 1e-4 * data[index];
            let [below, above] = [-step, step].map(|change| {
                let (mut moved, mut data) = (model.clone_model(), data.clone());
                data[index] += change;
                moved.set_data(&data);
                solved(moved.as_ref(), &builtin().tolerance(1e-9).guess(&solution)).objective()
            });
            let (exact, difference) =
                (solution.sensitivity(field.name).unwrap(), (above - below) / (2.0 * step));
            assert!(
                (exact - difference).abs() <= 1e-4 * difference.abs(),
                "{}: {exact} for {difference}",
                field.name
            );
        }
    }
}

phs::ocp! {
    problem Threshold {
        data until = 0.5, gain = 2;
        time t;
        state x;
        der(x) = if t < until { gain } else { 0 };
        [t.start, t.end, x.start] == [0, 1, 0];
        maximize x.end;
    }
}

#[test]
fn data_in_a_condition_has_no_sensitivity() {
    let solution = Threshold::default().solve_with(&builtin()).unwrap();
    assert_eq!(solution.sensitivity("until"), None);
    assert_near(solution.sensitivity("gain").unwrap(), 0.5, 1e-5);
}
