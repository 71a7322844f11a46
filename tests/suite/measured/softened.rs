//! `soften`.

use super::{assert_input_error, assert_optimum};
use crate::results::reloaded;
use crate::solving::assert_near;

phs::ocp! {
    problem Hurry {
        data fine = 0.5;
        time t; state x; control u;
        der(x) = u;
        [t, x].start == 0;
        t.end == 1;
        speed: abs(u) <= 1;
        soften speed = fine;
        maximize x.end - integral(u^2) / 8;
    }
}

#[test]
fn a_limit_is_broken_where_that_is_worth_its_price() {
    let solution = assert_optimum(&Hurry::default(), 1.0);
    assert_near(solution.violation("speed").unwrap(), 1.0, 1e-6);
    assert_near(solution.sensitivity("fine").unwrap(), -1.0, 1e-6);
    assert!(solution.to_string().contains("`speed` is broken by up to 1"), "{solution}");
    assert_eq!(reloaded(&solution).violation("speed"), solution.violation("speed"));
    for fine in [2.0, 1e3, 1e6] {
        assert_near(assert_optimum(&Hurry { fine }, 0.875).violation("speed").unwrap(), 0.0, 1e-7);
    }
    assert_input_error(&Hurry { fine: 0.0 }, "`soften speed = fine` gives 0");
}

phs::ocp! {
    /// It starts above its limit, and may leave it again just before the end.
    problem Ceiling {
        data fine = 10, unit = 1;
        time t; state x; control u;
        der(x) = unit * u;
        abs(u) <= 1;
        [t, x].start == [0, 2 * unit];
        t.end == 3;
        limit: x <= unit;
        soften limit = fine / unit;
        maximize x.end / unit;
    }
}

#[test]
fn a_state_s_limit_is_paid_for_by_the_time_that_it_is_broken() {
    for (fine, unit) in [(10.0, 1.0), (1000.0, 1.0), (10.0, 1e5), (10.0, 1e-4)] {
        let solution = assert_optimum(&Ceiling { fine, unit }, 1.0 + 0.5 / fine - 0.5 * fine);
        assert_near(solution.violation("limit").unwrap(), unit, 1e-5 * unit);
    }
}

phs::ocp! {
    problem Reach {
        time t; state x[2]; control u[2];
        der(x) = u;
        concat(t, x).start == 0;
        t.end == 1;
        target: x.end == [5, -1];
        soften target = [3, 100];
        minimize integral(dot(u, u));
    }
}

#[test]
fn an_end_condition_may_be_missed_with_a_price_for_each_element() {
    let solution = assert_optimum(&Reach::default(), 13.75);
    assert_near(solution.violation("target").unwrap(), 3.5, 1e-6);
}

phs::ocp! {
    /// It brakes down to its limit, keeps to that, and brakes to a stop.
    problem Speeding {
        data fine = 10;
        time t; state x, v; control u;
        der([x, v]) = [v, u];
        abs(u) <= 1;
        [t, x, v].start == [0, 0, 2.5];
        [x, v].end == [10, 0];
        limit: v <= 1.5;
        soften limit = fine;
        guess t.end = 8;
        minimize t.end;
    }
}

#[test]
fn the_end_of_a_violation_does_not_hold_a_free_end_time() {
    for fine in [10.0, 1e3, 1e5] {
        assert_optimum(&Speeding { fine }, 2.5 + 6.875 / 1.5 + 0.5 * fine);
    }
}
