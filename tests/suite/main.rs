//! The integration tests, a module per topic.

mod derivatives;
mod methods;
mod paper;
mod problems;
