//! The order in which to try the pivots of one front, by least fill.

use crate::numerics::lanes::bits;

/// The pattern of a front: its own unknowns first, then those that it passes on.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Graph {
    pub size: usize,
    /// So many of its own unknowns are variables. The rest are rows.
    pub variables: usize,
    pub edges: Vec<[u16; 2]>,
    /// Sets of unknowns that an earlier front has coupled with each other.
    pub cliques: [Vec<u16>; 2],
    /// For each own unknown, the one to pair it with, or itself.
    pub partners: Vec<u16>,
    /// For each own unknown, whether its diagonal is likely to be nonzero.
    pub diagonals: Vec<bool>,
}

/// Own unknowns in pivot order, each with whether it makes a 2 by 2 pivot with the next.
pub(super) type Order = Vec<(u16, bool)>;

pub(super) fn least_fill(graph: &Graph) -> Order {
    let mut fill = Fill::new(graph);
    let partner = |i: usize| usize::from(graph.partners[i]);
    let mut waiting: Vec<usize> = (0..graph.partners.len()).filter(|&i| partner(i) >= i).collect();
    let mut order = Vec::with_capacity(graph.partners.len());
    while let Some(best) =
        (0..waiting.len()).min_by_key(|&k| fill.cost(waiting[k], partner(waiting[k])))
    {
        let p = waiting.remove(best);
        let q = partner(p);
        fill.eliminate(p, q);
        order.push((p as u16, p != q));
        if p != q {
            order.push((q as u16, false));
        }
    }
    order
}

/// The pattern as elimination fills it in, a bit per entry.
struct Fill {
    words: usize,
    rows: Vec<u64>,
    degrees: Vec<u32>,
    diagonals: Vec<bool>,
    pivots: [Vec<u64>; 2],
}

impl Fill {
    fn new(graph: &Graph) -> Self {
        let words = graph.size.div_ceil(64);
        let mut rows = vec![0; graph.size * words];
        let mut diagonals = graph.diagonals.clone();
        diagonals.resize(graph.size, true);
        let coupled = graph.cliques.iter().flat_map(|clique| {
            (0..clique.len()).flat_map(move |a| clique[..=a].iter().map(move |&j| [clique[a], j]))
        });
        for [i, j] in graph.edges.iter().copied().chain(coupled) {
            let (i, j) = (usize::from(i), usize::from(j));
            if i == j {
                diagonals[i] = true;
            } else {
                rows[i * words + j / 64] |= 1 << (j % 64);
                rows[j * words + i / 64] |= 1 << (i % 64);
            }
        }
        let degrees = rows.chunks(words.max(1)).map(count).collect();
        Self { words, rows, degrees, diagonals, pivots: [vec![0; words], vec![0; words]] }
    }

    /// About twice the multiplications that the pivot takes.
    fn cost(&self, p: usize, q: usize) -> u64 {
        let (a, b) = (u64::from(self.degrees[p]), u64::from(self.degrees[q]));
        match (p == q, self.diagonals[p]) {
            (true, true) => a * a,
            // It has to wait for a neighbour to fill its diagonal.
            (true, false) => u64::MAX,
            (false, _) => {
                2 * a * b
                    + u64::from(self.diagonals[p]) * b * b
                    + u64::from(self.diagonals[q]) * a * a
            }
        }
    }

    fn eliminate(&mut self, p: usize, q: usize) {
        let words = self.words;
        for (pivot, index) in self.pivots.iter_mut().zip([p, q]) {
            pivot.copy_from_slice(&self.rows[index * words..][..words]);
            clear(pivot, p);
            clear(pivot, q);
        }
        // A zero on one diagonal of a 2 by 2 pivot keeps the other's neighbours apart.
        let sides = [(0, self.diagonals[q]), (1, self.diagonals[p])];
        for &(side, joins_own) in &sides[..if p == q { 1 } else { 2 }] {
            let (own, other) = (&self.pivots[side], &self.pivots[1 - side]);
            for i in (0..words).flat_map(|w| bits(own[w]).map(move |bit| w * 64 + bit)) {
                let row = &mut self.rows[i * words..][..words];
                for w in 0..words {
                    row[w] |= other[w] | if joins_own { own[w] } else { 0 };
                }
                self.diagonals[i] |= row[i / 64] >> (i % 64) & 1 == 1;
                for index in [i, p, q] {
                    clear(row, index);
                }
                self.degrees[i] = count(row);
            }
        }
    }
}

fn clear(row: &mut [u64], index: usize) {
    row[index / 64] &= !(1 << (index % 64));
}

fn count(row: &[u64]) -> u32 {
    row.iter().map(|word| word.count_ones()).sum()
}
