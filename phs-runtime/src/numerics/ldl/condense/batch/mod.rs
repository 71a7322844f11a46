//! Condenses up to eight fronts of one pattern at once, each in a lane of its own.
//!
//! Only the square P that a front inherits depends on the front before it. So a batch finds Z and
//! W' H W without P, with no shuffle and no division to wait for. Each front then adds V' P V in its
//! turn, where V has the rows of W for what it inherits. The substitutions split in the same way.

mod factor;
mod plan;
mod solve;
mod turn;

use std::ops::Range;
use std::sync::Arc;

pub(super) use plan::Program;

use super::Condensing;
use crate::numerics::lanes::{Lanes, WIDTH};
use crate::numerics::ldl::analysis::Front;
use crate::numerics::ldl::plan::Plan;

/// Fewer fronts of one pattern do not pay for planning a batch, and a batch of fewer than the second
/// does not pay for its idle lanes.
const FEWEST_ALIKE: usize = 6;
const FEWEST_LANES: usize = 4;
/// With more states, a front fills the vectors alone, and eight outgrow the cache.
const MOST_PAIRS: usize = 64;
/// So many columns of Z are found together. A square of them fills the registers of AVX-512.
const STRIP: usize = 5;

type Strip = [Lanes; STRIP];

/// The batches of one chain.
#[derive(Default)]
pub(crate) struct Batches {
    batches: Vec<Batch>,
    /// For each front of the chain.
    seats: Vec<Option<Seat>>,
    /// What each batch keeps, as [`Program::split`] divides it, and then room to work in.
    numbers: Vec<Lanes>,
    kept: usize,
    /// V and P of each front that has had its turn. The room after the last V serves for P V.
    links: Vec<Lanes>,
    squares: Vec<f64>,
    filled: Turn,
}

struct Batch {
    plan: Arc<Plan>,
    /// By their places in the chain.
    fronts: Vec<usize>,
    numbers: Range<usize>,
    /// A bit for each lane whose factors are sound.
    stable: u8,
    /// Whether the states that meet the equations' last right-hand side are known.
    has_particular: bool,
}

/// A front's batch, and its lane there.
#[derive(Clone, Copy)]
pub(crate) struct Seat {
    batch: usize,
    lane: usize,
}

/// Where a front's V and P start.
#[derive(Clone, Copy, Default)]
pub(crate) struct Turn {
    links: usize,
    squares: usize,
}

impl Plan {
    fn batched(&self) -> (&Condensing, &Program) {
        let plan = self.condensing.as_ref().expect("only condensed fronts are batched");
        (plan, plan.program.get_or_init(|| Program::new(plan, self.members.len())))
    }
}

impl Batches {
    pub fn new(fronts: &[Front]) -> Self {
        let suits = |plan: &Condensing| plan.pairs <= MOST_PAIRS && !plan.inherited.is_empty();
        let mut sorted: Vec<usize> = (0..fronts.len())
            .filter(|&step| fronts[step].plan.condensing.as_ref().is_some_and(suits))
            .collect();
        sorted.sort_by_key(|&step| Arc::as_ptr(&fronts[step].plan));
        let alike = sorted.chunk_by(|&a, &b| Arc::ptr_eq(&fronts[a].plan, &fronts[b].plan));
        let mut groups: Vec<&[usize]> = alike
            .filter(|alike| alike.len() >= FEWEST_ALIKE)
            .flat_map(|alike| alike.chunks(WIDTH).filter(|group| group.len() >= FEWEST_LANES))
            .collect();
        groups.sort_unstable();
        let (mut this, mut room) = (Self { seats: vec![None; fronts.len()], ..Self::default() }, 0);
        for (batch, group) in groups.into_iter().enumerate() {
            for (lane, &step) in group.iter().enumerate() {
                this.seats[step] = Some(Seat { batch, lane });
            }
            let plan = Arc::clone(&fronts[group[0]].plan);
            let (start, program) = (this.kept, plan.batched().1);
            this.kept += program.kept();
            room = room.max(program.room(plan.positions.len()));
            let (fronts, numbers) = (group.to_vec(), start..this.kept);
            this.batches.push(Batch { plan, fronts, numbers, stable: 0, has_particular: false });
        }
        this.numbers = vec![Lanes::ZERO; this.kept + room];
        this
    }

    #[inline(always)]
    pub fn seat(&self, step: usize) -> Option<Seat> {
        self.seats[step]
    }

    /// Makes room for fronts that each inherit so many pivots that were put off.
    pub fn reserve(&mut self, delays: usize) {
        let (mut links, mut spare, mut squares) = (0, 0, 0);
        for batch in &self.batches {
            let (plan, program) = batch.plan.batched();
            let inherited = plan.inherited.len() + delays;
            let link = inherited * (program.others + delays).div_ceil(WIDTH);
            (links, spare) = (links + link * batch.fronts.len(), spare.max(link));
            squares += inherited * inherited * batch.fronts.len();
        }
        self.links.reserve_exact(links + spare);
        self.squares.reserve_exact(squares);
    }

    pub fn restart(&mut self) {
        self.filled = Turn::default();
    }
}
