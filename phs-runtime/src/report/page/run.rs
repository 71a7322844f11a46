//! The page of one solve, with any others beside it.

use std::io::{self, Write};

use super::{Page, escaped, numbers, row, section};
use crate::nlp::Status;
use crate::solution::Solution;
use crate::solution::text::figure;

/// A longer list in the summary is folded away.
const OPEN_LINES: usize = 8;

/// Each of the `others` comes with the name to show for it.
pub(crate) fn write_beside(
    out: &mut dyn Write,
    solution: &Solution,
    others: &[(&str, &Solution)],
) -> io::Result<()> {
    let runs = [&[("this run", solution)], others].concat();
    let page = Page {
        title: &solution.problem,
        problem: solution.model.as_ref().map(|model| model.description()),
        converged: solution.status == Status::Converged,
        verdict: [solution.status.name(), &solution.message],
        tables: [summary(&runs), history(solution)],
        script: concat!(include_str!("timeline.js"), include_str!("run.js")),
        numbers: numbers::of(&runs),
    };
    page.write(out)
}

fn facts(solution: &Solution) -> Vec<(&'static str, Vec<String>)> {
    let data =
        solution.data_values().map(|(name, value)| format!("{name} = {}", figure(value, 10)));
    let multipliers = solution.multipliers.iter();
    let multipliers =
        multipliers.map(|(label, value)| format!("{} for `{label}`", figure(*value, 7)));
    let mut facts = solution.facts();
    facts.extend([("data", data.collect()), ("multipliers", multipliers.collect())]);
    facts
}

/// A column for each run.
fn summary(runs: &[(&str, &Solution)]) -> String {
    let mut rows: Vec<(&str, Vec<String>)> = Vec::new();
    if runs.len() > 1 {
        let name = |(name, _): &(&str, _)| format!("<strong>{}</strong>", escaped(name));
        let status =
            |(_, run): &(_, &Solution)| format!("{}: {}", escaped(&run.problem), run.status);
        rows.push(("run", runs.iter().map(name).collect()));
        rows.push(("status", runs.iter().map(status).collect()));
    }
    for (column, (_, run)) in runs.iter().enumerate() {
        for (heading, lines) in facts(run).into_iter().filter(|(_, lines)| !lines.is_empty()) {
            let index = rows.iter().position(|row| row.0 == heading).unwrap_or_else(|| {
                rows.push((heading, vec![String::new(); runs.len()]));
                rows.len() - 1
            });
            let text = lines.iter().map(|line| escaped(line)).collect::<Vec<_>>().join("<br>");
            rows[index].1[column] = match lines.len() {
                ..=OPEN_LINES => text,
                all => format!("<details><summary>show all {all}</summary>{text}</details>"),
            };
        }
    }
    let rows = rows
        .iter()
        .map(|(heading, cells)| format!("<tr><th>{heading}<td>{}\n", cells.join("<td>")));
    section("Summary", "summary", &rows.collect::<String>())
}

fn history(solution: &Solution) -> String {
    let mut rows = "<tr><th>mesh<th>points<th>intervals<th>largest error<th>objective\
                    <th>iterations<th>solver\n"
        .to_owned();
    for (number, record) in solution.history.iter().enumerate() {
        rows += &row(&[
            &number.to_string(),
            &record.points.to_string(),
            &record.intervals.to_string(),
            &format!("{:.2e}", record.max_error),
            &figure(record.objective, 10),
            &record.iterations.to_string(),
            record.solver.name(),
        ]);
    }
    section("History", "history", &rows)
}
