//! The problems, by field.
//!
//! They come from Betts, Bocop, COPS, CTDirect.jl, DTQP, Dymos, Luus, mintOC, PROPT, PSOPT, ASSET,
//! users' public reports and others, restated with the source's guess or none. Some were restated
//! without the source at hand, so a value belongs to the statement beside it. Each value is a
//! closed form, an independent solve, or a converged answer of ours that agrees with the published
//! or an independent one to that one's accuracy.

mod academic;
mod biology;
mod chemistry;
mod economics;
mod flight;
mod mechanics;
mod medicine;
mod physics;
mod rockets;
mod space;

use std::path::{Path, PathBuf};

use crate::entry::Entry;

pub fn all() -> impl Iterator<Item = &'static Entry> {
    [
        academic::ALL,
        biology::ALL,
        chemistry::ALL,
        economics::ALL,
        flight::ALL,
        mechanics::ALL,
        medicine::ALL,
        physics::ALL,
        rockets::ALL,
        space::ALL,
    ]
    .into_iter()
    .flatten()
}

fn data_file(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/collection/data").join(name)
}
