//! Sparse matrices by rows, whose pattern is kept apart from their numbers.
//!
//! The loops here are not inlined: inside the large kernels they run short of registers.

use std::ops::Range;

/// A list of numbers for each row.
#[derive(Default)]
pub(super) struct Rows {
    pub ends: Vec<u32>,
    pub items: Vec<u16>,
}

impl Rows {
    pub fn push(&mut self, items: impl Iterator<Item = usize>) {
        items.for_each(|item| self.items.push(item as u16));
        self.ends.push(self.items.len() as u32);
    }

    #[inline(always)]
    pub fn ranges(&self) -> impl Iterator<Item = Range<usize>> + '_ {
        let mut start = 0;
        self.ends.iter().map(move |&end| std::mem::replace(&mut start, end as usize)..end as usize)
    }

    /// Each row's items, with as many of `values`.
    #[inline(always)]
    pub fn with<'a, T>(&'a self, values: &'a [T]) -> impl Iterator<Item = (&'a [u16], &'a [T])> {
        let values = &values[..self.items.len()];
        self.ranges().map(move |range| (&self.items[range.clone()], &values[range]))
    }

    /// The same, from the last row to the first.
    #[inline(always)]
    pub fn backwards<'a, T>(
        &'a self,
        values: &'a [T],
    ) -> impl Iterator<Item = (usize, (&'a [u16], &'a [T]))> {
        let values = &values[..self.items.len()];
        (0..self.ends.len()).rev().map(move |row| {
            let start = row.checked_sub(1).map_or(0, |before| self.ends[before]);
            let range = start as usize..self.ends[row] as usize;
            (row, (&self.items[range.clone()], &values[range]))
        })
    }

    /// Subtracts the matrix times `vector` from as many rows as `out` has.
    #[inline(never)]
    pub fn subtract_product(&self, values: &[f64], vector: &[f64], out: &mut [f64]) {
        for (out, terms) in out.iter_mut().zip(self.with(values)) {
            *out -= dot(0.0, vector, terms);
        }
    }
}

/// Adds some of `vector`, each times its factor, to `start`.
#[inline(always)]
pub(super) fn dot(start: f64, vector: &[f64], (places, factors): (&[u16], &[f64])) -> f64 {
    let terms = places.iter().zip(factors);
    terms.fold(start, |sum, (&j, factor)| sum + factor * vector[usize::from(j)])
}

/// Adds `value` times each factor to its place in `vector`.
#[inline(always)]
pub(super) fn spread(value: f64, vector: &mut [f64], (places, factors): (&[u16], &[f64])) {
    places.iter().zip(factors).for_each(|(&j, factor)| vector[usize::from(j)] += factor * value);
}
