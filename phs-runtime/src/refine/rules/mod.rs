//! The rules that the options can name. A new one is a file here and a line in the table.

mod change;
mod reduce;
mod series;
#[cfg(test)]
mod tests;

use super::{Refinement, RefinementRule, count};
use crate::trajectory::Mesh;
use change::{Change, apply};

/// What the rules call smooth.
#[derive(Clone, Copy)]
pub(crate) struct Thresholds {
    pub curvature_ratio: f64,
    pub decay_rate: f64,
}

/// Each file has a `fn refine(&Refinement, Thresholds) -> Mesh`.
macro_rules! rules {
    ($($variant:ident in $file:ident as $flag:literal: $doc:literal,)*) => {
        $(mod $file;)*

        /// The rule that refines the mesh.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Method {
            $(#[doc = $doc] $variant,)*
        }

        impl Method {
            #[cfg(any(test, feature = "cli"))]
            pub(crate) const NAMED: &[(&str, Self)] = &[$(($flag, Self::$variant)),*];
        }

        impl RefinementRule for Published {
            fn refine(&self, refinement: &Refinement<'_>) -> Mesh {
                match self.method {
                    $(Method::$variant => $file::refine(refinement, self.thresholds),)*
                }
            }
        }
    };
}

rules! {
    Phs in phs as "phs": "Haman and Rao's: raise, split, merge and lower.",
    Ph in ph as "ph": "Patterson, Hager and Rao's.",
    Hp in hp as "hp": "Liu, Hager and Rao's, from the growth of second derivatives.",
    HpLegendre in hp_legendre as "hp-legendre": "Liu, Hager and Rao's, from the decay of Legendre coefficients.",
}

struct Published {
    method: Method,
    thresholds: Thresholds,
}

impl Method {
    pub(crate) fn rule(self, thresholds: Thresholds) -> impl RefinementRule {
        Published { method: self, thresholds }
    }
}
