//! The user's own constants and functions, of which the macro sees only the names.

use proc_macro2::TokenStream;

use super::builtins::{Builtin, builtin_called};
use super::calls::as_an_index;
use super::value::{Value, common_shape};
use super::{Checker, Reading, Result, Scope};
use crate::error::{Place, fail};
use crate::graph::{Function, Op, Replaceable};
use crate::limits;
use crate::model::{IfAbsent, RustFunction};
use crate::parse::habits::spelling_of;
use crate::syntax::{Call, CallStyle};

impl Checker<'_> {
    pub(super) fn rust_constant(&mut self, path: &TokenStream) -> Value {
        let (constants, text) = (&mut self.rust_items.constants, path.to_string());
        self.graph.spend(constants.len());
        let index =
            constants.iter().position(|known| known.to_string() == text).unwrap_or_else(|| {
                constants.push(path.clone());
                constants.len() - 1
            });
        self.graph.intern(Op::Constant(index), &[]).into()
    }

    /// A call that may mean the user's Rust function, applied to each element.
    pub(super) fn call_other(
        &mut self,
        call: &Call,
        arguments: &[Value],
        place: Place,
        scope: Scope,
    ) -> Result<Value> {
        if call.style == CallStyle::Path {
            return self.call_rust(call, arguments, IfAbsent::Unresolved, place);
        }
        let name = &call.name;
        let if_absent = match builtin_called(&name.text, CallStyle::Method) {
            Some(Builtin::Algebra(function)) => {
                let could_be_own = common_shape(arguments, place).is_ok();
                match function.misfit(name, arguments) {
                    Some(misfit) if could_be_own => IfAbsent::Mistake(misfit),
                    Some(misfit) => fail!(place, "{misfit}"),
                    None if could_be_own && self.contest(call) == Reading::Own => IfAbsent::Unused,
                    None => return self.algebra(function, arguments, place),
                }
            }
            _ if Replaceable::called(&name.text, arguments.len()).is_some() => IfAbsent::Builtin,
            _ => self.hint_for(call, place, scope)?.map_or(IfAbsent::Unresolved, IfAbsent::Mistake),
        };
        self.call_rust(call, arguments, if_absent, place)
    }

    /// Notes that a call has two meanings, and tells which is being checked.
    fn contest(&mut self, call: &Call) -> Reading {
        let contested = &mut self.rust_items.contested;
        if contested.iter().all(|name| name.text != call.name.text) {
            contested.push(call.name.clone());
        }
        self.reading
    }

    /// What was likely meant, if the user turns out to have no such function.
    fn hint_for(&self, call: &Call, place: Place, scope: Scope) -> Result<Option<String>> {
        let (name, count) = (&call.name, call.arguments.len());
        if let Some(spelling) = spelling_of(&name.text) {
            let hint = format!("there is no function `{name}`: write {spelling}");
            // No Rust function has a keyword for its name.
            if call.path.to_string() == "mod" {
                fail!(place, "{hint}");
            }
            return Ok(Some(hint));
        }
        if self.functions.iter().any(|others| others.contains_key(name.text.as_str())) {
            let phase = self.in_phase(scope.phase);
            return Ok(Some(format!("`{name}` is not declared{phase}: declare it there too")));
        }
        Ok(match name.text.as_str() {
            "sign" | "floor" | "ceil" => Some(format!("`{name}` takes 1 argument, not {count}")),
            "hypot" => Some(format!("`hypot` takes 2 arguments, not {count}: use `norm`")),
            _ if self.is_array(name, scope.phase) => {
                Some(format!("`{name}` is an array, not a function: {}", as_an_index(call)))
            }
            _ => None,
        })
    }

    fn call_rust(
        &mut self,
        call: &Call,
        arguments: &[Value],
        if_absent: IfAbsent,
        place: Place,
    ) -> Result<Value> {
        let (count, text) = (arguments.len(), call.path.to_string());
        if count > limits::ARGUMENTS {
            fail!(place, "too many arguments: the limit is {}", limits::ARGUMENTS);
        }
        common_shape(arguments, place)?;
        let builtin =
            Replaceable::called(&call.name.text, count).filter(|_| if_absent == IfAbsent::Builtin);
        let functions = &mut self.rust_items.functions;
        self.graph.spend(functions.len());
        let is_same = |known: &RustFunction| {
            let is_unused = |if_absent: &IfAbsent| *if_absent == IfAbsent::Unused;
            known.arguments == count
                && is_unused(&known.if_absent) == is_unused(&if_absent)
                && known.path.to_string() == text
        };
        let index = functions.iter().position(is_same).unwrap_or_else(|| {
            let (path, name) = (call.path.clone(), call.name.clone());
            functions.push(RustFunction { path, name, arguments: count, if_absent });
            functions.len() - 1
        });
        self.call_each(Function::User(index, builtin), arguments, place)
    }
}
