//! The page of a sweep.

use std::io::{self, Write};

use serde_json::{Value, json};

use super::{Page, escaped, row, section};
use crate::model::Description;
use crate::nlp::Status;
use crate::solution::text::{counted, figure};

/// The most rows in the table of failures; the plots mark them all.
const MOST_LISTED: usize = 200;

/// One case that has ended. A number that it lacks is NaN.
pub(crate) struct SweptCase {
    pub number: usize,
    pub label: String,
    /// Of the swept data.
    pub values: Vec<f64>,
    /// `None` where its data was refused.
    pub status: Option<Status>,
    pub objective: f64,
    pub end_time: f64,
    /// In the problem's order, or empty.
    pub unknowns: Vec<f64>,
    pub message: String,
}

impl SweptCase {
    fn converged(&self) -> bool {
        self.status == Some(Status::Converged)
    }

    fn status_name(&self) -> &'static str {
        self.status.map_or("invalid", Status::name)
    }

    fn name(&self) -> String {
        format!("{} {}", self.number, self.label).trim_end().to_owned()
    }
}

pub(crate) fn write_sweep(
    out: &mut dyn Write,
    problem: &Description,
    swept: &[String],
    cases: &[SweptCase],
) -> io::Result<()> {
    let failed: Vec<_> = cases.iter().filter(|case| !case.converged()).collect();
    let tally = format!("{} converged, {} failed", cases.len() - failed.len(), failed.len());
    let results = [&["objective", "end time"], problem.unknowns].concat();
    let case = |case: &SweptCase| {
        let numbers = [&case.values[..], &[case.objective, case.end_time], &case.unknowns].concat();
        json!({ "name": case.name(), "status": case.status_name(), "numbers": numbers })
    };
    let cases_drawn: Value = cases.iter().map(case).collect();
    let page = Page {
        title: problem.name,
        problem: Some(problem),
        converged: failed.is_empty(),
        verdict: [&counted(cases.len(), "case"), &tally],
        tables: [String::new(), failures(swept, &failed)],
        script: include_str!("sweep.js"),
        numbers: json!({
            "swept": swept,
            "results": results,
            "objective": problem.objective,
            "cases": cases_drawn,
        }),
    };
    page.write(out)
}

fn failures(swept: &[String], failed: &[&SweptCase]) -> String {
    if failed.is_empty() {
        return String::new();
    }
    let names: String = swept.iter().map(|name| format!("<th>{}", escaped(name))).collect();
    let mut rows = format!("<tr><th>case{names}<th>status<th>message\n");
    for case in failed.iter().take(MOST_LISTED) {
        let values: Vec<_> = case.values.iter().map(|&value| figure(value, 10)).collect();
        let values: Vec<_> = values.iter().map(String::as_str).collect();
        rows +=
            &row(&[&[&*case.name()], &values[..], &[case.status_name(), &case.message]].concat());
    }
    if failed.len() > MOST_LISTED {
        rows += &row(&[&format!("and {} more", failed.len() - MOST_LISTED)]);
    }
    section("Failures", "failures", &rows)
}
