//! `der`, as the statement that gives a state's rate and as that rate within an expression.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::locals::Local;
use super::order::Task;
use super::value::Value;
use super::{Checker, Result, Scope, Stop};
use crate::error::{Place, fail};
use crate::graph::{Node, Variable};
use crate::parse::habits::state_behind;
use crate::syntax::{
    Assignment, Call, CallStyle, Declaration, Declared, Expr, ExprKind, Relation, Stated, Statement,
};

#[derive(Default)]
pub struct Dynamics<'a> {
    equations: Vec<Equation<'a>>,
    /// The equation of each state.
    owners: HashMap<Variable, usize>,
    rates: BTreeMap<Variable, Node>,
    is_reading_targets: bool,
    /// The names in the targets that have a mistake.
    faulty_targets: HashSet<&'a str>,
    /// Whether one of those may be about any state.
    has_unknown_target: bool,
}

/// A `der` statement, in one phase and one turn of its loops.
#[derive(Clone)]
struct Equation<'a> {
    der: &'a Assignment,
    scope: Scope,
    counters: Vec<Local<'a>>,
    /// Each with its phase.
    states: Vec<(Variable, usize)>,
    shape: Vec<usize>,
    /// Whether it stands for one phase among several, so that its value must name that too.
    is_read_once: bool,
}

impl<'a> Checker<'a> {
    pub(super) fn dynamics(&mut self) {
        self.finish(Task::Targets);
        for index in 0..self.dynamics.equations.len() {
            self.finish(Task::Equation(index));
        }
        for (&state, &rate) in &self.dynamics.rates {
            if let Variable::State { phase, .. } = state {
                self.phases[phase].rates.push(rate);
            }
        }
    }

    pub(super) fn check_states_have_dynamics(&mut self) {
        for phase in 0..self.phases.len() {
            let mut first = 0;
            for (index, state) in self.problem.declarations.iter().enumerate() {
                if matches!(state.kind, Declared::State) && self.is_numbered(phase, index) {
                    self.attempt(|checker| checker.check_has_dynamics(state, phase, first));
                    first += state.size();
                }
            }
        }
    }

    pub(super) fn find_equations(&mut self) {
        self.dynamics.is_reading_targets = true;
        for statement in &self.problem.statements {
            if let Stated::Der(der) = &statement.kind
                && !self.repeat(statement, |checker, scope| checker.target(der, scope))
            {
                self.note_faulty_target(&der.target, statement);
            }
        }
        self.dynamics.is_reading_targets = false;
    }

    fn note_faulty_target(&mut self, target: &'a Expr, statement: &Statement) {
        for name in target.names() {
            let is_counter = statement.loops.iter().any(|each| each.counter.text == name.text);
            let kind = self.declared(name, statement.phase.unwrap_or(0)).map(|(_, own)| &own.kind);
            let is_plain = is_counter || matches!(kind, Some(Declared::State | Declared::Const(_)));
            self.dynamics.has_unknown_target |= !is_plain;
            self.dynamics.faulty_targets.insert(&name.text);
        }
    }

    fn target(&mut self, der: &'a Assignment, scope: Scope) -> Result<()> {
        let place = der.target.place;
        let (target, phase_bound) = self.when_ready(|checker| {
            checker.watching(|checker| checker.evaluate(&der.target, scope))
        })?;
        self.phase_bound = phase_bound;
        let states = self.states_in(&target, place)?;
        let index = self.dynamics.equations.len();
        self.dynamics.equations.push(Equation {
            der,
            scope,
            counters: self.locals.frame.clone(),
            states: states.clone(),
            shape: target.shape,
            is_read_once: phase_bound.is_none() && self.phases.len() > 1,
        });
        for (state, phase) in states {
            if self.dynamics.owners.insert(state, index).is_some() {
                let name = self.name_of(state);
                fail!(place, "`{name}` has a second `der`{}: remove one", self.in_phase(phase));
            }
        }
        Ok(())
    }

    /// The states that `value` is made of, each with its phase.
    fn states_in(&self, value: &Value, place: Place) -> Result<Vec<(Variable, usize)>> {
        let state = |&node| {
            let Some(variable) = self.graph.as_variable(node) else {
                fail!(place, "`der` takes a state, and this is not one: declare it with `state`");
            };
            let name = || self.name_of(variable);
            match variable {
                Variable::State { phase, .. } => Ok((variable, phase)),
                Variable::Control { .. } => fail!(
                    place,
                    "`{}` is a control, which has no `der`: make it a state, with a new control \
                     as its rate",
                    name()
                ),
                _ => fail!(place, "`der` takes a state, and `{}` is not one", name()),
            }
        };
        value.nodes.iter().map(state).collect()
    }

    pub(super) fn evaluate_equation(&mut self, index: usize) -> Result<()> {
        let Equation { der, scope, counters, states, shape, is_read_once } =
            self.dynamics.equations[index].clone();
        let read = if is_read_once { Self::evaluate_once } else { Self::evaluate };
        let value = self.in_frame(counters, |checker| read(checker, &der.value, scope))?;
        let rates = value.spread(&shape, der.value.place)?;
        for ((state, phase), rate) in states.into_iter().zip(rates) {
            self.check_along(&[rate], phase, der.value.place)?;
            self.dynamics.rates.insert(state, rate);
        }
        Ok(())
    }

    /// All that come of the same statement as the equation with this index.
    pub(super) fn sibling_equations(&self, index: usize) -> Vec<Task> {
        let equations = &self.dynamics.equations;
        let is_sibling = |&other: &usize| std::ptr::eq(equations[other].der, equations[index].der);
        (0..equations.len()).filter(is_sibling).map(Task::Equation).collect()
    }

    pub(super) fn describe_equation(&self, index: usize) -> (String, Place) {
        let Equation { der, states, .. } = &self.dynamics.equations[index];
        let more = if states.len() > 1 { ", ..." } else { "" };
        (format!("der({}{more})", self.name_of(states[0].0)), der.target.place)
    }

    /// `der(argument)` within an expression.
    pub(super) fn rate(&mut self, argument: &'a Expr, place: Place, scope: Scope) -> Result<Value> {
        if self.dynamics.is_reading_targets {
            fail!(place, "a rate has no `der`: add a state `v`, with `der(x) = v; der(v) = ...;`");
        }
        let value = self.evaluate(argument, scope)?;
        let states = self.states_in(&value, argument.place)?;
        if !self.finished.contains(&Task::Targets) {
            return Err(Stop::Waits(vec![Task::Targets]));
        }
        let (mut rates, mut waits) = (Vec::new(), Vec::new());
        for (state, _) in states {
            let owner = self.dynamics.owners.get(&state).map(|&index| Task::Equation(index));
            match (self.dynamics.rates.get(&state), owner) {
                (Some(&rate), _) => rates.push(rate),
                (None, Some(owner)) if !self.finished.contains(&owner) => waits.push(owner),
                (None, _) => return Err(Stop::Reported),
            }
        }
        if waits.is_empty() { Ok(value.with(rates)) } else { Err(Stop::Waits(waits)) }
    }

    /// `first` is the index of the state's first element.
    fn check_has_dynamics(&self, state: &Declaration, phase: usize, first: usize) -> Result<()> {
        let has_equation =
            |&index: &usize| self.dynamics.owners.contains_key(&Variable::State { phase, index });
        let missing: Vec<_> = (first..first + state.size()).filter(|i| !has_equation(i)).collect();
        let Some(&element) = missing.first() else { return Ok(()) };
        let name = &state.name.text;
        if self.dynamics.has_unknown_target
            || self.dynamics.faulty_targets.contains(name.as_str())
            || self.spoilt.contains(name.as_str())
            || self.spoilt.iter().any(|rate| state_behind(rate) == Some(name))
            || self.problem.unread.rates.contains(name)
        {
            return Err(Stop::Reported);
        }
        let mut statements = self.problem.statements.iter();
        if let Some(sign) = statements.find_map(|statement| equality_for_der(statement, name)) {
            fail!(sign, "dynamics take a single `=`: write `der({name}) = ...;`");
        }
        let is_whole = missing.len() == state.size();
        let name = if is_whole { name } else { &self.phases[phase].states[element] };
        let phase = self.in_phase(phase);
        fail!(state.name.span, "`{name}` has no dynamics{phase}: add `der({name}) = ...;`")
    }
}

/// The `==` of `der(state) == ..`, which is a constraint.
fn equality_for_der(statement: &Statement, state: &str) -> Option<Place> {
    let Stated::Constraint { comparison, .. } = &statement.kind else { return None };
    let (left, (relation, sign)) = (&comparison.sides[0], comparison.relations[0]);
    let is_rate = matches!(
        &left.kind,
        ExprKind::Call(Call { name, style: CallStyle::Name, .. }) if name.text == "der"
    );
    (is_rate && relation == Relation::Equal && left.names().iter().any(|name| name.text == state))
        .then_some(sign)
}
