//! `const`, and the lengths of declarations. The generated types need those, even of a faulty block.

use std::collections::HashMap;

use proc_macro2::TokenTree;
use syn::parse::ParseStream;
use syn::{Result, Token};

use super::declaration::value_of;
use super::expression::length;
use super::tokens::parse_closed;
use super::{attributes, declared_name, eat_word};
use crate::error::{Mistakes, fail};
use crate::graph::remainder;
use crate::limits;
use crate::syntax::{
    Call, CallStyle, Declaration, Declared, Expr, ExprKind, Name, Operator, Problem,
};

/// Beyond this, an `f64` skips whole numbers.
const LARGEST: f64 = (1_u64 << 53) as f64;

/// The value of each `const`. One with a mistake has none, and nor has what uses it.
#[derive(Default)]
pub struct Constants(HashMap<String, Option<f64>>);

impl Constants {
    /// Adds the declarations that `statements` make to the problem.
    pub fn read(
        problem: &mut Problem,
        statements: &[Vec<TokenTree>],
        mistakes: &mut Mistakes,
    ) -> Self {
        let (mut constants, mut definitions) = (Self::default(), Vec::new());
        for tokens in statements {
            let (before, mut names) = (definitions.len(), Vec::new());
            let outcome = parse_closed(tokens, |input| list(input, &mut names, &mut definitions));
            if let Err(error) = outcome {
                mistakes.add(error);
                problem.unread.note(tokens);
                definitions.truncate(before);
                constants.0.extend(names.into_iter().map(|name| (name, None)));
            }
        }
        constants.evaluate(&definitions, mistakes);
        problem.declarations.extend(definitions.into_iter().map(|(name, _)| {
            let value = constants.0[&name.text];
            let (kind, is_faulty) = (Declared::Const(value.unwrap_or(1.0)), value.is_none());
            let (attributes, shape) = Default::default();
            Declaration { phase: None, attributes, name, shape, kind, is_faulty }
        }));
        constants
    }

    /// Evaluates each definition after those that it uses.
    fn evaluate(&mut self, definitions: &[(Name, Expr)], mistakes: &mut Mistakes) {
        let by_name: HashMap<_, _> =
            definitions.iter().map(|definition| (&definition.0.text, definition)).collect();
        for root in definitions {
            let mut path = vec![(root, root.1.names())];
            while let Some(((name, value), needs)) = path.last_mut() {
                let Some(need) = needs.pop() else {
                    let number = self.whole(value).map_err(|error| mistakes.add(error));
                    self.0.entry(name.text.clone()).or_insert(number.ok().flatten());
                    path.pop();
                    continue;
                };
                let next = by_name.get(&need.text).filter(|_| !self.0.contains_key(&need.text));
                let Some(&next) = next else { continue };
                if path.iter().any(|((open, _), _)| open.text == need.text) {
                    let message =
                        format!("`{need}` is defined in terms of itself: break the cycle");
                    mistakes.add(syn::Error::new(next.0.span, message));
                    self.0.insert(need.text.clone(), None);
                } else {
                    path.push((next, next.1.names()));
                }
            }
        }
    }

    /// The length of an array. There is none if it uses a `const` that has a mistake.
    pub fn length(&self, input: ParseStream<'_>) -> Result<Option<usize>> {
        let length = length(input)?;
        // Too long is said before too large to be whole.
        limits::check_size(self.number(&length)?.unwrap_or(0.0) as usize, length.place)?;
        self.whole(&length)?.map(|number| limits::length(number, length.place)).transpose()
    }

    fn whole(&self, expr: &Expr) -> Result<Option<f64>> {
        match self.number(expr)? {
            Some(number) if !(-LARGEST..=LARGEST).contains(&number) => {
                fail!(expr.place, "this comes to {number:e}, but whole numbers end at 2^53")
            }
            Some(number) if number.fract() != 0.0 => fail!(
                expr.place,
                "this comes to {number}, which is not a whole number: round it with `floor`, or \
                 name a real number with `let` or `data`"
            ),
            number => Ok(number),
        }
    }

    fn number(&self, expr: &Expr) -> Result<Option<f64>> {
        let parts = expr.children().into_iter().map(|child| self.number(child));
        let Some(parts) = parts.collect::<Result<Option<Vec<_>>>>()? else { return Ok(None) };
        let number = match &expr.kind {
            ExprKind::Number(number) => Some(*number),
            ExprKind::Name(name) => match self.0.get(&name.text) {
                Some(&value) => return Ok(value),
                None => fail!(
                    name.span,
                    "`{name}` is not a `const` of this block: add `const {name} = ...;`"
                ),
            },
            ExprKind::Negate(_) => Some(-parts[0]),
            ExprKind::Chain(_, rest) => {
                let steps = rest.iter().zip(&parts[1..]);
                Some(steps.fold(parts[0], |left, (step, &right)| operate(step.0, left, right)))
            }
            ExprKind::Call(call) => called(call, &parts),
            _ => None,
        };
        if number.is_none() {
            fail!(
                expr.place,
                "a `const` or a length is made of numbers, `const`s, arithmetic, `floor`, `ceil`, \
                 `abs`, `min` and `max`"
            );
        }
        Ok(number)
    }
}

fn list(
    input: ParseStream<'_>,
    names: &mut Vec<String>,
    definitions: &mut Vec<(Name, Expr)>,
) -> Result<()> {
    attributes(input)?;
    eat_word(input, "const");
    loop {
        let name = declared_name(input)?;
        names.push(name.text.clone());
        if input.peek(Token![:]) {
            fail!(name.span, "a `const` has no type: write `const {name} = ...;`");
        }
        if definitions.len() == limits::CONSTANTS {
            fail!(name.span, "too many `const`s: the limit is {}", limits::CONSTANTS);
        }
        let value = value_of(input, "const", &name)?;
        definitions.push((name, value));
        if input.parse::<Option<Token![,]>>()?.is_none() || input.peek(Token![;]) {
            return Ok(());
        }
    }
}

fn operate(operator: Operator, left: f64, right: f64) -> f64 {
    match operator {
        Operator::Add => left + right,
        Operator::Subtract => left - right,
        Operator::Multiply => left * right,
        Operator::Divide => left / right,
        Operator::Remainder => remainder(left, right),
        Operator::Power => left.powf(right),
    }
}

fn called(call: &Call, arguments: &[f64]) -> Option<f64> {
    match (call.name.text.as_str(), arguments) {
        _ if call.style == CallStyle::Path => None,
        ("floor", [number]) => Some(number.floor()),
        ("ceil", [number]) => Some(number.ceil()),
        ("abs", [number]) => Some(number.abs()),
        ("min", [_, _, ..]) => arguments.iter().copied().reduce(f64::min),
        ("max", [_, _, ..]) => arguments.iter().copied().reduce(f64::max),
        _ => None,
    }
}
