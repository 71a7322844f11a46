//! Algebra on small dense matrices, which are stored by rows. A crate for it would take a fifth of
//! a first build.

use num_complex::Complex64;

/// An entry below the diagonal is zero once it is this share of the largest entry.
const NEGLIGIBLE: f64 = 1e-13;
/// The QR iteration needs a few sweeps for an eigenvalue, so it has stalled after this many.
const MAX_SWEEPS: usize = 60;
/// Every so many sweeps the shift is moved, as a symmetric spectrum can hold it in place.
const SWEEPS_TO_A_NUDGE: usize = 10;

/// Overwrites `rhs` with the solution, by Cholesky's method. `None` unless `matrix` is positive definite.
pub(crate) fn solve_definite(matrix: &mut [f64], rhs: &mut [f64]) -> Option<()> {
    let n = rhs.len();
    for j in 0..n {
        for (k, i) in (0..j).flat_map(|k| (j..n).map(move |i| (k, i))) {
            matrix[i * n + j] -= matrix[j * n + k] * matrix[i * n + k];
        }
        let pivot = Some(matrix[j * n + j]).filter(|&square| square > 0.0)?.sqrt();
        matrix[j * n + j] = pivot;
        rhs[j] /= pivot;
        for i in j + 1..n {
            matrix[i * n + j] /= pivot;
            rhs[i] -= rhs[j] * matrix[i * n + j];
        }
    }
    for j in (0..n).rev() {
        let known: f64 = (j + 1..n).map(|i| matrix[i * n + j] * rhs[i]).sum();
        rhs[j] = (rhs[j] - known) / matrix[j * n + j];
    }
    Some(())
}

/// Of a matrix of `n` rows, by the shifted QR iteration. `None` if that stalls or an entry is not finite.
pub(crate) fn eigenvalues(mut matrix: Vec<f64>, n: usize) -> Option<Vec<Complex64>> {
    if !matrix.iter().all(|entry| entry.is_finite()) {
        return None;
    }
    let size = matrix.iter().fold(f64::MIN_POSITIVE, |size, entry| entry.abs().max(size));
    matrix.iter_mut().for_each(|entry| *entry /= size);
    make_hessenberg(&mut matrix, n);
    let mut h: Vec<Complex64> = matrix.into_iter().map(Complex64::from).collect();
    for last in (1..n).rev() {
        for sweep in 1.. {
            let is_split = |row: &usize| h[row * n + row - 1].l1_norm() <= NEGLIGIBLE;
            let first = (1..=last).rev().find(is_split).unwrap_or(0);
            if first == last {
                break;
            } else if sweep > MAX_SWEEPS {
                return None;
            }
            let is_nudged = f64::from(sweep % SWEEPS_TO_A_NUDGE == 0);
            let nudge = Complex64::new(is_nudged, is_nudged) * h[last * n + last - 1].norm();
            let shift = nearer_eigenvalue(&h, n, last) + nudge;
            qr_step(&mut h, n, first..last + 1, shift);
        }
    }
    Some((0..n).map(|i| h[i * n + i] * size).collect())
}

/// Clears all below the first subdiagonal, by rotations that keep the eigenvalues.
fn make_hessenberg(a: &mut [f64], n: usize) {
    for (column, row) in (0..n).flat_map(|column| (column + 2..n).map(move |row| (column, row))) {
        let (kept, cleared) = (a[(column + 1) * n + column], a[row * n + column]);
        if cleared == 0.0 {
            continue;
        }
        let [c, s] = [kept, cleared].map(|side| side / kept.hypot(cleared));
        let rows = (column..n).map(|j| ((column + 1) * n + j, row * n + j));
        for (p, q) in rows.chain((0..n).map(|i| (i * n + column + 1, i * n + row))) {
            (a[p], a[q]) = (c * a[p] + s * a[q], c * a[q] - s * a[p]);
        }
    }
}

/// Wilkinson's shift: of the two eigenvalues of the block that ends in row `last`, that nearer to its corner.
fn nearer_eigenvalue(h: &[Complex64], n: usize, last: usize) -> Complex64 {
    let (above, corner) = ((last - 1) * n + last, last * n + last);
    let half = (h[above - 1] - h[corner]) * 0.5;
    let root = (half * half + h[above] * h[corner - 1]).sqrt();
    h[corner] + if (half * root.conj()).re > 0.0 { half - root } else { half + root }
}

/// Factors a shifted block as Q R, and replaces it with R Q, shifted back.
fn qr_step(h: &mut [Complex64], n: usize, block: std::ops::Range<usize>, shift: Complex64) {
    block.clone().for_each(|i| h[i * n + i] -= shift);
    let mut rotations = Vec::with_capacity(block.len());
    for k in block.start..block.end - 1 {
        let (kept, cleared) = (h[k * n + k], h[(k + 1) * n + k]);
        let length = (kept.norm_sqr() + cleared.norm_sqr()).sqrt();
        let (c, s) = (kept / length, cleared / length);
        for (p, q) in (k..block.end).map(|j| (k * n + j, (k + 1) * n + j)) {
            (h[p], h[q]) = (c.conj() * h[p] + s.conj() * h[q], c * h[q] - s * h[p]);
        }
        rotations.push((k, c, s));
    }
    for (k, c, s) in rotations {
        for p in (block.start..k + 2).map(|i| i * n + k) {
            (h[p], h[p + 1]) = (c * h[p] + s * h[p + 1], c.conj() * h[p + 1] - s.conj() * h[p]);
        }
    }
    block.for_each(|i| h[i * n + i] += shift);
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;

    fn random(n: usize, seed: u64) -> DMatrix<f64> {
        let mut rng = fastrand::Rng::with_seed(seed);
        DMatrix::from_fn(n, n, |_, _| if rng.bool() { 1e3 * (rng.f64() - 0.5) } else { 0.0 })
    }

    #[test]
    fn a_definite_system_is_solved_and_no_other() {
        for n in 1..9 {
            let root = random(n, n as u64);
            let matrix = &root * root.transpose() + DMatrix::identity(n, n) * 1e4;
            let wanted = DVector::from_fn(n, |i, _| i as f64 - 2.0);
            let mut found = &matrix * &wanted;
            solve_definite(matrix.clone().as_mut_slice(), found.as_mut_slice()).unwrap();
            assert!((found - wanted).amax() < 1e-10);
        }
        assert_eq!(solve_definite(&mut [1.0, 2.0, 2.0, 1.0], &mut [1.0, 1.0]), None);
    }

    #[test]
    fn the_powers_of_the_eigenvalues_add_up_to_the_traces() {
        let cycle = |n| DMatrix::from_fn(n, n, |i, j| f64::from((i + 1) % n == j));
        let shift = |n| DMatrix::from_fn(n, n, |i, j| f64::from(i == j + 1));
        let special = (1..9).flat_map(|n| [cycle(n), shift(n), DMatrix::zeros(n, n)]);
        for matrix in (0..300).map(|seed| random(1 + seed % 15, seed as u64)).chain(special) {
            let (n, size) = (matrix.nrows(), matrix.norm().max(1.0));
            let found = eigenvalues(matrix.as_slice().to_vec(), n).unwrap();
            for power in 1..=n as u32 {
                let sum: Complex64 = found.iter().map(|value| (value / size).powu(power)).sum();
                assert!((sum - (&matrix / size).pow(power).trace()).norm() < 1e-10, "{matrix}");
            }
        }
        assert_eq!(eigenvalues(vec![f64::NAN], 1), None);
    }
}
