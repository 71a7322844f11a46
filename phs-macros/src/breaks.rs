//! Where a phase's tables break in time.

use crate::graph::{Function, Graph, Node, Op, Replaceable, Slot, Uses, Variable};
use crate::model::RustItems;

/// Whole numbers that depend on the time alone, and of which one changes at each break in `rows`.
///
/// Where there is a lookup, the other jumps in time are counted too: they may wrap its argument
/// round, as in `price.held(t % 24)`. Without one, refinement finds them.
pub fn counters(graph: &mut Graph, items: &RustItems, rows: &[Node], phase: usize) -> Vec<Node> {
    let nodes = graph.reachable(rows, |node| graph.uses(node, Uses::TIME_VARYING));
    let mut counters = Vec::new();
    for &node in &nodes {
        let Op::Call(Function::Lookup(table, _)) = graph.op(node) else { continue };
        for (axis, argument) in graph.arguments(node).to_vec().into_iter().enumerate() {
            if follows_the_clock(graph, argument, phase) {
                counters.push(graph.apply(Op::Call(Function::Piece { table, axis }), &[argument]));
            }
        }
    }
    if counters.is_empty() {
        return counters;
    }
    for node in nodes {
        let counter = counter_of(graph, items, node);
        counters.extend(counter.filter(|&counter| follows_the_clock(graph, counter, phase)));
    }
    counters.sort();
    counters.dedup();
    counters
}

/// What changes where `node` jumps, if it can.
fn counter_of(graph: &mut Graph, items: &RustItems, node: Node) -> Option<Node> {
    let arguments = graph.arguments(node).to_vec();
    Some(match graph.op(node) {
        Op::Floor | Op::Signum | Op::Compare(_) => node,
        Op::Remainder => {
            let quotient = graph.div(arguments[0], arguments[1]);
            graph.apply(Op::Floor, &[quotient])
        }
        Op::Call(Function::User(index, Some(Replaceable::Stepped))) => {
            let is_sign = items.functions[index].name.text == "sign";
            graph.apply(if is_sign { Op::Signum } else { Op::Floor }, &arguments)
        }
        _ => return None,
    })
}

fn follows_the_clock(graph: &Graph, node: Node, phase: usize) -> bool {
    let variables = graph.variables(&[node]);
    let is_time = |variable: &Variable| match *variable {
        Variable::Time { phase: own } | Variable::Slot(Slot::Time { phase: own, .. }) => {
            own == phase
        }
        _ => false,
    };
    variables.contains(&Variable::Time { phase }) && variables.iter().all(is_time)
}
