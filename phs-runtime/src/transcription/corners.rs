//! Knots at which a softened constraint on the states begins or ceases to be broken.
//!
//! The cost has a corner there, which a node is drawn to. If the phase has a free end, such a knot
//! would hold that end too, as it keeps its fraction of the phase. So its time becomes a variable.

use crate::model::{Setup, Slack};
use crate::trajectory::Answer;

/// A multiplier that has been moved to another mesh is within this share of what it was.
const SAME_PRICE: f64 = 0.01;

#[derive(Clone, Copy)]
pub(super) struct Corner {
    pub knot: usize,
    pub slack: Slack,
}

/// In order. There are none where arcs or set times have a say in the knots.
pub(super) fn corners(setup: &Setup, answer: &Answer, phase: usize) -> Vec<Corner> {
    let (guess, prices) =
        (&answer.phases[phase], &answer.multipliers[setup.numbering.integrals(phase)]);
    let (p, grid) = (&setup.description.phases[phase], &guess.trajectory.grid);
    let is_fixed =
        setup.numbering.times(phase).iter().all(|&time| setup.limits[time].fixed().is_some());
    if is_fixed
        || p.slacks.is_empty()
        || !guess.arcs.is_empty()
        || !setup.schedules[phase].is_empty()
    {
        return Vec::new();
    }
    let corner = |knot: usize| {
        let node = grid.first_nodes[knot];
        let is_on_it = |slack: &&Slack| {
            // The multiplier of a constraint that is broken is its price.
            let is_broken = |node: usize| {
                let (force, price) =
                    (guess.multipliers.node(node)[slack.along(p)], prices[slack.integral(p)]);
                (force.abs() - price).abs() < SAME_PRICE * price
            };
            is_broken(node - 1) != is_broken(node + 1)
        };
        p.state_slacks().find(is_on_it).map(|&slack| Corner { knot, slack })
    };
    let mut corners: Vec<Corner> = (1..grid.mesh.intervals()).filter_map(corner).collect();
    // A violation over one interval alone may as well vanish, and two free ends would be undetermined then.
    corners.dedup_by(|later, earlier| later.knot == earlier.knot + 1);
    corners
}
