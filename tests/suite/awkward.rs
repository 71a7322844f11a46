//! Common kinds of problem that a plain collocation gets wrong, or never finishes.

use phs::model::Model;

use crate::flyable;
use crate::solving::{assert_near, builtin, solved, spaced};

fn flown(model: &dyn Model) -> phs::Solution {
    let solution = solved(model, &builtin());
    flyable::check(model, &solution, 1e-6);
    solution
}

phs::ocp! {
    /// Zermelo's ship in a shear current. Its heading is free to take any number of turns.
    problem Ship {
        data unit = 1;
        time t;
        state x, y;
        control heading;
        der([x, y]) = [cos(unit * heading) - y, sin(unit * heading)];
        t.start == 0;
        [x, y].start == [3.66, -1.86];
        [x, y].end == 0;
        minimize t.end;
    }
}

#[test]
fn an_angle_does_not_jump_by_whole_turns() {
    for unit in [1.0, 1.0_f64.to_radians()] {
        let solution = flown(&Ship { unit });
        // Along an extremal, the tangent of the heading grows at a rate of one.
        let tangent = |t: f64| (unit * solution.phases()[0].controls(t)[0]).tan();
        assert_near(tangent(solution.end_time()) - tangent(0.0), solution.objective(), 1e-2);
        assert_near(solution.objective(), 5.458, 1e-3);
    }
}

phs::ocp! {
    /// The way round a circle is two tangents and an arc.
    problem Detour {
        time t;
        state x, y;
        control heading;
        der([x, y]) = [cos(heading), sin(heading)];
        x^2 + y^2 >= 1;
        t.start == 0;
        [x, y].start == [-2, 0.5];
        [x, y].end == [2, 0.5];
        minimize t.end;
    }
}

#[test]
fn an_obstacle_is_followed_and_not_jumped() {
    let arc = std::f64::consts::PI - 2.0 * (0.25_f64.atan() + 3.25_f64.sqrt().atan());
    assert_near(flown(&Detour::default()).objective(), 2.0 * 3.25_f64.sqrt() + arc, 5e-6);
}

macro_rules! descent {
    ($(#[$doc:meta])* $name:ident, $($thrust:tt)*) => {
        phs::ocp! {
            $(#[$doc])*
            problem $name {
                time t;
                state r[2], v[2], m;
                control f[2];
                der(r) = v;
                der(v) = f / m + [0, -3.71];
                der(m) = -thrust / 2200;
                4972 <= thrust <= 13260;
                r[1] >= 0;
                t.start == 0;
                concat(r, v, [m]).start == [2000, 1500, 100, -75, 1905];
                concat(r, v).end == 0;
                guess f = [0, 8000];
                guess t.end = 70;
                maximize m.end;
                $($thrust)*
            }
        }
    };
}

descent! {
    /// A powered descent, whose thrust jumps between the two sides of a path constraint.
    Descent, let thrust = norm(f);
}

descent! {
    /// The same with a slack. The sides of its cone are 1e8, and cancel throughout.
    RelaxedDescent, control thrust; dot(f, f) <= thrust^2;
}

#[test]
fn a_control_may_switch_through_a_path_constraint() {
    let (direct, relaxed) =
        (flown(&Descent::default()), solved(&RelaxedDescent::default(), &builtin()));
    assert_near(direct.objective(), relaxed.objective(), 1e-3);
    let (arcs, other) = (direct.phases()[0].arcs(), relaxed.phases()[0].arcs());
    assert_eq!((arcs.len(), other.len()), (3, 3));
    assert_near(arcs[0].end(), other[0].end(), 0.05);
    for t in spaced(0.0, relaxed.end_time(), 1000) {
        let controls = relaxed.phases()[0].controls(t);
        assert!(controls[0].hypot(controls[1]) <= controls[2] * (1.0 + 1e-6));
    }
}

phs::ocp! {
    /// Turns a spacecraft about its first axis. Keeping to that axis is a saddle point, at 34.31 s.
    problem Slew {
        time t;
        state q[3], s, w[3];
        control u[3];
        let inertia = [5621, 4547, 2364];
        der(q) = (s * w + cross(q, w)) / 2;
        der(s) = -dot(q, w) / 2;
        der(w) = (u - cross(w, inertia * w)) / inertia;
        abs(u) <= 50;
        t.start == 0;
        concat(q, [s], w).start == [0, 0, 0, 1, 0, 0, 0];
        concat(q, [s], w).end == [sin(radians(75)), 0, 0, cos(radians(75)), 0, 0, 0];
        minimize t.end;
    }
}

#[test]
fn a_symmetric_saddle_point_is_left() {
    let about_one_axis = 2.0 * (150.0_f64.to_radians() * 5621.0 / 50.0).sqrt();
    assert!(flown(&Slew::default()).objective() < 0.9 * about_one_axis);
}

phs::ocp! {
    /// A train over two hills. The Hamiltonian hardly curves in the traction, which the mesh's
    /// error then pays to make ring.
    problem Train {
        time t;
        state x, v;
        control traction, brake;
        let slope = 2 / pi * sum(atan((x - [2, 4]) / 0.05));
        der([x, v]) = [v, traction - brake - 0.3 - 0.14 * v - 0.16 * v^2 + slope];
        0 <= [traction, brake] <= [10, 2];
        [t.start, t.end] == [0, 4.8];
        [x, v].start == 0;
        [x, v].end == [6, 0];
        minimize integral(traction * v + 1e-3 * (traction^2 + brake^2));
    }
}

#[test]
fn an_all_but_singular_control_does_not_ring() {
    let solution = flown(&Train::default());
    let samples: Vec<f64> =
        spaced(0.0, 4.8, 5000).map(|t| solution.phases()[0].controls(t)[0]).collect();
    // It falls once from its upper bound to its lower.
    assert_near(samples.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum(), 10.0, 0.2);
}

phs::ocp! {
    /// Keeps an epidemic under a limit. From constant states, the solver is drawn to negative cases.
    problem Epidemic {
        time t;
        state healthy, ill;
        control distancing;
        let infections = 0.3 * (1 - distancing) * healthy * ill / 1e6;
        der([healthy, ill]) = [-infections, infections - 0.1 * ill];
        0 <= distancing <= 0.8;
        ill <= 5e4;
        [t.start, t.end] == [0, 200];
        [healthy, ill].start == [999e3, 1e3];
        minimize integral(distancing^2);
    }
}

#[test]
fn a_system_that_grows_is_solved_from_any_first_mesh() {
    let usual = flown(&Epidemic::default()).objective();
    for intervals in [3, 7, 16] {
        assert_near(
            solved(&Epidemic::default(), &builtin().intervals(intervals)).objective(),
            usual,
            2e-5,
        );
    }
}

phs::ocp! {
    /// The least time is `2 sqrt(distance / most)`.
    problem Trip {
        data distance = 1, most = 1;
        time t;
        state x, v;
        control u;
        der([x, v]) = [v, u];
        abs(u) <= most;
        t.start == 0;
        [x, v].start == 0;
        [x, v].end == [distance, 0];
        minimize t.end;
    }
}

#[test]
fn a_duration_of_microseconds_or_of_days_needs_no_guess() {
    for (distance, most, time) in [(1e-6, 1e6, 2e-6), (1e7, 1e-3, 2e5)] {
        assert_near(flown(&Trip { distance, most }).objective() / time, 1.0, 1e-6);
    }
}

phs::ocp! {
    /// Dynamic soaring: the least wind shear that sustains a loop. The glider touches the ground at
    /// the ends, which all but leaves the loop free to slide in time.
    problem Soaring {
        time t;
        state x, y, h, v, g, psi;
        control lift, bank;
        unknown shear;
        let q = 0.5 * 0.002378 * v^2 * 45.09703 / 5.6, gust = shear * v * sin(g);
        der([x, y, h]) = v * [cos(g) * sin(psi), cos(g) * cos(psi), sin(g)] + [shear * h, 0, 0];
        der(v) = -q * (0.00873 + 0.045 * lift^2) - 32.2 * sin(g) - gust * cos(g) * sin(psi);
        der(g) = (q * lift * cos(bank) - 32.2 * cos(g) + gust * sin(g) * sin(psi)) / v;
        der(psi) = (q * lift * sin(bank) - gust * cos(psi)) / (v * cos(g));
        -2 <= q * lift / 32.2 <= 5;
        [-0.5, 10, 0, 0.005] <= [lift, v, h, shear] <= [1.5, 350, 1000, 0.15];
        abs([bank, g]) <= radians(75);
        t.start == 0;
        1 <= t.end <= 30;
        [x, y, h].start == 0;
        [x, y, h, v, g, psi].end == [x, y, h, v, g, psi].start - [0, 0, 0, 0, 0, 2 * pi];
        guess t.end = 24;
        guess [x, h, v] = [500, -400, 80] * cos(pi * t / 12) + [-500, 400, 120];
        guess [y, g] = [300, pi / 6] * sin(pi * t / 12);
        guess [psi, lift, bank] = [-1 - t / 4, 0.5, -1];
        guess shear = 0.08;
        minimize shear;
    }
}

#[test]
fn a_periodic_orbit_that_touches_a_bound_converges() {
    assert_near(flown(&Soaring::default()).objective(), 0.063_587, 1e-6);
}

phs::ocp! {
    /// A steep switch, whose exponential overflows at the start.
    problem Ignition {
        time t;
        state x;
        control u;
        der(x) = u + 1 / (1 + exp(-1000 * (x - 1)));
        [t.start, t.end, x.start, x.end] == [0, 1, 0, 0.5];
        minimize integral(u^2);
    }
}

#[test]
fn a_steep_logistic_switch_is_finite_far_from_its_step() {
    assert_near(flown(&Ignition::default()).objective(), 0.25, 1e-6);
}
