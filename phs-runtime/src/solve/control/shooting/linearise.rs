//! The exact first and second derivatives of each Runge-Kutta step, and of the end.

use super::chain::{Chain, Rows, entries};
use super::flight::{PLACES, WEIGHTS};
use super::{Shooting, Source};
use crate::model::{Evaluator, Function, Phase};
use crate::numerics::lanes::dispatch;
use crate::solve::control::program::{Curvature, Point, drop_non_finite, is_finite};

/// The model's derivatives at the four points of one step.
#[derive(Clone)]
pub(super) struct Derivatives {
    /// Those of the rates and integrands, by state.
    by_state: Rows,
    /// The place, the path constraint and the state or control of each of theirs.
    paths: Vec<[usize; 3]>,
    weights: Vec<f64>,
    /// The Lagrangian's gradient in the states of a point.
    adjoints: Vec<f64>,
    pub jacobians: Vec<f64>,
    pub hessians: Vec<f64>,
}

impl Derivatives {
    pub fn new(phase: &Phase) -> Self {
        let (function, states) = (&phase.point, phase.states.len());
        let (width, first_path) = (states + phase.controls.len(), states + phase.integrals.len());
        let in_states =
            entries(function.jacobian).filter(|&[_, i, j]| i < first_path && j < states);
        let paths = entries(function.jacobian).filter(|&[_, i, j]| i >= first_path && j < width);
        Self {
            by_state: Rows::new(states, in_states.map(|[place, i, j]| [place, j, i])),
            paths: paths.map(|[place, i, j]| [place, i - first_path, j]).collect(),
            weights: vec![0.0; function.outputs],
            adjoints: vec![0.0; states],
            jacobians: vec![0.0; PLACES.len() * function.jacobian.len()],
            hessians: vec![0.0; PLACES.len() * function.hessian.len()],
        }
    }
}

impl Shooting {
    pub(super) fn linearise_all(
        &mut self,
        evaluator: Evaluator<'_>,
        point: &Point,
        curvature: Curvature,
    ) -> bool {
        let mut is_usable = self.linearise_end(evaluator, point);
        for step in 0..self.layout.steps {
            self.differentiate(evaluator, point, step, curvature);
            is_usable &= dispatch(Chain { shooting: self, step });
            let (stage, first) = (&mut self.stages[step], self.layout.constraints_of(step).start);
            for &[place, path, input] in &self.derivatives.paths {
                let value = self.derivatives.jacobians[place];
                *stage.constraints.at_mut(path, input) =
                    self.factors[first + path] * self.scales[input] * value;
                is_usable &= value.is_finite();
            }
        }
        is_usable && is_finite(&self.gradient)
    }

    /// Also finds what each integral weighs in the cost.
    pub(super) fn linearise_end(&mut self, evaluator: Evaluator<'_>, point: &Point) -> bool {
        let (function, end, layout) = (&self.description.endpoint, &mut self.end, &self.layout);
        let rows = layout.constraints_of(layout.steps);
        end.weights[0] = self.cost_factor;
        for (out, row) in end.weights[1..].iter_mut().zip(rows.clone()) {
            *out = point.multipliers[row] * self.factors[row];
        }
        let batch = evaluator.batch(function, 1, &end.inputs);
        evaluator.model.derivatives(batch, &end.weights, &mut end.jacobian, &mut end.hessian);
        drop_non_finite(&mut end.hessian);
        let (stage, scales) = (&mut self.stages[layout.steps], &self.scales);
        let gradient = &mut self.gradient[layout.variables_of(layout.steps)];
        let mut is_usable = true;
        for (&(output, input), &value) in function.jacobian.iter().zip(&end.jacobian) {
            match (output as usize, end.sources[input as usize]) {
                (0, Source::Integral(index)) => end.worth[index] = self.cost_factor * value,
                (0, Source::State(i)) => gradient[i] = self.cost_factor * value * scales[i],
                (row, Source::State(i)) => {
                    let factor = self.factors[rows.start + row - 1] * scales[i];
                    *stage.constraints.at_mut(row - 1, i) = factor * value;
                }
                _ => continue,
            }
            is_usable &= value.is_finite();
        }
        for (&(a, b), value) in function.hessian.iter().zip(&end.hessian) {
            if let [Source::State(i), Source::State(j)] =
                [a, b].map(|input| end.sources[input as usize])
            {
                *stage.hessian.at_mut(i.max(j), i.min(j)) = value * scales[i] * scales[j];
            }
        }
        is_usable
    }

    /// Goes through the points from the last, since each one's rates reach the Lagrangian through
    /// those after it too.
    fn differentiate(
        &mut self,
        evaluator: Evaluator<'_>,
        at: &Point,
        step: usize,
        curvature: Curvature,
    ) {
        let (function, layout): (&Function, _) = (&self.description.phases[0].point, &self.layout);
        let (own, flight, states) = (&mut self.derivatives, &self.flights[step], layout.states);
        let (first_path, defects) = (states + self.end.worth.len(), layout.defects_of(step));
        let [first, second] = [function.jacobian.len(), function.hessian.len()];
        own.weights.fill(0.0);
        own.adjoints.fill(0.0);
        for point in (0..PLACES.len()).rev() {
            let share = WEIGHTS[point] * flight.length;
            if curvature == Curvature::Exact {
                let reach = PLACES.get(point + 1).map_or(0.0, |place| place * flight.length);
                let costates =
                    at.multipliers[defects.clone()].iter().zip(&self.factors[defects.clone()]);
                for ((out, (y, factor)), later) in
                    own.weights.iter_mut().zip(costates).zip(&own.adjoints)
                {
                    *out = share * y * factor + reach * later;
                }
            }
            for (out, worth) in own.weights[states..].iter_mut().zip(&self.end.worth) {
                *out = share * worth;
            }
            if point == 0 {
                for (out, row) in
                    own.weights[first_path..].iter_mut().zip(layout.constraints_of(step))
                {
                    *out = at.multipliers[row] * self.factors[row];
                }
            }
            let jacobian = &mut own.jacobians[point * first..][..first];
            let hessian = &mut own.hessians[point * second..][..second];
            let batch = evaluator.batch(function, 1, flight.inputs(point));
            evaluator.model.derivatives(batch, &own.weights, jacobian, hessian);
            if step == 0 && point == 0 {
                // The first state is fixed, so the model may be singular in it.
                for (&(_, input), value) in function.jacobian.iter().zip(&mut *jacobian) {
                    if (input as usize) < states && !value.is_finite() {
                        *value = 0.0;
                    }
                }
            }
            if curvature == Curvature::Exact && point > 0 {
                let term = |&(place, output): &(u32, u32)| {
                    own.weights[output as usize] * jacobian[place as usize]
                };
                for (state, out) in own.adjoints.iter_mut().enumerate() {
                    *out = own.by_state.row(state).iter().map(term).sum();
                }
            }
        }
        drop_non_finite(&mut own.hessians);
    }
}
