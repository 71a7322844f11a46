//! Matching names as people type them to the problem's own.

use std::collections::HashMap;

use crate::model::folded;

/// Ever looser ways to read a name.
const SPELLINGS: [fn(&str) -> String; 4] =
    [str::to_owned, fold, |name| without_unit(name).to_owned(), |name| fold(without_unit(name))];

/// A list of names to look others up in.
pub(crate) struct Names(
    /// For each of [`SPELLINGS`], the index of the only name that is spelt so.
    [HashMap<String, Option<usize>>; 4],
);

impl Names {
    pub fn new<S: AsRef<str>>(known: impl IntoIterator<Item = S>) -> Self {
        let mut names = Self(Default::default());
        for (index, name) in known.into_iter().enumerate() {
            for (indices, spell) in names.0.iter_mut().zip(SPELLINGS) {
                let entry = indices.entry(spell(name.as_ref()));
                entry.and_modify(|only| *only = None).or_insert(Some(index));
            }
        }
        names
    }

    /// The index of `typed` as it stands, or else of the only name that differs from it in letter
    /// case, spaces, underscores and a unit in brackets alone.
    pub fn find(&self, typed: &str) -> Option<usize> {
        let mut spellings = self.0.iter().zip(SPELLINGS);
        spellings.find_map(|(indices, spell)| indices.get(&spell(typed)).copied()).flatten()
    }

    pub fn has(&self, typed: &str) -> bool {
        self.find(typed).is_some()
    }
}

fn fold(name: &str) -> String {
    folded(name).collect()
}

/// A header's name, to keep and to show.
pub(super) fn bare(cell: &str) -> String {
    without_unit(cell.trim()).replace(char::is_control, " ")
}

/// `h` for `h (km)`, but `r[0]` for `r[0]`.
fn without_unit(name: &str) -> &str {
    let inside = name.strip_suffix([')', ']']).and_then(|name| name.rsplit_once(['(', '[']));
    let is_index = |text: &str| text.chars().all(|c| c.is_ascii_digit() || c == ' ' || c == ',');
    inside.filter(|(_, unit)| !is_index(unit)).map_or(name, |(bare, _)| bare.trim_end())
}

#[cfg(test)]
mod tests {
    use super::Names;

    #[test]
    fn letter_case_counts_only_where_it_tells_names_apart() {
        let known = Names::new(["t", "T", "rho_dot", "r[0]", "ab", "aB"]);
        assert_eq!(known.find("T"), Some(1));
        assert_eq!(known.find("Rho Dot"), Some(2));
        assert_eq!(known.find("R [0]"), Some(3));
        assert_eq!(known.find("AB"), None);
    }

    #[test]
    fn a_unit_is_no_part_of_a_name_but_an_index_is() {
        let known = Names::new(["t", "T", "r[0]", "H (km)"]);
        assert_eq!(
            ["T [K]", "t (s)", "r[0] [-]", "h"].map(|n| known.find(n)),
            [1, 0, 2, 3].map(Some)
        );
        assert_eq!(["r", "r[1]", "t[0]"].map(|name| known.find(name)), [None; 3]);
    }
}
