//! The quadratic model of each step, and Riccati's recursion over them.

use super::matrix::{Matrix, add, zeros};
use super::{Layout, Shooting};
use crate::numerics::lanes::{Kernel, Lanes, Vector, WIDTH, flat, flat_mut};
use crate::solve::control::program::Step;

/// The columns are a step's first states and its controls. The end has a stage too, with states
/// alone.
#[derive(Clone)]
pub(super) struct Stage {
    pub hessian: Matrix,
    /// The derivatives of the next states, and of the constraints.
    pub dynamics: Matrix,
    pub constraints: Matrix,
    /// The row of each control holds its multiples of the earlier variables.
    factors: Matrix,
    inverse_pivots: Vec<f64>,
    /// The whole Hessian and the gradient of the cost to go.
    curvature: Matrix,
    slope: Vec<Lanes>,
    /// Each control's change if the earlier variables have none.
    offsets: Vec<f64>,
}

impl Stage {
    pub fn new(layout: &Layout, constraints: usize) -> Self {
        let (states, width) = (layout.states, layout.width);
        Self {
            hessian: Matrix::zeros(width, width),
            dynamics: Matrix::zeros(states, width),
            constraints: Matrix::zeros(constraints, width),
            factors: Matrix::zeros(width, width),
            inverse_pivots: vec![0.0; width - states],
            curvature: Matrix::zeros(states, states),
            slope: zeros(width),
            offsets: vec![0.0; width - states],
        }
    }

    /// Eliminates the controls, from the last. False at a pivot that is not positive.
    #[inline(always)]
    fn eliminate<V: Vector>(&mut self, states: usize, row: &mut [Lanes]) -> bool {
        for (control, inverse) in self.inverse_pivots.iter_mut().enumerate().rev() {
            let j = states + control;
            *inverse = self.factors.at(j, j).recip();
            if !(*inverse > 0.0 && *inverse < f64::INFINITY) {
                return false;
            }
            for (panel, lanes) in row.iter_mut().enumerate().take(j / WIDTH + 1) {
                *lanes = self.factors.panel(panel)[j];
            }
            for panel in 0..=j / WIDTH {
                let (first, rows) = (panel * WIDTH, self.factors.panel_mut(panel));
                let multiples = V::load(&row[panel]).times(V::splat(*inverse));
                rows[j] = multiples.lanes();
                for (out, factor) in rows[first..j].iter_mut().zip(&flat(row)[first..]) {
                    add(out, -factor, multiples);
                }
            }
        }
        true
    }

    /// What rounding leaves unsymmetric would grow with the unstable modes, so it is mirrored.
    #[inline(always)]
    fn keep_curvature(&mut self, states: usize) {
        for panel in 0..self.curvature.panels {
            let rows = &self.factors.panel(panel)[..states];
            self.curvature.panel_mut(panel)[..states].copy_from_slice(rows);
        }
        for i in 1..states {
            for panel in 0..i.div_ceil(WIDTH) {
                let (first, values) = (panel * WIDTH, &self.factors.panel(panel)[i].0);
                let rows = &mut self.curvature.panel_mut(i / WIDTH)[first..i];
                for (row, &value) in rows.iter_mut().zip(values) {
                    row.0[i % WIDTH] = value;
                }
            }
        }
    }
}

/// Room for the recursion.
#[derive(Clone)]
pub(super) struct Scratch {
    product: Matrix,
    vectors: [Vec<Lanes>; 2],
}

impl Scratch {
    pub fn new(layout: &Layout) -> Self {
        Self {
            product: Matrix::zeros(layout.states, layout.width),
            vectors: [zeros(layout.width), zeros(layout.width)],
        }
    }
}

pub(super) struct Factor<'a> {
    pub shooting: &'a mut Shooting,
    pub weights: &'a [f64],
    pub damping: f64,
}

impl Kernel for Factor<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<V: Vector>(self) -> bool {
        let Shooting { layout, stages, scratch: Scratch { product, vectors }, .. } = self.shooting;
        let (states, width) = (layout.states, layout.width);
        for k in (0..stages.len()).rev() {
            let (earlier, later) = stages.split_at_mut(k + 1);
            let stage = &mut earlier[k];
            stage.factors.copy(&stage.hessian);
            for (i, weight) in self.weights[layout.variables_of(k)].iter().enumerate() {
                *stage.factors.at_mut(i, i) += weight + self.damping;
            }
            for (row, &weight) in self.weights[layout.constraints_of(k)].iter().enumerate() {
                if weight != 0.0 {
                    stage.factors.add_square::<V>(weight, &stage.constraints, row, width);
                }
            }
            if let Some(next) = later.first() {
                product.clear();
                product.add_product::<V>(&next.curvature, &stage.dynamics, states, false);
                stage.factors.add_product::<V>(&stage.dynamics, product, states, true);
                if !stage.eliminate::<V>(states, &mut vectors[0]) {
                    return false;
                }
            }
            stage.keep_curvature(states);
        }
        true
    }
}

pub(super) struct Solve<'a> {
    pub shooting: &'a mut Shooting,
    pub values: &'a [f64],
    pub pulls: &'a [f64],
    pub step: &'a mut Step,
}

impl Kernel for Solve<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(mut self) {
        self.backward::<V>();
        self.forward::<V>();
    }
}

impl Solve<'_> {
    #[inline(always)]
    fn backward<V: Vector>(&mut self) {
        let Shooting { layout, stages, gradient, scratch, .. } = self.shooting;
        let (states, costates) = (layout.states, &mut scratch.vectors[0]);
        for k in (0..stages.len()).rev() {
            let (earlier, later) = stages.split_at_mut(k + 1);
            let (stage, variables) = (&mut earlier[k], layout.variables_of(k));
            stage.slope.fill(Lanes::ZERO);
            let own = gradient[variables.clone()].iter().zip(&self.pulls[variables]);
            for (out, (gradient, pull)) in flat_mut(&mut stage.slope).iter_mut().zip(own) {
                *out = gradient + pull;
            }
            stage
                .constraints
                .add_rows_to::<V>(&self.pulls[layout.constraints_of(k)], &mut stage.slope);
            let Some(next) = later.first() else { continue };
            costates.copy_from_slice(&next.slope);
            next.curvature.add_rows_to::<V>(&self.values[layout.defects_of(k)], costates);
            stage.dynamics.add_rows_to::<V>(&flat(costates)[..states], &mut stage.slope);
            for control in (0..stage.offsets.len()).rev() {
                let j = states + control;
                let slope = flat(&stage.slope)[j];
                stage.offsets[control] = -slope * stage.inverse_pivots[control];
                for (panel, out) in stage.slope.iter_mut().enumerate().take(j / WIDTH + 1) {
                    add(out, -slope, V::load(&stage.factors.panel(panel)[j]));
                }
            }
        }
    }

    #[inline(always)]
    fn forward<V: Vector>(&mut self) {
        let Shooting { layout, stages, scratch, .. } = self.shooting;
        let (states, [changes, costates]) = (layout.states, &mut scratch.vectors);
        let step = &mut *self.step;
        step.changes[..states].fill(0.0);
        for (out, slope) in step.multipliers[..states].iter_mut().zip(flat(&stages[0].slope)) {
            *out = -slope;
        }
        for (k, stage) in stages.iter().enumerate() {
            let own = &mut step.changes[layout.variables_of(k)];
            changes.fill(Lanes::ZERO);
            flat_mut(changes)[..states].copy_from_slice(&own[..states]);
            for (j, offset) in (states..own.len()).zip(&stage.offsets) {
                // The changes from this control on are still zero.
                own[j] = offset - stage.factors.row_times::<V>(j, &changes[..=j / WIDTH]);
                flat_mut(changes)[j] = own[j];
            }
            for (row, out) in step.changes[layout.constraints_of(k)].iter_mut().enumerate() {
                *out = stage.constraints.row_times::<V>(row, changes);
            }
            let Some(next) = stages.get(k + 1) else { break };
            let own = &mut step.changes[layout.variables_of(k + 1)][..states];
            let defects = own.iter_mut().zip(&self.values[layout.defects_of(k)]);
            for (state, (out, defect)) in defects.enumerate() {
                *out = defect + stage.dynamics.row_times::<V>(state, changes);
            }
            costates.copy_from_slice(&next.slope);
            next.curvature.add_rows_to::<V>(own, costates);
            step.multipliers[layout.defects_of(k)].copy_from_slice(&flat(costates)[..states]);
        }
    }
}

impl Shooting {
    /// The scaled change of each first control for a unit change of a first state.
    pub(super) fn first_changes(&self, state: usize) -> Vec<f64> {
        let Layout { states, width, .. } = self.layout;
        let mut changes = vec![0.0; width];
        changes[state] = 1.0;
        for j in states..width {
            changes[j] = -(0..j).map(|i| self.stages[0].factors.at(j, i) * changes[i]).sum::<f64>();
        }
        changes.split_off(states)
    }
}
