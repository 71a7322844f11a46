//! Which expression has made an NLP NaN or infinite.

use super::fit::FitBlock;
use super::layout::NONE;
use super::{Moment, Transcription};
use crate::model::{Evaluator, Function, Setup, Slot};
use crate::nlp::Iterate;

#[derive(Clone, Debug)]
pub(crate) struct NotFinite {
    pub quantity: Quantity,
    pub value: f64,
    pub at: Option<Moment>,
    /// The name and the value of each other input that it depends on.
    pub inputs: Vec<(String, f64)>,
    /// The first `let` that is not finite there either.
    pub source: Option<(&'static str, f64)>,
}

#[derive(Clone, Debug)]
pub(crate) enum Quantity {
    Value(String),
    Derivative {
        of: String,
        by: String,
    },
    /// Only the outputs' sum is differentiated twice, so there may be several suspects.
    SecondDerivative {
        of: Vec<String>,
        by: [String; 2],
    },
}

impl Transcription {
    /// Which expression is not finite: at the iterate, or else at the last point that was tried.
    pub fn not_finite(
        &mut self,
        setup: &Setup,
        evaluator: Evaluator<'_>,
        iterate: &Iterate,
    ) -> Option<NotFinite> {
        self.lagrangian_gradient(evaluator, iterate, 1.0);
        let mut found = self
            .find_not_finite(setup, evaluator, false)
            .or_else(|| self.find_not_finite(setup, evaluator, true));
        if found.is_none() && !self.not_finite_at.is_empty() {
            self.evaluate(evaluator, &self.not_finite_at.clone());
            found = self.find_not_finite(setup, evaluator, false);
        }
        found
    }

    fn find_not_finite(
        &self,
        setup: &Setup,
        evaluator: Evaluator<'_>,
        derivatives: bool,
    ) -> Option<NotFinite> {
        let description = setup.description;
        for block in &self.blocks {
            let (phase, function) = (&description.phases[block.phase], block.function);
            let others = phase.integrals.iter().chain(phase.paths).map(|&text| text.to_owned());
            let outputs = phase.states.iter().map(|state| format!("der({state})")).chain(others);
            let names = Names {
                function,
                inputs: point_inputs(setup, block.phase),
                outputs: outputs.collect(),
                time: Some(phase.states.len() + phase.controls.len()),
            };
            for (p, inputs) in block.inputs.chunks_exact(function.inputs).enumerate() {
                let part = |values: &'_ [f64], width: usize| values[p * width..][..width].to_vec();
                let found = if derivatives {
                    let free = |input: usize| {
                        names.time == Some(input)
                            || self.is_free(
                                self.layout
                                    .blends
                                    .leading(block.variables[p * function.inputs + input] as usize),
                            )
                    };
                    names.derivative(
                        inputs,
                        &part(&block.jacobian, function.jacobian.len()),
                        &part(&block.hessian, function.hessian.len()),
                        free,
                    )
                } else {
                    names.value(inputs, &part(&block.outputs, function.outputs))
                };
                if let Some(found) = found {
                    let mut lets = vec![0.0; phase.outputs.len()];
                    evaluator.at(&phase.output, inputs, &mut lets);
                    let source =
                        phase.outputs.iter().copied().zip(lets).find(|own| !own.1.is_finite());
                    return Some(NotFinite { source, ..found });
                }
            }
        }
        if let Some(found) = self.fits.iter().find_map(|block| in_fit(setup, block, derivatives)) {
            return Some(found);
        }
        let outputs = [description.objective]
            .into_iter()
            .chain(description.boundaries.iter().map(|b| b.label));
        let inputs = description.slots.iter().map(|&slot: &Slot| setup.slot_name(slot)).collect();
        let (names, ends) = (
            Names {
                function: &description.endpoint,
                inputs,
                outputs: outputs.map(str::to_owned).collect(),
                time: None,
            },
            &self.ends,
        );
        let free = |input: usize| {
            ends.variables[input] == NONE
                || self.is_free(self.layout.blends.leading(ends.variables[input]))
        };
        match derivatives {
            true => names.derivative(&ends.inputs, &ends.jacobian, &ends.hessian, free),
            false => names.value(&ends.inputs, &ends.outputs),
        }
    }
}

fn point_inputs(setup: &Setup, index: usize) -> Vec<String> {
    let phase = &setup.description.phases[index];
    let plain = phase.states.iter().chain(phase.controls).chain([&phase.time]);
    let slots = phase.slots.iter().map(|&slot| setup.slot_name(slot));
    plain.map(|name| setup.qualified(index, name)).chain(slots).collect()
}

fn in_fit(setup: &Setup, block: &FitBlock, derivatives: bool) -> Option<NotFinite> {
    let (phase, function) = (&setup.description.phases[block.phase], &block.fit.function);
    let time = phase.states.len() + phase.controls.len();
    let outputs = vec![phase.integrals[block.fit.integral].to_owned(); function.outputs];
    let names =
        Names { function, inputs: point_inputs(setup, block.phase), outputs, time: Some(time) };
    block.inputs.chunks_exact(function.inputs).enumerate().find_map(|(row, inputs)| {
        let (jacobian, hessian) = (row * function.jacobian.len(), row * function.hessian.len());
        match derivatives {
            true => names.derivative(
                inputs,
                &block.jacobian[jacobian..],
                &block.hessian[hessian..],
                |i| i != time,
            ),
            false => {
                names.value(inputs, &block.outputs[row * function.outputs..][..function.outputs])
            }
        }
    })
}

/// The user's names for the inputs and outputs of a function.
struct Names {
    function: &'static Function,
    inputs: Vec<String>,
    outputs: Vec<String>,
    time: Option<usize>,
}

impl Names {
    fn value(&self, inputs: &[f64], outputs: &[f64]) -> Option<NotFinite> {
        let output = outputs.iter().position(|value| !value.is_finite())?;
        let quantity = Quantity::Value(self.outputs[output].clone());
        Some(self.located(quantity, outputs[output], output, inputs))
    }

    fn derivative(
        &self,
        inputs: &[f64],
        jacobian: &[f64],
        hessian: &[f64],
        free: impl Fn(usize) -> bool,
    ) -> Option<NotFinite> {
        let function = self.function;
        let mut first = function
            .jacobian
            .iter()
            .map(|&(output, input)| (output as usize, input as usize))
            .zip(jacobian);
        if let Some(((output, input), value)) =
            first.find(|&((_, input), value)| !value.is_finite() && free(input))
        {
            let (of, by) = (self.outputs[output].clone(), self.inputs[input].clone());
            return Some(self.located(Quantity::Derivative { of, by }, *value, output, inputs));
        }
        let mut second = function.hessian.iter().zip(hessian);
        let (&(i, j), value) = second
            .find(|&(&(i, j), value)| !value.is_finite() && free(i as usize) && free(j as usize))?;
        let reads = |output: usize, input: u32| function.jacobian.contains(&(output as u32, input));
        let suspects: Vec<usize> =
            (0..function.outputs).filter(|&output| reads(output, i) && reads(output, j)).collect();
        let of = suspects.iter().map(|&output| self.outputs[output].clone()).collect();
        let by = [i, j].map(|input| self.inputs[input as usize].clone());
        Some(self.located(
            Quantity::SecondDerivative { of, by },
            *value,
            *suspects.first()?,
            inputs,
        ))
    }

    /// With the time, and the inputs that `output` depends on.
    fn located(&self, quantity: Quantity, value: f64, output: usize, point: &[f64]) -> NotFinite {
        let entries = self.function.jacobian.iter().filter(|entry| entry.0 as usize == output);
        let read = entries.map(|entry| entry.1 as usize).filter(|&input| Some(input) != self.time);
        let inputs = read.map(|input| (self.inputs[input].clone(), point[input])).collect();
        let at =
            self.time.map(|time| Moment { clock: self.inputs[time].clone(), time: point[time] });
        NotFinite { quantity, value, at, inputs, source: None }
    }
}
