//! `--cases`, as a user and a job scheduler run it.

use std::collections::BTreeMap;
use std::process::{Command, Stdio};
use std::time::Duration;
use std::{fs, thread};

use crate::{Folder, example, succeed};

fn with_cases(count: u32) -> Folder {
    let folder = Folder::new();
    let rows = (0..count).map(|row| format!("{}\n", 4.8 + 0.4 * f64::from(row) / f64::from(count)));
    folder.write("cases.csv", format!("length\n{}", rows.collect::<String>()));
    folder
}

/// The objective of each case, which must have converged and be there once.
fn objectives(output: &str) -> BTreeMap<u32, f64> {
    let mut objectives = BTreeMap::new();
    for line in output.lines().filter(|line| !line.starts_with("case,length,status,objective,")) {
        let cells: Vec<_> = line.split(',').collect();
        assert_eq!(cells[2], "converged", "{line}");
        let earlier = objectives.insert(cells[0].parse().unwrap(), cells[3].parse().unwrap());
        assert!(earlier.is_none(), "repeated: {line}");
    }
    objectives
}

#[test]
fn three_shards_under_gnu_parallel_give_what_one_run_does() {
    let folder = with_cases(30);
    let whole = objectives(&folder.run("robot_arm --cases cases.csv", 0).stdout);
    // The command of docs/sweeps.md.
    let mut parallel = Command::new("parallel");
    parallel.current_dir(&folder.0).args(["--will-cite", "--quote"]).arg(example("robot_arm"));
    let line =
        "--cases cases.csv --shard {}/3 --csv shard-{}.csv --threads 1 --solver builtin ::: 1 2 3";
    succeed(parallel.args(line.split(' ')));
    let shards = objectives(&[1, 2, 3].map(|i| folder.read(&format!("shard-{i}.csv"))).concat());
    assert!(whole.keys().copied().eq(1..=30) && shards.keys().eq(whole.keys()));
    assert!(whole.values().zip(shards.values()).all(|(a, b)| (a - b).abs() < 1e-6 * a));
}

#[test]
fn a_killed_sweep_resumes_without_losing_or_repeating_a_case() {
    const CASES: u32 = 300;
    let (folder, line) = (with_cases(CASES), "robot_arm --cases cases.csv --csv out.csv");
    let mut child = folder.command(line).stderr(Stdio::null()).spawn().unwrap();
    let rows = || fs::read_to_string(folder.path("out.csv")).unwrap_or_default().lines().count();
    while rows() < 6 && child.try_wait().unwrap().is_none() {
        thread::sleep(Duration::from_millis(1));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    let before = folder.read("out.csv");
    assert!((6..CASES as usize).contains(&rows()), "the kill came after {} rows", rows());
    // As if it had come in the middle of a write.
    let torn = &before[..before.len() - 20];
    folder.write("out.csv", torn);

    assert!(folder.run(line, 0).stderr.contains("resuming"));
    let after = folder.read("out.csv");
    assert!(after.starts_with(&torn[..=torn.rfind('\n').unwrap()]));
    assert!(objectives(&after).into_keys().eq(1..=CASES));
    folder.run(line, 0);
    assert_eq!(folder.read("out.csv"), after);
}

#[test]
fn a_failed_case_is_a_row_and_a_label_stays_text() {
    let folder = Folder::new();
    folder.write("cases.csv", "Name;Length\n=1+1;5,0\nnone;0\nlong;5,2\n");
    let run = folder.run("robot_arm --cases cases.csv --results all", 1);
    assert!(run.stderr.contains("3 cases: 2 converged, 1 failed, 0 left"), "{}", run.stderr);
    assert!(run.stdout.contains(",'=1+1,") && run.stdout.lines().count() == 4, "{}", run.stdout);
    assert_eq!(phs::Solution::load(folder.path("all/3.json")).unwrap().data("length"), Some(5.2));
}

#[test]
fn another_sweep_s_output_is_refused_and_left_alone() {
    let folder = with_cases(2);
    folder.write("other.csv", "length\n6\n");
    folder.write("notes.csv", "my,notes");
    folder.run("robot_arm --cases cases.csv --csv out.csv", 0);
    let before = folder.read("out.csv");
    for (flags, reason) in [
        ("cases.csv --csv out.csv --tolerance 1e-3", "another problem, data, tolerance or method"),
        ("other.csv --csv out.csv", "is not this sweep's"),
        ("cases.csv --csv notes.csv", "not this sweep's output"),
        ("cases.csv --csv cases.csv", "must not be the file that --cases reads"),
        ("cases.csv --shard 0/3", "1 <= I <= N"),
    ] {
        let run = folder.run(&format!("robot_arm --cases {flags}"), 2);
        assert!(run.stderr.contains(reason), "{flags}: {}", run.stderr);
    }
    assert_eq!((folder.read("out.csv"), folder.read("notes.csv")), (before, "my,notes".to_owned()));
}

#[test]
fn a_finished_sweep_saves_the_results_that_a_folder_lacks() {
    let (folder, line) = (with_cases(4), "robot_arm --cases cases.csv --csv out.csv");
    folder.run(line, 0);
    let (rows, line) = (folder.read("out.csv"), format!("{line} --results all"));
    let assert_saved = || {
        for (case, objective) in objectives(&rows) {
            let saved = phs::Solution::load(folder.path(&format!("all/{case}.json"))).unwrap();
            assert!((saved.objective() - objective).abs() < 1e-5, "case {case}: {saved}");
        }
        assert_eq!(folder.read("out.csv"), rows);
    };
    folder.run(&line, 0);
    assert_saved();

    // One is lost and one is another case's. A solve that fails must not cost them their rows.
    let untouched = folder.read("all/1.json");
    fs::rename(folder.path("all/2.json"), folder.path("all/3.json")).unwrap();
    folder.run(&format!("{line} --max-iterations 0"), 1);
    assert!(folder.run(&line, 0).stderr.contains("resuming: 2 of 4 cases are done"));
    assert_saved();
    assert_eq!(folder.read("all/1.json"), untouched);
}

#[test]
fn failed_cases_are_solved_again_on_request() {
    let (folder, line) = (with_cases(3), "robot_arm --cases cases.csv --csv out.csv");
    folder.run(&format!("{line} --max-iterations 1"), 1);
    assert!(folder.run(line, 1).stderr.contains("0 converged, 3 failed"));
    folder.run(&format!("{line} --retry"), 0);
    assert!(objectives(&folder.read("out.csv")).into_keys().eq(1..=3));
}

#[test]
fn labels_in_a_legacy_code_page_come_out_as_they_were_typed() {
    for (content, labels) in [
        (&b"name;length\r\n\xcb\xf3\xed\xe0;5\r\n\xcc\xe0\xf0\xf1;5,1\r\n"[..], ["Луна", "Марс"]),
        (b"name,length\r\n\xd4\xc2\xc7\xf2,5\r\n\xbb\xf0\xd0\xc7,5.1\r\n", ["月球", "火星"]),
        (b"name,length\r\n\x8c\x8e,5\r\n\x89\xce\x90\xaf,5.1\r\n", ["月", "火星"]),
    ] {
        let folder = Folder::new();
        folder.write("cases.csv", content);
        let rows = folder.run("robot_arm --cases cases.csv", 0).stdout;
        assert!(labels.iter().all(|label| rows.contains(&format!(",{label},"))), "{rows}");
    }
}

#[test]
fn a_sweep_s_report_draws_its_cases_and_is_the_same_after_a_resume() {
    let (folder, line) = (Folder::new(), "robot_arm --cases cases.csv --csv out.csv --report");
    folder.write("cases.csv", "name,length\nshort,4.8\nlong,5.2\n</script><b>stub,inf\n");
    folder.run(&format!("{line} first.html"), 1);
    folder.run(&format!("{line} again.html"), 1);
    assert!(folder.read("first.html") == folder.read("again.html"));
    assert!(folder.run(&format!("{line} out.csv"), 2).stderr.contains("both write to out.csv"));

    let mut tab = crate::chromium::Tab::open(&folder.path("again.html"));
    let plot = "document.getElementById('objective against length').querySelector('.canvas')";
    tab.wait_for(&format!("{plot}.querySelector('.trace')"));
    assert_eq!(tab.value(&format!("{plot}.data[0].x")), serde_json::json!([4.8, 5.2]));
    let text = tab.value("document.body.innerText");
    for words in ["2 converged, 1 failed", "3 </script><b>stub"] {
        assert!(text.as_str().unwrap().contains(words), "{text}");
    }
    tab.assert_no_error_and_no_request();
}
