//! Elimination within one front, with threshold pivoting.
//!
//! The front is stored densely, so that any pivot can be taken, but only the groups of eight
//! entries that hold a nonzero are worked on or kept. Its upper triangle lies in panels: panel g
//! has the columns of group g, for each row down to the last of those.

use crate::numerics::lanes::{AHEAD, Lanes, Vector, WIDTH, bits, flat, flat_mut, prefetch};

/// What is taken for zero in a matrix scaled to about 1.
const NEGLIGIBLE: f64 = 1e-15;
/// A pair whose determinant has cancelled to this share has lost too many digits.
const CANCELLED: f64 = 1e-3;

#[inline(always)]
fn panel(group: usize) -> usize {
    WIDTH / 2 * group * (group + 1)
}

/// Where an entry lies among the front's numbers, whatever the front's size.
#[inline(always)]
pub(super) fn position(i: usize, j: usize) -> usize {
    let (row, column) = (i.min(j), i.max(j));
    (panel(column / WIDTH) + row) * WIDTH + column % WIDTH
}

/// A block of D, of one or two unknowns, with its columns of L.
#[derive(Clone, Copy)]
pub(super) struct Pivot {
    pub unknowns: [u32; 2],
    /// The two are equal for a 1 by 1 pivot.
    pub places: [u16; 2],
    /// The groups in which its columns have a nonzero.
    pub groups: u32,
    /// The upper triangle of the block's inverse.
    pub inverse: [f64; 3],
}

impl Pivot {
    #[inline(always)]
    pub fn is_pair(&self) -> bool {
        self.places[0] != self.places[1]
    }
}

#[derive(Default)]
pub(super) struct Factors {
    pub pivots: Vec<Pivot>,
    /// For each pivot and group, where the group lies in the front.
    pub places: Vec<u16>,
    /// For each pivot and group, its one or two columns of L.
    pub columns: Vec<Lanes>,
    /// How much of `places` and of `columns` is filled. The rest is room.
    pub filled: [usize; 2],
    /// The negative eigenvalues of D.
    pub negative: usize,
}

impl Factors {
    #[inline(always)]
    fn make_room(&mut self, groups: usize) {
        if self.filled[1] + 2 * groups > self.columns.len() {
            let length = self.filled[1] + 2 * groups + 64;
            self.columns.resize(length, Lanes::ZERO);
            self.places.resize(length, 0);
        }
    }
}

/// The matrix has no inverse, to working precision.
#[derive(Debug)]
pub(super) struct Singular;

/// A symmetric matrix that is being eliminated.
#[derive(Default)]
pub(super) struct Dense {
    /// The unknown at each place.
    pub unknowns: Vec<u32>,
    groups: usize,
    matrix: Vec<Lanes>,
    /// A bit for each place that is not yet eliminated.
    alive: Vec<u8>,
    /// The rows of a pivot that is taken out of order.
    gathered: Vec<[Lanes; 2]>,
    /// The rows of two pivots in a full front.
    rows: [Vec<Lanes>; 2],
    /// Each row that a pivot changes, with its entries in the pivot's columns.
    targets: Vec<(usize, [f64; 2])>,
    /// For each of the pivot's groups, how many of `targets` lie in its panel.
    reach: Vec<usize>,
    /// The places that may be eliminated here and have not been.
    pub waiting: Vec<u16>,
}

impl Dense {
    /// Makes room for a front of `size`.
    pub fn reserve(&mut self, size: usize) {
        let groups = size.div_ceil(WIDTH);
        if self.alive.len() < groups {
            self.matrix.resize(panel(groups), Lanes::ZERO);
            self.alive.resize(groups, 0);
            self.gathered.resize(groups, [Lanes::ZERO; 2]);
            self.targets.resize(groups * WIDTH, (0, [0.0; 2]));
            self.rows.iter_mut().for_each(|row| row.resize(groups, Lanes::ZERO));
            self.reach.resize(groups, 0);
            self.unknowns.reserve(groups * WIDTH);
            self.waiting.reserve(groups * WIDTH);
        }
    }

    /// Starts from a zero matrix over `unknowns`, and gives its numbers to be filled.
    #[inline(always)]
    pub fn clear(&mut self) -> &mut [f64] {
        self.clear_panels(self.unknowns.len().div_ceil(WIDTH))
    }

    /// The same, if the caller fills all but the first `count` panels.
    #[inline(always)]
    pub fn clear_panels(&mut self, count: usize) -> &mut [f64] {
        let size = self.unknowns.len();
        self.reserve(size);
        self.groups = size.div_ceil(WIDTH);
        self.waiting.clear();
        for (group, alive) in self.alive[..self.groups].iter_mut().enumerate() {
            *alive = u8::MAX >> (WIDTH - (size - group * WIDTH).min(WIDTH));
        }
        let numbers = flat_mut(&mut self.matrix[..panel(count)]);
        numbers.fill(0.0);
        numbers
    }

    /// One group of columns, for each row down to the last of those.
    #[inline(always)]
    pub fn panel_mut(&mut self, group: usize) -> &mut [Lanes] {
        &mut self.matrix[panel(group)..panel(group + 1)]
    }

    #[inline(always)]
    pub fn add(&mut self, i: usize, j: usize, value: f64) {
        flat_mut(&mut self.matrix)[position(i, j)] += value;
    }

    #[inline(always)]
    pub fn at(&self, i: usize, j: usize) -> f64 {
        flat(&self.matrix)[position(i, j)]
    }

    /// Copies the live entries of row `p`, of which those before the diagonal lie in its column.
    fn gather(&mut self, side: usize, p: usize) {
        let own = p / WIDTH;
        for group in own..self.groups {
            self.gathered[group][side] = self.matrix[panel(group) + p];
        }
        let column = &self.matrix[panel(own)..];
        for group in 0..=own {
            let before = if group == own { (1 << (p % WIDTH)) - 1 } else { u8::MAX };
            for lane in bits((self.alive[group] & before).into()) {
                self.gathered[group][side].0[lane] = column[group * WIDTH + lane].0[p % WIDTH];
            }
        }
    }

    /// Takes the pivot of `p` and `q`, which are equal unless `PAIR`, if no entry of L would exceed
    /// `bound`. `IN_ORDER` promises that `q` is the next place and that none before `p` is alive.
    #[inline(always)]
    pub fn try_pivot<V: Vector, const PAIR: bool, const IN_ORDER: bool>(
        &mut self,
        [p, q]: [usize; 2],
        bound: f64,
        factors: &mut Factors,
    ) -> bool {
        let a = self.at(p, p);
        let (inverse, negative) = if PAIR {
            let (b, c) = (self.at(p, q), self.at(q, q));
            let (determinant, size) = (a * c - b * b, a.abs() + b.abs() + c.abs());
            if determinant.abs() <= CANCELLED * b * b + NEGLIGIBLE * size {
                return false;
            }
            let scale = 1.0 / determinant;
            (
                [c * scale, -b * scale, a * scale],
                if determinant < 0.0 { 1 } else { 2 * usize::from(a < 0.0) },
            )
        } else if a.abs() > NEGLIGIBLE {
            ([1.0 / a, 0.0, 0.0], usize::from(a < 0.0))
        } else {
            return false;
        };
        self.toggle::<PAIR>(p, q);
        if !IN_ORDER {
            self.gather(0, p);
            if PAIR {
                self.gather(1, q);
            }
        }
        let Some(groups) = self.find_columns::<V, PAIR, IN_ORDER>(p, inverse, bound, factors)
        else {
            self.toggle::<PAIR>(p, q);
            return false;
        };
        self.update::<V, PAIR>(groups, factors);
        let (unknowns, places) = ([self.unknowns[p], self.unknowns[q]], [p as u16, q as u16]);
        factors.pivots.push(Pivot { unknowns, places, groups: groups as u32, inverse });
        factors.negative += negative;
        true
    }

    /// The same for `N` single pivots that are next in order, with no search for zeros. Two take little
    /// longer than one, since a pass over the front is bound by its stores.
    #[inline(always)]
    pub fn try_full_pivots<V: Vector, const N: usize>(
        &mut self,
        p: usize,
        bound: f64,
        factors: &mut Factors,
    ) -> bool {
        let (a, coupling) = (self.at(p, p), self.at(p, p + N - 1));
        let pivots = [a, self.at(p + N - 1, p + N - 1) - coupling * coupling / a];
        if !pivots[..N].iter().all(|pivot| pivot.abs() > NEGLIGIBLE) {
            return false;
        }
        let (inverses, firsts) = (pivots.map(f64::recip), [(p + 1) / WIDTH, (p + N) / WIDTH]);
        let (groups, size) = (self.groups, self.unknowns.len());
        let counts = [groups - firsts[0], (groups - firsts[1]) * (N - 1)];
        factors.make_room(groups);
        let columns = factors.columns[factors.filled[1]..].split_at_mut(counts[0]);
        let (matrix, [row, next_row]) = (&mut self.matrix[..], &mut self.rows);
        let (zero, bound, mut unstable) = (V::splat(0.0), V::splat(bound), 0);
        for group in firsts[0]..groups {
            let later =
                |p: usize| self.alive[group] & u8::MAX << (p + 1).saturating_sub(group * WIDTH);
            let own = &matrix[panel(group) + p..][..N];
            let u = V::load(&own[0]).times(V::splat(inverses[0])).select(later(p), zero);
            unstable |= u.beyond(bound);
            (row[group], columns.0[group - firsts[0]]) = (own[0], u.lanes());
            if N == 2 && group >= firsts[1] {
                let left = V::load(&own[N - 1]).minus_product(u, V::splat(coupling));
                let v = left.times(V::splat(inverses[1])).select(later(p + 1), zero);
                unstable |= v.beyond(bound);
                (next_row[group], columns.1[group - firsts[1]]) = (left.lanes(), v.lanes());
            }
        }
        if unstable != 0 {
            return false;
        }
        let entries = flat(row)[p + N..size].iter().zip(&flat(next_row)[p + N..size]);
        for group in firsts[1]..groups {
            let u = V::load(&columns.0[group - firsts[0]]);
            let v = if N == 2 { V::load(&columns.1[group - firsts[1]]) } else { zero };
            for (target, (&a, &b)) in
                matrix[panel(group) + p + N..panel(group + 1)].iter_mut().zip(entries.clone())
            {
                let left = V::load(target).minus_product(u, V::splat(a));
                *target = if N == 2 { left.minus_product(v, V::splat(b)) } else { left }.lanes();
            }
        }
        for k in 0..N {
            self.toggle::<false>(p + k, p + k);
            let places = &mut factors.places[factors.filled[0]..][..counts[k]];
            places.iter_mut().zip(firsts[k] as u16..).for_each(|(place, group)| *place = group);
            factors.filled = factors.filled.map(|filled| filled + counts[k]);
            factors.pivots.push(Pivot {
                unknowns: [self.unknowns[p + k]; 2],
                places: [(p + k) as u16; 2],
                groups: counts[k] as u32,
                inverse: [inverses[k], 0.0, 0.0],
            });
            factors.negative += usize::from(pivots[k] < 0.0);
        }
        true
    }

    #[inline(always)]
    fn toggle<const PAIR: bool>(&mut self, p: usize, q: usize) {
        self.alive[p / WIDTH] ^= 1 << (p % WIDTH);
        if PAIR {
            self.alive[q / WIDTH] ^= 1 << (q % WIDTH);
        }
    }

    /// Writes the pivot's columns of L after the filled ones, and lists the rows that it changes.
    /// Returns the number of groups, or `None` if the pivot is unstable.
    #[inline(always)]
    fn find_columns<V: Vector, const PAIR: bool, const IN_ORDER: bool>(
        &mut self,
        p: usize,
        [e, f, g]: [f64; 3],
        bound: f64,
        factors: &mut Factors,
    ) -> Option<usize> {
        factors.make_room(self.groups);
        let places = &mut factors.places[factors.filled[0]..][..self.groups];
        let columns = &mut factors.columns[factors.filled[1]..][..2 * self.groups];
        let (matrix, targets, reach) =
            (&self.matrix[..], &mut self.targets[..], &mut self.reach[..self.groups]);
        let (e, f, g, zero, bound) =
            (V::splat(e), V::splat(f), V::splat(g), V::splat(0.0), V::splat(bound));
        let (mut found, mut count, mut unstable) = (0, 0, 0);
        let first = if IN_ORDER { (p + usize::from(PAIR)) / WIDTH } else { 0 };
        for (group, &alive) in self.alive[..self.groups].iter().enumerate().skip(first) {
            if !IN_ORDER && alive == 0 {
                continue;
            }
            let rows = if IN_ORDER {
                &matrix[panel(group) + p..][..1 + usize::from(PAIR)]
            } else {
                &self.gathered[group][..]
            };
            let (x, y) = (V::load(&rows[0]), V::load(&rows[usize::from(PAIR)]));
            let nonzeros = (x.beyond(zero) | y.beyond(zero)) & alive;
            if nonzeros == 0 {
                continue;
            }
            if PAIR {
                let u = x.times(e).plus_product(y, f).select(alive, zero);
                let v = x.times(f).plus_product(y, g).select(alive, zero);
                unstable |= u.beyond(bound) | v.beyond(bound);
                (columns[2 * found], columns[2 * found + 1]) = (u.lanes(), v.lanes());
            } else {
                let u = x.times(e).select(alive, zero);
                unstable |= u.beyond(bound);
                columns[found] = u.lanes();
            }
            for lane in bits(nonzeros.into()) {
                let entries = [rows[0].0[lane % WIDTH], rows[usize::from(PAIR)].0[lane % WIDTH]];
                targets[count] = (group * WIDTH + lane, entries);
                count += 1;
            }
            (places[found], reach[found]) = (group as u16, count);
            found += 1;
        }
        (unstable == 0).then_some(found)
    }

    /// Subtracts the product of the pivot's rows and its columns of L, and keeps those columns.
    #[inline(always)]
    fn update<V: Vector, const PAIR: bool>(&mut self, groups: usize, factors: &mut Factors) {
        let width = 1 + usize::from(PAIR);
        let places = &factors.places[factors.filled[0]..][..groups];
        let columns = factors.columns[factors.filled[1]..][..width * groups].chunks_exact(width);
        let (matrix, targets) = (&mut self.matrix[..], &self.targets[..]);
        for ((&group, columns), &reach) in places.iter().zip(columns).zip(&self.reach) {
            columns.iter().for_each(|column| prefetch(column, AHEAD));
            let rows = &mut matrix[panel(group.into())..];
            let (u, v) = (V::load(&columns[0]), V::load(&columns[width - 1]));
            for &(row, [a, b]) in &targets[..reach] {
                let mut left = V::load(&rows[row]).minus_product(u, V::splat(a));
                if PAIR {
                    left = left.minus_product(v, V::splat(b));
                }
                rows[row] = left.lanes();
            }
        }
        factors.filled = [factors.filled[0] + groups, factors.filled[1] + width * groups];
    }

    /// Tries a pivot wherever it lies.
    #[inline(always)]
    pub fn try_any<V: Vector>(
        &mut self,
        places: [usize; 2],
        bound: f64,
        factors: &mut Factors,
    ) -> bool {
        V::apart(
            #[inline(always)]
            || match places[0] == places[1] {
                true => self.try_pivot::<V, false, false>(places, bound, factors),
                false => self.try_pivot::<V, true, false>(places, bound, factors),
            },
        )
    }

    /// Eliminates what it can of `waiting`, searching for partners, until no more than `leave` are
    /// left or none is stable.
    #[inline(always)]
    pub fn search<V: Vector>(
        &mut self,
        bound: f64,
        leave: usize,
        factors: &mut Factors,
    ) -> Result<(), Singular> {
        let (mut next, mut failures) = (0, 0);
        while self.waiting.len() > leave && failures < self.waiting.len() {
            next %= self.waiting.len();
            let p = usize::from(self.waiting[next]);
            let mut q = Some(p);
            while let Some(partner) = q {
                if self.try_any::<V>([p, partner], bound, factors) {
                    break;
                }
                q = if partner == p { self.partner(p)? } else { None };
            }
            match q {
                Some(q) => {
                    self.waiting.retain(|&place| ![p, q].contains(&usize::from(place)));
                    failures = 0;
                }
                None => (next, failures) = (next + 1, failures + 1),
            }
        }
        Ok(())
    }

    /// The waiting place that `p` is most strongly coupled with.
    fn partner(&mut self, p: usize) -> Result<Option<usize>, Singular> {
        let mut best = (None, 0.0);
        for q in self.waiting.iter().map(|&q| usize::from(q)).filter(|&q| q != p) {
            if self.at(p, q).abs() > best.1 {
                best = (Some(q), self.at(p, q).abs());
            }
        }
        let mut alive = (0..self.groups)
            .flat_map(|group| bits(self.alive[group].into()).map(move |lane| group * WIDTH + lane));
        if best.1 <= NEGLIGIBLE && alive.all(|q| self.at(p, q).abs() <= NEGLIGIBLE) {
            Err(Singular)
        } else {
            Ok(best.0)
        }
    }
}
