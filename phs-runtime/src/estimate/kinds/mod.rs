//! The estimates that the options can name. A new one is a file here and a line in the table.

use super::ErrorEstimate;

/// Each file has a unit struct of its variant's name.
macro_rules! estimates {
    ($($variant:ident in $file:ident as $flag:literal: $doc:literal,)*) => {
        $(mod $file;)*

        /// How the error of a mesh is estimated.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Estimate {
            $(#[doc = $doc] $variant,)*
        }

        impl Estimate {
            #[cfg(feature = "cli")]
            pub(crate) const NAMED: &[(&str, Self)] = &[$(($flag, Self::$variant)),*];

            pub(crate) fn estimator(self) -> &'static dyn ErrorEstimate {
                match self {
                    $(Self::$variant => &$file::$variant,)*
                }
            }
        }
    };
}

estimates! {
    Simulation in simulation as "simulation": "By simulating each interval.",
    Residual in residual as "residual": "By Patterson and Rao's residual.",
}
