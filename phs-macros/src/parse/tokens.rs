//! Work on raw tokens: limits, and source text.

use proc_macro2::{Delimiter, Group, Punct, Spacing, Span, TokenStream, TokenTree};
use syn::parse::{ParseStream, Parser};
use syn::{Result, Token};

use super::habits;
use crate::limits::{self, too_deep};

pub fn is_punct(token: &TokenTree, symbol: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == symbol)
}

pub fn is_word(token: &TokenTree, word: &str) -> bool {
    matches!(token, TokenTree::Ident(ident) if ident == word)
}

/// How many of the first tokens are attributes.
pub fn attribute_length(tokens: &[TokenTree]) -> usize {
    let is_attribute =
        |pair: &&[TokenTree]| matches!(pair, [hash, TokenTree::Group(_)] if is_punct(hash, '#'));
    2 * tokens.chunks(2).take_while(is_attribute).count()
}

/// Whether the token at `index` is a `=` that is no part of a comparison.
pub fn is_assignment(tokens: &[TokenTree], index: usize) -> bool {
    let is_any = |index: usize, symbols: &str| {
        tokens.get(index).is_some_and(|token| symbols.chars().any(|symbol| is_punct(token, symbol)))
    };
    is_any(index, "=") && !is_any(index + 1, "=") && !is_any(index.wrapping_sub(1), "<>=!.")
}

pub fn as_group(token: &TokenTree, delimiter: Delimiter) -> Option<&Group> {
    match token {
        TokenTree::Group(group) if group.delimiter() == delimiter => Some(group),
        _ => None,
    }
}

/// The tokens at every depth, each group before what it holds.
pub fn flattened(tokens: impl IntoIterator<Item = TokenTree>) -> Vec<TokenTree> {
    let mut flat = Vec::new();
    for token in tokens {
        flat.push(token.clone());
        if let TokenTree::Group(group) = token {
            flat.extend(flattened(group.stream()));
        }
    }
    flat
}

/// Parses `tokens`, which are not empty, with a `;` after them. With a token always left, no error
/// falls on the whole macro call.
pub fn parse_closed<T>(
    tokens: &[TokenTree],
    read: impl FnOnce(ParseStream<'_>) -> Result<T>,
) -> Result<T> {
    let last = &tokens[tokens.len() - 1];
    let mut semicolon = Punct::new(';', Spacing::Alone);
    semicolon.set_span(last.span());
    let closing = (!is_punct(last, ';')).then(|| semicolon.into());
    let parser = |input: ParseStream<'_>| {
        let value = read(input)?;
        if !input.peek(Token![;]) {
            return Err(habits::unfinished(input, tokens));
        }
        input.parse::<Token![;]>()?;
        Ok(value)
    };
    parser.parse2(tokens.iter().cloned().chain(closing).collect())
}

/// Cuts off what is past the limits, before syn recurses into it.
pub fn within_limits(input: TokenStream) -> (TokenStream, Result<()>) {
    let mut pruner = Pruner { tokens: 0, outcome: Ok(()) };
    let pruned = pruner.prune(input.clone(), 0);
    (if pruner.outcome.is_ok() { input } else { pruned }, pruner.outcome)
}

struct Pruner {
    tokens: usize,
    outcome: Result<()>,
}

impl Pruner {
    fn prune(&mut self, stream: TokenStream, depth: usize) -> TokenStream {
        let mut kept = Vec::new();
        for token in stream {
            self.tokens += 1;
            if self.tokens > limits::TOKENS {
                let message =
                    format!("this block is too long: the limit is {} tokens", limits::TOKENS);
                self.refuse(syn::Error::new(token.span(), message));
                break;
            }
            match token {
                // The braces of the problem and of a phase are no part of an expression.
                TokenTree::Group(group) if depth > limits::NESTING + 2 => {
                    self.refuse(too_deep(group.span_open()));
                }
                TokenTree::Group(group) => {
                    let inner = self.prune(group.stream(), depth + 1);
                    kept.push(Group::new(group.delimiter(), inner).into());
                }
                other => kept.push(other),
            }
        }
        kept.into_iter().collect()
    }

    fn refuse(&mut self, error: syn::Error) {
        if self.outcome.is_ok() {
            self.outcome = Err(error);
        }
    }
}

/// The tokens as they were written, with each run of white space as one space.
pub fn source_text(tokens: impl IntoIterator<Item = TokenTree>) -> String {
    let mut writer = Writer { text: String::new(), previous: None };
    writer.write(tokens);
    match writer.text.char_indices().nth(limits::LABEL) {
        Some((end, _)) => format!("{}...", &writer.text[..end]),
        None => writer.text,
    }
}

struct Writer {
    text: String,
    /// The last token, unless no space may follow it.
    previous: Option<Span>,
}

impl Writer {
    fn write(&mut self, tokens: impl IntoIterator<Item = TokenTree>) {
        for token in tokens {
            if self.text.len() > 4 * limits::LABEL {
                return;
            }
            match &token {
                TokenTree::Group(group) => self.group(group),
                TokenTree::Punct(punct) if punct.spacing() == Spacing::Joint => {
                    self.word(&token.to_string(), token.span());
                    self.previous = None;
                }
                _ => self.word(&token.to_string(), token.span()),
            }
        }
    }

    fn group(&mut self, group: &Group) {
        let (open, close) = match group.delimiter() {
            Delimiter::Parenthesis => ("(", ")"),
            Delimiter::Bracket => ("[", "]"),
            Delimiter::Brace => ("{ ", " }"),
            Delimiter::None => ("", ""),
        };
        self.word(open, group.span_open());
        self.previous = None;
        self.write(group.stream());
        self.text.push_str(close);
        self.previous = Some(group.span_close());
    }

    fn word(&mut self, word: &str, span: Span) {
        if self.previous.is_some_and(|previous| previous.end() != span.start()) {
            self.text.push(' ');
        }
        self.text.push_str(word);
        self.previous = Some(span);
    }
}
