//! The steps that condense a batch, and where its numbers lie.

use super::STRIP;
use crate::numerics::lanes::WIDTH;
use crate::numerics::ldl::condense::Condensing;
use crate::numerics::ldl::condense::plan::Placed;
use crate::numerics::ldl::condense::rows::Rows;
use crate::numerics::ldl::condense::triangles::Triangles;

/// A is L U, where U has ones on its diagonal. The factors are stored as the inverses of L's
/// diagonal, the rest of L, and the rest of U negated, each by rows in the order of the pivots.
pub(in super::super) struct Program {
    pub pairs: usize,
    /// The unknowns that are left, of which Z spans those after the `leading` ones.
    pub others: usize,
    pub leading: usize,
    pub strips: usize,
    /// The state of each pivot, and the states in its rows of L and U.
    pub pivots: Vec<u16>,
    pub lower: Rows,
    pub upper: Rows,
    /// For each pivot, where the entries of its column of L lie among the factors.
    pub below: Rows,
    /// Where each product of a pivot's column and row goes, pivot by pivot.
    pub targets: Vec<u16>,
    /// Each entry of A with its place among the factors, and of B with its place in Z.
    pub square: Vec<(u32, u32)>,
    pub sides: Vec<(u32, u32)>,
    /// H's columns of the states, with a row for each state and then for each other unknown.
    pub curvature: Rows,
    pub curvature_entries: Vec<u32>,
    /// For each strip, the entries of H in its columns, each with its place in that strip of H W.
    pub direct: Vec<Vec<(u32, u32)>>,
    /// The states that a front inherits, each after its place among all that it does.
    pub handed: Vec<(usize, usize)>,
}

/// What a batch keeps from its factorisation, and between its substitutions.
pub(super) struct Kept<T> {
    pub factors: T,
    /// Of H, for each state.
    pub diagonal: T,
    pub curvature: T,
    /// Z, strip by strip.
    pub basis: T,
    /// For one front after another, the panels of W' H W and then the rows of Z that it inherits.
    pub reduced: T,
    /// The equations' last right-hand side, the states that meet it while all else is zero, and H
    /// times those. A predictor and its corrector share all three.
    pub equations: T,
    pub particular: T,
    pub force: T,
    pub states: T,
    pub multipliers: T,
    /// The right-hand side of the other unknowns, and later their solution.
    pub others: T,
}

impl Program {
    /// For a front of `size` unknowns.
    pub fn new(plan: &Condensing, size: usize) -> Self {
        let (pairs, leading, others) = (plan.pairs, plan.leading, size - 2 * plan.pairs);
        let entries = plan.square.iter().map(|&Placed { entry, row, column }| {
            let (row, column) = (usize::from(row), usize::from(column));
            (entry, if plan.triangles.is_some() { (row, column) } else { (column, row) })
        });
        let (order, Triangles { mut lower, mut upper, mut below, .. }) =
            Triangles::new(pairs, entries.clone().map(|(_, place)| place));
        let (mut places, mut next) = (vec![0; pairs * pairs], 0..);
        order.iter().zip(&mut next).for_each(|(&state, at)| places[state * pairs + state] = at);
        for rows in [&mut lower, &mut upper] {
            rows.items.iter_mut().for_each(|item| *item = order[usize::from(*item)] as u16);
            for (range, &row) in rows.ranges().zip(&order) {
                for (&column, at) in rows.items[range].iter().zip(&mut next) {
                    places[row * pairs + usize::from(column)] = at;
                }
            }
        }
        let columns: Vec<_> = below.ranges().zip(upper.ranges()).collect();
        let mut targets = Vec::with_capacity(columns.iter().map(|(a, b)| a.len() * b.len()).sum());
        for ((column, row), &pivot) in columns.into_iter().zip(&order) {
            for item in &mut below.items[column] {
                let places = &places[order[usize::from(*item)] * pairs..][..pairs];
                targets.extend(upper.items[row.clone()].iter().map(|&j| places[usize::from(j)]));
                *item = places[pivot];
            }
        }
        let in_basis = |&Placed { entry, row, column }: &Placed| {
            let (row, column) = (usize::from(row), usize::from(column) - leading);
            (entry, ((column / STRIP * pairs + row) * STRIP + column % STRIP) as u32)
        };
        let strips = (others - leading).div_ceil(STRIP);
        let slots = plan.inherited.iter().map(|&slot| usize::from(slot)).enumerate();
        let mut this = Self {
            pairs,
            others,
            leading,
            strips,
            pivots: order.iter().map(|&state| state as u16).collect(),
            lower,
            upper,
            below,
            targets,
            square: entries.map(|(entry, (i, j))| (entry, places[i * pairs + j].into())).collect(),
            sides: plan.sides.iter().map(in_basis).collect(),
            curvature: Rows::default(),
            curvature_entries: Vec::with_capacity(plan.curvature_entries.len()),
            direct: vec![Vec::new(); strips],
            handed: slots.filter(|&(_, slot)| slot < pairs).collect(),
        };
        this.divide_curvature(plan);
        this
    }

    fn divide_curvature(&mut self, plan: &Condensing) {
        let rows = plan.curvature.ranges().enumerate();
        let used = rows.filter(|&(slot, _)| !(self.pairs..plan.first_other()).contains(&slot));
        for (row, (_, range)) in used.enumerate() {
            let slots = plan.curvature.items[range.clone()].iter().map(|&slot| usize::from(slot));
            self.curvature.push(slots.clone().filter(|&slot| slot < self.pairs));
            for (slot, &entry) in slots.zip(&plan.curvature_entries[range]) {
                if slot < self.pairs {
                    self.curvature_entries.push(entry);
                } else if let Some(column) = (slot - plan.first_other()).checked_sub(self.leading) {
                    self.direct[column / STRIP]
                        .push((entry, (row * STRIP + column % STRIP) as u32));
                }
            }
        }
    }

    /// The other unknowns, up to the end of the last strip.
    #[inline(always)]
    pub fn padded(&self) -> usize {
        self.leading + self.strips * STRIP
    }

    /// The groups of a row of the dense front.
    #[inline(always)]
    pub fn groups(&self) -> usize {
        self.others.div_ceil(WIDTH)
    }

    /// The groups of the dense front's panels, down to its last row.
    #[inline(always)]
    pub fn panels(&self) -> usize {
        WIDTH / 2 * self.groups() * (self.groups() - 1) + self.others
    }

    /// The groups that one front gets from its batch.
    #[inline(always)]
    pub fn share(&self) -> usize {
        self.panels() + self.handed.len() * self.groups()
    }

    /// `take` cuts so many groups off the batch's numbers.
    #[inline(always)]
    pub(super) fn split<T>(&self, mut take: impl FnMut(usize) -> T) -> Kept<T> {
        Kept {
            factors: take(self.pairs + self.lower.items.len() + self.upper.items.len()),
            diagonal: take(self.pairs),
            curvature: take(self.curvature.items.len()),
            basis: take(self.pairs * self.strips * STRIP),
            reduced: take(WIDTH * self.share()),
            equations: take(self.pairs),
            particular: take(self.pairs),
            force: take(self.pairs + self.others),
            states: take(self.pairs),
            multipliers: take(self.pairs),
            others: take(self.padded()),
        }
    }

    pub fn kept(&self) -> usize {
        let mut count = 0;
        self.split(|part| count += part);
        count
    }

    /// The length of a row of W' H W while it is formed.
    #[inline(always)]
    pub fn stride(&self) -> usize {
        self.padded().next_multiple_of(WIDTH)
    }

    /// The groups of a strip of H W, and of W' H W above the rows of Z that are inherited.
    #[inline(always)]
    pub fn work(&self) -> [usize; 2] {
        [(self.pairs + self.padded()) * STRIP, (self.padded() + self.handed.len()) * self.stride()]
    }

    /// The room in which to factor fronts of so many `entries`.
    pub fn room(&self, entries: usize) -> usize {
        entries + self.work().iter().sum::<usize>()
    }
}
