//! Sweeps and continuation, through the library.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use phs::{Continuation, Solution, Status, Sweep};

use crate::problems::RobotArm;
use crate::results::with_file;
use crate::solving::builtin;

phs::ocp! {
    /// The cost is `(goal[0]^2 + goal[1]^2) / 2`, while each is within `limit`.
    problem Reach {
        data goal[2] = [0.1, 0.1], limit = 1;
        time t;
        state x[2];
        control u[2];
        der(x) = u;
        -limit <= u <= limit;
        t.start == 0;
        t.end == 1;
        x.start == 0;
        x.end == goal;
        minimize integral(dot(u, u)) / 2;
    }
}

fn grid() -> Sweep {
    let rows = (0..36).map(|i| [f64::from(i / 6) / 10.0, f64::from(i % 6) / 10.0]);
    Sweep::new(&["goal[0]", "goal[1]"], rows)
}

#[test]
fn each_case_has_its_own_answer_on_any_number_of_threads() {
    let cases = grid().run(&Reach::default(), &builtin().threads(1)).unwrap();
    assert!(cases.iter().map(|case| case.number).eq(1..=36));
    for case in &cases {
        let expected = (case.values[0].powi(2) + case.values[1].powi(2)) / 2.0;
        assert!((case.objective - expected).abs() < 1e-7, "{case:?}");
    }
    assert_eq!(grid().run(&Reach::default(), &builtin().threads(3)).unwrap(), cases);
}

#[test]
fn neighbours_save_most_of_the_iterations() {
    let iterations = Arc::new(AtomicUsize::new(0));
    let total = Arc::clone(&iterations);
    let sweep = Sweep::new(&["length"], (0..40).map(|i| [5.0 + f64::from(i * 7 % 40) / 200.0]));
    let count = move |_: &_, solution: Option<&Solution>| {
        total.fetch_add(solution.unwrap().iterations(), Relaxed);
    };
    sweep.on_case(count).run(&RobotArm::default(), &builtin()).unwrap();
    let cold = RobotArm { length: 5.1 }.solve_with(&builtin()).unwrap().iterations();
    assert!(iterations.load(Relaxed) < 40 * cold / 2, "{iterations:?} against {cold} each");
}

#[test]
fn a_case_that_fails_does_not_stop_the_rest() {
    let sweep = Sweep::new(&["limit"], [[1.0], [0.01], [-1.0], [f64::INFINITY]]);
    let cases = sweep.run(&Reach::default(), &builtin()).unwrap();
    let statuses: Vec<_> = cases.iter().map(|case| case.status).collect();
    assert_eq!(
        statuses,
        [Some(Status::Converged), Some(Status::Infeasible), None, Some(Status::Converged)]
    );
}

#[test]
fn a_cancelled_sweep_resumes_with_the_cases_that_are_left() {
    with_file("out.csv", "", |path| {
        let solved = Arc::new(AtomicUsize::new(0));
        let (counter, seen) = (Arc::clone(&solved), Arc::clone(&solved));
        let sweep = grid().output(path).on_case(move |_, _| _ = counter.fetch_add(1, Relaxed));
        let impatient = builtin().threads(1).on_progress(move |_| match seen.load(Relaxed) {
            0..10 => ControlFlow::Continue(()),
            _ => ControlFlow::Break(()),
        });
        let first = sweep.run(&Reach::default(), &impatient).unwrap();
        let all = sweep.run(&Reach::default(), &builtin()).unwrap();
        assert_eq!((first.len(), all.len(), solved.load(Relaxed)), (10, 36, 36));
        assert!(first.iter().all(|case| all.contains(case)));
    });
}

#[test]
fn a_retry_replaces_the_failed_rows_and_outlives_a_kill() {
    with_file("out.csv", "", |path| {
        let (problem, read) = (Reach::default(), || std::fs::read_to_string(path).unwrap());
        let sweep = Sweep::new(&["limit"], [[1.0], [0.01], [2.0]]).output(path);
        let hurried = sweep.run(&problem, &builtin().max_iterations(0)).unwrap();
        assert!(hurried.iter().all(|case| case.status == Some(Status::Limit)), "{hurried:?}");
        let failed = read();
        assert_eq!((sweep.run(&problem, &builtin()).unwrap(), read()), (hurried, failed.clone()));

        let cases = sweep.clone().retry(true).run(&problem, &builtin()).unwrap();
        let statuses = [Status::Converged, Status::Infeasible, Status::Converged];
        assert!(cases.iter().map(|case| case.status).eq(statuses.map(Some)), "{cases:?}");
        let mended = read();
        assert!(mended.lines().count() == 4 && !mended.contains(",limit,0"), "{mended}");

        std::fs::write(path, mended.replace('\n', "\r\n")).unwrap();
        assert_eq!(sweep.run(&problem, &builtin().max_iterations(0)).unwrap(), cases);

        // A kill leaves the new rows after the old.
        std::fs::write(path, failed + mended.split_once('\n').unwrap().1).unwrap();
        assert_eq!((sweep.run(&problem, &builtin()).unwrap(), read()), (cases, mended));
    });
}

#[test]
fn cases_as_people_save_them_give_the_clean_file_s_result() {
    let run = |text: &str| {
        with_file("c.csv", text, |path| Sweep::from_csv(path).run(&Reach::default(), &builtin()))
    };
    let clean = run("goal[0],limit\n0.5,2\n0.25,inf\n").unwrap();
    assert_eq!(clean[1].values, [0.25, f64::INFINITY]);
    assert_eq!(run("\u{feff}Study 3\n\nGoal [0];LIMIT\r\n0,5;2\r\n;\r\n0,25;inf").unwrap(), clean);
    assert_eq!(run("Goal[0] (m),limit [m/s]\nm,m/s\n0.5,2\n0.25,inf").unwrap(), clean);
    for (text, cause) in [
        ("limit\n1.5x\n1.6\n", "line 2: `1.5x` in column `limit` is not a number"),
        ("limit\n1,5x\n1,6\n", "line 2: `1,5x` in column `limit` is not a number"),
        ("limit\nhigh\n1.6\n", "line 2: `high` in column `limit` is not a number"),
        ("limit\n1.5x\n", "line 2: `1.5x` in column `limit` is not a number"),
        ("name,limit\nA,\nB,2\n", "line 2: a value in column `limit` is missing"),
        ("name,limit\nslow,-\nfast,2\n", "line 2: `-` in column `limit` is not a number"),
        ("name,limit\nslow,1\nfast,2\nTotal,3\n", "line 4: the row `Total` sums up the rows"),
        ("goal,limit\n1,2\n", "line 1: `goal` is not a number of the data; there is `goal[0]`"),
        ("goal[0],limit\n1,2\n3,\n", "line 3: a value in column `limit` is missing"),
        ("1,2\n", "it needs a header"),
    ] {
        let message = run(text).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn continuation_ends_on_its_target_in_growing_steps() {
    let walk = Continuation::new(&Reach::default(), "goal[1]", -0.7, &builtin()).unwrap();
    let steps: Vec<Solution> = walk.collect::<Result<_, _>>().unwrap();
    let values: Vec<f64> = steps.iter().map(|step| step.data("goal[1]").unwrap()).collect();
    assert!(
        matches!(values[..], [0.1, _, _, _, -0.7]) && values.is_sorted_by(|a, b| a > b),
        "{values:?}"
    );
    assert!((steps[4].objective() - 0.25).abs() < 1e-7);
}

#[test]
fn continuation_shortens_its_step_up_to_where_the_problem_ends() {
    let mut steps: Vec<_> =
        Continuation::new(&Reach::default(), "goal[0]", 3.0, &builtin()).unwrap().collect();
    let message = steps.pop().unwrap().unwrap_err().to_string();
    assert!(message.contains("continuation got no further than goal[0] = "), "{message}");
    let reached = steps.pop().unwrap().unwrap().data("goal[0]").unwrap();
    assert!((reached - 1.0).abs() < 1e-3, "{reached}");
}
