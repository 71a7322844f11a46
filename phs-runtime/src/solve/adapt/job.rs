//! One solve's resources, and what it has learnt so far.

use rayon::ThreadPool;

use super::attempt::Origin;
use super::check::Steadiness;
use super::nlp::Redundancy;
use super::scheme::Shaping;
use super::{Checked, TRUSTED_ERROR, check};
use crate::estimate::Directions;
use crate::model::{Evaluator, Model, Setup};
use crate::nlp::builtin::InteriorPoint;
use crate::numerics::lgr::Side;
use crate::numerics::ode::Integrator;
use crate::solution::MeshRecord;
use crate::solve::Progress;
use crate::solve::parts::{Parts, Safeguard};
use crate::solve::verdict::{Interruption, Note};
use crate::transcription::{Moment, Scales};

pub(super) struct Job<'a> {
    pub model: &'a dyn Model,
    pub setup: &'a Setup,
    pub parts: &'a Parts<'a>,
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
    pub crossing: Option<Moment>,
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
        parts: &'a Parts<'a>,
        scales: Scales,
    ) -> Self {
        Self {
            model,
            setup,
            parts,
            scales,
            sides: vec![Side::Start; setup.description.phases.len()],
            shaping: if parts.starts_with_spans { Shaping::Linear } else { Shaping::None },
            origin: Origin::Lines,
            history: Vec::new(),
            best: None,
            notes: Vec::new(),
            met_negative_curvature: false,
            crossing: None,
            redundancy: Redundancy::new(!parts.has(Safeguard::Redundancy)),
            steadiness: Default::default(),
            builtin: InteriorPoint::default(),
            simulation: vec![(parts.directions, parts.integrator); setup.description.phases.len()],
            pool: None,
        }
    }

    pub fn evaluator(&self) -> Evaluator<'a> {
        self.setup.evaluator(self.model)
    }

    /// Whether the only NLP so far started from a saved answer.
    pub fn has_just_restarted(&self) -> bool {
        self.history.len() == 1 && self.parts.guess.solution.is_some()
    }

    pub fn note(&mut self, note: Note) {
        let text = note.to_string();
        if !self.notes.contains(&text) {
            self.parts.watch.tell(&note);
            self.notes.push(text);
        }
    }

    pub fn point_range(&self, phase: usize) -> [usize; 2] {
        self.parts.points.range(&self.setup.description.phases[phase])
    }

    /// Keeps what a failure would want to know of an answer. Arcs that are on trial may be wrong, so
    /// such an answer must have no higher cost either.
    pub fn remember(&mut self, checked: &Checked, on_trial: bool) {
        self.crossing = check::crossing(self, checked);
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
        self.parts.watch.timed_out().is_some()
    }

    /// Tells the callback about the last mesh, and says whether the solve has to stop.
    pub fn announce(&self) -> Option<Interruption> {
        self.parts.watch.report(Progress::Mesh(self.history.last()?))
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
