//! How well the samples determine the unknowns of a least-squares fit.
//!
//! The covariance is `s^2 (J' J)^-1`, where `J` has the residuals' slopes along the equations. That
//! inverse is a block of the inverse of the NLP's own matrix, with Gauss and Newton's Hessian in it.

use super::Transcription;
use crate::model::{Evaluator, Fit, Setup, Slot};
use crate::nlp::{Derivatives, Shape};
use crate::numerics::ldl::{DROPPED, Ldl, Orderings, Pattern, Values};

/// The work and the memory grow as the square of the unknowns.
pub(crate) const MAX_UNKNOWNS: usize = 1000;
/// The matrix is damped by these shares of its largest curvature. A variance that differs between them
/// by more than the share after them is the damping's, and not the samples'.
const DAMPINGS: [f64; 2] = [1e-14, 1e-12];
const UNDETERMINED: f64 = 0.1;
/// The largest entry of L that a pivot may give. Accuracy counts here, and not speed.
const PIVOT_BOUND: f64 = 10.0;

#[derive(Clone, Copy, Debug)]
pub(crate) enum NoCovariance {
    TooFewValues { values: usize, free: usize },
    TooManyUnknowns,
    Singular,
}

impl Transcription {
    /// By rows, at the answer `x`, with NaN for an unknown that the samples do not determine.
    /// `None` unless the cost is a sum of `squares`, and there are unknowns.
    pub fn covariance(
        &mut self,
        setup: &Setup,
        evaluator: Evaluator<'_>,
        x: &[f64],
    ) -> Option<Result<Vec<f64>, NoCovariance>> {
        let unknown = |index| self.layout.input(setup, Slot::Unknown(index));
        let unknowns: Vec<usize> = (0..setup.description.unknowns.len()).map(unknown).collect();
        if unknowns.is_empty() || !self.is_least_squares(setup) {
            return None;
        } else if unknowns.len() > MAX_UNKNOWNS {
            return Some(Err(NoCovariance::TooManyUnknowns));
        }
        let mut derivatives = Derivatives::new(&self.shape);
        self.evaluate(evaluator, x);
        self.multipliers.fill(0.0);
        self.is_linearised = true;
        self.write_derivatives(evaluator, 1.0, &mut derivatives);
        self.is_linearised = false;
        let (mut values, mut squares) = (0, 0.0);
        for block in &self.fits {
            let weight = self.ends.integral_weights[block.phase][block.fit.integral];
            if weight < 0.0 {
                return None;
            }
            values += if weight > 0.0 { block.total(Fit::COUNT) as usize } else { 0 };
            squares += weight * block.total(Fit::SUM);
        }
        // As is usual, an inequality has no part in it even where it is active.
        let variables = self.bounds.variables.iter().map(|[lower, upper]| lower != upper);
        let live: Vec<bool> =
            variables.chain(self.bounds.rows.iter().map(|[l, u]| l == u)).collect();
        let count = |part: &[bool]| part.iter().filter(|&&is_live| is_live).count();
        let free = count(&live[..x.len()]).saturating_sub(count(&live[x.len()..]));
        if values <= free {
            return Some(Err(NoCovariance::TooFewValues { values, free }));
        }
        let Some([sharp, damped]) = inverses(&self.shape, derivatives.entries, &live, &unknowns)
        else {
            return Some(Err(NoCovariance::Singular));
        };
        let (size, variance) = (unknowns.len(), squares / (values - free) as f64);
        let is_determined = |i: usize| {
            (sharp[i * size + i] - damped[i * size + i]).abs() <= UNDETERMINED * sharp[i * size + i]
        };
        let entry = |k: usize| {
            let [i, j] = [k / size, k % size];
            let undamped =
                sharp[k] + (sharp[k] - damped[k]) * DAMPINGS[0] / (DAMPINGS[1] - DAMPINGS[0]);
            let scale = self.variable_scales[unknowns[i]] * self.variable_scales[unknowns[j]];
            // The Hessian of a sum of squares is twice J' J.
            if is_determined(i) && is_determined(j) {
                2.0 * variance * scale * undamped
            } else {
                f64::NAN
            }
        };
        Some(Ok((0..size * size).map(entry).collect()))
    }

    fn is_least_squares(&self, setup: &Setup) -> bool {
        let description = setup.description;
        let is_fit = |input: u32| match description.slots[input as usize] {
            Slot::Integral { phase, index } => {
                description.phases[phase].fits.iter().any(|fit| fit.integral == index)
                    && self
                        .ends
                        .integral_rows
                        .iter()
                        .all(|row| (row.phase, row.index) != (phase, index))
            }
            _ => false,
        };
        let mut terms =
            description.endpoint.jacobian.iter().filter(|entry| entry.0 == 0).peekable();
        terms.peek().is_some() && terms.all(|entry| is_fit(entry.1))
    }
}

/// The block of the `wanted` variables in the inverse of the matrix, for each damping.
fn inverses(
    shape: &Shape,
    mut entries: Vec<f64>,
    live: &[bool],
    wanted: &[usize],
) -> Option<[Vec<f64>; 2]> {
    let first_row = shape.variables();
    let (places, partners) = shape.in_one_matrix();
    let stages = shape.variable_stages.iter().chain(&shape.row_stages).zip(live);
    let stages: Vec<u32> =
        stages.map(|(&stage, &is_live)| if is_live { stage } else { DROPPED }).collect();
    for (value, &(i, j)) in entries.iter_mut().zip(&places) {
        *value = if live[i as usize] && live[j as usize] { *value } else { 0.0 };
    }
    let curvatures = &mut entries[shape.jacobian.len()..];
    let largest = Some(curvatures.iter().fold(0.0, |most: f64, h| most.max(h.abs())))
        .filter(|&largest| largest > 0.0)
        .unwrap_or(1.0);
    curvatures.iter_mut().for_each(|curvature| *curvature /= largest);
    let diagonals = vec![false; live.len()];
    let pattern = Pattern {
        entries: &places,
        stages: &stages,
        partners: &partners,
        diagonals: &diagonals,
        first_row,
    };
    let mut ldl = Ldl::new(&pattern, &mut Orderings::default());
    let [sharp, damped] = DAMPINGS.map(|damping| {
        let mut diagonal = vec![damping; first_row];
        diagonal.resize(live.len(), 0.0);
        let values = Values {
            entries: &entries,
            diagonal: &diagonal,
            bound: PIVOT_BOUND,
            stop_if_indefinite: false,
        };
        ldl.factor(values).ok()?;
        let (mut block, mut unit) = (Vec::new(), vec![0.0; live.len()]);
        for &variable in wanted {
            let mut column = vec![0.0; live.len()];
            unit[variable] = f64::from(live[variable]);
            ldl.solve(&unit, &mut column);
            unit[variable] = 0.0;
            block.extend(wanted.iter().map(|&other| column[other] / largest));
        }
        Some(block)
    });
    Some([sharp?, damped?])
}
