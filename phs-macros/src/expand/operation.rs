//! The Rust expression for one node.

use super::list;
use crate::graph::{Function, Graph, Node, Op};
use crate::syntax::{Problem, Relation};

#[derive(Clone, Copy)]
pub struct Printer<'a> {
    pub problem: &'a Problem,
    pub graph: &'a Graph,
}

/// An `f64` that can stand as an operand.
pub fn literal(value: f64) -> String {
    match value {
        _ if value.is_nan() => "__phs::Number::NAN".to_owned(),
        f64::INFINITY => "__phs::Number::INFINITY".to_owned(),
        f64::NEG_INFINITY => "__phs::Number::NEG_INFINITY".to_owned(),
        ..0.0 => format!("({value:?}f64)"),
        _ => format!("{value:?}f64"),
    }
}

/// The field of a call's local derivatives that `partial` is.
pub fn partial_field(first: usize, second: Option<usize>) -> String {
    match second {
        Some(second) => format!("hessian[{first}][{second}]"),
        None => format!("gradient[{first}]"),
    }
}

impl Printer<'_> {
    /// The value of an operation on `operands`, in a form that can itself stand as an operand.
    pub fn value(self, op: Op, operands: &[String]) -> String {
        match (op, operands) {
            (Op::Number(bits), _) => literal(f64::from_bits(bits)),
            (Op::Constant(index), _) => format!("__phs_constant_{index}()"),
            (Op::Neg, [a]) => format!("(-{a})"),
            (Op::Add, [a, b]) => format!("({a} + {b})"),
            (Op::Sub, [a, b]) => format!("({a} - {b})"),
            (Op::Mul, [a, b]) => format!("({a} * {b})"),
            (Op::Div, [a, b]) => format!("({a} / {b})"),
            (Op::Gate, [a, b]) => format!("__phs::gate({a}, {b})"),
            (Op::Powi(2), [a]) => format!("({a} * {a})"),
            (Op::Powi(3), [a]) => format!("({a} * {a} * {a})"),
            (Op::Powi(n), [a]) => format!("__phs::whole_power({a}, {n})"),
            (Op::Sin, [a]) => format!("{a}.sin()"),
            (Op::Cos, [a]) => format!("{a}.cos()"),
            (Op::Abs, [a]) => format!("{a}.abs()"),
            (Op::Sign, [a]) => format!("__phs::sign({a})"),
            (Op::Signum, [a]) => format!("__phs::builtin::sign({a})"),
            (Op::Floor, [a]) => format!("{a}.floor()"),
            (Op::Remainder, [a, b]) => format!("__phs::remainder({a}, {b})"),
            (Op::Frozen, [a]) => a.clone(),
            (Op::Outweighs, [a, b]) => format!("__phs::truth({a}.abs() > {b}.abs())"),
            (Op::Compare(relation), [a, b]) => {
                format!("__phs::truth({a} {} {b})", relation.symbol())
            }
            (Op::Yields(Relation::Less), [a, b]) => format!("__phs::yields_to_less({a}, {b})"),
            (Op::Yields(_), [a, b]) => format!("__phs::yields_to_less(-{a}, -{b})"),
            (Op::Select, [c, a, b]) => format!("__phs::select({c}, {a}, {b})"),
            (Op::Capped, [a]) => format!("__phs::capped({a})"),
            (Op::Excess, [a]) => format!("__phs::excess({a})"),
            (Op::Larger, [a, b]) => format!("{a}.max({b})"),
            (Op::Call(Function::Elementary(function)), [a]) => format!("{a}.{}()", function.name()),
            (Op::Call(Function::Root), [a]) => format!("{a}.sqrt()"),
            (Op::Call(Function::Power), [a, b]) => format!("{a}.powf({b})"),
            (Op::Call(Function::Atan2), [a, b]) => format!("{a}.atan2({b})"),
            (Op::Call(Function::Table(index)), _) => {
                format!("{}.value([{}])", self.table(index), operands.join(","))
            }
            (Op::Call(Function::Lookup(index, lookup)), _) => {
                let (table, point) = (self.table(index), operands.join(","));
                format!("{table}.look_up(__phs::Lookup::{lookup:?}, [{point}])")
            }
            (Op::Call(Function::Piece { table, axis }), [a]) => {
                format!("{}.piece({axis}, {a})", self.table(table))
            }
            (Op::Call(Function::User(index, _)), _) => {
                format!("__phs_function_{index}::<__phs::Number>({})", operands.join(","))
            }
            _ => unreachable!("inputs and partial derivatives are read, not computed"),
        }
    }

    /// The value and the derivatives of `call` in the arguments that `varied` has bits for.
    pub fn local(self, call: Node, varied: u32, operands: &[String]) -> String {
        let all = operands.join(",");
        let Op::Call(function) = self.graph.op(call) else {
            unreachable!("only calls have partials")
        };
        match function {
            Function::Elementary(function) => format!("__phs::local::{}({all})", function.name()),
            Function::Root => format!("__phs::local::root({all})"),
            Function::Power if varied == 1 => format!("__phs::local::fixed_power({all})"),
            Function::Power => format!("__phs::local::power({all})"),
            Function::Atan2 => format!("__phs::local::atan2({all})"),
            Function::Table(index) => format!("{}.local([{all}])", self.table(index)),
            Function::Lookup(index, lookup) => {
                format!("{}.local_by(__phs::Lookup::{lookup:?}, [{all}])", self.table(index))
            }
            Function::Piece { .. } => unreachable!("pieces are only counted"),
            Function::User(index, _) => {
                let duals = operands.iter().enumerate().map(|(position, operand)| {
                    let rank = (varied & ((1 << position) - 1)).count_ones();
                    match varied >> position & 1 {
                        1 => format!("__phs::Dual::variable({operand}, {rank})"),
                        _ => format!("__phs::Dual::constant({operand})"),
                    }
                });
                let width = varied.count_ones();
                format!("__phs_function_{index}::<__phs::Dual<{width}>>({}).local()", list(duals))
            }
        }
    }

    fn table(self, declaration: usize) -> String {
        format!("__problem.r#{}", self.problem.declarations[declaration].name)
    }
}
