//! Declarations, and what names mean.

use std::collections::{HashMap, HashSet};

use quote::ToTokens;
use syn::Result;

use super::value::{Value, element_names};
use super::{Checker, Scope};
use crate::error::{fail, suggestion};
use crate::graph::{Op, Slot, Variable, Varies};
use crate::model::{Named, Phase};
use crate::syntax::{Call, CallStyle, Declaration, Declared, Expr, ExprKind, Name};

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
    pub(super) fn declare(&mut self) -> Result<()> {
        let problem = self.problem;
        let mut types = HashMap::new();
        for name in problem.phases.iter().map(|phase| &phase.name) {
            match types.insert(camel_case(&name.text), name) {
                Some(first) if first.text == name.text => {
                    fail!(name.span, "the phase `{name}` is declared twice: rename one")
                }
                Some(first) => {
                    fail!(name.span, "`{first}` and `{name}` give their types one name: rename one")
                }
                None => {}
            }
        }
        for phase in 0..problem.phase_count() {
            self.names.push(HashMap::new());
            self.phases.push(Phase::default());
            // Every phase numbers the same data and unknowns afresh.
            self.unknowns.clear();
            let mut data = 0;
            for (index, declaration) in problem.declarations.iter().enumerate() {
                if declaration.is_seen_from(phase) {
                    self.register(phase, index)?;
                    self.bind((phase, index), declaration, &mut data)?;
                }
            }
            let owner = problem.phases.get(phase).map_or(&problem.name, |phase| &phase.name);
            if self.phases[phase].time.is_empty() {
                fail!(owner.span, "`{owner}` has no independent variable: add `time t;`");
            }
            if self.phases[phase].states.is_empty() {
                fail!(owner.span, "`{owner}` has no state: add one, as in `state x;`");
            }
        }
        Ok(())
    }

    fn register(&mut self, phase: usize, index: usize) -> Result<()> {
        let declarations = &self.problem.declarations;
        let name = &declarations[index].name;
        let earlier = self.names[phase].insert(&name.text, index);
        let as_phase = self.problem.phase_called(&name.text).map(|_| "a phase");
        if let Some(noun) = earlier.map(|earlier| declarations[earlier].kind.noun()).or(as_phase) {
            fail!(name.span, "`{name}` is declared twice, and is already {noun}: rename one");
        }
        Ok(())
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
        let phase_bound = !matches!(declaration.kind, Declared::Data(_) | Declared::Unknown);
        let value = Value { shape: declaration.shape.clone(), nodes };
        self.bindings.insert(key, Binding { value, phase_bound });
        Ok(())
    }

    /// Binds each `let` after those that it uses. The stack is explicit, as chains can be long.
    pub(super) fn evaluate_lets(&mut self) -> Result<()> {
        let declarations = self.problem.declarations.iter().enumerate();
        let lets: Vec<_> =
            declarations.filter(|(_, d)| matches!(d.kind, Declared::Let(_))).collect();
        for phase in 0..self.phases.len() {
            for &(index, _) in lets.iter().filter(|(_, declared)| declared.is_seen_from(phase)) {
                self.evaluate_let_and_its_needs((phase, index))?;
            }
        }
        Ok(())
    }

    fn evaluate_let_and_its_needs(&mut self, root: Key) -> Result<()> {
        let mut open = HashSet::new();
        let mut path: Vec<(Key, Vec<Key>)> = Vec::new();
        let mut next = Some(root);
        loop {
            if let Some(key) = next.filter(|key| !self.bindings.contains_key(key)) {
                if !open.insert(key) {
                    return Err(self.cycle(path.iter().map(|&(key, _)| key), key));
                }
                let mut needs = Vec::new();
                self.lets_in(self.definition(key), key.0, &mut needs);
                needs.reverse();
                path.push((key, needs));
            }
            let Some((key, needs)) = path.last_mut() else { return Ok(()) };
            next = needs.pop();
            if next.is_none() {
                self.evaluate_let(*key)?;
                path.pop();
            }
        }
    }

    fn definition(&self, (_, index): Key) -> &'a Expr {
        match &self.problem.declarations[index].kind {
            Declared::Let(definition) => definition,
            _ => unreachable!("only a `let` is bound late"),
        }
    }

    fn cycle(&self, path: impl Iterator<Item = Key>, repeated: Key) -> syn::Error {
        let name = |(_, index): Key| &self.problem.declarations[index].name;
        let mut names: Vec<_> =
            path.skip_while(|&key| key != repeated).map(|key| name(key).text.as_str()).collect();
        if names.len() > 8 {
            names.splice(4..names.len() - 3, ["..."]);
        }
        let (name, cycle) = (name(repeated), names.join(" -> "));
        let message =
            format!("`{name}` is defined in terms of itself ({cycle} -> {name}): break the cycle");
        syn::Error::new(name.span, message)
    }

    /// Adds the `let`s that `expr` mentions to `found`.
    fn lets_in(&self, expr: &Expr, mut phase: usize, found: &mut Vec<Key>) {
        let mut add = |phase: usize, name: &Name| {
            let index = self.names[phase].get(name.text.as_str());
            let is_let =
                |&&i: &&usize| matches!(self.problem.declarations[i].kind, Declared::Let(_));
            found.extend(index.filter(is_let).map(|&index| (phase, index)));
        };
        match &expr.kind {
            ExprKind::Name(name) => add(phase, name),
            ExprKind::Member(owner, name) => {
                self.as_phase(owner).into_iter().for_each(|p| add(p, name))
            }
            ExprKind::Call(call) => phase = self.receiving_phase(call).unwrap_or(phase),
            _ => {}
        }
        for child in expr.children() {
            self.lets_in(child, phase, found);
        }
    }

    fn evaluate_let(&mut self, key: Key) -> Result<()> {
        let (declaration, definition) = (&self.problem.declarations[key.1], self.definition(key));
        let scope = self.scope(declaration.phase, key.0);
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
            ExprKind::Name(name) => self.problem.phase_called(&name.text),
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

    /// The value of a name that `phase` declares or shares, and whether it is the phase's own.
    pub(super) fn bound(&self, name: &Name, phase: usize) -> Result<(Value, bool)> {
        let Some((index, _)) = self.declared(name, phase) else {
            let (place, names) = (self.in_phase(phase), self.names[phase].keys().copied());
            fail!(name.span, "`{name}` is not declared{place}{}", suggestion(&name.text, names));
        };
        let Some(binding) = self.bindings.get(&(phase, index)) else {
            fail!(name.span, "`{name}` is a table: call it, as in `{name}(x)`");
        };
        Ok((binding.value.clone(), binding.phase_bound))
    }

    pub(super) fn look_up(&mut self, name: &'a Name, scope: Scope) -> Result<Value> {
        if self.declared(name, scope.phase).is_none() {
            let text = name.text.as_str();
            if self.problem.phase_called(text).is_some() {
                fail!(
                    name.span,
                    "`{name}` is a phase: name one of its values, as in `{name}.x.end`"
                );
            }
            if let Some(other) = self.names.iter().position(|names| names.contains_key(text)) {
                let (place, other) = (self.in_phase(scope.phase), self.problem.phase_name(other));
                fail!(
                    name.span,
                    "`{name}` is not declared{place}: declare it there too, or write `{other}.{name}`"
                );
            }
            match text {
                "pi" => return Ok(self.graph.number(std::f64::consts::PI).into()),
                "inf" => return Ok(self.graph.number(f64::INFINITY).into()),
                _ if text.contains(char::is_uppercase) && !text.contains(char::is_lowercase) => {
                    return Ok(self.rust_constant(&name.ident().into_token_stream()));
                }
                _ => {}
            }
        }
        let (value, phase_bound) = self.bound(name, scope.phase)?;
        if phase_bound {
            self.phase_bound.get_or_insert(name);
        }
        Ok(value)
    }
}
