//! The one place that turns [`Options`] into the parts of a solve. Nothing else asks whether the
//! published method is wanted.

use std::sync::Arc;
use std::time::Instant;

use super::Options;
use super::watch::Watch;
use crate::estimate::{Directions, ErrorEstimate, Estimate};
use crate::model::{Phase, Restated};
use crate::nlp::{Settings, Solver};
use crate::numerics::ode::Integrator;
use crate::refine::{Method, RefinementRule, Thresholds};
use crate::solution::Error;
use crate::start::Guess;
use crate::trajectory::{Mesh, Reading};

/// An NLP is solved to this share of the tolerance, so that its error is not taken for the mesh's.
const NLP_SHARE: f64 = 1e-3;
/// Rounding allows no less, and the multipliers that arcs are read from need no more than this.
const TIGHTEST_NLP: f64 = 1e-12;
const LOOSEST_NLP: f64 = 1e-8;
/// Where rounding stops an NLP short, it may miss by the least of this share of the tolerance, this
/// value, and this multiple of what was asked.
const ACCEPTABLE_SHARE: f64 = 0.1;
const LOOSEST_ACCEPTABLE: f64 = 1e-7;
const ACCEPTABLE_MULTIPLE: f64 = 1e4;

/// The iterations for a try that the planner can do without.
const TENTATIVE_ITERATIONS: usize = 80;
/// A start from an answer, and a fresh start but the first, each have another try behind them. They
/// get so many iterations, or the user's limit over the second number if that is more.
const WARM_ITERATIONS: (usize, usize) = (200, 5);
const RESTART_ITERATIONS: (usize, usize) = (500, 2);

/// The work on an interval grows as the cube of its unknowns, so by default it has no more than this,
/// as long as that leaves it so many points.
const AFFORDABLE_UNKNOWNS: usize = 400;
const ALWAYS_AFFORDABLE_POINTS: usize = 8;

/// What one of the two methods brings, where the options do not say.
struct Recipe {
    points: (usize, usize),
    refinements: usize,
    reading: Reading,
    nlp_share: f64,
    safeguards: &'static [Safeguard],
}

const PUBLISHED: Recipe = Recipe {
    points: (3, 10),
    refinements: 40,
    reading: Reading::Published,
    // The merge test magnifies what a barrier leaves between a control and its bound.
    nlp_share: 0.0,
    safeguards: &[],
};

const DEFAULT: Recipe = Recipe {
    points: (4, 24),
    refinements: 100,
    reading: Reading::Flown,
    nlp_share: NLP_SHARE,
    safeguards: &[
        Safeguard::StableSide,
        Safeguard::Rescaling,
        Safeguard::LeaveSaddle,
        Safeguard::SecondOpinion,
        Safeguard::Redundancy,
        Safeguard::TidyControls,
        Safeguard::DistrustRounding,
        Safeguard::DistrustArtefacts,
        Safeguard::ConfirmInfeasible,
        Safeguard::FreeSnags,
        Safeguard::BreakCycles,
        Safeguard::BoundedWork,
        Safeguard::BestAnswer,
    ],
};

/// What the loop does beyond the published method, whichever rule refines. Each can be left out alone.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Safeguard {
    /// A phase with a fast decay is collocated at the ends of its intervals.
    StableSide,
    /// Scales follow the answer, from interval to interval and as a variable outgrows them.
    Rescaling,
    /// An NLP that ends on negative curvature is solved again from nearby.
    LeaveSaddle,
    /// A first NLP that is not convex is also solved from a simulation, or from a better duration.
    SecondOpinion,
    /// An end condition that follows from the others gets room.
    Redundancy,
    /// Angles are unwound, idle controls held, and coasts aimed.
    TidyControls,
    /// A cost that is owed to the solver's rounding of bounds is no answer.
    DistrustRounding,
    /// An answer with a gross error is no guess for the next mesh.
    DistrustArtefacts,
    /// Infeasibility has to outlast a finer mesh.
    ConfirmInfeasible,
    /// An NLP that is caught with a node on a jump of the model gets a knot beside it.
    FreeSnags,
    /// A rule that returns to a mesh is overruled.
    BreakCycles,
    /// A large model gets lower orders, a later try fewer iterations, and no mesh grows in vain.
    BoundedWork,
    /// A failure returns the answer with the least error, not the last.
    BestAnswer,
}

pub(super) struct Parts<'a> {
    pub tolerance: f64,
    pub guess: &'a Guess,
    /// The user's first meshes. Without any, each phase has so many `intervals`.
    pub meshes: &'a [Mesh],
    pub intervals: usize,
    pub points: Points,
    pub reading: Reading,
    pub restates_kinks: bool,
    /// The controls of each phase, if the model is a twin.
    pub restated: &'static [Restated],
    /// Whether controls that enter linearly are of low degree from the start.
    pub starts_with_spans: bool,
    pub planning: Planning,
    pub measure: Measure<'a>,
    pub directions: Directions,
    pub integrator: Integrator,
    pub solver: Solver,
    /// Gets each NLP that `solver` fails on and the solve cannot do without.
    pub second_solver: Option<Solver>,
    pub nlp: Settings,
    pub iterations: Iterations,
    pub threads: Option<usize>,
    pub max_refinements: usize,
    pub max_points: usize,
    pub watch: Watch,
    safeguards: &'static [Safeguard],
}

/// What chooses the next mesh.
pub(super) enum Planning {
    /// A sure path with spans, and arcs as a short cut.
    Staged,
    /// A rule alone. It knows nothing of junctions and spans, and might remove them.
    ByRule(Arc<dyn RefinementRule>),
}

/// What finds the errors.
#[derive(Clone, Copy)]
pub(super) enum Measure<'a> {
    /// The states, the constraints between the nodes, and the cost.
    Flyable,
    States(&'a dyn ErrorEstimate),
}

/// The collocation points of an interval.
pub(super) struct Points {
    pub least: usize,
    most: usize,
    falls_with_size: bool,
}

/// The most on one NLP, by how it starts. The first has the limit in the settings.
pub(super) struct Iterations {
    pub tentative: usize,
    pub warm: usize,
    pub restart: usize,
}

impl<'a> Parts<'a> {
    pub fn new(options: &'a Options, started: Instant) -> Result<Self, Error> {
        options.check()?;
        let (recipe, is_own) = if options.paper { (PUBLISHED, false) } else { (DEFAULT, true) };
        let is_bounded = recipe.safeguards.contains(&Safeguard::BoundedWork);
        let (planning, measure) = (planning(options, is_own), measure(options, is_own));
        let (least, most) = options.points.unwrap_or(recipe.points);
        let max_refinements = options.max_refinements.unwrap_or(recipe.refinements);
        let limit = options.max_iterations;
        let budget = |(count, divisor): (usize, usize)| {
            if is_bounded { count.max(limit / divisor).min(limit) } else { limit }
        };
        Ok(Self {
            tolerance: options.tolerance,
            guess: &options.guess,
            meshes: &options.meshes,
            intervals: options.intervals,
            points: Points { least, most, falls_with_size: is_bounded && options.points.is_none() },
            reading: recipe.reading,
            // A user's own rule or estimate would see the twin's variables.
            restates_kinks: is_own
                && options.custom_rule.is_none()
                && options.custom_estimate.is_none(),
            restated: &[],
            // A mesh that is never refined needs all the freedom that it has.
            starts_with_spans: max_refinements > 0
                && matches!((&planning, measure), (Planning::Staged, Measure::Flyable)),
            planning,
            measure,
            directions: options.directions,
            integrator: options.integrator,
            solver: if options.solver == Solver::Ipopt { Solver::Ipopt } else { Solver::Builtin },
            second_solver: (cfg!(feature = "ipopt") && options.solver == Solver::Auto)
                .then_some(Solver::Ipopt),
            nlp: nlp_settings(options, recipe.nlp_share),
            iterations: Iterations {
                tentative: TENTATIVE_ITERATIONS.min(limit),
                warm: budget(WARM_ITERATIONS),
                restart: budget(RESTART_ITERATIONS),
            },
            threads: options.threads,
            max_refinements,
            max_points: options.max_points,
            watch: Watch {
                started,
                limit: options.time_limit,
                callback: options.callback.clone(),
                excused: Default::default(),
            },
            safeguards: recipe.safeguards,
        })
    }

    pub fn has(&self, safeguard: Safeguard) -> bool {
        self.safeguards.contains(&safeguard)
    }

    pub fn finds_arcs(&self) -> bool {
        matches!(self.planning, Planning::Staged)
    }
}

impl Points {
    /// The fewest and the most.
    pub fn range(&self, phase: &Phase) -> [usize; 2] {
        // A point has its states, their multipliers and its controls.
        let per_point = (2 * phase.states.len() + phase.controls.len()).max(1);
        let affordable = (AFFORDABLE_UNKNOWNS / per_point).max(ALWAYS_AFFORDABLE_POINTS);
        [self.least, if self.falls_with_size { self.most.min(affordable) } else { self.most }]
    }
}

fn planning(options: &Options, is_own: bool) -> Planning {
    let Options { curvature_ratio, decay_rate, .. } = *options;
    match (&options.custom_rule, options.method) {
        (Some(rule), _) => Planning::ByRule(rule.clone()),
        (None, Method::Phs) if is_own => Planning::Staged,
        (None, method) => {
            Planning::ByRule(Arc::new(method.rule(Thresholds { curvature_ratio, decay_rate })))
        }
    }
}

fn measure(options: &Options, is_own: bool) -> Measure<'_> {
    match (&options.custom_estimate, options.estimate) {
        (Some(estimate), _) => Measure::States(estimate.as_ref()),
        (None, Estimate::Simulation) if is_own => Measure::Flyable,
        (None, estimate) => Measure::States(estimate.estimator()),
    }
}

fn nlp_settings(options: &Options, share: f64) -> Settings {
    let needed = (share * options.tolerance).clamp(TIGHTEST_NLP, LOOSEST_NLP);
    let tolerance = options.nlp_tolerance.unwrap_or(needed);
    let acceptable = (ACCEPTABLE_SHARE * options.tolerance)
        .min(LOOSEST_ACCEPTABLE)
        .min(ACCEPTABLE_MULTIPLE * tolerance)
        .max(tolerance);
    Settings::new(tolerance, acceptable, options.max_iterations)
}
