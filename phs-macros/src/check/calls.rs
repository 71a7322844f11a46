//! What a call means: a function of the block, a table, an integral, a rate or another function.

use super::builtins::{Builtin, builtin_called, builtins};
use super::value::{Value, element_names};
use super::{Checker, Result, Scope, Stop};
use crate::error::{Place, fail, suggestion};
use crate::graph::{Function, Lookup, Op, Replaceable, Slot, Uses};
use crate::parse::habits::spelling_of;
use crate::syntax::{Call, CallStyle, Declaration, Declared, Definition, Expr, ExprKind, Name};

/// What Python's modules are commonly called.
const MODULES: [&str; 8] = ["np", "numpy", "jnp", "math", "sp", "scipy", "ca", "casadi"];

/// What a call means, as far as its name tells.
enum Callee<'a> {
    Defined(&'a Definition),
    Table(usize),
    Lookup(usize, Lookup),
    At,
    Squares,
    Integral,
    Rate,
    Builtin(Builtin),
    /// The user's Rust function, or a built-in one that gives way to that.
    Other,
}

pub fn check_count(call: &Call, expected: usize, place: Place) -> Result<()> {
    let receiver = usize::from(call.style == CallStyle::Method);
    let (name, expected, given) =
        (&call.name, expected - receiver, call.arguments.len() - receiver);
    if given != expected {
        let plural = if expected == 1 { "" } else { "s" };
        fail!(place, "`{name}` takes {expected} argument{plural}, not {given}");
    }
    Ok(())
}

impl<'a> Checker<'a> {
    pub(super) fn call(&mut self, call: &'a Call, place: Place, scope: Scope) -> Result<Value> {
        match self.callee(call, place, scope)? {
            Callee::Defined(function) => self.expand(function, call, place, scope),
            Callee::Table(index) => {
                let arguments = self.evaluate_all(&call.arguments, scope)?;
                self.call_each(Function::Table(index), &arguments, place)
            }
            Callee::Lookup(index, lookup) => {
                let arguments = self.evaluate_all(&call.arguments[1..], scope)?;
                self.call_each(Function::Lookup(index, lookup), &arguments, place)
            }
            Callee::At => self.at(call, place, scope),
            Callee::Squares => self.squares(call, place, scope),
            Callee::Integral => self.integral(call, place, scope),
            Callee::Rate => self.rate(&call.arguments[0], place, scope),
            Callee::Builtin(builtin) => self.call_builtin(builtin, call, place, scope),
            Callee::Other => {
                let arguments = self.evaluate_all(&call.arguments, scope)?;
                self.call_other(call, &arguments, place, scope)
            }
        }
    }

    fn callee(&self, call: &'a Call, place: Place, scope: Scope) -> Result<Callee<'a>> {
        let (name, is_plain) = (&call.name, call.style == CallStyle::Name);
        let declared = self.declared(name, scope.phase).filter(|_| is_plain);
        if let Some(function) = self.defined(name, scope.phase).filter(|_| is_plain) {
            if self.spoilt.contains(name.text.as_str()) {
                return Err(Stop::Reported);
            }
            check_count(call, function.parameters.len(), place)?;
            return Ok(Callee::Defined(function));
        }
        if let Some((index, Declaration { kind: Declared::Table(table), .. })) = declared {
            if table.is_samples {
                fail!(
                    place,
                    "`{name}` is a set of samples, not a function: write `squares(x - {name})`, \
                     or declare a `phs::Table` to interpolate"
                );
            }
            check_count(call, table.dimensions, place)?;
            return Ok(Callee::Table(index));
        }
        if call.style == CallStyle::Method
            && let Some(lookup) = self.lookup(call, place, scope)?
        {
            return Ok(lookup);
        }
        if name.text == "at" && call.style == CallStyle::Method {
            check_count(call, 2, place)?;
            return Ok(Callee::At);
        }
        // A block without samples may call the user's own function of this name.
        if name.text == "squares"
            && (call.style == CallStyle::Method || is_plain && self.has_samples())
        {
            return Ok(Callee::Squares);
        }
        if name.text == "integral" && call.style != CallStyle::Path {
            return Ok(Callee::Integral);
        }
        if name.text == "der" && is_plain {
            check_count(call, 1, place)?;
            return Ok(Callee::Rate);
        }
        if call.style == CallStyle::Method {
            self.check_is_no_module(&call.arguments[0], name, "(...)", scope)?;
        }
        // No Rust function can give an index, so there the built-in ones need not give way.
        let is_count = is_plain && scope.is_count;
        let is_replaceable = Replaceable::called(&name.text, call.arguments.len()).is_some();
        let style = if is_count && is_replaceable { CallStyle::Method } else { call.style };
        if let Some(builtin) = builtin_called(&name.text, style) {
            return Ok(Callee::Builtin(builtin));
        }
        if call.style == CallStyle::Method {
            let known = builtins(style).into_iter().map(|(known, _)| known);
            let mend = spelling_of(&name.text).map(|spelling| format!(": write {spelling}"));
            let mend = mend.unwrap_or_else(|| suggestion(&name.text, known));
            fail!(name.span, "there is no method `{name}`{mend}");
        }
        // A state may be called `floor` and be rounded too.
        if builtin_called(&name.text, CallStyle::Method).is_none() && is_plain {
            self.check_is_no_value(call, place, scope)?;
        }
        Ok(Callee::Other)
    }

    /// A method of a table, or a method that only a table has.
    fn lookup(&self, call: &Call, place: Place, scope: Scope) -> Result<Option<Callee<'a>>> {
        let (name, receiver) = (&call.name, &call.arguments[0]);
        let lookup = Lookup::NAMED.into_iter().find(|&(known, _)| known == name.text);
        let owner = match &receiver.kind {
            ExprKind::Name(owner) if self.locals.get(owner).is_none() => Some(owner),
            _ => None,
        };
        match (owner.and_then(|owner| self.declared(owner, scope.phase)), lookup) {
            (Some((index, Declaration { kind: Declared::Table(table), .. })), _)
                if !table.is_samples =>
            {
                let Some((_, lookup)) = lookup else {
                    let mend = "call it, or its `held`, `linear` or `monotone`";
                    fail!(name.span, "a table has no method `{name}`: {mend}");
                };
                check_count(call, 1 + table.dimensions, place)?;
                Ok(Some(Callee::Lookup(index, lookup)))
            }
            (_, None) => Ok(None),
            _ if owner.is_some_and(|owner| self.is_excused(owner)) => Err(Stop::Reported),
            _ => fail!(
                receiver.place,
                "only a table has `{name}`: declare one, as in `data price: phs::Table<1> = ...;`"
            ),
        }
    }

    fn check_is_no_value(&self, call: &Call, place: Place, scope: Scope) -> Result<()> {
        let name = &call.name;
        let declaration = match self.declared(name, scope.phase) {
            // `let drag = drag(h, v);` is natural, so a `let` hides no function.
            Some((_, Declaration { kind: Declared::Let(_), .. })) | None => {
                return if self.is_excused(name) { Err(Stop::Reported) } else { Ok(()) };
            }
            Some((_, declaration)) => declaration,
        };
        let mend = match (&declaration.kind, &declaration.shape[..]) {
            (Declared::State, []) => format!("its end values are `{name}.start` and `{name}.end`"),
            (_, []) => "a product needs its `*`".to_owned(),
            (_, [_, _]) if call.arguments.len() == 1 => {
                format!("write `{name}[i]`, `{name} * b`, or `solve({name}, b)` for `{name} \\ b`")
            }
            _ => as_an_index(call),
        };
        fail!(place, "`{name}` is {}, not a function: {mend}", declaration.kind.noun())
    }

    /// Refuses `np.sin` and its like, which `arguments` follow.
    pub(super) fn check_is_no_module(
        &self,
        owner: &Expr,
        member: &Name,
        arguments: &str,
        scope: Scope,
    ) -> Result<()> {
        let root = if let ExprKind::Member(root, _) = &owner.kind { root } else { owner };
        if let ExprKind::Name(module) = &root.kind
            && MODULES.contains(&module.text.as_str())
            && !self.is_known(module, scope.phase)
            && self.as_phase(root).is_none()
        {
            let plain = format!("`{member}{arguments}`");
            let spelling = spelling_of(&member.text).unwrap_or(&plain);
            fail!(owner.place.to(member.span), "there is no `{module}` here: write {spelling}");
        }
        Ok(())
    }

    pub(super) fn call_each(
        &mut self,
        function: Function,
        arguments: &[Value],
        place: Place,
    ) -> Result<Value> {
        self.zip(arguments, place, |graph, operands| graph.apply(Op::Call(function), operands))
    }

    fn integral(&mut self, call: &'a Call, place: Place, scope: Scope) -> Result<Value> {
        let named = self.receiving_phase(call);
        if call.style == CallStyle::Method && named.is_none() {
            return Err(match &call.arguments[0].kind {
                ExprKind::Name(name) if !self.is_known(name, scope.phase) => {
                    self.no_such_phase(name)
                }
                _ => place.error("an integral is written `integral(e)`, or `phase.integral(e)`"),
            }
            .into());
        }
        if named.is_none() && scope.shared {
            let phase = self.problem.phase_name(scope.phase);
            fail!(
                place,
                "outside the phases, an integral names its phase: `{phase}.integral(...)`"
            );
        }
        check_count(call, 1 + usize::from(named.is_some()), place)?;
        let (phase, argument) =
            (named.unwrap_or(scope.phase), &call.arguments[call.arguments.len() - 1]);
        let scope = Scope::inside(phase);
        let (integrands, _) = self.watching(|checker| checker.evaluate(argument, scope))?;
        self.check_along(&integrands.nodes, phase, argument.place)?;
        if let Some(samples) = self.culprit(&integrands.nodes, Uses::CELL) {
            fail!(argument.place, "`{samples}` has values at its own times alone, so no integral");
        }
        let texts = element_names(&self.locals.with_counters(&call.text), &integrands.shape);
        let integral = |(&integrand, text)| {
            let slot = Slot::Integral { phase, integrand };
            self.integral_texts.entry(slot).or_insert(text);
            self.graph.slot(slot)
        };
        Ok(integrands.with(integrands.nodes.iter().zip(texts).map(integral).collect()))
    }
}

/// What to write for MATLAB's `x(2)`.
pub fn as_an_index(call: &Call) -> String {
    let index = |argument: &Expr| match argument.kind {
        ExprKind::Number(number) if number >= 1.0 => Some(format!("[{}]", number - 1.0)),
        _ => None,
    };
    let indices: Option<String> = call.arguments.iter().map(index).collect();
    let (name, indices) = (&call.name, indices.filter(|all| !all.is_empty()));
    let indices = indices.unwrap_or_else(|| "[i]".to_owned());
    format!("write `{name}{indices}`, as an index is in square brackets and starts at 0")
}
