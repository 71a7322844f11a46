//! Expressions, which read as mathematics: `^` is the power, and comparisons chain.

use proc_macro2::{Delimiter, Group, Ident, Span, TokenStream, TokenTree};
use quote::ToTokens;
use syn::ext::IdentExt;
use syn::parse::ParseStream;
use syn::{Lit, Result, Token, token};

use super::tokens::source_text;
use super::{at_assignment, eat_word, habits, name};
use crate::error::{Place, fail};
use crate::limits::{self, too_deep};
use crate::syntax::{Call, CallStyle, Comparison, Expr, ExprKind, Loop, Name, Operator, Relation};

pub fn expression(input: ParseStream<'_>) -> Result<Expr> {
    within_height(Reader { input, depth: 0 }.any()?)
}

/// One expression in the brackets that come next.
pub fn parenthesised(input: ParseStream<'_>) -> Result<Expr> {
    within_height(Reader { input, depth: 0 }.inside(Reader::any_of)?.0)
}

/// What stands between the brackets of a declaration.
pub fn length(input: ParseStream<'_>) -> Result<Expr> {
    within_height(Reader { input, depth: 0 }.length()?)
}

/// What follows the word `for`.
pub fn loop_head(input: ParseStream<'_>) -> Result<Loop> {
    let each = Reader { input, depth: 0 }.counted()?;
    Ok(Loop { from: within_height(each.from)?, to: within_height(each.to)?, ..each })
}

/// Methods and indices wrap what has been read already, so a tree can grow taller than the reader
/// ever went deep.
fn within_height(root: Expr) -> Result<Expr> {
    let mut level = vec![&root];
    for _ in 0..limits::HEIGHT {
        level = level.into_iter().flat_map(Expr::children).collect();
        if level.is_empty() {
            return Ok(root);
        }
    }
    Err(too_deep(root.place))
}

/// A method per level of precedence, loosest first.
#[derive(Clone, Copy)]
pub struct Reader<'a> {
    pub input: ParseStream<'a>,
    depth: usize,
}

impl Reader<'_> {
    fn deeper(self) -> Result<Self> {
        if self.depth == limits::NESTING {
            return Err(too_deep(self.input.span()));
        }
        Ok(Self { depth: self.depth + 1, ..self })
    }

    /// Consumes the first of `symbols` that comes next.
    pub fn eat<T: Copy>(self, symbols: &[(&str, T)]) -> Option<(T, Place)> {
        let step = self.input.step(|start| {
            let found = symbols.iter().find_map(|&(symbol, meaning)| {
                let (mut cursor, mut last) = (*start, start.span());
                for expected in symbol.chars() {
                    let (punct, next) = cursor.punct().filter(|(p, _)| p.as_char() == expected)?;
                    (cursor, last) = (next, punct.span());
                }
                Some((Some((meaning, Place::from(start.span()).to(last))), cursor))
            });
            Ok(found.unwrap_or((None, *start)))
        });
        step.ok().flatten()
    }

    pub fn eat_one(self, symbol: &str) -> Option<Place> {
        self.eat(&[(symbol, ())]).map(|((), place)| place)
    }

    /// Reads the whole of the group that comes next.
    fn inside<T>(self, read: impl FnOnce(Reader<'_>) -> Result<T>) -> Result<(T, Span)> {
        let depth = self.deeper()?.depth;
        let content;
        let span = if self.input.peek(token::Bracket) {
            syn::bracketed!(content in self.input).span
        } else if self.input.peek(token::Brace) {
            syn::braced!(content in self.input).span
        } else {
            syn::parenthesized!(content in self.input).span
        };
        let value = read(Reader { input: &content, depth })?;
        if !content.is_empty() {
            let message = "expected an operator or a closing bracket before this";
            return Err(habits::unexpected(&content, message));
        }
        Ok((value, span.join()))
    }

    /// [`Self::any`], for a reader of any lifetime.
    fn any_of(reader: Reader<'_>) -> Result<Expr> {
        reader.any()
    }

    pub fn any(self) -> Result<Expr> {
        self.joined("||", Self::all, ExprKind::Any)
    }

    fn all(self) -> Result<Expr> {
        self.joined("&&", Self::comparison, ExprKind::All)
    }

    fn joined(
        self,
        symbol: &str,
        part: fn(Self) -> Result<Expr>,
        kind: fn(Vec<Expr>) -> ExprKind,
    ) -> Result<Expr> {
        let mut parts = vec![part(self)?];
        while self.eat_one(symbol).is_some() {
            parts.push(part(self)?);
        }
        Ok(gather(parts, kind))
    }

    fn comparison(self) -> Result<Expr> {
        use Relation::{AtLeast, AtMost, Equal, Greater, Less, Unequal};
        let symbols = [AtMost, AtLeast, Equal, Unequal, Less, Greater].map(|r| (r.symbol(), r));
        let (mut sides, mut relations) = (vec![self.sum()?], Vec::new());
        while let Some(relation) = self.eat(&symbols) {
            relations.push(relation);
            sides.push(self.sum()?);
        }
        Ok(gather(sides, |sides| ExprKind::Compare(Comparison { sides, relations })))
    }

    pub fn sum(self) -> Result<Expr> {
        self.chain(&[("+", Operator::Add), ("-", Operator::Subtract)], Self::product)
    }

    fn product(self) -> Result<Expr> {
        use Operator::{Divide, Multiply, Remainder};
        self.chain(&[("*", Multiply), ("/", Divide), ("%", Remainder)], Self::signed)
    }

    fn chain(self, symbols: &[(&str, Operator)], part: fn(Self) -> Result<Expr>) -> Result<Expr> {
        let first = part(self)?;
        let mut rest = Vec::new();
        while let Some((operator, _)) = self.eat(symbols) {
            rest.push((operator, part(self)?));
        }
        Ok(chain(first, rest))
    }

    fn signed(self) -> Result<Expr> {
        let signs = [("-", '-'), ("+", '+'), ("!", '!')];
        let sign = if self.input.peek(token::Group) { None } else { self.eat(&signs) };
        let Some((sign, place)) = sign else { return self.power() };
        let inner = Box::new(self.deeper()?.signed()?);
        let place = place.to(inner.place);
        Ok(match sign {
            '-' => Expr { place, kind: ExprKind::Negate(inner) },
            '!' => Expr { place, kind: ExprKind::Not(inner) },
            _ => *inner,
        })
    }

    fn power(self) -> Result<Expr> {
        let base = self.postfix()?;
        if let Some(place) = self.eat_one("**") {
            fail!(place, "the power is written `^`");
        }
        if self.eat_one("^").is_none() {
            return Ok(base);
        }
        Ok(chain(base, vec![(Operator::Power, self.deeper()?.signed()?)]))
    }

    fn postfix(mut self) -> Result<Expr> {
        let mut value = self.primary()?;
        loop {
            if self.input.peek(token::Bracket) {
                let start = value.place;
                let (kind, span) = self.inside(|inner| inner.index(Box::new(value)))?;
                value = Expr { place: start.to(span), kind };
            } else if !self.input.peek(Token![..]) && self.eat_one(".").is_some() {
                value = self.member(value)?;
            } else {
                return Ok(value);
            }
            self = self.deeper()?;
        }
    }

    fn member(self, value: Expr) -> Result<Expr> {
        if let Some((symbol, place)) = self.eat(&[("*", '*'), ("/", '/'), ("^", '^')]) {
            fail!(place, "on arrays, `{symbol}` works on each element: write it without the `.`");
        }
        if !self.input.peek(Ident::peek_any) {
            fail!(self.input.span(), "expected `start`, `end` or a method after the `.`");
        }
        let name = name(self.input)?;
        let place = value.place.to(name.span);
        if let (ExprKind::Number(number), Some(digits)) =
            (&value.kind, name.text.strip_prefix(['e', 'E']))
            && digits.bytes().all(|digit| digit.is_ascii_digit())
        {
            let rest = self.input.cursor().token_stream().into_iter();
            let exponent = source_text(rest.take(if digits.is_empty() { 2 } else { 0 }));
            fail!(place, "Rust reads this as a field: write `{number}{name}{exponent}`");
        }
        if self.input.peek(token::Paren) {
            return self.call(name, TokenStream::new(), CallStyle::Method, Some(value));
        }
        Ok(Expr { place, kind: ExprKind::Member(Box::new(value), name) })
    }

    fn call(
        self,
        name: Name,
        path: TokenStream,
        style: CallStyle,
        receiver: Option<Expr>,
    ) -> Result<Expr> {
        let mut text = name.text.clone();
        if matches!(text.as_str(), "integral" | "squares" | "at") {
            text += &source_text(self.input.cursor().token_tree().map(|(group, _)| group));
        }
        let start = receiver.as_ref().map_or(name.span.into(), |receiver| receiver.place);
        let (arguments, span) =
            self.inside(|inner| inner.arguments(receiver.into_iter().collect()))?;
        let call = Call { name, path, style, arguments, text };
        Ok(Expr { place: start.to(span), kind: ExprKind::Call(call) })
    }

    fn arguments(self, receiver: Vec<Expr>) -> Result<Vec<Expr>> {
        let arguments = self.list(receiver)?;
        if self.input.peek(Token![for]) {
            let example = "sum([x[i] for i in 0..N])";
            fail!(self.input.span(), "a `for` needs square brackets of its own: `{example}`");
        }
        Ok(arguments)
    }

    /// Adds expressions that commas separate to `items`.
    pub fn list(self, mut items: Vec<Expr>) -> Result<Vec<Expr>> {
        while !self.input.is_empty() {
            items.push(self.any()?);
            if self.eat_one(",").is_none() {
                break;
            }
        }
        Ok(items)
    }

    fn primary(self) -> Result<Expr> {
        let input = self.input;
        let span = input.span();
        if let Some((_, _, after)) = input.cursor().group(Delimiter::None) {
            let is_called = after.group(Delimiter::Parenthesis).is_some();
            if is_called { self.path() } else { self.fragment() }
        } else if input.peek(token::Paren) {
            let (inner, span) = self.inside(Reader::any_of)?;
            Ok(Expr { place: span.into(), ..inner })
        } else if input.peek(token::Bracket) {
            let (kind, span) = self.inside(|inner| inner.array())?;
            Ok(Expr { place: span.into(), kind })
        } else if eat_word(input, "if") {
            self.deeper()?.conditional(span)
        } else if input.peek(Ident::peek_any) || input.peek(Token![::]) {
            self.path()
        } else if input.peek(Lit) {
            Ok(Expr { place: span.into(), kind: ExprKind::Number(number(&input.parse()?)?) })
        } else if input.peek(Token![.]) && input.peek2(Lit) {
            fail!(span, "a number starts with a digit: write `0.5` for `.5`")
        } else {
            Err(input.error("expected a number, a name or a bracket"))
        }
    }

    /// An `$argument` of the user's own macro, which groups as parentheses do.
    fn fragment(self) -> Result<Expr> {
        let depth = self.deeper()?.depth;
        let fragment: TokenTree = self.input.parse()?;
        let TokenTree::Group(fragment) = fragment else {
            fail!(fragment.span(), "expected a value")
        };
        let mut group = Group::new(Delimiter::Parenthesis, fragment.stream());
        group.set_span(fragment.span());
        let read = |input: ParseStream<'_>| Reader { input, depth }.primary();
        syn::parse::Parser::parse2(read, group.into_token_stream())
    }

    fn conditional(self, start: Span) -> Result<Expr> {
        let condition = Box::new(self.any()?);
        if at_assignment(self.input) {
            fail!(self.input.span(), "a condition compares with `==`, not `=`");
        }
        let branch = || {
            if !self.input.peek(token::Brace) {
                let message = "expected braces: write `if c { a } else { b }`";
                return Err(habits::unexpected(self.input, message));
            }
            let (value, span) = self.inside(Reader::any_of)?;
            Ok(Expr { place: span.into(), ..value })
        };
        let then = Box::new(branch()?);
        if !eat_word(self.input, "else") {
            fail!(Place::from(start).to(then.place), "this `if` needs an `else {{ ... }}`");
        }
        let otherwise = if self.input.peek(Token![if]) { self.primary()? } else { branch()? };
        let place = Place::from(start).to(otherwise.place);
        Ok(Expr { place, kind: ExprKind::If { condition, then, otherwise: Box::new(otherwise) } })
    }

    fn path(self) -> Result<Expr> {
        let start = Place::from(self.input.span());
        let mut path = TokenStream::new();
        let mut style = CallStyle::Name;
        let last = loop {
            if let Some(colons) = self.input.parse::<Option<Token![::]>>()? {
                colons.to_tokens(&mut path);
                style = CallStyle::Path;
            }
            path.extend(self.input.cursor().ident().map(|(ident, _)| TokenTree::from(ident)));
            let segment = name(self.input)?;
            if !self.input.peek(Token![::]) {
                break segment;
            }
        };
        if self.input.peek(token::Paren) {
            return self.call(last, path, style, None);
        }
        let place = start.to(last.span);
        let kind =
            if style == CallStyle::Path { ExprKind::Path(path) } else { ExprKind::Name(last) };
        Ok(Expr { place, kind })
    }
}

/// The only one of `parts`, or else all of them as one expression.
fn gather(mut parts: Vec<Expr>, kind: impl FnOnce(Vec<Expr>) -> ExprKind) -> Expr {
    if parts.len() == 1 {
        return parts.remove(0);
    }
    Expr { place: parts[0].place.to(parts[parts.len() - 1].place), kind: kind(parts) }
}

fn chain(first: Expr, rest: Vec<(Operator, Expr)>) -> Expr {
    let Some((_, last)) = rest.last() else { return first };
    Expr { place: first.place.to(last.place), kind: ExprKind::Chain(Box::new(first), rest) }
}

fn number(literal: &Lit) -> Result<f64> {
    let (digits, suffix) = match literal {
        Lit::Int(literal) => (literal.base10_digits(), literal.suffix()),
        Lit::Float(literal) => (literal.base10_digits(), literal.suffix()),
        _ => fail!(literal.span(), "expected a number"),
    };
    if !matches!(suffix, "" | "f64") {
        fail!(literal.span(), "a number has no suffix; for a product, write `{digits} * {suffix}`");
    }
    match digits.parse::<f64>() {
        Ok(number) if number.is_finite() => Ok(number),
        _ => fail!(literal.span(), "this number is too large for an `f64`; infinity is `inf`"),
    }
}
