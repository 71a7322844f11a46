//! Unusual problems, and starts that are hard on the solver.

use phs::{Guess, Real};

use crate::problems::{LeastEffort, LeastTime, VanDerPol};
use crate::solving::{assert_near, builtin, solved, solvers};

phs::ocp! {
    /// Finds the rate that halves `x` between the years 2000 and 2003.
    problem NoControl {
        time year;
        state x;
        unknown rate;
        der(x) = -rate * x;
        [year.start, year.end, x.start] == [2000, 2003, 1];
        minimize (x.end - 0.5)^2;
    }
}

phs::ocp! {
    /// Leaves as late as it can to arrive at `t = 5`.
    problem FreeStart {
        time t;
        state x, v;
        control u;
        der([x, v]) = [v, u];
        abs(u) <= 1;
        t.end == 5;
        [x, v].start == 0;
        [x, v].end == [1, 0];
        maximize t.start;
    }
}

phs::ocp! {
    /// `z` is algebraic, and two of the constraints repeat others. The cost is that of `x' = u`.
    problem Redundant {
        time t;
        state x;
        control u, z;
        der(x) = z^3 + z;
        z^3 + z == u;
        2 * u == 2 * (z + z^3);
        [t.start, t.end, x.start] == [0, 1, 0];
        x.end + x.start == 1;
        x.end - x.start == 1;
        minimize integral(u^2);
    }
}

phs::ocp! {
    /// A full Newton step from the guess takes the logarithm of a negative number.
    problem Logarithm {
        time t;
        state x;
        control u;
        der(x) = u;
        [t.start, t.end, x.start] == [0, 1, 0];
        guess u = 10;
        minimize integral(u - ln(u));
    }
}

phs::ocp! {
    /// The second phase has a state of its own, and the cost joins an integral of each. With the
    /// distance `d` in the first, it is `d^2 (1 + (2 - d)^2)`.
    problem TwoKinds {
        time t;
        state x;
        control u;
        der(x) = u;
        phase first {
            [t.start, t.end, x.start] == [0, 1, 0];
        }
        phase second {
            state spent;
            der(spent) = u^2;
            spent.start == 1;
        }
        link first, second;
        second.t.end - second.t.start == 1;
        second.x.end == 2;
        first.x.end >= 1;
        minimize first.integral(u^2) * second.spent.end;
    }
}

phs::ocp! {
    /// Tracks a signal of size 1e-5, which the paper's error measure would hardly check.
    problem Tiny {
        time t;
        state x;
        control u;
        der(x) = u - x;
        [t.start, t.end, x.start] == [0, 10, 1e-5];
        scale u = 1e-5;
        minimize integral(x^2 + u^2);
    }
}

#[test]
fn unusual_problems_are_solved_by_each_solver() {
    for (_, options) in solvers() {
        assert_near(
            NoControl::default().solve_with(&options).unwrap().unknowns().rate,
            2.0_f64.ln() / 3.0,
            1e-6,
        );
        assert_near(solved(&FreeStart::default(), &options).objective(), 3.0, 1e-7);
        assert_near(solved(&Redundant::default(), &options).objective(), 1.0, 1e-6);
        assert_near(solved(&Logarithm::default(), &options).objective(), 1.0, 1e-7);
        let two = TwoKinds::default().solve_with(&options).unwrap();
        assert_near(two.objective(), 2.0, 1e-6);
        assert_eq!(two.first().state(1.0).x, two.second().state(1.0).x);
        assert_near(
            solved(&Tiny::default(), &options).objective(),
            1e-10 * (2.0_f64.sqrt() - 1.0),
            1e-15,
        );
    }
}

#[test]
fn a_guess_outside_the_bounds_is_moved_inside() {
    let guess = Guess::default().curve("u", |t| 40.0 * t - 100.0).curve("a", |_| -3.0);
    assert_near(
        solved(&VanDerPol::default(), &builtin().guess(guess)).objective(),
        2.953_878_4,
        4e-6,
    );
}

phs::ocp! {
    /// The least time is the fourth root of 384.
    problem FourIntegrators {
        time t;
        state x[4];
        control u;
        der(x) = concat(x[1..], [u]);
        abs(u) <= 1;
        t.start == 0;
        x.start == 0;
        x.end == [1, 0, 0, 0];
        minimize t.end;
    }
}

#[test]
fn a_first_mesh_too_coarse_to_be_feasible_leads_to_a_finer_one() {
    // Two values of the control and the duration cannot meet four end conditions.
    let solution = solved(&FourIntegrators::default(), &builtin().intervals(1).points(2, 12));
    assert!(solution.history()[0].max_error.is_infinite());
    assert_near(solution.objective(), 384.0_f64.powf(0.25), 1e-5);
}

#[test]
fn a_guess_that_is_zero_but_for_rounding_sets_no_scale() {
    let guess = Guess::default().curve("u", |_| 1e-15);
    for (_, options) in solvers() {
        let solution = solved(&LeastEffort::default(), &options.guess(guess.clone()));
        assert_near(solution.objective(), 6.0, 1e-6);
    }
}

#[test]
fn a_guess_of_the_duration_that_is_far_off_is_no_obstacle() {
    for end in [1e-3, 1e3] {
        let solution =
            solved(&LeastTime::default(), &builtin().guess(Guess::default().value("t.end", end)));
        assert_near(solution.objective(), 2.0 + 2.0 * 3.0_f64.sqrt(), 1e-6);
    }
}

fn spring<D: Real>(stretch: D) -> D {
    stretch + stretch.powi(3)
}

phs::ocp! {
    /// Has every kind of term that the transcription differentiates.
    pub problem Everything {
        data k = 0.7;
        time t;
        state x, v;
        control u;
        unknown p;
        der(x) = v * p + sin(t * goal);
        der(v) = u * t^2 - k * spring(x - origin) + horizon * v;
        t * u^2 + v * p <= 4;
        x * t <= 3;
        phase early {
            let goal = x.end;
            let origin = x.start;
            let horizon = t.end;
        }
        phase late {
            let goal = v.end;
            let origin = x.start;
            let horizon = t.end - t.start;
            t.end >= 3;
        }
        link early, late;
        early.integral(u^2 * t) + late.integral(x * v) <= 5;
        early.x.end * late.x.start * early.t.start == p;
        minimize late.integral(exp(u * t))^2 * p + early.integral(x^2 * t) + late.t.end * early.v.start;
    }
}
