//! Mistakes with set times, steps, softened constraints, lookups and samples.

use super::{BASE, assert_each_refused, error_of};

#[test]
fn mistakes_with_times() {
    let cases = [
        ("x.at(t) == 0;", "made of constants and data, not `t`"),
        ("x.at(t.end / 2) == 0;", "end a phase there"),
        ("x.at(1, 2) == 0;", "`at` takes 1 argument, not 2"),
        ("x.at[1] == 0;", "write `.at(2.5)`"),
        ("[[x]].at([1, 2]) == 0;", "has no shape"),
        ("[x; 200].at([1; 200]) == 0;", "the limit is 10000 elements"),
        ("scale u.end = 2;", "write `scale u = ...;`"),
        ("data a = x.at(1);", "made of constants"),
    ];
    assert_each_refused(BASE, &cases);
    let phased = "time t; state x; der(x) = 1; phase a {} phase b {} minimize b.x.at(1);";
    assert_each_refused(phased, &[("x.at(1) == 0;", "as in `a.x.at(...)`")]);
}

#[test]
fn mistakes_with_steps() {
    let cases = [
        ("steps u;", "write `steps u = 20;`"),
        ("steps u = 0;", "a whole number from 1 to 1000000, not 0"),
        ("steps u = 1e9;", "from 1 to 1000000"),
        ("steps u = t.end;", "not `t.end`"),
        ("steps 2 * u = 3;", "only a control has steps"),
        ("steps u = [2, 3];", "a scalar is needed"),
        ("steps u = 2; steps u = 3;", "a second `steps`"),
        ("step u = 2;", "did you mean `steps`"),
    ];
    assert_each_refused(BASE, &cases);
}

#[test]
fn mistakes_with_soften() {
    let cases = [
        ("soften x <= 1;", "takes a constraint's label and a price"),
        ("speed: u <= 1; soften sped = 1;", "did you mean `speed`"),
        ("speed: u <= 1; soften speed = x;", "not `x`"),
        ("speed: u <= 1; soften speed = inf;", "positive and finite"),
        ("speed: u <= 1; soften speed = [1, 2];", "a scalar is needed"),
        ("speed: u <= 1; soften speed = 1; soften speed = 2;", "a second `soften`"),
        ("speed: u < 1; soften speed = 1;", "write `<=`"),
        ("speed: u <= 1; for i in 0..2 { soften speed = 1; }", "move it out of the loop"),
    ];
    assert_each_refused(BASE, &cases);
}

#[test]
fn mistakes_with_lookups() {
    let cases = [
        ("u <= f.held(t, x);", "`held` takes 1 argument, not 2"),
        ("u <= f.hold(t);", "its `held`, `linear` or `monotone`"),
        ("u <= x.linear(t);", "only a table has `linear`"),
    ];
    assert_each_refused(&format!("{BASE} data f: Table<1> = g();"), &cases);
}

#[test]
fn mistakes_with_samples() {
    let cases = [
        ("data c: Samples<0> = g();", "a number from 1 to 1000"),
        ("data c: Samples<1001> = g();", "a number from 1 to 1000"),
        ("data c: Samples = g();", "write `phs::Samples<2>`"),
        ("data c: Samples<1>;", "phs::Samples::from_csv"),
        ("x <= a[0];", "has values only within `squares`"),
        ("squares(x) <= 1;", "this uses none"),
        ("squares(a - b) <= 1;", "`a` and `b` have their own times"),
        ("squares(x, a) <= 1;", "takes 1 argument, not 2"),
        ("(x - 1).squares() <= 1;", "is written `squares(e)`"),
        ("squares(x - a[2]) <= 1;", "out of range"),
        ("squares(x.at(a[0])) <= 1;", "not `a`"),
        ("squares(integral(x - a)) <= 1;", "so no integral"),
        ("squares(a - squares(x - a)) <= 1;", "cannot be used along the path"),
        ("x <= squares(x - a);", "cannot be used along the path"),
    ];
    assert_each_refused(&format!("{BASE} data a: Samples<2> = g(), b: Samples<2> = g();"), &cases);
    let phased =
        "data c: Samples<1> = g(); time t; state x; der(x) = 1; phase a {} phase b {} minimize 0;";
    let cases = [
        ("squares(x - c) <= 1;", "`a.squares(...)`"),
        ("squares(a.x + b.x - c) <= 1;", "mixes values along the phases"),
    ];
    assert_each_refused(phased, &cases);
}

#[test]
fn a_call_of_a_statement_s_word_is_the_user_s_function() {
    assert_eq!(error_of(&format!("{BASE} steps(u) <= 1; soften(x) >= squares(u);")), None);
}
