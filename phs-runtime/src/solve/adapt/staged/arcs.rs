//! Reads arcs off an answer, imposes them, and judges what comes of it.

use super::mend::Mending;
use super::{Attempt, Checked, Failure, Job};
use crate::refine::arcs::{Outline, Reader, errors_of_the_mesh};
use crate::trajectory::{Jump, Modes, PhaseAnswer, Plan};

/// Arcs are read only from an answer with a smaller error than this.
const READABLE: f64 = 0.1;
/// An iterate that breaks no scaled constraint by more than this is all but an answer.
const NEARLY_THERE: f64 = 1e-5;
/// How often arcs are read from an answer with none, and how often each reading may be revised.
const MAX_READINGS: usize = 6;
const MAX_REVISIONS: usize = 6;
/// More arcs than this in a phase are chattering, not structure.
const MAX_ARCS: usize = 200;
/// With the right arcs, the error falls to this share in so many answers.
const EXPECTED_FALL: f64 = 0.3;
const ANSWERS_TO_FALL: usize = 4;
/// The error must have fallen to this share before the same arcs are tried again, and to this for
/// others.
const RETRY_SAME: f64 = 0.01;
const RETRY_OTHER: f64 = 0.3;
/// A gain in the cost under this share of the tolerance is none.
const NEGLIGIBLE: f64 = 0.1;
/// A junction has settled when its time and its control's jump are within these multiples of the
/// tolerance's root.
const SETTLED_TIME: f64 = 0.2;
const SETTLED_JUMP: f64 = 3.0;

/// The order of the arcs in each phase.
type Sequence = Vec<Vec<Modes>>;

fn sequence(outlines: &[Outline]) -> Sequence {
    outlines.iter().map(Outline::sequence).collect()
}

/// Each reading that was tried, with the error of the answer that it came from.
#[derive(Default)]
pub(super) struct Readings(Vec<(Sequence, f64)>);

impl Readings {
    pub fn keep_failing(&self) -> bool {
        2 * self.0.len() >= MAX_READINGS
    }

    /// The arcs of an answer that has none imposed, if they are worth a try.
    pub fn read(&mut self, job: &Job<'_>, checked: &Checked) -> Option<Vec<Outline>> {
        let error = checked.doubt;
        // A junction could not move past an anchor.
        if error > READABLE || self.0.len() == MAX_READINGS || job.setup.has_anchors() {
            return None;
        }
        let outlines = outlines(job, checked);
        let found = sequence(&outlines);
        // After a failure, it takes a better answer to justify another try.
        let too_soon = (self.0.iter()).any(|(tried, then)| {
            error > then * if *tried == found { RETRY_SAME } else { RETRY_OTHER }
        });
        if too_soon || found.iter().all(Vec::is_empty) || found.iter().any(|a| a.len() > MAX_ARCS) {
            return None;
        }
        self.0.push((found, error));
        Some(outlines)
    }
}

/// One reading, and its revisions.
#[derive(Default)]
pub(super) struct Trial {
    /// An answer that passed, and was revised only to hold more. It serves if the revision fails.
    pub passed: Option<Checked>,
    /// The answer that is surest to be cheaper than the sure path's, to go on from if the trial fails.
    pub cheapest: Option<Checked>,
    tried: Vec<Sequence>,
    present: Revision,
}

/// What is known of the arcs that are imposed now.
#[derive(Default)]
struct Revision {
    /// Of each answer.
    errors: Vec<f64>,
    /// Whether the last answer's errors were all the doing of junctions.
    mesh_passes: bool,
    /// Of the last answer.
    jumps: Vec<Jump>,
    mending: Mending,
}

pub(super) enum Review {
    Passed,
    /// The arcs look right, but the mesh or the junctions need more work.
    Sound,
    Revise(Vec<Outline>),
    Wrong,
}

impl Trial {
    pub fn impose(&mut self, job: &Job<'_>, checked: &Checked, outlines: &[Outline]) -> Attempt {
        self.tried.push(sequence(outlines));
        self.present = Revision::default();
        let plan = |(index, (outline, phase)): (usize, (&Outline, &PhaseAnswer))| {
            outline.plan(phase, job.point_range(index))
        };
        let plans: Vec<Plan> =
            outlines.iter().zip(&checked.answer.phases).enumerate().map(plan).collect();
        job.warm_attempt(checked, &plans).tentative()
    }

    pub fn refine(&mut self, job: &Job<'_>, checked: &Checked) -> Attempt {
        if !is_settled(job, checked) {
            // An error that a junction's place has caused says nothing about smoothness.
            self.present.mending = Mending::default();
        }
        let mut plans = self.present.mending.plans(job, checked);
        for (outline, plan) in settled(checked).iter().zip(&mut plans) {
            if !outline.any_collapsed() {
                outline.stretch(plan);
            }
        }
        job.warm_attempt(checked, &plans).tentative()
    }

    fn keep_if_cheapest(&mut self, job: &Job<'_>, checked: &Checked, sure: Option<&Checked>) {
        let of_sure = |sure: &Checked| {
            sure.answer.cost - NEGLIGIBLE * job.parts.tolerance * sure.cost_yardstick
        };
        let rival = self.cheapest.as_ref().map(|cheapest| cheapest.safe_cost).or(sure.map(of_sure));
        let safe_cost = checked.safe_cost + path_excess(job, checked) * checked.cost_yardstick;
        if rival.is_some_and(|rival| safe_cost < rival) {
            self.cheapest = Some(Checked { safe_cost, ..checked.clone() });
        }
    }

    /// An NLP that crawls over its last digits has found the junctions all the same.
    pub fn salvage(&mut self, job: &Job<'_>, failure: &Failure, sure: Option<&Checked>) {
        if let Some(sure) = sure.filter(|_| failure.violation < NEARLY_THERE) {
            let unfinished = &failure.ending.checked;
            let safe_cost = unfinished.answer.cost
                + (sure.safe_cost - sure.answer.cost)
                + failure.violation * sure.cost_yardstick;
            let checked =
                Checked { safe_cost, flight_error: sure.flight_error, ..unfinished.clone() };
            self.keep_if_cheapest(job, &checked, Some(sure));
        }
    }

    /// Checks that the arcs have kept their length, and their multipliers the right signs.
    pub fn review(
        &mut self,
        job: &Job<'_>,
        checked: &mut Checked,
        sure: Option<&Checked>,
    ) -> Review {
        self.present.learn_slopes(checked);
        let (imposed, is_settled) = (settled(checked), is_settled(job, checked));
        let is_loss = is_settled && sure.is_some_and(|sure| is_worse(job, checked, sure));
        if checked.flight_error < READABLE {
            self.keep_if_cheapest(job, checked, sure);
        }
        let candidates = if imposed.iter().any(Outline::any_collapsed) {
            [true, false]
                .map(|reorder| imposed.iter().map(|outline| outline.mended(reorder)).collect())
                .to_vec()
        } else {
            let found = outlines(job, checked);
            let passes =
                checked.passes(job) && (is_settled || job.has_just_restarted()) && !is_loss;
            if sequence(&found) == sequence(&imposed) {
                return match passes {
                    true => Review::Passed,
                    false if is_loss || self.present.is_stuck(job, checked) => Review::Wrong,
                    false => Review::Sound,
                };
            }
            let mut pairs = found.iter().zip(&checked.answer.phases);
            if passes && pairs.all(|(found, phase)| found.holds_all_of(&Outline::imposed(phase))) {
                self.passed = Some(checked.clone());
            }
            vec![found]
        };
        let untried = candidates.into_iter().find(|arcs| !self.tried.contains(&sequence(arcs)));
        untried.filter(|_| self.tried.len() <= MAX_REVISIONS).map_or(Review::Wrong, Review::Revise)
    }
}

impl Revision {
    fn learn_slopes(&mut self, checked: &mut Checked) {
        let mut earlier = std::mem::take(&mut self.jumps).into_iter();
        for jump in checked.answer.phases.iter_mut().flat_map(|phase| &mut phase.jumps).flatten() {
            earlier.next().inspect(|earlier| jump.learn_from(earlier));
            self.jumps.push(*jump);
        }
    }

    fn is_stuck(&mut self, job: &Job<'_>, checked: &Checked) -> bool {
        let phases = checked.answer.phases.iter().zip(&checked.errors);
        let of_mesh = phases.flat_map(|(phase, errors)| errors_of_the_mesh(phase, errors));
        let of_mesh = of_mesh.fold(0.0, f64::max);
        let passes = of_mesh <= job.parts.tolerance;
        // The junctions settle only once the mesh has, and get their own time to do so.
        if passes && !self.mesh_passes {
            self.errors.clear();
        }
        self.mesh_passes = passes;
        let error = if passes { checked.max_error() } else { of_mesh };
        self.errors.push(error.max(job.parts.tolerance));
        let (earlier, lately) =
            self.errors.split_at(self.errors.len().saturating_sub(ANSWERS_TO_FALL));
        let least = |errors: &[f64]| errors.iter().copied().fold(f64::INFINITY, f64::min);
        least(lately) > EXPECTED_FALL * least(earlier)
    }
}

/// The most by which a path constraint is broken at a collocation point, scaled. The NLP leaves out
/// those beside a junction, so no multiplier says what the cost owes to that.
fn path_excess(job: &Job<'_>, checked: &Checked) -> f64 {
    let mut most = 0.0_f64;
    let phases = job.setup.description.phases.iter().zip(&checked.answer.phases).enumerate();
    for (index, (phase, answer)) in phases.filter(|(_, (phase, _))| !phase.paths.is_empty()) {
        let outputs = answer.trajectory.node_outputs(job.evaluator(), &phase.point);
        for node in answer.trajectory.grid.collocated() {
            let values = &outputs.node(node)[phase.point.outputs - phase.paths.len()..];
            for (path, &value) in values.iter().enumerate() {
                let number = job.setup.path_number(index, path);
                let excess = (value - job.setup.limits[number].clamp(value)).abs();
                most = most.max(excess / checked.scales.of[number]);
            }
        }
    }
    most
}

/// Whether the sure answer is better by more than the errors of the two can explain.
fn is_worse(job: &Job<'_>, checked: &Checked, sure: &Checked) -> bool {
    let doubt = sure.mesh_doubt + 2.0 * checked.max_error() + 0.5 * job.parts.tolerance;
    checked.answer.cost > sure.answer.cost + doubt * checked.cost_yardstick
}

fn settled(checked: &Checked) -> Vec<Outline> {
    checked.answer.phases.iter().map(Outline::settled).collect()
}

/// A junction that is off by the square root of the tolerance makes the states wrong by about the
/// tolerance. The control's jump must be as small, since a wrong junction can bend the tangents.
fn is_settled(job: &Job<'_>, checked: &Checked) -> bool {
    let root = job.parts.tolerance.sqrt();
    let mut pairs = settled(checked).into_iter().zip(&checked.answer.phases);
    pairs.all(|(outline, phase)| {
        outline.distance(&Outline::imposed(phase)) <= SETTLED_TIME * root
            && phase.jumps.iter().flatten().all(|jump| jump.relative <= SETTLED_JUMP * root)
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
                negligible: (NEGLIGIBLE * job.parts.tolerance).max(checked.flight_error)
                    * checked.cost_yardstick,
                paths,
            };
            reader.outline()
        };
    checked.answer.phases.iter().enumerate().map(outline).collect()
}
