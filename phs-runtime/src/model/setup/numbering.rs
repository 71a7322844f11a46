//! One number for each quantity of a problem.

use crate::model::{Description, End, Slot, Target};

/// Numbers every [`Target`], so that a vector can hold something for each.
///
/// A phase has its states, controls and path constraints, then its slots. Unknowns and boundary
/// constraints follow the phases.
#[derive(Clone)]
pub(crate) struct Numbering {
    description: &'static Description,
    /// Where each phase starts, then where the unknowns do.
    starts: Vec<usize>,
    /// The slot that stands for each in its class of linked slots; any other target itself.
    representatives: Vec<usize>,
}

impl Numbering {
    pub(super) fn new(description: &'static Description) -> Self {
        let mut starts = vec![0];
        for (index, p) in description.phases.iter().enumerate() {
            starts.push(
                starts[index]
                    + 3 * p.states.len()
                    + p.controls.len()
                    + p.paths.len()
                    + 2
                    + p.readouts.len()
                    + p.integrals.len(),
            );
        }
        let count = starts[description.phases.len()]
            + description.unknowns.len()
            + description.boundaries.len();
        let mut numbering = Self { description, starts, representatives: (0..count).collect() };
        for &(a, b) in description.links {
            let (a, b) = (numbering.slot(a), numbering.slot(b));
            numbering
                .representatives
                .iter_mut()
                .filter(|r| **r == a.max(b))
                .for_each(|r| *r = a.min(b));
        }
        numbering
    }

    pub fn count(&self) -> usize {
        self.representatives.len()
    }

    /// The states, controls and path constraints of a phase.
    pub fn along(&self, phase: usize) -> std::ops::Range<usize> {
        let p = &self.description.phases[phase];
        self.starts[phase]..self.starts[phase] + p.states.len() + p.controls.len() + p.paths.len()
    }

    /// Linked slots have one number.
    pub fn slot(&self, slot: Slot) -> usize {
        let states = |phase: usize| self.description.phases[phase].states.len();
        self.representatives[match slot {
            Slot::Time { phase, end } => self.along(phase).end + end as usize,
            Slot::State { phase, end, index } => {
                self.along(phase).end + 2 + 2 * index + end as usize
            }
            Slot::Readout { phase, index } => self.along(phase).end + 2 + 2 * states(phase) + index,
            Slot::Integral { phase, index } => self.integrals(phase).start + index,
            Slot::Unknown(index) => self.starts[self.description.phases.len()] + index,
        }]
    }

    pub fn times(&self, phase: usize) -> [usize; 2] {
        ENDS.map(|end| self.slot(Slot::Time { phase, end }))
    }

    pub fn state_ends(&self, phase: usize, index: usize) -> [usize; 2] {
        ENDS.map(|end| self.slot(Slot::State { phase, end, index }))
    }

    pub fn integrals(&self, phase: usize) -> std::ops::Range<usize> {
        let end = self.starts[phase + 1];
        end - self.description.phases[phase].integrals.len()..end
    }

    pub fn boundary(&self, index: usize) -> usize {
        self.count() - self.description.boundaries.len() + index
    }

    pub fn of(&self, target: Target) -> usize {
        let phases = self.description.phases;
        match target {
            Target::State { phase, index } => self.starts[phase] + index,
            Target::Control { phase, index } => {
                self.starts[phase] + phases[phase].states.len() + index
            }
            Target::Path { phase, index } => {
                self.along(phase).end - phases[phase].paths.len() + index
            }
            Target::Slot(slot) => self.slot(slot),
            Target::Boundary(index) => self.boundary(index),
        }
    }
}

pub(super) const ENDS: [End; 2] = [End::Start, End::End];
