//! `Table`: its spline, its files, and problems that call it.

use std::fs;

use phs::model::Model;
use phs::{Error, Options, Solver, Table};

use crate::derivatives::{check, values};
use crate::problems::{AircraftTable, thrust};
use crate::random::Random;

const X: [f64; 6] = [-1.0, -0.7, 0.1, 0.2, 1.5, 2.0];
const Y: [f64; 4] = [0.0, 0.3, 1.0, 1.2];
const Z: [f64; 5] = [-2.0, 0.0, 0.5, 0.9, 3.0];

fn from_text<const N: usize>(text: impl AsRef<[u8]>) -> Result<Table<N>, Error> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, text).unwrap();
    Table::from_csv(&file)
}

#[track_caller]
fn assert_refused<const N: usize>(table: Result<Table<N>, Error>, expected: &str) {
    let message = table.unwrap_err().to_string();
    assert!(message.contains(expected), "`{message}` lacks `{expected}`");
}

#[test]
fn cubics_are_reproduced_on_uneven_grids() {
    let cubic =
        |[x, y, z]: [f64; 3]| (x.powi(3) - x) * (y.powi(3) + 2.0) * (z.powi(3) - z * z) + x * y;
    let line = Table::from_fn([&X], |[x]| cubic([x, 0.4, 2.0])).unwrap();
    let plane = Table::from_fn([&X, &Y], |[x, y]| cubic([x, y, 2.0])).unwrap();
    let cube = Table::from_fn([&X, &Y, &Z], cubic).unwrap();
    let mut random = Random(2);
    for _ in 0..200 {
        let [x, y, z] = [3.0 * random.unit() - 1.0, 1.2 * random.unit(), 5.0 * random.unit() - 2.0];
        assert!((line.value([x]) - cubic([x, 0.4, 2.0])).abs() < 1e-11);
        assert!((plane.value([x, y]) - cubic([x, y, 2.0])).abs() < 1e-11);
        assert!((cube.value([x, y, z]) - cubic([x, y, z])).abs() < 1e-10);
    }
}

#[test]
fn two_points_give_a_line_and_three_a_parabola() {
    let line = Table::new([&[1.0, 3.0]], &[2.0, 6.0]).unwrap();
    assert_eq!([-5.0, 2.0, 10.0].map(|x| line.value([x])), [-10.0, 4.0, 20.0]);
    let parabola = Table::new([&[0.0, 1.0, 3.0]], &[0.0, 1.0, 9.0]).unwrap();
    assert!((parabola.value([2.5]) - 6.25).abs() < 1e-13);
}

#[test]
fn it_is_twice_differentiable_everywhere_and_straight_far_outside() {
    let table = Table::from_fn([&X], |[x]| (3.0 * x).sin()).unwrap();
    let parts = |x: f64| {
        let local = table.local([x]);
        [local.value, local.gradient[0], local.hessian[0][0]]
    };
    for knot in X.into_iter().chain([-1.3, 2.5]) {
        for (before, after) in parts(knot - 1e-9).into_iter().zip(parts(knot + 1e-9)) {
            assert!((before - after).abs() < 1e-6, "a jump at {knot}");
        }
    }
    assert!(X.iter().all(|&x| (table.value([x]) - (3.0 * x).sin()).abs() < 1e-14));
    assert_eq!([parts(-1.31)[2], parts(2.51)[2], parts(1e9)[2]], [0.0; 3]);
    assert!(table.value([f64::NAN]).is_nan());
}

#[test]
fn zeros_give_zeros() {
    let table = Table::new([&X, &Y], &[0.0; 24]).unwrap();
    for point in [[0.0, 0.5], [-1.0, 0.0], [50.0, -50.0]] {
        let local = table.local(point);
        assert_eq!((local.value, local.gradient, local.hessian), (0.0, [0.0; 2], [[0.0; 2]; 2]));
    }
}

#[test]
fn faulty_arrays_are_refused() {
    assert_refused(
        Table::new([&[0.0, 2.0, 1.0]], &[0.0; 3]),
        "row 3 (index 2) of the axis: 1 comes after 2",
    );
    assert_refused(Table::new([&X, &[1.0, 1.0]], &[0.0; 12]), "of the second axis: 1 is repeated");
    assert_refused(Table::new([&[0.0, f64::NAN]], &[0.0; 2]), "NaN is not finite");
    assert_refused(Table::new([&[0.0]], &[0.0]), "at least two values");
    assert_refused(Table::new([&X, &Y], &[0.0; 23]), "24 points, but there are 23 values");
    assert_refused(Table::new([&[0.0, 1.0]], &[0.0, f64::NAN]), "at [1.0], is NaN");
    assert_refused(Table::new([&[0.0, 1e-300, 1.0]], &[0.0, 1e300, 0.0]), "overflows");
    let long: Vec<_> = (0..1000).map(f64::from).collect();
    assert_refused(Table::from_fn([&long, &long, &long], |_| 0.0), "limit of 10000000");
}

#[test]
fn every_layout_of_a_file_gives_the_same_table() {
    let expected =
        Table::new([&[0.0, 0.5], &[1.0, 2.0, 4.0]], &[1.5, 2.0, 3.0, 4.0, 5.0, 6.0]).unwrap();
    let list = "mach,h,thrust\n0,1,1.5\n0,2,2\n0,4,3\n0.5,1,4\n0.5,2,5\n0.5,4,6\n";
    let utf16: Vec<_> =
        "\u{feff}".encode_utf16().chain(list.encode_utf16()).flat_map(u16::to_le_bytes).collect();
    assert_eq!(from_text(utf16).unwrap(), expected);
    for text in [
        list,
        "0,1,1.5\n0.5,1,4\n0,2,2\n0.5,2,5\n0,4,3\n0.5,4,6",
        ",mach,h,thrust\n0,0,1,1.5\n1,0,2,2\n2,0,4,3\n3,0.5,1,4\n4,0.5,2,5\n5,0.5,4,6\n",
        "mach,h,thrust\n0.5,4,6\n0.5,2,5\n0.5,1,4\n0,4,3\n0,2,2\n0,1,1.5\n",
        "mach,h,thrust,note\n-,km,kN\n0.5,2,5\n0,4,3,hot\n0.5,1,4\n0,1,1.5\n0.5,4,6\n0,2,2\n",
        ",4,1,2\n0.5,6,4,5\n0,3,1.5,2\n",
        ",1,2,4\n0,1.5,2,3\n0.5,4,5,6\n",
        "mach\t1\t2\t4\r\n0\t1.5\t2\t3\r\n\r\n0.5\t4\t5\t6\r\n",
        "\u{feff}Engine 7\nmach \\ h;1;2;4\n0;1,5;2;3\n0,5;4;5;6\n",
    ] {
        assert_eq!(from_text(text).unwrap(), expected, "{text}");
    }
}

#[test]
fn a_grid_s_header_may_group_its_thousands() {
    for (text, first) in [
        ("mach,0,\"2,500\",\"5,000\"\n0,1.5,2,3\n1,4,5,6\n", 1.5),
        ("mach,0,\"2,500\",\"5,000\"\n0,\"1,234\",2,3\n1,4,5,6\n", 1234.0),
        ("mach;0;2.500;5.000\n0;1,5;2;3\n1;4;5;6\n", 1.5),
    ] {
        let expected =
            Table::new([&[0.0, 1.0], &[0.0, 2500.0, 5000.0]], &[first, 2.0, 3.0, 4.0, 5.0, 6.0]);
        assert_eq!(from_text(text).unwrap(), expected.unwrap(), "{text}");
    }
}

#[test]
fn three_axes_may_run_in_any_order() {
    let value = |[x, y, z]: [f64; 3]| x + 10.0 * y * z;
    let mut text = String::from("x,y,z,value\n");
    for (y, x, z) in Y.iter().flat_map(|&y| X.iter().flat_map(move |&x| Z.map(|z| (y, x, z)))) {
        text += &format!("{x},{y},{z},{}\n", value([x, y, z]));
    }
    assert_eq!(from_text(text).unwrap(), Table::from_fn([&X, &Y, &Z], value).unwrap());
}

#[test]
fn columns_can_be_picked_by_name() {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, "Air Density,note,H (km)\nkg/m3,,km\n1.2,sea level,0\n0.4,,10\n").unwrap();
    let table = Table::from_csv_columns(&file, ["h"], "air_density").unwrap();
    assert_eq!(table, Table::new([&[0.0, 10.0]], &[1.2, 0.4]).unwrap());
    assert_refused(
        Table::from_csv_columns(&file, ["h"], "rho"),
        "`rho`; its columns are `Air Density`",
    );
}

#[test]
fn a_faulty_file_names_its_line() {
    assert_refused(from_text::<1>("x,y\n0 m,1 N\n1,2\n2,5\n3,6\n"), "line 2: `0 m` in column `x`");
    assert_refused(
        from_text::<1>("x,y\n0,1\n1,1\n1,2\n"),
        "line 4: the point `x` = 1 is repeated from line 3",
    );
    assert_refused(
        from_text::<1>("x,y\n0,1\n1,\n2,2\n"),
        "line 3: a value in column `y` is missing",
    );
    assert_refused(
        from_text::<1>("x,y\n0,1\n,5\n2,2\n"),
        "line 3: a value in column `x` is missing",
    );
    assert_refused(from_text::<1>("x,y,z\n0,1,1\n1,1,1\n"), "line 1: it has 3 column(s)");
    assert_refused(from_text::<1>("x,y\n0,1\n"), "at least two values");
    for (text, expected) in [
        ("a,b,c\n0,0,1\n0,1,1\n1,1,1\n", "line 4: the row for `a` = 1, `b` = 0 is missing before"),
        ("a,b,c\n0,0,1\n0,1,1\n1,0,1\n", "line 4: the row for `a` = 1, `b` = 1 is missing after"),
        ("a,b,c\n1,1,1\n0,1,1\n0,0,1\n", "line 2: the row for `a` = 1, `b` = 0 is missing"),
        (
            "a,b,c\n0,0,1\n0,1,1\n1,0,1\n1,1,1\n2,0,1\n2,1,1\n3,0,1\n3,7,1\n",
            "7 is mistyped on line 9",
        ),
        (",2,3,2\n0,1,1,1\n1,1,1,1\n", "line 1: 2 is repeated"),
        (",1,2,3\n0,1,1,1\n0,1,1,1\n", "line 3: 0 is repeated"),
        (",1,2,3\n0,1,1,1\n1,1,1\n2,1,1,1\n", "line 3: a value in column `3` is missing"),
        (",1,,3\n0,1,1,1\n1,1,1,1\n", "line 1: a value in column 3 is missing"),
    ] {
        assert_refused(from_text::<2>(text), expected);
    }
}

phs::ocp! {
    problem Tabulated {
        data one: Table<1> = Table::from_fn([&X], |[x]| x.exp()), shift = 0.3;
        data two: Table<2> = Table::from_fn([&X, &Y], |[x, y]| (x * y).sin()).unwrap();
        data three: phs::Table<3> = Table::from_fn([&X, &Y, &Z], |[x, y, z]| (x + y * z).cos());
        time t;
        state x, y;
        control u;
        der(x) = one(x + shift) * two(y, shift) + one(shift);
        der(y) = three(x, y * u, u) + sum(two([x, u], y));
        minimize two(x.end, y.end);
    }
}

#[test]
fn calls_have_exact_derivatives_inside_and_outside_the_grid() {
    let (problem, mut random) = (Tabulated::default(), Random(3));
    let point = problem.description().phases[0].point;
    for typical in [[0.6, 0.7, 0.7, 1.0], [2.2, 1.3, -3.0, 1.0], [9.0, -4.0, 0.7, 1.0]] {
        check(&problem, &point, &typical, &mut random);
    }
    let expected =
        problem.one.value([0.8]) * problem.two.value([0.7, 0.3]) + problem.one.value([0.3]);
    assert_eq!(values(&problem, &point, &[0.5, 0.7, 0.0, 0.0])[0], expected);
    assert_eq!(problem.broken_table(), None);
}

phs::ocp! {
    problem Unloaded {
        data lift: phs::Table<2> = phs::Table::from_csv("no such file.csv");
        time t;
        state x;
        der(x) = lift(x, t);
        minimize x.end;
    }
}

#[test]
fn a_table_that_fails_to_load_is_an_error_from_solve() {
    let error = Unloaded::default().solve().unwrap_err();
    let message = error.to_string();
    assert!(matches!(error, Error::Input(_)));
    assert!(message.contains("lift") && message.contains("no such file.csv"), "{message}");
}

#[test]
fn the_aircraft_flies_on_its_table_as_on_the_fit() {
    let problem = AircraftTable::default();
    assert!((problem.thrust.value([1.491939163, 10.0]) / 164402.144 - 1.0).abs() < 1e-3);
    assert!((problem.thrust.value([0.9, 6.0]) - thrust(0.9, 6.0)).abs() <= 0.05);
    let solution = problem.solve_with(&Options::default().solver(Solver::Builtin)).unwrap();
    assert!((solution.end_time() / 170.565797 - 1.0).abs() < 1e-3, "{solution}");
}
