//! A problem's bounds, guesses and scales, evaluated for its data and checked.

mod breaks;
mod error;
mod limit;
mod numbering;
mod schedule;
mod stated;

pub(crate) use error::SetupError;
pub(crate) use limit::Limit;
pub(crate) use schedule::{Anchor, Schedule};

use crate::model::{
    DataField, Description, End, Evaluator, Model, Phase, Role, Slot, Target, data_of,
};
use numbering::{ENDS, Numbering};

/// Two ways to write one number may round differently, by up to this share of it.
const SAME_NUMBER: f64 = 8.0 * f64::EPSILON;

/// The vectors are by [`Numbering`].
#[derive(Clone)]
pub(crate) struct Setup {
    pub description: &'static Description,
    pub numbering: Numbering,
    pub constants: Vec<f64>,
    pub limits: Vec<Limit>,
    pub guesses: Vec<Option<f64>>,
    pub scales: Vec<Option<f64>>,
    /// By phase.
    pub schedules: Vec<Schedule>,
    /// How often their anchors have been found.
    pub revision: usize,
    pub data: Vec<f64>,
    values: Vec<f64>,
    /// Whether a fixed first state is a measurement, which may lie outside the state's bounds.
    start_is_measured: bool,
}

impl Setup {
    pub fn new(model: &dyn Model) -> Result<Self, SetupError> {
        Self::build(model, false)
    }

    /// For a control loop, where a fixed first state need not be within that state's bounds.
    pub fn for_loop(model: &dyn Model) -> Result<Self, SetupError> {
        Self::build(model, true)
    }

    fn build(model: &dyn Model, start_is_measured: bool) -> Result<Self, SetupError> {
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
            schedules: vec![Schedule::default(); description.phases.len()],
            revision: 0,
            data: data_of(model),
            values: vec![0.0; description.settings.len()],
            start_is_measured,
        };
        setup.refresh(model)?;
        Ok(setup)
    }

    pub fn evaluator<'a>(&'a self, model: &'a dyn Model) -> Evaluator<'a> {
        Evaluator { model, constants: &self.constants }
    }

    /// Takes up a change of data. It allocates only to report an error, or if a set time has moved.
    pub fn refresh(&mut self, model: &dyn Model) -> Result<(), SetupError> {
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
                let [start, end] = self.numbering.state_ends(phase, index);
                if !(self.start_is_measured && phase == 0 && self.limits[start].fixed().is_some()) {
                    self.limits[start].tighten(&along);
                }
                self.limits[end].tighten(&along);
            }
        }
        (0..self.limits.len()).try_for_each(|index| self.check_limit(index))?;
        self.check_times()?;
        let phases = 0..self.description.phases.len();
        phases.clone().try_for_each(|phase| self.cover(model, phase))?;
        self.check_times()?;
        phases.into_iter().try_for_each(|phase| self.plan(model, phase))
    }

    fn check_data(&mut self, model: &dyn Model) -> Result<(), SetupError> {
        if let Some((name, reason)) = model.broken_table() {
            let mut fits = self.description.phases.iter().flat_map(|phase| phase.fits);
            return Err(match fits.any(|fit| fit.samples == name) {
                true => SetupError::BrokenSamples { name, reason },
                false => SetupError::BrokenTable { name, reason },
            });
        }
        model.misordered_table().map_or(Ok(()), |why| Err(SetupError::Misordered(why)))?;
        model.data(&mut self.data);
        let mut values = self.data.iter();
        let has_nan = |field: &&DataField| values.by_ref().take(field.size()).any(|v| v.is_nan());
        match self.description.data.iter().find(has_nan) {
            Some(field) => Err(SetupError::Nan { name: field.name }),
            None => Ok(()),
        }
    }

    fn apply(&mut self, index: usize) -> Result<(), SetupError> {
        let (setting, value) = (&self.description.settings[index], self.values[index]);
        let (target, settings) = (self.numbering.of(setting.target), [Some(index); 2]);
        let is_valid = match setting.role {
            Role::Lower => value < f64::INFINITY,
            Role::Upper => value > f64::NEG_INFINITY,
            Role::Guess | Role::Instant => value.is_finite(),
            Role::Scale | Role::Price => value.is_finite() && value > 0.0,
            Role::Steps => value.fract() == 0.0 && (1.0..=schedule::MAX_STEPS).contains(&value),
        };
        if !is_valid {
            let is_time = matches!(setting.target, Target::Slot(Slot::Time { .. }));
            if is_time && value.is_infinite() && matches!(setting.role, Role::Lower | Role::Upper) {
                return Err(SetupError::Horizon { label: self.stated(Some(index)) });
            }
            return Err(SetupError::Setting { label: setting.label, role: setting.role, value });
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
            Role::Instant | Role::Steps | Role::Price => match (setting.role, setting.target) {
                (Role::Instant, Target::Slot(Slot::Time { phase, .. })) => {
                    self.schedules[phase].set_instant(index, value);
                }
                (Role::Steps, Target::Control { phase, index }) => {
                    self.schedules[phase].set_steps(index, value as usize);
                }
                // A price is in the cost, and here only to be checked.
                _ => {}
            },
        }
        Ok(())
    }

    fn check_limit(&mut self, index: usize) -> Result<(), SetupError> {
        let Limit { bounds: [lower, upper], settings } = self.limits[index];
        if lower.is_finite() && (upper - lower).abs() <= SAME_NUMBER * lower.abs() {
            self.limits[index].bounds[1] = lower;
        } else if lower > upper {
            let [below, above] = settings.map(|setting| self.stated(setting));
            return Err(SetupError::Contradiction { lower: (below, lower), upper: (above, upper) });
        }
        Ok(())
    }

    /// No phase may have to end before it starts, directly or through the phases linked before it.
    fn check_times(&self) -> Result<(), SetupError> {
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
                    (self.stated(earliest.settings[0]), self.stated(self.limits[end].settings[1]));
                return Err(SetupError::Backwards { from: (first, from), until: (second, until) });
            }
            carried = (end, earliest);
        }
        Ok(())
    }

    /// What turns the minimised cost into the user's objective.
    pub fn sign(&self) -> f64 {
        if self.description.maximize { -1.0 } else { 1.0 }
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
            Slot::Readout { phase, index } => {
                self.qualified(phase, phases[phase].readouts[index].name)
            }
            Slot::Integral { phase, index } => {
                self.qualified(phase, phases[phase].integrals[index])
            }
        }
    }

    pub fn readouts(&self) -> impl Iterator<Item = Slot> + use<> {
        self.description.phases.iter().enumerate().flat_map(|(phase, p)| {
            (0..p.readouts.len()).map(move |index| Slot::Readout { phase, index })
        })
    }

    /// Every slot but the integrals and the readouts.
    pub fn slots(&self) -> impl Iterator<Item = Slot> + use<> {
        let of_phase = |(phase, p): (usize, &'static Phase)| {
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
