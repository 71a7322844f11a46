//! Numbers as spreadsheets and other programs write them.

/// What a cell's text says about the number in it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Reading {
    /// It can be read in one way only, with this decimal mark if it shows one.
    Sure(f64, Option<char>),
    /// Such as `1,234`: the value if this mark is a decimal one, though it may group thousands.
    Unsure(f64, char),
}

pub(super) fn read(cell: &str) -> Option<Reading> {
    // Nearly every cell of a large file is a plain number or a word, and needs no copy.
    let has_three_decimals = cell.len() > 4 && cell.as_bytes()[cell.len() - 4] == b'.';
    if let Some(value) = cell.parse::<f64>().ok().filter(|v| v.is_finite() && !has_three_decimals) {
        return Some(Reading::Sure(value, cell.contains('.').then_some('.')));
    }
    if cell.starts_with(|c: char| c.is_alphabetic() && !matches!(c, 'i' | 'I')) {
        return None;
    }
    let cell = cell.replace('\u{2212}', "-");
    let unsigned = cell.strip_prefix(['-', '+']).unwrap_or(&cell);
    let sign = if cell.starts_with('-') { -1.0 } else { 1.0 };
    if ["inf", "infinity"].iter().any(|word| unsigned.eq_ignore_ascii_case(word)) {
        return Some(Reading::Sure(sign * f64::INFINITY, None));
    }
    // Fortran writes its exponents with a D.
    let (digits, exponent) = unsigned.split_once(['e', 'E', 'd', 'D']).unwrap_or((unsigned, "0"));
    let last_mark = digits.chars().rfind(|c| matches!(c, '.' | ','));
    let decimal = last_mark.filter(|&mark| digits.matches(mark).count() == 1);
    let (whole, fraction) =
        decimal.and_then(|mark| digits.split_once(mark)).unwrap_or((digits, ""));
    let plain = ungrouped(whole)?;
    if !all_digits(fraction) || plain.len() + fraction.len() == 0 || digits.ends_with(',') {
        return None;
    }
    let value = format!("{plain}.{fraction}e{exponent}").parse::<f64>().ok()?;
    let may_group = fraction.len() == 3 && leads_groups(whole) && digits.len() == unsigned.len();
    value.is_finite().then_some(match decimal {
        Some(mark) if may_group => Reading::Unsure(sign * value, mark),
        _ => Reading::Sure(sign * value, decimal),
    })
}

/// The digits of a whole number whose thousands may be grouped.
fn ungrouped(whole: &str) -> Option<String> {
    let Some(mark) = whole.chars().find(|c| !c.is_ascii_digit()) else {
        return Some(whole.to_owned());
    };
    let mut groups = whole.split(mark);
    let grouped = ".,' \u{a0}\u{202f}\u{2019}".contains(mark)
        && groups.next().is_some_and(leads_groups)
        && groups.all(|group| group.len() == 3 && all_digits(group));
    grouped.then(|| whole.replace(mark, ""))
}

fn leads_groups(digits: &str) -> bool {
    (1..=3).contains(&digits.len()) && all_digits(digits) && !digits.starts_with('0')
}

pub(super) fn all_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

pub(crate) fn is_number(cell: &str) -> bool {
    read(cell).is_some()
}

/// Whether a cell was meant for a number, as `1.5x`, `0 m` and `$5` were. `1/s` is a unit.
pub(super) fn looks_numeric(cell: &str) -> bool {
    let rest = cell.trim_start_matches([
        '-', '+', '\u{2212}', '.', ',', '~', '<', '>', '=', '$', '€', '£', '\'', ' ',
    ]);
    let is_rate = cell.strip_prefix("1/").is_some_and(|unit| unit.starts_with(char::is_alphabetic));
    rest.starts_with(|c: char| c.is_ascii_digit()) && !is_rate
}

/// Whether a cell is empty, or holds what programs write for a missing value.
pub(crate) fn is_missing(cell: &str) -> bool {
    ["", "nan", "na", "n/a", "#n/a", "null"].iter().any(|word| cell.eq_ignore_ascii_case(word))
}

#[cfg(test)]
mod tests {
    use super::Reading::{Sure, Unsure};
    use super::read;

    #[test]
    fn each_spelling_has_its_value() {
        assert_eq!(read("-1,5E-3"), Some(Sure(-1.5e-3, Some(','))));
        assert_eq!(read("\u{2212}.5"), Some(Sure(-0.5, Some('.'))));
        assert_eq!(read("1.234,5"), Some(Sure(1234.5, Some(','))));
        assert_eq!(read("1,234,567"), Some(Sure(1_234_567.0, None)));
        assert_eq!(read("1\u{a0}234.5"), Some(Sure(1234.5, Some('.'))));
        assert_eq!(read("1.0D+02"), Some(Sure(100.0, Some('.'))));
        assert_eq!(read("0,234"), Some(Sure(0.234, Some(','))));
        assert_eq!(read("1,234"), Some(Unsure(1.234, ',')));
    }

    #[test]
    fn other_text_is_no_number() {
        for text in ["", "-", ".", "e", "e5", "1e", "1e999", "1.2.3", "1 2", "5%", "3 m", "nan"] {
            assert_eq!(read(text), None, "{text}");
        }
    }
}
