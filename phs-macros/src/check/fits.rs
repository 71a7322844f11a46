//! `squares`, the sum over a set of samples.

use super::calls::check_count;
use super::value::Value;
use super::{Checker, Result, Scope, Stop};
use crate::error::{Place, fail};
use crate::graph::{Node, ONE, Op, Slot, Uses, Variable, Varies, ZERO};
use crate::model::Fit;
use crate::syntax::{Call, CallStyle, Declared, Name, Relation};

impl<'a> Checker<'a> {
    pub(super) fn has_samples(&self) -> bool {
        let mut declarations = self.problem.declarations.iter();
        declarations.any(|own| matches!(&own.kind, Declared::Table(table) if table.is_samples))
            || self.problem.unread.names.contains("Samples")
    }

    /// What the name of the samples with this place among the declarations stands for.
    pub(super) fn row_of(&mut self, name: &Name, samples: usize, columns: usize) -> Result<Value> {
        if !self.has_row {
            fail!(
                name.span,
                "`{name}` has values only within `squares`, as in `squares(x - {name})`; to name a \
                 part of that, use a `fn`"
            );
        }
        let cell = |column| self.graph.variable(Variable::Cell { samples, column });
        Ok(Value::array((0..columns).map(cell).collect()))
    }

    pub(super) fn squares(&mut self, call: &'a Call, place: Place, scope: Scope) -> Result<Value> {
        let named = self.receiving_phase(call);
        if call.style == CallStyle::Method && named.is_none() {
            fail!(place, "a sum of squares is written `squares(e)`, or `phase.squares(e)`");
        }
        check_count(call, 1 + usize::from(named.is_some()), place)?;
        let argument = &call.arguments[call.arguments.len() - 1];
        let inner = named.map_or(scope, Scope::inside);
        let had_row = std::mem::replace(&mut self.has_row, true);
        let read = self.watching(|checker| checker.evaluate(argument, inner));
        self.has_row = had_row;
        let (elements, phase_bound) = read?;
        if phase_bound.is_some() && inner.shared {
            let phase = self.problem.phase_name(scope.phase);
            fail!(place, "outside the phases, `squares` names its phase: `{phase}.squares(...)`");
        }
        let varies = elements.nodes.iter().map(|&node| self.graph.varies(node));
        let phase = match varies.fold(Varies::Never, Varies::and) {
            Varies::In(phase) if inner.shared => phase,
            _ => inner.phase,
        };
        self.check_along(&elements.nodes, phase, argument.place)?;
        let fit = self.fit(&elements.nodes, argument.place)?;
        let integrand = self.graph.dot(&fit.residuals, &fit.residuals);
        if !self.graph.uses(integrand, Uses::CELL) {
            return Ok(ZERO.into());
        }
        let slot = Slot::Integral { phase, integrand };
        self.fits.insert(integrand, fit);
        self.integral_texts.entry(slot).or_insert(self.locals.with_counters(&call.text));
        Ok(self.graph.slot(slot).into())
    }

    fn fit(&mut self, elements: &[Node], place: Place) -> Result<Fit> {
        let samples = self.samples_in(elements, place)?;
        let Declared::Table(table) = &self.problem.declarations[samples].kind else {
            return Err(Stop::Reported);
        };
        let (mut residuals, mut present) = (Vec::new(), Vec::new());
        for &element in elements {
            let graph = &mut self.graph;
            let cells = graph.variables_of(&[element], Uses::CELL);
            // An empty cell is NaN, which does not equal itself.
            let is_present = cells.iter().fold(ONE, |so_far, &cell| {
                let cell = graph.variable(cell);
                let is_number = graph.apply(Op::Compare(Relation::Equal), &[cell, cell]);
                graph.mul(so_far, is_number)
            });
            residuals.push(graph.apply(Op::Select, &[is_present, element, ZERO]));
            present.push(is_present);
            self.spend(cells.len(), place)?;
        }
        let (count, measured) = (self.graph.sum(&present), self.measured(elements));
        Ok(Fit { samples, columns: table.dimensions, residuals, count, measured })
    }

    /// The place among the declarations of the one set of samples that `elements` use.
    fn samples_in(&self, elements: &[Node], place: Place) -> Result<usize> {
        let cells = self.graph.variables_of(elements, Uses::CELL);
        match (cells.first(), cells.last()) {
            (
                Some(&Variable::Cell { samples, .. }),
                Some(&Variable::Cell { samples: last, .. }),
            ) => {
                if samples != last {
                    let [a, b] = [samples, last].map(|own| &self.problem.declarations[own].name);
                    fail!(
                        place,
                        "`{a}` and `{b}` have their own times: add up a `squares` of each"
                    );
                }
                Ok(samples)
            }
            _ => fail!(
                place,
                "`squares` sums over the rows of samples, and this uses none: subtract them, or \
                 write `dot(e, e)` for the squares of an array"
            ),
        }
    }

    /// Each column that is one side of a difference, with the other side.
    fn measured(&self, elements: &[Node]) -> Vec<(usize, Node)> {
        let (graph, mut pairs) = (&self.graph, Vec::new());
        for node in graph.reachable(elements, |node| graph.uses(node, Uses::CELL)) {
            let (Op::Sub, &[a, b]) = (graph.op(node), graph.arguments(node)) else { continue };
            for (cell, other) in [(a, b), (b, a)] {
                if let Some(Variable::Cell { column, .. }) = graph.as_variable(cell) {
                    pairs.push((column, other));
                }
            }
        }
        pairs.sort();
        pairs.dedup_by_key(|&mut (column, _)| column);
        pairs
    }
}
