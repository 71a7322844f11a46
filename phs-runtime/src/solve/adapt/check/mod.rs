//! Estimates the errors of an answer.

mod checked;
mod collapse;
mod crossings;
mod steadiness;

pub(super) use checked::Checked;
pub(super) use collapse::note_collapses;
pub(super) use crossings::{crossing, qualify};
pub(super) use steadiness::Steadiness;

use super::job::{Job, on_threads};
use super::scheme::Shaping;
use crate::estimate::flyable::{Duals, Finding};
use crate::estimate::prices::Pricing;
use crate::estimate::readouts::{self, Read};
use crate::estimate::spans::Left;
use crate::estimate::{self, SolvedPhase, flyable};
use crate::model::{Readout, Setup, Slot};
use crate::refine::Refinement;
use crate::solution::Error;
use crate::solve::parts::Measure;
use crate::solve::verdict::Note;
use crate::trajectory::Answer;
use crate::transcription::{Scales, Transcription};

/// The intervals' errors add up to no more than this many times the largest, in a redundant
/// condition.
const MOST_DRIFT: f64 = 10.0;

impl<'a> Job<'a> {
    fn solved_phase<'b>(&self, checked: &'b Checked, index: usize) -> SolvedPhase<'b>
    where
        'a: 'b,
    {
        let (directions, integrator) = self.simulation[index];
        SolvedPhase {
            evaluator: self.evaluator(),
            phase: &self.setup.description.phases[index],
            trajectory: &checked.answer.phases[index].trajectory,
            weights: &checked.weights[index],
            tolerance: self.parts.tolerance,
            integrator,
            directions,
        }
    }

    /// What a rule needs to refine one phase.
    pub fn refinement<'b>(&self, checked: &'b Checked, index: usize) -> Refinement<'b>
    where
        'a: 'b,
    {
        let (solved, [min_points, max_points]) =
            (self.solved_phase(checked, index), self.point_range(index));
        Refinement {
            solved,
            errors: &checked.mesh_errors[index],
            previous: None,
            min_points,
            max_points,
        }
    }

    pub fn check(
        &mut self,
        mut answer: Answer,
        scales: Scales,
        nlp: &Transcription,
    ) -> Result<Checked, Error> {
        let mut left = Vec::new();
        for (index, phase) in
            answer.phases.iter_mut().enumerate().filter(|_| self.shaping != Shaping::None)
        {
            let pricing = Pricing {
                evaluator: self.evaluator(),
                phase: &self.setup.description.phases[index],
                limits: self.setup.along(index),
                scales: &scales.of[self.setup.numbering.along(index)],
                integral_weights: &answer.multipliers[self.setup.numbering.integrals(index)],
            };
            left.push(Left { by_paths: pricing.apply(phase), by_humps: pricing.humps(phase) });
        }
        let (mut checked, mut findings) = (Checked::unchecked(answer, scales), Vec::new());
        for index in 0..checked.errors.len() {
            checked.weights[index] =
                estimate::state_weights(&checked.answer.phases[index].trajectory);
            let mut solved = self.solved_phase(&checked, index);
            let choices = estimate::choose(&mut solved);
            self.simulation[index] = (solved.directions, solved.integrator);
            for choice in choices {
                self.note(Note::Simulation { phase: solved.phase.name, choice });
            }
            let (job, checked) = (&*self, &checked);
            let (setup, measure, guessed) = (job.setup, job.parts.measure, &job.scales);
            findings.push(on_threads(nlp.parallel, job.pool.as_ref(), || {
                find(setup, measure, guessed, checked, &solved, index, nlp.parallel)
            })?);
            if let Measure::Flyable = measure {
                charge_readouts(setup, checked, &solved, index, nlp, &mut findings[index]);
            }
        }
        checked.weigh_spans(self.setup, self.evaluator(), &self.scales, &left);
        self.steadiness[usize::from(checked.has_arcs())].discount(
            &mut checked,
            &mut findings,
            self.parts.tolerance,
        );
        checked.take(&findings);
        let miss = self.redundancy.miss(self.setup, nlp);
        checked.charge_worst(miss);
        if miss > self.parts.tolerance.max(MOST_DRIFT * checked.flight_error) && !checked.has_arcs()
        {
            // The mesh's error cannot explain it.
            self.redundancy.rule_out();
        }
        if checked.max_error() <= self.parts.tolerance
            || self.history.len() > self.parts.max_refinements
        {
            checked.answer.sensitivities =
                nlp.sensitivities(self.setup, self.evaluator(), &checked.answer.settings);
        }
        if let Some(record) = self.history.last_mut() {
            record.max_error = checked.max_error();
        }
        Ok(checked)
    }
}

fn charge_readouts(
    setup: &Setup,
    checked: &Checked,
    solved: &SolvedPhase<'_>,
    phase: usize,
    nlp: &Transcription,
    findings: &mut [Finding],
) {
    let read = |(index, readout): (usize, &Readout)| Read {
        input: readout.input,
        place: solved.trajectory.grid.place_of(readout.at, &setup.schedules[phase]),
        slope: checked.answer.multipliers[setup.numbering.slot(Slot::Readout { phase, index })],
    };
    let reads: Vec<Read> = solved.phase.readouts.iter().enumerate().map(read).collect();
    if !reads.is_empty() || !solved.phase.fits.is_empty() {
        let (answer, slopes) = (&checked.answer.phases[phase], nlp.sampled_slopes(phase));
        readouts::charge(solved, answer, &reads, slopes, checked.cost_yardstick, findings);
    }
}

fn find(
    setup: &Setup,
    measure: Measure<'_>,
    guessed: &Scales,
    checked: &Checked,
    solved: &SolvedPhase<'_>,
    index: usize,
    parallel: bool,
) -> Result<Vec<Finding>, Error> {
    let estimate = match measure {
        Measure::States(estimate) => estimate,
        Measure::Flyable => {
            let numbering = &setup.numbering;
            let duals = Duals {
                answer: &checked.answer.phases[index],
                limits: setup.along(index),
                scales: &checked.scales.of[numbering.along(index)],
                guessed_scales: &guessed.of[numbering.along(index)],
                integral_weights: &checked.answer.multipliers[numbering.integrals(index)],
                integral_scales: &checked.scales.of[numbering.integrals(index)],
                cost_yardstick: checked.cost_yardstick,
                has_fixed_times: (numbering.times(index).iter())
                    .all(|&time| setup.limits[time].fixed().is_some()),
            };
            return Ok(flyable::findings(solved, duals, parallel));
        }
    };
    let (errors, wanted) = (estimate.errors(solved), solved.mesh().intervals());
    if errors.len() != wanted {
        return Err(Error::input(format!(
            "the error estimate gave {} errors for {wanted} intervals",
            errors.len()
        )));
    }
    Ok(errors.into_iter().map(|error| Finding { error, ..Finding::default() }).collect())
}
