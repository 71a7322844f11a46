//! How a problem uses its tables: with which names it calls them, and how far from their grids.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use super::{Samples, Table};

/// Headers that say nothing about what a column means.
const PLACEHOLDERS: [&str; 3] = ["x", "y", "z"];
/// A bound at the grid's edge is met only to within a tolerance, far below this share of the axis.
const SLACK: f64 = 1e-3;

/// One call of a table: the names that each argument goes by, the nearest first.
pub type Call = &'static [&'static [&'static str]];

/// A `data` field that can come from a file, whatever its type.
pub trait Tabulated {
    /// Replaces it by the content of another file, which is read as its own was.
    fn load(&mut self, path: &Path) -> Result<(), String>;

    /// Has its calls recorded from now on, if it has a grid to leave.
    fn probe(&mut self) -> Option<Arc<Probe>> {
        None
    }
}

/// What a table knows beside its values. It takes no part in a comparison.
#[derive(Clone, Default)]
pub(crate) struct Remarks {
    pub legend: Option<Arc<Legend>>,
    pub probe: Option<Arc<Probe>>,
}

impl PartialEq for Remarks {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// What a file calls its columns.
#[derive(Debug)]
pub(crate) struct Legend {
    pub path: PathBuf,
    /// The axes and then the value, or the time and then the values, with no units. Any may be empty.
    pub names: Vec<String>,
    /// Whether the user has picked the columns by these names, and so has stated their order.
    pub is_picked: bool,
}

impl Legend {
    pub fn axes(&self) -> &[String] {
        &self.names[..self.names.len() - 1]
    }

    /// The column of an argument, which is at `position` in its call.
    fn column(&self, position: usize, names: &[&str]) -> Option<usize> {
        let find = |is_same: fn(&str, &str) -> bool| {
            let has = |&column: &usize| {
                names.iter().any(|name| !name.is_empty() && is_same(name, &self.names[column]))
            };
            [position].into_iter().chain(0..self.names.len()).find(has)
        };
        // `T` is a temperature or a thrust, and no way to spell the time.
        let is_like = |a: &str, b: &str| !a.eq_ignore_ascii_case("t") && folded(a).eq(folded(b));
        find(|a, b| a == b).or_else(|| find(is_like))
    }

    fn agrees(&self, call: &[&[&str]]) -> bool {
        call.iter()
            .enumerate()
            .all(|(position, names)| self.column(position, names) == Some(position))
    }

    /// Whether an argument has the name of another column than its own.
    pub fn contradicts(&self, call: &[&[&str]]) -> bool {
        let mut columns = call.iter().enumerate().map(|(at, names)| (at, self.column(at, names)));
        let is_moved = |(at, column): (usize, Option<usize>)| column.is_some_and(|own| own != at);
        // `x,y` may head any table, even one that is called with a state `y`.
        let is_vague = self
            .axes()
            .iter()
            .all(|name| PLACEHOLDERS.iter().any(|p| name.eq_ignore_ascii_case(p)));
        let is_shuffle =
            columns.clone().all(|(_, column)| column.is_some_and(|own| own < call.len()));
        (is_shuffle || !is_vague) && columns.any(is_moved)
    }
}

/// A name without its letter case, spaces, underscores and hyphens.
pub(crate) fn folded(name: &str) -> impl Iterator<Item = char> {
    let kept = name.chars().filter(|&c| !c.is_whitespace() && c != '_' && c != '-');
    kept.flat_map(char::to_lowercase)
}

/// Why the columns of a table's file are not those of its `calls`. It allocates only then.
pub fn misordered<const N: usize>(name: &str, table: &Table<N>, calls: &[Call]) -> Option<String> {
    let legend = table.remarks.legend.as_deref().filter(|legend| !legend.is_picked)?;
    // Beside a call in the file's order, one in another is meant.
    if calls.iter().any(|call| legend.agrees(call)) {
        return None;
    }
    let call = calls.iter().find(|call| legend.contradicts(call))?;
    let arguments: Vec<_> = call.iter().map(|names| *names.first().unwrap_or(&"..")).collect();
    Some(format!(
        "the table `{name}` is called as `{name}({})`, but {} has it as `{name}({})`; \
         put one in the other's order, or state the order with `from_csv_columns`",
        arguments.join(", "),
        legend.path.display(),
        legend.axes().join(", ")
    ))
}

/// The same for samples. Each of `uses` has no name for the time, and then those of what each
/// column is subtracted from.
pub fn misordered_samples<const N: usize>(
    name: &str,
    samples: &Samples<N>,
    uses: &[Call],
) -> Option<String> {
    let legend = samples.rows()?.legend.as_ref().filter(|legend| !legend.is_picked)?;
    let compared = uses.iter().find(|compared| legend.contradicts(compared))?;
    let values: Vec<_> =
        compared[1..].iter().map(|names| *names.first().unwrap_or(&"..")).collect();
    Some(format!(
        "the samples `{name}` are taken for a time and then `{}`, but {} has the columns `{}`; \
         put one in the other's order, or state the order with `from_csv_columns`",
        values.join(", "),
        legend.path.display(),
        legend.names.join(", ")
    ))
}

/// Records how far off its grid a table is called.
pub struct Probe {
    legend: Option<Arc<Legend>>,
    /// The ends of each axis.
    grid: Vec<[f64; 2]>,
    reach: Mutex<Vec<[f64; 2]>>,
    is_spoiling: AtomicBool,
}

/// The furthest call past one end of an axis.
#[derive(Clone, Debug)]
pub(crate) struct Excursion {
    pub axis: String,
    pub grid: [f64; 2],
    pub reach: f64,
}

impl Probe {
    pub(crate) fn new(legend: Option<Arc<Legend>>, grid: Vec<[f64; 2]>) -> Self {
        Self { legend, reach: Mutex::new(grid.clone()), grid, is_spoiling: AtomicBool::new(false) }
    }

    /// Changes the values off the grid, to show whether anything depends on them.
    pub(crate) fn spoil(&self, is_spoiling: bool) {
        self.is_spoiling.store(is_spoiling, Relaxed);
    }

    #[cold]
    pub(super) fn see(&self, point: &[f64], value: f64) -> f64 {
        let (mut reach, mut is_off) =
            (self.reach.lock().unwrap_or_else(PoisonError::into_inner), false);
        for ((&at, &[low, high]), reach) in point.iter().zip(&self.grid).zip(reach.iter_mut()) {
            if (low - at).max(at - high) > SLACK * (high - low) {
                (*reach, is_off) = ([reach[0].min(at), reach[1].max(at)], true);
            }
        }
        if is_off && self.is_spoiling.load(Relaxed) {
            value + SLACK * (1.0 + value.abs())
        } else {
            value
        }
    }

    pub(crate) fn excursions(&self) -> Vec<Excursion> {
        let (reach, mut found) =
            (self.reach.lock().unwrap_or_else(PoisonError::into_inner), Vec::new());
        for (index, (&grid, reach)) in self.grid.iter().zip(reach.iter()).enumerate() {
            let axis = match self.legend.as_ref().map_or("", |legend| &legend.names[index]) {
                "" if self.grid.len() == 1 => "its argument".to_owned(),
                "" => format!("argument {}", index + 1),
                name => format!("`{name}`"),
            };
            let sides = (0..2).filter(|&side| reach[side] != grid[side]);
            found.extend(sides.map(|side| Excursion {
                axis: axis.clone(),
                grid,
                reach: reach[side],
            }));
        }
        found
    }
}
