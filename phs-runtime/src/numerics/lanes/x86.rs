//! The vectors of AVX-512 and AVX2.
//!
//! SAFETY, throughout: these types are private, and only used under `with_avx512` and `with_avx2`.
//! They have the size of `Lanes`, and any bits are valid in both.

use std::arch::x86_64::*;
use std::mem::transmute;
use std::sync::LazyLock;

use super::{Kernel, Lanes, Vector, WIDTH};

#[derive(Clone, Copy)]
pub enum Widest {
    Avx512,
    Avx2,
    Plain,
}

#[inline]
pub fn widest() -> Widest {
    static WIDEST: LazyLock<Widest> = LazyLock::new(|| match (has_avx512(), has_avx2()) {
        (true, _) => Widest::Avx512,
        (_, true) => Widest::Avx2,
        _ => Widest::Plain,
    });
    *WIDEST
}

fn has_avx2() -> bool {
    is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("fma")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("popcnt")
}

fn has_avx512() -> bool {
    has_avx2() && is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512dq")
}

#[target_feature(enable = "avx512f,avx512dq,fma,bmi1,popcnt")]
pub fn with_avx512<K: Kernel>(kernel: K) -> K::Output {
    kernel.run::<Avx512>()
}

#[target_feature(enable = "avx2,fma,bmi1,popcnt")]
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

    apart!("avx512f,avx512dq,fma,bmi1,popcnt");

    arithmetic!(whole: plus _mm512_add_pd, minus _mm512_sub_pd, times _mm512_mul_pd,
        over _mm512_div_pd; plus_product _mm512_fmadd_pd, minus_product _mm512_fnmadd_pd);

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

    /// Neighbouring lanes change places, then pairs of them, then halves.
    #[inline(always)]
    fn transposed(square: &[Lanes; WIDTH]) -> [Lanes; WIDTH] {
        unsafe {
            let mut rows = transmute::<[Lanes; WIDTH], [__m512d; WIDTH]>(*square);
            for i in [0, 2, 4, 6] {
                let (a, b) = (rows[i], rows[i + 1]);
                (rows[i], rows[i + 1]) = (_mm512_unpacklo_pd(a, b), _mm512_unpackhi_pd(a, b));
            }
            for (i, j) in [(0, 2), (1, 3), (4, 6), (5, 7), (0, 4), (1, 5), (2, 6), (3, 7)] {
                let (a, b) = (rows[i], rows[j]);
                rows[i] = _mm512_shuffle_f64x2::<0b10_00_10_00>(a, b);
                rows[j] = _mm512_shuffle_f64x2::<0b11_01_11_01>(a, b);
            }
            transmute::<[__m512d; WIDTH], [Lanes; WIDTH]>(rows)
        }
    }

    #[inline(always)]
    fn sum(self) -> f64 {
        unsafe { Avx2([_mm512_castpd512_pd256(self.0), _mm512_extractf64x4_pd::<1>(self.0)]).sum() }
    }
}

impl Vector for Avx2 {
    const REGISTERS: usize = 8;

    apart!("avx2,fma,bmi1,popcnt");

    arithmetic!(halves: plus _mm256_add_pd, minus _mm256_sub_pd, times _mm256_mul_pd,
        over _mm256_div_pd; plus_product _mm256_fmadd_pd, minus_product _mm256_fnmadd_pd);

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
            let low =
                _mm256_castsi256_pd(_mm256_sllv_epi64(mask, _mm256_setr_epi64x(63, 62, 61, 60)));
            let high =
                _mm256_castsi256_pd(_mm256_sllv_epi64(mask, _mm256_setr_epi64x(59, 58, 57, 56)));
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
            let low = _mm256_cmp_pd::<_CMP_NLE_UQ>(_mm256_andnot_pd(sign, self.0[0]), bound.0[0]);
            let high = _mm256_cmp_pd::<_CMP_NLE_UQ>(_mm256_andnot_pd(sign, self.0[1]), bound.0[1]);
            (_mm256_movemask_pd(low) | _mm256_movemask_pd(high) << 4) as u8
        }
    }

    #[inline(always)]
    fn sum(self) -> f64 {
        unsafe {
            let four = _mm256_add_pd(self.0[0], self.0[1]);
            let two = _mm_add_pd(_mm256_castpd256_pd128(four), _mm256_extractf128_pd::<1>(four));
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
            let square = std::array::from_fn(|i| Lanes(self.0.0.map(|value| value + i as f64)));
            let column = V::transposed(&square)[usize::from(self.2) % WIDTH];
            let mixed = mixed.plus(V::load(&column).over(V::splat(30.0)));
            (mixed.lanes().0.map(f64::to_bits), mixed.sum().to_bits(), mixed.beyond(V::splat(0.4)))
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
            assert!(!has_avx512() || unsafe { with_avx512(Everything(a, b, mask)) } == expected);
        }
    }
}
