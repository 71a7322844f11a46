//! Whether an answer of the twin is one of the problem as written.
//!
//! The twin allows all that the problem does, and more. So its optimum is the problem's if the
//! written model gives it the same states and cost, and finds its constraints met.

use super::Pair;
use super::sampled::{Sampled, once, root_mean_square};
use crate::model::{Restated, Target};
use crate::solution::Solution;

impl Pair<'_> {
    /// `written` is the projection of `smooth`. A NaN fails every test.
    pub(super) fn is_exact(&self, smooth: &Solution, written: &Solution, tolerance: f64) -> bool {
        let points = [
            Sampled::points(self.evaluator(), written),
            Sampled::points(self.smooth_setup.evaluator(&self.smooth), smooth),
        ];
        let check = Check { pair: self, smooth, written, points, tolerance };
        (0..smooth.phases.len()).all(|phase| {
            check.states_agree(phase) && check.paths_hold(phase) && check.controls_are_tight(phase)
        }) && check.ends_agree()
            && check.unknowns_are_tight()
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
        error.abs() <= self.tolerance.sqrt() * (1.0 + size.abs())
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
            let description = setup.description;
            once(
                setup,
                self.pair.written,
                &description.endpoint,
                description.slots,
                solution,
                points,
            )
        });
        let mut boundaries = written[1..].iter().zip(&smooth[1..]).enumerate();
        self.is_small(written[0] - smooth[0], written[0])
            && boundaries.all(|(index, (&a, &b))| self.holds(Target::Boundary(index), [a, b], a))
    }

    fn controls_are_tight(&self, phase: usize) -> bool {
        let (own, restated) =
            (&self.written.phases[phase].trajectory, &self.pair.twin.controls[phase]);
        let controls = &self.smooth.phases[phase].trajectory.controls;
        let exact = own.node_outputs(self.pair.evaluator(), &restated.exact);
        to_be_tight(restated).all(|index| {
            let slack = |node| controls.node(node)[index] - exact.node(node)[index];
            self.is_slight(root_mean_square(&own.grid, slack), exact.largest(index))
        })
    }

    fn unknowns_are_tight(&self) -> bool {
        let (restated, Pair { written_setup, written, .. }) = (&self.pair.twin.unknowns, self.pair);
        let exact = once(
            written_setup,
            *written,
            &restated.exact,
            restated.slots,
            self.written,
            &self.points[0],
        );
        to_be_tight(restated)
            .all(|i| self.is_slight(self.smooth.unknowns[i].1 - exact[i], exact[i]))
    }
}

fn to_be_tight(restated: &Restated) -> impl Iterator<Item = usize> {
    restated.stand_ins.iter().filter(|own| own.must_be_tight).map(|own| own.index)
}
