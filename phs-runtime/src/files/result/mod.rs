//! The JSON result file.

mod json;
mod read;
mod schema;
mod write;

use std::io::{self, Write};
use std::path::Path;

use serde::Deserialize;

use super::text::read_text;
use super::{content_error, write_atomically};
use crate::model::Model;
use crate::solution::{Error, Solution};

const FORMAT: u64 = 2;
pub(super) const MAX_MIB: u64 = 1024;

impl Solution {
    /// Saves the whole result as JSON. The file is either replaced whole or left as it was.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        write_atomically(path.as_ref(), &|out| self.write_json(out))
    }

    /// Writes what [`save`](Self::save) does to any writer.
    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        json::write(out, &schema::Document::from(self))
    }

    /// Loads a saved result, with every number as it was.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        load(path.as_ref())
    }

    /// Loads a result of `model`'s problem, and attaches a copy of `model` with the saved data.
    #[doc(hidden)]
    pub fn load_for(model: &dyn Model, path: impl AsRef<Path>) -> Result<Self, Error> {
        load_for(model, path.as_ref())
    }
}

fn load(path: &Path) -> Result<Solution, Error> {
    parse(path, &read_text(path, MAX_MIB)?)
}

fn load_for(model: &dyn Model, path: &Path) -> Result<Solution, Error> {
    let mut solution = load(path)?;
    let description = model.description();
    let matches = solution.check_variables(description).and(solution.check_inputs(description));
    matches.map_err(|why| content_error(path, why))?;
    let data: Vec<f64> = solution.data.iter().flat_map(|field| &field.values).copied().collect();
    let mut model = model.clone_model();
    model.set_data(&data);
    solution.model = Some(model.into());
    Ok(solution)
}

pub(super) fn parse(path: &Path, text: &str) -> Result<Solution, Error> {
    /// What every format has.
    #[derive(Deserialize)]
    #[serde(expecting = "a JSON object")]
    struct Head {
        format: u64,
    }
    // A cut in the middle of a number is a syntax error, at the very end.
    let is_at_end = |error: &serde_json::Error| {
        let end = (text.lines().count(), text.lines().last().map_or(0, str::len));
        error.is_eof()
            || (error.is_syntax()
                && (error.line(), error.column()) >= end
                && !text.trim_end().ends_with('}'))
    };
    let explain = |error: serde_json::Error| match is_at_end(&error) {
        true => content_error(path, format!("the result is cut off: {error}")),
        false => content_error(path, format!("it is not a valid result: {error}")),
    };
    let Head { format } = serde_json::from_str(text).map_err(explain)?;
    if !(1..=FORMAT).contains(&format) {
        let advice = if format > FORMAT { "; update phs-ocp to open it" } else { "" };
        let why =
            format!("it has format {format}, and this version reads formats 1 to {FORMAT}{advice}");
        return Err(content_error(path, why));
    }
    let document: schema::Document = serde_json::from_str(text).map_err(explain)?;
    document.read().map_err(|why| content_error(path, format!("it is not a valid result: {why}")))
}
