//! The factorisation of a run of fronts, each of which hands what is left of it to the next.

use std::ops::Range;

use super::analysis::{Analysis, Front};
use super::dense::{Dense, Factors, Singular, position};
use super::lanes::{Kernel, Lanes, Vector, WIDTH};
use super::{Failure, Values};

/// Even a front that passes nothing on may put off so many pivots.
const SPARE_DELAYS: usize = 16;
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
    /// Where each was in the front.
    places: Vec<u16>,
    /// The lower triangle, by rows.
    values: Vec<f64>,
}

/// Where one front's part of the factorisation ends.
#[derive(Clone, Copy, Default)]
pub(super) struct Record {
    pub pivots: usize,
    /// The links to the front before, and to the segment.
    pub links: [usize; 2],
    pub groups: usize,
}

#[derive(Default)]
pub(super) struct Chain {
    fronts: Range<usize>,
    dense: Dense,
    remainder: Remainder,
    pub factors: Factors,
    /// A zero record, then one per front.
    pub records: Vec<Record>,
    /// The place in a child and in its parent of each unknown that is handed over.
    pub links: Vec<(u16, u16)>,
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
        let mut chain = Self { fronts: fronts.clone(), ..Self::default() };
        let own: usize =
            analysis.fronts[fronts.clone()].iter().map(|front| front.paired.len()).sum();
        chain.factors.pivots.reserve(own);
        chain.factors.columns.reserve(4 * own);
        chain.factors.places.reserve(4 * own);
        chain.records.reserve(fronts.len() + 1);
        chain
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
        self.links.reserve(2 * total);
        self.local.iter_mut().for_each(|local| local.reserve(largest));
        self.solution.reserve(total);
    }

    /// Writes this chain's part of the solution.
    pub fn scatter(&self, out: &mut [f64]) {
        for (pivot, values) in self.factors.pivots.iter().zip(&self.solution) {
            pivot
                .unknowns
                .iter()
                .zip(values)
                .for_each(|(&unknown, &value)| out[unknown as usize] = value);
        }
    }

    #[inline(always)]
    fn assemble(
        &mut self,
        analysis: &Analysis,
        front: &Front,
        values: Values<'_>,
        segment: Option<&Chain>,
    ) -> [usize; 2] {
        let dense = &mut self.dense;
        let children = [Some(&self.remainder), segment.map(|segment| &segment.remainder)];
        let children = || children.into_iter().zip(&front.inherited);
        dense.unknowns.clone_from(&front.members);
        for (child, inherited) in children() {
            dense
                .unknowns
                .extend(child.map_or(&[][..], |child| &child.unknowns[inherited.len()..]));
        }
        let matrix = dense.clear();
        for (place, &unknown) in front.members[..front.paired.len()].iter().enumerate() {
            matrix[position(place, place)] = values.diagonal[unknown as usize];
        }
        for entry in &analysis.entries[front.entries.clone()] {
            matrix[entry.position as usize] += values.entries[entry.source as usize];
        }
        let mut delayed = front.members.len() as u16..;
        let mut ends = [0; 2];
        for (end, (child, inherited)) in ends.iter_mut().zip(children()) {
            if let Some(child) = child {
                let start = self.links.len();
                let places = inherited.iter().copied().chain(&mut delayed);
                self.links.extend(child.places.iter().copied().zip(places));
                let (links, mut next) = (&self.links[start..], 0);
                for (a, &(_, i)) in links.iter().enumerate() {
                    for (&(_, j), value) in links[..=a].iter().zip(&child.values[next..]) {
                        matrix[position(i.into(), j.into())] += value;
                    }
                    next += a + 1;
                }
            }
            *end = self.links.len();
        }
        ends
    }

    #[inline(always)]
    fn eliminate<V: Vector>(
        &mut self,
        front: &Front,
        bound: f64,
        leave: usize,
    ) -> Result<(), Singular> {
        let Self { dense, factors, .. } = self;
        let mut p = 0;
        while p < front.paired.len() {
            let q = p + usize::from(front.paired[p]);
            let taken = match (dense.waiting.is_empty(), p == q) {
                (true, true) => dense.try_pivot::<V, false, true>([p, p], bound, factors),
                (true, false) => dense.try_pivot::<V, true, true>([p, q], bound, factors),
                (false, _) => dense.try_any::<V>([p, q], bound, factors),
            };
            if !taken {
                dense.waiting.extend(p as u16..=q as u16);
            }
            p = q + 1;
            if p < front.paired.len() && (1..=FEW_WAITING).contains(&dense.waiting.len()) {
                dense.search::<V>(bound, 0, factors)?;
            }
        }
        dense.waiting.extend(front.members.len() as u16..dense.unknowns.len() as u16);
        for (bound, leave) in [(bound, 0), (bound * LAXER, leave), (f64::MAX, leave)] {
            dense.search::<V>(bound, leave, factors)?;
        }
        if dense.waiting.len() > leave { Err(Singular) } else { Ok(()) }
    }

    #[inline(always)]
    fn keep_remainder(&mut self, front: &Front) {
        let (dense, Remainder { unknowns, places, values }) = (&self.dense, &mut self.remainder);
        places.clear();
        places.extend(front.paired.len() as u16..front.members.len() as u16);
        places.extend(&dense.waiting);
        unknowns.clear();
        unknowns.extend(places.iter().map(|&place| dense.unknowns[usize::from(place)]));
        values.clear();
        for (a, &i) in places.iter().enumerate() {
            // Coupling to a distant stage decays, and subnormal numbers are slow.
            let flush = |value: f64| if value.abs() < DECAYED { 0.0 } else { value };
            values.extend(places[..=a].iter().map(|&j| flush(dense.at(i.into(), j.into()))));
        }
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
        chain.links.clear();
        chain.records.clear();
        chain.records.push(Record::default());
        chain.remainder.unknowns.clear();
        chain.remainder.places.clear();
        let mut rows = 0;
        for (step, index) in chain.fronts.clone().enumerate() {
            let front = &analysis.fronts[index];
            let links = chain.assemble(analysis, front, values, segments.get(step));
            let leave = if index + 1 == analysis.fronts.len() { 0 } else { most_delays(front) };
            chain
                .eliminate::<V>(front, values.bound, leave)
                .map_err(|Singular| Failure::Singular)?;
            chain.keep_remainder(front);
            let groups = chain.dense.unknowns.len().div_ceil(WIDTH);
            chain.records.push(Record { pivots: chain.factors.pivots.len(), links, groups });
            // Only the rows seen so far can account for the negative eigenvalues so far.
            let count_rows = |unknowns: &[u32]| {
                unknowns.iter().filter(|&&u| u as usize >= analysis.first_row).count()
            };
            rows += count_rows(&front.members[..front.paired.len()]);
            if values.stop_if_indefinite
                && segments.is_empty()
                && chain.factors.negative > rows + count_rows(front.passed_on())
            {
                return Err(Failure::Indefinite);
            }
        }
        let groups = chain.records.iter().map(|record| record.groups).max().unwrap_or(0);
        chain.local.iter_mut().for_each(|local| local.resize(groups, Lanes::ZERO));
        chain.solution.resize(chain.factors.pivots.len(), [0.0; 2]);
        Ok(())
    }
}
