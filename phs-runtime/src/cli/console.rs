//! Progress on standard error, and Ctrl-C.

use std::fmt::Display;
use std::io::{self, Write};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use signal_hook::consts::{SIGINT, SIGTERM};

use crate::solution::text::figure;
use crate::solve::{Options, Progress};

/// How long a run is before it gets a bar, and an interrupted one before a second signal kills it.
const PATIENCE: Duration = Duration::from_millis(500);
const TICK: Duration = Duration::from_millis(100);

/// Writes a line to standard error; `eprintln!` would panic on a closed pipe.
pub(super) fn say(line: impl Display) {
    writeln!(io::stderr(), "{line}").ok();
}

pub(super) struct Console {
    /// Hidden until the run turns out long, and for good where there is no terminal.
    pub bar: ProgressBar,
    quiet: bool,
    interrupted: Arc<AtomicBool>,
}

impl Console {
    pub fn start(quiet: bool) -> Self {
        let style = ProgressStyle::with_template("{elapsed_precise} [{bar:30}] {wide_msg}");
        let style = style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> ");
        let bar = ProgressBar::with_draw_target(Some(100), ProgressDrawTarget::hidden());
        let console = Self { bar: bar.with_style(style), quiet, interrupted: Arc::default() };
        let fatal = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM] {
            // Where signals cannot be caught they keep their usual effect.
            signal_hook::flag::register_conditional_default(signal, Arc::clone(&fatal)).ok();
            signal_hook::flag::register(signal, Arc::clone(&console.interrupted)).ok();
        }
        let (bar, interrupted) = (console.bar.clone(), Arc::clone(&console.interrupted));
        thread::Builder::new().spawn(move || attend(&bar, quiet, &interrupted, &fatal)).ok();
        console
    }

    pub fn line(&self, line: impl Display) {
        if !self.quiet {
            self.bar.suspend(|| say(line));
        }
    }

    /// `options`, with a callback that calls `show` and their own, and cancels at a signal.
    pub fn watch(
        &self,
        mut options: Options,
        show: impl Fn(Progress<'_>) + Send + Sync + 'static,
    ) -> Options {
        let (own, interrupted) = (options.callback.take(), Arc::clone(&self.interrupted));
        options.on_progress(move |progress| {
            show(progress);
            own.as_ref().map_or(ControlFlow::Continue(()), |own| own(progress))?;
            if interrupted.load(Relaxed) {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        })
    }

    pub fn finish(&self) {
        self.bar.finish_and_clear();
    }
}

/// Draws the bar until the run ends or is interrupted. Signals then become fatal again, but not at
/// once: `timeout` and job schedulers send theirs twice.
fn attend(bar: &ProgressBar, quiet: bool, interrupted: &AtomicBool, fatal: &AtomicBool) {
    let (start, mut hidden) = (Instant::now(), true);
    while !bar.is_finished() && !interrupted.load(Relaxed) {
        if hidden && !quiet && start.elapsed() > PATIENCE {
            bar.set_draw_target(ProgressDrawTarget::stderr());
            hidden = false;
        }
        bar.tick();
        thread::sleep(TICK);
    }
    thread::sleep(PATIENCE);
    fatal.store(true, Relaxed);
}

/// Shows a line per mesh. The bar runs through the decades from the first error to the tolerance.
pub(super) fn mesh_lines(console: Arc<Console>, tolerance: f64) -> impl Fn(Progress<'_>) {
    let (meshes, first_error) = (AtomicUsize::new(0), OnceLock::new());
    move |progress| match progress {
        Progress::Iteration { refinement, iteration } => {
            console.bar.set_message(format!("mesh {refinement}, iteration {iteration}"));
        }
        Progress::Note(note) => console.line(format_args!("note: {note}")),
        Progress::Mesh(record) => {
            console.line(format_args!(
                "mesh {:>2}: {:>4} points, {:>3} intervals, error {:>8.2e}, objective {:<12} \
                 (iterations {}, {})",
                meshes.fetch_add(1, Relaxed),
                record.points,
                record.intervals,
                record.max_error,
                figure(record.objective, 10),
                record.iterations,
                record.solver.name(),
            ));
            if record.max_error.is_finite() {
                let first = first_error.get_or_init(|| record.max_error);
                let done = (first / record.max_error).ln() / (first / tolerance).ln();
                console.bar.set_position((100.0 * done).min(100.0) as u64);
            }
        }
    }
}
