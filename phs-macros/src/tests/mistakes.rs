//! The less common mistakes; the common ones are also compiled, in `tests/ui`.

use super::{BASE, assert_each_refused, error_of};

#[test]
fn mistakes_of_syntax() {
    let cases = [
        ("u <= 2x;", "write `2 * x`"),
        ("u <= x ** 2;", "the power is written `^`"),
        ("u <= .5;", "write `0.5`"),
        ("u <= 2.E3;", "write `2E3`"),
        ("u <= 1e999;", "too large for an `f64`"),
        ("u => 1;", "written `<=` or `>=`"),
        ("u =< 1;", "written `<=` or `>=`"),
        ("u != 1;", "`!=` cannot be a constraint"),
        ("0 <= u >= 1;", "split this one in two"),
        ("u <= 1 && x <= 1;", "one statement each"),
        ("u + 1;", "states nothing"),
        ("u <= 1", "expected `;` after this"),
        ("u <= if x > 0 { 1 };", "needs an `else"),
        ("u <= if x = 0 { 1 } else { 2 };", "compares with `==`"),
        ("state v; der(v) == u;", "single `=`"),
        ("state v; der v = u;", "goes in parentheses"),
        ("state v = 0; der(v) = u;", "takes no value"),
        ("state r[N];", "add `const N = ...;`"),
        ("state r[0];", "at least one element"),
        ("state r[2][2][2];", "a matrix as `m[2][3]`"),
        ("state self;", "`self` is reserved"),
        ("states v;", "did you mean `state`"),
        ("data a;", "needs a value"),
        ("data a: f64 = 1;", "only a table has a type"),
        ("data a: Table<4> = f();", "only a table has a type"),
        ("#[cfg(test)] state v;", "`cfg` cannot remove"),
        ("#[doc = \"dangling\"]", "expected a statement"),
    ];
    assert_each_refused(BASE, &cases);
}

#[test]
fn mistakes_of_meaning() {
    let cases = [
        ("time s;", "already called `t`"),
        ("state r[2]; der(r[0]) = u;", "add `der(r[1]) = ...;`"),
        ("state r[2]; der(r) = [u, u, u];", "an array of 3, but an array of 2 is needed"),
        ("der(2 * x) = u;", "`der` takes a state"),
        ("der(t) = 1;", "`t` is not one"),
        ("data g = [1, 2];", "write `g[2]`"),
        ("data a = 1, b = 2 * a;", "write `let b = ...;`"),
        ("x(0) == 1;", "`x.start` and `x.end`"),
        ("x.final == 1;", "there is no `.final`"),
        ("u <= x.sine();", "did you mean `sin`"),
        ("u <= sin(x, t);", "takes 1 argument, not 2"),
        ("u <= max(x);", "takes 2 arguments, not 1"),
        ("u <= x[0];", "takes no index"),
        ("data i = 0; u <= [1, 2][i];", "known at compile time"),
        ("u <= [1, 2][1..1];", "range is empty"),
        ("u <= [1, 2][0..3];", "3 is out of range"),
        ("u <= [1, [2, 3]];", "`concat` joins arrays"),
        ("u <= cross([1, 2], [3, 4]);", "two arrays of 3"),
        ("u <= [[1, 2], [3, 4]] * [1, 2, 3];", "a 2 by 2 matrix times an array of 3"),
        ("u <= [[1, 2], [3, 4]]^2;", "no powers"),
        ("let c = x > 0;", "a comparison has no value"),
        ("u <= if x { 1 } else { 2 };", "a condition compares"),
        ("let a = a;", "(a -> a)"),
        ("integral(x * integral(u)) == 0;", "`integral(u)` cannot be used along the path"),
        ("2 <= 1;", "never holds"),
        ("x <= sqrt(-1);", "is NaN"),
        ("a: x <= 1; a: u <= 1;", "label `a` is used twice"),
        ("guess t = 1;", "guess `t.start` or `t.end`"),
        ("guess u = 1; guess u = 2;", "second `guess`"),
        ("guess 2 * u = 1;", "`guess` takes a state"),
        ("guess x.end = t.end;", "constants and data, not `t.end`"),
        ("scale x = 0;", "positive and finite"),
        ("scale x = t;", "constants and data, not `t`"),
        ("scale x.end = 1;", "write `scale x = ...;`"),
        ("data f: Table<1> = g(); u <= f;", "`f` is a table"),
    ];
    assert_each_refused(BASE, &cases);
}

#[test]
fn mistakes_with_phases() {
    let base =
        "time t; state x; der(x) = k; phase a { let k = 1; } phase b { let k = 2; let j = 3; }
                minimize b.x.end;";
    let cases = [
        ("phase c {}", "`k` is not declared in phase `c`"),
        ("x <= j;", "write `b.j`"),
        ("phase A { let k = 1; }", "give their types one name"),
        ("phase c { phase d {} }", "do not nest"),
        ("phase c { let k = 1; der(x) = 1; }", "second `der` in phase `c`"),
        ("data a = 1;", "already a phase"),
        ("t.start == 0;", "as in `a.t.start`"),
        ("integral(x) == 0;", "`a.integral(...)`"),
        ("a.end == 0;", "written `a.t.end`"),
        ("a.y.end == 0;", "`y` is not declared in phase `a`"),
        ("bb.x.end == 0;", "no phase `bb`; did you mean `b`"),
        ("a.x <= b.x;", "mixes values along the phases"),
        ("guess a.t.end = k;", "each phase has its own `k`"),
        ("link a;", "two or more phases"),
        ("link a, a;", "cannot follow itself"),
        ("link a, b; link a, b;", "already linked"),
        ("link a, b except y;", "`y` is not a state that these phases share"),
    ];
    assert_each_refused(base, &cases);
    let lengths =
        "time t; der(x) = 0; phase a { state x; } phase b { state x[2]; } minimize a.x.end;";
    assert_each_refused(lengths, &[("link a, b;", "add `except x`")]);
    assert_eq!(error_of(&format!("{lengths} link a, b except x;")), None);
}
