//! The integration tests, a module per topic.

mod derivatives;
mod file_fuzz;
mod language;
mod methods;
mod paper;
mod plots;
mod problems;
mod results;
mod sweeps;
mod tables;
