//! Whether an answer of the twin is one of the problem as written.
//!
//! The twin allows all that the problem does, and more. So its optimum is the problem's if the
//! written model gives it the same states and cost, and finds its constraints met.

use super::Pair;
use super::sampled::{Sampled, once};
use crate::model::{StandIn, Target};
use crate::solution::{PhaseSolution, Solution};

impl Pair<'_> {
    /// `written` is the projection of `smooth`. A NaN fails every test.
    pub(super) fn is_exact(&self, smooth: &Solution, written: &Solution, tolerance: f64) -> bool {
        let points = [
            Sampled::points(self.written_setup.evaluator(self.written), written),
            Sampled::points(self.smooth_setup.evaluator(&self.smooth), smooth),
        ];
        let check = Check { pair: self, smooth, written, points, tolerance };
        (0..smooth.phases.len()).all(|phase| {
            check.states_agree(phase) && check.paths_hold(phase) && check.controls_rest(phase)
        }) && check.ends_agree()
            && check.unknowns_rest()
    }
}

struct Check<'a> {
    pair: &'a Pair<'a>,
    smooth: &'a Solution,
    written: &'a Solution,
    /// Of the written model, and of the twin.
    points: [Vec<Sampled>; 2],
    tolerance: f64,
}

impl Check<'_> {
    fn is_small(&self, error: f64, size: f64) -> bool {
        error.abs() <= self.tolerance * (1.0 + size.abs())
    }

    /// For an error whose square is what the cost is wrong by.
    fn is_slight(&self, error: f64, size: f64) -> bool {
        error.abs() <= self.tolerance.sqrt() * size
    }

    /// Whether a constraint is broken by little more than the twin's own checks have seen.
    fn holds(&self, target: Target, [written, smooth]: [f64; 2], size: f64) -> bool {
        let setup = &self.pair.written_setup;
        let limit = &setup.limits[setup.numbering.of(target)];
        let excess = |value: f64| (value - limit.clamp(value)).abs();
        excess(written) <= excess(smooth) || self.is_small(excess(written) - excess(smooth), size)
    }

    fn states_agree(&self, phase: usize) -> bool {
        let ([written, smooth], states) =
            (&self.points, &self.written.phases[phase].trajectory.states);
        (0..states.width).all(|state| {
            let (size, mut drift) = (states.largest(state), 0.0);
            written[phase].increments(state).zip(smooth[phase].increments(state)).all(|(a, b)| {
                drift += a - b;
                self.is_small(drift, size)
            })
        })
    }

    fn paths_hold(&self, phase: usize) -> bool {
        let [written, smooth] = [&self.pair.written_setup, &self.pair.smooth_setup]
            .map(|setup| &setup.description.phases[phase]);
        let [own, other] = [written, smooth].map(|p| p.states.len() + p.integrals.len());
        let values = self.points.each_ref().map(|points| &points[phase].values);
        (0..written.paths.len()).all(|index| {
            let size = values[0].largest(own + index);
            let mut pairs = values[0].column(own + index).zip(values[1].column(other + index));
            pairs.all(|pair| self.holds(Target::Path { phase, index }, pair.into(), size))
        })
    }

    fn ends_agree(&self) -> bool {
        let Pair { written_setup, smooth_setup, .. } = self.pair;
        let [written, smooth] = [
            (written_setup, self.written, &self.points[0]),
            (smooth_setup, self.smooth, &self.points[1]),
        ]
        .map(|(setup, solution, points)| {
            let (evaluator, description) = (setup.evaluator(self.pair.written), setup.description);
            once(evaluator, &description.endpoint, description.slots, solution, points)
        });
        let mut boundaries = written[1..].iter().zip(&smooth[1..]).enumerate();
        self.is_small(written[0] - smooth[0], written[0])
            && boundaries.all(|(index, (&a, &b))| self.holds(Target::Boundary(index), [a, b], a))
    }

    /// Whether each stand-in of a phase is tight if it must be, and has no better direction.
    fn controls_rest(&self, index: usize) -> bool {
        let (phase, new) = (&self.smooth.phases[index], &self.pair.twin.controls[index]);
        let (own, controls) = (&self.written.phases[index].trajectory, &phase.trajectory.controls);
        let exact =
            own.node_outputs(self.pair.written_setup.evaluator(self.pair.written), &new.exact);
        new.stand_ins.iter().all(|stand_in| {
            let column = stand_in.index - own.controls.width;
            let slack = |node| controls.node(node)[stand_in.index] - exact.node(node)[column];
            let turn = |node: usize| {
                turning(stand_in, controls.node(node), |label| {
                    let column = phase.multiplier_names.iter().position(|name| name == label);
                    column.map_or(0.0, |column| phase.multipliers.node(node)[column])
                })
            };
            let force = root_mean_square(phase, |node| turn(node).force);
            self.is_slight(root_mean_square(phase, |node| turn(node).gain), force)
                && (!stand_in.must_be_tight
                    || self.is_slight(root_mean_square(phase, slack), 1.0 + exact.largest(column)))
        })
    }

    fn unknowns_rest(&self) -> bool {
        let (new, evaluator) =
            (&self.pair.twin.unknowns, self.pair.written_setup.evaluator(self.pair.written));
        let exact = once(evaluator, &new.exact, new.slots, self.written, &self.points[0]);
        let values: Vec<f64> = self.smooth.unknowns.iter().map(|unknown| unknown.1).collect();
        new.stand_ins.iter().all(|stand_in| {
            let exact = exact[stand_in.index - self.written.unknowns.len()];
            let turn =
                turning(stand_in, &values, |label| self.smooth.multiplier(label).unwrap_or(0.0));
            self.is_slight(turn.gain, turn.force)
                && (!stand_in.must_be_tight
                    || self.is_slight(values[stand_in.index] - exact, 1.0 + exact.abs()))
        })
    }
}

/// Per unit of a norm's magnitude. Both are zero for any other kink.
struct Turning {
    /// What the best direction is worth.
    force: f64,
    /// By how much that passes the magnitude's price.
    gain: f64,
}

/// Where a magnitude is zero its direction has no effect, so the twin can be stationary while it
/// points away from a gain. The multipliers of its equations show the best direction.
fn turning(stand_in: &StandIn, variables: &[f64], multiplier: impl Fn(&str) -> f64) -> Turning {
    let (mut square, mut force, mut along) = (0.0, 0.0_f64, 0.0);
    for (label, coordinate) in stand_in.equations.iter().zip(&variables[stand_in.index + 1..]) {
        let pull = multiplier(label);
        square += coordinate * coordinate;
        force = force.hypot(pull);
        along += pull * coordinate;
    }
    let price = 2.0 * along / (1.0 + square) - multiplier(stand_in.label).min(0.0);
    Turning { force, gain: (force - price).max(0.0) }
}

/// Over time. One end of a phase is not collocated, so both are left out.
fn root_mean_square(phase: &PhaseSolution, value: impl Fn(usize) -> f64) -> f64 {
    let grid = &phase.trajectory.grid;
    let fractions: Vec<f64> = grid.places().map(|place| grid.fraction(place)).collect();
    let shares = fractions.windows(3).map(|around| 0.5 * (around[2] - around[0]));
    shares.zip(1..).map(|(share, node)| share * value(node).powi(2)).sum::<f64>().sqrt()
}
