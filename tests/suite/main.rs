//! The integration tests, a module per topic.

mod derivatives;
mod problems;
