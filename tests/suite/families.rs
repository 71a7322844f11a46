//! Problems whose optimum is known for any data. Seeded data moves their features across the nodes
//! and the knots, where a single case would meet one place only.
//!
//! `benches/families.rs` lists the families too, and runs them on more seeds.

use std::f64::consts::PI;
use std::fmt::Debug;

use phs::Solution;
use phs::model::Model;

use crate::random::Random;
use crate::solving::{builtin, solved};

const CASES: u64 = 30;
pub const TOLERANCE: f64 = 1e-6;

/// A problem and its optimum.
pub struct Case {
    pub problem: Box<dyn Model>,
    /// The problem as Rust, to repeat a failure with.
    pub data: String,
    pub optimum: f64,
}

/// A family, which draws one of its cases.
pub type Draw = fn(&mut Random) -> Case;

impl Case {
    fn new(problem: impl Model + Debug, optimum: f64) -> Self {
        Self { data: format!("{problem:?}"), problem: Box::new(problem), optimum }
    }

    pub fn is_met_by(&self, solution: &Solution) -> bool {
        (solution.objective() - self.optimum).abs() / (1.0 + self.optimum.abs()) <= TOLERANCE
    }
}

#[track_caller]
fn assert_optimum(label: &str, case: &Case) {
    let solution = solved(case.problem.as_ref(), &builtin());
    let Case { data, optimum, .. } = case;
    assert!(case.is_met_by(&solution), "{label}, {data}, should give {optimum}: {solution}");
}

#[track_caller]
fn assert_optima(draw: Draw) {
    for seed in 0..CASES {
        assert_optimum(&format!("seed {seed}"), &draw(&mut Random(seed)));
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

fn invest_over(horizon: f64) -> Case {
    Case::new(Invest { horizon }, (horizon - 1.0).exp())
}

pub fn invest(random: &mut Random) -> Case {
    invest_over(random.between(7.0, 16.5))
}

pub fn long_horizons() -> [Case; 5] {
    [16.353296254214996, 18.0, 20.0, 22.0, 25.0].map(invest_over)
}

#[test]
fn a_state_may_grow_by_orders_of_magnitude() {
    assert_optima(invest);
}

#[test]
fn a_state_may_grow_by_ten_orders_of_magnitude() {
    for case in long_horizons() {
        assert_optimum("a long horizon", &case);
    }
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

/// The excess, the slope and the optimum.
fn brief_excess(random: &mut Random) -> (f64, f64, f64) {
    let slope = spread(random, 1.0, 100.0);
    let excess = slope * spread(random, 1e-3, 0.3);
    (excess, slope, 1.0 + excess.powi(3) / (3.0 * slope))
}

pub fn brief_bound(random: &mut Random) -> Case {
    let (excess, slope, optimum) = brief_excess(random);
    Case::new(BriefBound { excess, slope }, optimum)
}

pub fn brief_constraint(random: &mut Random) -> Case {
    let (excess, slope, optimum) = brief_excess(random);
    Case::new(BriefConstraint { excess, slope }, optimum)
}

#[test]
fn a_bound_may_hold_for_less_time_than_its_node_stands_for() {
    assert_optima(brief_bound);
    assert_optima(brief_constraint);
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

pub fn late_release(random: &mut Random) -> Case {
    let (slope, last) = (spread(random, 1.0, 100.0), spread(random, 1e-3, 0.03));
    Case::new(LateRelease { slope, last }, -slope * slope * last.powi(3) / 3.0)
}

pub fn late_switch(random: &mut Random) -> Case {
    let switch = 1.0 - spread(random, 1e-4, 0.03);
    Case::new(LateSwitch { switch }, 1.0 + 5.0 * switch * switch)
}

#[test]
fn a_constraint_may_be_left_after_the_last_node() {
    assert_optima(late_release);
    assert_optima(late_switch);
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

pub fn pulse(random: &mut Random) -> Case {
    let (middle, reach) = (random.between(0.3, 0.7), spread(random, 1e-3, 0.03));
    Case::new(Pulse { middle, reach }, 400.0 / 3.0 * reach.powi(3))
}

#[test]
fn a_pulse_may_fit_between_two_nodes() {
    assert_optima(pulse);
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

pub fn tariff(random: &mut Random) -> Case {
    let change = random.unit();
    Case::new(Tariff { change }, 4.0 / (1.0 + 3.0 * change))
}

#[test]
fn an_integrand_may_jump_anywhere() {
    assert_optima(tariff);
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

pub fn gear(random: &mut Random) -> Case {
    let change = random.unit();
    Case::new(Gear { change }, 4.0 / (1.0 + 3.0 * change))
}

pub fn speed_limit(random: &mut Random) -> Case {
    let [change, before, after] = [(); 3].map(|()| random.between(0.01, 0.99));
    Case::new(SpeedLimit { change, before, after }, change * before + (1.0 - change) * after)
}

#[test]
fn the_dynamics_or_a_constraint_may_jump_anywhere() {
    assert_optima(gear);
    assert_optima(speed_limit);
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

fn tent_at(peak: f64) -> Case {
    Case::new(Tent { peak }, 1.0 / (peak * (1.0 - peak)))
}

pub fn tent(random: &mut Random) -> Case {
    tent_at(random.between(0.05, 0.95))
}

/// A place where refinement is apt to stall, and that the tests' seeds miss.
pub fn awkward_peak() -> Case {
    tent_at(0.5753530098070788)
}

#[test]
fn a_constraint_may_have_a_sharp_corner_between_the_samples() {
    assert_optima(tent);
}

#[test]
fn a_sharp_corner_does_not_stall_the_refinement() {
    assert_optimum("an awkward peak", &awkward_peak());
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

pub fn cycloid(random: &mut Random) -> Case {
    let (angle, radius) = (random.between(0.2, 1.9 * PI), spread(random, 0.01, 1e3));
    let (across, down) = (radius * (angle - angle.sin()), radius * (1.0 - angle.cos()));
    Case::new(Cycloid { across, down }, angle * radius.sqrt())
}

#[test]
fn a_bead_slides_along_any_part_of_a_cycloid_of_any_size() {
    assert_optima(cycloid);
}

/// Over the default second, the lines lead to an extremal that climbs back to the top first.
#[test]
fn a_duration_that_is_guessed_far_too_long_gets_a_second_opinion() {
    let solution =
        Cycloid { across: 3.08490270753464e-5, down: 3.493879781163688e-4 }.solve().unwrap();
    assert!((solution.objective() - 0.02651144829348127).abs() < 1e-7, "{solution}");
}
