//! The rules that judge an answer.

use phs::Status;

/// The least relative error that is allowed, as the values are known to about seven digits.
const FLOOR: f64 = 2e-6;

/// A value `v` is met within `e * (1 + |v|)`, where `e` is at least [`FLOOR`] and at least twice
/// the solve's tolerance.
#[derive(Clone, Copy)]
pub enum Expected {
    /// Converged at this value.
    Optimum(f64),
    /// Converged at this value, which is known only to this relative error.
    OptimumWithin(f64, f64),
    /// Converged, and no worse than this: for several local optima, or a rough reference.
    AtWorst(f64),
    /// Ended with this status.
    Fails(Status),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Ok,
    /// Converged at a wrong value, infeasible or unbounded where that is untrue, a crash or a hang.
    False,
    /// Converged, but worse than [`Expected::AtWorst`].
    Worse,
    /// Any other status: the solver gave up, and said so.
    Failed,
}

impl Verdict {
    pub const ALL: [Self; 4] = [Self::Ok, Self::False, Self::Worse, Self::Failed];

    pub fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::False => "FALSE",
            Self::Worse => "worse",
            Self::Failed => "failed",
        }
    }
}

impl Expected {
    pub fn judge(self, status: Status, objective: f64, maximize: bool, tolerance: f64) -> Verdict {
        let allowed = FLOOR.max(2.0 * tolerance);
        let excess = |value: f64| {
            (if maximize { value - objective } else { objective - value }) / (1.0 + value.abs())
        };
        let ok_if = |met: bool, otherwise| if met { Verdict::Ok } else { otherwise };
        match (self, status) {
            (Self::Optimum(value), Status::Converged) => {
                ok_if(excess(value).abs() <= allowed, Verdict::False)
            }
            (Self::OptimumWithin(value, within), Status::Converged) => {
                ok_if(excess(value).abs() <= allowed.max(within), Verdict::False)
            }
            (Self::AtWorst(value), Status::Converged) => {
                ok_if(excess(value) <= allowed, Verdict::Worse)
            }
            (Self::Fails(expected), _) if status == expected => Verdict::Ok,
            (_, Status::Converged | Status::Infeasible | Status::Unbounded) => Verdict::False,
            _ => Verdict::Failed,
        }
    }
}
