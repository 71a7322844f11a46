//! The spellings of MATLAB, Python and paper, each answered with the one that works here.

use proc_macro2::{Delimiter, TokenTree};
use syn::Result;
use syn::parse::ParseStream;

use super::tokens::{as_group, is_assignment, is_punct, is_word, source_text};
use crate::error::{Place, fail};

/// What to write for a function that other languages have.
pub fn spelling_of(function: &str) -> Option<&'static str> {
    Some(match function {
        "log" => "`ln(x)`, or `log10(x)`",
        "log2" => "`ln(x) / ln(2)`",
        "mod" | "fmod" | "rem" | "remainder" => "`a % b`",
        "pow" | "power" => "`a^b`",
        "arcsin" => "`asin(x)`",
        "arccos" => "`acos(x)`",
        "arctan" => "`atan(x)`",
        "arctan2" => "`atan2(y, x)`",
        "fabs" => "`abs(x)`",
        "sgn" | "signum" => "`sign(x)`",
        "round" => "`floor(x + 0.5)`",
        "minimum" | "fmin" => "`min(a, b)`",
        "maximum" | "fmax" => "`max(a, b)`",
        "clip" | "clamp" => "`min(max(x, low), high)`",
        "where" | "if_else" => "`if c { a } else { b }`",
        "deg2rad" => "`radians(x)`",
        "zeros" => "`[0; n]`",
        "ones" => "`[1; n]`",
        "eye" => "`diag([1; n])`",
        "array" => "`[a, b]`",
        "vertcat" | "horzcat" | "concatenate" => "`concat(a, b)`",
        "matmul" => "`a * b`",
        "squares" => "`data lab: phs::Samples<1> = ...;` for it to sum over, or `dot(e, e)`",
        "interp" | "interp1" => "`table.linear(x)`, of a `phs::Table`",
        "diff" => "`der(x)` for a rate, or `x[1..] - x[..N - 1]` for differences",
        _ => return None,
    })
}

/// The `x` of `dx`, `xdot` or `x_dot`.
pub fn state_behind(rate: &str) -> Option<&str> {
    let state = rate.strip_suffix("_dot").or(rate.strip_suffix("dot")).or(rate.strip_prefix('d'));
    state.filter(|state| !state.is_empty())
}

/// Refuses a statement that starts as none does here, such as `dx/dt = v`.
pub(super) fn check_start(words: &[TokenTree]) -> Result<()> {
    if is_punct(&words[0], '%') || is_punct(&words[0], '#') {
        fail!(words[0].span(), "a comment starts with `//`");
    }
    let Some(sign) = (1..words.len()).find(|&index| is_assignment(words, index)) else {
        return Ok(());
    };
    let inside = |group| as_group(group, Delimiter::Parenthesis).map(|g| source_text(g.stream()));
    let is_by_time = |slash, time: &TokenTree| {
        is_punct(slash, '/')
            && matches!(time, TokenTree::Ident(t) if t.to_string().starts_with('d'))
    };
    let state = match &words[..sign] {
        [TokenTree::Ident(rate), index @ .., slash, time] if is_by_time(slash, time) => {
            match (rate.to_string().strip_prefix('d'), index) {
                (Some(""), [group]) => inside(group),
                (state, _) => state.map(|own| own.to_owned() + &source_text(index.iter().cloned())),
            }
        }
        [word, group] if ["dot", "diff", "ddt", "D"].iter().any(|own| is_word(word, own)) => {
            inside(group)
        }
        [TokenTree::Ident(rate)] if rate.to_string().ends_with("dot") => {
            state_behind(&rate.to_string()).map(str::to_owned)
        }
        _ => None,
    };
    if let Some(state) = state {
        let place = Place::from(words[0].span()).to(words[sign - 1].span());
        fail!(place, "dynamics are written `der({state}) = ...;`");
    }
    Ok(())
}

/// The error for a token that cannot follow an expression, which is `otherwise` unless it is a habit.
pub(super) fn unexpected(input: ParseStream<'_>, otherwise: &str) -> syn::Error {
    let next = input.cursor().token_tree().map(|(token, _)| token.to_string());
    let message = match next.as_deref().unwrap_or_default() {
        "@" => "the matrix product is written `*`",
        "~" => "write `!=` for `~=`, and `!` for `~`",
        "and" | "&" => "conditions are joined by `&&`",
        "or" | "|" => "conditions are joined by `||`",
        "if" | "?" => "a choice is written `if c { a } else { b }`",
        _ => otherwise,
    };
    syn::Error::new(input.span(), message)
}

/// The error for a token of `statement` at which that should have ended.
pub(super) fn unfinished(input: ParseStream<'_>, statement: &[TokenTree]) -> syn::Error {
    // The compiler drops a backslash, and leaves two names side by side.
    let start = input.span().start();
    let is_beside_another = statement.windows(2).any(|pair| {
        let is_name = matches!(pair[1], TokenTree::Ident(_));
        is_name && pair[1].span().start() == start && pair[0].span().end().line == start.line
    });
    let mend = ": a product needs its `*`, and `m \\ b` is written `solve(m, b)`";
    let mend = if is_beside_another { mend } else { "" };
    unexpected(input, &format!("expected `;` or an operator before this{mend}"))
}
