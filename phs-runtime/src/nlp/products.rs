//! Products with a sparse matrix, given as its places and its values.
//!
//! Adding to one number in memory again and again is slow, so a run of one variable is summed first.

use super::Place;

/// Subtracts the matrix times `vector`.
#[inline(never)]
pub(super) fn subtract_products(places: &[Place], values: &[f64], vector: &[f64], out: &mut [f64]) {
    for (&(row, column), value) in places.iter().zip(values) {
        out[row as usize] -= value * vector[column as usize];
    }
}

/// Adds its transpose times `vector`, times `sign`.
#[inline(never)]
pub(super) fn add_transposed(
    places: &[Place],
    values: &[f64],
    sign: f64,
    vector: &[f64],
    out: &mut [f64],
) {
    let Some(&(_, mut last)) = places.first() else { return };
    let mut sum = 0.0;
    for (&(row, column), value) in places.iter().zip(values) {
        let term = value * vector[row as usize];
        if column == last {
            sum += term;
        } else {
            out[last as usize] += sign * sum;
            (last, sum) = (column, term);
        }
    }
    out[last as usize] += sign * sum;
}

/// Subtracts a symmetric matrix, of which each place stands for its mirror image too, times `vector`.
#[inline(never)]
pub(super) fn subtract_symmetric(
    places: &[Place],
    values: &[f64],
    vector: &[f64],
    out: &mut [f64],
) {
    let Some(&(mut last, _)) = places.first() else { return };
    let mut sum = 0.0;
    for (&(i, j), value) in places.iter().zip(values) {
        if i != last {
            out[last as usize] -= sum;
            (last, sum) = (i, 0.0);
        }
        sum += value * vector[j as usize];
        if i != j {
            out[j as usize] -= value * vector[i as usize];
        }
    }
    out[last as usize] -= sum;
}
