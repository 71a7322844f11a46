//! Eight numbers at a time, with the widest instructions that the processor has.
//!
//! Every variant does the same roundings in the same order, so results are the same bit for bit on
//! every processor that can fuse a product with a sum: all of 64-bit ARM, and x86 with AVX2.
#![allow(
    unsafe_code,
    reason = "the portable crates choose x86's instructions only at compile time"
)]

use std::array::from_fn;

pub(crate) const WIDTH: usize = 8;

#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(64))]
pub(crate) struct Lanes(pub [f64; WIDTH]);

impl Lanes {
    pub const ZERO: Self = Self([0.0; WIDTH]);
}

/// [`Lanes`] in registers. Only [`dispatch`] names the types that need special instructions.
pub(crate) trait Vector: Copy {
    /// How many of these the processor holds at once.
    const REGISTERS: usize;

    fn load(lanes: &Lanes) -> Self;
    fn lanes(self) -> Lanes;
    fn splat(value: f64) -> Self;
    fn plus(self, other: Self) -> Self;
    fn minus(self, other: Self) -> Self;
    fn times(self, other: Self) -> Self;
    /// `self + a * b` and `self - a * b`, each rounded once where the processor can.
    fn plus_product(self, a: Self, b: Self) -> Self;
    fn minus_product(self, a: Self, b: Self) -> Self;
    /// The lanes whose bit of `mask` is set, and those of `other` elsewhere.
    fn select(self, mask: u8, other: Self) -> Self;
    /// A bit for each lane that is NaN or larger in size than `bound`.
    fn beyond(self, bound: Self) -> u8;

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
    #[cfg(target_arch = "x86_64")]
    if x86::has_avx512() {
        // SAFETY: the processor has the instructions.
        unsafe { x86::with_avx512(kernel) }
    } else if x86::has_avx2() {
        // SAFETY: as above.
        unsafe { x86::with_avx2(kernel) }
    } else {
        kernel.run::<Lanes>()
    }
    #[cfg(not(target_arch = "x86_64"))]
    kernel.run::<wide::f64x8>()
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

/// SAFETY, throughout: these types are private, and only used under `with_avx512` and `with_avx2`.
/// They have the size of `Lanes`, and any bits are valid in both.
#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;
    use std::mem::transmute;

    use super::{Kernel, Lanes, Vector};

    pub fn has_avx2() -> bool {
        is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("fma")
            && is_x86_feature_detected!("bmi1")
    }

    pub fn has_avx512() -> bool {
        has_avx2() && is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512dq")
    }

    #[target_feature(enable = "avx512f,avx512dq,fma,bmi1")]
    pub fn with_avx512<K: Kernel>(kernel: K) -> K::Output {
        kernel.run::<Avx512>()
    }

    #[target_feature(enable = "avx2,fma,bmi1")]
    pub fn with_avx2<K: Kernel>(kernel: K) -> K::Output {
        kernel.run::<Avx2>()
    }

    #[derive(Clone, Copy)]
    struct Avx512(__m512d);

    #[derive(Clone, Copy)]
    struct Avx2([__m256d; 2]);

    macro_rules! arithmetic {
        ($apply:ident: $($name:ident $instruction:ident),*; $($fused:ident $fusing:ident),*) => {
            $(#[inline(always)]
            fn $name(self, other: Self) -> Self {
                unsafe { $apply!($instruction, self.0, other.0) }
            })*
            $(#[inline(always)]
            fn $fused(self, a: Self, b: Self) -> Self {
                unsafe { $apply!($fusing, a.0, b.0, self.0) }
            })*
        };
    }
    macro_rules! apart {
        ($features:literal) => {
            #[inline(always)]
            fn apart<T>(work: impl FnOnce() -> T) -> T {
                #[target_feature(enable = $features)]
                #[inline(never)]
                fn enabled<T>(work: impl FnOnce() -> T) -> T {
                    work()
                }
                // With `target_feature`, the compiler may inline a direct call all the same.
                let call: unsafe fn(_) -> T = enabled;
                unsafe { std::hint::black_box(call)(work) }
            }
        };
    }
    macro_rules! whole {
        ($instruction:ident, $($operand:expr),*) => {
            Self($instruction($($operand),*))
        };
    }
    macro_rules! halves {
        ($instruction:ident, $($operand:expr),*) => {
            Self([$instruction($($operand[0]),*), $instruction($($operand[1]),*)])
        };
    }

    impl Vector for Avx512 {
        const REGISTERS: usize = 32;

        apart!("avx512f,avx512dq,fma,bmi1");

        arithmetic!(whole: plus _mm512_add_pd, minus _mm512_sub_pd, times _mm512_mul_pd;
            plus_product _mm512_fmadd_pd, minus_product _mm512_fnmadd_pd);

        #[inline(always)]
        fn load(lanes: &Lanes) -> Self {
            Self(unsafe { transmute::<Lanes, __m512d>(*lanes) })
        }

        #[inline(always)]
        fn lanes(self) -> Lanes {
            unsafe { transmute::<__m512d, Lanes>(self.0) }
        }

        #[inline(always)]
        fn splat(value: f64) -> Self {
            Self(unsafe { _mm512_set1_pd(value) })
        }

        #[inline(always)]
        fn select(self, mask: u8, other: Self) -> Self {
            Self(unsafe { _mm512_mask_blend_pd(mask, other.0, self.0) })
        }

        #[inline(always)]
        fn beyond(self, bound: Self) -> u8 {
            unsafe { _mm512_cmp_pd_mask::<_CMP_NLE_UQ>(_mm512_abs_pd(self.0), bound.0) }
        }

        #[inline(always)]
        fn sum(self) -> f64 {
            unsafe {
                Avx2([_mm512_castpd512_pd256(self.0), _mm512_extractf64x4_pd::<1>(self.0)]).sum()
            }
        }
    }

    impl Vector for Avx2 {
        const REGISTERS: usize = 8;

        apart!("avx2,fma,bmi1");

        arithmetic!(halves: plus _mm256_add_pd, minus _mm256_sub_pd, times _mm256_mul_pd;
            plus_product _mm256_fmadd_pd, minus_product _mm256_fnmadd_pd);

        #[inline(always)]
        fn load(lanes: &Lanes) -> Self {
            Self(unsafe { transmute::<Lanes, [__m256d; 2]>(*lanes) })
        }

        #[inline(always)]
        fn lanes(self) -> Lanes {
            unsafe { transmute::<[__m256d; 2], Lanes>(self.0) }
        }

        #[inline(always)]
        fn splat(value: f64) -> Self {
            Self([unsafe { _mm256_set1_pd(value) }; 2])
        }

        #[inline(always)]
        fn select(self, mask: u8, other: Self) -> Self {
            unsafe {
                // The blend looks at each lane's sign bit.
                let mask = _mm256_set1_epi64x(i64::from(mask));
                let low = _mm256_castsi256_pd(_mm256_sllv_epi64(
                    mask,
                    _mm256_setr_epi64x(63, 62, 61, 60),
                ));
                let high = _mm256_castsi256_pd(_mm256_sllv_epi64(
                    mask,
                    _mm256_setr_epi64x(59, 58, 57, 56),
                ));
                Self([
                    _mm256_blendv_pd(other.0[0], self.0[0], low),
                    _mm256_blendv_pd(other.0[1], self.0[1], high),
                ])
            }
        }

        #[inline(always)]
        fn beyond(self, bound: Self) -> u8 {
            unsafe {
                let sign = _mm256_set1_pd(-0.0);
                let low =
                    _mm256_cmp_pd::<_CMP_NLE_UQ>(_mm256_andnot_pd(sign, self.0[0]), bound.0[0]);
                let high =
                    _mm256_cmp_pd::<_CMP_NLE_UQ>(_mm256_andnot_pd(sign, self.0[1]), bound.0[1]);
                (_mm256_movemask_pd(low) | _mm256_movemask_pd(high) << 4) as u8
            }
        }

        #[inline(always)]
        fn sum(self) -> f64 {
            unsafe {
                let four = _mm256_add_pd(self.0[0], self.0[1]);
                let two =
                    _mm_add_pd(_mm256_castpd256_pd128(four), _mm256_extractf128_pd::<1>(four));
                _mm_cvtsd_f64(two) + _mm_cvtsd_f64(_mm_unpackhi_pd(two, two))
            }
        }
    }

    #[cfg(test)]
    mod tests {
        use super::*;

        struct Everything(Lanes, Lanes, u8);

        impl Kernel for Everything {
            type Output = ([u64; 8], u64, u8);

            #[inline(always)]
            fn run<V: Vector>(self) -> Self::Output {
                let (a, b) = (V::load(&self.0), V::load(&self.1));
                // With a power of two for a factor, fusing changes nothing.
                let fused = b.plus_product(a, V::splat(0.5)).minus_product(b, V::splat(0.25));
                let mixed = a.times(b).plus(a).select(self.2, fused.minus(V::splat(0.3)));
                (
                    mixed.lanes().0.map(f64::to_bits),
                    mixed.sum().to_bits(),
                    mixed.beyond(V::splat(0.4)),
                )
            }
        }

        #[test]
        fn every_variant_gives_the_same_bits() {
            let mut rng = fastrand::Rng::with_seed(4);
            for mask in 0..=u8::MAX {
                let [a, b] = [(); 2].map(|()| Lanes([(); 8].map(|()| 2.0 * rng.f64() - 1.0)));
                let expected = Everything(a, b, mask).run::<Lanes>();
                assert_eq!(Everything(a, b, mask).run::<wide::f64x8>(), expected);
                assert!(!has_avx2() || unsafe { with_avx2(Everything(a, b, mask)) } == expected);
                assert!(
                    !has_avx512() || unsafe { with_avx512(Everything(a, b, mask)) } == expected
                );
            }
        }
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
