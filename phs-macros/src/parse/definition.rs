//! `fn`, a function of the block.

use proc_macro2::TokenTree;
use syn::parse::ParseStream;
use syn::{Result, Token, braced, parenthesized, token};

use super::declaration::value_of;
use super::expression::expression;
use super::tokens::parse_closed;
use super::{at_assignment, attributes, declared_name, eat_word, habits};
use crate::error::fail;
use crate::limits;
use crate::syntax::{Definition, Expr, Name};

pub fn read(tokens: &[TokenTree], phase: Option<usize>) -> Result<Definition> {
    parse_closed(tokens, |input| {
        attributes(input)?;
        eat_word(input, "fn");
        let name = declared_name(input)?;
        if matches!(name.text.as_str(), "der" | "integral") {
            fail!(name.span, "`{name}` is part of the language; choose another name");
        }
        let form = format!("a function is written `fn {name}(a, b) = ...;`, with no types");
        if !input.peek(token::Paren) {
            fail!(name.span, "{form}");
        }
        let parameters = parameters(input, &form)?;
        if at_assignment(input) {
            input.parse::<Token![=]>()?;
        } else if !input.peek(token::Brace) {
            fail!(input.span(), "{form}");
        }
        let (lets, value) =
            if input.peek(token::Brace) { body(input)? } else { (Vec::new(), expression(input)?) };
        Ok(Definition { phase, name, parameters, lets, value })
    })
}

fn parameters(input: ParseStream<'_>, form: &str) -> Result<Vec<Name>> {
    let inside;
    parenthesized!(inside in input);
    let mut names: Vec<Name> = Vec::new();
    while !inside.is_empty() {
        let name = declared_name(&inside)?;
        if names.iter().any(|earlier| earlier.text == name.text) {
            fail!(name.span, "`{name}` names two arguments: rename one");
        }
        if names.len() == limits::ARGUMENTS {
            fail!(name.span, "too many arguments: the limit is {}", limits::ARGUMENTS);
        }
        names.push(name);
        if !inside.is_empty() && inside.parse::<Option<Token![,]>>()?.is_none() {
            fail!(inside.span(), "{form}");
        }
    }
    Ok(names)
}

/// `{ let a = ..; value }`.
fn body(input: ParseStream<'_>) -> Result<(Vec<(Name, Expr)>, Expr)> {
    let inside;
    let close = braced!(inside in input).span.close();
    let mut lets = Vec::new();
    let mut declares = eat_word(&inside, "let");
    while declares {
        let name = declared_name(&inside)?;
        let value = value_of(&inside, "let", &name)?;
        lets.push((name, value));
        if inside.parse::<Option<Token![,]>>()?.is_some() {
            continue;
        }
        if inside.parse::<Option<Token![;]>>()?.is_none() {
            return Err(habits::unexpected(&inside, "expected `;` or an operator before this"));
        }
        declares = eat_word(&inside, "let");
    }
    let ending = "a function ends in its value, with no `return` and no `;`";
    if inside.is_empty() {
        fail!(close, "{ending}");
    }
    if inside.peek(Token![return]) {
        fail!(inside.span(), "{ending}");
    }
    let value = expression(&inside)?;
    if inside.peek(Token![;]) {
        fail!(inside.span(), "{ending}");
    }
    if !inside.is_empty() {
        let message = "expected an operator: a function holds `let`s, and then its value";
        return Err(habits::unexpected(&inside, message));
    }
    Ok((lets, value))
}
