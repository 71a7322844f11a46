//! Guesses of the states and controls.

use super::GuessError;
use super::guess::{Curve, Guess};
use crate::model::{Evaluator, Setup};

/// Gives the guessed states and controls of one phase at any time.
pub(super) struct Curves<'a> {
    setup: &'a Setup,
    evaluator: Evaluator<'a>,
    phase: usize,
    /// The run-time guess of each state and control.
    pub given: Vec<Option<&'a Curve>>,
    /// Each that is measured, with its times and values.
    measured: Vec<(usize, [Vec<f64>; 2])>,
}

impl<'a> Curves<'a> {
    pub fn new(setup: &'a Setup, evaluator: Evaluator<'a>, guess: &'a Guess, phase: usize) -> Self {
        let p = &setup.description.phases[phase];
        let given = p.states.iter().chain(p.controls).map(|name| {
            let named = |wanted: &str| guess.curves.iter().rev().find(|(known, _)| known == wanted);
            (!guess.curves.is_empty())
                .then(|| named(&format!("{}.{name}", p.name)).or_else(|| named(name)))
                .flatten()
        });
        let fits = p.fits.iter().zip(&setup.schedules[phase].samples);
        let measured = fits.flat_map(|(fit, rows)| {
            fit.measured.iter().filter_map(|own| Some((own.input?, rows.column(own.column).into())))
        });
        Self {
            measured: measured
                .filter(|(_, [times, _]): &(_, [Vec<f64>; 2])| !times.is_empty())
                .collect(),
            setup,
            evaluator,
            phase,
            given: given.map(|found| found.map(|(_, curve)| curve)).collect(),
        }
    }

    /// Whether a state or a control has a guess.
    pub fn has(setup: &Setup, guess: &Guess, phase: usize, variable: usize) -> bool {
        let p = &setup.description.phases[phase];
        let name = p.states.iter().chain(p.controls).nth(variable).copied();
        let is_named = |(known, _): &(String, Curve)| known.rsplit('.').next() == name;
        p.guessed.contains(&variable) || guess.curves.iter().any(is_named)
    }

    /// How far each state moves over `span`, if its rate depends on the controls and the time alone.
    pub fn drifts(&self, span: [f64; 2]) -> Result<Vec<f64>, GuessError> {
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
    pub fn at(&self, time: f64, span: [f64; 2]) -> Result<Vec<Option<f64>>, GuessError> {
        let p = &self.setup.description.phases[self.phase];
        let (mut values, mut stated) = (vec![None; self.given.len()], vec![0.0; p.guessed.len()]);
        for (variable, [times, measured]) in &self.measured {
            let next = times.partition_point(|&own| own <= time);
            let [a, b] = [next.saturating_sub(1), next.min(times.len() - 1)];
            let share = if a == b { 0.0 } else { (time - times[a]) / (times[b] - times[a]) };
            values[*variable] = Some(measured[a] + share * (measured[b] - measured[a]));
        }
        self.evaluator.at(&p.guess, &[time, span[0], span[1]], &mut stated);
        p.guessed.iter().zip(stated).for_each(|(&variable, value)| values[variable] = Some(value));
        for ((value, curve), name) in
            values.iter_mut().zip(&self.given).zip(p.states.iter().chain(p.controls))
        {
            *value = curve.map(|curve| curve(time)).or(*value);
            if let Some(value) = value.filter(|value| !value.is_finite()) {
                return Err(GuessError::Curve { name, value, clock: p.time, time });
            }
        }
        Ok(values)
    }
}

pub(super) fn check_curve_names(setup: &Setup, guess: &Guess) -> Result<(), GuessError> {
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
            Err(GuessError::NoCurve { name: name.clone(), problem: setup.description.name, names })
        }
    }
}
