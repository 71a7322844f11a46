//! The model's numbered vector functions, with their derivatives.

use std::collections::BTreeMap;
use std::ops::RangeFrom;

use syn::Result;

use crate::breaks;
use crate::error::{Place, fail};
use crate::graph::{
    Derivatives, End, Function, Graph, Lookup, Node, Op, Replaceable, Slot, Uses, Variable, ZERO,
};
use crate::limits;
use crate::model::{Model, Named, Role};

pub struct Functions {
    pub endpoint: VectorFunction,
    pub setup: VectorFunction,
    pub phases: Vec<PhaseFunctions>,
}

pub struct PhaseFunctions {
    pub point: VectorFunction,
    pub output: VectorFunction,
    pub guess: VectorFunction,
    /// Each with the place of its slot among the phase's integrals.
    pub fits: Vec<(usize, VectorFunction)>,
    pub breaks: Option<VectorFunction>,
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
        let mut ids = first_id + 2..;
        let phases = (0..model.phases.len()).map(|p| PhaseFunctions::new(model, &mut ids, p));
        let functions = Self { endpoint, setup, phases: phases.collect() };
        let graph = &mut model.graph;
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
        let phases = self.phases.iter().flat_map(|phase| {
            let others = phase.fits.iter().map(|(_, fit)| fit).chain(&phase.breaks);
            [&phase.point, &phase.output, &phase.guess].into_iter().chain(others)
        });
        [&self.endpoint, &self.setup].into_iter().chain(phases)
    }

    /// The elements of the flat data vector that may move a jump in the optimisation, as those do
    /// that an `if` compares. Some do so only if the user's function with the given index is absent.
    pub fn data_in_conditions(&self, model: &Model) -> Vec<(Option<usize>, Vec<usize>)> {
        let graph = &model.graph;
        let bounds = model.settings.iter().filter(|s| !matches!(s.role, Role::Guess | Role::Scale));
        let mut roots: Vec<_> = bounds.map(|setting| setting.value).collect();
        roots.extend(&self.endpoint.outputs);
        roots.extend(self.phases.iter().flat_map(|phase| &phase.point.outputs));
        roots.extend(model.fits.keys());
        let uses_data = |node| graph.uses(node, Uses::DATA);
        let mut jumps: BTreeMap<_, Vec<_>> = BTreeMap::new();
        let steps = model.settings.iter().filter(|setting| setting.role == Role::Steps);
        steps.for_each(|setting| jumps.entry(None).or_default().push(setting.value));
        for node in graph.reachable(&roots, uses_data) {
            let unless_present = match graph.op(node) {
                Op::Compare(_) => None,
                _ if graph.is_fixed(node) => continue,
                Op::Signum | Op::Floor | Op::Remainder => None,
                Op::Call(Function::Lookup(_, Lookup::Held)) => None,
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
    fn new(model: &mut Model, ids: &mut RangeFrom<usize>, phase: usize) -> Self {
        let (graph, parts) = (&mut model.graph, &model.phases[phase]);
        let mut id = || ids.next().unwrap_or_default();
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
        // A `squares` has its own function, and adds nothing between its rows.
        let along = |&row: &Node| if model.fits.contains_key(&row) { ZERO } else { row };
        let rows: Vec<_> = rows.iter().map(along).collect();
        let point = VectorFunction::new(graph, id(), inputs.clone(), &rows).derived(graph);
        let output = VectorFunction::new(graph, id(), inputs.clone(), &lets);
        let guess = VectorFunction::new(graph, id(), vec![time, start, end], &guesses);
        let mut fits = Vec::new();
        for (index, integral) in parts.integrals.iter().enumerate() {
            let Some(fit) = model.fits.get(&integral.value) else { continue };
            let cells =
                (0..fit.columns).map(|column| Variable::Cell { samples: fit.samples, column });
            let inputs = inputs.iter().copied().chain(cells).collect();
            let outputs = [&[integral.value, fit.count], &fit.residuals[..]].concat();
            fits.push((index, VectorFunction::new(graph, id(), inputs, &outputs).derived(graph)));
        }
        let counters = breaks::counters(graph, &model.rust_items, &rows, phase);
        let breaks = (!counters.is_empty()).then(|| {
            let reads_ends = graph.variables(&counters) != [time];
            let inputs = if reads_ends { vec![time, start, end] } else { vec![time] };
            VectorFunction::new(graph, id(), inputs, &counters)
        });
        Self { point, output, guess, fits, breaks }
    }
}

impl VectorFunction {
    /// Whether it is sure to have no kink and no jump.
    pub fn is_smooth(&self, graph: &Graph) -> bool {
        let is_rough = |node: Node| match graph.op(node) {
            Op::Call(function) => {
                !matches!(function, Function::Elementary(_) | Function::Power | Function::Table(_))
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
