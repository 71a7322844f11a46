//! The ordinary transcription as a [`Program`]. It takes any problem.

use std::sync::Arc;

use super::program::{
    Curvature, Form, Hold, Point, Program, Step, drop_non_finite, is_finite, largest,
};
use crate::model::{Evaluator, Setup};
use crate::nlp::builtin::InteriorPoint;
use crate::nlp::{Derivatives, Iterate, Monitor, Nlp, Settings, Status};
use crate::numerics::UNBOUNDED;
use crate::numerics::ldl::{DROPPED, Ldl, Orderings, Pattern, Values};
use crate::trajectory::Answer;
use crate::transcription::{Entry, Part, Scales, Transcription};

/// The barrier that a solve starts with after an answer, and after an iterate that was none.
const BARRIER_AFTER_ANSWER: f64 = 1e-5;
const BARRIER_AFTER_FAILURE: f64 = 1e-3;
/// The barrier method leaves an entry this near a bound that it is on.
const ON_BOUND: f64 = 1e-6;
/// The largest entry of L. Springs make the matrix far worse conditioned than a barrier does early on.
const PIVOT_BOUND: f64 = 1e4;
/// A row with no weight stays in the matrix, with this much give.
const SLACK_ROW: f64 = 1e30;
/// The give of equations that have proved dependent.
const DEPENDENT_ROW: f64 = 1e-10;
/// A solution is refined, at most so often, until its residual is this share of the right-hand side.
const MAX_REFINEMENTS: usize = 2;
const ACCURATE: f64 = 1e-13;

/// What a transcription is made from, kept for making a copy.
pub(super) struct Recipe {
    pub setup: Setup,
    pub answer: Answer,
    pub scales: Scales,
    /// Whether the first interval is a sample, with a constant control.
    pub is_held: bool,
}

pub(super) struct Collocation {
    pub recipe: Arc<Recipe>,
    transcription: Transcription,
    entries: Vec<Entry>,
    first_controls: Vec<usize>,
    /// The fixed variables and the rows with no bounds, which are left out of the matrix.
    is_dropped: Vec<bool>,
    /// The entries of each derivative, and whether it is in the matrix.
    pairs: Vec<(u32, u32, bool)>,
    derivatives: Derivatives,
    ldl: Ldl,
    weights: Vec<f64>,
    diagonal: Vec<f64>,
    rhs: Vec<f64>,
    solution: Vec<f64>,
    residual: Vec<f64>,
    correction: Vec<f64>,
    solver: InteriorPoint,
    /// The solver's, and room for others.
    iterate: Iterate,
    barrier: f64,
}

impl Collocation {
    /// The program, and the recipe's answer as its point.
    pub fn new(recipe: Arc<Recipe>, model: &dyn crate::model::Model) -> (Self, Point) {
        let Recipe { setup, answer, scales, is_held } = &*recipe;
        let evaluator = setup.evaluator(model);
        let (mut transcription, iterate) = Transcription::new(setup, evaluator, answer, scales);
        let entries = transcription.entries_of_loop(setup, *is_held);
        let is_dropped: Vec<bool> = dropped(setup, &transcription, &entries).collect();
        let (shape, n) = (transcription.shape(), iterate.x.len());
        let shifted = |&(row, variable): &(u32, u32)| (n as u32 + row, variable);
        let pairs: Vec<_> =
            shape.jacobian.iter().map(shifted).chain(shape.hessian.clone()).collect();
        let stages = shape.variable_stages.iter().chain(&shape.row_stages).zip(&is_dropped);
        let has_weight = |(entry, bounds): (&Entry, [f64; 2])| {
            entry.part != Part::Equation && bounds != UNBOUNDED
        };
        let pattern = Pattern {
            entries: &pairs,
            stages: &stages
                .map(|(&stage, &out)| if out { DROPPED } else { stage })
                .collect::<Vec<_>>(),
            partners: &shape.partners.iter().map(shifted).collect::<Vec<_>>(),
            diagonals: &entries
                .iter()
                .zip(all_bounds(&transcription))
                .map(has_weight)
                .collect::<Vec<_>>(),
            first_row: n,
        };
        let mut ldl = Ldl::new(&pattern, &mut Orderings::default());
        ldl.reserve();
        let derivatives = Derivatives::new(shape);
        let mut solver = InteriorPoint::default();
        solver.prepare(&transcription.nlp(evaluator));
        let mut point = Point::zeros(entries.len());
        point.values[..n].copy_from_slice(&iterate.x);
        point.multipliers[n..].copy_from_slice(&iterate.multipliers);
        let zeros = || vec![0.0; entries.len()];
        let is_live = |i: u32| !is_dropped[i as usize];
        let this = Self {
            first_controls: transcription.first_controls(),
            transcription,
            pairs: pairs.iter().map(|&(i, j)| (i, j, is_live(i) && is_live(j))).collect(),
            is_dropped,
            derivatives,
            ldl,
            weights: zeros(),
            diagonal: zeros(),
            rhs: zeros(),
            solution: zeros(),
            residual: zeros(),
            correction: zeros(),
            entries,
            solver,
            iterate,
            barrier: BARRIER_AFTER_ANSWER,
            recipe,
        };
        (this, point)
    }

    pub fn variables(&self) -> usize {
        self.iterate.x.len()
    }

    /// Solves from `point` by the interior-point method, which breaks no bound but gets further from
    /// a poor start. Returns the status and the iterations.
    pub fn solve_by_barrier(
        &mut self,
        evaluator: Evaluator<'_>,
        form: &Form,
        point: &mut Point,
        settings: &Settings,
        monitor: Monitor<'_>,
    ) -> (Status, usize) {
        let (n, iterate) = (self.variables(), &mut self.iterate);
        let bounded = point.values.iter().zip(&self.transcription.bounds().variables);
        iterate.x.iter_mut().zip(bounded).for_each(|(out, (x, b))| *out = x.max(b[0]).min(b[1]));
        iterate.multipliers.copy_from_slice(&point.multipliers[n..]);
        let settings = Settings { warm_barrier: Some(self.barrier), ..*settings };
        let mut nlp = self.transcription.nlp(evaluator);
        let (status, work) = self.solver.solve_again(&mut nlp, iterate, &settings, monitor);
        self.barrier =
            if status == Status::Converged { BARRIER_AFTER_ANSWER } else { BARRIER_AFTER_FAILURE };
        point.values[..n].copy_from_slice(&iterate.x);
        point.multipliers[..n].fill(0.0);
        point.multipliers[n..].copy_from_slice(&iterate.multipliers);
        self.evaluate(evaluator, &mut point.values);
        for limit in &form.limits {
            let is_on =
                |&sign: &f64| (point.values[limit.entry] - limit.side(sign)).abs() < ON_BOUND;
            point.holds[limit.entry] =
                [-1.0, 1.0].into_iter().find(is_on).map_or(Hold::Free, Hold::On);
        }
        (status, work.iterations)
    }

    /// Adds what only a whole solution has.
    pub fn complete(
        &mut self,
        setup: &Setup,
        evaluator: Evaluator<'_>,
        at: &Point,
        answer: &mut Answer,
    ) {
        let n = self.variables();
        let iterate =
            Iterate { x: at.values[..n].to_vec(), multipliers: at.multipliers[n..].to_vec() };
        self.transcription.decode(setup, evaluator, &iterate, answer);
        self.transcription.decode_states(&at.values, answer);
        answer.sensitivities = self.transcription.sensitivities(setup, evaluator, &answer.settings);
    }

    fn solve_accurately(&mut self) {
        for (rhs, _) in self.rhs.iter_mut().zip(&self.is_dropped).filter(|(_, out)| **out) {
            *rhs = 0.0;
        }
        self.ldl.solve(&self.rhs, &mut self.solution);
        for _ in 0..MAX_REFINEMENTS {
            let own = self.rhs.iter().zip(self.diagonal.iter().zip(&self.solution));
            self.residual.iter_mut().zip(own).for_each(|(out, (rhs, (d, x)))| *out = rhs - d * x);
            for (&(i, j, is_live), value) in self.pairs.iter().zip(&self.derivatives.entries) {
                if is_live {
                    self.residual[i as usize] -= value * self.solution[j as usize];
                    if i != j {
                        self.residual[j as usize] -= value * self.solution[i as usize];
                    }
                }
            }
            if largest(&self.residual) <= ACCURATE * largest(&self.rhs) {
                break;
            }
            self.ldl.solve(&self.residual, &mut self.correction);
            self.solution.iter_mut().zip(&self.correction).for_each(|(x, change)| *x += change);
        }
    }

    /// Each derivative in the matrix, from the first of the Jacobian or of the Hessian.
    fn live(&self, of_hessian: bool) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        live(&self.pairs, &self.derivatives, self.transcription.shape().jacobian.len(), of_hessian)
    }
}

fn live<'a>(
    pairs: &'a [(u32, u32, bool)],
    derivatives: &'a Derivatives,
    first_second: usize,
    of_hessian: bool,
) -> impl Iterator<Item = (usize, usize, f64)> + 'a {
    let range = if of_hessian { first_second..pairs.len() } else { 0..first_second };
    let all = pairs[range.clone()].iter().zip(&derivatives.entries[range]);
    all.filter(|(pair, _)| pair.2).map(|(&(i, j, _), &value)| (i as usize, j as usize, value))
}

fn all_bounds(transcription: &Transcription) -> impl Iterator<Item = [f64; 2]> + '_ {
    transcription.bounds().variables.iter().chain(&transcription.bounds().rows).copied()
}

/// A fixed state after the first stays in, since it may be out of reach.
fn dropped<'a>(
    setup: &'a Setup,
    transcription: &'a Transcription,
    entries: &'a [Entry],
) -> impl Iterator<Item = bool> + 'a {
    let n = transcription.shape().variables();
    let all = entries.iter().zip(all_bounds(transcription)).enumerate();
    all.map(move |(index, (entry, bounds))| match (index < n, entry.part) {
        (true, Part::FirstState | Part::Firm) => bounds[0] == bounds[1],
        (true, _) | (_, Part::Equation) => false,
        (_, Part::Early) => true,
        _ => entry.number.map_or(bounds, |number| setup.limits[number].bounds) == UNBOUNDED,
    })
}

impl Program for Collocation {
    fn entries(&self) -> &[Entry] {
        &self.entries
    }

    fn first_controls(&self) -> &[usize] {
        &self.first_controls
    }

    fn bound(&mut self, setup: &Setup, evaluator: Evaluator<'_>, form: &mut Form) -> bool {
        if !self.transcription.rebound(setup, evaluator, &mut self.iterate.x)
            || !dropped(setup, &self.transcription, &self.entries)
                .eq(self.is_dropped.iter().copied())
        {
            return false;
        }
        form.clear();
        for (index, (entry, bounds)) in
            self.entries.iter().zip(all_bounds(&self.transcription)).enumerate()
        {
            match (self.is_dropped[index], index < form.variables) {
                (true, true) => form.fixed.push((index, bounds[0])),
                (true, false) => {}
                (false, _) => form.limit(index, entry.part, bounds),
            }
        }
        true
    }

    fn move_on(&mut self, answer: &Answer, offset: f64, values: &mut [f64]) {
        self.transcription.move_on(answer, offset, &mut self.residual, values);
    }

    fn evaluate(&mut self, evaluator: Evaluator<'_>, values: &mut [f64]) -> f64 {
        let (x, rows) = values.split_at_mut(self.variables());
        self.transcription.nlp(evaluator).values(x, rows)
    }

    fn linearise(&mut self, evaluator: Evaluator<'_>, point: &Point, curvature: Curvature) -> bool {
        let (n, multipliers) = (self.variables(), &mut self.iterate.multipliers);
        for ((out, entry), &y) in
            multipliers.iter_mut().zip(&self.entries[n..]).zip(&point.multipliers[n..])
        {
            // An integral's row has no node. Its multiplier carries the cost's own curvature.
            let is_defect = entry.part == Part::Equation && entry.node.is_some();
            *out = if is_defect && curvature == Curvature::OfCost { 0.0 } else { y };
        }
        let mut nlp = self.transcription.nlp(evaluator);
        nlp.derivatives(&point.values[..n], 1.0, multipliers, &mut self.derivatives);
        let Derivatives { gradient, entries, .. } = &mut self.derivatives;
        drop_non_finite(&mut entries[nlp.shape().jacobian.len()..]);
        gradient
            .iter_mut()
            .zip(&self.is_dropped)
            .filter(|(_, out)| **out)
            .for_each(|(g, _)| *g = 0.0);
        is_finite(gradient)
            && (is_finite(entries) || self.live(false).all(|(.., value)| value.is_finite()))
    }

    fn gradient(&self) -> &[f64] {
        &self.derivatives.gradient
    }

    fn largest_curvature(&self) -> f64 {
        self.live(true)
            .filter(|(i, j, _)| i == j)
            .fold(0.0, |most, (.., value)| most.max(value.abs()))
    }

    fn bend(&mut self, changes: &[f64]) -> f64 {
        self.residual.fill(0.0);
        let first_second = self.transcription.shape().jacobian.len();
        for (i, j, value) in live(&self.pairs, &self.derivatives, first_second, true) {
            self.residual[i] += value * changes[j];
            self.residual[j] += if i == j { 0.0 } else { value * changes[i] };
        }
        largest(&self.residual)
    }

    fn factor(&mut self, weights: &[f64], damping: f64) -> bool {
        let n = self.variables();
        self.weights.copy_from_slice(weights);
        let rows = self.is_dropped[n..].iter().filter(|&&out| !out).count();
        for give in [0.0, DEPENDENT_ROW] {
            for (index, (out, weight)) in self.diagonal.iter_mut().zip(weights).enumerate() {
                *out = match self.entries[index].part {
                    _ if index < n => weight + damping,
                    Part::Equation => -give,
                    _ => -weight.recip().min(SLACK_ROW),
                };
            }
            let negative = self.ldl.factor(Values {
                entries: &self.derivatives.entries,
                diagonal: &self.diagonal,
                bound: PIVOT_BOUND,
                stop_if_indefinite: true,
            });
            match negative {
                Ok(negative) if negative >= rows => return negative == rows,
                Err(crate::numerics::ldl::Failure::Indefinite) => return false,
                _ => {}
            }
        }
        false
    }

    fn solve(&mut self, values: &[f64], pulls: &[f64], step: &mut Step) {
        let (n, first_second) = (self.variables(), self.transcription.shape().jacobian.len());
        for (index, out) in self.rhs.iter_mut().enumerate() {
            *out = match self.entries[index].part {
                _ if index < n => -(self.derivatives.gradient[index] + pulls[index]),
                Part::Equation => -values[index],
                _ => 0.0,
            };
        }
        for (row, variable, value) in live(&self.pairs, &self.derivatives, first_second, false) {
            self.rhs[variable] -= value * pulls[row];
        }
        self.solve_accurately();
        step.changes[..n].copy_from_slice(&self.solution[..n]);
        step.changes[n..].fill(0.0);
        for (row, variable, value) in self.live(false) {
            step.changes[row] += value * self.solution[variable];
        }
        for (row, entry) in self.entries.iter().enumerate().skip(n) {
            if entry.part == Part::Equation {
                step.multipliers[row] = self.solution[row];
            } else if self.weights[row] > 1.0 {
                // A spring would magnify the rounding of the sum.
                step.changes[row] = self.solution[row] / self.weights[row];
            }
        }
    }

    fn response(&mut self, state: usize) -> Vec<f64> {
        let first = self.transcription.first_states()[state];
        let unit = match self.is_dropped[first as usize] {
            true => self.entries[first as usize].scale.recip(),
            false => f64::NAN,
        };
        self.rhs.fill(0.0);
        for (&(i, j, _), value) in self.pairs.iter().zip(&self.derivatives.entries) {
            if i == first || j == first {
                self.rhs[(i + j - first) as usize] -= value;
            }
        }
        self.solve_accurately();
        let changes = self.transcription.first_control_changes(&self.solution);
        changes.into_iter().map(|change| unit * change).collect()
    }

    fn publish(&mut self, setup: &Setup, evaluator: Evaluator<'_>, at: &Point, to: &mut Answer) {
        let n = self.variables();
        self.transcription.decode_primal(setup, evaluator, &at.values[..n], to);
        self.transcription.decode_states(&at.values, to);
        self.transcription.decode_costates(&at.multipliers[n..], &mut to.phases[0].costates);
    }
}
