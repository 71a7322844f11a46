//! The JSON result file.

mod json;
mod parse;
mod read;
mod schema;
mod write;

use std::io::{self, Write};
use std::path::Path;

pub(super) use parse::parse;

use super::text::Text;
use super::{content_error, write_atomically};
use crate::model::Model;
use crate::solution::{Error, Solution};

const FORMAT: u64 = 2;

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
    parse(Text::open(path)?)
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
