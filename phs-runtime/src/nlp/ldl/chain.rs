//! The factorisation of a run of fronts, each of which hands what is left of it to the next.

use std::ops::Range;

use multiversion::multiversion;

use super::analysis::{Analysis, Front};
use super::dense::{Dense, Factors, Singular};
use super::lanes::{Lanes, WIDTH, get, get_mut};
use super::{Failure, Values};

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
struct Record {
    columns: usize,
    /// The links to the front before, and to the segment.
    links: [usize; 2],
    groups: usize,
}

#[derive(Default)]
pub(super) struct Chain {
    fronts: Range<usize>,
    dense: Dense,
    remainder: Remainder,
    pub factors: Factors,
    /// A zero record, then one per front.
    records: Vec<Record>,
    /// The place in a child and in its parent of each unknown that is handed over.
    links: Vec<(u16, u16)>,
    /// The right-hand side or the solution over the current front, and over its neighbour.
    local: [Vec<Lanes>; 2],
    /// The solution, a value per column.
    solution: Vec<f64>,
}

/// The most pivots that a front may put off; past that it takes unstable ones.
fn most_delays(front: &Front) -> usize {
    2 * front.passed_on().len() + 16
}

impl Chain {
    pub fn new(fronts: Range<usize>, analysis: &Analysis) -> Self {
        let mut chain = Self { fronts: fronts.clone(), ..Self::default() };
        let own: usize =
            analysis.fronts[fronts.clone()].iter().map(|front| front.paired.len()).sum();
        chain.factors.columns.reserve(own);
        chain.factors.groups.reserve(4 * own);
        chain.factors.places.reserve(4 * own);
        chain.records.reserve(fronts.len() + 1);
        chain
    }

    /// Makes room for the worst that pivoting can do.
    pub fn reserve(&mut self, analysis: &Analysis) {
        let delays = 2 * analysis.fronts.iter().map(most_delays).max().unwrap_or(0);
        let sizes = analysis.fronts[self.fronts.clone()].iter().map(|f| f.members.len() + delays);
        let (largest, total) = (sizes.clone().max().unwrap_or(0), sizes.clone().sum());
        let groups = sizes.map(|size| size * size.div_ceil(WIDTH)).sum();
        self.dense.reserve(largest);
        self.remainder.unknowns.reserve(largest);
        self.remainder.places.reserve(largest);
        self.remainder.values.reserve(largest * largest);
        self.factors.columns.reserve(total);
        self.factors.groups.reserve(groups);
        self.factors.places.reserve(groups);
        self.links.reserve(2 * total);
        self.local.iter_mut().for_each(|local| local.reserve(largest));
        self.solution.reserve(total);
    }

    /// Writes this chain's part of the solution.
    pub fn scatter(&self, out: &mut [f64]) {
        for (column, &value) in self.factors.columns.iter().zip(&self.solution) {
            out[column.unknown as usize] = value;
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
        dense.clear();
        for (place, &unknown) in front.members[..front.paired.len()].iter().enumerate() {
            *dense.upper(place, place) = values.diagonal[unknown as usize];
        }
        for entry in &analysis.entries[front.entries.clone()] {
            *dense.upper(entry.row.into(), entry.column.into()) +=
                values.entries[entry.source as usize];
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
                        *dense.upper(i.min(j).into(), i.max(j).into()) += value;
                    }
                    next += a + 1;
                }
            }
            *end = self.links.len();
        }
        ends
    }

    #[inline(always)]
    fn eliminate(&mut self, front: &Front, bound: f64, leave: usize) -> Result<(), Singular> {
        let Self { dense, factors, .. } = self;
        let mut p = 0;
        while p < front.paired.len() {
            let width = 1 + usize::from(front.paired[p]);
            if width == 1 || !dense.try_pair(p, p + 1, bound, factors) {
                for place in p..p + width {
                    if !dense.try_single(place, bound, factors) {
                        dense.waiting.push(place as u16);
                    }
                }
            }
            p += width;
        }
        dense.waiting.extend(front.members.len() as u16..dense.unknowns.len() as u16);
        for (bound, leave) in [(bound, 0), (bound * 1e4, leave), (f64::MAX, leave)] {
            dense.search(bound, leave, factors)?;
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
            let flush = |value: f64| if value.abs() < 1e-100 { 0.0 } else { value };
            values.extend(places[..=a].iter().map(|&j| flush(dense.at(i.into(), j.into()))));
        }
    }
}

/// Factors the chain. `segments` are the children of its fronts, if it joins any. It gives up
/// early if `check_inertia` is set and there are bound to be more negative eigenvalues than rows.
#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq+avx512bw+bmi1", "x86_64+avx2+bmi1"))]
pub(super) fn factor(
    chain: &mut Chain,
    analysis: &Analysis,
    segments: &[Chain],
    values: Values<'_>,
) -> Result<(), Failure> {
    let Factors { columns, groups, places, negative } = &mut chain.factors;
    columns.clear();
    groups.clear();
    places.clear();
    *negative = 0;
    chain.links.clear();
    chain.records.clear();
    chain.records.push(Record::default());
    chain.remainder.unknowns.clear();
    chain.remainder.places.clear();
    let is_row = |unknown: u32| unknown as usize >= analysis.first_row;
    let (mut rows, mut counted) = (0, 0);
    for (step, index) in chain.fronts.clone().enumerate() {
        let front = &analysis.fronts[index];
        let links = chain.assemble(analysis, front, values, segments.get(step));
        let leave = if index + 1 == analysis.fronts.len() { 0 } else { most_delays(front) };
        chain.eliminate(front, values.bound, leave).map_err(|Singular| Failure::Singular)?;
        chain.keep_remainder(front);
        let (columns, groups) =
            (chain.factors.columns.len(), chain.dense.unknowns.len().div_ceil(WIDTH));
        chain.records.push(Record { columns, links, groups });
        if values.stop_if_indefinite && segments.is_empty() {
            // Only the rows seen so far can account for the negative eigenvalues so far.
            rows += chain.factors.columns[counted..].iter().filter(|c| is_row(c.unknown)).count();
            counted = columns;
            let pending =
                chain.remainder.unknowns.iter().filter(|&&unknown| is_row(unknown)).count();
            if chain.factors.negative > rows + pending {
                return Err(Failure::Indefinite);
            }
        }
    }
    let groups = chain.records.iter().map(|record| record.groups).max().unwrap_or(0);
    chain.local.iter_mut().for_each(|local| local.resize(groups, Lanes::ZERO));
    chain.solution.resize(chain.factors.columns.len(), 0.0);
    Ok(())
}

/// Solves with L and D.
#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq+avx512bw+bmi1", "x86_64+avx2+bmi1"))]
pub(super) fn forward(chain: &mut Chain, segments: &[Chain], rhs: &[f64]) {
    let Chain { factors, records, links, local, solution, .. } = chain;
    let mut start = 0;
    for (step, pair) in records.windows(2).enumerate() {
        let (before, record) = (pair[0], pair[1]);
        local.swap(0, 1);
        let [vector, previous] = &mut *local;
        vector[..record.groups].fill(Lanes::ZERO);
        for &(from, to) in &links[before.links[1]..record.links[0]] {
            *get_mut(vector, to.into()) = get(previous, from.into());
        }
        for &(from, to) in &links[record.links[0]..record.links[1]] {
            *get_mut(vector, to.into()) += get(&segments[step].local[0], from.into());
        }
        let mut partner = None;
        for index in before.columns..record.columns {
            let column = &factors.columns[index];
            let value = get(vector, column.place.into()) + rhs[column.unknown as usize];
            let range = start..column.end as usize;
            for (group, &place) in factors.groups[range.clone()].iter().zip(&factors.places[range])
            {
                let target = &mut vector[usize::from(place)];
                *target = target.minus(group.scaled(value));
            }
            start = column.end as usize;
            solution[index] = column.diagonal * value;
            if let Some(first) = partner {
                solution[index] += column.coupling * first;
                solution[index - 1] += column.coupling * value;
            }
            partner = column.paired.then_some(value);
        }
    }
}

/// Solves with the transpose of L. A segment's parent has left its values in `local[0]`.
#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq+avx512bw+bmi1", "x86_64+avx2+bmi1"))]
pub(super) fn backward(chain: &mut Chain, segments: &mut [Chain]) {
    let Chain { factors, records, links, local, solution, .. } = chain;
    for (step, pair) in records.windows(2).enumerate().rev() {
        let (before, record) = (pair[0], pair[1]);
        let [vector, next] = &mut *local;
        for index in (before.columns..record.columns).rev() {
            let column = &factors.columns[index];
            let start = if index == 0 { 0 } else { factors.columns[index - 1].end as usize };
            let range = start..column.end as usize;
            let mut sum = Lanes::ZERO;
            // The nearest group holds the newest values, so it is added last.
            for (group, &place) in
                factors.groups[range.clone()].iter().zip(&factors.places[range]).rev()
            {
                sum = sum.plus(group.times(vector[usize::from(place)]));
            }
            solution[index] -= sum.sum();
            *get_mut(vector, column.place.into()) = solution[index];
        }
        next[..before.groups].fill(Lanes::ZERO);
        for &(from, to) in &links[before.links[1]..record.links[0]] {
            *get_mut(next, from.into()) = get(vector, to.into());
        }
        for &(from, to) in &links[record.links[0]..record.links[1]] {
            *get_mut(&mut segments[step].local[0], from.into()) = get(vector, to.into());
        }
        local.swap(0, 1);
    }
}
