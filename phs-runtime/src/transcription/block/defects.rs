//! The defects, with an interval's points side by side in a vector.

use super::Block;
use crate::numerics::lanes::{Kernel, Vector, WIDTH};
use crate::transcription::layout::PhaseLayout;

/// Writes a block's defects among its `rows`.
pub(super) struct Defects<'a> {
    pub block: &'a Block,
    pub layout: &'a PhaseLayout,
    pub z: &'a [f64],
    pub rows: &'a mut [f64],
}

impl Kernel for Defects<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { block, layout, z, rows } = self;
        let (at, mut first) = (block.view(layout), 0);
        for k in block.intervals.clone() {
            let (lgr, h) = (layout.grid.lgr(k), at.step(first));
            let points = first..first + lgr.weights.len();
            for (state, &edge) in layout.states_at(layout.grid.edge_node(k)).iter().enumerate() {
                let (end, mut columns) = (z[edge as usize], lgr.columns.iter());
                for group in points.clone().step_by(WIDTH) {
                    let mut slopes = V::splat(0.0);
                    for (p, column) in points.clone().zip(&mut columns) {
                        // Differences lose nothing to a large offset, as the slopes sum to zero.
                        let change = at.inputs.0[p * at.inputs.1 + state] - end;
                        slopes = slopes.plus_product(V::load(column), V::splat(change));
                    }
                    for (p, slope) in (group..points.end).zip(&slopes.lanes().0) {
                        rows[p * at.rows.1 + state] = h * at.output(p, state) - slope;
                    }
                }
            }
            first = points.end;
        }
    }
}
