//! The LDL factorisation of a symmetric indefinite matrix that is a chain of small blocks.
//!
//! It is a frontal method. The stages are eliminated from the last to the first, each in a small
//! dense front that also carries the unknowns that it shares with earlier stages, so the time is
//! linear in the stages. Pivots are tried in an order planned for little fill; one that is unstable
//! is paired differently or put off to the next front. D has blocks of 1 and 2, and gives the inertia.
//! Where it is stable, a front's states are first removed together, by `condense`, which takes
//! fronts of one pattern eight at a time.

mod analysis;
mod chain;
mod condense;
mod dense;
mod ordering;
mod plan;
mod solve;
#[cfg(test)]
mod tests;

use rayon::prelude::*;

use crate::numerics::lanes::dispatch;
use analysis::Analysis;
pub(crate) use analysis::{DROPPED, Pattern};
use chain::{Chain, Factor};
pub(crate) use plan::Orderings;
use solve::{Backward, Forward};

/// The numbers of a matrix, and how to factor it.
#[derive(Clone, Copy)]
pub(crate) struct Values<'a> {
    /// One per entry of the pattern.
    pub entries: &'a [f64],
    /// Added to the diagonal.
    pub diagonal: &'a [f64],
    /// The largest entry of L that is accepted without looking for a better pivot.
    pub bound: f64,
    pub stop_if_indefinite: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Failure {
    Singular,
    /// There are more negative eigenvalues than rows.
    Indefinite,
}

pub(crate) struct Ldl {
    analysis: Analysis,
    segments: Vec<Chain>,
    root: Chain,
    pub parallel: bool,
}

impl Ldl {
    pub fn new(pattern: &Pattern<'_>, orderings: &mut Orderings) -> Self {
        let analysis = Analysis::new(pattern, orderings);
        let segments = analysis.segments.iter().map(|fronts| Chain::new(fronts.clone(), &analysis));
        let (segments, root) = (segments.collect(), Chain::new(analysis.root.clone(), &analysis));
        Self { analysis, segments, root, parallel: false }
    }

    /// The entries that belong to a dropped unknown.
    pub fn dropped_entries(&self) -> &[u32] {
        let used = self.analysis.fronts.last().map_or(0, |front| front.entries.end);
        &self.analysis.sources[used..]
    }

    /// Makes sure that no factorisation will allocate.
    pub fn reserve(&mut self) {
        for chain in self.segments.iter_mut().chain([&mut self.root]) {
            chain.reserve(&self.analysis);
        }
    }

    /// Factors the matrix, and returns the number of its negative eigenvalues.
    pub fn factor(&mut self, values: Values<'_>) -> Result<usize, Failure> {
        let analysis = &self.analysis;
        let factor =
            |chain: &mut Chain| dispatch(Factor { chain, analysis, segments: &[], values }).err();
        let failure = if self.parallel && !self.segments.is_empty() {
            // Handed out singly, or one thread waits while the other finishes a batch.
            self.segments.par_iter_mut().with_max_len(1).find_map_first(factor)
        } else {
            self.segments.iter_mut().find_map(factor)
        };
        let root = Factor { chain: &mut self.root, analysis, segments: &self.segments, values };
        failure.map_or_else(|| dispatch(root), Err)?;
        Ok(self.segments.iter().chain([&self.root]).map(|chain| chain.factors.negative).sum())
    }

    /// Writes the solution for each unknown that is not dropped.
    pub fn solve(&mut self, rhs: &[f64], solution: &mut [f64]) {
        self.substitute(rhs, solution, true);
    }

    /// The same in less time, but what it writes for an equation means nothing.
    pub fn solve_without_equations(&mut self, rhs: &[f64], solution: &mut [f64]) {
        self.substitute(rhs, solution, false);
    }

    fn substitute(&mut self, rhs: &[f64], solution: &mut [f64], with_multipliers: bool) {
        let Self { analysis, segments, root, parallel } = self;
        let analysis = &*analysis;
        each(segments, *parallel, |chain| {
            dispatch(Forward { chain, analysis, segments: &[], rhs })
        });
        dispatch(Forward { chain: root, analysis, segments, rhs });
        dispatch(Backward { chain: root, analysis, segments, with_multipliers });
        each(segments, *parallel, |chain| {
            dispatch(Backward { chain, analysis, segments: &mut [], with_multipliers })
        });
        segments.iter().chain([&*root]).for_each(|chain| chain.scatter(analysis, solution));
    }
}

fn each(segments: &mut [Chain], parallel: bool, work: impl Fn(&mut Chain) + Send + Sync) {
    if parallel && !segments.is_empty() {
        segments.par_iter_mut().with_max_len(1).for_each(work);
    } else {
        segments.iter_mut().for_each(work);
    }
}
