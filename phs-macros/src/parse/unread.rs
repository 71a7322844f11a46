//! What a statement that cannot be read may have meant.

use proc_macro2::TokenTree;
use syn::ext::IdentExt;

use super::declaration::DECLARING;
use super::habits::state_behind;
use super::statement::{STATING, keyword};
use super::tokens::{attribute_length, flattened, is_assignment, is_word};
use crate::syntax::Unread;

impl Unread {
    /// A missing `;` runs statements together, so a statement's word counts wherever it stands.
    pub(super) fn note(&mut self, tokens: &[TokenTree]) {
        let words = &tokens[attribute_length(tokens)..];
        let names = names_in(words);
        let has = |words: &[&str]| names.iter().any(|name| words.contains(&name.as_str()));
        let is_misspelt = keyword(words).is_err();
        let is_stated = words
            .first()
            .is_some_and(|first| STATING.iter().chain(&DECLARING).any(|word| is_word(first, word)));
        let assignment = (0..words.len()).find(|&index| is_assignment(words, index));
        let assigned = names_in(&words[..assignment.filter(|_| !is_stated).unwrap_or(0)]);

        self.labels.extend(names.iter().cloned());
        self.variables |= is_misspelt || has(&["time", "state"]);
        self.objective |= has(&["minimize", "maximize"])
            || names.first().is_some_and(|first| {
                ["min", "max"].iter().any(|start| first.to_lowercase().starts_with(start))
            });
        for pair in flattened(words.iter().cloned()).windows(2) {
            if is_word(&pair[0], "der") {
                self.rates.extend(names_in(&pair[1..]));
            }
        }
        self.rates.extend(assigned.iter().filter_map(|name| state_behind(name)).map(str::to_owned));
        self.rates.extend(assigned.iter().cloned());
        let declares = is_misspelt || has(&DECLARING) || has(&["const", "fn"]);
        self.names.extend(if declares { names } else { assigned });
    }
}

fn names_in(tokens: &[TokenTree]) -> Vec<String> {
    let name = |token| match token {
        TokenTree::Ident(ident) => Some(ident.unraw().to_string()),
        _ => None,
    };
    flattened(tokens.iter().cloned()).into_iter().filter_map(name).collect()
}
