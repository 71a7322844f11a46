//! The built-in solver: Wächter and Biegler's primal-dual barrier method with a filter line search
//! (Mathematical Programming 106, 2006), on a factorisation that follows the chain of intervals.

mod finish;
mod form;
mod kkt;
mod line_search;
mod newton;
mod pace;
mod resume;
mod run;

use super::{Iterate, Monitor, Nlp, NlpSolver, Settings, Work, relaxation};
use crate::nlp::Status;
use crate::numerics::lanes::loops::largest;
use crate::numerics::ldl::Orderings;
use kkt::Kkt;
use pace::Pace;
use run::MOST_BOUND_MULTIPLIER;
use run::{Errors, Run};

/// Iterations at an acceptable error, without halving it, after which rounding is taken to be why.
const PATIENCE: usize = 4;
/// After so many short steps in a row, an infeasible iterate is restored, and a feasible one damped.
/// After the second number it is centred.
const CRAWLING: usize = 3;
const WEDGED: usize = 5;
/// Restoration ends once it has lowered the violation to this share, or has not lowered it by a
/// tenth in so many iterations.
const RESTORED: f64 = 0.5;
const RESTORATION_PATIENCE: usize = 40;
/// The largest residual of a point whose multipliers mean something.
const NEARLY_FEASIBLE: f64 = 1e-5;
/// After a step of this length, or with an error this large, the next solve need not be refined.
const LONG_STEP: f64 = 0.1;
const LARGE_ERROR: f64 = 0.1;
/// The barrier falls to this share of the tolerance, so that it adds little to the error.
const BARRIER_FLOOR: f64 = 0.1;
/// Crawling leads to a restoration only with a violation above this.
const CLEARLY_INFEASIBLE: f64 = 1e-4;
/// A barrier under this share of the error has wedged the iterate. It is raised to the next share,
/// up to the last.
const WEDGED_BARRIER: f64 = 1e-4;
const FREEING_BARRIER: f64 = 1e-3;
const MOST_FREEING_BARRIER: f64 = 1e-2;
/// A violation under this share of the tolerance is not what holds the solver up.
const NOTHING_TO_RESTORE: f64 = 1e-2;
/// A squared violation cannot be minimised more tightly than this.
const RESTORATION_TOLERANCE: f64 = 1e-8;
/// A restoration makes progress when the violation falls to this share.
const MILESTONE: f64 = 0.9;
/// A violation within this many tolerances is as good as none.
const AS_GOOD_AS_FEASIBLE: f64 = 10.0;
/// A restoration with a smaller error than this is at a minimum of the violation.
const STATIONARY: f64 = 1e-3;

/// Keeps its memory and its pivot orders from one NLP to the next.
#[derive(Default)]
pub(crate) struct InteriorPoint {
    orderings: Orderings,
    kkt: Option<Kkt>,
    main: Run,
    restoration: Run,
    /// Whether `kkt` holds the factors with which `main` has converged.
    resumable: bool,
}

impl InteriorPoint {
    /// Analyses `nlp` and takes all the memory that [`Self::solve_again`] can need.
    pub fn prepare(&mut self, nlp: &dyn Nlp) {
        let mut kkt = Kkt::new(nlp.shape(), nlp.bounds(), &mut self.orderings);
        kkt.reserve();
        (self.kkt, self.resumable) = (Some(kkt), false);
        self.main.form.set(nlp.bounds(), 0.0);
        self.restoration.form.set_restoration(&self.main.form, &vec![0.0; nlp.shape().variables()]);
        for run in [&mut self.main, &mut self.restoration] {
            run.resize();
            run.filter.restart(0.0);
        }
    }

    /// Solves an NLP of the same shape as the last.
    pub fn solve_again(
        &mut self,
        nlp: &mut dyn Nlp,
        iterate: &mut Iterate,
        settings: &Settings,
        monitor: Monitor<'_>,
    ) -> (Status, Work) {
        self.run(nlp, iterate, settings, monitor, true)
    }

    fn run(
        &mut self,
        nlp: &mut dyn Nlp,
        iterate: &mut Iterate,
        settings: &Settings,
        monitor: Monitor<'_>,
        keeps_factors: bool,
    ) -> (Status, Work) {
        self.kkt.take_if(|kkt| !kkt.fits(nlp.bounds()));
        let resumable = self.resumable && self.kkt.is_some() && settings.max_iterations > 0;
        let kkt = self
            .kkt
            .get_or_insert_with(|| Kkt::new(nlp.shape(), nlp.bounds(), &mut self.orderings));
        kkt.restart(settings.parallel);
        self.main.form.set(nlp.bounds(), relaxation(settings));
        if resumable && self.main.resume(nlp, kkt, iterate, settings.tolerance) {
            return (Status::Converged, Work::default());
        }
        let (main, restoration) = (&mut self.main, &mut self.restoration);
        let mut solve = Solve {
            nlp,
            kkt,
            main,
            restoration,
            settings,
            monitor,
            keeps_factors,
            iterations: 0,
            met_large_multiplier: false,
        };
        let status = solve.run(iterate).err().unwrap_or(Status::Converged);
        let work = Work {
            iterations: solve.iterations,
            regularised: solve.main.regularisation.last > 0.0,
            ended_regularised: solve.main.regularisation.primal > 0.0,
            met_large_multiplier: solve.met_large_multiplier,
            refusal: None,
        };
        self.resumable = status == Status::Converged && work.iterations > 0;
        let n = iterate.x.len();
        iterate.x.copy_from_slice(&self.main.point.w[..n]);
        iterate.multipliers.copy_from_slice(&self.main.multipliers);
        (status, work)
    }
}

impl NlpSolver for InteriorPoint {
    fn solve(
        &mut self,
        nlp: &mut dyn Nlp,
        iterate: &mut Iterate,
        settings: &Settings,
        monitor: Monitor<'_>,
    ) -> (Status, Work) {
        let outcome = self.run(nlp, iterate, settings, monitor, false);
        // On a large mesh, what comes next would otherwise add to the peak of memory.
        self.kkt = None;
        outcome
    }
}

struct Solve<'a> {
    nlp: &'a mut dyn Nlp,
    kkt: &'a mut Kkt,
    main: &'a mut Run,
    restoration: &'a mut Run,
    settings: &'a Settings,
    monitor: Monitor<'a>,
    /// Whether the next solve will go on from this one's factors, which must then be fresh.
    keeps_factors: bool,
    iterations: usize,
    met_large_multiplier: bool,
}

impl Solve<'_> {
    fn run(&mut self, iterate: &Iterate) -> Result<(), Status> {
        let Settings { tolerance, acceptable, warm_barrier, .. } = *self.settings;
        if !self.main.start(self.nlp, self.kkt, iterate, self.settings) {
            return Err(Status::NotFinite);
        }
        if warm_barrier.is_none() && !self.main.form.bounds.is_empty() {
            self.main.start_multipliers(self.nlp, self.kkt);
        }
        let (mut pace, mut best, mut idle) = (Pace::new(warm_barrier.is_some()), f64::INFINITY, 0);
        // The error at the point that was factored for the last step.
        let mut factored_at = None;
        loop {
            if !self.main.linearise(self.nlp, self.kkt) {
                return Err(Status::NotFinite);
            }
            let errors = self.main.errors();
            let (error, halved) = (errors.at(0.0), errors.at(0.0) < 0.5 * best);
            (best, idle) = if halved { (error, 0) } else { (best, idle + 1) };
            if error <= tolerance || (error <= acceptable && idle >= PATIENCE) {
                return Ok(());
            }
            if largest(&self.main.point.w[..self.main.form.variables])
                > self.settings.largest_variable
            {
                return Err(Status::Unbounded);
            }
            if errors.primal < NEARLY_FEASIBLE
                && largest(&self.main.multipliers) > self.settings.largest_multiplier
            {
                self.met_large_multiplier = true;
                return Err(Status::Stalled);
            }
            self.begin_iteration()?;
            // An inexact step costs nothing while the error is large or falling fast.
            self.main.trusting = self.main.last_length > LONG_STEP
                && (halved || error > LARGE_ERROR)
                && !self.main.regularisation.degenerate;
            if let Some(before) = factored_at.take().filter(|_| !self.keeps_factors)
                && self.main.finish_on_old_factors(
                    self.nlp,
                    self.kkt,
                    [before, error],
                    BARRIER_FLOOR * tolerance,
                    tolerance,
                )
            {
                continue;
            }
            if self.take_step(&mut pace, &errors) {
                factored_at = Some(error);
            } else {
                if error <= acceptable {
                    return Ok(());
                }
                if self.iterations < self.settings.first_restoration {
                    return Err(Status::Stalled);
                }
                self.restore()?;
                pace = Pace::new(false);
            }
        }
    }

    /// False if no real progress can be made along the Newton direction.
    fn take_step(&mut self, pace: &mut Pace, errors: &Errors) -> bool {
        let (main, kkt, floor) =
            (&mut *self.main, &mut *self.kkt, BARRIER_FLOOR * self.settings.tolerance);
        if main.short_steps >= CRAWLING && errors.primal > CLEARLY_INFEASIBLE {
            return false;
        }
        if main.short_steps >= WEDGED && main.mu < WEDGED_BARRIER * errors.at(0.0) {
            // The iterate has come close to some bounds too early.
            (*pace, main.short_steps) = (Pace::new(false), 0);
            main.set_barrier((FREEING_BARRIER * errors.at(0.0)).min(MOST_FREEING_BARRIER));
        }
        let least = pace.choose(main, errors, floor);
        if !main.find_step(kkt, self.nlp.shape(), least) {
            return false;
        }
        main.line_search(self.nlp, kkt)
            || (least.is_some() && {
                // The corrected step need not descend, but the plain one does.
                pace.slow_down(main, floor);
                main.aim_and_solve(kkt, self.nlp.shape(), None) && main.line_search(self.nlp, kkt)
            })
    }

    fn begin_iteration(&mut self) -> Result<(), Status> {
        if let Some(status) = (self.monitor)(self.iterations) {
            return Err(status);
        }
        if self.iterations >= self.settings.max_iterations {
            return Err(Status::Limit);
        }
        self.iterations += 1;
        Ok(())
    }

    /// Lowers the violation until the filter accepts a point, and goes on from there.
    fn restore(&mut self) -> Result<(), Status> {
        let stuck = if self.main.met_nan { Status::NotFinite } else { Status::Stalled };
        if largest(&self.main.point.residuals) <= NOTHING_TO_RESTORE * self.settings.tolerance {
            return Err(stuck);
        }
        let main = &mut *self.main;
        main.filter.add(main.point.violation, main.point.merit(&main.form, main.mu));
        self.restoration.start_restoration(self.nlp, main);
        let result = self.lower_violation(stuck);
        let main = &mut *self.main;

        self.restoration.copy_point_to(&main.form, self.nlp, &mut main.point);
        main.multipliers.fill(0.0);
        main.short_steps = 0;
        if result == Err(Status::Infeasible) {
            // These say which bounds keep the violation from falling.
            main.multipliers.copy_from_slice(&self.restoration.multipliers);
        }
        for (z, gap) in main.bound_multipliers.iter_mut().zip(&main.point.gaps) {
            *z = (main.mu / gap).min(MOST_BOUND_MULTIPLIER);
        }
        if result.is_ok() {
            main.estimate_multipliers(self.nlp, self.kkt);
        }
        result
    }

    fn lower_violation(&mut self, stuck: Status) -> Result<(), Status> {
        let tolerance = self.settings.tolerance.max(RESTORATION_TOLERANCE);
        let (mut milestone, mut since) = (self.main.point.violation, 0);
        loop {
            if !self.restoration.linearise(self.nlp, self.kkt) {
                return Err(Status::NotFinite);
            }
            let errors = self.restoration.errors();
            self.begin_iteration()?;
            let (main, run) = (&mut *self.main, &mut *self.restoration);
            run.update_barrier(&errors, BARRIER_FLOOR * tolerance);
            let moved = errors.at(0.0) > tolerance
                && run.find_step(self.kkt, self.nlp.shape(), None)
                && run.line_search(self.nlp, self.kkt);
            let finite = run.copy_point_to(&main.form, self.nlp, &mut main.trial);
            let (violation, merit) = (main.trial.violation, main.trial.merit(&main.form, main.mu));
            if finite
                && violation <= RESTORED * main.point.violation
                && main.filter.allows(violation, merit)
            {
                return Ok(());
            }
            (milestone, since) = if violation < MILESTONE * milestone {
                (violation, 0)
            } else {
                (milestone, since + 1)
            };
            if !moved || since > RESTORATION_PATIENCE {
                let feasible = largest(&main.trial.residuals) <= AS_GOOD_AS_FEASIBLE * tolerance;
                if (feasible && violation < main.point.violation)
                    || (violation < 0.5 * main.point.violation && errors.at(0.0) > STATIONARY)
                {
                    // Only the filter objects, and it was built up around another point.
                    main.filter.clear();
                    return Ok(());
                }
                let at_minimum = !feasible && errors.at(0.0) <= STATIONARY;
                return Err(if at_minimum {
                    Status::Infeasible
                } else if run.met_nan {
                    Status::NotFinite
                } else {
                    stuck
                });
            }
        }
    }
}
