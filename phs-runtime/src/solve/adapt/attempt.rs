//! An NLP to solve, and where its first point comes from.

use super::scheme::Shaping;
use super::{Checked, Job, TRUSTED_ERROR};
use crate::model::{Model, Setup};
use crate::numerics::lgr::Side;
use crate::solution::{Error, Solution};
use crate::solve::parts::{Parts, Safeguard};
use crate::start;
use crate::trajectory::{Answer, Mesh, Plan};
use crate::transcription::Scales;

/// The barrier to start with from a saved answer.
const RESTART_BARRIER: f64 = 1e-6;
/// How often the first mesh is halved where it cannot follow a simulation, and up to what size.
const MAX_HALVINGS: usize = 8;
const MOST_FIRST_INTERVALS: usize = 100;
/// An interval with this error does not show the shape of a simulation.
const SHAPELESS: f64 = 0.03;
/// The shares of its range at which a control with no guess is simulated.
pub(super) const MILD: f64 = 0.1;
pub(super) const STRONG: f64 = 0.9;
/// The barrier to go on with is this share of the last error, within these bounds: about as far as
/// the answer will move.
const WARM_BARRIER_SHARE: f64 = 0.1;
const LEAST_WARM_BARRIER: f64 = 1e-8;
const MOST_WARM_BARRIER: f64 = 1e-3;

/// Where the states of a fresh start come from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Origin {
    /// The problem's guess, and straight lines where it has none.
    Lines,
    /// The same, with each free duration so many times longer.
    Stretch(f64),
    /// A simulation, with each control that is guessed on a bound at this share of its range.
    Flight(f64),
}

/// How far a guess is to be trusted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Start {
    Cold,
    /// Cold, and solved first with the durations no shorter than they are guessed.
    Stretched,
    /// It obeys the dynamics.
    Flown,
    /// It is near an answer, and this is the barrier to start with.
    Warm(f64),
}

impl Start {
    pub fn barrier(self) -> Option<f64> {
        if let Self::Warm(barrier) = self { Some(barrier) } else { None }
    }
}

pub(super) struct Attempt {
    pub guess: Answer,
    pub scales: Scales,
    pub start: Start,
    /// Whether the planner has something to go back to if this fails.
    pub tentative: bool,
}

impl Attempt {
    pub fn cold(guess: Answer, scales: Scales) -> Self {
        Self { guess, scales, start: Start::Cold, tentative: false }
    }

    pub fn tentative(self) -> Self {
        Self { tentative: true, ..self }
    }
}

/// The job, and its first attempt.
pub(super) fn begin<'a>(
    model: &'a dyn Model,
    setup: &'a Setup,
    parts: &'a Parts<'a>,
) -> Result<(Job<'a>, Attempt), Error> {
    let evaluator = setup.evaluator(model);
    let meshes = first_meshes(setup, parts)?.into_iter();
    let plans: Vec<Plan> = meshes.map(|mesh| Plan::plain(mesh, Side::Start)).collect();
    let own = start::guessed(setup, evaluator, parts.guess, &plans, parts.reading, None)?;
    let mut job = Job::new(model, setup, parts, Scales::of_guess(setup, evaluator, &own));
    let attempt = match &parts.guess.solution {
        Some(solution) => job.restart(solution, &plans)?,
        None => {
            job.damp_decays(&own);
            match job.conform(&plans, None) == plans {
                true => Attempt::cold(own, job.scales.clone()),
                false => job.fresh_attempt(&plans, None)?,
            }
        }
    };
    Ok((job, attempt))
}

pub(in crate::solve) fn first_meshes(setup: &Setup, parts: &Parts<'_>) -> Result<Vec<Mesh>, Error> {
    let (phases, order) = (setup.description.phases.len(), parts.points.least);
    let points = match parts.meshes {
        [] => phases * parts.intervals * order,
        meshes => meshes.iter().cycle().take(phases).map(Mesh::points).sum(),
    };
    let anchored: usize = setup.schedules.iter().map(|own| own.least_intervals() * order).sum();
    let points = if setup.has_anchors() { points.max(anchored) } else { points };
    if points > parts.max_points {
        return Err(Error::input(format!(
            "the first mesh has {points} points, past the limit of {}",
            parts.max_points
        )));
    }
    match parts.meshes {
        [] => Ok(vec![Mesh::uniform(parts.intervals, order)?; phases]),
        [mesh] => Ok(vec![mesh.clone(); phases]),
        meshes if meshes.len() == phases => Ok(meshes.to_vec()),
        meshes => Err(Error::input(format!(
            "{} first meshes were given for {phases} phases",
            meshes.len()
        ))),
    }
}

impl Job<'_> {
    /// Starts from a saved answer: on its own meshes, unless the options name others.
    fn restart(&mut self, solution: &Solution, given: &[Plan]) -> Result<Attempt, Error> {
        let (setup, evaluator, parts) = (self.setup, self.evaluator(), self.parts);
        let mut guess = start::from_solution(setup, solution, parts.finds_arcs(), parts.reading)?;
        start::overlay(setup, evaluator, parts.guess, &mut guess)?;
        guess = guess.anchored(setup);
        self.shaping = self.shaping.max(Shaping::of(setup, &guess));
        if parts.has(Safeguard::StableSide) {
            self.sides = guess.phases.iter().map(|phase| phase.trajectory.grid.side).collect();
        }
        let own = guess.plans();
        let plans = self.conform(if parts.meshes.is_empty() { &own } else { given }, None);
        if plans != own {
            guess = guess.resampled(setup, &plans);
        }
        Ok(Attempt {
            scales: self.scales.of_answer(setup, evaluator, &guess),
            start: if solution.max_error.is_finite() {
                Start::Warm(RESTART_BARRIER)
            } else {
                Start::Cold
            },
            tentative: guess.phases.iter().any(|phase| !phase.arcs.is_empty()),
            guess,
        })
    }

    /// Starts afresh in the way that has served so far.
    pub fn own_attempt(&mut self, plans: &[Plan]) -> Result<Attempt, Error> {
        match self.origin {
            Origin::Flight(level) => self.flown_attempt(plans, level),
            Origin::Stretch(factor) => {
                Ok(Attempt { start: Start::Stretched, ..self.fresh_attempt(plans, Some(factor))? })
            }
            Origin::Lines => self.fresh_attempt(plans, None),
        }
    }

    /// Whether a simulation could be a whole path to the end, and no guess says better.
    pub fn can_fly(&self) -> bool {
        self.parts.guess.solution.is_none()
            && start::is_initial_value_problem(self.setup, self.parts.guess)
    }

    /// Starts from a simulation, on meshes that show its shape.
    pub fn flown_attempt(&mut self, plans: &[Plan], level: f64) -> Result<Attempt, Error> {
        let may_refine = self.parts.meshes.is_empty() && self.parts.max_refinements > 0;
        let mut plans = plans.to_vec();
        let mut halvings = 0..if may_refine { MAX_HALVINGS } else { 0 };
        loop {
            let Attempt { mut guess, scales, .. } = self.fresh_attempt(&plans, None)?;
            if self.setup.has_anchors() {
                plans = guess.plans();
            }
            let flight = start::fly(self.setup, self.evaluator(), &scales, level, &mut guess);
            let is_coarse = |phase: usize, k: usize| flight.errors[phase][k] > SHAPELESS;
            let finer: Vec<Plan> = plans
                .iter()
                .enumerate()
                .map(|(phase, plan)| {
                    plan.halved(|k| {
                        plan.mesh.intervals() < MOST_FIRST_INTERVALS && is_coarse(phase, k)
                    })
                })
                .collect();
            if finer != plans && flight.is_whole && halvings.next().is_some() {
                plans = finer;
            } else if !self.damp_decays(&guess) {
                let scales = Scales {
                    are_local: true,
                    ..Scales::of_guess(self.setup, self.evaluator(), &guess)
                };
                return Ok(Attempt { start: Start::Flown, ..Attempt::cold(guess, scales) });
            }
        }
    }

    /// Starts from the problem's own guess.
    pub fn fresh_attempt(&self, plans: &[Plan], stretch: Option<f64>) -> Result<Attempt, Error> {
        let (setup, evaluator, parts) = (self.setup, self.evaluator(), self.parts);
        let plans = self.conform(plans, None);
        let guess = start::guessed(setup, evaluator, parts.guess, &plans, parts.reading, stretch)?;
        let scales = Scales::of_guess(setup, evaluator, &guess);
        Ok(Attempt::cold(guess, scales))
    }

    /// Goes on from an answer, if its error lets it be trusted.
    pub fn attempt_after(&mut self, checked: &Checked, plans: &[Plan]) -> Result<Attempt, Error> {
        if checked.flight_error > TRUSTED_ERROR
            && self.parts.has(Safeguard::DistrustArtefacts)
            && self.parts.guess.solution.is_none()
        {
            return self.own_attempt(plans);
        }
        Ok(self.warm_attempt(checked, plans))
    }

    /// The worse the answer, the further from its bounds the next solve starts.
    pub fn warm_attempt(&self, checked: &Checked, plans: &[Plan]) -> Attempt {
        let guess = checked.answer.resampled(self.setup, &self.conform(plans, Some(checked)));
        let start = Start::Warm(
            (WARM_BARRIER_SHARE * checked.flight_error)
                .clamp(LEAST_WARM_BARRIER, MOST_WARM_BARRIER),
        );
        Attempt {
            start,
            ..Attempt::cold(
                guess,
                Scales {
                    are_local: self.parts.has(Safeguard::Rescaling),
                    ..checked.scales.clone()
                },
            )
        }
    }
}
