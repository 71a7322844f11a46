//! A program with its iterate and its answer, and the choice of program.

use std::sync::Arc;

use super::collocation::{Collocation, Recipe};
use super::program::{Form, Point, Program};
use super::shooting::{self, Shooting, accurate_steps, growing_steps};
use super::sqp::{Memory, Sqp, Subject};
use crate::model::{Evaluator, Model, Setup};
use crate::trajectory::{Answer, Mesh, Plan, Span};
use crate::transcription::Scales;

/// The points of each interval of a mesh that is chosen here, and of the first of any.
const ORDER: usize = 3;
/// A given knot is dropped if it is within this many samples of the start.
const FIRST_KNOT: f64 = 1.25;

pub(super) enum Method {
    Shooting(Box<Shooting>),
    Collocation(Box<Collocation>),
}

impl Method {
    pub fn program(&mut self) -> &mut dyn Program {
        match self {
            Self::Shooting(shooting) => &mut **shooting,
            Self::Collocation(collocation) => &mut **collocation,
        }
    }

    pub fn entries(&self) -> &[crate::transcription::Entry] {
        match self {
            Self::Shooting(shooting) => shooting.entries(),
            Self::Collocation(collocation) => collocation.entries(),
        }
    }
}

/// A point, with what goes with it.
#[derive(Clone)]
pub(super) struct Snapshot {
    pub point: Point,
    pub memory: Memory,
    pub answer: Answer,
}

pub(super) struct Engine {
    pub method: Method,
    pub form: Form,
    pub sqp: Sqp,
    /// The last point that was finite, and what users read of it.
    pub kept: Point,
    pub answer: Answer,
    /// The first answer.
    pub home: Snapshot,
    /// Room for a point and for a guess.
    spare: Point,
    draft: Answer,
}

impl Engine {
    /// `None` for a problem that shooting does not suit.
    pub fn shooting(
        setup: &Setup,
        model: &dyn Model,
        scales: &Scales,
        guess: &Answer,
        (sample, count): (f64, usize),
    ) -> Option<Self> {
        let (evaluator, path) = (setup.evaluator(model), &guess.phases[0].trajectory);
        let steps = growing_steps(sample, path.grid.end - path.grid.start, count);
        let steps = shooting::fits(setup)
            .then(|| accurate_steps(setup, evaluator, scales, path, &steps))??;
        let mut shooting = Shooting::new(setup, scales, steps);
        let mut form = Form::new(shooting.variables(), shooting.entries());
        let (mut point, answer) =
            (Point::zeros(shooting.entries().len()), shooting.blank_answer(setup));
        shooting.bound(setup, evaluator, &mut form);
        shooting.move_on(guess, 0.0, &mut point.values);
        Some(Self::new(Method::Shooting(Box::new(shooting)), form, point, answer, setup, evaluator))
    }

    /// On the meshes of `guess`.
    pub fn collocation(
        setup: &Setup,
        model: &dyn Model,
        scales: &Scales,
        guess: Answer,
        is_held: bool,
    ) -> Self {
        let recipe =
            Recipe { setup: setup.clone(), answer: guess.clone(), scales: scales.clone(), is_held };
        let (mut collocation, point) = Collocation::new(Arc::new(recipe), model);
        let mut form = Form::new(collocation.variables(), collocation.entries());
        let evaluator = setup.evaluator(model);
        collocation.bound(setup, evaluator, &mut form);
        Self::new(Method::Collocation(Box::new(collocation)), form, point, guess, setup, evaluator)
    }

    fn new(
        method: Method,
        form: Form,
        point: Point,
        answer: Answer,
        setup: &Setup,
        evaluator: Evaluator<'_>,
    ) -> Self {
        let home = Snapshot { point: point.clone(), memory: Memory::NONE, answer: answer.clone() };
        let (sqp, draft) = (Sqp::new(point.clone()), answer.clone());
        let mut engine =
            Self { method, form, sqp, spare: point.clone(), kept: point, answer, home, draft };
        engine.evaluate(evaluator);
        engine.publish(setup, evaluator);
        engine.settle();
        engine
    }

    /// Makes the present answer the first.
    pub fn settle(&mut self) {
        let (point, memory) = (self.kept.clone(), self.sqp.memory);
        self.home = Snapshot { point, memory, answer: self.answer.clone() };
    }

    /// A transcription cannot be cloned, so it is made again.
    pub fn copy(&self, model: &dyn Model) -> Self {
        let method = match &self.method {
            Method::Shooting(shooting) => Method::Shooting(shooting.clone()),
            Method::Collocation(own) => {
                Method::Collocation(Box::new(Collocation::new(own.recipe.clone(), model).0))
            }
        };
        let mut form = Form::new(self.form.variables, method.entries());
        form.fixed.extend(&self.form.fixed);
        form.limits.extend(&self.form.limits);
        Self {
            method,
            form,
            sqp: self.sqp.clone(),
            kept: self.kept.clone(),
            answer: self.answer.clone(),
            home: self.home.clone(),
            spare: self.spare.clone(),
            draft: self.draft.clone(),
        }
    }

    /// The iteration, and what it works on.
    pub fn parts<'a>(&'a mut self, evaluator: Evaluator<'a>) -> (&'a mut Sqp, Subject<'a>) {
        (&mut self.sqp, Subject { program: self.method.program(), form: &self.form, evaluator })
    }

    /// Takes up new data. False if that needs another engine.
    pub fn bound(&mut self, setup: &Setup, evaluator: Evaluator<'_>) -> bool {
        self.method.program().bound(setup, evaluator, &mut self.form)
    }

    /// False if the point is not finite.
    pub fn evaluate(&mut self, evaluator: Evaluator<'_>) -> bool {
        let (sqp, mut subject) = self.parts(evaluator);
        sqp.evaluate(&mut subject)
    }

    pub fn publish(&mut self, setup: &Setup, evaluator: Evaluator<'_>) {
        self.method.program().publish(setup, evaluator, &self.sqp.point, &mut self.answer);
        self.kept.copy(&self.sqp.point);
    }

    pub fn move_on(&mut self, offset: f64) {
        self.form.confine(&mut self.sqp.point.values);
        self.method.program().move_on(&self.answer, offset, &mut self.sqp.point.values);
    }

    pub fn go_home(&mut self) {
        self.sqp.point.copy(&self.home.point);
        self.sqp.memory = self.home.memory;
        self.kept.copy(&self.home.point);
        copy_curves(&self.home.answer, &mut self.answer);
    }

    /// Starts afresh in whichever way looks best, unless the point looks better. That must be the last
    /// that was evaluated. False if none is finite.
    pub fn try_afresh(&mut self, setup: &Setup, evaluator: Evaluator<'_>) -> bool {
        let (mut memory, mut least) = (self.sqp.memory, self.badness());
        self.spare.copy(&self.sqp.point);
        for is_held in [true, false] {
            self.start_afresh(setup, is_held);
            if self.evaluate(evaluator) && (self.badness() < least || !least.is_finite()) {
                (memory, least) = (self.sqp.memory, self.badness());
                self.spare.copy(&self.sqp.point);
            }
        }
        self.sqp.point.copy(&self.spare);
        self.sqp.memory = memory;
        self.evaluate(evaluator)
    }

    /// The cost with the defects added, each at about what it takes to mend.
    fn badness(&self) -> f64 {
        let Point { values, cost, .. } = &self.sqp.point;
        let defects: f64 = self.form.equations.iter().map(|&row| values[row].abs()).sum();
        cost + self.home.memory.size().max(1.0) * defects
    }

    /// Starts from the first answer. If `is_held`, the fixed first states stand in for its states.
    pub fn start_afresh(&mut self, setup: &Setup, is_held: bool) {
        copy_curves(&self.home.answer, &mut self.draft);
        let states = &mut self.draft.phases[0].trajectory.states;
        for (value, state) in
            states.values.iter_mut().zip((0..states.width).cycle()).filter(|_| is_held)
        {
            *value =
                setup.limits[setup.numbering.state_ends(0, state)[0]].fixed().unwrap_or(*value);
        }
        self.sqp.point.copy(&self.home.point);
        self.sqp.memory = Memory::NONE;
        self.form.confine(&mut self.sqp.point.values);
        self.method.program().move_on(&self.draft, 0.0, &mut self.sqp.point.values);
    }
}

/// Copies what [`Program::publish`] writes, with no allocation.
fn copy_curves(from: &Answer, to: &mut Answer) {
    to.values.copy_from_slice(&from.values);
    to.cost = from.cost;
    for (from, to) in from.phases.iter().zip(&mut to.phases) {
        to.costates.values.copy_from_slice(&from.costates.values);
        let (from, to) = (&from.trajectory, &mut to.trajectory);
        (to.grid.start, to.grid.end) = (from.grid.start, from.grid.end);
        to.grid.mesh.knots.copy_from_slice(&from.grid.mesh.knots);
        to.states.values.copy_from_slice(&from.states.values);
        to.controls.values.copy_from_slice(&from.controls.values);
        to.control_bounds.copy_from_slice(&from.control_bounds);
        to.slots.copy_from_slice(&from.slots);
    }
}

/// `guess` on meshes whose first interval is one sample with a constant control. The rest of the
/// first phase has `count` growing intervals in all, or with `None` those that it has.
pub(super) fn with_first_sample(
    setup: &Setup,
    guess: &Answer,
    sample: f64,
    count: Option<usize>,
) -> Answer {
    let (mut plans, grid) = (guess.plans(), &guess.phases[0].trajectory.grid);
    let (mut mesh, share) = (Mesh::empty(), sample / (grid.end - grid.start));
    mesh.push(share, 1, ORDER);
    if let Some(count) = count {
        for step in &growing_steps(share, 1.0, count)[1..] {
            mesh.push(mesh.knots[mesh.intervals()] + step, 1, ORDER);
        }
        *mesh.knots.last_mut().expect("a mesh has knots") = 1.0;
    } else {
        let intervals = grid.mesh.knots[1..].iter().zip(&grid.mesh.orders);
        for (&knot, &order) in
            intervals.filter(|&(&knot, _)| knot > FIRST_KNOT * share || knot == 1.0)
        {
            mesh.push(knot, 1, order);
        }
    }
    let held = vec![Span { intervals: 0..1, terms: 1 }];
    let spans = vec![held; setup.description.phases[0].controls.len()];
    plans[0] = Plan { spans, ..Plan::plain(mesh, grid.side) };
    guess.resampled(setup, &plans)
}
