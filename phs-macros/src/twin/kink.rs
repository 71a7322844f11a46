//! Tells the kinks that have a smooth form.

use std::collections::HashSet;

use crate::graph::{Elementary, Function, Graph, Node, Op, Replaceable, Variable, Varies};
use crate::syntax::Relation;

pub enum Kink {
    Abs(Node),
    /// Of two or more values.
    Max(Vec<Node>),
    Min(Vec<Node>),
    /// Of two or more components, each with the weight of its square.
    Norm(Vec<(f64, Node)>),
}

impl Kink {
    /// Whether `node` may be one. Unlike [`Self::at`], this looks at nothing under it.
    pub fn is_suspect(graph: &Graph, node: Node) -> bool {
        let is_root = |f| matches!(f, Function::Root | Function::Elementary(Elementary::SQRT));
        match graph.op(node) {
            Op::Call(Function::User(_, Some(Replaceable::Hypot))) => true,
            Op::Call(function) => is_root(function),
            op => op == Op::Abs || extreme(graph, node).is_some(),
        }
    }

    /// What `node` is, if it is a kink that the solver can move.
    pub fn at(graph: &Graph, node: Node) -> Option<Self> {
        let kink = match graph.op(node) {
            Op::Abs => Self::Abs(graph.arguments(node)[0]),
            Op::Call(Function::Root | Function::Elementary(Elementary::SQRT)) => {
                match &components(graph, graph.arguments(node)[0])?[..] {
                    &[(1.0, only)] => Self::Abs(only),
                    [_] => return None,
                    several => Self::Norm(several.to_vec()),
                }
            }
            // The twin is withheld if this turns out to be the user's own.
            Op::Call(Function::User(_, Some(Replaceable::Hypot))) => {
                let sides = graph.arguments(node);
                if sides.iter().any(|&side| graph.is_fixed(side)) {
                    return None;
                }
                Self::Norm(sides.iter().map(|&side| (1.0, side)).collect())
            }
            _ => match extreme(graph, node)? {
                (Relation::Less, _) => Self::Min(candidates(graph, node, Relation::Less)),
                (relation, _) => Self::Max(candidates(graph, node, relation)),
            },
        };
        let moves = |variable: &Variable| match variable {
            Variable::State { .. } | Variable::Control { .. } => true,
            Variable::Time { .. } | Variable::Cell { .. } => false,
            Variable::Slot(_) => graph.varies(node) == Varies::Never,
        };
        graph.variables(&[node]).iter().any(moves).then_some(kink)
    }
}

/// The relation and the operands of a `min` or a `max`.
fn extreme(graph: &Graph, node: Node) -> Option<(Relation, &[Node])> {
    let (Op::Select, &[condition, ..]) = (graph.op(node), graph.arguments(node)) else {
        return None;
    };
    let Op::Yields(relation) = graph.op(condition) else { return None };
    Some((relation, graph.arguments(condition)))
}

/// The operands of a nest of `min`s or of `max`es.
fn candidates(graph: &Graph, node: Node, relation: Relation) -> Vec<Node> {
    let (mut pending, mut seen, mut found) = (vec![node], HashSet::new(), Vec::new());
    while let Some(next) = pending.pop() {
        match extreme(graph, next) {
            Some((own, operands)) if own == relation && !graph.is_fixed(next) => {
                pending.extend(operands.iter().filter(|&&operand| seen.insert(operand)));
            }
            _ => found.push(next),
        }
    }
    found
}

/// What is squared in a sum of squares. A constant term rounds the tip off, and leaves no kink.
fn components(graph: &Graph, sum: Node) -> Option<Vec<(f64, Node)>> {
    let (mut pending, mut found) = (vec![(1.0, sum)], Vec::new());
    while let Some((weight, node)) = pending.pop() {
        match (graph.op(node), graph.arguments(node)) {
            _ if graph.is_fixed(node) || found.len() > crate::limits::ELEMENTS => return None,
            (Op::Add, &[a, b]) => pending.extend([(weight, b), (weight, a)]),
            (Op::Powi(2), &[base]) => found.push((weight, base)),
            (Op::Mul, &[a, b]) => {
                let (factor, rest) = if graph.is_fixed(a) { (a, b) } else { (b, a) };
                pending.push((weight * graph.as_number(factor).filter(|&n| n > 0.0)?, rest));
            }
            _ => return None,
        }
    }
    Some(found)
}
