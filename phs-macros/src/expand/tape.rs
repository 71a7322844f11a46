//! Tables of steps for the runtime to interpret, for what is evaluated seldom. They cost the
//! compiler far less than code does.

use std::collections::HashMap;

use super::list;
use super::operation::{Printer, literal, partial_field};
use crate::graph::{Node, Op, Variable};

pub struct Tapes<'a> {
    printer: Printer<'a>,
    /// The expression behind each `Step::Other`, of all tapes.
    others: Vec<String>,
}

impl<'a> Tapes<'a> {
    pub fn new(printer: Printer<'a>) -> Self {
        Self { printer, others: Vec::new() }
    }

    /// A block that evaluates `outputs` and passes them, with `arguments`, to a method of the tape.
    /// Each output comes with the position that it goes to.
    pub fn run(
        &mut self,
        inputs: &[Variable],
        outputs: &[(usize, Node)],
        method: &str,
        arguments: &str,
    ) -> String {
        let graph = self.printer.graph;
        let roots: Vec<_> = outputs.iter().map(|&(_, node)| node).collect();
        let nodes = graph.reachable(&roots, |_| true);
        let registers: HashMap<Node, usize> = nodes.iter().copied().zip(0..).collect();
        let inputs: HashMap<Variable, usize> = inputs.iter().copied().zip(0..).collect();
        let steps = list(nodes.iter().map(|&node| self.step(node, &registers, &inputs)));
        let outputs = list(
            outputs.iter().map(|(position, node)| format!("({position}, {})", registers[node])),
        );
        let (inputs, length) = (inputs.len(), nodes.len());
        format!(
            "{{ static __PHS_TAPE: __phs::Tape =
                   __phs::Tape {{ inputs: {inputs}, steps: &[{steps}], outputs: &[{outputs}] }};
                __PHS_TAPE.{method}(self, &mut [0.0; {length}], {arguments}); }}"
        )
    }

    fn step(
        &mut self,
        node: Node,
        registers: &HashMap<Node, usize>,
        inputs: &HashMap<Variable, usize>,
    ) -> String {
        let graph = self.printer.graph;
        let operands = |node, form: fn(usize) -> String| -> Vec<String> {
            graph.arguments(node).iter().map(|argument| form(registers[argument])).collect()
        };
        let read = |register| format!("__r[{register}]");
        let step = match graph.op(node) {
            Op::Number(bits) => format!("Number({})", literal(f64::from_bits(bits))),
            Op::Data(index) => format!("Data({index})"),
            Op::Variable(variable) => format!("Input({})", inputs[&variable]),
            Op::Weight(row) => format!("Weight({row})"),
            op @ (Op::Neg | Op::Add | Op::Sub | Op::Mul | Op::Div | Op::Gate | Op::Select) => {
                format!("{op:?}({})", operands(node, |register| register.to_string()).join(","))
            }
            Op::Powi(n) => format!("Powi({}, {n})", registers[&graph.arguments(node)[0]]),
            op => {
                self.others.push(if let Op::Partial { varied, first, second } = op {
                    let call = graph.arguments(node)[0];
                    let local = self.printer.local(call, varied, &operands(call, read));
                    format!("{local}.{}", partial_field(first, second))
                } else {
                    self.printer.value(op, &operands(node, read))
                });
                format!("Other({})", self.others.len() - 1)
            }
        };
        format!("__phs::Step::{step}")
    }

    /// The arms of a `match` on the number of a `Step::Other`.
    pub fn other_arms(self) -> String {
        list(self.others.iter().enumerate().map(|(index, other)| format!("{index} => {other}")))
    }
}
