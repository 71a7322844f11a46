//! Constraints, as simple bounds or as rows with bounds.

use super::soften::Price;
use super::value::{common_shape, element_names};
use super::{Checker, Result, Scope};
use crate::error::{Place, fail};
use crate::graph::{End, Node, Op, Slot, Uses, Variable, Varies, ZERO};
use crate::model::{Boundary, Named, Role, Setting, Target};
use crate::syntax::{Comparison, Name, Relation, Stated};

/// An expression and its fixed bounds.
pub(super) struct Row {
    pub value: Node,
    pub bounds: Vec<(Role, Node)>,
}

impl<'a> Checker<'a> {
    pub(super) fn constraints(&mut self) {
        let mut labels: Vec<(&Name, Option<usize>)> = Vec::new();
        for statement in &self.problem.statements {
            let Stated::Constraint { label, comparison } = &statement.kind else { continue };
            if let Some(label) = label {
                let apart =
                    |other: Option<usize>| other.zip(statement.phase).is_some_and(|(a, b)| a != b);
                self.attempt(|checker| {
                    if labels.iter().any(|&(own, phase)| own.text == label.text && !apart(phase)) {
                        fail!(label.span, "the label `{label}` is used twice: rename one");
                    }
                    checker.spend(labels.len(), statement.place)
                });
                labels.push((label, statement.phase));
            }
            self.repeat(statement, |checker, scope| {
                let price = checker.price_of(label.as_ref(), scope)?;
                let label = match label {
                    Some(label) => checker.locals.indexed(&label.text),
                    None => checker.locals.with_counters(&statement.text),
                };
                checker.constraint(comparison, &label, price.as_ref(), statement.place, scope)
            });
        }
        self.check_softened_labels(&labels);
    }

    fn constraint(
        &mut self,
        comparison: &'a Comparison,
        label: &str,
        price: Option<&Price<'_>>,
        place: Place,
        scope: Scope,
    ) -> Result<()> {
        let sides = self.evaluate_all(&comparison.sides, scope)?;
        let relation = comparison.relations[0].0;
        let shape = common_shape(&sides, place)?;
        let prices = price.map(|price| price.value.spread(&shape, price.place)).transpose()?;
        // An index straight after source text would seem to belong to its last side.
        let needs_brackets = !shape.is_empty() && label.contains(['<', '>', '=']);
        let label = if needs_brackets { format!("({label})") } else { label.to_owned() };
        for (index, label) in element_names(&label, &shape).into_iter().enumerate() {
            let mut rows = Vec::new();
            for pair in sides.windows(2) {
                self.relate(pair[0].at(index), relation, pair[1].at(index), place, &mut rows)?;
            }
            let is_split = rows.len() > 1;
            for (position, mut row) in rows.into_iter().enumerate() {
                // Each row has its own multiplier, so it needs its own label.
                let part = if is_split { format!(" ({})", position + 1) } else { String::new() };
                let label = format!("{label}{part}");
                if let Some((price, prices)) = price.zip(prices.as_ref()) {
                    self.soften(&mut row, &label, price, prices[index]);
                }
                self.impose(&row, &label, place)?;
            }
            self.spend(1, place)?;
        }
        Ok(())
    }

    /// Adds one scalar relation to `rows`, with `abs(e) <= c` as its two smooth halves.
    fn relate(
        &mut self,
        left: Node,
        relation: Relation,
        right: Node,
        place: Place,
        rows: &mut Vec<Row>,
    ) -> Result<()> {
        let numbers = [left, right].map(|side| self.graph.as_number(side));
        if numbers.iter().flatten().any(|number| number.is_nan()) {
            fail!(place, "one side of this constraint is NaN: check its constants");
        }
        if let [Some(left), Some(right)] = numbers {
            if !relation.holds(left, right) {
                fail!(place, "this never holds: it comes to {left} {} {right}", relation.symbol());
            }
            return Ok(());
        }
        let (lesser, greater) =
            if relation == Relation::AtLeast { (right, left) } else { (left, right) };
        if relation != Relation::Equal
            && self.graph.op(lesser) == Op::Abs
            && !self.graph.is_fixed(lesser)
        {
            let (inner, opposite) = (self.graph.arguments(lesser)[0], self.graph.neg(greater));
            self.bound_row(inner, Relation::AtLeast, opposite, rows);
            self.bound_row(inner, Relation::AtMost, greater, rows);
        } else {
            self.bound_row(left, relation, right, rows);
        }
        Ok(())
    }

    fn bound_row(&mut self, left: Node, relation: Relation, right: Node, rows: &mut Vec<Row>) {
        let graph = &mut self.graph;
        let (value, bound, flipped) = if graph.is_fixed(right) && graph.as_number(left).is_none() {
            (left, right, false)
        } else if graph.is_fixed(left) {
            (right, left, true)
        } else {
            (graph.sub(left, right), ZERO, false)
        };
        let bounds = match (relation, flipped) {
            (Relation::Equal, _) => vec![(Role::Lower, bound), (Role::Upper, bound)],
            (Relation::AtMost, false) | (Relation::AtLeast, true) => vec![(Role::Upper, bound)],
            _ => vec![(Role::Lower, bound)],
        };
        match rows.iter_mut().find(|row| row.value == value) {
            Some(row) => row.bounds.extend(bounds),
            None => rows.push(Row { value, bounds }),
        }
    }

    fn impose(&mut self, row: &Row, label: &str, place: Place) -> Result<()> {
        for target in self.targets(row.value, label, place)? {
            let setting = |&(role, value)| Setting { role, target, label: label.to_owned(), value };
            self.settings.extend(row.bounds.iter().map(setting));
        }
        Ok(())
    }

    /// What bounds on `value` apply to, with new rows made where it is not one variable.
    fn targets(&mut self, value: Node, label: &str, place: Place) -> Result<Vec<Target>> {
        match self.graph.as_variable(value) {
            Some(Variable::Time { phase }) => {
                let end = |end| Target::Variable(Variable::Slot(Slot::Time { phase, end }));
                return Ok(vec![end(End::Start), end(End::End)]);
            }
            None | Some(Variable::Slot(Slot::Integral { .. } | Slot::Readout { .. })) => {}
            Some(variable) => return Ok(vec![Target::Variable(variable)]),
        }
        let (Varies::In(phase) | Varies::Across(phase, _)) = self.graph.varies(value) else {
            return Ok(vec![self.boundary(label, value, None)]);
        };
        self.check_along(&[value], phase, place)?;
        let index = self.phases[phase].paths.len();
        self.phases[phase].paths.push(Named { name: label.to_owned(), value });
        let mut targets = vec![Target::Path { phase, index }];
        if !self.graph.uses(value, Uses::CONTROL) {
            let last = self.graph.at_end(&[value], End::End)[0];
            targets.push(self.boundary(label, last, Some((phase, index))));
        }
        Ok(targets)
    }

    pub(super) fn boundary(
        &mut self,
        label: &str,
        value: Node,
        last_node_of: Option<(usize, usize)>,
    ) -> Target {
        self.boundaries.push(Boundary { label: label.to_owned(), value, last_node_of });
        Target::Boundary(self.boundaries.len() - 1)
    }
}
