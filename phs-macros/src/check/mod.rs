//! From the syntax tree to a model. Every mistake that is not one of syntax is found here.

mod algebra;
mod arrays;
mod builtins;
mod calls;
mod constraints;
mod dynamics;
mod evaluate;
mod fits;
mod hints;
mod links;
mod locals;
mod names;
mod objective;
mod order;
mod rust;
mod soften;
mod steps;
mod times;
mod value;

use std::collections::{BTreeMap, HashMap, HashSet};

use crate::error::{Mistakes, Place, fail};
use crate::graph::{End, Graph, Node, Slot, Uses, Variable, Varies};
use crate::limits;
use crate::model::{Boundary, Fit, Model, Phase, RustItems, Setting};
use crate::syntax::{Declaration, Declared, Expr, Name, Problem, Statement};
use dynamics::Dynamics;
use locals::Locals;
use names::Binding;
pub use names::camel_case;
use order::Task;
use soften::Softening;

/// What `inv(m)` and its like mean where both meanings fit the arguments.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reading {
    Builtin,
    /// The user's Rust function, applied to each element.
    Own,
}

/// What is left of a block with mistakes.
pub struct Refusal {
    pub mistakes: Mistakes,
    /// The compiler may find more among these.
    pub rust_items: RustItems,
}

/// Checks what could be read of a block, whose syntax has `mistakes`.
pub fn model(
    problem: &Problem,
    reading: Reading,
    mistakes: Mistakes,
) -> std::result::Result<Model, Box<Refusal>> {
    let mut checker = Checker::new(problem, reading, mistakes);
    checker.declare();
    let defaults = checker.defaults();
    checker.evaluate_lets();
    checker.dynamics();
    checker.constraints();
    checker.check_states_have_dynamics();
    checker.guesses_and_scales();
    let links = checker.links();
    let objective = checker.objective();
    checker.steps();
    let Some(mut objective) = objective.filter(|_| checker.mistakes.is_empty()) else {
        let Checker { mistakes, rust_items, .. } = checker;
        return Err(Box::new(Refusal { mistakes, rust_items }));
    };
    objective.cost = checker.with_penalties(objective.cost);
    checker.limit_readouts();
    checker.number_integrals(objective.cost);
    let softened = checker.softening.slacks;
    let Checker { graph, rust_items, unknowns, phases, boundaries, settings, fits, .. } = checker;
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
        fits,
        softened,
    })
}

/// Why something has no value.
enum Stop {
    Mistake(syn::Error),
    /// It follows from a mistake that is reported elsewhere.
    Reported,
    /// These must be done first.
    Waits(Vec<Task>),
}

impl From<syn::Error> for Stop {
    fn from(error: syn::Error) -> Self {
        Self::Mistake(error)
    }
}

type Result<T> = std::result::Result<T, Stop>;

/// Where an expression is read.
#[derive(Clone, Copy)]
struct Scope {
    phase: usize,
    /// Whether it stands outside the phases of a problem that has some.
    shared: bool,
    /// Whether it is the value of a `let`.
    is_let: bool,
    /// Whether it is an index, a length or an end of a range.
    is_count: bool,
}

impl Scope {
    fn inside(phase: usize) -> Self {
        Self { phase, shared: false, is_let: false, is_count: false }
    }
}

struct Checker<'a> {
    problem: &'a Problem,
    reading: Reading,
    mistakes: Mistakes,
    /// Whether the problem is past saving, as when it is too large. Nothing more is checked then.
    halted: bool,
    graph: Graph,
    rust_items: RustItems,
    /// For each phase, the index of the declaration behind each name.
    names: Vec<HashMap<&'a str, usize>>,
    /// For each phase, the index of each of the block's functions.
    functions: Vec<HashMap<&'a str, usize>>,
    /// By phase and declaration.
    bindings: HashMap<(usize, usize), Binding>,
    /// Names whose every use would repeat a mistake.
    spoilt: HashSet<&'a str>,
    /// Whether the time or the states are missing, which any unknown name may be.
    lacks_variables: bool,
    /// Whether they succeeded or not.
    finished: HashSet<Task>,
    dynamics: Dynamics<'a>,
    locals: Locals<'a>,
    /// The first name read so far that means something else in each phase.
    phase_bound: Option<&'a Name>,
    integral_texts: HashMap<Slot, String>,
    /// Whether samples stand for a row's values, as they do within `squares`.
    has_row: bool,
    fits: BTreeMap<Node, Fit>,
    softening: Softening,
    unknowns: Vec<String>,
    phases: Vec<Phase>,
    boundaries: Vec<Boundary>,
    settings: Vec<Setting>,
}

impl<'a> Checker<'a> {
    fn new(problem: &'a Problem, reading: Reading, mistakes: Mistakes) -> Self {
        Self {
            problem,
            reading,
            mistakes,
            halted: problem.unread.too_much,
            graph: Graph::new(),
            rust_items: RustItems::default(),
            names: Vec::new(),
            functions: Vec::new(),
            bindings: HashMap::new(),
            spoilt: HashSet::new(),
            lacks_variables: false,
            finished: HashSet::new(),
            dynamics: Dynamics::default(),
            locals: Locals::default(),
            phase_bound: None,
            integral_texts: HashMap::new(),
            has_row: false,
            fits: BTreeMap::new(),
            softening: Softening::default(),
            unknowns: Vec::new(),
            phases: Vec::new(),
            boundaries: Vec::new(),
            settings: Vec::new(),
        }
    }

    /// Runs one independent part of the check, and notes its mistake.
    fn attempt<T>(&mut self, check: impl FnOnce(&mut Self) -> Result<T>) -> Option<T> {
        if self.halted {
            return None;
        }
        check(self).map_err(|stop| self.report(stop)).ok()
    }

    fn report(&mut self, stop: Stop) {
        match stop {
            Stop::Mistake(error) => self.mistakes.add(error),
            Stop::Reported => {}
            Stop::Waits(_) => unreachable!("what is read early is read with `when_ready`"),
        }
        self.halted |= self.mistakes.is_full();
    }

    /// The scope of something that stands in `home`, read for `phase` if it stands in none.
    fn scope(&self, home: Option<usize>, phase: usize) -> Scope {
        let shared = home.is_none() && !self.problem.phases.is_empty();
        Scope { shared, ..Scope::inside(home.unwrap_or(phase)) }
    }

    /// Runs `read`, and returns the first name that it read which differs from phase to phase.
    fn watching<T>(
        &mut self,
        read: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(T, Option<&'a Name>)> {
        let outer = self.phase_bound.take();
        let value = read(self);
        let inner = std::mem::replace(&mut self.phase_bound, outer);
        Ok((value?, inner))
    }

    /// Reads a statement for each turn of its loops: once, or once per phase if it is shared and
    /// means something else in each. It ends at its first mistake, and tells whether it had none.
    fn repeat(
        &mut self,
        statement: &'a Statement,
        mut read: impl FnMut(&mut Self, Scope) -> Result<()>,
    ) -> bool {
        let outcome = self.attempt(|checker| {
            for turn in checker.turns(statement)? {
                for phase in 0..checker.phases.len() {
                    let scope = checker.scope(statement.phase, phase);
                    let ((), phase_bound) = checker.in_frame(turn.clone(), |checker| {
                        checker.watching(|checker| read(checker, scope))
                    })?;
                    if !scope.shared || phase_bound.is_none() {
                        break;
                    }
                }
            }
            Ok(())
        });
        outcome.is_some()
    }

    fn spend(&mut self, steps: usize, place: Place) -> Result<()> {
        if self.halted {
            return Err(Stop::Reported);
        }
        if !self.graph.spend(steps) {
            self.halted = true;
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
            Variable::Slot(Slot::Readout { phase, index }) => {
                self.phases[phase].readouts[index].name.clone()
            }
            Variable::Cell { samples, .. } => self.problem.declarations[samples].name.text.clone(),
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

    fn defaults(&mut self) -> Vec<Node> {
        let mut defaults = Vec::new();
        for declaration in self.problem.declarations.iter().filter(|d| !d.is_faulty) {
            let Declared::Data(Some(default)) = &declaration.kind else { continue };
            let nodes = self.attempt(|c| c.when_ready(|c| c.default(declaration, default)));
            defaults.extend(nodes.into_iter().flatten());
        }
        defaults
    }

    fn default(&mut self, declaration: &'a Declaration, default: &'a Expr) -> Result<Vec<Node>> {
        let name = &declaration.name;
        let value = self.evaluate_once(default, self.scope(None, 0))?;
        let varying = Uses::VARIABLE.or(Uses::DATA).or(Uses::TABLE);
        if value.nodes.iter().any(|&node| self.graph.uses(node, varying)) {
            fail!(default.place, "a default is made of constants: write `let {name} = ...;`");
        }
        if declaration.shape.is_empty() && !value.shape.is_empty() {
            // Its uses take it for an array.
            self.spoilt.insert(&name.text);
            let lengths: String = value.shape.iter().map(|n| format!("[{n}]")).collect();
            fail!(name.span, "the default is {}: write `{name}{lengths}`", value.describe());
        }
        Ok(value.spread(&declaration.shape, default.place)?)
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
}
