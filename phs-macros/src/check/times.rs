//! Values at one time: `e.start`, `e.end` and `e.at(..)`.

use std::collections::HashMap;

use super::value::{Value, element_names};
use super::{Checker, Result, Scope};
use crate::error::{Place, fail};
use crate::graph::{End, Node, Slot, Uses, Variable};
use crate::limits::check_size;
use crate::model::{At, Readout, Role, Setting, Target};
use crate::syntax::Call;

/// Looking through so many readouts counts as one step of work.
const SEARCHED_PER_STEP: usize = 64;

/// A time, as it is written.
#[derive(Clone, Copy)]
enum When<'a> {
    End(End),
    /// With the text of its call, such as `at(2.5)`.
    Instant(Node, &'a str),
}

impl<'a> Checker<'a> {
    pub(super) fn at_end(&mut self, nodes: &[Node], end: End) -> Vec<Node> {
        match nodes.iter().any(|&node| self.graph.uses(node, Uses::CONTROL)) {
            true => self.read(nodes, When::End(end)),
            false => self.graph.at_end(nodes, end),
        }
    }

    /// `e.at(times)`, which has a row for each time.
    pub(super) fn at(&mut self, call: &'a Call, place: Place, scope: Scope) -> Result<Value> {
        let (owner, argument) = (&call.arguments[0], &call.arguments[1]);
        let (value, phase_bound) = self.watching(|checker| checker.evaluate(owner, scope))?;
        if let Some(inner) = phase_bound.filter(|_| scope.shared) {
            let phase = self.problem.phase_name(scope.phase);
            fail!(
                place,
                "outside the phases, a value at a time names its phase, as in \
                 `{phase}.{inner}.at(...)`"
            );
        }
        self.phase_bound = self.phase_bound.or(phase_bound);
        let times = self.evaluate(argument, scope)?;
        if let Some(other) = self.culprit(&times.nodes, Uses::VARIABLE.or(Uses::CELL)) {
            fail!(
                argument.place,
                "the time of `at` is made of constants and data, not `{other}`: for a time that \
                 the solver chooses, end a phase there"
            );
        }
        let shape = [&times.shape[..], &value.shape].concat();
        if shape.len() > 2 {
            let (value, times) = (value.describe(), times.describe());
            fail!(place, "{value} at {times} of times has no shape: take one time, in a `for`");
        }
        check_size(shape.iter().product(), place)?;
        let texts = element_names(&self.locals.with_counters(&call.text), &times.shape);
        let mut nodes = Vec::new();
        for (&time, text) in times.nodes.iter().zip(&texts) {
            let known: usize = self.phases.iter().map(|phase| phase.readouts.len()).sum();
            self.spend(value.nodes.len() * (1 + known / SEARCHED_PER_STEP), place)?;
            nodes.extend(self.read(&value.nodes, When::Instant(time, text)));
        }
        Ok(Value { shape, nodes })
    }

    fn read(&mut self, nodes: &[Node], when: When<'_>) -> Vec<Node> {
        let mut images = HashMap::new();
        for variable in self.graph.variables_of(nodes, Uses::TIME_VARYING) {
            let image = match (variable, when) {
                (Variable::Time { phase }, When::Instant(time, text)) => {
                    self.instant(phase, time, format!("{}.{text}", self.name_of(variable)));
                    time
                }
                (Variable::Time { .. } | Variable::State { .. }, When::End(end)) => {
                    let node = self.graph.variable(variable);
                    self.graph.at_end(&[node], end)[0]
                }
                (Variable::State { phase, .. } | Variable::Control { phase, .. }, _) => {
                    self.readout(phase, variable, when)
                }
                (Variable::Slot(_) | Variable::Cell { .. }, _) => continue,
            };
            images.insert(self.graph.variable(variable), image);
        }
        self.graph.substitute(nodes, &mut images);
        nodes.iter().map(|node| images[node]).collect()
    }

    fn readout(&mut self, phase: usize, of: Variable, when: When<'_>) -> Node {
        let whole = self.name_of(of);
        let (name, at) = match when {
            When::End(End::Start) => (format!("{whole}.start"), At::End(End::Start)),
            When::End(End::End) => (format!("{whole}.end"), At::End(End::End)),
            When::Instant(time, text) => {
                let name = format!("{whole}.{text}");
                (name.clone(), At::Instant(self.instant(phase, time, name)))
            }
        };
        let readouts = &mut self.phases[phase].readouts;
        let index = readouts.iter().position(|own| (own.of, own.at) == (of, at));
        let index = index.unwrap_or_else(|| {
            readouts.push(Readout { name, of, at });
            readouts.len() - 1
        });
        self.graph.slot(Slot::Readout { phase, index })
    }

    /// The place of a time among its phase's instants.
    fn instant(&mut self, phase: usize, value: Node, label: String) -> usize {
        let instants = &mut self.phases[phase].instants;
        instants.iter().position(|&known| known == value).unwrap_or_else(|| {
            let target = Target::Variable(Variable::Slot(Slot::Time { phase, end: End::End }));
            self.settings.push(Setting { role: Role::Instant, target, label, value });
            instants.push(value);
            instants.len() - 1
        })
    }

    /// A control's inequalities hold where it is read too, which need not be a collocation point.
    pub(super) fn limit_readouts(&mut self) {
        for phase in 0..self.phases.len() {
            let mut limited = Vec::new();
            // A path constraint adds readouts of its other controls.
            for index in 0.. {
                let own = &self.phases[phase];
                let Some(Readout { of, at, .. }) = own.readouts.get(index).cloned() else { break };
                if !matches!(of, Variable::Control { index, .. } if !own.stepped.contains(&index)) {
                    continue;
                }
                let paths = own.paths.iter().enumerate();
                let mut rows: Vec<_> = paths
                    .filter(|(_, path)| self.graph.variables(&[path.value]).contains(&of))
                    .map(|(index, path)| (Target::Path { phase, index }, path.value))
                    .collect();
                let when = match at {
                    At::End(end) => When::End(end),
                    At::Instant(instant) => When::Instant(own.instants[instant], "at(..)"),
                };
                rows.push((Target::Variable(of), self.graph.variable(of)));
                for (target, value) in rows {
                    if !limited.contains(&(target, at)) {
                        limited.push((target, at));
                        self.repeat_bounds(target, value, when);
                    }
                }
            }
        }
    }

    fn repeat_bounds(&mut self, target: Target, value: Node, when: When<'_>) {
        let is_bound = |own: &&Setting| matches!(own.role, Role::Lower | Role::Upper);
        let own = self.settings.iter().filter(is_bound).filter(|own| own.target == target);
        let bounds: Vec<Setting> = own.cloned().collect();
        // A second copy of an equation would leave the multipliers undetermined.
        let is_equation =
            bounds.iter().any(|a| bounds.iter().any(|b| a.role != b.role && a.value == b.value));
        if let Some(first) = bounds.first().filter(|_| !is_equation) {
            let value = self.read(&[value], when)[0];
            let target = self.boundary(&first.label, value, None);
            self.settings.extend(bounds.iter().map(|own| Setting { target, ..own.clone() }));
        }
    }
}
