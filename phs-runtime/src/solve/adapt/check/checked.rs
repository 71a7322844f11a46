//! An answer with its errors.

use crate::estimate::flyable::{self, Crossing, Finding, Knot};
use crate::estimate::spans::{Left, Look, Shaped, Slacks};
use crate::model::{Evaluator, Setup};
use crate::solve::adapt::Job;
use crate::solve::verdict::Worst;
use crate::trajectory::Answer;
use crate::transcription::{Moment, Scales};

/// The cost's error is known only to first order, so it is held to this share of the tolerance.
const COST_MARGIN: f64 = 0.5;
/// A control's overshoot of a path constraint counts against the answer's shape only up to this.
const MOST_OVERSHOOT: f64 = 0.05;

/// An answer with the error of each interval of each phase.
#[derive(Clone)]
pub(in crate::solve::adapt) struct Checked {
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
pub(in crate::solve::adapt) struct CheckedSpan {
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
        self.max_error() <= job.parts.tolerance
    }

    pub fn has_arcs(&self) -> bool {
        self.answer.phases.iter().any(|phase| !phase.arcs.is_empty())
    }

    /// Where the error is largest.
    pub fn worst(&self, setup: &Setup) -> Worst {
        let places = self.errors.iter().enumerate().flat_map(|(phase, errors)| {
            errors.iter().enumerate().map(move |(k, &e)| (e, phase, k))
        });
        let (error, phase, k) = places.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        let grid = &self.answer.phases[phase].trajectory.grid;
        let clock = setup.qualified(phase, setup.description.phases[phase].time);
        Worst { error, from: Moment { clock, time: grid.knot_time(k) }, to: grid.knot_time(k + 1) }
    }

    /// Puts an error that belongs to no interval on the worst.
    pub(super) fn charge_worst(&mut self, error: f64) {
        let pairs = self.mesh_errors.iter_mut().flatten().zip(self.errors.iter_mut().flatten());
        if let Some((of_mesh, whole)) = pairs.max_by(|a, b| a.0.total_cmp(b.0)) {
            (*of_mesh, *whole) = (of_mesh.max(error), whole.max(error));
        }
    }

    pub(super) fn weigh_spans(
        &mut self,
        setup: &Setup,
        evaluator: Evaluator<'_>,
        guessed: &Scales,
        left: &[Left],
    ) {
        for (index, (answer, left)) in self.answer.phases.iter().zip(left).enumerate() {
            let phase = &setup.description.phases[index];
            let numbers = setup.numbering.along(index).skip(phase.states.len());
            // Steps are the problem's own, so nothing is to be gained from other spans.
            let is_shaped = |c: usize| !answer.spans[c].is_empty() && !phase.stepped.contains(&c);
            let shaped = (0..phase.controls.len()).zip(numbers).filter(|c| is_shaped(c.0));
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
    pub(super) fn take(&mut self, findings: &[Vec<Finding>]) {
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
