//! Factors A, and forms Z and W' H W, in every lane of a batch.

use super::plan::Kept;
use super::{Batches, Program, STRIP, Seat, Strip};
use crate::numerics::lanes::{Lanes, Vector, WIDTH};
use crate::numerics::ldl::Values;
use crate::numerics::ldl::analysis::Front;

impl Batches {
    /// Does the work of the whole batch, if `seat` is its first. `fronts` are the chain's.
    #[inline(always)]
    pub fn factor<V: Vector>(
        &mut self,
        seat: Seat,
        fronts: &[Front],
        sources: &[u32],
        values: Values<'_>,
    ) {
        if seat.lane > 0 {
            return;
        }
        let (batch, (kept, room)) =
            (&mut self.batches[seat.batch], self.numbers.split_at_mut(self.kept));
        let (plan, program) = batch.plan.batched();
        let kept = program.keep(&mut kept[batch.numbers.clone()]);
        let (entries, work) = room.split_at_mut(batch.plan.positions.len());
        (batch.stable, batch.has_particular) = (0, false);
        for (lane, front) in batch.fronts.iter().map(|&step| &fronts[step]).enumerate() {
            if gather_diagonal(front.pairs(plan), values, lane, kept.diagonal) {
                gather(&sources[front.entries.clone()], values.entries, lane, entries);
                batch.stable |= 1 << lane;
            }
        }
        if batch.stable != 0 {
            batch.stable &= !program.condense::<V>(entries, kept, work, V::splat(values.bound));
        }
    }
}

/// False if a state is stiffly held, or an equation has a diagonal.
#[inline(never)]
fn gather_diagonal(pairs: &[[u32; 2]], values: Values<'_>, lane: usize, out: &mut [Lanes]) -> bool {
    let mut suits = true;
    for (out, &[state, equation]) in out.iter_mut().zip(pairs) {
        let own = values.diagonal[state as usize];
        out.0[lane % WIDTH] = own;
        suits &= (own.abs() <= values.bound) & (values.diagonal[equation as usize] == 0.0);
    }
    suits
}

#[inline(never)]
fn gather(sources: &[u32], values: &[f64], lane: usize, out: &mut [Lanes]) {
    for (out, &source) in out.iter_mut().zip(sources) {
        out.0[lane % WIDTH] = values[source as usize];
    }
}

/// Adds some of `entries`, times `sign`, to their places.
#[inline(always)]
fn place<V: Vector>(places: &[(u32, u32)], entries: &[Lanes], sign: f64, out: &mut [Lanes]) {
    for &(entry, place) in places {
        let out = &mut out[place as usize];
        *out = V::load(out).plus_product(V::load(&entries[entry as usize]), V::splat(sign)).lanes();
    }
}

#[inline(always)]
fn load<V: Vector>(strip: &Strip) -> [V; STRIP] {
    let mut values = [V::splat(0.0); STRIP];
    for k in 0..STRIP {
        values[k] = V::load(&strip[k]);
    }
    values
}

#[inline(always)]
fn store<V: Vector>(values: [V; STRIP], out: &mut Strip) {
    for k in 0..STRIP {
        out[k] = values[k].lanes();
    }
}

#[inline(always)]
fn scale<V: Vector>(mut values: [V; STRIP], factor: V) -> [V; STRIP] {
    for value in &mut values {
        *value = value.times(factor);
    }
    values
}

/// A bit for each lane that is NaN or larger in size than `bound` in any of `values`.
#[inline(always)]
fn beyond<V: Vector>(values: [V; STRIP], bound: V) -> u8 {
    let mut lanes = 0;
    for value in values {
        lanes |= value.beyond(bound);
    }
    lanes
}

/// Adds some of `rows` to `sums`, each times its factor, or subtracts them.
#[inline(always)]
fn combine<V: Vector, const ADDS: bool>(
    mut sums: [V; STRIP],
    rows: &[Strip],
    (places, factors): (&[u16], &[Lanes]),
) -> [V; STRIP] {
    for (&place, factor) in places.iter().zip(factors) {
        let factor = V::load(factor);
        for (sum, value) in sums.iter_mut().zip(&rows[usize::from(place)]) {
            *sum = match ADDS {
                true => sum.plus_product(V::load(value), factor),
                false => sum.minus_product(V::load(value), factor),
            };
        }
    }
    sums
}

impl Program {
    #[inline(always)]
    pub(super) fn keep<'a>(&self, mut numbers: &'a mut [Lanes]) -> Kept<&'a mut [Lanes]> {
        self.split(|count| numbers.split_off_mut(..count).unwrap_or_default())
    }

    /// The inverses of the pivots, L and U.
    #[inline(always)]
    pub(super) fn triangles<'a>(&self, factors: &'a [Lanes]) -> [&'a [Lanes]; 3] {
        let (inverses, rest) = factors.split_at(self.pairs);
        let (lower, upper) = rest.split_at(self.lower.items.len());
        [inverses, lower, upper]
    }

    /// Returns a bit for each lane that is not stable.
    #[inline(always)]
    fn condense<V: Vector>(
        &self,
        entries: &[Lanes],
        Kept { factors, diagonal, curvature, basis, reduced, .. }: Kept<&mut [Lanes]>,
        work: &mut [Lanes],
        bound: V,
    ) -> u8 {
        let mut unstable = V::apart(
            #[inline(always)]
            || {
                factors.fill(Lanes::ZERO);
                place::<V>(&self.square, entries, 1.0, factors);
                basis.fill(Lanes::ZERO);
                place::<V>(&self.sides, entries, -1.0, basis);
                for (out, &entry) in curvature.iter_mut().zip(&self.curvature_entries) {
                    *out = entries[entry as usize];
                }
                self.eliminate(factors, bound)
            },
        );
        let ((products, square), basis) =
            (work.split_at_mut(self.work()[0]), basis.as_chunks_mut().0);
        for (strip, direct) in self.direct.iter().enumerate() {
            let (own, columns) =
                (&mut basis[strip * self.pairs..][..self.pairs], (strip + 1) * STRIP);
            let products = &mut products[..(self.pairs + self.leading + columns) * STRIP];
            unstable |= V::apart(
                #[inline(always)]
                || self.solve_strip(factors, own, bound),
            );
            unstable |= V::apart(
                #[inline(always)]
                || {
                    self.bend::<V>(diagonal, curvature, own, products.as_chunks_mut().0);
                    let above = direct.partition_point(|&(_, at)| (at as usize) < products.len());
                    place::<V>(&direct[..above], entries, 1.0, products);
                    let mut unstable = 0;
                    for product in &products[..self.pairs * STRIP] {
                        unstable |= V::load(product).beyond(bound);
                    }
                    unstable
                },
            );
            V::apart(
                #[inline(always)]
                || self.project::<V>(strip, basis, products.as_chunks().0, square),
            );
        }
        V::apart(
            #[inline(always)]
            || self.hand_out::<V>(square, reduced),
        );
        unstable
    }

    #[inline(always)]
    fn eliminate<V: Vector>(&self, factors: &mut [Lanes], bound: V) -> u8 {
        let (first_upper, mut targets, mut unstable) =
            (self.pairs + self.lower.items.len(), &self.targets[..], 0);
        for (pivot, (below, row)) in self.below.ranges().zip(self.upper.ranges()).enumerate() {
            let inverse = V::splat(1.0).over(V::load(&factors[pivot]));
            factors[pivot] = inverse.lanes();
            unstable |= inverse.beyond(bound);
            let row = first_upper + row.start..first_upper + row.end;
            for value in &mut factors[row.clone()] {
                let scaled = V::splat(0.0).minus_product(V::load(value), inverse);
                unstable |= scaled.beyond(bound);
                *value = scaled.lanes();
            }
            for &place in &self.below.items[below] {
                let factor = V::load(&factors[usize::from(place)]);
                let own = targets.split_off(..row.len()).unwrap_or_default();
                for (&target, source) in own.iter().zip(row.clone()) {
                    let (value, target) =
                        (V::load(&factors[source]), &mut factors[usize::from(target)]);
                    *target = V::load(target).plus_product(factor, value).lanes();
                }
            }
        }
        unstable
    }

    /// Turns a strip of -B into one of Z.
    #[inline(always)]
    fn solve_strip<V: Vector>(&self, factors: &[Lanes], strip: &mut [Strip], bound: V) -> u8 {
        let ([inverses, lower, upper], mut unstable) = (self.triangles(factors), 0);
        for ((terms, inverse), &state) in self.lower.with(lower).zip(inverses).zip(&self.pivots) {
            let left = combine::<V, false>(load(&strip[usize::from(state)]), strip, terms);
            store(scale(left, V::load(inverse)), &mut strip[usize::from(state)]);
        }
        for (pivot, terms) in self.upper.backwards(upper) {
            let state = usize::from(self.pivots[pivot]);
            let row = combine::<V, true>(load(&strip[state]), strip, terms);
            unstable |= beyond(row, bound);
            store(row, &mut strip[state]);
        }
        unstable
    }

    /// Writes H's columns of the states times a strip of Z, in as many rows as `out` has.
    #[inline(always)]
    fn bend<V: Vector>(
        &self,
        diagonal: &[Lanes],
        values: &[Lanes],
        strip: &[Strip],
        out: &mut [Strip],
    ) {
        let mut rows = self.curvature.with(values);
        for (row, out) in out.iter_mut().enumerate() {
            let own = match strip.get(row) {
                Some(own) => scale(load(own), V::load(&diagonal[row])),
                None => [V::splat(0.0); STRIP],
            };
            store(combine::<V, true>(own, strip, rows.next().unwrap_or_default()), out);
        }
    }

    /// Writes one strip of W' H W down to its diagonal, and of the rows of Z that are inherited.
    #[inline(always)]
    fn project<V: Vector>(
        &self,
        strip: usize,
        basis: &[Strip],
        products: &[Strip],
        square: &mut [Lanes],
    ) {
        let (of_states, of_others) = products.split_at(self.pairs);
        let (stride, square) = (self.stride(), &mut square[self.leading + strip * STRIP..]);
        for (row, own) in of_others[..self.leading].iter().enumerate() {
            square[row * stride..][..STRIP].copy_from_slice(own);
        }
        for (&(_, state), row) in self.handed.iter().zip(self.padded()..) {
            square[row * stride..][..STRIP].copy_from_slice(&basis[strip * self.pairs + state]);
        }
        for (block, left) in basis.chunks_exact(self.pairs).take(strip + 1).enumerate() {
            let first = self.leading + block * STRIP;
            let (starts, out) = (&of_others[first..], &mut square[first * stride..]);
            if V::REGISTERS > STRIP * (STRIP + 1) {
                tile::<V, STRIP>(0, [left, of_states, starts], stride, out);
            } else {
                for row in 0..STRIP {
                    tile::<V, 1>(row, [left, of_states, starts], stride, out);
                }
            }
        }
    }

    /// Turns a number for each front into a row for each.
    #[inline(always)]
    fn hand_out<V: Vector>(&self, square: &[Lanes], reduced: &mut [Lanes]) {
        let (share, stride, mut next) = (self.share(), self.stride() / WIDTH, 0);
        let square = square.as_chunks::<WIDTH>().0;
        for group in 0..self.groups() {
            let present =
                |lane: &usize| (self.leading..self.others).contains(&(group * WIDTH + lane));
            let mask = (0..WIDTH).filter(present).fold(0, |mask, lane| mask | 1 << lane);
            let rows = self.others.min((group + 1) * WIDTH);
            for k in 0..rows + self.handed.len() {
                let (row, at) = match k.checked_sub(rows) {
                    None => (k, next + k),
                    Some(k) => (self.padded() + k, self.panels() + k * self.groups() + group),
                };
                for (lane, own) in V::transposed(&square[row * stride + group]).iter().enumerate() {
                    reduced[lane * share + at] = V::load(own).select(mask, V::splat(0.0)).lanes();
                }
            }
            next += rows;
        }
    }
}

/// Writes `R` rows of `left' right + starts` from the row `first` on, `stride` apart.
#[inline(always)]
fn tile<V: Vector, const R: usize>(
    first: usize,
    [left, right, starts]: [&[Strip]; 3],
    stride: usize,
    out: &mut [Lanes],
) {
    let mut sums = [[V::splat(0.0); STRIP]; R];
    for (sums, start) in sums.iter_mut().zip(&starts[first..first + R]) {
        *sums = load(start);
    }
    for (left, right) in left.iter().zip(right) {
        let right: [V; STRIP] = load(right);
        for (sums, factor) in sums.iter_mut().zip(&left[first..first + R]) {
            for k in 0..STRIP {
                sums[k] = sums[k].plus_product(V::load(factor), right[k]);
            }
        }
    }
    for (row, sums) in sums.into_iter().enumerate() {
        store(sums, &mut out[(first + row) * stride..].as_chunks_mut().0[0]);
    }
}
