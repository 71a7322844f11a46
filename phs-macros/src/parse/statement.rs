//! One statement.

use proc_macro2::{Delimiter, Ident, Punct, Spacing, TokenStream, TokenTree};
use syn::ext::IdentExt;
use syn::parse::{ParseStream, Parser};
use syn::{Attribute, Result, Token, bracketed, token};

use super::expression::{expression, parenthesised};
use super::tokens::{attribute_length, is_punct, is_word, source_text};
use super::{at_assignment, attributes, declared_name, eat_word, length, name};
use crate::error::{Place, fail, nearest};
use crate::limits::check_size;
use crate::syntax::{
    Assignment, Declaration, Declared, Expr, ExprKind, Name, Problem, Relation, Stated, Statement,
    Table,
};

const DECLARING: [&str; 6] = ["data", "time", "state", "control", "unknown", "let"];
const STATING: [&str; 7] = ["der", "minimize", "maximize", "guess", "scale", "link", "phase"];

/// Adds the statement that `tokens` hold, up to its `;`, to the problem.
pub fn read(problem: &mut Problem, tokens: &[TokenTree], phase: Option<usize>) -> Result<()> {
    let last = &tokens[tokens.len() - 1];
    let closed = is_punct(last, ';');
    let tokens = &tokens[..tokens.len() - usize::from(closed)];
    let words = &tokens[attribute_length(tokens)..];
    let (Some(first), Some(end)) = (words.first(), words.last()) else {
        if tokens.is_empty() {
            return Ok(());
        }
        fail!(last.span(), "expected a statement after this attribute or doc comment");
    };
    let parser = |input: ParseStream<'_>| {
        let attributes = attributes(input)?;
        let keyword = keyword(words)?;
        eat_word(input, keyword);
        if DECLARING.contains(&keyword) {
            declarations(input, keyword, &attributes, phase, &mut problem.declarations)?;
        } else {
            let kind = stated(input, keyword)?;
            let place = Place::from(first.span()).to(end.span());
            let text = source_text(words.iter().cloned());
            problem.statements.push(Statement { phase, place, text, kind });
        }
        if !input.peek(Token![;]) {
            fail!(input.span(), "expected `;` or an operator before this");
        }
        input.parse::<Token![;]>().map(drop)
    };
    // With a token always left, no error falls on the whole macro call.
    let mut semicolon = Punct::new(';', Spacing::Alone);
    semicolon.set_span(last.span());
    parser.parse2(tokens.iter().cloned().chain([semicolon.into()]).collect())?;
    if !closed {
        fail!(last.span(), "expected `;` after this");
    }
    Ok(())
}

/// The statement's word, or nothing for a constraint, which may start with any name.
fn keyword(words: &[TokenTree]) -> Result<&'static str> {
    let [TokenTree::Ident(first), rest @ ..] = words else { return Ok("") };
    let all = || DECLARING.into_iter().chain(STATING);
    let name_follows = matches!(rest.first(), Some(TokenTree::Ident(_)));
    let Some(word) = all().find(|word| first == word) else {
        if name_follows && first != "if" {
            let nearest = nearest(&first.to_string(), all()).unwrap_or_default();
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
        _ => false,
    };
    Ok(if is_name { "" } else { word })
}

fn declarations(
    input: ParseStream<'_>,
    keyword: &str,
    shared: &[Attribute],
    phase: Option<usize>,
    declarations: &mut Vec<Declaration>,
) -> Result<()> {
    loop {
        let attributes = [shared.to_vec(), attributes(input)?].concat();
        let name = declared_name(input)?;
        let shape = shape(input)?;
        if !shape.is_empty() && matches!(keyword, "time" | "let") {
            fail!(name.span, "`{keyword}` takes no length: write `{keyword} {name}`");
        }
        let kind = match keyword {
            "time" => Declared::Time,
            "state" => Declared::State,
            "control" => Declared::Control,
            "unknown" => Declared::Unknown,
            "let" => Declared::Let(value_of(input, "let", &name)?),
            _ if input.peek(Token![:]) && shape.is_empty() => Declared::Table(table(input, &name)?),
            _ => Declared::Data(None),
        };
        let phase = phase.filter(|_| !matches!(keyword, "data" | "unknown"));
        let mut declaration = Declaration { phase, attributes, name, shape, kind };
        // A field with a faulty default still gets its stub.
        let mut outcome = Ok(());
        if let Declared::Data(default) = &mut declaration.kind {
            outcome =
                value_of(input, "data", &declaration.name).map(|value| *default = Some(value));
        } else if at_assignment(input) {
            let name = &declaration.name;
            let message = format!("`{keyword}` takes no value: constrain `{name}`, or `guess` it");
            outcome = Err(input.error(message));
        }
        declarations.push(declaration);
        outcome?;
        if input.parse::<Option<Token![,]>>()?.is_none() || input.peek(Token![;]) {
            return Ok(());
        }
    }
}

fn shape(input: ParseStream<'_>) -> Result<Vec<usize>> {
    let mut shape = Vec::new();
    while input.peek(token::Bracket) {
        let inside;
        let span = bracketed!(inside in input).span.join();
        shape.push(length(&inside)?);
        if !inside.is_empty() || shape.len() > 2 {
            fail!(span, "an array is declared as `a[3]`, and a matrix as `m[2][3]`");
        }
        check_size(shape.iter().product(), span)?;
    }
    Ok(shape)
}

fn value_of(input: ParseStream<'_>, keyword: &str, name: &Name) -> Result<Expr> {
    if !at_assignment(input) {
        fail!(name.span, "`{name}` needs a value: write `{keyword} {name} = ...;`");
    }
    input.parse::<Token![=]>()?;
    expression(input)
}

/// `: Table<N> = <Rust expression>`. The compiler reads the type and the expression.
fn table(input: ParseStream<'_>, name: &Name) -> Result<Table> {
    input.parse::<Token![:]>()?;
    let mut rust_type = TokenStream::new();
    let mut flat = Vec::new();
    while !input.peek(Token![=]) && !input.peek(Token![;]) && !input.is_empty() {
        let token: TokenTree = input.parse()?;
        match &token {
            TokenTree::Group(group) => flat.extend(group.stream()),
            other => flat.push(other.clone()),
        }
        rust_type.extend([token]);
    }
    let dimensions = match flat.as_slice() {
        [.., word, _, count, _] if is_word(word, "Table") => count.to_string().parse().unwrap_or(0),
        _ => 0,
    };
    if !(1..=3).contains(&dimensions) {
        fail!(name.span, "only a table has a type: `phs::Table<1>`, `<2>` or `<3>`");
    }
    input.parse::<Option<Token![=]>>()?;
    let mut default = TokenStream::new();
    while !input.peek(Token![;]) && !input.is_empty() && !at_next_field(input) {
        default.extend([input.parse::<TokenTree>()?]);
    }
    if default.is_empty() {
        fail!(name.span, "`{name}` needs a value, such as `= phs::Table::from_csv(\"file.csv\")`");
    }
    Ok(Table { rust_type, dimensions, default })
}

/// Whether a comma comes next that ends a Rust expression, unlike that of `f::<A, B>()`.
fn at_next_field(input: ParseStream<'_>) -> bool {
    let declares = input.peek3(Token![=])
        || input.peek3(token::Bracket)
        || (input.peek3(Token![:]) && !input.peek3(Token![::]));
    input.peek(Token![,]) && (declares || input.peek2(Token![#]) || input.peek2(Token![;]))
}

fn stated(input: ParseStream<'_>, keyword: &str) -> Result<Stated> {
    Ok(match keyword {
        "der" if input.peek(token::Paren) => {
            Stated::Der(assignment(input, parenthesised(input)?, "der(x) = ...;")?)
        }
        "der" => fail!(input.span(), "the state goes in parentheses: write `der(x) = ...;`"),
        "guess" => Stated::Guess(assignment(input, expression(input)?, "guess x = ...;")?),
        "scale" => Stated::Scale(assignment(input, expression(input)?, "scale x = ...;")?),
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
    Ok(Assignment { target, value: expression(input)? })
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
        _ if !input.peek(Token![;]) => fail!(input.span(), "expected an operator before this"),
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
