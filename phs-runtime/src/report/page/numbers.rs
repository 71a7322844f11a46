//! What `run.js` draws. A number that is not finite becomes `null`, which leaves a gap.

use serde_json::{Value, json};

use crate::report::quantities::{
    Kind, MOST_OF_A_KIND, Point, Quantity, drawn_error, error_steps, laid_over, measured,
    resolution, span, views,
};
use crate::solution::{Measurements, PhaseSolution, Solution};
use crate::trajectory::{Arc, ControlMode};

/// The most points of one list. A browser takes seconds to draw many more.
const MOST_POINTS: usize = 20_000;
/// The significant digits of a value. Times keep all theirs, for the sake of thin layers.
const DIGITS: usize = 10;

pub(super) fn of(runs: &[(&str, &Solution)]) -> Value {
    let solution = runs[0].1;
    let meshes = solution.history.iter().map(|record| {
        let phases = record.meshes.iter().zip(&solution.phases);
        let (knots, nodes): (Vec<_>, Vec<_>) =
            phases.map(|(mesh, phase)| laid_over(mesh, phase).into()).unzip();
        json!({ "knots": thinned(&knots.concat()), "nodes": thinned(&nodes.concat()) })
    });
    json!({
        "runs": runs.iter().map(|(name, solution)| run(name, solution)).collect::<Value>(),
        "time": solution.phases[0].time_name,
        "layers": views(solution)[1..],
        "resolution": resolution(solution),
        "meshes": meshes.collect::<Value>(),
        "omissions": omissions(runs),
    })
}

fn omissions(runs: &[(&str, &Solution)]) -> Vec<String> {
    let phases = || runs.iter().flat_map(|(_, solution)| &solution.phases);
    let is_cut = |kind: &Kind| phases().any(|phase| kind.of(phase).0.len() > MOST_OF_A_KIND);
    let cut = Kind::ALL.into_iter().filter(is_cut);
    let mut omissions: Vec<_> = cut
        .map(|kind| format!("Only the first {MOST_OF_A_KIND} {}s are drawn.", kind.word()))
        .collect();
    // A curve has up to two points for each node.
    if phases().any(|phase| 2 * phase.trajectory.grid.nodes() > MOST_POINTS) {
        omissions.push(format!("A curve is thinned to at most {MOST_POINTS} points in a phase."));
    }
    if phases().flat_map(|phase| &phase.measurements).any(|own| own.times.len() > MOST_POINTS) {
        omissions.push(format!("Measurements are thinned to {MOST_POINTS} in a phase."));
    }
    omissions
}

fn run(name: &str, solution: &Solution) -> Value {
    let errors = solution.history.iter().map(|record| drawn_error(record.max_error));
    json!({
        "name": name,
        "tolerance": drawn_error(solution.tolerance),
        "errors": errors.collect::<Value>(),
        "phases": (0..solution.phases.len()).map(|index| phase(solution, index)).collect::<Value>(),
    })
}

fn phase(solution: &Solution, index: usize) -> Value {
    let phase = &solution.phases[index];
    let kinds = Kind::ALL.map(|kind| (kind.word(), table(&kind.quantities(solution, index))));
    let errors: Vec<_> = error_steps(phase).collect();
    let measurements = phase.measurements.iter().take(MOST_OF_A_KIND).map(|own| {
        let (Measurements { name, quantity, .. }, points) = (own, measured(own));
        json!({ "name": name, "quantity": quantity, "x": times(&points), "y": values(&points) })
    });
    json!({
        "name": phase.name,
        "measurements": measurements.collect::<Value>(),
        "span": span(phase),
        "kinds": kinds.into_iter().collect::<Value>(),
        "errors": { "x": times(&errors), "y": values(&errors) },
        "arcs": phase.arcs.iter().map(|own| arc(own, phase)).collect::<Value>(),
    })
}

/// The quantities of one kind, with their times once.
fn table(quantities: &[Quantity<'_>]) -> Value {
    let lists = |quantity: &Quantity<'_>, part: fn(&[Point]) -> Value| {
        let Quantity { name, curve, nodes, flown, bounds } = quantity;
        let [curve, nodes, flown] = [curve, nodes, flown].map(|points| part(points));
        json!({ "name": name, "curve": curve, "nodes": nodes, "flown": flown, "bounds": bounds })
    };
    json!({
        "times": quantities.first().map(|first| lists(first, times)),
        "columns": quantities.iter().map(|quantity| lists(quantity, values)).collect::<Value>(),
    })
}

/// With each control that is not free and each active constraint, and what holds it.
fn arc(arc: &Arc, phase: &PhaseSolution) -> Value {
    let controls = phase.control_names.iter().zip(arc.controls());
    let controls = controls.filter(|(_, mode)| **mode != ControlMode::Free);
    let constraints = arc.labels.iter().map(|label| vec![label.as_str(), "active"]);
    let held = controls.map(|(name, mode)| vec![name.as_str(), mode.name()]).chain(constraints);
    json!({ "span": [arc.start, arc.end], "kind": arc.kind().name(), "held": held.collect::<Value>() })
}

fn times(points: &[Point]) -> Value {
    thinned(points).iter().map(|point| point.0).collect()
}

fn values(points: &[Point]) -> Value {
    let rounded = |value: f64| format!("{value:.*e}", DIGITS - 1).parse().unwrap_or(value);
    thinned(points).iter().map(|point| rounded(point.1)).collect()
}

/// Evenly spaced items, with the first and the last.
fn thinned<T: Copy>(items: &[T]) -> Vec<T> {
    if items.len() <= MOST_POINTS {
        return items.to_vec();
    }
    (0..MOST_POINTS).map(|kept| items[kept * (items.len() - 1) / (MOST_POINTS - 1)]).collect()
}

#[test]
fn a_long_list_keeps_its_ends() {
    let kept = thinned(&(0..1_000_003).collect::<Vec<_>>());
    assert_eq!((kept.len(), kept[0], kept[MOST_POINTS - 1]), (MOST_POINTS, 0, 1_000_002));
    assert!(kept.windows(2).all(|pair| (50..=51).contains(&(pair[1] - pair[0]))));
}
