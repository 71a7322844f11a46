//! What every `ocp!` block is.

use crate::model::{Fields, Model};

/// A problem declared by `ocp!`. Only that macro implements it.
pub trait Problem: Model + Clone {
    /// The struct of its states; the first phase's where there are several.
    type State: Fields;
    /// The struct of its controls; the first phase's where there are several.
    type Control: Fields;
    /// The struct of its unknowns.
    type Unknowns: Fields;
}
