//! `guess` and `scale`, which steer the solver and leave the problem as it is.

use std::collections::BTreeMap;

use super::value::{Value, element_names};
use super::{Checker, Result, Scope};
use crate::error::{Place, fail};
use crate::graph::{End, Node, Op, Slot, Uses, Variable, Varies, ZERO};
use crate::model::{Role, Setting, Target};
use crate::syntax::{Assignment, Expr, Stated, Statement};

struct Hint {
    label: String,
    value: Node,
}

/// By variable and by whether the hint is a phase's own, which sorts it after a shared one.
type Hints = BTreeMap<(Variable, bool), Hint>;

impl<'a> Checker<'a> {
    pub(super) fn guesses_and_scales(&mut self) {
        for role in [Role::Guess, Role::Scale] {
            let mut hints = Hints::new();
            for statement in &self.problem.statements {
                if let (Role::Guess, Stated::Guess(hint)) | (Role::Scale, Stated::Scale(hint)) =
                    (role, &statement.kind)
                {
                    self.repeat(statement, |checker, scope| {
                        checker.hint(role, hint, statement, scope, &mut hints)
                    });
                }
            }
            let winners: BTreeMap<_, _> =
                hints.into_iter().map(|((v, _), hint)| (v, hint)).collect();
            for (variable, Hint { label, value }) in winners {
                match (role, variable) {
                    (
                        Role::Guess,
                        Variable::State { phase, .. } | Variable::Control { phase, .. },
                    ) => {
                        self.phases[phase].guesses.insert(variable, value);
                    }
                    _ => {
                        let target = Target::Variable(variable);
                        self.settings.push(Setting { role, target, label, value });
                    }
                }
            }
        }
    }

    fn hint(
        &mut self,
        role: Role,
        hint: &'a Assignment,
        statement: &Statement,
        scope: Scope,
        hints: &mut Hints,
    ) -> Result<()> {
        let (place, word) =
            (hint.target.place, if role == Role::Guess { "guess" } else { "scale" });
        let (target, phase_bound) =
            self.watching(|checker| checker.evaluate(&hint.target, scope))?;
        let is_own = !scope.shared || phase_bound.is_none();
        // The value is read in the target's phase, where `t.start` and `t.end` need no prefix.
        let values = match self.graph.varies(target.nodes[0]) {
            Varies::In(phase) => {
                let scope = Scope::inside(if scope.shared { phase } else { scope.phase });
                match &hint.last {
                    Some(last) => self.line([&hint.value, last], phase, scope)?,
                    None => self.evaluate(&hint.value, scope)?,
                }
            }
            _ if hint.last.is_some() => {
                fail!(
                    place,
                    "only a state or a control runs along a line: guess one value for this"
                )
            }
            _ => self.evaluate_once(&hint.value, scope)?,
        };
        self.phase_bound = phase_bound;
        let values = values.spread(&target.shape, hint.value.place)?;
        let labels = element_names(&self.locals.with_counters(&statement.text), &target.shape);
        for ((&node, value), label) in target.nodes.iter().zip(values).zip(labels) {
            let variable = self.graph.as_variable(node);
            if let Some(readout @ Variable::Slot(Slot::Readout { phase, index })) = variable {
                let whole = self.name_of(self.phases[phase].readouts[index].of);
                let name = self.name_of(readout);
                fail!(place, "`{name}` follows from `{whole}`: write `{word} {whole} = ...;`");
            }
            let Some(variable) = variable.filter(|_| !self.graph.uses(node, Uses::INTEGRAL)) else {
                fail!(place, "`{word}` takes a state, a control, an unknown or an end value");
            };
            let variable = match role {
                Role::Guess => self.guessed(variable, value, place, hint.value.place)?,
                _ => self.scaled(variable, value, place, hint.value.place)?,
            };
            if hints.insert((variable, is_own), Hint { label, value }).is_some() {
                fail!(place, "`{}` has a second `{word}`: remove one", self.name_of(variable));
            }
        }
        Ok(())
    }

    /// The straight line between two values, over `phase`.
    fn line(&mut self, ends: [&'a Expr; 2], phase: usize, scope: Scope) -> Result<Value> {
        let values = [self.evaluate(ends[0], scope)?, self.evaluate(ends[1], scope)?];
        let graph = &mut self.graph;
        let time = graph.variable(Variable::Time { phase });
        let [start, end] = [End::Start, End::End].map(|end| graph.slot(Slot::Time { phase, end }));
        let (elapsed, duration) = (graph.sub(time, start), graph.sub(end, start));
        let share = graph.div(elapsed, duration);
        let share = graph.apply(Op::Select, &[duration, share, ZERO]);
        self.zip(&values, ends[0].place.to(ends[1].place), |graph, ends| {
            let change = graph.sub(ends[1], ends[0]);
            let so_far = graph.mul(share, change);
            graph.add(ends[0], so_far)
        })
    }

    /// Checks a guess, and returns the variable that it is about.
    fn guessed(
        &mut self,
        variable: Variable,
        value: Node,
        target: Place,
        place: Place,
    ) -> Result<Variable> {
        let name = self.name_of(variable);
        match variable {
            Variable::Time { .. } => {
                fail!(target, "the time has no guess: guess `{name}.start` or `{name}.end`")
            }
            Variable::Slot(_) | Variable::Cell { .. } => {
                if let Some(other) = self.culprit(&[value], Uses::VARIABLE) {
                    fail!(
                        place,
                        "a guess of `{name}` is made of constants and data, not `{other}`"
                    );
                }
            }
            Variable::State { phase, .. } | Variable::Control { phase, .. } => {
                let is_time = |read: &Variable| match *read {
                    Variable::Time { phase: own }
                    | Variable::Slot(Slot::Time { phase: own, .. }) => own == phase,
                    _ => false,
                };
                if let Some(other) =
                    self.graph.variables(&[value]).into_iter().find(|v| !is_time(v))
                {
                    let other = self.name_of(other);
                    fail!(place, "a guess may use its phase's time and data, but not `{other}`");
                }
            }
        }
        Ok(variable)
    }

    /// Checks a scale, and returns the variable that it is about.
    fn scaled(
        &mut self,
        variable: Variable,
        value: Node,
        target: Place,
        place: Place,
    ) -> Result<Variable> {
        if let Some(other) = self.culprit(&[value], Uses::VARIABLE) {
            fail!(place, "a scale is made of constants and data, not `{other}`");
        }
        if let Some(scale) = self.graph.as_number(value).filter(|s| !(s.is_finite() && *s > 0.0)) {
            fail!(place, "a scale is a typical size, positive and finite, not {scale}");
        }
        Ok(match variable {
            Variable::Time { phase } | Variable::Slot(Slot::Time { phase, .. }) => {
                Variable::Slot(Slot::Time { phase, end: End::End })
            }
            Variable::Slot(Slot::State { phase, index, .. }) => {
                let state = &self.phases[phase].states[index];
                fail!(
                    target,
                    "an end value has the scale of its state: write `scale {state} = ...;`"
                )
            }
            other => other,
        })
    }
}
