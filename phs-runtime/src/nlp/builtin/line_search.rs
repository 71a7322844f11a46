//! The filter line search, with second-order corrections.

use super::kkt::Kkt;
use super::newton::Purpose;
use super::run::Run;
use super::{CLEARLY_INFEASIBLE, CRAWLING};
use crate::nlp::Nlp;
use crate::numerics::lanes::loops::{dot, largest, most, sum, update};

/// The filter's constants are Wächter and Biegler's.
const VIOLATION_MARGIN: f64 = 1e-5;
const MERIT_MARGIN: f64 = 1e-8;
const ARMIJO: f64 = 1e-8;
const MERIT_EXPONENT: f64 = 2.3;
const VIOLATION_EXPONENT: f64 = 1.1;
const MAX_CORRECTIONS: usize = 4;
/// How many times the first violation no point may exceed.
const MOST_VIOLATION: f64 = 10.0;
/// The least first violation that a warm start is credited with.
const WARM_VIOLATION: f64 = 0.03;
/// A step that changes a variable by more than so many times its size must lower the violation.
const TRUSTED_REACH: f64 = 3.0;
/// The oldest entry is forgotten past this, so that the filter never allocates.
const FILTER_SIZE: usize = 128;
/// Their theta_min, as a share of the first violation.
const SMALL_VIOLATION: f64 = 1e-4;
/// Their gamma_alpha.
const SHORTEST_MARGIN: f64 = 0.05;
/// A shorter step is lost in rounding.
const SHORTEST_STEP: f64 = 1e-14;
/// A filter that has cut so many steps in a row is cleared. The most violation then falls to this
/// share, so that it cannot cycle, but leaves the iterate this much room.
const MAX_BLOCKED: usize = 5;
const CEILING_FALL: f64 = 0.1;
const CEILING_ROOM: f64 = 10.0;
/// The merit's rounding error, in units of the last place.
const ROUNDINGS: f64 = 10.0;
/// A violation above this is never put down to rounding.
const MOST_ROUNDING: f64 = 1e-9;
/// No step may raise the merit by this many times its size, which is taken to be at least the
/// second.
const MOST_RISE: f64 = 1e5;
const LEAST_MERIT: f64 = 10.0;
/// A step that is cut under this share has left its model far behind.
const SLIVER: f64 = 0.1;
/// Their kappa_soc: second-order corrections go on while each lowers the violation to this share.
const CORRECTION_FALL: f64 = 0.99;

/// Pairs of violation and merit that no later point may be worse than in both.
#[derive(Default)]
pub(super) struct Filter {
    entries: Vec<(f64, f64)>,
    max_violation: f64,
    /// Below this, a step that promises descent must deliver it.
    small_violation: f64,
    /// Iterations in a row in which only the filter held the step back.
    blocked: usize,
}

impl Filter {
    pub fn restart(&mut self, violation: f64) {
        self.clear();
        self.entries.reserve(FILTER_SIZE);
        self.max_violation = MOST_VIOLATION * violation.max(1.0);
        self.small_violation = SMALL_VIOLATION * violation.max(1.0);
    }

    /// Keeps a warm start near the constraints, since what it knows is lost far from them.
    pub fn narrow(&mut self, violation: f64) {
        self.max_violation = MOST_VIOLATION * violation.max(WARM_VIOLATION);
    }

    pub fn clear(&mut self) {
        self.entries.clear();
        self.blocked = 0;
    }

    pub fn allows(&self, violation: f64, merit: f64) -> bool {
        violation <= self.max_violation
            && self.entries.iter().all(|&(v, m)| violation < v || merit < m)
    }

    pub fn add(&mut self, violation: f64, merit: f64) {
        let entry = ((1.0 - VIOLATION_MARGIN) * violation, merit - MERIT_MARGIN * violation);
        self.entries.retain(|&(v, m)| v < entry.0 || m < entry.1);
        if self.entries.len() == FILTER_SIZE {
            self.entries.remove(0);
        }
        self.entries.push(entry);
    }
}

/// The current point, as trial points are compared with it.
struct Reference {
    violation: f64,
    merit: f64,
    /// The merit's derivative along the step.
    slope: f64,
    /// The step length above which the merit, and not the violation, has to fall.
    switching: f64,
    rounding: f64,
    /// The step length beyond which the violation has to fall, whatever the merit does.
    trusted: f64,
}

#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    /// The merit fell as promised, so the filter stays as it is.
    Descent,
    Progress,
    Filtered,
    Worse,
    NotFinite,
}

impl Verdict {
    fn accepts(self) -> bool {
        matches!(self, Self::Descent | Self::Progress)
    }
}

impl Run {
    /// Moves along the step, and says whether any length was acceptable.
    pub fn line_search(&mut self, nlp: &mut dyn Nlp, kkt: &mut Kkt) -> bool {
        let reference = self.reference(kkt);
        let longest = self.longest_step(false);
        let shortest = SHORTEST_MARGIN * reference.shortest(self.filter.small_violation);
        let (mut length, mut filtered) = (longest, false);
        loop {
            let mut verdict = self.try_step(nlp, &reference, false, length, length);
            let worse = self.trial.violation >= reference.violation && !self.form.restoring();
            if length == longest && !verdict.accepts() && verdict != Verdict::NotFinite && worse {
                (verdict, length) =
                    self.correct(nlp, kkt, &reference, length).unwrap_or((verdict, length));
            }
            if verdict.accepts() {
                self.filter.blocked = if filtered { self.filter.blocked + 1 } else { 0 };
                if self.filter.blocked >= MAX_BLOCKED {
                    self.filter.clear();
                    self.filter.max_violation = (CEILING_FALL * self.filter.max_violation)
                        .max(CEILING_ROOM * reference.violation);
                }
                if verdict == Verdict::Progress {
                    self.filter.add(reference.violation, reference.merit);
                }
                if !self.form.restoring() {
                    let overshot = self.valley_curvature(&reference, length / longest);
                    self.regularisation.damp_in_valley(overshot, length == longest);
                }
                self.accept(length, longest);
                return true;
            }
            filtered = verdict == Verdict::Filtered;
            length *= 0.5;
            if length < shortest.max(SHORTEST_STEP) {
                self.met_nan = verdict == Verdict::NotFinite;
                return false;
            }
        }
    }

    /// The curvature along the step, if a feasible iterate crawls because only a `share` of it is good.
    fn valley_curvature(&self, reference: &Reference, share: f64) -> Option<f64> {
        let step = &self.step.w[..self.form.variables];
        let crawls = share < SLIVER
            && self.short_steps + 1 >= CRAWLING
            && largest(&self.point.residuals) <= CLEARLY_INFEASIBLE;
        crawls.then(|| reference.slope.abs() / dot(step, step))
    }

    fn reference(&self, kkt: &Kkt) -> Reference {
        let (n, step) = (self.form.variables, &self.step.w);
        let mut slope = dot(&kkt.derivatives.gradient, &step[..n]);
        let inputs = [&self.step.gaps[..], &self.form.dampings, &self.inverse_gaps];
        slope += self.mu * sum(inputs, |[change, damping, inverse]| change * (damping - inverse));
        if self.form.restoring() {
            let rows =
                self.point.residuals.iter().zip(&self.multipliers).zip(&self.step.multipliers);
            slope +=
                rows.map(|((c, y), change)| c * (y + change - self.form.penalty * c)).sum::<f64>();
        }
        let (violation, merit) = (self.point.violation, self.point.merit(&self.form, self.mu));
        let switching = match slope < 0.0 {
            true => violation.powf(VIOLATION_EXPONENT) / (-slope).powf(MERIT_EXPONENT),
            false => f64::INFINITY,
        };
        let rounding = ROUNDINGS * f64::EPSILON * (merit.abs() + n as f64);
        Reference {
            violation,
            merit,
            slope,
            switching,
            rounding,
            trusted: TRUSTED_REACH / self.reach(),
        }
    }

    /// The longest step that keeps every gap above a fraction of what it is.
    pub fn longest_step(&self, corrected: bool) -> f64 {
        let step = if corrected { &self.correction } else { &self.step };
        let fraction = self.boundary_fraction();
        fraction
            / most(fraction, [&step.gaps, &self.inverse_gaps], |[change, inverse]| {
                -change * inverse
            })
    }

    /// Evaluates the point at `length` along the step. False if it is not finite.
    pub fn set_trial(&mut self, nlp: &mut dyn Nlp, corrected: bool, length: f64) -> bool {
        let step = if corrected { &self.correction } else { &self.step };
        let moved = move |_, [value, change]: [f64; 2]| value + length * change;
        update(&mut self.trial.w, [&self.point.w, &step.w], moved);
        update(&mut self.trial.gaps, [&self.point.gaps, &step.gaps], moved);
        self.form.evaluate(nlp, &mut self.trial)
    }

    /// Evaluates the point at `length`, and judges it by what `promised` of the plain step gives.
    fn try_step(
        &mut self,
        nlp: &mut dyn Nlp,
        reference: &Reference,
        corrected: bool,
        length: f64,
        promised: f64,
    ) -> Verdict {
        if !self.set_trial(nlp, corrected, length) {
            return Verdict::NotFinite;
        }
        let (violation, merit) = (self.trial.violation, self.trial.merit(&self.form, self.mu));
        let change = merit - reference.merit - reference.rounding;
        // Nothing can be told from changes at the level of rounding.
        if violation <= reference.rounding.min(MOST_ROUNDING) && change <= 0.0 {
            return Verdict::Descent;
        }
        let must_descend = promised > reference.switching;
        let descends = must_descend && change <= ARMIJO * promised * reference.slope;
        let better = if self.form.restoring()
            || (must_descend && reference.violation <= self.filter.small_violation)
        {
            descends
        } else {
            violation <= (1.0 - VIOLATION_MARGIN) * reference.violation
                || change <= -MERIT_MARGIN * reference.violation
        };
        let rash = promised > reference.trusted
            && violation > reference.violation.max(self.filter.small_violation);
        if !better || rash || change > MOST_RISE * reference.merit.abs().max(LEAST_MERIT) {
            Verdict::Worse
        } else if !self.filter.allows(violation, merit - reference.rounding) {
            Verdict::Filtered
        } else if descends {
            Verdict::Descent
        } else {
            Verdict::Progress
        }
    }

    /// Bends a rejected first step back towards the constraints. An accepted one replaces the step.
    fn correct(
        &mut self,
        nlp: &mut dyn Nlp,
        kkt: &mut Kkt,
        reference: &Reference,
        first: f64,
    ) -> Option<(Verdict, f64)> {
        self.corrected_residuals.copy_from_slice(&self.point.residuals);
        let mut length = first;
        for _ in 0..MAX_CORRECTIONS {
            let before = self.trial.violation;
            for (sum, residual) in self.corrected_residuals.iter_mut().zip(&self.trial.residuals) {
                *sum = length * *sum + residual;
            }
            if !self.solve_step(kkt, nlp.shape(), Purpose::Correction) {
                return None;
            }
            length = self.longest_step(true);
            let verdict = self.try_step(nlp, reference, true, length, first);
            if verdict.accepts() {
                std::mem::swap(&mut self.step, &mut self.correction);
                return Some((verdict, length));
            }
            if verdict == Verdict::NotFinite || self.trial.violation > CORRECTION_FALL * before {
                return None;
            }
        }
        None
    }
}

impl Reference {
    /// The length below which no step can be acceptable.
    fn shortest(&self, small_violation: f64) -> f64 {
        if self.slope >= 0.0 {
            return VIOLATION_MARGIN;
        }
        let switching = if self.violation <= small_violation { self.switching } else { 1.0 };
        VIOLATION_MARGIN.min(MERIT_MARGIN * self.violation / -self.slope).min(switching)
    }
}
