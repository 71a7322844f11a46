//! A solution's functions of time, as points to draw.

use super::layers;
use crate::model::{Evaluator, Role, Target, constants_of};
use crate::solution::{Measurements, PhaseSolution, Solution};
use crate::trajectory::{Grid, Mesh, Place, Series};

/// The points on a curve, unless that would leave fewer than two to an interval.
const SAMPLES: usize = 1200;
/// The most quantities of one kind that are drawn; the result file has them all.
pub(super) const MOST_OF_A_KIND: usize = 200;
/// Errors are drawn between these, so that zero and infinity show too.
const DRAWN_ERRORS: [f64; 2] = [1e-16, 1e4];
/// A state that changes by fewer tolerances than this has no boundary layer.
const LAYER_NOISE: f64 = 100.0;
const UNBOUNDED: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

pub(super) type Point = (f64, f64);

/// A kind of named function of time.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    State,
    Control,
    Output,
    Costate,
    Hamiltonian,
    Multiplier,
}

/// One function of time, over one phase.
pub(super) struct Quantity<'a> {
    pub name: &'a str,
    pub curve: Vec<Point>,
    pub nodes: Vec<Point>,
    /// The simulation of each interval, for a state of a solution that has its problem.
    pub flown: Vec<Point>,
    pub bounds: [f64; 2],
}

impl Kind {
    pub const ALL: [Self; 6] = [
        Self::State,
        Self::Control,
        Self::Output,
        Self::Costate,
        Self::Hamiltonian,
        Self::Multiplier,
    ];

    pub fn word(self) -> &'static str {
        match self {
            Self::State => "state",
            Self::Control => "control",
            Self::Output => "output",
            Self::Costate => "costate",
            Self::Hamiltonian => "hamiltonian",
            Self::Multiplier => "multiplier",
        }
    }

    /// The Hamiltonian has a series and no names.
    pub fn of(self, phase: &PhaseSolution) -> (&[String], &Series) {
        match self {
            Self::State => (&phase.state_names, &phase.trajectory.states),
            Self::Control => (&phase.control_names, &phase.trajectory.controls),
            Self::Output => (&phase.output_names, &phase.outputs),
            Self::Costate => (&phase.state_names, &phase.costates),
            Self::Hamiltonian => (&[], &phase.hamiltonian),
            Self::Multiplier => (&phase.multiplier_names, &phase.multipliers),
        }
    }

    /// Those of one phase, which share their times.
    pub fn quantities(self, solution: &Solution, index: usize) -> Vec<Quantity<'_>> {
        let phase = &solution.phases[index];
        let (names, series) = self.of(phase);
        let (bounds, simulated) = match self {
            Self::State => {
                let simulated = solution.simulated_intervals(index).unwrap_or_default();
                (state_bounds(solution, index), simulated.concat())
            }
            Self::Control => (phase.trajectory.control_bounds.clone(), Vec::new()),
            _ => (Vec::new(), Vec::new()),
        };
        let quantity = |(column, curve): (usize, Vec<Point>)| {
            let nodes: Vec<_> = phase.trajectory.grid.times().zip(series.column(column)).collect();
            Quantity {
                name: names.get(column).map_or("", String::as_str),
                // A multiplier has spikes, around which its polynomial would ring.
                curve: if self == Self::Multiplier { nodes.clone() } else { curve },
                nodes,
                flown: simulated.iter().map(|(time, states)| (*time, states[column])).collect(),
                bounds: bounds.get(column).copied().unwrap_or(UNBOUNDED),
            }
        };
        self.curves(phase).into_iter().enumerate().map(quantity).collect()
    }

    fn curves(self, phase: &PhaseSolution) -> Vec<Vec<Point>> {
        let (trajectory, grid, series) =
            (&phase.trajectory, &phase.trajectory.grid, self.of(phase).1);
        let mut curves = vec![Vec::new(); series.width.min(MOST_OF_A_KIND)];
        let mut values = vec![0.0; series.width];
        for place in samples(grid) {
            match self {
                Self::State => trajectory.state(place, &mut values),
                Self::Control => trajectory.control(place, &mut values),
                _ => grid.piecewise(series, place, &mut values),
            }
            for (curve, &value) in curves.iter_mut().zip(&values) {
                curve.push((grid.time(place), value));
            }
        }
        curves
    }
}

/// Places that crowd towards the knots as the nodes do, with both sides of each knot.
fn samples(grid: &Grid) -> impl Iterator<Item = Place> + '_ {
    let per_point = SAMPLES as f64 / grid.nodes() as f64;
    grid.mesh.orders.iter().enumerate().flat_map(move |(interval, &order)| {
        let steps = (per_point * order as f64).ceil() as u32;
        let angle = move |step| std::f64::consts::PI * f64::from(step) / f64::from(steps);
        (0..=steps).map(move |step| Place { interval, s: -angle(step).cos() })
    })
}

/// A result that was loaded without its problem has none.
fn state_bounds(solution: &Solution, own_phase: usize) -> Vec<[f64; 2]> {
    let Some(model) = solution.model.as_deref() else { return Vec::new() };
    if model.broken_table().is_some() {
        return Vec::new();
    }
    let problem = model.description();
    let mut values = vec![0.0; problem.setup.outputs];
    Evaluator { model, constants: &constants_of(model) }.at(&problem.setup, &[], &mut values);
    let mut bounds = vec![UNBOUNDED; problem.phases[own_phase].states.len()];
    for (setting, value) in problem.settings.iter().zip(values) {
        match (setting.target, setting.role) {
            (Target::State { phase, .. }, _) if phase != own_phase => {}
            (Target::State { index, .. }, Role::Lower) => {
                bounds[index][0] = bounds[index][0].max(value)
            }
            (Target::State { index, .. }, Role::Upper) => {
                bounds[index][1] = bounds[index][1].min(value)
            }
            _ => {}
        }
    }
    bounds
}

/// In order of time.
pub(super) fn measured(measurements: &Measurements) -> Vec<Point> {
    let Measurements { times, values, .. } = measurements;
    let mut points: Vec<_> = times.iter().copied().zip(values.iter().copied()).collect();
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    points
}

pub(super) fn span(phase: &PhaseSolution) -> [f64; 2] {
    [phase.start_time(), phase.end_time()]
}

/// The whole range of time, then each boundary layer of the states.
pub(super) fn views(solution: &Solution) -> Vec<[f64; 2]> {
    let whole = extent(solution.phases.iter().flat_map(span));
    let states: Vec<_> = solution.phases.iter().flat_map(|p| Kind::State.curves(p)).collect();
    [vec![whole], layers::find(&states, whole, LAYER_NOISE * solution.tolerance)].concat()
}

/// The least range that is worth a whole axis, as a share of the values' size. What changes by
/// little more than the tolerance is drawn as the constant that it is.
pub(super) fn resolution(solution: &Solution) -> f64 {
    (1e3 * solution.tolerance).min(1e-2)
}

pub(super) fn drawn_error(error: f64) -> f64 {
    error.clamp(DRAWN_ERRORS[0], DRAWN_ERRORS[1])
}

/// Each interval's error, at both its ends.
pub(super) fn error_steps(phase: &PhaseSolution) -> impl Iterator<Item = Point> + '_ {
    phase.errors.iter().enumerate().flat_map(|(k, &error)| {
        [k, k + 1].map(|knot| (phase.trajectory.grid.knot_time(knot), drawn_error(error)))
    })
}

/// The times of the knots and of the nodes of an earlier mesh, laid over a phase's last span.
pub(super) fn laid_over(mesh: &Mesh, phase: &PhaseSolution) -> [Vec<f64>; 2] {
    let [start, end] = span(phase);
    let grid = Grid::new(mesh.clone(), phase.trajectory.grid.side, start, end);
    [mesh.knots.iter().map(|&knot| grid.time_of(knot)).collect(), grid.times().collect()]
}

/// The least and the greatest of the finite values; reversed where there are none.
pub(super) fn extent(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    let finite = values.into_iter().filter(|value| value.is_finite());
    finite.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], v| [low.min(v), high.max(v)])
}
