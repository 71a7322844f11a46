//! Declarations, and what names mean.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use quote::ToTokens;

use super::order::Task;
use super::value::{Value, element_names};
use super::{Checker, Result, Scope, Stop};
use crate::error::{fail, suggestion};
use crate::graph::{Op, Slot, Variable, Varies};
use crate::model::{Named, Phase};
use crate::parse::habits::state_behind;
use crate::syntax::{Call, CallStyle, Declaration, Declared, Definition, Expr, ExprKind, Name};

/// The value of a name in one phase.
pub struct Binding {
    value: Value,
    /// Whether it means something else in each phase.
    phase_bound: bool,
}

/// A phase and the index of a declaration.
type Key = (usize, usize);

/// A phase's name as it stands in the names of its types.
pub fn camel_case(name: &str) -> String {
    let capitalised = |word: &str| {
        let mut letters = word.chars();
        let first = letters.next().map(|first| first.to_ascii_uppercase());
        first.into_iter().chain(letters).collect::<String>()
    };
    name.split('_').map(capitalised).collect()
}

impl<'a> Checker<'a> {
    /// Binds every name but those of `let`s.
    pub(super) fn declare(&mut self) {
        let problem = self.problem;
        let mut types = HashMap::new();
        for name in problem.phases.iter().map(|phase| &phase.name) {
            self.attempt(|_| match types.insert(camel_case(&name.text), name) {
                Some(first) => {
                    fail!(name.span, "`{first}` and `{name}` give their types one name: rename one")
                }
                None => Ok(()),
            });
        }
        let faulty = problem.declarations.iter().filter(|declaration| declaration.is_faulty);
        self.spoilt.extend(faulty.map(|declaration| declaration.name.text.as_str()));
        for phase in 0..problem.phase_count() {
            self.names.push(HashMap::new());
            self.functions.push(HashMap::new());
            self.phases.push(Phase::default());
            // Every phase numbers the same data and unknowns afresh.
            self.unknowns.clear();
            let mut data = 0;
            for (index, declaration) in problem.declarations.iter().enumerate() {
                if declaration.is_seen_from(phase) {
                    let bound = self.attempt(|checker| {
                        checker.register(phase, index)?;
                        checker.bind((phase, index), declaration, &mut data)
                    });
                    self.spoilt.extend(bound.is_none().then_some(declaration.name.text.as_str()));
                }
            }
            for (index, function) in problem.functions.iter().enumerate() {
                if function.phase.is_none_or(|own| own == phase) {
                    self.attempt(|checker| checker.register_function(phase, index));
                }
            }
            self.check_has_variables(phase);
        }
    }

    fn check_has_variables(&mut self, phase: usize) {
        let problem = self.problem;
        let owner = problem.phases.get(phase).map_or(&problem.name, |phase| &phase.name);
        let has = |kind: Declared| problem.seen_from(phase).any(|d| d.kind.noun() == kind.noun());
        for (kind, lack) in [
            (Declared::Time, "no independent variable: add `time t;`"),
            (Declared::State, "no state: add one, as in `state x;`"),
        ] {
            if !has(kind) {
                self.lacks_variables = true;
                if !problem.unread.variables && !self.halted {
                    self.mistakes.add(syn::Error::new(owner.span, format!("`{owner}` has {lack}")));
                }
            }
        }
    }

    fn register(&mut self, phase: usize, index: usize) -> Result<()> {
        let declarations = &self.problem.declarations;
        let name = &declarations[index].name;
        let noun = match self.names[phase].entry(&name.text) {
            _ if self.problem.phase_called(&name.text).is_some() => "a phase",
            Entry::Occupied(earlier) => declarations[*earlier.get()].kind.noun(),
            Entry::Vacant(free) => {
                free.insert(index);
                return Ok(());
            }
        };
        fail!(name.span, "`{name}` is declared twice, and is already {noun}: rename one")
    }

    /// Only a call can mean a function, so it may share its name with anything but a table.
    fn register_function(&mut self, phase: usize, index: usize) -> Result<()> {
        let name = &self.problem.functions[index].name;
        self.spend(1, name.span.into())?;
        let declared = self.declared(name, phase).map(|(_, declaration)| &declaration.kind);
        let noun = match (self.functions[phase].insert(&name.text, index), declared) {
            (Some(_), _) => "a function",
            (_, Some(Declared::Table(_))) => "a table",
            _ => return Ok(()),
        };
        self.spoilt.insert(&name.text);
        fail!(name.span, "`{name}` is declared twice, and is already {noun}: rename one")
    }

    fn bind(&mut self, key: Key, declaration: &Declaration, data: &mut usize) -> Result<()> {
        let (phase, name) = (key.0, &declaration.name);
        self.spend(declaration.size(), name.span.into())?;
        let parts = &mut self.phases[phase];
        let mut nodes = Vec::new();
        for element in element_names(&name.text, &declaration.shape) {
            let number = |names: &mut Vec<String>| {
                names.push(element);
                names.len() - 1
            };
            let op = match declaration.kind {
                Declared::Let(_) | Declared::Table(_) => return Ok(()),
                Declared::Const(number) => Op::Number((number + 0.0).to_bits()),
                Declared::Data(_) => Op::Data(std::mem::replace(data, *data + 1)),
                Declared::Time if !parts.time.is_empty() => {
                    fail!(name.span, "the time is already called `{}`: remove one", parts.time)
                }
                Declared::Time => {
                    parts.time.clone_from(&name.text);
                    Op::Variable(Variable::Time { phase })
                }
                Declared::State => {
                    Op::Variable(Variable::State { phase, index: number(&mut parts.states) })
                }
                Declared::Control => {
                    Op::Variable(Variable::Control { phase, index: number(&mut parts.controls) })
                }
                Declared::Unknown => {
                    Op::Variable(Variable::Slot(Slot::Unknown(number(&mut self.unknowns))))
                }
            };
            nodes.push(self.graph.intern(op, &[]));
        }
        let phase_bound =
            matches!(declaration.kind, Declared::Time | Declared::State | Declared::Control);
        let value = Value { shape: declaration.shape.clone(), nodes };
        self.bindings.insert(key, Binding { value, phase_bound });
        Ok(())
    }

    /// Whether the elements of a declaration are among those of `phase`.
    pub(super) fn is_numbered(&self, phase: usize, declaration: usize) -> bool {
        self.bindings.contains_key(&(phase, declaration))
    }

    pub(super) fn evaluate_let(&mut self, phase: usize, index: usize) -> Result<()> {
        let (declaration, key) = (&self.problem.declarations[index], (phase, index));
        let (Declared::Let(definition), false) = (&declaration.kind, declaration.is_faulty) else {
            return Err(Stop::Reported);
        };
        let scope = Scope { is_let: true, ..self.scope(declaration.phase, phase) };
        let (value, phase_bound) = self.watching(|checker| checker.evaluate(definition, scope))?;
        if value.nodes.iter().any(|&node| self.graph.varies(node) == Varies::In(key.0)) {
            self.check_along(&value.nodes, key.0, definition.place)?;
            let names = element_names(&declaration.name.text, &value.shape);
            let outputs = names.into_iter().zip(&value.nodes);
            self.phases[key.0].outputs.extend(outputs.map(|(name, &value)| Named { name, value }));
        }
        let phase_bound = phase_bound.is_some() || declaration.phase.is_some();
        self.bindings.insert(key, Binding { value, phase_bound });
        Ok(())
    }

    /// The phase that `expr` is the name of.
    pub(super) fn as_phase(&self, expr: &Expr) -> Option<usize> {
        match &expr.kind {
            ExprKind::Name(name) if self.locals.get(name).is_none() => {
                self.problem.phase_called(&name.text)
            }
            _ => None,
        }
    }

    /// The phase of `phase.integral(..)`.
    pub(super) fn receiving_phase(&self, call: &Call) -> Option<usize> {
        call.arguments
            .first()
            .filter(|_| call.style == CallStyle::Method)
            .and_then(|a| self.as_phase(a))
    }

    /// The declaration behind a name, with its index.
    pub(super) fn declared(&self, name: &Name, phase: usize) -> Option<(usize, &'a Declaration)> {
        let index = *self.names[phase].get(name.text.as_str())?;
        Some((index, &self.problem.declarations[index]))
    }

    pub(super) fn defined(&self, name: &Name, phase: usize) -> Option<&'a Definition> {
        self.functions[phase].get(name.text.as_str()).map(|&index| &self.problem.functions[index])
    }

    pub(super) fn is_known(&self, name: &Name, phase: usize) -> bool {
        self.locals.get(name).is_some() || self.declared(name, phase).is_some()
    }

    /// Whether a name has a value so far, and that is no scalar.
    pub(super) fn is_array(&self, name: &Name, phase: usize) -> bool {
        let declared = || self.bindings.get(&(phase, self.declared(name, phase)?.0));
        let local = self.locals.get(name).map(|local| &local.value);
        local.or_else(|| Some(&declared()?.value)).is_some_and(|value| !value.shape.is_empty())
    }

    /// Whether a name that is not declared may be so only through an earlier mistake.
    pub(super) fn is_excused(&self, name: &Name) -> bool {
        self.problem.unread.names.contains(&name.text) || self.spoilt.contains(name.text.as_str())
    }

    /// The value of a name that `phase` declares or shares, and whether it is the phase's own.
    pub(super) fn bound(&mut self, name: &'a Name, phase: usize) -> Result<(Value, bool)> {
        let Some((index, declaration)) = self.declared(name, phase) else {
            return Err(self.undeclared(name, phase));
        };
        match (self.bindings.get(&(phase, index)), &declaration.kind) {
            _ if self.spoilt.contains(name.text.as_str()) => Err(Stop::Reported),
            (Some(binding), _) => Ok((binding.value.clone(), binding.phase_bound)),
            (None, Declared::Let(_)) => Err(self.lacking(Task::Let { phase, declaration: index })),
            (None, Declared::Table(table)) if table.is_samples => {
                Ok((self.row_of(name, index, table.dimensions)?, false))
            }
            (None, Declared::Table(_)) => {
                fail!(name.span, "`{name}` is a table: call it, as in `{name}(x)`")
            }
            (None, _) => Err(Stop::Reported),
        }
    }

    /// One error serves all uses of a name.
    fn undeclared(&mut self, name: &'a Name, phase: usize) -> Stop {
        let text = name.text.as_str();
        if self.is_excused(name) || self.lacks_variables {
            return Stop::Reported;
        }
        self.spoilt.insert(text);
        let place = self.in_phase(phase);
        let message = if self.problem.phase_called(text).is_some() {
            format!("`{name}` is a phase: name one of its values, as in `{name}.x.end`")
        } else if let Some(other) = self.names.iter().position(|names| names.contains_key(text)) {
            let other = self.problem.phase_name(other);
            format!(
                "`{name}` is not declared{place}: declare it there too, or write `{other}.{name}`"
            )
        } else if self.defined(name, phase).is_some() {
            format!("`{name}` is a function: call it, as in `{name}(x)`")
        } else if let Some(state) = self.state_with_rate(text, phase) {
            format!("`{name}` is not declared{place}; the rate of `{state}` is `der({state})`")
        } else {
            let names = self.names[phase].keys().copied().chain(self.locals.names());
            format!("`{name}` is not declared{place}{}", suggestion(text, names))
        };
        syn::Error::new(name.span, message).into()
    }

    fn state_with_rate(&self, rate: &'a str, phase: usize) -> Option<&'a str> {
        let state = state_behind(rate)?;
        let declaration = &self.problem.declarations[*self.names[phase].get(state)?];
        matches!(declaration.kind, Declared::State).then_some(state)
    }

    pub(super) fn look_up(&mut self, name: &'a Name, scope: Scope) -> Result<Value> {
        if let Some(local) = self.locals.get(name) {
            self.phase_bound = self.phase_bound.or(local.phase_bound);
            return Ok(local.value.clone());
        }
        let text = name.text.as_str();
        if self.declared(name, scope.phase).is_none()
            && self.problem.phase_called(text).is_none()
            && self.names.iter().all(|names| !names.contains_key(text))
        {
            let is_upper = text.contains(char::is_uppercase) && !text.contains(char::is_lowercase);
            match text {
                "pi" => return Ok(self.graph.number(std::f64::consts::PI).into()),
                "inf" => return Ok(self.graph.number(f64::INFINITY).into()),
                _ if !is_upper || self.is_excused(name) || self.lacks_variables => {}
                _ if scope.is_count => {
                    self.spoilt.insert(text);
                    fail!(
                        name.span,
                        "`{name}` is not a `const` of this block: add `const {name} = ...;`"
                    )
                }
                _ => return Ok(self.rust_constant(&name.ident().into_token_stream())),
            }
        }
        let (value, phase_bound) = self.bound(name, scope.phase)?;
        if phase_bound {
            self.phase_bound.get_or_insert(name);
        }
        Ok(value)
    }
}
