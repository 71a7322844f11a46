//! How a problem is to be solved.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Duration;

use super::watch::{Callback, Progress};
use crate::estimate::{Directions, ErrorEstimate, Estimate};
use crate::nlp::Solver;
use crate::numerics::lgr::MAX_ORDER;
use crate::numerics::ode::Integrator;
use crate::refine::{Method, RefinementRule};
use crate::solution::Error;
use crate::start::Guess;
use crate::trajectory::{Mesh, check_intervals};

/// More would be a slip of the finger.
const MAX_THREADS: usize = 1024;

/// How a problem is to be solved. Start from `Options::default()` and chain the setters.
#[derive(Clone)]
pub struct Options {
    pub(crate) tolerance: f64,
    pub(crate) points: Option<(usize, usize)>,
    pub(crate) intervals: usize,
    pub(crate) meshes: Vec<Mesh>,
    pub(crate) max_refinements: Option<usize>,
    pub(crate) paper: bool,
    pub(crate) method: Method,
    pub(crate) estimate: Estimate,
    pub(crate) custom_rule: Option<Arc<dyn RefinementRule>>,
    pub(crate) custom_estimate: Option<Arc<dyn ErrorEstimate>>,
    pub(crate) curvature_ratio: f64,
    pub(crate) decay_rate: f64,
    pub(crate) integrator: Integrator,
    pub(crate) directions: Directions,
    pub(crate) solver: Solver,
    pub(crate) nlp_tolerance: Option<f64>,
    pub(crate) max_iterations: usize,
    pub(crate) max_points: usize,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) sample_time: Option<f64>,
    pub(crate) threads: Option<usize>,
    pub(crate) guess: Guess,
    pub(crate) callback: Option<Callback>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            tolerance: 1e-6,
            points: None,
            intervals: 10,
            meshes: Vec::new(),
            max_refinements: None,
            paper: false,
            method: Method::Phs,
            estimate: Estimate::Simulation,
            custom_rule: None,
            custom_estimate: None,
            curvature_ratio: 1.2,
            decay_rate: 0.5,
            integrator: Integrator::Auto,
            directions: Directions::Auto,
            solver: Solver::Auto,
            nlp_tolerance: None,
            max_iterations: 1000,
            max_points: 200_000,
            time_limit: None,
            sample_time: None,
            threads: None,
            guess: Guess::default(),
            callback: None,
        }
    }
}

macro_rules! setters {
    ($($(#[$doc:meta])* $name:ident: $type:ty;)*) => {$(
        $(#[$doc])*
        #[must_use]
        pub fn $name(mut self, $name: $type) -> Self {
            self.$name = $name.into();
            self
        }
    )*};
}

impl Options {
    setters! {
        /// The relative error that every interval must meet. Default: 1e-6.
        tolerance: f64;
        /// The intervals of each phase's first mesh. Default: 10.
        intervals: usize;
        /// The most meshes tried after the first. Default: 100, or 40 under `paper`.
        max_refinements: usize;
        /// Runs the published algorithm, with none of this library's improvements to the
        /// estimate or the mesh. Default: false.
        paper: bool;
        /// The refinement rule. Default: [`Method::Phs`].
        method: Method;
        /// The error estimate. Default: [`Estimate::Simulation`].
        estimate: Estimate;
        /// The growth of a second derivative from one mesh to the next at which [`Method::Hp`]
        /// calls an interval nonsmooth. Default: 1.2.
        curvature_ratio: f64;
        /// The decay of Legendre coefficients, in decades per degree, above which
        /// [`Method::HpLegendre`] calls an interval smooth. Default: 0.5.
        decay_rate: f64;
        /// The integrator. Default: [`Integrator::Auto`].
        integrator: Integrator;
        /// Which way to simulate. Default: [`Directions::Auto`].
        directions: Directions;
        /// The NLP solver. Default: [`Solver::Auto`].
        solver: Solver;
        /// The tolerance of every NLP. Default: as tight as the mesh tolerance needs.
        nlp_tolerance: f64;
        /// The most iterations on one NLP. A try that has another behind it gets fewer. Default: 1,000.
        max_iterations: usize;
        /// The most collocation points, over all phases. Default: 200,000.
        max_points: usize;
        /// The longest that the solve may take. Default: no limit.
        time_limit: Duration;
        /// The time between two samples of a control loop, in the problem's unit. The control of a
        /// [`Prepared`](crate::Prepared) is then constant over the first sample. Other solves
        /// ignore it. Default: none.
        sample_time: f64;
        /// The threads that a large problem is spread over; results do not depend on it.
        /// Default: one per core.
        threads: usize;
    }

    /// The least and the most collocation points in an interval. Default: 3 and 10 with
    /// [`paper`](Self::paper), otherwise 4 and 24.
    #[must_use]
    pub fn points(mut self, min: usize, max: usize) -> Self {
        self.points = Some((min, max));
        self
    }

    /// The first mesh. Call it once for all phases, or once per phase in their order.
    #[must_use]
    pub fn mesh(mut self, mesh: Mesh) -> Self {
        self.meshes.push(mesh);
        self
    }

    /// The starting point: a [`Guess`], or a reference to an earlier solution.
    #[must_use]
    pub fn guess(mut self, guess: impl Into<Guess>) -> Self {
        self.guess = guess.into();
        self
    }

    /// A refinement rule of your own, in place of the [`method`](Self::method).
    #[must_use]
    pub fn custom_rule(mut self, rule: impl RefinementRule + 'static) -> Self {
        self.custom_rule = Some(Arc::new(rule));
        self
    }

    /// An error estimate of your own, in place of the [`estimate`](Self::estimate).
    #[must_use]
    pub fn custom_estimate(mut self, estimate: impl ErrorEstimate + 'static) -> Self {
        self.custom_estimate = Some(Arc::new(estimate));
        self
    }

    /// Calls `callback` as the solve goes. `ControlFlow::Break` cancels the solve.
    #[must_use]
    pub fn on_progress(
        mut self,
        callback: impl Fn(Progress<'_>) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        self.callback = Some(Arc::new(callback));
        self
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        let positive = [
            ("tolerance", self.tolerance),
            ("NLP tolerance", self.nlp_tolerance.unwrap_or(1.0)),
            ("curvature ratio", self.curvature_ratio),
            ("decay rate", self.decay_rate),
            ("sample time", self.sample_time.unwrap_or(1.0)),
        ];
        if let Some((name, value)) = positive.iter().find(|(_, v)| !(v.is_finite() && *v > 0.0)) {
            return Err(Error::input(format!("the {name} must be a positive number, not {value}")));
        }
        if let Some((min, max)) = self.points
            && !(2 <= min && min <= max && max <= MAX_ORDER)
        {
            return Err(Error::input(format!(
                "points per interval must have 2 <= MIN <= MAX <= {MAX_ORDER}, not {min},{max}"
            )));
        }
        check_intervals(self.intervals)?;
        if let Some(threads) = self.threads.filter(|threads| !(1..=MAX_THREADS).contains(threads)) {
            return Err(Error::input(format!(
                "the number of threads must be from 1 to the limit of {MAX_THREADS}, not {threads}"
            )));
        }
        if self.solver == Solver::Ipopt && !cfg!(feature = "ipopt") {
            return Err(Error::input(
                "IPOPT is not compiled in: build with `--features ipopt`, or use the built-in solver",
            ));
        }
        Ok(())
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options")
            .field("tolerance", &self.tolerance)
            .field("points", &self.points)
            .field("paper", &self.paper)
            .field("method", &self.method)
            .field("estimate", &self.estimate)
            .field("solver", &self.solver)
            .finish_non_exhaustive()
    }
}
