//! Many solves of one problem with other data.

mod cases;
mod continuation;
mod log;
mod neighbours;
mod run;

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use continuation::Continuation;
#[cfg(feature = "cli")]
pub(crate) use run::Run;

use crate::model::{Model, Problem};
use crate::nlp::Status;
use crate::solution::{Error, Solution};
use crate::solve::Options;

type Observer = dyn Fn(&Case, Option<&Solution>) + Send + Sync;

/// Cases of one problem that differ in their `data`, solved in parallel, each from the solution of
/// a near neighbour.
#[derive(Clone)]
pub struct Sweep {
    source: cases::Source,
    shard: (usize, usize),
    output: Option<PathBuf>,
    retry: bool,
    /// A digest of the tables that have replaced the problem's own.
    tables: Option<u32>,
    observer: Option<Arc<Observer>>,
}

/// How one case of a [`Sweep`] ended.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Case {
    /// Its place among all the rows, from 1.
    pub number: usize,
    /// Its data, in the order of the sweep's names.
    pub values: Vec<f64>,
    /// How its solve ended, or `None` where its data was refused.
    pub status: Option<Status>,
    /// The objective of its answer, converged or not; NaN where there is none.
    pub objective: f64,
    /// Why it ended so.
    pub message: String,
    pub(crate) end_time: f64,
    /// None at all where there is no answer.
    pub(crate) unknowns: Vec<f64>,
}

impl Case {
    pub(crate) fn is_converged(&self) -> bool {
        self.status == Some(Status::Converged)
    }

    pub(crate) fn status_name(&self) -> &'static str {
        self.status.map_or("invalid", Status::name)
    }
}

impl Sweep {
    /// A case per row, which has a value for each of `names`, such as `length` or `g[2]`.
    pub fn new<R: Into<Vec<f64>>>(names: &[&str], rows: impl IntoIterator<Item = R>) -> Self {
        let names = names.iter().map(|&name| name.to_owned()).collect();
        Self::of(cases::Source::Rows { names, rows: rows.into_iter().map(R::into).collect() })
    }

    /// A case per row of a CSV file whose header names the data. [`run`](Self::run) reads it.
    pub fn from_csv(path: impl AsRef<Path>) -> Self {
        Self::of(cases::Source::File(path.as_ref().to_owned()))
    }

    fn of(source: cases::Source) -> Self {
        Self { source, shard: (1, 1), output: None, retry: false, tables: None, observer: None }
    }

    /// Takes only every `count`th case, starting with case `index`, which is from 1 to `count`.
    #[must_use]
    pub fn shard(mut self, index: usize, count: usize) -> Self {
        self.shard = (index, count);
        self
    }

    /// Adds a row to this CSV file as each case ends. Cases that it already holds are not solved
    /// again, so that a sweep which was killed resumes.
    #[must_use]
    pub fn output(mut self, path: impl AsRef<Path>) -> Self {
        self.output = Some(path.as_ref().to_owned());
        self
    }

    /// Solves again the cases that the [`output`](Self::output) holds as failed, and replaces their rows.
    #[must_use]
    pub fn retry(mut self, retry: bool) -> Self {
        self.retry = retry;
        self
    }

    /// Makes the output of a sweep without this `content` another sweep's.
    #[cfg(feature = "cli")]
    pub(crate) fn depend_on(&mut self, content: &[u8]) {
        self.tables = Some(log::digest(self.tables, content));
    }

    /// Calls `observer` as each case ends, with its solution unless its data was refused.
    #[must_use]
    pub fn on_case(
        mut self,
        observer: impl Fn(&Case, Option<&Solution>) + Send + Sync + 'static,
    ) -> Self {
        self.observer = Some(Arc::new(observer));
        self
    }

    /// Solves the cases, and gives those that have ended in order, the output file's included.
    ///
    /// A case that fails does not stop the rest. Cancelling a solve through
    /// [`Options::on_progress`] stops the sweep, and leaves the unfinished cases out.
    pub fn run(&self, problem: &impl Problem, options: &Options) -> Result<Vec<Case>, Error> {
        self.run_model(problem, options)
    }

    fn run_model(&self, model: &dyn Model, options: &Options) -> Result<Vec<Case>, Error> {
        self.prepare(model, options)?.solve(options, &|case, solution| {
            if let Some(observer) = &self.observer {
                observer(case, solution);
            }
            Ok(())
        })
    }
}

impl fmt::Debug for Sweep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sweep")
            .field("shard", &self.shard)
            .field("output", &self.output)
            .field("retry", &self.retry)
            .finish_non_exhaustive()
    }
}
