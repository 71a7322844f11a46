//! One statement.

use proc_macro2::{Delimiter, Ident, TokenTree};
use syn::ext::IdentExt;
use syn::parse::ParseStream;
use syn::{Result, Token, token};

use super::block::Home;
use super::constants::Constants;
use super::declaration::{self, DECLARING};
use super::expression::{expression, parenthesised};
use super::tokens::{attribute_length, is_assignment, is_punct, parse_closed, source_text};
use super::{at_assignment, attributes, eat_word, habits, name};
use crate::error::{Place, fail, nearest};
use crate::syntax::{
    Assignment, Declared, Expr, ExprKind, Name, Problem, Relation, Stated, Statement,
};

pub const STATING: [&str; 9] =
    ["der", "minimize", "maximize", "guess", "scale", "link", "phase", "steps", "soften"];
/// These are told from names before a statement is read.
const STRUCTURING: [&str; 3] = ["const", "for", "fn"];

/// Adds the statement that `tokens` hold, up to its `;`, to the problem.
pub fn read(
    problem: &mut Problem,
    tokens: &[TokenTree],
    home: &Home,
    constants: &Constants,
) -> Result<()> {
    let last = &tokens[tokens.len() - 1];
    let closed = is_punct(last, ';');
    let words = &tokens[attribute_length(tokens)..tokens.len() - usize::from(closed)];
    let (Some(first), Some(end)) = (words.first(), words.last()) else {
        if closed && tokens.len() == 1 {
            return Ok(());
        }
        fail!(last.span(), "expected a statement after this attribute or doc comment");
    };
    habits::check_start(words)?;
    let keyword = keyword(words)?;
    if let Some(mend) = instead_of_a_loop(keyword).filter(|_| !home.loops.is_empty()) {
        fail!(first.span(), "a loop cannot repeat `{keyword}`: {mend}");
    }
    let declared = problem.declarations.len();
    let outcome = parse_closed(tokens, |input| {
        let attributes = attributes(input)?;
        eat_word(input, keyword);
        if !DECLARING.contains(&keyword) {
            return stated(input, keyword).map(Some);
        }
        declaration::read(input, keyword, &attributes, home, constants, &mut problem.declarations)?;
        Ok(None)
    });
    // The last value may be only the start of what was meant.
    if let (Err(_), Some(cut)) = (&outcome, problem.declarations[declared..].last_mut()) {
        cut.is_faulty |= matches!(cut.kind, Declared::Let(_) | Declared::Data(_));
    }
    if let Some(kind) = outcome? {
        let (place, text) = (Place::from(first.span()).to(end.span()), source_text(words.to_vec()));
        let (phase, loops) = (home.phase, home.loops.clone());
        problem.statements.push(Statement { phase, loops, place, text, kind });
    }
    if !closed {
        fail!(last.span(), "expected `;` after this");
    }
    Ok(())
}

/// What to write for a statement that a loop cannot hold.
fn instead_of_a_loop(keyword: &str) -> Option<&'static str> {
    match keyword {
        "let" => Some("write `let a = [... for i in 0..N];` or `fn a(i) = ...;` outside it"),
        "minimize" | "maximize" => Some("add the terms up with `sum([... for i in 0..N])`"),
        "link" | "soften" => Some("move it out of the loop"),
        _ => DECLARING.contains(&keyword).then_some("declare an array outside it"),
    }
}

/// The statement's word, or nothing for a constraint, which may start with any name.
pub fn keyword(words: &[TokenTree]) -> Result<&'static str> {
    let [TokenTree::Ident(first), rest @ ..] = words else { return Ok("") };
    let all = || DECLARING.into_iter().chain(STATING);
    let name_follows = matches!(rest.first(), Some(TokenTree::Ident(_)));
    let Some(word) = all().find(|word| first == word) else {
        if name_follows && first != "if" && !STRUCTURING.iter().any(|word| first == word) {
            let nearest = match first.to_string().as_str() {
                "def" | "function" => "fn",
                other => nearest(other, all().chain(STRUCTURING)).unwrap_or_default(),
            };
            fail!(first.span(), "no statement starts with `{first}`; did you mean `{nearest}`?");
        }
        return Ok("");
    };
    let is_name = match rest.first() {
        Some(TokenTree::Punct(punct)) => match punct.as_char() {
            '-' | '+' => !word.ends_with("imize"),
            '#' => false,
            ':' => !rest.get(1).is_some_and(|next| is_punct(next, ':')),
            _ => true,
        },
        // `scale[0] <= 1` compares before anything else, and `scale [a, b] = 1` assigns.
        Some(TokenTree::Group(group)) if group.delimiter() == Delimiter::Bracket => {
            let is_sign = |token: &TokenTree| "<>=".chars().any(|sign| is_punct(token, sign));
            let sign = rest.iter().position(is_sign).and_then(|at| rest.get(at..at + 2));
            sign.is_some_and(|sign| is_punct(&sign[1], '=') || !is_punct(&sign[0], '='))
        }
        // The user may have a function of either name.
        Some(TokenTree::Group(group)) if matches!(word, "steps" | "soften") => {
            group.delimiter() == Delimiter::Parenthesis
        }
        // `der(x) <= 1` constrains a rate.
        Some(TokenTree::Group(_)) => word == "der" && !is_assignment(rest, 1),
        _ => false,
    };
    Ok(if is_name { "" } else { word })
}

fn stated(input: ParseStream<'_>, keyword: &str) -> Result<Stated> {
    Ok(match keyword {
        "der" if input.peek(token::Paren) => {
            Stated::Der(assignment(input, parenthesised(input)?, "der(x) = ...;")?)
        }
        "der" => fail!(input.span(), "the state goes in parentheses: write `der(x) = ...;`"),
        "guess" => Stated::Guess(guess(input)?),
        "scale" => Stated::Scale(assignment(input, expression(input)?, "scale x = ...;")?),
        "steps" => Stated::Steps(assignment(input, expression(input)?, "steps u = 20;")?),
        "soften" => soften(input)?,
        "minimize" | "maximize" => {
            Stated::Objective { maximize: keyword == "maximize", value: expression(input)? }
        }
        "link" => link(input)?,
        "phase" => fail!(input.span(), "a phase is written `phase name {{ ... }}`"),
        _ => constraint(input)?,
    })
}

fn assignment(input: ParseStream<'_>, target: Expr, form: &str) -> Result<Assignment> {
    if !at_assignment(input) {
        fail!(target.place, "this takes a single `=`: write `{form}`");
    }
    input.parse::<Token![=]>()?;
    Ok(Assignment { target, value: expression(input)?, last: None })
}

fn guess(input: ParseStream<'_>) -> Result<Assignment> {
    let mut guess = assignment(input, expression(input)?, "guess x = ...;")?;
    if input.parse::<Option<Token![..=]>>()?.is_some()
        || input.parse::<Option<Token![..]>>()?.is_some()
    {
        guess.last = Some(expression(input)?);
    }
    Ok(guess)
}

fn soften(input: ParseStream<'_>) -> Result<Stated> {
    let label = name(input)?;
    if !at_assignment(input) {
        fail!(
            label.span,
            "`soften` takes a constraint's label and a price: write `limit: ...;` and \
             `soften limit = 1000;`"
        );
    }
    input.parse::<Token![=]>()?;
    Ok(Stated::Soften { label, price: expression(input)? })
}

fn link(input: ParseStream<'_>) -> Result<Stated> {
    let names = || -> Result<Vec<Name>> {
        let mut names = Vec::new();
        while names.is_empty() || input.parse::<Option<Token![,]>>()?.is_some() {
            let mut name = name(input)?;
            while input.peek(token::Bracket) {
                name.text += &source_text([input.parse()?]);
            }
            names.push(name);
        }
        Ok(names)
    };
    let phases = names()?;
    if phases.len() < 2 {
        fail!(phases[0].span, "`link` joins two or more phases: write `link first, second;`");
    }
    let except = if eat_word(input, "except") { names()? } else { Vec::new() };
    Ok(Stated::Link { phases, except })
}

fn constraint(input: ParseStream<'_>) -> Result<Stated> {
    let mut label = None;
    if input.peek(Ident::peek_any) && input.peek2(Token![:]) && !input.peek2(Token![::]) {
        label = Some(name(input)?);
        input.parse::<Token![:]>()?;
    }
    let whole = expression(input)?;
    if at_assignment(input) {
        if input.peek(Token![=>]) || input.peek2(Token![<]) {
            fail!(input.span(), "an inequality is written `<=` or `>=`");
        }
        fail!(input.span(), "a constraint compares with `==`, not `=`; to name a value, use `let`");
    }
    let comparison = match whole.kind {
        ExprKind::Compare(comparison) => comparison,
        ExprKind::All(_) | ExprKind::Any(_) | ExprKind::Not(_) => {
            fail!(whole.place, "a constraint has no `&&`, `||` or `!`: write one statement each")
        }
        _ if !input.peek(Token![;]) => {
            return Err(habits::unexpected(input, "expected an operator before this"));
        }
        _ => fail!(whole.place, "this states nothing: a constraint needs `<=`, `>=` or `==`"),
    };
    for (index, &(relation, place)) in comparison.relations.iter().enumerate() {
        let symbol = relation.symbol();
        match relation {
            Relation::Less | Relation::Greater => {
                fail!(place, "an optimum may lie on its bound: write `{symbol}=` for `{symbol}`")
            }
            Relation::Unequal => fail!(place, "`!=` cannot be a constraint: use `<=` or `>=`"),
            _ if index > 1 || relation != comparison.relations[0].0 => {
                fail!(place, "a chain is `a <= b <= c` or `a >= b >= c`: split this one in two")
            }
            _ => {}
        }
    }
    Ok(Stated::Constraint { label, comparison })
}
