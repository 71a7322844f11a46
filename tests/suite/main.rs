//! The integration tests, a module per topic.

mod answers;
mod awkward;
mod derivatives;
mod failures;
mod families;
mod file_fuzz;
mod flyable;
mod guesses;
mod hard;
#[cfg(feature = "ipopt")]
mod ipopt;
mod junk;
mod kinks;
mod language;
mod lookups;
mod measured;
mod methods;
mod modelling;
mod nlp;
mod optimality;
mod paper;
mod plots;
mod problems;
mod random;
mod released;
mod results;
mod slips;
mod solving;
mod structure;
mod sweeps;
mod tables;
