//! The sparse factors of a large A: a diagonal times two unit triangles, which are stored negated.

use super::rows::{Rows, dot, spread};
use crate::numerics::lanes::loops::with_newer_instructions;
use crate::numerics::lanes::{Lanes, Vector, WIDTH, bits, flat};

/// Their pattern.
pub(super) struct Triangles {
    /// The columns in each row, the nearest to the diagonal last.
    pub lower: Rows,
    pub upper: Rows,
    /// For each pivot, the rows that it changes, and the groups in which it does.
    pub below: Rows,
    groups: Rows,
}

impl Triangles {
    /// From the rows and columns of A's entries. It comes with the order of the pivots.
    pub fn new(size: usize, entries: impl Iterator<Item = (usize, usize)>) -> (Vec<usize>, Self) {
        let mut fill = SquareFill::new(size, entries);
        let order = with_newer_instructions(
            #[inline(always)]
            || fill.order(),
        );
        let this = fill.factors(&order);
        (order, this)
    }

    /// How many numbers they have.
    pub fn count(&self) -> usize {
        self.lower.ends.len() + self.lower.items.len() + self.upper.items.len()
    }

    /// The pivots' inverses, and the numbers of the lower and the upper triangle.
    #[inline(always)]
    pub fn split<'a>(&self, numbers: &'a [f64]) -> [&'a [f64]; 3] {
        let (inverses, rest) = numbers.split_at(self.lower.ends.len());
        let (lower, upper) = rest.split_at(self.lower.items.len());
        [inverses, lower, upper]
    }

    /// Gaussian elimination of `square`, in the planned order.
    #[inline(always)]
    pub fn factor<V: Vector>(&self, square: &mut [Lanes], numbers: &mut [f64]) {
        let stride = self.lower.ends.len().div_ceil(WIDTH);
        let steps = self.below.ranges().zip(self.groups.ranges());
        for (k, ((below, groups), inverse)) in steps.zip(numbers.iter_mut()).enumerate() {
            let (own, lane) = (k / WIDTH, k % WIDTH);
            *inverse = 1.0 / square[k * stride + own].0[lane];
            let below = &self.below.items[below];
            for group in self.groups.items[groups].iter().map(|&group| usize::from(group)) {
                let later = if group == own { !1 << lane } else { u8::MAX };
                let row = V::load(&square[k * stride + group]).times(V::splat(*inverse));
                let row = row.select(later, V::splat(0.0));
                for start in below.iter().map(|&i| usize::from(i) * stride) {
                    let factor = V::splat(square[start + own].0[lane]);
                    let target = &mut square[start + group];
                    *target = V::load(target).minus_product(row, factor).lanes();
                }
            }
        }
        self.keep(flat(square), stride * WIDTH, numbers);
    }

    #[inline(never)]
    fn keep(&self, square: &[f64], length: usize, numbers: &mut [f64]) {
        let (inverses, rest) = numbers.split_at_mut(self.lower.ends.len());
        let (lower, upper) = rest.split_at_mut(self.lower.items.len());
        for (rows, values) in [(&self.lower, lower), (&self.upper, upper)] {
            let dense = square.chunks_exact(length).zip(inverses.iter());
            for (range, (row, &inverse)) in rows.ranges().zip(dense) {
                for (out, &column) in values[range.clone()].iter_mut().zip(&rows.items[range]) {
                    *out = -inverse * row[usize::from(column)];
                }
            }
        }
    }

    #[inline(never)]
    pub fn solve(&self, numbers: &[f64], rhs: &[f64], out: &mut [f64]) {
        let [inverses, lower, upper] = self.split(numbers);
        for (k, ((terms, inverse), rhs)) in
            self.lower.with(lower).zip(inverses).zip(rhs).enumerate()
        {
            out[k] = dot(inverse * rhs, out, terms);
        }
        for (k, terms) in self.upper.backwards(upper) {
            out[k] = dot(out[k], out, terms);
        }
    }

    #[inline(never)]
    pub fn solve_transposed(&self, numbers: &[f64], vector: &mut [f64]) {
        let [inverses, lower, upper] = self.split(numbers);
        for (k, terms) in self.upper.with(upper).enumerate() {
            spread(vector[k], vector, terms);
        }
        for (k, terms) in self.lower.backwards(lower) {
            spread(vector[k], vector, terms);
            vector[k] *= inverses[k];
        }
    }
}

/// The pattern of A as elimination fills it in, a bit per entry.
struct SquareFill {
    size: usize,
    words: usize,
    /// By rows, and by columns. A pivot's own line stays as it was when the pivot was taken.
    lines: [Vec<u64>; 2],
}

fn members(line: &[u64]) -> impl Iterator<Item = usize> + '_ {
    line.iter().enumerate().flat_map(|(word, &mask)| bits(mask).map(move |bit| 64 * word + bit))
}

impl SquareFill {
    fn new(size: usize, entries: impl Iterator<Item = (usize, usize)>) -> Self {
        let words = size.div_ceil(64);
        let mut lines = [vec![0; size * words], vec![0; size * words]];
        for (row, column) in entries.filter(|(row, column)| row != column) {
            lines[0][row * words + column / 64] |= 1 << (column % 64);
            lines[1][column * words + row / 64] |= 1 << (row % 64);
        }
        Self { size, words, lines }
    }

    fn line(&self, side: usize, index: usize) -> &[u64] {
        &self.lines[side][index * self.words..][..self.words]
    }

    /// Markowitz's order, on the diagonal.
    #[inline(always)]
    fn order(&mut self) -> Vec<usize> {
        let count = |line: &[u64]| line.iter().map(|word| word.count_ones()).sum::<u32>();
        let cost = |this: &Self, i: usize| count(this.line(0, i)) * count(this.line(1, i));
        let mut costs: Vec<u32> = (0..self.size).map(|i| cost(self, i)).collect();
        let (words, mut order) = (self.words, Vec::with_capacity(self.size));
        let mut own = [vec![0; words], vec![0; words]];
        for _ in 0..self.size {
            let least = costs.iter().min();
            let pivot = costs.iter().position(|cost| Some(cost) == least).unwrap_or(0);
            (0..2).for_each(|side| own[side].copy_from_slice(self.line(side, pivot)));
            for side in 0..2 {
                members(&own[1 - side]).for_each(|i| {
                    let line = &mut self.lines[side][i * words..][..words];
                    line.iter_mut().zip(&own[side]).for_each(|(word, more)| *word |= more);
                    line[i / 64] &= !(1 << (i % 64));
                    line[pivot / 64] &= !(1 << (pivot % 64));
                });
            }
            let [row, column] = &mut own;
            row.iter_mut().zip(&*column).for_each(|(word, more)| *word |= more);
            members(row).for_each(|i| costs[i] = cost(self, i));
            costs[pivot] = u32::MAX;
            order.push(pivot);
        }
        order
    }

    /// After [`Self::order`].
    fn factors(&self, order: &[usize]) -> Triangles {
        let (size, words) = (self.size, self.words);
        let mut ranks = vec![0; size];
        order.iter().enumerate().for_each(|(rank, &pivot)| ranks[pivot] = rank);
        let filled = self.lines[0].iter().map(|word| word.count_ones() as usize).sum();
        let [mut lower, mut upper, mut below, mut groups] = std::array::from_fn(|_| Rows {
            ends: Vec::with_capacity(size),
            items: Vec::with_capacity(filled),
        });
        let (mut before, mut after) = (vec![0u64; size * words], vec![0u64; words]);
        for (k, &pivot) in order.iter().enumerate() {
            lower.push(members(&before[k * words..][..words]));
            below.push(members(self.line(1, pivot)).map(|row| {
                before[ranks[row] * words + k / 64] |= 1 << (k % 64);
                ranks[row]
            }));
            after.fill(0);
            members(self.line(0, pivot)).for_each(|j| after[ranks[j] / 64] |= 1 << (ranks[j] % 64));
            let start = upper.items.len();
            upper.push(members(&after));
            upper.items[start..].reverse();
            let bytes = after.iter().flat_map(|word| word.to_le_bytes()).enumerate();
            groups.push(bytes.filter(|&(_, mask)| mask != 0).map(|(group, _)| group));
        }
        Triangles { lower, upper, below, groups }
    }
}
