//! Sizes from a guess, and from the dynamics where the guess says nothing.

use super::probe::{Probe, probes};
use super::{SMALLEST_SIZE, Scales, first_known, size};
use crate::model::{Evaluator, Setup, Slack, Slot};
use crate::trajectory::Answer;

/// A guess under this share of what the dynamics suggest says nothing about the size.
const NOISE: f64 = 1e-6;
/// Nor does one under this share of the largest in its phase.
const ROUNDING: f64 = 1e-14;
/// A state is at least this share of its size in a linked phase,
const LINKED_SHARE: f64 = 0.1;
/// and this share of how far its guessed rate would carry it.
const DRIFT_SHARE: f64 = 0.01;
/// A bound this many times what the dynamics suggest, or of this size, stands for infinity.
const STAND_IN: f64 = 100.0;
const HUGE_BOUND: f64 = 1e15;

impl Scales {
    /// From a guess, which may say nothing about many variables.
    pub fn of_guess(setup: &Setup, evaluator: Evaluator<'_>, guess: &Answer) -> Self {
        let mut scales = Self::sizes(setup, guess);
        let mut probes = probes(setup, evaluator, guess);
        for &(end, start) in setup.description.links {
            scales.share(setup, end, start);
        }
        for (index, probe) in probes.iter_mut().enumerate() {
            scales.ignore_rounding(setup, index, probe);
            scales.fit_to_curved_paths(setup, evaluator, guess, index);
            scales.infer(setup, index, probe);
            scales.ignore_noise(setup, index, probe);
            scales.size_slacks(setup, index, probe);
        }
        for index in 0..setup.description.unknowns.len() {
            let unknown = setup.numbering.slot(Slot::Unknown(index));
            scales.of[unknown] = first_known([
                scales.of[unknown],
                scales.by_effect(setup, &probes, unknown),
                size(setup.limits[unknown].bounds),
            ]);
        }
        scales.finish(setup, evaluator, guess, &probes, 1.0);
        scales
    }

    /// A state that is known in one phase tells its size in a linked one.
    fn share(&mut self, setup: &Setup, a: Slot, b: Slot) {
        if let (Slot::State { phase: p, index: i, .. }, Slot::State { phase: q, index: j, .. }) =
            (a, b)
        {
            let (a, b) = (setup.numbering.along(p).start + i, setup.numbering.along(q).start + j);
            let larger = self.of[a].max(self.of[b]);
            [a, b]
                .into_iter()
                .for_each(|state| self.of[state] = self.of[state].max(LINKED_SHARE * larger));
        }
    }

    /// A control that is guessed as zero in a constraint like `dot(u, u) <= 1` may be as large as that
    /// allows, though no slope shows it.
    fn fit_to_curved_paths(
        &mut self,
        setup: &Setup,
        evaluator: Evaluator<'_>,
        guess: &Answer,
        index: usize,
    ) {
        let (phase, along) = (&setup.description.phases[index], setup.numbering.along(index));
        let first_path = phase.point.outputs - phase.paths.len();
        let weight = |output: usize| {
            let bound = output
                .checked_sub(first_path)
                .map(|path| size(setup.limits[setup.path_number(index, path)].bounds));
            bound.filter(|&bound| bound > 0.0).map_or(0.0, f64::recip)
        };
        if (first_path..phase.point.outputs).all(|output| weight(output) == 0.0) {
            return;
        }
        let probe = Probe::of_phase(setup, evaluator, guess, index, weight);
        let controls = phase.states.len()..phase.states.len() + phase.controls.len();
        for (&(i, j), curvature) in phase.point.hessian.iter().zip(probe.hessian) {
            let number = along.start + i as usize;
            if i == j
                && controls.contains(&(i as usize))
                && self.of[number] == 0.0
                && curvature > 0.0
            {
                let bound = Some(size(setup.limits[number].bounds)).filter(|&bound| bound > 0.0);
                self.of[number] = (2.0 / curvature).sqrt().min(bound.unwrap_or(f64::INFINITY));
            }
        }
    }

    /// Sizes what the guess leaves at zero by its effect in the dynamics.
    fn infer(&mut self, setup: &Setup, index: usize, probe: &Probe) {
        let (phase, first) = (&setup.description.phases[index], setup.numbering.along(index).start);
        let (states, variables) =
            (phase.states.len(), first..first + phase.states.len() + phase.controls.len());
        let (of, duration) = (&mut self.of, self.durations[index]);
        // How long a state has to move in: the phase, or less if it settles by itself.
        let horizon = |i: usize| {
            let own = probe
                .slopes(i)
                .find(|&(input, _)| input == first + i)
                .map_or(0.0, |(_, slope)| slope);
            duration.min(own.recip())
        };
        for i in (0..states).filter(|&i| of[first + i] > 0.0).collect::<Vec<_>>() {
            of[first + i] = of[first + i].max(DRIFT_SHARE * probe.values[i] * horizon(i));
        }
        // No variable goes much further than where it costs as much as the whole guess does.
        let cost = size(probe.values[states..][..phase.integrals.len()].iter().copied());
        let affordable = |variable: usize| {
            let place = phase
                .point
                .hessian
                .binary_search(&((variable - first) as u32, (variable - first) as u32));
            place
                .ok()
                .filter(|_| cost > 0.0)
                .map_or(f64::INFINITY, |place| (cost / probe.hessian[place]).sqrt())
        };
        // A bound far beyond what the dynamics suggest is a stand-in for infinity. Where there are set
        // times, a state may go up and down between each two.
        let far = STAND_IN * setup.schedules[index].least_intervals() as f64;
        let bounded = |variable: usize, inferred: f64| match size(setup.limits[variable].bounds) {
            0.0 => inferred,
            bound if variable >= first + states && bound < far * inferred => bound,
            bound if setup.limits[variable].bounds.iter().all(|b| b.is_finite()) => {
                bound.min(inferred)
            }
            _ => inferred,
        };
        while let Some(unknown) = variables.clone().find(|&variable| of[variable] == 0.0) {
            // Large enough to move a known state by its own size.
            let mut driving = vec![f64::INFINITY; of.len()];
            for i in (0..states).filter(|&i| of[first + i] > 0.0) {
                let rate = size([of[first + i] / duration, probe.values[i], probe.change(i, of)]);
                probe
                    .slopes(i)
                    .for_each(|(input, slope)| driving[input] = driving[input].min(rate / slope));
            }
            // Or as far as the known variables can move it.
            let driven = |i: usize| {
                if i < states { horizon(i) * probe.values[i].max(probe.change(i, of)) } else { 0.0 }
            };
            let found: Vec<(usize, f64)> = (variables
                .clone()
                .filter(|&variable| of[variable] == 0.0))
            .map(|v| (v, if driving[v].is_finite() { driving[v] } else { driven(v - first) }))
            .filter(|&(_, inferred)| inferred > 0.0)
            .collect();
            for &(variable, inferred) in &found {
                of[variable] = first_known([bounded(variable, inferred.min(affordable(variable)))]);
            }
            if found.is_empty() {
                let open = variables.clone().rev().filter(|&variable| of[variable] == 0.0);
                let with_bound = open
                    .clone()
                    .find(|&v| (SMALLEST_SIZE..HUGE_BOUND).contains(&size(setup.limits[v].bounds)));
                let variable = with_bound.or(open.max()).unwrap_or(unknown);
                of[variable] = with_bound.map_or(1.0, |_| size(setup.limits[variable].bounds));
            }
        }
    }

    /// A slack is as large as the constraint that it is in.
    fn size_slacks(&mut self, setup: &Setup, index: usize, probe: &Probe) {
        let (phase, first) = (&setup.description.phases[index], setup.numbering.along(index).start);
        let number = |slack: &Slack| first + phase.states.len() + slack.control;
        phase.slacks.iter().for_each(|slack| self.of[number(slack)] = 0.0);
        for slack in phase.slacks {
            let output = phase.states.len() + phase.integrals.len() + slack.path;
            self.of[number(slack)] =
                probe.row(output, &self.of, &setup.limits[first + slack.along(phase)]);
        }
    }

    /// The size at which an unknown moves some state by its own size in every phase that it acts in,
    /// or its bound if that is near.
    fn by_effect(&self, setup: &Setup, probes: &[Probe], unknown: usize) -> f64 {
        let mut least = f64::INFINITY;
        for (index, probe) in probes.iter().enumerate() {
            let states =
                setup.numbering.along(index).take(setup.description.phases[index].states.len());
            for (output, state) in states.enumerate() {
                let rate = (self.of[state] / self.durations[index]).max(probe.values[output]);
                let slopes = probe.slopes(output).filter(|&(input, _)| input == unknown);
                least = slopes.fold(least, |least, (_, slope)| least.min(rate / slope));
            }
        }
        Some(size(setup.limits[unknown].bounds))
            .filter(|&bound| 0.0 < bound && bound < STAND_IN * least)
            .unwrap_or(least)
    }

    /// What is guessed as zero but for rounding, as from a file, is sized as if it were zero.
    fn ignore_rounding(&mut self, setup: &Setup, index: usize, probe: &mut Probe) {
        let (phase, first) = (&setup.description.phases[index], setup.numbering.along(index).start);
        let variables = first..first + phase.states.len() + phase.controls.len();
        let least = ROUNDING * size(self.of[variables.clone()].iter().copied());
        for variable in variables.filter(|&variable| setup.scales[variable].is_none()) {
            if 0.0 < self.of[variable] && self.of[variable] < least {
                self.of[variable] = 0.0;
                probe.values.fill(0.0);
            }
        }
    }

    /// So is a control whose guess has no effect to speak of.
    fn ignore_noise(&mut self, setup: &Setup, index: usize, probe: &Probe) {
        let phase = &setup.description.phases[index];
        let first = setup.numbering.along(index).start + phase.states.len();
        for control in (first..first + phase.controls.len()).filter(|&c| setup.scales[c].is_none())
        {
            let mut unguessed = self.clone();
            unguessed.of[control] = 0.0;
            unguessed.infer(setup, index, probe);
            if self.of[control] < NOISE * unguessed.of[control] {
                self.of[control] = unguessed.of[control];
            }
        }
    }
}
