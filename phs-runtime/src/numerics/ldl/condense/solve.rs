//! A condensed front's part in the two substitutions. `vector` has a number for each slot.

use super::inverse::LARGEST_INVERSE;
use super::plan::Scalars;
use super::products::{add_rows, apply};
use super::rows::dot;
use super::{Condensed, Condensing, Offsets};
use crate::numerics::lanes::{Lanes, Vector, WIDTH, flat, flat_mut};

/// One condensed front, for a solve.
pub(crate) struct Part<'a> {
    plan: &'a Condensing,
    curvature: Curvature<'a>,
    inverse: &'a [Lanes],
    basis: &'a [Lanes],
    /// The group of the vector at which Z starts.
    first: usize,
    states: &'a mut [f64],
    multipliers: &'a mut [f64],
    /// The equations' last right-hand side, the states that meet it while all else is zero, and
    /// -H times those. A predictor and its corrector share all three.
    equations: &'a mut [f64],
    particular: &'a mut [f64],
    force: &'a mut [f64],
}

struct Curvature<'a> {
    scalars: Scalars<&'a [f64]>,
    inherited: &'a [u16],
}

impl Condensed {
    /// The front whose numbers start `at`, with its inherited slots and the groups of its vector.
    #[inline(always)]
    pub fn part<'a>(
        &'a mut self,
        plan: &'a Condensing,
        at: Offsets,
        inherited: &'a [u16],
        groups: usize,
    ) -> Part<'a> {
        let mut rest = &self.scalars[at.scalars..];
        let scalars = plan.split(inherited.len(), |count| rest.split_off(..count).unwrap_or(&[]));
        let first = (plan.first_other() + plan.leading) / WIDTH;
        let (inverse, rest) = self.bases[at.bases..].split_at(plan.inverse_groups());
        let (states, rest_of_solution) = self.solution[at.solution..].split_at_mut(plan.pairs);
        let (multipliers, kept) = rest_of_solution.split_at_mut(plan.pairs);
        let (equations, kept) = kept.split_at_mut(plan.pairs);
        let (particular, kept) = kept.split_at_mut(plan.pairs);
        Part {
            plan,
            curvature: Curvature { scalars, inherited },
            inverse,
            basis: &rest[..plan.pairs * (groups - first)],
            first,
            states,
            multipliers,
            equations,
            particular,
            force: &mut kept[..groups * WIDTH],
        }
    }
}

impl Curvature<'_> {
    /// Subtracts H times `vector` from `out`, in the slots that `out` has.
    #[inline(never)]
    fn subtract(&self, plan: &Condensing, vector: &[f64], out: &mut [f64]) {
        let Self { scalars, inherited } = self;
        for ((out, diagonal), value) in out.iter_mut().zip(scalars.diagonal).zip(vector) {
            *out -= diagonal * value;
        }
        plan.curvature.subtract_product(scalars.curvature, vector, out);
        for (&slot, row) in inherited.iter().zip(scalars.inherited.chunks(inherited.len().max(1))) {
            if let Some(out) = out.get_mut(usize::from(slot)) {
                *out -= dot(0.0, vector, (inherited, row));
            }
        }
    }
}

impl Part<'_> {
    /// Leaves in `vector` what the states add to the right-hand side of the other unknowns.
    #[inline(always)]
    pub fn forward<V: Vector>(
        self,
        pairs: &[[u32; 2]],
        rhs: &[f64],
        vector: &mut [Lanes],
        spare: &mut [Lanes],
    ) {
        let (plan, own, mut is_known) = (self.plan, flat_mut(vector), true);
        for ((own, last), &[state, equation]) in own.iter_mut().zip(&mut *self.equations).zip(pairs)
        {
            *own += rhs[state as usize];
            is_known &= std::mem::replace(last, rhs[equation as usize]) == *last;
        }
        if !is_known {
            spare.fill(Lanes::ZERO);
            match &plan.triangles {
                Some(triangles) => {
                    triangles.solve(
                        self.curvature.scalars.triangles,
                        self.equations,
                        flat_mut(spare),
                    );
                }
                None => {
                    let states = &mut spare[..plan.pairs.div_ceil(WIDTH)];
                    add_rows::<V>(self.inverse, self.equations, states);
                }
            }
            self.particular.copy_from_slice(&flat(spare)[..plan.pairs]);
            self.force.fill(0.0);
            self.curvature.subtract(plan, flat(spare), self.force);
        }
        self.multipliers.copy_from_slice(&own[..plan.pairs]);
        own.iter_mut().zip(&*self.force).for_each(|(own, force)| *own += force);
        let (own, others) = vector.split_at_mut(self.first);
        add_rows::<V>(self.basis, &flat(own)[..plan.pairs], others);
    }

    /// Finds the states from the other unknowns, and their multipliers if those are wanted.
    #[inline(always)]
    pub fn backward<V: Vector>(self, vector: &mut [Lanes], with_multipliers: bool) {
        let (plan, (own, others)) = (self.plan, vector.split_at_mut(self.first));
        apply::<V>(self.basis, others, self.states);
        for ((state, out), particular) in
            self.states.iter_mut().zip(flat_mut(own)).zip(&*self.particular)
        {
            *state += particular;
            *out = *state;
        }
        if !with_multipliers {
            return;
        }
        self.curvature.subtract(plan, flat(vector), self.multipliers);
        if let Some(triangles) = &plan.triangles {
            triangles.solve_transposed(self.curvature.scalars.triangles, self.multipliers);
        } else {
            let mut forces = [Lanes::ZERO; LARGEST_INVERSE / WIDTH];
            flat_mut(&mut forces)[..plan.pairs].copy_from_slice(self.multipliers);
            apply::<V>(self.inverse, &forces[..plan.pairs.div_ceil(WIDTH)], self.multipliers);
        }
    }
}
