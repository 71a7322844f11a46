//! A starting point given at run time.

use std::fmt;
use std::sync::Arc;

use crate::solution::Solution;

/// A guess of one variable as a function of time.
pub(crate) type Curve = Arc<dyn Fn(f64) -> f64 + Send + Sync>;

/// A starting point that overrides the problem's `guess` statements. Fixed end values stay fixed.
///
/// Names are the problem's own. One that starts with a phase, such as `boost.m`, applies to that
/// phase alone.
#[derive(Clone, Default)]
pub struct Guess {
    pub(crate) solution: Option<Arc<Solution>>,
    pub(crate) curves: Vec<(String, Curve)>,
    pub(crate) values: Vec<(String, f64)>,
}

impl Guess {
    /// Guesses a state or a control, such as `h` or `u[0]`, as a function of time.
    #[must_use]
    pub fn curve(mut self, name: &str, curve: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        self.curves.push((name.to_owned(), Arc::new(curve)));
        self
    }

    /// Guesses an unknown or an end value, such as `p`, `t.end` or `h.start`.
    #[must_use]
    pub fn value(mut self, name: &str, value: f64) -> Self {
        self.values.push((name.to_owned(), value));
        self
    }
}

/// Starts from an earlier solution of the same problem, its mesh and arcs included.
impl From<&Solution> for Guess {
    fn from(solution: &Solution) -> Self {
        Self { solution: Some(Arc::new(solution.clone())), ..Self::default() }
    }
}

impl fmt::Debug for Guess {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let curves: Vec<_> = self.curves.iter().map(|(name, _)| name).collect();
        f.debug_struct("Guess")
            .field("solution", &self.solution.is_some())
            .field("curves", &curves)
            .field("values", &self.values)
            .finish()
    }
}
