//! From a checked model to Rust. Nothing here can fail.

mod description;
mod kernel;
mod model;
mod operation;
mod tables;
mod tape;
mod types;

use proc_macro2::{TokenStream, TokenTree};
use quote::quote;
use syn::Result;

use crate::functions::Functions;
use crate::model::Model;
use crate::syntax::Problem;
use crate::twin::Twin;
use crate::{check, parse};

/// Expands a block that starts with the path of the library, as one token.
pub fn ocp(input: TokenStream) -> TokenStream {
    let mut tokens = input.into_iter();
    let Some(library) = tokens.next() else { return TokenStream::new() };
    let (problem, parsed) = match parse::problem(tokens.collect()) {
        Ok(parts) => parts,
        Err(error) => return error.into_compile_error(),
    };
    // Stubs keep the code that uses the problem from adding errors of its own.
    let (implementation, error) = match parsed.and_then(|()| compile(&problem)) {
        Ok((model, functions, twin)) => {
            (model::implementation(&problem, &model, &functions, twin.as_ref()), None)
        }
        Err(error) => (model::stub(&problem), Some(error.into_compile_error())),
    };
    let items = items(&library, &problem, &implementation);
    quote!(#error #items)
}

pub fn compile(problem: &Problem) -> Result<(Model, Functions, Option<Twin>)> {
    let mut model = check::model(problem)?;
    let place = problem.name.span.into();
    let functions = Functions::new(&mut model, 0, place)?;
    let twin = Twin::new(&model, &functions, place);
    Ok((model, functions, twin))
}

fn items(library: &TokenTree, problem: &Problem, implementation: &TokenStream) -> TokenStream {
    let types = types::Types::new(library, problem);
    let (definitions, methods, cfg) = (types.definitions(), types.methods(), types.cfg());
    quote! {
        #definitions
        #cfg
        #[allow(dead_code, non_snake_case, unused, clippy::all, clippy::pedantic, clippy::nursery)]
        const _: () = {
            use #library::generated as __phs;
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
