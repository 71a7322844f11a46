//! What an NLP that has failed breaks, and what runs off.

use super::Transcription;
use crate::model::{Evaluator, Setup};
use crate::nlp::Iterate;
use crate::trajectory::Answer;

/// The most culprits that are worth naming.
const LISTED: usize = 4;
/// One with less than this share of the worst's violation, force or size is a bystander.
const BYSTANDER: f64 = 1e-3;
/// A scaled violation under this is rounding.
const MET: f64 = 1e-10;

/// A time, with the user's name for it.
#[derive(Clone, Debug)]
pub(crate) struct Moment {
    pub clock: String,
    pub time: f64,
}

/// How badly one constraint is broken.
#[derive(Clone, Debug)]
pub(crate) struct Violation {
    pub name: String,
    scaled: f64,
    pub amount: f64,
    pub when: When,
}

#[derive(Clone, Debug)]
pub(crate) enum When {
    Once,
    At(Moment),
    AtTheEnd,
    /// A state's dynamics, summed over the phase.
    Throughout {
        state: &'static str,
        most: Moment,
    },
}

/// A variable that has grown far beyond its scale.
#[derive(Clone, Debug)]
pub(crate) struct Runaway {
    pub name: String,
    pub at: Option<Moment>,
    pub value: f64,
}

impl Transcription {
    /// The labels of the statements that pull hardest against each other.
    pub fn conflict(
        &mut self,
        setup: &Setup,
        evaluator: Evaluator<'_>,
        iterate: &Iterate,
    ) -> Vec<String> {
        let slopes = self.lagrangian_gradient(evaluator, iterate, 0.0);
        let forces = self.setting_multipliers(setup, &slopes, true);
        let mut order: Vec<usize> =
            (0..forces.len()).filter(|&index| forces[index].is_finite()).collect();
        order.sort_by(|&a, &b| forces[b].abs().total_cmp(&forces[a].abs()));
        let pulls = |&&index: &&usize| forces[index].abs() > BYSTANDER * forces[order[0]].abs();
        let mut labels = Vec::new();
        for label in order.iter().take_while(pulls).map(|&index| setup.stated(Some(index))) {
            if !labels.contains(&label) && labels.len() < 2 * LISTED {
                labels.push(label);
            }
        }
        labels
    }

    /// How far each constraint is from being met at the point last evaluated, the furthest first.
    fn ranked_violations(&self, setup: &Setup, answer: &Answer) -> Vec<Violation> {
        let excess = |row: usize| {
            let ([lower, upper], value) = (self.limits.rows[row], self.rows[row]);
            (lower - value).max(value - upper).max(0.0)
        };
        let mut found = Vec::new();
        for (index, (phase, layout)) in
            setup.description.phases.iter().zip(&self.layout.phases).enumerate()
        {
            let grid = &answer.phases[index].trajectory.grid;
            for offset in 0..layout.rows_per_point {
                let rows = || grid.collocated().map(|node| layout.row_at(node) + offset);
                let scaled = |row: usize| excess(row) * self.row_factors[row];
                let Some((row, time)) = rows()
                    .zip(grid.times().skip(grid.shift()))
                    .max_by(|a, b| scaled(a.0).total_cmp(&scaled(b.0)))
                else {
                    continue;
                };
                let at = Moment { clock: setup.qualified(index, phase.time), time };
                found.push(match phase.states.get(offset) {
                    Some(state) => Violation {
                        name: format!("der({state})"),
                        scaled: rows().map(scaled).sum(),
                        amount: rows()
                            .zip(layout.weights())
                            .map(|(row, weight)| weight * excess(row))
                            .sum(),
                        when: When::Throughout { state, most: at },
                    },
                    None => {
                        let name = phase.paths[offset - phase.states.len()].to_owned();
                        Violation {
                            name,
                            scaled: scaled(row),
                            amount: excess(row),
                            when: When::At(at),
                        }
                    }
                });
            }
        }
        for (index, edges) in self.edges.iter().enumerate() {
            let (phase, grid) =
                (&setup.description.phases[index], &answer.phases[index].trajectory.grid);
            for (row, edge) in edges.numbered() {
                let (name, scaled) = (phase.paths[edge.path], excess(row) * self.row_factors[row]);
                let known = found.iter_mut().rfind(|known| known.name == name);
                if let Some(known) = known.filter(|known| known.scaled < scaled) {
                    let clock = setup.qualified(index, phase.time);
                    known.when = When::At(Moment { clock, time: grid.knot_time(edge.knot) });
                    (known.scaled, known.amount) = (scaled, excess(row));
                }
            }
        }
        for (boundary, row) in setup.description.boundaries.iter().zip(self.ends.first_row..) {
            let when = if boundary.last_node_of.is_some() { When::AtTheEnd } else { When::Once };
            let (name, amount) = (boundary.label.to_owned(), excess(row));
            found.push(Violation { name, scaled: amount * self.row_factors[row], amount, when });
        }
        found.sort_by(|a, b| b.scaled.total_cmp(&a.scaled));
        found
    }

    /// Scaled, and for the dynamics summed over a phase.
    pub fn largest_violation(&self, setup: &Setup, answer: &Answer) -> f64 {
        self.ranked_violations(setup, answer).first().map_or(0.0, |first| first.scaled)
    }

    /// The constraints that are furthest from being met.
    pub fn violations(&self, setup: &Setup, answer: &Answer) -> Vec<Violation> {
        let found = self.ranked_violations(setup, answer);
        let least = (BYSTANDER * found.first().map_or(0.0, |first| first.scaled)).max(MET);
        found.into_iter().take(LISTED).filter(|violation| violation.scaled > least).collect()
    }

    /// The variables that have run off furthest.
    pub fn runaways(&self, setup: &Setup, x: &[f64], answer: &Answer) -> Vec<Runaway> {
        let mut candidates: Vec<(usize, String, Option<Moment>)> = Vec::new();
        let furthest = |a: usize, b: usize| x[a].abs().total_cmp(&x[b].abs());
        for (index, (phase, layout)) in
            setup.description.phases.iter().zip(&self.layout.phases).enumerate()
        {
            for (column, name) in phase.states.iter().chain(phase.controls).enumerate() {
                let variable = |node: usize| match column.checked_sub(phase.states.len()) {
                    Some(control) => {
                        self.layout.blends.leading(layout.controls_at(node)[control] as usize)
                    }
                    None => layout.states_at(node)[column] as usize,
                };
                let grid = &answer.phases[index].trajectory.grid;
                let nodes = grid.collocated().map(variable).zip(grid.times().skip(grid.shift()));
                if let Some((variable, time)) = nodes.max_by(|a, b| furthest(a.0, b.0)) {
                    let at = Moment { clock: phase.time.to_owned(), time };
                    candidates.push((variable, setup.qualified(index, name), Some(at)));
                }
            }
        }
        for slot in setup.slots() {
            candidates.push((
                self.layout.slots[setup.numbering.slot(slot)],
                setup.slot_name(slot),
                None,
            ));
        }
        candidates.sort_by(|a, b| furthest(b.0, a.0));
        let least = BYSTANDER * candidates.first().map_or(0.0, |first| x[first.0].abs());
        let listed = candidates.into_iter().take(LISTED).filter(|one| x[one.0].abs() >= least);
        listed.map(|(variable, name, at)| Runaway { name, at, value: self.z[variable] }).collect()
    }
}
