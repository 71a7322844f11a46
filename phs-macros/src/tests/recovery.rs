//! Each independent mistake is reported, in order, and nothing that only follows from one.

use super::{BASE, assert_refused, errors_of};
use crate::limits::MISTAKES;

/// Statements that have one mistake each, whatever else the block holds.
const FAULTY: [(&str, &str); 12] = [
    ("u < 1;", "write `<=`"),
    ("let a = x ** 2; a <= 1;", "the power is written"),
    ("let b = sin(x, t); let c = b + 1; c <= b;", "takes 1 argument"),
    ("u <= speed; x <= speed;", "`speed` is not declared"),
    ("state v;", "`v` has no dynamics"),
    ("state h; der(h) = [u, u]; der(h) <= 1;", "an array of 2"),
    ("state r[K]; der(r) = r[2];", "`K` is not a `const`"),
    ("let p = q, q = p; p <= q;", "in terms of itself"),
    ("guess u = x;", "a guess may use"),
    ("data g = [1, 2]; let k = g[1];", "write `g[2]`"),
    ("fn f(z) = z +; u <= f(x);", "expected a number"),
    ("link one, two;", "no phase `one`"),
];

#[track_caller]
fn assert_reports(cases: &[(&str, &str)]) {
    let body: String = cases.iter().map(|(statements, _)| format!("{statements}\n")).collect();
    let errors = errors_of(&format!("{BASE}\n{body}"));
    let matches = errors.iter().zip(cases).all(|(error, (_, expected))| error.contains(expected));
    assert!(matches && errors.len() == cases.len(), "{body} gave {errors:#?}");
}

#[test]
fn any_two_mistakes_give_two_errors() {
    for first in FAULTY {
        for second in FAULTY.into_iter().filter(|&second| second != first) {
            assert_reports(&[first, second]);
        }
    }
    assert_reports(&FAULTY);
}

#[test]
fn what_a_faulty_statement_would_have_said_is_not_missed() {
    for (body, expected) in [
        ("time t state x; der(x) = t; minimize x.end;", "expected `;`"),
        ("tme t; state x; der(x) = t; minimize x.end;", "did you mean `time`"),
        ("time t; stat x; der(x) = t; minimize x.end;", "did you mean `state`"),
        ("state x; der(x) = t; t.start == 0; minimize t.end;", "no independent variable"),
        ("time t; der(x) = t; minimize x.end;", "has no state"),
        ("time t; state x, v; der(x) = v der(v) = 1; minimize x.end;", "expected `;`"),
        ("time t; state x; der(x) = 1 minimize x.end;", "expected `;`"),
        ("time t; state x; der(y) = 1; minimize x.end;", "`y` is not declared"),
        ("time t; state x; der(x) = 1; min x.end;", "no statement starts with `min`"),
        ("time t; state x, x[2]; der(x) = [1, 2]; minimize x[0].end;", "declared twice"),
        ("time t; state x; data a = 1x, b = 2; der(x) = a * b; minimize x.end;", "no suffix"),
        ("time t; state x; k = 2; der(x) = k; minimize x.end;", "use `let`"),
        ("time t; state x[2]; for i in 0:2 { der(x[i]) = 1; } minimize t.end;", "a range"),
    ] {
        assert_refused(body, expected);
    }
}

#[test]
fn a_flood_of_mistakes_is_cut_short() {
    for statement in ["u < 1;", "u <= x[0];"] {
        assert_eq!(errors_of(&format!("{BASE} {}", statement.repeat(1000))).len(), MISTAKES);
    }
}
