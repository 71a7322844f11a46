//! Multiple shooting on a few steps, each with a constant control. It is several times faster than
//! collocation, but only for the usual shape of a control loop, and not for stiff dynamics.

mod chain;
mod flight;
mod linearise;
mod matrix;
mod publish;
mod riccati;
mod steps;

use std::ops::Range;

use super::program::{Curvature, Form, Point, Program, Step};
use crate::model::{Description, End, Evaluator, Setup, Slot, reads_controls, reads_states};
use crate::numerics::UNBOUNDED;
use crate::numerics::lanes::dispatch;
use crate::trajectory::Answer;
use crate::transcription::{Entry, Part, Scales};
use chain::Chaining;
use flight::{Flight, PLACES, WEIGHTS};
use linearise::Derivatives;
use riccati::{Factor, Scratch, Solve, Stage};
pub(super) use steps::{accurate_steps, growing_steps};

/// The points of each interval of an answer, which hold a step's cubic.
const ORDER: usize = 3;
/// The first step is a sample long, unless that would leave the rest less than this share.
const LEAST_REST: f64 = 1e-6;

/// The entries are the states and controls of each step, the last states, the defects of each step,
/// the path constraints at the start of each, and the boundary constraints.
#[derive(Clone, Copy)]
struct Layout {
    steps: usize,
    states: usize,
    /// The states and the controls.
    width: usize,
    paths: usize,
    boundaries: usize,
}

impl Layout {
    #[inline(always)]
    fn variables(&self) -> usize {
        self.steps * self.width + self.states
    }

    #[inline(always)]
    fn variables_of(&self, stage: usize) -> Range<usize> {
        stage * self.width..((stage + 1) * self.width).min(self.variables())
    }

    #[inline(always)]
    fn defects_of(&self, step: usize) -> Range<usize> {
        let first = self.variables() + step * self.states;
        first..first + self.states
    }

    #[inline(always)]
    fn constraints_of(&self, stage: usize) -> Range<usize> {
        let first = self.defects_of(self.steps).start + stage * self.paths;
        first..first + if stage < self.steps { self.paths } else { self.boundaries }
    }
}

/// What an input of the endpoint function is.
#[derive(Clone, Copy)]
enum Source {
    Time(End),
    State(usize),
    Integral(usize),
}

impl Source {
    fn of(slot: Slot) -> Option<Self> {
        match slot {
            Slot::Time { end, .. } => Some(Self::Time(end)),
            Slot::State { end: End::End, index, .. } => Some(Self::State(index)),
            Slot::Integral { index, .. } => Some(Self::Integral(index)),
            _ => None,
        }
    }
}

/// The endpoint function's numbers.
#[derive(Clone)]
struct Ending {
    sources: Vec<Source>,
    integrals: Vec<f64>,
    /// The scaled cost's derivative in each integral.
    worth: Vec<f64>,
    inputs: Vec<f64>,
    outputs: Vec<f64>,
    weights: Vec<f64>,
    jacobian: Vec<f64>,
    hessian: Vec<f64>,
}

#[derive(Clone)]
pub(super) struct Shooting {
    description: &'static Description,
    layout: Layout,
    entries: Vec<Entry>,
    first_controls: Vec<usize>,
    /// One over each entry's scale.
    factors: Vec<f64>,
    /// Of the states and the controls.
    scales: Vec<f64>,
    cost_factor: f64,
    /// The lengths of the steps when it was set up. The first is the sample time.
    steps: Vec<f64>,
    times: [f64; 2],
    flights: Vec<Flight>,
    end: Ending,
    derivatives: Derivatives,
    chaining: Chaining,
    gradient: Vec<f64>,
    stages: Vec<Stage>,
    scratch: Scratch,
}

/// Whether a problem is one phase over a fixed time from a fixed state, whose cost is a sum over
/// the steps and whose constraints each concern one time. It may have no set times.
pub(super) fn fits(setup: &Setup) -> bool {
    let description = setup.description;
    let [phase] = description.phases else { return false };
    let source = |input: u32| Source::of(description.slots[input as usize]);
    let is_integral = |input: u32| matches!(source(input), Some(Source::Integral(_)));
    let is_time = |input: u32| matches!(source(input), Some(Source::Time(_)));
    let endpoint = &description.endpoint;
    description.unknowns.is_empty()
        && description.links.is_empty()
        && !phase.states.is_empty()
        && phase.readouts.is_empty()
        && phase.stepped.is_empty()
        && phase.fits.is_empty()
        && phase.breaks.is_none()
        && phase.slots.iter().all(|slot| matches!(slot, Slot::Time { .. }))
        && description.slots.iter().all(|&slot| Source::of(slot).is_some())
        && endpoint.jacobian.iter().all(|&(output, input)| output == 0 || !is_integral(input))
        && (endpoint.hessian.iter())
            .all(|&(i, j)| is_time(i) || is_time(j) || !(is_integral(i) || is_integral(j)))
        && starts_fixed(setup)
}

fn starts_fixed(setup: &Setup) -> bool {
    let states = 0..setup.description.phases[0].states.len();
    let firsts = states.map(|state| setup.numbering.state_ends(0, state)[0]);
    firsts.chain(setup.numbering.times(0)).all(|number| setup.limits[number].fixed().is_some())
}

impl Shooting {
    /// The problem must fit.
    pub fn new(setup: &Setup, scales: &Scales, steps: Vec<f64>) -> Self {
        let (description, phase) = (setup.description, &setup.description.phases[0]);
        let layout = Layout {
            steps: steps.len(),
            states: phase.states.len(),
            width: phase.states.len() + phase.controls.len(),
            paths: phase.paths.len(),
            boundaries: description.boundaries.len(),
        };
        let entries = entries(setup, scales, &layout);
        let own_scales = scales.of[setup.numbering.along(0)][..layout.width].to_vec();
        let (endpoint, zeros) = (&description.endpoint, |count: usize| vec![0.0; count]);
        let stage = |stage| Stage::new(&layout, layout.constraints_of(stage).len());
        Self {
            description,
            layout,
            factors: entries.iter().map(|entry| entry.scale.recip()).collect(),
            entries,
            first_controls: (layout.states..layout.width).collect(),
            cost_factor: scales.cost.recip(),
            steps,
            times: [0.0; 2],
            flights: vec![Flight::new(phase); layout.steps],
            end: Ending {
                sources: description.slots.iter().filter_map(|&slot| Source::of(slot)).collect(),
                integrals: zeros(phase.integrals.len()),
                worth: zeros(phase.integrals.len()),
                inputs: zeros(endpoint.inputs),
                outputs: zeros(endpoint.outputs),
                weights: zeros(endpoint.outputs),
                jacobian: zeros(endpoint.jacobian.len()),
                hessian: zeros(endpoint.hessian.len()),
            },
            derivatives: Derivatives::new(phase),
            chaining: Chaining::new(phase, &own_scales),
            scales: own_scales,
            gradient: zeros(layout.variables()),
            stages: (0..=layout.steps).map(stage).collect(),
            scratch: Scratch::new(&layout),
        }
    }

    pub fn variables(&self) -> usize {
        self.layout.variables()
    }

    /// Lays the steps over the phase, whose times may have changed.
    fn set_times(&mut self, setup: &Setup) {
        self.times = setup.numbering.times(0).map(|time| setup.limits[time].bounds[0]);
        let [mut time, end] = self.times;
        let first = self.steps[0].min((1.0 - LEAST_REST) * (end - time));
        let stretch = (end - time - first) / self.steps[1..].iter().sum::<f64>();
        for (k, (flight, step)) in self.flights.iter_mut().zip(&self.steps).enumerate() {
            flight.length = if k == 0 { first } else { stretch * step };
            let inputs = &mut flight.start_mut()[self.layout.width..];
            inputs[0] = time;
            for (out, &slot) in inputs[1..].iter_mut().zip(self.description.phases[0].slots) {
                *out = setup.limits[setup.numbering.slot(slot)].bounds[0];
            }
            time += flight.length;
        }
    }
}

fn entries(setup: &Setup, scales: &Scales, layout: &Layout) -> Vec<Entry> {
    let (phase, numbering) = (&setup.description.phases[0], &setup.numbering);
    let (first, Layout { steps, states, .. }) = (numbering.along(0).start, *layout);
    let entry = |part, number: usize, stage: Option<usize>| Entry {
        part,
        number: Some(number),
        node: stage.map(|stage| (0, ORDER * stage)),
        scale: scales.of[number],
    };
    let variable = |index: usize| match (index / layout.width, index % layout.width) {
        (stage, i) if i >= states => entry(Part::Firm, first + i, Some(stage)),
        (0, i) => entry(Part::FirstState, numbering.state_ends(0, i)[0], None),
        (stage, i) if stage == steps => entry(Part::Soft, numbering.state_ends(0, i)[1], None),
        (stage, i) => entry(Part::Soft, first + i, Some(stage)),
    };
    let defect =
        |index| Entry { number: None, ..entry(Part::Equation, first + index % states, None) };
    let path = |index: usize| {
        let (stage, path) = (index / layout.paths, index % layout.paths);
        let part = match reads_controls(phase, states + path) {
            false if stage == 0 => Part::Early,
            true if !reads_states(phase, path) => Part::Firm,
            _ => Part::Soft,
        };
        entry(part, setup.path_number(0, path), Some(stage))
    };
    let boundary = |index| entry(Part::Soft, numbering.boundary(index), None);
    let mut entries: Vec<_> = (0..layout.variables()).map(variable).collect();
    for (index, entry) in entries.iter_mut().enumerate() {
        entry.scale = scales.of[first + index % layout.width];
    }
    entries.extend((0..steps * states).map(defect));
    entries.extend((0..steps * layout.paths).map(path));
    entries.extend((0..layout.boundaries).map(boundary));
    entries
}

impl Program for Shooting {
    fn entries(&self) -> &[Entry] {
        &self.entries
    }

    fn first_controls(&self) -> &[usize] {
        &self.first_controls
    }

    fn bound(&mut self, setup: &Setup, _: Evaluator<'_>, form: &mut Form) -> bool {
        if !starts_fixed(setup) {
            return false;
        }
        self.set_times(setup);
        form.clear();
        for index in (0..self.layout.variables())
            .chain(self.layout.constraints_of(0).start..self.entries.len())
        {
            let (entry, factor) = (&self.entries[index], self.factors[index]);
            let bounds = entry.number.map_or(UNBOUNDED, |number| setup.limits[number].bounds);
            match entry.part {
                Part::FirstState => form.fixed.push((index, bounds[0] * factor)),
                _ if bounds == UNBOUNDED => {}
                part => form.limit(index, part, bounds.map(|bound| bound * factor)),
            }
        }
        true
    }

    fn move_on(&mut self, answer: &Answer, offset: f64, values: &mut [f64]) {
        let old = &answer.phases[0].trajectory;
        let mut time = old.grid.start + offset;
        for stage in 0..=self.layout.steps {
            let own = &mut values[self.layout.variables_of(stage)];
            let (states, controls) = own.split_at_mut(self.layout.states);
            old.state(old.grid.locate(time), states);
            if let Some(flight) = self.flights.get(stage) {
                old.control(old.grid.locate(time + 0.5 * flight.length), controls);
                time += flight.length;
            }
            own.iter_mut().zip(&self.factors).for_each(|(value, factor)| *value *= factor);
        }
    }

    fn evaluate(&mut self, evaluator: Evaluator<'_>, values: &mut [f64]) -> f64 {
        let (layout, end, states) = (&self.layout, &mut self.end, self.layout.states);
        for (step, flight) in self.flights.iter_mut().enumerate() {
            let scaled = values[layout.variables_of(step)].iter().zip(&self.scales);
            flight
                .start_mut()
                .iter_mut()
                .zip(scaled)
                .for_each(|(out, (x, scale))| *out = x * scale);
        }
        // The steps do not wait for each other, so the processor overlaps them in this order.
        for point in 0..PLACES.len() {
            self.flights.iter_mut().for_each(|flight| flight.reach(evaluator, point));
        }
        end.integrals.fill(0.0);
        let (variables, rows) = values.split_at_mut(layout.variables());
        let of_rows =
            |entries: Range<usize>| entries.start - variables.len()..entries.end - variables.len();
        for (step, flight) in self.flights.iter().enumerate() {
            let [from, to] = [step, step + 1].map(|stage| &variables[layout.variables_of(stage)]);
            let ends = from.iter().zip(to).zip(&self.factors);
            let defects = rows[of_rows(layout.defects_of(step))].iter_mut().zip(ends);
            for ((out, ((from, to), factor)), rise) in defects.zip(flight.sums(WEIGHTS)) {
                *out = (from - to) + factor * rise;
            }
            let parts = flight.sums(WEIGHTS).skip(states);
            end.integrals.iter_mut().zip(parts).for_each(|(sum, part)| *sum += part);
            let paths = &flight.outputs(0)[states + end.integrals.len()..];
            for (entry, value) in layout.constraints_of(step).zip(paths) {
                rows[entry - variables.len()] = value * self.factors[entry];
            }
        }
        let last = &variables[layout.variables_of(layout.steps)];
        for (out, source) in end.inputs.iter_mut().zip(&end.sources) {
            *out = match *source {
                Source::Time(end) => self.times[end as usize],
                Source::State(state) => last[state] * self.scales[state],
                Source::Integral(index) => end.integrals[index],
            };
        }
        evaluator.at(&self.description.endpoint, &end.inputs, &mut end.outputs);
        for (entry, value) in layout.constraints_of(layout.steps).zip(&end.outputs[1..]) {
            values[entry] = value * self.factors[entry];
        }
        self.cost_factor * end.outputs[0]
    }

    fn linearise(&mut self, evaluator: Evaluator<'_>, point: &Point, curvature: Curvature) -> bool {
        self.linearise_all(evaluator, point, curvature)
    }

    fn gradient(&self) -> &[f64] {
        &self.gradient
    }

    fn largest_curvature(&self) -> f64 {
        let of = |stage: &Stage| {
            (0..self.layout.width).map(|i| stage.hessian.at(i, i).abs()).fold(0.0, f64::max)
        };
        self.stages.iter().map(of).fold(0.0, f64::max)
    }

    fn bend(&mut self, changes: &[f64]) -> f64 {
        let mut largest = 0.0_f64;
        for (k, stage) in self.stages.iter().enumerate() {
            let own = &changes[self.layout.variables_of(k)];
            for i in 0..own.len() {
                let term = |(j, change)| stage.hessian.at(i.max(j), i.min(j)) * change;
                largest = largest.max(own.iter().enumerate().map(term).sum::<f64>().abs());
            }
        }
        largest
    }

    fn factor(&mut self, weights: &[f64], damping: f64) -> bool {
        dispatch(Factor { shooting: self, weights, damping })
    }

    fn solve(&mut self, values: &[f64], pulls: &[f64], step: &mut Step) {
        dispatch(Solve { shooting: self, values, pulls, step });
    }

    fn response(&mut self, state: usize) -> Vec<f64> {
        let changes = self.first_changes(state).into_iter().zip(&self.scales[self.layout.states..]);
        changes.map(|(change, scale)| change * scale / self.scales[state]).collect()
    }

    fn publish(&mut self, setup: &Setup, _: Evaluator<'_>, at: &Point, to: &mut Answer) {
        self.write_curves(setup, at, to);
    }
}
