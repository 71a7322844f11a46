//! A problem of the collection, and what is expected of it.

use phs::model::Model;
use phs::{Error, Guess};

use crate::verdict::Expected;

pub struct Entry {
    pub model: fn() -> Box<dyn Model>,
    /// Overrides the problem's `guess` statements.
    pub guess: fn() -> Result<Guess, Error>,
    pub expected: Expected,
}

impl Entry {
    pub const fn of<M: Model + Default>(expected: Expected) -> Self {
        Self { model: || Box::new(M::default()), guess: || Ok(Guess::default()), expected }
    }

    pub const fn guess(self, guess: fn() -> Result<Guess, Error>) -> Self {
        Self { guess, ..self }
    }

    pub fn name(&self) -> &'static str {
        (self.model)().description().name
    }
}
