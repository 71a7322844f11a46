//! What the runtime is told of the tables: where they are, and with which names they are called.

use std::collections::BTreeSet;

use proc_macro2::TokenStream;
use quote::quote;

use super::types::data_fields;
use super::{list, tokens};
use crate::functions::Functions;
use crate::graph::{Function, Node, Op, Slot, Variable};
use crate::model::Model;
use crate::syntax::{Declared, Problem};

/// A scaled value has few names, and a long chain of factors need not be followed.
const MOST_FACTORS: usize = 8;

/// The methods `tables`, `samples` and `misordered_table`, where the defaults will not do.
pub fn methods(problem: &Problem, model: &Model, functions: &Functions) -> TokenStream {
    let mut fields = data_fields(problem);
    fields.retain(|field| !matches!(field.kind, Declared::Data(_)));
    if fields.is_empty() {
        return TokenStream::new();
    }
    let entries = fields.iter().map(|field| {
        let (name, text) = (field.name.ident(), &field.name.text);
        quote!((#text, &mut self.#name as &mut dyn __phs::Tabulated))
    });
    let roots: Vec<_> = functions.all().flat_map(|function| &function.outputs).copied().collect();
    let nodes = model.graph.reachable(&roots, |_| true);
    let checks = fields.iter().filter_map(|field| {
        let (name, text) = (field.name.ident(), &field.name.text);
        let is_call = |&&node: &&Node| {
            matches!(model.graph.op(node), Op::Call(Function::Table(index) | Function::Lookup(index, _))
                if problem.declarations[index].name.text == *text)
        };
        let call = |&node: &Node| {
            let arguments = model.graph.arguments(node).iter();
            format!(
                "&[{}]",
                list(arguments.map(|&argument| format!("&{:?}", names(model, argument))))
            )
        };
        let calls: BTreeSet<_> = nodes.iter().filter(is_call).map(call).collect();
        let calls = (!calls.is_empty()).then(|| tokens(&list(calls)))?;
        Some(quote!(.or_else(|| __phs::misordered(#text, &self.#name, &[#calls]))))
    });
    let fits = model.fits.values().map(|fit| {
        let field = &problem.declarations[fit.samples].name;
        let (name, text) = (field.ident(), &field.text);
        let mut compared = vec![Vec::new(); 1 + fit.columns];
        fit.measured.iter().for_each(|&(column, node)| compared[1 + column] = names(model, node));
        let compared = tokens(&list(compared.iter().map(|names| format!("&{names:?}"))));
        quote!(.or_else(|| __phs::misordered_samples(#text, &self.#name, &[&[#compared]])))
    });
    let samples = samples(problem);
    quote! {
        #samples
        fn tables(&mut self) -> __phs::Tables<'_> { ::std::vec![#(#entries),*] }
        fn misordered_table(&self) -> ::core::option::Option<::std::string::String> {
            ::core::option::Option::None #(#checks)* #(#fits)*
        }
    }
}

/// The method that gives the rows of each set of samples, if there are any.
fn samples(problem: &Problem) -> TokenStream {
    let is_samples = |kind: &Declared| matches!(kind, Declared::Table(table) if table.is_samples);
    let fields = data_fields(problem).into_iter().filter(|field| is_samples(&field.kind));
    let (texts, names): (Vec<_>, Vec<_>) = fields.map(|f| (&f.name.text, f.name.ident())).unzip();
    if texts.is_empty() {
        return TokenStream::new();
    }
    quote! {
        fn samples(&self, __name: &::core::primitive::str) -> __phs::SampleRows<'_> {
            match __name { #(#texts => self.#names.rows(),)* _ => ::core::option::Option::None }
        }
    }
}

/// The names of a value, and then of what it is a multiple of, as `h / 1000` is of `h`.
fn names(model: &Model, node: Node) -> Vec<&str> {
    let graph = &model.graph;
    let unscaled = |&node: &Node| match (graph.op(node), graph.arguments(node)) {
        (Op::Mul | Op::Div, &[value, factor]) if graph.is_fixed(factor) => Some(value),
        (Op::Mul, &[factor, value]) if graph.is_fixed(factor) => Some(value),
        _ => None,
    };
    let mut names = Vec::new();
    for node in std::iter::successors(Some(node), unscaled).take(MOST_FACTORS) {
        names.extend(graph.as_variable(node).and_then(|variable| name_of(model, variable)));
        let lets = model.phases.iter().flat_map(|phase| &phase.outputs);
        names.extend(lets.filter(|own| own.value == node).map(|own| own.name.as_str()));
    }
    names
}

fn name_of(model: &Model, variable: Variable) -> Option<&str> {
    Some(match variable {
        Variable::State { phase, index } | Variable::Slot(Slot::State { phase, index, .. }) => {
            &model.phases[phase].states[index]
        }
        Variable::Control { phase, index } => &model.phases[phase].controls[index],
        Variable::Time { phase } | Variable::Slot(Slot::Time { phase, .. }) => {
            &model.phases[phase].time
        }
        Variable::Slot(Slot::Unknown(index)) => &model.unknowns[index],
        Variable::Slot(_) | Variable::Cell { .. } => return None,
    })
}
