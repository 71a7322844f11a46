//! From the syntax tree to a model. Every mistake that is not one of syntax is found here.

mod calls;
mod constraints;
mod evaluate;
mod hints;
mod links;
mod names;
mod value;

use std::collections::{BTreeMap, HashMap};

use syn::Result;

use crate::error::{Place, fail};
use crate::graph::{End, Graph, Node, Slot, Uses, Variable, Varies};
use crate::limits;
use crate::model::{Boundary, Model, Named, Objective, Phase, RustItems, Setting};
use crate::syntax::{Assignment, Declared, Expr, Name, Problem, Stated, Statement};
use names::Binding;
pub use names::camel_case;

pub fn model(problem: &Problem) -> Result<Model> {
    let mut checker = Checker::new(problem);
    checker.declare()?;
    checker.evaluate_lets()?;
    let defaults = checker.defaults()?;
    checker.dynamics()?;
    checker.constraints()?;
    checker.guesses_and_scales()?;
    let links = checker.links()?;
    let objective = checker.objective()?;
    checker.number_integrals(objective.cost);
    let Checker { graph, rust_items, unknowns, phases, boundaries, settings, .. } = checker;
    Ok(Model {
        graph,
        rust_items,
        defaults,
        unknowns,
        phases,
        links,
        boundaries,
        objective,
        settings,
    })
}

/// Where an expression is read.
#[derive(Clone, Copy)]
struct Scope {
    phase: usize,
    /// Whether it stands outside the phases of a problem that has some.
    shared: bool,
}

struct Checker<'a> {
    problem: &'a Problem,
    graph: Graph,
    rust_items: RustItems,
    /// For each phase, the index of the declaration behind each name.
    names: Vec<HashMap<&'a str, usize>>,
    /// By phase and declaration.
    bindings: HashMap<(usize, usize), Binding>,
    /// The first name read so far that means something else in each phase.
    phase_bound: Option<&'a Name>,
    integral_texts: HashMap<Slot, String>,
    unknowns: Vec<String>,
    phases: Vec<Phase>,
    boundaries: Vec<Boundary>,
    settings: Vec<Setting>,
}

impl<'a> Checker<'a> {
    fn new(problem: &'a Problem) -> Self {
        Self {
            problem,
            graph: Graph::new(),
            rust_items: RustItems::default(),
            names: Vec::new(),
            bindings: HashMap::new(),
            phase_bound: None,
            integral_texts: HashMap::new(),
            unknowns: Vec::new(),
            phases: Vec::new(),
            boundaries: Vec::new(),
            settings: Vec::new(),
        }
    }

    /// The scope of something that stands in `home`, read for `phase` if it stands in none.
    fn scope(&self, home: Option<usize>, phase: usize) -> Scope {
        let shared = home.is_none() && !self.problem.phases.is_empty();
        Scope { phase: home.unwrap_or(phase), shared }
    }

    /// Runs `read`, and returns the first name that it read which differs from phase to phase.
    fn watching<T>(
        &mut self,
        read: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(T, Option<&'a Name>)> {
        let outer = self.phase_bound.take();
        let value = read(self)?;
        Ok((value, std::mem::replace(&mut self.phase_bound, outer)))
    }

    /// Reads a statement once, or once per phase if it is shared and means something else in each.
    fn repeat(
        &mut self,
        statement: &Statement,
        mut read: impl FnMut(&mut Self, Scope) -> Result<()>,
    ) -> Result<()> {
        for phase in 0..self.phases.len() {
            let scope = self.scope(statement.phase, phase);
            let ((), phase_bound) = self.watching(|checker| read(checker, scope))?;
            if !scope.shared || phase_bound.is_none() {
                break;
            }
        }
        Ok(())
    }

    fn spend(&mut self, steps: usize, place: Place) -> Result<()> {
        if !self.graph.spend(steps) {
            fail!(place, "this problem is too large: the limit is {} steps", limits::STEPS);
        }
        Ok(())
    }

    /// ` in phase ..`, where there are phases to tell apart.
    fn in_phase(&self, phase: usize) -> String {
        self.problem
            .phases
            .get(phase)
            .map_or_else(String::new, |p| format!(" in phase `{}`", p.name))
    }

    fn name_of(&self, variable: Variable) -> String {
        let at =
            |name: &str, end| format!("{name}.{}", if end == End::Start { "start" } else { "end" });
        match variable {
            Variable::State { phase, index } => self.phases[phase].states[index].clone(),
            Variable::Control { phase, index } => self.phases[phase].controls[index].clone(),
            Variable::Time { phase } => self.phases[phase].time.clone(),
            Variable::Slot(Slot::Time { phase, end }) => at(&self.phases[phase].time, end),
            Variable::Slot(Slot::State { phase, end, index }) => {
                at(&self.phases[phase].states[index], end)
            }
            Variable::Slot(Slot::Unknown(index)) => self.unknowns[index].clone(),
            Variable::Slot(integral) => self.integral_texts[&integral].clone(),
        }
    }

    /// The name of the first variable under `nodes` that uses `what`.
    fn culprit(&mut self, nodes: &[Node], what: Uses) -> Option<String> {
        let node = *nodes.iter().find(|&&node| self.graph.uses(node, what))?;
        let under = self.graph.reachable(&[node], |node| self.graph.uses(node, what));
        under.iter().find_map(|&node| self.graph.as_variable(node)).map(|found| self.name_of(found))
    }

    /// Refuses what cannot be evaluated along `phase`.
    fn check_along(&mut self, nodes: &[Node], phase: usize, place: Place) -> Result<()> {
        if let Some(integral) = self.culprit(nodes, Uses::INTEGRAL) {
            fail!(
                place,
                "`{integral}` cannot be used along the path: declare an `unknown`, constrain it to \
                 equal the integral, and use that"
            );
        }
        let varies = nodes.iter().fold(Varies::In(phase), |all, &n| all.and(self.graph.varies(n)));
        if let Varies::Across(first, second) = varies {
            let [first, second] = [first, second].map(|phase| self.problem.phase_name(phase));
            fail!(
                place,
                "this mixes values along the phases `{first}` and `{second}`: take `.start` or \
                 `.end` of one"
            );
        }
        Ok(())
    }

    fn defaults(&mut self) -> Result<Vec<Node>> {
        let mut defaults = Vec::new();
        for declaration in &self.problem.declarations {
            let Declared::Data(Some(default)) = &declaration.kind else { continue };
            let name = &declaration.name;
            let value = self.evaluate_once(default, self.scope(None, 0))?;
            let varying = Uses::VARIABLE.or(Uses::DATA).or(Uses::TABLE);
            if value.nodes.iter().any(|&node| self.graph.uses(node, varying)) {
                fail!(default.place, "a default is made of constants: write `let {name} = ...;`");
            }
            if declaration.shape.is_empty() && !value.shape.is_empty() {
                let lengths: String = value.shape.iter().map(|n| format!("[{n}]")).collect();
                fail!(name.span, "the default is {}: write `{name}{lengths}`", value.describe());
            }
            defaults.extend(value.spread(&declaration.shape, default.place)?);
        }
        Ok(defaults)
    }

    /// Evaluates an expression that is not repeated in each phase.
    fn evaluate_once(&mut self, expr: &'a Expr, scope: Scope) -> Result<value::Value> {
        let (value, phase_bound) = self.watching(|checker| checker.evaluate(expr, scope))?;
        if let Some(name) = phase_bound.filter(|_| scope.shared) {
            let phase = self.problem.phase_name(scope.phase);
            fail!(name.span, "each phase has its own `{name}`: name one, as in `{phase}.{name}`");
        }
        Ok(value)
    }

    fn dynamics(&mut self) -> Result<()> {
        let mut rates = BTreeMap::new();
        for statement in &self.problem.statements {
            if let Stated::Der(der) = &statement.kind {
                self.repeat(statement, |checker, scope| checker.der(der, scope, &mut rates))?;
            }
        }
        for phase in 0..self.phases.len() {
            let states =
                self.problem.seen_from(phase).filter(|d| matches!(d.kind, Declared::State));
            for state in states {
                let first = self.phases[phase].rates.len();
                let found: Vec<_> = (first..first + state.size())
                    .map(|index| rates.get(&Variable::State { phase, index }).copied())
                    .collect();
                if let Some(missing) = found.iter().position(Option::is_none) {
                    let whole = found.iter().all(Option::is_none);
                    let element = &self.phases[phase].states[first + missing];
                    let name = if whole { &state.name.text } else { element };
                    let phase = self.in_phase(phase);
                    fail!(
                        state.name.span,
                        "`{name}` has no dynamics{phase}: add `der({name}) = ...;`"
                    );
                }
                self.phases[phase].rates.extend(found.into_iter().flatten());
            }
        }
        Ok(())
    }

    fn der(
        &mut self,
        der: &'a Assignment,
        scope: Scope,
        rates: &mut BTreeMap<Variable, Node>,
    ) -> Result<()> {
        let place = der.target.place;
        let target = self.evaluate(&der.target, scope)?;
        let values = self.evaluate(&der.value, scope)?.spread(&target.shape, der.value.place)?;
        for (&node, value) in target.nodes.iter().zip(values) {
            let Some(variable) = self.graph.as_variable(node) else {
                fail!(place, "`der` takes a state, and this is not one: declare it with `state`");
            };
            let name = self.name_of(variable);
            let phase = match variable {
                Variable::State { phase, .. } => phase,
                Variable::Control { .. } => fail!(
                    place,
                    "`{name}` is a control, which has no `der`: make it a state, with a new control \
                     as its rate"
                ),
                _ => fail!(place, "`der` takes a state, and `{name}` is not one"),
            };
            self.check_along(&[value], phase, der.value.place)?;
            if rates.insert(variable, value).is_some() {
                fail!(place, "`{name}` has a second `der`{}: remove one", self.in_phase(phase));
            }
        }
        Ok(())
    }

    fn objective(&mut self) -> Result<Objective> {
        let mut found = None;
        for statement in &self.problem.statements {
            let &Stated::Objective { maximize, ref value } = &statement.kind else { continue };
            if found.is_some() {
                fail!(
                    statement.place,
                    "a problem has one objective: add this to the first as a term"
                );
            }
            let scope = self.scope(statement.phase, 0);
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
            let cost = if maximize { self.graph.neg(objective) } else { objective };
            found = Some(Objective { text: statement.text.clone(), maximize, cost });
        }
        let Some(objective) = found else {
            let name = &self.problem.name;
            fail!(name.span, "`{name}` has no objective: add `minimize ...;` or `maximize ...;`");
        };
        Ok(objective)
    }

    /// Gives each phase the integrals that something uses.
    fn number_integrals(&mut self, cost: Node) {
        let roots: Vec<_> = self.boundaries.iter().map(|row| row.value).chain([cost]).collect();
        for variable in self.graph.variables(&roots) {
            if let Variable::Slot(Slot::Integral { phase, integrand }) = variable {
                let name = self.name_of(variable);
                self.phases[phase].integrals.push(Named { name, value: integrand });
            }
        }
    }
}
