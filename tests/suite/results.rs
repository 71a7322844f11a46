//! Saved results, CSV output, and restarts from both.

use std::fs;
use std::path::{Path, PathBuf};

use phs::{Error, Guess, Solution, Status};
use serde_json::{Value, json};

use crate::problems::{self, Launch, LeastEffort, RobotArm};
use crate::solving::{assert_near, builtin};

phs::ocp! {
    /// Has some of everything that a result can hold. The fixtures are results of it: do not edit.
    pub problem Delivery {
        data distance = 4, limits[2] = [-1, 1], weights[2][2] = [[0.1, 0], [0, 0.2]], edge = 100;
        unknown margin;
        time t;
        state x, v;
        control u;
        let energy = v^2 / 2;
        der(x) = v;
        der(v) = if x < edge { u } else { 0 };
        limits[0] <= u <= limits[1];
        speed: v <= 1;
        phase drive {
            [t, x, v].start == 0;
            [x, v].end == [distance, 0];
            guess t.end = 5;
        }
        phase lift {
            state h;
            control w;
            der(h) = w;
            h.start == 0;
            t.end == 7;
            height: h.end + margin >= 1;
        }
        link drive, lift;
        minimize drive.t.end + margin^2 + lift.integral(dot([u, w], weights * [u, w]));
    }
}

fn fixture_of(format: u32) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/fixtures/format-{format}.json"))
}

/// Of the current format.
pub fn fixture() -> PathBuf {
    fixture_of(2)
}

/// Calls `read` on a file with this content.
pub fn with_file<T>(name: &str, content: impl AsRef<[u8]>, read: impl FnOnce(&Path) -> T) -> T {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join(name), content).unwrap();
    read(&folder.path().join(name))
}

pub fn json_text(solution: &Solution) -> String {
    let mut bytes = Vec::new();
    solution.write_json(&mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

fn csv_text(solution: &Solution, samples: usize) -> String {
    let mut bytes = Vec::new();
    solution.write_csv(&mut bytes, samples).unwrap();
    String::from_utf8(bytes).unwrap()
}

pub fn reloaded(solution: &Solution) -> Solution {
    load(&json_text(solution)).unwrap()
}

pub fn load(text: &str) -> Result<Solution, Error> {
    with_file("r.json", text, |path| Solution::load(path))
}

/// The fixture with one value replaced.
fn edited(pointer: &str, value: Value) -> String {
    let mut result: Value = serde_json::from_slice(&fs::read(fixture()).unwrap()).unwrap();
    *result.pointer_mut(pointer).unwrap() = value;
    result.to_string()
}

#[test]
#[ignore = "writes the fixture of the current format, which must not change once it is released"]
fn remake_the_fixture() {
    Delivery::default().solve_with(&builtin().intervals(4)).unwrap().save(fixture()).unwrap();
}

#[test]
fn a_format_1_result_opens_whole_and_restarts() {
    let saved = Solution::load_for(&Delivery::default(), fixture_of(1)).unwrap();
    let mut migrated: Value = serde_json::from_str(&json_text(&saved)).unwrap();
    migrated["format"] = json!(1);
    for phase in migrated["phases"].as_array_mut().unwrap() {
        let added = ["collocated_at", "spans", "simulated"]
            .map(|key| phase.as_object_mut().unwrap().remove(key).unwrap());
        assert_eq!([&added[0], &added[2]], ["start", "auto"]);
        assert!(added[1].as_object().unwrap().values().all(|spans| *spans == json!([])));
    }
    assert_eq!(
        migrated,
        serde_json::from_slice::<Value>(&fs::read(fixture_of(1)).unwrap()).unwrap()
    );
    assert_is_the_delivery(&saved);
}

#[test]
fn a_format_2_result_opens_whole_and_restarts() {
    let saved = Solution::load_for(&Delivery::default(), fixture_of(2)).unwrap();
    assert_eq!(json_text(&saved), fs::read_to_string(fixture_of(2)).unwrap());
    assert_is_the_delivery(&saved);
}

fn assert_is_the_delivery(saved: &Solution) {
    let again = Delivery::default().solve_with(&builtin().guess(saved)).unwrap();
    assert!((again.objective() - saved.objective()).abs() < 1e-6);
    // A second at full thrust, three at the speed limit, and a second of braking.
    let drive = &saved.phases()[0];
    assert!((drive.end_time() - 5.0).abs() < 1e-6 && (drive.states(2.5)[0] - 2.0).abs() < 1e-6);
    assert_eq!(drive.arcs()[1].active_constraints(), ["speed"]);
    assert!((saved.unknown("margin").unwrap() - 1.0 / 11.0).abs() < 1e-6);
    assert_eq!((saved.data("weights[1][1]"), saved.sensitivity("edge")), (Some(0.2), None));
}

#[test]
fn every_problem_s_result_loads_bit_for_bit_and_restarts_without_refinement() {
    let mut faults = Vec::new();
    for problem in problems::all() {
        let first = phs::solve(&*problem, &builtin());
        let first = first.as_ref().map_or_else(Error::solution, Some).unwrap();
        let (name, text) = (problem.description().name, json_text(first));
        let loaded =
            with_file("r.json", &text, |path| Solution::load_for(&*problem, path)).unwrap();
        // Debug prints every bit of a number.
        let whole = |s: &Solution| format!("{s}{:?}{:?}{}", s.phases(), s.history(), json_text(s));
        assert!(whole(&loaded) == whole(first), "{name}");
        if first.status() == Status::Converged {
            let again = phs::solve(&*problem, &builtin().guess(&loaded));
            let slack = 1e-6 * (1.0 + first.objective().abs());
            let same = |s: &Solution| (s.objective() - first.objective()).abs() < slack;
            if !again.as_ref().is_ok_and(|again| again.refinements() == 0 && same(again)) {
                faults.push(format!("{first:?} restarts as {again:?}"));
            }
        } else if !["Fuller", "JumpingDynamics"].contains(&name) {
            faults.push(format!("{first:?} has no converged result to restart from"));
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn the_file_has_the_documented_keys() {
    let solution = RobotArm::default().solve_with(&builtin()).unwrap();
    let result: Value = serde_json::from_str(&json_text(&solution)).unwrap();
    assert_eq!((&result["format"], &result["problem"]), (&json!(2), &json!("RobotArm")));
    assert_eq!((&result["data"], &result["unknowns"]), (&json!({"length": 5.0}), &json!({})));
    assert_eq!(result["sensitivities"], json!({"length": solution.sensitivity("length").unwrap()}));
    assert_eq!(result["history"][0]["solver"], "builtin");
    let phase = &result["phases"][0];
    for series in [
        "/time",
        "/states/rho",
        "/controls/u_phi",
        "/costates/rho",
        "/hamiltonian",
        "/outputs/i_phi",
    ] {
        assert_eq!(phase.pointer(series).unwrap().as_array().unwrap().len(), solution.points() + 1);
    }
    assert_eq!(phase["knots"][solution.intervals()], solution.end_time());
    assert_eq!(phase["arcs"][0]["kind"], "bang");
    assert_eq!(phase["arcs"][0]["controls"]["u_theta"], "upper");
}

#[test]
fn numbers_that_json_lacks_are_strings() {
    for word in ["inf", "-inf", "nan"] {
        let loaded = load(&edited("/objective", json!(word))).unwrap();
        assert_eq!(loaded.objective().to_string().to_lowercase(), word);
        assert!(json_text(&loaded).contains(&format!("\"objective\": \"{word}\"")));
    }
}

#[test]
fn a_result_whose_keys_a_tool_has_sorted_is_the_same() {
    let load_for = |path: &Path| Solution::load_for(&Delivery::default(), path).unwrap();
    let sorted = with_file("r.json", edited("/format", json!(1)), load_for);
    let saved = load_for(&fixture());
    assert_eq!(
        (csv_text(&sorted, 9), sorted.to_string()),
        (csv_text(&saved, 9), saved.to_string())
    );
}

#[test]
fn a_bad_result_is_refused_with_its_cause() {
    let whole = fs::read_to_string(fixture()).unwrap();
    for (text, cause) in [
        (
            r#"{"format": 3, "all": "new"}"#.to_owned(),
            "format 3, and this version reads formats 1 to 2",
        ),
        (whole[..whole.len() / 2].to_owned(), "cut off"),
        (String::new(), "cut off"),
        (r#"{"format": 1, "objective": 9."#.to_owned(), "cut off"),
        (r#"{"name": "other"}"#.to_owned(), "missing field `format`"),
        (edited("/phases", json!([])), "no phases"),
        (edited("/status", json!("fine")), "`fine` is none of"),
        (edited("/phases/0/states/x", json!([1, 2])), "phase `drive`: `x` has 2 values"),
        (edited("/phases/0/orders/0", json!(1000)), "2 to 64 points"),
        (edited("/phases/0/knots/1", json!(77)), "disagree"),
        (edited("/phases/0/arcs/0/end", json!(0.123)), "from knot to knot"),
        (
            whole.replace(
                "\"distance\": 4.0",
                &format!("\"d\": {}{}", "[".repeat(999), "]".repeat(999)),
            ),
            "limit",
        ),
    ] {
        let message = load(&text).unwrap_err().to_string();
        assert!(message.contains("r.json: ") && message.contains(cause), "{message}");
    }
    let other = Solution::load_for(&RobotArm::default(), fixture()).unwrap_err().to_string();
    assert!(other.ends_with("it is a result of `Delivery`, not of `RobotArm`"), "{other}");
}

#[test]
fn the_csv_file_holds_what_the_solution_returns() {
    let saved = Solution::load(fixture()).unwrap();
    let text = csv_text(&saved, 3);
    let rows: Vec<Vec<_>> = text.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!((rows.len(), &rows[0][..]), (7, &["t", "x", "v", "h", "u", "w", "phase"][..]));
    assert_eq!([rows[2][3], rows[2][5], rows[2][6], rows[6][0]], ["", "", "drive", "7"]);
    let numbers: Vec<f64> = rows[5][..6].iter().map(|cell| cell.parse().unwrap()).collect();
    let (lift, time) = (&saved.phases()[1], numbers[0]);
    assert_eq!(numbers[1..], [lift.states(time), lift.controls(time)].concat());
}

#[test]
fn our_own_csv_file_is_a_guess_phases_included() {
    let problems: [&dyn phs::model::Model; 3] =
        [&RobotArm::default(), &Delivery::default(), &Launch::default()];
    for problem in problems {
        let first = phs::solve(problem, &builtin()).unwrap();
        let guess = with_file("g.csv", csv_text(&first, 101), |path| Guess::load(path)).unwrap();
        let again = phs::solve(problem, &builtin().guess(guess.clone())).unwrap();
        assert!((again.objective() / first.objective() - 1.0).abs() < 1e-6, "{again}");
        let start =
            phs::solve(problem, &builtin().guess(guess).max_iterations(0).max_refinements(0));
        let start = start.unwrap_err();
        let start = start.solution().unwrap();
        // The solver moves a start inside its bounds by up to a tenth of their range, which the
        // launch's end time shows. The first state has no bounds.
        assert_near(start.end_time() / first.end_time(), 1.0, 0.04);
        let [guessed, saved] = [start, &first].map(|solution| {
            let phase = solution.phases().last().unwrap();
            phase.states(0.5 * (phase.start_time() + phase.end_time()))[0]
        });
        assert_near(guessed / saved, 1.0, 0.002);
    }
}

/// The point that a CSV file makes the solver start from.
fn start_from(content: &[u8]) -> Result<Solution, Error> {
    let problem = LeastEffort::default();
    let guess = with_file("g.csv", content, |path| Guess::load_for(&problem, path))?;
    match problem.solve_with(&builtin().guess(guess).max_iterations(0).max_refinements(0)) {
        Err(Error::NotConverged(start)) => Ok(*start),
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_guess_as_people_save_it_gives_the_clean_file_s_start() {
    let clean = "t,q,u\n0,5,1.5\n0.5,2.25,0\n1,7,-3\n";
    let start = start_from(clean.as_bytes()).unwrap();
    let phase = &start.phases()[0];
    assert!(
        (phase.controls(0.25)[0] - 0.75).abs() < 1e-9 && (phase.states(0.5)[0] - 2.25).abs() < 1e-9
    );
    assert_eq!((phase.states(0.0)[0], phase.states(1.0)[0]), (-1.0, 0.0), "fixed ends stay fixed");
    let utf16 = format!("\u{feff}{clean}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let texts = [
        format!("\u{feff}{clean}"),
        clean.replace(',', ";").replace('.', ","),
        clean.replace(',', "\t").replace('\n', "\r\n"),
        format!("First try, from the old model\n\n{}", clean.replace('\n', "\n\n")),
        clean.replace("t,q,u", " Time (s) , Q ,U [m/s2]"),
        clean.replace("t,q,u", "t,q,u\ns,m,m/s"),
        ",u,t,q\n0,-3,1,7\n1,0,0.5,2.25\n2,1.5,0,5\n".to_owned(),
    ];
    for content in texts.map(String::into_bytes).into_iter().chain([utf16]) {
        let text = String::from_utf8_lossy(&content);
        assert_eq!(csv_text(&start_from(&content).unwrap(), 21), csv_text(&start, 21), "{text}");
    }
}

#[test]
fn a_bad_guess_is_refused_with_its_line() {
    for (content, cause) in [
        ("q,u\n0,1\n", "line 1: no column is the time, `t`"),
        ("t,q,Q\n0,1,2\n", "line 1: two columns are `q`"),
        ("t,speed\n0,1\n", "line 1: the column `speed` is none of"),
        ("t,q\n0,1\n1,inf\n", "line 3: `inf` in column `q` is not finite"),
        ("t,q,phase\n0,1,coast\n", "line 2: `coast` is none of the phases `main`"),
        ("0,1\n1,2\n", "it needs a header"),
    ] {
        let message = start_from(content.as_bytes()).unwrap_err().to_string();
        assert!(message.contains(&format!("g.csv: {cause}")), "{message}");
    }
}

#[test]
fn the_summary_names_what_was_found() {
    let saved = Solution::load(fixture()).unwrap();
    let summary = saved.to_string();
    assert!(summary.starts_with("Delivery: converged"), "{summary}");
    for part in ["bang (u upper)", "`speed` active", "margin = 0.0909", "d edge is unavailable"] {
        assert!(summary.contains(part), "{summary}");
    }
    assert!(format!("{saved:?}").len() < 200);
}
