//! One small problem of each kind that collocation of high order finds hard, with its right value.

use std::f64::consts::LN_2;

use phs::model::Model;
use phs::{Mesh, NlpView, Solution, Status};

use crate::flyable;
use crate::problems::AlpRider;
use crate::solving::{assert_near, builtin, ended, solved};

#[track_caller]
fn flown(model: &dyn Model, optimum: f64) -> Solution {
    let solution = solved(model, &builtin());
    flyable::check(model, &solution, 1e-6);
    assert_near(solution.objective(), optimum, 2e-6 * (1.0 + optimum.abs()));
    assert!(solution.points() < 1000, "{solution}");
    solution
}

phs::ocp! {
    /// Jackson's mixing of two catalysts.
    problem Catalysts {
        time t;
        state a, b, c;
        control u;
        der([a, b, c]) = [-u * (a - 10 * b), u * (a - 10 * b) - (1 - u) * b, (1 - u) * b];
        0 <= [a, b, c] <= 1.1;
        0 <= u <= 1;
        [t, a, b, c].start == [0, 1, 0, 0];
        t.end == 4;
        maximize c.end;
    }
}

phs::ocp! {
    /// Egerstedt's switched system, relaxed.
    problem ThreeModes {
        time t;
        state x, y;
        control share[3];
        der(x) = dot(share, [-x, x + y, x - y]);
        der(y) = dot(share, [x + 2 * y, x - 2 * y, x + y]);
        0 <= share <= 1;
        sum(share) == 1;
        x >= 0.4;
        [t, x, y].start == [0, 0.5, 0.5];
        t.end == 1;
        minimize integral(x^2 + y^2);
    }
}

#[test]
fn singular_arcs_are_found_with_and_without_an_equation_among_the_controls() {
    flown(&Catalysts::default(), 0.191_814_356_3);
    flown(&ThreeModes::default(), 0.995_558_507_5);
}

phs::ocp! {
    problem FastServo {
        data rate = 5000;
        time t;
        state x, v;
        control u;
        der([x, v]) = [v, rate * (u - v)];
        abs(u) <= 1;
        [t, x, v].start == 0;
        [x, v].end == [1, 0];
        minimize t.end;
    }
}

#[test]
fn a_bang_bang_control_may_drive_stiff_dynamics() {
    // Braking takes ln 2 / rate, and the drive before it makes up for that.
    flown(&FastServo::default(), 1.0 + 2.0 * LN_2 / 5000.0);
}

phs::ocp! {
    problem SlowDecay {
        unknown rate;
        time t;
        state x;
        der(x) = -rate * x;
        rate >= 0;
        [t, x].start == [0, 100];
        t.end == 36000;
        minimize (x.end - 50)^2;
    }
}

phs::ocp! {
    /// From the Earth's orbit to that of Mars, in SI units and with no guess (Bryson and Ho).
    problem ToMars {
        time t;
        state r, vr, vt, m;
        control angle;
        let mu = 1.32712e20;
        der(r) = vr;
        der(vr) = vt^2 / r - mu / r^2 + 3.781 / m * sin(angle);
        der(vt) = -vr * vt / r + 3.781 / m * cos(angle);
        der(m) = -6.772e-5;
        [t, r, vr, vt, m].start == [0, 1.496e11, 0, sqrt(mu / 1.496e11), 4536];
        [r, vr, vt].end == [2.279e11, 0, sqrt(mu / 2.279e11)];
        minimize t.end / 86400;
    }
}

phs::ocp! {
    /// Park and Ramirez's fed-batch reactor. Straight lines are far from any path of it.
    problem FedBatch {
        time t;
        state secreted, protein, cells, sugar, volume;
        control feed;
        let growth = 21.87 * sugar / ((sugar + 0.4) * (sugar + 62.5));
        let dilution = feed / volume;
        der(secreted) = 4.75 * growth / (0.12 + growth) * (protein - secreted) - dilution * secreted;
        der(protein) = sugar / (0.1 + sugar) * exp(-5 * sugar) * cells - dilution * protein;
        der(cells) = (growth - dilution) * cells;
        der(sugar) = -7.3 * growth * cells + dilution * (20 - sugar);
        der(volume) = feed;
        0 <= feed <= 2;
        [secreted, protein] <= 3;
        0 <= cells <= 4;
        0 <= sugar <= 10;
        0.5 <= volume <= 25;
        [t, secreted, protein, cells, sugar, volume].start == [0, 0, 0, 1, 5, 1];
        t.end == 15;
        maximize secreted.end * volume.end;
    }
}

#[test]
fn a_cold_start_finds_its_own_scales_duration_and_path() {
    let fit = flown(&SlowDecay::default(), 0.0);
    assert_near(fit.unknown("rate").unwrap() * 36000.0, LN_2, 1e-4);
    assert!(fit.iterations() < 50, "{fit}");
    flown(&ToMars::default(), 192.642_59);
    let reactor = solved(&FedBatch::default(), &builtin());
    flyable::check(&FedBatch::default(), &reactor, 1e-6);
    // Luus gives 32.69.
    assert_near(reactor.objective(), 32.69, 0.01);
}

phs::ocp! {
    problem Store {
        time t;
        state level;
        control charge, buy, sell;
        der(level) = charge;
        abs(charge) <= 3;
        0 <= level <= 10;
        [buy, sell] >= 0;
        charge + 1 - 2 * sin(t / 4) == buy - sell;
        [t, level].start == [0, 5];
        t.end == 24;
        minimize integral((2 + sin(t / 2)) * (buy - 0.9 * sell));
    }
}

phs::ocp! {
    problem SteppedBound {
        time t;
        state x;
        control u;
        der(x) = u;
        x >= if t >= 0.7 { 1 } else { 0 };
        [t, x].start == 0;
        t.end == 1;
        minimize integral(u^2);
    }
}

phs::ocp! {
    /// Every way of filling it costs the same.
    problem FlatTariff {
        time t;
        state level;
        control charge;
        der(level) = charge;
        0 <= charge <= 1;
        level <= 1 + t / 4;
        [t, level].start == 0;
        [t, level].end == [10, 3];
        minimize integral(2 * charge);
    }
}

phs::ocp! {
    /// The error is zero along some arcs.
    problem AbsoluteError {
        time t;
        state x;
        control u;
        der(x) = u - x;
        abs(u) <= 1.2;
        [t, x].start == [0, -1];
        t.end == 10;
        minimize integral(abs(x - sin(t)) + 0.05 * u^2);
    }
}

#[test]
fn a_state_may_rest_on_a_kink() {
    // From a separate transcription on ever finer grids.
    flown(&AbsoluteError::default(), 1.573_336_7);
}

#[test]
fn a_store_and_a_bound_that_steps_are_solved() {
    flown(&Store::default(), 16.374_06);
    flown(&SteppedBound::default(), 1.0 / 0.7);
    flown(&FlatTariff::default(), 6.0);
}

phs::ocp! {
    /// The dynamics keep the quaternion's length, so one end condition follows from the others.
    problem Turn {
        data last = 0.5;
        time t;
        state q[4], w[3];
        control torque[3];
        let inertia = [1, 2, 3];
        der(q[0]) = -dot(w, q[1..4]) / 2;
        der(q[1..4]) = (q[0] * w + cross(q[1..4], w)) / 2;
        der(w) = (torque - cross(w, inertia * w)) / inertia;
        abs(torque) <= 1;
        [t.start, t.end] == [0, 5];
        concat(q, w).start == [1, 0, 0, 0, 0, 0, 0];
        concat(q, w).end == [0.5, 0.5, 0.5, last, 0, 0, 0];
        minimize integral(dot(torque, torque));
    }
}

#[test]
fn an_end_condition_may_follow_from_the_others_but_has_to_hold() {
    let turn = flown(&Turn::default(), 1.570_472);
    for element in &turn.phases()[0].states(5.0)[..4] {
        assert_near(*element, 0.5, 1e-6);
    }
    let wrong = ended(&Turn { last: 0.501 }, &builtin().max_refinements(8).max_iterations(100));
    assert_ne!(wrong.status(), Status::Converged, "{wrong}");
}

phs::ocp! {
    /// Its flight ends on the edge of the model's domain.
    problem Ramsey {
        time t;
        state capital;
        control consumption;
        der(capital) = capital^0.3 - 0.05 * capital - consumption;
        [consumption, capital] >= 0;
        [t, capital].start == [0, 1];
        t.end == 100;
        maximize integral(exp(-0.04 * t) * ln(consumption));
    }
}

#[test]
fn a_stock_may_be_used_up() {
    let solution = solved(&Ramsey::default(), &builtin());
    assert_near(solution.objective(), 3.405_874, 1e-5);
    assert!(solution.points() < 300, "{solution}");
}

phs::ocp! {
    problem NoLimit {
        time t;
        state stock;
        control spending;
        der(stock) = -spending;
        [t, stock].start == [0, 1];
        t.end == 1;
        maximize integral(ln(spending));
    }
}

phs::ocp! {
    /// The miss shrinks without end as the time grows.
    problem NoWayBack {
        time t;
        state x, v;
        control u;
        der([x, v]) = [v, u];
        forwards: 0 <= u <= 1;
        [t, x, v].start == 0;
        [x, v].end == [-1, 0];
        minimize t.end;
    }
}

#[test]
fn a_verdict_does_not_depend_on_the_solver_s_tolerance() {
    let slow = ended(&NoLimit::default(), &builtin());
    assert!(slow.status() == Status::Unbounded && slow.message().contains("`spending`"), "{slow}");
    let near = ended(&NoWayBack::default(), &builtin());
    assert!(near.status() == Status::Infeasible && near.message().contains("`forwards`"), "{near}");
}

#[test]
fn a_solve_that_is_cut_short_gives_its_best_answer() {
    for refinements in 1..8 {
        let solution = ended(&Store::default(), &builtin().max_refinements(refinements));
        let errors = solution.history().iter().map(|record| record.max_error);
        let least = errors.fold(f64::INFINITY, f64::min);
        assert!(solution.max_error() <= 10.0 * least, "{solution}");
    }
}

phs::ocp! {
    /// Its weight has a slope everywhere, though `max` has none.
    problem HalfWave {
        time t;
        state x;
        control u;
        der(x) = u;
        [t, x].start == 0;
        x.end == 1;
        4 <= t.end <= 9;
        minimize integral(u^2 + max(0, sin(t))^2) + t.end / 100;
    }
}

#[test]
fn a_model_that_does_not_jump_is_not_said_to() {
    for refinements in [0, 1, 2, 40] {
        let solution = ended(&HalfWave::default(), &builtin().max_refinements(refinements));
        assert!(!solution.to_string().contains("jumps"), "{solution}");
        assert!(refinements < 40 || solution.status() == Status::Converged, "{solution}");
    }
}

phs::ocp! {
    /// From PSOPT's examples. Its Hamiltonian has a hump between the bounds, which the best control
    /// jumps, and which one of low degree can climb with hardly a slope to show it.
    problem Hump {
        time t;
        state a, b, c;
        control u;
        der([a, b, c]) = [b, -c * u + 16 * t - 8, u];
        0 <= u <= 10;
        [t, a, b, c].start == [0, 0, -1, -sqrt(5)];
        t.end == 1;
        minimize integral(a^2 + b^2 + 0.0005 * (b + 16 * t - 8 - 0.1 * c * u^2)^2);
    }
}

#[test]
fn a_control_jumps_a_hump_of_the_hamiltonian() {
    for intervals in [8, 10] {
        let solution = solved(&Hump::default(), &builtin().intervals(intervals));
        assert_near(solution.objective(), 0.119_247_54, 2e-6);
    }
}

#[test]
fn a_flat_valley_that_bends_is_not_crawled_along() {
    // The states may slide around the sphere that holds them. Undamped, that takes 800 iterations.
    let first = ended(&AlpRider::default(), &builtin().max_refinements(0));
    assert!(first.max_error().is_finite() && first.iterations() < 300, "{first}");
}

phs::ocp! {
    /// At the guess, `grip` has next to no slope.
    problem Cornering {
        time t;
        state x, v;
        control u;
        der([x, v]) = [v, u];
        grip: (v - 0.999_999_999)^2 + (x - t)^2 <= 0.04;
        [t, x, v].start == [0, 0, 1];
        t.end == 5;
        guess [x, v] = [t, 1];
        minimize integral(u^2) - x.end;
    }
}

#[test]
fn a_constraint_that_is_flat_at_the_guess_is_scaled_by_its_curvature() {
    let problem = Cornering::default();
    let mut nlp = NlpView::new(&problem, &Mesh::uniform(10, 4).unwrap()).unwrap();
    let moved: Vec<f64> = nlp.start.iter().map(|x| x + 0.01).collect();
    let largest = nlp.values(&moved)[1..].iter().fold(0.0, |most, row| row.abs().max(most));
    assert!(largest < 10.0, "{largest}");
    flown(&problem, -5.196_874_3);
}
