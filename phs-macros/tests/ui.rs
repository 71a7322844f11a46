//! Each mistake in an `ocp!` block gets one compile error, on the user's own tokens.

use std::fs;

#[test]
fn each_mistake_has_its_message() {
    let cases = trybuild::TestCases::new();
    cases.compile_fail("tests/ui/*.rs");
    cases.compile_fail("tests/ui/several/*.rs");
}

#[test]
fn each_mistake_has_one_message() {
    for entry in fs::read_dir("tests/ui").unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|extension| extension == "stderr") {
            let text = fs::read_to_string(&path).unwrap();
            let is_message = |line: &&str| line.starts_with("error") || line.starts_with("warning");
            assert_eq!(text.lines().filter(is_message).count(), 1, "{}", path.display());
        }
    }
}
