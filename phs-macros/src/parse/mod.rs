//! From tokens to the syntax tree.

mod arrays;
mod block;
mod constants;
mod declaration;
mod definition;
mod expression;
pub mod habits;
mod statement;
mod tokens;
mod unread;

use proc_macro2::{Group, Ident, TokenStream};
use syn::ext::IdentExt;
use syn::parse::{ParseStream, Parser};
use syn::{Attribute, Result, Token};

use crate::error::{Mistakes, fail};
use crate::syntax::{Name, Problem};

const FORM: &str = "write `problem Name { ... }`";

/// Reads a block. Past the problem's name it keeps every statement that it can, so that those are
/// checked too and stubs stand in for the types.
pub fn problem(input: TokenStream) -> Result<(Problem, Mistakes)> {
    let (input, within_limits) = tokens::within_limits(input);
    let (mut problem, body) = match header.parse2(input) {
        Ok(parts) => parts,
        Err(error) => return Err(within_limits.err().unwrap_or(error)),
    };
    let mut mistakes = block::read(&mut problem, body);
    if let Err(error) = within_limits {
        // The others may come of what was cut off.
        mistakes = Mistakes::default();
        mistakes.add(error);
        problem.unread.too_much = true;
    }
    Ok((problem, mistakes))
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
    let (phases, declarations, functions, statements, unread) = Default::default();
    let problem = Problem {
        attributes,
        visibility,
        name,
        phases,
        declarations,
        functions,
        statements,
        unread,
    };
    Ok((problem, body.stream()))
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

/// Whether a `=` comes next that is not half of `==`.
fn at_assignment(input: ParseStream<'_>) -> bool {
    input.peek(Token![=]) && !input.peek(Token![==])
}
