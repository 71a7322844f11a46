//! The flags.

use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{CommandFactory, FromArgMatches, Parser};

use super::assignment;
use crate::estimate::{Directions, Estimate};
use crate::files::Times;
use crate::model::Model;
use crate::nlp::Solver;
use crate::numerics::ode::Integrator;
use crate::refine::Method;
use crate::solve::Options;

const INTEGRATORS: &[(&str, Integrator)] = &[
    ("auto", Integrator::Auto),
    ("dp54", Integrator::Dp54),
    ("verner98", Integrator::Verner98),
    ("radau", Integrator::Radau),
];
const DIRECTIONS: &[(&str, Directions)] = &[
    ("auto", Directions::Auto),
    ("both", Directions::Both),
    ("forward", Directions::Forward),
    ("backward", Directions::Backward),
];
const SOLVERS: &[(&str, Solver)] =
    &[("auto", Solver::Auto), ("builtin", Solver::Builtin), ("ipopt", Solver::Ipopt)];

#[derive(Parser)]
#[command(args_override_self = true)]
pub(super) struct Arguments {
    /// Changes data: `a=2`, `g[2]=-1.6`, `g=[0,0,-1.6]` or `table=other.csv`; may be repeated
    #[arg(long, value_name = "NAME=VALUE")]
    pub set: Vec<String>,
    /// Starts from a saved result, or from a CSV file of time, states and controls
    #[arg(long, value_name = "FILE")]
    pub guess: Option<PathBuf>,

    /// Writes the whole result; `-` is standard output
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub json: Option<PathBuf>,
    /// Writes the states and controls; with --cases, a row per case
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub csv: Option<PathBuf>,
    /// The CSV file's columns: `all`, or names such as `h,drag,costate_h,hamiltonian`
    #[arg(long, value_name = "NAMES", requires = "csv", help_heading = "Output")]
    pub columns: Option<String>,
    /// Equally spaced times per phase in the CSV file, or `nodes` for the mesh's own
    #[arg(long, value_name = "N|nodes", default_value = "201", value_parser = times, help_heading = "Output")]
    pub samples: Times,
    /// Writes one HTML page of plots; with --cases, of the sweep
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub report: Option<PathBuf>,
    /// Draws a saved result beside this one in the report; may be repeated
    #[arg(long, value_name = "FILE", requires = "report", help_heading = "Output")]
    pub compare: Vec<PathBuf>,
    /// Shows no progress
    #[arg(long, short, help_heading = "Output")]
    pub quiet: bool,

    /// The relative error that every interval must meet (default 1e-6)
    #[arg(long, value_name = "E", allow_hyphen_values = true, help_heading = "Mesh")]
    tolerance: Option<f64>,
    /// Collocation points per interval
    #[arg(long, value_name = "MIN,MAX", value_parser = points, help_heading = "Mesh")]
    points: Option<(usize, usize)>,
    /// Intervals of the first mesh (default 10)
    #[arg(long, value_name = "K", help_heading = "Mesh")]
    intervals: Option<usize>,
    /// Runs exactly the published algorithm
    #[arg(long, help_heading = "Mesh")]
    paper: bool,
    /// The refinement rule
    #[arg(long, value_parser = one_of(Method::NAMED), help_heading = "Mesh")]
    method: Option<Method>,
    /// The error estimate
    #[arg(long, value_parser = one_of(Estimate::NAMED), help_heading = "Mesh")]
    estimate: Option<Estimate>,
    /// The integrator that simulates
    #[arg(long, value_parser = one_of(INTEGRATORS), help_heading = "Mesh")]
    integrator: Option<Integrator>,
    /// Which way to simulate
    #[arg(long, value_parser = one_of(DIRECTIONS), help_heading = "Mesh")]
    directions: Option<Directions>,
    /// The threshold of smoothness for --method hp (default 1.2)
    #[arg(long, value_name = "R", help_heading = "Mesh")]
    curvature_ratio: Option<f64>,
    /// The threshold of smoothness for --method hp-legendre (default 0.5)
    #[arg(long, value_name = "R", help_heading = "Mesh")]
    decay_rate: Option<f64>,

    /// The NLP solver; only `auto` falls back from the built-in one to IPOPT
    #[arg(long, value_parser = one_of(SOLVERS), help_heading = "Solver")]
    solver: Option<Solver>,
    /// The tolerance of every NLP (default: as tight as --tolerance needs)
    #[arg(long, value_name = "E", allow_hyphen_values = true, help_heading = "Solver")]
    nlp_tolerance: Option<f64>,
    /// Threads (default: one per core)
    #[arg(long, value_name = "N", help_heading = "Solver")]
    threads: Option<usize>,

    /// The most meshes after the first (default 100, or 40 with --paper)
    #[arg(long, value_name = "M", help_heading = "Limits")]
    max_refinements: Option<usize>,
    /// The most iterations on one NLP (default 1000)
    #[arg(long, value_name = "N", help_heading = "Limits")]
    max_iterations: Option<usize>,
    /// The most collocation points (default 200000)
    #[arg(long, value_name = "N", help_heading = "Limits")]
    max_points: Option<usize>,
    /// The longest that one solve may take
    #[arg(long, value_name = "SECONDS", value_parser = seconds, help_heading = "Limits")]
    time_limit: Option<Duration>,

    /// Solves a case per row of a CSV file of data; resumes where --csv names a file
    #[arg(long, value_name = "FILE", help_heading = "Sweeps")]
    #[arg(conflicts_with_all = ["json", "samples", "columns", "compare"])]
    pub cases: Option<PathBuf>,
    /// Takes every Nth case, starting with the Ith
    #[arg(long, value_name = "I/N", value_parser = shard, requires = "cases", help_heading = "Sweeps")]
    pub shard: Option<(usize, usize)>,
    /// Saves each case's whole result there, as 1.json, 2.json and so on
    #[arg(long, value_name = "FOLDER", requires = "cases", help_heading = "Sweeps")]
    pub results: Option<PathBuf>,
    /// Solves again the cases that the --csv file holds as failed
    #[arg(long, requires = "cases", requires = "csv", help_heading = "Sweeps")]
    pub retry: bool,
}

impl Arguments {
    pub fn of_process(model: &dyn Model) -> Result<Self, clap::Error> {
        let problem = model.description();
        let doc: Vec<_> = problem.doc.trim().lines().map(str::trim).collect();
        let about =
            if doc.is_empty() { format!("Solves {}.", problem.name) } else { doc.join("\n") };
        let ending = "Exit status: 0 converged, 1 not converged, 2 bad usage or input.";
        let command = Self::command()
            .name(problem.name)
            .about(about)
            .after_help(assignment::help(model) + ending)
            .mut_args(|flag| {
                let takes_value = flag.get_action().takes_values();
                flag.allow_negative_numbers(takes_value)
            });
        Self::from_arg_matches(&command.try_get_matches()?)
    }

    /// `options`, with what the flags change.
    pub fn apply(&self, mut options: Options) -> Options {
        macro_rules! apply {
            ($($name:ident),*) => {$(
                if let Some(value) = self.$name {
                    options = options.$name(value);
                }
            )*};
        }
        apply!(tolerance, intervals, method, estimate, integrator, directions);
        apply!(curvature_ratio, decay_rate, solver, nlp_tolerance, threads);
        apply!(max_refinements, max_iterations, max_points, time_limit);
        options.points = self.points.or(options.points);
        options.paper |= self.paper;
        // What a flag asks for wins over the program's own mesh, rule or estimate.
        options.meshes.retain(|_| self.intervals.is_none());
        options.custom_rule.take_if(|_| self.method.is_some());
        options.custom_estimate.take_if(|_| self.estimate.is_some());
        options
    }
}

fn one_of<T: Copy + Send + Sync + 'static>(
    choices: &'static [(&'static str, T)],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.iter().map(|(name, _)| *name)).try_map(|typed| {
        let choice = choices.iter().find(|(name, _)| *name == typed);
        choice.map(|&(_, value)| value).ok_or("it is not a possible value")
    })
}

fn pair(text: &str, between: char) -> Option<(usize, usize)> {
    let (first, second) = text.split_once(between)?;
    Some((first.trim().parse().ok()?, second.trim().parse().ok()?))
}

fn points(text: &str) -> Result<(usize, usize), &'static str> {
    pair(text, ',').ok_or("write two whole numbers, such as 3,10")
}

fn shard(text: &str) -> Result<(usize, usize), &'static str> {
    pair(text, '/').ok_or("write two whole numbers, such as 1/8")
}

fn times(text: &str) -> Result<Times, &'static str> {
    match text {
        "nodes" => Ok(Times::Nodes),
        _ => text.parse().map(Times::Even).map_err(|_| "write a whole number, or `nodes`"),
    }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let limit = f64::from_str(text).ok().and_then(|limit| Duration::try_from_secs_f64(limit).ok());
    limit.ok_or("write a number of seconds that is not negative")
}
