//! Plots of a solution, and one HTML page of them all.

mod axis;
mod chart;
mod figures;
mod layers;
mod page;

use std::fmt;
use std::io::{self, Write};
use std::path::Path;

use crate::files::write_atomically;
use crate::solution::{Error, Solution};

/// One plot of a [`Solution`], as SVG.
#[derive(Clone)]
pub struct Plot {
    section: figures::Section,
    name: String,
    svg: String,
    /// Whether it takes a whole row of the page.
    wide: bool,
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
    /// Every plot of the report.
    pub fn plots(&self) -> Vec<Plot> {
        let plot = |(section, name, chart): (_, _, chart::Chart)| Plot {
            section,
            name,
            svg: chart.svg(),
            wide: chart.is_wide(),
        };
        figures::all(self).into_iter().map(plot).collect()
    }

    /// Saves one HTML page, which needs no network, with a summary and every plot.
    pub fn save_report(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        write_atomically(path.as_ref(), &|out| self.write_report(out))
    }

    /// Writes what [`save_report`](Self::save_report) does to any writer.
    pub fn write_report(&self, out: &mut dyn Write) -> io::Result<()> {
        page::write(out, self, &self.plots())
    }
}
