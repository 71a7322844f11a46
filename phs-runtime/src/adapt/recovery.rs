//! What to try when an NLP fails.

use std::ops::ControlFlow::{Break, Continue};

use super::job::Job;
use super::{Attempt, Checked, Ending, Failure, Next, Planner};
use crate::answer::Plan;
use crate::error::{Error, Status};
use crate::mesh::Mesh;
use crate::scaling::Scales;
use crate::start;

/// A way to start afresh.
struct Restart {
    /// The factor on each free duration. Too short a guess is the commonest reason for a solver to
    /// find no way to the end conditions.
    stretch: f64,
    finer: bool,
    change: Change,
}

/// What is done to the guess.
#[derive(PartialEq)]
enum Change {
    None,
    Nudge,
    Fly,
}

const RESTARTS: [Restart; 8] = [
    Restart { stretch: 10.0, finer: false, change: Change::None },
    Restart { stretch: 1.0, finer: true, change: Change::Nudge },
    Restart { stretch: 300.0, finer: false, change: Change::Nudge },
    Restart { stretch: 1.0, finer: false, change: Change::Fly },
    Restart { stretch: 0.1, finer: false, change: Change::Nudge },
    Restart { stretch: 3.0, finer: true, change: Change::Nudge },
    Restart { stretch: 50.0, finer: false, change: Change::None },
    Restart { stretch: 2e4, finer: false, change: Change::None },
];
/// A mesh with more intervals than this is not made finer merely because its NLP failed.
const FINE_ENOUGH: usize = 40;

/// A duration that has changed by this factor, or a variable that has grown by it, needs a new scale.
const MISFIT: f64 = 300.0;
const MAX_RESCALINGS: usize = 2;

#[derive(Default)]
pub(super) struct Recovery {
    restarts: usize,
    rescalings: usize,
    /// The failure that says most about the problem, and how many NLPs had been solved by the last.
    telling: Option<(Ending, usize)>,
}

impl Recovery {
    pub fn next(
        &mut self,
        job: &mut Job<'_>,
        planner: &mut dyn Planner,
        attempt: Attempt,
        failure: &Failure,
    ) -> Result<Next, Error> {
        if failure.last {
            return Ok(Break(failure.ending.clone()));
        }
        if attempt.tentative
            && let Some(next) = planner.failed(job)?
        {
            return Ok(next);
        }
        self.telling.take_if(|(_, solved)| *solved + 1 != job.history.len());
        let telling = self.most_telling(failure);
        self.telling = Some((telling.clone(), job.history.len()));
        if let Some(rescaled) = self.rescaled(job, &attempt, &failure.ending) {
            return Ok(Continue(rescaled));
        }
        let mut guess = attempt.guess;
        if attempt.warm_barrier.is_some() {
            guess.phases.iter_mut().for_each(|phase| phase.arcs.clear());
            return Ok(Continue(Attempt {
                guess,
                warm_barrier: None,
                tentative: false,
                ..attempt
            }));
        }
        let fixed = |time: &usize| job.setup.limits[*time].fixed().is_some();
        let stretchable =
            (0..guess.phases.len()).any(|phase| !fixed(&job.setup.numbering.times(phase)[1]));
        let mut untried = RESTARTS.iter().zip(1..).skip(self.restarts);
        let Some((restart, count)) = untried
            .find(|(restart, _)| stretchable || restart.finer || restart.change == Change::Fly)
        else {
            return Ok(Break(telling));
        };
        self.restarts = count;
        let plan =
            |plan: Plan| Plan::plain(if restart.finer { finer(&plan.mesh) } else { plan.mesh });
        if restart.finer && job.met_negative_curvature {
            job.start_smoothing();
        }
        let plans: Vec<Plan> = guess.plans().into_iter().map(plan).collect();
        let Ok(mut next) = job.fresh_attempt(&plans, Some(restart.stretch)) else {
            return Ok(Break(telling));
        };
        match restart.change {
            Change::None => {}
            Change::Nudge => start::nudge(job.setup, &next.scales, count, &mut next.guess),
            Change::Fly => {
                start::fly(job.setup, job.evaluator(), &next.scales, &mut next.guess);
                next.scales = Scales::of_guess(job.setup, job.evaluator(), &next.guess);
            }
        }
        Ok(Continue(Attempt { staged: restart.stretch > 1.0, ..next }))
    }

    /// Goes on from the last iterate, if the solver was crawling because the scales of the guess no
    /// longer fit.
    fn rescaled(&mut self, job: &Job<'_>, attempt: &Attempt, ending: &Ending) -> Option<Attempt> {
        if ending.status != Status::Limit || self.rescalings == MAX_RESCALINGS || job.options.paper
        {
            return None;
        }
        let guess = &ending.checked.answer;
        let scales = Scales::of_guess(job.setup, job.evaluator(), guess);
        let mut durations = scales.durations.iter().zip(&attempt.scales.durations);
        let mut sizes = scales.of.iter().zip(&attempt.scales.of);
        // Once a mesh has had an answer, what runs off is an artefact of a later one.
        let is_first = job.history.iter().all(|record| record.max_error.is_infinite());
        let misfit = durations.any(|(new, old)| (new / old).max(old / new) > MISFIT)
            || (is_first && sizes.any(|(new, old)| new / old > MISFIT));
        misfit.then(|| {
            self.rescalings += 1;
            Attempt {
                guess: guess.clone(),
                scales,
                warm_barrier: None,
                tentative: false,
                staged: false,
            }
        })
    }

    /// The first failure of a run is the easiest to act on, unless it says nothing.
    pub fn most_telling(&self, failure: &Failure) -> Ending {
        let vague = |ending: &Ending| match ending.status {
            Status::Infeasible => has_no_duration(&ending.checked),
            status => matches!(status, Status::Stalled | Status::Limit),
        };
        match &self.telling {
            Some((earlier, _)) if !vague(earlier) || vague(&failure.ending) => earlier.clone(),
            _ => failure.ending.clone(),
        }
    }
}

/// With no time to act in, an iterate cannot show which limits are too tight.
fn has_no_duration(Checked { answer, scales, .. }: &Checked) -> bool {
    let mut phases = answer.phases.iter().zip(&scales.durations);
    phases.all(|(phase, scale)| {
        phase.trajectory.grid.end - phase.trajectory.grid.start < 1e-6 * scale
    })
}

fn finer(mesh: &Mesh) -> Mesh {
    let (mut finer, pieces) = (Mesh::empty(), if mesh.intervals() < FINE_ENOUGH { 2 } else { 1 });
    for (&end, &order) in mesh.knots[1..].iter().zip(&mesh.orders) {
        finer.push(end, pieces, order);
    }
    if finer.check().is_ok() { finer } else { mesh.clone() }
}
