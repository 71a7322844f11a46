//! The built-in functions.

use super::algebra::Algebra;
use super::calls::check_count;
use super::value::{Value, common_shape};
use super::{Checker, Result, Scope};
use crate::error::{Place, fail};
use crate::graph::{Elementary, Function, Node, Op, ZERO};
use crate::limits::check_size;
use crate::syntax::{Call, CallStyle, Operator, Relation};

#[derive(Clone, Copy)]
pub enum Builtin {
    /// An operation on each element, with its number of arguments.
    Each(Op, usize),
    Ceil,
    Hypot,
    Algebra(Algebra),
    Radians,
    Power,
    Extreme(Relation),
    Dot,
    Cross,
    Norm,
    Sum,
    Concat,
    Transpose,
}

/// The functions that a call in this style is sure to mean. Those that only a method is sure to mean
/// give way to a Rust function of their name.
pub fn builtins(style: CallStyle) -> Vec<(&'static str, Builtin)> {
    let mut builtins = vec![
        ("sin", Builtin::Each(Op::Sin, 1)),
        ("cos", Builtin::Each(Op::Cos, 1)),
        ("abs", Builtin::Each(Op::Abs, 1)),
        ("atan2", Builtin::Each(Op::Call(Function::Atan2), 2)),
        ("radians", Builtin::Radians),
        ("min", Builtin::Extreme(Relation::Less)),
        ("max", Builtin::Extreme(Relation::Greater)),
        ("dot", Builtin::Dot),
        ("cross", Builtin::Cross),
        ("norm", Builtin::Norm),
        ("sum", Builtin::Sum),
        ("concat", Builtin::Concat),
        ("transpose", Builtin::Transpose),
    ];
    let each = |f: Elementary| (f.name(), Builtin::Each(Op::Call(Function::Elementary(f)), 1));
    builtins.extend(Elementary::all().map(each));
    match style {
        CallStyle::Method => builtins.extend([
            ("powi", Builtin::Power),
            ("powf", Builtin::Power),
            ("to_radians", Builtin::Radians),
            ("sign", Builtin::Each(Op::Signum, 1)),
            ("floor", Builtin::Each(Op::Floor, 1)),
            ("ceil", Builtin::Ceil),
            ("hypot", Builtin::Hypot),
            ("solve", Builtin::Algebra(Algebra::Solve)),
            ("inv", Builtin::Algebra(Algebra::Inverse)),
            ("det", Builtin::Algebra(Algebra::Determinant)),
            ("diag", Builtin::Algebra(Algebra::Diagonal)),
        ]),
        CallStyle::Path => builtins.clear(),
        CallStyle::Name => {}
    }
    builtins
}

pub fn builtin_called(name: &str, style: CallStyle) -> Option<Builtin> {
    builtins(style).into_iter().find(|&(known, _)| known == name).map(|(_, builtin)| builtin)
}

impl<'a> Checker<'a> {
    pub(super) fn call_builtin(
        &mut self,
        builtin: Builtin,
        call: &'a Call,
        place: Place,
        scope: Scope,
    ) -> Result<Value> {
        let arguments = match builtin {
            Builtin::Sum | Builtin::Concat => self.evaluate_nonempty(&call.arguments, scope)?,
            _ => self.evaluate_all(&call.arguments, scope)?,
        };
        self.builtin(builtin, call, arguments, place)
    }

    fn builtin(
        &mut self,
        builtin: Builtin,
        call: &Call,
        mut arguments: Vec<Value>,
        place: Place,
    ) -> Result<Value> {
        let count = match builtin {
            Builtin::Each(_, count) => count,
            Builtin::Algebra(function) => function.arguments(),
            Builtin::Ceil => 1,
            Builtin::Hypot | Builtin::Power | Builtin::Dot | Builtin::Cross => 2,
            Builtin::Extreme(_) if arguments.iter().all(|a| a.shape.is_empty()) => {
                arguments.len().max(2)
            }
            Builtin::Extreme(_) | Builtin::Concat => call.arguments.len().max(1),
            Builtin::Radians | Builtin::Norm | Builtin::Sum | Builtin::Transpose => 1,
        };
        check_count(call, count, place)?;
        let graph = &mut self.graph;
        let first = match (arguments.first(), builtin) {
            (Some(first), _) => first,
            (None, Builtin::Sum) => return Ok(ZERO.into()),
            (None, _) => fail!(place, "all of these are empty, but an array needs an element"),
        };
        Ok(match builtin {
            Builtin::Each(op, _) => {
                self.zip(&arguments, place, |graph, each| graph.apply(op, each))?
            }
            Builtin::Ceil => self.zip(&arguments, place, |graph, each| graph.ceil(each[0]))?,
            Builtin::Hypot => self.zip(&arguments, place, |graph, sides| graph.norm(sides))?,
            Builtin::Algebra(function) => {
                if let Some(misfit) = function.misfit(&call.name, &arguments) {
                    fail!(place, "{misfit}");
                }
                self.algebra(function, &arguments, place)?
            }
            Builtin::Radians => {
                let degree = graph.number(1_f64.to_radians());
                self.operate(Operator::Multiply, arguments.remove(0), degree.into(), place)?
            }
            Builtin::Power => {
                let base = arguments.remove(0);
                self.operate(Operator::Power, base, arguments.remove(0), place)?
            }
            Builtin::Extreme(relation) => {
                if count == 1 {
                    arguments = first.nodes.iter().map(|&node| node.into()).collect();
                }
                self.zip(&arguments, place, |graph, nodes| {
                    nodes[1..]
                        .iter()
                        .fold(nodes[0], |best, &next| graph.extreme(relation, best, next))
                })?
            }
            Builtin::Dot => {
                if let Some(odd) = arguments.iter().find(|value| value.shape.len() != 1) {
                    fail!(place, "`dot` takes two arrays, not {}: use `*`", odd.describe());
                }
                common_shape(&arguments, place)?;
                graph.dot(&first.nodes, &arguments[1].nodes).into()
            }
            Builtin::Cross => {
                if let Some(odd) = arguments.iter().find(|value| value.shape != [3]) {
                    fail!(place, "`cross` takes two arrays of 3, not {}", odd.describe());
                }
                let (a, b) = (&first.nodes, &arguments[1].nodes);
                let minor = |(i, j): (usize, usize)| -> Node {
                    let (left, right) = (graph.mul(a[i], b[j]), graph.mul(a[j], b[i]));
                    graph.sub(left, right)
                };
                Value::array([(1, 2), (2, 0), (0, 1)].map(minor).to_vec())
            }
            Builtin::Norm => graph.norm(&first.nodes).into(),
            Builtin::Sum => graph.sum(&first.nodes).into(),
            Builtin::Concat => concatenation(arguments, place)?,
            Builtin::Transpose if first.shape.is_empty() => arguments.remove(0),
            Builtin::Transpose => first.transposed(),
        })
    }
}

/// Joins scalars and arrays end to end, or stacks the rows of matrices.
fn concatenation(parts: Vec<Value>, place: Place) -> Result<Value> {
    let width = parts[0].shape.get(1).copied();
    if let Some(odd) = parts.iter().find(|part| part.shape.get(1).copied() != width) {
        fail!(place, "`concat` cannot join {} and {}", parts[0].describe(), odd.describe());
    }
    let nodes: Vec<_> = parts.into_iter().flat_map(|part| part.nodes).collect();
    check_size(nodes.len(), place)?;
    Ok(match width {
        Some(width) => Value { shape: vec![nodes.len() / width, width], nodes },
        None => Value::array(nodes),
    })
}
