//! Expressions, from the tree to the graph.

use super::value::{Value, common_shape};
use super::{Checker, Result, Scope};
use crate::error::{Place, fail, suggestion};
use crate::graph::{End, Graph, Node, ONE, Op, Variable, ZERO};
use crate::limits::{self, check_size};
use crate::syntax::{Comparison, Expr, ExprKind, Name, Operator};

impl<'a> Checker<'a> {
    pub(super) fn evaluate(&mut self, expr: &'a Expr, scope: Scope) -> Result<Value> {
        self.descend(expr.place)?;
        let value = self.value_of(expr, scope);
        self.locals.depth -= 1;
        let value = value?;
        // Each name is looked for among the locals first.
        let search = self.locals.frame.len() / limits::ARGUMENTS;
        self.spend(value.nodes.len() + search, expr.place)?;
        Ok(value)
    }

    /// The parser bounds the height of each expression, but functions add theirs up.
    fn descend(&mut self, place: Place) -> Result<()> {
        if self.locals.depth == limits::HEIGHT {
            return Err(limits::too_deep(place).into());
        }
        self.locals.depth += 1;
        Ok(())
    }

    fn value_of(&mut self, expr: &'a Expr, scope: Scope) -> Result<Value> {
        let place = expr.place;
        match &expr.kind {
            ExprKind::Number(number) => Ok(self.graph.number(*number).into()),
            ExprKind::Name(name) => self.look_up(name, scope),
            ExprKind::Path(path) => Ok(self.rust_constant(path)),
            ExprKind::Array(items) => self.array(items, place, scope),
            ExprKind::Repeat(item, length) => self.repeated([item, length], place, scope),
            ExprKind::Comprehension(item, each) => self.filled(item, each, place, scope),
            ExprKind::Negate(inner) => self.negation(inner, scope),
            ExprKind::Chain(first, rest) => self.chain(first, rest, scope),
            ExprKind::Index(array, index) => self.element(array, index, scope),
            ExprKind::Slice { array, from, to, inclusive } => {
                self.slice(array, [from.as_deref(), to.as_deref()], *inclusive, place, scope)
            }
            ExprKind::Member(owner, name) => self.member(owner, name, scope),
            ExprKind::Call(call) => self.call(call, place, scope),
            ExprKind::If { condition, then, otherwise } => {
                self.choice(condition, [then, otherwise], place, scope)
            }
            ExprKind::Compare(_) | ExprKind::Not(_) | ExprKind::All(_) | ExprKind::Any(_) => {
                Err(place
                    .error("a comparison has no value: write `if ... { 1 } else { 0 }`")
                    .into())
            }
        }
    }

    pub(super) fn evaluate_all(&mut self, exprs: &'a [Expr], scope: Scope) -> Result<Vec<Value>> {
        exprs.iter().map(|expr| self.evaluate(expr, scope)).collect()
    }

    /// Combines `values` element by element.
    pub(super) fn zip(
        &mut self,
        values: &[Value],
        place: Place,
        mut combine: impl FnMut(&mut Graph, &[Node]) -> Node,
    ) -> Result<Value> {
        let shape = common_shape(values, place)?;
        let size = shape.iter().product();
        self.spend(size * values.len(), place)?;
        let element = |index| {
            let operands: Vec<_> = values.iter().map(|value| value.at(index)).collect();
            combine(&mut self.graph, &operands)
        };
        Ok(Value { nodes: (0..size).map(element).collect(), shape })
    }

    fn negation(&mut self, inner: &'a Expr, scope: Scope) -> Result<Value> {
        let value = self.evaluate(inner, scope)?;
        self.zip(&[value], inner.place, |graph, operands| graph.neg(operands[0]))
    }

    fn chain(
        &mut self,
        first: &'a Expr,
        rest: &'a [(Operator, Expr)],
        scope: Scope,
    ) -> Result<Value> {
        let mut value = self.evaluate(first, scope)?;
        for (operator, next) in rest {
            let right = self.evaluate(next, scope)?;
            value = self.operate(*operator, value, right, first.place.to(next.place))?;
        }
        Ok(value)
    }

    pub(super) fn operate(
        &mut self,
        operator: Operator,
        left: Value,
        right: Value,
        place: Place,
    ) -> Result<Value> {
        let apply = match (operator, left.shape.len(), right.shape.len()) {
            (Operator::Multiply, 2, 1..) | (Operator::Multiply, 1.., 2) => {
                return self.matrix_product(&left, &right, place);
            }
            (Operator::Power, 2, _) | (Operator::Power | Operator::Divide, _, 2) => {
                let mend = "multiply it out with `*`, or use `solve(m, b)` or `inv(m)`";
                fail!(place, "a matrix has no powers and is no divisor: {mend}")
            }
            (Operator::Add, ..) => Graph::add,
            (Operator::Subtract, ..) => Graph::sub,
            (Operator::Multiply, ..) => Graph::mul,
            (Operator::Divide, ..) => Graph::div,
            (Operator::Remainder, ..) => Graph::remainder,
            (Operator::Power, ..) => Graph::power,
        };
        self.zip(&[left, right], place, |graph, pair| apply(graph, pair[0], pair[1]))
    }

    /// An array is a row on the left and a column on the right.
    fn matrix_product(&mut self, left: &Value, right: &Value, place: Place) -> Result<Value> {
        let (rows, inner) = left.shape.split_at(left.shape.len() - 1);
        let inner = inner[0];
        if inner != right.shape[0] {
            let (left, right) = (left.describe(), right.describe());
            fail!(place, "the inner lengths of this product do not match: {left} times {right}");
        }
        let shape = [rows, &right.shape[1..]].concat();
        let size = shape.iter().product();
        check_size(size, place)?;
        self.spend(2 * size * inner, place)?;
        let columns = right.transposed();
        let mut nodes = Vec::new();
        for row in left.nodes.chunks(inner) {
            nodes.extend(columns.nodes.chunks(inner).map(|column| self.graph.dot(row, column)));
        }
        Ok(Value { shape, nodes })
    }

    fn member(&mut self, owner: &'a Expr, name: &'a Name, scope: Scope) -> Result<Value> {
        let end = match name.text.as_str() {
            "start" => Some(End::Start),
            "end" => Some(End::End),
            _ => None,
        };
        if let Some(phase) = self.as_phase(owner) {
            if end.is_some() && self.declared(name, phase).is_none() {
                let (time, phase) = (&self.phases[phase].time, self.problem.phase_name(phase));
                fail!(name.span, "a phase's {name} time is written `{phase}.{time}.{name}`");
            }
            return Ok(self.bound(name, phase)?.0);
        }
        let Some(end) = end else {
            self.check_is_no_module(owner, name, "", scope)?;
            if let ExprKind::Name(owner) = &owner.kind
                && !self.problem.phases.is_empty()
                && !self.is_known(owner, scope.phase)
            {
                return Err(self.no_such_phase(owner).into());
            }
            if name.text == "at" {
                fail!(name.span, "`at` takes a time in parentheses: write `.at(2.5)`");
            }
            if name.text == "T" {
                fail!(name.span, "the transpose is written `transpose(m)`");
            }
            fail!(name.span, "there is no `.{name}`: the end values are `.start` and `.end`");
        };
        let (value, phase_bound) = self.watching(|checker| checker.evaluate(owner, scope))?;
        let place = owner.place.to(name.span);
        let is_time = |&node| matches!(self.graph.as_variable(node), Some(Variable::Time { .. }));
        let is_each_phases_own = scope.is_let && value.nodes.iter().all(is_time);
        if let Some(inner) = phase_bound.filter(|_| scope.shared && !is_each_phases_own) {
            let phase = self.problem.phase_name(scope.phase);
            fail!(
                place,
                "outside the phases, an end value names its phase, as in `{phase}.{inner}.{name}`"
            );
        }
        self.phase_bound = self.phase_bound.or(phase_bound);
        Ok(value.with(self.at_end(&value.nodes, end)))
    }

    pub(super) fn no_such_phase(&self, name: &Name) -> syn::Error {
        let phases = self.problem.phases.iter().map(|phase| phase.name.text.as_str());
        let suggestion = suggestion(&name.text, phases);
        syn::Error::new(name.span, format!("there is no phase `{name}`{suggestion}"))
    }

    fn choice(
        &mut self,
        condition: &'a Expr,
        [then, otherwise]: [&'a Expr; 2],
        place: Place,
        scope: Scope,
    ) -> Result<Value> {
        let condition = self.condition(condition, scope)?;
        // So that `if i == 0 { u } else { x[i - 1] }` has no index out of range.
        match condition.nodes[..] {
            _ if !self.locals.is_expanding() || !condition.shape.is_empty() => {}
            [ONE] => return self.evaluate(then, scope),
            [ZERO] => return self.evaluate(otherwise, scope),
            _ => {}
        }
        let values = [condition, self.evaluate(then, scope)?, self.evaluate(otherwise, scope)?];
        self.zip(&values, place, |graph, operands| graph.apply(Op::Select, operands))
    }

    /// 1 where `expr` holds, else 0.
    fn condition(&mut self, expr: &'a Expr, scope: Scope) -> Result<Value> {
        let place = expr.place;
        let mut parts = Vec::new();
        match &expr.kind {
            ExprKind::Compare(Comparison { sides, relations }) => {
                let sides = self.evaluate_all(sides, scope)?;
                for (pair, &(relation, _)) in sides.windows(2).zip(relations) {
                    let compare = Op::Compare(relation);
                    parts.push(self.zip(pair, place, |graph, pair| graph.apply(compare, pair))?);
                }
            }
            ExprKind::All(_) | ExprKind::Any(_) | ExprKind::Not(_) => {
                for part in expr.children() {
                    self.descend(place)?;
                    let truth = self.condition(part, scope);
                    self.locals.depth -= 1;
                    parts.push(truth?);
                }
            }
            _ => fail!(place, "a condition compares values, as in `x > 0`"),
        }
        self.zip(&parts, place, |graph, truths| {
            let mut select = |c, a, b| graph.apply(Op::Select, &[c, a, b]);
            match expr.kind {
                ExprKind::Not(_) => select(truths[0], ZERO, ONE),
                ExprKind::Any(_) => truths.iter().fold(ZERO, |any, &next| select(any, ONE, next)),
                _ => truths.iter().fold(ONE, |all, &next| select(all, next, ZERO)),
            }
        })
    }
}
