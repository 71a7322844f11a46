//! The steps as an answer: an interval for each, with cubic states and linear costates.

use super::{ORDER, Shooting, Source};
use crate::model::{End, Evaluator, Setup, Slot};
use crate::numerics::lgr::{Lgr, Side};
use crate::solve::control::program::Point;
use crate::trajectory::{Answer, Mesh, PhaseAnswer, Plan, Reading, Trajectory};

impl Shooting {
    /// An answer of the right shape.
    pub fn blank_answer(&self, setup: &Setup) -> Answer {
        let (mut mesh, total) = (Mesh::empty(), self.steps.iter().sum::<f64>());
        for count in 1..=self.steps.len() {
            mesh.push(self.steps[..count].iter().sum::<f64>() / total, 1, ORDER);
        }
        let values = vec![0.0; setup.numbering.count()];
        Answer::zeros(setup, &[Plan::plain(mesh, Side::Start)], values, Reading::Flown)
    }

    /// The costate at the start of a stage is minus or plus a multiplier of these entries.
    fn costate_entries(&self, stage: usize) -> (f64, std::ops::Range<usize>) {
        match stage {
            0 => (-1.0 / self.cost_factor, 0..self.layout.states),
            _ => (1.0 / self.cost_factor, self.layout.defects_of(stage - 1)),
        }
    }

    pub(super) fn write_curves(&self, setup: &Setup, at: &Point, answer: &mut Answer) {
        let (layout, numbering) = (&self.layout, &setup.numbering);
        let PhaseAnswer { trajectory, costates, .. } = &mut answer.phases[0];
        let Trajectory { grid, states, controls, control_bounds, slots, .. } = trajectory;
        [grid.start, grid.end] = self.times;
        control_bounds.iter_mut().zip(setup.control_limits(0)).for_each(|(out, l)| *out = l.bounds);
        slots.copy_from_slice(&self.flights[0].inputs(0)[layout.width + 1..]);
        for (step, flight) in self.flights.iter().enumerate().filter(|_| grid.end > grid.start) {
            grid.mesh.knots[step] =
                (flight.inputs(0)[layout.width] - grid.start) / (grid.end - grid.start);
        }
        for stage in 0..=layout.steps {
            let (node, own) = (ORDER * stage, &at.values[layout.variables_of(stage)]);
            for ((out, value), scale) in states.node_mut(node).iter_mut().zip(own).zip(&self.scales)
            {
                *out = value * scale;
            }
            let (unit, entries) = self.costate_entries(stage);
            let scaled = at.multipliers[entries].iter().zip(&self.factors);
            costates
                .node_mut(node)
                .iter_mut()
                .zip(scaled)
                .for_each(|(out, (y, f))| *out = unit * y * f);
        }
        let width = layout.states;
        for (state, out) in states.node_mut(0).iter_mut().enumerate() {
            // Scaling and back would round the measurement.
            *out = setup.limits[numbering.state_ends(0, state)[0]].bounds[0];
        }
        for (step, flight) in self.flights.iter().enumerate() {
            for (node, s) in Lgr::of(ORDER).points().iter().enumerate().skip(1) {
                let share = 0.5 * (s + 1.0);
                for series in [&mut *states, &mut *costates] {
                    let (from, rest) = series.values[ORDER * step * width..].split_at_mut(width);
                    let (inner, to) = rest.split_at_mut((ORDER - 1) * width);
                    for ((out, from), to) in
                        inner[(node - 1) * width..].iter_mut().zip(&*from).zip(&*to)
                    {
                        *out = from + share * (to - from);
                    }
                }
                let own = states.node_mut(ORDER * step + node);
                own.iter_mut().zip(flight.bulges(share)).for_each(|(out, bulge)| *out += bulge);
            }
        }
        for node in 0..grid.nodes() {
            let held = &self.flights[(node / ORDER).min(layout.steps - 1)].inputs(0)[width..];
            for ((out, value), bounds) in
                controls.node_mut(node).iter_mut().zip(held).zip(&*control_bounds)
            {
                *out = value.max(bounds[0]).min(bounds[1]);
            }
        }
        for (&slot, &value) in self.description.slots.iter().zip(&self.end.inputs) {
            answer.values[numbering.slot(slot)] = value;
        }
        answer.cost = self.end.outputs[0];
    }

    /// Adds what only a whole solution has. The point must be the last that was evaluated.
    pub fn complete(
        &mut self,
        setup: &Setup,
        evaluator: Evaluator<'_>,
        at: &Point,
        answer: &mut Answer,
    ) {
        self.linearise_end(evaluator, at);
        let (layout, numbering, phase) = (self.layout, &setup.numbering, &mut answer.phases[0]);
        let outputs = phase.trajectory.node_outputs(evaluator, &self.description.phases[0].point);
        for (node, out) in phase.hamiltonian.values.iter_mut().enumerate() {
            let worth = self.end.worth.iter().map(|worth| worth / self.cost_factor);
            let weights = phase.costates.node(node).iter().copied().chain(worth);
            *out = weights.zip(outputs.node(node)).map(|(weight, rate)| weight * rate).sum();
        }
        let mut add = |number: usize, multiplier: f64| {
            if let Some(setting) = setup.limits[number].holding(multiplier) {
                answer.settings[setting] += multiplier;
            }
        };
        for (index, entry) in self.entries.iter().enumerate() {
            let Some(number) = entry.number else { continue };
            let multiplier = at.multipliers[index] / (entry.scale * self.cost_factor);
            add(number, multiplier);
            if let Some((_, first)) = entry.node {
                let (length, column) =
                    (self.flights[first / ORDER].length, number - numbering.along(0).start);
                let density = if length > 0.0 { multiplier / length } else { 0.0 };
                (first..first + ORDER)
                    .for_each(|node| phase.multipliers.node_mut(node)[column] = density);
            }
        }
        phase.trajectory.grid.extrapolate(&mut phase.multipliers);
        let hamiltonian = &phase.hamiltonian.values;
        for (end, along) in
            [(End::Start, hamiltonian[0]), (End::End, -hamiltonian[ORDER * layout.steps])]
        {
            let entries = self.description.endpoint.jacobian.iter().zip(&self.end.jacobian);
            let own = entries.filter(|&(&(_, input), _)| {
                matches!(self.end.sources[input as usize], Source::Time(read) if read == end)
            });
            let direct: f64 =
                own.map(|(&(row, _), value)| self.end.weights[row as usize] * value).sum();
            add(numbering.slot(Slot::Time { phase: 0, end }), along - direct / self.cost_factor);
        }
    }
}
