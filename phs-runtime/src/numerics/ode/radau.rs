//! The implicit three-stage Radau IIA method, of order 5.
//!
//! As in Hairer and Wanner's book, a simplified Newton iteration runs in the eigenvectors of the
//! method's matrix, where the three stages part into one real and one complex system.

use super::lu::{Complex, ShiftedLu};
use super::{Step, Stepper, System, interpolate, weighted_norm};

const ROOT_6: f64 = 2.449_489_742_783_178;
const NODES: [f64; 3] = [(4.0 - ROOT_6) / 10.0, (4.0 + ROOT_6) / 10.0, 1.0];
/// The eigenvalues of the inverse of the method's matrix, but for the conjugate.
const EIGENVALUES: [Complex; 2] = [
    Complex::new(3.637_834_252_744_496, 0.0),
    Complex::new(2.681_082_873_627_752, -3.050_430_199_247_411),
];
/// From the stages to each eigenvector's coordinate.
const TO_EIGEN: [[Complex; 3]; 2] = [
    [
        Complex::new(4.178_718_591_551_904, 0.0),
        Complex::new(0.327_682_820_761_062_4, 0.0),
        Complex::new(0.523_376_445_499_449_5, 0.0),
    ],
    [
        Complex::new(-4.178_718_591_551_904, 0.502_872_634_945_786_8),
        Complex::new(-0.327_682_820_761_062_4, -2.571_926_949_855_605),
        Complex::new(0.476_623_554_500_550_4, 0.596_039_204_828_224_9),
    ],
];
/// From the real coordinate, and both parts of the complex one, to each stage.
const FROM_EIGEN: [[f64; 3]; 3] = [
    [0.094_438_762_488_975_24, -0.141_255_295_020_954_2, 0.030_029_194_105_147_42],
    [0.250_213_122_965_333_3, 0.204_129_352_293_799_94, -0.382_942_112_757_261_9],
    [1.0, 1.0, 0.0],
];
/// From the stages to each power of the cubic through them.
const TO_POWERS: [[f64; 3]; 3] = [
    [(13.0 + 7.0 * ROOT_6) / 3.0, (13.0 - 7.0 * ROOT_6) / 3.0, 1.0 / 3.0],
    [(-23.0 - 22.0 * ROOT_6) / 3.0, (-23.0 + 22.0 * ROOT_6) / 3.0, -8.0 / 3.0],
    [10.0 / 3.0 + 5.0 * ROOT_6, 10.0 / 3.0 - 5.0 * ROOT_6, 10.0 / 3.0],
];
/// The fractions of a step at which the cubic's defect is measured. The first gives the usual
/// estimate. That one lets a stiff component take steps over which the dense output is far off,
/// so the second lies where the cubic interpolates worst.
const PROBES: [f64; 2] = [0.0, 0.86];
const MAX_NEWTON_ITERATIONS: usize = 8;
/// As a share of the error allowed in a step.
const NEWTON_TOLERANCE: f64 = 0.03;
/// The last step's polynomial is no guess for a step this many times longer.
const MOST_EXTRAPOLATION: f64 = 10.0;

pub(super) struct Radau {
    jacobian: Vec<f64>,
    systems: [ShiftedLu; 2],
    /// Each stage's change from the start of the step.
    stages: [Vec<f64>; 3],
    rates: [Vec<f64>; 3],
    corrections: [Vec<Complex>; 2],
    point: Vec<f64>,
    /// The cubic of the step that was last attempted.
    cubic: Vec<f64>,
    /// The cubic and the length of the step that was last accepted.
    dense: Vec<f64>,
    last_step: Option<f64>,
}

impl Radau {
    pub fn new(size: usize) -> Self {
        Self {
            jacobian: vec![0.0; size * size],
            systems: std::array::from_fn(|_| ShiftedLu::new(size)),
            stages: std::array::from_fn(|_| vec![0.0; size]),
            rates: std::array::from_fn(|_| vec![0.0; size]),
            corrections: std::array::from_fn(|_| vec![Complex::default(); size]),
            point: vec![0.0; size],
            cubic: vec![0.0; 3 * size],
            dense: vec![0.0; 3 * size],
            last_step: None,
        }
    }

    fn linearize(&mut self, system: &mut dyn System, s: f64, y: &[f64]) {
        system.jacobian(s, y, &mut self.jacobian);
        // Newton's method needs no exact slope, and a square root at zero has none.
        for entry in self.jacobian.iter_mut().filter(|entry| !entry.is_finite()) {
            *entry = 0.0;
        }
    }

    /// Guesses the stages by carrying on the last step's cubic.
    fn predict(&mut self, h: f64) {
        let Some(last_step) = self.last_step.filter(|last| (h / last).abs() < MOST_EXTRAPOLATION)
        else {
            return self.stages.iter_mut().for_each(|stage| stage.fill(0.0));
        };
        let size = self.point.len();
        for (i, start) in self.point.iter_mut().enumerate() {
            *start = -(0..3).map(|power| self.dense[power * size + i]).sum::<f64>();
        }
        for (stage, node) in self.stages.iter_mut().zip(NODES) {
            interpolate(&self.point, &self.dense, 1.0 + node * h / last_step, stage);
        }
    }

    /// Takes one Newton iteration on the stages, and returns its scaled size.
    fn correct(&mut self, system: &mut dyn System, step: Step<'_>) -> f64 {
        for ((stage, rates), node) in self.stages.iter().zip(&mut self.rates).zip(NODES) {
            for ((point, y), change) in self.point.iter_mut().zip(step.y).zip(stage) {
                *point = y + change;
            }
            system.rates(step.s + node * step.h, &self.point, rates);
        }
        for (e, correction) in self.corrections.iter_mut().enumerate() {
            let shift = EIGENVALUES[e] / step.h;
            for (i, residual) in correction.iter_mut().enumerate() {
                let term =
                    |j: usize| TO_EIGEN[e][j] * (self.rates[j][i] - shift * self.stages[j][i]);
                *residual = (0..3).map(term).sum();
            }
            self.systems[e].solve(correction, step.weights);
        }
        let [real, complex] = &self.corrections;
        let mut size: f64 = 0.0;
        for (stage, [a, b, c]) in self.stages.iter_mut().zip(FROM_EIGEN) {
            let changes = real.iter().zip(complex).map(|(r, z)| a * r.re + b * z.re + c * z.im);
            size = size.max(weighted_norm(changes.clone(), step.weights));
            stage.iter_mut().zip(changes).for_each(|(value, change)| *value += change);
        }
        size
    }

    fn solve_stages(&mut self, system: &mut dyn System, step: Step<'_>) -> bool {
        let mut last = f64::INFINITY;
        for _ in 0..MAX_NEWTON_ITERATIONS {
            let size = self.correct(system, step);
            if size < NEWTON_TOLERANCE {
                return true;
            }
            if size >= last {
                break;
            }
            last = size;
        }
        false
    }

    /// The scaled error that the cubic's defect at a fraction of the step stands for.
    fn defect(&mut self, system: &mut dyn System, step: Step<'_>, fraction: f64) -> f64 {
        let (size, rates, error) = (step.y.len(), &mut self.rates[0], &mut self.corrections[0]);
        interpolate(step.y, &self.cubic, fraction, &mut self.point);
        system.rates(step.s + fraction * step.h, &self.point, rates);
        for (i, error) in error.iter_mut().enumerate() {
            let [a, b, c] = [0, 1, 2].map(|power| self.cubic[power * size + i]);
            let slope = a + fraction * (2.0 * b + fraction * 3.0 * c);
            *error = Complex::from(rates[i] - slope / step.h);
        }
        self.systems[0].solve(error, step.weights);
        weighted_norm(error.iter().map(|error| error.re), step.weights)
    }
}

impl Stepper for Radau {
    fn error_order(&self) -> f64 {
        4.0
    }

    fn start(&mut self, system: &mut dyn System, s: f64, y: &[f64]) {
        self.last_step = None;
        self.linearize(system, s, y);
    }

    fn attempt(&mut self, system: &mut dyn System, step: Step<'_>, next: &mut [f64]) -> f64 {
        for (lu, eigenvalue) in self.systems.iter_mut().zip(EIGENVALUES) {
            lu.factor(eigenvalue / step.h, &self.jacobian, step.weights);
        }
        self.predict(step.h);
        if !self.solve_stages(system, step) {
            return f64::INFINITY;
        }
        for (i, next) in next.iter_mut().enumerate() {
            *next = step.y[i] + self.stages[2][i];
            for (power, row) in TO_POWERS.iter().enumerate() {
                self.cubic[power * step.y.len() + i] =
                    row.iter().zip(&self.stages).map(|(weight, stage)| weight * stage[i]).sum();
            }
        }
        PROBES.iter().map(|&fraction| self.defect(system, step, fraction)).fold(0.0, f64::max)
    }

    fn accept(&mut self, system: &mut dyn System, step: Step<'_>, next: &[f64]) {
        std::mem::swap(&mut self.cubic, &mut self.dense);
        self.last_step = Some(step.h);
        self.linearize(system, step.s + step.h, next);
    }

    fn dense(&self) -> &[f64] {
        &self.dense
    }
}
