//! The README and docs/, as a reader copies from them.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use rayon::prelude::*;
use serde_json::Value;

use crate::{Folder, ROOT, Run, cargo, succeed};

/// What is between two fences.
struct Block {
    /// The words after the opening fence.
    info: String,
    line: usize,
    text: String,
}

struct Page {
    path: PathBuf,
    blocks: Vec<Block>,
    prose: String,
}

impl Page {
    fn read(path: PathBuf) -> Self {
        let (mut blocks, mut prose, mut open) = (Vec::new(), String::new(), None::<Block>);
        for (text, line) in fs::read_to_string(&path).unwrap().lines().zip(1..) {
            match (text.trim_start().strip_prefix("```"), &mut open) {
                (Some(info), None) => {
                    open = Some(Block { info: info.into(), line, text: "".into() })
                }
                (Some(_), Some(_)) => blocks.extend(open.take()),
                (None, Some(block)) => block.text += &format!("{text}\n"),
                (None, None) => prose += &format!("{text}\n"),
            }
        }
        Self { path, blocks, prose }
    }

    /// The names that GitHub gives its headings.
    fn anchors(&self) -> Vec<String> {
        let headings = self.prose.lines().filter(|line| line.starts_with('#'));
        let kept = |c: char| c.is_alphanumeric() || "-_ ".contains(c);
        let anchor = |line: &str| line.replace(|c| !kept(c), "").trim().replace(' ', "-");
        headings.map(|line| anchor(line).to_lowercase()).collect()
    }

    fn links(&self) -> impl Iterator<Item = &str> {
        let targets = self.prose.split("](").skip(1).filter_map(|rest| rest.split(')').next());
        targets.filter(|target| !target.contains("://"))
    }
}

fn files(folder: &str, extension: &str) -> Vec<PathBuf> {
    let paths = fs::read_dir(Path::new(ROOT).join(folder)).unwrap().map(|e| e.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|own| own == extension)).collect()
}

fn pages() -> Vec<Page> {
    [files("", "md"), files("docs", "md")].concat().into_iter().map(Page::read).collect()
}

/// The library as the examples use it, which spares the programs a build of their own.
fn library() -> PathBuf {
    let mut build = cargo(ROOT);
    build.args("build --example robot_arm --message-format json".split(' '));
    let messages = succeed(build.args(cfg!(feature = "ipopt").then_some("--features=ipopt")));
    let mut messages = messages.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    let built =
        messages.find(|m| m["reason"] == "compiler-artifact" && m["target"]["name"] == "phs");
    built.unwrap()["filenames"][0].as_str().unwrap().into()
}

/// Builds a block as a crate's `main.rs`, and runs it beside the page's files, which are the
/// blocks that are opened as `csv NAME`.
fn try_program(page: &Page, program: &Block, library: &Path) -> Result<(), String> {
    let folder = Folder::new();
    folder.write("main.rs", &program.text);
    for block in &page.blocks {
        if let Some(name) = block.info.strip_prefix("csv ") {
            folder.write(name, &block.text);
        }
    }
    let mut rustc = Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()));
    rustc.args("main.rs --edition 2024 --deny warnings --extern".split(' '));
    rustc.arg(format!("phs={}", library.display()));
    rustc.arg(format!("-Ldependency={}", crate::target_folder().join("debug/deps").display()));
    for mut command in [rustc, Command::new(folder.path("main"))] {
        let run = Run::from(command.current_dir(&folder.0).output().unwrap());
        if run.status != Some(0) {
            return Err(format!("{}:{}\n{}", page.path.display(), program.line, run.stderr));
        }
    }
    Ok(())
}

#[test]
fn every_program_compiles_and_runs_as_pasted() {
    let (pages, library) = (pages(), library());
    let blocks = pages.iter().flat_map(|page| page.blocks.iter().map(move |block| (page, block)));
    // A block that names no language is Rust to rustdoc.
    let is_rust = |info: &str| info.is_empty() || info.starts_with("rust");
    let programs: Vec<_> = blocks.filter(|(_, block)| is_rust(&block.info)).collect();
    assert!(programs.len() >= 15, "only {} were found", programs.len());
    let faults = programs.par_iter().map(|(page, block)| try_program(page, block, &library));
    let faults: Vec<_> = faults.filter_map(Result::err).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn every_link_leads_somewhere() {
    let mut faults = Vec::new();
    for page in pages() {
        for link in page.links() {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let path =
                if file.is_empty() { page.path.clone() } else { page.path.with_file_name(file) };
            let has_anchor = |path| Page::read(path).anchors().iter().any(|own| own == anchor);
            if !(path.exists() && (anchor.is_empty() || has_anchor(path))) {
                faults.push(format!("{}: {link}", page.path.display()));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn the_gallery_has_a_picture_of_each_example_and_one_command_makes_them_all() {
    let gallery = Page::read(Path::new(ROOT).join("docs/gallery.md"));
    let script = fs::read_to_string(Path::new(ROOT).join("scripts/pictures")).unwrap();
    let stem = |path: &PathBuf| path.file_stem().unwrap().to_str().unwrap().to_owned();
    let paths = fs::read_dir(Path::new(ROOT).join("examples")).unwrap().map(|e| e.unwrap().path());
    let folders: Vec<_> = paths.filter(|path| path.join("main.rs").exists()).collect();
    for example in files("examples", "rs").iter().chain(&folders).map(stem) {
        assert!(gallery.links().any(|link| link == format!("pictures/{example}.png")), "{example}");
    }
    for picture in files("docs/pictures", "png").iter().map(stem) {
        assert!(script.lines().any(|line| line.split(' ').nth(1) == Some(&picture)), "{picture}");
    }
}
