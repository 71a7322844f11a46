//! Pictures of a solution: SVG plots, and pages to explore in a browser.

mod layers;
mod page;
mod quantities;
mod svg;

use std::fmt;
use std::io::{self, Write};
use std::path::Path;

pub(crate) use page::write_beside;
#[cfg(feature = "cli")]
pub(crate) use page::{SweptCase, write_sweep};

use crate::files::write_atomically;
use crate::solution::{Error, Solution};

/// One plot of a [`Solution`], as SVG.
#[derive(Clone)]
pub struct Plot {
    name: String,
    svg: String,
}

impl Plot {
    /// What it shows: `state h`, `control u[0]`, `costate h`, `output q`, `multiplier heating`,
    /// `hamiltonian`, `arcs`, `errors`, `meshes` or `convergence`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// A whole SVG document.
    pub fn svg(&self) -> &str {
        &self.svg
    }

    /// Saves it as an SVG file.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        write_atomically(path.as_ref(), &|out| out.write_all(self.svg.as_bytes()))
    }
}

impl fmt::Debug for Plot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Plot").field("name", &self.name).finish_non_exhaustive()
    }
}

impl Solution {
    /// A still plot of each quantity, of the arcs, the errors and the meshes.
    pub fn plots(&self) -> Vec<Plot> {
        svg::plots(self)
    }

    /// Saves one HTML page, which needs no network, with a summary and plots to explore.
    pub fn save_report(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.save_report_beside(path, &[])
    }

    /// Saves a report that also draws other runs, each under the name that comes with it.
    pub fn save_report_beside(
        &self,
        path: impl AsRef<Path>,
        others: &[(&str, &Solution)],
    ) -> Result<(), Error> {
        write_atomically(path.as_ref(), &|out| write_beside(out, self, others))
    }

    /// Writes what [`save_report`](Self::save_report) does to any writer.
    pub fn write_report(&self, out: &mut dyn Write) -> io::Result<()> {
        write_beside(out, self, &[])
    }
}
