//! A batch's part in the two substitutions: before its first front's, and after it.

use super::plan::Kept;
use super::{Batches, Program, STRIP, Seat};
use crate::numerics::lanes::{Lanes, Vector, WIDTH};
use crate::numerics::ldl::analysis::Front;

type Terms<'a> = (&'a [u16], &'a [Lanes]);

impl Batches {
    /// Finds what the states add to the right-hand side of the other unknowns, if `seat` is the first.
    #[inline(always)]
    pub fn forward<V: Vector>(&mut self, seat: Seat, fronts: &[Front], rhs: &[f64]) {
        let batch = &mut self.batches[seat.batch];
        if seat.lane > 0 || batch.stable == 0 {
            return;
        }
        let (plan, program) = batch.plan.batched();
        let mut kept = program.keep(&mut self.numbers[batch.numbers.clone()]);
        let mut is_known = std::mem::replace(&mut batch.has_particular, true);
        for (lane, &step) in batch.fronts.iter().enumerate() {
            is_known &=
                gather(fronts[step].pairs(plan), rhs, lane, kept.multipliers, kept.equations);
        }
        V::apart(
            #[inline(always)]
            || {
                if !is_known {
                    program.meet_equations::<V>(&mut kept);
                }
                program.reduce::<V>(&mut kept);
            },
        );
    }

    /// Finds the states, and their multipliers if those are wanted, if `seat` is the first.
    #[inline(always)]
    pub fn backward<V: Vector>(&mut self, seat: Seat, with_multipliers: bool) {
        let batch = &self.batches[seat.batch];
        if seat.lane > 0 || batch.stable == 0 {
            return;
        }
        let program = batch.plan.batched().1;
        let mut kept = program.keep(&mut self.numbers[batch.numbers.clone()]);
        V::apart(
            #[inline(always)]
            || {
                program.expand::<V>(&mut kept);
                if with_multipliers {
                    program.balance::<V>(&mut kept);
                }
            },
        );
    }

    /// Writes the states and multipliers of every lane. Those of a front that was eliminated in
    /// another way mean nothing, and must then be written over.
    pub fn scatter(&self, fronts: &[Front], out: &mut [f64]) {
        for batch in self.batches.iter().filter(|batch| batch.stable != 0) {
            let ((plan, program), mut rest) =
                (batch.plan.batched(), &self.numbers[batch.numbers.clone()]);
            let kept = program.split(|count| rest.split_off(..count).unwrap_or_default());
            for (lane, &step) in (0..WIDTH).zip(&batch.fronts) {
                let solved = kept.states.iter().zip(kept.multipliers);
                for (&[state, equation], (x, y)) in fronts[step].pairs(plan).iter().zip(solved) {
                    (out[state as usize], out[equation as usize]) = (x.0[lane], y.0[lane]);
                }
            }
        }
    }
}

/// Whether the equations' right-hand side is as it was.
#[inline(never)]
fn gather(
    pairs: &[[u32; 2]],
    rhs: &[f64],
    lane: usize,
    of_states: &mut [Lanes],
    of_equations: &mut [Lanes],
) -> bool {
    let (lane, mut changes) = (lane % WIDTH, 0);
    for ((own, last), &[state, equation]) in of_states.iter_mut().zip(of_equations).zip(pairs) {
        let value = rhs[equation as usize];
        changes |= std::mem::replace(&mut last.0[lane], value).to_bits() ^ value.to_bits();
        own.0[lane] = rhs[state as usize];
    }
    changes == 0
}

/// Adds some of `vector` to `sum`, each times its factor.
#[inline(always)]
fn dot<V: Vector>(mut sum: V, vector: &[Lanes], (places, factors): Terms<'_>) -> V {
    for (&place, factor) in places.iter().zip(factors) {
        sum = sum.plus_product(V::load(factor), V::load(&vector[usize::from(place)]));
    }
    sum
}

/// Adds `value` times each factor to its place in `vector`.
#[inline(always)]
fn spread<V: Vector>(value: V, vector: &mut [Lanes], (places, factors): Terms<'_>) {
    for (&place, factor) in places.iter().zip(factors) {
        let out = &mut vector[usize::from(place)];
        *out = V::load(out).plus_product(V::load(factor), value).lanes();
    }
}

#[inline(always)]
fn negated<V: Vector>(lanes: &Lanes) -> V {
    V::splat(0.0).minus(V::load(lanes))
}

impl Program {
    #[inline(always)]
    fn meet_equations<V: Vector>(&self, kept: &mut Kept<&mut [Lanes]>) {
        let ([inverses, lower, upper], states) =
            (self.triangles(kept.factors), &mut *kept.particular);
        for ((terms, inverse), &state) in self.lower.with(lower).zip(inverses).zip(&self.pivots) {
            let excess = dot::<V>(negated(&kept.equations[usize::from(state)]), states, terms);
            states[usize::from(state)] = excess.times(negated(inverse)).lanes();
        }
        for (pivot, terms) in self.upper.backwards(upper) {
            let state = usize::from(self.pivots[pivot]);
            states[state] = dot(V::load(&states[state]), states, terms).lanes();
        }
        for (row, (out, terms)) in
            kept.force.iter_mut().zip(self.curvature.with(kept.curvature)).enumerate()
        {
            let own = match states.get(row) {
                Some(own) => V::load(own).times(V::load(&kept.diagonal[row])),
                None => V::splat(0.0),
            };
            *out = dot(own, states, terms).lanes();
        }
    }

    #[inline(always)]
    fn reduce<V: Vector>(&self, kept: &mut Kept<&mut [Lanes]>) {
        let (of_states, of_others) = kept.force.split_at(self.pairs);
        for (place, out) in kept.others.iter_mut().enumerate() {
            *out = negated::<V>(of_others.get(place).unwrap_or(&Lanes::ZERO)).lanes();
        }
        let strips = kept.basis.as_chunks::<STRIP>().0.chunks_exact(self.pairs);
        for (out, strip) in
            kept.others[self.leading..].as_chunks_mut::<STRIP>().0.iter_mut().zip(strips)
        {
            let mut sums = [V::splat(0.0); STRIP];
            for ((row, rhs), force) in strip.iter().zip(&*kept.multipliers).zip(of_states) {
                let left = V::load(rhs).minus(V::load(force));
                for k in 0..STRIP {
                    sums[k] = sums[k].plus_product(V::load(&row[k]), left);
                }
            }
            for k in 0..STRIP {
                out[k] = V::load(&out[k]).plus(sums[k]).lanes();
            }
        }
    }

    #[inline(always)]
    fn expand<V: Vector>(&self, kept: &mut Kept<&mut [Lanes]>) {
        kept.states.copy_from_slice(kept.particular);
        let strips = kept.basis.as_chunks::<STRIP>().0.chunks_exact(self.pairs);
        for (others, strip) in kept.others[self.leading..].as_chunks::<STRIP>().0.iter().zip(strips)
        {
            for (out, row) in kept.states.iter_mut().zip(strip) {
                let mut sum = V::load(out);
                for k in 0..STRIP {
                    sum = sum.plus_product(V::load(&row[k]), V::load(&others[k]));
                }
                *out = sum.lanes();
            }
        }
    }

    /// Turns the states' right-hand side into the multipliers.
    #[inline(always)]
    fn balance<V: Vector>(&self, kept: &mut Kept<&mut [Lanes]>) {
        let ([inverses, lower, upper], out) =
            (self.triangles(kept.factors), &mut *kept.multipliers);
        for (row, terms) in self.curvature.with(kept.curvature).enumerate() {
            if let Some(own) = kept.states.get(row) {
                let force =
                    dot(V::load(own).times(V::load(&kept.diagonal[row])), kept.states, terms);
                out[row] = V::load(&out[row]).minus(force).lanes();
            } else {
                spread::<V>(negated(&kept.others[row - self.pairs]), out, terms);
            }
        }
        for (terms, &state) in self.upper.with(upper).zip(&self.pivots) {
            spread(V::load(&out[usize::from(state)]), out, terms);
        }
        for (pivot, terms) in self.lower.backwards(lower) {
            let own = &mut out[usize::from(self.pivots[pivot])];
            *own = V::load(own).times(V::load(&inverses[pivot])).lanes();
            spread::<V>(negated(own), out, terms);
        }
    }
}
