//! The typical size of every variable, of every constraint and of the cost.
//!
//! Each size follows from the problem's own numbers, so a change of units changes it alike.

use crate::answer::{Answer, PhaseAnswer};
use crate::model::{Evaluator, Function, Phase, Slot};
use crate::setup::{Limit, Setup};
use crate::trajectory::{Series, Trajectory};

/// The most nodes of a phase at which the model is probed.
const PROBES: usize = 12;
/// An answer shrinks a scale by no more than this, since a variable may be zero throughout.
const LEAST_SHRINK: f64 = 1e-3;
/// A guess under this share of what the dynamics suggest says nothing about the size.
const NOISE: f64 = 1e-6;
/// Nor does one under this share of the largest in its phase.
const ROUNDING: f64 = 1e-14;
/// A state's scale in one interval is at least this share of that in its phase, unless its costate
/// says that less matters. It leaves room for the state to grow by this factor.
const LEAST_LOCAL: f64 = 1e-5;
const HEADROOM: f64 = 3.0;

#[derive(Clone, Debug)]
pub(crate) struct Scales {
    /// By the setup's numbering. Zero stands for a size that is not yet known.
    pub of: Vec<f64>,
    pub durations: Vec<f64>,
    pub cost: f64,
    /// Whether the guess shows how large each state is from one interval to the next.
    pub are_local: bool,
}

/// The largest sizes of a function's values and derivatives over a few points.
struct Probe {
    function: &'static Function,
    /// The number of each input in [`Scales::of`].
    inputs: Vec<usize>,
    values: Vec<f64>,
    jacobian: Vec<f64>,
    /// Of the sum of the outputs that are given a weight.
    hessian: Vec<f64>,
}

impl Probe {
    fn new(
        evaluator: Evaluator<'_>,
        function: &'static Function,
        inputs: Vec<usize>,
        points: &[f64],
        weights: &[f64],
    ) -> Self {
        let count = points.len().checked_div(function.inputs).unwrap_or(1);
        let widths = [function.outputs, function.jacobian.len(), function.hessian.len()];
        let [mut values, mut jacobian, mut hessian] = widths.map(|width| vec![0.0; count * width]);
        let batch = evaluator.batch(function, count, points);
        evaluator.model.values(batch, &mut values);
        evaluator.model.derivatives(batch, &weights.repeat(count), &mut jacobian, &mut hessian);
        let [values, jacobian, hessian] = [values, jacobian, hessian].map(|all| {
            let width = all.len() / count;
            (0..width).map(|column| size(all.iter().skip(column).step_by(width).copied())).collect()
        });
        Self { function, inputs, values, jacobian, hessian }
    }

    /// `weight` is that of each output in the Hessian.
    fn of_phase(
        setup: &Setup,
        evaluator: Evaluator<'_>,
        answer: &Answer,
        index: usize,
        weight: impl Fn(usize) -> f64,
    ) -> Self {
        let (phase, trajectory) =
            (&setup.description.phases[index], &answer.phases[index].trajectory);
        let step = trajectory.grid.nodes().div_ceil(PROBES);
        let mut points = Vec::new();
        for (node, time) in trajectory.grid.times().enumerate().step_by(step) {
            points
                .extend(trajectory.states.node(node).iter().chain(trajectory.controls.node(node)));
            points.extend([time].iter().chain(&trajectory.slots));
        }
        let own = setup.numbering.along(index).take(phase.states.len() + phase.controls.len());
        let slots = phase.slots.iter().map(|&slot| setup.numbering.slot(slot));
        let inputs = own.chain([setup.numbering.times(index)[1]]).chain(slots).collect();
        let weights: Vec<f64> = (0..phase.point.outputs).map(weight).collect();
        Self::new(evaluator, &phase.point, inputs, &points, &weights)
    }

    /// Each input of an output, as its number in the scales and the size of the derivative in it.
    fn slopes(&self, output: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let pattern = self.function.jacobian;
        let first = pattern.partition_point(|entry| (entry.0 as usize) < output);
        let entries = pattern[first..]
            .iter()
            .zip(&self.jacobian[first..])
            .take_while(move |(entry, _)| entry.0 as usize == output);
        entries.map(|(entry, &slope)| (self.inputs[entry.1 as usize], slope))
    }

    /// The most that an output changes when one input changes by its scale.
    fn change(&self, output: usize, scales: &[f64]) -> f64 {
        size(self.slopes(output).map(|(input, slope)| slope * scales[input]))
    }

    fn curvature(&self, scales: &[f64]) -> f64 {
        let scale = |input: u32| scales[self.inputs[input as usize]];
        size(
            self.function
                .hessian
                .iter()
                .zip(&self.hessian)
                .map(|(&(i, j), value)| 0.5 * value * scale(i) * scale(j)),
        )
    }

    /// The size of a constraint.
    fn row(&self, output: usize, scales: &[f64], limit: &Limit) -> f64 {
        first_known([self.change(output, scales), self.values[output], size(limit.bounds)])
    }
}

/// The largest finite magnitude.
fn size(values: impl IntoIterator<Item = f64>) -> f64 {
    values
        .into_iter()
        .filter(|value| value.is_finite())
        .fold(0.0, |size, value| value.abs().max(size))
}

fn first_known(sizes: impl IntoIterator<Item = f64>) -> f64 {
    sizes.into_iter().find(|size| (1e-100..1e100).contains(size)).unwrap_or(1.0)
}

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

    /// From an answer to the problem, with the scales of its guess as a floor.
    pub fn of_answer(&self, setup: &Setup, evaluator: Evaluator<'_>, answer: &Answer) -> Self {
        let mut scales = Self::sizes(setup, answer);
        scales
            .of
            .iter_mut()
            .zip(&self.of)
            .for_each(|(new, old)| *new = new.max(LEAST_SHRINK * old));
        for (new, old) in scales.durations.iter_mut().zip(&self.durations) {
            *new = new.max(LEAST_SHRINK * old);
        }
        scales.finish(setup, evaluator, answer, &probes(setup, evaluator, answer), 1e-4);
        scales
    }

    /// The larger of these and of an answer's, for data that will change.
    pub fn covering(&self, setup: &Setup, evaluator: Evaluator<'_>, answer: &Answer) -> Self {
        let mut scales = self.of_answer(setup, evaluator, answer);
        scales.of.iter_mut().zip(&self.of).for_each(|(new, old)| *new = new.max(*old));
        scales
    }

    /// The scale of each state in each interval. One that keeps its sign over many decades, as a
    /// concentration does, matters in proportion to its size there.
    pub fn by_interval(&self, of_states: &[f64], guess: &PhaseAnswer) -> Series {
        let Trajectory { grid, states, .. } = &guess.trajectory;
        let mut local =
            Series { width: states.width, values: of_states.repeat(grid.mesh.intervals()) };
        for (state, &scale) in of_states.iter().enumerate().filter(|_| self.are_local) {
            let inner = || states.column(state).take(grid.nodes() - 1).skip(1);
            if !inner().all(|value| value > 0.0) && !inner().all(|value| value < 0.0) {
                continue;
            }
            for (k, ends) in grid.first_nodes.windows(2).enumerate() {
                let largest = |series: &Series| {
                    size((ends[0]..=ends[1]).map(|node| series.node(node)[state]))
                };
                let floor = (LEAST_LOCAL * scale).min(self.cost / largest(&guess.costates));
                local.node_mut(k)[state] = (HEADROOM * largest(states)).max(floor).min(scale);
            }
        }
        local
    }

    /// The largest factor by which a size exceeds that in `earlier`.
    pub fn growth_over(&self, earlier: &Self, setup: &Setup) -> f64 {
        let phases = setup.description.phases.iter().enumerate();
        let curves = phases.flat_map(|(index, p)| {
            setup
                .numbering
                .along(index)
                .take(p.states.len() + p.controls.len())
                .chain(setup.numbering.times(index))
        });
        let unknowns =
            (0..setup.description.unknowns.len()).map(|k| setup.numbering.slot(Slot::Unknown(k)));
        size(curves.chain(unknowns).map(|number| self.of[number] / earlier.of[number]))
    }

    /// The size of each variable as it stands.
    fn sizes(setup: &Setup, answer: &Answer) -> Self {
        let mut of: Vec<f64> = answer.values.iter().map(|&value| size([value])).collect();
        let mut durations = Vec::new();
        for (index, phase) in answer.phases.iter().enumerate() {
            let (t, end) = (&phase.trajectory, setup.numbering.times(index)[1]);
            let columns = [&t.states, &t.controls]
                .into_iter()
                .flat_map(|s| (0..s.width).map(|i| size(s.column(i))));
            of[setup.numbering.along(index)]
                .iter_mut()
                .zip(columns)
                .for_each(|(out, size)| *out = size);
            durations
                .push(first_known([setup.scales[end].unwrap_or(0.0), t.grid.end - t.grid.start]));
            of[end] = durations[index];
        }
        of.iter_mut().zip(&setup.scales).for_each(|(out, given)| *out = given.unwrap_or(*out));
        Self { of, durations, cost: 1.0, are_local: false }
    }

    /// A state that is known in one phase tells its size in a linked one.
    fn share(&mut self, setup: &Setup, a: Slot, b: Slot) {
        if let (Slot::State { phase: p, index: i, .. }, Slot::State { phase: q, index: j, .. }) =
            (a, b)
        {
            let (a, b) = (setup.numbering.along(p).start + i, setup.numbering.along(q).start + j);
            let larger = self.of[a].max(self.of[b]);
            [a, b].into_iter().for_each(|state| self.of[state] = self.of[state].max(0.1 * larger));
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
            of[first + i] = of[first + i].max(0.01 * probe.values[i] * horizon(i));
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
        // A bound far beyond what the dynamics suggest is a stand-in for infinity.
        let bounded = |variable: usize, inferred: f64| match size(setup.limits[variable].bounds) {
            0.0 => inferred,
            bound if variable >= first + states && bound < 100.0 * inferred => bound,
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
                let with_bound =
                    open.clone().find(|&v| (1e-100..1e15).contains(&size(setup.limits[v].bounds)));
                let variable = with_bound.or(open.max()).unwrap_or(unknown);
                of[variable] = with_bound.map_or(1.0, |_| size(setup.limits[variable].bounds));
            }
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
            .filter(|&bound| 0.0 < bound && bound < 100.0 * least)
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

    /// Sizes the slots, the constraints and the cost from the variables. Curvature counts for
    /// `reach`: a guess may be a whole scale from the optimum, but an answer is not.
    fn finish(
        &mut self,
        setup: &Setup,
        evaluator: Evaluator<'_>,
        answer: &Answer,
        probes: &[Probe],
        reach: f64,
    ) {
        let (description, numbering) = (setup.description, &setup.numbering);
        self.of.iter_mut().zip(&setup.scales).for_each(|(out, given)| *out = given.unwrap_or(*out));
        let mut values = answer.values.clone();
        for (index, (phase, probe)) in description.phases.iter().zip(probes).enumerate() {
            let (along, states) = (numbering.along(index), phase.states.len());
            numbering
                .times(index)
                .into_iter()
                .for_each(|time| self.of[time] = self.durations[index]);
            for state in 0..states {
                numbering
                    .state_ends(index, state)
                    .into_iter()
                    .for_each(|end| self.of[end] = self.of[along.start + state]);
            }
            for (integral, output) in (states..states + phase.integrals.len()).enumerate() {
                let slot = numbering.slot(Slot::Integral { phase: index, index: integral });
                let guessed = probe.values[output]
                    .max(probe.change(output, &self.of))
                    .max(probe.curvature(&self.of));
                // Where a variable spans many decades, its largest value says nothing of the slope.
                let most = if reach < 1.0 {
                    10.0 * (1.0 + self.durations[index] * probe.values[output])
                } else {
                    f64::INFINITY
                };
                self.of[slot] = first_known([size([
                    values[slot],
                    most.min(reach * self.durations[index] * guessed),
                ])]);
                if values[slot] == 0.0 {
                    values[slot] = self.of[slot];
                }
            }
            let first_path = along.end - phase.paths.len();
            for (path, output) in (first_path..along.end).zip(states + phase.integrals.len()..) {
                self.of[path] = probe.row(output, &self.of, &setup.limits[path]);
            }
        }
        let inputs: Vec<usize> =
            description.slots.iter().map(|&slot| numbering.slot(slot)).collect();
        let point: Vec<f64> = inputs.iter().map(|&slot| values[slot]).collect();
        let weights: Vec<f64> =
            (0..description.endpoint.outputs).map(|output| f64::from(output == 0)).collect();
        let probe = Probe::new(evaluator, &description.endpoint, inputs, &point, &weights);
        for (row, output) in (numbering.boundary(0)..numbering.count()).zip(1..) {
            self.of[row] = probe.row(output, &self.of, &setup.limits[row]);
        }
        self.cost = first_known([
            probe.change(0, &self.of).max(reach * probe.curvature(&self.of)),
            probe.values[0],
        ]);
    }
}

fn probes(setup: &Setup, evaluator: Evaluator<'_>, answer: &Answer) -> Vec<Probe> {
    let probe = |(index, phase): (usize, &Phase)| {
        let integrands = phase.states.len()..phase.states.len() + phase.integrals.len();
        Probe::of_phase(setup, evaluator, answer, index, |output| {
            f64::from(integrands.contains(&output))
        })
    };
    setup.description.phases.iter().enumerate().map(probe).collect()
}
