//! Which controls follow from the path equations.
//!
//! An equation has to hold at every point, so it takes one control that is free there. As in the
//! simplex method, that is best one that is clear of its bounds.

use super::mode_at;
use crate::model::{Limit, Phase, controls_of_path, is_linear};
use crate::trajectory::{ControlMode, PhaseAnswer, span_at};

/// The path equations of a phase.
pub(crate) struct Equations {
    /// The controls of each, the fittest to follow first.
    pub tied: Vec<Vec<usize>>,
    linear: Vec<bool>,
}

impl Equations {
    /// `limits` are those of the states, the controls and the path constraints.
    pub fn of(phase: &Phase, limits: &[Limit]) -> Self {
        let (controls, paths) = limits[phase.states.len()..].split_at(phase.controls.len());
        let tied = paths.iter().enumerate().filter(|(_, limit)| limit.fixed().is_some()).map(
            |(path, _)| {
                let mut tied: Vec<usize> = controls_of_path(phase, path).collect();
                tied.retain(|control| !phase.stepped.contains(control));
                tied.sort_by_key(|&c| {
                    controls[c].bounds.iter().filter(|bound| bound.is_finite()).count()
                });
                tied
            },
        );
        Self {
            tied: tied.collect(),
            linear: (0..controls.len()).map(|c| is_linear(phase, c)).collect(),
        }
    }

    /// A control that is nonlinear cannot be of low degree if it is in an equation.
    pub fn bend(&self, control: usize) -> bool {
        !self.linear[control] && self.tied.iter().any(|tied| tied.contains(&control))
    }

    /// The controls that share an equation with one.
    pub fn partners(&self, control: usize) -> impl Iterator<Item = usize> + Clone + '_ {
        self.tied.iter().filter(move |tied| tied.contains(&control)).flatten().copied()
    }

    /// The linear controls that follow, where a nonlinear one or the least `unfit` is taken for each.
    pub fn followers<K: Ord>(&self, unfit: impl Fn(usize) -> K) -> Vec<usize> {
        let mut taken = Vec::new();
        for tied in &self.tied {
            let open = tied.iter().copied().filter(|control| !taken.contains(control));
            taken.extend(open.min_by_key(|&control| (self.linear[control], unfit(control))));
        }
        taken.retain(|&control| self.linear[control]);
        taken
    }

    /// Those of one interval of an answer.
    pub fn followers_in(&self, answer: &PhaseAnswer, interval: usize) -> Vec<usize> {
        self.followers(|control| {
            let is_held = mode_at(&answer.arcs, interval, control) != ControlMode::Free;
            (is_held, span_at(&answer.spans[control], interval).is_some())
        })
    }
}
