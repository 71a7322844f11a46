//! The default estimate: whether an answer can be flown as it stands.
//!
//! An interval's error is the largest of the states' miss in a forward simulation, the integrals'
//! miss, and the violation of any state bound or path constraint between the nodes. Its share in
//! the error of the cost is found alongside.

mod gains;
mod jumps;
mod softened;
mod violation;

pub(crate) use gains::positive_part;
pub(crate) use jumps::Crossing;
use rayon::prelude::*;

use super::gauge::{Gauge, peak_between};
use super::phase::SMALL_STATE_SLACK;
use super::{Outcome, Simulator, SolvedPhase, Stability};
use crate::estimate::Directions;
use crate::model::{Limit, reads_controls};
use crate::numerics::lgr::{Lgr, MAX_ORDER};
use crate::numerics::ode::weighted_norm;
use crate::trajectory::{Equations, PhaseAnswer, Place, Series};

/// The true peak of an error may lie a little above what its samples and the integrator show.
const SAMPLING_MARGIN: f64 = 1.03;
/// A path constraint that stays under this share of its terms is taken to be zero.
const CANCELLED: f64 = 1e-3;
/// The size of a constraint whose sides cancel, as a share of its scale.
const CANCELLED_SIZE: f64 = 0.1;
/// An error this many times the flight's is not the flight's doing.
const DOMINANT: f64 = 3.0;
/// A knot goes where a bound should be left only if that is this share of the cost's error,
const RELEASE_SHARE: f64 = 0.75;
/// and at a jump already for this share, since no polynomial can mend one.
const JUMP_SHARE: f64 = 0.2;
/// A gain under this share of the tolerance earns no knot.
const NEGLIGIBLE: f64 = 0.1;
/// An independent quadrature has this many times the points, enough for a cubic of the polynomials.
const QUADRATURE_MULTIPLE: usize = 3;

/// Where a knot would mend an interval's error: at a bound that is touched or should be left, or at
/// a jump of the model.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Knot {
    pub s: f64,
    /// Whether the place is right however wrong the answer is.
    pub is_certain: bool,
}

/// What is found for one interval.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Finding {
    pub error: f64,
    /// The flight's part in `error`.
    pub miss: f64,
    /// The violation of path constraints with a control in them, which is not part of `error`. Next
    /// to a jump it is large however good the answer is.
    pub overshoot: f64,
    /// The larger of the flight's miss and its share in the cost's error, whatever the constraints do.
    pub of_flight: f64,
    pub knot: Option<Knot>,
    pub crossing: Option<Crossing>,
    /// How much the cost may be wrong on its account.
    pub cost_error: f64,
    /// The part of that which better controls would not mend.
    pub too_low: f64,
}

/// What the estimate needs beyond the trajectory. The limits and the scales are those of the
/// states, the controls and the path constraints.
#[derive(Clone, Copy)]
pub(crate) struct Duals<'a> {
    pub answer: &'a PhaseAnswer,
    pub limits: &'a [Limit],
    pub scales: &'a [f64],
    /// The scales of the first guess.
    pub guessed_scales: &'a [f64],
    /// Of each integral in the Lagrangian.
    pub integral_weights: &'a [f64],
    pub integral_scales: &'a [f64],
    /// What the cost's error is measured against.
    pub cost_yardstick: f64,
    pub has_fixed_times: bool,
}

/// What a quantity's error is measured against: as for a state, but `scale` stands in for the size
/// of one that is zero throughout.
pub(crate) fn yardstick(size: f64, scale: f64) -> f64 {
    size + (SMALL_STATE_SLACK * size).max(scale).min(1.0)
}

pub(crate) fn findings(phase: &SolvedPhase<'_>, duals: Duals<'_>, parallel: bool) -> Vec<Finding> {
    let intervals = phase.mesh().intervals();
    let inspect = |run: std::ops::Range<usize>| {
        let mut inspector = Inspector::new(phase, duals);
        run.map(move |interval| inspector.inspect(interval))
    };
    if !parallel {
        return inspect(0..intervals).collect();
    }
    let tasks = rayon::current_num_threads();
    (0..tasks)
        .into_par_iter()
        .flat_map_iter(|task| inspect(task * intervals / tasks..(task + 1) * intervals / tasks))
        .collect()
}

struct Inspector<'a> {
    phase: SolvedPhase<'a>,
    duals: Duals<'a>,
    stability: Stability<'a>,
    simulator: Simulator<'a>,
    /// For the backward flights that the options ask for.
    gauge: Option<Gauge<'a>>,
    node_outputs: Series,
    /// The controls and the path constraints with a control in them, by their place in the limits.
    steered: Vec<usize>,
    equations: Equations,
    /// The collocation's value of each integral over each interval.
    quadratures: Series,
    /// The reciprocal yardsticks of the integrals, and of the path constraints.
    integral_weights: Vec<f64>,
    path_weights: Vec<f64>,
    places: Vec<f64>,
    inputs: Vec<f64>,
    outputs: Vec<f64>,
    state: Vec<f64>,
    costate: Vec<f64>,
    integrals: Vec<f64>,
}

impl<'a> Inspector<'a> {
    fn new(phase: &SolvedPhase<'a>, duals: Duals<'a>) -> Self {
        let (p, grid) = (phase.phase, &phase.trajectory.grid);
        let (states, first_path) = (p.states.len(), p.states.len() + p.integrals.len());
        let outputs = phase.trajectory.node_outputs(phase.evaluator, &p.point);
        let mut quadratures = Series::zeros(p.integrals.len(), grid.mesh.intervals());
        let mut sizes = vec![0.0; p.integrals.len()];
        for (node, place) in grid.points() {
            let weight = grid.node_duration(node, place.interval);
            let sums = quadratures.node_mut(place.interval).iter_mut().zip(&mut sizes);
            for ((sum, size), integrand) in sums.zip(&outputs.node(node)[states..]) {
                *sum += weight * integrand;
                *size += weight * integrand.abs();
            }
        }
        let mut integral_weights: Vec<f64> = sizes
            .iter()
            .zip(duals.integral_scales)
            .map(|(&size, &scale)| yardstick(size, scale).recip())
            .collect();
        p.state_slacks().for_each(|slack| integral_weights[slack.integral(p)] = 0.0);
        let path_scales = &duals.scales[states + p.controls.len()..];
        let path_weight = |(output, &scale): (usize, &f64)| {
            let size = outputs.largest(output);
            // Two sides that cancel throughout are measured against what they are made of.
            let sides = if size < CANCELLED * scale { CANCELLED_SIZE * scale } else { 0.0 };
            yardstick(size, scale).max(sides).recip()
        };
        let is_steered = |&along: &usize| {
            !p.is_state_slack(along)
                && (along < states + p.controls.len()
                    || reads_controls(p, along - p.controls.len()))
        };
        let directions = match phase.directions {
            Directions::Auto | Directions::Both => Directions::Forward,
            one_way => one_way,
        };
        Self {
            phase: *phase,
            duals,
            stability: Stability::new(&SolvedPhase { directions, ..*phase }),
            simulator: Simulator::with_integrals(phase, &integral_weights),
            gauge: (phase.directions == Directions::Both).then(|| Gauge::new(phase)),
            path_weights: (first_path..).zip(path_scales).map(path_weight).collect(),
            node_outputs: outputs,
            steered: (states..duals.limits.len()).filter(is_steered).collect(),
            equations: Equations::of(p, duals.limits),
            quadratures,
            integral_weights,
            places: Vec::new(),
            inputs: Vec::new(),
            outputs: Vec::new(),
            state: vec![0.0; states],
            costate: vec![0.0; states],
            integrals: sizes,
        }
    }

    fn inspect(&mut self, interval: usize) -> Finding {
        let (flown, constraints) = (self.fly(interval), self.violation(interval));
        let backward = self.gauge.as_mut().map_or(0.0, |gauge| gauge.error(interval, [1.0, -1.0]));
        let (from_leaving, release) = self.gain_from_leaving_bounds(interval);
        let (jumps, softened) = (self.jumps(interval), self.softened(interval));
        let cost_error = flown.cost_error
            + softened.cost_error
            + constraints.cost_error
            + from_leaving
            + jumps.gain
            + self.gain_from_briefer_bounds(interval)
            + self.gain_from_higher_terms(interval);
        let touch = constraints
            .knot
            .filter(|_| constraints.error > DOMINANT * flown.error)
            .map(|knot| knot.s);
        let release = release.filter(|_| {
            from_leaving > RELEASE_SHARE * cost_error
                && from_leaving > DOMINANT * flown.error * self.duals.cost_yardstick
                && !self.ends_at_junction(interval)
        });
        let paid = softened.knot.map(|knot| knot.s).filter(|_| {
            softened.cost_error > RELEASE_SHARE * cost_error
                && softened.cost_error > DOMINANT * flown.error * self.duals.cost_yardstick
        });
        let negligible = NEGLIGIBLE * self.phase.tolerance * self.duals.cost_yardstick;
        let jump = jumps.knot.filter(|_| jumps.gain > negligible.max(JUMP_SHARE * cost_error));
        let broken = constraints.error.max(constraints.overshoot) > self.phase.tolerance;
        let jump = jump.or(jumps.step.filter(|_| broken));
        Finding {
            error: SAMPLING_MARGIN * flown.error.max(constraints.error).max(backward),
            miss: flown.error,
            overshoot: SAMPLING_MARGIN * constraints.overshoot,
            of_flight: flown.error.max(flown.cost_error / self.duals.cost_yardstick),
            cost_error,
            too_low: flown.cost_error + constraints.cost_error + jumps.gain + softened.too_low,
            knot: match jump {
                Some(s) => Some(Knot { s, is_certain: true }),
                None => touch.or(release).or(paid).map(|s| Knot { s, is_certain: false }),
            },
            crossing: jumps.crossing,
        }
    }

    /// There a bound is left by moving the junction.
    fn ends_at_junction(&self, interval: usize) -> bool {
        let edge = interval + 1 - self.phase.trajectory.grid.shift();
        self.duals.answer.arcs.iter().skip(1).any(|arc| arc.intervals.start == edge)
    }

    /// The costates say what the miss at the end of a flight is worth.
    fn fly(&mut self, interval: usize) -> Finding {
        let (trajectory, weights, states) =
            (self.phase.trajectory, self.phase.weights, self.state.len());
        // A small state that grows has a large costate, which magnifies the integrator's error too.
        let nodes =
            trajectory.grid.first_nodes[interval]..=trajectory.grid.first_nodes[interval + 1];
        let Duals { answer, cost_yardstick, .. } = self.duals;
        self.simulator.resolve((0..states).map(|state| {
            let costates = nodes.clone().map(|node| answer.costates.node(node)[state].abs());
            cost_yardstick / costates.fold(0.0, f64::max)
        }));
        let (mut error, mut worth) = (0.0_f64, 0.0);
        let spans = self.stability.spans(interval);
        let whole = spans.len() == 1;
        for &span in spans {
            let mut last = [(f64::NAN, f64::NAN); 3];
            let outcome = self.simulator.judge(interval, span, &mut |s, simulated| {
                trajectory.state(Place { interval, s }, &mut self.state);
                let miss =
                    weighted_norm(simulated.iter().zip(&self.state).map(|(a, b)| a - b), weights);
                last = [last[1], last[2], (s, miss)];
                error = error.max(miss).max(peak_between(last));
                std::ops::ControlFlow::Continue(error)
            });
            if outcome == Outcome::BlewUp {
                return Finding { error: f64::INFINITY, ..Finding::default() };
            }
            let (place, sense) = (Place { interval, s: span[1] }, (span[1] - span[0]).signum());
            let (simulated, integrals) = self.simulator.values().split_at(states);
            trajectory.state(place, &mut self.state);
            trajectory.grid.continuous(&self.duals.answer.costates, place, &mut self.costate);
            let misses = simulated.iter().zip(&self.state).map(|(a, b)| a - b);
            worth += sense
                * misses.zip(&self.costate).map(|(miss, costate)| miss * costate).sum::<f64>();
            self.integrals.iter_mut().zip(integrals).for_each(|(out, value)| *out = sense * value);
        }
        if !whole && !self.integrals.is_empty() {
            self.integrate_along_polynomials(interval);
        }
        for integral in
            self.phase.phase.state_slacks().map(|slack| slack.integral(self.phase.phase))
        {
            self.integrals[integral] = self.quadratures.node(interval)[integral];
        }
        let misses =
            || self.integrals.iter().zip(self.quadratures.node(interval)).map(|(a, b)| a - b);
        worth += misses()
            .zip(self.duals.integral_weights)
            .map(|(miss, weight)| miss * weight)
            .sum::<f64>();
        Finding {
            error: error.max(weighted_norm(misses(), &self.integral_weights)),
            cost_error: worth.abs(),
            ..Finding::default()
        }
    }

    /// Short flights need not cover the interval, so they cannot give its integrals.
    fn integrate_along_polynomials(&mut self, interval: usize) {
        let grid = &self.phase.trajectory.grid;
        let rule = Lgr::of((QUADRATURE_MULTIPLE * grid.mesh.orders[interval]).min(MAX_ORDER + 1));
        self.sample(interval, rule.points().iter().copied(), true);
        self.integrals.fill(0.0);
        for (outputs, weight) in
            self.outputs.chunks_exact(self.phase.phase.point.outputs).zip(&rule.weights)
        {
            for (sum, integrand) in self.integrals.iter_mut().zip(&outputs[self.state.len()..]) {
                *sum += grid.half_width(interval) * weight * integrand;
            }
        }
    }

    /// Fills `inputs` at some places, and `outputs` too if `evaluate`.
    fn sample(&mut self, interval: usize, places: impl Iterator<Item = f64>, evaluate: bool) {
        let (point, trajectory) = (&self.phase.phase.point, self.phase.trajectory);
        self.places.clear();
        self.places.extend(places);
        self.inputs.resize(self.places.len() * point.inputs, 0.0);
        for (&s, inputs) in self.places.iter().zip(self.inputs.chunks_exact_mut(point.inputs)) {
            match evaluate {
                true => trajectory.inputs(Place { interval, s }, inputs),
                false => trajectory.state(Place { interval, s }, &mut inputs[..self.state.len()]),
            }
        }
        if evaluate {
            self.outputs.resize(self.places.len() * point.outputs, 0.0);
            let batch = self.phase.evaluator.batch(point, self.places.len(), &self.inputs);
            self.phase.evaluator.model.values(batch, &mut self.outputs);
        }
    }
}
