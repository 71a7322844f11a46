//! HTML pages. Words and tables are written here. The numbers go into the page as JSON, from which
//! its scripts draw with plotly.js as the reader scrolls, zooms and chooses.

mod numbers;
mod run;
#[cfg(feature = "cli")]
mod sweep;

use std::io::{self, Write};

pub(crate) use run::write_beside;
use serde_json::Value;
#[cfg(feature = "cli")]
pub(crate) use sweep::{SweptCase, write_sweep};

use crate::model::Description;

/// From `build/plotly.rs`.
const PLOTLY: &str = include_str!(concat!(env!("OUT_DIR"), "/plotly.js"));
/// The browser then refuses any request. Plotly's 3-D plots compile code as they run.
const POLICY: &str = "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; \
                      style-src 'unsafe-inline'; img-src data: blob:";

struct Page<'a> {
    title: &'a str,
    /// A result that was loaded without its problem has no doc comments.
    problem: Option<&'a Description>,
    converged: bool,
    /// A word or two, then a sentence.
    verdict: [&'a str; 2],
    /// HTML, above the plots and below them.
    tables: [String; 2],
    script: &'static str,
    numbers: Value,
}

impl Page<'_> {
    fn write(mut self, out: &mut dyn Write) -> io::Result<()> {
        let docs = self.problem.map_or(&[][..], |problem| problem.docs);
        self.numbers["docs"] = docs.iter().map(|&(name, doc)| vec![name, doc]).collect();
        let (title, [status, reason]) = (escaped(self.title), self.verdict.map(escaped));
        let [above, below] = &self.tables;
        write!(
            out,
            "<!DOCTYPE html>\n<html lang=en>\n<meta charset=utf-8>\n\
             <meta http-equiv=Content-Security-Policy content=\"{POLICY}\">\n\
             <meta name=viewport content=\"width=device-width, initial-scale=1\">\n\
             <title>{title}</title>\n<link rel=icon href=\"data:,\">\n<style>\n{style}</style>\n\
             <nav aria-label=Contents></nav>\n<main>\n<h1>{title}</h1>\n\
             <p class=\"status {class}\"><strong>{status}</strong> {reason}</p>\n\
             <p class=doc>{doc}</p>\n{above}{names}\
             <div id=plots><noscript>The plots need JavaScript.</noscript></div>\n{below}</main>\n",
            style = include_str!("page.css"),
            class = if self.converged { "converged" } else { "failed" },
            doc = escaped(self.problem.map_or("", |problem| problem.doc).trim()),
            names = self.problem.map(glossary).unwrap_or_default(),
        )?;
        // With no `<`, no text of the user's can end the element.
        let numbers = self.numbers.to_string().replace('<', "\\u003c");
        writeln!(out, "<script type=application/json id=numbers>{numbers}</script>")?;
        writeln!(out, "<script>{PLOTLY}</script>")?;
        let shared = concat!(include_str!("figure.js"), include_str!("explorer.js"));
        writeln!(out, "<script>\n\"use strict\";\n{shared}{}</script>\n</html>", self.script)
    }
}

/// Every name that has a doc comment.
fn glossary(problem: &Description) -> String {
    let documented = problem.docs.iter().filter(|(_, doc)| !doc.is_empty());
    let rows = documented.map(|(name, doc)| row(&[name, doc.trim()]));
    section("Names", "names", &rows.collect::<String>())
}

/// A table under a heading, unless it has no rows.
fn section(heading: &str, class: &str, rows: &str) -> String {
    if rows.is_empty() {
        return String::new();
    }
    format!("<section><h2>{heading}</h2>\n<table class={class}>\n{rows}</table></section>\n")
}

fn row(cells: &[&str]) -> String {
    format!("<tr><td>{}\n", cells.iter().map(|cell| escaped(cell)).collect::<Vec<_>>().join("<td>"))
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
