//! What each SVG plot shows.

mod axis;
mod chart;

use axis::Scale;
use chart::{BLUE, Chart, GREEN, GREY, Mark, ORANGE, PALE, RED};

use super::Plot;
use super::quantities::{
    Kind, MOST_OF_A_KIND, Quantity, drawn_error, error_steps, extent, laid_over, measured,
    resolution, span, views,
};
use crate::solution::{PhaseSolution, Solution};
use crate::trajectory::ArcKind;

type Figure = (String, Chart);

pub(super) fn plots(solution: &Solution) -> Vec<Plot> {
    let figures = Figures { solution, views: views(solution) };
    let mut all = figures.series(Kind::State);
    all.extend(figures.series(Kind::Control));
    all.extend(figures.arcs());
    all.extend([figures.errors(), figures.meshes(), figures.convergence()]);
    for kind in [Kind::Output, Kind::Costate, Kind::Hamiltonian, Kind::Multiplier] {
        all.extend(figures.series(kind));
    }
    all.into_iter().map(|(name, chart)| Plot { name, svg: chart.svg() }).collect()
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
    fn series(&self, kind: Kind) -> Vec<Figure> {
        let mut plots: Vec<(&str, Vec<Mark>)> = Vec::new();
        for (index, phase) in self.solution.phases.iter().enumerate() {
            for quantity in kind.quantities(self.solution, index) {
                match plots.iter().position(|(known, _)| *known == quantity.name) {
                    Some(known) => plots[known].1.extend(marks(kind, quantity, phase)),
                    None => plots.push((quantity.name, marks(kind, quantity, phase))),
                }
            }
        }
        let figure = |(name, marks): (&str, Vec<Mark>)| {
            let label = match kind {
                Kind::State | Kind::Control | Kind::Output => name.to_owned(),
                Kind::Costate | Kind::Multiplier => format!("{} of {name}", kind.word()),
                Kind::Hamiltonian => "Hamiltonian".to_owned(),
            };
            let name = format!("{} {name}", kind.word()).trim_end().to_owned();
            (name, self.values_chart(&label, marks))
        };
        plots.into_iter().take(MOST_OF_A_KIND).map(figure).collect()
    }

    fn values_chart(&self, label: &str, marks: Vec<Mark>) -> Chart {
        let lines = marks.iter().flat_map(|mark| match mark {
            Mark::Line(points, _) => &points[..],
            _ => &[],
        });
        let [_, size] = extent(lines.map(|point| point.1.abs()));
        let resolution = resolution(self.solution) * size;
        Chart { resolution, ..self.chart(label, Scale::Linear, marks) }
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
        (!steps.is_empty()).then(|| ("arcs".to_owned(), self.chart("arc", Scale::Counts, steps)))
    }

    fn errors(&self) -> Figure {
        let tolerance = self.solution.tolerance;
        let marks = self.solution.phases.iter().flat_map(|phase| {
            let time = |knot| phase.trajectory.grid.knot_time(knot);
            let steps = error_steps(phase).map(|(time, error)| (time, error.log10()));
            let failed = phase.errors.iter().enumerate().filter(|&(_, &error)| error > tolerance);
            let failed = failed.map(|(k, &error)| ((time(k) + time(k + 1)) / 2.0, decades(error)));
            let limit = Mark::Level(span(phase), decades(tolerance));
            [limit, Mark::Line(steps.collect(), BLUE), Mark::Rings(failed.collect(), RED)]
        });
        ("errors".to_owned(), self.chart("error of each interval", Scale::Decades, marks.collect()))
    }

    fn meshes(&self) -> Figure {
        let rows = self.solution.history.iter().zip(0..).flat_map(|(record, row)| {
            record.meshes.iter().zip(&self.solution.phases).flat_map(move |(mesh, phase)| {
                let in_row = |times: &[f64]| times.iter().map(|&t| (t, f64::from(row))).collect();
                let [knots, nodes] = laid_over(mesh, phase);
                let rule = Mark::Line(in_row(&span(phase)), PALE);
                [rule, Mark::Dots(in_row(&nodes), GREY), Mark::Rings(in_row(&knots), BLUE)]
            })
        });
        ("meshes".to_owned(), self.chart("mesh", Scale::Counts, rows.collect()))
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
        ("convergence".to_owned(), chart)
    }
}

fn marks(kind: Kind, quantity: Quantity<'_>, phase: &PhaseSolution) -> Vec<Mark> {
    let Quantity { name, curve, nodes, flown, bounds } = quantity;
    let is_measurable = matches!(kind, Kind::State | Kind::Control | Kind::Output);
    let measurements = phase.measurements.iter();
    let measurements = measurements
        .filter(|own| is_measurable && own.quantity.as_deref() == Some(name))
        .map(|own| Mark::Rings(measured(own), GREEN));
    let levels = bounds.into_iter().filter(|bound| bound.is_finite());
    let own = [Mark::Line(curve, BLUE), Mark::Dots(flown, ORANGE), Mark::Rings(nodes, BLUE)];
    levels.map(|level| Mark::Level(span(phase), level)).chain(own).chain(measurements).collect()
}

fn decades(error: f64) -> f64 {
    drawn_error(error).log10()
}
