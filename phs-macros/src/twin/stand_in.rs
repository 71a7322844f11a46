//! The variables and constraints that stand in for a kink.

use std::collections::HashMap;

use super::kink::Kink;
use super::{Restater, StandIn};
use crate::graph::{Node, ONE, Op, Slot, Variable, Varies, ZERO};
use crate::model::{Boundary, Named, Role, Setting, Target};

/// The bound on each coordinate of a direction. One of length 1 gives a unit vector.
const DIRECTION_BOUND: f64 = 2.0;

impl Restater<'_> {
    /// Adds the stand-in for the kink at `node`. The operands of `kink` are restated already.
    pub(super) fn stand_in(&mut self, node: Node, kink: &Kink) -> StandIn {
        let phase = match self.twin.graph.varies(node) {
            Varies::In(phase) => Some(phase),
            _ => None,
        };
        let label = format!("restated kink {}", self.stand_ins.len() + 1);
        let (index, value) = self.variable(phase, label.clone(), node);
        let mut own =
            StandIn { phase, index, value, label, equations: Vec::new(), must_be_tight: false };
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
    }

    /// Equates the components to the magnitude times `2 w / (1 + w . w)`.
    ///
    /// That vector fills the unit ball and cannot leave it, so `w` needs no constraint. With one,
    /// iterates that break it get thrust for nothing from a long direction, and seldom recover.
    fn point(&mut self, own: &mut StandIn, norm: Node, components: &[(f64, Node)]) {
        self.bound(self.target(own.value), Role::Lower, ZERO, &own.label);
        let (mut vector, mut direction) = (Vec::new(), Vec::new());
        for (position, &(weight, component)) in components.iter().enumerate() {
            let graph = &mut self.twin.graph;
            let factor = graph.number(weight.sqrt());
            let component = graph.mul(factor, component);
            let share = graph.div(component, norm);
            let exact = graph.apply(Op::Select, &[norm, share, ZERO]);
            let label = format!("{}, direction {}", own.label, position + 1);
            let (_, coordinate) = self.variable(own.phase, label.clone(), exact);
            for (role, bound) in [(Role::Lower, -DIRECTION_BOUND), (Role::Upper, DIRECTION_BOUND)] {
                let bound = self.twin.graph.number(bound);
                self.bound(self.target(coordinate), role, bound, &label);
            }
            vector.push(component);
            direction.push(coordinate);
        }
        let graph = &mut self.twin.graph;
        let (square, twice) = (graph.dot(&direction, &direction), graph.add(own.value, own.value));
        let denominator = graph.add(ONE, square);
        let length = graph.div(twice, denominator);
        for (position, (component, coordinate)) in vector.into_iter().zip(direction).enumerate() {
            let label = format!("{}, component {}", own.label, position + 1);
            let along = self.twin.graph.mul(length, coordinate);
            let gap = self.twin.graph.sub(component, along);
            let row = self.row(own.phase, gap, &label);
            self.bound(row, Role::Lower, ZERO, &label);
            self.bound(row, Role::Upper, ZERO, &label);
            own.equations.push(label);
        }
    }

    /// A new control of `phase`, or else an unknown, that should come to equal `exact`.
    fn variable(&mut self, phase: Option<usize>, name: String, exact: Node) -> (usize, Node) {
        let names = match phase {
            Some(phase) => &mut self.twin.phases[phase].controls,
            None => &mut self.twin.unknowns,
        };
        let index = names.len();
        names.push(name);
        self.exact.entry(phase).or_default().push(exact);
        let Some(phase) = phase else { return (index, self.twin.graph.slot(Slot::Unknown(index))) };
        let control = Variable::Control { phase, index };
        if let Some(guess) = self.guess(phase, exact) {
            self.twin.phases[phase].guesses.insert(control, guess);
        }
        (index, self.twin.graph.variable(control))
    }

    /// The value of `node` under the user's guesses, if they give it.
    fn guess(&mut self, phase: usize, node: Node) -> Option<Node> {
        let (graph, guesses) = (&mut self.twin.graph, &self.written.phases[phase].guesses);
        let variables = graph.variables(&[node]);
        variables.iter().find(|variable| guesses.contains_key(variable))?;
        let mut images = HashMap::new();
        for part in graph.reachable(&[node], |_| true) {
            let image = match graph.as_variable(part) {
                Some(variable) if guesses.contains_key(&variable) => guesses[&variable],
                Some(Variable::Control { .. }) => ZERO,
                Some(Variable::Time { .. }) => part,
                Some(_) => return None,
                None => {
                    let operands: Vec<_> =
                        graph.arguments(part).iter().map(|a| images[a]).collect();
                    graph.apply(graph.op(part), &operands)
                }
            };
            images.insert(part, image);
        }
        Some(images[&node])
    }

    fn row(&mut self, phase: Option<usize>, value: Node, label: &str) -> Target {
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

    fn bound(&mut self, target: Target, role: Role, value: Node, label: &str) {
        self.bounds.push(Setting { role, target, label: label.to_owned(), value });
    }
}
