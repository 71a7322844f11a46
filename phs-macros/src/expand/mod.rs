//! From a checked model to Rust. Nothing here can fail.

mod description;
mod kernel;
mod model;
mod operation;
mod rust_items;
mod tables;
mod tape;
mod types;
mod wide;

use proc_macro2::{TokenStream, TokenTree};
use quote::{ToTokens, quote};

use crate::check::{self, Reading, Refusal};
use crate::error::Mistakes;
use crate::functions::Functions;
use crate::model::Model;
use crate::parse;
use crate::syntax::Problem;
use crate::twin::Twin;

pub struct Compiled {
    model: Model,
    functions: Functions,
    twin: Option<Twin>,
}

/// Expands a block that starts with the path of the library, as one token.
pub fn ocp(input: TokenStream) -> TokenStream {
    let mut tokens = input.into_iter();
    let Some(library) = tokens.next() else { return TokenStream::new() };
    let (problem, mistakes) = match parse::problem(tokens.collect()) {
        Ok(parts) => parts,
        Err(error) => return error.into_compile_error(),
    };
    let is_well_formed = mistakes.is_empty();
    let builtin = compile(&problem, Reading::Builtin, mistakes);
    let rust_items = builtin.as_ref().map_or_else(|r| &r.rust_items, |c| &c.model.rust_items);
    let own = (is_well_formed && !rust_items.contested.is_empty())
        .then(|| compile(&problem, Reading::Own, Mistakes::default()));
    let (implementation, errors) = match (builtin, own.and_then(Result::ok)) {
        (builtin, Some(own)) => (either(&problem, builtin, &own), Vec::new()),
        (Ok(builtin), None) => {
            let owner = problem.name.ident().into_token_stream();
            (model::implementation(&problem, &builtin, &owner), Vec::new())
        }
        // Stubs keep the code that uses the problem from adding errors of its own.
        (Err(refusal), None) => {
            (model::stub(&problem, &refusal.rust_items), refusal.mistakes.sorted())
        }
    };
    let errors = errors.into_iter().map(syn::Error::into_compile_error);
    let items = items(&library, &problem, &implementation);
    quote!(#(#errors)* #items)
}

pub fn compile(
    problem: &Problem,
    reading: Reading,
    mistakes: Mistakes,
) -> Result<Compiled, Box<Refusal>> {
    let mut model = check::model(problem, reading, mistakes)?;
    let place = problem.name.span.into();
    let functions = Functions::new(&mut model, 0, place).map_err(|error| {
        let mut mistakes = Mistakes::default();
        mistakes.add(error);
        Box::new(Refusal { mistakes, rust_items: model.rust_items.clone() })
    })?;
    let twin = Twin::new(&model, &functions, place);
    Ok(Compiled { model, functions, twin })
}

/// Both readings of a block. The compiler gives `own` to the problem if the user has all the
/// functions for it, and the reading that it does not take to a spare type.
fn either(
    problem: &Problem,
    builtin: Result<Compiled, Box<Refusal>>,
    own: &Compiled,
) -> TokenStream {
    let (name, is_own) = (problem.name.ident(), quote!(__PHS_IS_OWN));
    let taken_if = |holds| quote!(<__PhsTaken<{ #holds }> as __PhsOwner>::Type);
    let (builtin, owner) = match builtin {
        Ok(builtin) => (
            model::implementation(problem, &builtin, &taken_if(quote!(!#is_own))),
            taken_if(is_own),
        ),
        Err(refusal) => {
            let report = |error: syn::Error| {
                rust_items::error_unless(&is_own, error.span(), &error.to_string())
            };
            (refusal.mistakes.sorted().into_iter().map(report).collect(), quote!(#name))
        }
    };
    let tests = own.model.rust_items.contested.iter().map(rust_items::is_present);
    let (own, fields) = (model::implementation(problem, own, &owner), types::bare_fields(problem));
    quote! {
        const __PHS_IS_OWN: ::core::primitive::bool = #(#tests)&&*;
        #[derive(::core::clone::Clone, ::core::fmt::Debug)]
        struct __PhsSpare { #fields }
        struct __PhsTaken<const __IS_TAKEN: ::core::primitive::bool>;
        trait __PhsOwner { type Type; }
        impl __PhsOwner for __PhsTaken<true> { type Type = #name; }
        impl __PhsOwner for __PhsTaken<false> { type Type = __PhsSpare; }
        const _: () = { const __PHS_IS_SPARE: ::core::primitive::bool = __PHS_IS_OWN; #builtin };
        const _: () = { const __PHS_IS_SPARE: ::core::primitive::bool = !__PHS_IS_OWN; #own };
    }
}

fn items(library: &TokenTree, problem: &Problem, implementation: &TokenStream) -> TokenStream {
    let types = types::Types::new(library, problem);
    let (definitions, methods, cfg) = (types.definitions(), types.methods(), types.cfg());
    quote! {
        #definitions
        #cfg
        #[allow(dead_code, nonstandard_style, unused, clippy::all, clippy::pedantic, clippy::nursery)]
        const _: () = {
            use #library::generated as __phs;
            const __PHS_IS_SPARE: ::core::primitive::bool = false;
            #methods
            #implementation
        };
    }
}

/// Code that holds none of the user's spans is built as text, which is many times faster.
fn tokens(code: &str) -> TokenStream {
    code.parse().expect("generated code is made of Rust tokens")
}

/// `items`, each followed by a comma.
fn list(items: impl IntoIterator<Item = String>) -> String {
    items.into_iter().map(|item| item + ",").collect()
}
