//! The vectors of processors other than x86: NEON on ARM, and whatever else `wide` knows.

use wide::bytemuck::cast;
use wide::{f64x8, u64x8};

use super::{Lanes, Vector, WIDTH};

impl Vector for f64x8 {
    const REGISTERS: usize = 8;

    #[inline(always)]
    fn load(lanes: &Lanes) -> Self {
        Self::new(lanes.0)
    }

    #[inline(always)]
    fn lanes(self) -> Lanes {
        Lanes(self.to_array())
    }

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self::new([value; WIDTH])
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        self + other
    }

    #[inline(always)]
    fn minus(self, other: Self) -> Self {
        self - other
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        self * other
    }

    #[inline(always)]
    fn over(self, other: Self) -> Self {
        self / other
    }

    #[inline(always)]
    fn plus_product(self, a: Self, b: Self) -> Self {
        a.mul_add(b, self)
    }

    #[inline(always)]
    fn minus_product(self, a: Self, b: Self) -> Self {
        a.mul_neg_add(b, self)
    }

    #[inline(always)]
    fn select(self, mask: u8, other: Self) -> Self {
        let bits = u64x8::new([1, 2, 4, 8, 16, 32, 64, 128]);
        cast::<_, Self>((u64x8::splat(mask.into()) & bits).simd_eq(bits)).bitselect(self, other)
    }

    #[inline(always)]
    fn beyond(self, bound: Self) -> u8 {
        !self.abs().simd_le(bound).to_bitmask() as u8
    }
}
