//! The top-level modules are layers: each names only those that `lib.rs` declares before it.

use std::fs;
use std::path::{Path, PathBuf};

const SOURCE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/src");
const MOST_LAYERS: usize = 14;

fn layers() -> Vec<String> {
    let text = fs::read_to_string(Path::new(SOURCE).join("lib.rs")).unwrap();
    let declared =
        text.lines().filter_map(|line| line.trim_start_matches("pub ").strip_prefix("mod "));
    declared.map(|name| name.trim_end_matches(';').to_owned()).collect()
}

fn files(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect()
}

/// The first name of each path from the crate's root, in a module that is `depth` below it.
fn roots(text: &str, depth: usize) -> Vec<String> {
    let code: String = text.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
    let code = code.replace(&"super::".repeat(depth), "crate::");
    let name = |rest: &str| rest.chars().take_while(|&c| c.is_alphanumeric() || c == '_').collect();
    code.split("crate::").skip(1).map(name).collect()
}

#[test]
fn each_layer_names_only_those_below_it() {
    let (layers, mut faults) = (layers(), Vec::new());
    assert!((2..=MOST_LAYERS).contains(&layers.len()), "{layers:?}");
    assert_eq!(fs::read_dir(SOURCE).unwrap().count(), layers.len() + 1, "a layer is a folder");
    for (height, layer) in layers.iter().enumerate() {
        for path in files(&Path::new(SOURCE).join(layer)) {
            let inner = path.strip_prefix(SOURCE).unwrap();
            let depth = inner.components().count() - usize::from(inner.ends_with("mod.rs"));
            // A re-export of the root is no layer, since it would hide which one it comes from.
            let named = roots(&fs::read_to_string(&path).unwrap(), depth).into_iter();
            let above = named.filter(|name| !layers[..=height].contains(name));
            faults.extend(above.map(|name| format!("{} names `{name}`", inner.display())));
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn no_way_to_the_root_goes_unseen() {
    let text = "use crate::solve::Options;\n// crate::cli\nuse super::super::files::Sheet;\nuse crate::{a, b};";
    assert_eq!(roots(text, 2), ["solve", "files", ""]);
    assert_eq!(roots(text, 3), ["solve", ""]);
}
