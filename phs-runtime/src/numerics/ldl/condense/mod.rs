//! The quick way through a front: its states are eliminated all at once, by their own equations.
//!
//! Call the states x, the multipliers of their equations y, and the front's other unknowns o:
//!
//! ```text
//! Hxx x + A' y + Hxo o = rx
//! A x          + B o   = ry
//! Hox x + B' y + Hoo o = ro
//! ```
//!
//! A is square and sparse, so x = A⁻¹ ry + Z o, with Z = -A⁻¹ B. What is left for o is W' H W,
//! where W is Z above an identity. Pivot by pivot the same result costs several times as much,
//! since H then fills in. The pairs (x, y) have as many negative eigenvalues as positive ones.
//!
//! Here a *slot* numbers the states, then from the next whole group the others, by their places
//! in the dense front that is left.

mod batch;
mod factor;
mod inverse;
mod plan;
mod products;
mod rows;
mod solve;
mod triangles;

pub(super) use batch::{Batches, Turn};
pub(super) use factor::{Inherited, Numbers};
pub(super) use plan::Condensing;

use crate::numerics::lanes::Lanes;

/// The fronts of one chain that are condensed alone.
#[derive(Default)]
pub(super) struct Condensed {
    /// The scalars of each front, as [`Condensing::split`] divides them.
    scalars: Vec<f64>,
    /// The transpose of A's inverse, if that is kept, and Z of each front, by rows. The room after it serves for the rest of W, and for H W.
    bases: Vec<Lanes>,
    /// For each front, the states, their multipliers, and what one solve leaves for the next.
    pub solution: Vec<f64>,
    /// How much of these three is filled.
    pub filled: Offsets,
    /// A, by rows, while it is factored.
    square: Vec<Lanes>,
}

/// Where a front's numbers start.
#[derive(Clone, Copy, Default)]
pub(super) struct Offsets {
    scalars: usize,
    bases: usize,
    pub solution: usize,
}
