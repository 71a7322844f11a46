//! The problem's `Default` and its side of the boundary with the runtime.

use proc_macro2::TokenStream;
use quote::quote;

use super::description::{description, twin_description};
use super::kernel::{self, Lifted};
use super::operation::Printer;
use super::tape::Tapes;
use super::types::data_fields;
use super::{Compiled, list, rust_items, tokens};
use crate::graph::Node;
use crate::model::RustItems;
use crate::syntax::{Declared, Problem};

/// The bodies of the methods that depend on the checked model.
#[derive(Default)]
struct Bodies {
    default: TokenStream,
    description: TokenStream,
    /// The whole method, where there is a twin.
    twin: TokenStream,
    /// Whole methods too, where there are tables.
    tables: TokenStream,
    constants: String,
    /// This and the rest are arms of a `match`.
    values: String,
    derivatives: String,
    data_gradient: String,
    others: String,
}

/// `owner` is the type that gets the `impl`s.
pub fn implementation(
    problem: &Problem,
    Compiled { model, functions, twin }: &Compiled,
    owner: &TokenStream,
) -> TokenStream {
    let twin = twin.as_ref();
    let printer = Printer { problem, graph: &twin.map_or(model, |twin| &twin.model).graph };
    let data_size = model.defaults.len();
    let (mut lifted, mut tapes) = (Lifted::new(data_size), Tapes::new(printer));
    let mut bodies = Bodies { default: default(printer, &model.defaults), ..Bodies::default() };
    let numbered = |nodes: &[Node]| nodes.iter().copied().enumerate().collect::<Vec<_>>();
    let added = twin.into_iter().flat_map(|twin| twin.functions.all().chain(&twin.exact));
    for function in functions.all().chain(added).filter(|function| !function.outputs.is_empty()) {
        let (inputs, rows) = (&function.inputs, function.outputs.len());
        let arm = |body: String| format!("{} => {{ {body} }}", function.id);
        if let Some(derivatives) = &function.derivatives {
            bodies.values += &arm(kernel::values(printer, &mut lifted, function));
            bodies.derivatives +=
                &arm(kernel::derivatives(printer, &mut lifted, function, derivatives));
        } else {
            bodies.values += &arm(tapes.run(
                inputs,
                &numbered(&function.outputs),
                "values",
                "__batch, __values",
            ));
        }
        if !function.data_gradient.is_empty() {
            let arguments = format!("__batch, {rows}, __weights, __gradient");
            bodies.data_gradient +=
                &arm(tapes.run(inputs, &function.data_gradient, "add_to", &arguments));
        }
    }
    let arguments = format!("__constants, {data_size}");
    bodies.constants = tapes.run(&[], &numbered(&lifted.nodes), "constants", &arguments);
    bodies.others = tapes.other_arms();
    bodies.tables = super::tables::methods(problem, model, functions);
    let constants = lifted.constants();
    let description = description(problem, model, functions, constants);
    bodies.description = quote! {
        static __PHS_DESCRIPTION: __phs::Description = #description;
        &__PHS_DESCRIPTION
    };
    if let Some(twin) = twin {
        let twin = twin_description(problem, model, functions, twin, constants);
        let is_sound = rust_items::hypot_is_builtin(&model.rust_items);
        bodies.twin = quote! {
            fn twin(&self) -> ::core::option::Option<&'static __phs::Twin> {
                static __PHS_TWIN: __phs::Twin = #twin;
                (#is_sound).then_some(&__PHS_TWIN)
            }
        };
    }
    let (rust_items, impls) =
        (rust_items::items(&model.rust_items), impls(problem, &bodies, owner));
    quote! {
        const __PHS_CONSTANTS: __phs::Index = #constants;
        #rust_items
        #impls
    }
}

/// What stands in after an error, and is never run.
pub fn stub(problem: &Problem, mentioned: &RustItems) -> TokenStream {
    let never = quote!(::core::unreachable!());
    let bodies = Bodies { default: never.clone(), description: never, ..Bodies::default() };
    let name = problem.name.ident();
    [rust_items::checks(mentioned), impls(problem, &bodies, &quote!(#name))].into_iter().collect()
}

fn default(printer: Printer<'_>, defaults: &[Node]) -> TokenStream {
    let (statements, expressions) = kernel::constant_expressions(printer, defaults);
    let mut rest = expressions.as_slice();
    let fields = data_fields(printer.problem).into_iter().map(|field| {
        let name = field.name.ident();
        if let Declared::Table(table) = &field.kind {
            let default = &table.default;
            let dimensions = table.dimensions;
            return match table.is_samples {
                true => quote!(#name: __phs::IntoSamples::<#dimensions>::into_samples(#default)),
                false => quote!(#name: __phs::IntoTable::<#dimensions>::into_table(#default)),
            };
        }
        let (elements, later) = rest.split_at(field.size());
        rest = later;
        let value = tokens(&nested(elements, &field.shape));
        quote!(#name: #value)
    });
    let statements = tokens(&statements);
    quote!(#statements Self { #(#fields,)* })
}

/// `elements` as an expression of `shape`.
fn nested(elements: &[String], shape: &[usize]) -> String {
    let Some((&length, inner)) = shape.split_first() else { return elements[0].clone() };
    let rows: Vec<_> =
        elements.chunks(elements.len() / length).map(|row| nested(row, inner)).collect();
    if rows.iter().all(|row| *row == rows[0]) {
        return format!("[{}; {length}]", rows[0]);
    }
    format!("[{}]", list(rows))
}

/// The bodies of `data`, `set_data` and `broken_table`.
fn data_access(problem: &Problem) -> [TokenStream; 3] {
    let [mut read, mut write, mut broken] = [(); 3].map(|()| TokenStream::new());
    let mut next = 0;
    for field in data_fields(problem) {
        let (name, text) = (field.name.ident(), &field.name.text);
        if let Declared::Table(_) = field.kind {
            broken.extend(quote!(.or_else(|| __phs::broken(#text, self.#name.error()))));
            continue;
        }
        let (first, end) = (next, next + field.size());
        next = end;
        let (flat, flat_mut) = match field.shape.len() {
            0 => {
                read.extend(quote!(__data[#first] = self.#name;));
                write.extend(quote!(self.#name = __data[#first];));
                continue;
            }
            1 => (quote!(as_slice), quote!(as_mut_slice)),
            _ => (quote!(as_flattened), quote!(as_flattened_mut)),
        };
        read.extend(quote!(__data[#first..#end].copy_from_slice(self.#name.#flat());));
        write.extend(quote!(self.#name.#flat_mut().copy_from_slice(&__data[#first..#end]);));
    }
    [read, write, quote!(::core::option::Option::None #broken)]
}

fn impls(problem: &Problem, bodies: &Bodies, owner: &TokenStream) -> TokenStream {
    let [data, set_data, broken_table] = data_access(problem);
    let Bodies { default, description, twin, tables, .. } = bodies;
    let [constants, values, derivatives, data_gradient, others] = [
        &bodies.constants,
        &bodies.values,
        &bodies.derivatives,
        &bodies.data_gradient,
        &bodies.others,
    ]
    .map(|code| tokens(code));
    let (slice, slice_mut) = (quote!(&[__phs::Number]), quote!(&mut [__phs::Number]));
    quote! {
        impl ::core::default::Default for #owner {
            fn default() -> Self { #default }
        }
        impl __phs::OtherSteps for #owner {
            fn other_step(&self, __step: __phs::Index, __r: #slice) -> __phs::Number {
                let __problem = self;
                match __step { #others _ => __phs::Number::NAN }
            }
        }
        impl __phs::Model for #owner {
            fn description(&self) -> &'static __phs::Description { #description }
            #twin
            #tables
            fn clone_model(&self) -> ::std::boxed::Box<dyn __phs::Model> {
                ::std::boxed::Box::new(::core::clone::Clone::clone(self))
            }
            fn data(&self, __data: #slice_mut) { #data }
            fn set_data(&mut self, __data: #slice) { #set_data }
            fn broken_table(&self) -> __phs::BrokenTable { #broken_table }
            fn constants(&self, __constants: #slice_mut) {
                __phs::Model::data(self, __constants);
                #constants
            }
            fn values(&self, __batch: __phs::Batch<'_>, __values: #slice_mut) {
                let __problem = self;
                match __batch.function { #values _ => {} }
            }
            fn derivatives(
                &self,
                __batch: __phs::Batch<'_>,
                __weights: #slice,
                __jacobian: #slice_mut,
                __hessian: #slice_mut,
            ) {
                let __problem = self;
                match __batch.function { #derivatives _ => {} }
            }
            fn data_gradient(&self, __batch: __phs::Batch<'_>, __weights: #slice, __gradient: #slice_mut) {
                match __batch.function { #data_gradient _ => {} }
            }
        }
    }
}
