//! The four conditions behind "converged", checked with a simulator of the tests' own.

use phs::model::{At, End, Model, Role, Slot, Target};
use phs::{PhaseSolution, Solution};

use crate::derivatives::values;
use crate::problems;
use crate::solving::{builtin, solved, spaced};

const TIMES: u32 = 10_000;

/// One phase of a solution, with the model's functions.
struct Flight<'a> {
    model: &'a dyn Model,
    index: usize,
    phase: &'a PhaseSolution,
    slots: Vec<f64>,
}

fn slot_value(model: &dyn Model, solution: &Solution, slot: Slot) -> f64 {
    let time = |phase: usize, end| {
        [solution.phases()[phase].start_time(), solution.phases()[phase].end_time()][end as usize]
    };
    match slot {
        Slot::Time { phase, end } => time(phase, end),
        Slot::State { phase, end, index } => {
            solution.phases()[phase].states(time(phase, end))[index]
        }
        Slot::Unknown(index) => solution.unknown(model.description().unknowns[index]).unwrap(),
        Slot::Readout { phase, index } => {
            let (description, own) = (model.description(), &solution.phases()[phase]);
            let readout = description.phases[phase].readouts[index];
            let settings = description.settings.iter().zip(values(model, &description.setup, &[]));
            let end = Target::Slot(Slot::Time { phase, end: End::End });
            let mut instants = settings.filter(|(s, _)| s.role == Role::Instant && s.target == end);
            let t = match readout.at {
                At::End(end) => time(phase, end),
                At::Instant(instant) => instants.nth(instant).unwrap().1,
            };
            [own.states(t), own.controls(t)].concat()[readout.input]
        }
        Slot::Integral { .. } => unreachable!("integrals are simulated"),
    }
}

/// How far a value is outside the bounds on a target.
fn violation(model: &dyn Model, settings: &[f64], target: Target, value: f64) -> f64 {
    let own = model
        .description()
        .settings
        .iter()
        .zip(settings)
        .filter(|(setting, _)| setting.target == target);
    let excess = own.map(|(setting, bound)| match setting.role {
        Role::Lower => bound - value,
        Role::Upper => value - bound,
        _ => 0.0,
    });
    excess.fold(0.0, f64::max)
}

/// One plus the largest magnitude in each column.
fn sizes(rows: &[Vec<f64>]) -> Vec<f64> {
    (0..rows[0].len())
        .map(|i| 1.0 + rows.iter().map(|row| row[i].abs()).fold(0.0, f64::max))
        .collect()
}

impl Flight<'_> {
    fn times(&self) -> impl Iterator<Item = f64> + Clone {
        spaced(self.phase.start_time(), self.phase.end_time(), TIMES)
    }

    /// The rates, the integrands and the path constraints.
    fn outputs(&self, t: f64, states: &[f64]) -> Vec<f64> {
        let inputs = [states, &self.phase.controls(t), &[t], &self.slots].concat();
        values(self.model, &self.model.description().phases[self.index].point, &inputs)
    }

    fn check_bounds(&self, tolerance: f64) {
        let (description, phase) = (self.model.description(), self.index);
        let (settings, p) =
            (values(self.model, &description.setup, &[]), &description.phases[phase]);
        let states: Vec<_> = self.times().map(|t| self.phase.states(t)).collect();
        let first_path = p.states.len() + p.integrals.len();
        let paths: Vec<_> = self
            .times()
            .zip(&states)
            .map(|(t, x)| self.outputs(t, x).split_off(first_path))
            .collect();
        let (state_sizes, path_sizes) = (sizes(&states), sizes(&paths));
        for ((t, states), paths) in self.times().zip(&states).zip(&paths) {
            let check = |target, value, allowed: f64| {
                let excess = violation(self.model, &settings, target, value);
                assert!(
                    excess <= allowed,
                    "{}: {target:?} is out by {excess:e} at {t}",
                    description.name
                );
            };
            for (index, value) in self.phase.controls(t).into_iter().enumerate() {
                check(Target::Control { phase, index }, value, 0.0);
            }
            for (index, &value) in states.iter().enumerate() {
                check(Target::State { phase, index }, value, tolerance * state_sizes[index]);
            }
            // A softened constraint may be broken. Its cost is checked against closed forms.
            let is_hard =
                |&(index, _): &(usize, _)| p.slacks.iter().all(|slack| slack.path != index);
            for (index, &value) in paths.iter().enumerate().filter(is_hard) {
                check(Target::Path { phase, index }, value, tolerance * path_sizes[index]);
            }
        }
    }

    /// Flies each interval by the classical Runge-Kutta method, and returns the integrals.
    fn check_states(&self, tolerance: f64) -> Vec<f64> {
        let p = &self.model.description().phases[self.index];
        let (states, (start, end)) =
            (p.states.len(), (self.phase.start_time(), self.phase.end_time()));
        let sizes = sizes(&self.times().map(|t| self.phase.states(t)).collect::<Vec<_>>());
        let mut y = vec![0.0; states + p.integrals.len()];
        for knots in self.phase.mesh().knots().windows(2) {
            let [from, to] = [knots[0], knots[1]].map(|knot| start + (end - start) * knot);
            let steps = (f64::from(TIMES) * (knots[1] - knots[0]))
                .max(400.0)
                .max(0.5 * (to - from) * self.fastest_decay(from));
            // At a knot the control is that of the next interval, and a held table may round either way.
            let [first, last] = [from + 1e-9 * (to - from), to - 1e-9 * (to - from)];
            y[..states].copy_from_slice(&self.phase.states(from));
            let (steps, h) = (steps.ceil() as u32, (to - from) / steps.ceil());
            for t in (0..steps).map(|step| from + h * f64::from(step)) {
                let rates = |ahead: f64, rates: &[f64]| {
                    let moved: Vec<f64> =
                        y[..states].iter().zip(rates).map(|(y, rate)| y + ahead * rate).collect();
                    self.outputs((t + ahead).max(first).min(last), &moved)
                };
                let k1 = rates(0.0, &y);
                let k2 = rates(0.5 * h, &k1);
                let k3 = rates(0.5 * h, &k2);
                let k4 = rates(h, &k3);
                y.iter_mut()
                    .enumerate()
                    .for_each(|(i, y)| *y += h / 6.0 * (k1[i] + 2.0 * (k2[i] + k3[i]) + k4[i]));
                for (i, promised) in self.phase.states(t + h).into_iter().enumerate() {
                    let (name, miss) =
                        (self.model.description().name, (y[i] - promised).abs() / sizes[i]);
                    assert!(miss <= tolerance, "{name}: {} is {miss:e} off at {t}", p.states[i]);
                }
            }
        }
        y.split_off(states)
    }

    /// The largest rate at which a state pulls itself back, which limits an explicit step.
    fn fastest_decay(&self, t: f64) -> f64 {
        let states = self.phase.states(t);
        let decay = |i: usize| {
            let (mut moved, step) = (states.clone(), 1e-6 * (1.0 + states[i].abs()));
            moved[i] += step;
            (self.outputs(t, &states)[i] - self.outputs(t, &moved)[i]) / step
        };
        (0..states.len()).map(decay).fold(0.0, f64::max)
    }
}

/// Checks the bounds, the states, the path constraints and the integrals.
pub fn check(model: &dyn Model, solution: &Solution, tolerance: f64) {
    let description = model.description();
    let fly = |(index, phase): (usize, &PhaseSolution)| {
        let slots = description.phases[index]
            .slots
            .iter()
            .map(|&slot| slot_value(model, solution, slot))
            .collect();
        let flight = Flight { model, index, phase, slots };
        flight.check_bounds(tolerance);
        flight.check_states(tolerance)
    };
    let integrals: Vec<Vec<f64>> = solution.phases().iter().enumerate().map(fly).collect();
    let value = |&slot: &Slot| match slot {
        Slot::Integral { phase, index } => integrals[phase][index],
        _ => slot_value(model, solution, slot),
    };
    let ends = values(
        model,
        &description.endpoint,
        &description.slots.iter().map(value).collect::<Vec<_>>(),
    );
    let flown = if description.maximize { -ends[0] } else { ends[0] };
    let miss = (flown - solution.objective()).abs();
    assert!(
        miss <= tolerance * (1.0 + flown.abs()),
        "{}: the flown objective is {miss:e} off",
        description.name
    );
    let settings = values(model, &description.setup, &[]);
    for (index, &value) in ends[1..].iter().enumerate() {
        let excess = violation(model, &settings, Target::Boundary(index), value);
        assert!(
            excess <= tolerance * (1.0 + value.abs()),
            "{}: boundary {index} is out by {excess:e}",
            description.name
        );
    }
}

/// How far each control travels up and down, over all phases.
fn travels(solution: &Solution) -> Vec<f64> {
    let of_phase = |phase: &PhaseSolution| {
        let samples: Vec<_> = spaced(phase.start_time(), phase.end_time(), TIMES)
            .map(|t| phase.controls(t))
            .collect();
        let travel = |(i, size): (usize, f64)| {
            samples.windows(2).map(|pair| (pair[1][i] - pair[0][i]).abs()).sum::<f64>() / size
        };
        sizes(&samples).into_iter().enumerate().map(travel).collect::<Vec<_>>()
    };
    solution.phases().iter().flat_map(of_phase).collect()
}

#[test]
fn every_answer_can_be_flown() {
    for model in problems::all() {
        check(model.as_ref(), &solved(model.as_ref(), &builtin()), 1e-6);
    }
}

/// Ringing adds travel that depends on the mesh, so a coarser answer shows it.
#[test]
fn no_control_rings() {
    // Fuller's control has no end of true switches, and a tighter tolerance shows more of them.
    for model in problems::all().into_iter().filter(|model| model.description().name != "Fuller") {
        let travels = [1e-5, 1e-6, 1e-7]
            .map(|tolerance| travels(&solved(model.as_ref(), &builtin().tolerance(tolerance))));
        for (coarse, fine) in travels.windows(2).flat_map(|pair| pair[0].iter().zip(&pair[1])) {
            assert!(
                *fine <= 1.1 * coarse + 0.02,
                "{} travels {fine}, not {coarse}",
                model.description().name
            );
        }
    }
}
