//! The typical size of every variable, of every constraint and of the cost.
//!
//! Each size follows from the problem's own numbers, so a change of units changes it alike.

mod guessed;
mod probe;

use crate::model::{Evaluator, Fit, Limit, Setup, Slot};
use crate::trajectory::{Answer, PhaseAnswer, Series, Trajectory};
use probe::{Probe, probes};

/// An answer shrinks a scale by no more than this, since a variable may be zero throughout.
const LEAST_SHRINK: f64 = 1e-3;
/// A state's scale in one interval is at least this share of that in its phase, unless its costate
/// says that less matters. It leaves room for the state to grow by this factor.
const LEAST_LOCAL: f64 = 1e-5;
const HEADROOM: f64 = 3.0;
/// Beyond these, products of a few scales would overflow.
const SMALLEST_SIZE: f64 = 1e-100;
const LARGEST_SIZE: f64 = 1e100;
/// The share of a scale's curvature that counts near an answer, which is about a hundredth of a
/// scale away.
const ANSWER_REACH: f64 = 1e-4;
/// A constraint is flat if its slopes take it less than this share of the way to its bound.
const FLAT: f64 = 0.1;
/// Near an answer, an integral's scale is at most this many times what its integrand gives.
const MOST_INTEGRAL: f64 = 10.0;

#[derive(Clone, Debug)]
pub(crate) struct Scales {
    /// By the setup's numbering. Zero stands for a size that is not yet known.
    pub of: Vec<f64>,
    pub durations: Vec<f64>,
    pub cost: f64,
    /// Whether the guess shows how large each state is from one interval to the next.
    pub are_local: bool,
}

/// The largest finite magnitude.
fn size(values: impl IntoIterator<Item = f64>) -> f64 {
    values
        .into_iter()
        .filter(|value| value.is_finite())
        .fold(0.0, |size, value| value.abs().max(size))
}

fn first_known(sizes: impl IntoIterator<Item = f64>) -> f64 {
    sizes.into_iter().find(|size| (SMALLEST_SIZE..LARGEST_SIZE).contains(size)).unwrap_or(1.0)
}

impl Scales {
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
        scales.finish(setup, evaluator, answer, &probes(setup, evaluator, answer), ANSWER_REACH);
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

    /// The size of a constraint. A guess may lie where one like `dot(u, u) <= 1` has next to no slope,
    /// and its curvature, which the probe from `curved` has, then says how large it will be.
    fn of_row(
        &self,
        probe: &Probe,
        output: usize,
        limit: &Limit,
        reach: f64,
        curved: impl Fn() -> Probe,
    ) -> f64 {
        let (sloped, bound) = (probe.row(output, &self.of, limit), size(limit.bounds));
        let is_flat = reach == 1.0 && sloped < FLAT * bound && !probe.hessian.is_empty();
        if is_flat { sloped.max(curved().curvature(&self.of).min(bound)) } else { sloped }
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
        for slot in setup.readouts() {
            let Slot::Readout { phase, index } = slot else { continue };
            let input = description.phases[phase].readouts[index].input;
            self.of[numbering.slot(slot)] = self.of[numbering.along(phase).start + input];
        }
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
                let fit = phase.fits.iter().position(|fit| fit.integral == integral);
                let own = fit.map(|fit| Probe::of_fit(setup, evaluator, answer, index, fit));
                // A sum has its rows where an integral has its duration.
                let (probe, output, extent) = match own.as_ref().zip(fit) {
                    Some((own, fit)) => {
                        (own, Fit::SUM, setup.schedules[index].samples[fit].times.len() as f64)
                    }
                    None => (probe, output, self.durations[index]),
                };
                let guessed = probe.values[output]
                    .max(probe.change(output, &self.of))
                    .max(probe.curvature(&self.of));
                // Where a variable spans many decades, its largest value says nothing of the slope.
                let most = if reach < 1.0 {
                    MOST_INTEGRAL * (1.0 + extent * probe.values[output])
                } else {
                    f64::INFINITY
                };
                self.of[slot] =
                    first_known([size([values[slot], most.min(reach * extent * guessed)])]);
                if values[slot] == 0.0 {
                    values[slot] = self.of[slot];
                }
            }
            let first_path = along.end - phase.paths.len();
            for (path, output) in (first_path..along.end).zip(states + phase.integrals.len()..) {
                let alone = |own: usize| f64::from(own == output);
                let curved = || Probe::of_phase(setup, evaluator, answer, index, alone);
                self.of[path] = self.of_row(probe, output, &setup.limits[path], reach, curved);
            }
        }
        let inputs: Vec<usize> =
            description.slots.iter().map(|&slot| numbering.slot(slot)).collect();
        let point: Vec<f64> = inputs.iter().map(|&slot| values[slot]).collect();
        let weighing = |output: usize| {
            let weights: Vec<f64> =
                (0..description.endpoint.outputs).map(|own| f64::from(own == output)).collect();
            Probe::new(evaluator, &description.endpoint, inputs.clone(), &point, &weights)
        };
        let probe = weighing(0);
        for (row, output) in (numbering.boundary(0)..numbering.count()).zip(1..) {
            self.of[row] =
                self.of_row(&probe, output, &setup.limits[row], reach, || weighing(output));
        }
        self.cost = first_known([
            probe.change(0, &self.of).max(reach * probe.curvature(&self.of)),
            probe.values[0],
        ]);
    }
}
