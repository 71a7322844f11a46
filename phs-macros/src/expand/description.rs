//! The constant that describes a problem to the runtime.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{Attribute, Expr, ExprLit, Lit};

use super::{list, rust_items, tokens};
use crate::functions::{Functions, VectorFunction};
use crate::graph::{Node, Slot, Variable};
use crate::model::{At, Model, Named, Readout, Setting, Slack, Target};
use crate::syntax::{Declared, Problem};
use crate::twin::{StandIn, Twin};

pub fn description(
    problem: &Problem,
    model: &Model,
    functions: &Functions,
    constants: usize,
) -> TokenStream {
    let writer = Writer { problem, model, functions };
    let links = model
        .links
        .iter()
        .map(|&(end, start)| format!("({}, {})", writer.slot(end), writer.slot(start)));
    let boundaries = model.boundaries.iter().map(|row| {
        let last_node_of = option(row.last_node_of.map(|row| format!("{row:?}")));
        let label = &row.label;
        format!("__phs::Boundary {{ label: {label:?}, last_node_of: {last_node_of} }}")
    });
    let softened = model.softened.iter().map(|(label, slacks)| {
        let slacks = list(slacks.iter().map(|&slack| writer.target(Target::Variable(slack))));
        format!("__phs::Softened {{ label: {label:?}, slacks: &[{slacks}] }}")
    });
    let fields = [
        format!("name: {:?}", problem.name.text),
        format!("data: &[{}]", writer.data()),
        format!("unknowns: &{:?}", model.unknowns),
        format!("phases: &[{}]", list((0..model.phases.len()).map(|phase| writer.phase(phase)))),
        format!("links: &[{}]", list(links)),
        format!("slots: &[{}]", writer.slots(&functions.endpoint)),
        format!("endpoint: {}", function(&functions.endpoint)),
        format!("boundaries: &[{}]", list(boundaries)),
        format!("objective: {:?}", model.objective.text),
        format!("maximize: {}", model.objective.maximize),
        format!(
            "settings: &[{}]",
            list(model.settings.iter().map(|setting| writer.setting(setting)))
        ),
        format!("softened: &[{}]", list(softened)),
        format!("setup: {}", function(&functions.setup)),
        format!("constants: {constants}"),
    ];
    let (doc, docs, fields) = (doc(&problem.attributes), docs(problem), tokens(&list(fields)));
    quote!(__phs::Description { doc: #doc, docs: &[#(#docs),*], #fields })
}

/// `model` and `functions` are those of the problem as written.
pub fn twin_description(
    problem: &Problem,
    model: &Model,
    functions: &Functions,
    twin: &Twin,
    constants: usize,
) -> TokenStream {
    let writer = Writer { problem, model, functions };
    let restated = |phase: Option<usize>| {
        let exact = &twin.exact[phase.unwrap_or(model.phases.len())];
        let own = twin.stand_ins.iter().filter(|stand_in| stand_in.phase == phase);
        let (own, slots, exact) = (list(own.map(stand_in)), writer.slots(exact), function(exact));
        format!("__phs::Restated {{ stand_ins: &[{own}], exact: {exact}, slots: &[{slots}] }}")
    };
    let controls = list((0..model.phases.len()).map(|phase| restated(Some(phase))));
    let fields = tokens(&format!("controls: &[{controls}], unknowns: {}", restated(None)));
    let description = description(problem, &twin.model, &twin.functions, constants);
    quote!(__phs::Twin { description: #description, #fields })
}

fn option(code: Option<String>) -> String {
    let variant = code.map_or("None".to_owned(), |code| format!("Some({code})"));
    format!("::core::option::Option::{variant}")
}

fn slack(Slack { control, path, is_upper }: &Slack) -> String {
    format!("__phs::Slack {{ control: {control}, path: {path}, is_upper: {is_upper} }}")
}

fn stand_in(StandIn { index, label, direction, must_be_tight, .. }: &StandIn) -> String {
    format!(
        "__phs::StandIn {{ index: {index}, label: {label:?}, direction: &{direction:?}, \
         must_be_tight: {must_be_tight} }}"
    )
}

/// Each declaration and phase that has attributes, with its doc comment.
fn docs(problem: &Problem) -> Vec<TokenStream> {
    let declarations = problem.declarations.iter().map(|d| (d.name.text.clone(), &d.attributes));
    let phases = problem.phases.iter().map(|p| (format!("phase {}", p.name), &p.attributes));
    let named = declarations.chain(phases).filter(|(_, attributes)| !attributes.is_empty());
    named.map(|(name, attributes)| (name, doc(attributes))).map(|(n, d)| quote!((#n, #d))).collect()
}

/// The doc comment, a line of text for each of its lines.
fn doc(attributes: &[Attribute]) -> TokenStream {
    let docs = attributes.iter().filter(|attribute| attribute.path().is_ident("doc"));
    let lines =
        docs.filter_map(|doc| doc.meta.require_name_value().ok()).map(|doc| match &doc.value {
            Expr::Lit(ExprLit { lit: Lit::Str(line), .. }) => {
                let line = line.value();
                line.strip_prefix(' ').unwrap_or(&line).to_token_stream()
            }
            other => other.to_token_stream(),
        });
    let lines =
        lines.enumerate().map(|(index, line)| if index == 0 { line } else { quote!("\n", #line) });
    quote!(::core::concat!(#(#lines),*))
}

fn function(function: &VectorFunction) -> String {
    let (jacobian, hessian): (Vec<_>, Vec<_>) = match &function.derivatives {
        Some(derivatives) => {
            (derivatives.jacobian.keys().collect(), derivatives.hessian.keys().collect())
        }
        None => Default::default(),
    };
    let (id, inputs, outputs) = (function.id, function.inputs.len(), function.outputs.len());
    format!(
        "__phs::Function {{ id: {id}, inputs: {inputs}, outputs: {outputs}, \
         jacobian: &{jacobian:?}, hessian: &{hessian:?} }}"
    )
}

struct Writer<'a> {
    problem: &'a Problem,
    model: &'a Model,
    functions: &'a Functions,
}

impl Writer<'_> {
    fn data(&self) -> String {
        let compared = self.functions.data_in_conditions(self.model);
        let fields =
            self.problem.declarations.iter().filter(|d| matches!(d.kind, Declared::Data(_)));
        let mut next = 0;
        list(fields.map(|field| {
            let elements = next..next + field.size();
            next = elements.end;
            let jumps = compared.iter().filter(|(_, data)| data.iter().any(|i| elements.contains(i)));
            let in_condition = jumps.fold("false".to_owned(), |so_far, (unless, _)| match unless {
                Some(function) => format!("{so_far} || !{}", rust_items::presence(*function)),
                None => "true".to_owned(),
            });
            let (name, shape) = (&field.name.text, &field.shape);
            format!("__phs::DataField {{ name: {name:?}, shape: &{shape:?}, in_condition: {in_condition} }}")
        }))
    }

    fn phase(&self, index: usize) -> String {
        let (phase, functions) = (&self.model.phases[index], &self.functions.phases[index]);
        let names = |rows: &[Named]| list(rows.iter().map(|row| format!("{:?}", row.name)));
        let readout = |Readout { name, of, at }: &Readout| {
            let input = functions.point.inputs.iter().position(|own| own == of).unwrap_or_default();
            let at = match at {
                At::End(end) => format!("End(__phs::End::{end:?})"),
                At::Instant(index) => format!("Instant({index})"),
            };
            format!("__phs::Readout {{ name: {name:?}, input: {input}, at: __phs::At::{at} }}")
        };
        let inputs = functions.point.inputs.iter().enumerate();
        let guessed: Vec<_> =
            inputs.filter(|(_, v)| phase.guesses.contains_key(v)).map(|(i, _)| i).collect();
        let fields = [
            format!("name: {:?}", self.problem.phase_name(index)),
            format!("time: {:?}", phase.time),
            format!("states: &{:?}", phase.states),
            format!("controls: &{:?}", phase.controls),
            format!("integrals: &[{}]", names(&phase.integrals)),
            format!("paths: &[{}]", names(&phase.paths)),
            format!("slots: &[{}]", self.slots(&functions.point)),
            format!("point: {}", function(&functions.point)),
            format!("smooth: {}", functions.point.is_smooth(&self.model.graph)),
            format!("outputs: &[{}]", names(&phase.outputs)),
            format!("output: {}", function(&functions.output)),
            format!("guessed: &{guessed:?}"),
            format!("guess: {}", function(&functions.guess)),
            format!("readouts: &[{}]", list(phase.readouts.iter().map(readout))),
            format!("stepped: &{:?}", Vec::from_iter(&phase.stepped)),
            format!("slacks: &[{}]", list(phase.slacks.iter().map(slack))),
            format!("fits: &[{}]", list(functions.fits.iter().map(|fit| self.fit(index, fit)))),
            format!("breaks: {}", option(functions.breaks.as_ref().map(function))),
        ];
        format!("__phs::Phase {{ {} }}", list(fields))
    }

    fn fit(&self, phase: usize, (integral, own): &(usize, VectorFunction)) -> String {
        let (graph, parts) = (&self.model.graph, &self.model.phases[phase]);
        let fit = &self.model.fits[&parts.integrals[*integral].value];
        let measured = |&(column, node): &(usize, Node)| {
            let is_it = |input: &Variable| Some(*input) == graph.as_variable(node);
            let input =
                own.inputs[..parts.states.len() + parts.controls.len()].iter().position(is_it);
            let name = match input {
                Some(input) => parts.states.iter().chain(&parts.controls).nth(input),
                None => parts.outputs.iter().find(|row| row.value == node).map(|row| &row.name),
            };
            let (name, input) = (name?, option(input.map(|input| input.to_string())));
            Some(format!(
                "__phs::Measured {{ column: {column}, quantity: {name:?}, input: {input} }}"
            ))
        };
        format!(
            "__phs::Fit {{ integral: {integral}, samples: {:?}, function: {}, measured: &[{}] }}",
            self.problem.declarations[fit.samples].name.text,
            function(own),
            list(fit.measured.iter().filter_map(measured)),
        )
    }

    fn slots(&self, function: &VectorFunction) -> String {
        list(function.slots().map(|slot| self.slot(slot)))
    }

    fn slot(&self, slot: Slot) -> String {
        let variant = match slot {
            Slot::Time { phase, end } => {
                format!("Time {{ phase: {phase}, end: __phs::End::{end:?} }}")
            }
            Slot::State { phase, end, index } => {
                format!("State {{ phase: {phase}, end: __phs::End::{end:?}, index: {index} }}")
            }
            Slot::Unknown(index) => format!("Unknown({index})"),
            Slot::Readout { phase, index } => {
                format!("Readout {{ phase: {phase}, index: {index} }}")
            }
            Slot::Integral { phase, integrand } => {
                let index =
                    self.model.phases[phase].integrals.partition_point(|i| i.value < integrand);
                format!("Integral {{ phase: {phase}, index: {index} }}")
            }
        };
        format!("__phs::Slot::{variant}")
    }

    fn setting(&self, Setting { role, target, label, .. }: &Setting) -> String {
        let target = self.target(*target);
        format!(
            "__phs::Setting {{ role: __phs::Role::{role:?}, target: {target}, label: {label:?} }}"
        )
    }

    fn target(&self, target: Target) -> String {
        let indexed =
            |variant, phase, index| format!("{variant} {{ phase: {phase}, index: {index} }}");
        let target = match target {
            Target::Variable(Variable::State { phase, index }) => indexed("State", phase, index),
            Target::Variable(Variable::Control { phase, index }) => {
                indexed("Control", phase, index)
            }
            Target::Variable(Variable::Slot(slot)) => format!("Slot({})", self.slot(slot)),
            Target::Variable(Variable::Time { .. }) => unreachable!("the time is set by its ends"),
            Target::Variable(Variable::Cell { .. }) => unreachable!("nothing is said of one cell"),
            Target::Path { phase, index } => indexed("Path", phase, index),
            Target::Boundary(index) => format!("Boundary({index})"),
        };
        format!("__phs::Target::{target}")
    }
}
