//! Scalar expressions as one graph, in which equal expressions are the same node.
//!
//! A node's arguments are older than it is, so no walk needs to recurse.

mod algebra;
mod build;
mod derive;
mod function;
mod overflow;

use std::collections::{BTreeSet, HashMap};

pub use derive::Derivatives;
pub use function::{Elementary, Function, Lookup, Replaceable, remainder};

use crate::limits;
use crate::syntax::Relation;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Node(usize);

pub const ZERO: Node = Node(0);
pub const ONE: Node = Node(1);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum End {
    Start,
    End,
}

/// A decision quantity that is one number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Slot {
    Time {
        phase: usize,
        end: End,
    },
    State {
        phase: usize,
        end: End,
        index: usize,
    },
    Unknown(usize),
    /// Also a `squares`, whose integrand is a row's share.
    Integral {
        phase: usize,
        integrand: Node,
    },
    /// By its place among the phase's readouts.
    Readout {
        phase: usize,
        index: usize,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Variable {
    State {
        phase: usize,
        index: usize,
    },
    Control {
        phase: usize,
        index: usize,
    },
    Time {
        phase: usize,
    },
    Slot(Slot),
    /// A measurement in the present row of the samples with this place among the declarations.
    Cell {
        samples: usize,
        column: usize,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// The bits of an `f64`.
    Number(u64),
    /// One of the user's Rust constants.
    Constant(usize),
    /// An element of the flat data vector.
    Data(usize),
    Variable(Variable),
    /// The multiplier of an output.
    Weight(usize),
    Neg,
    Add,
    Sub,
    Mul,
    Div,
    /// A product that is zero if either factor is, even if the other is NaN or infinite.
    Gate,
    /// To a whole power of at least 2.
    Powi(i32),
    Sin,
    Cos,
    Abs,
    /// The slope of `Abs`.
    Sign,
    /// The language's `sign`, which is 0 at 0.
    Signum,
    Floor,
    /// With the sign of the divisor.
    Remainder,
    /// Its argument, with a slope of 0.
    Frozen,
    /// 1 where the first argument is the larger in size, else 0. It chooses between ways to the same
    /// result, so it makes no kink.
    Outweighs,
    /// 1 where the condition of an `if` holds, else 0.
    Compare(Relation),
    /// 1 where `min` (`Less`) or `max` (`Greater`) takes its second argument, else 0.
    Yields(Relation),
    /// The second argument where the first is not 0, else the third.
    Select,
    /// An exponent, cut off where its exponential is still far from overflow. Its slope is 1.
    Capped,
    /// What `Capped` cuts off. Its slope is 0.
    Excess,
    /// The larger of two shifts of an exponent. Its slopes are 0.
    Larger,
    Call(Function),
    /// A derivative of the call that is its argument. `varied` has a bit for each argument of the
    /// call that is not held constant, and `first` and `second` count those.
    Partial {
        varied: u32,
        first: usize,
        second: Option<usize>,
    },
}

/// What a node depends on, as a set.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Uses(u16);

impl Uses {
    const NOTHING: Self = Self(0);
    pub const DATA: Self = Self(1);
    pub const TABLE: Self = Self(2);
    pub const CONTROL: Self = Self(4);
    const TIME_OR_STATE: Self = Self(8);
    pub const INTEGRAL: Self = Self(16);
    const OTHER_SLOT: Self = Self(32);
    const WEIGHT: Self = Self(64);
    /// A choice between branches, which can switch a derivative off.
    const BRANCH: Self = Self(128);
    /// An input in which nothing is differentiated.
    pub const CELL: Self = Self(256);
    pub const TIME_VARYING: Self = Self::CONTROL.or(Self::TIME_OR_STATE);
    pub const VARIABLE: Self = Self::TIME_VARYING.or(Self::INTEGRAL).or(Self::OTHER_SLOT);

    pub const fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// The phases in whose time a node varies.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Varies {
    Never,
    In(usize),
    Across(usize, usize),
}

impl Varies {
    pub fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::In(first), Self::In(second)) if first != second => Self::Across(first, second),
            (Self::Never, _) | (_, Self::Across(..)) => other,
            _ => self,
        }
    }
}

#[derive(Clone)]
struct Entry {
    op: Op,
    arguments: Vec<Node>,
    uses: Uses,
    varies: Varies,
}

#[derive(Clone)]
pub struct Graph {
    entries: Vec<Entry>,
    known: HashMap<(Op, Vec<Node>), Node>,
    steps: usize,
}

impl Graph {
    pub fn new() -> Self {
        let mut graph = Self { entries: Vec::new(), known: HashMap::new(), steps: 0 };
        graph.number(0.0);
        graph.number(1.0);
        graph
    }

    /// The node for exactly this operation, with nothing simplified.
    pub fn intern(&mut self, op: Op, arguments: &[Node]) -> Node {
        self.steps += 1;
        let entries = &mut self.entries;
        *self.known.entry((op, arguments.to_vec())).or_insert_with(|| {
            let (mut uses, mut varies) = own_dependencies(op);
            for argument in arguments {
                uses = uses.or(entries[argument.0].uses);
                varies = varies.and(entries[argument.0].varies);
            }
            if op == Op::Frozen {
                // No derivative passes through the branches under it.
                uses = Uses(uses.0 & !Uses::BRANCH.0);
            }
            entries.push(Entry { op, arguments: arguments.to_vec(), uses, varies });
            Node(entries.len() - 1)
        })
    }

    /// Counts work, and tells whether the total is still within [`limits::STEPS`].
    pub fn spend(&mut self, steps: usize) -> bool {
        self.steps += steps;
        self.steps <= limits::STEPS
    }

    pub fn op(&self, node: Node) -> Op {
        self.entries[node.0].op
    }

    pub fn arguments(&self, node: Node) -> &[Node] {
        &self.entries[node.0].arguments
    }

    /// Whether `node` depends on any of `what`.
    pub fn uses(&self, node: Node, what: Uses) -> bool {
        self.entries[node.0].uses.0 & what.0 != 0
    }

    pub fn varies(&self, node: Node) -> Varies {
        self.entries[node.0].varies
    }

    /// Whether `node` depends on nothing but constants and data.
    pub fn is_fixed(&self, node: Node) -> bool {
        !self.uses(node, Uses::VARIABLE.or(Uses::WEIGHT).or(Uses::CELL))
    }

    pub fn as_number(&self, node: Node) -> Option<f64> {
        match self.op(node) {
            Op::Number(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub fn as_variable(&self, node: Node) -> Option<Variable> {
        match self.op(node) {
            Op::Variable(variable) => Some(variable),
            _ => None,
        }
    }

    /// The `roots` and what they need, oldest first, short of the nodes that `wanted` refuses.
    pub fn reachable(&self, roots: &[Node], wanted: impl Fn(Node) -> bool) -> Vec<Node> {
        let mut seen = BTreeSet::new();
        let mut pending = roots.to_vec();
        while let Some(node) = pending.pop() {
            if wanted(node) && seen.insert(node.0) {
                pending.extend(self.arguments(node));
            }
        }
        seen.into_iter().map(Node).collect()
    }

    /// The variables that `roots` read, in order.
    pub fn variables(&self, roots: &[Node]) -> Vec<Variable> {
        self.variables_of(roots, Uses::VARIABLE)
    }

    /// Those of one kind.
    pub fn variables_of(&self, roots: &[Node], kind: Uses) -> Vec<Variable> {
        let nodes = self.reachable(roots, |node| self.uses(node, kind));
        let mut variables: Vec<_> =
            nodes.iter().filter_map(|&node| self.as_variable(node)).collect();
        variables.sort();
        variables
    }

    /// Adds to `images` what `roots` become where each node that it holds is replaced.
    pub fn substitute(&mut self, roots: &[Node], images: &mut HashMap<Node, Node>) {
        for node in self.reachable(roots, |node| !images.contains_key(&node)) {
            let new: Vec<_> = self.arguments(node).iter().map(|old| images[old]).collect();
            let is_kept = new == self.arguments(node);
            images.insert(node, if is_kept { node } else { self.apply(self.op(node), &new) });
        }
    }

    /// The values of `roots`, which use no control, at one end of their phases.
    pub fn at_end(&mut self, roots: &[Node], end: End) -> Vec<Node> {
        let mut moved = HashMap::new();
        let image = |moved: &HashMap<Node, Node>, nodes: &[Node]| -> Vec<Node> {
            nodes.iter().map(|node| *moved.get(node).unwrap_or(node)).collect()
        };
        for node in self.reachable(roots, |node| self.uses(node, Uses::TIME_VARYING)) {
            let new = match self.op(node) {
                Op::Variable(Variable::Time { phase }) => self.slot(Slot::Time { phase, end }),
                Op::Variable(Variable::State { phase, index }) => {
                    self.slot(Slot::State { phase, end, index })
                }
                op => self.apply(op, &image(&moved, self.arguments(node))),
            };
            moved.insert(node, new);
        }
        image(&moved, roots)
    }
}

fn own_dependencies(op: Op) -> (Uses, Varies) {
    match op {
        Op::Data(_) => (Uses::DATA, Varies::Never),
        Op::Call(Function::Table(_) | Function::Lookup(..) | Function::Piece { .. }) => {
            (Uses::TABLE, Varies::Never)
        }
        Op::Variable(Variable::Cell { .. }) => (Uses::CELL, Varies::Never),
        Op::Weight(_) => (Uses::WEIGHT, Varies::Never),
        Op::Select => (Uses::BRANCH, Varies::Never),
        Op::Variable(Variable::Control { phase, .. }) => (Uses::CONTROL, Varies::In(phase)),
        Op::Variable(Variable::State { phase, .. } | Variable::Time { phase }) => {
            (Uses::TIME_OR_STATE, Varies::In(phase))
        }
        Op::Variable(Variable::Slot(Slot::Integral { .. })) => (Uses::INTEGRAL, Varies::Never),
        Op::Variable(Variable::Slot(_)) => (Uses::OTHER_SLOT, Varies::Never),
        _ => (Uses::NOTHING, Varies::Never),
    }
}
