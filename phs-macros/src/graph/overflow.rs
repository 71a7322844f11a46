//! Keeps quotients and logarithms of exponentials finite where the exponentials are not.
//!
//! `1 / (1 + exp(z))` is harmless at any `z`, but its parts and their derivatives overflow. So each
//! part is written as `mantissa * exp(shift)`, and the shifts cancel before they are raised. That
//! holds for any shift, so the derivatives stay exact with the part cut from `z` held constant.

use std::collections::HashMap;

use super::{Elementary, Function, Graph, Node, Op, ZERO};

const EXP: Op = Op::Call(Function::Elementary(Elementary::EXP));

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    /// With no exponential that could cancel.
    Plain,
    /// Of exponentials and plain factors.
    Product,
    /// With a sum of exponentials among its factors.
    Sum,
    /// With such a sum in its denominator.
    Ratio,
}

/// A node's value, and the same as `mantissa * exp(shift)`.
#[derive(Clone, Copy)]
struct Split {
    value: Node,
    mantissa: Node,
    shift: Node,
    kind: Kind,
}

impl Split {
    fn plain(value: Node) -> Self {
        Self { value, mantissa: value, shift: ZERO, kind: Kind::Plain }
    }

    /// A ratio is taken to be bounded, so it sets no shift for a sum.
    fn as_term(self) -> Self {
        if self.kind == Kind::Ratio { Self::plain(self.value) } else { self }
    }
}

impl Graph {
    /// Nodes that equal `roots`. One with no such quotient or logarithm under it is kept as it is.
    pub fn without_overflow(&mut self, roots: &[Node]) -> Vec<Node> {
        let nodes = self.reachable(roots, |_| true);
        let mut splits: HashMap<Node, Split> = HashMap::new();
        for node in nodes {
            let (op, arguments) = (self.op(node), self.arguments(node));
            let parts: Vec<_> = arguments.iter().map(|argument| splits[argument]).collect();
            let values: Vec<_> = parts.iter().map(|part| part.value).collect();
            let value = if values == arguments { node } else { self.apply(op, &values) };
            splits.insert(node, self.split(op, &parts, value).unwrap_or(Split::plain(value)));
        }
        roots.iter().map(|root| splits[root].value).collect()
    }

    /// `value` is `op` of `parts`, as it is written.
    fn split(&mut self, op: Op, parts: &[Split], value: Node) -> Option<Split> {
        let kind = parts.iter().map(|part| part.kind).max()?;
        let (mantissa, shift, kind) = match (op, parts) {
            (Op::Call(Function::Elementary(function)), &[a]) => {
                return self.split_call(function, a, value);
            }
            _ if kind == Kind::Plain => return None,
            (Op::Neg, [a]) => (self.neg(a.mantissa), a.shift, kind),
            (Op::Add | Op::Sub, [a, b]) => {
                let terms = [a.as_term(), b.as_term()];
                terms.iter().find(|term| term.kind != Kind::Plain)?;
                let shift = self.apply(Op::Larger, &terms.map(|term| term.shift));
                let terms = terms.map(|term| {
                    let rest = self.sub(term.shift, shift);
                    self.raised(term.mantissa, rest)
                });
                (self.apply(op, &terms), shift, Kind::Sum)
            }
            (Op::Mul, [a, b]) => {
                (self.mul(a.mantissa, b.mantissa), self.add(a.shift, b.shift), kind)
            }
            (Op::Div, [a, b]) => {
                let saturates = b.kind == Kind::Sum || self.op(b.value) == EXP;
                let kind = if saturates { Kind::Ratio } else { kind };
                (self.div(a.mantissa, b.mantissa), self.sub(a.shift, b.shift), kind)
            }
            (Op::Powi(n), [a]) => {
                let power = self.number(f64::from(n));
                (self.powi(a.mantissa, n), self.mul(power, a.shift), kind)
            }
            (Op::Call(Function::Power), [a, power]) if a.kind != Kind::Plain => {
                let mantissa = self.apply(op, &[a.mantissa, power.value]);
                let kind = if a.kind == Kind::Sum { Kind::Ratio } else { a.kind };
                (mantissa, self.mul(power.value, a.shift), kind)
            }
            _ => return None,
        };
        let value = if kind == Kind::Ratio { self.raised(mantissa, shift) } else { value };
        Some(Split { value, mantissa, shift, kind })
    }

    fn split_call(&mut self, function: Elementary, a: Split, value: Node) -> Option<Split> {
        let op = Op::Call(Function::Elementary(function));
        match function.name() {
            name @ ("exp" | "sinh" | "cosh") => {
                let capped = self.apply(Op::Capped, &[a.value]);
                let (mantissa, excess) =
                    (self.apply(op, &[capped]), self.apply(Op::Excess, &[a.value]));
                if name == "exp" {
                    return Some(Split { value, mantissa, shift: excess, kind: Kind::Product });
                }
                let opposite = self.neg(excess);
                let shift = self.apply(Op::Larger, &[excess, opposite]);
                Some(Split { value, mantissa, shift, kind: Kind::Sum })
            }
            "sqrt" if a.kind != Kind::Plain => {
                let half = self.number(0.5);
                let (mantissa, shift) = (self.apply(op, &[a.mantissa]), self.mul(half, a.shift));
                let value =
                    if a.kind == Kind::Ratio { self.raised(mantissa, shift) } else { value };
                Some(Split { value, mantissa, shift, kind: a.kind })
            }
            "ln" | "log10" if a.kind >= Kind::Sum => {
                let e = self.number(std::f64::consts::E);
                let (rest, per_shift) = (self.apply(op, &[a.mantissa]), self.apply(op, &[e]));
                let shifted = self.mul(per_shift, a.shift);
                Some(Split::plain(self.add(rest, shifted)))
            }
            _ => None,
        }
    }

    fn raised(&mut self, mantissa: Node, shift: Node) -> Node {
        let factor = self.apply(EXP, &[shift]);
        self.mul(mantissa, factor)
    }
}
