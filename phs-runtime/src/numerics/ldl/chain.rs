//! The factorisation of a run of fronts, each of which hands what is left of it to the next.

use std::ops::Range;

use super::analysis::{Analysis, Front};
use super::condense::{Batches, Condensed, Condensing, Inherited, Numbers, Offsets, Turn};
use super::dense::{Dense, Factors, Singular, position};
use super::{Failure, Values};
use crate::numerics::lanes::{Kernel, Lanes, Vector, WIDTH};

/// Even a front that passes nothing on may put off so many pivots.
const SPARE_DELAYS: usize = 16;
/// Memory is set aside at first for so many pivots put off by a front, and so many groups in a
/// sparse pivot's columns.
const USUAL_DELAYS: usize = 3;
const USUAL_GROUPS: usize = 4;
/// So few waiting pivots are tried again at once, before they cause fill.
const FEW_WAITING: usize = 4;
/// How much less stable a pivot may be, when too many would have to be put off.
const LAXER: f64 = 1e4;
/// An entry under this is zero, long before products of it turn subnormal.
const DECAYED: f64 = 1e-100;

/// What is left of a front: the unknowns that it passes on, then the pivots that it put off.
#[derive(Default)]
struct Remainder {
    unknowns: Vec<u32>,
    /// Where each was in the front's vector.
    places: Vec<u16>,
    /// The whole square, by rows.
    values: Vec<f64>,
}

/// Where one front's part of the factorisation ends.
#[derive(Clone, Copy, Default)]
pub(super) struct Record {
    pub pivots: usize,
    /// So many of its last pivots are single, at neighbouring places, and keep every later group.
    pub full: usize,
    /// The links to the front before, and to the segment.
    pub links: [usize; 2],
    /// The groups of its vector, and the first of them that belongs to the dense front.
    pub groups: usize,
    pub first_dense: usize,
    pub way: Way,
}

/// How a front's states were eliminated, and where the numbers of that start.
#[derive(Clone, Copy, Default)]
pub(super) enum Way {
    #[default]
    ByPivots,
    Alone(Offsets),
    InBatch(Turn),
}

#[derive(Default)]
pub(super) struct Chain {
    pub fronts: Range<usize>,
    dense: Dense,
    remainder: Remainder,
    pub factors: Factors,
    pub condensed: Condensed,
    pub batches: Batches,
    /// A zero record, then one per front.
    pub records: Vec<Record>,
    /// The place in a child and in its parent of each unknown that is handed over.
    pub from: Vec<u16>,
    pub to: Vec<u16>,
    /// The right-hand side or the solution over the current front, and over its neighbour.
    pub local: [Vec<Lanes>; 2],
    /// The solution, by pivot.
    pub solution: Vec<[f64; 2]>,
}

/// The most pivots that a front may put off; past that it takes unstable ones.
fn most_delays(front: &Front) -> usize {
    2 * front.passed_on().len() + SPARE_DELAYS
}

impl Chain {
    pub fn new(fronts: Range<usize>, analysis: &Analysis) -> Self {
        let batches = Batches::new(&analysis.fronts[fronts.clone()]);
        let mut chain = Self { fronts: fronts.clone(), batches, ..Self::default() };
        let (mut pivots, mut groups) = (0, 0);
        for front in &analysis.fronts[fronts.clone()] {
            let (own, each) = match &front.plan.condensing {
                Some(plan) => {
                    (plan.paired.len(), (front.members.len() - 2 * plan.pairs).div_ceil(WIDTH))
                }
                None => (front.own().len(), USUAL_GROUPS),
            };
            (pivots, groups) = (pivots + own, groups + own * each);
        }
        // A few fronts will be eliminated pivot by pivot after all, and growing means copying.
        let largest = analysis.fronts[fronts.clone()].iter().map(|f| f.members.len()).max();
        let spare = USUAL_DELAYS * largest.unwrap_or(0);
        chain.factors.pivots.reserve(pivots + spare);
        chain.factors.columns.reserve(groups + USUAL_GROUPS * spare);
        chain.factors.places.reserve(groups + USUAL_GROUPS * spare);
        chain.records.reserve(fronts.len() + 1);
        chain.reserve_condensed(analysis, USUAL_DELAYS);
        chain
    }

    fn reserve_condensed(&mut self, analysis: &Analysis, delays: usize) {
        self.batches.reserve(delays);
        let fronts = analysis.fronts[self.fronts.clone()].iter().enumerate();
        self.condensed.reserve(fronts.filter_map(|(step, front)| {
            let plan =
                front.plan.condensing.as_ref().filter(|_| self.batches.seat(step).is_none())?;
            Some((
                plan,
                front.members.len() - 2 * plan.pairs + delays,
                plan.inherited.len() + delays,
            ))
        }));
    }

    /// Makes room for the worst that pivoting can do.
    pub fn reserve(&mut self, analysis: &Analysis) {
        let delays = 2 * analysis.fronts.iter().map(most_delays).max().unwrap_or(0);
        let sizes = analysis.fronts[self.fronts.clone()].iter().map(|f| f.members.len() + delays);
        let (largest, total) = (sizes.clone().max().unwrap_or(0), sizes.clone().sum());
        let groups = sizes.map(|size| (size + 2) * size.div_ceil(WIDTH) + 64).sum();
        self.dense.reserve(largest);
        self.remainder.unknowns.reserve(largest);
        self.remainder.places.reserve(largest);
        self.remainder.values.reserve(largest * largest);
        self.factors.pivots.reserve(total);
        self.factors.columns.reserve(groups);
        self.factors.places.reserve(groups);
        self.from.reserve(2 * total);
        self.to.reserve(2 * total);
        self.reserve_condensed(analysis, delays);
        self.local.iter_mut().for_each(|local| local.reserve(largest));
        self.solution.reserve(total);
    }

    /// Writes this chain's part of the solution.
    pub fn scatter(&self, analysis: &Analysis, out: &mut [f64]) {
        let fronts = &analysis.fronts[self.fronts.clone()];
        self.batches.scatter(fronts, out);
        for (front, record) in fronts.iter().zip(&self.records[1..]) {
            if let (Some(plan), Way::Alone(at)) = (&front.plan.condensing, record.way) {
                let (states, multipliers) =
                    self.condensed.solution[at.solution..].split_at(plan.pairs);
                for ((&[state, equation], &x), &y) in
                    front.pairs(plan).iter().zip(states).zip(multipliers)
                {
                    (out[state as usize], out[equation as usize]) = (x, y);
                }
            }
        }
        for (pivot, values) in self.factors.pivots.iter().zip(&self.solution) {
            pivot
                .unknowns
                .iter()
                .zip(values)
                .for_each(|(&unknown, &value)| out[unknown as usize] = value);
        }
    }

    /// Leaves in the dense front what is not condensed. It gives the way, and the groups of the front's
    /// vector before the dense ones. `None` if that would not be stable.
    #[inline(always)]
    fn condense<V: Vector>(
        &mut self,
        step: usize,
        front: &Front,
        plan: &Condensing,
        numbers: Numbers<'_>,
    ) -> Option<(Way, usize)> {
        let Self { dense, remainder, condensed, batches, from, to, .. } = self;
        let (start, delayed) = (to.len(), &remainder.unknowns[plan.inherited.len()..]);
        dense.unknowns.clear();
        dense.unknowns.extend(&front.members[..plan.leading]);
        dense.unknowns.extend(&front.members[plan.leading + 2 * plan.pairs..]);
        to.extend(&plan.inherited);
        to.extend(
            (0..delayed.len()).map(|k| (plan.first_other() + dense.unknowns.len() + k) as u16),
        );
        dense.unknowns.extend(delayed);
        let inherited = Inherited { slots: &to[start..], values: &remainder.values };
        let done = if let Some(seat) = batches.seat(step) {
            let turn = V::apart(
                #[inline(always)]
                || batches.take_turn::<V>(seat, inherited, numbers.values.bound, dense),
            );
            to[start..].iter_mut().zip(0..).for_each(|(slot, place)| *slot = place);
            turn.map(|turn| (Way::InBatch(turn), to.len() - start))
        } else {
            let way = (Way::Alone(condensed.filled), plan.first_other());
            condensed.factor::<V>(plan, numbers, inherited, dense).then_some(way)
        };
        let Some((way, before_dense)) = done else {
            to.truncate(start);
            return None;
        };
        from.extend(&remainder.places);
        for place in 0..plan.paired.len() {
            dense.add(place, place, numbers.values.diagonal[dense.unknowns[place] as usize]);
        }
        self.factors.negative += plan.pairs;
        Some((way, before_dense.div_ceil(WIDTH)))
    }

    #[inline(never)]
    fn assemble(
        &mut self,
        front: &Front,
        sources: &[u32],
        values: Values<'_>,
        segment: Option<&Chain>,
    ) -> [usize; 2] {
        let dense = &mut self.dense;
        let children = [Some(&self.remainder), segment.map(|segment| &segment.remainder)];
        let children = || children.into_iter().zip(&front.plan.inherited);
        dense.unknowns.clone_from(&front.members);
        for (child, inherited) in children() {
            dense
                .unknowns
                .extend(child.map_or(&[][..], |child| &child.unknowns[inherited.len()..]));
        }
        let matrix = dense.clear();
        for (place, &unknown) in front.own().iter().enumerate() {
            matrix[position(place, place)] = values.diagonal[unknown as usize];
        }
        for (&source, &position) in sources.iter().zip(&front.plan.positions) {
            matrix[position as usize] += values.entries[source as usize];
        }
        let mut delayed = front.members.len() as u16..;
        let mut ends = [0; 2];
        for (end, (child, inherited)) in ends.iter_mut().zip(children()) {
            if let Some(child) = child {
                let (start, size) = (self.to.len(), child.places.len());
                self.from.extend(&child.places);
                self.to.extend(inherited.iter().copied().chain(&mut delayed).take(size));
                let places = &self.to[start..];
                for (a, &i) in places.iter().enumerate() {
                    for (&j, value) in places[..=a].iter().zip(&child.values[a * size..]) {
                        matrix[position(i.into(), j.into())] += value;
                    }
                }
            }
            *end = self.to.len();
        }
        ends
    }

    /// From the place `first_full` on, the front has few zeros. Returns [`Record::full`].
    #[inline(always)]
    fn eliminate<V: Vector>(
        &mut self,
        paired: &[bool],
        first_full: usize,
        passed_on: usize,
        bound: f64,
        leave: usize,
    ) -> Result<usize, Singular> {
        let Self { dense, factors, .. } = self;
        let (mut p, mut full) = (0, 0..0);
        while p < paired.len() {
            let mut q = p + usize::from(paired[p]);
            let taken = match (dense.waiting.is_empty(), p == q) {
                (true, true) if p >= first_full => {
                    let before = factors.pivots.len();
                    let both = paired.get(p + 1) == Some(&false)
                        && dense.try_full_pivots::<V, 2>(p, bound, factors);
                    q += usize::from(both);
                    let taken = both || dense.try_full_pivots::<V, 1>(p, bound, factors);
                    let start = if taken && full.end == before { full.start } else { before };
                    full = start..factors.pivots.len();
                    taken
                }
                (true, true) => dense.try_pivot::<V, false, true>([p, p], bound, factors),
                (true, false) => dense.try_pivot::<V, true, true>([p, q], bound, factors),
                (false, _) => dense.try_any::<V>([p, q], bound, factors),
            };
            if !taken {
                dense.waiting.extend(p as u16..=q as u16);
            }
            p = q + 1;
            if p < paired.len() && (1..=FEW_WAITING).contains(&dense.waiting.len()) {
                dense.search::<V>(bound, 0, factors)?;
            }
        }
        dense.waiting.extend((paired.len() + passed_on) as u16..dense.unknowns.len() as u16);
        if !dense.waiting.is_empty() {
            for (bound, leave) in [(bound, 0), (bound * LAXER, leave), (f64::MAX, leave)] {
                dense.search::<V>(bound, leave, factors)?;
            }
        }
        let full = if full.end == factors.pivots.len() { full.len() } else { 0 };
        if dense.waiting.len() > leave { Err(Singular) } else { Ok(full) }
    }

    #[inline(never)]
    fn keep_remainder(&mut self, passed_on: Range<usize>, first_dense: usize) {
        let (dense, Remainder { unknowns, places, values }) = (&self.dense, &mut self.remainder);
        places.clear();
        places.extend(passed_on.start as u16..passed_on.end as u16);
        places.extend(&dense.waiting);
        unknowns.clear();
        unknowns.extend(places.iter().map(|&place| dense.unknowns[usize::from(place)]));
        let size = places.len();
        values.resize(size * size, 0.0);
        for (a, &i) in places.iter().enumerate() {
            for (b, &j) in places[..=a].iter().enumerate() {
                // Coupling to a distant stage decays, and subnormal numbers are slow.
                let value = dense.at(i.into(), j.into());
                let value = if value.abs() < DECAYED { 0.0 } else { value };
                (values[a * size + b], values[b * size + a]) = (value, value);
            }
        }
        places.iter_mut().for_each(|place| *place += (first_dense * WIDTH) as u16);
    }
}

/// Factors a chain. `segments` are the children of its fronts, if it joins any.
pub(super) struct Factor<'a> {
    pub chain: &'a mut Chain,
    pub analysis: &'a Analysis,
    pub segments: &'a [Chain],
    pub values: Values<'a>,
}

impl Kernel for Factor<'_> {
    type Output = Result<(), Failure>;

    #[inline(always)]
    fn run<V: Vector>(self) -> Self::Output {
        let Self { chain, analysis, segments, values } = self;
        chain.factors.pivots.clear();
        (chain.factors.filled, chain.factors.negative) = ([0; 2], 0);
        chain.condensed.filled = Offsets::default();
        chain.batches.restart();
        chain.from.clear();
        chain.to.clear();
        chain.records.clear();
        chain.records.push(Record::default());
        chain.remainder.unknowns.clear();
        chain.remainder.places.clear();
        chain.remainder.values.clear();
        let mut rows = 0;
        for (step, index) in chain.fronts.clone().enumerate() {
            let (front, segment) = (&analysis.fronts[index], segments.get(step));
            let sources = &analysis.sources[front.entries.clone()];
            if let Some(seat) = chain.batches.seat(step) {
                let fronts = &analysis.fronts[chain.fronts.clone()];
                chain.batches.factor::<V>(seat, fronts, &analysis.sources, values);
            }
            let (paired, links, (way, first_dense), first_full) = if let Some(plan) =
                &front.plan.condensing
                && segment.is_none()
                && let numbers = (Numbers { values, sources, pairs: front.pairs(plan) })
                && let Some(done) = chain.condense::<V>(step, front, plan, numbers)
            {
                (&plan.paired, [chain.to.len(); 2], done, plan.leading)
            } else {
                let links = chain.assemble(front, sources, values, segment);
                (&front.plan.paired, links, (Way::ByPivots, 0), usize::MAX)
            };
            let leave = if index + 1 == analysis.fronts.len() { 0 } else { most_delays(front) };
            let passed_on = front.passed_on().len();
            let full = V::apart(
                #[inline(always)]
                || chain.eliminate::<V>(paired, first_full, passed_on, values.bound, leave),
            )
            .map_err(|Singular| Failure::Singular)?;
            chain.keep_remainder(paired.len()..paired.len() + passed_on, first_dense);
            let pivots = chain.factors.pivots.len();
            let groups = first_dense + chain.dense.unknowns.len().div_ceil(WIDTH);
            chain.records.push(Record { pivots, full, links, groups, first_dense, way });
            // Only the rows seen so far can account for the negative eigenvalues so far.
            rows += front.rows[0];
            if values.stop_if_indefinite
                && segments.is_empty()
                && chain.factors.negative > rows + front.rows[1]
            {
                return Err(Failure::Indefinite);
            }
        }
        let groups = chain.records.iter().map(|record| record.groups).max().unwrap_or(0);
        chain.local.iter_mut().for_each(|local| local.resize(groups, Lanes::ZERO));
        chain.solution.resize(chain.factors.pivots.len(), [0.0; 2]);
        // No right-hand side equals NaN, so none is taken for one that is known.
        chain.condensed.solution.clear();
        chain.condensed.solution.resize(chain.condensed.filled.solution, f64::NAN);
        Ok(())
    }
}
