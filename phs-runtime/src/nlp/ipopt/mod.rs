//! IPOPT, through its C interface.
#![allow(unsafe_code, reason = "the IPOPT boundary")]

mod turn;

use std::any::Any;
use std::ffi::{CStr, c_char, c_int, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::slice;

use super::{Derivatives, Iterate, Monitor, Nlp, NlpSolver, Refusal, Settings, Work, relaxation};
use crate::nlp::Status;
use crate::numerics::UNBOUNDED;
use turn::{Turn, Waited};

/// IPOPT takes a bound of this size for none.
const INFINITY: f64 = 1e20;
/// IPOPT's own defaults for a cold start.
const BOUND_PUSH: f64 = 1e-2;
const FIRST_BARRIER: f64 = 0.1;
/// IPOPT stops after so many acceptable iterates in a row.
const ACCEPTABLE_ITERATIONS: c_int = 8;
/// For a larger system MUMPS would choose SCOTCH's ordering, which is random, so that an answer
/// would depend on the solves before it. It is given QAMD instead.
const LARGE_SYSTEM: usize = 10_000;
const QAMD: c_int = 6;

/// IPOPT's `Bool` is an `int` up to 3.13 and a `bool` after: only the low byte is the same in both.
type Flag = u8;
type Data = *mut c_void;
type Evaluate = extern "C" fn(c_int, *const f64, Flag, *mut f64, Data) -> c_int;
type Rows = extern "C" fn(c_int, *const f64, Flag, c_int, *mut f64, Data) -> c_int;
type Jacobian = extern "C" fn(
    c_int,
    *const f64,
    Flag,
    c_int,
    c_int,
    *mut c_int,
    *mut c_int,
    *mut f64,
    Data,
) -> c_int;
type Hessian = extern "C" fn(
    c_int,
    *const f64,
    Flag,
    f64,
    c_int,
    *const f64,
    Flag,
    c_int,
    *mut c_int,
    *mut c_int,
    *mut f64,
    Data,
) -> c_int;
type Intermediate =
    extern "C" fn(c_int, c_int, f64, f64, f64, f64, f64, f64, f64, f64, c_int, Data) -> c_int;

#[link(name = "ipopt")]
unsafe extern "C" {
    fn CreateIpoptProblem(
        variables: c_int,
        lower: *const f64,
        upper: *const f64,
        rows: c_int,
        row_lower: *const f64,
        row_upper: *const f64,
        jacobian_entries: c_int,
        hessian_entries: c_int,
        first_index: c_int,
        objective: Evaluate,
        row_values: Rows,
        gradient: Evaluate,
        jacobian: Jacobian,
        hessian: Hessian,
    ) -> *mut c_void;
    fn FreeIpoptProblem(problem: *mut c_void);
    fn AddIpoptStrOption(problem: *mut c_void, name: *const c_char, value: *const c_char) -> Flag;
    fn AddIpoptNumOption(problem: *mut c_void, name: *const c_char, value: f64) -> Flag;
    fn AddIpoptIntOption(problem: *mut c_void, name: *const c_char, value: c_int) -> Flag;
    fn SetIntermediateCallback(problem: *mut c_void, callback: Intermediate) -> Flag;
    fn IpoptSolve(
        problem: *mut c_void,
        x: *mut f64,
        rows: *mut f64,
        objective: *mut f64,
        multipliers: *mut f64,
        on_lower: *mut f64,
        on_upper: *mut f64,
        data: Data,
    ) -> c_int;
}

pub(crate) struct Ipopt<'a> {
    pub waited: Waited<'a>,
}

/// What IPOPT hands to each callback.
struct Visit<'a, 'b> {
    turn: Turn<'a>,
    session: Session<'b>,
}

/// What the callbacks work on.
struct Session<'a> {
    nlp: &'a mut dyn Nlp,
    monitor: Monitor<'a>,
    rows: Vec<f64>,
    zeros: Vec<f64>,
    derivatives: Derivatives,
    /// The point whose gradient and Jacobian those are, or nothing.
    linearised_at: Vec<f64>,
    /// The entries that belong to fixed variables and ignored rows.
    unused: Vec<usize>,
    work: Work,
    stopped: Option<Status>,
    /// A panic in a user's function, kept until IPOPT has returned.
    panic: Option<Box<dyn Any + Send>>,
}

impl<'a> Session<'a> {
    fn new(nlp: &'a mut dyn Nlp, monitor: Monitor<'a>) -> Self {
        let (shape, bounds) = (nlp.shape(), nlp.bounds());
        let fixed = |i: u32| bounds.variables[i as usize][0] == bounds.variables[i as usize][1];
        let jacobian =
            shape.jacobian.iter().map(|&(r, i)| fixed(i) || bounds.rows[r as usize] == UNBOUNDED);
        let hessian = shape.hessian.iter().map(|&(i, j)| fixed(i) || fixed(j));
        let unused = jacobian.chain(hessian).enumerate().filter(|&(_, unused)| unused);
        Self {
            rows: vec![0.0; shape.rows()],
            zeros: vec![0.0; shape.rows()],
            derivatives: Derivatives::new(shape),
            linearised_at: Vec::new(),
            unused: unused.map(|(entry, _)| entry).collect(),
            work: Work::default(),
            stopped: None,
            panic: None,
            nlp,
            monitor,
        }
    }

    fn values(&mut self, x: &[f64]) -> f64 {
        let objective = self.nlp.values(x, &mut self.rows);
        let rows = self.rows.iter_mut().zip(&self.nlp.bounds().rows);
        rows.filter(|(_, bounds)| **bounds == UNBOUNDED).for_each(|(row, _)| *row = 0.0);
        objective
    }

    /// Evaluates the derivatives, with zero for those of fixed variables and ignored rows.
    fn differentiate(&mut self, x: &[f64], weight: f64, multipliers: Option<&[f64]>) {
        self.nlp.derivatives(x, weight, multipliers.unwrap_or(&self.zeros), &mut self.derivatives);
        self.unused.iter().for_each(|&entry| self.derivatives.entries[entry] = 0.0);
        let slopes = self.derivatives.gradient.iter_mut().zip(&self.nlp.bounds().variables);
        slopes.filter(|(_, [lower, upper])| lower == upper).for_each(|(slope, _)| *slope = 0.0);
        self.linearised_at.clear();
        if weight == 1.0 {
            self.linearised_at.extend(x);
        }
    }

    /// IPOPT asks for the gradient and the Jacobian apart, and one evaluation gives both.
    fn linearise(&mut self, x: &[f64]) {
        if self.linearised_at != x {
            self.differentiate(x, 1.0, None);
        }
    }
}

/// Runs a callback so that no panic unwinds into IPOPT.
fn guarded(data: Data, callback: impl FnOnce(&mut Session<'_>) -> bool) -> c_int {
    // SAFETY: `data` is the visit given to `IpoptSolve`, which makes one callback at a time.
    let Visit { turn, session } = unsafe { &mut *data.cast::<Visit<'_, '_>>() };
    if session.panic.is_some() {
        return 0;
    }
    let result = turn.lend(|| catch_unwind(AssertUnwindSafe(|| callback(session))));
    c_int::from(result.unwrap_or_else(|panic| {
        session.panic = Some(panic);
        false
    }))
}

fn input<'a>(values: *const f64, count: c_int) -> &'a [f64] {
    // SAFETY: only called with an array that IPOPT lends to a callback, and its length.
    if count == 0 { &[] } else { unsafe { slice::from_raw_parts(values, count as usize) } }
}

/// Fills one of IPOPT's arrays, and says whether the values are finite.
fn output(out: *mut f64, values: &[f64]) -> bool {
    // SAFETY: IPOPT's array has the length declared in `CreateIpoptProblem`, as `values` has.
    values.iter().enumerate().for_each(|(k, &value)| unsafe { out.add(k).write(value) });
    values.iter().all(|value| value.is_finite())
}

fn output_pattern(
    rows: *mut c_int,
    columns: *mut c_int,
    pattern: impl Iterator<Item = (u32, u32)>,
) -> bool {
    for (k, (row, column)) in pattern.enumerate() {
        // SAFETY: both arrays have the length declared in `CreateIpoptProblem`, as `pattern` has.
        unsafe {
            rows.add(k).write(row as c_int);
            columns.add(k).write(column as c_int);
        }
    }
    true
}

extern "C" fn objective(n: c_int, x: *const f64, _: Flag, out: *mut f64, data: Data) -> c_int {
    guarded(data, |session| output(out, &[session.values(input(x, n))]))
}

extern "C" fn rows(n: c_int, x: *const f64, _: Flag, _: c_int, out: *mut f64, data: Data) -> c_int {
    guarded(data, |session| {
        session.values(input(x, n));
        output(out, &session.rows)
    })
}

extern "C" fn gradient(n: c_int, x: *const f64, _: Flag, out: *mut f64, data: Data) -> c_int {
    guarded(data, |session| {
        session.linearise(input(x, n));
        output(out, &session.derivatives.gradient)
    })
}

extern "C" fn jacobian(
    n: c_int,
    x: *const f64,
    _: Flag,
    _: c_int,
    count: c_int,
    rows: *mut c_int,
    columns: *mut c_int,
    out: *mut f64,
    data: Data,
) -> c_int {
    guarded(data, |session| {
        if out.is_null() {
            return output_pattern(rows, columns, session.nlp.shape().jacobian.iter().copied());
        }
        session.linearise(input(x, n));
        output(out, &session.derivatives.entries[..count as usize])
    })
}

extern "C" fn hessian(
    n: c_int,
    x: *const f64,
    _: Flag,
    weight: f64,
    m: c_int,
    multipliers: *const f64,
    _: Flag,
    _: c_int,
    rows: *mut c_int,
    columns: *mut c_int,
    out: *mut f64,
    data: Data,
) -> c_int {
    guarded(data, |session| {
        if out.is_null() {
            let lower = session.nlp.shape().hessian.iter().map(|&(i, j)| (i.max(j), i.min(j)));
            return output_pattern(rows, columns, lower);
        }
        session.differentiate(input(x, n), weight, Some(input(multipliers, m)));
        output(out, &session.derivatives.entries[session.nlp.shape().jacobian.len()..])
    })
}

extern "C" fn intermediate(
    _: c_int,
    iteration: c_int,
    _: f64,
    _: f64,
    _: f64,
    _: f64,
    _: f64,
    regularisation: f64,
    _: f64,
    _: f64,
    _: c_int,
    data: Data,
) -> c_int {
    guarded(data, |session| {
        session.work.iterations = iteration as usize;
        session.work.regularised |= regularisation > 0.0;
        session.work.ended_regularised = regularisation > 0.0;
        session.stopped = (session.monitor)(session.work.iterations);
        session.stopped.is_none()
    })
}

/// Owns one of IPOPT's problems.
struct Problem(*mut c_void);

impl Problem {
    fn new(nlp: &dyn Nlp) -> Option<Self> {
        let (shape, bounds) = (nlp.shape(), nlp.bounds());
        let sides = |all: &[[f64; 2]]| {
            [0, 1].map(|side| {
                all.iter().map(|b| b[side].clamp(-INFINITY, INFINITY)).collect::<Vec<_>>()
            })
        };
        let ([lower, upper], [row_lower, row_upper]) =
            (sides(&bounds.variables), sides(&bounds.rows));
        let count = |count: usize| c_int::try_from(count).ok();
        // SAFETY: each array has the length given with it, and IPOPT copies them.
        let problem = unsafe {
            CreateIpoptProblem(
                count(lower.len())?,
                lower.as_ptr(),
                upper.as_ptr(),
                count(row_lower.len())?,
                row_lower.as_ptr(),
                row_upper.as_ptr(),
                count(shape.jacobian.len())?,
                count(shape.hessian.len())?,
                0,
                objective,
                rows,
                gradient,
                jacobian,
                hessian,
            )
        };
        let problem = (!problem.is_null()).then(|| Self(problem))?;
        if shape.variables() + 2 * shape.rows() > LARGE_SYSTEM {
            // SAFETY: the problem is alive. An IPOPT without MUMPS just refuses the option.
            unsafe { AddIpoptIntOption(problem.0, c"mumps_pivot_order".as_ptr(), QAMD) };
        }
        Some(problem)
    }

    /// False if IPOPT refuses an option.
    fn configure(&self, settings: &Settings) -> bool {
        let warm = settings.warm_barrier;
        let push = warm.map_or(BOUND_PUSH, |mu| mu.sqrt().min(BOUND_PUSH));
        let words: [(&CStr, &CStr); 5] = [
            (c"sb", c"yes"),
            (c"option_file_name", c""),
            (c"nlp_scaling_method", c"none"),
            (c"honor_original_bounds", c"no"),
            (c"warm_start_init_point", if warm.is_some() { c"yes" } else { c"no" }),
        ];
        let numbers = [
            (c"tol", settings.tolerance),
            (c"acceptable_tol", settings.acceptable),
            (c"bound_relax_factor", relaxation(settings)),
            (c"diverging_iterates_tol", settings.largest_variable),
            (c"mu_init", warm.unwrap_or(FIRST_BARRIER)),
            (c"warm_start_bound_push", push),
            (c"warm_start_bound_frac", push),
            (c"warm_start_slack_bound_push", push),
            (c"warm_start_slack_bound_frac", push),
            (c"warm_start_mult_bound_push", push),
        ];
        let limit = c_int::try_from(settings.max_iterations).unwrap_or(c_int::MAX);
        let integers = [
            (c"print_level", 0),
            (c"max_iter", limit),
            (c"acceptable_iter", ACCEPTABLE_ITERATIONS),
        ];
        // SAFETY: the problem is alive, and the names and words end in a NUL.
        unsafe {
            words
                .iter()
                .all(|(name, word)| AddIpoptStrOption(self.0, name.as_ptr(), word.as_ptr()) != 0)
                && numbers
                    .iter()
                    .all(|&(name, value)| AddIpoptNumOption(self.0, name.as_ptr(), value) != 0)
                && integers
                    .iter()
                    .all(|&(name, value)| AddIpoptIntOption(self.0, name.as_ptr(), value) != 0)
                && SetIntermediateCallback(self.0, intermediate) != 0
        }
    }
}

impl Drop for Problem {
    fn drop(&mut self) {
        // SAFETY: it came from `CreateIpoptProblem` and is freed once.
        unsafe { FreeIpoptProblem(self.0) }
    }
}

impl NlpSolver for Ipopt<'_> {
    fn solve(
        &mut self,
        nlp: &mut dyn Nlp,
        iterate: &mut Iterate,
        settings: &Settings,
        monitor: Monitor<'_>,
    ) -> (Status, Work) {
        let mut session = Session::new(nlp, monitor);
        // The Lagrangian's gradient gives the bounds' multipliers for a warm start.
        session.linearise(&iterate.x);
        let mut slopes = vec![0.0; iterate.x.len()];
        session.derivatives.lagrangian_gradient(
            session.nlp.shape(),
            &iterate.multipliers,
            &mut slopes,
        );
        let [mut on_lower, mut on_upper] = [1.0, -1.0]
            .map(|sign| slopes.iter().map(|slope| (sign * slope).max(0.0)).collect::<Vec<_>>());
        let mut visit = Visit { turn: Turn::take(self.waited), session };
        let problem = Problem::new(visit.session.nlp).filter(|problem| problem.configure(settings));
        let Some(problem) = problem else {
            return (Status::Stalled, Work { refusal: Some(Refusal::Invalid), ..Work::default() });
        };
        // SAFETY: the arrays have the problem's sizes, null is allowed for the two results that are
        // not wanted, and the visit outlives the call.
        let code = unsafe {
            IpoptSolve(
                problem.0,
                iterate.x.as_mut_ptr(),
                std::ptr::null_mut(),
                std::ptr::null_mut(),
                iterate.multipliers.as_mut_ptr(),
                on_lower.as_mut_ptr(),
                on_upper.as_mut_ptr(),
                (&raw mut visit).cast(),
            )
        };
        drop(problem);
        let Visit { turn, session } = visit;
        drop(turn);
        if let Some(panic) = session.panic {
            resume_unwind(panic);
        }
        let work = Work { refusal: refusal_of(code), ..session.work };
        (session.stopped.unwrap_or(status_of(code)), work)
    }
}

/// Translates IPOPT's `ApplicationReturnStatus`.
fn status_of(code: c_int) -> Status {
    match code {
        // Solved, solved to the acceptable level, and feasible with no freedom left.
        0 | 1 | 6 => Status::Converged,
        2 => Status::Infeasible,
        4 => Status::Unbounded,
        -1 => Status::Limit,
        -13 => Status::NotFinite,
        _ => Status::Stalled,
    }
}

fn refusal_of(code: c_int) -> Option<Refusal> {
    match code {
        -10 => Some(Refusal::TooFewVariables),
        // The problem, or an option.
        -11 | -12 => Some(Refusal::Invalid),
        -102 => Some(Refusal::OutOfMemory),
        ..=-100 => Some(Refusal::Internal),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::{Refusal, refusal_of};

    /// The codes are those of IPOPT's `IpReturnCodes_inc.h`.
    #[test]
    fn each_refusal_is_told_from_a_stall() {
        assert!(matches!(refusal_of(-102), Some(Refusal::OutOfMemory)));
        assert!(matches!(refusal_of(-11), Some(Refusal::Invalid)));
        assert!(matches!(refusal_of(-199), Some(Refusal::Internal)));
        assert!([0, 3, -2].map(refusal_of).iter().all(Option::is_none));
    }
}
