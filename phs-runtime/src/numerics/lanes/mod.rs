//! Eight numbers at a time, with the widest instructions that the processor has.
//!
//! Every variant does the same roundings in the same order, so results are the same bit for bit on
//! every processor that can fuse a product with a sum: all of 64-bit ARM, and x86 with AVX2.
#![allow(missing_docs, reason = "only generated code sees the public items")]
#![allow(
    unsafe_code,
    reason = "the portable crates choose x86's instructions only at compile time"
)]

pub(crate) mod elementary;
pub(crate) mod loops;
#[cfg(any(test, not(target_arch = "x86_64")))]
mod portable;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::array::from_fn;

pub(crate) const WIDTH: usize = 8;

#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(64))]
pub struct Lanes(pub [f64; WIDTH]);

impl Lanes {
    pub const ZERO: Self = Self([0.0; WIDTH]);
}

/// [`Lanes`] in registers. Only `dispatch` names the types that need special instructions.
pub trait Vector: Copy {
    /// How many of these the processor holds at once.
    const REGISTERS: usize;

    fn load(lanes: &Lanes) -> Self;
    fn lanes(self) -> Lanes;
    fn splat(value: f64) -> Self;
    fn plus(self, other: Self) -> Self;
    fn minus(self, other: Self) -> Self;
    fn times(self, other: Self) -> Self;
    fn over(self, other: Self) -> Self;
    /// `self + a * b` and `self - a * b`, each rounded once where the processor can.
    fn plus_product(self, a: Self, b: Self) -> Self;
    fn minus_product(self, a: Self, b: Self) -> Self;
    /// The lanes whose bit of `mask` is set, and those of `other` elsewhere.
    fn select(self, mask: u8, other: Self) -> Self;
    /// A bit for each lane that is NaN or larger in size than `bound`.
    fn beyond(self, bound: Self) -> u8;

    /// Lane `j` of vector `i` becomes lane `i` of vector `j`.
    #[inline(always)]
    fn transposed(square: &[Lanes; WIDTH]) -> [Lanes; WIDTH] {
        from_fn(|j| Lanes(from_fn(|i| square[i].0[j])))
    }

    /// Does `work` in a function of its own, whose loops then have the registers to themselves.
    /// The closure must be `#[inline(always)]`.
    #[inline(never)]
    fn apart<T>(work: impl FnOnce() -> T) -> T {
        work()
    }

    #[inline(always)]
    fn sum(self) -> f64 {
        let v = self.lanes().0;
        ((v[0] + v[4]) + (v[2] + v[6])) + ((v[1] + v[5]) + (v[3] + v[7]))
    }
}

/// Work that is written once for every kind of [`Vector`].
pub(crate) trait Kernel {
    type Output;
    /// Must be `#[inline(always)]`, as must all that it calls with vectors.
    fn run<V: Vector>(self) -> Self::Output;
}

pub(crate) fn dispatch<K: Kernel>(kernel: K) -> K::Output {
    dispatch_or(kernel, K::run::<Lanes>, |output| output)
}

/// `None` on a processor that cannot fuse, for which the kernel is then not compiled.
pub(crate) fn dispatch_fusing<K: Kernel>(kernel: K) -> Option<K::Output> {
    dispatch_or(kernel, |_| None, Some)
}

#[inline(always)]
fn dispatch_or<K: Kernel, T>(
    kernel: K,
    plain: impl Fn(K) -> T,
    wrap: impl Fn(K::Output) -> T,
) -> T {
    #[cfg(target_arch = "x86_64")]
    return match x86::widest() {
        // SAFETY: the processor has the instructions.
        x86::Widest::Avx512 => wrap(unsafe { x86::with_avx512(kernel) }),
        // SAFETY: as above.
        x86::Widest::Avx2 => wrap(unsafe { x86::with_avx2(kernel) }),
        x86::Widest::Plain => plain(kernel),
    };
    #[cfg(not(target_arch = "x86_64"))]
    {
        let _ = plain;
        wrap(kernel.run::<wide::f64x8>())
    }
}

/// For an x86 without AVX2, which cannot fuse.
impl Vector for Lanes {
    const REGISTERS: usize = 4;

    #[inline(always)]
    fn load(lanes: &Lanes) -> Self {
        *lanes
    }

    #[inline(always)]
    fn lanes(self) -> Lanes {
        self
    }

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self([value; WIDTH])
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        Self(from_fn(|k| self.0[k] + other.0[k]))
    }

    #[inline(always)]
    fn minus(self, other: Self) -> Self {
        Self(from_fn(|k| self.0[k] - other.0[k]))
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        Self(from_fn(|k| self.0[k] * other.0[k]))
    }

    #[inline(always)]
    fn over(self, other: Self) -> Self {
        Self(from_fn(|k| self.0[k] / other.0[k]))
    }

    #[inline(always)]
    fn plus_product(self, a: Self, b: Self) -> Self {
        self.plus(a.times(b))
    }

    #[inline(always)]
    fn minus_product(self, a: Self, b: Self) -> Self {
        self.minus(a.times(b))
    }

    #[inline(always)]
    fn select(self, mask: u8, other: Self) -> Self {
        Self(from_fn(|k| if mask & (1 << k) != 0 { self.0[k] } else { other.0[k] }))
    }

    #[inline(always)]
    fn beyond(self, bound: Self) -> u8 {
        !(0..WIDTH).fold(0, |mask, k| mask | (u8::from(self.0[k].abs() <= bound.0[k]) << k))
    }
}

/// The numbers of a run of groups.
#[inline(always)]
pub(crate) fn flat(groups: &[Lanes]) -> &[f64] {
    // SAFETY: `Lanes` is `WIDTH` numbers with no padding.
    unsafe { std::slice::from_raw_parts(groups.as_ptr().cast(), WIDTH * groups.len()) }
}

#[inline(always)]
pub(crate) fn flat_mut(groups: &mut [Lanes]) -> &mut [f64] {
    // SAFETY: as in `flat`.
    unsafe { std::slice::from_raw_parts_mut(groups.as_mut_ptr().cast(), WIDTH * groups.len()) }
}

/// Asks for the group so many places from `group`. The factors of a large mesh do not fit in
/// cache, and the processor's own prefetching stops at every page.
#[inline(always)]
pub(crate) fn prefetch(group: &Lanes, ahead: isize) {
    let address = std::ptr::from_ref(group).wrapping_offset(ahead);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch is only a hint, and may name any address.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    let _ = address;
}

/// How many groups ahead to prefetch.
pub(crate) const AHEAD: isize = 96;

/// The positions of the set bits.
#[inline(always)]
pub(crate) fn bits(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        (mask != 0).then(|| {
            let bit = mask.trailing_zeros() as usize;
            mask &= mask - 1;
            bit
        })
    })
}
