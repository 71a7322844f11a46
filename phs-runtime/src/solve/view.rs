//! The whole NLP as dense matrices, for tests that check it against differences.
#![allow(missing_docs)]

use crate::model::{Model, Setup};
use crate::nlp::{Derivatives, Nlp};
use crate::numerics::lgr::Side;
use crate::solution::Error;
use crate::start::{self, Guess};
use crate::trajectory::{ArcPlan, Mesh, Modes, Plan, Reading};
use crate::transcription::{Scales, Transcription};

pub struct NlpView<'a> {
    model: &'a dyn Model,
    setup: Setup,
    transcription: Transcription,
    pub start: Vec<f64>,
    /// The lower and upper bound of each variable.
    pub bounds: Vec<[f64; 2]>,
}

impl<'a> NlpView<'a> {
    /// Each phase is on `mesh`, with a free junction at its first inner knot.
    pub fn new(model: &'a dyn Model, mesh: &Mesh) -> Result<Self, Error> {
        let setup = Setup::new(model)?;
        let plan = |phase: &crate::model::Phase| {
            let arc = |intervals| ArcPlan { intervals, modes: Modes::free(phase) };
            Plan {
                arcs: vec![arc(0..1), arc(1..mesh.intervals())],
                ..Plan::plain(mesh.clone(), Side::Start)
            }
        };
        let (plans, evaluator) =
            (setup.description.phases.iter().map(plan).collect::<Vec<_>>(), setup.evaluator(model));
        let guess =
            start::guessed(&setup, evaluator, &Guess::default(), &plans, Reading::Flown, None)?;
        let scales = Scales::of_guess(&setup, evaluator, &guess);
        let (mut transcription, iterate) = Transcription::new(&setup, evaluator, &guess, &scales);
        let bounds = transcription.nlp(evaluator).bounds().variables.clone();
        Ok(Self { model, setup, transcription, start: iterate.x, bounds })
    }

    /// The objective, then the rows.
    pub fn values(&mut self, x: &[f64]) -> Vec<f64> {
        let mut nlp = self.transcription.nlp(self.setup.evaluator(self.model));
        let mut values = vec![0.0; 1 + nlp.shape().rows()];
        values[0] = nlp.values(x, &mut values[1..]);
        values
    }

    /// The Jacobian of [`Self::values`], and the Hessian of their sum with 1 and `multipliers`.
    pub fn derivatives(&mut self, x: &[f64], multipliers: &[f64]) -> [Vec<Vec<f64>>; 2] {
        let mut nlp = self.transcription.nlp(self.setup.evaluator(self.model));
        let mut out = Derivatives::new(nlp.shape());
        nlp.derivatives(x, 1.0, multipliers, &mut out);
        let (shape, mut entries) = (nlp.shape(), out.entries.iter());
        let [mut jacobian, mut hessian] =
            [1 + shape.rows(), x.len()].map(|rows| vec![vec![0.0; x.len()]; rows]);
        jacobian[0] = out.gradient;
        for (&(row, variable), value) in shape.jacobian.iter().zip(entries.by_ref()) {
            jacobian[1 + row as usize][variable as usize] += value;
        }
        for (&(i, j), value) in shape.hessian.iter().zip(entries) {
            hessian[i as usize][j as usize] += value;
            hessian[j as usize][i as usize] += if i == j { 0.0 } else { *value };
        }
        [jacobian, hessian]
    }
}
