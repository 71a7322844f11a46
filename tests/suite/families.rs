//! Problems whose optimum is known for any data. Seeded data moves their features across the nodes
//! and the knots, where a single case would meet one place only.

use std::f64::consts::PI;

use phs::model::Model;

use crate::random::Random;
use crate::solving::{builtin, solved};

const CASES: u64 = 30;

/// `case` gives a problem and its optimum.
#[track_caller]
fn assert_optima<M: Model>(case: impl Fn(&mut Random) -> (M, f64)) {
    for seed in 0..CASES {
        let (problem, optimum) = case(&mut Random(seed));
        let solution = solved(&problem, &builtin());
        let error = (solution.objective() - optimum).abs() / (1.0 + optimum.abs());
        assert!(error <= 1e-6, "seed {seed} should give {optimum}: {solution}");
    }
}

fn spread(random: &mut Random, low: f64, high: f64) -> f64 {
    random.between(low.ln(), high.ln()).exp()
}

phs::ocp! {
    problem Invest {
        data horizon = 3;
        time t;
        state capital, spent;
        control share;
        der([capital, spent]) = [share, 1 - share] * capital;
        0 <= share <= 1;
        [t, capital, spent].start == [0, 1, 0];
        t.end == horizon;
        maximize spent.end;
    }
}

#[test]
fn a_state_may_grow_by_orders_of_magnitude() {
    assert_optima(|random| {
        let horizon = random.between(7.0, 16.5);
        (Invest { horizon }, (horizon - 1.0).exp())
    });
}

phs::ocp! {
    problem BriefBound {
        data excess = 1, slope = 10;
        time t;
        state x;
        control u;
        der(x) = u;
        u <= 1;
        [t.start, t.end, x.start] == [0, 1, 0];
        minimize 1 + integral((u - 1 - excess + slope * t)^2);
    }
}

phs::ocp! {
    problem BriefConstraint {
        data excess = 1, slope = 10;
        time t;
        state x;
        control u;
        der(x) = u;
        u + t <= 1;
        [t.start, t.end, x.start] == [0, 1, 0];
        minimize 1 + integral((u + t - 1 - excess + slope * t)^2);
    }
}

#[test]
fn a_bound_may_hold_for_less_time_than_its_node_stands_for() {
    let case = |random: &mut Random| {
        let slope = spread(random, 1.0, 100.0);
        let excess = slope * spread(random, 1e-3, 0.3);
        (excess, slope, 1.0 + excess.powi(3) / (3.0 * slope))
    };
    assert_optima(|random| {
        let (excess, slope, optimum) = case(random);
        (BriefBound { excess, slope }, optimum)
    });
    assert_optima(|random| {
        let (excess, slope, optimum) = case(random);
        (BriefConstraint { excess, slope }, optimum)
    });
}

phs::ocp! {
    problem LateRelease {
        data slope = 10, last = 0.1;
        time t;
        state x;
        control u;
        der(x) = u;
        u + t <= 1;
        [t.start, t.end, x.start] == [0, 1, 0];
        let pull = slope * (1 - last - t);
        minimize integral((u + t - 1 - pull)^2 - pull^2);
    }
}

phs::ocp! {
    problem LateSwitch {
        data switch = 0.5;
        time t;
        state x;
        control u, w;
        der(x) = u;
        [u, w] >= 0;
        u + w <= 1;
        [t.start, t.end, x.start] == [0, 1, 0];
        maximize integral((1 + 10 * (switch - t)) * u + w);
    }
}

#[test]
fn a_constraint_may_be_left_after_the_last_node() {
    assert_optima(|random| {
        let (slope, last) = (spread(random, 1.0, 100.0), spread(random, 1e-3, 0.03));
        (LateRelease { slope, last }, -slope * slope * last.powi(3) / 3.0)
    });
    assert_optima(|random| {
        let switch = 1.0 - spread(random, 1e-4, 0.03);
        (LateSwitch { switch }, 1.0 + 5.0 * switch * switch)
    });
}

phs::ocp! {
    problem Pulse {
        data middle = 0.5, reach = 0.1;
        time t;
        state x;
        control u;
        der(x) = u;
        0 <= u <= 1;
        [t.start, t.end, x.start] == [0, 1, 0];
        maximize integral(100 * (reach^2 - (t - middle)^2) * u);
    }
}

#[test]
fn a_pulse_may_fit_between_two_nodes() {
    assert_optima(|random| {
        let (middle, reach) = (random.between(0.3, 0.7), spread(random, 1e-3, 0.03));
        (Pulse { middle, reach }, 400.0 / 3.0 * reach.powi(3))
    });
}

phs::ocp! {
    problem Tariff {
        data change = 0.5;
        time t;
        state x;
        control u;
        der(x) = u;
        [t, x].start == 0;
        [t, x].end == 1;
        minimize integral(if t < change { u^2 } else { 4 * u^2 });
    }
}

#[test]
fn an_integrand_may_jump_anywhere() {
    assert_optima(|random| {
        let change = random.unit();
        (Tariff { change }, 4.0 / (1.0 + 3.0 * change))
    });
    assert_eq!(solved(&Tariff { change: 0.5 }, &builtin()).refinements(), 0, "at a knot");
}

phs::ocp! {
    problem Gear {
        data change = 0.5;
        time t;
        state x;
        control u;
        der(x) = if t < change { u } else { u / 2 };
        [t, x].start == 0;
        [t, x].end == 1;
        minimize integral(u^2);
    }
}

phs::ocp! {
    problem SpeedLimit {
        data change = 0.5, before = 1, after = 3;
        time t;
        state x;
        control u;
        der(x) = u;
        u <= if t < change { before } else { after };
        [t.start, t.end, x.start] == [0, 1, 0];
        maximize x.end;
    }
}

#[test]
fn the_dynamics_or_a_constraint_may_jump_anywhere() {
    assert_optima(|random| {
        let change = random.unit();
        (Gear { change }, 4.0 / (1.0 + 3.0 * change))
    });
    assert_optima(|random| {
        let [change, before, after] = [(); 3].map(|()| random.between(0.01, 0.99));
        (SpeedLimit { change, before, after }, change * before + (1.0 - change) * after)
    });
}

phs::ocp! {
    problem Tent {
        data peak = 0.5;
        time t;
        state x;
        control u;
        der(x) = u;
        x >= 1 - 200 * abs(t - peak);
        [t, x].start == 0;
        [t, x].end == [1, 0];
        minimize integral(u^2);
    }
}

#[test]
fn a_constraint_may_have_a_sharp_corner_between_the_samples() {
    assert_optima(|random| {
        let peak = random.between(0.05, 0.95);
        (Tent { peak }, 1.0 / (peak * (1.0 - peak)))
    });
}

phs::ocp! {
    problem Cycloid {
        data across = 1, down = 1;
        time t;
        state x, y, v;
        control u;
        der([x, y, v]) = [v * sin(u), v * cos(u), cos(u)];
        0 <= u <= pi;
        [t, x, y, v].start == 0;
        [x, y].end == [across, down];
        minimize t.end;
    }
}

#[test]
fn a_bead_slides_along_any_part_of_a_cycloid_of_any_size() {
    assert_optima(|random| {
        let (angle, radius) = (random.between(0.2, 1.9 * PI), spread(random, 0.01, 1e3));
        let (across, down) = (radius * (angle - angle.sin()), radius * (1.0 - angle.cos()));
        (Cycloid { across, down }, angle * radius.sqrt())
    });
}
