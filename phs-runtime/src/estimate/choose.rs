//! Settles `Directions::Auto` and `Integrator::Auto` from what the dynamics turn out to be.

use super::SolvedPhase;
use super::gauge::Gauge;
use super::stability::{MAX_GROWTH, Stability, Way};
use crate::estimate::Directions;
use crate::numerics::ode::Integrator;

/// With this many time constants in the average interval, Radau beats an explicit method.
const STIFF_DECAY: f64 = 500.0;
/// A decay must be this many times faster than any growth, since what damps it follows a growth
/// badly.
const CLEARLY_FASTER: f64 = 1.5;

/// What is chosen for a phase, and worth telling the user.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Choice {
    ForwardOnly,
    BackwardOnly,
    BackwardWhereUnstable,
    ShortPieces,
    Radau,
}

/// Settles what is still `Auto` in `phase`, where there is cause to.
pub(crate) fn choose(phase: &mut SolvedPhase<'_>) -> Vec<Choice> {
    let mut choices = Vec::new();
    if phase.directions != Directions::Auto && phase.integrator != Integrator::Auto {
        return choices;
    }
    let Survey { unstable, growth } = Survey::of(phase);
    if phase.directions == Directions::Auto {
        let (directions, choice) = match unstable {
            [false, false] => (Directions::Auto, None),
            [false, true] => (Directions::Forward, Some(Choice::ForwardOnly)),
            // Forward is how a control is flown, so that check stays wherever it can be made.
            [true, false] if phase.practice().keeps_forward => {
                (Directions::Auto, Some(Choice::BackwardWhereUnstable))
            }
            [true, false] => (Directions::Backward, Some(Choice::BackwardOnly)),
            [true, true] => (Directions::Auto, Some(Choice::ShortPieces)),
        };
        phase.directions = directions;
        choices.extend(choice);
    }
    // What grows one way decays the other. With fast growth both ways, the flights are short.
    let stiff = growth.map(|growth| growth > STIFF_DECAY * phase.mesh().intervals() as f64);
    if phase.integrator == Integrator::Auto && stiff[0] != stiff[1] {
        phase.integrator = Integrator::Radau;
        choices.push(Choice::Radau);
    }
    choices
}

/// Whether some interval is too long to follow a decay, and no growth is as fast.
pub(crate) fn decays_fast(phase: &SolvedPhase<'_>) -> bool {
    let (mut stability, mut fastest) = (Stability::new(phase), [0.0_f64; 2]);
    for interval in 0..phase.mesh().intervals() {
        stability.examine(interval);
        fastest = Way::BOTH.map(|way| stability.growth(way).max(fastest[way as usize]));
    }
    let [growth, decay] = fastest;
    decay > MAX_GROWTH.max(CLEARLY_FASTER * growth)
}

/// For each way: whether some interval is unstable, and the growth over the whole phase.
struct Survey {
    unstable: [bool; 2],
    growth: [f64; 2],
}

impl Survey {
    fn of(phase: &SolvedPhase<'_>) -> Self {
        let mut survey = Self { unstable: [false; 2], growth: [0.0; 2] };
        let (mut stability, mut gauge) = (Stability::new(phase), None);
        for interval in 0..phase.mesh().intervals() {
            stability.examine(interval);
            for way in Way::BOTH {
                let (growth, unstable) =
                    (stability.growth(way), &mut survey.unstable[way as usize]);
                survey.growth[way as usize] += growth;
                *unstable |= growth > MAX_GROWTH;
                // A coarse mesh may show a fast rate at one node alone. A flight then decides.
                if !*unstable
                    && phase.directions == Directions::Auto
                    && stability.worst_growth(way) > MAX_GROWTH
                {
                    let gauge = gauge.get_or_insert_with(|| Gauge::new(phase));
                    *unstable = gauge.error(interval, way.span([-1.0, 1.0])).is_infinite();
                }
            }
        }
        survey
    }
}
