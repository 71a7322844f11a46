//! Nonlinear programs, and the two solvers for them.

pub(crate) mod builtin;
#[cfg(feature = "ipopt")]
pub(crate) mod ipopt;
mod products;
mod status;

pub use status::Status;

/// The share of its size by which a cold start moves a variable off a bound.
const COLD_MARGIN: f64 = 0.1;
/// A variable of this many times its scale is running off.
const DIVERGED: f64 = 1e12;
/// Bounds are relaxed by this share of the tolerance, and never by more than a user would notice.
const RELAXATION_SHARE: f64 = 0.1;
const MOST_RELAXATION: f64 = 1e-9;

/// The NLP solver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Solver {
    /// The built-in solver, then IPOPT where that fails and the `ipopt` feature is on.
    Auto,
    /// The built-in structured interior-point solver.
    Builtin,
    /// IPOPT, which needs the `ipopt` feature.
    Ipopt,
}

impl Solver {
    pub(crate) const fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Builtin => "builtin",
            Self::Ipopt => "ipopt",
        }
    }
}

/// The sparsity of an NLP, and the chain of stages that it is laid out along.
#[derive(Clone, Debug, Default)]
pub(crate) struct Shape {
    /// `(row, variable)` of each Jacobian entry. Repeated entries add up.
    pub jacobian: Vec<(u32, u32)>,
    /// The variables of each Hessian entry, in either order. Repeated entries add up.
    pub hessian: Vec<(u32, u32)>,
    /// The first stage that each variable appears in.
    pub variable_stages: Vec<u32>,
    /// The first stage that each row reads.
    pub row_stages: Vec<u32>,
    /// `(row, variable)` where the row is the equation that determines the variable.
    pub partners: Vec<(u32, u32)>,
}

impl Shape {
    pub fn variables(&self) -> usize {
        self.variable_stages.len()
    }

    pub fn rows(&self) -> usize {
        self.row_stages.len()
    }

    /// The places of the entries and of the partners in a matrix that has the variables, then the rows.
    pub fn in_one_matrix(&self) -> (Vec<Place>, Vec<Place>) {
        let shifted = |&(row, variable): &Place| (self.variables() as u32 + row, variable);
        let entries = self.jacobian.iter().map(shifted).chain(self.hessian.iter().copied());
        (entries.collect(), self.partners.iter().map(shifted).collect())
    }
}

type Place = (u32, u32);

/// The lower and upper bound of each variable and row. Equal bounds fix a variable, and a row with
/// no finite bound is ignored.
#[derive(Clone, Debug, Default)]
pub(crate) struct Bounds {
    pub variables: Vec<[f64; 2]>,
    pub rows: Vec<[f64; 2]>,
}

/// The derivatives at one point.
#[derive(Clone, Debug)]
pub(crate) struct Derivatives {
    /// Of the objective, times its weight.
    pub gradient: Vec<f64>,
    /// The Jacobian's entries, then those of the Lagrangian's Hessian.
    pub entries: Vec<f64>,
    /// Whether the NLP has written its constant entries, which it need not do again.
    pub has_constants: bool,
}

impl Derivatives {
    pub fn new(shape: &Shape) -> Self {
        let entries = shape.jacobian.len() + shape.hessian.len();
        Self {
            gradient: vec![0.0; shape.variables()],
            entries: vec![0.0; entries],
            has_constants: false,
        }
    }

    /// The gradient of the Lagrangian, without the bounds' terms.
    pub fn lagrangian_gradient(&self, shape: &Shape, multipliers: &[f64], out: &mut [f64]) {
        out.copy_from_slice(&self.gradient);
        products::add_transposed(&shape.jacobian, &self.entries, 1.0, multipliers, out);
    }
}

/// Minimise an objective subject to bounds on variables and rows, all scaled to a size near 1.
pub(crate) trait Nlp: Send {
    fn shape(&self) -> &Shape;
    fn bounds(&self) -> &Bounds;
    /// Writes the rows and returns the objective.
    fn values(&mut self, x: &[f64], rows: &mut [f64]) -> f64;
    /// The Lagrangian is `weight * objective + multipliers . rows`.
    fn derivatives(&mut self, x: &[f64], weight: f64, multipliers: &[f64], out: &mut Derivatives);
}

/// Where a solver starts, and where it ends.
#[derive(Clone, Debug)]
pub(crate) struct Iterate {
    pub x: Vec<f64>,
    /// One per row.
    pub multipliers: Vec<f64>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    pub tolerance: f64,
    /// What passes once rounding stops further progress.
    pub acceptable: f64,
    /// The first barrier parameter, where the iterate and its multipliers are near an answer.
    pub warm_barrier: Option<f64>,
    /// The share of a variable's size or range that a cold start keeps from each bound.
    pub margin: f64,
    /// The solve is cut short where a multiplier exceeds this at a nearly feasible point.
    pub largest_multiplier: f64,
    /// The size past which a variable is taken to be running off.
    pub largest_variable: f64,
    pub max_iterations: usize,
    /// Steps that lead nowhere before this iteration end the solve, with no search for a feasible point.
    pub first_restoration: usize,
    /// Whether to spread the work over the current thread pool.
    pub parallel: bool,
}

impl Settings {
    /// For a cold start on one thread.
    pub fn new(tolerance: f64, acceptable: f64, max_iterations: usize) -> Self {
        Self {
            tolerance,
            acceptable,
            warm_barrier: None,
            margin: COLD_MARGIN,
            largest_multiplier: f64::INFINITY,
            largest_variable: DIVERGED,
            max_iterations,
            first_restoration: 0,
            parallel: false,
        }
    }
}

/// How much a solve took.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Work {
    pub iterations: usize,
    /// Whether the Hessian ever had to be made positive.
    pub regularised: bool,
    /// Whether that was still so in the last iteration, as it is at a saddle point.
    pub ended_regularised: bool,
    /// Whether it was cut short by [`Settings::largest_multiplier`].
    pub met_large_multiplier: bool,
    pub refusal: Option<Refusal>,
}

/// Why IPOPT has given up, where its progress is not the reason.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(not(feature = "ipopt"), expect(dead_code, reason = "only IPOPT refuses"))]
pub(crate) enum Refusal {
    Invalid,
    TooFewVariables,
    OutOfMemory,
    Internal,
}

/// Called before each iteration with its number; a status stops the solve.
pub(crate) type Monitor<'a> = &'a mut (dyn FnMut(usize) -> Option<Status> + Send);

pub(crate) trait NlpSolver: Send {
    /// Improves `iterate`, which holds the last point however the solve ends.
    fn solve(
        &mut self,
        nlp: &mut dyn Nlp,
        iterate: &mut Iterate,
        settings: &Settings,
        monitor: Monitor<'_>,
    ) -> (Status, Work);
}

/// How far bounds are moved outwards, so that constraints with no interior still have a central
/// path.
pub(crate) fn relaxation(settings: &Settings) -> f64 {
    (RELAXATION_SHARE * settings.tolerance).min(MOST_RELAXATION)
}
