//! The integration tests, a module per topic.

mod answers;
mod derivatives;
mod failures;
mod file_fuzz;
mod flyable;
mod language;
mod methods;
mod modelling;
mod nlp;
mod optimality;
mod paper;
mod plots;
mod problems;
mod results;
mod solving;
mod structure;
mod sweeps;
mod tables;
