//! Samples from arrays and from files.

use phs::Samples;

fn read<const N: usize>(text: &str) -> Result<Samples<N>, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    Samples::from_csv(&file).map_err(|error| error.to_string())
}

fn clean() -> Samples<2> {
    Samples::new(&[0.5, 1.0, 1.0], &[[1.5, f64::NAN], [f64::NAN, 4.0], [2.0, 3.25]]).unwrap()
}

#[test]
fn files_as_people_save_them_read_like_a_clean_one() {
    for text in [
        "t,a,b\n0.5,1.5,\n1,,4\n1,2,3.25\n",
        "0.5,1.5\n1,,4\n1,2,3.25",
        "\u{feff}Run 7\r\n\r\nt;a;b\r\n1;NA;4\r\n0,5;1,5;#N/A\r\n1;2;3,25\r\n;;\r\n",
        ",t,a,b\n0,0.5,1.5,NaN\n1,1,nan,4\n2,1,2,3.25\n",
        "t\ta\tb\tremark\n0.5\t1.5\t\tcloudy\n1\t\t4\t\n1\t2\t3.25\tagain\n",
    ] {
        assert_eq!(read::<2>(text), Ok(clean()), "{text}");
    }
}

#[test]
fn columns_may_be_picked_by_name() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "B,pH,Time (s),A\n,7,0.5,1.5\n4,7,1,\n3.25,6,1,2\n").unwrap();
    assert_eq!(Samples::from_csv_columns(&file, "time", ["a", "b"]).unwrap(), clean());
    let error = Samples::from_csv_columns(&file, "time", ["c"]).unwrap_err().to_string();
    assert!(error.contains("`c`") && error.contains("`pH`"), "{error}");
}

#[test]
fn a_bad_file_gets_its_line_and_its_cause() {
    for (text, expected) in [
        ("t,a,b\n0,1,2\n,1,2\n", "line 3: a value in column `t` is missing"),
        ("t,a,b\n0,1,2\n1,<0.01,2\n", "line 3: `<0.01` in column `a` is not a number"),
        ("t,a,b\n0,1,2\n1,1,inf\n", "line 3: `inf` in column `b` is not finite"),
        ("t,a,b\n12:30,1,2\n", "line 2: `12:30` in column `t` is not a number"),
        ("t,a\n0,1\n", "it has 2 column(s), but `Samples<2>` need 3"),
        ("t,a,b,c\n0,1,2,3\n", "`from_csv_columns` picks columns by name"),
        ("t,a,b\n0,,\n1,,\n", "no value at all"),
    ] {
        let error = read::<2>(text).unwrap_err();
        assert!(error.contains(expected), "{text}: {error}");
    }
}

#[test]
fn bad_arrays_are_refused() {
    let error =
        |times: &[f64], values: &[[f64; 1]]| Samples::new(times, values).unwrap_err().to_string();
    assert!(error(&[0.0], &[[1.0], [2.0]]).contains("1 times, but 2 rows"));
    assert!(error(&[0.0, f64::NAN], &[[1.0], [2.0]]).contains("the time of row 2"));
    assert!(error(&[0.0], &[[f64::INFINITY]]).contains("row 1 (index 0) has an infinite value"));
    assert!(error(&[], &[]).contains("no value at all"));
}
