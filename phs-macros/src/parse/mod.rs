//! From tokens to the syntax tree.

mod expression;
mod statement;
mod tokens;

use proc_macro2::{Delimiter, Group, Ident, TokenStream, TokenTree};
use syn::ext::IdentExt;
use syn::parse::{ParseStream, Parser};
use syn::{Attribute, Result, Token};

use crate::error::fail;
use crate::limits;
use crate::syntax::{Name, Phase, Problem};
use tokens::{is_punct, is_word};

const FORM: &str = "write `problem Name { ... }`";

/// Reads a block. Past the problem's name it keeps every statement that it can, so that stubs
/// stand in for the types, and returns the first error beside the tree.
pub fn problem(input: TokenStream) -> Result<(Problem, Result<()>)> {
    let (input, within_limits) = tokens::within_limits(input);
    let (mut problem, body) = match header.parse2(input) {
        Ok(parts) => parts,
        Err(error) => return Err(within_limits.err().unwrap_or(error)),
    };
    let read = block(&mut problem, body, None);
    Ok((problem, within_limits.and(read)))
}

fn header(input: ParseStream<'_>) -> Result<(Problem, TokenStream)> {
    let attributes = input.call(Attribute::parse_outer)?;
    let visibility = input.parse()?;
    if !eat_word(input, "problem") {
        fail!(input.span(), "expected `problem`: {FORM}");
    }
    let name = declared_name(input)?;
    if !input.peek(syn::token::Brace) {
        fail!(name.span, "expected braces after the problem's name: {FORM}");
    }
    let body: Group = input.parse()?;
    if !input.is_empty() {
        fail!(input.span(), "an `ocp!` block holds one problem; start another block for more");
    }
    let (phases, declarations, statements) = Default::default();
    Ok((Problem { attributes, visibility, name, phases, declarations, statements }, body.stream()))
}

/// Reads the statements of the problem or of a phase, and goes on after an error.
fn block(problem: &mut Problem, body: TokenStream, phase: Option<usize>) -> Result<()> {
    let tokens: Vec<_> = body.into_iter().collect();
    let mut rest = tokens.as_slice();
    let mut outcome = Ok(());
    while !rest.is_empty() {
        let start = tokens::attribute_length(rest);
        let (length, read) = match &rest[start..] {
            [word, TokenTree::Ident(_), TokenTree::Group(body), ..]
                if is_word(word, "phase") && body.delimiter() == Delimiter::Brace =>
            {
                (start + 3, read_phase(problem, &rest[..start + 2], body, phase))
            }
            _ => {
                let end = rest.iter().position(|token| is_punct(token, ';'));
                let length = end.map_or(rest.len(), |end| end + 1);
                (length, statement::read(problem, &rest[..length], phase))
            }
        };
        outcome = outcome.and(read);
        rest = &rest[length..];
    }
    outcome
}

fn read_phase(
    problem: &mut Problem,
    head: &[TokenTree],
    body: &Group,
    outer: Option<usize>,
) -> Result<()> {
    let parser = |input: ParseStream<'_>| {
        let attributes = attributes(input)?;
        eat_word(input, "phase");
        Ok(Phase { attributes, name: declared_name(input)? })
    };
    let phase = parser.parse2(head.iter().cloned().collect())?;
    if outer.is_some() {
        fail!(phase.name.span, "phases do not nest: close the outer phase first");
    }
    if problem.phases.len() == limits::PHASES {
        fail!(phase.name.span, "too many phases: the limit is {}", limits::PHASES);
    }
    problem.phases.push(phase);
    block(problem, body.stream(), Some(problem.phases.len() - 1))
}

/// The attributes of something inside the problem.
fn attributes(input: ParseStream<'_>) -> Result<Vec<Attribute>> {
    let attributes = input.call(Attribute::parse_outer)?;
    if let Some(cfg) = attributes.iter().find(|attribute| attribute.path().is_ident("cfg")) {
        let message = "`cfg` cannot remove part of a problem; put it on the whole problem";
        return Err(syn::Error::new_spanned(cfg, message));
    }
    Ok(attributes)
}

/// Consumes `word` if it comes next.
fn eat_word(input: ParseStream<'_>, word: &str) -> bool {
    let found = input.cursor().ident().is_some_and(|(ident, _)| ident == word);
    found && input.call(Ident::parse_any).is_ok()
}

fn name(input: ParseStream<'_>) -> Result<Name> {
    if !input.peek(Ident::peek_any) {
        fail!(input.span(), "expected a name");
    }
    let ident = input.call(Ident::parse_any)?;
    Ok(Name { text: ident.unraw().to_string(), span: ident.span() })
}

/// A name that can be a field's, and that an expression can mention.
fn declared_name(input: ParseStream<'_>) -> Result<Name> {
    let name = name(input)?;
    let reserved = ["_", "self", "Self", "super", "crate", "$crate", "if", "else"];
    if reserved.contains(&name.text.as_str()) {
        fail!(name.span, "`{name}` is reserved; choose another name");
    }
    Ok(name)
}

/// The length of an array, which is a whole number within the limit.
fn length(input: ParseStream<'_>) -> Result<usize> {
    let span = input.span();
    let Ok(literal) = input.parse::<syn::LitInt>() else {
        fail!(span, "a length is a whole number written out, of at most {}", limits::ELEMENTS);
    };
    if literal.base10_digits().starts_with(['0', '-']) {
        fail!(span, "an array needs at least one element");
    }
    let length = literal.base10_parse().unwrap_or(usize::MAX);
    limits::check_size(length, span)?;
    Ok(length)
}

/// Whether a `=` comes next that is not half of `==`.
fn at_assignment(input: ParseStream<'_>) -> bool {
    input.peek(Token![=]) && !input.peek(Token![==])
}
