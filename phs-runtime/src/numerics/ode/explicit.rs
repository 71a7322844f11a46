//! Explicit Runge-Kutta pairs, driven by their tableaux.

use super::tableau::{Combination, Tableau};
use super::{Step, Stepper, System, weighted_norm};

/// Dormand-Prince is stable up to 3.3, and accuracy alone keeps a step well below this.
const STIFF_STEP_TIMES_RATE: f64 = 1.5;

pub(super) struct Explicit {
    tableau: &'static Tableau,
    /// The rates at each stage, one stage after another.
    stages: Vec<f64>,
    point: Vec<f64>,
    dense: Vec<f64>,
    near_stability_limit: bool,
}

impl Explicit {
    pub fn new(tableau: &'static Tableau, size: usize) -> Self {
        Self {
            tableau,
            stages: vec![0.0; tableau.nodes.len() * size],
            point: vec![0.0; size],
            dense: vec![0.0; tableau.dense.len() * size],
            near_stability_limit: false,
        }
    }

    /// Whether stability rather than accuracy set the length of the last step.
    pub fn near_stability_limit(&self) -> bool {
        self.near_stability_limit
    }

    fn evaluate(&mut self, system: &mut dyn System, step: Step<'_>, stage: usize) {
        let (tableau, size) = (self.tableau, step.y.len());
        self.point.copy_from_slice(step.y);
        add(&tableau.rows[stage], step.h, &self.stages, &mut self.point);
        let rates = &mut self.stages[stage * size..][..size];
        system.rates(step.s + tableau.nodes[stage] * step.h, &self.point, rates);
    }
}

impl Stepper for Explicit {
    fn error_order(&self) -> f64 {
        self.tableau.error_order
    }

    fn start(&mut self, system: &mut dyn System, s: f64, y: &[f64]) {
        system.rates(s, y, &mut self.stages[..y.len()]);
    }

    fn attempt(&mut self, system: &mut dyn System, step: Step<'_>, next: &mut [f64]) -> f64 {
        let (end, size) = (self.tableau.end, step.y.len());
        for stage in 1..end {
            self.evaluate(system, step, stage);
        }
        next.copy_from_slice(&self.point);
        self.evaluate(system, step, end);

        // The last two stages lie at the same time, so they give a difference quotient in y.
        let apart = weighted_norm(next.iter().zip(&self.point).map(|(a, b)| a - b), step.weights);
        let (before, last) = self.stages[(end - 1) * size..].split_at(size);
        let change = weighted_norm(before.iter().zip(last).map(|(a, b)| a - b), step.weights);
        self.near_stability_limit = step.h.abs() * change > STIFF_STEP_TIMES_RATE * apart;

        next.copy_from_slice(&self.point);
        self.point.fill(0.0);
        add(&self.tableau.error, step.h, &self.stages, &mut self.point);
        weighted_norm(self.point.iter().copied(), step.weights)
    }

    fn accept(&mut self, system: &mut dyn System, step: Step<'_>, _next: &[f64]) {
        let (tableau, size) = (self.tableau, step.y.len());
        for stage in tableau.end + 1..tableau.nodes.len() {
            self.evaluate(system, step, stage);
        }
        self.dense.fill(0.0);
        for (power, combination) in tableau.dense.iter().enumerate() {
            add(combination, step.h, &self.stages, &mut self.dense[power * size..][..size]);
        }
        self.stages.copy_within(tableau.end * size..(tableau.end + 1) * size, 0);
    }

    fn dense(&self) -> &[f64] {
        &self.dense
    }
}

/// Adds `h` times a combination of the stages to `sum`.
fn add(combination: &Combination, h: f64, stages: &[f64], sum: &mut [f64]) {
    let size = sum.len();
    for (i, sum) in sum.iter_mut().enumerate() {
        *sum += h * combination.iter().map(|&(stage, a)| a * stages[stage * size + i]).sum::<f64>();
    }
}
