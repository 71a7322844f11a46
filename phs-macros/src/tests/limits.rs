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

#[test]
fn long_loops_are_refused() {
    for statements in [
        "for i in 0..1000000000 { u <= i; }",
        "for i in -1e300..1e300 { u <= i; }",
        "for i in 0..10000 { for j in 0..10000 { u <= i + j; } }",
        "u <= [i for i in 0..1e9];",
    ] {
        assert_refused(&format!("{BASE} {statements}"), "the limit is 10000 turns");
    }
    let sums = "u <= sum([sum([sum([k for k in 0..9999]) for j in 0..9999]) for i in 0..9999]);";
    assert_refused(&format!("{BASE} {sums}"), "the limit is 2000000 steps");
}

#[test]
fn a_loop_takes_steps_in_proportion_to_its_turns() {
    let chain = "const N = 2000; state r[N]; der(r[N - 1]) = u; \
                 let rates = [der(r[i]) for i in 0..N]; \
                 for i in 0..N - 1 { der(r[i]) = r[i + 1] - r[i]; }";
    assert_eq!(error_of(&format!("{BASE} {chain}")), None);
}

#[test]
fn runaway_functions_are_refused() {
    on_a_smaller_stack(|| {
        let chain = |length: usize, body: &str| {
            let link =
                |i| format!("fn f{}(a) = {};", i + 1, body.replace('#', &format!("f{i}(a)")));
            let links: String = (0..length).map(link).collect();
            format!("{BASE} fn f0(a) = a; {links} u <= f{length}(x);")
        };
        assert_expands(&chain(31, "sin(#)"));
        assert_refused(&chain(32, "#"), "the limit is 32 functions");
        assert_refused(&chain(30, "# + #"), "the limit is 100000 calls");
        for (open, close) in [("sin(", ")"), ("f0(", ")"), ("sum([", " for i in 0..1])")] {
            let tall = format!("{}#{}", open.repeat(60), close.repeat(60));
            assert_refused(&chain(30, &tall), "the limit is 128 levels");
        }
        let negations = format!("if {}(# > 0) {{ 1 }} else {{ 0 }}", "! ".repeat(100));
        assert_refused(&chain(30, &negations), "the limit is 128 levels");
    });
}

#[test]
fn large_algebra_is_refused() {
    let with = |size: usize, e: &str| format!("{BASE} data m[{size}][{size}] = 1; u <= sum({e});");
    assert_eq!(error_of(&with(20, "solve(m, [x; 20])")), None);
    assert_refused(&with(21, "inv(m)"), "the limit is 20 rows");
    assert_refused(&with(20, "det(m)"), "the limit is 2000000 steps");
    assert_refused(&with(1, "diag([x; 101])"), "the limit is 10000 elements");
}

#[test]
fn too_many_constants_or_repeats_of_a_phase_are_refused() {
    let chain = |length| (0..length).map(|i| format!("const A{i} = A{} + 1;", i + 1)).collect();
    let [long, too_long]: [String; 2] = [999, 1000].map(chain);
    assert_expands(&format!("{BASE} {long} const A999 = 0; control w[A0];"));
    assert_refused(&format!("{BASE} {too_long} const A1000 = 0;"), "the limit is 1000");
    let names: Vec<_> = (0..100).map(|i| format!("p{i}")).collect();
    let phases = format!("phase {} {{ u <= x{}; }}", names.join(","), " + t".repeat(5000));
    assert_refused(&phases, "the limit is 200000 tokens");
}
