//! What each plot shows.

use super::axis::{Scale, extent};
use super::chart::{BLUE, Chart, GREEN, GREY, Mark, ORANGE, Point, RED};
use super::layers;
use crate::model::{Evaluator, Role, Target, constants_of};
use crate::solution::{PhaseSolution, Solution};
use crate::trajectory::{ArcKind, Grid, Place, Series};

/// The points on a curve, unless that would leave fewer than two to an interval.
const SAMPLES: usize = 1200;
/// The most plots of one kind; the result file has every series.
pub(super) const MAX_PLOTS: usize = 200;
/// Errors are drawn between these powers of ten, so that zero and infinity show too.
const ERROR_DECADES: [f64; 2] = [-16.0, 4.0];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Section {
    States,
    Controls,
    Arcs,
    Mesh,
    Outputs,
    Costates,
    Multipliers,
}

/// A kind of named function of time.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    State,
    Control,
    Output,
    Costate,
    Multiplier,
    Hamiltonian,
}

impl Kind {
    fn of(self, phase: &PhaseSolution) -> (&[String], &Series) {
        match self {
            Self::State => (&phase.state_names, &phase.trajectory.states),
            Self::Control => (&phase.control_names, &phase.trajectory.controls),
            Self::Output => (&phase.output_names, &phase.outputs),
            Self::Costate => (&phase.state_names, &phase.costates),
            Self::Multiplier => (&phase.multiplier_names, &phase.multipliers),
            Self::Hamiltonian => (&[], &phase.hamiltonian),
        }
    }

    /// Each column of its series as a curve.
    fn curves(self, phase: &PhaseSolution) -> Vec<Vec<Point>> {
        let (trajectory, grid, series) =
            (&phase.trajectory, &phase.trajectory.grid, self.of(phase).1);
        let (mut curves, mut values) = (vec![Vec::new(); series.width], vec![0.0; series.width]);
        for place in samples(grid) {
            match self {
                Self::State => trajectory.state(place, &mut values),
                Self::Control => trajectory.control(place, &mut values),
                _ => grid.piecewise(series, place, &mut values),
            }
            for (curve, &value) in curves.iter_mut().zip(&values) {
                curve.push((grid.time(place), value));
            }
        }
        curves
    }
}

/// Places that crowd towards the knots as the nodes do, with both sides of each knot.
fn samples(grid: &Grid) -> impl Iterator<Item = Place> + '_ {
    let per_point = SAMPLES as f64 / grid.nodes() as f64;
    grid.mesh.orders.iter().enumerate().flat_map(move |(interval, &order)| {
        let steps = (per_point * order as f64).ceil() as u32;
        let angle = move |step| std::f64::consts::PI * f64::from(step) / f64::from(steps);
        (0..=steps).map(move |step| Place { interval, s: -angle(step).cos() })
    })
}

type Figure = (Section, String, Chart);

pub(super) fn all(solution: &Solution) -> Vec<Figure> {
    let whole = extent(solution.phases.iter().flat_map(span));
    let states: Vec<_> = solution.phases.iter().flat_map(|p| Kind::State.curves(p)).collect();
    let views = [vec![whole], layers::find(&states, whole, 100.0 * solution.tolerance)].concat();
    let figures = Figures { solution, views };
    let mut all = figures.series(Section::States, "state", Kind::State);
    all.extend(figures.series(Section::Controls, "control", Kind::Control));
    all.extend(figures.arcs());
    all.extend([figures.errors(), figures.meshes(), figures.convergence()]);
    all.extend(figures.series(Section::Outputs, "output", Kind::Output));
    all.extend(figures.series(Section::Costates, "costate", Kind::Costate));
    all.push(figures.hamiltonian());
    all.extend(figures.series(Section::Multipliers, "multiplier", Kind::Multiplier));
    all
}

fn span(phase: &PhaseSolution) -> [f64; 2] {
    [phase.start_time(), phase.end_time()]
}

struct Figures<'a> {
    solution: &'a Solution,
    views: Vec<[f64; 2]>,
}

impl Figures<'_> {
    /// A chart over time, with the arcs shaded and the phases divided.
    fn chart(&self, y_label: &str, scale: Scale, marks: Vec<Mark>) -> Chart {
        let phases = &self.solution.phases;
        let arcs = || phases.iter().flat_map(|phase| &phase.arcs);
        let bands = arcs().filter_map(|arc| match arc.kind() {
            ArcKind::Singular => Some(Mark::Band([arc.start, arc.end], GREEN)),
            ArcKind::Constrained => Some(Mark::Band([arc.start, arc.end], RED)),
            ArcKind::Free | ArcKind::Bang => None,
        });
        let dividers = phases[1..].iter().map(|phase| Mark::Divider(phase.start_time()));
        Chart {
            x_label: phases[0].time_name.clone(),
            y_label: y_label.to_owned(),
            scales: [Scale::Linear, scale],
            views: self.views.clone(),
            marks: bands.chain(dividers).chain(marks).collect(),
            resolution: 0.0,
        }
    }

    /// A plot per name, over all the phases that have it.
    fn series(&self, section: Section, word: &str, kind: Kind) -> Vec<Figure> {
        let names = self.solution.names(&|phase| kind.of(phase).0);
        let mut plots: Vec<_> =
            names.into_iter().take(MAX_PLOTS).map(|n| (n, Vec::new())).collect();
        for (index, phase) in self.solution.phases.iter().enumerate() {
            let own = kind.of(phase).0;
            for (name, marks) in own.iter().zip(self.marks(index, kind)) {
                if let Some((_, all)) = plots.iter_mut().find(|(known, _)| known == name) {
                    all.extend(marks);
                }
            }
        }
        let figure = |(name, marks): (&str, Vec<Mark>)| {
            let is_own = matches!(kind, Kind::State | Kind::Control | Kind::Output);
            let label = if is_own { name.to_owned() } else { format!("{word} of {name}") };
            (section, format!("{word} {name}"), self.values_chart(&label, marks))
        };
        plots.into_iter().map(figure).collect()
    }

    /// What changes by little more than the tolerance is drawn as the constant that it is.
    fn values_chart(&self, label: &str, marks: Vec<Mark>) -> Chart {
        let lines = marks.iter().flat_map(|mark| match mark {
            Mark::Line(points, _) => &points[..],
            _ => &[],
        });
        let [_, size] = extent(lines.map(|point| point.1.abs()));
        let resolution = (1e3 * self.solution.tolerance).min(1e-2) * size;
        Chart { resolution, ..self.chart(label, Scale::Linear, marks) }
    }

    /// The marks of each column of one phase's series.
    fn marks(&self, index: usize, kind: Kind) -> Vec<Vec<Mark>> {
        let phase = &self.solution.phases[index];
        let (grid, series) = (&phase.trajectory.grid, kind.of(phase).1);
        let (bounds, simulated) = match kind {
            Kind::State => {
                let simulated = self.solution.simulated_intervals(index).unwrap_or_default();
                (self.state_bounds(index), simulated.concat())
            }
            Kind::Control => (phase.trajectory.control_bounds.clone(), Vec::new()),
            _ => (Vec::new(), Vec::new()),
        };
        let marks = kind.curves(phase).into_iter().enumerate().map(|(column, curve)| {
            let nodes: Vec<_> = grid.times().zip(series.column(column)).collect();
            // A multiplier has spikes, around which its polynomial would ring.
            let curve = if kind == Kind::Multiplier { nodes.clone() } else { curve };
            let levels = bounds.get(column).into_iter().flatten().filter(|bound| bound.is_finite());
            let flown = simulated.iter().map(|(time, states)| (*time, states[column])).collect();
            let own =
                [Mark::Line(curve, BLUE), Mark::Dots(flown, ORANGE), Mark::Rings(nodes, BLUE)];
            levels.map(|&level| Mark::Level(span(phase), level)).chain(own).collect()
        });
        marks.collect()
    }

    /// A result that was loaded without its problem has none.
    fn state_bounds(&self, own_phase: usize) -> Vec<[f64; 2]> {
        let Some(model) = self.solution.model.as_deref() else { return Vec::new() };
        if model.broken_table().is_some() {
            return Vec::new();
        }
        let problem = model.description();
        let mut values = vec![0.0; problem.setup.outputs];
        Evaluator { model, constants: &constants_of(model) }.at(&problem.setup, &[], &mut values);
        let states = problem.phases[own_phase].states.len();
        let mut bounds = vec![[f64::NEG_INFINITY, f64::INFINITY]; states];
        for (setting, value) in problem.settings.iter().zip(values) {
            match (setting.target, setting.role) {
                (Target::State { phase, .. }, _) if phase != own_phase => {}
                (Target::State { index, .. }, Role::Lower) => {
                    bounds[index][0] = bounds[index][0].max(value)
                }
                (Target::State { index, .. }, Role::Upper) => {
                    bounds[index][1] = bounds[index][1].min(value)
                }
                _ => {}
            }
        }
        bounds
    }

    fn hamiltonian(&self) -> Figure {
        let phases = 0..self.solution.phases.len();
        let marks = phases.flat_map(|index| self.marks(index, Kind::Hamiltonian)).flatten();
        (
            Section::Costates,
            "hamiltonian".to_owned(),
            self.values_chart("Hamiltonian", marks.collect()),
        )
    }

    /// A staircase, with a step for each arc.
    fn arcs(&self) -> Option<Figure> {
        let arcs = self.solution.phases.iter().flat_map(|phase| &phase.arcs);
        let steps = arcs.zip(1..).flat_map(|(arc, number)| {
            let colour = match arc.kind() {
                ArcKind::Free => GREY,
                ArcKind::Bang => BLUE,
                ArcKind::Singular => GREEN,
                ArcKind::Constrained => RED,
            };
            let ends = vec![(arc.start, f64::from(number)), (arc.end, f64::from(number))];
            [Mark::Line(ends.clone(), colour), Mark::Rings(ends, colour)]
        });
        let steps: Vec<_> = steps.collect();
        (!steps.is_empty())
            .then(|| (Section::Arcs, "arcs".to_owned(), self.chart("arc", Scale::Counts, steps)))
    }

    fn errors(&self) -> Figure {
        let tolerance = self.solution.tolerance;
        let marks = self.solution.phases.iter().flat_map(|phase| {
            let time = |knot| phase.trajectory.grid.knot_time(knot);
            let errors = || phase.errors.iter().copied().enumerate();
            let steps =
                errors().flat_map(|(k, e)| [(time(k), decades(e)), (time(k + 1), decades(e))]);
            let failed = errors().filter(|&(_, error)| error > tolerance);
            let failed = failed.map(|(k, error)| ((time(k) + time(k + 1)) / 2.0, decades(error)));
            let limit = Mark::Level(span(phase), decades(tolerance));
            [limit, Mark::Line(steps.collect(), BLUE), Mark::Rings(failed.collect(), RED)]
        });
        let chart = self.chart("error of each interval", Scale::Decades, marks.collect());
        (Section::Mesh, "errors".to_owned(), chart)
    }

    /// Every mesh is laid over the last one's span of time.
    fn meshes(&self) -> Figure {
        let rows = self.solution.history.iter().zip(0..).flat_map(|(record, row)| {
            record.meshes.iter().zip(&self.solution.phases).flat_map(move |(mesh, phase)| {
                let grid = Grid::new(
                    mesh.clone(),
                    phase.trajectory.grid.side,
                    phase.start_time(),
                    phase.end_time(),
                );
                let knots = mesh.knots.iter().map(|&knot| (grid.time_of(knot), f64::from(row)));
                let nodes = grid.times().map(|time| (time, f64::from(row)));
                let ends = span(phase).map(|time| (time, f64::from(row)));
                let rule = Mark::Line(ends.to_vec(), plotters::style::RGBColor(0xd8, 0xdb, 0xe0));
                [rule, Mark::Dots(nodes.collect(), GREY), Mark::Rings(knots.collect(), BLUE)]
            })
        });
        (Section::Mesh, "meshes".to_owned(), self.chart("mesh", Scale::Counts, rows.collect()))
    }

    fn convergence(&self) -> Figure {
        let history = self.solution.history.iter().zip(0..);
        let errors: Vec<_> =
            history.map(|(r, mesh)| (f64::from(mesh), decades(r.max_error))).collect();
        let whole = [0.0, self.solution.refinements() as f64];
        let limit = Mark::Level([-1.0, whole[1] + 1.0], decades(self.solution.tolerance));
        let chart = Chart {
            x_label: "mesh".to_owned(),
            y_label: "largest error".to_owned(),
            scales: [Scale::Counts, Scale::Decades],
            views: vec![whole],
            marks: vec![limit, Mark::Line(errors.clone(), BLUE), Mark::Rings(errors, BLUE)],
            resolution: 0.0,
        };
        (Section::Mesh, "convergence".to_owned(), chart)
    }
}

fn decades(error: f64) -> f64 {
    error.log10().clamp(ERROR_DECADES[0], ERROR_DECADES[1])
}
