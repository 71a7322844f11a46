//! A program that uses every public item of the first release. It has to go on compiling and passing
//! as it stands, so add to it only in new functions.

use std::fmt::{Debug, Display};
use std::ops::ControlFlow;
use std::process::ExitCode;
use std::sync::Mutex;
use std::time::Duration;

use phs::{
    Arc, ArcKind, Case, Continuation, ControlMode, Directions, Error, ErrorEstimate, Estimate,
    Flight, Guess, Integrator, Mesh, MeshRecord, Method, Options, PhaseSolution, Plot, Prepared,
    Problem, Progress, Real, Refinement, RefinementRule, Solution, SolvedPhase, Solver, Status,
    Sweep, Table, TypedPhase,
};

/// The identity, the long way round.
fn same<R: Real>(x: R) -> R {
    let zero = (x.sin().powi(2) + x.cos().powi(2) - 1.0) * R::from(x.value().signum());
    let mut sum: R = [x, zero].into_iter().sum();
    sum *= 2.0;
    0.5 * sum
}

phs::ocp! {
    /// Its least time is `2 sqrt(distance)`.
    problem Dash {
        data distance = 1;
        data gain: Table<1> = Table::new([&[0.0, 9.0]], &[1.0, 1.0]);
        time t;
        state x, v;
        control u;
        unknown half;
        let power = u * v;
        der(x) = same(v);
        der(v) = gain(t) * u;
        push: -1 <= u <= 1;
        [t, x, v].start == 0;
        there: x.end == distance;
        v.end == 0;
        2 * half == t.end;
        minimize t.end;
    }
}

phs::ocp! {
    /// Its least cost is `from^2 tanh(1)`.
    problem Settle {
        data from = 1;
        time t;
        state x;
        control u;
        der(x) = u;
        t.start == 0;
        t.end == 1;
        x.start == from;
        minimize integral(x^2 + u^2);
    }
}

phs::ocp! {
    problem Relay {
        time t;
        state x;
        control u;
        der(x) = u;
        phase first { [t, x].start == 0; t.end == 1; let effort = integral(u^2); }
        phase second { t.end == 2; x.end == 2; let effort = integral(u^2); }
        link first, second;
        minimize first.effort + second.effort;
    }
}

#[track_caller]
fn near(found: f64, expected: f64) {
    assert!((found - expected).abs() < 1e-4, "{found} is not {expected}");
}

fn options() -> Options {
    Options::default().solver(Solver::Builtin)
}

#[test]
fn the_types_keep_their_traits() {
    fn shared<T: Clone + Debug + Send + Sync + 'static>() {}
    fn compared<T: Clone + Debug + PartialEq + Send + Sync>() {}
    fn plain<T: Copy + Debug + Eq + Send + Sync>() {}
    fn shown<T: Display>() {}
    fn error<T: std::error::Error + Send + Sync + 'static>() {}
    fn copied<T: Copy>() {}
    fn sent<T: Send + Debug>() {}
    fn problem<P: Problem<State = DashState, Control = DashControl>>() {}
    let checks: [fn(); _] = [
        shared::<Options>,
        shared::<Guess>,
        shared::<Solution>,
        shared::<Sweep>,
        shared::<Plot>,
        compared::<Arc>,
        compared::<Mesh>,
        compared::<MeshRecord>,
        compared::<PhaseSolution>,
        compared::<Flight>,
        compared::<Case>,
        compared::<Table<2>>,
        plain::<ArcKind>,
        plain::<ControlMode>,
        plain::<Status>,
        plain::<Method>,
        plain::<Estimate>,
        plain::<Integrator>,
        plain::<Directions>,
        plain::<Solver>,
        shown::<Status>,
        shown::<Solution>,
        shown::<Flight>,
        shown::<DashSolution>,
        error::<Error>,
        copied::<Progress<'_>>,
        copied::<SolvedPhase<'_>>,
        copied::<Refinement<'_>>,
        copied::<TypedPhase<'_, DashState, DashControl>>,
        sent::<Prepared<Dash>>,
        problem::<Dash>,
    ];
    checks.iter().for_each(|check| check());
    // These two read the process's arguments, so the tests of built programs run them.
    let _: fn(Dash) -> ExitCode = phs::cli::run;
    let _: fn(Dash, Options) -> ExitCode = phs::cli::run_with;
    use Status::{Cancelled, Converged, Infeasible, Limit, NotFinite, Stalled, Unbounded};
    let names =
        [Converged, Infeasible, Unbounded, NotFinite, Stalled, Limit, Cancelled].map(Status::name);
    assert_eq!(
        names.join(" "),
        "converged infeasible unbounded not_finite stalled limit cancelled"
    );
}

#[test]
fn a_real_has_its_functions() {
    fn all<R: Real>(x: R, y: R) -> [R; 21] {
        [
            x.sin(),
            x.cos(),
            x.tan(),
            x.asin(),
            x.acos(),
            x.atan(),
            x.sinh(),
            x.cosh(),
            x.tanh(),
            x.exp(),
            x.ln(),
            x.log10(),
            x.sqrt(),
            x.abs(),
            x.powi(2),
            x.powf(1.5),
            x.powf(y),
            x.atan2(y),
            x.min(y),
            x.max(y),
            -x.radians(),
        ]
    }
    let found = all(0.25, 2.0);
    assert_eq!((found[12], found[16], found[19]), (0.5, 0.0625, 2.0));
}

#[test]
fn a_solution_answers_every_question() {
    let typed: DashSolution = Dash::default().solve().unwrap();
    near(typed.state(1.0).v + typed.control(0.5).u + typed.unknowns().half, 3.0);
    near(typed.costate(0.5).x + typed.hamiltonian(0.5), -2.0);
    let arc: &Arc = &typed.arcs()[0];
    near(arc.end() - arc.start(), 1.0);
    assert_eq!((arc.kind(), arc.controls()), (ArcKind::Bang, &[ControlMode::Upper][..]));
    assert!(arc.active_constraints().is_empty());
    assert!(![ArcKind::Free, ArcKind::Singular, ArcKind::Constrained].contains(&arc.kind()));
    assert!(
        ![ControlMode::Free, ControlMode::Lower, ControlMode::Singular]
            .contains(&arc.controls()[0])
    );

    let s = Solution::from(typed);
    assert!(
        s.status() == Status::Converged
            && s.message().contains("tolerance")
            && s.notes().is_empty()
    );
    near(s.objective(), 2.0);
    near(s.end_time() - s.start_time(), 2.0);
    near(s.unknown("half").unwrap() + s.data("distance").unwrap(), 2.0);
    near(s.sensitivity("distance").unwrap(), -s.multiplier("there").unwrap());
    assert!(s.max_error().max(s.estimate(Estimate::Residual).unwrap()) < 1e-6);
    let MeshRecord {
        points,
        intervals,
        max_error,
        objective,
        iterations,
        nlp_seconds,
        solver,
        meshes,
        ..
    } = s.history()[s.refinements()].clone();
    assert_eq!((points, intervals, solver), (s.points(), s.intervals(), Solver::Builtin));
    assert_eq!((max_error, objective), (s.max_error(), s.objective()));
    assert!(iterations <= s.iterations() && nlp_seconds <= s.seconds());

    let phase: &PhaseSolution = &s.phases()[0];
    assert_eq!((phase.name(), phase.mesh(), phase.arcs().len()), ("main", &meshes[0], 2));
    assert_eq!(phase.errors().len(), intervals);
    near(phase.end_time() - phase.start_time(), 2.0);
    near(phase.states(0.5)[1] * phase.controls(0.5)[0], phase.output("power", 0.5).unwrap());
    near(phase.path_multiplier("push", 0.5).unwrap(), -phase.costates(0.5)[1]);
    near(phase.hamiltonian(0.5), -1.0);

    let flight: &Flight = &s.simulate().unwrap()[0];
    assert_eq!((flight.phase(), flight.blew_up_at(), flight.misses().count()), ("main", None, 2));
    near(flight.miss("x").unwrap().abs() + flight.relative_miss(), 0.0);

    let relay = Relay::default().solve().unwrap();
    let second: TypedPhase<'_, RelaySecondState, RelaySecondControl> = relay.second();
    near(second.state(1.5).x + second.control(1.5).u + second.costate(1.5).x, 0.5);
    assert_eq!(second.name(), "second");
}

#[test]
fn results_and_tables_go_through_files() {
    let (folder, problem) = (tempfile::tempdir().unwrap(), Dash::default());
    let [json, csv, html, svg] =
        ["a.json", "a.csv", "a.html", "a.svg"].map(|name| folder.path().join(name));
    let solution = problem.solve_with(&options()).unwrap();
    let mut texts = [Vec::new(), Vec::new(), Vec::new()];
    solution.save(&json).and(solution.save_csv(&csv, 11)).and(solution.save_report(&html)).unwrap();
    solution.write_json(&mut texts[0]).unwrap();
    solution.write_csv(&mut texts[1], 11).unwrap();
    solution.write_report(&mut texts[2]).unwrap();
    assert_eq!([&json, &csv, &html].map(|path| std::fs::read(path).unwrap()), texts);
    let plot: &Plot = &solution.plots()[0];
    plot.save(&svg).unwrap();
    assert!(!plot.name().is_empty() && std::fs::read_to_string(&svg).unwrap() == plot.svg());
    assert_eq!(Solution::load(&json).unwrap().objective(), Dash::load(&json).unwrap().objective());

    let own = Guess::default().curve("x", |t| t / 2.0).value("t.end", 2.0);
    let loaded = [Guess::load(&json).unwrap(), Guess::load_for(&problem, &csv).unwrap()];
    for guess in loaded.into_iter().chain([own, Guess::from(&solution), Guess::from(&*solution)]) {
        near(problem.solve_with(&options().guess(guess)).unwrap().objective(), 2.0);
    }

    std::fs::write(&csv, "a,b\n0,1\n1,3\n").unwrap();
    let line = Table::from_fn([&[0.0, 1.0]], |[a]| 1.0 + 2.0 * a).unwrap();
    assert_eq!(Table::from_csv(&csv).unwrap(), line);
    assert_eq!(Table::from_csv_columns(&csv, ["a"], "b").unwrap(), line);
    assert_eq!((line.value([0.5]), line.error()), (2.0, None));
    let missing = Solution::load(folder.path().join("none.json")).unwrap_err();
    assert!(
        matches!(missing, Error::Io { path, source, .. } if path.ends_with("none.json") && source.raw_os_error().is_some())
    );
}

struct Raise;

impl RefinementRule for Raise {
    fn refine(&self, refinement: &Refinement<'_>) -> Mesh {
        assert!(refinement.errors().iter().any(|&error| error > refinement.tolerance()));
        let (mesh, most) = (refinement.mesh(), *refinement.points().end());
        assert_eq!(mesh, refinement.phase().mesh());
        Mesh::new(mesh.knots().to_vec(), mesh.orders().iter().map(|n| most.min(n + 1)).collect())
            .unwrap()
    }
}

/// The defect of the dynamics in the middle of each interval.
struct Defect;

impl ErrorEstimate for Defect {
    fn errors(&self, phase: &SolvedPhase<'_>) -> Vec<f64> {
        assert_eq!((phase.name(), phase.tolerance()), ("main", 1e-6));
        let defect = |k: usize| {
            assert_eq!(phase.collocation_points(k).len(), phase.mesh().orders()[k]);
            let rate = phase.dynamics(k, 0.0, &phase.states(k, 0.0))[0];
            assert_eq!(rate, phase.controls(k, 0.0)[0]);
            let [from, to] = [-0.5, 0.5].map(|s| (phase.time(k, s), phase.states(k, s)[0]));
            1e-4 * ((to.1 - from.1) / (to.0 - from.0) - rate).abs() * phase.weights()[0]
        };
        (0..phase.mesh().intervals()).map(defect).collect()
    }
}

#[test]
fn every_option_is_taken() {
    let base =
        options().tolerance(1e-6).intervals(2).points(3, 12).max_refinements(30).max_points(999);
    let base = base
        .max_iterations(99)
        .nlp_tolerance(1e-10)
        .threads(1)
        .time_limit(Duration::from_secs(600));
    let methods = [Method::Phs, Method::Ph, Method::Hp, Method::HpLegendre];
    let integrators = [Integrator::Auto, Integrator::Dp54, Integrator::Verner98, Integrator::Radau];
    let directions =
        [Directions::Auto, Directions::Both, Directions::Forward, Directions::Backward];
    let mut all: Vec<Options> = (0..4)
        .map(|k| {
            base.clone().method(methods[k]).integrator(integrators[k]).directions(directions[k])
        })
        .collect();
    let mesh = Mesh::uniform(2, 3).unwrap();
    assert_eq!((mesh.intervals(), mesh.points()), (2, 6));
    all.push(
        base.clone()
            .paper(true)
            .estimate(Estimate::Simulation)
            .curvature_ratio(1.3)
            .decay_rate(0.4),
    );
    all.push(base.clone().estimate(Estimate::Residual).solver(Solver::Auto).mesh(mesh));
    all.push(base.clone().custom_rule(Raise));
    all.push(base.clone().custom_estimate(Defect));
    for options in all {
        near(Settle::default().solve_with(&options).unwrap().objective(), 1.0_f64.tanh());
    }

    let stopping = options().on_progress(|progress| match progress {
        Progress::Iteration { refinement: 0, iteration: 2, .. } => ControlFlow::Break(()),
        Progress::Mesh(&MeshRecord { points: 0, .. }) | Progress::Note("") => unreachable!(),
        _ => ControlFlow::Continue(()),
    });
    let error = Dash::default().solve_with(&stopping).unwrap_err();
    assert_eq!(error.status(), Some(Status::Cancelled));
    assert!(
        matches!(&error, Error::NotConverged(last) if last.points() == error.solution().unwrap().points())
    );
    let refused = Prepared::new(Settle::default(), &options().solver(Solver::Ipopt));
    assert!(matches!(refused, Err(Error::Input(message)) if message.contains("IPOPT")));
}

#[test]
fn a_problem_is_solved_again_and_again() {
    let cost = 1.0_f64.tanh();
    let mut prepared = Prepared::new(Settle::default(), &options()).unwrap();
    prepared.problem_mut().from = 2.0;
    prepared.set_max_iterations(20);
    assert!(prepared.solve().unwrap() == Status::Converged && prepared.iterations() <= 20);
    near(prepared.objective(), cost * prepared.problem().from.powi(2));
    near(prepared.control(0.0).u, -cost * prepared.state(0.0).x * prepared.end_time());

    static SEEN: Mutex<Vec<usize>> = Mutex::new(Vec::new());
    let folder = tempfile::tempdir().unwrap();
    let [cases, table] = ["cases.csv", "table.csv"].map(|name| folder.path().join(name));
    std::fs::write(&cases, "from\n1\n3\n").unwrap();
    let listed = Sweep::new(&["from"], [[1.0], [3.0]]).output(&table);
    let watched = Sweep::from_csv(&cases)
        .on_case(|case, solution| SEEN.lock().unwrap().extend(solution.map(|_| case.number)));
    for sweep in [listed, watched] {
        let Case { number, values, status, objective, message, .. } =
            sweep.shard(2, 2).run(&Settle::default(), &options()).unwrap().remove(0);
        assert_eq!((number, values, status), (2, vec![3.0], Some(Status::Converged)), "{message}");
        near(objective, 9.0 * cost);
    }
    assert!(table.exists() && *SEEN.lock().unwrap() == [2]);

    let walk = Continuation::new(&Settle::default(), "from", 2.0, &options()).unwrap();
    near(walk.last().unwrap().unwrap().objective(), 4.0 * cost);
}
