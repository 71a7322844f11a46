//! Divides a matrix into fronts, once for all its factorisations.

use std::ops::Range;

use super::dense::position;
use super::ordering::{Graph, Orderings};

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

/// A stored entry's place in the upper triangle of its front.
#[derive(Clone, Copy, Default)]
pub(super) struct Entry {
    pub source: u32,
    pub position: u32,
}

/// The dense matrix in which one stage is eliminated.
#[derive(Default)]
pub(super) struct Front {
    /// Its own unknowns in pivot order, then those that it passes on.
    pub members: Vec<u32>,
    /// For each own unknown, whether it makes a 2 by 2 pivot with the next.
    pub paired: Vec<bool>,
    pub entries: Range<usize>,
    /// Where it puts what is passed on by the front before it, and by its segment.
    pub inherited: [Vec<u16>; 2],
}

impl Front {
    pub fn passed_on(&self) -> &[u32] {
        &self.members[self.paired.len()..]
    }
}

/// The fronts in the order of their elimination: from the last stage back to the first.
pub(super) struct Analysis {
    pub fronts: Vec<Front>,
    pub entries: Vec<Entry>,
    /// The fronts of each segment. None if the chain is not cut.
    pub segments: Vec<Range<usize>>,
    /// The whole chain, or a front per segment for the unknowns that join the segments.
    pub root: Range<usize>,
    pub first_row: usize,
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
        let (fronts, entries) = distribute(pattern, &homes, root.end);
        let mut analysis = Self { fronts, entries, segments, root, first_row: pattern.first_row };
        let mut arranger = Arranger::new(pattern, orderings);
        for index in 0..analysis.fronts.len() {
            let children = analysis.children(index);
            let (done, rest) = analysis.fronts.split_at_mut(index);
            let inherited = children.map(|child| child.map_or(&[][..], |c| done[c].passed_on()));
            let entries = &mut analysis.entries[rest[0].entries.clone()];
            arranger.arrange(&mut rest[0], entries, inherited);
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

/// Gives each front its own unknowns, and the entries that it is the first to need.
fn distribute(pattern: &Pattern<'_>, homes: &[u32], count: usize) -> (Vec<Front>, Vec<Entry>) {
    let front_of = |&(i, j): &(u32, u32)| {
        let (a, b) = (homes[i as usize], homes[j as usize]);
        (a.max(b) != DROPPED).then_some(a.min(b) as usize)
    };
    let mut sizes = vec![0; count];
    pattern.entries.iter().filter_map(front_of).for_each(|front| sizes[front] += 1);
    let mut total = 0;
    let empty = |size: &usize| {
        total += size;
        Front { entries: total - size..total - size, ..Front::default() }
    };
    let mut fronts: Vec<Front> = sizes.iter().map(empty).collect();
    let mut entries = vec![Entry::default(); total];
    for (entry, source) in pattern.entries.iter().zip(0..) {
        if let Some(front) = front_of(entry) {
            entries[fronts[front].entries.end].source = source;
            fronts[front].entries.end += 1;
        }
    }
    for (&home, unknown) in homes.iter().zip(0..).filter(|&(&home, _)| home != DROPPED) {
        fronts[home as usize].members.push(unknown);
    }
    (fronts, entries)
}

const ABSENT: u16 = u16::MAX;

/// Numbers the unknowns within one front after another.
struct Arranger<'a> {
    pattern: &'a Pattern<'a>,
    orderings: &'a mut Orderings,
    partners: Vec<u32>,
    /// Each unknown's number in the current front.
    local: Vec<u16>,
    graph: Graph,
    renumbered: Vec<u16>,
}

impl<'a> Arranger<'a> {
    fn new(pattern: &'a Pattern<'a>, orderings: &'a mut Orderings) -> Self {
        let mut partners: Vec<u32> = (0..pattern.stages.len() as u32).collect();
        for &(i, j) in pattern.partners {
            if partners[i as usize] == i && partners[j as usize] == j {
                partners.swap(i as usize, j as usize);
            }
        }
        let local = vec![ABSENT; partners.len()];
        Self {
            pattern,
            orderings,
            partners,
            local,
            graph: Graph::default(),
            renumbered: Vec::new(),
        }
    }

    fn arrange(&mut self, front: &mut Front, entries: &mut [Entry], inherited: [&[u32]; 2]) {
        self.build_graph(&mut front.members, entries, inherited);
        let order = self.orderings.order(&self.graph);
        let renumbered = &mut self.renumbered;
        renumbered.clear();
        renumbered.extend(0..front.members.len() as u16);
        for (&(old, _), new) in order.iter().zip(0..) {
            renumbered[usize::from(old)] = new;
        }
        let new = |&old: &u16| renumbered[usize::from(old)];
        for (entry, (i, j)) in entries.iter_mut().zip(&self.graph.edges) {
            entry.position = position(new(i).into(), new(j).into()) as u32;
        }
        front.inherited =
            self.graph.cliques.each_ref().map(|clique| clique.iter().map(new).collect());
        front.paired = order.iter().map(|&(_, paired)| paired).collect();
        let mut members = front.members.clone();
        for (&unknown, &place) in front.members.iter().zip(renumbered.iter()) {
            members[usize::from(place)] = unknown;
            self.local[unknown as usize] = ABSENT;
        }
        front.members = members;
    }

    fn build_graph(&mut self, members: &mut Vec<u32>, entries: &[Entry], inherited: [&[u32]; 2]) {
        let Self { pattern, partners, local, graph, .. } = self;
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
        let mut place = |unknown: u32| {
            let place = &mut local[unknown as usize];
            if *place == ABSENT {
                *place = members.len() as u16;
                members.push(unknown);
            }
            *place
        };
        graph.edges.clear();
        graph.edges.extend(entries.iter().map(|entry| {
            let (i, j) = pattern.entries[entry.source as usize];
            (place(i), place(j))
        }));
        for (clique, unknowns) in graph.cliques.iter_mut().zip(inherited) {
            clique.clear();
            clique.extend(unknowns.iter().map(|&unknown| place(unknown)));
        }
        graph.size = members.len();
    }
}
