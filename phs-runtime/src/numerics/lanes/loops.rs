//! Loops over plain slices, in the processor's widest vectors. Their closures must be short.

use std::array::from_fn;

use super::{Kernel, Vector, WIDTH, dispatch};

struct Plain<F>(F);

impl<T, F: FnOnce() -> T> Kernel for Plain<F> {
    type Output = T;

    #[inline(always)]
    fn run<V: Vector>(self) -> T {
        self.0()
    }
}

/// Does `work`, which must be `#[inline(always)]`, with all that the processor offers.
#[inline(always)]
pub(crate) fn with_newer_instructions<T>(work: impl FnOnce() -> T) -> T {
    dispatch(Plain(work))
}

/// Replaces each number of `out` by a function of it and of its fellows in `inputs`.
#[inline(always)]
pub(crate) fn update<const N: usize>(
    out: &mut [f64],
    inputs: [&[f64]; N],
    function: impl Fn(f64, [f64; N]) -> f64,
) {
    with_newer_instructions(
        #[inline(always)]
        move || {
            let inputs = inputs.map(|input| &input[..out.len()]);
            for index in 0..out.len() {
                out[index] = function(out[index], from_fn(|k| inputs[k][index]));
            }
        },
    );
}

/// Combines a `term` of each number of the first input and its fellows, eight apart and then all.
#[inline(always)]
pub(crate) fn fold<const N: usize>(
    inputs: [&[f64]; N],
    neutral: f64,
    combine: impl Fn(f64, f64) -> f64,
    term: impl Fn([f64; N]) -> f64,
) -> f64 {
    with_newer_instructions(
        #[inline(always)]
        move || {
            let length = inputs[0].len();
            let (groups, mut lanes) = (length / WIDTH, [neutral; WIDTH]);
            let whole = inputs.map(|input| &input.as_chunks::<WIDTH>().0[..groups]);
            #[expect(clippy::needless_range_loop, reason = "it indexes each input, not the list")]
            for group in 0..groups {
                for lane in 0..WIDTH {
                    lanes[lane] = combine(lanes[lane], term(from_fn(|k| whole[k][group][lane])));
                }
            }
            // Otherwise the compiler fits the vectors above to the halving below.
            let v = std::hint::black_box(lanes);
            let [a, b, c, d] = from_fn(|k| combine(v[k], v[k + 4]));
            let rest = (groups * WIDTH..length).map(|index| term(from_fn(|k| inputs[k][index])));
            rest.fold(combine(combine(a, c), combine(b, d)), &combine)
        },
    )
}

#[inline(always)]
pub(crate) fn sum<const N: usize>(inputs: [&[f64]; N], term: impl Fn([f64; N]) -> f64) -> f64 {
    fold(inputs, 0.0, |a, b| a + b, term)
}

/// The largest term or `floor`, NaN left out.
#[inline(always)]
pub(crate) fn most<const N: usize>(
    floor: f64,
    inputs: [&[f64]; N],
    term: impl Fn([f64; N]) -> f64,
) -> f64 {
    fold(inputs, floor, |a, b| if b > a { b } else { a }, term)
}

/// The largest size, NaN left out.
pub(crate) fn largest(values: &[f64]) -> f64 {
    most(0.0, [values], |[value]| value.abs())
}

/// The sum of the sizes.
pub(crate) fn total(values: &[f64]) -> f64 {
    sum([values], |[value]| value.abs())
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum([a, b], |[a, b]| a * b)
}

/// The sum of the logarithms, by one logarithm. It is not finite if a product of eight is not a
/// positive normal number.
pub(crate) fn sum_of_logarithms(values: &[f64]) -> f64 {
    const FRACTION: u64 = (1 << 52) - 1;
    let (fractions, exponents, is_sound) = with_newer_instructions(
        #[inline(always)]
        move || {
            let (mut fractions, mut exponents, mut is_sound) = ([1.0; WIDTH], [0i64; WIDTH], true);
            for square in values.chunks(WIDTH * WIDTH) {
                let (groups, rest) = square.as_chunks::<WIDTH>();
                for group in groups {
                    fractions = from_fn(|k| fractions[k] * group[k]);
                }
                let rest: [f64; WIDTH] = from_fn(|k| rest.get(k).copied().unwrap_or(1.0));
                for k in 0..WIDTH {
                    let product = fractions[k] * rest[k];
                    is_sound &= (f64::MIN_POSITIVE..=f64::MAX).contains(&product);
                    exponents[k] += (product.to_bits() >> 52) as i64 - 1023;
                    fractions[k] = f64::from_bits(product.to_bits() & FRACTION | 1f64.to_bits());
                }
            }
            (fractions, exponents, is_sound)
        },
    );
    let whole = exponents.iter().sum::<i64>() as f64 * std::f64::consts::LN_2;
    if is_sound { whole + fractions.iter().product::<f64>().ln() } else { f64::NAN }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn they_agree_with_plain_loops_at_every_length() {
        let mut rng = fastrand::Rng::with_seed(1);
        for length in 0..200 {
            let mut a: Vec<f64> = (0..length).map(|_| (40.0 * rng.f64() - 30.0).exp()).collect();
            let mut b: Vec<f64> = (0..length).map(|_| f64::from(rng.i32(-9..9))).collect();
            let logarithms: f64 = a.iter().map(|value| value.ln()).sum();
            assert!(
                (sum_of_logarithms(&a) - logarithms).abs() <= 1e-14 * logarithms.abs().max(9.0)
            );
            assert_eq!(dot(&b, &b), b.iter().map(|value| value * value).sum::<f64>());
            assert_eq!(total(&b), b.iter().map(|value| value.abs()).sum::<f64>());
            let expected: Vec<f64> = a.iter().zip(&b).map(|(a, b)| b - a).collect();
            update(&mut b, [&a], |b, [a]| b - a);
            assert_eq!(b, expected);
            for wrong in [0.0, -1.0, f64::INFINITY, f64::NAN].into_iter().take(length) {
                a[length / 2] = wrong;
                assert!(sum_of_logarithms(&a).is_nan());
                assert_eq!(largest(&a), a.iter().map(|value| value.abs()).fold(0.0, f64::max));
            }
        }
    }
}
