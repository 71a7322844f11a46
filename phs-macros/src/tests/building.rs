//! Mistakes in constants, loops, functions, algebra, rates and lists of phases.

use super::{BASE, assert_each_refused, error_of};

#[test]
fn mistakes_with_constants() {
    let cases = [
        ("const N = 2.5; state r[N]; der(r) = r[1];", "2.5, which is not a whole number"),
        ("const N = 1 / 0;", "whole numbers end at 2^53"),
        ("const N = 0 / 0;", "whole numbers end at 2^53"),
        ("const N: usize = 3; control w[N]; w[N - 1] <= N;", "has no type"),
        ("const N;", "needs a value"),
        ("const A = B, B = A + 1; control w[A];", "in terms of itself"),
        ("const N = sin(1);", "is made of numbers"),
        ("data n = 3; control w[n];", "`n` is not a `const`"),
        ("const N = 1; const N = 2;", "already a `const`"),
        ("const N = 3; control w[N - 3];", "at least one element"),
        ("u <= [1, 2][N];", "add `const N = ...;`"),
        ("const N = 3; u <= [1, 2][N / 2];", "but this is 1.5"),
    ];
    assert_each_refused(BASE, &cases);
}

#[test]
fn mistakes_with_loops() {
    let cases = [
        ("control w[3]; for i in 0..3 { w[i + 1] <= 1; }", "for an array of 3 for i = 2"),
        ("state r[3]; for i in 0..3 { der(r[i]) = r[i + 5]; }", "out of range"),
        ("state r[3]; for i in 1..3 { der(r[i]) = u; }", "add `der(r[0]) = ...;`"),
        ("for i in 0..2 { let a = i; u <= a; }", "cannot repeat `let`"),
        ("for i in 0..2 { control w; w <= i; }", "declare an array outside it"),
        ("for i in 0..2 { const N = 2; u <= N; }", "cannot repeat a declaration"),
        ("for i in 0..2 { fn f(a) = a; u <= f(i); }", "cannot repeat a declaration"),
        ("for i in 0..2 { minimize i; }", "add the terms up"),
        ("data n = 2; for i in 0..n { u <= i; x <= i; }", "known at compile time"),
        ("for i in 0..2 { guess u = i; }", "second `guess`"),
        ("for i in 0..2 { u <= i; } x <= i;", "`i` is not declared"),
        ("u <= [i for i in 2..2];", "this range is empty"),
        ("u <= concat([i for i in 2..2]);", "all of these are empty"),
        ("u <= [[1; i] for i in 3..5];", "but the first is an array of 3"),
        ("u <= [[[i]] for i in 0..2];", "not matrices"),
    ];
    assert_each_refused(BASE, &cases);
}

#[test]
fn mistakes_with_functions() {
    let cases = [
        ("fn f(a) = a; u <= f(x, t);", "`f` takes 1 argument, not 2"),
        ("fn f(a) = a; u <= f;", "`f` is a function: call it"),
        ("fn f(a) = b; u <= f(x); x <= f(t);", "`b` is not declared"),
        ("fn f(a) = a + i; for i in 0..2 { u <= f(x); }", "`i` is not declared"),
        ("fn f(a) = a[2]; u <= f([x, t]); x <= f([u, t]);", "out of range"),
        ("fn f(a, a) = a; u <= f(x, t);", "names two arguments"),
        ("fn f(a: f64) = a; u <= f(x);", "with no types"),
        ("fn f(a) = { let b = a; b; }; u <= f(x);", "ends in its value"),
        ("fn f(a) = { return a; } u <= f(x);", "no `return`"),
        ("fn f(a) = a; fn f(a, b) = b; u <= f(x);", "already a function"),
        ("data f: Table<1> = g(); fn f(a) = a;", "already a table"),
        ("fn der(a) = a;", "part of the language"),
        ("fn f(a) = g(a); fn g(a) = f(a); u <= f(x);", "calls itself (f -> g -> f)"),
        ("fn f(a) = a * b; let b = f(x);", "(b -> b)"),
    ];
    assert_each_refused(BASE, &cases);
}

#[test]
fn mistakes_with_algebra_and_lines() {
    let cases = [
        ("u <= solve([[1, 2], [3, 4]], [1, 2, 3]);", "with as many rows, not a 2 by 2"),
        ("u <= [[1, 2]].inv();", "`inv` takes a square matrix, not a 1 by 2 matrix"),
        ("u <= x.det();", "not a scalar"),
        ("u <= x.diag();", "an array or a square matrix"),
        ("u <= [1, 2] / [[1, 2], [3, 4]];", "use `solve(m, b)`"),
        ("u <= x.hypot();", "takes 1 argument, not 0"),
        ("guess x.end = 1..2;", "only a state or a control runs along a line"),
        ("guess u = 0..x;", "but not `x`"),
        ("guess u = 0..[1, 2];", "a scalar is needed"),
    ];
    assert_each_refused(BASE, &cases);
}

#[test]
fn mistakes_with_rates() {
    let cases = [
        ("der(u) <= 1;", "`u` is a control"),
        ("der(x^2) <= 1;", "`der` takes a state"),
        ("u <= der(x, t);", "takes 1 argument"),
        ("der(der(x)) = u;", "a rate has no `der`"),
        ("let a = der(x); der(a) = u;", "a rate has no `der`"),
        ("state v; der(v) = a; let a = der(v);", "(a -> der(v) -> a)"),
        ("state r[9]; for i in 0..9 { der(r[i]) = der(r[i]); }", "(der(r[0]) -> der(r[0]))"),
        ("state v; u <= der(v);", "`v` has no dynamics"),
        ("data a = der(x);", "made of constants"),
    ];
    assert_each_refused(BASE, &cases);
}

#[test]
fn mistakes_with_lists_of_phases() {
    let base = "time t; state x; der(x) = 1; phase a {} phase b {} minimize b.x.end;";
    let cases = [
        ("phase a, a {}", "in this list twice"),
        ("phase a b {}", "`phase a, b { ... }`"),
        ("phase a, b { x <= y; }", "`y` is not declared"),
        ("phase a, b { x < 1; }", "write `<=`"),
        ("phase a, b { der(x) = 2; }", "second `der`"),
        ("phase a, b { control u; } phase b { control u; }", "declared twice"),
        ("let last = x.end;", "as in `a.x.end`"),
        ("let span = t.end - t.start; guess a.x.end = span;", "each phase has its own `span`"),
        ("fn last(v) = v.end; last(x) == 1;", "as in `a.x.end`"),
        ("phase a, b { let n = 2; } for i in 0..n { x <= i; }", "put this loop in a phase"),
    ];
    assert_each_refused(base, &cases);
}

#[test]
fn the_new_words_are_names_where_no_name_follows() {
    for word in
        ["const", "for", "fn", "in", "der", "floor", "solve", "steps", "soften", "at", "squares"]
    {
        let uses = format!("control {word}; {word} <= 1; {word}: {word} * 2 >= x;");
        assert_eq!(error_of(&format!("{BASE} {uses}")), None, "{word}");
    }
    assert_eq!(error_of(&format!("{BASE} control w[3usize]; w <= [0; 3usize];")), None);
}
