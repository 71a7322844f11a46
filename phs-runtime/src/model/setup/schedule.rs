//! What happens at set times within a phase: `at`, samples, a table's breaks and a control's steps.

use std::sync::Arc;

use super::{Limit, Setup, SetupError, breaks};
use crate::model::{At, End, Model, Rows, Slot, controls_of_path};

/// The most steps of one control.
pub(super) const MAX_STEPS: f64 = 1e6;
/// Times that differ by this share of the phase, or by so many roundings, are one. The model is read
/// further than that from a knot.
const SAME_TIME: f64 = 5e-12;
const ROUNDINGS: f64 = 8.0;

/// A time at which every mesh has a knot.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Anchor {
    pub time: f64,
    /// Whether it is a fixed variable of the NLP. Then neither a free end of the phase, nor the data
    /// behind a fixed end or an instant, moves what lies beyond it.
    pub is_pinned: bool,
}

#[derive(Clone, Default)]
pub(crate) struct Schedule {
    /// The setting and the time of each `at`.
    pub instants: Vec<(usize, f64)>,
    /// Each control that has steps, with their number.
    pub steps: Vec<(usize, usize)>,
    /// For each of the phase's fits.
    pub samples: Vec<Arc<Rows>>,
    /// Rising, and without the phase's fixed ends.
    pub anchors: Vec<Anchor>,
    /// The settings in which the optimum has a corner, as their times coincide with others, or in which
    /// the pins hide its slope.
    pub blurred: Vec<usize>,
    /// The bounds of the phase's ends that the anchors are for. `None` once they are out of date.
    planned_for: Option<[[f64; 2]; 2]>,
}

impl Schedule {
    pub fn is_empty(&self) -> bool {
        self.anchors.is_empty() && self.steps.is_empty()
    }

    pub fn pins(&self) -> impl Iterator<Item = f64> + '_ {
        self.anchors.iter().filter(|anchor| anchor.is_pinned).map(|anchor| anchor.time)
    }

    /// The fewest intervals that a mesh can have.
    pub fn least_intervals(&self) -> usize {
        self.steps.iter().map(|&(_, count)| count).fold(self.anchors.len() + 1, usize::max)
    }

    pub(super) fn set_instant(&mut self, setting: usize, time: f64) {
        if replace(&mut self.instants, setting, time) {
            self.planned_for = None;
        }
    }

    pub(super) fn set_steps(&mut self, control: usize, count: usize) {
        if replace(&mut self.steps, control, count) {
            self.planned_for = None;
        }
    }

    /// The first and the last time that the phase must cover, each with its setting or its fit.
    fn demands(&self) -> impl Iterator<Item = (f64, Result<usize, usize>)> + '_ {
        let of_samples = self.samples.iter().enumerate().flat_map(|(fit, rows)| {
            [rows.times[0], rows.times[rows.times.len() - 1]].map(|time| (time, Err(fit)))
        });
        self.instants.iter().map(|&(setting, time)| (time, Ok(setting))).chain(of_samples)
    }
}

/// Sets the value under a key, and tells whether that is a change.
fn replace<T: PartialEq + Copy>(pairs: &mut Vec<(usize, T)>, key: usize, value: T) -> bool {
    match pairs.iter_mut().find(|pair| pair.0 == key) {
        Some(pair) => std::mem::replace(&mut pair.1, value) != value,
        None => {
            pairs.push((key, value));
            true
        }
    }
}

/// How far apart two times of a phase may be, and yet be one.
fn closeness([from, to]: [f64; 2]) -> f64 {
    SAME_TIME * (to - from).abs() + ROUNDINGS * f64::EPSILON * from.abs().max(to.abs())
}

impl Setup {
    /// Whether some phase has knots that no mesh may lose.
    pub fn has_anchors(&self) -> bool {
        !self.schedules.iter().all(Schedule::is_empty)
    }

    /// Takes over the set times that another has found, so that a refresh finds them again only if
    /// they have moved since.
    pub fn take_schedules(&mut self, other: &Self) {
        self.revision = other.revision;
        for (own, other) in self.schedules.iter_mut().zip(&other.schedules) {
            own.instants.clone_from(&other.instants);
            own.steps.clone_from(&other.steps);
            own.samples.clone_from(&other.samples);
            own.anchors.clone_from(&other.anchors);
            own.blurred.clone_from(&other.blurred);
            own.planned_for = other.planned_for;
        }
    }

    /// Bounds the ends of a phase so that it covers its instants and its samples.
    pub(super) fn cover(&mut self, model: &dyn Model, phase: usize) -> Result<(), SetupError> {
        let (p, schedule) = (&self.description.phases[phase], &mut self.schedules[phase]);
        let samples = || p.fits.iter().filter_map(|fit| model.samples(fit.samples));
        if !samples().map(Arc::as_ptr).eq(schedule.samples.iter().map(Arc::as_ptr)) {
            (schedule.samples, schedule.planned_for) = (samples().cloned().collect(), None);
        }
        let [start, end] = self.numbering.times(phase);
        let is_open_ended = self.is_open_ended(phase);
        for (time, source) in self.schedules[phase].demands() {
            let (earliest, latest) = (self.limits[start].bounds[0], self.limits[end].bounds[1]);
            let inside = time.max(earliest).min(latest);
            if (inside - time).abs() > closeness([time, inside]) {
                let clock = self.qualified(phase, p.time);
                let (name, is_sample) = match source {
                    Ok(setting) => (self.label(Some(setting)), false),
                    Err(fit) => (p.fits[fit].samples, true),
                };
                return Err(SetupError::Outside { name, is_sample, clock, time, limit: inside });
            }
            let settings = [source.ok(); 2];
            self.limits[start].tighten(&Limit { bounds: [f64::NEG_INFINITY, inside], settings });
            self.limits[end].tighten(&Limit { bounds: [inside, f64::INFINITY], settings });
        }
        if is_open_ended {
            self.limits[end].bounds[1] = self.limits[end].bounds[0];
        }
        Ok(())
    }

    /// Whether a phase has samples, and nothing else has a say in when it ends.
    fn is_open_ended(&self, phase: usize) -> bool {
        let (description, p) = (self.description, &self.description.phases[phase]);
        let is_at_end = |slot: &Slot| match *slot {
            Slot::Time { phase: own, end } | Slot::State { phase: own, end, .. } => {
                (own, end) == (phase, End::End)
            }
            _ => false,
        };
        let set = description.settings.iter().filter_map(|setting| setting.bounded_slot());
        let read = description.phases.iter().flat_map(|p| p.slots).chain(description.slots);
        let linked = description.links.iter().map(|link| link.0);
        !p.fits.is_empty()
            && p.integrals.len() == p.fits.len()
            && p.readouts.iter().all(|readout| readout.at != At::End(End::End))
            && !set.chain(read.copied()).chain(linked).any(|slot| is_at_end(&slot))
    }

    /// Finds the anchors of a phase again, if what they were found for has changed. A table's breaks
    /// alone do not count, so that a control loop keeps its mesh.
    pub(super) fn plan(&mut self, model: &dyn Model, phase: usize) -> Result<(), SetupError> {
        let (p, ends) = (&self.description.phases[phase], self.time_limits(phase));
        let (schedule, bounds) = (&self.schedules[phase], ends.map(|limit| limit.bounds));
        let has_marks = schedule.demands().next().is_some();
        let is_plain = !has_marks && p.breaks.is_none() && schedule.steps.is_empty();
        if is_plain || schedule.planned_for == Some(bounds) {
            return Ok(());
        }
        let is_fixed = ends.iter().all(|limit| limit.fixed().is_some());
        let may_pin = is_fixed || schedule.steps.is_empty();
        if has_marks && !may_pin {
            return Err(SetupError::MovingSteps { control: p.controls[schedule.steps[0].0] });
        }
        // Whatever the free ends do, the phase covers this.
        let window = [bounds[0][1], bounds[1][0]];
        let breaks = match p.breaks.as_ref().filter(|_| may_pin && window[0] < window[1]) {
            Some(counters) => {
                let ends = ends.map(|limit| limit.fixed().unwrap_or(f64::NAN));
                breaks::find(self.evaluator(model), counters, window, ends)
                    .ok_or(SetupError::Breaks { limit: breaks::MAX_BREAKS })?
            }
            None => Vec::new(),
        };
        let marks = self.marks(phase, &breaks, window)?;
        let (anchors, blurred) = self.anchors(phase, &marks, window);
        let schedule = &mut self.schedules[phase];
        (schedule.anchors, schedule.blurred, schedule.planned_for) =
            (anchors, blurred, Some(bounds));
        self.revision += 1;
        Ok(())
    }

    fn time_limits(&self, phase: usize) -> [Limit; 2] {
        self.numbering.times(phase).map(|time| self.limits[time])
    }

    /// Whether the optimiser can move some control of a phase at any time that it likes.
    fn has_free_control(&self, phase: usize) -> bool {
        let p = &self.description.phases[phase];
        let limits = self.control_limits(phase);
        let is_free = |&c: &usize| limits[c].fixed().is_none() && !p.stepped.contains(&c);
        let takes_one = |&path: &usize| {
            self.limits[self.path_number(phase, path)].fixed().is_some()
                && controls_of_path(p, path).any(|control| is_free(&control))
        };
        (0..limits.len()).filter(is_free).count() > (0..p.paths.len()).filter(takes_one).count()
    }

    /// All the set times of a phase, in order.
    fn marks(
        &self,
        phase: usize,
        breaks: &[f64],
        window: [f64; 2],
    ) -> Result<Vec<Mark>, SetupError> {
        let (p, schedule) = (&self.description.phases[phase], &self.schedules[phase]);
        // The costates jump at each sample, and a free control with them.
        let is_steered = self.has_free_control(phase);
        for fit in p.fits.iter().filter(|_| is_steered) {
            let read = fit.function.jacobian.iter().map(|entry| entry.1 as usize);
            let mut controls = read.filter_map(|input| input.checked_sub(p.states.len()));
            if let Some(control) =
                controls.find(|c| *c < p.controls.len() && !p.stepped.contains(c))
            {
                let (fit, control) = (p.integrals[fit.integral], p.controls[control]);
                return Err(SetupError::SampledControl { fit, control });
            }
        }
        let near = closeness(window);
        let inner =
            breaks.iter().filter(|&&time| window[0] + near < time && time < window[1] - near);
        let sampled = schedule.samples.iter().flat_map(|rows| &rows.times);
        let mut marks: Vec<Mark> = (inner.map(|&time| (time, Kind::Break)))
            .chain(sampled.map(|&time| (time, Kind::Sample { needs_knot: is_steered })))
            .chain(schedule.instants.iter().map(|&(setting, time)| (time, Kind::Instant(setting))))
            .collect();
        marks.sort_by(|a, b| a.0.total_cmp(&b.0));
        Ok(marks)
    }

    /// With the blurred settings.
    fn anchors(&self, phase: usize, marks: &[Mark], window: [f64; 2]) -> (Vec<Anchor>, Vec<usize>) {
        let (ends, near) = (self.time_limits(phase), closeness(window));
        let has_steps = !self.schedules[phase].steps.is_empty();
        let (mut groups, mut blurred) = (Vec::new(), Vec::new());
        for group in marks.chunk_by(|a, b| b.0 - a.0 <= near) {
            let is_on =
                |end: &&Limit| end.fixed().is_some_and(|at| (at - group[0].0).abs() <= near);
            let end = ends.iter().find(is_on);
            blurred.extend(end.into_iter().flat_map(|end| end.settings).flatten());
            if end.is_some() || has_steps || group.len() > 1 {
                blurred.extend(instants_in(group));
            }
            groups.extend(end.is_none().then_some(group));
        }
        // Steps, and a table that is read from the phase's start, move with its ends. The pins do not.
        let counters = self.description.phases[phase].breaks;
        if !groups.is_empty() && (has_steps || counters.is_some_and(|own| own.inputs > 1)) {
            blurred.extend(ends.iter().flat_map(|end| end.settings).flatten());
        }
        let anchor = |(index, group): (usize, &&[Mark])| {
            let around = &groups[index.saturating_sub(1)..groups.len().min(index + 2)];
            let is_pinned = index == 0
                || index + 1 == groups.len()
                || around.iter().any(|group| instants_in(group).next().is_some());
            let needs_knot = group.iter().any(|mark| mark.1 != Kind::Sample { needs_knot: false });
            (is_pinned || needs_knot).then_some(Anchor { time: group[0].0, is_pinned })
        };
        (groups.iter().enumerate().filter_map(anchor).collect(), blurred)
    }
}

type Mark = (f64, Kind);

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Break,
    Sample {
        needs_knot: bool,
    },
    /// With its setting.
    Instant(usize),
}

fn instants_in(marks: &[Mark]) -> impl Iterator<Item = usize> + '_ {
    marks
        .iter()
        .filter_map(|mark| if let Kind::Instant(setting) = mark.1 { Some(setting) } else { None })
}
