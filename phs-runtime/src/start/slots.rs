//! Guesses of the times, the end values and the unknowns.

use super::GuessError;
use crate::model::{Evaluator, Setup, Slot};
use crate::start::Guess;

/// A stretch up to a latest end stops at this share of the way, to stay clear of that bound.
const SHORT_OF_THE_LATEST: f64 = 0.8;
/// A latest end this many times further than wanted stands for infinity.
const STAND_IN: f64 = 1e3;
/// What is left of a state that its drift would carry through zero.
const LEFT_OVER: f64 = 0.1;
/// The share of its duration by which a phase is guessed to go on after its last set time.
const BEYOND_ANCHORS: f64 = 0.5;
/// An equation is linear if one secant step leaves this share of its miss.
const LINEAR: f64 = 1e-6;

/// What is known of each slot so far, by the setup's numbering.
pub(super) struct Slots<'a> {
    setup: &'a Setup,
    evaluator: Evaluator<'a>,
    known: Vec<Option<f64>>,
}

/// The slots that a run-time guess names, with their values.
pub(super) fn named_values(setup: &Setup, guess: &Guess) -> Result<Vec<(usize, f64)>, GuessError> {
    let mut values = Vec::new();
    for (name, value) in &guess.values {
        // A name with no phase stands for the start of the first phase or the end of the last.
        let in_phase = |slot: &Slot| {
            setup.slot_name(*slot).split_once('.').is_some_and(|(_, rest)| rest == name)
        };
        let exact = setup.slots().find(|&slot| {
            [setup.slot_name(slot), format!("main.{}", setup.slot_name(slot))].contains(name)
        });
        let mut loose = setup.slots().filter(|slot| name.contains('.') && in_phase(slot));
        let slot =
            exact.or_else(|| if name.ends_with(".start") { loose.next() } else { loose.last() });
        let problem = setup.description.name;
        let slot = slot.ok_or_else(|| GuessError::NoValue { name: name.clone(), problem })?;
        if !value.is_finite() {
            return Err(GuessError::Value { name: name.clone(), value: *value });
        }
        values.push((setup.numbering.slot(slot), *value));
    }
    Ok(values)
}

impl<'a> Slots<'a> {
    pub fn new(
        setup: &'a Setup,
        evaluator: Evaluator<'a>,
        guess: &Guess,
    ) -> Result<Self, GuessError> {
        let mut slots = Self {
            setup,
            evaluator,
            known: setup.limits.iter().map(|limit| limit.fixed()).collect(),
        };
        for (slot, value) in named_values(setup, guess)?.into_iter().rev() {
            slots.suggest(slot, Some(value));
        }
        setup.guesses.iter().enumerate().for_each(|(slot, &value)| slots.suggest(slot, value));
        Ok(slots)
    }

    /// Gives a slot a value within its bounds, unless it has one.
    pub fn suggest(&mut self, slot: usize, value: Option<f64>) {
        self.known[slot] =
            self.known[slot].or(value.map(|value| self.setup.limits[slot].clamp(value)));
    }

    pub fn span(&self, phase: usize) -> [f64; 2] {
        self.setup.numbering.times(phase).map(|time| self.known[time].unwrap_or(0.0))
    }

    pub fn settle_times(&mut self) {
        let (numbering, phases) = (&self.setup.numbering, self.setup.description.phases.len());
        for phase in 0..phases {
            self.solve_equations();
            let [start, end] = numbering.times(phase);
            // The next known time along the links, and the number of phases up to it.
            let linked = (phase..phases)
                .take_while(|&p| p == phase || numbering.times(p)[0] == numbering.times(p - 1)[1]);
            let ahead = linked.zip(1..).find_map(|(p, count)| {
                Some((self.known[numbering.times(p)[1]]?, f64::from(count)))
            });
            let latest = ahead.map_or(self.setup.limits[end].bounds[1], |(time, _)| time);
            self.suggest(
                start,
                Some(if latest > 0.0 {
                    0.0
                } else {
                    latest - ahead.map_or(1.0, |(_, count)| count)
                }),
            );
            self.solve_equations();
            let from = self.span(phase)[0];
            if self.known[end].is_some_and(|until| until <= from)
                && self.setup.limits[end].fixed().is_none()
            {
                self.known[end] = None;
            }
            let share =
                ahead.filter(|&(time, _)| time > from).map(|(time, count)| (time - from) / count);
            self.suggest(end, Some(from + share.unwrap_or(1.0)));
        }
    }

    /// A free end that is guessed on the last set time would leave no time beyond it.
    pub fn reach_past_anchors(&mut self) {
        for (phase, schedule) in self.setup.schedules.iter().enumerate() {
            let (Some(first), Some(last)) = (schedule.anchors.first(), schedule.anchors.last())
            else {
                continue;
            };
            let ([start, end], slots) = (self.span(phase), self.setup.numbering.times(phase));
            let margin = BEYOND_ANCHORS * Some(end - start).filter(|&d| d > 0.0).unwrap_or(1.0);
            if start >= first.time {
                self.known[slots[0]] = Some(self.setup.limits[slots[0]].clamp(first.time - margin));
            }
            if end <= last.time {
                self.known[slots[1]] = Some(self.setup.limits[slots[1]].clamp(last.time + margin));
            }
        }
    }

    /// Multiplies each duration whose end is free by `factor`, as far as the bounds allow.
    pub fn stretch(&mut self, factor: f64) {
        let spans: Vec<_> =
            (0..self.setup.description.phases.len()).map(|phase| self.span(phase)).collect();
        for (phase, [start, end]) in spans.into_iter().enumerate() {
            let (from, slot) = (self.span(phase)[0], self.setup.numbering.times(phase)[1]);
            let (limit, wanted) = (&self.setup.limits[slot], factor * (end - start));
            // A latest end that is no mere stand-in for infinity says more than a factor does.
            let room = SHORT_OF_THE_LATEST * (limit.bounds[1] - from);
            let duration = if factor > 1.0 && room < STAND_IN * wanted {
                room.max(end - start)
            } else {
                wanted
            };
            self.known[slot] = Some(limit.clamp(from + duration));
        }
    }

    /// A state that is known at one end moves from there by its drift, if it has one. That may
    /// tell the next phase.
    pub fn settle_rest(mut self, drifts: &[Vec<f64>]) -> Vec<f64> {
        let (numbering, phases) = (&self.setup.numbering, self.setup.description.phases);
        for phase in (0..phases.len()).chain((0..phases.len()).rev()) {
            for state in 0..phases[phase].states.len() {
                let [start, end] = numbering.state_ends(phase, state);
                let drift = drifts[phase].get(state).copied().unwrap_or(0.0);
                // A change of sign is more likely to meet a singularity than the answer.
                let moved = |value: f64, by: f64| {
                    if value * (value + by) < 0.0 { LEFT_OVER * value } else { value + by }
                };
                self.suggest(end, self.known[start].map(|value| moved(value, drift)));
                self.suggest(start, self.known[end].map(|value| moved(value, -drift)));
            }
            self.solve_equations();
        }
        let value = |(known, limit): (&Option<f64>, &crate::model::Limit)| {
            known.unwrap_or_else(|| limit.clamp(0.0))
        };
        self.known.iter().zip(&self.setup.limits).map(value).collect()
    }

    /// Meets each linear boundary equation in which one slot alone is unknown.
    fn solve_equations(&mut self) {
        let (description, numbering) = (self.setup.description, &self.setup.numbering);
        let function = &description.endpoint;
        for row in 0..description.boundaries.len() {
            let Some(target) = self.setup.limits[numbering.boundary(row)].fixed() else { continue };
            let slot_of = |input: usize| numbering.slot(description.slots[input]);
            let read = function.jacobian.iter().filter(|entry| entry.0 as usize == row + 1);
            let mut open = read
                .map(|entry| entry.1 as usize)
                .filter(|&input| self.known[slot_of(input)].is_none());
            let (Some(input), None) = (open.next(), open.next()) else { continue };
            let mut inputs: Vec<f64> =
                (0..function.inputs).map(|i| self.known[slot_of(i)].unwrap_or(0.0)).collect();
            let mut outputs = vec![0.0; function.outputs];
            let mut miss = |value: f64| {
                inputs[input] = value;
                self.evaluator.at(function, &inputs, &mut outputs);
                outputs[row + 1] - target
            };
            let (at_zero, at_one) = (miss(0.0), miss(1.0));
            let root = at_zero / (at_zero - at_one);
            if miss(root).abs() <= LINEAR * at_zero.abs()
                && !matches!(description.slots[input], Slot::Integral { .. })
            {
                self.suggest(slot_of(input), Some(root));
            }
        }
    }
}
