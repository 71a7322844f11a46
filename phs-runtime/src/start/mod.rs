//! The point that the first NLP starts from.

mod earlier;
mod flown;
mod slots;

pub(crate) use earlier::from_solution;
pub(crate) use flown::{fly, has_open_controls, is_initial_value_problem};

use crate::answer::{Answer, Plan};
use crate::error::Error;
use crate::guess::{Curve, Guess};
use crate::model::Evaluator;
use crate::scaling::Scales;
use crate::setup::Setup;
use crate::trajectory::Trajectory;
use slots::Slots;

/// A rate that would take this many times longer than the guess is zero but for rounding.
const ROUNDED_RATE: f64 = 1e12;

/// Gives the guessed states and controls of one phase at any time.
struct Curves<'a> {
    setup: &'a Setup,
    evaluator: Evaluator<'a>,
    phase: usize,
    /// The run-time guess of each state and control.
    given: Vec<Option<&'a Curve>>,
}

impl<'a> Curves<'a> {
    fn new(setup: &'a Setup, evaluator: Evaluator<'a>, guess: &'a Guess, phase: usize) -> Self {
        let p = &setup.description.phases[phase];
        let given = p.states.iter().chain(p.controls).map(|name| {
            let named = |wanted: &str| guess.curves.iter().rev().find(|(known, _)| known == wanted);
            (!guess.curves.is_empty())
                .then(|| named(&format!("{}.{name}", p.name)).or_else(|| named(name)))
                .flatten()
        });
        Self {
            setup,
            evaluator,
            phase,
            given: given.map(|found| found.map(|(_, curve)| curve)).collect(),
        }
    }

    /// Whether a state or a control has a guess.
    fn has(setup: &Setup, guess: &Guess, phase: usize, variable: usize) -> bool {
        let p = &setup.description.phases[phase];
        let name = p.states.iter().chain(p.controls).nth(variable).copied();
        let is_named = |(known, _): &(String, Curve)| known.rsplit('.').next() == name;
        p.guessed.contains(&variable) || guess.curves.iter().any(is_named)
    }

    /// How far each state moves over `span`, if its rate depends on the controls and the time alone.
    fn drifts(&self, span: [f64; 2]) -> Result<Vec<f64>, Error> {
        let (p, time) = (&self.setup.description.phases[self.phase], 0.5 * (span[0] + span[1]));
        let guessed = self.at(time, span)?.into_iter().zip(self.setup.along(self.phase));
        let mut inputs: Vec<f64> =
            guessed.map(|(value, limit)| limit.clamp(value.unwrap_or(0.0))).chain([time]).collect();
        let (known, mut rates) = (p.states.len()..inputs.len(), vec![0.0; p.point.outputs]);
        inputs.resize(p.point.inputs, 0.0);
        self.evaluator.at(&p.point, &inputs, &mut rates);
        for &(output, _) in
            p.point.jacobian.iter().filter(|entry| !known.contains(&(entry.1 as usize)))
        {
            rates[output as usize] = 0.0;
        }
        Ok(rates
            .iter()
            .map(|rate| if rate.is_finite() { rate * (span[1] - span[0]) } else { 0.0 })
            .collect())
    }

    /// The guess of each state and control that has one, at `time` within `span`.
    fn at(&self, time: f64, span: [f64; 2]) -> Result<Vec<Option<f64>>, Error> {
        let p = &self.setup.description.phases[self.phase];
        let (mut values, mut stated) = (vec![None; self.given.len()], vec![0.0; p.guessed.len()]);
        self.evaluator.at(&p.guess, &[time, span[0], span[1]], &mut stated);
        p.guessed.iter().zip(stated).for_each(|(&variable, value)| values[variable] = Some(value));
        for ((value, curve), name) in
            values.iter_mut().zip(&self.given).zip(p.states.iter().chain(p.controls))
        {
            *value = curve.map(|curve| curve(time)).or(*value);
            if let Some(value) = value.filter(|value| !value.is_finite()) {
                return Err(Error::input(format!(
                    "the guess of `{name}` is {value} at {} = {time}",
                    p.time
                )));
            }
        }
        Ok(values)
    }
}

/// The problem's own guess on `plans`, with the curves and values of `guess` over it.
///
/// A second try has a `stretch`. Its free durations are that many times longer, and a state whose
/// rate depends on no state, such as a mass, follows that rate.
pub(crate) fn guessed(
    setup: &Setup,
    evaluator: Evaluator<'_>,
    guess: &Guess,
    plans: &[Plan],
    clamped: bool,
    stretch: Option<f64>,
) -> Result<Answer, Error> {
    check_curve_names(setup, guess)?;
    let curves: Vec<_> =
        (0..plans.len()).map(|phase| Curves::new(setup, evaluator, guess, phase)).collect();
    let mut slots = Slots::new(setup, evaluator, guess)?;
    slots.settle_times();
    stretch.inspect(|&factor| slots.stretch(factor));
    let mut drifts = Vec::new();
    for (phase, curves) in curves.iter().enumerate() {
        let span = slots.span(phase);
        drifts.push(if stretch.is_some() { curves.drifts(span)? } else { Vec::new() });
        for (end, time) in span.into_iter().enumerate() {
            let states = curves
                .at(time, span)?
                .into_iter()
                .take(setup.description.phases[phase].states.len());
            for (state, value) in states.enumerate() {
                slots.suggest(setup.numbering.state_ends(phase, state)[end], value);
            }
        }
    }
    let mut answer = Answer::zeros(setup, plans, slots.settle_rest(&drifts), clamped);
    for (index, phase) in answer.phases.iter_mut().enumerate() {
        let Trajectory { grid, states, controls, .. } = &mut phase.trajectory;
        for (node, place) in grid.places().enumerate() {
            let given = curves[index].at(grid.time(place), [grid.start, grid.end])?;
            let outs = states.node_mut(node).iter_mut().chain(controls.node_mut(node));
            for (column, ((out, given), limit)) in
                outs.zip(given).zip(setup.along(index)).enumerate()
            {
                let line = || {
                    let [start, end] =
                        setup.numbering.state_ends(index, column).map(|slot| answer.values[slot]);
                    start + (end - start) * grid.fraction(place)
                };
                let is_state = column < setup.description.phases[index].states.len();
                *out = limit.clamp(given.unwrap_or_else(|| if is_state { line() } else { 0.0 }));
            }
        }
    }
    Ok(answer)
}

/// How many times its duration a guess would need for the slowest state to reach a fixed end.
pub(crate) fn time_needed(setup: &Setup, evaluator: Evaluator<'_>, guess: &Answer) -> f64 {
    let mut most = 0.0_f64;
    for (index, phase) in guess.phases.iter().enumerate() {
        let (trajectory, p) = (&phase.trajectory, &setup.description.phases[index]);
        let (rates, grid) = (trajectory.node_outputs(evaluator, &p.point), &trajectory.grid);
        for state in 0..p.states.len() {
            let [start, end] =
                setup.numbering.state_ends(index, state).map(|slot| guess.values[slot]);
            let factor = (end - start).abs() / (rates.largest(state) * (grid.end - grid.start));
            most = most.max(if factor < ROUNDED_RATE { factor } else { 0.0 });
        }
    }
    most
}

/// Puts the curves and values of `guess` over an earlier answer.
pub(crate) fn overlay(
    setup: &Setup,
    evaluator: Evaluator<'_>,
    guess: &Guess,
    answer: &mut Answer,
) -> Result<(), Error> {
    check_curve_names(setup, guess)?;
    for (slot, value) in slots::named_values(setup, guess)? {
        answer.values[slot] = value;
    }
    // The data may have moved the bounds since.
    answer
        .values
        .iter_mut()
        .zip(&setup.limits)
        .for_each(|(value, limit)| *value = limit.clamp(*value));
    for (index, phase) in answer.phases.iter_mut().enumerate() {
        let Trajectory { grid, states, controls, .. } = &mut phase.trajectory;
        [grid.start, grid.end] = setup.numbering.times(index).map(|time| answer.values[time]);
        let curves = Curves::new(setup, evaluator, guess, index);
        for (node, time) in grid.times().enumerate().filter(|_| !guess.curves.is_empty()) {
            let outs = states.node_mut(node).iter_mut().chain(controls.node_mut(node));
            for ((out, value), given) in
                outs.zip(curves.at(time, [grid.start, grid.end])?).zip(&curves.given)
            {
                *out = given.and(value).unwrap_or(*out);
            }
        }
    }
    Ok(())
}

fn check_curve_names(setup: &Setup, guess: &Guess) -> Result<(), Error> {
    let known = |wanted: &str| {
        setup.description.phases.iter().any(|phase| {
            let own = wanted
                .strip_prefix(phase.name)
                .and_then(|rest| rest.strip_prefix('.'))
                .unwrap_or(wanted);
            phase.states.contains(&own) || phase.controls.contains(&own)
        })
    };
    match guess.curves.iter().find(|(name, _)| !known(name)) {
        None => Ok(()),
        Some((name, _)) => {
            let phases = setup.description.phases.iter();
            let mut names: Vec<&str> =
                phases.flat_map(|p| p.states.iter().chain(p.controls)).copied().collect();
            names.sort_unstable();
            names.dedup();
            let (problem, names) = (setup.description.name, names.join(", "));
            Err(Error::input(format!(
                "the guess names `{name}`, but the states and controls of {problem} are {names}"
            )))
        }
    }
}

/// Moves a guess off the zeros and symmetries at which derivatives vanish or do not exist. Each
/// `round` moves it differently.
pub(crate) fn nudge(setup: &Setup, scales: &Scales, round: usize, answer: &mut Answer) {
    // An irrational step gives every variable an offset of its own.
    let offset =
        |number: usize| 0.02 + 0.08 * ((number + 7 * round) as f64 * 0.618_033_988_749_895).fract();
    let moved = |number: usize, value: f64, part: f64| {
        let (limit, step) = (&setup.limits[number], part * offset(number) * scales.of[number]);
        limit.clamp(if value + step < limit.bounds[1] { value + step } else { value - step })
    };
    for (index, phase) in answer.phases.iter_mut().enumerate() {
        let Trajectory { grid, states, controls, .. } = &mut phase.trajectory;
        for (node, place) in grid.places().enumerate() {
            let values = states.node_mut(node).iter_mut().chain(controls.node_mut(node));
            for (value, number) in values.zip(setup.numbering.along(index)) {
                let part = if *value == 0.0 { 1.0 } else { 0.05 };
                *value = moved(number, *value, part * (0.5 + 0.5 * grid.fraction(place)));
            }
        }
    }
    for index in 0..setup.description.unknowns.len() {
        let number = setup.numbering.slot(crate::model::Slot::Unknown(index));
        answer.values[number] = moved(number, answer.values[number], 1.0);
    }
}
