//! What the outputs hold, and that none of them costs the user an input or a result.

use std::fs;

use phs::{Solution, Status};
use serde_json::Value;

use crate::Folder;

/// Each column's header and cells.
fn columns(text: &str) -> Vec<(&str, Vec<&str>)> {
    let rows: Vec<Vec<_>> = text.lines().map(|line| line.split(',').collect()).collect();
    let column = |index: usize| (rows[0][index], rows[1..].iter().map(|row| row[index]).collect());
    (0..rows[0].len()).map(column).collect()
}

fn numbers(cells: &[&str]) -> Vec<f64> {
    cells.iter().map(|cell| cell.parse().unwrap()).collect()
}

#[test]
fn all_columns_at_the_nodes_are_the_result_s_series_and_read_back_as_a_guess() {
    let folder = Folder::new();
    folder.run("robot_arm --json r.json --csv r.csv --columns all --samples nodes", 0);
    let (text, result) = (folder.read("r.csv"), folder.read("r.json"));
    let (columns, result) = (columns(&text), serde_json::from_str::<Value>(&result).unwrap());
    let phase = &result["phases"][0];
    for (header, cells) in &columns {
        let series = match (*header, header.strip_prefix("costate_")) {
            ("t", _) => &phase["time"],
            ("hamiltonian", _) => &phase["hamiltonian"],
            (_, Some(state)) => &phase["costates"][state],
            _ => ["states", "controls", "outputs"]
                .iter()
                .find_map(|kind| phase[kind].get(header))
                .unwrap(),
        };
        let saved: Vec<_> = series.as_array().unwrap().iter().filter_map(Value::as_f64).collect();
        assert_eq!(numbers(cells), saved, "{header}");
    }
    let lets = phase["outputs"].as_object().unwrap().len();
    assert!(lets > 0 && columns.len() == 1 + 6 + 3 + lets + 6 + 1, "{text}");
    folder.run("robot_arm --guess r.csv", 0);
}

#[test]
fn chosen_columns_come_in_the_order_given() {
    let folder = Folder::new();
    let run = folder.run("robot_arm --json r.json --csv - --samples 7 --columns i_phi,t,hamiltonian,costate_phi,rho,rho", 0);
    let (saved, columns) = (Solution::load(folder.path("r.json")).unwrap(), columns(&run.stdout));
    assert!(run.stdout.starts_with("t,i_phi,hamiltonian,costate_phi,rho\n"), "{}", run.stdout);
    let phase = &saved.phases()[0];
    for (row, t) in numbers(&columns[0].1).into_iter().enumerate() {
        let expected = [
            t,
            phase.output("i_phi", t).unwrap(),
            phase.hamiltonian(t),
            phase.costates(t)[2],
            phase.states(t)[0],
        ];
        assert!(columns.iter().map(|(_, cells)| numbers(cells)[row]).eq(expected), "at {t}");
    }
    let launch = folder
        .run("launch --max-iterations 0 --max-refinements 0 --csv - --columns v,r[1],controls", 1);
    assert!(
        launch.stdout.starts_with("t,v[0],v[1],v[2],r[1],u[0],u[1],u[2],phase\n"),
        "{}",
        launch.stdout
    );
}

#[test]
fn an_output_that_would_replace_an_input_is_refused_before_the_solve() {
    let folder = Folder::new();
    fs::create_dir(folder.path("all")).unwrap();
    folder.run("robot_arm --json all/1.json --csv g.csv", 0);
    folder.write("cases.csv", "length\n5\n");
    let inputs = || ["g.csv", "all/1.json", "cases.csv"].map(|name| folder.read(name));
    let before = inputs();
    for (flags, reason) in [
        ("--guess g.csv --report g.csv", "--report must not be the file that --guess reads"),
        ("--guess g.csv --csv all/../g.csv", "--csv must not be the file that --guess reads"),
        ("--guess g.csv --json g.csv", "--json must not be the file that --guess reads"),
        ("--guess all/1.json --csv all/1.json", "--csv must not be the file that --guess reads"),
        ("--compare all/1.json --report r.html --json all/1.json", "that --compare reads"),
        ("--cases cases.csv --guess all/1.json --results all", "--results would replace"),
        ("--cases cases.csv --csv all/7.json --results all", "--results would replace"),
    ] {
        let run = folder.run(&format!("robot_arm {flags}"), 2);
        assert!(
            run.stderr.contains(reason) && !run.stderr.contains("mesh"),
            "{flags}: {}",
            run.stderr
        );
    }
    assert_eq!(inputs(), before);
}

#[test]
fn the_problem_s_own_table_is_an_input_too() {
    let table = format!("{}/examples/aircraft_thrust.csv", crate::ROOT);
    // Were it let through, the second output would be refused for another reason, and none written.
    let mut command = Folder::new().command("aircraft_table --report nowhere/r.html --csv");
    let run = crate::Run::from(command.current_dir(crate::ROOT).arg(table).output().unwrap());
    assert!(
        run.stderr.contains("--csv must not be the file that the problem reads"),
        "{}",
        run.stderr
    );
}

#[test]
fn a_failed_restart_keeps_the_converged_result_and_its_own() {
    let (folder, restart) = (Folder::new(), "robot_arm --guess r.json --json r.json");
    folder.run("robot_arm --json r.json", 0);
    let converged = folder.read("r.json");
    for aside in ["r.failed.json", "r.failed-2.json"] {
        let run = folder.run(&format!("{restart} --set length=7 --max-iterations 1 --quiet"), 1);
        assert!(run.stderr.contains(&format!("the failed one is in {aside}")), "{}", run.stderr);
        assert_eq!(Solution::load(folder.path(aside)).unwrap().status(), Status::Limit);
        assert_eq!(folder.read("r.json"), converged);
    }
    // A solve that goes on from a failed one has nothing to lose.
    folder.run("robot_arm --json r.json --max-refinements 0", 1);
    assert!(!folder.run(&format!("{restart} --max-refinements 0"), 1).stderr.contains("failed"));
}

#[cfg(target_os = "linux")]
#[test]
fn any_path_to_standard_output_is_as_a_dash() {
    let folder = Folder::new();
    folder.write("cases.csv", "length\n5\n");
    std::os::unix::fs::symlink("/dev/stdout", folder.path("link")).unwrap();
    let redirected = |flags: &str| {
        let file = fs::File::create(folder.path("f")).unwrap();
        let run = crate::Run::from(
            folder.command(&format!("robot_arm {flags}")).stdout(file).output().unwrap(),
        );
        assert_eq!(run.status, Some(0), "{flags}: {}", run.stderr);
        folder.read("f")
    };
    let expected = redirected("--csv -");
    for path in ["/dev/fd/1", "/proc/self/fd/1", "link", "f"] {
        assert_eq!(redirected(&format!("--csv {path}")), expected, "{path}");
        assert_eq!(
            redirected(&format!("--cases cases.csv --csv {path}")).lines().count(),
            2,
            "{path}"
        );
    }
}

#[cfg(unix)]
#[test]
fn an_output_that_is_a_dangling_link_is_written_through() {
    let folder = Folder::new();
    std::os::unix::fs::symlink("run-7.json", folder.path("latest.json")).unwrap();
    assert!(
        folder
            .run("robot_arm --json latest.json --csv run-7.json", 2)
            .stderr
            .contains("both write")
    );
    folder.run("robot_arm --json latest.json", 0);
    assert!(folder.path("latest.json").is_symlink());
    assert_eq!(Solution::load(folder.path("run-7.json")).unwrap().status(), Status::Converged);
}

#[test]
fn samples_are_loaded_from_another_file() {
    let folder = Folder::new();
    let own = fs::read_to_string(format!("{}/examples/pinene.csv", crate::ROOT)).unwrap();
    // At twice the times, every rate is half.
    let slower = |line: &str| {
        let (time, rest) = line.split_once(',').unwrap();
        format!("{},{rest}\n", time.parse().map_or(time.to_owned(), |t: f64| (2.0 * t).to_string()))
    };
    folder.write("slow.csv", own.lines().map(slower).collect::<String>());
    let [usual, slow] = ["", "--set lab=slow.csv"].map(|flags| {
        folder.run(&format!("fit --json r.json {flags}"), 0);
        Solution::load(folder.path("r.json")).unwrap().unknown("k[0]").unwrap()
    });
    assert!((usual / slow - 2.0).abs() < 1e-4, "{usual} and {slow}");
}

#[test]
fn a_table_is_loaded_from_another_file() {
    let folder = Folder::new();
    let own = fs::read_to_string(format!("{}/examples/aircraft_thrust.csv", crate::ROOT)).unwrap();
    let stronger = |line: &str| {
        let (mach, thrusts) = line.split_once(',').unwrap();
        let thrusts =
            thrusts.split(',').map(|cell| format!(",{}", 1.1 * cell.parse::<f64>().unwrap()));
        format!("{mach}{}\n", thrusts.collect::<String>())
    };
    let (header, rows) = own.split_once('\n').unwrap();
    let strong = format!("{header}\n{}", rows.lines().map(stronger).collect::<String>());
    folder.write("strong.csv", &strong);
    folder.write("turned.csv", own.replace("mach \\ km", "km \\ mach"));
    folder.write("cases.csv", "mass\n16000\n");
    let line = "aircraft_table --tolerance 1e-3 --set thrust=strong.csv";
    folder.run(&format!("{line} --json r.json"), 0);
    // With its own engines it takes 170.6 s.
    let time = Solution::load(folder.path("r.json")).unwrap().end_time();
    assert!((120.0..160.0).contains(&time), "{time}");
    assert!(folder.run("aircraft_table --help", 0).stdout.contains("thrust = FILE.csv"));

    let sweep = "--cases cases.csv --csv out.csv";
    folder.run(&format!("{line} {sweep}"), 0);
    assert!(folder.run(&format!("{line} {sweep}"), 0).stderr.contains("resuming: 1 of 1"));
    folder.write("strong.csv", &own);
    for (flags, reason) in [
        (sweep, "it is of another problem, data"),
        ("--csv strong.csv", "--csv must not be the file that the problem reads"),
        ("--set thrust=turned.csv", "its axes are `km`, `mach`, but"),
        ("--set thrust=cases.csv", "cases.csv: line 1: it has 1 column(s)"),
        ("--set thrust=2", "--set `thrust`: 2: "),
        ("--set trust=strong.csv", "a file may be given for `thrust`"),
    ] {
        let run = folder.run(&format!("{line} {flags}"), 2);
        assert!(run.stderr.contains(reason), "{flags}: {}", run.stderr);
    }
}

#[test]
fn each_compared_result_is_in_the_report_under_its_file_s_name() {
    let folder = Folder::new();
    folder.run("robot_arm --set length=5.5 --json long.json", 0);
    folder.run("robot_arm --max-refinements 0 --json rough.json", 1);
    folder.run("robot_arm --report r.html --compare long.json --compare rough.json", 0);
    let page = folder.read("r.html");
    for words in ["<strong>long.json<", "length = 5.5", "<strong>rough.json<", "RobotArm: limit"] {
        assert!(page.contains(words), "{words}");
    }
}
