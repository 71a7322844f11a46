//! Forward and backward substitution along a chain.

use std::ops::Range;

use super::analysis::Analysis;
use super::chain::{Chain, Way};
use crate::numerics::lanes::{AHEAD, Kernel, Lanes, Vector, WIDTH, flat, flat_mut, prefetch};

/// Solves with L and D. `segments` are the children of the chain's fronts, if it joins any.
pub(super) struct Forward<'a> {
    pub chain: &'a mut Chain,
    pub analysis: &'a Analysis,
    pub segments: &'a [Chain],
    pub rhs: &'a [f64],
}

/// Solves with the transpose of L. A segment's parent has left its values in `local[0]`.
pub(super) struct Backward<'a> {
    pub chain: &'a mut Chain,
    pub analysis: &'a Analysis,
    pub segments: &'a mut [Chain],
    /// Whether the multipliers of the condensed equations are wanted.
    pub with_multipliers: bool,
}

impl Kernel for Forward<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Chain {
            fronts, factors, condensed, batches, records, from, to, local, solution, ..
        } = self.chain;
        let links = |range: Range<usize>| from[range.clone()].iter().zip(&to[range]);
        let (mut places, mut columns) = (&factors.places[..], &factors.columns[..]);
        for (step, pair) in records.windows(2).enumerate() {
            let (before, record) = (pair[0], pair[1]);
            local.swap(0, 1);
            let (vector, previous) = local.split_at_mut(1);
            let vector = &mut vector[0][..record.groups];
            vector.fill(Lanes::ZERO);
            for (&from, &to) in links(before.links[1]..record.links[0]) {
                flat_mut(vector)[usize::from(to)] = flat(&previous[0])[usize::from(from)];
            }
            for (&from, &to) in links(record.links[0]..record.links[1]) {
                flat_mut(vector)[usize::from(to)] +=
                    flat(&self.segments[step].local[0])[usize::from(from)];
            }
            let front = &self.analysis.fronts[fronts.start + step];
            if let Some(seat) = batches.seat(step) {
                batches.forward::<V>(seat, &self.analysis.fronts[fronts.clone()], self.rhs);
                if let Way::InBatch(turn) = record.way {
                    let inherited = record.links[0] - before.links[1];
                    V::apart(
                        #[inline(always)]
                        || batches.part(seat, turn, inherited, record.groups).forward::<V>(vector),
                    );
                }
            } else if let (Some(plan), Way::Alone(at)) = (&front.plan.condensing, record.way) {
                let inherited = &to[before.links[1]..record.links[0]];
                let spare = &mut previous[0][..record.groups];
                V::apart(
                    #[inline(always)]
                    || {
                        let part = condensed.part(plan, at, inherited, record.groups);
                        part.forward::<V>(front.pairs(plan), self.rhs, vector, spare);
                    },
                );
            }
            let (vector, range) = (&mut vector[record.first_dense..], before.pivots..record.pivots);
            for (pivot, solution) in factors.pivots[range.clone()].iter().zip(&mut solution[range])
            {
                let (own, [e, f, g]) = (take(&mut places, pivot.groups as usize), pivot.inverse);
                let a = flat(vector)[usize::from(pivot.places[0])]
                    + self.rhs[pivot.unknowns[0] as usize];
                if pivot.is_pair() {
                    let b = flat(vector)[usize::from(pivot.places[1])]
                        + self.rhs[pivot.unknowns[1] as usize];
                    for (&place, [u, v]) in
                        own.iter().zip(take(&mut columns, 2 * own.len()).as_chunks().0)
                    {
                        prefetch(u, AHEAD);
                        prefetch(v, AHEAD);
                        let target = &mut vector[usize::from(place)];
                        let left = V::load(target).minus_product(V::load(u), V::splat(a));
                        *target = left.minus_product(V::load(v), V::splat(b)).lanes();
                    }
                    *solution = [e * a + f * b, f * a + g * b];
                } else {
                    for (&place, u) in own.iter().zip(take(&mut columns, own.len())) {
                        prefetch(u, AHEAD);
                        let target = &mut vector[usize::from(place)];
                        *target = V::load(target).minus_product(V::load(u), V::splat(a)).lanes();
                    }
                    *solution = [e * a; 2];
                }
            }
        }
    }
}

impl Kernel for Backward<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Chain {
            fronts, factors, condensed, batches, records, from, to, local, solution, ..
        } = self.chain;
        let links = |range: Range<usize>| from[range.clone()].iter().zip(&to[range]);
        let (mut places, mut columns) =
            (&factors.places[..factors.filled[0]], &factors.columns[..factors.filled[1]]);
        // The last front's vector still has the numbers of the forward pass where its unknowns go.
        if let Some(last) = records.last() {
            for pivot in &factors.pivots[last.pivots - last.full..] {
                flat_mut(&mut local[0][last.first_dense..])[usize::from(pivot.places[0])] = 0.0;
            }
        }
        for (step, pair) in records.windows(2).enumerate().rev() {
            let (before, record) = (pair[0], pair[1]);
            let (vector, next) = local.split_at_mut(1);
            let (whole, next) = (&mut vector[0][..record.groups], &mut next[0][..before.groups]);
            let (vector, range) =
                (&mut whole[record.first_dense..], before.pivots..record.pivots - record.full);
            if record.full > 0 {
                let first = usize::from(factors.pivots[range.end].places[0]);
                let solution = &mut solution[range.end..record.pivots];
                let used = V::apart(
                    #[inline(always)]
                    || back_through_full::<V>(first, columns, solution, vector),
                );
                take_last(&mut places, used);
                take_last(&mut columns, used);
            }
            for (pivot, solution) in
                factors.pivots[range.clone()].iter().zip(&mut solution[range]).rev()
            {
                // The nearest group holds the newest values, so it is added last.
                let own = take_last(&mut places, pivot.groups as usize);
                let (mut a, mut b) = (V::splat(0.0), V::splat(0.0));
                if pivot.is_pair() {
                    for (&place, [u, v]) in
                        own.iter().zip(take_last(&mut columns, 2 * own.len()).as_chunks().0).rev()
                    {
                        prefetch(u, -AHEAD);
                        prefetch(v, -AHEAD);
                        let known = V::load(&vector[usize::from(place)]);
                        (a, b) =
                            (a.plus_product(V::load(u), known), b.plus_product(V::load(v), known));
                    }
                    *solution = [solution[0] - a.sum(), solution[1] - b.sum()];
                    put::<V>(vector, pivot.places[1], solution[1]);
                } else {
                    for (&place, u) in own.iter().zip(take_last(&mut columns, own.len())).rev() {
                        prefetch(u, -AHEAD);
                        a = a.plus_product(V::load(u), V::load(&vector[usize::from(place)]));
                    }
                    *solution = [solution[0] - a.sum(); 2];
                }
                put::<V>(vector, pivot.places[0], solution[0]);
            }
            let plan = self.analysis.fronts[fronts.start + step].plan.condensing.as_ref();
            if let Some(seat) = batches.seat(step) {
                if let Way::InBatch(turn) = record.way {
                    let inherited = record.links[0] - before.links[1];
                    V::apart(
                        #[inline(always)]
                        || {
                            let part = batches.part(seat, turn, inherited, record.groups);
                            part.backward::<V>(whole, self.with_multipliers);
                        },
                    );
                }
                batches.backward::<V>(seat, self.with_multipliers);
            } else if let (Some(plan), Way::Alone(at)) = (plan, record.way) {
                let inherited = &to[before.links[1]..record.links[0]];
                V::apart(
                    #[inline(always)]
                    || {
                        let part = condensed.part(plan, at, inherited, record.groups);
                        part.backward::<V>(whole, self.with_multipliers);
                    },
                );
            }
            next.fill(Lanes::ZERO);
            for (&from, &to) in links(before.links[1]..record.links[0]) {
                flat_mut(next)[usize::from(from)] = flat(whole)[usize::from(to)];
            }
            for (&from, &to) in links(record.links[0]..record.links[1]) {
                flat_mut(&mut self.segments[step].local[0])[usize::from(from)] =
                    flat(whole)[usize::from(to)];
            }
            local.swap(0, 1);
        }
    }
}

/// Solves for full pivots from the place `first` on, and returns how many of the last `columns` they have.
/// `vector` has zeros in their places. Their products with all that is known come first, since those need not wait for each other.
#[inline(always)]
fn back_through_full<V: Vector>(
    first: usize,
    columns: &[Lanes],
    solution: &mut [[f64; 2]],
    vector: &mut [Lanes],
) -> usize {
    let (mut rest, end) = (columns, first + solution.len());
    for (place, solution) in (first..end).zip(solution.iter_mut()).rev() {
        let (known, mut sum) = (&vector[(place + 1) / WIDTH..], V::splat(0.0));
        for (u, known) in take_last(&mut rest, known.len()).iter().zip(known) {
            prefetch(u, -AHEAD);
            sum = sum.plus_product(V::load(u), V::load(known));
        }
        solution[0] -= sum.sum();
    }
    let (mut rest, groups, values) = (columns, vector.len(), &mut flat_mut(vector)[..end]);
    for (place, solution) in (first..end).zip(solution).rev() {
        let column = flat(take_last(&mut rest, groups - (place + 1) / WIDTH));
        let later = &values[place + 1..];
        let terms = column[(place + 1) % WIDTH..][..later.len()].iter().zip(later).rev();
        let value = terms.fold(solution[0], |value, (u, known)| value - u * known);
        (values[place], *solution) = (value, [value; 2]);
    }
    columns.len() - rest.len()
}

/// Writes the whole group, since a load cannot be served quickly from a narrower store.
#[inline(always)]
fn put<V: Vector>(vector: &mut [Lanes], place: u16, value: f64) {
    let group = &mut vector[usize::from(place) / WIDTH];
    *group = V::splat(value).select(1 << (usize::from(place) % WIDTH), V::load(group)).lanes();
}

#[inline(always)]
fn take<'a, T>(slice: &mut &'a [T], count: usize) -> &'a [T] {
    let taken;
    (taken, *slice) = slice.split_at(count);
    taken
}

#[inline(always)]
fn take_last<'a, T>(slice: &mut &'a [T], count: usize) -> &'a [T] {
    let taken;
    (*slice, taken) = slice.split_at(slice.len() - count);
    taken
}
