//! Making arrays, and taking them apart.

use super::value::Value;
use super::{Checker, Result, Scope, Stop};
use crate::error::{Place, fail};
use crate::limits::{self, check_size};
use crate::syntax::{Expr, ExprKind, Loop};

/// Copying this many elements takes about as long as one step.
const COPIED_PER_STEP: usize = 64;

impl<'a> Checker<'a> {
    pub(super) fn array(&mut self, items: &'a [Expr], place: Place, scope: Scope) -> Result<Value> {
        let values = self.evaluate_all(items, scope)?;
        stacked(values, 1, place, |index| items[index].place)
    }

    pub(super) fn repeated(
        &mut self,
        [item, length]: [&'a Expr; 2],
        place: Place,
        scope: Scope,
    ) -> Result<Value> {
        let value = self.evaluate(item, scope)?;
        let node =
            self.evaluate(length, Scope { is_count: true, ..scope })?.scalar(length.place)?;
        let Some(count) = self.graph.as_number(node).filter(|count| count.fract() == 0.0) else {
            fail!(
                length.place,
                "`[a; n]` repeats `a`, so `n` is a whole number or a `const`; a column is `[a, b]`"
            );
        };
        self.warn_of_a_column(item, length);
        stacked(vec![value], limits::length(count, length.place)?, place, |_| item.place)
    }

    /// MATLAB's `[1; 2]` has two elements here too, so that no shape gives it away.
    fn warn_of_a_column(&mut self, item: &Expr, length: &Expr) {
        let literal = |expr: &Expr| match expr.kind {
            ExprKind::Number(number) => Some(number),
            _ => None,
        };
        let first = match &item.kind {
            ExprKind::Negate(inner) => literal(inner).map(|number| -number),
            _ => literal(item),
        };
        let (a, n, meaning) = match (first, literal(length)) {
            (Some(a), Some(1.0)) => (a, 1, format!("[{a}]")),
            (Some(a), Some(2.0)) if a != 0.0 => (a, 2, format!("[{a}, {a}]")),
            _ => return,
        };
        let span = length.place.first();
        let warnings = &mut self.rust_items.warnings;
        if warnings.len() < limits::MISTAKES && warnings.iter().all(|w| w.0.start() != span.start())
        {
            let text =
                format!("`[{a}; {n}]` means `{meaning}`: write that, or `[{a}, {n}]` for a column");
            warnings.push((span, text));
        }
    }

    /// There is none for an empty range.
    fn comprehension(
        &mut self,
        item: &'a Expr,
        each: &'a Loop,
        place: Place,
        scope: Scope,
    ) -> Result<Option<Value>> {
        let (mut values, mut waits) = (Vec::new(), Vec::new());
        for count in self.range(each, scope)? {
            let counter = self.counter(each, count);
            self.locals.frame.push(counter);
            let value = self.evaluate(item, scope);
            self.locals.frame.pop();
            match value {
                // Starting afresh for each turn's rate would take quadratic time.
                Err(Stop::Waits(tasks)) => waits.extend(tasks),
                value => values.push(value?),
            }
        }
        if !waits.is_empty() {
            return Err(Stop::Waits(waits));
        }
        (!values.is_empty()).then(|| stacked(values, 1, place, |_| item.place)).transpose()
    }

    pub(super) fn filled(
        &mut self,
        item: &'a Expr,
        each: &'a Loop,
        place: Place,
        scope: Scope,
    ) -> Result<Value> {
        let Some(value) = self.comprehension(item, each, place, scope)? else {
            let range = each.from.place.to(each.to.place);
            fail!(range, "this range is empty, and only `sum` and `concat` take an empty array");
        };
        Ok(value)
    }

    /// Leaves out those that are a `for` over an empty range.
    pub(super) fn evaluate_nonempty(
        &mut self,
        exprs: &'a [Expr],
        scope: Scope,
    ) -> Result<Vec<Value>> {
        let mut values = Vec::new();
        for expr in exprs {
            values.extend(match &expr.kind {
                ExprKind::Comprehension(item, each) => {
                    self.comprehension(item, each, expr.place, scope)?
                }
                _ => Some(self.evaluate(expr, scope)?),
            });
        }
        Ok(values)
    }

    /// A whole number that the macro knows, which messages call `what`.
    pub(super) fn whole(&mut self, expr: &'a Expr, what: &str, scope: Scope) -> Result<f64> {
        let node = self.evaluate(expr, Scope { is_count: true, ..scope })?.scalar(expr.place)?;
        match self.graph.as_number(node) {
            Some(number) if number.fract() == 0.0 => Ok(number),
            Some(number) => fail!(expr.place, "{what} is a whole number, but this is {number}"),
            None => fail!(
                expr.place,
                "{what} is a whole number that is known at compile time, such as a `const`"
            ),
        }
    }

    fn indexable(&mut self, array: &'a Expr, scope: Scope) -> Result<Value> {
        let value = match &array.kind {
            // A step for each element would make a loop over an array quadratic.
            ExprKind::Name(name) => self.look_up(name, scope)?,
            _ => self.evaluate(array, scope)?,
        };
        self.spend(value.nodes.len() / COPIED_PER_STEP, array.place)?;
        if value.shape.is_empty() {
            fail!(array.place, "this is a scalar, so it takes no index");
        }
        Ok(value)
    }

    /// An index of at most `last` into `array`.
    fn index(&mut self, expr: &'a Expr, last: usize, array: &Value, scope: Scope) -> Result<usize> {
        if let ExprKind::Name(name) = &expr.kind
            && name.text == "end"
            && !self.is_known(name, scope.phase)
        {
            fail!(name.span, "an index has no `end`: write {last}, as indices start at 0");
        }
        let index = self.whole(expr, "an index", scope)?;
        if index < 0.0 || index > last as f64 {
            let problem = format!("{index} is out of range for {}", array.describe());
            fail!(expr.place, "{}: use 0 to {last}", self.locals.with_counters(&problem));
        }
        Ok(index as usize)
    }

    pub(super) fn element(
        &mut self,
        array: &'a Expr,
        index: &'a Expr,
        scope: Scope,
    ) -> Result<Value> {
        let array = self.indexable(array, scope)?;
        let index = self.index(index, array.shape[0] - 1, &array, scope)?;
        let mut element = array.slice(index, index + 1);
        element.shape.remove(0);
        Ok(element)
    }

    pub(super) fn slice(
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
}

/// One or more scalars as an array, or arrays as the rows of a matrix, `repeats` times over.
fn stacked(
    values: Vec<Value>,
    repeats: usize,
    place: Place,
    place_of: impl Fn(usize) -> Place,
) -> Result<Value> {
    let first = &values[0];
    if let Some(odd) = values.iter().position(|value| value.shape != first.shape) {
        let (first, found) = (first.describe(), values[odd].describe());
        fail!(place_of(odd), "this is {found}, but the first is {first}; `concat` joins arrays");
    }
    if first.shape.len() == 2 {
        fail!(place, "an array holds scalars or rows, not matrices");
    }
    check_size(values.len() * repeats * first.nodes.len(), place)?;
    let shape = [&[values.len() * repeats], &first.shape[..]].concat();
    let nodes: Vec<_> = values.into_iter().flat_map(|value| value.nodes).collect();
    Ok(Value { shape, nodes: nodes.repeat(repeats) })
}
