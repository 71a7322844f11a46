//! Elimination within one front, with threshold pivoting.
//!
//! The front is stored densely, so that any pivot can be taken, but only the groups of eight
//! entries that hold a nonzero are worked on or kept.

use super::lanes::{Lanes, WIDTH, bits, get, get_mut};

/// What is taken for zero in a matrix scaled to about 1.
const NEGLIGIBLE: f64 = 1e-15;

/// One column of L, with its row of the inverse of D.
#[derive(Clone, Copy)]
pub(super) struct Column {
    pub unknown: u32,
    /// Its groups in [`Factors`] end here.
    pub end: u32,
    pub place: u16,
    /// Whether it makes a 2 by 2 pivot with the next.
    pub paired: bool,
    pub diagonal: f64,
    pub coupling: f64,
}

#[derive(Default)]
pub(super) struct Factors {
    pub columns: Vec<Column>,
    pub groups: Vec<Lanes>,
    /// Where each of `groups` lies in its front.
    pub places: Vec<u16>,
    /// The negative eigenvalues of D.
    pub negative: usize,
}

/// The matrix has no inverse, to working precision.
#[derive(Debug)]
pub(super) struct Singular;

/// The upper triangle of a symmetric matrix that is being eliminated.
#[derive(Default)]
pub(super) struct Dense {
    /// The unknown at each place.
    pub unknowns: Vec<u32>,
    /// Groups per row.
    stride: usize,
    matrix: Vec<Lanes>,
    /// A bit for each place that is not yet eliminated.
    alive: Vec<u8>,
    /// No group before this one is alive.
    first: usize,
    /// The pivot's rows, and the columns of L that they give.
    rows: [Vec<Lanes>; 2],
    multipliers: [Vec<Lanes>; 2],
    /// The start in `matrix`, and the factor, of each row that a pivot changes.
    targets: Vec<(usize, f64)>,
    /// The places that may be eliminated here and have not been.
    pub waiting: Vec<u16>,
}

impl Dense {
    /// Makes room for a front of `size`.
    pub fn reserve(&mut self, size: usize) {
        let stride = size.div_ceil(WIDTH);
        if self.targets.len() < size {
            self.matrix.resize(size * stride, Lanes::ZERO);
            self.targets.resize(size, (0, 0.0));
            self.alive.resize(stride, 0);
            self.unknowns.reserve(size);
            self.waiting.reserve(size);
            for vector in self.rows.iter_mut().chain(&mut self.multipliers) {
                vector.resize(stride, Lanes::ZERO);
            }
        }
    }

    /// Starts from a zero matrix over `unknowns`.
    #[inline(always)]
    pub fn clear(&mut self) {
        let size = self.unknowns.len();
        self.reserve(size);
        self.stride = size.div_ceil(WIDTH);
        self.first = 0;
        self.waiting.clear();
        if size * self.stride < 2048 {
            self.matrix[..size * self.stride].fill(Lanes::ZERO);
        } else {
            for (i, row) in self.matrix.chunks_mut(self.stride).take(size).enumerate() {
                row[i / WIDTH..].fill(Lanes::ZERO);
            }
        }
        for (group, alive) in self.alive[..self.stride].iter_mut().enumerate() {
            *alive = u8::MAX >> (WIDTH - (size - group * WIDTH).min(WIDTH));
        }
    }

    /// The entry at `row <= column`.
    #[inline(always)]
    pub fn upper(&mut self, row: usize, column: usize) -> &mut f64 {
        &mut self.matrix[row * self.stride + column / WIDTH].0[column % WIDTH]
    }

    #[inline(always)]
    pub fn at(&self, i: usize, j: usize) -> f64 {
        get(&self.matrix[i.min(j) * self.stride..], i.max(j))
    }

    /// Copies the live entries of row `p` into `rows[side]`.
    #[inline(always)]
    fn load(&mut self, side: usize, p: usize) {
        let (stride, own) = (self.stride, p / WIDTH);
        let row = &mut self.rows[side][..stride];
        let (stored, alive) = (&self.matrix[p * stride..][..stride], &self.alive[..stride]);
        for group in own..stride {
            row[group] = stored[group].keep(alive[group]);
        }
        // Entries before the diagonal are stored in the column. In the planned order none is alive.
        for group in self.first..=own {
            let mut before = u64::from(alive[group]);
            if group < own {
                row[group] = Lanes::ZERO;
            } else {
                before &= (1 << (p % WIDTH)) - 1;
            }
            for lane in bits(before) {
                row[group].0[lane] = get(&self.matrix[(group * WIDTH + lane) * stride..], p);
            }
        }
    }

    #[inline(always)]
    fn toggle(&mut self, p: usize) {
        self.alive[p / WIDTH] ^= 1 << (p % WIDTH);
    }

    /// Takes the 1 by 1 pivot `p` unless an entry of L would exceed `bound`.
    #[inline(always)]
    pub fn try_single(&mut self, p: usize, bound: f64, factors: &mut Factors) -> bool {
        let pivot = self.at(p, p);
        if pivot.abs() <= NEGLIGIBLE {
            return false;
        }
        self.toggle(p);
        self.load(0, p);
        let (inverse, live) = (1.0 / pivot, self.first..self.stride);
        let mut stable = true;
        for (out, row) in self.multipliers[0][live.clone()].iter_mut().zip(&self.rows[0][live]) {
            *out = row.scaled(inverse);
            stable &= out.within(bound);
        }
        if stable {
            factors.negative += usize::from(pivot < 0.0);
            self.update(0, p, (inverse, 0.0, false), factors);
            self.advance();
        } else {
            self.toggle(p);
        }
        stable
    }

    /// Takes the 2 by 2 pivot of `p` and `q` unless an entry of L would exceed `bound`.
    #[inline(always)]
    pub fn try_pair(&mut self, p: usize, q: usize, bound: f64, factors: &mut Factors) -> bool {
        let (a, b, c) = (self.at(p, p), self.at(p, q), self.at(q, q));
        let determinant = a * c - b * b;
        let size = a.abs().max(b.abs()).max(c.abs());
        if determinant.abs() <= (1e-3 * b * b).max(NEGLIGIBLE * size) {
            return false;
        }
        self.toggle(p);
        self.toggle(q);
        self.load(0, p);
        self.load(1, q);
        let scale = 1.0 / determinant;
        let (e, f, g) = (c * scale, -b * scale, a * scale);
        let (first, stride) = (self.first, self.stride);
        let [x, y] = self.rows.each_ref().map(|row| &row[first..stride]);
        let [u, v] = self.multipliers.each_mut().map(|row| &mut row[first..stride]);
        let mut stable = true;
        for k in 0..x.len() {
            u[k] = x[k].scaled(e).plus(y[k].scaled(f));
            v[k] = x[k].scaled(f).plus(y[k].scaled(g));
            stable &= u[k].within(bound) & v[k].within(bound);
        }
        if stable {
            factors.negative += if determinant < 0.0 { 1 } else { 2 * usize::from(a < 0.0) };
            self.update(0, p, (e, f, true), factors);
            self.update(1, q, (g, f, false), factors);
            self.advance();
        } else {
            self.toggle(p);
            self.toggle(q);
        }
        stable
    }

    #[inline(always)]
    fn advance(&mut self) {
        while self.first + 1 < self.stride && self.alive[self.first] == 0 {
            self.first += 1;
        }
    }

    /// Subtracts the outer product of a pivot row and its column of L, and keeps that column.
    #[inline(always)]
    fn update(&mut self, side: usize, p: usize, inverse: (f64, f64, bool), factors: &mut Factors) {
        let stride = self.stride;
        let (row, column) = (&self.rows[side][..stride], &self.multipliers[side][..stride]);
        let mut count = 0;
        for group in self.first..stride {
            for lane in bits(u64::from(row[group].nonzeros())) {
                self.targets[count] = ((group * WIDTH + lane) * stride, row[group].0[lane % WIDTH]);
                count += 1;
            }
            let multiplier = column[group];
            if multiplier.nonzeros() != 0 {
                for &(start, factor) in &self.targets[..count] {
                    let target = &mut self.matrix[start + group];
                    *target = target.minus(multiplier.scaled(factor));
                }
                factors.groups.push(multiplier);
                factors.places.push(group as u16);
            }
        }
        let (diagonal, coupling, paired) = inverse;
        let (unknown, end) = (self.unknowns[p], factors.groups.len() as u32);
        factors.columns.push(Column { unknown, end, place: p as u16, paired, diagonal, coupling });
    }

    /// Eliminates what it can of `waiting`, searching for partners, until no more than `leave` are
    /// left or none is stable.
    #[inline(always)]
    pub fn search(
        &mut self,
        bound: f64,
        leave: usize,
        factors: &mut Factors,
    ) -> Result<(), Singular> {
        let (mut next, mut failures) = (0, 0);
        while self.waiting.len() > leave && failures < self.waiting.len() {
            next %= self.waiting.len();
            let p = usize::from(self.waiting[next]);
            if self.try_single(p, bound, factors) {
                self.waiting.remove(next);
                failures = 0;
                continue;
            }
            match self.partner(p)? {
                Some(q) if self.try_pair(p, q, bound, factors) => {
                    self.waiting.retain(|&place| ![p, q].contains(&usize::from(place)));
                    failures = 0;
                }
                _ => (next, failures) = (next + 1, failures + 1),
            }
        }
        Ok(())
    }

    /// The waiting place that `p` is most strongly coupled with.
    #[inline(always)]
    fn partner(&mut self, p: usize) -> Result<Option<usize>, Singular> {
        self.load(0, p);
        let row = &mut self.rows[0];
        if row[self.first..self.stride].iter().all(|group| group.within(NEGLIGIBLE)) {
            return Err(Singular);
        }
        *get_mut(row, p) = 0.0;
        let mut best = (None, 0.0);
        for q in self.waiting.iter().map(|&q| usize::from(q)) {
            if get(row, q).abs() > best.1 {
                best = (Some(q), get(row, q).abs());
            }
        }
        Ok(best.0)
    }
}
