//! A second body for a long smooth function, which takes eight points at once.

use std::collections::HashMap;

use super::kernel::Lifted;
use super::list;
use super::operation::{Printer, literal, partial_field};
use crate::graph::{Elementary, Function, Node, Op, Variable};

/// With fewer operations, the code for one point is as quick. With more, a second body slows the
/// build, and the factorisation takes most of the time anyway.
const OPERATIONS: std::ops::RangeInclusive<usize> = 120..=1200;
/// Each result is copied out lane by lane, so it must stand for this many operations.
const OPERATIONS_PER_RESULT: usize = 10;

/// What a kernel reads and writes at each point.
pub struct Signature<'a> {
    pub inputs: &'a [Variable],
    pub weights: usize,
    pub results: [&'a [Node]; 2],
    /// The code for the slices of the weights and of the results.
    pub slices: &'a str,
}

/// Statements that serve a large batch and return, if the kernel suits that.
pub fn shortcut(
    printer: Printer<'_>,
    lifted: &mut Lifted,
    signature: Signature<'_>,
) -> Option<String> {
    let Signature { inputs, weights, results, slices } = signature;
    let (graph, roots) = (printer.graph, results.concat());
    let nodes = graph.reachable(&roots, |node| !graph.is_fixed(node));
    let suits = inputs.iter().any(|input| matches!(input, Variable::Time { .. }))
        && OPERATIONS.contains(&nodes.len())
        && nodes.len() >= OPERATIONS_PER_RESULT * roots.len()
        && nodes.iter().all(|&node| is_smooth(graph.op(node)));
    if !suits {
        return None;
    }
    let mut body = Body::new(printer, lifted, inputs, &nodes, &roots);
    nodes.iter().for_each(|&node| body.compute(node));
    let stores =
        list(roots.iter().map(|&root| format!("__w::store::<__V>({})", body.operand(root))));
    let locals = list((0..body.locals).map(|index| format!("__v{index}")));
    let arms =
        body.calls.iter().enumerate().map(|(index, call)| format!("{index} => {{ {call} }}"));
    let (reads, writes, first) = (inputs.len() + weights, roots.len(), results[0].len());
    Some(format!(
        "use __phs::wide as __w;
        struct __Body;
        impl __w::Body for __Body {{
            const WIDTHS: [__phs::Index; 4] = [{}, {weights}, {first}, {writes} - {first}];
            #[inline(always)]
            fn run<__V: __w::Vector>(__points: __w::Points<'_>) {{
                let (__c, __x, {locals});
                __c = __phs::point::<__PHS_CONSTANTS>(__points.constants, 0);
                __x = &__points.inputs[..{reads}];
                {}
                __points.results.copy_from_slice(&[{stores}]);
            }}
        }}
        if __w::evaluate::<__Body, {{ {reads} + {writes} }}>(
            &|__call, __a, __r| match __call {{ {} _ => {{}} }}, __batch, {slices}
        ) {{ return; }}",
        inputs.len(),
        body.statements,
        arms.collect::<String>(),
    ))
}

/// The two bodies round differently. At a jump, that could put them on different sides.
fn is_smooth(op: Op) -> bool {
    match op {
        Op::Variable(_) | Op::Weight(_) | Op::Partial { .. } => true,
        Op::Neg | Op::Add | Op::Sub | Op::Mul | Op::Div | Op::Powi(_) | Op::Sin | Op::Cos => true,
        Op::Call(function) => {
            !matches!(function, Function::Lookup(..) | Function::Piece { .. } | Function::User(..))
        }
        _ => false,
    }
}

struct Body<'a> {
    printer: Printer<'a>,
    lifted: &'a mut Lifted,
    inputs: &'a [Variable],
    /// Each node's readers. A result has one that is no node.
    readers: HashMap<Node, Vec<Option<Node>>>,
    computed: HashMap<Node, String>,
    statements: String,
    locals: usize,
    /// The code of each call that is made point by point.
    calls: Vec<String>,
}

impl<'a> Body<'a> {
    fn new(
        printer: Printer<'a>,
        lifted: &'a mut Lifted,
        inputs: &'a [Variable],
        nodes: &[Node],
        roots: &[Node],
    ) -> Self {
        let mut readers = HashMap::<_, Vec<_>>::new();
        for &node in nodes {
            for &argument in printer.graph.arguments(node) {
                readers.entry(argument).or_default().push(Some(node));
            }
        }
        roots.iter().for_each(|&root| readers.entry(root).or_default().push(None));
        let (computed, statements, locals, calls) = Default::default();
        Self { printer, lifted, inputs, readers, computed, statements, locals, calls }
    }

    /// The factors of a product that only one sum reads, which can then take it in.
    fn factors(&self, node: Node) -> Option<[Node; 2]> {
        let graph = self.printer.graph;
        let &[Some(reader)] = &self.readers[&node][..] else { return None };
        let is_added = match graph.op(reader) {
            Op::Add => true,
            Op::Sub => graph.arguments(reader)[1] == node,
            _ => false,
        };
        match (graph.op(node), graph.arguments(node)) {
            _ if graph.is_fixed(node) || !is_added => None,
            (Op::Mul, &[a, b]) => Some([a, b]),
            (Op::Powi(2), &[a]) => Some([a, a]),
            _ => None,
        }
    }

    fn operand(&mut self, node: Node) -> String {
        let graph = self.printer.graph;
        match (self.computed.get(&node), self.factors(node), graph.as_number(node)) {
            (Some(computed), ..) => computed.clone(),
            (_, Some(factors), _) => self.apply("mul", &factors),
            (.., Some(number)) => format!("__w::splat::<__V>({})", literal(number)),
            _ => format!("__w::splat::<__V>(__c[{}])", self.lifted.place(graph, node)),
        }
    }

    fn apply(&mut self, name: &str, operands: &[Node]) -> String {
        format!("__w::{name}::<__V>({})", list(operands.iter().map(|&node| self.operand(node))))
    }

    fn bind(&mut self, expression: &str) -> String {
        let name = format!("__v{}", self.locals);
        self.locals += 1;
        self.statements += &format!("{name} = {expression};\n");
        name
    }

    fn compute(&mut self, node: Node) {
        if self.computed.contains_key(&node) || self.factors(node).is_some() {
            return;
        }
        let graph = self.printer.graph;
        let (op, operands) = (graph.op(node), graph.arguments(node));
        let fused = |other: Node, term: Node| self.factors(term).map(|[a, b]| [other, a, b]);
        let expression = match (op, operands) {
            (Op::Variable(variable), _) => {
                let column = self.inputs.iter().take_while(|&&input| input != variable).count();
                format!("__w::load::<__V>(&__x[{column}])")
            }
            (Op::Weight(row), _) => format!("__w::load::<__V>(&__x[{}])", self.inputs.len() + row),
            (Op::Add, &[a, b]) => match fused(a, b).or(fused(b, a)) {
                Some(operands) => self.apply("add_product", &operands),
                None => self.apply("add", operands),
            },
            (Op::Sub, &[a, b]) => match fused(a, b) {
                Some(operands) => self.apply("sub_product", &operands),
                None => self.apply("sub", operands),
            },
            (Op::Neg, _) => self.apply("neg", operands),
            (Op::Mul, _) => self.apply("mul", operands),
            (Op::Div, _) => self.apply("div", operands),
            (Op::Powi(exponent), &[base]) => self.power(base, exponent),
            (Op::Sin | Op::Cos, &[angle]) => return self.turn(angle),
            (Op::Call(function), _) => return self.call(node, function),
            _ => unreachable!("the function is smooth, and a call gives its derivatives"),
        };
        let local = self.bind(&expression);
        self.computed.insert(node, local);
    }

    /// By squares, from the exponent's highest bit down.
    fn power(&mut self, base: Node, exponent: i32) -> String {
        let base = self.operand(base);
        (0..exponent.ilog2()).rev().fold(base.clone(), |power, bit| {
            let square = self.bind(&format!("__w::mul::<__V>({power}, {power})"));
            match exponent >> bit & 1 {
                1 => self.bind(&format!("__w::mul::<__V>({square}, {base})")),
                _ => square,
            }
        })
    }

    fn turn(&mut self, angle: Node) {
        let both = self.apply("sin_cos", &[angle]);
        let both = self.bind(&both);
        for &reader in self.readers[&angle].iter().flatten() {
            let part =
                [Op::Sin, Op::Cos].iter().position(|&op| op == self.printer.graph.op(reader));
            self.computed.extend(part.map(|part| (reader, format!("{both}[{part}]"))));
        }
    }

    /// Finds the derivatives of a call along with its value.
    fn call(&mut self, node: Node, function: Function) {
        let (graph, operands) = (self.printer.graph, self.printer.graph.arguments(node));
        let partial = |&reader: &Node| match graph.op(reader) {
            Op::Partial { varied, first, second } => Some((reader, varied, first, second)),
            _ => None,
        };
        let partials: Vec<_> = self.readers[&node].iter().flatten().filter_map(partial).collect();
        let nodes = [node].into_iter().chain(partials.iter().map(|own| own.0));
        let orders = partials.iter().map(|&(.., second)| 1 + usize::from(second.is_some()));
        match function {
            Function::Elementary(Elementary::SQRT) | Function::Root if !partials.is_empty() => {
                let name = if function == Function::Root { "root" } else { "sqrt" };
                let square = self.operand(operands[0]);
                let parts =
                    self.bind(&format!("__w::local_root::<__V>({square}, __phs::local::{name})"));
                let orders = [0].into_iter().chain(orders);
                self.computed.extend(nodes.zip(orders.map(|order| format!("{parts}[{order}]"))));
            }
            Function::Elementary(Elementary::SQRT | Elementary::EXP) | Function::Root => {
                let is_exp = function == Function::Elementary(Elementary::EXP);
                let value = self.apply(if is_exp { "exp" } else { "sqrt" }, operands);
                let value = self.bind(&value);
                self.computed.extend(nodes.map(|node| (node, value.clone())));
            }
            _ => {
                let names: Vec<_> = (0..operands.len()).map(|k| format!("__a[{k}]")).collect();
                let mut code = match partials.first() {
                    None => format!("__r[0] = {};", self.printer.value(Op::Call(function), &names)),
                    Some(&(_, varied, ..)) => {
                        format!(
                            "let __l = {}; __r[0] = __l.value;",
                            self.printer.local(node, varied, &names)
                        )
                    }
                };
                for (&(_, _, first, second), result) in partials.iter().zip(1..) {
                    code += &format!("__r[{result}] = __l.{};", partial_field(first, second));
                }
                let arguments =
                    list(operands.iter().map(|&operand| self.apply("store", &[operand])));
                let results = self.bind(&format!(
                    "__w::call(__points.calls, {}, &[{arguments}])",
                    self.calls.len()
                ));
                self.calls.push(code);
                self.computed
                    .extend(nodes.zip((0..).map(|k| format!("__w::load::<__V>(&{results}[{k}])"))));
            }
        }
    }
}
