//! The whole inverse of a small A. It takes more arithmetic than sparse factors, and less time.

use crate::numerics::lanes::{Lanes, Vector, WIDTH};

const MOST_GROUPS: usize = 3;
/// The most states that are worth it.
pub(super) const LARGEST_INVERSE: usize = MOST_GROUPS * WIDTH;

/// Gauss and Jordan's elimination in place, on the diagonal. False if an entry of a pivot's row,
/// over the pivot, exceeds `bound`.
#[inline(always)]
pub(super) fn invert<V: Vector>(square: &mut [Lanes], size: usize, bound: f64) -> bool {
    match size.div_ceil(WIDTH) {
        1 => invert_rows::<V, 1>(square.as_chunks_mut().0, bound),
        2 => invert_rows::<V, 2>(square.as_chunks_mut().0, bound),
        _ => invert_rows::<V, MOST_GROUPS>(square.as_chunks_mut().0, bound),
    }
}

/// It takes two pivots in each pass over the rows, since a pass is bound by its stores.
#[inline(always)]
fn invert_rows<V: Vector, const G: usize>(rows: &mut [[Lanes; G]], bound: f64) -> bool {
    let mut stable = true;
    for k in (0..rows.len()).step_by(2) {
        // An odd last pivot is paired with a row of zeros, in a column of zeros.
        let mut pair = [rows[k], rows.get(k + 1).copied().unwrap_or([Lanes::ZERO; G])];
        for side in 0..(rows.len() - k).min(2) {
            let (own, lane, others) = columns::<G>(k + side, 0b1);
            let [inverse, factor] = [1.0 / pair[side][own].0[lane], pair[1 - side][own].0[lane]];
            for group in 0..G {
                let pivot = V::load(&pair[side][group]).select(others[group], V::splat(1.0));
                let pivot = pivot.times(V::splat(inverse));
                stable &= pivot.beyond(V::splat(bound)) == 0;
                let other = V::load(&pair[1 - side][group]).select(others[group], V::splat(0.0));
                pair[1 - side][group] = other.minus_product(pivot, V::splat(factor)).lanes();
                pair[side][group] = pivot.lanes();
            }
        }
        let (own, lane, others) = columns::<G>(k, 0b11);
        for row in rows.iter_mut() {
            let (a, b) = (V::splat(row[own].0[lane]), V::splat(row[own].0[lane | 1]));
            for group in 0..G {
                let before = V::load(&row[group]).select(others[group], V::splat(0.0));
                let after = before.minus_product(V::load(&pair[0][group]), a);
                row[group] = after.minus_product(V::load(&pair[1][group]), b).lanes();
            }
        }
        rows[k] = pair[0];
        if let Some(row) = rows.get_mut(k + 1) {
            *row = pair[1];
        }
    }
    stable
}

/// The group and the lane of column `k`, and each group's lanes outside the `mask` that starts there.
#[inline(always)]
fn columns<const G: usize>(k: usize, mask: u8) -> (usize, usize, [u8; G]) {
    let (own, lane, mut others) = ((k / WIDTH).min(G - 1), k % WIDTH, [u8::MAX; G]);
    for (group, others) in others.iter_mut().enumerate() {
        *others = if group == own { !(mask << lane) } else { u8::MAX };
    }
    (own, lane, others)
}
