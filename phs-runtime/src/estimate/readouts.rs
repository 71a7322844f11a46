//! The share in the cost's error of what is read at single times: samples, `x.at` and `u.end`.

use super::SolvedPhase;
use super::flyable::{Finding, Knot};
use crate::trajectory::{PhaseAnswer, Place, Series};

/// A control is freed from its value at one time by a knot this far from it, in its interval's coordinate.
const FREEING: f64 = 0.06;

/// One state or control at one knot.
pub(crate) struct Read {
    /// Among the states and the controls.
    pub input: usize,
    pub place: Place,
    /// The Lagrangian's slope in it.
    pub slope: f64,
}

/// The costates jump where a state is read, so those at an interval's end miss what its error is worth
/// there. `slopes` has the sizes of the cost's slopes in each state, summed over each interval's samples.
pub(crate) fn charge(
    phase: &SolvedPhase<'_>,
    answer: &PhaseAnswer,
    reads: &[Read],
    mut slopes: Series,
    cost_yardstick: f64,
    findings: &mut [Finding],
) {
    for read in reads {
        let Place { interval, s } = read.place;
        match read.input.checked_sub(slopes.width) {
            None if s > 0.0 || interval > 0 => {
                slopes.node_mut(interval - usize::from(s < 0.0))[read.input] += read.slope.abs();
            }
            Some(control) if !phase.phase.stepped.contains(&control) => {
                let (gain, finding) =
                    (gain_from_freeing(answer, control, read), &mut findings[interval]);
                if gain > finding.cost_error {
                    finding.knot = Some(Knot { s: s * (1.0 - FREEING), is_certain: true });
                }
                finding.cost_error += gain;
            }
            _ => {}
        }
    }
    for (interval, finding) in
        findings.iter_mut().enumerate().filter(|(_, own)| own.error.is_finite())
    {
        let sizes = slopes.node(interval).iter().zip(phase.weights);
        let worth = finding.miss * sizes.map(|(slope, weight)| slope / weight).sum::<f64>();
        finding.cost_error += worth;
        finding.of_flight = finding.of_flight.max(worth / cost_yardstick);
    }
}

/// A free control could take any value at one time for nothing, but its polynomial drags a whole interval
/// along. Both its multiplier and the Hamiltonian's rise over that interval bound the loss.
fn gain_from_freeing(answer: &PhaseAnswer, control: usize, read: &Read) -> f64 {
    let (grid, interval) = (&answer.trajectory.grid, read.place.interval);
    let around =
        grid.points_in(&(interval.saturating_sub(1)..grid.mesh.intervals().min(interval + 2)));
    let spread = |series: &Series, column: usize| {
        let values = || around.clone().map(|node| series.node(node)[column]);
        values().fold(f64::NEG_INFINITY, f64::max) - values().fold(f64::INFINITY, f64::min)
    };
    let by_multiplier = read.slope.abs() * spread(&answer.trajectory.controls, control);
    by_multiplier.min(2.0 * grid.half_width(interval) * spread(&answer.hamiltonian, 0))
}
