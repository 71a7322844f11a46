//! Expressions, from the tree to the graph.

use proc_macro2::TokenStream;
use syn::Result;

use super::value::{Value, common_shape};
use super::{Checker, Scope};
use crate::error::{Place, fail, suggestion};
use crate::graph::{End, Graph, Node, ONE, Op, Uses, ZERO};
use crate::limits::check_size;
use crate::syntax::{Comparison, Expr, ExprKind, Name, Operator};

impl<'a> Checker<'a> {
    pub(super) fn evaluate(&mut self, expr: &'a Expr, scope: Scope) -> Result<Value> {
        let place = expr.place;
        let value = match &expr.kind {
            ExprKind::Number(number) => Ok(self.graph.number(*number).into()),
            ExprKind::Name(name) => self.look_up(name, scope),
            ExprKind::Path(path) => Ok(self.rust_constant(path)),
            ExprKind::Array(items) => self.array(items, 1, place, scope),
            ExprKind::Repeat(item, count) => {
                self.array(std::slice::from_ref(item), *count, place, scope)
            }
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
                Err(place.error("a comparison has no value: write `if ... { 1 } else { 0 }`"))
            }
        }?;
        self.spend(value.nodes.len(), place)?;
        Ok(value)
    }

    pub(super) fn evaluate_all(&mut self, exprs: &'a [Expr], scope: Scope) -> Result<Vec<Value>> {
        exprs.iter().map(|expr| self.evaluate(expr, scope)).collect()
    }

    pub(super) fn rust_constant(&mut self, path: &TokenStream) -> Value {
        let (constants, text) = (&mut self.rust_items.constants, path.to_string());
        self.graph.spend(constants.len());
        let index =
            constants.iter().position(|known| known.to_string() == text).unwrap_or_else(|| {
                constants.push(path.clone());
                constants.len() - 1
            });
        self.graph.intern(Op::Constant(index), &[]).into()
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

    fn array(
        &mut self,
        items: &'a [Expr],
        repeats: usize,
        place: Place,
        scope: Scope,
    ) -> Result<Value> {
        let values = self.evaluate_all(items, scope)?;
        let first = &values[0];
        if let Some(odd) = values.iter().position(|value| value.shape != first.shape) {
            let (first, found) = (first.describe(), values[odd].describe());
            fail!(
                items[odd].place,
                "this is {found}, but the first is {first}; `concat` joins arrays"
            );
        }
        if first.shape.len() == 2 {
            fail!(place, "an array holds scalars or rows, not matrices");
        }
        check_size(values.len() * repeats * first.nodes.len(), place)?;
        let shape = [&[values.len() * repeats], &first.shape[..]].concat();
        let nodes: Vec<_> = values.into_iter().flat_map(|value| value.nodes).collect();
        Ok(Value { shape, nodes: nodes.repeat(repeats) })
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
                fail!(place, "a matrix has no powers and no inverse here: multiply it out with `*`")
            }
            (Operator::Add, ..) => Graph::add,
            (Operator::Subtract, ..) => Graph::sub,
            (Operator::Multiply, ..) => Graph::mul,
            (Operator::Divide, ..) => Graph::div,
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

    fn indexable(&mut self, array: &'a Expr, scope: Scope) -> Result<Value> {
        let value = self.evaluate(array, scope)?;
        if value.shape.is_empty() {
            fail!(array.place, "this is a scalar, so it takes no index");
        }
        Ok(value)
    }

    /// An index of at most `last` into `array`.
    fn index(&mut self, expr: &'a Expr, last: usize, array: &Value, scope: Scope) -> Result<usize> {
        let node = self.evaluate(expr, scope)?.scalar(expr.place)?;
        let Some(index) = self.graph.as_number(node).filter(|index| index.fract() == 0.0) else {
            fail!(expr.place, "an index is a whole number that is known at compile time");
        };
        if index < 0.0 || index > last as f64 {
            let array = array.describe();
            fail!(expr.place, "{index} is out of range for {array}: use 0 to {last}");
        }
        Ok(index as usize)
    }

    fn element(&mut self, array: &'a Expr, index: &'a Expr, scope: Scope) -> Result<Value> {
        let array = self.indexable(array, scope)?;
        let index = self.index(index, array.shape[0] - 1, &array, scope)?;
        let mut element = array.slice(index, index + 1);
        element.shape.remove(0);
        Ok(element)
    }

    fn slice(
        &mut self,
        array: &'a Expr,
        [from, to]: [Option<&'a Expr>; 2],
        inclusive: bool,
        place: Place,
        scope: Scope,
    ) -> Result<Value> {
        let array = self.indexable(array, scope)?;
        let (length, extra) = (array.shape[0], usize::from(inclusive));
        let from = from.map_or(Ok(0), |from| self.index(from, length - 1, &array, scope))?;
        let to = to.map_or(Ok(length), |to| self.index(to, length - extra, &array, scope))? + extra;
        if from >= to {
            fail!(place, "this range is empty: `x[a..b]` runs from `a` to just before `b`");
        }
        Ok(array.slice(from, to))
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
            if let ExprKind::Name(owner) = &owner.kind
                && !self.problem.phases.is_empty()
                && self.declared(owner, scope.phase).is_none()
            {
                return Err(self.no_such_phase(owner));
            }
            fail!(name.span, "there is no `.{name}`: the end values are `.start` and `.end`");
        };
        let (value, phase_bound) = self.watching(|checker| checker.evaluate(owner, scope))?;
        let place = owner.place.to(name.span);
        if let Some(inner) = phase_bound.filter(|_| scope.shared) {
            let phase = self.problem.phase_name(scope.phase);
            fail!(
                place,
                "outside the phases, an end value names its phase, as in `{phase}.{inner}.{name}`"
            );
        }
        if let Some(control) = self.culprit(&value.nodes, Uses::CONTROL) {
            fail!(
                place,
                "`{control}` is a control, so neither it nor what depends on it has an end value: \
                 make it a state, with a new control as its rate"
            );
        }
        self.phase_bound = self.phase_bound.or(phase_bound);
        Ok(value.with(self.graph.at_end(&value.nodes, end)))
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
                    parts.push(self.condition(part, scope)?);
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
