//! The package as the dependency of a crate outside the checkout.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::{Folder, ROOT, cargo, succeed};

const CRATES: [&str; 3] = ["phs-ocp", "phs-macros", "phs-runtime"];

/// An empty folder with the same path on every run, so that builds do not pile up.
fn scratch(name: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    fs::remove_dir_all(&folder).ok();
    fs::create_dir_all(&folder).unwrap();
    folder
}

/// What a crate with these dependencies and this program prints.
fn outside(name: &str, dependencies: &str, program: &str) -> String {
    let folder = Folder::new();
    let package = format!("[package]\nname = '{name}'\nedition = '2021'\n[[bin]]\nname = '{name}'");
    let rest = "path = 'main.rs'\n[workspace]\n[profile.dev]\ndebug = false\n[dependencies]";
    folder.write("Cargo.toml", format!("{package}\n{rest}\n{dependencies}\n"));
    folder.write("main.rs", format!("#![deny(warnings)]\n{program}"));
    // The same versions as this build's, whose artefacts then serve.
    fs::copy(Path::new(ROOT).join("Cargo.lock"), folder.path("Cargo.lock")).unwrap();
    succeed(cargo(&folder.0).args(["run", "--quiet"]))
}

#[test]
fn a_crate_uses_it_by_git_url() {
    // A repository of the files as they stand, whether or not they are committed.
    let repository = scratch("repository");
    let git = |line: &str| {
        let mut git = Command::new("git");
        git.current_dir(ROOT).env("GIT_DIR", &repository).env("GIT_WORK_TREE", ROOT);
        git.env_remove("GIT_INDEX_FILE").env("GIT_CONFIG_GLOBAL", "/dev/null");
        succeed(git.args(["-c", "user.name=test", "-c", "user.email="]).args(line.split(' ')))
    };
    succeed(Command::new("git").args(["init", "--quiet", "--bare"]).arg(&repository));
    git("add --all");
    git("commit --quiet --message snapshot");
    let dependency = format!("phs-ocp = {{ git = 'file://{}' }}", repository.display());
    let summary = outside("by_git", &dependency, include_str!("../../examples/robot_arm.rs"));
    assert!(summary.starts_with("RobotArm: converged") && summary.contains("9.14091"), "{summary}");
}

#[test]
fn a_crate_uses_the_archives_renamed_and_with_other_features() {
    let folder = scratch("archives");
    let mut package = cargo(ROOT);
    package.args(["package", "--no-verify", "--allow-dirty", "--target-dir"]).arg(&folder);
    succeed(package.args(CRATES.map(|name| format!("--package={name}"))));
    let [main, macros, runtime] = CRATES.map(|name| {
        let stem = format!("{name}-{}", env!("CARGO_PKG_VERSION"));
        // Archives carry a fixed date, by which cargo would take an earlier build for this one.
        succeed(
            Command::new("tar")
                .current_dir(&folder)
                .args(["-xmf", &format!("package/{stem}.crate")]),
        );
        for licence in ["LICENSE-MIT", "LICENSE-APACHE"] {
            assert!(fs::read_to_string(folder.join(&stem).join(licence)).unwrap().len() > 1000);
        }
        format!("path = '{}'", folder.join(stem).display())
    });
    let (features, solver) =
        if cfg!(feature = "ipopt") { ("'ipopt'", "Ipopt") } else { ("", "Builtin") };
    let dependencies = format!(
        "steer = {{ package = 'phs-ocp', {main}, default-features = false, features = [{features}] }}\n\
         [patch.crates-io]\nphs-macros = {{ {macros} }}\nphs-runtime = {{ {runtime} }}"
    );
    let program = include_str!("../fixtures/renamed.rs").replace("Builtin", solver);
    assert_eq!(outside("by_archive", &dependencies, &program), format!("6.000000 {solver}\n"));
}
