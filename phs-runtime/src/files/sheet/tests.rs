use super::*;
use crate::files::text::decode;

const CLEAN: &str = "t,x\n0,1.5\n0.25,-2\n";

fn parse(text: &str) -> Result<Sheet, Error> {
    Sheet::parse(Path::new("f.csv"), text)
}

fn content(text: &str) -> Result<(Vec<String>, Vec<Vec<f64>>), Error> {
    let sheet = parse(text)?;
    let numbers = |row: &Row| (0..row.cells.len()).map(|c| sheet.number(row, c)).collect();
    Ok((sheet.header.cells.clone(), sheet.rows.iter().map(numbers).collect::<Result<_, _>>()?))
}

#[test]
fn files_as_people_save_them_read_like_the_clean_one() {
    let clean = content(CLEAN).unwrap();
    assert_eq!(clean.1, [[0.0, 1.5], [0.25, -2.0]]);
    for text in [
        "t;x\r\n0;1,5\r\n0,25;-2\r\n",
        "t,x\n(s),(m)\n0,1.5\n0.25,-2\n",
        "sep=;\nt;x\n0;1,5\n0,25;-2",
        "t\tx\r0\t1.5\r0.25\t-2\r",
        "t,x\n0,\"1,5\"\n\"0,25\",-2\n",
        "Run 7, second try\n\n t , \"x\" \n\n0, 1.5\n,\n0.25, -2\n,\n",
        "Results;;\n;;\n;t;x\n;0;1,5\n;0,25;-2\n",
        "# t x\n0.0e+00   1.5e+00\n  2.5e-01 -2.0e+00\n",
        "# made today\nt,x,\n0,1.5,\n# 0.1,7\nt,x\n0.25,-2,\n",
    ] {
        assert_eq!(content(text).unwrap(), clean, "{text:?}");
    }
}

#[test]
fn every_encoding_gives_the_same_text() {
    for text in [CLEAN.to_owned(), format!("\u{feff}{CLEAN}")] {
        let utf16 = |bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
        for bytes in [text.clone().into_bytes(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
            assert_eq!(decode(bytes).unwrap(), CLEAN);
        }
    }
    assert!(decode(b"PK\x03\x04".to_vec()).unwrap_err().contains("workbook"));
}

#[test]
fn one_column_takes_decimal_commas_and_a_title() {
    let (header, rows) = content("Arm lengths\nlength\n4,5\n5\n5,5\n").unwrap();
    assert_eq!((header, rows), (vec!["length".to_owned()], vec![vec![4.5], vec![5.0], vec![5.5]]));
    assert_eq!(content("length\n4,5\n5\n").unwrap().1, [[4.5], [5.0]]);
}

#[test]
fn a_header_may_be_a_grid_s_or_absent() {
    let grid = parse("Thrust\nmach,0,5\n0.5,1,2\n1.5,3,4\n").unwrap();
    assert_eq!((grid.number(&grid.header, 2).unwrap(), grid.rows.len()), (5.0, 2));
    assert_eq!(content("1,2\n3,4\n").unwrap(), (vec![], vec![vec![1.0, 2.0], vec![3.0, 4.0]]));
}

#[test]
fn a_fault_is_named_with_its_line() {
    for (text, expected) in [
        ("t,x\r\n\r\n0,1\r\n\r\n1,two\r\n", "line 5: `two` in column `x` is not a number"),
        ("t,x\n0,1\n,2\n", "line 3: a value in column `t` is missing"),
        ("t,x\n0,1\n#N/A,2\n", "line 3: `#N/A` in column `t` is missing"),
        ("t,x\n0,1\n1,2,5\n", "line 3: it has 3 cells, but the header on line 1 has 2"),
        ("t,x\n0.5,\"1,234\"\n", "line 2: `1,234` in column `x` is ambiguous"),
        ("t;x\n0,5;1.234\n", "line 2: `1.234` in column `x` is ambiguous"),
        ("t,x\n0,1\n1,\"2\n2,3\n", "line 3: a quotation mark is never closed"),
        ("t,x\n", "it has no rows of numbers"),
    ] {
        let message = content(text).unwrap_err().to_string();
        assert!(message.starts_with(&format!("f.csv: {expected}")), "{message}");
    }
}
