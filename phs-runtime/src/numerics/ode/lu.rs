//! The linear systems of an implicit step, factored in place.

pub(super) type Complex = num_complex::Complex64;

/// The factors of `shift I - J`. A singular matrix gives solutions that are not finite.
pub(super) struct ShiftedLu {
    /// By rows, with the reciprocals of the pivots on the diagonal.
    factors: Vec<Complex>,
    pivots: Vec<usize>,
}

impl ShiftedLu {
    pub fn new(size: usize) -> Self {
        Self { factors: vec![Complex::default(); size * size], pivots: vec![0; size] }
    }

    /// `weights` make the rows comparable, so that the pivots do not depend on units.
    pub fn factor(&mut self, shift: Complex, jacobian: &[f64], weights: &[f64]) {
        let (n, a) = (self.pivots.len(), &mut self.factors);
        for (i, weight) in weights.iter().enumerate() {
            for j in 0..n {
                a[i * n + j] = Complex::from(-jacobian[i * n + j] * weight);
            }
            a[i * n + i] += shift * weight;
        }
        for k in 0..n {
            let size = |row: &usize| a[row * n + k].l1_norm();
            let pivot = (k..n).max_by(|i, j| size(i).total_cmp(&size(j))).unwrap_or(k);
            self.pivots[k] = pivot;
            for j in 0..n {
                a.swap(k * n + j, pivot * n + j);
            }
            let (above, below) = a.split_at_mut((k + 1) * n);
            let top = &mut above[k * n..];
            top[k] = top[k].inv();
            for row in below.chunks_exact_mut(n).filter(|row| row[k] != Complex::default()) {
                let multiplier = row[k] * top[k];
                row[k] = multiplier;
                for (entry, top) in row[k + 1..].iter_mut().zip(&top[k + 1..]) {
                    *entry -= multiplier * top;
                }
            }
        }
    }

    /// Overwrites `x` with the solution, given the `weights` that it was factored with.
    pub fn solve(&self, x: &mut [Complex], weights: &[f64]) {
        let n = x.len();
        let dot =
            |a: &[Complex], x: &[Complex]| a.iter().zip(x).map(|(a, x)| a * x).sum::<Complex>();
        for (x, weight) in x.iter_mut().zip(weights) {
            *x *= weight;
        }
        for (k, &pivot) in self.pivots.iter().enumerate() {
            x.swap(k, pivot);
            let known = dot(&self.factors[k * n..][..k], x);
            x[k] -= known;
        }
        for k in (0..n).rev() {
            let row = &self.factors[k * n..][..n];
            x[k] = (x[k] - dot(&row[k + 1..], &x[k + 1..])) * row[k];
        }
    }
}
