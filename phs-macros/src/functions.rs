//! The model's numbered vector functions, with their derivatives.

use std::collections::BTreeMap;

use syn::Result;

use crate::error::{Place, fail};
use crate::graph::{
    Derivatives, End, Function, Graph, Node, Op, Replaceable, Slot, Uses, Variable,
};
use crate::limits;
use crate::model::{Model, Named, Phase, Role};

pub struct Functions {
    pub endpoint: VectorFunction,
    pub setup: VectorFunction,
    pub phases: Vec<PhaseFunctions>,
}

pub struct PhaseFunctions {
    pub point: VectorFunction,
    pub output: VectorFunction,
    pub guess: VectorFunction,
}

pub struct VectorFunction {
    pub id: usize,
    pub inputs: Vec<Variable>,
    pub outputs: Vec<Node>,
    /// Only the functions that the NLP calls have them.
    pub derivatives: Option<Derivatives>,
    pub data_gradient: Vec<(usize, Node)>,
}

impl Functions {
    /// They are numbered from `first_id` on.
    pub fn new(model: &mut Model, first_id: usize, place: Place) -> Result<Self> {
        let outputs = model.endpoint_outputs();
        let graph = &mut model.graph;
        let inputs = graph.variables(&outputs);
        let endpoint = VectorFunction::new(graph, first_id, inputs, &outputs).derived(graph);
        let settings: Vec<_> = model.settings.iter().map(|setting| setting.value).collect();
        let mut setup = VectorFunction::new(graph, first_id + 1, Vec::new(), &settings);
        setup.data_gradient = graph.data_gradient(&setup.outputs);
        let phases = model.phases.iter().enumerate();
        let phases = phases
            .map(|(index, phase)| {
                PhaseFunctions::new(graph, first_id + 2 + 3 * index, index, phase)
            })
            .collect();
        let functions = Self { endpoint, setup, phases };
        if !graph.spend(0) {
            let limit = limits::STEPS;
            fail!(place, "this problem is too large to differentiate: the limit is {limit} steps");
        }
        let too_long = |roots: &[Node]| graph.reachable(roots, |_| true).len() > limits::OPERATIONS;
        let has_long_part = |function: &VectorFunction| {
            let gradient: Vec<_> = function.data_gradient.iter().map(|&(_, node)| node).collect();
            let derivatives = function.derivatives.as_ref().map(Derivatives::nodes);
            too_long(&function.outputs)
                || too_long(&gradient)
                || derivatives.is_some_and(|d| too_long(&d))
        };
        if functions.all().any(has_long_part) {
            let limit = limits::OPERATIONS;
            fail!(
                place,
                "this problem is too large: the limit is {limit} operations in a function"
            );
        }
        Ok(functions)
    }

    pub fn all(&self) -> impl Iterator<Item = &VectorFunction> {
        let phases =
            self.phases.iter().flat_map(|phase| [&phase.point, &phase.output, &phase.guess]);
        [&self.endpoint, &self.setup].into_iter().chain(phases)
    }

    /// The elements of the flat data vector that may move a jump in the optimisation, as those do
    /// that an `if` compares. Some do so only if the user's function with the given index is absent.
    pub fn data_in_conditions(&self, model: &Model) -> Vec<(Option<usize>, Vec<usize>)> {
        let graph = &model.graph;
        let bounds = model.settings.iter().filter(|s| matches!(s.role, Role::Lower | Role::Upper));
        let mut roots: Vec<_> = bounds.map(|setting| setting.value).collect();
        roots.extend(&self.endpoint.outputs);
        roots.extend(self.phases.iter().flat_map(|phase| &phase.point.outputs));
        let uses_data = |node| graph.uses(node, Uses::DATA);
        let mut jumps: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for node in graph.reachable(&roots, uses_data) {
            let unless_present = match graph.op(node) {
                Op::Compare(_) => None,
                _ if graph.is_fixed(node) => continue,
                Op::Signum | Op::Floor | Op::Remainder => None,
                Op::Call(Function::User(index, Some(Replaceable::Stepped))) => Some(index),
                _ => continue,
            };
            jumps.entry(unless_present).or_default().push(node);
        }
        let index = |node| if let Op::Data(index) = graph.op(node) { Some(index) } else { None };
        let data = |nodes: &[Node]| graph.reachable(nodes, uses_data).into_iter().filter_map(index);
        jumps.into_iter().map(|(function, nodes)| (function, data(&nodes).collect())).collect()
    }
}

impl PhaseFunctions {
    fn new(graph: &mut Graph, id: usize, phase: usize, parts: &Phase) -> Self {
        let values = |rows: &[Named]| rows.iter().map(|row| row.value).collect::<Vec<_>>();
        let rows = [parts.rates.clone(), values(&parts.integrals), values(&parts.paths)].concat();
        let lets = values(&parts.outputs);
        let time = Variable::Time { phase };
        let states = (0..parts.states.len()).map(|index| Variable::State { phase, index });
        let controls = (0..parts.controls.len()).map(|index| Variable::Control { phase, index });
        let mut slots = graph.variables(&[&rows[..], &lets].concat());
        slots.retain(|variable| matches!(variable, Variable::Slot(_)));
        let inputs: Vec<_> = states.chain(controls).chain([time]).chain(slots).collect();
        let [start, end] =
            [End::Start, End::End].map(|end| Variable::Slot(Slot::Time { phase, end }));
        let guesses: Vec<_> = parts.guesses.values().copied().collect();
        Self {
            point: VectorFunction::new(graph, id, inputs.clone(), &rows).derived(graph),
            output: VectorFunction::new(graph, id + 1, inputs, &lets),
            guess: VectorFunction::new(graph, id + 2, vec![time, start, end], &guesses),
        }
    }
}

impl VectorFunction {
    /// Whether it is sure to have no kink and no jump.
    pub fn is_smooth(&self, graph: &Graph) -> bool {
        let is_rough = |node: Node| match graph.op(node) {
            Op::Call(function) => {
                matches!(function, Function::Root | Function::Atan2 | Function::User(..))
            }
            Op::Select => graph.op(graph.arguments(node)[0]) != Op::Outweighs,
            Op::Signum | Op::Floor | Op::Remainder => !graph.is_fixed(node),
            op => op == Op::Abs,
        };
        !graph.reachable(&self.outputs, |_| true).into_iter().any(is_rough)
    }

    pub fn new(graph: &mut Graph, id: usize, inputs: Vec<Variable>, outputs: &[Node]) -> Self {
        let outputs = graph.without_overflow(outputs);
        Self { id, inputs, outputs, derivatives: None, data_gradient: Vec::new() }
    }

    fn derived(mut self, graph: &mut Graph) -> Self {
        let inputs: Vec<_> = self.inputs.iter().map(|&input| graph.variable(input)).collect();
        self.derivatives = Some(graph.derivatives(&inputs, &self.outputs));
        self.data_gradient = graph.data_gradient(&self.outputs);
        self
    }

    /// The inputs that are slots.
    pub fn slots(&self) -> impl Iterator<Item = Slot> {
        self.inputs.iter().filter_map(|input| match input {
            Variable::Slot(slot) => Some(*slot),
            _ => None,
        })
    }
}
