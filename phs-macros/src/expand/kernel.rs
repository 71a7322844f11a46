//! Straight-line code, for what the solver evaluates at every iteration.

use std::collections::HashMap;

use super::list;
use super::operation::{Printer, partial_field};
use super::wide::{Signature, shortcut};
use crate::functions::VectorFunction;
use crate::graph::{Derivatives, Graph, Node, Op, Variable};

/// How many operations one statement holds at most. The compiler recurses into expressions.
const STATEMENT_SIZE: usize = 24;
/// The largest body that is written inside its loop. LLVM's loop vectoriser takes seconds on a
/// long one, whose run time dwarfs a call anyway.
const LARGEST_LOOP: usize = 200;

/// The values that depend on data alone, which follow the data in the vector of constants.
pub struct Lifted {
    data_size: usize,
    pub nodes: Vec<Node>,
    positions: HashMap<Node, usize>,
}

impl Lifted {
    pub fn new(data_size: usize) -> Self {
        Self { data_size, nodes: Vec::new(), positions: HashMap::new() }
    }

    pub fn constants(&self) -> usize {
        self.data_size + self.nodes.len()
    }

    /// Where a fixed node is among the constants.
    pub fn place(&mut self, graph: &Graph, node: Node) -> usize {
        if let Op::Data(index) = graph.op(node) {
            return index;
        }
        *self.positions.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            self.data_size + self.nodes.len() - 1
        })
    }
}

/// The loop that writes a function's outputs at each point of a batch.
pub fn values(printer: Printer<'_>, lifted: &mut Lifted, function: &VectorFunction) -> String {
    let (inputs, results) = (&function.inputs[..], [&function.outputs[..], &[]]);
    let signature = Signature { inputs, weights: 0, results, slices: "&[], [__values, &mut []]" };
    let wide = shortcut(printer, lifted, signature).unwrap_or_default();
    let mut block = Block::new(printer, &function.inputs, Some(lifted));
    let outputs = block.compute(&function.outputs);
    let size = block.computed.len() + outputs.len();
    wide + &each_point(function, &(block.code() + &store("__values", outputs)), size)
}

/// The loop that writes the nonzeros of a function's Jacobian and Hessian at each point.
pub fn derivatives(
    printer: Printer<'_>,
    lifted: &mut Lifted,
    function: &VectorFunction,
    derivatives: &Derivatives,
) -> String {
    let nodes = derivatives.nodes();
    let signature = Signature {
        inputs: &function.inputs,
        weights: function.outputs.len(),
        results: nodes.split_at(derivatives.jacobian.len()).into(),
        slices: "__weights, [__jacobian, __hessian]",
    };
    let wide = shortcut(printer, lifted, signature).unwrap_or_default();
    let mut block = Block::new(printer, &function.inputs, Some(lifted));
    let mut jacobian = block.compute(&nodes);
    let size = block.computed.len() + jacobian.len();
    let hessian = jacobian.split_off(derivatives.jacobian.len());
    let weights = if hessian.is_empty() {
        String::new()
    } else {
        load("__w", "__weights", function.outputs.len())
    };
    let stores = store("__jacobian", jacobian) + &store("__hessian", hessian);
    wide + &each_point(function, &(weights + &block.code() + &stores), size)
}

/// Statements, and an expression for each of `nodes`, which use neither data nor variables.
pub fn constant_expressions(printer: Printer<'_>, nodes: &[Node]) -> (String, Vec<String>) {
    let mut block = Block::new(printer, &[], None);
    let expressions = block.compute(nodes);
    (block.code(), expressions)
}

/// `size` counts the operations and the results of `body`.
fn each_point(function: &VectorFunction, body: &str, size: usize) -> String {
    let body = load("__x", "__batch.inputs", function.inputs.len()) + body;
    let points = if size <= LARGEST_LOOP {
        format!("let mut __k = 0usize; while __k < __batch.count {{ {body} __k += 1; }}")
    } else {
        format!("__phs::each_point(__batch.count, &mut |__k| {{ {body} }});")
    };
    format!("let __c = __phs::point::<__PHS_CONSTANTS>(__batch.constants, 0); {points}")
}

/// Binds the numbers of the current point to a local each, which compiles faster than indexing.
fn load(prefix: &str, slice: &str, count: usize) -> String {
    let names = list((0..count).map(|index| format!("{prefix}{index}")));
    format!("let [{names}] = *__phs::point::<{count}>({slice}, __k);")
}

fn store(slice: &str, expressions: Vec<String>) -> String {
    match expressions.len() {
        0 => String::new(),
        count => format!("*__phs::point_mut::<{count}>({slice}, __k) = [{}];", list(expressions)),
    }
}

/// An expression, and how many operations it holds.
type Sized = (String, usize);

struct Block<'a> {
    printer: Printer<'a>,
    inputs: HashMap<Variable, usize>,
    /// Without it, fixed nodes are computed in place.
    lifted: Option<&'a mut Lifted>,
    statements: String,
    locals: usize,
    computed: HashMap<Node, Sized>,
}

impl<'a> Block<'a> {
    fn new(printer: Printer<'a>, inputs: &[Variable], lifted: Option<&'a mut Lifted>) -> Self {
        let inputs = inputs.iter().copied().zip(0..).collect();
        Self {
            printer,
            inputs,
            lifted,
            statements: String::new(),
            locals: 0,
            computed: HashMap::new(),
        }
    }

    /// Adds the statements that `roots` need, and returns an expression for each.
    fn compute(&mut self, roots: &[Node]) -> Vec<String> {
        let graph = self.printer.graph;
        let lifts = self.lifted.is_some();
        let nodes = graph.reachable(roots, |node| !(lifts && graph.is_fixed(node)));
        let mut readers: HashMap<Node, usize> = HashMap::new();
        let mut differentiated = HashMap::new();
        let mut angles: HashMap<Node, Vec<Node>> = HashMap::new();
        for &node in &nodes {
            let arguments = graph.arguments(node);
            let op = graph.op(node);
            // A small power prints its base more than once.
            let reads = if let Op::Powi(_) = op { 2 } else { 1 };
            arguments.iter().for_each(|&argument| *readers.entry(argument).or_default() += reads);
            match op {
                Op::Partial { varied, .. } => drop(differentiated.insert(arguments[0], varied)),
                Op::Sin | Op::Cos => angles.entry(arguments[0]).or_default().push(node),
                _ => {}
            }
        }
        roots.iter().for_each(|&root| *readers.entry(root).or_default() += 1);
        let mut locals = HashMap::new();
        for node in nodes {
            if self.computed.contains_key(&node) {
                continue;
            }
            let (op, arguments) = (graph.op(node), graph.arguments(node));
            let (operands, sizes): (Vec<_>, Vec<_>) =
                arguments.iter().map(|&a| self.operand(a)).unzip();
            let mut size = 1 + sizes.iter().sum::<usize>();
            let expression = match op {
                Op::Variable(variable) => format!("__x{}", self.inputs[&variable]),
                Op::Weight(row) => format!("__w{row}"),
                Op::Partial { first, second, .. } => {
                    format!("{}.{}", locals[&arguments[0]], partial_field(first, second))
                }
                Op::Sin | Op::Cos if angles[&arguments[0]].len() == 2 => {
                    let pair = self.bind(&format!("{}.sin_cos()", operands[0]));
                    for &part in &angles[&arguments[0]] {
                        let field = usize::from(graph.op(part) == Op::Cos);
                        self.computed.insert(part, (format!("({pair}.{field})"), 0));
                    }
                    continue;
                }
                _ if differentiated.contains_key(&node) => {
                    let local =
                        self.bind(&self.printer.local(node, differentiated[&node], &operands));
                    locals.insert(node, local.clone());
                    size = 0;
                    local + ".value"
                }
                _ => self.printer.value(op, &operands),
            };
            let is_atom = size == 0 || arguments.is_empty();
            let stays = is_atom || (readers[&node] == 1 && size < STATEMENT_SIZE);
            let sized = if stays { (expression, size) } else { (self.bind(&expression), 0) };
            self.computed.insert(node, sized);
        }
        roots.iter().map(|&root| self.operand(root).0).collect()
    }

    /// One `let` declares every local. Each `let` opens a scope inside the last, and a few
    /// thousand overflow the compiler's stack as it writes debug information.
    fn code(&self) -> String {
        let names = list((0..self.locals).map(|index| format!("__v{index}")));
        format!("let ({names}); {}", self.statements)
    }

    fn bind(&mut self, expression: &str) -> String {
        let name = format!("__v{}", self.locals);
        self.locals += 1;
        self.statements += &format!("{name} = {expression};\n");
        name
    }

    fn operand(&mut self, node: Node) -> Sized {
        if let Some(computed) = self.computed.get(&node) {
            return computed.clone();
        }
        let expression = match (self.printer.graph.op(node), &mut self.lifted) {
            (op @ Op::Number(_), _) | (op, None) => self.printer.value(op, &[]),
            (_, Some(lifted)) => format!("__c[{}]", lifted.place(self.printer.graph, node)),
        };
        (expression, 0)
    }
}
