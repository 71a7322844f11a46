//! The variables and constraints that stand in for a kink.

use std::collections::HashMap;

use super::kink::Kink;
use super::{Restater, StandIn};
use crate::graph::{Node, Op, Slot, Variable, Varies, ZERO};
use crate::model::{Boundary, Named, Role, Setting, Target};
use crate::syntax::Relation;

impl Restater<'_> {
    /// Adds the stand-in for the kink at `node`. The operands of `kink` are restated already.
    pub(super) fn stand_in(&mut self, node: Node, kink: &Kink) -> StandIn {
        let phase = match self.twin.graph.varies(node) {
            Varies::In(phase) => Some(phase),
            _ => None,
        };
        let label = format!("restated kink {}", self.stand_ins.len() + 1);
        let index = self.add_variable(phase, label.clone());
        let value = self.define(phase, index, node);
        let mut own =
            StandIn { phase, index, value, label, direction: Vec::new(), must_be_tight: false };
        match kink {
            &Kink::Abs(operand) => {
                let opposite = self.twin.graph.neg(operand);
                self.envelop(&own, Role::Lower, &[operand, opposite]);
            }
            Kink::Max(operands) => self.envelop(&own, Role::Lower, operands),
            Kink::Min(operands) => self.envelop(&own, Role::Upper, operands),
            Kink::Norm(components) => self.point(&mut own, node, components),
        }
        own
    }

    /// Makes each operand a bound on the stand-in.
    fn envelop(&mut self, own: &StandIn, role: Role, operands: &[Node]) {
        for (position, &operand) in operands.iter().enumerate() {
            let label = format!("{}, side {}", own.label, position + 1);
            if self.twin.graph.is_fixed(operand) {
                self.bound(self.target(own.value), role, operand, &label);
            } else {
                let gap = self.twin.graph.sub(own.value, operand);
                let row = self.row(own.phase, gap, &label);
                self.bound(row, role, ZERO, &label);
            }
        }
        self.fence(own, role, operands);
    }

    /// Bounds the far side of a stand-in well clear of its operands, if those are bounded. Where
    /// its price is zero, the barrier would drive it off without end.
    fn fence(&mut self, own: &StandIn, role: Role, operands: &[Node]) -> Option<()> {
        let ranges = operands.iter().map(|&operand| self.range(operand));
        let ranges: Vec<_> = ranges.collect::<Option<_>>()?;
        let graph = &mut self.twin.graph;
        let [least, most] = ranges.into_iter().reduce(|a, b| {
            [
                graph.extreme(Relation::Less, a[0], b[0]),
                graph.extreme(Relation::Greater, a[1], b[1]),
            ]
        })?;
        let width = graph.sub(most, least);
        let (role, bound) = match role {
            Role::Lower => (Role::Upper, graph.add(most, width)),
            _ => (Role::Lower, graph.sub(least, width)),
        };
        self.bound(self.target(own.value), role, bound, &own.label);
        Some(())
    }

    /// The least and the most of a sum of constants and bounded variables.
    fn range(&mut self, sum: Node) -> Option<[Node; 2]> {
        let (graph, mut ranges) = (&mut self.twin.graph, HashMap::<Node, [Node; 2]>::new());
        for node in graph.reachable(&[sum], |node| node == sum || !graph.is_fixed(node)) {
            let of = |operand| ranges.get(operand).copied().unwrap_or([*operand; 2]);
            let operands: Vec<_> = graph.arguments(node).iter().map(of).collect();
            let range = match (graph.op(node), &operands[..]) {
                _ if graph.is_fixed(node) => [node; 2],
                (Op::Variable(variable), _) => {
                    let bound = |role| self.written.bound(Target::Variable(variable), role);
                    [bound(Role::Lower)?, bound(Role::Upper)?]
                }
                (Op::Neg, [a]) => [graph.neg(a[1]), graph.neg(a[0])],
                (Op::Add, [a, b]) => [graph.add(a[0], b[0]), graph.add(a[1], b[1])],
                (Op::Sub, [a, b]) => [graph.sub(a[0], b[1]), graph.sub(a[1], b[0])],
                _ => return None,
            };
            ranges.insert(node, range);
        }
        Some(ranges[&sum])
    }

    /// The index of a new control of `phase`, or else of a new unknown.
    pub(super) fn add_variable(&mut self, phase: Option<usize>, name: String) -> usize {
        let names = match phase {
            Some(phase) => &mut self.twin.phases[phase].controls,
            None => &mut self.twin.unknowns,
        };
        names.push(name);
        names.len() - 1
    }

    /// A variable of the twin, which should come to equal `exact` of the user's variables.
    pub(super) fn define(&mut self, phase: Option<usize>, index: usize, exact: Node) -> Node {
        let variable = variable(phase, index);
        self.exact.insert(variable, exact);
        if let Some(phase) = phase
            && let Some(guess) = self.guess(phase, exact)
        {
            self.twin.phases[phase].guesses.insert(variable, guess);
        }
        self.twin.graph.variable(variable)
    }

    /// The value of `node` under the user's guesses, if they give it.
    fn guess(&mut self, phase: usize, node: Node) -> Option<Node> {
        let (graph, guesses) = (&mut self.twin.graph, &self.written.phases[phase].guesses);
        let (variables, mut images) = (graph.variables(&[node]), HashMap::new());
        variables.iter().find(|variable| guesses.contains_key(variable))?;
        for variable in variables {
            let guess = match (guesses.get(&variable), variable) {
                (Some(&guess), _) => guess,
                (_, Variable::Control { .. }) => ZERO,
                (_, Variable::Time { .. }) => continue,
                _ => return None,
            };
            images.insert(graph.variable(variable), guess);
        }
        graph.substitute(&[node], &mut images);
        Some(images[&node])
    }

    pub(super) fn row(&mut self, phase: Option<usize>, value: Node, label: &str) -> Target {
        let Some(phase) = phase else {
            let boundaries = &mut self.twin.boundaries;
            boundaries.push(Boundary { label: label.to_owned(), value, last_node_of: None });
            return Target::Boundary(boundaries.len() - 1);
        };
        let paths = &mut self.twin.phases[phase].paths;
        paths.push(Named { name: label.to_owned(), value });
        Target::Path { phase, index: paths.len() - 1 }
    }

    pub(super) fn target(&self, variable: Node) -> Target {
        Target::Variable(self.twin.graph.as_variable(variable).expect("a stand-in is a variable"))
    }

    pub(super) fn bound(&mut self, target: Target, role: Role, value: Node, label: &str) {
        self.bounds.push(Setting { role, target, label: label.to_owned(), value });
    }
}

/// A control of `phase`, or else an unknown.
pub(super) fn variable(phase: Option<usize>, index: usize) -> Variable {
    phase.map_or(Variable::Slot(Slot::Unknown(index)), |phase| Variable::Control { phase, index })
}
