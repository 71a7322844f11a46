//! The report needs the plotly crate's script and none of its Rust, which would add a fifth to a
//! first build. So cargo is asked where the crate's files are.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

/// As in the manifest of phs-ocp. It is exact, since a file's place is no part of a crate's interface.
const VERSION: &str = "0.14.1";
const SCRIPT: &str = "resource/plotly.min.js";

pub fn copy_script() {
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets it"));
    let manifest = format!(
        "[package]\nname = 'finder'\nedition = '2024'\n[lib]\npath = 'none.rs'\n\
         [dependencies]\nplotly = '={VERSION}'\n[workspace]\n"
    );
    fs::write(out.join("Cargo.toml"), manifest).expect("the build's folder is writable");
    // They were downloaded with phs-ocp, unless this crate is built by itself.
    let copied = find(&out, true).or_else(|_| find(&out, false)).and_then(|manifest| {
        let script =
            fs::read(manifest.with_file_name(SCRIPT)).map_err(|error| error.to_string())?;
        fs::write(out.join("plotly.js"), script).map_err(|error| error.to_string())
    });
    if let Err(cause) = copied {
        eprintln!("{cause}");
        println!(
            "cargo::error=the `report` feature needs the files of plotly {VERSION}: run \
             `cargo fetch` where there is a network, or turn the feature off"
        );
        std::process::exit(1);
    }
}

/// The path of plotly's manifest.
fn find(folder: &Path, offline: bool) -> Result<PathBuf, String> {
    let mut cargo = Command::new(env::var_os("CARGO").expect("cargo sets it"));
    // The folder is in the user's project, whose mirror or vendored crates then apply.
    cargo.current_dir(folder).args(["metadata", "--format-version", "1", "--filter-platform"]);
    cargo.arg(env::var_os("HOST").expect("cargo sets it")).args(offline.then_some("--offline"));
    let output = cargo.output().map_err(|error| error.to_string())?;
    let json = String::from_utf8_lossy(&output.stdout);
    // A JSON parser, built for this alone, would cost seconds too.
    let path = json
        .split_once(&format!(r#""name":"plotly","version":"{VERSION}""#))
        .and_then(|(_, package)| package.split_once(r#""manifest_path":""#))
        .and_then(|(_, rest)| rest.split_once('"'));
    let (path, _) = path.ok_or_else(|| String::from_utf8_lossy(&output.stderr).into_owned())?;
    Ok(path.replace(r"\\", r"\").into())
}
