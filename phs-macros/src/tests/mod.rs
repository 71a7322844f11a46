//! Tests that run the macro's stages on text. Those that compile its output are the library's.

mod fuzz;
mod kinks;
mod limits;
mod mistakes;

use crate::{expand, parse};

/// A problem that is right as it stands, to which tests add statements.
const BASE: &str = "time t; state x; control u; der(x) = u; minimize x.end;";

/// The error for a problem with this body, if it has one.
fn error_of(body: &str) -> Option<String> {
    let tokens = format!("problem P {{ {body} }}").parse().expect("the body is made of tokens");
    let outcome = parse::problem(tokens)
        .and_then(|(problem, parsed)| parsed.and_then(|()| expand::compile(&problem).map(drop)));
    outcome.err().map(|error| error.to_string())
}

#[track_caller]
fn assert_refused(body: &str, expected: &str) {
    let error = error_of(body).unwrap_or_default();
    let start: String = body.chars().take(200).collect();
    assert!(error.contains(expected), "`{start}` gave `{error}`, not `{expected}`");
}
