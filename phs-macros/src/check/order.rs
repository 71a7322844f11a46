//! The order in which `let`s and dynamics are evaluated: each after those that it uses.

use std::collections::HashSet;

use super::{Checker, Result, Stop};
use crate::syntax::{Declared, Expr, ExprKind, Name};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Task {
    Let {
        phase: usize,
        declaration: usize,
    },
    /// Finding which states each `der` statement is about.
    Targets,
    /// The right side of one of the equations that [`Self::Targets`] finds.
    Equation(usize),
}

impl<'a> Checker<'a> {
    pub(super) fn evaluate_lets(&mut self) {
        let declarations = self.problem.declarations.iter().enumerate();
        let lets: Vec<_> =
            declarations.filter(|(_, d)| matches!(d.kind, Declared::Let(_))).collect();
        for phase in 0..self.phases.len() {
            for &(declaration, _) in lets.iter().filter(|(_, own)| own.is_seen_from(phase)) {
                self.finish(Task::Let { phase, declaration });
            }
        }
    }

    /// Runs `read` again until it waits for nothing.
    pub(super) fn when_ready<T>(
        &mut self,
        mut read: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<T> {
        loop {
            match read(self) {
                Err(Stop::Waits(_)) if self.halted => return Err(Stop::Reported),
                Err(Stop::Waits(tasks)) => tasks.into_iter().for_each(|task| self.finish(task)),
                outcome => return outcome,
            }
        }
    }

    /// Why `task` has given no value.
    pub(super) fn lacking(&self, task: Task) -> Stop {
        if self.finished.contains(&task) { Stop::Reported } else { Stop::Waits(vec![task]) }
    }

    /// Does `root` after all that it needs. The stack is explicit, as chains can be long.
    pub(super) fn finish(&mut self, root: Task) {
        let mut open = HashSet::new();
        let mut path: Vec<(Task, Vec<Task>)> = Vec::new();
        let mut next = Some(root);
        while !self.halted {
            if let Some(task) = next.filter(|task| !self.finished.contains(task)) {
                if !open.insert(task) {
                    let cycle = path.iter().map(|&(own, _)| own).skip_while(|&own| own != task);
                    let cycle: Vec<_> = cycle.collect();
                    self.give_up(task, self.cycle(&cycle));
                    path.truncate(path.len() - cycle.len());
                    self.finished.extend(cycle);
                    next = None;
                    continue;
                }
                path.push((task, self.evident_needs(task)));
            }
            let Some((task, needs)) = path.last_mut() else { return };
            next = needs.pop();
            if next.is_some() {
                continue;
            }
            if self.finished.contains(task) {
                path.pop();
                continue;
            }
            match self.in_frame(Vec::new(), |checker| checker.run(*task)) {
                Err(Stop::Waits(tasks)) => needs.extend(tasks.into_iter().rev()),
                outcome => {
                    if let Err(Stop::Mistake(error)) = outcome {
                        self.give_up(*task, error);
                    }
                    self.finished.insert(*task);
                    path.pop();
                }
            }
        }
    }

    fn give_up(&mut self, task: Task, error: syn::Error) {
        self.report(error.into());
        // The other phases, and the other turns of its loops, would repeat the mistake.
        match task {
            Task::Let { declaration, .. } => {
                let phases = 0..self.phases.len();
                self.finished.extend(phases.map(|phase| Task::Let { phase, declaration }));
            }
            Task::Equation(index) => self.finished.extend(self.sibling_equations(index)),
            Task::Targets => {}
        }
    }

    fn run(&mut self, task: Task) -> Result<()> {
        match task {
            Task::Let { phase, declaration } => self.evaluate_let(phase, declaration),
            Task::Equation(index) => self.evaluate_equation(index),
            Task::Targets => {
                self.find_equations();
                Ok(())
            }
        }
    }

    /// `cycle` leads from its first task back to that.
    fn cycle(&self, cycle: &[Task]) -> syn::Error {
        let describe = |&task: &Task| match task {
            Task::Let { declaration, .. } => {
                let name = &self.problem.declarations[declaration].name;
                (name.text.clone(), name.span.into())
            }
            Task::Equation(index) => self.describe_equation(index),
            Task::Targets => unreachable!("targets wait for nothing"),
        };
        let (name, place) = describe(&cycle[0]);
        let mut names: Vec<_> = cycle.iter().map(|task| describe(task).0).collect();
        if names.len() > 8 {
            names.splice(4..names.len() - 3, ["...".to_owned()]);
        }
        let cycle = names.join(" -> ");
        place.error(format!(
            "`{name}` is defined in terms of itself ({cycle} -> {name}): break the cycle"
        ))
    }

    /// What can be seen without evaluating, last first. This saves starting afresh for each.
    fn evident_needs(&self, task: Task) -> Vec<Task> {
        let mut needs = Vec::new();
        if let Task::Let { phase, declaration } = task
            && let Declared::Let(definition) = &self.problem.declarations[declaration].kind
        {
            self.lets_in(definition, phase, &mut needs);
        }
        needs.reverse();
        needs
    }

    /// Adds the `let`s that `expr` is sure to use to `found`.
    fn lets_in(&self, expr: &Expr, mut phase: usize, found: &mut Vec<Task>) {
        let mut add = |phase: usize, name: &Name| {
            if let Some((declaration, declared)) = self.declared(name, phase)
                && matches!(declared.kind, Declared::Let(_))
            {
                found.push(Task::Let { phase, declaration });
            }
        };
        match &expr.kind {
            ExprKind::Name(name) => add(phase, name),
            ExprKind::Member(owner, name) => {
                self.as_phase(owner).into_iter().for_each(|p| add(p, name))
            }
            ExprKind::Call(call) => phase = self.receiving_phase(call).unwrap_or(phase),
            // Its counter may hide a name.
            ExprKind::Comprehension(..) => return,
            _ => {}
        }
        for child in expr.children() {
            self.lets_in(child, phase, found);
        }
    }
}
