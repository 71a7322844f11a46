//! Runaway input is refused with its limit named, and input that is merely long is accepted.

use super::{BASE, assert_refused, error_of};
use crate::expand;
use crate::limits::NESTING;

/// Each way to nest, `depth` times over.
fn nestings(depth: usize) -> [String; 7] {
    let wrapped =
        |open: &str, close: &str| format!("{}x{}", open.repeat(depth), close.repeat(depth));
    [
        wrapped("(1 + ", ")"),
        wrapped("sin(", ")"),
        wrapped("- ", ""),
        wrapped("x ^ ", ""),
        wrapped("", ".sin()"),
        wrapped("if x > 0 { u } else { ", "}"),
        format!("{}{{ x }}", "if x > 0 { u } else ".repeat(depth)),
    ]
    .map(|expression| format!("{BASE} u <= {expression};"))
}

/// Runs `test` on 5 MB of stack, where the compiler has at least 8.
fn on_a_smaller_stack(test: fn()) {
    std::thread::Builder::new().stack_size(5 << 20).spawn(test).unwrap().join().unwrap();
}

fn assert_expands(body: &str) {
    assert_eq!(error_of(body), None);
    let output = expand::ocp(format!("phs problem P {{ {body} }}").parse().unwrap());
    assert!(!output.to_string().contains("compile_error"));
}

#[test]
fn deep_nesting_is_refused() {
    on_a_smaller_stack(|| {
        for body in nestings(10_000).iter().chain(&nestings(NESTING + 1)) {
            assert_refused(body, "the limit is 128 levels");
        }
        let tall = format!("{}x{}", "(".repeat(60), format!("{})", ".sin()".repeat(60)).repeat(60));
        assert_refused(&format!("{BASE} u <= {tall};"), "the limit is 128 levels");
    });
}

#[test]
fn nesting_within_the_limit_is_accepted() {
    on_a_smaller_stack(|| {
        nestings(NESTING / 2 - 1).iter().for_each(|body| assert_expands(body));
        let (open, close) = ("1 + 2 * sin(".repeat(NESTING - 1), ")^2".repeat(NESTING - 1));
        assert_expands(&format!("{BASE} u <= {open}x{close};"));
    });
}

#[test]
fn long_chains_of_operators_and_of_lets_need_no_stack() {
    assert_expands(&format!("{BASE} u <= x{};", " + t".repeat(10_000)));
    let lets: String = (0..10_000).map(|i| format!("let a{i} = a{} + 1;", i + 1)).collect();
    assert_expands(&format!("{BASE} {lets} let a10000 = x; u <= a0.end;"));
    assert_refused(&format!("{BASE} {lets} let a10000 = a0;"), "(a0 -> a1 -> a2 -> a3 -> ... ->");
}

#[test]
fn a_long_kernel_opens_no_more_scopes_than_a_short_one() {
    let scopes = |length: usize| {
        let lets: String =
            (0..length).map(|i| format!("let a{} = sin(a{i}) * u;", i + 1)).collect();
        let block = format!("phs problem P {{ {BASE} let a0 = x; {lets} a{length} <= 1; }}");
        expand::ocp(block.parse().unwrap()).to_string().matches("let ").count()
    };
    assert!(scopes(500) <= scopes(2));
}

#[test]
fn a_block_that_is_too_long_is_refused() {
    assert_refused(&format!("{BASE} u <= x{};", " + t".repeat(100_000)), "limit is 200000 tokens");
}

#[test]
fn large_arrays_are_refused() {
    let doubling: String =
        (0..40).map(|i| format!("let a{} = concat(a{i}, a{i});", i + 1)).collect();
    for statements in [
        "state r[1000000000];",
        "state r[1e9];",
        "data d[100000000000000000000000] = 0;",
        "data m[10000][10000] = 0;",
        "let a = [0; 1000000000];",
        "let a = [[0; 10000]; 10000];",
        "let a = transpose([[x; 10000]]) * [[x; 10000]];",
        &format!("let a0 = [x]; {doubling}"),
    ] {
        assert_refused(&format!("{BASE} {statements}"), " 10000");
    }
}

#[test]
fn too_much_work_is_refused() {
    let product = "data m[100][100] = 1; let square = m * m;";
    assert_refused(&format!("{BASE} {product}"), "the limit is 2000000 steps");
    let dense = "control w[3000]; sum(w)^2 <= 1;";
    assert_refused(&format!("{BASE} {dense}"), "too large to differentiate");
    let long = format!("data d[10000] = 1; u <= sum({}d{});", "sin(".repeat(10), ")".repeat(10));
    assert_refused(&format!("{BASE} {long}"), "the limit is 100000 operations");
}

#[test]
fn too_many_arguments_or_phases_are_refused() {
    assert_refused(&format!("{BASE} u <= f({});", "x,".repeat(33)), "the limit is 32");
    assert_expands(&format!("{BASE} u <= f({});", "x,".repeat(32)));
    let phases: String = (0..101).map(|i| format!("phase p{i} {{}}")).collect();
    assert_refused(&phases, "the limit is 100");
}
