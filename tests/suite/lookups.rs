//! A table is called in the order of its file's columns, and not beyond its grid unawares.

use phs::model::Model;
use phs::{Samples, Sweep, Table};

use crate::results::with_file;
use crate::solving::{assert_near, builtin, solved};

fn read<const N: usize>(text: &str) -> Table<N> {
    with_file("table.csv", text, |path| Table::from_csv(path)).unwrap()
}

phs::ocp! {
    problem Climb {
        data thrust: Table<2> = Table::from_fn([&[0.0, 9.0], &[0.0, 9.0]], |_| 1.0);
        data density: Table<1> = Table::new([&[0.0, 20.0]], &[1.0, 1.0]);
        data trusted = 100, scale = 1;
        time t;
        state h, v;
        control u;
        let mach = sqrt(1 + v^2);
        der(h) = v;
        der(v) = u * thrust(mach, h / 1000 * scale) * if t < trusted { density(h) } else { 1 };
        [t, h, v].start == 0;
        [t, h, v].end == [10, 10, 0];
        minimize integral(u^2);
    }
}

fn thrust(header: &str) -> Climb {
    let rows = if header.contains(['\\', '/']) {
        ",0,9\n0,1,1\n9,1,1"
    } else {
        "\n0,0,1\n0,9,1\n9,0,1\n9,9,1"
    };
    Climb { thrust: read(&format!("{header}{rows}")), ..Climb::default() }
}

#[test]
fn a_header_in_another_order_than_the_call_is_refused_with_both() {
    for (header, order) in [
        ("h,mach,thrust", "h, mach"),
        ("H (km),Mach,Thrust (kN)", "H, Mach"),
        ("altitude,mach,thrust", "altitude, mach"),
        ("thrust,mach,h", "thrust, mach"),
        ("h \\ mach", "h, mach"),
        ("h/M", "h, M"),
    ] {
        let problem = thrust(header);
        let message = problem.solve().unwrap_err().to_string();
        let both = ["is called as `thrust(mach, h)`", &format!("csv has it as `thrust({order})`")];
        assert!(both.iter().all(|words| message.contains(words)), "{message}");
        let sweep = Sweep::new(&["scale"], [[1.0]]).run(&problem, &builtin());
        assert_eq!(sweep.unwrap_err().to_string(), message);
    }
    let inverse = Climb { density: read("rho,h\n1,0\n0.5,20\n"), ..Climb::default() };
    assert!(inverse.solve().unwrap_err().to_string().contains("has it as `density(rho)`"));
}

#[test]
fn a_header_that_agrees_or_says_nothing_is_read_by_position() {
    for header in ["mach,h,thrust", "M,alt,T", "x,y,z", "x,y,h", "Mach \\ km", "m/s"] {
        assert_near(solved(&thrust(header), &builtin()).objective(), 1.2, 1e-6);
    }
    let text = "h,mach,thrust\n0,0,1\n0,9,1\n9,0,1\n9,9,1";
    let by_name = |path: &_| Table::from_csv_columns(path, ["mach", "h"], "thrust").unwrap();
    let picked =
        Climb { thrust: with_file("t.csv", text, |path| by_name(path)), ..Climb::default() };
    assert_near(solved(&picked, &builtin()).objective(), 1.2, 1e-6);
}

#[test]
fn an_answer_beyond_a_grid_has_a_note_with_the_table_the_axis_and_how_far() {
    let notes = |problem: &Climb| {
        let all = solved(problem, &builtin()).notes().to_vec();
        all.into_iter().filter(|note| note.contains("table")).collect::<Vec<_>>()
    };
    let short = Climb { density: read("h (m),rho\n0,1\n0.01,1\n"), ..Climb::default() };
    assert_eq!(
        notes(&short),
        ["the table `density` is extrapolated: `h` reaches 10, and its grid runs from 0 to 0.01"]
    );
    assert_eq!(
        notes(&Climb { scale: -1000.0, ..Climb::default() }),
        [
            "the table `thrust` is extrapolated: argument 2 reaches -10, and its grid runs from 0 to 9"
        ]
    );
    // The edge is on the grid, and a call in a branch that is not taken counts for nothing.
    assert!(notes(&Climb { density: read("h,rho\n0,1\n10,1\n"), ..Climb::default() }).is_empty());
    assert!(notes(&Climb { trusted: 0.1, ..short }).is_empty());
}

#[test]
fn another_file_s_columns_are_matched_to_those_that_it_replaces() {
    let expected = Table::new([&[0.0, 1.0], &[0.0, 9.0]], &[1.0, 2.0, 3.0, 4.0]).unwrap();
    let text = "force,H (km),Mach\n1,0,0\n2,9,0\n3,0,1\n4,9,1\n";
    for header in ["mach,h,thrust", "mach \\ h"] {
        let mut problem = thrust(header);
        with_file("other.csv", text, |path| problem.tables()[0].1.load(path)).unwrap();
        assert_eq!((problem.misordered_table(), problem.thrust), (None, expected.clone()));
    }
}

phs::ocp! {
    problem Cooling {
        data lab: Samples<2> = Samples::new(&[1.0], &[[1.0, 2.0]]);
        time t;
        state T, m;
        unknown rate[2];
        der([T, m]) = rate;
        [t, T, m].start == 0;
        minimize squares([T, m] - lab);
    }
}

#[test]
fn samples_are_not_compared_with_another_column_s_quantity() {
    let cooling = |header: &str| {
        let text = format!("{header}\n1,3,5\n2,6,10\n");
        Cooling { lab: with_file("lab.csv", text, |path| Samples::from_csv(path)).unwrap() }
    };
    let rate = |problem: &Cooling| solved(problem, &builtin()).unknown("rate[0]").unwrap();
    for header in ["t,T,m", "t,temperature,mass", "minutes,y,x"] {
        assert_near(rate(&cooling(header)), 3.0, 1e-6);
    }
    for header in ["t, m, T", "t, M, temperature", "m, time, heat"] {
        let message = cooling(header).solve().unwrap_err().to_string();
        let both = ["a time and then `T, m`", &format!("has the columns `{header}`")];
        assert!(both.iter().all(|words| message.contains(words)), "{message}");
    }
    // As `--set lab=other.csv` does.
    let mut problem = cooling("t,T,m");
    with_file("other.csv", "m (kg),t (s),T (K)\n5,1,4\n", |path| problem.tables()[0].1.load(path))
        .unwrap();
    assert_near(rate(&problem), 4.0, 1e-6);
}
