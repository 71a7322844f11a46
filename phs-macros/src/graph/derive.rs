//! The chain rule, applied sparsely on the graph.
//!
//! Each sweep stops early once the graph's steps are spent; the caller then reports the limit.

use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

use super::{Function, Graph, Lookup, Node, ONE, Op, Uses, ZERO};

/// The structural nonzeros of a matrix, by row and column.
pub type Sparse = BTreeMap<(usize, usize), Node>;

/// The structural nonzeros of a gradient, by input.
type Gradient = Rc<[(usize, Node)]>;

pub struct Derivatives {
    pub jacobian: Sparse,
    /// The lower triangle of the Hessian of the weighted sum of the outputs.
    pub hessian: Sparse,
}

impl Derivatives {
    /// The Jacobian's nonzeros, then the Hessian's.
    pub fn nodes(&self) -> Vec<Node> {
        self.jacobian.values().chain(self.hessian.values()).copied().collect()
    }
}

impl Graph {
    /// No one mode is best for all functions, so this keeps the pair with the fewest operations.
    pub fn derivatives(&mut self, inputs: &[Node], outputs: &[Node]) -> Derivatives {
        let seeds = inputs.iter().enumerate().map(|(i, &input)| (input, Rc::from([(i, ONE)])));
        let mut sweeps = Sweeps { gradients: seeds.collect(), graph: self };
        let weighted = sweeps.graph.weighted(outputs);
        let adjoints = sweeps.graph.adjoints(weighted, Uses::VARIABLE);
        let jacobians = [sweeps.forward_jacobian(outputs), sweeps.reverse_jacobian(outputs)];
        let hessians =
            [sweeps.forward_over_reverse(&adjoints), sweeps.sum_of_curvatures(&adjoints)];
        let pairs = [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(j, h)| Derivatives {
            jacobian: without_zeros(&jacobians[j]),
            hessian: without_zeros(&hessians[h]),
        });
        let cost = |pair: &Derivatives| {
            let operations = self.reachable(&pair.nodes(), |node| !self.is_fixed(node)).len();
            (pair.jacobian.len() + pair.hessian.len(), operations)
        };
        pairs.into_iter().min_by_key(cost).expect("there are four pairs")
    }

    /// The nonzeros of the gradient of the weighted sum of `outputs` in the flat data vector.
    pub fn data_gradient(&mut self, outputs: &[Node]) -> Vec<(usize, Node)> {
        let weighted = self.weighted(outputs);
        let adjoints = self.adjoints(weighted, Uses::DATA);
        let of_data = |(node, adjoint)| match self.op(node) {
            Op::Data(index) => Some((index, adjoint)),
            _ => None,
        };
        adjoints.into_iter().filter_map(of_data).collect()
    }

    fn weighted(&mut self, outputs: &[Node]) -> Vec<(Node, Node)> {
        let weight = |(row, &output)| (output, self.intern(Op::Weight(row), &[]));
        outputs.iter().enumerate().map(weight).collect()
    }

    /// The derivative of a weighted sum of nodes in each node under them that uses `varied`.
    fn adjoints(&mut self, seeds: Vec<(Node, Node)>, varied: Uses) -> Vec<(Node, Node)> {
        let mut pending = BTreeMap::new();
        for (node, weight) in seeds {
            if self.uses(node, varied) {
                self.accumulate(&mut pending, node, weight);
            }
        }
        let mut adjoints = Vec::new();
        while let Some((node, adjoint)) = pending.pop_last()
            && self.spend(1)
        {
            for (argument, partial) in self.partials(node, varied) {
                // An inactive bound has a weight of zero, and may be infinite.
                let term = self.product(adjoint, partial, varied == Uses::DATA);
                self.accumulate(&mut pending, argument, term);
            }
            adjoints.push((node, adjoint));
        }
        adjoints
    }

    fn accumulate<K: Ord>(&mut self, sums: &mut BTreeMap<K, Node>, key: K, term: Node) {
        sums.entry(key).and_modify(|sum| *sum = self.add(*sum, term)).or_insert(term);
    }

    /// A product in the chain rule. A zero from a branch that is not taken beats NaN and infinity,
    /// and so does any zero if `always_gated`.
    fn product(&mut self, a: Node, b: Node, always_gated: bool) -> Node {
        let is_finite = |node| self.as_number(node).is_some_and(f64::is_finite);
        let branches = self.uses(a, Uses::BRANCH) || self.uses(b, Uses::BRANCH);
        if (always_gated || branches) && !is_finite(a) && !is_finite(b) {
            return self.apply(Op::Gate, &[a, b]);
        }
        // Fixed factors gather into one, which is computed once per solve.
        let (fixed, other) = if self.is_fixed(a) { (a, b) } else { (b, a) };
        if let (Op::Mul, &[p, q]) = (self.op(other), self.arguments(other)) {
            let (inner, rest) = if self.is_fixed(p) { (p, q) } else { (q, p) };
            if self.is_fixed(fixed) && self.is_fixed(inner) && !self.is_fixed(rest) {
                let factor = self.mul(fixed, inner);
                return self.mul(factor, rest);
            }
        }
        self.mul(a, b)
    }

    /// The derivative of `node` in each of its operands that uses `varied`.
    fn partials(&mut self, node: Node, varied: Uses) -> Vec<(Node, Node)> {
        let op = self.op(node);
        let call = if let Op::Partial { .. } = op { self.arguments(node)[0] } else { node };
        let operands = self.arguments(call).to_vec();
        let mut partials = Vec::new();
        for (position, &operand) in operands.iter().enumerate() {
            if self.uses(operand, varied) {
                partials.push((operand, self.partial(node, &operands, position, varied)));
            }
        }
        partials.retain(|&(_, partial)| partial != ZERO);
        partials
    }

    fn partial(&mut self, node: Node, operands: &[Node], position: usize, varied: Uses) -> Node {
        let rank = |mask: u32| (mask & ((1 << position) - 1)).count_ones() as usize;
        match (self.op(node), position) {
            (Op::Add | Op::Capped, _) | (Op::Sub | Op::Remainder, 0) => ONE,
            (Op::Neg | Op::Sub, _) => self.neg(ONE),
            (Op::Mul | Op::Gate, _) => operands[1 - position],
            (Op::Div, 0) => self.div(ONE, operands[1]),
            (Op::Div, _) => {
                let reciprocal = self.div(ONE, operands[1]);
                let quotient = self.mul(node, reciprocal);
                self.neg(quotient)
            }
            (Op::Remainder, _) => {
                // Rounding this quotient agrees with the value at a jump. `floor(a / b)` may not.
                let (multiple, half) = (self.sub(node, operands[0]), self.number(0.5));
                let quotient = self.div(multiple, operands[1]);
                let raised = self.add(quotient, half);
                self.apply(Op::Floor, &[raised])
            }
            (Op::Powi(n), _) => {
                let (factor, power) = (self.number(f64::from(n)), self.powi(operands[0], n - 1));
                self.mul(factor, power)
            }
            (Op::Sin, _) => self.apply(Op::Cos, operands),
            (Op::Cos, _) => {
                let sine = self.apply(Op::Sin, operands);
                self.neg(sine)
            }
            (Op::Abs, _) => self.apply(Op::Sign, operands),
            (Op::Select, 1) => self.apply(Op::Select, &[operands[0], ONE, ZERO]),
            (Op::Select, 2) => self.apply(Op::Select, &[operands[0], ZERO, ONE]),
            (Op::Call(Function::Lookup(_, Lookup::Held)), _) => ZERO,
            (Op::Call(function), _) => {
                let varied = self.varied_arguments(function, operands, varied);
                self.intern(Op::Partial { varied, first: rank(varied), second: None }, &[node])
            }
            (Op::Partial { varied, first, second: None }, _) => {
                let (first, second) = (first.max(rank(varied)), Some(first.min(rank(varied))));
                self.intern(Op::Partial { varied, first, second }, &[self.arguments(node)[0]])
            }
            _ => ZERO,
        }
    }

    /// A bit for each argument that the runtime differentiates a call in.
    fn varied_arguments(&self, function: Function, arguments: &[Node], varied: Uses) -> u32 {
        let is_varied = |position: usize| match function {
            Function::User(..) => self.uses(arguments[position], varied),
            Function::Power => position == 0 || self.uses(arguments[1], varied),
            _ => true,
        };
        (0..arguments.len()).filter(|&position| is_varied(position)).map(|bit| 1 << bit).sum()
    }
}

fn without_zeros(matrix: &Sparse) -> Sparse {
    matrix.iter().filter(|&(_, &node)| node != ZERO).map(|(&key, &node)| (key, node)).collect()
}

struct Sweeps<'a> {
    graph: &'a mut Graph,
    gradients: HashMap<Node, Gradient>,
}

impl Sweeps<'_> {
    /// Forward mode.
    fn gradient(&mut self, root: Node) -> Gradient {
        let mut pending = vec![root];
        while let Some(&node) = pending.last() {
            if !self.graph.spend(1) {
                return Rc::from([]);
            }
            if self.gradients.contains_key(&node) {
                pending.pop();
                continue;
            }
            let partials = self.graph.partials(node, Uses::VARIABLE);
            let operands = partials.iter().map(|&(operand, _)| operand);
            pending.extend(operands.filter(|operand| !self.gradients.contains_key(operand)));
            if pending.last() == Some(&node) {
                let mut sums = BTreeMap::new();
                for (operand, partial) in partials {
                    self.graph.spend(self.gradients[&operand].len());
                    for &(input, slope) in self.gradients[&operand].iter() {
                        let term = self.graph.product(partial, slope, false);
                        self.graph.accumulate(&mut sums, input, term);
                    }
                }
                self.gradients.insert(node, sums.into_iter().filter(|&(_, s)| s != ZERO).collect());
            }
        }
        self.gradients[&root].clone()
    }

    /// Which input `node` is, if any.
    fn input(&self, node: Node) -> Option<usize> {
        self.graph.as_variable(node).map(|_| self.gradients[&node][0].0)
    }

    fn forward_jacobian(&mut self, outputs: &[Node]) -> Sparse {
        let mut jacobian = Sparse::new();
        for (row, &output) in outputs.iter().enumerate() {
            jacobian.extend(self.gradient(output).iter().map(|&(i, slope)| ((row, i), slope)));
        }
        jacobian
    }

    fn reverse_jacobian(&mut self, outputs: &[Node]) -> Sparse {
        let mut jacobian = Sparse::new();
        for (row, &output) in outputs.iter().enumerate() {
            for (node, adjoint) in self.graph.adjoints(vec![(output, ONE)], Uses::VARIABLE) {
                jacobian.extend(self.input(node).map(|column| ((row, column), adjoint)));
            }
        }
        jacobian
    }

    /// The Hessian as the gradient of each input's adjoint.
    fn forward_over_reverse(&mut self, adjoints: &[(Node, Node)]) -> Sparse {
        let mut hessian = Sparse::new();
        for &(node, adjoint) in adjoints {
            let Some(row) = self.input(node) else { continue };
            let gradient = self.gradient(adjoint);
            let lower = gradient.iter().filter(|&&(column, _)| column <= row);
            hessian.extend(lower.map(|&(column, entry)| ((row, column), entry)));
        }
        hessian
    }

    /// The Hessian as the sum of each operation's own curvature, carried to the inputs by its
    /// operands' gradients and weighted by its adjoint.
    fn sum_of_curvatures(&mut self, adjoints: &[(Node, Node)]) -> Sparse {
        let mut hessian = Sparse::new();
        for &(node, adjoint) in adjoints {
            for (operand, partial) in self.graph.partials(node, Uses::VARIABLE) {
                let columns = self.gradient(operand);
                for &(row, curvature) in self.gradient(partial).iter() {
                    if !self.graph.spend(columns.len()) {
                        return hessian;
                    }
                    let weighted = self.graph.product(adjoint, curvature, false);
                    for &(column, slope) in columns.iter().filter(|&&(column, _)| column <= row) {
                        let term = self.graph.product(weighted, slope, false);
                        self.graph.accumulate(&mut hessian, (row, column), term);
                    }
                }
            }
        }
        hessian
    }
}
