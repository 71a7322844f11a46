//! The details in which a simulation departs from the published one.

use crate::trajectory::Reading;

pub(super) struct Practice {
    pub sampling: Sampling,
    /// The error allowed in a step, as a share of the error that is to be measured.
    pub accuracy_share: f64,
    /// Whether a state much smaller than 1 is measured against itself.
    pub measures_small_states: bool,
    /// Whether a flight that strays out of the model's domain takes its rates from the polynomials.
    pub survives_nan: bool,
    /// Whether a phase keeps its forward check in the intervals where that is stable.
    pub keeps_forward: bool,
    /// Whether a flight in a direction that the user chose is cut into pieces where it is unstable.
    pub cuts_chosen_flights: bool,
}

/// Where a flight is compared with the polynomials.
#[derive(PartialEq, Eq)]
pub(super) enum Sampling {
    /// At equal steps.
    Even,
    /// Between the nodes, where the error peaks, and at the peaks that those samples show.
    AtPeaks,
}

impl Practice {
    pub fn of(reading: Reading) -> &'static Self {
        match reading {
            Reading::Published => &Self {
                sampling: Sampling::Even,
                accuracy_share: 1e-3,
                measures_small_states: false,
                survives_nan: false,
                keeps_forward: false,
                cuts_chosen_flights: false,
            },
            Reading::Flown => &Self {
                sampling: Sampling::AtPeaks,
                accuracy_share: 1e-2,
                measures_small_states: true,
                survives_nan: true,
                keeps_forward: true,
                cuts_chosen_flights: true,
            },
        }
    }
}
