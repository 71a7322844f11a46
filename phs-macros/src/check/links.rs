//! `link`, which makes the end of one phase the start of another.

use std::collections::{HashMap, HashSet};

use super::{Checker, Result, Stop};
use crate::error::{Place, fail, suggestion};
use crate::graph::{End, Slot};
use crate::syntax::{Declared, Name, Stated};

/// An end and the start that it equals, with the name that they share.
type Pair = (String, (Slot, Slot));

impl Checker<'_> {
    pub(super) fn links(&mut self) -> Vec<(Slot, Slot)> {
        let (mut links, mut linked) = (Vec::new(), HashSet::new());
        for statement in &self.problem.statements {
            let Stated::Link { phases, except } = &statement.kind else { continue };
            let pairs = self.attempt(|c| c.link(phases, except, statement.place, &mut linked));
            links.extend(pairs.into_iter().flatten().map(|(_, link)| link));
        }
        links
    }

    fn link(
        &mut self,
        phases: &[Name],
        except: &[Name],
        place: Place,
        linked: &mut HashSet<(usize, usize)>,
    ) -> Result<Vec<Pair>> {
        let mut pairs = Vec::new();
        for names in phases.windows(2) {
            let (first, second) = (self.linked_phase(&names[0])?, self.linked_phase(&names[1])?);
            if first == second {
                fail!(names[1].span, "a phase cannot follow itself: write `x.end == x.start;`");
            }
            if !linked.insert((first, second)) {
                fail!(
                    names[1].span,
                    "`{}` is already linked to `{}`: remove one",
                    names[0],
                    names[1]
                );
            }
            self.check_shapes(first, second, except, &names[1])?;
            pairs.extend(self.pairs(first, second));
            self.spend(pairs.len() * (1 + except.len()), place)?;
        }
        for name in except {
            if pairs.iter().any(|(element, _)| covers(name, element))
                || self.is_state_of_all(name, phases)
            {
                continue;
            }
            let whole = name.text.split('[').next().unwrap_or_default().to_owned();
            if self.lacks_variables || self.is_excused(&Name { text: whole, span: name.span }) {
                return Err(Stop::Reported);
            }
            let known = pairs.iter().filter_map(|(element, _)| element.split('[').next());
            let suggestion = suggestion(&name.text, known);
            fail!(name.span, "`{name}` is not a state that these phases share{suggestion}");
        }
        pairs.retain(|(element, _)| !except.iter().any(|name| covers(name, element)));
        Ok(pairs)
    }

    fn linked_phase(&self, name: &Name) -> Result<usize> {
        self.problem.phase_called(&name.text).ok_or_else(|| self.no_such_phase(name).into())
    }

    /// The shape of the state that `phase` knows by `name`.
    fn state_shape(&self, name: &Name, phase: usize) -> Option<&[usize]> {
        let (_, declaration) = self.declared(name, phase)?;
        (matches!(declaration.kind, Declared::State) && !declaration.is_faulty)
            .then_some(&declaration.shape)
    }

    fn is_state_of_all(&self, name: &Name, phases: &[Name]) -> bool {
        let mut phases = phases.iter().filter_map(|phase| self.problem.phase_called(&phase.text));
        phases.all(|phase| self.state_shape(name, phase).is_some())
    }

    fn check_shapes(&self, first: usize, second: usize, except: &[Name], at: &Name) -> Result<()> {
        for name in self.problem.seen_from(first).map(|declaration| &declaration.name) {
            let shapes = self.state_shape(name, first).zip(self.state_shape(name, second));
            if shapes.is_some_and(|(a, b)| a != b) && except.iter().all(|e| e.text != name.text) {
                fail!(at.span, "`{name}` has another length in `{at}`: add `except {name}`");
            }
        }
        Ok(())
    }

    fn pairs(&self, first: usize, second: usize) -> Vec<Pair> {
        let times = (
            Slot::Time { phase: first, end: End::End },
            Slot::Time { phase: second, end: End::Start },
        );
        let starts: HashMap<_, _> = self.phases[second].states.iter().zip(0..).collect();
        let states = self.phases[first].states.iter().enumerate().filter_map(|(index, name)| {
            let end = Slot::State { phase: first, end: End::End, index };
            let start = Slot::State { phase: second, end: End::Start, index: *starts.get(name)? };
            Some((name.clone(), (end, start)))
        });
        [(self.phases[first].time.clone(), times)].into_iter().chain(states).collect()
    }
}

/// Whether `element` is `name`, or one of its elements.
fn covers(name: &Name, element: &str) -> bool {
    element.strip_prefix(&name.text).is_some_and(|rest| rest.is_empty() || rest.starts_with('['))
}
