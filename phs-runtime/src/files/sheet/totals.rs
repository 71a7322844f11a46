//! The rows with which a spreadsheet sums up those above.

use super::{Row, Sheet};
use crate::solution::Error;
use crate::solution::text::quoted;

const TOTALS: &str = "total|totals|grand total|subtotal|sum|σ|summe|gesamt|gesamtergebnis|totaal|\
    totale|totalt|total général|total general|somme|suma|summa|razem|итого|итог|всего|сумма|\
    合計|合计|总计|總計|総計|합계";
/// These may as well be the labels of cases, so the numbers have to bear them out.
const AVERAGES: &str = "average|avg|mean|mittelwert|moyenne|media|promedio|среднее|平均|평균";
/// So many last rows are looked at.
const FOOT: usize = 6;
/// A spreadsheet shows a mean rounded, by up to this share.
const ROUNDING: f64 = 0.01;

impl Sheet {
    /// Such a row would pass for one more case or measurement.
    pub(super) fn refuse_totals(&self) -> Result<(), Error> {
        let count = self.rows().len();
        for index in count.saturating_sub(FOOT).max(1)..count {
            let row = self.row(index);
            let label = row.cells().find(|cell| {
                let word = cell.trim_end_matches([':', '：', ' ']).to_lowercase();
                let is_in = |words: &str| words.split('|').any(|known| known == word);
                is_in(TOTALS) || (is_in(AVERAGES) && self.is_mean(row, index))
            });
            if let Some(label) = label {
                let why = "sums up the rows above it; delete it, or give it another label";
                return Err(self.error_at(row.line, format!("the row {} {why}", quoted(label))));
            }
        }
        Ok(())
    }

    fn is_mean(&self, row: Row<'_>, above: usize) -> bool {
        let is_mean = |column| {
            let stated = self.number(row, column).ok()?;
            let values = self.rows().take(above).map(|row| self.number(row, column).ok());
            let mean = values.sum::<Option<f64>>()? / above as f64;
            Some((stated - mean).abs() <= ROUNDING * mean.abs())
        };
        above > 2 && (0..row.width()).filter_map(is_mean).reduce(|a, b| a && b) == Some(true)
    }
}
