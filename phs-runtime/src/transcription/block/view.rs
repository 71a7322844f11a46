//! A block's numbers, by point.

use super::{Block, Point};
use crate::model::Function;
use crate::transcription::layout::PhaseLayout;

/// Each list comes with how many a point has. As a copy, it stays in registers.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    pub points: &'a [Point],
    duration: f64,
    pub rows: (usize, usize),
    variables: (&'a [u32], usize),
    pub inputs: (&'a [f64], usize),
    outputs: (&'a [f64], usize),
    jacobian: (&'a [f64], usize),
    hessian: (&'a [f64], usize),
}

impl View<'_> {
    /// h.
    #[inline(always)]
    pub fn step(&self, p: usize) -> f64 {
        self.points[p].share * self.duration
    }

    #[inline(always)]
    pub fn row(&self, p: usize, row: usize) -> usize {
        self.rows.0 + p * self.rows.1 + row
    }

    #[inline(always)]
    pub fn variable(&self, p: usize, input: usize) -> usize {
        self.variables.0[p * self.variables.1 + input] as usize
    }

    #[inline(always)]
    pub fn output(&self, p: usize, output: usize) -> f64 {
        self.outputs.0[p * self.outputs.1 + output]
    }

    #[inline(always)]
    pub fn first(&self, p: usize, place: usize) -> f64 {
        self.jacobian.0[p * self.jacobian.1 + place]
    }

    #[inline(always)]
    pub fn second(&self, p: usize, place: usize) -> f64 {
        self.hessian.0[p * self.hessian.1 + place]
    }
}

impl Block {
    #[inline(always)]
    pub(super) fn view(&self, layout: &PhaseLayout) -> View<'_> {
        let Function { inputs, outputs, jacobian, hessian, .. } = *self.function;
        View {
            points: &self.points,
            duration: self.duration,
            rows: (layout.row_at(self.nodes.start), layout.rows_per_point),
            variables: (&self.variables, inputs),
            inputs: (&self.inputs, inputs),
            outputs: (&self.outputs, outputs),
            jacobian: (&self.jacobian, jacobian.len()),
            hessian: (&self.hessian, hessian.len()),
        }
    }
}
