//! Making nodes, with constants folded and identities applied.

use super::{Elementary, Function, Graph, Node, ONE, Op, Slot, Variable, ZERO, remainder};
use crate::syntax::Relation;

/// Higher whole powers lose more digits as products than through `powf`.
const LARGEST_PRODUCT_POWER: f64 = 64.0;

impl Graph {
    pub fn number(&mut self, value: f64) -> Node {
        // Adding zero turns -0 into 0, so that there is one zero.
        self.intern(Op::Number((value + 0.0).to_bits()), &[])
    }

    pub fn variable(&mut self, variable: Variable) -> Node {
        self.intern(Op::Variable(variable), &[])
    }

    pub fn slot(&mut self, slot: Slot) -> Node {
        self.variable(Variable::Slot(slot))
    }

    pub fn neg(&mut self, a: Node) -> Node {
        self.apply(Op::Neg, &[a])
    }

    pub fn add(&mut self, a: Node, b: Node) -> Node {
        self.apply(Op::Add, &[a, b])
    }

    pub fn sub(&mut self, a: Node, b: Node) -> Node {
        self.apply(Op::Sub, &[a, b])
    }

    pub fn mul(&mut self, a: Node, b: Node) -> Node {
        self.apply(Op::Mul, &[a, b])
    }

    pub fn div(&mut self, a: Node, b: Node) -> Node {
        self.apply(Op::Div, &[a, b])
    }

    pub fn powi(&mut self, base: Node, exponent: i32) -> Node {
        match exponent {
            0 => ONE,
            1 => base,
            2.. => self.apply(Op::Powi(exponent), &[base]),
            _ => {
                let power = self.powi(base, -exponent);
                self.div(ONE, power)
            }
        }
    }

    pub fn power(&mut self, base: Node, exponent: Node) -> Node {
        match self.as_number(exponent) {
            Some(n) if n.fract() == 0.0 && n.abs() <= LARGEST_PRODUCT_POWER => {
                self.powi(base, n as i32)
            }
            Some(0.5) => self.apply(Op::Call(Function::Elementary(Elementary::SQRT)), &[base]),
            _ => self.apply(Op::Call(Function::Power), &[base, exponent]),
        }
    }

    /// `min` for `Less` and `max` for `Greater`.
    pub fn extreme(&mut self, relation: Relation, a: Node, b: Node) -> Node {
        // A tie goes to the constant, so that `sqrt(max(x, 0))` has finite derivatives at 0.
        let (a, b) = if self.is_fixed(b) && !self.is_fixed(a) { (b, a) } else { (a, b) };
        let second = self.apply(Op::Yields(relation), &[a, b]);
        self.apply(Op::Select, &[second, b, a])
    }

    /// Sums by halves, which keeps the partial sums' gradients short.
    pub fn sum(&mut self, terms: &[Node]) -> Node {
        match terms {
            [] => ZERO,
            [only] => *only,
            _ => {
                let (left, right) = terms.split_at(terms.len().div_ceil(2));
                let (left, right) = (self.sum(left), self.sum(right));
                self.add(left, right)
            }
        }
    }

    pub fn dot(&mut self, a: &[Node], b: &[Node]) -> Node {
        let terms: Vec<_> = a.iter().zip(b).map(|(&a, &b)| self.mul(a, b)).collect();
        self.sum(&terms)
    }

    pub fn norm(&mut self, components: &[Node]) -> Node {
        let square = self.dot(components, components);
        self.apply(Op::Call(Function::Root), &[square])
    }

    pub fn remainder(&mut self, a: Node, b: Node) -> Node {
        self.apply(Op::Remainder, &[a, b])
    }

    pub fn ceil(&mut self, a: Node) -> Node {
        let opposite = self.neg(a);
        let floor = self.apply(Op::Floor, &[opposite]);
        self.neg(floor)
    }

    /// The simplest node that equals `op` of `arguments`.
    pub fn apply(&mut self, op: Op, arguments: &[Node]) -> Node {
        if arguments.iter().all(|&argument| self.as_number(argument).is_some()) {
            let numbers: Vec<_> = arguments.iter().filter_map(|&a| self.as_number(a)).collect();
            if let Some(value) = fold(op, &numbers) {
                return self.number(value);
            }
        }
        let simpler = self.identity(op, arguments).or_else(|| self.move_sign(op, arguments));
        simpler.unwrap_or_else(|| match (op, arguments) {
            (Op::Add | Op::Mul | Op::Gate, &[a, b]) => self.intern(op, &[a.min(b), a.max(b)]),
            _ => self.intern(op, arguments),
        })
    }

    fn identity(&mut self, op: Op, arguments: &[Node]) -> Option<Node> {
        Some(match (op, arguments) {
            (Op::Add, &[ZERO, a] | &[a, ZERO]) | (Op::Sub, &[a, ZERO]) | (Op::Div, &[a, ONE]) => a,
            (Op::Mul | Op::Gate, &[ONE, a] | &[a, ONE]) => a,
            (Op::Mul | Op::Gate, &[ZERO, _] | &[_, ZERO]) | (Op::Div, &[ZERO, _]) => ZERO,
            (Op::Sub, &[ZERO, a]) => self.neg(a),
            (Op::Sub, &[a, b]) if a == b => ZERO,
            (Op::Mul | Op::Gate, &[a, b]) if a == b => self.powi(a, 2),
            (Op::Select, &[ZERO, _, a] | &[ONE, a, _]) => a,
            (Op::Select, &[_, a, b]) | (Op::Larger, &[a, b]) if a == b => a,
            // These are smooth at zero, although `abs` and `norm` are not.
            (Op::Powi(n), &[a]) if n % 2 == 0 => match self.op(a) {
                Op::Abs => self.powi(self.arguments(a)[0], n),
                Op::Call(Function::Root) => self.powi(self.arguments(a)[0], n / 2),
                _ => return None,
            },
            _ => return None,
        })
    }

    /// Moves negations outwards, where they cancel or become subtractions.
    fn move_sign(&mut self, op: Op, arguments: &[Node]) -> Option<Node> {
        let first = self.negated(*arguments.first()?);
        let second = arguments.get(1).and_then(|&node| self.negated(node));
        let inner = match (op, first, second) {
            (Op::Neg, Some(a), _) => return Some(a),
            (Op::Add, _, Some(b)) => return Some(self.sub(arguments[0], b)),
            (Op::Sub, _, Some(b)) => return Some(self.add(arguments[0], b)),
            (Op::Add, Some(a), _) => return Some(self.sub(arguments[1], a)),
            (Op::Sub, Some(a), _) => self.add(a, arguments[1]),
            (Op::Mul | Op::Gate | Op::Div, Some(a), _) => self.apply(op, &[a, arguments[1]]),
            (Op::Mul | Op::Gate | Op::Div, _, Some(b)) => self.apply(op, &[arguments[0], b]),
            _ => return None,
        };
        Some(self.neg(inner))
    }

    /// What `node` is the negation of.
    fn negated(&self, node: Node) -> Option<Node> {
        match self.op(node) {
            Op::Neg => Some(self.arguments(node)[0]),
            Op::Number(bits) if f64::from_bits(bits) == -1.0 => Some(ONE),
            _ => None,
        }
    }
}

fn fold(op: Op, numbers: &[f64]) -> Option<f64> {
    Some(match (op, numbers) {
        (Op::Neg, [a]) => -a,
        (Op::Add, [a, b]) => a + b,
        (Op::Sub, [a, b]) => a - b,
        (Op::Gate, [0.0, _] | [_, 0.0]) => 0.0,
        (Op::Mul | Op::Gate, [a, b]) => a * b,
        (Op::Div, [a, b]) => a / b,
        (Op::Powi(n), [a]) => a.powf(f64::from(n)),
        (Op::Sin, [a]) => a.sin(),
        (Op::Cos, [a]) => a.cos(),
        (Op::Abs, [a]) => a.abs(),
        (Op::Signum, [0.0]) => 0.0,
        (Op::Signum, [a]) => a.signum(),
        (Op::Floor, [a]) => a.floor(),
        (Op::Remainder, &[a, b]) => remainder(a, b),
        (Op::Frozen, &[a]) => a,
        (Op::Outweighs, [a, b]) => f64::from(a.abs() > b.abs()),
        (Op::Compare(relation), &[a, b]) => f64::from(relation.holds(a, b)),
        (Op::Yields(relation), &[a, b]) => f64::from(relation.holds(b, a) || a.is_nan()),
        (Op::Call(function), _) => return function.fold(numbers),
        _ => return None,
    })
}
