//! One solve's resources, and what it has learnt so far.

use std::time::Instant;

use rayon::ThreadPool;

use super::attempt::Origin;
use super::redundancy::Redundancy;
use super::scheme::Shaping;
use super::steadiness::Steadiness;
use super::{Checked, TRUSTED_ERROR, crossings};
use crate::error::Status;
use crate::lgr::Side;
use crate::model::{Evaluator, Model};
use crate::nlp::builtin::InteriorPoint;
use crate::options::{Directions, Integrator, Options, Progress};
use crate::scaling::Scales;
use crate::setup::Setup;
use crate::solution::MeshRecord;

pub(super) struct Job<'a> {
    pub model: &'a dyn Model,
    pub setup: &'a Setup,
    pub options: &'a Options,
    pub started: Instant,
    /// Of the first guess.
    pub scales: Scales,
    pub sides: Vec<Side>,
    pub shaping: Shaping,
    pub origin: Origin,
    pub history: Vec<MeshRecord>,
    /// The answer with the least error so far, and its place in the history.
    pub best: Option<(usize, Checked)>,
    pub notes: Vec<String>,
    /// Whether the last NLP showed itself not to be convex.
    pub met_negative_curvature: bool,
    /// A jump that the last answer crossed, which may explain a failure.
    pub crossing: Option<String>,
    pub redundancy: Redundancy,
    /// Of the answers without arcs, and of those with.
    pub steadiness: [Steadiness; 2],
    pub builtin: InteriorPoint,
    /// What each phase is simulated with.
    pub simulation: Vec<(Directions, Integrator)>,
    /// Built when first needed, if the options name a number of threads.
    pub pool: Option<ThreadPool>,
}

impl<'a> Job<'a> {
    pub fn new(
        model: &'a dyn Model,
        setup: &'a Setup,
        options: &'a Options,
        started: Instant,
        scales: Scales,
    ) -> Self {
        Self {
            model,
            setup,
            options,
            started,
            scales,
            sides: vec![Side::Start; setup.description.phases.len()],
            shaping: Shaping::first(options),
            origin: Origin::Lines,
            history: Vec::new(),
            best: None,
            notes: Vec::new(),
            met_negative_curvature: false,
            crossing: None,
            redundancy: Redundancy::new(options.paper),
            steadiness: Default::default(),
            builtin: InteriorPoint::default(),
            simulation: vec![
                (options.directions, options.integrator);
                setup.description.phases.len()
            ],
            pool: None,
        }
    }

    pub fn evaluator(&self) -> Evaluator<'a> {
        self.setup.evaluator(self.model)
    }

    /// Whether the only NLP so far started from a saved answer.
    pub fn has_just_restarted(&self) -> bool {
        self.history.len() == 1 && self.options.guess.solution.is_some()
    }

    pub fn note(&mut self, note: String) {
        if !self.notes.contains(&note) {
            // A wish to cancel is heard again at the next iteration.
            let _ = tell(self.options, Progress::Note(&note));
            self.notes.push(note);
        }
    }

    /// Keeps what a failure would want to know of an answer. Arcs that are on trial may be wrong, so
    /// such an answer must have no higher cost either.
    pub fn remember(&mut self, checked: &Checked, on_trial: bool) {
        self.crossing = crossings::describe(self, checked);
        let is_better = |(_, best): &(usize, Checked)| {
            let doubt = best.max_error() * best.cost_yardstick;
            checked.max_error() < best.max_error()
                && !(on_trial && checked.answer.cost > best.answer.cost + doubt)
        };
        if checked.max_error() < TRUSTED_ERROR && self.best.as_ref().is_none_or(is_better) {
            self.best = Some((self.history.len() - 1, checked.clone()));
        }
    }

    pub fn out_of_time(&self) -> bool {
        self.options.time_limit.is_some_and(|limit| self.started.elapsed() >= limit)
    }

    pub fn interruption(&self, status: Status) -> String {
        match self.options.time_limit {
            Some(limit) if status == Status::Limit => {
                format!("the time limit of {limit:?} was reached")
            }
            _ => "the solve was cancelled".to_owned(),
        }
    }

    /// Tells the callback about the last mesh, and says whether the solve has to stop.
    pub fn announce(&self) -> Option<Status> {
        interrupted(self.options, self.started, Progress::Mesh(self.history.last()?))
    }
}

/// Does `work` within the pool, or the current one, if `parallel`.
pub(super) fn on_threads<T: Send>(
    parallel: bool,
    pool: Option<&ThreadPool>,
    work: impl FnOnce() -> T + Send,
) -> T {
    match pool {
        _ if !parallel => work(),
        Some(pool) => pool.install(work),
        None => rayon::scope(|_| work()),
    }
}

fn tell(options: &Options, progress: Progress<'_>) -> std::ops::ControlFlow<()> {
    options
        .callback
        .as_ref()
        .map_or(std::ops::ControlFlow::Continue(()), |callback| callback(progress))
}

pub(crate) fn interrupted(
    options: &Options,
    started: Instant,
    progress: Progress<'_>,
) -> Option<Status> {
    if tell(options, progress).is_break() {
        return Some(Status::Cancelled);
    }
    options.time_limit.is_some_and(|limit| started.elapsed() >= limit).then_some(Status::Limit)
}
