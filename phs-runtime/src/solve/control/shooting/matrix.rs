//! Small dense matrices, kept as panels of eight columns for the vector kernels.

use crate::numerics::lanes::{Lanes, Vector, WIDTH};

/// The rows that a product keeps in registers, which even the narrowest vectors have room for.
const BLOCK: usize = 4;

/// Rows and columns beyond those asked for are zero. Of a symmetric matrix, only the lower triangle
/// counts unless it is said to be whole.
#[derive(Clone)]
pub(super) struct Matrix {
    height: usize,
    pub panels: usize,
    data: Vec<Lanes>,
}

/// Room for a vector of so many numbers.
pub(super) fn zeros(length: usize) -> Vec<Lanes> {
    vec![Lanes::ZERO; length.div_ceil(WIDTH)]
}

/// `to += factor * from`
#[inline(always)]
pub(super) fn add<V: Vector>(to: &mut Lanes, factor: f64, from: V) {
    *to = V::load(to).plus_product(V::splat(factor), from).lanes();
}

impl Matrix {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        let (height, panels) = (rows.next_multiple_of(BLOCK), columns.div_ceil(WIDTH));
        Self { height, panels, data: vec![Lanes::ZERO; height * panels] }
    }

    #[inline(always)]
    pub fn panel(&self, panel: usize) -> &[Lanes] {
        &self.data[panel * self.height..][..self.height]
    }

    #[inline(always)]
    pub fn panel_mut(&mut self, panel: usize) -> &mut [Lanes] {
        &mut self.data[panel * self.height..][..self.height]
    }

    /// `N` panels in a row.
    #[inline(always)]
    pub fn panels_mut<const N: usize>(&mut self, first: usize) -> [&mut [Lanes]; N] {
        let (height, mut rest) = (self.height, &mut self.data[first * self.height..]);
        [(); N].map(|()| rest.split_off_mut(..height).expect("the matrix has the panels"))
    }

    #[inline(always)]
    pub fn at(&self, row: usize, column: usize) -> f64 {
        self.data[column / WIDTH * self.height + row].0[column % WIDTH]
    }

    #[inline(always)]
    pub fn at_mut(&mut self, row: usize, column: usize) -> &mut f64 {
        &mut self.data[column / WIDTH * self.height + row].0[column % WIDTH]
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        self.data.fill(Lanes::ZERO);
    }

    #[inline(always)]
    pub fn copy(&mut self, other: &Self) {
        self.data.copy_from_slice(&other.data);
    }

    #[inline(always)]
    pub fn sum<V: Vector>(&self) -> f64 {
        let mut sum = V::splat(0.0);
        for lanes in &self.data {
            sum = sum.plus(V::load(lanes));
        }
        sum.sum()
    }

    /// Adds the transpose of `left` times `right`, of which so many rows count. For a symmetric
    /// result it leaves out blocks above the diagonal.
    #[inline(always)]
    pub fn add_product<V: Vector>(&mut self, left: &Self, right: &Self, depth: usize, lower: bool) {
        for panel in 0..self.panels {
            let (rights, first) = (&right.panel(panel)[..depth], if lower { 2 * panel } else { 0 });
            let blocks = self.panel_mut(panel).as_chunks_mut::<BLOCK>().0;
            for (block, out) in blocks.iter_mut().enumerate().skip(first) {
                let mut sums =
                    [V::load(&out[0]), V::load(&out[1]), V::load(&out[2]), V::load(&out[3])];
                for (left, right) in left.panel(block / 2).iter().zip(rights) {
                    let (factors, right) =
                        (&left.0.as_chunks::<BLOCK>().0[block % 2], V::load(right));
                    for row in 0..BLOCK {
                        sums[row] = sums[row].plus_product(V::splat(factors[row]), right);
                    }
                }
                for row in 0..BLOCK {
                    out[row] = sums[row].lanes();
                }
            }
        }
    }

    /// Adds `weight` times the product of a row of `rows` with itself.
    #[inline(always)]
    pub fn add_square<V: Vector>(&mut self, weight: f64, rows: &Self, row: usize, size: usize) {
        for i in 0..size {
            let factor = weight * rows.at(row, i);
            if factor != 0.0 {
                for panel in 0..=i / WIDTH {
                    add(&mut self.panel_mut(panel)[i], factor, V::load(&rows.panel(panel)[row]));
                }
            }
        }
    }

    /// Adds the first rows, each times its factor.
    #[inline(always)]
    pub fn add_rows_to<V: Vector>(&self, factors: &[f64], out: &mut [Lanes]) {
        for (panel, out) in out.iter_mut().enumerate().take(self.panels) {
            let mut sum = V::load(out);
            for (row, &factor) in self.panel(panel).iter().zip(factors) {
                sum = sum.plus_product(V::splat(factor), V::load(row));
            }
            *out = sum.lanes();
        }
    }

    #[inline(always)]
    pub fn row_times<V: Vector>(&self, row: usize, vector: &[Lanes]) -> f64 {
        let mut sum = V::splat(0.0);
        for (panel, lanes) in vector.iter().enumerate() {
            sum = sum.plus_product(V::load(&self.data[panel * self.height + row]), V::load(lanes));
        }
        sum.sum()
    }
}
