//! Calls: built-in functions, integrals, tables and the user's own functions.

use syn::Result;

use super::value::{Value, common_shape, element_names};
use super::{Checker, Scope};
use crate::error::{Place, fail, suggestion};
use crate::graph::{Elementary, Function, Node, Op, Slot};
use crate::limits::{self, check_size};
use crate::syntax::{Call, CallStyle, Declared, ExprKind, Operator, Relation};

#[derive(Clone, Copy)]
enum Builtin {
    /// An operation on each element, with its number of arguments.
    Each(Op, usize),
    Radians,
    Power,
    Extreme(Relation),
    Dot,
    Cross,
    Norm,
    Sum,
    Concat,
    Transpose,
}

/// The functions that a call in this style can mean.
fn builtins(style: CallStyle) -> Vec<(&'static str, Builtin)> {
    let mut builtins = vec![
        ("sin", Builtin::Each(Op::Sin, 1)),
        ("cos", Builtin::Each(Op::Cos, 1)),
        ("abs", Builtin::Each(Op::Abs, 1)),
        ("atan2", Builtin::Each(Op::Call(Function::Atan2), 2)),
        ("radians", Builtin::Radians),
        ("min", Builtin::Extreme(Relation::Less)),
        ("max", Builtin::Extreme(Relation::Greater)),
        ("dot", Builtin::Dot),
        ("cross", Builtin::Cross),
        ("norm", Builtin::Norm),
        ("sum", Builtin::Sum),
        ("concat", Builtin::Concat),
        ("transpose", Builtin::Transpose),
    ];
    let each = |f: Elementary| (f.name(), Builtin::Each(Op::Call(Function::Elementary(f)), 1));
    builtins.extend(Elementary::all().map(each));
    match style {
        CallStyle::Method => builtins.extend([
            ("powi", Builtin::Power),
            ("powf", Builtin::Power),
            ("to_radians", Builtin::Radians),
        ]),
        CallStyle::Path => builtins.clear(),
        CallStyle::Name => {}
    }
    builtins
}

fn check_count(call: &Call, expected: usize, place: Place) -> Result<()> {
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
        let name = &call.name;
        let declared = self.declared(name, scope.phase).filter(|_| call.style == CallStyle::Name);
        if let Some((index, declaration)) = declared
            && let Declared::Table(table) = &declaration.kind
        {
            check_count(call, table.dimensions, place)?;
            return self.call_each(Function::Table(index), call, place, scope);
        }
        if name.text == "integral" && call.style != CallStyle::Path {
            return self.integral(call, place, scope);
        }
        let builtins = builtins(call.style);
        if let Some(&(_, builtin)) = builtins.iter().find(|(known, _)| *known == name.text) {
            let arguments = self.evaluate_all(&call.arguments, scope)?;
            return self.builtin(builtin, call, arguments, place);
        }
        if call.style == CallStyle::Method {
            let suggestion = suggestion(&name.text, builtins.iter().map(|&(known, _)| known));
            fail!(name.span, "there is no method `{name}`{suggestion}");
        }
        // `let drag = drag(h, v);` is natural, so a `let` hides no function.
        if let Some((_, declaration)) =
            declared.filter(|(_, d)| !matches!(d.kind, Declared::Let(_)))
        {
            let mend = match declaration.kind {
                Declared::State => format!("its end values are `{name}.start` and `{name}.end`"),
                _ => "a product needs its `*`".to_owned(),
            };
            fail!(place, "`{name}` is {}, not a function: {mend}", declaration.kind.noun());
        }
        if name.text == "der" && call.style == CallStyle::Name {
            fail!(place, "`der` only starts a statement: name the rate with `let`, and use that");
        }
        let function = self.user_function(call, place)?;
        self.call_each(function, call, place, scope)
    }

    fn user_function(&mut self, call: &Call, place: Place) -> Result<Function> {
        let (count, text) = (call.arguments.len(), call.path.to_string());
        if count > limits::ARGUMENTS {
            fail!(place, "too many arguments: the limit is {}", limits::ARGUMENTS);
        }
        let functions = &mut self.rust_items.functions;
        self.graph.spend(functions.len());
        let known = functions.iter().position(|(path, n)| *n == count && path.to_string() == text);
        Ok(Function::User(known.unwrap_or_else(|| {
            functions.push((call.path.clone(), count));
            functions.len() - 1
        })))
    }

    fn call_each(
        &mut self,
        function: Function,
        call: &'a Call,
        place: Place,
        scope: Scope,
    ) -> Result<Value> {
        let arguments = self.evaluate_all(&call.arguments, scope)?;
        self.zip(&arguments, place, |graph, operands| graph.apply(Op::Call(function), operands))
    }

    fn integral(&mut self, call: &'a Call, place: Place, scope: Scope) -> Result<Value> {
        let named = self.receiving_phase(call);
        if call.style == CallStyle::Method && named.is_none() {
            return Err(match &call.arguments[0].kind {
                ExprKind::Name(name) if self.declared(name, scope.phase).is_none() => {
                    self.no_such_phase(name)
                }
                _ => place.error("an integral is written `integral(e)`, or `phase.integral(e)`"),
            });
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
        let scope = Scope { phase, shared: false };
        let (integrands, _) = self.watching(|checker| checker.evaluate(argument, scope))?;
        self.check_along(&integrands.nodes, phase, argument.place)?;
        let texts = element_names(&call.text, &integrands.shape);
        let integral = |(&integrand, text)| {
            let slot = Slot::Integral { phase, integrand };
            self.integral_texts.entry(slot).or_insert(text);
            self.graph.slot(slot)
        };
        Ok(integrands.with(integrands.nodes.iter().zip(texts).map(integral).collect()))
    }

    fn builtin(
        &mut self,
        builtin: Builtin,
        call: &Call,
        mut arguments: Vec<Value>,
        place: Place,
    ) -> Result<Value> {
        let count = match builtin {
            Builtin::Each(_, count) => count,
            Builtin::Power | Builtin::Dot | Builtin::Cross => 2,
            Builtin::Extreme(_) if arguments.iter().all(|a| a.shape.is_empty()) => {
                arguments.len().max(2)
            }
            Builtin::Extreme(_) | Builtin::Concat => arguments.len().max(1),
            Builtin::Radians | Builtin::Norm | Builtin::Sum | Builtin::Transpose => 1,
        };
        check_count(call, count, place)?;
        let graph = &mut self.graph;
        let first = &arguments[0];
        Ok(match builtin {
            Builtin::Each(op, _) => {
                self.zip(&arguments, place, |graph, each| graph.apply(op, each))?
            }
            Builtin::Radians => {
                let degree = graph.number(1_f64.to_radians());
                self.operate(Operator::Multiply, arguments.remove(0), degree.into(), place)?
            }
            Builtin::Power => {
                let base = arguments.remove(0);
                self.operate(Operator::Power, base, arguments.remove(0), place)?
            }
            Builtin::Extreme(relation) => {
                if count == 1 {
                    arguments = first.nodes.iter().map(|&node| node.into()).collect();
                }
                self.zip(&arguments, place, |graph, nodes| {
                    nodes[1..]
                        .iter()
                        .fold(nodes[0], |best, &next| graph.extreme(relation, best, next))
                })?
            }
            Builtin::Dot => {
                if let Some(odd) = arguments.iter().find(|value| value.shape.len() != 1) {
                    fail!(place, "`dot` takes two arrays, not {}: use `*`", odd.describe());
                }
                common_shape(&arguments, place)?;
                graph.dot(&first.nodes, &arguments[1].nodes).into()
            }
            Builtin::Cross => {
                if let Some(odd) = arguments.iter().find(|value| value.shape != [3]) {
                    fail!(place, "`cross` takes two arrays of 3, not {}", odd.describe());
                }
                let (a, b) = (&first.nodes, &arguments[1].nodes);
                let minor = |(i, j): (usize, usize)| -> Node {
                    let (left, right) = (graph.mul(a[i], b[j]), graph.mul(a[j], b[i]));
                    graph.sub(left, right)
                };
                Value::array([(1, 2), (2, 0), (0, 1)].map(minor).to_vec())
            }
            Builtin::Norm => {
                let square = graph.dot(&first.nodes, &first.nodes);
                graph.apply(Op::Call(Function::Root), &[square]).into()
            }
            Builtin::Sum => graph.sum(&first.nodes).into(),
            Builtin::Concat => concatenation(arguments, place)?,
            Builtin::Transpose if first.shape.is_empty() => arguments.remove(0),
            Builtin::Transpose => first.transposed(),
        })
    }
}

/// Joins scalars and arrays end to end, or stacks the rows of matrices.
fn concatenation(parts: Vec<Value>, place: Place) -> Result<Value> {
    let width = parts[0].shape.get(1).copied();
    if let Some(odd) = parts.iter().find(|part| part.shape.get(1).copied() != width) {
        fail!(place, "`concat` cannot join {} and {}", parts[0].describe(), odd.describe());
    }
    let nodes: Vec<_> = parts.into_iter().flat_map(|part| part.nodes).collect();
    check_size(nodes.len(), place)?;
    Ok(match width {
        Some(width) => Value { shape: vec![nodes.len() / width, width], nodes },
        None => Value::array(nodes),
    })
}
