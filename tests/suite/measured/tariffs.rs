//! Tables that are held, joined by lines, or by cubics that never overshoot.

use phs::Table;

use super::assert_optimum;
use super::stores::{HourlyStore, Store, battery};
use crate::solving::{assert_near, builtin, solved, spaced};

/// The linear program's optima are from `benches/references.py`.
#[test]
fn a_battery_matches_its_linear_program_over_a_day_and_a_week() {
    for (hours, optimum) in [(24.0, -750.0518785850959), (168.0, -5253.423592646009)] {
        assert_optimum(&Store { hours, ..Store::default() }, optimum);
        let stepped = assert_optimum(&HourlyStore { hours, ..HourlyStore::default() }, optimum);
        assert_eq!(stepped.intervals(), hours as usize);
    }
}

#[test]
fn a_long_horizon_takes_no_more_iterations() {
    let iterations = |hours: usize| {
        let store = HourlyStore { price: battery::prices(hours).unwrap(), hours: hours as f64 };
        solved(&store, &builtin()).iterations()
    };
    assert!(iterations(1000) <= 2 * iterations(24));
}

#[test]
fn the_battery_example_earns_less_the_dearer_its_reserve() {
    let earned = |fee: f64| solved(&battery::Battery { fee, ..Default::default() }, &builtin());
    let [cheap, usual, dear] = [1e-9, 3.0, 1e4].map(earned);
    assert_near(cheap.objective(), 750.0518785850959, 1e-3);
    assert!(dear.objective() < usual.objective() && usual.objective() < cheap.objective() - 1.0);
    assert_near(dear.violation("standby").unwrap(), 0.0, 1e-5);
}

fn steps() -> Table<1> {
    Table::new([&[0.0, 1.0, 2.5, 3.0, 5.0]], &[2.0, 2.0, 6.0, 7.0, 1.0]).unwrap()
}

#[test]
fn each_lookup_has_its_values_on_between_and_beyond_the_grid() {
    let (table, times) = (steps(), [-1.0, 0.0, 1.75, 2.5, 4.0, 5.0, 9.0]);
    assert_eq!(times.map(|t| table.held([t])), [2.0, 2.0, 2.0, 6.0, 7.0, 1.0, 1.0]);
    assert_eq!(times.map(|t| table.linear([t])), [2.0, 2.0, 4.0, 6.0, 4.0, 1.0, 1.0]);
    // These are the values of SciPy's `PchipInterpolator`.
    for (t, value) in [(1.75, 3.5813953488372094), (2.75, 6.6395348837209305), (4.0, 5.75)] {
        assert_near(table.monotone([t]), value, 1e-12);
    }
    let rising: Vec<f64> = spaced(-1.0, 3.0, 401).map(|t| table.monotone([t])).collect();
    assert!(rising.is_sorted() && rising[0] == 2.0 && rising[400] == 7.0);
    let plane = Table::from_fn([&[0.0, 1.0, 3.0], &[0.0, 2.0]], |[a, b]| a + 10.0 * b).unwrap();
    assert_eq!(
        [plane.held([2.0, 1.0]), plane.linear([2.0, 1.0]), plane.monotone([2.0, 1.0])],
        [1.0, 12.0, 12.0]
    );
    assert!(table.held([f64::NAN]).is_nan());
}

phs::ocp! {
    problem Totals {
        data rate: phs::Table<1> = steps();
        data weights[4] = 0, horizon = 4, shift = 0;
        time t; state x;
        der(x) = dot(weights, [rate.held(t - shift), rate.linear(t), rate.monotone(t), rate.held(t % 3)]);
        [t, x].start == 0;
        t.end == horizon;
        minimize x.end;
    }
}

#[test]
fn breaks_in_time_have_knots_from_the_first_mesh_on() {
    let held = assert_optimum(&Totals { weights: [1.0, 0.0, 0.0, 0.0], ..Totals::default() }, 15.0);
    assert_eq!(held.refinements(), 0);
    assert_near(held.sensitivity("horizon").unwrap(), 7.0, 1e-7);
    assert_eq!(held.sensitivity("shift"), None);
    let linear =
        assert_optimum(&Totals { weights: [0.0, 1.0, 0.0, 0.0], ..Totals::default() }, 16.75);
    assert_eq!(linear.refinements(), 0);
    assert_optimum(
        &Totals { weights: [0.0, 0.0, 1.0, 0.0], ..Totals::default() },
        17.482073643410853,
    );
    let daily = Totals { weights: [0.0, 0.0, 0.0, 1.0], horizon: 300.0, ..Totals::default() };
    assert_eq!(assert_optimum(&daily, 800.0).refinements(), 0);
}

phs::ocp! {
    /// The effort is spread in inverse proportion to the price, and the end lies past the last break.
    problem OpenEnded {
        data price: phs::Table<1> = phs::Table::new([&[0.0, 1.0]], &[2.0, 1.0]);
        time t; state x; control u;
        der(x) = u;
        [t, x].start == 0;
        x.end == 4;
        t.end >= 2;
        minimize t.end + integral(price.held(t) * u^2);
    }
}

#[test]
fn a_break_keeps_its_time_when_the_end_is_free() {
    assert_near(assert_optimum(&OpenEnded::default(), 8.5).end_time(), 4.5, 1e-5);
}
