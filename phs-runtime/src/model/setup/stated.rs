//! A bound as a message quotes it.

use super::Setup;
use crate::model::{Role, Target};

impl Setup {
    /// Its label, but `v.start == -2` for the element `([h, v].start == [10, -2])[1]`.
    pub fn stated(&self, setting: Option<usize>) -> String {
        let (label, phases) = (self.label(setting), self.description.phases);
        let Some(index) = setting.filter(|_| label.starts_with('(') && label.ends_with(']')) else {
            return label.to_owned();
        };
        let setting = &self.description.settings[index];
        let name = match setting.target {
            Target::Slot(slot) => self.slot_name(slot),
            Target::State { phase, index } => self.qualified(phase, phases[phase].states[index]),
            Target::Control { phase, index } => {
                self.qualified(phase, phases[phase].controls[index])
            }
            Target::Path { .. } | Target::Boundary(_) => return label.to_owned(),
        };
        let relation = match setting.role {
            _ if label.contains("==") => "==",
            Role::Lower => ">=",
            _ => "<=",
        };
        format!("{name} {relation} {}", self.values[index])
    }
}
