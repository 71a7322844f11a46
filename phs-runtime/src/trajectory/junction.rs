//! Junctions at which the control is continuous.
//!
//! The cost changes only as the cube of such a junction's time. As an NLP variable it would go
//! wherever the mesh's error pays best, so it is moved between solves instead, by Newton's method
//! on the control's jump. The NLP leaves out the bound just beyond the junction, so that the jump
//! changes sign smoothly when the arc is too short.

use super::Active;
use crate::model::{Phase, is_linear, steering};
use crate::trajectory::{ArcPlan, ControlMode, Modes, PhaseAnswer, Place, Trajectory};

/// Over a longer move than this, the secant is a better slope than the tangents give.
const SECANT_MOVE: f64 = 5e-4;
/// A control under this share of its fellows is zero but for the solver's noise.
const NOISE: f64 = 1e-6;
/// A safe move is this share of an arc, which counts for no more than this share of the phase.
const SAFE_SHARE: f64 = 0.25;
const LONGEST_SAFE_ARC: f64 = 0.1;
/// A jump can break a constraint by this many times its size, as one in a square does.
const MOST_BLAME: f64 = 3.0;
/// Of the differences that give a control's tangents, in an interval's coordinate.
const STEP: f64 = 1e-4;

/// How a control that should be continuous jumps at a junction.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Jump {
    control: usize,
    /// The fraction of the phase at which it does.
    at: f64,
    size: f64,
    /// The size as a share of the control's largest value.
    pub relative: f64,
    /// The derivative of `size` in `at`.
    slope: f64,
    /// Where to go if the slope is plainly wrong: into the arc that holds more.
    safe_shift: Option<f64>,
    /// The error that it can account for, before and after. Where a path constraint with a control
    /// in it is held for too short a time, that control breaks it by as much as it jumps.
    pub blame: [f64; 2],
}

impl Jump {
    /// The jump at each junction of an answer that has a continuous control.
    pub fn all(phase: &Phase, answer: &PhaseAnswer) -> Vec<Option<Self>> {
        answer.arcs.windows(2).map(|pair| Self::between(phase, &answer.trajectory, pair)).collect()
    }

    fn between(phase: &Phase, trajectory: &Trajectory, pair: &[ArcPlan]) -> Option<Self> {
        let (knot, knots) = (pair[0].intervals.end, &trajectory.grid.mesh.knots);
        let controls = continuous_controls(phase, &pair[0].modes, &pair[1].modes);
        let size = |&control: &usize| trajectory.controls.largest(control);
        let noise = NOISE * controls.iter().map(size).fold(0.0, f64::max);
        let relative =
            |jump: &Self| jump.size.abs() / size(&jump.control).max(noise).max(f64::MIN_POSITIVE);
        // Any one control may happen to be continuous at the wrong time.
        let jumps = controls.iter().map(|&control| Self::measure(trajectory, control, knot));
        let jump = jumps.max_by(|a, b| relative(a).total_cmp(&relative(b)))?;

        let held = |arc: &ArcPlan| {
            let Modes { controls, active } = &arc.modes;
            active.len() + controls.iter().filter(|&&mode| mode != ControlMode::Free).count()
        };
        let far_end = if held(&pair[0]) > held(&pair[1]) {
            pair[0].intervals.start
        } else {
            pair[1].intervals.end
        };
        let safe_shift = Some(
            SAFE_SHARE * (knots[far_end] - knots[knot]).clamp(-LONGEST_SAFE_ARC, LONGEST_SAFE_ARC),
        );
        let blame = [0, 1].map(|side| {
            let (own, other) = (&pair[side].modes.active, &pair[1 - side].modes.active);
            let mut released = other.iter().filter(|active| !own.contains(active));
            let mixed = released.any(|active| steering(phase, active.index).0 == 0);
            if mixed { MOST_BLAME * relative(&jump) } else { 0.0 }
        });
        Some(Self { safe_shift, blame, relative: relative(&jump), ..jump })
    }

    fn measure(
        Trajectory { grid, controls, .. }: &Trajectory,
        control: usize,
        knot: usize,
    ) -> Self {
        let mut values = vec![0.0; controls.width];
        let [before, after] = [(knot - 1, 1.0), (knot, -1.0)].map(|(interval, s)| {
            let [low, high] = [s - STEP, s + STEP].map(|s| {
                grid.piecewise(controls, Place { interval, s }, &mut values);
                values[control]
            });
            (0.5 * (low + high), (high - low) / (STEP * grid.mesh.width(interval)))
        });
        Self {
            control,
            at: grid.mesh.knots[knot],
            size: after.0 - before.0,
            slope: after.1 - before.1,
            relative: 0.0,
            safe_shift: None,
            blame: [0.0; 2],
        }
    }

    /// Takes what the same junction's jump on the last solve says about the slope.
    pub fn learn_from(&mut self, earlier: &Self) {
        self.safe_shift = None;
        // A constraint with a control in it acts at once, so the tangents there are right.
        if (self.at - earlier.at).abs() > SECANT_MOVE
            && self.blame == [0.0; 2]
            && self.control == earlier.control
        {
            let secant = (self.size - earlier.size) / (self.at - earlier.at);
            // The slope has changed on the way, but the tangents are right only near the root.
            self.slope =
                if (0.5..2.0).contains(&(self.slope / secant)) { self.slope } else { secant };
        }
    }

    /// How far the junction should move, as a share of the phase.
    pub fn shift(&self) -> f64 {
        let shift = Some(-self.size / self.slope).filter(|shift| shift.is_finite()).unwrap_or(0.0);
        self.safe_shift.filter(|safe| shift.abs() > 2.0 * safe.abs()).unwrap_or(shift)
    }
}

/// The controls whose continuity fixes the time of a junction. None where a control jumps.
pub(crate) fn continuous_controls(phase: &Phase, before: &Modes, after: &Modes) -> Vec<usize> {
    let modes = |control: usize| [before.controls[control], after.controls[control]];
    let mut changed =
        (0..phase.controls.len()).filter(|&control| modes(control)[0] != modes(control)[1]);
    let switches =
        |control| is_linear(phase, control) || !modes(control).contains(&ControlMode::Free);
    let opposite = |active: &Active| Active { upper: !active.upper, ..*active };
    if changed.clone().any(switches)
        || before.active.iter().any(|active| after.active.contains(&opposite(active)))
    {
        return Vec::new();
    }
    if let Some(control) = changed.next() {
        return vec![control];
    }
    let both = |active: &&Active| before.active.contains(active) && after.active.contains(active);
    let entered_or_left = before.active.iter().chain(&after.active).find(|active| !both(active));
    let mut controls = entered_or_left.map_or(Vec::new(), |active| steering(phase, active.index).1);
    controls
        .retain(|&control| modes(control) == [ControlMode::Free; 2] && !is_linear(phase, control));
    controls
}
