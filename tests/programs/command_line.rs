//! The command line, as a user runs it.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use phs::{Solution, Status};
use serde_json::Value;

use crate::{Folder, Run, succeed};

fn json(line: &str, status: i32) -> Value {
    serde_json::from_str(&Folder::new().run(&format!("{line} --json -"), status).stdout).unwrap()
}

#[test]
fn a_solve_prints_a_line_per_mesh_and_a_summary_and_writes_its_files() {
    let folder = Folder::new();
    let run = folder.run("robot_arm --json r.json --csv r.csv --samples 5 --report r.html", 0);
    let saved = Solution::load(folder.path("r.json")).unwrap();
    assert_eq!(run.stdout, format!("{saved}\n"));
    assert!(run.stdout.starts_with("RobotArm: converged") && run.stdout.contains("9.14091"));
    let meshes = run.stderr.lines().filter(|line| line.starts_with("mesh"));
    assert_eq!(meshes.count(), saved.history().len());
    let csv = folder.read("r.csv");
    assert!(
        csv.starts_with("t,rho,theta,phi,rho_dot,theta_dot,phi_dot,u_rho,u_theta,u_phi\n0,4.5,0,")
    );
    assert_eq!(csv.lines().count(), 6);
    assert!(folder.read("r.html").contains(r#""name":"u_theta""#));
    assert_eq!(folder.run("robot_arm --quiet", 0).stderr, "");
}

#[test]
fn the_paper_flag_gives_the_published_mesh() {
    let result = json("robot_arm --paper --points 2,6", 0);
    let counts = ["points", "intervals", "refinements"].map(|key| result[key].as_u64().unwrap());
    assert_eq!(counts, [42, 9, 7]);
    assert!((result["objective"].as_f64().unwrap() - 9.140963).abs() < 1e-6);
}

#[test]
fn flags_reach_the_solver_and_a_failure_still_writes_its_result() {
    let flags = "--set length=5.5 --intervals 7 --points 3,9 --max-refinements 0 --tolerance 1e-8";
    let result = json(&format!("robot_arm {flags}"), 1);
    assert_eq!((&result["status"], &result["points"]), (&"limit".into(), &21.into()));
    assert_eq!((&result["data"]["length"], &result["tolerance"]), (&5.5.into(), &1e-8.into()));
    for limit in ["--max-iterations 2", "--time-limit 0"] {
        assert_eq!(json(&format!("robot_arm {limit}"), 1)["status"], "limit", "{limit}");
    }
}

#[test]
fn bad_usage_is_refused_with_its_reason_before_any_solve() {
    let folder = Folder::new();
    folder.write("cut.json", r#"{"format": 1, "problem": "Rob"#);
    folder.write("guess.csv", "t,roh\n0,1\n");
    folder.run("launch --max-refinements 0 --max-iterations 1 --json launch.json", 1);
    for (flags, reason) in [
        ("--tolerance 0", "tolerance must be a positive number"),
        ("--tolerance -1e-6", "tolerance must be a positive number"),
        ("--tolerance nan", "tolerance must be a positive number"),
        ("--points 6,3", "2 <= MIN <= MAX"),
        ("--points 6", "such as 3,10"),
        ("--intervals 1000000000", "limit of 1000000"),
        ("--samples 1000000000 --csv r.csv", "limit of 10000000"),
        ("--threads 0", "number of threads"),
        ("--method best", "hp-legendre"),
        ("--set lenght=6", "`lenght` is not numeric data; there is `length`"),
        ("--json nowhere/r.json", "folder is missing"),
        ("--report .", "a folder, not a file"),
        ("--json r --csv ./r", "--json and --csv both write to"),
        ("--json - --csv -", "--json and --csv both write to"),
        ("--guess absent.csv", "absent.csv"),
        ("--guess cut.json", "cut off"),
        ("--guess launch.json", "a result of `Launch`, not of `RobotArm`"),
        ("--guess guess.csv", "line 1: the column `roh`"),
        ("--shard 1/2", "--cases"),
        ("--retry --csv r.csv", "--cases"),
        ("--columns all", "--csv"),
        ("--csv r.csv --columns rho,roh", "`roh` is none of `rho`, `theta`"),
        ("--csv r.csv --samples knots", "a whole number, or `nodes`"),
        ("--compare launch.json", "--report"),
        ("--report r.html --compare guess.csv", "guess.csv: it is not a valid result"),
    ] {
        let run = folder.run(&format!("robot_arm {flags}"), 2);
        assert!(run.stderr.contains(reason), "{flags}: {}", run.stderr);
        assert!(!run.stderr.contains("objective") && run.stdout.is_empty(), "{flags}");
    }
}

#[test]
fn help_describes_the_problem_and_its_data() {
    let help = Folder::new().run("robot_arm --help", 0).stdout;
    assert!(help.starts_with("Turn a robot arm") && help.contains("length = 5"), "{help}");
}

#[test]
fn a_result_restarts_in_place() {
    let folder = Folder::new();
    folder.run("robot_arm --json r.json", 0);
    folder.run("robot_arm --guess r.json --json r.json", 0);
    assert_eq!(Solution::load(folder.path("r.json")).unwrap().refinements(), 0);
}

#[test]
fn closed_pipes_change_neither_the_files_nor_the_status() {
    let folder = Folder::new();
    for output in ["--json -", "--csv -", "--report -", ""] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let other = if output.starts_with("--csv") { "--json" } else { "--csv" };
        let mut command =
            folder.command(&format!("robot_arm {output} {other} kept{}", output.len()));
        let status = command.stderr(writer.try_clone().unwrap()).stdout(writer).status().unwrap();
        assert_eq!(status.code(), Some(0), "{output}");
        assert!(folder.read(&format!("kept{}", output.len())).contains("u_theta"));
    }
}

#[cfg(unix)]
#[test]
fn an_interrupted_solve_writes_its_last_result() {
    for signal in ["INT", "TERM"] {
        let folder = Folder::new();
        // The published method needs many long solves to reach this tolerance, if it ever does.
        let mut command =
            folder.command("robot_arm --paper --intervals 300 --tolerance 1e-14 --json r.json");
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut progress = BufReader::new(child.stderr.take().unwrap()).lines();
        assert!(progress.any(|line| line.unwrap().starts_with("mesh")));
        succeed(Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]));
        assert_eq!(Run::from(child.wait_with_output().unwrap()).status, Some(1));
        let saved = Solution::load(folder.path("r.json")).unwrap();
        assert_eq!(saved.status(), Status::Cancelled);
        assert!((saved.objective() - 9.14).abs() < 0.1, "{saved}");
    }
}
