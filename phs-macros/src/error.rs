//! Compile errors, placed on the user's tokens.

use std::fmt::Display;

use proc_macro2::{Ident, Span};
use quote::quote;

use crate::limits;

/// A run of the user's tokens. Stable Rust cannot join two spans into one.
#[derive(Clone, Copy)]
pub struct Place {
    first: Span,
    last: Span,
}

impl Place {
    /// From the start of this place to the end of `end`.
    pub fn to(self, end: impl Into<Self>) -> Self {
        Self { first: self.first, last: end.into().last }
    }

    pub fn first(self) -> Span {
        self.first
    }

    pub fn error(self, message: impl Display) -> syn::Error {
        let [first, last] = [self.first, self.last].map(|span| Ident::new("_", span));
        syn::Error::new_spanned(quote!(#first #last), message)
    }
}

impl From<Span> for Place {
    fn from(span: Span) -> Self {
        Self { first: span, last: span }
    }
}

/// Returns an error at a [`Place`] or a [`Span`], with a formatted message.
macro_rules! fail {
    ($place:expr, $($message:tt)*) => {
        return Err($crate::error::Place::from($place).error(format!($($message)*)).into())
    };
}
pub(crate) use fail;

/// The mistakes found in a block so far.
#[derive(Default)]
pub struct Mistakes(Vec<syn::Error>);

impl Mistakes {
    /// Tokens that are read again, for another phase or another call, are reported once.
    pub fn add(&mut self, error: syn::Error) {
        let identity = |error: &syn::Error| {
            let message = error.to_string();
            (error.span().start(), message.split(" in phase `").next().map(str::to_owned))
        };
        if !self.is_full() && self.0.iter().all(|known| identity(known) != identity(&error)) {
            self.0.push(error);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.0.len() == limits::MISTAKES
    }

    /// In the order of the source.
    pub fn sorted(mut self) -> Vec<syn::Error> {
        self.0.sort_by_key(|error| error.span().start());
        self.0
    }
}

/// The candidate that `name` is most likely a misspelling of.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let lower = name.to_lowercase();
    let distance = |known: &str| {
        (strsim::osa_distance(&lower, &known.to_lowercase()), strsim::osa_distance(name, known))
    };
    candidates.into_iter().min_by_key(|&known| (distance(known), known))
}

/// The end of a message that suggests the [`nearest`] candidate, if there is one.
pub fn suggestion<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    nearest(name, candidates).map_or_else(String::new, |known| format!("; did you mean `{known}`?"))
}
