//! From a document to a solution, with every length and index checked.

use super::json::{Named, Number};
use super::schema::{self, Array, Bound, Document};
use crate::estimate::Directions;
use crate::nlp::{Solver, Status};
use crate::numerics::lgr::Side;
use crate::solution::text::{listed, quoted};
use crate::solution::{DataRecord, Measurements, MeshRecord, PhaseSolution, Solution, Uncertainty};
use crate::trajectory::{
    Active, Arc, ControlMode, Grid, MAX_TERMS, Mesh, Modes, Reading, Series, Span, Spans,
    Trajectory,
};

/// The most names in one object, which keeps looking them up quick.
const MAX_NAMES: usize = 20_000;

type Read<T> = Result<T, String>;

impl Document {
    pub fn read(self) -> Read<Solution> {
        if self.phases.is_empty() {
            return Err("it has no phases".to_owned());
        }
        let uncertainty = self.uncertainty().map_err(|why| format!("`correlations`: {why}"))?;
        let data = self.data.0.iter().zip(select(&self.sensitivities, &self.data.names())?);
        let data = data.map(|((name, values), slopes)| data_record(name, values, slopes.as_ref()));
        let history = self.history.into_iter().map(|record| record.read(self.phases.len()));
        let history = history.collect::<Read<_>>().map_err(|why| format!("`history`: {why}"))?;
        let phases = self.phases.into_iter().map(|phase| {
            let name = quoted(&phase.name);
            phase.read(&self.notes).map_err(|why| format!("phase {name}: {why}"))
        });
        let phases = phases.collect::<Read<_>>()?;
        let scalars = |named: Named<Number>| named.0.into_iter().map(|(k, v)| (k, v.0)).collect();
        Ok(Solution {
            problem: self.problem,
            status: choose(&Status::ALL, Status::name, &self.status)?,
            message: self.message,
            notes: self.notes,
            objective: self.objective.0,
            max_error: self.max_error.0,
            tolerance: self.tolerance.0,
            seconds: self.seconds.0,
            data: data.collect::<Read<_>>()?,
            unknowns: scalars(self.unknowns),
            uncertainty,
            violations: self.violations.map_or_else(Vec::new, scalars),
            multipliers: scalars(self.multipliers),
            history,
            phases,
            model: None,
        })
    }

    fn uncertainty(&self) -> Read<Uncertainty> {
        let Some(errors) = &self.standard_errors else { return Ok(Uncertainty::default()) };
        let (names, mut correlations) = (errors.names(), Vec::new());
        let value = |known: &Option<Number>| known.map_or(f64::NAN, |number| number.0);
        for row in select(self.correlations.as_ref().ok_or("it is missing")?, &names)? {
            correlations.extend(select(row, &names)?.into_iter().map(value));
        }
        let standard_errors =
            errors.0.iter().map(|(name, error)| (name.clone(), value(error))).collect();
        Ok(Uncertainty { standard_errors, correlations })
    }
}

fn data_record(name: &str, values: &Array, slopes: Option<&Array>) -> Read<DataRecord> {
    let flatten = |array: &Array| match array {
        Array::Scalar(value) => Ok((vec![], vec![value.0])),
        Array::Vector(values) => Ok((vec![values.len()], floats(values))),
        Array::Matrix(rows) => {
            let columns = rows.first().map_or(0, Vec::len);
            rows.iter().try_for_each(|row| check_length(name, row.len(), columns))?;
            Ok::<_, String>((vec![rows.len(), columns], floats(&rows.concat())))
        }
    };
    let (shape, values) = flatten(values)?;
    let slopes = slopes.map(flatten).transpose()?;
    if slopes.as_ref().is_some_and(|(theirs, _)| *theirs != shape) {
        return Err(format!("{} and its sensitivity differ in shape", quoted(name)));
    }
    let sensitivities = slopes.map(|(_, slopes)| slopes);
    Ok(DataRecord { name: name.to_owned(), shape, values, sensitivities })
}

impl schema::Measurements {
    fn read(&self) -> Read<Measurements> {
        let Self { name, quantity, times, values } = self;
        check_length(name, values.len(), times.len())?;
        Ok(Measurements {
            name: name.clone(),
            quantity: quantity.clone(),
            times: times.clone(),
            values: values.clone(),
        })
    }
}

impl schema::Record {
    fn read(self, phases: usize) -> Read<MeshRecord> {
        check_length("meshes", self.meshes.len(), phases)?;
        if u32::try_from(self.iterations).is_err() {
            return Err(format!(
                "{} iterations is past the limit of {}",
                self.iterations,
                u32::MAX
            ));
        }
        let meshes = self.meshes.into_iter().map(|mesh| Mesh::new(mesh.fractions, mesh.orders));
        Ok(MeshRecord {
            points: self.points,
            intervals: self.intervals,
            max_error: self.max_error.0,
            objective: self.objective.0,
            iterations: self.iterations,
            nlp_seconds: self.nlp_seconds.0,
            solver: choose(
                &[Solver::Builtin, Solver::Ipopt, Solver::Auto],
                Solver::name,
                &self.solver,
            )?,
            meshes: meshes.collect::<Result<_, _>>().map_err(|error| error.to_string())?,
        })
    }
}

impl schema::Phase {
    fn read(self, notes: &[String]) -> Read<PhaseSolution> {
        let grid = self.grid()?;
        let nodes = grid.nodes();
        check_length("errors", self.errors.len(), grid.mesh.intervals())?;
        check_length("hamiltonian", self.hamiltonian.len(), nodes)?;
        let bounds = select(&self.control_bounds, &self.control_names)?;
        let control_bounds: Vec<_> = bounds.iter().map(|pair| pair.map(|bound| bound.0)).collect();
        if !control_bounds.iter().all(|[lower, upper]| lower <= upper) {
            return Err("a control's lower bound is not below its upper one".to_owned());
        }
        let by_name = |columns, names: &[String]| series(names, &select(columns, names)?, nodes);
        let in_order = |columns: &Named<_>| {
            let values: Vec<_> = columns.0.iter().map(|(_, values)| values).collect();
            series(&columns.names(), &values, nodes)
        };
        Ok(PhaseSolution {
            costates: by_name(&self.costates, &self.state_names)?,
            hamiltonian: Series { width: 1, values: floats(&self.hamiltonian) },
            outputs: in_order(&self.outputs)?,
            multipliers: in_order(&self.multipliers)?,
            arcs: self.arcs()?,
            spans: self.spans()?,
            directions: match self.simulated {
                Some(schema::Way::Auto) => Directions::Auto,
                Some(schema::Way::Forward) => Directions::Forward,
                Some(schema::Way::Backward) => Directions::Backward,
                None => noted_directions(&self.name, notes),
            },
            errors: floats(&self.errors),
            measurements: self
                .measurements
                .iter()
                .map(schema::Measurements::read)
                .collect::<Read<_>>()?,
            trajectory: Trajectory {
                grid,
                states: by_name(&self.states, &self.state_names)?,
                controls: by_name(&self.controls, &self.control_names)?,
                control_bounds,
                reading: if self.clamped { Reading::Flown } else { Reading::Published },
                slots: floats(&self.parameters),
            },
            output_names: self.outputs.names(),
            multiplier_names: self.multipliers.names(),
            name: self.name,
            time_name: self.time_name,
            state_names: self.state_names,
            control_names: self.control_names,
        })
    }

    /// The file states its times three times over; an edit to one must not pass unseen.
    fn grid(&self) -> Read<Grid> {
        let mesh = Mesh::new(self.fractions.clone(), self.orders.clone());
        let mesh = mesh.map_err(|error| error.to_string())?;
        check_length("knots", self.knots.len(), mesh.knots.len())?;
        let (start, end) = (self.knots[0].0, self.knots[mesh.intervals()].0);
        let side = if self.collocated_at == schema::Side::End { Side::End } else { Side::Start };
        let grid = Grid::new(mesh, side, start, end);
        check_length("time", self.time.len(), grid.nodes())?;
        let knots = self.knots.iter().enumerate().map(|(knot, time)| (time, grid.knot_time(knot)));
        let slack = 1e-9 * (start.abs() + end.abs());
        if knots.chain(self.time.iter().zip(grid.times())).any(|(a, b)| (a.0 - b).abs() > slack) {
            return Err("`time`, `knots` and `fractions` disagree".to_owned());
        }
        Ok(grid)
    }

    fn spans(&self) -> Read<Spans> {
        let Some(named) = &self.spans else {
            return Ok(vec![Vec::new(); self.control_names.len()]);
        };
        let of_control = |spans: &Vec<schema::Span>| {
            let mut reached = 0;
            let span = |&schema::Span { from, to, terms }: &schema::Span| {
                if from < std::mem::replace(&mut reached, to)
                    || from >= to
                    || to > self.orders.len()
                {
                    return Err("spans must run from knot to knot, in order".to_owned());
                }
                let most = self.orders[from..to].iter().fold(MAX_TERMS, |most, &n| most.min(n));
                if !(1..=most).contains(&terms) {
                    return Err(format!("a span takes 1 to {most} terms here, not {terms}"));
                }
                Ok(Span { intervals: from..to, terms })
            };
            spans.iter().map(span).collect()
        };
        select(named, &self.control_names)?.into_iter().map(of_control).collect()
    }

    fn arcs(&self) -> Read<Vec<Arc>> {
        use ControlMode::{Free, Lower, Singular, Upper};
        let same = |a: Number, b: Number| a.0 == b.0 || !(a.0.is_finite() || b.0.is_finite());
        let (mut knot, mut arcs) = (0, Vec::new());
        for arc in &self.arcs {
            let starts_there = same(arc.start, self.knots[knot]);
            let length = self.knots[knot + 1..].iter().position(|&time| same(time, arc.end));
            knot += 1 + length.filter(|_| starts_there).ok_or("arcs must run from knot to knot")?;
            let modes = select(&arc.controls, &self.control_names)?.into_iter();
            let modes =
                modes.map(|mode| choose(&[Free, Lower, Upper, Singular], ControlMode::name, mode));
            let active = arc.active.iter();
            let active = active.map(|a| Active { index: a.index, upper: a.bound == Bound::Upper });
            arcs.push(Arc {
                start: arc.start.0,
                end: arc.end.0,
                modes: Modes { controls: modes.collect::<Read<_>>()?, active: active.collect() },
                labels: arc.active.iter().map(|active| active.label.clone()).collect(),
            });
        }
        if self.arcs.last().is_some_and(|arc| !same(arc.end, self.knots[self.orders.len()])) {
            return Err("the last arc must end with the phase".to_owned());
        }
        Ok(arcs)
    }
}

/// The value under each of `names`, which must be all that the object has.
fn select<'a, T>(object: &'a Named<T>, names: &[String]) -> Read<Vec<&'a T>> {
    if names.len() > MAX_NAMES {
        return Err(format!("an object has more than the limit of {MAX_NAMES} names"));
    }
    let values = names.iter().map(|name| object.get(name));
    let values = (object.0.len() == names.len()).then(|| values.collect()).flatten();
    values.ok_or_else(|| format!("found {} in place of {}", listed(&object.names()), listed(names)))
}

fn series(names: &[String], columns: &[&Vec<Number>], nodes: usize) -> Read<Series> {
    for (name, column) in names.iter().zip(columns) {
        check_length(name, column.len(), nodes)?;
    }
    let values = (0..nodes).flat_map(|node| columns.iter().map(move |column| column[node].0));
    Ok(Series { width: columns.len(), values: values.collect() })
}

fn choose<T: Copy>(choices: &[T], name: fn(T) -> &'static str, text: &str) -> Read<T> {
    choices.iter().copied().find(|&choice| name(choice) == text).ok_or_else(|| {
        let names: Vec<_> = choices.iter().copied().map(name).collect();
        format!("{} is none of {}", quoted(text), listed(&names))
    })
}

fn check_length(name: &str, found: usize, expected: usize) -> Read<()> {
    if found == expected {
        return Ok(());
    }
    Err(format!("{} has {found} values in place of {expected}", quoted(name)))
}

fn floats(numbers: &[Number]) -> Vec<f64> {
    numbers.iter().map(|number| number.0).collect()
}

/// Format 1 has the way in which a phase is simulated in these words alone.
fn noted_directions(phase: &str, notes: &[String]) -> Directions {
    let subject = if phase == "main" { String::new() } else { format!(" of `{phase}`") };
    let is_noted = |dropped: &str, kept: &str| {
        notes.contains(&format!(
            "the dynamics{subject} are unstable {dropped} in time, so they are simulated {kept} only"
        ))
    };
    if is_noted("backward", "forward") {
        Directions::Forward
    } else if is_noted("forward", "backward") {
        Directions::Backward
    } else {
        Directions::Auto
    }
}
