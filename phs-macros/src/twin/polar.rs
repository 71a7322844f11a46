//! A norm's components, as its magnitude times a direction.
//!
//! The direction is `2 w / (1 + w . w)`. That fills the unit ball and cannot leave it, so `w` needs
//! no constraint. With one, iterates that break it get thrust for nothing, and seldom recover.

use std::collections::HashMap;

use super::{Restater, StandIn};
use crate::graph::{Function, Node, ONE, Op, Slot, Variable, ZERO};
use crate::model::{Named, Role, Target};

/// The bound on each coordinate of `w`. A `w` of length 1 gives a unit vector.
const DIRECTION_BOUND: f64 = 2.0;

impl Restater<'_> {
    /// Gives the magnitude `own` a direction. Components that are plain controls become its
    /// coordinates, which solves far more surely than the equations that any others need.
    pub(super) fn point(&mut self, own: &mut StandIn, norm: Node, components: &[(f64, Node)]) {
        self.bound(self.target(own.value), Role::Lower, ZERO, &own.label);
        let controls =
            self.plain_controls(components).filter(|_| !self.costs_squares(norm, components));
        let (mut direction, mut factors) = (Vec::new(), Vec::new());
        for (position, &(weight, component)) in components.iter().enumerate() {
            let graph = &mut self.twin.graph;
            let factor = graph.number(weight.sqrt());
            let weighted = graph.mul(factor, component);
            let share = graph.div(weighted, norm);
            let exact = graph.apply(Op::Select, &[norm, share, ZERO]);
            let label = format!("{}, direction {}", own.label, position + 1);
            let index = match &controls {
                Some(controls) => controls[position],
                None => self.add_variable(own.phase, label.clone()),
            };
            let coordinate = self.define(own.phase, index, exact);
            for (role, bound) in [(Role::Lower, -DIRECTION_BOUND), (Role::Upper, DIRECTION_BOUND)] {
                let bound = self.twin.graph.number(bound);
                self.bound(self.target(coordinate), role, bound, &label);
            }
            own.direction.push(index);
            direction.push(coordinate);
            factors.push(factor);
        }
        let graph = &mut self.twin.graph;
        let (square, twice) = (graph.dot(&direction, &direction), graph.add(own.value, own.value));
        let denominator = graph.add(ONE, square);
        let length = graph.div(twice, denominator);
        if controls.is_some() {
            let sum = match *graph.arguments(norm) {
                [a, b] => graph.dot(&[a, b], &[a, b]),
                _ => graph.arguments(norm)[0],
            };
            let square = graph.powi(own.value, 2);
            self.substitutes.extend([(norm, own.value), (sum, square)]);
            self.straighten_limits(own, sum);
        }
        for (position, &(_, component)) in components.iter().enumerate() {
            let weighted = self.twin.graph.mul(length, direction[position]);
            let value = self.twin.graph.div(weighted, factors[position]);
            if controls.is_some() {
                self.substitutes.insert(component, value);
                self.move_settings(own, component);
            } else {
                let label = format!("{}, component {}", own.label, position + 1);
                let gap = self.twin.graph.sub(component, value);
                let row = self.row(own.phase, gap, &label);
                self.bound(row, Role::Lower, ZERO, &label);
                self.bound(row, Role::Upper, ZERO, &label);
            }
        }
    }

    /// The index of each component, if they are different controls that no other norm has taken.
    fn plain_controls(&self, components: &[(f64, Node)]) -> Option<Vec<usize>> {
        let mut indices = Vec::new();
        for (_, node) in components {
            let Variable::Control { phase, index } = self.twin.graph.as_variable(*node)? else {
                return None;
            };
            if indices.contains(&index)
                || self.substitutes.contains_key(node)
                || self.must_stay(phase, index)
            {
                return None;
            }
            indices.push(index);
        }
        Some(indices)
    }

    /// Whether something other than the dynamics and the rows knows a control by its place.
    fn must_stay(&self, phase: usize, index: usize) -> bool {
        let (own, control) = (&self.written.phases[phase], Variable::Control { phase, index });
        let fits: Vec<_> = self.written.fits.keys().copied().collect();
        own.stepped.contains(&index)
            || own.readouts.iter().any(|readout| readout.of == control)
            || self.written.graph.variables(&fits).contains(&control)
    }

    /// Whether an integrand also has the squares under `norm`. The controls then leave zero
    /// gradually, and a direction in their place is ill determined as they do.
    fn costs_squares(&self, norm: Node, components: &[(f64, Node)]) -> bool {
        let (graph, phases) = (&self.written.graph, self.written.phases.iter());
        let integrands: Vec<_> = phases.flat_map(|p| &p.integrals).map(|row| row.value).collect();
        let is_component = |base: Node| components.iter().any(|&(_, own)| own == base);
        let others = graph.reachable(&integrands, |node| node != norm);
        others.iter().any(|&n| graph.op(n) == Op::Powi(2) && is_component(graph.arguments(n)[0]))
    }

    /// Replaces `magnitude^2 <= c`, as `dot(u, u) <= c` would become, with its tangent at the limit.
    /// That has the same meaning and multiplier, and leaves the magnitude linear.
    fn straighten_limits(&mut self, own: &StandIn, squares: Node) {
        let Some(phase) = own.phase else { return };
        for (index, row) in self.written.phases[phase].paths.iter().enumerate() {
            let bound = |role| self.written.bound(Target::Path { phase, index }, role);
            if row.value == squares
                && let (None, Some(limit)) = (bound(Role::Lower), bound(Role::Upper))
            {
                let graph = &mut self.twin.graph;
                let root = graph.apply(Op::Call(Function::Root), &[limit]);
                let slope = graph.add(root, root);
                let rise = graph.mul(slope, own.value);
                self.twin.phases[phase].paths[index].value = graph.sub(rise, limit);
                // A far bound tells the magnitude's size.
                self.bound(self.target(own.value), Role::Upper, slope, &own.label);
            }
        }
    }

    /// A control that is to be replaced has a row for its bounds, and its scale is the magnitude's.
    fn move_settings(&mut self, own: &StandIn, control: Node) {
        let (old, mut row) = (self.target(control), None::<Target>);
        for index in 0..self.twin.settings.len() {
            let setting = &self.twin.settings[index];
            self.twin.settings[index].target = match setting.role {
                _ if setting.target != old => continue,
                Role::Guess | Role::Scale => self.target(own.value),
                Role::Instant | Role::Steps | Role::Price => continue,
                Role::Lower | Role::Upper => {
                    let label = setting.label.clone();
                    *row.get_or_insert_with(|| self.row(own.phase, control, &label))
                }
            };
        }
    }

    /// Puts the substitutes in everywhere, and makes the user's controls the twin's outputs.
    pub(super) fn substitute_controls(&mut self) {
        let mut images = std::mem::take(&mut self.substitutes);
        for (phase, written) in self.written.phases.iter().enumerate() {
            let mut parts = std::mem::take(&mut self.twin.phases[phase]);
            parts.outputs = (written.controls.iter().enumerate())
                .map(|(index, name)| Named {
                    name: name.clone(),
                    value: self.twin.graph.variable(Variable::Control { phase, index }),
                })
                .collect();
            let rows = parts.paths.iter_mut().chain(&mut parts.outputs).map(|row| &mut row.value);
            self.substitute(rows.chain(&mut parts.rates).collect(), &mut images);
            self.twin.phases[phase] = parts;
        }
        for variable in self.twin.graph.variables(&self.twin.endpoint_outputs()) {
            if let Variable::Slot(Slot::Integral { mut integrand, .. }) = variable {
                self.substitute(vec![&mut integrand], &mut images);
                let integral = self.twin.graph.variable(variable);
                images.insert(integral, self.rebuild(integral, &[integrand]));
            }
        }
        let (mut boundaries, mut cost) =
            (std::mem::take(&mut self.twin.boundaries), self.twin.objective.cost);
        let rows = boundaries.iter_mut().map(|row| &mut row.value);
        self.substitute(rows.chain([&mut cost]).collect(), &mut images);
        (self.twin.boundaries, self.twin.objective.cost) = (boundaries, cost);
    }

    fn substitute(&mut self, roots: Vec<&mut Node>, images: &mut HashMap<Node, Node>) {
        let old: Vec<Node> = roots.iter().map(|root| **root).collect();
        self.twin.graph.substitute(&old, images);
        roots.into_iter().for_each(|root| *root = images[root]);
    }
}
