//! `soften`, which lets a constraint be broken at a price.
//!
//! Each side of a row gets a slack: a control along the path, and an unknown otherwise. They come
//! after the user's own, so the typed accessors do not see them.

use super::constraints::Row;
use super::value::Value;
use super::{Checker, Result, Scope, Stop};
use crate::error::{Place, fail, suggestion};
use crate::graph::{Node, Slot, Uses, Variable, Varies, ZERO};
use crate::model::{Role, Setting, Slack, Target};
use crate::syntax::{Name, Stated};

#[derive(Default)]
pub struct Softening {
    /// By label.
    pub slacks: Vec<(String, Vec<Variable>)>,
    penalties: Vec<Node>,
}

/// What it costs to break the constraints with one label.
pub struct Price<'a> {
    pub value: Value,
    pub place: Place,
    label: &'a Name,
    text: &'a str,
}

impl<'a> Checker<'a> {
    /// The price of a constraint. A phase's own beats a shared one.
    pub(super) fn price_of(
        &mut self,
        label: Option<&Name>,
        scope: Scope,
    ) -> Result<Option<Price<'a>>> {
        let Some(wanted) = label else { return Ok(None) };
        let statements = self.problem.statements.iter();
        let prices = statements.filter_map(|statement| match &statement.kind {
            Stated::Soften { label, price } if label.text == wanted.text => statement
                .phase
                .is_none_or(|own| own == scope.phase)
                .then_some((statement, label, price)),
            _ => None,
        });
        let Some((statement, label, price)) = prices.max_by_key(|found| found.0.phase) else {
            return Ok(None);
        };
        let value = self.in_frame(Vec::new(), |checker| checker.evaluate(price, scope))?;
        if let Some(other) = self.culprit(&value.nodes, Uses::VARIABLE) {
            fail!(price.place, "a price is made of constants and data, not `{other}`");
        }
        let mut numbers = value.nodes.iter().filter_map(|&node| self.graph.as_number(node));
        if let Some(number) = numbers.find(|number| !(number.is_finite() && *number > 0.0)) {
            fail!(
                price.place,
                "a price is positive and finite, also under `maximize`, not {number}"
            );
        }
        Ok(Some(Price { value, place: price.place, label, text: &statement.text }))
    }

    /// Adds the slacks to `row`, at `value` for each unit.
    pub(super) fn soften(&mut self, row: &mut Row, label: &str, price: &Price<'_>, value: Node) {
        let phase = match self.graph.varies(row.value) {
            Varies::Never => None,
            Varies::In(phase) | Varies::Across(phase, _) => Some(phase),
        };
        let sides = [(Role::Lower, "under"), (Role::Upper, "over")].into_iter();
        for (side, word) in sides.filter(|side| row.bounds.iter().any(|own| own.0 == side.0)) {
            let name = format!("{word}({label})");
            let variable = self.slack(phase, name.clone(), &price.label.text);
            let (slack, target) = (self.graph.variable(variable), Target::Variable(variable));
            if let Variable::Control { phase, index } = variable {
                // The row is the next that its phase gets.
                let (own, is_upper) = (&mut self.phases[phase], side == Role::Upper);
                own.slacks.push(Slack { control: index, path: own.paths.len(), is_upper });
            }
            let text = price.text.to_owned();
            self.settings.extend([
                Setting { role: Role::Lower, target, label: format!("{name} >= 0"), value: ZERO },
                Setting { role: Role::Price, target, label: text, value },
            ]);
            row.value = match side {
                Role::Lower => self.graph.add(row.value, slack),
                _ => self.graph.sub(row.value, slack),
            };
            let amount = phase.map_or(slack, |phase| {
                let integral = Slot::Integral { phase, integrand: slack };
                self.integral_texts.insert(integral, format!("integral({name})"));
                self.graph.slot(integral)
            });
            self.softening.penalties.push(self.graph.mul(value, amount));
        }
    }

    fn slack(&mut self, phase: Option<usize>, name: String, label: &str) -> Variable {
        let names = match phase {
            Some(phase) => &mut self.phases[phase].controls,
            None => &mut self.unknowns,
        };
        let index = names.len();
        // A constraint that is stated in several phases has an unknown for each.
        let copies = names.iter().filter(|known| known.starts_with(&name)).count();
        names.push(if copies == 0 { name } else { format!("{name} ({})", copies + 1) });
        let variable = phase.map_or(Variable::Slot(Slot::Unknown(index)), |phase| {
            Variable::Control { phase, index }
        });
        match self.softening.slacks.iter_mut().find(|(known, _)| known == label) {
            Some((_, slacks)) => slacks.push(variable),
            None => self.softening.slacks.push((label.to_owned(), vec![variable])),
        }
        variable
    }

    pub(super) fn with_penalties(&mut self, cost: Node) -> Node {
        let penalty = self.graph.sum(&self.softening.penalties);
        self.graph.add(cost, penalty)
    }

    /// `labels` are those of the constraints, each with its phase.
    pub(super) fn check_softened_labels(&mut self, labels: &[(&Name, Option<usize>)]) {
        let mut seen = Vec::new();
        for statement in &self.problem.statements {
            let Stated::Soften { label, .. } = &statement.kind else { continue };
            let is_seen = |own: &&(&Name, Option<usize>)| {
                own.1.zip(statement.phase).is_none_or(|(a, b)| a == b)
            };
            let known = labels.iter().filter(is_seen).map(|(own, _)| own.text.as_str());
            self.attempt(|checker| {
                if seen.contains(&(&label.text, statement.phase)) {
                    fail!(label.span, "`{label}` has a second `soften`: remove one");
                }
                if known.clone().any(|own| own == label.text) {
                    return Ok(());
                }
                if checker.problem.unread.labels.contains(&label.text) {
                    return Err(Stop::Reported);
                }
                let mut mend = suggestion(&label.text, known);
                if mend.is_empty() {
                    mend = ": label one, as in `limit: v <= 30;`, and soften that".to_owned();
                }
                let place = statement.phase.map_or_else(String::new, |own| checker.in_phase(own));
                fail!(label.span, "no constraint{place} has the label `{label}`{mend}")
            });
            seen.push((&label.text, statement.phase));
        }
    }
}
