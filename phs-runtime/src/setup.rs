//! A problem's bounds, guesses and scales, evaluated for its data and checked.

use crate::error::Error;
use crate::model::{Description, End, Evaluator, Model, Role, Slot, Target, data_of};
use crate::nlp::UNBOUNDED;

/// The tightest bounds on one quantity.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limit {
    pub bounds: [f64; 2],
    /// The setting that gives each.
    pub settings: [Option<usize>; 2],
}

impl Limit {
    const NONE: Self = Self { bounds: UNBOUNDED, settings: [None; 2] };

    pub fn fixed(&self) -> Option<f64> {
        (self.bounds[0] == self.bounds[1]).then_some(self.bounds[0])
    }

    pub fn clamp(&self, value: f64) -> f64 {
        value.max(self.bounds[0]).min(self.bounds[1])
    }

    /// The setting that a multiplier belongs to: a positive one holds the upper bound.
    pub fn holding(&self, multiplier: f64) -> Option<usize> {
        self.settings[usize::from(multiplier > 0.0)]
    }

    fn tighten(&mut self, other: &Self) {
        for (side, sign) in [(0, 1.0), (1, -1.0)] {
            if sign * other.bounds[side] > sign * self.bounds[side] {
                (self.bounds[side], self.settings[side]) =
                    (other.bounds[side], other.settings[side]);
            }
        }
    }
}

/// Numbers every [`Target`], so that a vector can hold something for each.
///
/// A phase has its states, controls and path constraints, then its slots. Unknowns and boundary
/// constraints follow the phases.
pub(crate) struct Numbering {
    description: &'static Description,
    /// Where each phase starts, then where the unknowns do.
    starts: Vec<usize>,
    /// The slot that stands for each in its class of linked slots; any other target itself.
    representatives: Vec<usize>,
}

impl Numbering {
    fn new(description: &'static Description) -> Self {
        let mut starts = vec![0];
        for (index, p) in description.phases.iter().enumerate() {
            starts.push(
                starts[index]
                    + 3 * p.states.len()
                    + p.controls.len()
                    + p.paths.len()
                    + 2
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
            Slot::Integral { phase, index } => {
                self.along(phase).end + 2 + 2 * states(phase) + index
            }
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

pub(crate) const ENDS: [End; 2] = [End::Start, End::End];

/// The vectors are by [`Numbering`].
pub(crate) struct Setup {
    pub description: &'static Description,
    pub numbering: Numbering,
    pub constants: Vec<f64>,
    pub limits: Vec<Limit>,
    pub guesses: Vec<Option<f64>>,
    pub scales: Vec<Option<f64>>,
    data: Vec<f64>,
    values: Vec<f64>,
}

impl Setup {
    pub fn new(model: &dyn Model) -> Result<Self, Error> {
        let description = model.description();
        let numbering = Numbering::new(description);
        let count = numbering.count();
        let mut setup = Self {
            description,
            numbering,
            constants: vec![0.0; description.constants],
            limits: vec![Limit::NONE; count],
            guesses: vec![None; count],
            scales: vec![None; count],
            data: data_of(model),
            values: vec![0.0; description.settings.len()],
        };
        setup.refresh(model)?;
        Ok(setup)
    }

    pub fn evaluator<'a>(&'a self, model: &'a dyn Model) -> Evaluator<'a> {
        Evaluator { model, constants: &self.constants }
    }

    /// Takes up a change of data. It allocates only to report an error.
    pub fn refresh(&mut self, model: &dyn Model) -> Result<(), Error> {
        self.check_data(model)?;
        model.constants(&mut self.constants);
        let evaluator = Evaluator { model, constants: &self.constants };
        evaluator.at(&self.description.setup, &[], &mut self.values);
        self.limits.fill(Limit::NONE);
        for index in 0..self.values.len() {
            self.apply(index)?;
        }
        for (phase, p) in self.description.phases.iter().enumerate() {
            for index in 0..p.states.len() {
                let along = self.limits[self.numbering.of(Target::State { phase, index })];
                self.numbering
                    .state_ends(phase, index)
                    .iter()
                    .for_each(|&end| self.limits[end].tighten(&along));
            }
        }
        (0..self.limits.len()).try_for_each(|index| self.check_limit(index))?;
        self.check_times()
    }

    fn check_data(&mut self, model: &dyn Model) -> Result<(), Error> {
        if let Some((name, reason)) = model.broken_table() {
            return Err(Error::input(format!("the table `{name}` did not load: {reason}")));
        }
        model.data(&mut self.data);
        let mut values = self.data.iter();
        let has_nan = |field: &&crate::model::DataField| {
            values.by_ref().take(field.size()).any(|v| v.is_nan())
        };
        match self.description.data.iter().find(has_nan) {
            Some(field) => Err(Error::input(format!("the data `{}` holds a NaN", field.name))),
            None => Ok(()),
        }
    }

    fn apply(&mut self, index: usize) -> Result<(), Error> {
        let (setting, value) = (&self.description.settings[index], self.values[index]);
        let (target, settings) = (self.numbering.of(setting.target), [Some(index); 2]);
        let (valid, wanted) = match setting.role {
            Role::Lower => (value < f64::INFINITY, "a lower bound that can be met"),
            Role::Upper => (value > f64::NEG_INFINITY, "an upper bound that can be met"),
            Role::Guess => (value.is_finite(), "a finite guess"),
            Role::Scale => (value.is_finite() && value > 0.0, "a positive scale"),
        };
        if !valid {
            return Err(Error::input(format!(
                "`{}` gives {value}, which is not {wanted}",
                setting.label
            )));
        }
        match setting.role {
            Role::Lower => {
                self.limits[target].tighten(&Limit { bounds: [value, f64::INFINITY], settings })
            }
            Role::Upper => {
                self.limits[target].tighten(&Limit { bounds: [f64::NEG_INFINITY, value], settings })
            }
            Role::Guess => self.guesses[target] = Some(value),
            Role::Scale => self.scales[target] = Some(value),
        }
        Ok(())
    }

    fn check_limit(&mut self, index: usize) -> Result<(), Error> {
        let Limit { bounds: [lower, upper], settings } = self.limits[index];
        // Two ways to write one number may round differently.
        if lower.is_finite() && (upper - lower).abs() <= 8.0 * f64::EPSILON * lower.abs() {
            self.limits[index].bounds[1] = lower;
        } else if lower > upper {
            let [below, above] = settings.map(|setting| self.label(setting));
            return Err(Error::input(format!(
                "the bounds contradict each other: `{below}` needs at least {lower}, but `{above}` allows at most {upper}"
            )));
        }
        Ok(())
    }

    /// No phase may have to end before it starts, directly or through the phases linked before it.
    fn check_times(&self) -> Result<(), Error> {
        let mut carried = (usize::MAX, Limit::NONE);
        for phase in 0..self.description.phases.len() {
            let [start, end] = self.numbering.times(phase);
            let mut earliest = self.limits[start];
            if carried.0 == start {
                earliest.tighten(&carried.1);
            }
            let (from, until) = (earliest.bounds[0], self.limits[end].bounds[1]);
            if from > until {
                let (first, second) =
                    (self.label(earliest.settings[0]), self.label(self.limits[end].settings[1]));
                return Err(Error::input(format!(
                    "the bounds contradict each other: time cannot run backwards from {from} (`{first}`) to {until} (`{second}`)"
                )));
            }
            carried = (end, earliest);
        }
        Ok(())
    }

    pub fn label(&self, setting: Option<usize>) -> &'static str {
        setting.map_or("", |index| self.description.settings[index].label)
    }

    /// The limits of a phase's states, controls and path constraints.
    pub fn along(&self, phase: usize) -> &[Limit] {
        &self.limits[self.numbering.along(phase)]
    }

    pub fn control_limits(&self, phase: usize) -> &[Limit] {
        let p = &self.description.phases[phase];
        &self.along(phase)[p.states.len()..][..p.controls.len()]
    }

    /// The number of a path constraint.
    pub fn path_number(&self, phase: usize, index: usize) -> usize {
        self.numbering.of(Target::Path { phase, index })
    }

    /// A name of a phase, as it is written outside the phase.
    pub fn qualified(&self, phase: usize, name: &str) -> String {
        match self.description.phases {
            [_] => name.to_owned(),
            phases => format!("{}.{name}", phases[phase].name),
        }
    }

    pub fn slot_name(&self, slot: Slot) -> String {
        let phases = self.description.phases;
        let at = |phase: usize, name: &str, end: End| {
            format!("{}.{}", self.qualified(phase, name), ["start", "end"][end as usize])
        };
        match slot {
            Slot::Time { phase, end } => at(phase, phases[phase].time, end),
            Slot::State { phase, end, index } => at(phase, phases[phase].states[index], end),
            Slot::Unknown(index) => self.description.unknowns[index].to_owned(),
            Slot::Integral { phase, index } => {
                self.qualified(phase, phases[phase].integrals[index])
            }
        }
    }

    /// Every slot but the integrals.
    pub fn slots(&self) -> impl Iterator<Item = Slot> + use<> {
        let of_phase = |(phase, p): (usize, &'static crate::model::Phase)| {
            ENDS.into_iter().flat_map(move |end| {
                let states =
                    (0..p.states.len()).map(move |index| Slot::State { phase, end, index });
                [Slot::Time { phase, end }].into_iter().chain(states)
            })
        };
        let unknowns = (0..self.description.unknowns.len()).map(Slot::Unknown);
        self.description.phases.iter().enumerate().flat_map(of_phase).chain(unknowns)
    }
}
