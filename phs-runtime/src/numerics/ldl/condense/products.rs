//! Products of small dense matrices, whose rows are whole groups.

use crate::numerics::lanes::{Lanes, Vector, WIDTH, flat};

const HALF: usize = WIDTH / 2;

/// `length` items from `start` on, which hold whatever they held.
#[inline(always)]
pub(super) fn room<T: Clone + Default>(
    vector: &mut Vec<T>,
    start: usize,
    length: usize,
) -> &mut [T] {
    if vector.len() < start + length {
        vector.resize(start + length, T::default());
    }
    &mut vector[start..start + length]
}

/// Whether no number is NaN or larger in size than `bound`.
#[inline(always)]
pub(super) fn within<V: Vector>(groups: &[Lanes], bound: f64) -> bool {
    let mut beyond = 0;
    for group in groups {
        beyond |= V::load(group).beyond(V::splat(bound));
    }
    beyond == 0
}

/// Adds the rows of `matrix`, each times its factor, to `out`.
#[inline(always)]
pub(super) fn add_rows<V: Vector>(matrix: &[Lanes], factors: &[f64], out: &mut [Lanes]) {
    let (stride, (pairs, odd)) = (out.len(), factors.as_chunks::<2>());
    for (group, out) in out.iter_mut().enumerate() {
        // Two sums do not wait for each other.
        let (mut sums, mut at) = ([V::load(out), V::splat(0.0)], group);
        for pair in pairs {
            sums[0] = sums[0].plus_product(V::load(&matrix[at]), V::splat(pair[0]));
            sums[1] = sums[1].plus_product(V::load(&matrix[at + stride]), V::splat(pair[1]));
            at += 2 * stride;
        }
        if let [last] = *odd {
            sums[0] = sums[0].plus_product(V::load(&matrix[at]), V::splat(last));
        }
        *out = sums[0].plus(sums[1]).lanes();
    }
}

/// Writes `matrix` times `vector`.
#[inline(always)]
pub(super) fn apply<V: Vector>(matrix: &[Lanes], vector: &[Lanes], out: &mut [f64]) {
    for (k, out) in out.iter_mut().enumerate() {
        let mut sum = V::splat(0.0);
        for (factors, values) in matrix[k * vector.len()..][..vector.len()].iter().zip(vector) {
            sum = sum.plus_product(V::load(factors), V::load(values));
        }
        *out = sum.sum();
    }
}

/// Writes `left' right`, where both have `size` rows and `left` is square.
#[inline(always)]
pub(super) fn multiply<V: Vector>(left: &[Lanes], right: &[Lanes], size: usize, out: &mut [Lanes]) {
    let strides = [size.div_ceil(WIDTH), right.len() / size];
    for group in 0..strides[1] {
        let mut row = 0;
        while row < size {
            row += tile::<V>(
                [left, right],
                strides,
                [row, group],
                size - row,
                #[inline(always)]
                |k, sum| {
                    out[(row + k) * strides[1] + group] = sum.lanes();
                },
            );
        }
    }
}

/// Hands `take` some rows of one group of `left' right`, from the row and group `at`, and returns
/// how many. They may be more than are `wanted`, but stay within a group of `left`.
#[inline(always)]
pub(super) fn tile<V: Vector>(
    matrices: [&[Lanes]; 2],
    strides: [usize; 2],
    at: [usize; 2],
    wanted: usize,
    take: impl FnMut(usize, V),
) -> usize {
    match V::REGISTERS > WIDTH && wanted > HALF {
        true => tile_of::<V, WIDTH>(matrices, strides, at, take),
        false => tile_of::<V, HALF>(matrices, strides, at, take),
    }
}

#[inline(always)]
fn tile_of<V: Vector, const R: usize>(
    [left, right]: [&[Lanes]; 2],
    strides: [usize; 2],
    [row, group]: [usize; 2],
    mut take: impl FnMut(usize, V),
) -> usize {
    let mut sums = [V::splat(0.0); R];
    let (mut left, mut right) = (&flat(left)[row..], &right[group..]);
    while let (Some(factors), Some(values)) = (left.first_chunk::<R>(), right.first()) {
        let values = V::load(values);
        for (sum, &factor) in sums.iter_mut().zip(factors) {
            *sum = sum.plus_product(values, V::splat(factor));
        }
        let rest = (left.get(strides[0] * WIDTH..), right.get(strides[1]..));
        let (Some(lefts), Some(rights)) = rest else { break };
        (left, right) = (lefts, rights);
    }
    for (k, &sum) in sums.iter().enumerate() {
        take(k, sum);
    }
    R
}
