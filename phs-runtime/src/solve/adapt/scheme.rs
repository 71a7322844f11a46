//! The two choices that hold from mesh to mesh: the end at which each phase is collocated, and the
//! controls that are kept to a low degree.

use super::{Checked, Job};
use crate::estimate::{self, Directions, SolvedPhase};
use crate::model::{Limit, Setup, is_linear};
use crate::numerics::UNBOUNDED;
use crate::numerics::lgr::Side;
use crate::solve::parts::Safeguard;
use crate::solve::verdict::Note;
use crate::trajectory::{
    Answer, ControlMode, Equations, Plan, Span, Trajectory, arc_at, mode_at, span_at,
};

/// A control this near a bound, as a share of its scale, may well be on it in the next answer.
const NEAR: f64 = 5e-3;
/// Where in a stretch a control is looked at. The ends are left out, since it may jump there.
const PROBES: [f64; 5] = [0.02, 0.25, 0.5, 0.75, 0.98];

/// Which controls have spans wherever no arc holds them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Shaping {
    None,
    /// Those in which the Hamiltonian is linear. Nothing else keeps them from ringing.
    Linear,
    All,
}

impl Shaping {
    /// What an earlier answer needed.
    pub fn of(setup: &Setup, answer: &Answer) -> Self {
        let shapes_more = answer.phases.iter().enumerate().any(|(index, phase)| {
            let mut controls = phase.spans.iter().enumerate();
            let p = &setup.description.phases[index];
            controls.any(|(control, spans)| {
                !spans.is_empty() && !is_linear(p, control) && !p.stepped.contains(&control)
            })
        });
        if shapes_more { Self::All } else { Self::None }
    }

    /// Whether it takes in each control of a phase.
    fn controls(self, setup: &Setup, index: usize) -> Vec<bool> {
        let phase = &setup.description.phases[index];
        let equations = Equations::of(phase, setup.along(index));
        let wanted =
            |control| self == Self::All || (self == Self::Linear && is_linear(phase, control));
        let is_given =
            |c: usize| phase.stepped.contains(&c) || phase.is_state_slack(phase.states.len() + c);
        (0..phase.controls.len())
            .map(|control| wanted(control) && !equations.bend(control) && !is_given(control))
            .collect()
    }
}

/// How much of a stretch of a phase a control spends on its bounds.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Contact {
    None,
    Some,
    Most,
}

fn contact(trajectory: &Trajectory, control: usize, [from, to]: [f64; 2], scale: f64) -> Contact {
    let mut values = vec![0.0; trajectory.controls.width];
    let is_on = |share: &f64| {
        trajectory
            .control(trajectory.grid.locate_fraction(from + share * (to - from)), &mut values);
        trajectory.control_bounds[control]
            .iter()
            .any(|bound| (values[control] - bound).abs() < NEAR * scale)
    };
    match PROBES.into_iter().filter(is_on).count() {
        0 => Contact::None,
        1 | 2 => Contact::Some,
        _ => Contact::Most,
    }
}

impl Job<'_> {
    /// The plans as the choices so far want them. An earlier answer shows which controls are clear of
    /// their bounds.
    pub fn conform(&self, plans: &[Plan], earlier: Option<&Checked>) -> Vec<Plan> {
        let conform = |(index, plan): (usize, &Plan)| {
            let mut plan = Plan { side: self.sides[index], ..plan.clone() };
            if self.shaping != Shaping::None {
                self.give_spans(index, &mut plan, earlier);
            }
            plan
        };
        plans.iter().enumerate().map(conform).collect()
    }

    /// Puts each control that should be of low degree in a span, and takes those that follow out.
    fn give_spans(&self, index: usize, plan: &mut Plan, earlier: Option<&Checked>) {
        let (setup, phase) = (self.setup, &self.setup.description.phases[index]);
        let (equations, first) = (
            Equations::of(phase, setup.along(index)),
            setup.numbering.along(index).start + phase.states.len(),
        );
        plan.spans.resize(phase.controls.len(), Vec::new());
        let followers = |k: usize| {
            let ends = [plan.mesh.knots[k], plan.mesh.knots[k + 1]];
            equations.followers(|control| {
                let contact = earlier.map(|Checked { answer, scales, .. }| {
                    contact(
                        &answer.phases[index].trajectory,
                        control,
                        ends,
                        scales.of[first + control],
                    )
                });
                let is_held = mode_at(&plan.arcs, k, control) != ControlMode::Free;
                (is_held, contact, span_at(&plan.spans[control], k).is_some())
            })
        };
        let followers: Vec<Vec<usize>> = (0..plan.mesh.intervals()).map(followers).collect();
        for (control, _) in
            self.shaping.controls(setup, index).into_iter().enumerate().filter(|c| c.1)
        {
            let is_free = |k: usize| {
                let arc = arc_at(&plan.arcs, k);
                arc.is_none_or(|arc| {
                    arc.modes.controls[control] == ControlMode::Free && arc.modes.active.is_empty()
                })
            };
            let (old, mut spans) = (&plan.spans[control], Vec::<Span>::new());
            for k in (0..plan.mesh.intervals()).filter(|&k| !followers[k].contains(&control)) {
                match (span_at(old, k).map(|own| &old[own]), spans.last_mut()) {
                    (Some(own), Some(last))
                        if own.intervals.start < k && last.intervals.end == k =>
                    {
                        last.intervals.end += 1
                    }
                    (Some(own), _) => spans.push(Span { intervals: k..k + 1, terms: own.terms }),
                    (None, _) if is_free(k) => spans.push(Span {
                        intervals: k..k + 1,
                        terms: Span::terms_for(plan.mesh.orders[k]),
                    }),
                    (None, _) => {}
                }
            }
            plan.spans[control] = spans;
        }
        if !equations.tied.is_empty() {
            plan.make_room_for_spans(self.point_range(index)[1]);
        }
    }

    /// Keeps every control from ringing from now on. False if that changes nothing.
    pub fn shape_all(&mut self) -> bool {
        let (setup, before) = (self.setup, self.shaping);
        let differs = |index| before.controls(setup, index) != Shaping::All.controls(setup, index);
        let changes = self.parts.finds_arcs() && (0..self.sides.len()).any(differs);
        if changes {
            self.shaping = Shaping::All;
            self.note(Note::LowDegree);
        }
        changes
    }

    /// Turns to the end of each interval in the phases where `answer` shows a fast decay, which
    /// collocation at the start would magnify. False if there is no such phase left.
    pub fn damp_decays(&mut self, answer: &Answer) -> bool {
        let before = self.sides.clone();
        for (index, phase) in
            answer.phases.iter().enumerate().filter(|_| self.parts.has(Safeguard::StableSide))
        {
            let is_free = |limit: &&Limit| limit.bounds == UNBOUNDED;
            if self.setup.control_limits(index).iter().filter(is_free).count()
                >= phase.trajectory.states.width
            {
                // With a free control for each state, the answer has a growth for each decay.
                continue;
            }
            let solved = SolvedPhase {
                evaluator: self.evaluator(),
                phase: &self.setup.description.phases[index],
                trajectory: &phase.trajectory,
                weights: &estimate::state_weights(&phase.trajectory),
                tolerance: self.parts.tolerance,
                integrator: self.parts.integrator,
                directions: Directions::Both,
            };
            if self.sides[index] == Side::Start && estimate::decays_fast(&solved) {
                self.sides[index] = Side::End;
            }
        }
        self.sides != before
    }
}
