//! End conditions that follow from the others, as the fourth of a quaternion's does.
//!
//! The dynamics keep such a condition exactly and the collocation only nearly, so the NLP would spend
//! its controls on the mesh's error. Its multiplier then has no limit, which is how it is known. It is
//! given room in the NLP, and checked afterwards like a state.

use super::run::Run;
use crate::model::{Evaluator, Setup};
use crate::nlp::Status;
use crate::solve::adapt::attempt::Attempt;
use crate::trajectory::Answer;
use crate::transcription::{Scales, Transcription};

/// A condition is suspect if moving it by its scale seems worth this many times the cost's scale.
const SUSPECT_WORTH: f64 = 2e3;
/// The room that it gets, as a share of its scale.
const ROOM: f64 = 0.02;
/// An NLP is cut short at this many times a suspect worth for each point, which leaves no doubt.
const CUT_SHORT: f64 = 5.0;

#[derive(Clone, Copy)]
struct Loose {
    /// Of a state's end value or a boundary constraint, in the setup's numbering.
    number: usize,
    scale: f64,
}

pub(in crate::solve::adapt) struct Redundancy {
    loose: Vec<Loose>,
    /// Set once a suspicion has proved wrong, or where none is wanted.
    is_ruled_out: bool,
}

impl Redundancy {
    pub fn new(is_ruled_out: bool) -> Self {
        Self { loose: Vec::new(), is_ruled_out }
    }

    /// The scaled multiplier at which a solve is cut short, to look for a redundant condition.
    pub fn largest_multiplier(&self, attempt: &Attempt) -> f64 {
        match self.is_ruled_out || attempt.tentative {
            true => f64::INFINITY,
            false => CUT_SHORT * SUSPECT_WORTH * attempt.guess.points() as f64,
        }
    }

    pub fn loosen(
        &self,
        setup: &Setup,
        evaluator: Evaluator<'_>,
        nlp: &mut Transcription,
        x: &mut [f64],
    ) {
        if !self.loose.is_empty() {
            nlp.room = self.loose.iter().map(|loose| (loose.number, ROOM * loose.scale)).collect();
            nlp.rebound(setup, evaluator, x);
        }
    }

    /// Learns from an NLP, and says whether it has to be solved again.
    pub(super) fn revise(&mut self, setup: &Setup, run: &Run, scales: &Scales) -> bool {
        let (converged, was_cut) =
            (run.status() == Status::Converged, run.work.met_large_multiplier);
        if self.is_ruled_out || !(converged || was_cut) {
            return was_cut;
        }
        if converged && self.miss(setup, &run.transcription) > 0.5 * ROOM {
            return self.rule_out();
        }
        let worth = |(number, multiplier): (usize, f64)| {
            (number, multiplier.abs() * scales.of[number] / scales.cost)
        };
        let conditions = end_conditions(setup, &run.answer).into_iter().map(worth);
        let tight =
            conditions.filter(|(number, _)| self.loose.iter().all(|loose| loose.number != *number));
        match tight.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|&(_, worth)| worth > SUSPECT_WORTH) {
            Some((number, _)) => {
                self.loose.push(Loose { number, scale: scales.of[number] });
                true
            }
            None => was_cut && self.rule_out(),
        }
    }

    pub fn rule_out(&mut self) -> bool {
        (self.is_ruled_out, self.loose) = (true, Vec::new());
        true
    }

    /// How far the loose conditions are from being met, relative to their scales.
    pub fn miss(&self, setup: &Setup, nlp: &Transcription) -> f64 {
        let miss = |&Loose { number, scale }: &Loose| {
            (nlp.value_of(setup, number) - setup.limits[number].bounds[0]).abs() / scale
        };
        self.loose.iter().map(miss).fold(0.0, f64::max)
    }
}

/// The number and the multiplier of each equation on the states' last values or among the ends.
fn end_conditions(setup: &Setup, answer: &Answer) -> Vec<(usize, f64)> {
    let numbering = &setup.numbering;
    let mut conditions: Vec<(usize, f64)> = (numbering.boundary(0)..numbering.count())
        .map(|number| (number, answer.multipliers[number]))
        .collect();
    for (index, phase) in answer.phases.iter().enumerate() {
        let costates = phase.costates.node(phase.trajectory.grid.nodes() - 1).iter().enumerate();
        conditions.extend(
            costates.map(|(state, &costate)| (numbering.state_ends(index, state)[1], costate)),
        );
    }
    conditions.retain(|&(number, _)| setup.limits[number].fixed().is_some());
    conditions
}
