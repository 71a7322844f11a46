//! The ph rule of Patterson, Hager and Rao (2015). It never makes a mesh smaller.

use super::{Change, Refinement, Thresholds, apply, count};
use crate::trajectory::Mesh;

pub(super) fn refine(refinement: &Refinement<'_>, _: Thresholds) -> Mesh {
    let mesh = refinement.mesh();
    let changes = mesh.orders.iter().enumerate().map(|(interval, &points)| {
        if refinement.passes(interval) {
            return Change::Points(points);
        }
        let more = count(refinement.excess(refinement.errors[interval]).log(points as f64));
        Change::raise_or_split(points + more, refinement.points())
    });
    apply(mesh, changes, refinement.points())
}
