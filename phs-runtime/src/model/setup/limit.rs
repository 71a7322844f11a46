//! The bounds that hold, of all that a problem states.

use crate::numerics::UNBOUNDED;

/// The tightest bounds on one quantity.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limit {
    pub bounds: [f64; 2],
    /// The setting that gives each.
    pub settings: [Option<usize>; 2],
}

impl Limit {
    pub(super) const NONE: Self = Self { bounds: UNBOUNDED, settings: [None; 2] };

    pub fn fixed(&self) -> Option<f64> {
        (self.bounds[0] == self.bounds[1]).then_some(self.bounds[0])
    }

    pub fn clamp(&self, value: f64) -> f64 {
        value.max(self.bounds[0]).min(self.bounds[1])
    }

    /// The setting that a multiplier belongs to: a positive one holds the upper bound.
    pub fn holding(&self, multiplier: f64) -> Option<usize> {
        self.settings[usize::from(multiplier > 0.0)]
    }

    pub(super) fn tighten(&mut self, other: &Self) {
        for (side, sign) in [(0, 1.0), (1, -1.0)] {
            if sign * other.bounds[side] > sign * self.bounds[side] {
                (self.bounds[side], self.settings[side]) =
                    (other.bounds[side], other.settings[side]);
            }
        }
    }
}
