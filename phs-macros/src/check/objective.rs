//! The objective, and the integrals that it and the constraints use.

use super::{Checker, Result, Scope};
use crate::error::fail;
use crate::graph::{Node, Slot, Uses, Variable};
use crate::model::{Named, Objective};
use crate::syntax::{Expr, Stated};

impl<'a> Checker<'a> {
    pub(super) fn objective(&mut self) -> Option<Objective> {
        let (problem, mut found) = (self.problem, None);
        for statement in &problem.statements {
            let &Stated::Objective { maximize, ref value } = &statement.kind else { continue };
            let is_second = found.is_some();
            found = Some(self.attempt(|checker| {
                if is_second {
                    let mend = "add this to the first as a term";
                    fail!(statement.place, "a problem has one objective: {mend}");
                }
                let objective = checker.one_number(value, checker.scope(statement.phase, 0))?;
                let cost = if maximize { checker.graph.neg(objective) } else { objective };
                Ok(Objective { text: statement.text.clone(), maximize, cost })
            }));
        }
        if found.is_none() && !problem.unread.objective && !self.halted {
            let (name, mend) = (&problem.name, "add `minimize ...;` or `maximize ...;`");
            self.mistakes
                .add(syn::Error::new(name.span, format!("`{name}` has no objective: {mend}")));
        }
        found.flatten()
    }

    fn one_number(&mut self, value: &'a Expr, scope: Scope) -> Result<Node> {
        let objective = self.evaluate_once(value, scope)?.scalar(value.place)?;
        if let Some(name) = self.culprit(&[objective], Uses::TIME_VARYING) {
            let uses_control = self.graph.uses(objective, Uses::CONTROL);
            let or_end = if uses_control { String::new() } else { format!("`{name}.end` or ") };
            fail!(
                value.place,
                "the objective is one number, but `{name}` varies with time: use \
                 {or_end}`integral(...)`"
            );
        }
        Ok(objective)
    }

    /// Gives each phase the integrals that something uses.
    pub(super) fn number_integrals(&mut self, cost: Node) {
        let roots: Vec<_> = self.boundaries.iter().map(|row| row.value).chain([cost]).collect();
        for variable in self.graph.variables(&roots) {
            if let Variable::Slot(Slot::Integral { phase, integrand }) = variable {
                let name = self.name_of(variable);
                self.phases[phase].integrals.push(Named { name, value: integrand });
            }
        }
    }
}
