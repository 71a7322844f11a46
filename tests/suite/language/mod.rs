//! What `ocp!` blocks mean, read from the models that they generate.

mod algebra;
mod building;
mod expressions;
mod hygiene;
mod jumps;
mod phases;
mod random;
mod released;
mod solutions;
mod statements;
mod wide;

use phs::model::{Model, Role, Target};

use crate::derivatives::values;

/// The values of the settings of one role for one target.
fn settings(model: &dyn Model, role: Role, target: Target) -> Vec<f64> {
    let description = model.description();
    let all = description.settings.iter().zip(values(model, &description.setup, &[]));
    all.filter(|(s, _)| s.role == role && s.target == target).map(|(_, value)| value).collect()
}

/// The tightest bounds on a target.
fn bounds(model: &dyn Model, target: Target) -> [f64; 2] {
    let lower = settings(model, Role::Lower, target).into_iter().fold(f64::NEG_INFINITY, f64::max);
    [lower, settings(model, Role::Upper, target).into_iter().fold(f64::INFINITY, f64::min)]
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64]) {
    let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-12 * (1.0 + b.abs());
    let all_close = found.len() == expected.len() && found.iter().zip(expected).all(is_close);
    assert!(all_close, "{found:?} is not {expected:?}");
}
