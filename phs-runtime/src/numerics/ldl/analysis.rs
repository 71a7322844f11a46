//! Divides a matrix into fronts, once for all its factorisations.

use std::mem::replace;
use std::ops::Range;
use std::sync::Arc;

use super::condense::Condensing;
use super::ordering::Graph;
use super::plan::{Orderings, Plan};

/// The stage of an unknown that is left out of the system.
pub(crate) const DROPPED: u32 = u32::MAX;

/// A long chain is cut into segments, which threads can work on. Their number depends on the
/// problem alone, so that results do not depend on the threads.
const STAGES_PER_SEGMENT: usize = 120;
const MAX_SEGMENTS: usize = 16;

/// The pattern of a symmetric matrix whose unknowns belong to a chain of stages.
pub(crate) struct Pattern<'a> {
    /// The unknowns of each stored entry. Repeated entries add up.
    pub entries: &'a [(u32, u32)],
    pub stages: &'a [u32],
    /// Pairs that make good 2 by 2 pivots.
    pub partners: &'a [(u32, u32)],
    /// Whether the separate diagonal is likely to be nonzero.
    pub diagonals: &'a [bool],
    /// Unknowns from here on are constraints, which should each give a negative eigenvalue.
    pub first_row: usize,
}

/// The dense matrix in which one stage is eliminated.
pub(super) struct Front {
    /// Its own unknowns in pivot order, then those that it passes on.
    pub members: Vec<u32>,
    pub entries: Range<usize>,
    pub plan: Arc<Plan>,
    /// The rows among its own unknowns, and among those that it passes on.
    pub rows: [usize; 2],
}

impl Front {
    pub fn own(&self) -> &[u32] {
        &self.members[..self.plan.paired.len()]
    }

    pub fn passed_on(&self) -> &[u32] {
        &self.members[self.plan.paired.len()..]
    }

    /// Each state that `plan` condenses, and its equation.
    pub fn pairs(&self, plan: &Condensing) -> &[[u32; 2]] {
        self.members[plan.leading..][..2 * plan.pairs].as_chunks().0
    }
}

/// The fronts in the order of their elimination: from the last stage back to the first.
pub(super) struct Analysis {
    pub fronts: Vec<Front>,
    /// The numbers of the pattern's entries, front by front, and then of those that are dropped.
    pub sources: Vec<u32>,
    /// The fronts of each segment. None if the chain is not cut.
    pub segments: Vec<Range<usize>>,
    /// The whole chain, or a front per segment for the unknowns that join the segments.
    pub root: Range<usize>,
}

impl Analysis {
    pub fn new(pattern: &Pattern<'_>, orderings: &mut Orderings) -> Self {
        let live = pattern.stages.iter().filter(|&&stage| stage != DROPPED);
        let stages = live.max().map_or(1, |&last| last as usize + 1);
        let count = (stages / STAGES_PER_SEGMENT).min(MAX_SEGMENTS) & !1;
        let segments: Vec<_> =
            (0..count).map(|s| s * stages / count..(s + 1) * stages / count).collect();
        let root = if count == 0 { 0..stages } else { stages..stages + count };
        let homes = homes(pattern, stages, &segments);
        let (fronts, first_row) = (Vec::with_capacity(root.end), pattern.first_row);
        let entry_homes = pattern.entries.iter().map(|&(i, j)| {
            let (a, b) = (homes[i as usize], homes[j as usize]);
            if a.max(b) == DROPPED { DROPPED } else { a.min(b) }
        });
        let (sources, entries) = by_front(entry_homes, root.end);
        let (unknowns, own) = by_front(homes.iter().copied(), root.end);
        let mut analysis = Self { fronts, sources, segments, root };
        let mut arranger = Arranger::new(pattern);
        for (index, (entries, own)) in entries.into_iter().zip(own).enumerate() {
            let passed_on = |child: usize| analysis.fronts[child].passed_on();
            let inherited = analysis.children(index).map(|child| child.map_or(&[][..], passed_on));
            arranger.build_graph(
                &unknowns[own.clone()],
                &analysis.sources[entries.clone()],
                inherited,
            );
            let (plan, met) = (orderings.plan(&arranger.graph), &arranger.members);
            let members = plan.members.iter().map(|&member| met[usize::from(member)]).collect();
            let passed_rows = met[own.len()..].iter().filter(|&&i| i as usize >= first_row).count();
            let rows = [own.len() - arranger.graph.variables, passed_rows];
            analysis.fronts.push(Front { members, entries, plan, rows });
        }
        analysis
    }

    fn children(&self, index: usize) -> [Option<usize>; 2] {
        let first = self.segments.iter().chain([&self.root]).any(|chain| chain.start == index);
        let segment = index.checked_sub(self.root.start).and_then(|s| self.segments.get(s));
        [(!first).then(|| index - 1), segment.map(|fronts| fronts.end - 1)]
    }
}

/// The front in which each unknown may first be eliminated.
fn homes(pattern: &Pattern<'_>, stages: usize, segments: &[Range<usize>]) -> Vec<u32> {
    let front = |&stage: &u32| if stage == DROPPED { DROPPED } else { stages as u32 - 1 - stage };
    let plain: Vec<u32> = pattern.stages.iter().map(front).collect();
    if segments.is_empty() {
        return plain;
    }
    let numbered = segments.iter().zip(0..);
    let segment_of: Vec<u32> =
        numbered.flat_map(|(fronts, s)| fronts.clone().map(move |_| s)).collect();
    let mut homes = plain.clone();
    for &(i, j) in pattern.entries {
        let (a, b) = (plain[i as usize], plain[j as usize]);
        if a.max(b) != DROPPED && segment_of[a as usize] != segment_of[b as usize] {
            let later = if a > b { i } else { j };
            homes[later as usize] = stages as u32 + segment_of[a.max(b) as usize];
        }
    }
    homes
}

/// The numbers of the items, sorted by their homes with the dropped ones last, and each front's share.
fn by_front(homes: impl Iterator<Item = u32>, count: usize) -> (Vec<u32>, Vec<Range<usize>>) {
    // Neighbours mostly share their home, so they are counted and placed by runs.
    let (mut runs, mut last, mut total) = (Vec::with_capacity(homes.size_hint().0 / 4), None, 0);
    for home in homes {
        if last != Some(home) {
            runs.push((home.min(count as u32) as usize, total));
            last = Some(home);
        }
        total += 1;
    }
    runs.push((count, total));
    let runs = || runs.windows(2).map(|pair| (pair[0].0, pair[0].1..pair[1].1));
    let mut shares = vec![0..0; count + 1];
    runs().for_each(|(home, items)| shares[home].end += items.len());
    shares.iter_mut().fold(0, |start, share| start + replace(share, start..start).end);
    let mut sorted = vec![0; total as usize];
    for (home, items) in runs() {
        let start = shares[home].end;
        shares[home].end += items.len();
        sorted[start..].iter_mut().zip(items).for_each(|(out, item)| *out = item);
    }
    shares.pop();
    (sorted, shares)
}

const ABSENT: u16 = u16::MAX;

/// Numbers the unknowns within one front after another.
struct Arranger<'a> {
    pattern: &'a Pattern<'a>,
    partners: Vec<u32>,
    /// Each unknown's number in the current front.
    local: Vec<u16>,
    /// The unknown behind each of those numbers.
    members: Vec<u32>,
    graph: Graph,
}

impl<'a> Arranger<'a> {
    fn new(pattern: &'a Pattern<'a>) -> Self {
        let mut partners: Vec<u32> = (0..pattern.stages.len() as u32).collect();
        for &(i, j) in pattern.partners {
            if partners[i as usize] == i && partners[j as usize] == j {
                partners.swap(i as usize, j as usize);
            }
        }
        let local = vec![ABSENT; partners.len()];
        Self { pattern, partners, local, members: Vec::new(), graph: Graph::default() }
    }

    fn build_graph(&mut self, own: &[u32], sources: &[u32], inherited: [&[u32]; 2]) {
        let Self { pattern, partners, local, members, graph } = self;
        members.drain(..).for_each(|unknown| local[unknown as usize] = ABSENT);
        members.extend(own);
        graph.variables = own.partition_point(|&unknown| (unknown as usize) < pattern.first_row);
        for (&unknown, place) in members.iter().zip(0..) {
            local[unknown as usize] = place;
        }
        graph.partners.clear();
        graph.partners.extend(members.iter().zip(0..).map(|(&unknown, place)| {
            Some(local[partners[unknown as usize] as usize])
                .filter(|&p| p != ABSENT)
                .unwrap_or(place)
        }));
        graph.diagonals.clear();
        graph.diagonals.extend(members.iter().map(|&unknown| pattern.diagonals[unknown as usize]));
        let (local, entries) = (&mut local[..], pattern.entries);
        let mut place = |unknown: u32| {
            let place = &mut local[unknown as usize];
            if *place == ABSENT {
                *place = enrol(members, unknown);
            }
            *place
        };
        graph.edges.resize(sources.len(), [0; 2]);
        for (edge, &source) in graph.edges.iter_mut().zip(sources) {
            let (i, j) = entries[source as usize];
            *edge = [place(i), place(j)];
        }
        for (clique, unknowns) in graph.cliques.iter_mut().zip(inherited) {
            clique.clear();
            clique.extend(unknowns.iter().map(|&unknown| place(unknown)));
        }
        graph.size = members.len();
    }
}

#[cold]
fn enrol(members: &mut Vec<u32>, unknown: u32) -> u16 {
    members.push(unknown);
    members.len() as u16 - 1
}
