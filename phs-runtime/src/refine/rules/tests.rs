use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::series::Legendre;
use super::*;
use crate::estimate::fixture::{Fixture, Rates};
use crate::refine::MAX_PIECES;

const STEERED: Rates = |[_, _, u, _]| [u, 0.0];

/// Intervals 2 long in time, so that time and the interval's coordinate differ by a constant.
/// `curve` gives x and u.
fn fixture(orders: &[usize], curve: impl Fn(f64) -> [f64; 2]) -> Fixture {
    let knots = Mesh::uniform(orders.len(), 2).unwrap().knots;
    let mesh = Mesh::new(knots, orders.to_vec()).unwrap();
    Fixture::new(mesh, 2.0 * orders.len() as f64, STEERED, |t| {
        let [x, u] = curve(t);
        [x, 0.0, u]
    })
}

struct Options {
    method: Method,
    points: (usize, usize),
    thresholds: Thresholds,
}

impl Options {
    fn with(self, curvature_ratio: f64, decay_rate: f64) -> Self {
        Self { thresholds: Thresholds { curvature_ratio, decay_rate }, ..self }
    }
}

fn refine(
    options: &Options,
    fixture: &Fixture,
    errors: &[f64],
    previous: Option<(&Fixture, &[f64])>,
) -> Mesh {
    let (min_points, max_points) = options.points;
    let previous = previous.map(|(fixture, errors)| (&fixture.trajectory, errors));
    let refinement =
        Refinement { solved: fixture.solved(), errors, previous, min_points, max_points };
    let mesh = options.method.rule(options.thresholds).refine(&refinement);
    mesh.check().unwrap();
    mesh
}

fn options(method: Method, min: usize, max: usize) -> Options {
    let thresholds = Thresholds { curvature_ratio: 1.2, decay_rate: 0.5 };
    Options { method, points: (min, max), thresholds }
}

/// The control does not steer this state, so no two intervals merge under phs.
fn unmergeable(orders: &[usize]) -> Fixture {
    fixture(orders, |t| [t, 0.0])
}

#[test]
fn phs_adds_a_point_per_decade_and_then_splits() {
    // 4 + ceil(0.3), 4 + ceil(5.7), and 4 + 7 = 11 points as ceil(11 / 3) intervals of 3.
    let mesh = refine(&options(Method::Phs, 3, 10), &unmergeable(&[4; 3]), &[2e-6, 0.5, 2.0], None);
    assert_eq!(mesh.orders, [5, 10, 3, 3, 3, 3]);
    assert!((mesh.knots[3] - 0.75).abs() < 1e-15);
}

#[test]
fn phs_lowers_by_a_point_per_delta_decades() {
    // Delta is 13 - N: floor(6.3 / 3), floor(6.3 / 5), floor(6.3 / 7), and all the way.
    let errors = [5e-13, 5e-13, 5e-13, 0.0];
    let mesh = refine(&options(Method::Phs, 3, 10), &unmergeable(&[10, 8, 6, 9]), &errors, None);
    assert_eq!(mesh.orders, [8, 7, 6, 3]);
}

#[test]
fn phs_merges_the_pair_with_the_least_error_first_and_each_interval_once() {
    let parabola = fixture(&[3, 4, 5, 3, 3], |t| [t * t / 100.0, t / 50.0]);
    let errors = [9e-7, 1e-7, 2e-7, 8e-7, 2e-6];
    let mesh = refine(&options(Method::Phs, 3, 10), &parabola, &errors, None);
    assert_eq!((mesh.knots, mesh.orders), (vec![0.0, 0.2, 0.6, 0.8, 1.0], vec![3, 5, 3, 4]));
}

#[test]
fn phs_does_not_merge_across_a_switch() {
    let vee = fixture(&[3; 4], |t| [(t - 2.0).abs(), if t < 2.0 { -1.0 } else { 1.0 }]);
    let mesh = refine(&options(Method::Phs, 3, 10), &vee, &[1e-9, 1e-9, 1e-7, 2e-6], None);
    assert_eq!(mesh.knots, [0.0, 0.25, 0.75, 1.0]);
}

#[test]
fn ph_adds_the_logarithm_to_the_base_of_its_points_and_never_reduces() {
    // ceil(log4 50) = 3; 4 + ceil(log4 1e5) = 13 points as ceil(13 / 3) intervals of 3.
    let mesh =
        refine(&options(Method::Ph, 3, 10), &unmergeable(&[9, 4, 4]), &[0.0, 5e-5, 0.1], None);
    assert_eq!(mesh.orders, [9, 7, 3, 3, 3, 3, 3]);
}

#[test]
fn a_legendre_series_gives_the_powers_of_a_cubic() {
    let cubic = fixture(&[3], |t| [(t - 1.0).powi(3), 0.0]);
    let series = &Legendre::of_states(&cubic.trajectory, 0, &[5.0, 1.0])[0];
    let close = |found: Vec<f64>, expected: &[f64]| {
        assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-11), "{found:?}");
    };
    close(series.0.clone(), &[0.0, 3.0, 0.0, 2.0]);
    // 5 (1 + 2 z)^3
    close(series.powers(1.0, 2.0).take(5).collect(), &[5.0, 30.0, 60.0, 40.0, 0.0]);
}

#[test]
fn hp_first_adds_three_points() {
    let mesh = refine(&options(Method::Hp, 4, 6), &unmergeable(&[4, 4]), &[2e-6, 1.0], None);
    assert_eq!(mesh.orders, [7, 7]);
}

#[test]
fn hp_raises_a_smooth_interval_and_splits_one_whose_curvature_grows() {
    // From 3 points to 6 the error falls by 2^4, so q = 6.5. With r = 10, a smooth interval gets
    // ceil(6 * 10^(1/4)) = 11 points, and another min(ceil(10^(1/6.5)), ceil(log6 10)) = 2 pieces.
    let before = fixture(&[3], |t| [t * t, 0.0]);
    let after = |options: Options, growth: f64| {
        let now = fixture(&[6], |t| [growth * t * t, 0.0]);
        refine(&options, &now, &[1e-5], Some((&before, &[16e-5]))).orders
    };
    assert_eq!(after(options(Method::Hp, 3, 14), 1.19), [11]);
    assert_eq!(after(options(Method::Hp, 3, 14), 1.21), [6, 6]);
    assert_eq!(after(options(Method::Hp, 3, 14).with(1.3, 0.5), 1.21), [11]);
    assert_eq!(after(options(Method::Hp, 3, 10), 1.0), [6, 6]);
}

#[test]
fn hp_compares_curvature_in_time_across_a_split() {
    // Halving the width cuts the error by 2^5.5, so q = 5.5, and ceil(4 * 2^(1/3)) = 6.
    let curves = |t: f64| [t * t, 0.0, 0.0];
    let [before, now] =
        [1, 2].map(|k| Fixture::new(Mesh::uniform(k, 4).unwrap(), 2.0, STEERED, curves));
    let previous = [2e-6 * 2.0_f64.powf(5.5)];
    let mesh = refine(&options(Method::Hp, 3, 14), &now, &[2e-6; 2], Some((&before, &previous)));
    assert_eq!(mesh.orders, [6, 6]);
}

#[test]
fn the_hp_rules_drop_small_powers_and_merge_equal_series_once() {
    // A cubic over three intervals, which need 4 points each, and then a line, which needs 2.
    let curve = |t: f64| [if t < 6.0 { (t - 6.0).powi(3) / 100.0 } else { t - 6.0 }, 0.0];
    for method in [Method::Hp, Method::HpLegendre] {
        let mesh = refine(&options(method, 3, 10), &fixture(&[6, 7, 8, 5], curve), &[0.0; 4], None);
        assert_eq!((mesh.knots, mesh.orders), (vec![0.0, 0.5, 0.75, 1.0], vec![4, 4, 2]));
    }
}

#[test]
fn the_hp_rules_merge_lines_only_if_their_slopes_agree() {
    // The slopes differ by `bend`, which counts twice.
    for (bend, intervals) in [(4e-7, 1), (6e-7, 2)] {
        let lines = fixture(&[3, 3], |t| [t + bend * (t - 2.0).max(0.0), 0.0]);
        assert_eq!(
            refine(&options(Method::Hp, 3, 10), &lines, &[0.0; 2], None).intervals(),
            intervals
        );
    }
}

#[test]
fn hp_legendre_raises_by_the_decay_rate_or_splits() {
    let after = |options: Options, decay: f64| {
        let series = Legendre((0..=4).map(|l| 10.0_f64.powf(-decay * f64::from(l))).collect());
        let curves = |t: f64| [series.at(t - 1.0), 2.0 * series.at(t - 1.0), 0.0];
        let fixture = Fixture::new(Mesh::uniform(1, 4).unwrap(), 2.0, STEERED, curves);
        refine(&options, &fixture, &[1e-3], None).orders
    };
    // Three decades: 4 + ceil(3 / 0.8) points, which is ceil(8 / 4) intervals; ceil((4 + 6) / 4).
    assert_eq!(after(options(Method::HpLegendre, 3, 10), 0.8), [8]);
    assert_eq!(after(options(Method::HpLegendre, 3, 7), 0.8), [4, 4]);
    assert_eq!(after(options(Method::HpLegendre, 3, 14), 0.4), [4, 4, 4]);
    assert_eq!(after(options(Method::HpLegendre, 3, 14).with(1.2, 0.3), 0.4), [12]);
}

#[test]
fn an_interval_too_narrow_to_split_gets_the_most_points() {
    let mesh = Mesh::new(vec![0.0, 1.0 - f64::EPSILON, 1.0], vec![3, 3]).unwrap();
    let fixture = Fixture::new(mesh, 1.0, STEERED, |_| [0.0; 3]);
    assert_eq!(refine(&options(Method::Ph, 3, 6), &fixture, &[0.0, 1.0], None).orders, [3, 6]);
}

/// Widths over many decades, any orders, and errors from none to infinite.
fn solved_mesh() -> impl Strategy<Value = (Mesh, Vec<f64>)> {
    let decades = |range: std::ops::Range<f64>| range.prop_map(|power| 10.0_f64.powf(power));
    let error =
        prop_oneof![Just(0.0), Just(f64::INFINITY), decades(-12.0..0.0), decades(0.0..300.0)];
    let order = prop_oneof![4 => 2..12_usize, 1 => 2..=64_usize];
    let width = prop_oneof![3 => decades(-1.0..0.0), 1 => decades(-14.5..0.0)];
    prop::collection::vec((width, order, error), 1..7).prop_map(|intervals| {
        let total: f64 = intervals.iter().map(|interval| interval.0).sum();
        let (mut mesh, mut end) = (Mesh::empty(), 0.0);
        for &(width, order, _) in &intervals {
            end += width;
            mesh.push(end / total, 1, order);
        }
        (mesh, intervals.iter().map(|interval| interval.2).collect())
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_rule_gives_a_sound_mesh(
        (mesh, errors) in solved_mesh(),
        before in prop::option::of(solved_mesh()),
        (min, spare) in (2..8_usize, prop_oneof![0..8_usize, Just(56)]),
        frequency in prop_oneof![Just(0.0), 0.0..30.0_f64],
    ) {
        let curves = |t: f64| [(frequency * t).sin(), t * t, frequency * (frequency * t).cos()];
        let solve = |mesh| Fixture::new(mesh, 1.0, |[_, _, u, t]| [u, 2.0 * t], curves);
        let (now, before) = (solve(mesh.clone()), before.map(|(mesh, errors)| (solve(mesh), errors)));
        let previous = before.as_ref().map(|(fixture, errors)| (fixture, &errors[..]));
        for &(_, method) in Method::NAMED {
            let max = min + spare;
            let next = refine(&options(method, min, max), &now, &errors, previous);
            prop_assert_eq!([next.knots[0], next.knots[next.intervals()]], [0.0, 1.0]);
            prop_assert!(next.knots.is_sorted_by(|a, b| a < b));
            let range = match method {
                Method::Hp | Method::HpLegendre => 2..=max.max(min + 3),
                _ => min..=max,
            };
            prop_assert!(next.orders.iter().all(|order| range.contains(order)), "{:?}", method);
            prop_assert!(next.intervals() <= MAX_PIECES * mesh.intervals());
            // A failing interval is split or gets more points, if it is wide enough for either.
            for k in (0..errors.len()).filter(|&k| errors[k] > 1e-6 && mesh.width(k) > 1e-13) {
                let new = next.interval_at(mesh.knots[k]);
                let finer = next.width(new) < mesh.width(k) || next.orders[new] > mesh.orders[k];
                prop_assert!(finer, "{:?} leaves interval {}", method, k);
            }
        }
    }
}
