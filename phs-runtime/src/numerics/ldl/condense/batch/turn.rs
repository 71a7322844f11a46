//! One front's own part in the factorisation and the substitutions: what it inherits.
//!
//! Its vector has a number for each unknown that it inherits, and from the next whole group on the
//! dense front.

use super::plan::Kept;
use super::{Batches, Program, Seat, Turn};
use crate::numerics::lanes::{Lanes, Vector, WIDTH, flat, flat_mut};
use crate::numerics::ldl::condense::Inherited;
use crate::numerics::ldl::condense::products::{add_rows, apply, room, tile, within};
use crate::numerics::ldl::dense::Dense;

impl Batches {
    /// Fills `dense`, whose unknowns are set, with all that is left but its separate diagonal.
    /// `None` if that would not be stable.
    #[inline(always)]
    pub fn take_turn<V: Vector>(
        &mut self,
        Seat { batch, lane }: Seat,
        Inherited { slots, values }: Inherited<'_>,
        bound: f64,
        dense: &mut Dense,
    ) -> Option<Turn> {
        let batch = Some(&self.batches[batch]).filter(|batch| batch.stable >> lane & 1 == 1)?;
        let (plan, program) = batch.plan.batched();
        let reduced = program.keep(&mut self.numbers[batch.numbers.clone()]).reduced;
        let (mut panels, mut states) = reduced[lane * program.share()..].split_at(program.panels());
        let (size, turn) = (dense.unknowns.len(), self.filled);
        let groups = size.div_ceil(WIDTH);
        let (link, products) = room(&mut self.links, turn.links, 2 * slots.len() * groups)
            .split_at_mut(slots.len() * groups);
        for (row, &slot) in link.chunks_exact_mut(groups).zip(slots) {
            let other = usize::from(slot).checked_sub(plan.first_other());
            let own = if other.is_none() { states.split_off(..program.groups()) } else { None };
            for (group, out) in row.iter_mut().enumerate() {
                let one = other.filter(|at| at / WIDTH == group).map_or(0, |at| 1 << (at % WIDTH));
                let own = own.and_then(|own| own.get(group)).unwrap_or(&Lanes::ZERO);
                *out = V::splat(1.0).select(one, V::load(own)).lanes();
            }
        }
        for (row, factors) in
            products.chunks_exact_mut(groups).zip(values.chunks_exact(slots.len()))
        {
            for (group, out) in row.iter_mut().enumerate() {
                let mut sum = V::splat(0.0);
                for (k, &factor) in factors.iter().enumerate() {
                    sum = sum.plus_product(V::load(&link[k * groups + group]), V::splat(factor));
                }
                *out = sum.lanes();
            }
        }
        for &(place, _) in &program.handed {
            within::<V>(&products[place * groups..][..groups], bound).then_some(())?;
        }
        dense.clear_panels(0);
        for group in 0..groups {
            let (panel, mut row) = (dense.panel_mut(group), 0);
            let own = panels.split_off(..program.others.min(panel.len())).unwrap_or_default();
            let end = size.min(panel.len());
            while row < end {
                row += tile::<V>(
                    [link, products],
                    [groups; 2],
                    [row, group],
                    end - row,
                    #[inline(always)]
                    |k, sum| {
                        let own = own.get(row + k).unwrap_or(&Lanes::ZERO);
                        panel[row + k] = V::load(own).plus(sum).lanes();
                    },
                );
            }
        }
        room(&mut self.squares, turn.squares, values.len()).copy_from_slice(values);
        self.filled = Turn { links: turn.links + link.len(), squares: turn.squares + values.len() };
        Some(turn)
    }

    /// The front that has had `turn`, with so many `inherited` unknowns and `groups` in its vector.
    #[inline(always)]
    pub fn part(&mut self, seat: Seat, turn: Turn, inherited: usize, groups: usize) -> Part<'_> {
        let batch = &self.batches[seat.batch];
        let program = batch.plan.batched().1;
        Part {
            program,
            kept: program.keep(&mut self.numbers[batch.numbers.clone()]),
            lane: seat.lane,
            inherited,
            link: &self.links[turn.links..][..inherited * (groups - inherited.div_ceil(WIDTH))],
            square: &self.squares[turn.squares..][..inherited * inherited],
        }
    }
}

/// One front of a batch, for a solve.
pub(crate) struct Part<'a> {
    program: &'a Program,
    kept: Kept<&'a mut [Lanes]>,
    lane: usize,
    inherited: usize,
    link: &'a [Lanes],
    square: &'a [f64],
}

impl Part<'_> {
    /// Leaves in `vector` what the states add to the right-hand side of the other unknowns.
    #[inline(always)]
    pub fn forward<V: Vector>(self, vector: &mut [Lanes]) {
        let (handed, others) = vector.split_at_mut(self.inherited.div_ceil(WIDTH));
        let (handed, lane) = (&mut flat_mut(handed)[..self.inherited], self.lane % WIDTH);
        for (out, own) in flat_mut(others).iter_mut().zip(&self.kept.others[..self.program.others])
        {
            *out = own.0[lane];
        }
        for &(place, state) in &self.program.handed {
            self.kept.multipliers[state].0[lane] += handed[place];
        }
        for (out, row) in handed.iter_mut().zip(self.square.chunks_exact(self.inherited)) {
            let force =
                |&(place, state): &(usize, usize)| row[place] * self.kept.particular[state].0[lane];
            *out -= self.program.handed.iter().map(force).sum::<f64>();
        }
        add_rows::<V>(self.link, handed, others);
    }

    /// Finds what it inherits from the other unknowns, and leaves those to its batch.
    #[inline(always)]
    pub fn backward<V: Vector>(self, vector: &mut [Lanes], with_multipliers: bool) {
        let (handed, others) = vector.split_at_mut(self.inherited.div_ceil(WIDTH));
        let (handed, lane) = (&mut flat_mut(handed)[..self.inherited], self.lane % WIDTH);
        apply::<V>(self.link, others, handed);
        for &(place, state) in &self.program.handed {
            handed[place] += self.kept.particular[state].0[lane];
        }
        for (out, &value) in self.kept.others[..self.program.others].iter_mut().zip(flat(others)) {
            out.0[lane] = value;
        }
        for &(place, state) in self.program.handed.iter().filter(|_| with_multipliers) {
            let terms = handed.iter().zip(&self.square[place * self.inherited..]);
            self.kept.multipliers[state].0[lane] -= terms.map(|(a, b)| a * b).sum::<f64>();
        }
    }
}
