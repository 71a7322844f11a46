//! Estimates the errors of an answer.

use super::job::{Job, on_threads};
use super::scheme::Shaping;
use crate::answer::Answer;
use crate::error::Error;
use crate::estimate::flyable::{self, Crossing, Duals, Finding, Knot};
use crate::estimate::prices::Pricing;
use crate::estimate::spans::{Look, Shaped, Slacks};
use crate::estimate::{self, ErrorEstimate, SolvedPhase};
use crate::model::Evaluator;
use crate::options::{Estimate, Options};
use crate::refine::Refinement;
use crate::scaling::Scales;
use crate::setup::Setup;
use crate::trajectory::Series;
use crate::transcription::{Transcription, short};

/// The cost's error is known only to first order, so it is held to this share of the tolerance.
const COST_MARGIN: f64 = 0.5;
/// A control's overshoot of a path constraint counts against the answer's shape only up to this.
const MOST_OVERSHOOT: f64 = 0.05;

/// An answer with the error of each interval of each phase.
#[derive(Clone)]
pub(super) struct Checked {
    pub answer: Answer,
    pub errors: Vec<Vec<f64>>,
    /// The same without what the controls would gain from better spans.
    pub mesh_errors: Vec<Vec<f64>>,
    /// The same without the constraints, which a control of low degree breaks a little on any mesh.
    pub flight_errors: Vec<Vec<f64>>,
    pub spans: Vec<CheckedSpan>,
    /// The largest error without the cost's, as far as it speaks against the answer's shape.
    pub flight_error: f64,
    /// The same with the cost's.
    pub doubt: f64,
    /// How much too low the cost may be. The spans can only make it too high.
    pub mesh_doubt: f64,
    /// The cost that the controls would have on an exact mesh, at most.
    pub safe_cost: f64,
    /// Where in each interval a knot would mend its error, if anywhere.
    pub knots: Vec<Vec<Option<Knot>>>,
    /// The largest of each phase.
    pub crossings: Vec<Option<Crossing>>,
    /// What turns each state's error into a relative one.
    pub weights: Vec<Vec<f64>>,
    pub scales: Scales,
    /// What the cost's error is measured against.
    pub cost_yardstick: f64,
}

/// One span of one control.
#[derive(Clone, Copy)]
pub(super) struct CheckedSpan {
    pub phase: usize,
    pub control: usize,
    pub span: usize,
    pub look: Look,
    pub is_tied: bool,
    /// Its own share in the cost's error.
    pub share: f64,
    /// What it is charged with.
    pub error: f64,
}

fn known(value: f64) -> f64 {
    if value.is_nan() { f64::INFINITY } else { value.abs() }
}

impl Checked {
    pub fn unchecked(answer: Answer, scales: Scales) -> Self {
        let intervals = answer.phases.iter().map(|phase| phase.trajectory.grid.mesh.intervals());
        let errors: Vec<_> = intervals.map(|count| vec![f64::INFINITY; count]).collect();
        let cost_yardstick = flyable::yardstick(answer.cost.abs(), scales.cost);
        Self {
            weights: vec![Vec::new(); errors.len()],
            knots: Vec::new(),
            crossings: Vec::new(),
            mesh_errors: errors.clone(),
            flight_errors: errors.clone(),
            spans: Vec::new(),
            errors,
            flight_error: f64::INFINITY,
            doubt: f64::INFINITY,
            mesh_doubt: f64::INFINITY,
            safe_cost: f64::INFINITY,
            answer,
            scales,
            cost_yardstick,
        }
    }

    pub fn max_error(&self) -> f64 {
        self.errors.iter().flatten().copied().fold(0.0, f64::max)
    }

    pub fn passes(&self, job: &Job<'_>) -> bool {
        self.max_error() <= job.options.tolerance
    }

    pub fn has_arcs(&self) -> bool {
        self.answer.phases.iter().any(|phase| !phase.arcs.is_empty())
    }

    /// Where the error is largest.
    pub fn worst(&self, job: &Job<'_>) -> String {
        let places = self.errors.iter().enumerate().flat_map(|(phase, errors)| {
            errors.iter().enumerate().map(move |(k, &e)| (e, phase, k))
        });
        let (error, phase, k) = places.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        let grid = &self.answer.phases[phase].trajectory.grid;
        let time = job.setup.qualified(phase, job.setup.description.phases[phase].time);
        let (from, to) = (short(grid.knot_time(k)), short(grid.knot_time(k + 1)));
        format!("the largest error is {error:.1e}, between {time} = {from} and {to}")
    }

    /// Puts an error that belongs to no interval on the worst.
    fn charge_worst(&mut self, error: f64) {
        let pairs = self.mesh_errors.iter_mut().flatten().zip(self.errors.iter_mut().flatten());
        if let Some((of_mesh, whole)) = pairs.max_by(|a, b| a.0.total_cmp(b.0)) {
            (*of_mesh, *whole) = (of_mesh.max(error), whole.max(error));
        }
    }

    fn weigh_spans(
        &mut self,
        setup: &Setup,
        evaluator: Evaluator<'_>,
        guessed: &Scales,
        left: &[Series],
    ) {
        for (index, (answer, left)) in self.answer.phases.iter().zip(left).enumerate() {
            let phase = &setup.description.phases[index];
            let numbers = setup.numbering.along(index).skip(phase.states.len());
            let shaped =
                (0..phase.controls.len()).zip(numbers).filter(|c| !answer.spans[c.0].is_empty());
            let mut slacks = None;
            for (control, number) in shaped {
                let scales = &self.scales.of[setup.numbering.along(index)];
                let slacks = slacks.get_or_insert_with(|| {
                    Slacks::new(evaluator, phase, answer, setup.along(index), scales)
                });
                let (scale, guessed_scale) = (self.scales.of[number], guessed.of[number]);
                let limit = &setup.limits[number];
                let shaped =
                    Shaped { phase, answer, control, limit, scale, guessed_scale, slacks, left };
                self.spans.extend(shaped.findings().iter().enumerate().map(|(span, found)| {
                    let share = known(found.gain) / (COST_MARGIN * self.cost_yardstick);
                    CheckedSpan {
                        phase: index,
                        control,
                        span,
                        look: found.look,
                        is_tied: found.is_tied,
                        share,
                        error: 0.0,
                    }
                }));
            }
        }
    }

    /// The intervals and spans with the largest shares in the cost's error are charged with it, until
    /// what is left is well under the tolerance.
    fn take(&mut self, findings: &[Vec<Finding>]) {
        let intervals = findings.iter().flatten().zip(self.mesh_errors.iter_mut().flatten());
        let mut shares: Vec<(f64, &mut f64)> = Vec::new();
        for (finding, error) in intervals {
            *error = known(finding.error).max(known(finding.overshoot));
            shares.push((known(finding.cost_error) / (COST_MARGIN * self.cost_yardstick), error));
        }
        shares.extend(self.spans.iter_mut().map(|span| (span.share, &mut span.error)));
        shares.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (total, mut so_far) = (shares.iter().map(|share| share.0).sum::<f64>(), 0.0);
        for (share, error) in shares {
            so_far += share;
            *error = error.max(total.min(2.0 * so_far));
        }
        self.errors.clone_from(&self.mesh_errors);
        for &CheckedSpan { phase, control, span, error, .. } in &self.spans {
            let intervals = self.answer.phases[phase].spans[control][span].intervals.clone();
            self.errors[phase][intervals].iter_mut().for_each(|own| *own = own.max(error));
        }
        let doubt = |found: &Finding| known(found.error).max(found.overshoot.min(MOST_OVERSHOOT));
        self.flight_error = findings.iter().flatten().map(doubt).fold(0.0, f64::max);
        self.doubt = self.flight_error.max(total);
        let of_mesh: f64 = findings.iter().flatten().map(|found| known(found.cost_error)).sum();
        self.mesh_doubt = self.flight_error.max(of_mesh / (COST_MARGIN * self.cost_yardstick));
        self.safe_cost =
            self.answer.cost + findings.iter().flatten().map(|one| known(one.too_low)).sum::<f64>();
        let of_flights = |all: &Vec<Finding>| all.iter().map(|one| known(one.of_flight)).collect();
        self.flight_errors = findings.iter().map(of_flights).collect();
        self.knots = findings.iter().map(|all| all.iter().map(|one| one.knot).collect()).collect();
        let largest = |all: &Vec<Finding>| {
            all.iter().filter_map(|one| one.crossing).max_by(|a, b| a.jump.total_cmp(&b.jump))
        };
        self.crossings = findings.iter().map(largest).collect();
    }
}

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
            tolerance: self.options.tolerance,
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

    /// The work on an interval grows as the cube of its unknowns, so by default a large model
    /// gets lower orders.
    pub fn point_range(&self, index: usize) -> [usize; 2] {
        let (phase, (min, max)) =
            (&self.setup.description.phases[index], self.options.point_range());
        let affordable = (400 / (2 * phase.states.len() + phase.controls.len()).max(1)).max(8);
        [
            min,
            if self.options.points.is_none() && !self.options.paper {
                max.min(affordable)
            } else {
                max
            },
        ]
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
            left.push(pricing.apply(phase));
        }
        let (mut checked, mut findings) = (Checked::unchecked(answer, scales), Vec::new());
        for index in 0..checked.errors.len() {
            checked.weights[index] = estimate::state_weights(
                &checked.answer.phases[index].trajectory,
                self.options.paper,
            );
            let (mut solved, mut notes) = (self.solved_phase(&checked, index), Vec::new());
            estimate::choose(&mut solved, &mut notes);
            self.simulation[index] = (solved.directions, solved.integrator);
            notes.into_iter().for_each(|note| self.note(note));
            let (job, checked) = (&*self, &checked);
            let (setup, options, guessed) = (job.setup, job.options, &job.scales);
            findings.push(on_threads(nlp.parallel, job.pool.as_ref(), || {
                find(setup, options, guessed, checked, &solved, index, nlp.parallel)
            })?);
        }
        checked.weigh_spans(self.setup, self.evaluator(), &self.scales, &left);
        self.steadiness[usize::from(checked.has_arcs())].discount(
            &mut checked,
            &mut findings,
            self.options.tolerance,
        );
        checked.take(&findings);
        let miss = self.redundancy.miss(self.setup, nlp);
        checked.charge_worst(miss);
        if miss > self.options.tolerance.max(10.0 * checked.flight_error) && !checked.has_arcs() {
            // The mesh's error cannot explain it.
            self.redundancy.rule_out();
        }
        if checked.max_error() <= self.options.tolerance
            || self.history.len() > self.options.refinement_limit()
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

fn find(
    setup: &Setup,
    options: &Options,
    guessed: &Scales,
    checked: &Checked,
    solved: &SolvedPhase<'_>,
    index: usize,
    parallel: bool,
) -> Result<Vec<Finding>, Error> {
    let estimate: &dyn ErrorEstimate = match (&options.custom_estimate, options.estimate) {
        (Some(custom), _) => custom.as_ref(),
        (None, Estimate::Residual) => &estimate::Residual,
        (None, Estimate::Simulation) if options.paper => &estimate::Simulation,
        (None, Estimate::Simulation) => {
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
