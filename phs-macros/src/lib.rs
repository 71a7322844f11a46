//! The `ocp!` macro of phs-ocp: parse, check, differentiate, expand.

mod breaks;
mod check;
mod error;
mod expand;
mod functions;
mod graph;
mod limits;
mod model;
mod parse;
mod syntax;
#[cfg(test)]
mod tests;
mod twin;

/// What `phs::ocp!` calls, with the path of its own crate before the user's tokens.
#[doc(hidden)]
#[proc_macro]
pub fn ocp(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    expand::ocp(input.into()).into()
}
