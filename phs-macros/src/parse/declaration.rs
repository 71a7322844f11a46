//! The statements that declare names.

use proc_macro2::{TokenStream, TokenTree};
use syn::parse::ParseStream;
use syn::{Attribute, Result, Token, bracketed, token};

use super::block::Home;
use super::constants::Constants;
use super::expression::expression;
use super::tokens::is_word;
use super::{at_assignment, attributes, declared_name};
use crate::error::fail;
use crate::limits::{COLUMNS, check_size};
use crate::syntax::{Declaration, Declared, Expr, Name, Table};

pub const DECLARING: [&str; 6] = ["data", "time", "state", "control", "unknown", "let"];

/// Adds the names after `keyword` to `declarations`, each with the `shared` attributes.
pub fn read(
    input: ParseStream<'_>,
    keyword: &str,
    shared: &[Attribute],
    home: &Home,
    constants: &Constants,
    declarations: &mut Vec<Declaration>,
) -> Result<()> {
    loop {
        let attributes = [shared.to_vec(), attributes(input)?].concat();
        let name = declared_name(input)?;
        if input.peek(token::Bracket) && matches!(keyword, "time" | "let") {
            fail!(name.span, "`{keyword}` takes no length: write `{keyword} {name}`");
        }
        let mut shape = Vec::new();
        // A field with a faulty length or default still gets its stub.
        let is_known = read_shape(input, constants, &mut shape);
        let is_faulty = !matches!(is_known, Ok(true));
        let mut outcome = is_known.map(drop);
        let mut kind = match keyword {
            "time" => Declared::Time,
            "state" => Declared::State,
            "control" => Declared::Control,
            "unknown" => Declared::Unknown,
            "let" => Declared::Let(value_of(input, "let", &name)?),
            _ if input.peek(Token![:]) && shape.is_empty() => Declared::Table(table(input, &name)?),
            _ => Declared::Data(None),
        };
        if let Declared::Data(default) = &mut kind {
            outcome = outcome.and(value_of(input, "data", &name).map(|e| *default = Some(e)));
        } else if at_assignment(input) {
            let message = format!("`{keyword}` takes no value: constrain `{name}`, or `guess` it");
            outcome = outcome.and(Err(input.error(message)));
        }
        let is_global = matches!(keyword, "data" | "unknown");
        if !(is_global && home.is_repeat) {
            let phase = home.phase.filter(|_| !is_global);
            declarations.push(Declaration { phase, attributes, name, shape, kind, is_faulty });
        }
        outcome?;
        if input.parse::<Option<Token![,]>>()?.is_none() || input.peek(Token![;]) {
            return Ok(());
        }
    }
}

/// Tells whether the lengths are known. A 1 stands in for one that is not.
fn read_shape(
    input: ParseStream<'_>,
    constants: &Constants,
    shape: &mut Vec<usize>,
) -> Result<bool> {
    let mut is_known = true;
    while input.peek(token::Bracket) {
        let inside;
        let span = bracketed!(inside in input).span.join();
        let (axis, form) =
            (shape.len(), "an array is declared as `a[3]`, and a matrix as `m[2][3]`");
        if axis == 2 {
            fail!(span, "{form}");
        }
        shape.push(1);
        let length = constants.length(&inside)?;
        if !inside.is_empty() {
            fail!(span, "{form}");
        }
        check_size(shape[0] * length.unwrap_or(1), span)?;
        shape[axis] = length.unwrap_or(1);
        is_known &= length.is_some();
    }
    Ok(is_known)
}

pub fn value_of(input: ParseStream<'_>, keyword: &str, name: &Name) -> Result<Expr> {
    if !at_assignment(input) {
        fail!(name.span, "`{name}` needs a value: write `{keyword} {name} = ...;`");
    }
    input.parse::<Token![=]>()?;
    expression(input)
}

/// `: Table<N> = <Rust expression>`, or the same of `Samples`. The compiler reads the type and the expression.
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
    let is_samples = flat.iter().any(|word| is_word(word, "Samples"));
    let dimensions = match flat.as_slice() {
        [.., word, _, count, _] if is_word(word, "Table") || is_word(word, "Samples") => {
            count.to_string().parse().unwrap_or(0)
        }
        _ => 0,
    };
    if is_samples && !(1..=COLUMNS).contains(&dimensions) {
        fail!(
            name.span,
            "samples say how many values follow the time in a row, as a number from 1 to \
             {COLUMNS}: write `phs::Samples<2>`"
        );
    }
    if !is_samples && !(1..=3).contains(&dimensions) {
        fail!(
            name.span,
            "only a table has a type, or samples: `phs::Table<1>`, `<2>` or `<3>`, or \
             `phs::Samples<N>`"
        );
    }
    input.parse::<Option<Token![=]>>()?;
    let mut default = TokenStream::new();
    while !input.peek(Token![;]) && !input.is_empty() && !at_next_field(input) {
        default.extend([input.parse::<TokenTree>()?]);
    }
    if default.is_empty() {
        let kind = if is_samples { "Samples" } else { "Table" };
        fail!(name.span, "`{name}` needs a value, such as `= phs::{kind}::from_csv(\"file.csv\")`");
    }
    Ok(Table { rust_type, is_samples, dimensions, default })
}

/// Whether a comma comes next that ends a Rust expression, unlike that of `f::<A, B>()`.
fn at_next_field(input: ParseStream<'_>) -> bool {
    let declares = input.peek3(Token![=])
        || input.peek3(token::Bracket)
        || (input.peek3(Token![:]) && !input.peek3(Token![::]));
    input.peek(Token![,]) && (declares || input.peek2(Token![#]) || input.peek2(Token![;]))
}
