//! Forward and backward substitution along a chain.

use std::ops::Range;

use super::analysis::Analysis;
use super::chain::Chain;
use super::lanes::{AHEAD, Kernel, Lanes, Vector, WIDTH, flat, flat_mut, prefetch};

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
        let Chain { fronts, factors, condensed, records, from, to, local, solution, .. } =
            self.chain;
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
            if let Some((plan, at)) = front.plan.condensing.as_ref().zip(record.condensed) {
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
        let Chain { fronts, factors, condensed, records, from, to, local, solution, .. } =
            self.chain;
        let links = |range: Range<usize>| from[range.clone()].iter().zip(&to[range]);
        let (mut places, mut columns) =
            (&factors.places[..factors.filled[0]], &factors.columns[..factors.filled[1]]);
        for (step, pair) in records.windows(2).enumerate().rev() {
            let (before, record) = (pair[0], pair[1]);
            let (vector, next) = local.split_at_mut(1);
            let (whole, next) = (&mut vector[0][..record.groups], &mut next[0][..before.groups]);
            let (vector, range) = (&mut whole[record.first_dense..], before.pivots..record.pivots);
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
            if let Some((plan, at)) = plan.zip(record.condensed) {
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
