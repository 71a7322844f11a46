//! An axis that takes any numbers.
//!
//! Plotters' own axes panic on NaN and never finish choosing ticks for a range that is infinite or
//! a few roundings wide. It is therefore shown only numbers near 1, from which labels map back.

use std::ops::Range;

use crate::solution::text::figure;

/// Values are cut off here, so that no difference of two overflows.
const HUGE: f64 = 1e300;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Scale {
    Linear,
    /// The values are logarithms to base 10.
    Decades,
    /// Only whole numbers get a label.
    Counts,
}

pub(super) struct Axis {
    scale: Scale,
    /// A round number, as `unit` is, so that round ticks map back to round labels.
    origin: f64,
    unit: f64,
    pub range: Range<f64>,
}

impl Axis {
    /// From `low` to `high`, with a share `margin` of that added at each end.
    pub fn new([low, high]: [f64; 2], margin: f64, scale: Scale) -> Self {
        let [low, high] = if low <= high { [low, high] } else { [0.0, 1.0] };
        let [low, high] = [low, high].map(|end| end.clamp(-HUGE, HUGE));
        let size = low.abs().max(high.abs());
        let is_flat = high - low <= (1e-11 * size).max(1.0 / HUGE);
        let pad = match scale {
            Scale::Linear if is_flat && size > 1.0 / HUGE => 0.1 * size,
            Scale::Linear if !is_flat => margin * (high - low),
            _ => (margin * (high - low)).max(0.6),
        };
        let (low, high) = (low - pad, high + pad);
        let decade = (high - low).log10().floor();
        let unit = 10_f64.powf(decade);
        let origin = (low / unit / 10.0).floor() * unit * 10.0;
        Self { scale, origin, unit, range: (low - origin) / unit..(high - origin) / unit }
    }

    pub fn place(&self, value: f64) -> f64 {
        ((value.clamp(-HUGE, HUGE) - self.origin) / self.unit).clamp(-1e9, 1e9)
    }

    fn is_near_zero(&self) -> bool {
        self.origin.abs() <= 100.0 * self.unit
    }

    /// An axis has exponents on all its labels or on none.
    pub fn label(&self, place: f64) -> String {
        let hundredths = (self.origin / self.unit * 100.0 + place * 100.0).round();
        let value = hundredths / 100.0 * self.unit;
        match self.scale {
            Scale::Linear
                if value != 0.0
                    && (self.unit >= 1e5 || self.unit < 1e-4)
                    && self.is_near_zero() =>
            {
                format!("{:e}", rounded(value))
            }
            Scale::Linear => figure(value, 14),
            _ if (value - value.round()).abs() > 1e-6 => String::new(),
            Scale::Decades => format!("1e{}", value.round() + 0.0),
            Scale::Counts => figure(value.round(), 14),
        }
    }
}

fn rounded(value: f64) -> f64 {
    figure(value, 14).parse().unwrap_or(value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_range_becomes_one_near_one() {
        let ends = [0.0, 5e-324, 1e-299, 1.0, 1.0 + 1e-15, 1.0 + 1e-9, 1e17, f64::MAX, f64::NAN];
        for scale in [Scale::Linear, Scale::Counts] {
            for (low, high) in ends.iter().flat_map(|a| ends.map(|b| (*a, b))) {
                if scale == Scale::Linear || high < 1e17 {
                    let Range { start, end } = Axis::new([low, high], 0.05, scale).range;
                    assert!(
                        start.abs() < 11.0 && (0.9..11.0).contains(&(end - start)),
                        "{low} {high}"
                    );
                }
            }
        }
    }

    #[test]
    fn labels_are_the_round_numbers_of_the_user() {
        let axis = Axis::new([9990.0, 10000.0], 0.0, Scale::Linear);
        assert_eq!(axis.label(axis.place(9992.0)), "9992");
        let axis = Axis::new([-0.3, 0.3], 0.05, Scale::Linear);
        assert_eq!([-0.1, 0.0].map(|value| axis.label(axis.place(value))), ["-0.1", "0"]);
    }
}
