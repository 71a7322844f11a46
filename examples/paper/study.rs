//! The variants that the paper compares, and how one is run.

use std::fmt;

use phs::{Error, Estimate, Integrator, Method, Options, Solution, Solver};

use super::{Aircraft, HyperSensitive, RobotArm};

/// One of the paper's three problems.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Case {
    Aircraft,
    RobotArm,
    HyperSensitive,
}

impl Case {
    pub const ALL: [Self; 3] = [Self::Aircraft, Self::RobotArm, Self::HyperSensitive];

    pub fn title(self) -> &'static str {
        match self {
            Self::Aircraft => "Aircraft",
            Self::RobotArm => "Robot arm",
            Self::HyperSensitive => "Hyper-sensitive",
        }
    }

    pub fn solve(self, options: &Options) -> Result<Solution, Error> {
        match self {
            Self::Aircraft => phs::solve(&Aircraft::default(), options),
            Self::RobotArm => phs::solve(&RobotArm::default(), options),
            Self::HyperSensitive => phs::solve(&HyperSensitive::default(), options),
        }
    }

    /// The figures of the first mesh, with `points` in each of its ten intervals.
    pub fn first_mesh(self, points: usize, solver: Solver) -> Result<Figures, Error> {
        let options = Options::default().paper(true).solver(solver).points(points, points);
        match self.solve(&options.max_refinements(0)) {
            Err(Error::NotConverged(solution)) => Figures::of(&solution),
            other => Figures::of(&other?),
        }
    }
}

/// A method with all of its parameters, on one problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Variant {
    pub case: Case,
    pub method: Method,
    pub estimate: Estimate,
    pub integrator: Integrator,
    /// The least and the most in an interval.
    pub points: [usize; 2],
}

impl Variant {
    pub fn solve(self, solver: Solver) -> Result<Solution, Error> {
        let options = Options::default()
            .paper(true)
            .solver(solver)
            .threads(1)
            .method(self.method)
            .estimate(self.estimate)
            .integrator(self.integrator)
            .points(self.points[0], self.points[1]);
        self.case.solve(&options)
    }
}

/// A star marks an older rule that is fed with the simulation estimate.
impl fmt::Display for Variant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = match self.method {
            Method::Ph => "ph",
            Method::Hp => "hp",
            Method::HpLegendre => "hp-Legendre",
            _ => "phs",
        };
        let [min, max] = self.points;
        if self.estimate == Estimate::Residual {
            return write!(f, "{name} ({min},{max})");
        }
        let star = if self.method == Method::Phs { "" } else { "*" };
        let integrator = if self.integrator == Integrator::Dp54 { "dp54" } else { "verner98" };
        write!(f, "{name}{star} ({min},{max}) {integrator}")
    }
}

/// What the tables say of a mesh.
#[derive(Clone, Copy, Debug)]
pub struct Figures {
    /// N points and K intervals, after M refinements.
    pub size: [usize; 3],
    /// By simulation and by the residual.
    pub errors: [f64; 2],
}

impl Figures {
    pub fn of(solution: &Solution) -> Result<Self, Error> {
        Ok(Self {
            size: [solution.points(), solution.intervals(), solution.refinements()],
            errors: [
                solution.estimate(Estimate::Simulation)?,
                solution.estimate(Estimate::Residual)?,
            ],
        })
    }
}
