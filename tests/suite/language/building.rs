//! Constants, loops, the block's functions, rates, lines and lists of phases.

use phs::model::{Model, Target};

use super::{assert_close, bounds};
use crate::derivatives::{check, values};
use crate::random::Random;
use crate::solving::{assert_near, builtin, solved};

phs::ocp! {
    /// The heat equation on ten lines, from Bocop's examples.
    problem HeatBySlices {
        time t; state x[10]; control u;
        der(x) = 20 * (concat(0, x[0..9]) - 2 * x + concat(x[1..10], 0)) + concat(20 * u, [0; 9]);
        -1 <= u <= 1; t.start == 0; t.end == 20; x.start == 1;
        minimize integral(0.05 * dot(x[0..9], x[0..9]));
    }
}

phs::ocp! {
    problem HeatByLoop {
        time t; state x[N]; control u;
        const N = 10;
        der(x[0]) = 2 * N * (u - 2 * x[0] + x[1]);
        for i in 1..N - 1 {
            der(x[i]) = 2 * N * (x[i - 1] - 2 * x[i] + x[i + 1]);
        }
        der(x[N - 1]) = 2 * N * (x[N - 2] - 2 * x[N - 1]);
        -1 <= u <= 1; t.start == 0; t.end == 20; x.start == 1;
        minimize integral(sum([x[i]^2 for i in 0..N - 1]) / (2 * N));
    }
}

#[test]
fn the_heat_equation_by_a_loop_is_the_same_problem() {
    let (by_loop, by_slices) = (HeatByLoop::default(), HeatBySlices::default());
    let [a, b] = [by_loop.description(), by_slices.description()].map(|d| d.phases[0].point);
    assert_eq!((a.jacobian, a.hessian), (b.jacobian, b.hessian));
    let objective = solved(&by_loop, &builtin()).objective();
    assert_near(objective, solved(&by_slices, &builtin()).objective(), 1e-8);
    assert_near(objective, 0.091_760_025, 1e-6);
}

phs::ocp! {
    problem Loops {
        const ROWS = COLUMNS - 1, COLUMNS = ceil(5 / 2);
        data m[ROWS][COLUMNS] = [[10 * i + j for j in 0..COLUMNS] for i in 0..ROWS];
        let i = 100;
        time t; state x[COLUMNS], y[ROWS][COLUMNS];
        for i in 0..COLUMNS {
            der(x[i]) = if i == 0 { t } else { x[i - 1] } + sum([x[j] for j in 0..i]);
            for j in 0..=ROWS - 1 {
                der(y[j][i]) = m[j][i] * x[(i + 1) % COLUMNS] + x[floor(i / 2)];
                cap: y[j][i]^2 <= 9;
            }
            x[i] <= i;
        }
        for i in 3..1 { x[i] == 0; }
        for k in 1..2 { sin(x[k]) <= 1; }
        minimize i * t.end;
    }
}

#[test]
fn loops_nest_and_count() {
    let problem = Loops::default();
    assert_eq!(problem.m, [[0.0, 1.0, 2.0], [10.0, 11.0, 12.0]]);
    let (description, phase) = (problem.description(), problem.description().phases[0]);
    let inputs = [&[2.0, 3.0, 5.0][..], &[0.0; 6], &[7.0]].concat();
    let rates = &values(&problem, &phase.point, &inputs)[..9];
    assert_close(rates, &[7.0, 4.0, 8.0, 2.0, 7.0, 7.0, 32.0, 57.0, 27.0]);
    assert_eq!(phase.paths[..3], ["cap[0][0]", "cap[0][1]", "cap[1][0]"]);
    assert_eq!(phase.paths[6..], ["sin(x[k]) <= 1 for k = 1"]);
    assert_eq!(bounds(&problem, Target::State { phase: 0, index: 2 })[1], 2.0);
    let ends = vec![1.0; description.endpoint.inputs];
    assert_eq!(values(&problem, &description.endpoint, &ends)[0], 100.0);
}

phs::ocp! {
    problem Functions {
        data gain = 2;
        time t; state q, v[2], w[2]; control u;
        fn rotate(q, v) = [[cos(q), -sin(q)], [sin(q), cos(q)]] * v;
        fn pushed(a) = { let b = gain * a; let b = b + u, c = 1; b * c }
        fn norm(a) { sum(a) }
        fn twice(a) = 2 * a;
        let twice = twice(u);
        der(q) = pushed(norm(w)) + twice;
        der(v) = rotate(u, w);
        der(w) = pushed(twice(v));
        minimize t.end;
    }
}

#[test]
fn a_function_is_expanded_in_place() {
    let problem = Functions::default();
    let point = problem.description().phases[0].point;
    let (inputs, (sine, cosine)) = ([9.0, 1.0, 2.0, 3.0, 4.0, 0.5, 0.0], 0.5_f64.sin_cos());
    let expected = [15.5, 3.0 * cosine - 4.0 * sine, 3.0 * sine + 4.0 * cosine, 4.5, 8.5];
    assert_close(&values(&problem, &point, &inputs), &expected);
    assert!(check(&problem, &point, &inputs, &mut Random(1)), "a pattern has an idle entry");
}

phs::ocp! {
    /// The answer is `x = sinh(k t) / sinh(k)`, at a cost of `k / tanh(k)`.
    problem RateInCost {
        data k = 2;
        time t; state x, twin; control u;
        let effort = der(x)^2;
        der(twin) = 2 * der(x);
        der(x) = u - x;
        der(x) <= 100;
        [t.start, t.end, x.start, x.end, twin.start] == [0, 1, 0, 1, 0];
        minimize integral(effort + (k * x)^2);
    }
}

#[test]
fn a_rate_in_a_cost_matches_its_closed_form() {
    let solution = RateInCost::default().solve_with(&builtin()).unwrap();
    let k = 2.0_f64;
    assert_near(solution.objective(), k / k.tanh(), 1e-7);
    assert_near(solution.state(0.5).twin, 2.0 * (0.5 * k).sinh() / k.sinh(), 1e-6);
    assert_near(solution.sensitivity("k").unwrap(), 1.0 / k.tanh() - k / k.sinh().powi(2), 1e-6);
}

phs::ocp! {
    problem Lines {
        data top = 5;
        time t; state x[2]; control u;
        der(x) = u;
        guess x = [0, 2]..-2;
        guess u = 1..top;
        minimize t.end;
    }
}

#[test]
fn a_guess_runs_along_a_line() {
    let problem = Lines::default();
    let at = |times: [f64; 3]| values(&problem, &problem.description().phases[0].guess, &times);
    assert_close(&at([11.0, 10.0, 14.0]), &[-0.5, 1.0, 2.0]);
    assert_close(&at([14.0, 10.0, 14.0]), &[-2.0, -2.0, 5.0]);
    assert_close(&at([3.0, 3.0, 3.0]), &[0.0, 2.0, 1.0]);
}

phs::ocp! {
    /// A leg of length `d` and duration `T` costs `d^2 / T + price * T`, or `2 d sqrt(price)` at best.
    problem Legs {
        time t; state x;
        let duration = t.end - t.start;
        duration >= 0.1;
        phase out, back {
            data price = 4;
            control u;
            der(x) = u;
        }
        phase out { [t, x].start == 0; x.end == 3; }
        phase back { x.end == 2; }
        link out, back;
        minimize out.integral(u^2) + back.integral(u^2) + price * (out.duration + back.duration);
    }
}

#[test]
fn phases_share_statements_and_open_again() {
    let solution = Legs::default().solve_with(&builtin()).unwrap();
    assert_near(solution.objective(), 16.0, 1e-6);
    assert_near(solution.out().end_time(), 1.5, 1e-5);
    assert_near(solution.back().control(1.7).u, -2.0, 1e-5);
}
