//! What stands between square brackets, and the ranges of loops.

use syn::{LitInt, Result, Token};

use super::expression::Reader;
use super::{declared_name, eat_word};
use crate::error::fail;
use crate::syntax::{Expr, ExprKind, Loop};

const COLUMN: &str = "`;` does not start a row: an array is `[a, b, c]`, and a matrix \
                      `[[a, b], [c, d]]`";

impl Reader<'_> {
    pub fn array(self) -> Result<ExprKind> {
        let first = self.any()?;
        let kind = if self.eat_one(";").is_some() {
            ExprKind::Repeat(Box::new(first), Box::new(self.length()?))
        } else if eat_word(self.input, "for") {
            ExprKind::Comprehension(Box::new(first), Box::new(self.counted()?))
        } else if self.eat_one(",").is_some() {
            ExprKind::Array(self.list(vec![first])?)
        } else {
            ExprKind::Array(vec![first])
        };
        self.check_array_ends(&kind)?;
        Ok(kind)
    }

    /// Unlike any other number, a length may be a Rust integer with its type, as `3usize`.
    pub fn length(self) -> Result<Expr> {
        let ahead = self.input.fork();
        if ahead.parse::<LitInt>().is_err() || !ahead.is_empty() {
            return self.sum();
        }
        let literal: LitInt = self.input.parse()?;
        Ok(Expr { place: literal.span().into(), kind: ExprKind::Number(literal.base10_parse()?) })
    }

    fn check_array_ends(self, kind: &ExprKind) -> Result<()> {
        let (input, span) = (self.input, self.input.span());
        match kind {
            _ if input.peek(Token![;]) => fail!(span, "{COLUMN}"),
            ExprKind::Comprehension(..) if input.peek(Token![for]) => {
                fail!(span, "each `for` has its own brackets: `[[a for j in 0..M] for i in 0..N]`")
            }
            ExprKind::Array(_) if input.peek(syn::Lit) || input.peek(syn::Ident) => {
                fail!(span, "expected an operator or a comma before this, as in `[1, 2, 3]`")
            }
            _ => Ok(()),
        }
    }

    /// Whether the `..` or `..=` that comes next includes its end.
    fn range_sign(self) -> Option<bool> {
        self.eat(&[("..=", true), ("..", false)]).map(|(inclusive, _)| inclusive)
    }

    /// `i in a..b`.
    pub fn counted(self) -> Result<Loop> {
        let counter = declared_name(self.input)?;
        let form = format!("write `for {counter} in 0..N`, which counts from 0 to `N - 1`");
        if !eat_word(self.input, "in") {
            fail!(self.input.span(), "expected `in`: {form}");
        }
        let from = self.sum()?;
        let Some(inclusive) = self.range_sign() else {
            fail!(from.place, "expected a range: {form}");
        };
        Ok(Loop { counter, from, to: self.sum()?, inclusive })
    }

    pub fn index(self, array: Box<Expr>) -> Result<ExprKind> {
        let at_bound = || self.input.peek(Token![..]) || self.at_colon();
        let from = if at_bound() { None } else { Some(Box::new(self.sum()?)) };
        if self.at_colon() {
            fail!(self.input.span(), "a range is written `x[a..b]`, from `a` to just before `b`");
        }
        if self.input.peek(Token![,]) {
            fail!(self.input.span(), "an element of a matrix is written `m[i][j]`");
        }
        let (from, inclusive) = match (from, self.range_sign()) {
            (Some(index), None) => return Ok(ExprKind::Index(array, index)),
            (from, inclusive) => (from, inclusive == Some(true)),
        };
        let to = if self.input.is_empty() && !inclusive { None } else { Some(self.sum()?) };
        Ok(ExprKind::Slice { array, from, to: to.map(Box::new), inclusive })
    }

    fn at_colon(self) -> bool {
        self.input.peek(Token![:]) && !self.input.peek(Token![::])
    }
}
