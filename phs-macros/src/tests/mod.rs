//! Tests that run the macro's stages on text. Those that compile its output are the library's.

mod building;
mod fuzz;
mod habits;
mod kinks;
mod limits;
mod measuring;
mod mistakes;
mod recovery;

use crate::check::Reading;
use crate::{expand, parse};

/// A problem that is right as it stands, to which tests add statements.
const BASE: &str = "time t; state x; control u; der(x) = u; minimize x.end;";

/// The errors for a problem with this body.
fn errors_of(body: &str) -> Vec<String> {
    let tokens = format!("problem P {{ {body} }}").parse().expect("the body is made of tokens");
    let errors = match parse::problem(tokens) {
        Ok((problem, mistakes)) => expand::compile(&problem, Reading::Builtin, mistakes)
            .map_or_else(|refusal| refusal.mistakes.sorted(), |_| Vec::new()),
        Err(error) => vec![error],
    };
    errors.iter().map(ToString::to_string).collect()
}

/// The error for a problem with this body, which has one mistake or none.
#[track_caller]
fn error_of(body: &str) -> Option<String> {
    let (mut errors, start) = (errors_of(body), body.chars().take(200).collect::<String>());
    assert!(errors.len() <= 1, "`{start}` gave {errors:#?}");
    errors.pop()
}

#[track_caller]
fn assert_each_refused(base: &str, cases: &[(&str, &str)]) {
    assert_eq!(error_of(base), None);
    let is_wrong = |(_, expected, errors): &(_, &&str, Vec<String>)| {
        errors.len() != 1 || !errors[0].contains(**expected)
    };
    let outcomes =
        cases.iter().map(|(text, expected)| (text, expected, errors_of(&format!("{base} {text}"))));
    let wrong: Vec<_> = outcomes.filter(is_wrong).collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[track_caller]
fn assert_refused(body: &str, expected: &str) {
    let error = error_of(body).unwrap_or_default();
    let start: String = body.chars().take(200).collect();
    assert!(error.contains(expected), "`{start}` gave `{error}`, not `{expected}`");
}
