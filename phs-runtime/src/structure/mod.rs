//! Finds the arcs of an answer: where controls are on their bounds or singular, and where
//! constraints are active.

mod reach;

pub(crate) use reach::{continuous_control, reads_controls};
