//! The plans that mend what an answer's check has found.

use super::{Checked, Job};
use crate::model::controls_of_path;
use crate::refine::arcs::errors_of_the_mesh;
use crate::refine::spans::Wanting;
use crate::refine::{Origin, Refinement, refine_graded, spans};
use crate::trajectory::{PhaseAnswer, Place, Plan, span_at};

/// A span waits if its gain is under this share of the largest, which may well be its cause.
const LEAST_SHARE: f64 = 0.02;
/// An interval's share in the cost's error is one of many that add up.
const FLIGHT_MARGIN: f64 = 4.0;

#[derive(Default)]
pub(super) struct Mending {
    /// Of the intervals of the last plans.
    origins: Vec<Vec<Origin>>,
}

impl Mending {
    /// The mesh answers for the states' errors, and the spans for what the controls would gain.
    pub fn plans(&mut self, job: &Job<'_>, checked: &Checked) -> Vec<Plan> {
        let mend = |(index, phase): (usize, &PhaseAnswer)| {
            let (wanting, jumps) = (wanting(job, checked, index), jumps(job, checked, index));
            let mut errors = errors_of_the_mesh(phase, &checked.mesh_errors[index]);
            for k in wanting.iter().flat_map(|w| phase.spans[w.control][w.span].intervals.clone()) {
                // A better span may well mend a constraint's violation too.
                if !checked.knots[index][k].is_some_and(|knot| knot.is_certain) {
                    errors[k] = errors[k].min(FLIGHT_MARGIN * checked.flight_errors[index][k]);
                }
            }
            let (finer, origins) = refine_graded(
                &Refinement { errors: &errors, ..job.refinement(checked, index) },
                &phase.plan(),
                &checked.knots[index],
                self.origins.get(index).map_or(&[], Vec::as_slice),
            );
            let plan =
                spans::refine(finer.clone(), phase, &wanting, &jumps, job.point_range(index));
            let origin = |k: usize| {
                let old = finer.mesh.interval_at(plan.mesh.knots[k]);
                let is_same = finer.mesh.width(old) == plan.mesh.width(k)
                    && finer.mesh.orders[old] == plan.mesh.orders[k];
                if is_same { origins[old] } else { Origin::Unknown }
            };
            let origins: Vec<Origin> = (0..plan.mesh.intervals()).map(origin).collect();
            (plan, origins)
        };
        let (plans, origins) = checked.answer.phases.iter().enumerate().map(mend).unzip();
        self.origins = origins;
        plans
    }
}

fn wanting(job: &Job<'_>, checked: &Checked, phase: usize) -> Vec<Wanting> {
    let largest = checked.spans.iter().map(|span| span.share).fold(0.0, f64::max);
    let failing = checked.spans.iter().filter(|span| {
        span.phase == phase
            && span.error > job.parts.tolerance
            && span.share >= LEAST_SHARE * largest
    });
    let wanting = failing.map(|span| Wanting {
        control: span.control,
        span: span.span,
        look: span.look,
        share: span.share,
        is_tied: span.is_tied,
        excess: span.error / job.parts.tolerance,
    });
    let mut wanting: Vec<Wanting> = wanting.collect();
    // Controls in one constraint can follow each other only on the same spans.
    let (p, spans) = (&job.setup.description.phases[phase], &checked.answer.phases[phase].spans);
    for own in wanting.clone() {
        let intervals = &spans[own.control][own.span].intervals;
        let paths =
            (0..p.paths.len()).filter(|&path| controls_of_path(p, path).any(|c| c == own.control));
        for control in
            paths.flat_map(|path| controls_of_path(p, path)).filter(|&c| c != own.control)
        {
            let same = span_at(&spans[control], intervals.start)
                .filter(|&k| spans[control][k].intervals == *intervals);
            wanting.extend(same.map(|span| Wanting { control, span, ..own }));
        }
    }
    // Of the remedies for one span, the most pressing counts.
    wanting.sort_by(|a, b| {
        (a.control, a.span).cmp(&(b.control, b.span)).then(b.share.total_cmp(&a.share))
    });
    wanting.dedup_by_key(|wanting| (wanting.control, wanting.span));
    wanting
}

/// Where the model jumps within an interval that fails, as fractions of the phase.
fn jumps(job: &Job<'_>, checked: &Checked, phase: usize) -> Vec<f64> {
    let grid = &checked.answer.phases[phase].trajectory.grid;
    let knots = checked.knots[phase].iter().zip(&checked.mesh_errors[phase]).enumerate();
    let certain = knots.filter_map(|(interval, (knot, &error))| {
        let knot = knot.filter(|knot| knot.is_certain && error > job.parts.tolerance)?;
        Some(grid.fraction(Place { interval, s: knot.s }))
    });
    certain.collect()
}
