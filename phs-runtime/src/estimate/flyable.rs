//! The default estimate: whether an answer can be flown as it stands.
//!
//! An interval's error is the largest of the states' miss in a forward simulation, the integrals'
//! miss, and the violation of any state bound or path constraint between the nodes. Its share in
//! the error of the cost is found alongside.

use rayon::prelude::*;

use super::kinks::{fine_places, summit};
use super::simulation::{Gauge, peak_between};
use super::{Outcome, Simulator, SolvedPhase, Stability};
use crate::answer::PhaseAnswer;
use crate::arc::ControlMode;
use crate::lgr::{Lgr, MAX_ORDER, legendre};
use crate::ode::weighted_norm;
use crate::options::Directions;
use crate::setup::Limit;
use crate::trajectory::{Place, Series};

/// No state polynomial leaves the range of its nodes by more than this many times that range.
const STATE_OVERSHOOT: f64 = 2.0;

/// What is found for one interval.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Finding {
    pub error: f64,
    /// How much the cost may be wrong on its account.
    pub cost_error: f64,
}

/// What the estimate needs beyond the trajectory. The limits and the scales are those of the
/// states, the controls and the path constraints.
#[derive(Clone, Copy)]
pub(crate) struct Duals<'a> {
    pub answer: &'a PhaseAnswer,
    pub limits: &'a [Limit],
    pub scales: &'a [f64],
    /// Of each integral in the Lagrangian.
    pub integral_weights: &'a [f64],
    pub integral_scales: &'a [f64],
}

/// What a quantity's error is measured against: as for a state, but `scale` stands in for the size
/// of one that is zero throughout.
pub(crate) fn yardstick(size: f64, scale: f64) -> f64 {
    size + (10.0 * size).max(scale).min(1.0)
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
        for (node, place) in grid.places().enumerate().take(grid.nodes() - 1) {
            let weight = grid.node_duration(node, place.interval);
            let sums = quadratures.node_mut(place.interval).iter_mut().zip(&mut sizes);
            for ((sum, size), integrand) in sums.zip(&outputs.node(node)[states..]) {
                *sum += weight * integrand;
                *size += weight * integrand.abs();
            }
        }
        let integral_weights: Vec<f64> = sizes
            .iter()
            .zip(duals.integral_scales)
            .map(|(&size, &scale)| yardstick(size, scale).recip())
            .collect();
        let path_scales = &duals.scales[states + p.controls.len()..];
        let path_weight =
            |(output, &scale): (usize, &f64)| yardstick(outputs.largest(output), scale).recip();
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
        let cost_error = flown.cost_error
            + constraints.cost_error
            + self.gain_from_better_controls(interval)
            + self.gain_from_higher_terms(interval);
        Finding { error: flown.error.max(constraints.error).max(backward), cost_error }
    }

    /// The costates say what the miss at the end of a flight is worth.
    fn fly(&mut self, interval: usize) -> Finding {
        let (trajectory, weights, states) =
            (self.phase.trajectory, self.phase.weights, self.state.len());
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
                return Finding { error: f64::INFINITY, cost_error: 0.0 };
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
        let misses =
            || self.integrals.iter().zip(self.quadratures.node(interval)).map(|(a, b)| a - b);
        worth += misses()
            .zip(self.duals.integral_weights)
            .map(|(miss, weight)| miss * weight)
            .sum::<f64>();
        Finding {
            error: error.max(weighted_norm(misses(), &self.integral_weights)),
            cost_error: worth.abs(),
        }
    }

    /// Short flights need not cover the interval, so they cannot give its integrals.
    fn integrate_along_polynomials(&mut self, interval: usize) {
        let grid = &self.phase.trajectory.grid;
        let rule = Lgr::of((3 * grid.mesh.orders[interval]).min(MAX_ORDER + 1));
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

    /// The multipliers say what a violation has gained.
    fn violation(&mut self, interval: usize) -> Finding {
        let (p, trajectory, duals) = (self.phase.phase, self.phase.trajectory, self.duals);
        let (grid, states, first_path) =
            (&trajectory.grid, p.states.len(), p.states.len() + p.controls.len());
        let within_reach = |&state: &usize| {
            let values = (grid.first_nodes[interval]..=grid.first_nodes[interval + 1])
                .map(|node| trajectory.states.node(node)[state]);
            let (least, most) =
                values.fold((f64::INFINITY, f64::NEG_INFINITY), |(a, b), v| (a.min(v), b.max(v)));
            let ([lower, upper], margin) =
                (duals.limits[state].bounds, STATE_OVERSHOOT * (most - least));
            least - margin < lower || most + margin > upper
        };
        let watched: Vec<usize> =
            (0..states).filter(within_reach).chain(first_path..duals.limits.len()).collect();
        let mut finding = Finding::default();
        if !watched.is_empty() {
            self.sample(
                interval,
                fine_places(&grid.lgr(interval).state.nodes),
                !p.paths.is_empty(),
            );
        }
        for along in watched {
            let (values, width, column, weight) = match along.checked_sub(first_path) {
                None => (&self.inputs, p.point.inputs, along, self.phase.weights[along]),
                Some(path) => (
                    &self.outputs,
                    p.point.outputs,
                    states + p.integrals.len() + path,
                    self.path_weights[path],
                ),
            };
            let [lower, upper] = duals.limits[along].bounds;
            let excess = |value: &f64| {
                if value.is_nan() { f64::INFINITY } else { (lower - value).max(value - upper) }
            };
            let samples = self
                .places
                .iter()
                .copied()
                .zip(values.iter().skip(column).step_by(width).map(excess));
            let (mut worst, mut last) = (0.0_f64, [(f64::NAN, f64::NAN); 3]);
            for sample in samples {
                last = [last[1], last[2], sample];
                worst = worst.max(sample.1).max(summit(last).map_or(0.0, |(_, peak)| peak));
            }
            finding.error = finding.error.max(weight * worst);
            // An equation is missed as much on one side as on the other, which gains nothing.
            if lower != upper && worst.is_finite() {
                let nodes = grid.first_nodes[interval]..grid.first_nodes[interval + 1];
                let force = nodes.map(|node| {
                    duals.answer.multipliers.node(node)[along] * grid.node_duration(node, interval)
                });
                finding.cost_error += 0.5 * worst * force.sum::<f64>().abs();
            }
        }
        finding
    }

    /// What a control would gain from the terms that it is denied, which are taken to be no larger
    /// than the last that it has.
    fn gain_from_higher_terms(&self, interval: usize) -> f64 {
        let (answer, grid, states) =
            (self.duals.answer, &self.phase.trajectory.grid, self.state.len());
        let (lgr, first) = (grid.lgr(interval), grid.first_nodes[interval]);
        let gain = |control: usize| {
            let (terms, order) =
                (answer.control_terms(self.phase.phase, interval, control), lgr.weights.len());
            let coefficient = |series: &Series, column: usize, degree: usize| {
                let nodes = lgr.points().iter().zip(&lgr.weights).zip(first..);
                nodes
                    .map(|((&s, w), node)| w * legendre(degree, s) * series.node(node)[column])
                    .sum::<f64>()
                    .abs()
            };
            let slope: f64 = (terms..order)
                .map(|degree| coefficient(&answer.multipliers, states + control, degree))
                .sum();
            if slope == 0.0 {
                0.0
            } else {
                0.5 * slope
                    * (terms as f64 - 0.5)
                    * coefficient(&answer.trajectory.controls, control, terms - 1)
            }
        };
        grid.half_width(interval) * (0..self.phase.phase.controls.len()).map(gain).sum::<f64>()
    }

    /// What moving a control off its bound would gain, where the Hamiltonian's slope says that it
    /// should between the nodes. No simulation shows a switch that comes at the wrong time.
    fn gain_from_better_controls(&mut self, interval: usize) -> f64 {
        let (trajectory, duals, states) = (self.phase.trajectory, self.duals, self.state.len());
        let (grid, mut gain) = (&trajectory.grid, 0.0);
        let (lgr, nodes) =
            (grid.lgr(interval), grid.first_nodes[interval]..grid.first_nodes[interval + 1]);
        let arc = duals.answer.arcs.iter().find(|arc| arc.intervals.contains(&interval));
        for (control, &[lower, upper]) in trajectory.control_bounds.iter().enumerate() {
            let (along, mut pushes) = (states + control, [0.0; MAX_ORDER]);
            let reach =
                if (upper - lower).is_finite() { upper - lower } else { duals.scales[along] };
            let on = |bound: f64| {
                nodes.clone().all(|node| {
                    (trajectory.controls.node(node)[control] - bound).abs() <= 1e-3 * reach
                })
            };
            let inward = if on(lower) {
                1.0
            } else if on(upper) {
                -1.0
            } else {
                continue;
            };
            if arc.is_some_and(|arc| arc.modes.controls[control] == ControlMode::Singular) {
                continue;
            }
            pushes
                .iter_mut()
                .zip(nodes.clone())
                .for_each(|(out, node)| *out = inward * duals.answer.multipliers.node(node)[along]);
            let mut before = (-1.0, pushes[0]);
            for s in lgr.state.nodes.windows(2).flat_map(|gap| [0.5 * (gap[0] + gap[1]), gap[1]]) {
                let mut push = [0.0];
                lgr.control.interpolate(s, &pushes, &mut push);
                gain += reach * grid.half_width(interval) * positive_area(before, (s, push[0]));
                before = (s, push[0]);
            }
        }
        gain
    }
}

/// The area between zero and the part of a straight line that is above it.
fn positive_area((from, a): (f64, f64), (to, b): (f64, f64)) -> f64 {
    let above = a.max(0.0) + b.max(0.0);
    if above > 0.0 { 0.5 * (to - from) * above * above / (a.abs() + b.abs()) } else { 0.0 }
}
