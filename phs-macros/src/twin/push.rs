//! Which way the optimiser pushes each part of an expression.
//!
//! A factor whose sign is not known is taken to be positive. A wrong guess costs only time: the
//! runtime checks the twin's answer against the problem as written.

use super::kink::Kink;
use crate::graph::{Graph, Node, Op, Slot, Variable};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Way {
    Down,
    Up,
    /// As a rate is, by a costate of either sign.
    Either,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Push {
    pub way: Way,
    /// Whether it comes through a factor that the optimiser can make zero.
    pub can_vanish: bool,
}

impl Push {
    pub fn new(way: Way) -> Self {
        Self { way, can_vanish: false }
    }

    fn reversed(self) -> Self {
        let way = match self.way {
            Way::Down => Way::Up,
            Way::Up => Way::Down,
            Way::Either => Way::Either,
        };
        Self { way, ..self }
    }

    /// Whether a variable that is only bounded by the kink at `node` should come to rest on it.
    pub fn tightens(self, graph: &Graph, node: Node, kink: &Kink) -> bool {
        let is_control = |variable: &Variable| matches!(variable, Variable::Control { .. });
        match (self.way, kink) {
            (way, Kink::Min(_)) => way == Way::Up,
            // An effort that drains a state, as thrust does the mass.
            (Way::Either, Kink::Abs(_) | Kink::Norm(_)) => {
                graph.variables(&[node]).iter().all(is_control)
            }
            (way, _) => way == Way::Down,
        }
    }

    /// The operands of `node`, each with the push on it if `node` is monotone in it.
    pub fn through(self, graph: &Graph, node: Node) -> Vec<(Node, Option<Self>)> {
        match (graph.op(node), graph.arguments(node)) {
            (Op::Variable(Variable::Slot(Slot::Integral { integrand, .. })), _) => {
                vec![(integrand, Some(self))]
            }
            (Op::Neg, &[a]) => vec![(a, Some(self.reversed()))],
            (Op::Add, &[a, b]) => vec![(a, Some(self)), (b, Some(self))],
            (Op::Sub, &[a, b]) => vec![(a, Some(self)), (b, Some(self.reversed()))],
            (Op::Mul, &[a, b]) => vec![(a, self.times(graph, a, b)), (b, self.times(graph, b, a))],
            (Op::Div, &[a, b]) => {
                let push = self.times(graph, a, b).map(|push| Self { way: push.way, ..self });
                vec![(a, push), (b, None)]
            }
            _ => Vec::new(),
        }
    }

    /// The push on `operand` in a product. There is none in the likes of `v * abs(v)`.
    fn times(self, graph: &Graph, operand: Node, factor: Node) -> Option<Self> {
        if graph.as_number(factor).is_some_and(|number| number < 0.0) {
            return Some(self.reversed());
        }
        let mut free = graph.variables(&[factor]);
        free.retain(|variable| !matches!(variable, Variable::Time { .. }));
        if free.is_empty() {
            return Some(self);
        }
        let is_shared = graph.variables(&[operand]).iter().any(|own| free.contains(own));
        (!is_shared).then_some(Self { can_vanish: true, ..self })
    }
}
