//! Loops and the block's functions, which are expanded in place, and the names that they bind.

use std::ops::Range;

use super::value::Value;
use super::{Checker, Result, Scope};
use crate::error::{Place, fail};
use crate::limits;
use crate::syntax::{Call, Definition, Loop, Name, Statement};

#[derive(Clone)]
pub struct Local<'a> {
    name: &'a Name,
    pub value: Value,
    /// The first name behind it that means something else in each phase.
    pub phase_bound: Option<&'a Name>,
    /// Its value, if it is a loop's counter.
    count: Option<i64>,
}

#[derive(Default)]
pub struct Locals<'a> {
    /// Those in sight, innermost last. A function does not see its caller's.
    pub frame: Vec<Local<'a>>,
    /// The functions being expanded.
    open: Vec<&'a Definition>,
    calls: usize,
    /// Of the expression being evaluated, through all open functions.
    pub depth: usize,
}

impl<'a> Locals<'a> {
    pub fn get(&self, name: &Name) -> Option<&Local<'a>> {
        self.frame.iter().rev().find(|local| local.name.text == name.text)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.frame.iter().map(|local| local.name.text.as_str())
    }

    /// Whether what is being read is within a loop or a function.
    pub fn is_expanding(&self) -> bool {
        !self.frame.is_empty() || !self.open.is_empty()
    }

    fn counts(&self) -> impl Iterator<Item = (&Name, i64)> {
        self.frame.iter().filter_map(|local| Some((local.name, local.count?)))
    }

    /// A label for the present turn, as `limit[2]`.
    pub fn indexed(&self, label: &str) -> String {
        self.counts().fold(label.to_owned(), |label, (_, count)| format!("{label}[{count}]"))
    }

    /// Source text for the present turn, as `x[i] <= 1 for i = 2`.
    pub fn with_counters(&self, text: &str) -> String {
        let counts: Vec<_> = self.counts().map(|(name, n)| format!("{name} = {n}")).collect();
        if counts.is_empty() {
            text.to_owned()
        } else {
            format!("{text} for {}", counts.join(", "))
        }
    }
}

impl<'a> Checker<'a> {
    /// Runs `read` with `frame` as the only locals.
    pub(super) fn in_frame<T>(
        &mut self,
        frame: Vec<Local<'a>>,
        read: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let outer = std::mem::replace(&mut self.locals.frame, frame);
        let outcome = read(self);
        self.locals.frame = outer;
        outcome
    }

    pub(super) fn counter(&mut self, each: &'a Loop, count: i64) -> Local<'a> {
        let value = self.graph.number(count as f64).into();
        Local { name: &each.counter, value, phase_bound: None, count: Some(count) }
    }

    pub(super) fn range(&mut self, each: &'a Loop, scope: Scope) -> Result<Range<i64>> {
        let from = self.whole(&each.from, "an end of a range", scope)?;
        let to = self.whole(&each.to, "an end of a range", scope)? + f64::from(each.inclusive);
        let turns = (to - from).max(0.0);
        check_turns(turns, each)?;
        self.spend(turns as usize, each.to.place)?;
        Ok(from as i64..to as i64)
    }

    /// The counters of each turn of the loops around a statement. Without loops there is one turn.
    pub(super) fn turns(&mut self, statement: &'a Statement) -> Result<Vec<Vec<Local<'a>>>> {
        let (scope, mut turns) = (self.scope(statement.phase, 0), vec![Vec::new()]);
        for each in &statement.loops {
            for outer in std::mem::take(&mut turns) {
                let (range, phase_bound) = self.in_frame(outer.clone(), |checker| {
                    checker.when_ready(|checker| checker.watching(|c| c.range(each, scope)))
                })?;
                if let Some(name) = phase_bound.filter(|_| scope.shared) {
                    fail!(name.span, "each phase has its own `{name}`: put this loop in a phase");
                }
                for count in range {
                    turns.push([&outer[..], &[self.counter(each, count)]].concat());
                }
                check_turns(turns.len() as f64, each)?;
            }
            self.spend(turns.len() * statement.loops.len(), statement.place)?;
        }
        Ok(turns)
    }

    /// The value of a call to one of the block's functions.
    pub(super) fn expand(
        &mut self,
        function: &'a Definition,
        call: &'a Call,
        place: Place,
        scope: Scope,
    ) -> Result<Value> {
        let mut frame = Vec::new();
        for (name, argument) in function.parameters.iter().zip(&call.arguments) {
            let (value, phase_bound) =
                self.watching(|checker| checker.evaluate(argument, scope))?;
            frame.push(Local { name, value, phase_bound, count: None });
        }
        self.check_call(function, place)?;
        if function.phase.is_some() {
            self.phase_bound.get_or_insert(&call.name);
        }
        self.locals.open.push(function);
        let value = self.in_frame(frame, |checker| {
            for (name, definition) in &function.lets {
                let (value, phase_bound) = checker.watching(|c| c.evaluate(definition, scope))?;
                checker.locals.frame.push(Local { name, value, phase_bound, count: None });
            }
            checker.evaluate(&function.value, scope)
        });
        self.locals.open.pop();
        value
    }

    fn check_call(&mut self, function: &Definition, place: Place) -> Result<()> {
        let (name, open) = (&function.name, &self.locals.open);
        if let Some(first) = open.iter().position(|&other| std::ptr::eq(other, function)) {
            let cycle: String = open[first..].iter().map(|f| format!("{} -> ", f.name)).collect();
            fail!(
                place,
                "`{name}` calls itself ({cycle}{name}), but a function is expanded in place: \
                 use a `for` instead"
            );
        }
        if open.len() == limits::CALL_DEPTH {
            fail!(place, "these calls go too deep: the limit is {} functions", limits::CALL_DEPTH);
        }
        self.locals.calls += 1;
        if self.locals.calls > limits::CALLS {
            self.halted = true;
            let (outermost, limit) = (open.first().map_or(name, |f| &f.name), limits::CALLS);
            fail!(
                outermost.span,
                "`{outermost}` expands too far: the limit is {limit} calls in a problem; name a \
                 repeated call with `let`"
            );
        }
        Ok(())
    }
}

fn check_turns(turns: f64, each: &Loop) -> Result<()> {
    if turns > limits::TURNS as f64 {
        let (place, limit) = (each.from.place.to(each.to.place), limits::TURNS);
        fail!(place, "this loop is too long: the limit is {limit} turns, with those around it");
    }
    Ok(())
}
