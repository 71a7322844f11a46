//! The HTML page.

use std::io::{self, Write};

use super::Plot;
use super::figures::{MAX_PLOTS, Section};
use crate::nlp::Status;
use crate::solution::Solution;
use crate::solution::text::figure;

/// Each section's heading and key.
const SECTIONS: [(Section, &str, &str); 7] = [
    (
        Section::States,
        "States",
        "<b class=blue>— ○</b> the polynomials and their nodes <b class=orange>●</b> each interval, \
         simulated <b class=red>- -</b> bounds",
    ),
    (
        Section::Controls,
        "Controls",
        "<b class=blue>— ○</b> the interpolant and its nodes <b class=red>- -</b> bounds",
    ),
    (
        Section::Arcs,
        "Arcs",
        "<b class=grey>—</b> free <b class=blue>—</b> bang <b class=green>—</b> singular \
         <b class=red>—</b> constrained. The last two are shaded in every plot.",
    ),
    (
        Section::Mesh,
        "Mesh",
        "<b class=red>- -</b> the tolerance <b class=blue>○</b> knots <b class=grey>●</b> \
         collocation points. Errors are drawn from 1e-16 to 1e4.",
    ),
    (Section::Outputs, "Named expressions", ""),
    (Section::Costates, "Costates and Hamiltonian", "Of the minimised cost."),
    (Section::Multipliers, "Multipliers", "Positive on an upper bound, negative on a lower one."),
];

pub(super) fn write(out: &mut dyn Write, solution: &Solution, plots: &[Plot]) -> io::Result<()> {
    let title = escaped(&solution.problem);
    let doc = solution.model.as_ref().map_or("", |model| model.description().doc);
    let verdict = if solution.status == Status::Converged { "converged" } else { "failed" };
    write!(
        out,
        "<!DOCTYPE html>\n<html lang=en>\n<meta charset=utf-8>\n\
         <meta name=viewport content=\"width=device-width, initial-scale=1\">\n\
         <title>{title}</title>\n<style>\n{}</style>\n<h1>{title}</h1>\n\
         <p class=\"status {verdict}\"><strong>{}</strong> {}</p>\n<p class=doc>{}</p>\n",
        include_str!("page.css"),
        solution.status,
        escaped(&solution.message),
        escaped(doc.trim()),
    )?;
    summary(out, solution)?;
    for (section, heading, key) in SECTIONS {
        let own: Vec<_> = plots.iter().filter(|plot| plot.section == section).collect();
        if own.is_empty() {
            continue;
        }
        let cut = if own.len() >= MAX_PLOTS {
            format!(" Only the first {MAX_PLOTS} are shown.")
        } else {
            String::new()
        };
        writeln!(out, "<h2>{heading}</h2>\n<p class=key>{key}{cut}</p>\n<div class=plots>")?;
        for plot in own {
            let (class, name) = (if plot.wide { "wide" } else { "narrow" }, escaped(&plot.name));
            writeln!(out, "<figure class={class} title=\"{name}\">{}</figure>", plot.svg)?;
        }
        writeln!(out, "</div>")?;
        if section == Section::Mesh {
            history(out, solution)?;
        }
    }
    writeln!(out, "</html>")
}

fn summary(out: &mut dyn Write, solution: &Solution) -> io::Result<()> {
    let data =
        solution.data_values().map(|(name, value)| format!("{name} = {}", figure(value, 10)));
    let multipliers = solution.multipliers.iter();
    let multipliers =
        multipliers.map(|(label, value)| format!("{} for `{label}`", figure(*value, 7)));
    let details = [("data", data.collect()), ("multipliers", multipliers.collect())];
    writeln!(out, "<table class=summary>")?;
    for (heading, lines) in solution.facts().into_iter().chain(details) {
        let text = lines.iter().map(|line| escaped(line)).collect::<Vec<_>>().join("<br>");
        match lines.len() {
            0 => {}
            1..=6 => writeln!(out, "<tr><th>{heading}<td>{text}")?,
            all => writeln!(
                out,
                "<tr><th>{heading}<td><details><summary>show all {all}</summary>{text}</details>"
            )?,
        }
    }
    writeln!(out, "</table>")
}

fn history(out: &mut dyn Write, solution: &Solution) -> io::Result<()> {
    writeln!(out, "<table class=history>")?;
    writeln!(
        out,
        "<tr><th>mesh<th>points<th>intervals<th>largest error<th>objective<th>iterations<th>solver"
    )?;
    for (number, record) in solution.history.iter().enumerate() {
        writeln!(
            out,
            "<tr><td>{number}<td>{}<td>{}<td>{:.2e}<td>{}<td>{}<td>{}",
            record.points,
            record.intervals,
            record.max_error,
            figure(record.objective, 10),
            record.iterations,
            record.solver.name(),
        )?;
    }
    writeln!(out, "</table>")
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
