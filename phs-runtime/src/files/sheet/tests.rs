use super::*;
use crate::files::text::PIECE_MIB;

const CLEAN: &str = "t,x\n0,1.5\n0.25,-2\n";

fn parse(content: impl AsRef<[u8]>) -> Result<Sheet, Error> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("f.csv");
    std::fs::write(&path, content).unwrap();
    Sheet::read(&path)
}

fn content(text: impl AsRef<[u8]>) -> Result<(Vec<String>, Vec<Vec<f64>>), Error> {
    let sheet = parse(text)?;
    let numbers = |row: Row<'_>| (0..row.width()).map(|c| sheet.number(row, c)).collect();
    let header = sheet.header().cells().map(str::to_owned).collect();
    Ok((header, sheet.rows().map(numbers).collect::<Result<_, _>>()?))
}

#[test]
fn files_as_people_save_them_read_like_the_clean_one() {
    let clean = content(CLEAN).unwrap();
    assert_eq!(clean.1, [[0.0, 1.5], [0.25, -2.0]]);
    for text in [
        "t;x\r\n0;1,5\r\n0,25;-2\r\n",
        "t,x\n(s),(m)\n0,1.5\n0.25,-2\n",
        "t,x\ns,m/s^2\n0,1.5\n0.25,-2\n",
        "Run,7b\nt,x\n-,kN·m\n0,1.5\nt,x\n-,kN·m\n0.25,-2\n",
        "t,x\nSeconds,1/min\n0,1.5\n0.25,-2\n",
        "| t | x |\n|---|---|\n| 0 | 1.5 |\n| 0.25 | -2 |\n",
        "rate,100\ngain,2.5\nt,x\n0,1.5\n0.25,-2\n",
        &format!("{}{CLEAN}", "# a line of a long preamble\n".repeat(500)),
        "```csv\nt,x\n0,1.5\n0.25,-2\n```\n",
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
            assert_eq!(content(bytes).unwrap(), content(CLEAN).unwrap());
        }
    }
    assert!(parse(b"PK\x03\x04").unwrap_err().to_string().contains("workbook"));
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
    assert_eq!((grid.number(grid.header(), 2).unwrap(), grid.rows().len()), (5.0, 2));
    assert_eq!(content("1,2\n3,4\n").unwrap(), (vec![], vec![vec![1.0, 2.0], vec![3.0, 4.0]]));
}

#[test]
fn a_fault_is_named_with_its_line() {
    for (text, expected) in [
        ("t,x\r\n\r\n0,1\r\n\r\n1,two\r\n", "line 5: `two` in column `x` is not a number"),
        ("t,x\n0,1\n,2\n", "line 3: a value in column `t` is missing"),
        ("t,x\n0,1\n#N/A,2\n", "line 3: `#N/A` in column `t` is missing"),
        ("t,x\n0,1\n1,2,5\n", "line 3: it has 3 cells, but the header on line 1 has 2"),
        ("t,x\n0,\"1,234\"\n", "line 2: `1,234` in column `x` is ambiguous"),
        ("t;x\n0,5;1.234\n", "line 2: `1.234` in column `x` is ambiguous"),
        ("t,x\n0,1\n1,\"2\n2,3\n", "line 3: a quotation mark is never closed"),
        ("x,y\n0 m,1 N\n1,2\n2,5\n", "line 2: `0 m` in column `x` is not a number"),
        ("x,y\nO,1x\n1,2\n", "line 2: `O` in column `x` is not a number"),
        ("0%,$1\n1,2\n", "line 1: `0%` in column 1 is not a number"),
        ("x,y\n0 m,1 N\n1 m,2 N\n", "line 2: `0 m` in column `x` is not a number"),
        ("x\n900\n1.500\n", "line 3: `1.500` in column `x` is ambiguous"),
        ("x\n\"1,500\"\n\"2,500\"\n", "line 2: `1,500` in column `x` is ambiguous"),
        ("n,x\na,1\nb,2\nTOTAL:,3\n", "line 4: the row `TOTAL:` sums up the rows above it"),
        ("n,x\na,1\nb,2\nc,4\nMean,2.33\n", "line 5: the row `Mean` sums up"),
        ("t,x\n", "it has no rows of numbers"),
    ] {
        let message = content(text).unwrap_err().to_string();
        assert!(message.contains(&format!("f.csv: {expected}")), "{message}");
    }
}

#[test]
fn a_mark_before_three_digits_is_read_as_the_rest_of_the_file_shows() {
    for (text, last) in [
        ("t,x\n0.5,\"1,234\"\n", 1234.0),
        ("t,x\n0,900\n1,\"2,500\"\n", 2500.0),
        ("t\tx\n0\t1,234,567\n1\t-2,501\n", -2501.0),
        ("t;x\n0,5;1.234,5\n1;2.501\n", 2501.0),
        ("x\n900\n\"1,500\"\n", 1500.0),
        ("t,x\n0,900\n1,2.500\n", 2.5),
        ("t,x\n0,\"0,500\"\n1,\"2,500\"\n", 2.5),
        ("t;x\n0;900\n1;2,500\n", 2.5),
        ("x\n4.125\n", 4.125),
        ("x\n4,125\n", 4.125),
    ] {
        assert_eq!(content(text).unwrap().1.concat().last(), Some(&last), "{text:?}");
    }
}

#[test]
fn labels_keep_their_letters_in_a_legacy_code_page() {
    use encoding_rs::*;
    for (encoding, labels) in [
        (WINDOWS_1251, ["Луна", "Марс"]),
        (WINDOWS_1251, ["короткая рука", "длинная рука"]),
        (GBK, ["月球", "火星"]),
        (GBK, ["短臂", "长臂"]),
        (SHIFT_JIS, ["月", "火星"]),
        (SHIFT_JIS, ["ケースA", "ポンプ"]),
        (BIG5, ["月球重力", "火星重力"]),
        (EUC_KR, ["달 착륙", "화성"]),
        (WINDOWS_1250, ["Księżyc", "długie ramię"]),
        (WINDOWS_1252, ["Höhe", "léger"]),
        (WINDOWS_1252, ["at 20 °C", "5 µm ± 1"]),
    ] {
        let text = format!("name,gravity\r\n{},1.62\r\n{},3.71\r\n", labels[0], labels[1]);
        let sheet = parse(encoding.encode(&text).0).unwrap();
        assert_eq!([0, 1].map(|row| sheet.row(row).cell(0)), labels, "{}", encoding.name());
    }
    assert_eq!(content(b"t;x\n0;1\xA0234,5\n").unwrap().1, [[0.0, 1234.5]]);
}

#[test]
fn a_line_or_a_letter_may_straddle_two_pieces() {
    let (head, tail) = ("t,x\r\n0,1\r\n", "\r\n1,\"\u{2212}2\"\r\n\r\n2,x");
    let filler = format!("# {}\r\n", "-".repeat(1 << 20)).repeat(PIECE_MIB - 1);
    for cut in [1, 2, 6, 7] {
        let rest = "-".repeat((PIECE_MIB << 20) - head.len() - filler.len() - 2 - cut);
        let sheet = parse(format!("{head}{filler}# {rest}{tail}")).unwrap();
        assert_eq!(sheet.number(sheet.row(1), 1).unwrap(), -2.0);
        assert!(sheet.rows().map(|row| row.line).eq([2, PIECE_MIB + 3, PIECE_MIB + 5]), "{cut}");
    }
}
