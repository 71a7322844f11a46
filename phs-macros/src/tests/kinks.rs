//! No mix of kinks keeps a problem from expanding.

use crate::expand;

const FORMS: [&str; 11] = [
    "abs(#)",
    "max(#, x.end, 0)",
    "-min(#, p)",
    "norm([#, u[1]])",
    "norm(u) * #",
    "sqrt(4 * u[0]^2 + (#)^2)",
    "abs(p) + #",
    "hypot(#, u[1])",
    "floor(#) + (# % c).sign()",
    "max(#, c) / x",
    "norm([p, x.end]) - #",
];

#[track_caller]
fn assert_expands(body: &str) {
    let text = format!("phs problem P {{ time t; {body} }}");
    let code = expand::ocp(text.parse().expect("the body is made of tokens")).to_string();
    assert!(!code.contains("compile_error"), "{body}");
}

#[test]
fn nested_kinks_expand_wherever_they_stand() {
    for (outer, inner) in FORMS.into_iter().flat_map(|outer| FORMS.map(|inner| (outer, inner))) {
        for leaf in ["u[0]", "x", "t"] {
            let e = outer.replace('#', &format!("({})", inner.replace('#', leaf)));
            assert_expands(&format!(
                "data c = 1; state x; control u[2]; unknown p; der(x) = {e}; abs(u) <= c; \
                 dot(u, u) <= 2; {e} <= 3; guess u = t; scale u = 2; integral({e}) >= p; \
                 minimize max(integral({e}), abs(integral({e}) - 1));"
            ));
        }
    }
}

#[test]
fn a_long_array_under_a_kink_expands() {
    assert_expands("state x; control u[200]; der(x) = u[0]; minimize integral(max(u));");
}
