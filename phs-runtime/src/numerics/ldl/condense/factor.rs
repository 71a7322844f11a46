//! Factors A, and forms Z and what is left of the front.

use std::ops::Range;

use super::inverse::invert;
use super::plan::{Placed, Scalars};
use super::products::{multiply, room, tile, within};
use super::{Condensed, Condensing};
use crate::numerics::lanes::{Lanes, Vector, WIDTH, flat_mut};
use crate::numerics::ldl::Values;
use crate::numerics::ldl::dense::Dense;

/// So many groups of a row stay in registers on every processor.
const MOST_GROUPS: usize = 4;

/// A front's share of the matrix.
#[derive(Clone, Copy)]
pub(crate) struct Numbers<'a> {
    pub values: Values<'a>,
    /// Where each of the front's entries is among the matrix's.
    pub sources: &'a [u32],
    /// Each state's unknown, and its equation's.
    pub pairs: &'a [[u32; 2]],
}

impl Numbers<'_> {
    #[inline(never)]
    fn gather(&self, entries: &[u32], out: &mut [f64]) {
        let (values, sources) = (self.values.entries, self.sources);
        for (out, &entry) in out.iter_mut().zip(entries) {
            *out = values[sources[entry as usize] as usize];
        }
    }

    /// Writes a matrix whose rows hold these `columns`, times `sign`.
    #[inline(never)]
    fn place(&self, entries: &[Placed], sign: f64, columns: Range<usize>, out: &mut [Lanes]) {
        let (values, sources, out) = (self.values.entries, self.sources, flat_mut(out));
        out.fill(0.0);
        for &Placed { entry, row, column } in entries {
            out[usize::from(row) * columns.len() + usize::from(column) - columns.start] +=
                sign * values[sources[entry as usize] as usize];
        }
    }
}

/// What is left of the front before: a square by rows, and the slot of each row.
#[derive(Clone, Copy)]
pub(crate) struct Inherited<'a> {
    pub slots: &'a [u16],
    pub values: &'a [f64],
}

impl Condensed {
    /// Makes room for fronts that each leave a dense one of some size, and inherit so many unknowns.
    pub fn reserve<'a>(&mut self, fronts: impl Iterator<Item = (&'a Condensing, usize, usize)>) {
        let (mut scalars, mut bases, mut spare, mut solution, mut square) = (0, 0, 0, 0, 0);
        for (plan, size, inherited) in fronts {
            let stride = plan.spanned(size).len();
            scalars += plan.scalar_count(inherited);
            bases += plan.inverse_groups() + plan.pairs * stride;
            spare = spare.max(2 * (plan.first_other() + size.next_multiple_of(WIDTH)) * stride);
            solution += plan.solution_count(size);
            square = square.max(plan.pairs * plan.pairs.div_ceil(WIDTH));
        }
        self.scalars.reserve_exact(scalars);
        self.bases.reserve_exact(bases + spare);
        self.solution.reserve_exact(solution);
        self.square.reserve_exact(square);
    }

    /// Fills `dense`, whose unknowns are set, with all that is left but its separate diagonal.
    /// False if that would not be stable, and nothing is kept then.
    #[inline(always)]
    pub fn factor<V: Vector>(
        &mut self,
        plan: &Condensing,
        numbers: Numbers<'_>,
        inherited: Inherited<'_>,
        dense: &mut Dense,
    ) -> bool {
        let (Values { diagonal, bound, .. }, pairs) = (numbers.values, plan.pairs);
        let count = plan.scalar_count(inherited.slots.len());
        let mut rest = room(&mut self.scalars, self.filled.scalars, count);
        let scalars = plan
            .split(inherited.slots.len(), |count| rest.split_off_mut(..count).unwrap_or_default());
        let mut suits = true;
        for (out, &[state, equation]) in scalars.diagonal.iter_mut().zip(numbers.pairs) {
            *out = diagonal[state as usize];
            suits &= (out.abs() <= bound) & (diagonal[equation as usize] == 0.0);
        }
        if !suits {
            return false;
        }
        let (size, spanned) = (dense.unknowns.len(), plan.spanned(dense.unknowns.len()));
        let (stride, slots) = (spanned.len(), plan.first_other() + spanned.end * WIDTH);
        let (inverse, rest) =
            room(&mut self.bases, self.filled.bases, plan.inverse_groups() + 2 * slots * stride)
                .split_at_mut(plan.inverse_groups());
        let (basis, products) = rest.split_at_mut(slots * stride);
        let (of_states, identity) = basis.split_at_mut(plan.first_other() * stride);
        let columns = spanned.start * WIDTH..spanned.end * WIDTH;
        if let Some(triangles) = &plan.triangles {
            let square = room(&mut self.square, 0, pairs * pairs.div_ceil(WIDTH));
            numbers.place(&plan.square, 1.0, 0..plan.first_other(), square);
            V::apart(
                #[inline(always)]
                || triangles.factor::<V>(square, scalars.triangles),
            );
            suits = scalars.triangles.iter().fold(true, |all, value| all & (value.abs() <= bound));
            numbers.place(&plan.sides, -1.0, columns.clone(), of_states);
        } else {
            let sides = &mut products[..pairs * stride];
            numbers.place(&plan.square, 1.0, 0..plan.first_other(), inverse);
            numbers.place(&plan.sides, -1.0, columns.clone(), sides);
            suits = V::apart(
                #[inline(always)]
                || invert::<V>(inverse, pairs, bound),
            );
            V::apart(
                #[inline(always)]
                || multiply::<V>(inverse, sides, pairs, of_states),
            );
        }
        if !suits {
            return false;
        }
        identity.fill(Lanes::ZERO);
        for place in columns.start..size {
            flat_mut(identity)[place * columns.len() + place - columns.start] = 1.0;
        }
        numbers.gather(&plan.curvature_entries, scalars.curvature);
        scalars.inherited.copy_from_slice(inherited.values);
        products[plan.curvature.ends.len() * stride..].fill(Lanes::ZERO);
        let (slots, mut first) = (inherited.slots, 0);
        while first < stride {
            let left = stride - first;
            let width = left.div_ceil(left.div_ceil(MOST_GROUPS));
            let (basis, products) = (&mut basis[first..], &mut products[first..]);
            match width {
                1 => sweep::<V, 1>(plan, &scalars, slots, stride, basis, products),
                2 => sweep::<V, 2>(plan, &scalars, slots, stride, basis, products),
                3 => sweep::<V, 3>(plan, &scalars, slots, stride, basis, products),
                _ => sweep::<V, MOST_GROUPS>(plan, &scalars, slots, stride, basis, products),
            }
            first += width;
        }
        let (basis, of_states) = (&basis[..pairs * stride], &products[..pairs * stride]);
        if !within::<V>(basis, bound) || !within::<V>(of_states, bound) {
            return false;
        }
        let of_others = &products[plan.first_other() * stride..];
        V::apart(
            #[inline(always)]
            || project::<V>(spanned, basis, of_states, of_others, dense),
        );
        self.filled.scalars += count;
        self.filled.bases += plan.inverse_groups() + pairs * stride;
        self.filled.solution += plan.solution_count(size);
        true
    }
}

/// `C` groups of one row, in registers.
struct Strip<V, const C: usize>([V; C]);

impl<V: Vector, const C: usize> Strip<V, C> {
    #[inline(always)]
    fn scaled(groups: &[Lanes], start: usize, scale: f64) -> Self {
        let mut strip = [V::splat(scale); C];
        for (out, group) in strip.iter_mut().zip(&groups[start..start + C]) {
            *out = out.times(V::load(group));
        }
        Self(strip)
    }

    /// Adds some rows of `matrix`, each times its factor.
    #[inline(always)]
    fn plus(mut self, matrix: &[Lanes], stride: usize, (rows, factors): (&[u16], &[f64])) -> Self {
        for (&row, &factor) in rows.iter().zip(factors) {
            let start = usize::from(row) * stride;
            for (sum, group) in self.0.iter_mut().zip(&matrix[start..start + C]) {
                *sum = sum.plus_product(V::load(group), V::splat(factor));
            }
        }
        self
    }

    #[inline(always)]
    fn store(self, groups: &mut [Lanes], start: usize) {
        for (out, value) in groups[start..start + C].iter_mut().zip(self.0) {
            *out = value.lanes();
        }
    }
}

/// Turns -B into Z, if the inverse has not, and forms H W, in the first `C` groups of each row.
#[inline(always)]
fn sweep<V: Vector, const C: usize>(
    plan: &Condensing,
    scalars: &Scalars<&mut [f64]>,
    inherited: &[u16],
    stride: usize,
    basis: &mut [Lanes],
    products: &mut [Lanes],
) {
    let strip = Strip::<V, C>::scaled;
    // The compiler then knows that no index overflows.
    let narrow = stride as u16;
    if let Some(triangles) = &plan.triangles {
        V::apart(
            #[inline(always)]
            || {
                let (basis, stride) = (&mut *basis, usize::from(narrow));
                let [inverses, lower, upper] = triangles.split(scalars.triangles);
                for (k, (terms, &inverse)) in triangles.lower.with(lower).zip(inverses).enumerate()
                {
                    strip(basis, k * stride, inverse)
                        .plus(basis, stride, terms)
                        .store(basis, k * stride);
                }
                for (k, terms) in triangles.upper.backwards(upper) {
                    strip(basis, k * stride, 1.0)
                        .plus(basis, stride, terms)
                        .store(basis, k * stride);
                }
            },
        );
    }
    V::apart(
        #[inline(always)]
        || {
            let (basis, products, stride) = (&*basis, &mut *products, usize::from(narrow));
            let diagonal = &*scalars.diagonal;
            for (slot, terms) in plan.curvature.with(scalars.curvature).enumerate() {
                let own = strip(basis, slot * stride, diagonal.get(slot).copied().unwrap_or(0.0));
                own.plus(basis, stride, terms).store(products, slot * stride);
            }
            for (&slot, row) in
                inherited.iter().zip(scalars.inherited.chunks(inherited.len().max(1)))
            {
                let start = usize::from(slot) * stride;
                strip(products, start, 1.0)
                    .plus(basis, stride, (inherited, row))
                    .store(products, start);
            }
        },
    );
}

/// Writes the upper triangle of W' H W, from Z and the two parts of H W.
#[inline(always)]
fn project<V: Vector>(
    spanned: Range<usize>,
    basis: &[Lanes],
    of_states: &[Lanes],
    of_others: &[Lanes],
    dense: &mut Dense,
) {
    let (size, stride, first) = (dense.unknowns.len(), spanned.len(), spanned.start * WIDTH);
    dense.clear_panels(spanned.start);
    for (column, group) in spanned.enumerate() {
        let panel = dense.panel_mut(group);
        for (row, out) in panel.iter_mut().enumerate() {
            *out = of_others[row * stride + column];
        }
        let (mut row, end) = (first, size.min(panel.len()));
        while row < end {
            let at = [row - first, column];
            row += tile::<V>(
                [basis, of_states],
                [stride; 2],
                at,
                end - row,
                #[inline(always)]
                |k, sum| {
                    panel[row + k] = V::load(&panel[row + k]).plus(sum).lanes();
                },
            );
        }
    }
}
