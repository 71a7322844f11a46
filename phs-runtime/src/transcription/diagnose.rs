//! Why an NLP failed, in the user's names.

use std::fmt::Write;

use super::Transcription;
use super::layout::NONE;
use crate::answer::Answer;
use crate::model::{Evaluator, Function, Slot};
use crate::nlp::Iterate;
use crate::setup::Setup;

/// The most constraints that one message lists.
const LISTED: usize = 4;

/// A number in a message, to four digits.
pub(crate) fn short(value: f64) -> String {
    if value == 0.0 || !value.is_finite() || (1e-3..1e6).contains(&value.abs()) {
        let rounded: f64 = format!("{value:.3e}").parse().unwrap_or(value);
        format!("{rounded}")
    } else {
        format!("{value:.3e}")
    }
}

/// How badly one constraint is broken.
struct Violation {
    name: String,
    scaled: f64,
    amount: f64,
    /// Empty for a constraint that holds once.
    when: String,
}

impl Transcription {
    /// Which constraints `answer` breaks, and which others keep it from mending them.
    pub fn explain_infeasible(
        &mut self,
        setup: &Setup,
        evaluator: Evaluator<'_>,
        iterate: &Iterate,
        answer: &Answer,
    ) -> String {
        let message =
            format!("the constraints cannot all be met: {}", self.violations(setup, answer));
        self.explain_conflict(setup, evaluator, iterate, message)
    }

    /// Adds the statements that pull hardest against each other to a message.
    pub fn explain_conflict(
        &mut self,
        setup: &Setup,
        evaluator: Evaluator<'_>,
        iterate: &Iterate,
        mut message: String,
    ) -> String {
        let slopes = self.lagrangian_gradient(evaluator, iterate, 0.0);
        let forces = self.setting_multipliers(setup, &slopes, true);
        let mut order: Vec<usize> =
            (0..forces.len()).filter(|&index| forces[index].is_finite()).collect();
        order.sort_by(|&a, &b| forces[b].abs().total_cmp(&forces[a].abs()));
        let mut labels: Vec<String> = Vec::new();
        for &index in
            order.iter().take_while(|&&index| forces[index].abs() > 1e-3 * forces[order[0]].abs())
        {
            let label = format!("`{}`", setup.label(Some(index)));
            if !labels.contains(&label) && labels.len() < 2 * LISTED {
                labels.push(label);
            }
        }
        if !labels.is_empty() {
            let _ = write!(message, ". The conflict is between {}", labels.join(", "));
        }
        message
    }

    /// How far each constraint is from being met at the point last evaluated, the furthest first.
    fn ranked_violations(&self, setup: &Setup, answer: &Answer) -> Vec<Violation> {
        let excess = |row: usize| {
            let ([lower, upper], value) = (self.limits.rows[row], self.rows[row]);
            (lower - value).max(value - upper).max(0.0)
        };
        let mut found = Vec::new();
        for (index, (phase, layout)) in
            setup.description.phases.iter().zip(&self.layout.phases).enumerate()
        {
            let grid = &answer.phases[index].trajectory.grid;
            for offset in 0..layout.rows_per_point {
                let rows = || grid.collocated().map(|node| layout.row_at(node) + offset);
                let scaled = |row: usize| excess(row) * self.row_factors[row];
                let Some((row, time)) = rows()
                    .zip(grid.times().skip(grid.shift()))
                    .max_by(|a, b| scaled(a.0).total_cmp(&scaled(b.0)))
                else {
                    continue;
                };
                let at = format!("{} = {}", setup.qualified(index, phase.time), short(time));
                found.push(match phase.states.get(offset) {
                    Some(state) => Violation {
                        name: format!("der({state})"),
                        scaled: rows().map(scaled).sum(),
                        amount: rows()
                            .zip(layout.weights())
                            .map(|(row, weight)| weight * excess(row))
                            .sum(),
                        when: format!(" in `{state}` over the phase, most at {at}"),
                    },
                    None => {
                        let name = phase.paths[offset - phase.states.len()].to_owned();
                        Violation {
                            name,
                            scaled: scaled(row),
                            amount: excess(row),
                            when: format!(" at {at}"),
                        }
                    }
                });
            }
        }
        for (index, edges) in self.edges.iter().enumerate() {
            let (phase, grid) =
                (&setup.description.phases[index], &answer.phases[index].trajectory.grid);
            for (row, edge) in edges.numbered() {
                let (name, scaled) = (phase.paths[edge.path], excess(row) * self.row_factors[row]);
                let known = found.iter_mut().rfind(|known| known.name == name);
                if let Some(known) = known.filter(|known| known.scaled < scaled) {
                    let time = short(grid.knot_time(edge.knot));
                    known.when = format!(" at {} = {time}", setup.qualified(index, phase.time));
                    (known.scaled, known.amount) = (scaled, excess(row));
                }
            }
        }
        for (boundary, row) in setup.description.boundaries.iter().zip(self.ends.first_row..) {
            let when = if boundary.last_node_of.is_some() { " at the end" } else { "" }.to_owned();
            let (name, amount) = (boundary.label.to_owned(), excess(row));
            found.push(Violation { name, scaled: amount * self.row_factors[row], amount, when });
        }
        found.sort_by(|a, b| b.scaled.total_cmp(&a.scaled));
        found
    }

    /// Scaled, and for the dynamics summed over a phase.
    pub fn largest_violation(&self, setup: &Setup, answer: &Answer) -> f64 {
        self.ranked_violations(setup, answer).first().map_or(0.0, |first| first.scaled)
    }

    /// Names the constraints that are furthest from being met.
    pub fn violations(&self, setup: &Setup, answer: &Answer) -> String {
        let found = self.ranked_violations(setup, answer);
        let worst = found.first().map_or(0.0, |first| first.scaled);
        let listed = found.iter().take(LISTED).filter(|v| v.scaled > (1e-3 * worst).max(1e-10));
        let texts: Vec<_> = listed
            .map(|v| format!("`{}` is off by {}{}", v.name, short(v.amount), v.when))
            .collect();
        if texts.is_empty() {
            "the dynamics and the constraints are met".to_owned()
        } else {
            texts.join("; ")
        }
    }

    /// Which variable has run off furthest.
    pub fn explain_unbounded(&self, setup: &Setup, x: &[f64], answer: &Answer) -> String {
        let mut candidates: Vec<(usize, String)> = Vec::new();
        let furthest = |a: &usize, b: &usize| x[*a].abs().total_cmp(&x[*b].abs());
        for (index, (phase, layout)) in
            setup.description.phases.iter().zip(&self.layout.phases).enumerate()
        {
            for (column, name) in phase.states.iter().chain(phase.controls).enumerate() {
                let variable = |node: usize| match column.checked_sub(phase.states.len()) {
                    Some(control) => {
                        self.layout.blends.leading(layout.controls_at(node)[control] as usize)
                    }
                    None => layout.states_at(node)[column] as usize,
                };
                let grid = &answer.phases[index].trajectory.grid;
                let nodes = grid.collocated().map(variable).zip(grid.times().skip(grid.shift()));
                candidates.extend(nodes.max_by(|a, b| furthest(&a.0, &b.0)).map(
                    |(variable, time)| {
                        (
                            variable,
                            format!(
                                "`{}` runs off at {} = {}",
                                setup.qualified(index, name),
                                phase.time,
                                short(time)
                            ),
                        )
                    },
                ));
            }
        }
        let slots = setup.slots().map(|slot| (self.layout.slots[setup.numbering.slot(slot)], slot));
        candidates.extend(
            slots.map(|(variable, slot)| {
                (variable, format!("`{}` runs off", setup.slot_name(slot)))
            }),
        );
        candidates.sort_by(|a, b| furthest(&b.0, &a.0));
        let largest = candidates.first().map_or(0.0, |first| x[first.0].abs());
        let listed = candidates
            .iter()
            .take(LISTED)
            .filter(|(variable, _)| x[*variable].abs() >= 1e-3 * largest);
        let texts: Vec<_> = listed
            .map(|(variable, text)| format!("{text}, reaching {}", short(self.z[*variable])))
            .collect();
        format!("{}. A bound or a cost may be missing", texts.join("; "))
    }

    /// Which expression is not finite: at the iterate, or else at the last point that was tried.
    pub fn explain_not_finite(
        &mut self,
        setup: &Setup,
        evaluator: Evaluator<'_>,
        iterate: &Iterate,
    ) -> String {
        self.lagrangian_gradient(evaluator, iterate, 1.0);
        let mut found = self
            .find_not_finite(setup, evaluator, false)
            .or_else(|| self.find_not_finite(setup, evaluator, true));
        if found.is_none() && !self.not_finite_at.is_empty() {
            self.evaluate(evaluator, &self.not_finite_at.clone());
            found = self.find_not_finite(setup, evaluator, false);
        }
        let found = found.unwrap_or_else(|| "the numbers overflow".to_owned());
        format!("{found}. A bound or a guess can keep the solver away from there")
    }

    fn find_not_finite(
        &self,
        setup: &Setup,
        evaluator: Evaluator<'_>,
        derivatives: bool,
    ) -> Option<String> {
        let description = setup.description;
        for block in &self.blocks {
            let (phase, function) = (&description.phases[block.phase], block.function);
            let plain = phase.states.iter().chain(phase.controls).chain([&phase.time]);
            let inputs = plain
                .map(|name| setup.qualified(block.phase, name))
                .chain(phase.slots.iter().map(|&s| setup.slot_name(s)));
            let others = phase.integrals.iter().chain(phase.paths).map(|&text| text.to_owned());
            let outputs = phase.states.iter().map(|state| format!("der({state})")).chain(others);
            let names = Names {
                function,
                inputs: inputs.collect(),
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
                if let Some(mut message) = found {
                    let mut lets = vec![0.0; phase.outputs.len()];
                    evaluator.at(&phase.output, inputs, &mut lets);
                    if let Some((name, value)) =
                        phase.outputs.iter().zip(lets).find(|(_, value)| !value.is_finite())
                    {
                        let _ = write!(message, ", where `{name}` is {value}");
                    }
                    return Some(message);
                }
            }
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
        let free =
            |input: usize| ends.variables[input] == NONE || self.is_free(ends.variables[input]);
        match derivatives {
            true => names.derivative(&ends.inputs, &ends.jacobian, &ends.hessian, free),
            false => names.value(&ends.inputs, &ends.outputs),
        }
    }
}

/// The user's names for the inputs and outputs of a function.
struct Names {
    function: &'static Function,
    inputs: Vec<String>,
    outputs: Vec<String>,
    time: Option<usize>,
}

impl Names {
    fn value(&self, inputs: &[f64], outputs: &[f64]) -> Option<String> {
        let output = outputs.iter().position(|value| !value.is_finite())?;
        Some(format!(
            "`{}` is {}{}",
            self.outputs[output],
            outputs[output],
            self.place(output, inputs)
        ))
    }

    fn derivative(
        &self,
        inputs: &[f64],
        jacobian: &[f64],
        hessian: &[f64],
        free: impl Fn(usize) -> bool,
    ) -> Option<String> {
        let function = self.function;
        let mut first = function
            .jacobian
            .iter()
            .map(|&(output, input)| (output as usize, input as usize))
            .zip(jacobian);
        if let Some(((output, input), value)) =
            first.find(|&((_, input), value)| !value.is_finite() && free(input))
        {
            let (name, by) = (&self.outputs[output], &self.inputs[input]);
            return Some(format!(
                "the derivative of `{name}` in `{by}` is {value}{}",
                self.place(output, inputs)
            ));
        }
        let mut second = function.hessian.iter().zip(hessian);
        let (&(i, j), value) = second
            .find(|&(&(i, j), value)| !value.is_finite() && free(i as usize) && free(j as usize))?;
        let reads = |output: usize, input: u32| function.jacobian.contains(&(output as u32, input));
        let suspects: Vec<usize> =
            (0..function.outputs).filter(|&output| reads(output, i) && reads(output, j)).collect();
        let names: Vec<_> =
            suspects.iter().map(|&output| format!("`{}`", self.outputs[output])).collect();
        let (i, j, place) = (
            &self.inputs[i as usize],
            &self.inputs[j as usize],
            self.place(*suspects.first()?, inputs),
        );
        Some(format!(
            "the second derivative of {} in `{i}` and `{j}` is {value}{place}",
            names.join(" or ")
        ))
    }

    /// The time, and the inputs that an output depends on.
    fn place(&self, output: usize, inputs: &[f64]) -> String {
        let assignment =
            |input: usize| format!("{} = {}", self.inputs[input], short(inputs[input]));
        let read = self
            .function
            .jacobian
            .iter()
            .filter(|entry| entry.0 as usize == output)
            .map(|entry| entry.1 as usize);
        let values: Vec<_> =
            read.filter(|&input| Some(input) != self.time).map(assignment).collect();
        let when = self.time.map_or_else(String::new, |time| format!(" at {}", assignment(time)));
        if values.is_empty() { when } else { format!("{when} with {}", values.join(", ")) }
    }
}
