//! Matching names as people type them to the problem's own.

/// The index of `typed` among `known`: as it stands, or else the only one that differs from it in
/// letter case, spaces and underscores alone.
pub(crate) fn find_name<S: AsRef<str>>(known: &[S], typed: &str) -> Option<usize> {
    let names = || known.iter().map(AsRef::as_ref).enumerate();
    let only = |same: &dyn Fn(&str) -> bool| {
        let mut found = names().filter(|(_, name)| same(name));
        found.next().filter(|_| found.next().is_none()).map(|(index, _)| index)
    };
    let folded = fold(typed);
    only(&|name| name == typed).or_else(|| only(&|name| fold(name) == folded))
}

fn fold(name: &str) -> String {
    let kept = name.chars().filter(|&c| !c.is_whitespace() && c != '_' && c != '-');
    kept.flat_map(char::to_lowercase).collect()
}

#[cfg(test)]
mod tests {
    use super::find_name;

    #[test]
    fn letter_case_counts_only_where_it_tells_names_apart() {
        let known = ["t", "T", "rho_dot", "r[0]", "ab", "aB"];
        assert_eq!(find_name(&known, "T"), Some(1));
        assert_eq!(find_name(&known, "Rho Dot"), Some(2));
        assert_eq!(find_name(&known, "R [0]"), Some(3));
        assert_eq!(find_name(&known, "AB"), None);
    }
}
