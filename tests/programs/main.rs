//! Tests that run other programs: the examples, cargo, GNU parallel and a browser.

mod browser;
mod chromium;
mod command_line;
mod manual;
mod outputs;
mod package;
mod sweeps;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::Once;

use tempfile::TempDir;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn target_folder() -> &'static Path {
    Path::new(env!("CARGO_TARGET_TMPDIR")).parent().unwrap()
}

/// Cargo in `folder`, sharing this build's artefacts.
fn cargo(folder: impl AsRef<Path>) -> Command {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(folder).env("CARGO_TARGET_DIR", target_folder());
    cargo
}

/// The standard output of a command that must succeed.
fn succeed(command: &mut Command) -> String {
    let run = Run::from(command.output().unwrap_or_else(|error| panic!("{command:?}: {error}")));
    assert_eq!(run.status, Some(0), "{command:?}\n{}", run.stderr);
    run.stdout
}

/// The path of an example, which `cargo test --test` would not have built.
fn example(name: &str) -> PathBuf {
    static BUILT: Once = Once::new();
    BUILT.call_once(|| {
        let mut build = cargo(ROOT);
        build.args(
            "build --example robot_arm --example launch --example aircraft_table --example fit"
                .split(' '),
        );
        succeed(build.args(cfg!(feature = "ipopt").then_some("--features=ipopt")));
    });
    target_folder().join("debug/examples").join(name)
}

struct Run {
    status: Option<i32>,
    stdout: String,
    stderr: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            status: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }
}

/// An empty folder to run the examples in.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// An example's name and its arguments, between spaces.
    fn command(&self, line: &str) -> Command {
        let mut words = line.split_whitespace();
        let mut command = Command::new(example(words.next().unwrap()));
        command.current_dir(&self.0).args(["--solver", "builtin"]).args(words);
        command
    }

    fn run(&self, line: &str, status: i32) -> Run {
        let run = Run::from(self.command(line).output().unwrap());
        assert_eq!(run.status, Some(status), "{line}\n{}", run.stderr);
        run
    }
}
