//! The smooth twin of a problem with kinks.
//!
//! Where `abs`, `norm`, `max` or `min` is pushed the convex way, a new variable that it bounds
//! stands in for it. The twin's controls, unknowns and constraints start with the user's, in order.

mod kink;
mod polar;
mod push;
mod stand_in;

use std::collections::{BTreeMap, BTreeSet, HashMap};

use crate::error::Place;
use crate::functions::{Functions, VectorFunction};
use crate::graph::{Node, Op, Slot, Uses, Variable};
use crate::model::{Model, Named, Role, Setting, Target};
use kink::Kink;
use push::{Push, Way};

pub struct Twin {
    /// Its graph holds all of the written model's.
    pub model: Model,
    pub functions: Functions,
    pub stand_ins: Vec<StandIn>,
    /// From the user's variables to the twin's controls in each phase, then to its unknowns.
    pub exact: Vec<VectorFunction>,
}

pub struct StandIn {
    /// It is a control of this phase, or else an unknown.
    pub phase: Option<usize>,
    pub index: usize,
    value: Node,
    pub label: String,
    /// The indices of the coordinates of a norm's direction.
    pub direction: Vec<usize>,
    pub must_be_tight: bool,
}

impl Twin {
    /// There is none where no kink needs one, or where it would pass the limits on size.
    pub fn new(written: &Model, functions: &Functions, place: Place) -> Option<Self> {
        let mut restater = Restater::new(written)?;
        restater.restate_all();
        let Restater { twin: mut model, stand_ins, exact, .. } = restater;
        if stand_ins.is_empty() {
            return None;
        }
        let first_id = functions.all().count();
        let own = Functions::new(&mut model, first_id, place).ok()?;
        let homes = (0..model.phases.len()).map(Some).chain([None]);
        let exact = homes.zip(first_id + own.all().count()..).map(|(phase, id)| {
            let count = phase.map_or(model.unknowns.len(), |p| model.phases[p].controls.len());
            let variables = (0..count).map(|index| stand_in::variable(phase, index));
            let value = |own| exact.get(&own).copied().unwrap_or_else(|| model.graph.variable(own));
            let values: Vec<_> = variables.map(value).collect();
            let inputs = match phase {
                Some(phase) => functions.phases[phase].point.inputs.clone(),
                None => model.graph.variables(&values),
            };
            VectorFunction::new(&mut model.graph, id, inputs, &values)
        });
        let exact = exact.collect();
        Some(Self { model, functions: own, stand_ins: stand_ins.into_values().collect(), exact })
    }
}

struct Restater<'a> {
    written: &'a Model,
    twin: Model,
    /// The nodes that may have a kink at or under them. No other needs a look.
    rough: BTreeSet<Node>,
    /// By the node of their kink.
    stand_ins: BTreeMap<Node, StandIn>,
    /// What each variable that is not the user's should equal.
    exact: HashMap<Variable, Node>,
    /// For the controls that have become a direction, and for their norm.
    substitutes: HashMap<Node, Node>,
    /// On the new variables and rows.
    bounds: Vec<Setting>,
    integral_names: HashMap<Variable, String>,
}

impl<'a> Restater<'a> {
    fn new(written: &'a Model) -> Option<Self> {
        let (graph, mut roots) = (&written.graph, written.endpoint_outputs());
        let mut integral_names = HashMap::new();
        for (phase, parts) in written.phases.iter().enumerate() {
            roots.extend(&parts.rates);
            roots.extend(parts.integrals.iter().chain(&parts.paths).map(|row| row.value));
            for Named { name, value } in &parts.integrals {
                let slot = Slot::Integral { phase, integrand: *value };
                integral_names.insert(Variable::Slot(slot), name.clone());
            }
        }
        let mut rough = BTreeSet::new();
        for node in graph.reachable(&roots, |node| !graph.is_fixed(node)) {
            let is_above_one = match graph.as_variable(node) {
                Some(Variable::Slot(Slot::Integral { integrand, .. })) => {
                    rough.contains(&integrand)
                }
                _ => graph.arguments(node).iter().any(|operand| rough.contains(operand)),
            };
            if is_above_one || Kink::is_suspect(graph, node) {
                rough.insert(node);
            }
        }
        (!rough.is_empty()).then(|| Self {
            written,
            twin: written.clone(),
            rough,
            stand_ins: BTreeMap::new(),
            exact: HashMap::new(),
            substitutes: HashMap::new(),
            bounds: Vec::new(),
            integral_names,
        })
    }

    fn restate_all(&mut self) {
        let (written, mut rows) = (self.written, Vec::new());
        self.twin.objective.cost = self.restate(written.objective.cost, Way::Down, true);
        for (phase, parts) in written.phases.iter().enumerate() {
            for (index, &rate) in parts.rates.iter().enumerate() {
                self.twin.phases[phase].rates[index] = self.restate(rate, Way::Either, true);
            }
            let paths = parts.paths.iter().enumerate();
            rows.extend(paths.map(|(index, row)| (Target::Path { phase, index }, row.value)));
        }
        let boundaries = written.boundaries.iter().enumerate();
        rows.extend(boundaries.map(|(index, row)| (Target::Boundary(index), row.value)));
        // The rows that only take up a stand-in go after those that may add it.
        rows.sort_by_key(|&(_, value)| !self.can_reach_a_tip(value));
        rows.into_iter().for_each(|(target, value)| self.restate_row(target, value));
        // Of equal bounds the first gets the multiplier, and the runtime reads those of these.
        self.twin.settings.splice(0..0, std::mem::take(&mut self.bounds));
        self.substitute_controls();
        self.list_integrals();
    }

    /// Whether a constraint may hold a norm at zero. `norm(u) <= 1` and a cone of states do not.
    fn can_reach_a_tip(&self, row: Node) -> bool {
        let graph = &self.written.graph;
        let has_terms = matches!(graph.op(row), Op::Add | Op::Sub);
        graph.uses(row, Uses::INTEGRAL) || has_terms && graph.uses(row, Uses::CONTROL)
    }

    fn restate_row(&mut self, row: Target, written: Node) {
        if !self.rough.contains(&written) {
            return;
        }
        let bound = |role| self.written.bound(row, role);
        let is_norm = matches!(Kink::at(&self.written.graph, written), Some(Kink::Norm(_)));
        let way = match (bound(Role::Lower), bound(Role::Upper)) {
            _ if is_norm => Way::Down,
            (lower, upper) if lower == upper => return,
            (_, None) => Way::Up,
            (_, Some(_)) => Way::Down,
        };
        let value = self.restate(written, way, self.can_reach_a_tip(written));
        match row {
            _ if value == written => return,
            Target::Path { phase, index } => {
                self.twin.phases[phase].paths[index].value = value;
                // It reads a control now, so the row at the last node is no longer the same.
                let repeats = self.twin.boundaries.iter_mut().map(|row| &mut row.last_node_of);
                repeats.filter(|of| **of == Some((phase, index))).for_each(|of| *of = None);
            }
            Target::Boundary(index) => self.twin.boundaries[index].value = value,
            Target::Variable(_) => unreachable!("a bound on a variable is no row"),
        }
        // Only simple bounds make bang-bang arcs. The row stays, unbounded, to keep the numbering.
        if self.stand_ins.contains_key(&written) {
            let variable = self.target(value);
            let settings = self.twin.settings.iter_mut().filter(|setting| setting.target == row);
            settings.for_each(|setting| setting.target = variable);
        }
    }

    /// `root` with stand-ins for the kinks that a push on it tightens.
    fn restate(&mut self, root: Node, way: Way, adds_norms: bool) -> Node {
        let (graph, start) = (&self.written.graph, (root, Push::new(way)));
        let (mut pending, mut steps) = (vec![start], BTreeMap::new());
        while let Some(key @ (node, push)) = pending.pop() {
            if !self.rough.contains(&node) || steps.contains_key(&key) {
                continue;
            }
            let kink = Kink::at(graph, node).filter(|kink| {
                let is_open = adds_norms || self.stand_ins.contains_key(&node);
                push.tightens(graph, node, kink) && (is_open || !matches!(kink, Kink::Norm(_)))
            });
            let operands = match &kink {
                Some(Kink::Max(all) | Kink::Min(all)) => {
                    all.iter().map(|&operand| (operand, Some(push))).collect()
                }
                _ => push.through(graph, node),
            };
            pending.extend(operands.iter().filter_map(|&(operand, push)| Some((operand, push?))));
            steps.insert(key, (kink, operands));
        }
        let mut images: BTreeMap<(Node, Push), Node> = BTreeMap::new();
        for ((node, push), (kink, operands)) in steps {
            let image = |&(operand, push): &(Node, Option<Push>)| {
                push.and_then(|push| images.get(&(operand, push)).copied()).unwrap_or(operand)
            };
            let new: Vec<_> = operands.iter().map(image).collect();
            let image = match kink {
                Some(Kink::Max(_)) => self.replace(node, &Kink::Max(new), push),
                Some(Kink::Min(_)) => self.replace(node, &Kink::Min(new), push),
                Some(kink) => self.replace(node, &kink, push),
                None if operands.iter().map(|operand| &operand.0).eq(&new) => node,
                None => self.rebuild(node, &new),
            };
            images.insert((node, push), image);
        }
        images.get(&start).copied().unwrap_or(root)
    }

    fn replace(&mut self, node: Node, kink: &Kink, push: Push) -> Node {
        let mut own = self.stand_ins.remove(&node).unwrap_or_else(|| self.stand_in(node, kink));
        own.must_be_tight |= push.can_vanish;
        self.stand_ins.entry(node).or_insert(own).value
    }

    /// The operation or the integral at `node`, of other operands.
    fn rebuild(&mut self, node: Node, operands: &[Node]) -> Node {
        let graph = &mut self.twin.graph;
        match graph.op(node) {
            Op::Variable(old @ Variable::Slot(Slot::Integral { phase, .. })) => {
                let new = Variable::Slot(Slot::Integral { phase, integrand: operands[0] });
                self.integral_names.insert(new, self.integral_names[&old].clone());
                graph.variable(new)
            }
            op => graph.apply(op, operands),
        }
    }

    /// Gives each phase the integrals that the twin uses.
    fn list_integrals(&mut self) {
        let roots = self.twin.endpoint_outputs();
        let Model { graph, phases, .. } = &mut self.twin;
        phases.iter_mut().for_each(|phase| phase.integrals.clear());
        for variable in graph.variables(&roots) {
            if let Variable::Slot(Slot::Integral { phase, integrand }) = variable {
                let name = self.integral_names[&variable].clone();
                phases[phase].integrals.push(Named { name, value: integrand });
            }
        }
    }
}
