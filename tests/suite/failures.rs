//! A failure says why, in the user's names, and keeps the last iterate.

use std::ops::ControlFlow;
use std::time::Duration;

use phs::model::Model;
use phs::{Error, Guess, Mesh, Options, Progress, Real, Refinement, RefinementRule, Status};

use crate::problems::{Aircraft, HyperSensitive, JumpingDynamics, MoonLander, RobotArm};
use crate::solving::{assert_near, builtin, ended, roundings, solved, solvers};

#[track_caller]
fn assert_fails(model: &dyn Model, options: &Options, status: Status, words: &[&str]) {
    let solution = ended(model, options);
    assert_eq!(solution.status(), status, "{}", solution.message());
    for word in words {
        assert!(solution.message().contains(word), "no {word:?} in: {}", solution.message());
    }
    assert!(
        !solution.history().is_empty()
            && solution.phases()[0].states(0.0).iter().all(|x| x.is_finite())
    );
}

#[track_caller]
fn assert_refused(model: &dyn Model, options: &Options, words: &str) {
    match phs::solve(model, options) {
        Err(Error::Input(message)) => assert!(message.contains(words), "{message}"),
        other => panic!("{other:?}"),
    }
}

phs::ocp! {
    problem TooFar {
        data reach = 3, earliest = 0;
        time t;
        state x;
        control u;
        der(x) = u;
        motor: abs(u) <= 1;
        fence: x <= 5;
        t.start == earliest;
        deadline: t.end == 2;
        x.start == 0;
        arrival: x.end == reach;
        minimize integral(u^2);
    }
}

phs::ocp! {
    problem Corridor {
        time t;
        state x;
        control u;
        der(x) = u;
        corridor: x^2 <= (t - 1)^2 - 0.25;
        [t.start, t.end, x.start] == [0, 2, 0];
        minimize integral(u^2);
    }
}

#[test]
fn an_infeasible_problem_names_the_constraints_the_amount_and_the_time() {
    for (_, options) in solvers() {
        let words = ["`der(x)` is off by", "`motor`", "`arrival`"];
        assert_fails(&TooFar::default(), &options, Status::Infeasible, &words);
        assert_fails(
            &Corridor::default(),
            &options,
            Status::Infeasible,
            &["`corridor` is off by 0.25 at t = 1"],
        );
    }
}

#[test]
fn an_infeasible_problem_with_a_free_duration_names_the_limit_that_is_too_tight() {
    let weak = MoonLander { max_thrust: 1.0, ..MoonLander::default() };
    assert_fails(&weak, &builtin(), Status::Infeasible, &["`0 <= u <= max_thrust`"]);
}

#[test]
fn contradictory_bounds_are_refused_before_solving() {
    assert_refused(
        &TooFar { reach: 6.0, earliest: 0.0 },
        &builtin(),
        "`arrival` needs at least 6, but `fence` allows at most 5",
    );
    assert_refused(
        &TooFar { reach: 1.0, earliest: 3.0 },
        &builtin(),
        "time cannot run backwards from 3",
    );
    assert_refused(
        &TooFar { reach: f64::NAN, earliest: 0.0 },
        &builtin(),
        "the data `reach` holds a NaN",
    );
    assert_refused(
        &TooFar { reach: f64::INFINITY, earliest: 0.0 },
        &builtin(),
        "`arrival` gives inf",
    );
}

phs::ocp! {
    problem RootOfANegative {
        time t;
        state depth;
        control u;
        let outflow = sqrt(depth - 2);
        der(depth) = u - outflow;
        [t.start, t.end, depth.start] == [0, 1, 1];
        minimize integral(u^2);
    }
}

phs::ocp! {
    problem SteepAtZero {
        time t;
        state x;
        control u;
        der(x) = sqrt(u^2);
        [t.start, t.end, x.start] == [0, 1, 0];
        minimize integral((u - 1)^2);
    }
}

#[test]
fn a_nan_names_the_expression_the_time_and_the_inputs() {
    for (_, options) in solvers() {
        let words = ["`der(depth)` is NaN at t = 0", "depth = 1", "`outflow` is NaN"];
        assert_fails(&RootOfANegative::default(), &options, Status::NotFinite, &words);
        let words = ["the derivative of `der(x)` in `u` is NaN at t = 0 with u = 0"];
        assert_fails(
            &SteepAtZero::default(),
            &options.clone().max_refinements(0),
            Status::NotFinite,
            &words,
        );
        // With room for a second try, the guess is moved off the spot.
        assert_near(solved(&SteepAtZero::default(), &options).objective(), 0.0, 1e-9);
    }
}

phs::ocp! {
    problem RunsOff {
        time t;
        state wealth;
        control credit;
        der(wealth) = credit;
        [t.start, t.end, wealth.start] == [0, 1, 0];
        maximize wealth.end;
    }
}

#[test]
fn an_unbounded_problem_names_the_variable_that_runs_off() {
    for (_, options) in solvers() {
        assert_fails(&RunsOff::default(), &options, Status::Unbounded, &["`credit` runs off"]);
    }
}

#[test]
fn each_limit_is_named() {
    let arm = RobotArm::default();
    assert_fails(
        &arm,
        &builtin().max_refinements(0),
        Status::Limit,
        &["limit of 0 refinements", "the largest error is"],
    );
    assert_fails(
        &HyperSensitive::default(),
        &builtin().max_points(50),
        Status::Limit,
        &["past the limit of 50"],
    );
    for (_, options) in solvers() {
        assert_fails(
            &arm,
            &options.clone().max_iterations(2),
            Status::Limit,
            &["limit of 2 iterations"],
        );
        assert_fails(&arm, &options.time_limit(Duration::ZERO), Status::Limit, &["time limit"]);
    }
}

#[test]
fn a_callback_can_cancel() {
    for (_, options) in solvers() {
        let options = options.on_progress(|progress| match progress {
            Progress::Iteration { refinement: 1, iteration: 1, .. } => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        });
        assert_fails(&Aircraft::default(), &options, Status::Cancelled, &["cancelled"]);
        assert_eq!(ended(&Aircraft::default(), &options).refinements(), 1);
    }
}

struct Idle;

impl RefinementRule for Idle {
    fn refine(&self, refinement: &Refinement<'_>) -> Mesh {
        refinement.mesh().clone()
    }
}

struct NeverContent;

impl phs::ErrorEstimate for NeverContent {
    fn errors(&self, phase: &phs::SolvedPhase<'_>) -> Vec<f64> {
        (0..phase.mesh().intervals())
            .map(|interval| if interval == 0 { 1e-4 } else { 0.0 })
            .collect()
    }
}

#[test]
fn a_cycle_is_broken_out_of_and_a_stall_is_stopped() {
    let lander = MoonLander::default();
    let solution = solved(&lander, &builtin().tolerance(1e-4).custom_rule(Idle));
    assert!(solution.notes().iter().any(|note| note.contains("returned to an earlier mesh")));
    assert_fails(
        &lander,
        &builtin().paper(true).custom_rule(Idle),
        Status::Stalled,
        &["the refinement cycles"],
    );
    assert_fails(
        &lander,
        &builtin().custom_estimate(NeverContent),
        Status::Stalled,
        &["has not fallen", "between t = 0 and"],
    );
}

phs::ocp! {
    /// Full force for half a period only just brings it to rest, so the multipliers are unbounded.
    problem JustReachable {
        data most = 1;
        time t;
        state x, v;
        control u;
        der([x, v]) = [v, u - x];
        abs(u) <= most;
        [t, x, v].start == [0, 2, 0];
        [x, v].end == 0;
        minimize t.end;
    }
}

#[test]
fn a_failure_names_an_earlier_mesh_that_came_nearer() {
    let problem = JustReachable::default();
    let words = ["came nearer, with an objective of 3.142"];
    for most in roundings() {
        assert_fails(&JustReachable { most }, &builtin(), Status::Stalled, &words);
    }
    let loose = solved(&problem, &builtin().tolerance(1e-4));
    assert!((loose.objective() - std::f64::consts::PI).abs() < 4e-4, "{loose}");

    let hopeless = ended(&TooFar::default(), &builtin());
    assert!(!hopeless.message().contains("nearer"), "{hopeless}");
}

phs::ocp! {
    /// The best speed halves in the mud, but with no phase there the derivatives call for a quarter.
    problem Mud {
        data drag = 4;
        time t;
        state x;
        control u;
        der(x) = u;
        [t, x].start == 0;
        [t, x].end == 1;
        minimize integral(u^2 * if x < 0.0237 { 1 } else { drag });
    }
}

#[test]
fn a_jump_that_the_states_set_off_is_not_passed_as_optimal() {
    let words = ["can be flown", "the model jumps at t = 0.006", "end a phase there"];
    let cases = roundings().map(|factor| (Mud { drag: 4.0 * factor }, builtin()));
    for (mud, options) in cases.chain([(Mud::default(), builtin().intervals(13))]) {
        assert_fails(&mud, &options.clone().tolerance(1e-2), Status::Stalled, &words);
        let tight = ended(&mud, &options);
        assert!(
            tight.status() != Status::Converged && tight.message().contains(words[1]),
            "{tight}"
        );
    }
    assert_near(solved(&Mud { drag: 1.0001 }, &builtin()).objective(), 1.000_097_63, 2e-6);

    let bang = solved(&JumpingDynamics::default(), &builtin());
    assert!(bang.notes().iter().any(|note| note.contains("the model jumps at t = 1")), "{bang}");
}

#[test]
fn options_and_guesses_that_make_no_sense_are_refused() {
    let arm = RobotArm::default();
    let mesh = Mesh::uniform(3, 3).unwrap();
    let other = solved(&MoonLander::default(), &builtin());
    for (options, words) in [
        (builtin().tolerance(0.0), "the tolerance must be a positive number, not 0"),
        (builtin().tolerance(f64::NAN), "not NaN"),
        (builtin().points(6, 4), "not 6,4"),
        (builtin().intervals(1_000_000_000), "limit of 1000000"),
        (builtin().intervals(100_000), "past the limit of 200000"),
        (builtin().threads(0), "threads"),
        (builtin().mesh(mesh.clone()).mesh(mesh), "2 first meshes were given for 1 phases"),
        (builtin().guess(Guess::default().curve("roh", |_| 0.0)), "`roh`"),
        (builtin().guess(Guess::default().curve("rho", |_| f64::NAN)), "the guess of `rho` is NaN"),
        (builtin().guess(Guess::default().value("t.finish", 1.0)), "`t.finish`"),
        (builtin().guess(&other), "MoonLander"),
    ] {
        assert_refused(&arm, &options, words);
    }
    #[cfg(not(feature = "ipopt"))]
    assert_refused(&arm, &Options::default().solver(phs::Solver::Ipopt), "--features ipopt");
}

fn fragile<D: Real>(u: D) -> D {
    assert!(u < D::from(0.5), "a user's own panic");
    u
}

phs::ocp! {
    problem Panics {
        time t;
        state x;
        control u;
        der(x) = fragile(u);
        [t.start, t.end, x.start] == [0, 1, 0];
        minimize integral((u - 1)^2);
    }
}

/// Unwinding through IPOPT would abort the whole test program.
#[test]
fn a_panic_in_a_user_s_function_reaches_the_caller_and_leaves_the_solver_usable() {
    for (_, options) in solvers() {
        let solve = std::panic::AssertUnwindSafe(|| Panics::default().solve_with(&options));
        let panic = std::panic::catch_unwind(solve).unwrap_err();
        assert_eq!(panic.downcast_ref::<&str>(), Some(&"a user's own panic"));
        solved(&MoonLander::default(), &options);
    }
}
