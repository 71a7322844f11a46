//! The integration tests, a module per topic.

mod derivatives;
mod language;
mod methods;
mod paper;
mod problems;
mod tables;
