//! Eight numbers at a time, in loops that the compiler turns into vector instructions.
//!
//! Nothing here fuses a multiplication with an addition or depends on the processor's vector
//! width, so results are the same bit for bit on every processor.

use std::array::from_fn;

pub(super) const WIDTH: usize = 8;

#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(64))]
pub(super) struct Lanes(pub [f64; WIDTH]);

impl Lanes {
    pub const ZERO: Self = Self([0.0; WIDTH]);

    #[inline(always)]
    pub fn scaled(self, factor: f64) -> Self {
        Self(from_fn(|k| self.0[k] * factor))
    }

    #[inline(always)]
    pub fn times(self, other: Self) -> Self {
        Self(from_fn(|k| self.0[k] * other.0[k]))
    }

    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        Self(from_fn(|k| self.0[k] + other.0[k]))
    }

    #[inline(always)]
    pub fn minus(self, other: Self) -> Self {
        Self(from_fn(|k| self.0[k] - other.0[k]))
    }

    /// Zero in each lane whose bit of `mask` is clear.
    #[inline(always)]
    pub fn keep(self, mask: u8) -> Self {
        Self(from_fn(|k| if mask & (1 << k) != 0 { self.0[k] } else { 0.0 }))
    }

    #[inline(always)]
    fn mask(self, test: impl Fn(f64) -> bool) -> u8 {
        (0..WIDTH).fold(0, |mask, k| mask | (u8::from(test(self.0[k])) << k))
    }

    #[inline(always)]
    pub fn nonzeros(self) -> u8 {
        self.mask(|value| value != 0.0)
    }

    /// False for NaN.
    #[inline(always)]
    pub fn within(self, bound: f64) -> bool {
        self.mask(|value| value.abs() <= bound) == u8::MAX
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        let v = self.0;
        ((v[0] + v[4]) + (v[2] + v[6])) + ((v[1] + v[5]) + (v[3] + v[7]))
    }
}

#[inline(always)]
pub(super) fn get(vector: &[Lanes], index: usize) -> f64 {
    vector[index / WIDTH].0[index % WIDTH]
}

#[inline(always)]
pub(super) fn get_mut(vector: &mut [Lanes], index: usize) -> &mut f64 {
    &mut vector[index / WIDTH].0[index % WIDTH]
}

/// The positions of the set bits.
#[inline(always)]
pub(super) fn bits(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        (mask != 0).then(|| {
            let bit = mask.trailing_zeros() as usize;
            mask &= mask - 1;
            bit
        })
    })
}
