//! The linear rows that keep the arcs of a phase well posed.

use super::ends::{LinearRange, LinearRow};
use super::layout::{Layout, PhaseLayout};
use crate::model::{Phase, Setup, steering};
use crate::numerics::lgr::legendre;
use crate::trajectory::{
    ArcPlan, ControlMode, Equations, PhaseAnswer, continuous_controls, mode_at,
};
use crate::transcription::Scales;

/// A state within this share of its scale from a bound is on it.
const ON_STATE_BOUND: f64 = 1e-5;

pub(super) fn linear_rows(
    phase: &Phase,
    layout: &PhaseLayout,
    guess: &PhaseAnswer,
    time_scale: f64,
    control_scales: &[f64],
) -> Vec<LinearRow> {
    let duration = |ends: &[usize]| LinearRow {
        terms: vec![(ends[0], -1.0), (ends[1], 1.0)],
        scale: time_scale,
        range: LinearRange::Duration,
    };
    let mut rows: Vec<LinearRow> = layout.times.windows(2).map(duration).collect();
    let variable = |node: usize, control: usize| layout.controls_at(node)[control] as usize;
    let mut equate = |control: usize, terms| {
        rows.push(LinearRow { terms, scale: control_scales[control], range: LinearRange::Zero })
    };
    for (k, control) in (0..layout.grid.mesh.intervals())
        .flat_map(|k| (0..phase.controls.len()).map(move |c| (k, c)))
    {
        let (lgr, first) = (layout.grid.lgr(k), layout.grid.points_of(k).start);
        let order = lgr.weights.len();
        for degree in guess.control_terms(phase, k, control)..order {
            let term = |j: usize| {
                (variable(first + j, control), lgr.weights[j] * legendre(degree, lgr.points()[j]))
            };
            equate(control, (0..order).map(term).collect());
        }
    }
    rows
}

/// A control that an equation ties to one of low degree is bounded at each edge too, as that is.
pub(super) fn edge_bounds(
    setup: &Setup,
    layout: &mut Layout,
    index: usize,
    guess: &PhaseAnswer,
    scales: &Scales,
) -> Vec<LinearRow> {
    let (phase, along) = (&setup.description.phases[index], setup.numbering.along(index));
    let (equations, mut rows) = (Equations::of(phase, setup.along(index)), Vec::new());
    let is_shaped = !guess.arcs.is_empty() || guess.spans.iter().any(|spans| !spans.is_empty());
    for k in (0..guess.trajectory.grid.mesh.intervals()).filter(|_| is_shaped) {
        for control in equations.followers_in(guess, k) {
            let number = along.start + phase.states.len() + control;
            let limit = &setup.limits[number];
            if mode_at(&guess.arcs, k, control) == ControlMode::Free
                && limit.fixed().is_none()
                && limit.bounds.iter().any(|bound| bound.is_finite())
            {
                rows.push(LinearRow {
                    terms: vec![(layout.edge_control(index, k, control) as usize, 1.0)],
                    scale: scales.of[number],
                    range: LinearRange::Limit(number),
                });
            }
        }
    }
    rows
}

/// A side of a variable or of a row whose bound the NLP leaves out. The estimate still checks it.
#[derive(Clone, Copy)]
pub(super) enum Lifted {
    Variable(usize, usize),
    Row(usize, usize),
}

/// The bounds that end at a junction with a continuous control, on the nodes just beyond it.
pub(super) fn bounds_past_junctions(
    phase: &Phase,
    layout: &PhaseLayout,
    arcs: &[ArcPlan],
) -> Vec<Lifted> {
    let mut lifted = Vec::new();
    for pair in arcs
        .windows(2)
        .filter(|pair| !continuous_controls(phase, &pair[0].modes, &pair[1].modes).is_empty())
    {
        let (knot, orders) = (pair[0].intervals.end, &layout.grid.mesh.orders);
        let (node, shift) = (layout.grid.points_of(knot).start, layout.grid.shift());
        let sides = [
            (0, node..node + (orders[knot] + 1 - shift) / 2),
            (1, node - (orders[knot - 1] + shift) / 2..node),
        ];
        for (held, node) in
            sides.into_iter().flat_map(|(held, nodes)| nodes.map(move |node| (held, node)))
        {
            for (control, &mode) in pair[held].modes.controls.iter().enumerate() {
                if mode != pair[1 - held].modes.controls[control] && mode != ControlMode::Free {
                    lifted.push(Lifted::Variable(
                        layout.controls_at(node)[control] as usize,
                        usize::from(mode == ControlMode::Upper),
                    ));
                }
            }
            for active in pair[held]
                .modes
                .active
                .iter()
                .filter(|active| !pair[1 - held].modes.active.contains(active))
            {
                lifted.push(match layout.states_at(node).get(active.index) {
                    Some(&variable) => {
                        Lifted::Variable(variable as usize, usize::from(active.upper))
                    }
                    None => {
                        Lifted::Row(layout.row_at(node) + active.index, usize::from(active.upper))
                    }
                });
            }
        }
    }
    lifted
}

/// A state may stay on a bound only because of what an arc holds, as a mass does while the thrust is
/// zero. Its bound would then leave the multipliers undetermined, so one node alone keeps it.
pub(super) fn implied_bounds(
    setup: &Setup,
    index: usize,
    layout: &PhaseLayout,
    guess: &PhaseAnswer,
    scales: &Scales,
) -> Vec<Lifted> {
    let (phase, first) = (&setup.description.phases[index], setup.numbering.along(index).start);
    let mut implied = Vec::new();
    for (arc, state, side) in guess
        .arcs
        .iter()
        .flat_map(|arc| (0..2 * phase.states.len()).map(move |k| (arc, k / 2, k % 2)))
    {
        let firsts = &layout.grid.first_nodes;
        let (nodes, bound) = (
            firsts[arc.intervals.start]..firsts[arc.intervals.end],
            setup.limits[first + state].bounds[side],
        );
        let on_bound = |&node: &usize| {
            (guess.trajectory.states.node(node)[state] - bound).abs()
                < ON_STATE_BOUND * scales.of[first + state]
        };
        if 2 * nodes.clone().filter(on_bound).count() < nodes.len()
            || arc.modes.active.iter().any(|active| active.index == state)
        {
            continue;
        }
        let pinned = |&control: &usize| {
            matches!(arc.modes.controls[control], ControlMode::Lower | ControlMode::Upper)
        };
        let movable = steering(phase, state).1.iter().filter(|control| !pinned(control)).count();
        if movable <= arc.modes.active.len() {
            let starts_fixed = nodes.start == 0
                && setup.limits[setup.numbering.state_ends(index, state)[0]].fixed().is_some();
            let freed = if starts_fixed { nodes.start + 1..nodes.end + 1 } else { nodes };
            implied.extend(
                freed.map(|node| Lifted::Variable(layout.states_at(node)[state] as usize, side)),
            );
        }
    }
    implied
}
