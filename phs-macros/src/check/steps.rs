//! `steps`, which holds a control constant over equal parts of its phase.

use super::{Checker, Result, Scope};
use crate::error::fail;
use crate::graph::{Uses, Variable};
use crate::limits;
use crate::model::{Role, Setting, Target};
use crate::syntax::{Assignment, Stated};

impl<'a> Checker<'a> {
    pub(super) fn steps(&mut self) {
        for statement in &self.problem.statements {
            if let Stated::Steps(steps) = &statement.kind {
                self.repeat(statement, |checker, scope| {
                    checker.hold(steps, &statement.text, scope)
                });
            }
        }
    }

    fn hold(&mut self, steps: &'a Assignment, text: &str, scope: Scope) -> Result<()> {
        let (controls, place) = (self.evaluate(&steps.target, scope)?, steps.value.place);
        let counts = self.evaluate(&steps.value, scope)?.spread(&controls.shape, place)?;
        if let Some(other) = self.culprit(&counts, Uses::VARIABLE) {
            fail!(place, "the number of steps is made of constants and data, not `{other}`");
        }
        for (&control, value) in controls.nodes.iter().zip(counts) {
            let Some(control @ Variable::Control { phase, index }) =
                self.graph.as_variable(control)
            else {
                fail!(steps.target.place, "only a control has steps: declare it with `control`");
            };
            let is_wrong = |n: &f64| n.fract() != 0.0 || !(1.0..=limits::CONTROL_STEPS).contains(n);
            if let Some(count) = self.graph.as_number(value).filter(is_wrong) {
                fail!(
                    place,
                    "this is the number of steps, not their length: a whole number from 1 to {}, \
                     not {count}",
                    limits::CONTROL_STEPS
                );
            }
            if !self.phases[phase].stepped.insert(index) {
                let name = self.name_of(control);
                fail!(steps.target.place, "`{name}` has a second `steps`: remove one");
            }
            let (target, label) = (Target::Variable(control), self.locals.with_counters(text));
            self.settings.push(Setting { role: Role::Steps, target, label, value });
        }
        Ok(())
    }
}
