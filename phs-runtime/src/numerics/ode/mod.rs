//! Adaptive Runge-Kutta integration with dense output. Nothing is allocated per step.

mod explicit;
mod lu;
mod radau;
mod tableau;
#[cfg(test)]
mod tests;
mod verner;

use explicit::Explicit;
use radau::Radau;
use tableau::Tableau;

/// The independent variable is of order one, so a shorter step would be lost in rounding.
const SHORTEST_STEP: f64 = 4.0 * f64::EPSILON;
/// The most steps that are tried between a start and the next.
const MAX_STEPS: usize = 20_000;
/// The same for an explicit method that may not give way to Radau, however stiff the system.
const MAX_EXPLICIT_STEPS: usize = 500_000;
/// How many steps near the limit of stability make a system stiff.
const STIFF_STEPS: usize = 12;
/// With fewer explicit steps than this to go, Radau would not pay.
const STEPS_WORTH_SWITCHING: f64 = 60.0;
/// The usual control of the step: its largest and least factor, and the share taken of what the
/// error allows.
const MOST_GROWTH: f64 = 5.0;
const LEAST_GROWTH: f64 = 0.1;
const SAFETY: f64 = 0.9;
/// A step is stretched by up to this to land on the end, and not leave a sliver.
const STRETCH: f64 = 1.1;

/// The integrator that simulates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Integrator {
    /// An explicit one, and Radau where the dynamics turn out stiff.
    Auto,
    /// Dormand-Prince 5(4).
    Dp54,
    /// Verner 9(8).
    Verner98,
    /// The implicit Radau IIA of order 5.
    Radau,
}

/// A system of ordinary differential equations.
pub(crate) trait System {
    fn rates(&mut self, s: f64, y: &[f64], rates: &mut [f64]);
    /// The derivative of the rates in `y`, by rows.
    fn jacobian(&mut self, s: f64, y: &[f64], jacobian: &mut [f64]);
}

/// A step of length `h`, of either sign, from `y` at `s`.
#[derive(Clone, Copy)]
struct Step<'a> {
    s: f64,
    h: f64,
    y: &'a [f64],
    /// What scales each component's error so that 1 is just acceptable.
    weights: &'a [f64],
}

/// One Runge-Kutta method.
trait Stepper {
    /// The power of the step length in its error estimate.
    fn error_order(&self) -> f64;
    fn start(&mut self, system: &mut dyn System, s: f64, y: &[f64]);
    /// Writes the step's end into `next`, and returns its scaled error, which is never NaN.
    fn attempt(&mut self, system: &mut dyn System, step: Step<'_>, next: &mut [f64]) -> f64;
    /// Moves on to the end of the step that was last attempted.
    fn accept(&mut self, system: &mut dyn System, step: Step<'_>, next: &[f64]);
    /// The change over the accepted step as a polynomial in the fraction of that step: a
    /// coefficient per component for each power from the first up.
    fn dense(&self) -> &[f64];
}

/// The steps have become too short or too many.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Stuck;

/// An integration under way. It can be started again any number of times.
pub(crate) struct Ode {
    /// The error allowed in a step, relative to a component's size or, if larger, its value.
    pub accuracy: f64,
    /// The typical size of each component.
    pub sizes: Vec<f64>,
    integrator: Integrator,
    explicit: Explicit,
    /// Built when it is first needed, since its matrices are large.
    radau: Option<Radau>,
    implicit: bool,
    s: f64,
    y: Vec<f64>,
    /// The start of the last step.
    s_before: f64,
    y_before: Vec<f64>,
    weights: Vec<f64>,
    h: f64,
    max_step: f64,
    steps: usize,
    stiff_steps: usize,
}

impl Ode {
    pub fn new(integrator: Integrator, sizes: Vec<f64>, accuracy: f64) -> Self {
        let zeros = vec![0.0; sizes.len()];
        let tableau = match integrator {
            Integrator::Verner98 => Tableau::verner(),
            _ => Tableau::dormand_prince(),
        };
        Self {
            accuracy,
            integrator,
            explicit: Explicit::new(tableau, sizes.len()),
            sizes,
            radau: None,
            implicit: false,
            s: 0.0,
            y: zeros.clone(),
            s_before: 0.0,
            y_before: zeros.clone(),
            weights: zeros,
            h: 0.0,
            max_step: 0.0,
            steps: 0,
            stiff_steps: 0,
        }
    }

    pub fn s(&self) -> f64 {
        self.s
    }

    pub fn y(&self) -> &[f64] {
        &self.y
    }

    pub fn start(&mut self, system: &mut dyn System, s: f64, y: &[f64], max_step: f64) {
        self.y.copy_from_slice(y);
        (self.s, self.h, self.max_step) = (s, max_step, max_step);
        (self.steps, self.stiff_steps) = (0, 0);
        if self.integrator == Integrator::Radau {
            self.start_radau(system);
        } else {
            self.implicit = false;
            self.explicit.start(system, s, y);
        }
    }

    fn start_radau(&mut self, system: &mut dyn System) {
        self.implicit = true;
        self.radau.get_or_insert_with(|| Radau::new(self.y.len())).start(system, self.s, &self.y);
    }

    /// Takes one step towards `stop`, and lands on it exactly once it is within reach.
    pub fn step(&mut self, system: &mut dyn System, stop: f64) -> Result<(), Stuck> {
        let remaining = stop - self.s;
        if self.should_switch(remaining) {
            self.start_radau(system);
        }
        for ((weight, size), y) in self.weights.iter_mut().zip(&self.sizes).zip(&self.y) {
            *weight = 1.0 / (self.accuracy * size.max(y.abs()));
        }
        let max_steps = match self.integrator {
            Integrator::Auto | Integrator::Radau => MAX_STEPS,
            _ => MAX_EXPLICIT_STEPS,
        };
        let stepper: &mut dyn Stepper = match &mut self.radau {
            Some(radau) if self.implicit => radau,
            _ => &mut self.explicit,
        };
        let mut most_growth = MOST_GROWTH;
        while self.steps < max_steps && self.h >= SHORTEST_STEP {
            self.steps += 1;
            let lands = STRETCH * self.h >= remaining.abs();
            let h = if lands { remaining } else { self.h.copysign(remaining) };
            let step = Step { s: self.s, h, y: &self.y, weights: &self.weights };
            let next = &mut self.y_before;
            let error = stepper.attempt(system, step, next);
            let growth = (SAFETY * error.powf(-1.0 / stepper.error_order()))
                .clamp(LEAST_GROWTH, most_growth);
            if error > 1.0 {
                (self.h, most_growth) = (h.abs() * growth, 1.0);
                continue;
            }
            stepper.accept(system, step, next);
            // A step that was cut short to land says nothing against the longer one.
            self.h = (h.abs() * growth).max(if lands { self.h } else { 0.0 }).min(self.max_step);
            (self.s_before, self.s) = (self.s, if lands { stop } else { self.s + h });
            std::mem::swap(&mut self.y, &mut self.y_before);
            self.stiff_steps += usize::from(self.explicit.near_stability_limit());
            return Ok(());
        }
        Err(Stuck)
    }

    fn should_switch(&self, remaining: f64) -> bool {
        self.integrator == Integrator::Auto
            && !self.implicit
            && self.stiff_steps >= STIFF_STEPS
            && remaining.abs() > STEPS_WORTH_SWITCHING * self.h
    }

    /// The solution at an `s` within the last step.
    pub fn sample(&self, s: f64, out: &mut [f64]) {
        let dense = match &self.radau {
            Some(radau) if self.implicit => radau.dense(),
            _ => self.explicit.dense(),
        };
        interpolate(&self.y_before, dense, (s - self.s_before) / (self.s - self.s_before), out);
    }
}

/// Evaluates a [`Stepper::dense`] polynomial that starts from `y`.
fn interpolate(y: &[f64], dense: &[f64], fraction: f64, out: &mut [f64]) {
    out.fill(0.0);
    for coefficients in dense.rchunks_exact(y.len().max(1)) {
        for (out, coefficient) in out.iter_mut().zip(coefficients) {
            *out = (*out + coefficient) * fraction;
        }
    }
    for (out, y) in out.iter_mut().zip(y) {
        *out += y;
    }
}

/// The largest weighted magnitude, and infinity if one is NaN.
pub(crate) fn weighted_norm(values: impl IntoIterator<Item = f64>, weights: &[f64]) -> f64 {
    values.into_iter().zip(weights).fold(0.0, |largest: f64, (value, weight)| {
        let size = (value * weight).abs();
        if size.is_nan() { f64::INFINITY } else { largest.max(size) }
    })
}
