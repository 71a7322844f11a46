//! Telling a row of units from a header, and from a faulty row of numbers.

use super::cells::Row;
use super::number::{is_missing, is_number, looks_numeric};

/// In lower case, as are all here. These take a prefix.
const METRIC: &str = "m s g n j w v a k l t pa hz wh ah ev mol bar rad ohm ω f h c nm ns gy sv \
    meter metre second sec gram newton joule watt volt amp ampere pascal liter litre radian kelvin \
    м с г н па вт дж";
const PREFIXES: &str = "k m g t c d h u µ μ n p kilo milli mega centi micro к м с";
const OTHERS: &str = "min minute hr hour d day week month y yr year deg degree degc degf celsius \
    ft feet foot in inch mi mile nmi kt kn knot mph kph fps lb lbf lbm kgf slug psi psf atm rpm rev \
    hp btu cal kcal au ton tonne ppm percent per none unitless dimensionless usd eur gbp ч мин град";

/// Whether `row` gives the units of `numbers`, or is a rule of dashes.
pub(super) fn is_units(row: Row<'_>, numbers: Row<'_>) -> bool {
    let filled = || row.cells().filter(|cell| !cell.is_empty());
    if filled().any(|cell| looks_numeric(cell) || is_number(cell)) {
        return false;
    }
    // A lone dash is as likely a value that was left out.
    if filled().all(is_dash) {
        return row.width() > 1 || row.cell(0).chars().count() > 1;
    }
    // The label `A` of a case that lacks its numbers is no ampere.
    let measures =
        row.cells().zip(numbers.cells()).any(|(unit, cell)| is_sure(unit) && is_number(cell));
    let known = filled().filter(|cell| is_sure(cell) || is_dash(cell)).count();
    measures && (filled().any(is_bracketed) || 2 * known >= filled().count())
}

/// A header such as `t,x` has some words that could be units, but seldom only those.
pub(super) fn is_all_units(row: Row<'_>) -> bool {
    row.cells().all(|cell| is_sure(cell) || is_dash(cell))
}

fn is_dash(cell: &str) -> bool {
    cell.chars().all(|c| "-–—=:()[]".contains(c))
}

fn is_bracketed(cell: &str) -> bool {
    cell.starts_with(['(', '[']) && cell.contains(char::is_alphabetic)
}

fn is_sure(cell: &str) -> bool {
    is_bracketed(cell) || is_unit(cell)
}

/// Such as `kg`, `m/s^2`, `N·m`, `°C` or `%`.
fn is_unit(cell: &str) -> bool {
    /// No unit is longer, and a title need not be looked through.
    const MAX_BYTES: usize = 40;
    if cell.len() > MAX_BYTES || is_missing(cell) || cell.starts_with('#') {
        return false;
    }
    let has = |list: &str, word: &str| list.split(' ').any(|known| known == word);
    let is_metric = |word: &str| {
        has(METRIC, word)
            || PREFIXES
                .split(' ')
                .filter_map(|p| word.strip_prefix(p))
                .any(|rest| has(METRIC, rest))
    };
    let is_known = |word: &str| {
        let singular = word.strip_suffix('s').filter(|singular| singular.len() > 1);
        [word].into_iter().chain(singular).any(|word| is_metric(word) || has(OTHERS, word))
    };
    let lower = cell.to_lowercase();
    let mut words =
        lower.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()).peekable();
    if words.peek().is_none() {
        cell.contains(['%', '°', '$', '€', '£'])
    } else {
        words.all(is_known)
    }
}
