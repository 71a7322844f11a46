//! Arcs are found with no hint, and their junctions are accurate.

use phs::ControlMode::{Lower, Singular, Upper};
use phs::{Arc, ArcKind};

use crate::problems::*;
use crate::solving::{assert_near, builtin, solvers, spaced};

#[track_caller]
fn assert_junctions(arcs: &[Arc], expected: &[f64], within: f64) {
    assert_eq!(arcs.len(), expected.len() + 1, "{arcs:?}");
    for (arc, &time) in arcs.iter().zip(expected) {
        assert_near(arc.end(), time, within);
    }
}

fn kinds(arcs: &[Arc]) -> Vec<ArcKind> {
    arcs.iter().map(Arc::kind).collect()
}

#[test]
fn the_robot_arm_has_five_switches() {
    for (_, options) in solvers() {
        let solution = RobotArm::default().solve_with(&options).unwrap();
        assert_near(solution.objective(), 9.140_911_745_9, 1e-7);
        assert_junctions(
            solution.arcs(),
            &[2.285_227_94, 2.796_043_21, 4.570_455_87, 6.344_868_54, 6.855_683_81],
            1e-5,
        );
        assert!(solution.points() <= 36);
        // At a switch, the value is the one just after it.
        let switch = solution.arcs()[0].end();
        assert_eq!([switch - 1e-9, switch].map(|t| solution.control(t).u_rho), [-1.0, 1.0]);
    }
}

#[test]
fn the_aircraft_leaves_its_bound_once() {
    for (_, options) in solvers() {
        let solution = Aircraft::default().solve_with(&options).unwrap();
        assert_near(solution.objective(), 170.565_797, 5e-6);
        assert_eq!(kinds(solution.arcs()), [ArcKind::Constrained, ArcKind::Free]);
        assert!(solution.arcs()[0].active_constraints()[0].contains("gamma"));
        assert!(solution.points() <= 77);
    }
}

#[test]
fn boundary_layers_are_graded_in_a_few_refinements() {
    for (_, options) in solvers() {
        let solution = HyperSensitive::default().solve_with(&options).unwrap();
        assert_near(solution.objective(), 1.330_806_9, 2e-6);
        assert!(solution.points() <= 70 && solution.refinements() <= 6, "{solution}");
    }
}

#[test]
fn a_singular_control_does_not_ring() {
    let solution = BangSingularBang::default().solve_with(&builtin()).unwrap();
    assert_junctions(solution.arcs(), &[1.0, 1.5], 1e-4);
    assert!(spaced(1.0001, 1.4999, 1000).all(|t| solution.control(t).u.abs() < 1e-4));
}

#[test]
fn the_rocket_has_full_singular_and_no_thrust() {
    for (_, options) in solvers() {
        let solution = Goddard::default().solve_with(&options).unwrap();
        let modes: Vec<_> = solution.arcs().iter().map(|arc| arc.controls()[0]).collect();
        assert_eq!(modes, [Upper, Singular, Lower]);
        assert_near(solution.end_time(), 0.198_85, 1e-5);
    }
}

#[test]
fn a_state_bound_of_second_order_is_entered_and_left_at_the_right_times() {
    for limit in [1.0 / 9.0, 0.08, 0.13] {
        let solution = BrysonDenham { limit }.solve_with(&builtin()).unwrap();
        assert_junctions(solution.arcs(), &[3.0 * limit, 1.0 - 3.0 * limit], 1e-3);
        assert_near(solution.objective(), 4.0 / (9.0 * limit), 5e-6);
    }
}

#[test]
fn a_bound_that_is_only_touched_is_no_arc() {
    let solution = BrysonDenham { limit: 0.2 }.solve_with(&builtin().intervals(7)).unwrap();
    assert_near(solution.objective(), 2.0 + 6.0 * (1.0_f64 - 4.0 * 0.2).powi(2), 3e-6);
    assert!(solution.arcs().is_empty());
}

#[test]
fn one_switch_is_found_and_a_bound_is_held_to_the_last_instant() {
    let least_time = LeastTime::default().solve_with(&builtin()).unwrap();
    assert_junctions(least_time.arcs(), &[2.0 + 3.0_f64.sqrt()], 1e-7);
    let saturated = Saturated::default().solve_with(&builtin()).unwrap();
    assert_eq!(saturated.control(1.0).u, -1.0);
}

phs::ocp! {
    /// The best control is 1 until `switch` and -1 after it.
    problem TimedSwitch {
        data switch = 0.5;
        time t;
        state x;
        control u;
        der(x) = (switch - t) * u;
        abs(u) <= 1;
        [t.start, t.end, x.start] == [0, 1, 0];
        maximize x.end;
    }
}

/// On the first mesh, every node is then on a bound and the simulation is exact.
#[test]
fn a_switch_between_a_last_node_and_a_knot_is_not_taken_to_be_at_the_knot() {
    let switch: f64 = 0.493;
    for options in [builtin(), builtin().method(phs::Method::Ph)] {
        let solution = TimedSwitch { switch }.solve_with(&options).unwrap();
        assert_near(solution.objective(), 0.5 * (switch.powi(2) + (1.0 - switch).powi(2)), 1e-6);
    }
}
