//! The default planner: it finds the arcs, refines within them, and then shrinks the mesh.

use std::ops::ControlFlow::{Break, Continue};

use super::job::Job;
use super::{Attempt, Checked, Ending, Next, Planner, TRUSTED_ERROR};
use crate::answer::{Answer, PhaseAnswer, Plan};
use crate::arc::{ControlMode, Modes};
use crate::error::Error;
use crate::refine::{Origin, Refinement, coarsen, finer_everywhere, refine_graded};
use crate::structure::{Jump, Outline, Reader, errors_of_the_mesh, rings};

/// Arcs are read only from an answer with a smaller error than this.
const READABLE: f64 = 0.1;
/// How often arcs are read from an answer with none, and how often each reading may be revised.
const MAX_READINGS: usize = 6;
const MAX_REVISIONS: usize = 6;
/// After so many answers with no arcs imposed, a reading is tried whatever their errors.
const PLAIN_RUN: usize = 3;
/// More arcs than this in a phase are chattering, not structure.
const MAX_ARCS: usize = 200;
/// A smaller mesh is tried if it saves this share of the points, and mended at most so often.
const WORTHWHILE: f64 = 0.08;
const MAX_MENDINGS: usize = 3;

/// The order of the arcs in each phase.
type Sequence = Vec<Vec<Modes>>;

#[derive(Default)]
pub(super) struct Structured {
    /// The last answer with no arcs imposed, to go back to.
    plain: Option<(Checked, Vec<Vec<Origin>>)>,
    /// Each reading that was tried, with the error of the answer that it came from.
    readings: Vec<(Sequence, f64)>,
    /// The answers that were readable since the last reading.
    plain_run: usize,
    /// An answer that passed, and was revised only to hold more. It serves if the revision fails.
    unrevised: Option<Checked>,
    /// What has been tried since the last reading.
    revisions: Vec<Sequence>,
    /// The error of each answer with the present arcs.
    progress: Vec<f64>,
    /// Whether the last answer's errors were all the doing of junctions.
    mesh_passes: bool,
    /// Of the last answer.
    jumps: Vec<Jump>,
    /// Answers in a row that were artefacts of their meshes.
    untrusted: usize,
    /// Of the intervals of the last attempt.
    origins: Vec<Vec<Origin>>,
    /// The answer to beat with a smaller mesh, and the tries at that so far.
    passing: Option<Checked>,
    mendings: usize,
}

impl Planner for Structured {
    fn next(&mut self, job: &mut Job<'_>, checked: &mut Checked) -> Result<Next, Error> {
        self.learn_slopes(checked);
        let passes = checked.max_error() <= job.options.tolerance;
        let has_arcs = checked.answer.phases.iter().any(|phase| !phase.arcs.is_empty());
        let restarted = job.history.len() == 1 && job.options.guess.solution.is_some();
        if let Some(passing) = self.passing.take() {
            return self.shrink(job, checked, passing);
        }
        if has_arcs {
            match self.review(job, checked) {
                Review::Sound => {}
                Review::Revise(outlines) => return Ok(self.impose(job, checked, &outlines)),
                Review::Wrong => {
                    return Ok(self
                        .back_to_plain(job)?
                        .unwrap_or_else(|| self.release(job, checked)));
                }
            }
        } else if !(passes && restarted) {
            self.plain = Some((checked.clone(), self.origins.clone()));
            if !passes && !job.smooths() && job.met_negative_curvature && is_ringing(job, checked) {
                job.start_smoothing();
                return Ok(self.release(job, checked));
            }
            if let Some(outlines) = self.read(job, checked) {
                return Ok(self.impose(job, checked, &outlines));
            }
        }
        if passes && (restarted || is_settled(job, checked)) {
            Ok(self.begin_shrinking(job, checked))
        } else {
            self.refine(job, checked, has_arcs)
        }
    }

    fn failed(&mut self, job: &mut Job<'_>) -> Result<Option<Next>, Error> {
        match self.passing.take() {
            Some(passing) => Ok(Some(Break(Ending::converged(job, passing)))),
            None => self.back_to_plain(job),
        }
    }

    fn fallback(&mut self, job: &Job<'_>) -> Option<Checked> {
        let plain = self.plain.take().map(|(checked, _)| checked);
        let plain = plain.filter(|plain| plain.max_error() <= job.options.tolerance);
        self.passing.take().or(self.unrevised.take()).or(plain)
    }
}

enum Review {
    Sound,
    Revise(Vec<Outline>),
    Wrong,
}

fn sequence(outlines: &[Outline]) -> Sequence {
    outlines.iter().map(Outline::sequence).collect()
}

impl Structured {
    fn learn_slopes(&mut self, checked: &mut Checked) {
        let mut earlier = std::mem::take(&mut self.jumps).into_iter();
        for jump in checked.answer.phases.iter_mut().flat_map(|phase| &mut phase.jumps).flatten() {
            earlier.next().inspect(|earlier| jump.learn_from(earlier));
            self.jumps.push(*jump);
        }
    }

    /// The arcs of a plain answer, if they are worth a try.
    fn read(&mut self, job: &Job<'_>, checked: &Checked) -> Option<Vec<Outline>> {
        let error = checked.doubt;
        if error > READABLE || self.readings.len() == MAX_READINGS {
            return None;
        }
        let outlines = outlines(job, checked);
        let found = sequence(&outlines);
        // After a failure, it takes a better answer to justify another try.
        let too_soon = self
            .readings
            .iter()
            .any(|(tried, then)| error > then * if *tried == found { 0.01 } else { 0.5 });
        self.plain_run += 1;
        if (too_soon && self.plain_run < PLAIN_RUN)
            || found.iter().all(Vec::is_empty)
            || found.iter().any(|arcs| arcs.len() > MAX_ARCS)
        {
            return None;
        }
        self.readings.push((found, error));
        self.plain_run = 0;
        self.revisions.clear();
        Some(outlines)
    }

    /// Checks that the arcs have kept their length, and their multipliers the right signs.
    fn review(&mut self, job: &Job<'_>, checked: &Checked) -> Review {
        let imposed = settled(checked);
        let candidates = if imposed.iter().any(Outline::any_collapsed) {
            [true, false]
                .map(|reorder| imposed.iter().map(|outline| outline.mended(reorder)).collect())
                .to_vec()
        } else {
            let found = outlines(job, checked);
            if sequence(&found) == sequence(&imposed) {
                return if (is_settled(job, checked) && self.is_no_gain(job, checked))
                    || self.is_stuck(job, checked)
                {
                    Review::Wrong
                } else {
                    Review::Sound
                };
            }
            if checked.max_error() <= job.options.tolerance
                && found
                    .iter()
                    .zip(&checked.answer.phases)
                    .all(|(found, phase)| found.holds_all_of(&Outline::imposed(phase)))
                && is_settled(job, checked)
                && !self.is_no_gain(job, checked)
            {
                self.unrevised = Some(checked.clone());
            }
            vec![found]
        };
        let untried =
            candidates.into_iter().find(|outlines| !self.revisions.contains(&sequence(outlines)));
        untried
            .filter(|_| self.revisions.len() <= MAX_REVISIONS)
            .map_or(Review::Wrong, Review::Revise)
    }

    /// With the right arcs, refinement converges fast.
    fn is_stuck(&mut self, job: &Job<'_>, checked: &Checked) -> bool {
        let phases = checked.answer.phases.iter().zip(&checked.errors);
        let of_mesh = phases.flat_map(|(phase, errors)| errors_of_the_mesh(phase, errors));
        let of_mesh = of_mesh.fold(0.0, f64::max);
        let passes = of_mesh <= job.options.tolerance;
        let error = if passes { checked.max_error() } else { of_mesh };
        // The junctions settle only once the mesh has, and get their own time to do so.
        if passes && !self.mesh_passes {
            self.progress.clear();
        }
        self.mesh_passes = passes;
        self.progress.push(error.max(job.options.tolerance));
        let (earlier, lately) = self.progress.split_at(self.progress.len().saturating_sub(4));
        let least = |errors: &[f64]| errors.iter().copied().fold(f64::INFINITY, f64::min);
        least(lately) > 0.3 * least(earlier)
            && !(checked.max_error() <= job.options.tolerance && is_settled(job, checked))
    }

    /// Whether the plain answer is better by more than the errors of the two can explain.
    fn is_no_gain(&self, job: &Job<'_>, checked: &Checked) -> bool {
        self.plain.as_ref().is_some_and(|(plain, _)| {
            let doubt = 10.0 * (plain.max_error() + checked.max_error()) + job.options.tolerance;
            checked.answer.cost > plain.answer.cost + doubt * checked.cost_yardstick
        })
    }

    fn impose(&mut self, job: &Job<'_>, checked: &Checked, outlines: &[Outline]) -> Next {
        self.revisions.push(sequence(outlines));
        self.progress.clear();
        self.jumps.clear();
        self.origins.clear();
        let plan = |(index, (outline, phase)): (usize, (&Outline, &PhaseAnswer))| {
            outline.plan(&phase.trajectory.grid.mesh, job.point_range(index))
        };
        let plans: Vec<Plan> =
            outlines.iter().zip(&checked.answer.phases).enumerate().map(plan).collect();
        let mut attempt = job.warm_attempt(checked, &plans);
        smooth_singular_controls(&mut attempt.guess);
        Continue(Attempt { tentative: true, ..attempt })
    }

    /// `None` if the arcs came with the guess, so that there is no plain answer.
    fn back_to_plain(&mut self, job: &mut Job<'_>) -> Result<Option<Next>, Error> {
        if let Some(unrevised) = self.unrevised.take() {
            return Ok(Some(self.begin_shrinking(job, &unrevised)));
        }
        let Some((plain, origins)) = self.plain.take() else { return Ok(None) };
        self.origins = origins;
        let passes = plain.max_error() <= job.options.tolerance;
        Ok(Some(if passes {
            self.begin_shrinking(job, &plain)
        } else {
            self.refine(job, &plain, false)?
        }))
    }

    /// Solves on the same mesh with no arcs imposed.
    fn release(&mut self, job: &Job<'_>, checked: &Checked) -> Next {
        let plans: Vec<Plan> =
            checked.answer.plans().into_iter().map(|plan| Plan::plain(plan.mesh)).collect();
        self.origins.clear();
        Continue(Attempt { warm_barrier: Some(1e-3), ..job.warm_attempt(checked, &plans) })
    }

    fn refine(
        &mut self,
        job: &mut Job<'_>,
        checked: &Checked,
        tentative: bool,
    ) -> Result<Next, Error> {
        if !is_settled(job, checked) {
            // An error that a junction's place has caused says nothing about smoothness.
            self.origins.clear();
        }
        self.untrusted = if checked.flight_error > TRUSTED_ERROR && job.met_negative_curvature {
            self.untrusted + 1
        } else {
            0
        };
        if self.untrusted > 1 && !tentative {
            // The optimiser profits from the mesh's error, and would do so wherever it is coarsest.
            let finer = job.smooths();
            job.start_smoothing();
            let plan = |(index, phase): (usize, &PhaseAnswer)| {
                let mesh = &phase.trajectory.grid.mesh;
                Plan::plain(if finer {
                    finer_everywhere(mesh, job.point_range(index))
                } else {
                    mesh.clone()
                })
            };
            let plans: Vec<Plan> = checked.answer.phases.iter().enumerate().map(plan).collect();
            self.origins.clear();
            return Ok(Continue(job.fresh_attempt(&plans, None)?));
        }
        let refine = |(index, phase): (usize, &PhaseAnswer)| {
            let errors = errors_of_the_mesh(phase, &checked.errors[index]);
            refine_graded(
                &Refinement { errors: &errors, ..job.refinement(checked, index) },
                &phase.arcs,
                &checked.knots[index],
                self.origins.get(index).map_or(&[], Vec::as_slice),
            )
        };
        let (mut plans, origins): (Vec<Plan>, _) =
            checked.answer.phases.iter().enumerate().map(refine).unzip();
        for (outline, plan) in
            settled(checked).iter().zip(&mut plans).filter(|(outline, _)| !outline.any_collapsed())
        {
            outline.stretch(plan);
        }
        self.origins = origins;
        Ok(Continue(match tentative {
            true => Attempt { tentative, ..job.warm_attempt(checked, &plans) },
            false => job.attempt_after(checked, &plans)?,
        }))
    }

    /// A mesh that was never refined is the user's own, and stays as it is.
    fn begin_shrinking(&mut self, job: &Job<'_>, checked: &Checked) -> Next {
        let coarsen = |(index, phase): (usize, &PhaseAnswer)| {
            coarsen(&job.refinement(checked, index), &phase.arcs)
        };
        if job.history.len() > 1 && job.options.guess.solution.is_none() {
            let plans: Vec<Plan> = checked.answer.phases.iter().enumerate().map(coarsen).collect();
            let points: usize = plans.iter().map(|plan| plan.mesh.points()).sum();
            if (points as f64) < (1.0 - WORTHWHILE) * checked.answer.points() as f64 {
                self.passing = Some(checked.clone());
                self.origins.clear();
                return Continue(Attempt { tentative: true, ..job.warm_attempt(checked, &plans) });
            }
        }
        Break(Ending::converged(job, checked.clone()))
    }

    fn shrink(
        &mut self,
        job: &mut Job<'_>,
        checked: &Checked,
        passing: Checked,
    ) -> Result<Next, Error> {
        let tolerance = job.options.tolerance;
        let agrees = (checked.answer.cost - passing.answer.cost).abs()
            <= 0.5 * tolerance * checked.cost_yardstick;
        if checked.max_error() <= tolerance {
            let sound = agrees
                && !checked
                    .answer
                    .phases
                    .iter()
                    .any(|phase| Outline::imposed(phase).any_collapsed());
            return Ok(Break(Ending::converged(
                job,
                if sound { checked.clone() } else { passing },
            )));
        }
        self.mendings += 1;
        if checked.max_error() > 1e3 * tolerance {
            return Ok(Break(Ending::converged(job, passing)));
        }
        match self.refine(job, checked, true)? {
            Continue(next)
                if self.mendings <= MAX_MENDINGS
                    && next.guess.points() < passing.answer.points() =>
            {
                let plans = next.guess.plans();
                let next = Attempt { tentative: true, ..job.warm_attempt(&passing, &plans) };
                self.passing = Some(passing);
                Ok(Continue(next))
            }
            _ => Ok(Break(Ending::converged(job, passing))),
        }
    }
}

fn is_ringing(job: &Job<'_>, checked: &Checked) -> bool {
    let mut phases = job.setup.description.phases.iter().zip(&checked.answer.phases);
    phases.any(|(phase, answer)| rings(phase, answer))
}

fn settled(checked: &Checked) -> Vec<Outline> {
    checked.answer.phases.iter().map(Outline::settled).collect()
}

/// A junction that is off by the square root of the tolerance makes the states wrong by about the
/// tolerance. The control's jump must be as small, since a wrong junction can bend the tangents.
fn is_settled(job: &Job<'_>, checked: &Checked) -> bool {
    let root = job.options.tolerance.sqrt();
    let mut pairs = settled(checked).into_iter().zip(&checked.answer.phases);
    pairs.all(|(outline, phase)| {
        outline.distance(&Outline::imposed(phase)) <= 0.2 * root
            && phase.jumps.iter().flatten().all(|jump| jump.relative <= 3.0 * root)
    })
}

fn outlines(job: &Job<'_>, checked: &Checked) -> Vec<Outline> {
    let (setup, evaluator) = (job.setup, job.evaluator());
    let outline =
        |(index, answer): (usize, &PhaseAnswer)| {
            let phase = &setup.description.phases[index];
            let mut paths = Vec::new();
            if !phase.paths.is_empty() {
                let outputs = answer.trajectory.node_outputs(evaluator, &phase.point);
                let nodes = 0..answer.trajectory.grid.nodes();
                paths.extend(nodes.flat_map(|node| {
                    &outputs.node(node)[phase.point.outputs - phase.paths.len()..]
                }));
            }
            let reader = Reader {
                phase,
                answer,
                limits: setup.along(index),
                scales: &checked.scales.of[setup.numbering.along(index)],
                cost_scale: checked.scales.cost,
                negligible: (0.1 * job.options.tolerance).max(checked.flight_error)
                    * checked.cost_yardstick,
                paths,
            };
            reader.outline()
        };
    checked.answer.phases.iter().enumerate().map(outline).collect()
}

/// Starts each singular control at its mean over the arc, since the plain answer rings there.
fn smooth_singular_controls(guess: &mut Answer) {
    for PhaseAnswer { trajectory, arcs, .. } in &mut guess.phases {
        let (grid, controls) = (&trajectory.grid, &mut trajectory.controls);
        for arc in arcs.iter() {
            let nodes = || {
                arc.intervals.clone().flat_map(|k| {
                    (grid.first_nodes[k]..grid.first_nodes[k + 1]).map(move |node| (node, k))
                })
            };
            let duration: f64 = nodes().map(|(node, k)| grid.node_duration(node, k)).sum();
            for control in (0..controls.width)
                .filter(|&c| arc.modes.controls[c] == ControlMode::Singular && duration > 0.0)
            {
                let total: f64 = nodes()
                    .map(|(node, k)| grid.node_duration(node, k) * controls.node(node)[control])
                    .sum();
                nodes().for_each(|(node, _)| controls.node_mut(node)[control] = total / duration);
            }
        }
    }
}
