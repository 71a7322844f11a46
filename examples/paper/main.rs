//! Runs the whole study of Haman and Rao's paper, and prints its tables with our figures beside
//! the published ones. With the argument `ipopt`, it uses that solver.

#[allow(dead_code)]
#[path = "../aircraft.rs"]
mod aircraft;
#[allow(dead_code)]
#[path = "../hyper_sensitive.rs"]
mod hyper_sensitive;
mod published;
#[allow(dead_code)]
#[path = "../robot_arm.rs"]
mod robot_arm;
mod study;

use std::process::ExitCode;

use aircraft::Aircraft;
use hyper_sensitive::HyperSensitive;
use phs::{Error, Estimate, Integrator, Method, Options, Solver};
use rayon::prelude::*;
use robot_arm::RobotArm;
use study::{Case, Figures, Variant};

const TOLERANCE: f64 = 1e-6;
const LEAST_POINTS: [usize; 3] = [2, 3, 4];
const MOST_POINTS: [usize; 5] = [6, 8, 10, 12, 14];

type Run = (Variant, Result<Figures, Error>);

fn main() -> ExitCode {
    let solver = match std::env::args().skip(1).collect::<Vec<_>>().join(" ").as_str() {
        "" | "builtin" => Solver::Builtin,
        "ipopt" => Solver::Ipopt,
        _ => {
            eprintln!("usage: paper [builtin|ipopt]");
            return ExitCode::from(2);
        }
    };
    // A solver that is not compiled in is said once, not for every variant.
    if let Err(error @ Error::Input(_)) = Case::RobotArm.solve(&Options::default().solver(solver)) {
        eprintln!("{error}");
        return ExitCode::from(2);
    }
    let run = |variant: Variant| (variant, variant.solve(solver).and_then(|s| Figures::of(&s)));
    let runs: Vec<Run> = variants().into_par_iter().map(run).collect();
    for case in Case::ALL {
        print_table(case, &runs, solver);
    }
    print_smallest_meshes(&runs);
    print_failures_in_simulation(&runs);
    print_unconverged(&runs);
    ExitCode::SUCCESS
}

fn variants() -> Vec<Variant> {
    let mut methods = Vec::new();
    for method in [Method::Ph, Method::Hp, Method::HpLegendre, Method::Phs] {
        if method != Method::Phs {
            methods.push((method, Estimate::Residual, Integrator::Dp54));
        }
        methods.extend(
            [Integrator::Dp54, Integrator::Verner98].map(|i| (method, Estimate::Simulation, i)),
        );
    }
    let ranges = LEAST_POINTS.map(|min| MOST_POINTS.map(|max| [min, max]));
    let mut variants = Vec::new();
    for case in Case::ALL {
        for &(method, estimate, integrator) in &methods {
            let variant = |&points| Variant { case, method, estimate, integrator, points };
            variants.extend(ranges.as_flattened().iter().map(variant));
        }
    }
    variants
}

fn print_header(title: &str, columns: &[&str]) {
    println!("\n## {title}\n\n| {} |\n{}|", columns.join(" | "), "| --- ".repeat(columns.len()));
}

fn print_table(case: Case, runs: &[Run], solver: Solver) {
    print_header(
        case.title(),
        &["method", "paper N/K/M", "ours", "paper simulation", "ours", "paper residual", "ours"],
    );
    for (min, errors) in published::first_mesh_errors(case) {
        let paper = Figures { size: [10 * min, 10, 0], errors };
        print_row(&format!("first mesh ({min})"), &paper, &case.first_mesh(min, solver));
        let rows = published::ROWS.iter().filter(|(v, _)| v.case == case && v.points[0] == min);
        for (variant, paper) in rows {
            let (_, ours) = runs.iter().find(|run| run.0 == *variant).expect("it is in the study");
            print_row(&variant.to_string(), paper, ours);
        }
    }
}

fn print_row(name: &str, paper: &Figures, ours: &Result<Figures, Error>) {
    let cells = |&Figures { size: [n, k, m], errors: [simulation, residual] }: &Figures| {
        [format!("{n}/{k}/{m}"), format!("{simulation:.3e}"), format!("{residual:.3e}")]
    };
    let ours = ours.as_ref().map_or_else(|_| ["failed", "", ""].map(String::from), cells);
    let pairs = cells(paper).into_iter().zip(ours).map(|(paper, ours)| format!("{paper} | {ours}"));
    println!("| {name} | {} |", pairs.collect::<Vec<_>>().join(" | "));
}

fn converged(runs: &[Run]) -> impl Iterator<Item = (&Variant, &Figures)> {
    runs.iter().filter_map(|(variant, figures)| Some((variant, figures.as_ref().ok()?)))
}

fn print_smallest_meshes(runs: &[Run]) {
    print_header(
        "Does phs give the smallest mesh?",
        &["problem", "min", "best phs", "N", "best other", "N", "holds"],
    );
    let mut holds = 0;
    for (case, min) in Case::ALL.into_iter().flat_map(|case| LEAST_POINTS.map(|min| (case, min))) {
        let [phs, other] = [true, false].map(|phs| {
            converged(runs)
                .filter(|(v, _)| (v.case, v.points[0], v.method == Method::Phs) == (case, min, phs))
                .map(|(variant, figures)| (figures.size[0], variant))
                .min_by_key(|&(points, _)| points)
        });
        let smallest = phs.is_some_and(|phs| other.is_none_or(|other| phs.0 < other.0));
        holds += usize::from(smallest);
        let [phs, other] = [phs, other].map(|best| {
            best.map_or("none | ".to_owned(), |(points, variant)| format!("{variant} | {points}"))
        });
        println!(
            "| {} | {min} | {phs} | {other} | {} |",
            case.title(),
            if smallest { "yes" } else { "no" }
        );
    }
    println!("\nThe finding holds in {holds} of {} cases.", Case::ALL.len() * LEAST_POINTS.len());
}

fn print_failures_in_simulation(runs: &[Run]) {
    print_header(
        "Can a mesh pass the residual estimate and fail in simulation?",
        &["problem", "meshes that pass", "of which fail in simulation", "largest error"],
    );
    let mut holds = false;
    for case in Case::ALL {
        let errors: Vec<f64> = converged(runs)
            .filter(|(variant, _)| variant.case == case && variant.estimate == Estimate::Residual)
            .map(|(_, figures)| figures.errors[0])
            .collect();
        let failures = errors.iter().filter(|&&error| error > TOLERANCE).count();
        let largest = errors.iter().copied().fold(0.0, f64::max);
        println!("| {} | {} | {failures} | {largest:.3e} |", case.title(), errors.len());
        holds |= failures > 0;
    }
    println!("\nThe finding {}.", if holds { "holds" } else { "does not hold" });
}

fn print_unconverged(runs: &[Run]) {
    println!("\n{} of {} variants converged.", converged(runs).count(), runs.len());
    for (variant, result) in runs {
        if let Err(error) = result {
            println!("- {}, {variant}: {error}", variant.case.title());
        }
    }
}
