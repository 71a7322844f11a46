//! What a control loop needs of a transcription. None of it allocates once the entries are listed.

use super::Transcription;
use super::ends::LinearRange;
use super::layout::NONE;
use crate::model::{Setup, Slot, reads_controls, reads_states};
use crate::nlp::{Bounds, Shape};
use crate::trajectory::{Answer, Place, Series};

/// The interior-point method relaxes a bound by less than this share of its scale.
const HAIR: f64 = 1e-8;

/// How a variable or a row is bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Part {
    /// A row that is zero by definition, such as a defect.
    Equation,
    /// A state at the start of the first phase.
    FirstState,
    /// Its bounds can be met whatever the dynamics do, as a control's can.
    Firm,
    /// It depends on the states, so that its bounds may be out of reach.
    Soft,
    /// It follows from the first state and the first control, and has no bounds.
    Early,
}

/// What a variable or a row stands for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Entry {
    pub part: Part,
    /// That of its limit in the setup.
    pub number: Option<usize>,
    /// The phase and the node, unless it holds once.
    pub node: Option<(usize, usize)>,
    /// What one unit of it is to the user.
    pub scale: f64,
}

impl Transcription {
    pub fn shape(&self) -> &Shape {
        &self.shape
    }

    /// The scaled bounds.
    pub fn bounds(&self) -> &Bounds {
        &self.bounds
    }

    /// The variables, then the rows. If `is_held`, the first interval is one sample long, and what
    /// the states alone decide is not bound within it.
    pub fn entries_of_loop(&self, setup: &Setup, is_held: bool) -> Vec<Entry> {
        let n = self.layout.variables();
        let scales = self.row_factors.iter().map(|factor| factor.recip());
        let plain = |scale| Entry { part: Part::Firm, number: None, node: None, scale };
        let mut entries: Vec<_> =
            self.variable_scales.iter().copied().chain(scales).map(plain).collect();
        let mut set = |entry: usize, part, number, node| {
            entries[entry] = Entry { part, number, node, ..entries[entry] };
        };
        for (phase, layout) in self.layout.phases.iter().enumerate() {
            let (p, along) = (&setup.description.phases[phase], setup.numbering.along(phase));
            let (grid, states) = (&layout.grid, layout.state_count);
            let starts_fixed = (0..states).all(|state| {
                setup.limits[setup.numbering.state_ends(phase, state)[0]].fixed().is_some()
            });
            let first_bound = match (phase, is_held) {
                (0, true) if starts_fixed => grid.first_nodes[1],
                (0, _) => usize::from(starts_fixed),
                _ => 0,
            };
            let of_state = |node: usize| if node < first_bound { Part::Early } else { Part::Soft };
            let of_path = |path: usize, node: usize| match reads_controls(p, states + path) {
                true if reads_states(p, path) => Part::Soft,
                true => Part::Firm,
                false => of_state(node),
            };
            for node in 0..grid.nodes() {
                for (&variable, number) in layout.states_at(node).iter().zip(along.clone()) {
                    set(variable as usize, of_state(node), Some(number), Some((phase, node)));
                }
            }
            for (variable, control) in layout.control_variables(n) {
                set(variable, Part::Firm, Some(along.start + states + control), None);
            }
            let path_rows = grid.collocated().flat_map(|node| {
                (0..p.paths.len())
                    .map(move |path| (layout.row_at(node) + states + path, path, node))
            });
            let edges = self.edges[phase].numbered();
            let edge_rows = edges.map(|(row, edge)| (row, edge.path, grid.first_nodes[edge.knot]));
            for (row, path, node) in path_rows.chain(edge_rows) {
                let number = Some(setup.path_number(phase, path));
                set(n + row, of_path(path, node), number, Some((phase, node)));
            }
            for node in grid.collocated() {
                for defect in (n + layout.row_at(node)..).take(states) {
                    set(defect, Part::Equation, None, Some((phase, node)));
                }
            }
        }
        for slot in setup.slots() {
            let number = setup.numbering.slot(slot);
            let part = match slot {
                Slot::State { phase: 0, index, .. }
                    if number == setup.numbering.state_ends(0, index)[0] =>
                {
                    Part::FirstState
                }
                Slot::State { .. } => Part::Soft,
                _ => Part::Firm,
            };
            if self.layout.slots[number] != NONE {
                set(self.layout.slots[number], part, Some(number), None);
            }
        }
        let ends = &self.ends;
        for (row, index) in (ends.first_row..ends.first_integral_row()).zip(0..) {
            set(n + row, Part::Soft, Some(setup.numbering.boundary(index)), None);
        }
        for row in ends.first_integral_row()..ends.first_linear_row() {
            set(n + row, Part::Equation, None, None);
        }
        for (linear, row) in ends.linear_rows.iter().zip(ends.first_linear_row()..) {
            if let LinearRange::Limit(number) = linear.range {
                set(n + row, Part::Firm, Some(number), None);
            }
        }
        entries
    }

    /// The variables that make up the controls of the first interval.
    pub fn first_controls(&self) -> Vec<usize> {
        let layout = &self.layout.phases[0];
        let values = layout.grid.points_of(0).flat_map(|node| layout.controls_at(node));
        let plain = values.map(|&v| v as usize).filter(|&v| v < self.layout.variables());
        plain
            .chain(layout.coefficients.iter().filter_map(|spans| spans.first().cloned()).flatten())
            .collect()
    }

    /// The variable of each state at the start of the first phase.
    pub fn first_states(&self) -> &[u32] {
        self.layout.phases[0].states_at(0)
    }

    /// Gives the first phase's variables the values that `answer` has `offset` later. `x` holds the
    /// new fixed times, and `scratch` has room for the states or the controls.
    pub fn move_on(&self, answer: &Answer, offset: f64, scratch: &mut [f64], x: &mut [f64]) {
        let (layout, old) = (&self.layout.phases[0], &answer.phases[0].trajectory);
        let [start, end] = [layout.times[0], layout.times[layout.arcs.len()]];
        let value = |v: usize| self.offsets[v] + self.variable_scales[v] * x[v];
        let (now, mut duration) = (value(start), value(end) - value(start));
        let mut write = |v: usize, z: f64| x[v] = (z - self.offsets[v]) / self.variable_scales[v];
        if self.is_free(end) {
            let [earliest, latest] = self.limits.variables[end];
            let left = (old.grid.end - old.grid.start - offset).max(offset);
            duration = (now + left).max(earliest).min(latest) - now;
            write(end, now + duration);
        }
        let grid = &layout.grid;
        let earlier = |fraction| old.grid.locate(old.grid.start + offset + fraction * duration);
        for (node, place) in grid.places().enumerate() {
            let states = &mut scratch[..layout.state_count];
            old.state(earlier(grid.fraction(place)), states);
            layout.states_at(node).iter().zip(&*states).for_each(|(&v, &z)| write(v as usize, z));
        }
        let controls = &mut scratch[..layout.spans.len()];
        for (node, place) in grid.points() {
            old.control(earlier(grid.fraction(place)), controls);
            for (&v, &z) in layout.controls_at(node).iter().zip(&*controls) {
                if (v as usize) < self.layout.variables() {
                    write(v as usize, z);
                }
            }
        }
        for (control, spans) in layout.spans.iter().enumerate() {
            for (span, variables) in spans.iter().zip(&layout.coefficients[control]) {
                // A Bernstein coefficient is near the value at its share of the span.
                let [from, to] = span.ends(grid);
                for (v, term) in variables.clone().zip(0..) {
                    let share = (f64::from(term) + 0.5) / span.terms as f64;
                    old.control(earlier(from + share * (to - from)), controls);
                    write(v, controls[control]);
                }
            }
        }
    }

    /// Puts back the states that `decode_primal` has cut off at a bound that they clearly break.
    pub fn decode_states(&self, x: &[f64], answer: &mut Answer) {
        for (layout, phase) in self.layout.phases.iter().zip(&mut answer.phases) {
            for (out, &v) in phase.trajectory.states.values.iter_mut().zip(&layout.states) {
                let scale = self.variable_scales[v as usize];
                if (scale * x[v as usize] - *out).abs() > HAIR * scale {
                    *out = scale * x[v as usize];
                }
            }
        }
    }

    /// Writes the first phase's costates, given the multipliers of the NLP's rows.
    pub fn decode_costates(&self, multipliers: &[f64], costates: &mut Series) {
        let layout = &self.layout.phases[0];
        for (weight, node) in layout.weights().zip(layout.grid.collocated()) {
            for (out, row) in costates.node_mut(node).iter_mut().zip(layout.row_at(node)..) {
                *out = multipliers[row] * self.row_factors[row] / (self.cost_factor * weight);
            }
        }
        layout.grid.extrapolate(costates);
    }

    /// How far each control moves at the start, for a change of the NLP's variables.
    pub fn first_control_changes(&self, changes: &[f64]) -> Vec<f64> {
        let mut z = vec![0.0; self.z.len()];
        for ((z, change), scale) in z.iter_mut().zip(changes).zip(&self.variable_scales) {
            *z = change * scale;
        }
        self.layout.blends.evaluate(&mut z);
        let layout = &self.layout.phases[0];
        let variables = layout.grid.points_of(0).flat_map(|node| layout.controls_at(node));
        let values: Vec<f64> = variables.map(|&v| z[v as usize]).collect();
        let (mut first, start) = (vec![0.0; layout.spans.len()], Place { interval: 0, s: -1.0 });
        layout.grid.lgr(start.interval).control.interpolate(start.s, &values, &mut first);
        first
    }
}
