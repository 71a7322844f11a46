//! Settles `Directions::Auto` and `Integrator::Auto` from what the dynamics turn out to be.

use super::SolvedPhase;
use super::simulation::Gauge;
use super::stability::{MAX_GROWTH, Stability, Way};
use crate::options::{Directions, Integrator};

/// With this many time constants in the average interval, Radau beats an explicit method.
const STIFF_DECAY: f64 = 500.0;

/// Settles what is still `Auto` in `phase` where there is cause to, and adds a note that says so.
pub(crate) fn choose(phase: &mut SolvedPhase<'_>, notes: &mut Vec<String>) {
    if phase.directions != Directions::Auto && phase.integrator != Integrator::Auto {
        return;
    }
    let Survey { unstable, growth } = Survey::of(phase);
    let name = phase.phase.name;
    let mut note = |note: String| {
        if !notes.contains(&note) {
            notes.push(note);
        }
    };
    if phase.directions == Directions::Auto {
        match unstable {
            [false, false] => {}
            [false, true] => {
                phase.directions = Directions::Forward;
                note(one_way_note(name, Way::Forward));
            }
            [true, false] if phase.paper() => {
                phase.directions = Directions::Backward;
                note(one_way_note(name, Way::Backward));
            }
            // Forward is how a control is flown, so that check stays wherever it can be made.
            [true, false] => note(format!(
                "{} are unstable forward in time; where they are, they are simulated backward only",
                subject(name)
            )),
            [true, true] => note(format!(
                "{} are unstable in both directions of time; where they are, they are simulated in \
                 short pieces",
                subject(name)
            )),
        }
    }
    // What grows one way decays the other. With fast growth both ways, the flights are short.
    let stiff = growth.map(|growth| growth > STIFF_DECAY * phase.mesh().intervals() as f64);
    if phase.integrator == Integrator::Auto && stiff[0] != stiff[1] {
        phase.integrator = Integrator::Radau;
        note(format!(
            "{} are stiff, so they are simulated by the implicit Radau method",
            subject(name)
        ));
    }
}

/// Whether some interval is too long to follow a decay, and no growth is as fast.
pub(crate) fn decays_fast(phase: &SolvedPhase<'_>) -> bool {
    let (mut stability, mut fastest) = (Stability::new(phase), [0.0_f64; 2]);
    for interval in 0..phase.mesh().intervals() {
        stability.examine(interval);
        fastest = Way::BOTH.map(|way| stability.growth(way).max(fastest[way as usize]));
    }
    let [growth, decay] = fastest;
    decay > MAX_GROWTH.max(1.5 * growth)
}

/// The directions that [`choose`] settled on for a phase. Format 1 has them in its notes alone.
pub(crate) fn noted_directions(phase: &str, notes: &[String]) -> Directions {
    match Way::BOTH.into_iter().find(|&way| notes.contains(&one_way_note(phase, way))) {
        Some(Way::Forward) => Directions::Forward,
        Some(Way::Backward) => Directions::Backward,
        None => Directions::Auto,
    }
}

fn subject(phase: &str) -> String {
    if phase == "main" { "the dynamics".to_owned() } else { format!("the dynamics of `{phase}`") }
}

fn one_way_note(phase: &str, way: Way) -> String {
    let (kept, dropped) =
        if way == Way::Forward { ("forward", "backward") } else { ("backward", "forward") };
    format!("{} are unstable {dropped} in time, so they are simulated {kept} only", subject(phase))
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
