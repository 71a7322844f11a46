//! Solving a sweep's cases.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::thread;

use super::cases::Cases;
use super::log::{Layout, Log};
use super::neighbours::Space;
use super::{Case, Sweep};
use crate::model::{Model, data_of};
use crate::nlp::Status;
use crate::solution::{Error, Solution};
use crate::solve::{Options, solve};
use crate::start::Guess;

/// Two solves of a case have found one answer if their objectives agree to so many tolerances.
const SAME_ANSWER: f64 = 10.0;

/// Told of each case before its row is written. An error stops the sweep.
type Report<'a> = dyn Fn(&Case, Option<&Solution>) -> Result<(), Error> + Sync + 'a;

/// A sweep that is checked and ready to solve.
pub(crate) struct Run<'a> {
    model: &'a dyn Model,
    cases: Cases,
    layout: Layout,
    log: Mutex<Option<Log>>,
    /// What the log holds of this shard, by row.
    earlier: BTreeMap<usize, Case>,
    /// The rows that are to be solved, in order. Some may have been before.
    pending: Vec<usize>,
    stopped: AtomicBool,
}

impl Sweep {
    pub(crate) fn prepare<'a>(
        &self,
        model: &'a dyn Model,
        options: &Options,
    ) -> Result<Run<'a>, Error> {
        options.check()?;
        let (index, count) = self.shard;
        if !(1..=count).contains(&index) {
            return Err(Error::input(format!(
                "a shard I/N needs 1 <= I <= N, not {index}/{count}"
            )));
        }
        if let Some((table, why)) = model.broken_table() {
            return Err(Error::input(format!("the table `{table}` failed to load: {why}")));
        }
        model.misordered_table().map_or(Ok(()), |why| Err(Error::input(why)))?;
        let cases = Cases::new(&self.source, model.description())?;
        let layout = Layout::new(model, options, &cases, self.tables);
        let resumed = self.output.as_ref().map(|path| Log::resume(path, &layout, &cases));
        let (log, logged) = resumed.transpose()?.unzip();
        // Of two rows for one case, the later holds.
        let logged = logged.into_iter().flatten().map(|case: Case| (case.number - 1, case));
        let earlier: BTreeMap<_, _> = logged.filter(|(row, _)| row % count == index - 1).collect();
        let is_left =
            |row: &usize| earlier.get(row).is_none_or(|case| self.retry && !case.is_converged());
        let pending = (index - 1..cases.rows.len()).step_by(count).filter(is_left).collect();
        let (log, stopped) = (Mutex::new(log), AtomicBool::new(false));
        Ok(Run { model, cases, layout, log, earlier, pending, stopped })
    }
}

#[cfg(feature = "cli")]
impl Run<'_> {
    pub fn total(&self) -> usize {
        self.earlier.len()
            + self.pending.iter().filter(|row| !self.earlier.contains_key(row)).count()
    }

    pub fn left(&self) -> usize {
        self.pending.len()
    }

    /// Has the logged cases that are `wanted` solved again.
    pub fn reopen(&mut self, wanted: &dyn Fn(&Self, &Case) -> bool) {
        let rows = self.earlier.iter().filter(|(_, case)| wanted(self, case)).map(|(&row, _)| row);
        self.pending.extend(rows.collect::<Vec<_>>());
        self.pending.sort_unstable();
        self.pending.dedup();
    }

    /// Whether a saved result is what the case's row sums up, and not another sweep's.
    pub fn is_result_of(&self, case: &Case, saved: &Solution) -> bool {
        let data = data_of(&*self.cases.columns.applied(self.model, &case.values));
        saved.data_values().map(|(_, value)| value).eq(data) && agree(case, saved)
    }

    #[cfg(feature = "report")]
    pub fn write_report(
        &self,
        out: &mut dyn std::io::Write,
        ended: &[Case],
    ) -> std::io::Result<()> {
        let drawn = |case: &Case| crate::report::SweptCase {
            number: case.number,
            label: self.cases.labels.get(case.number - 1).cloned().unwrap_or_default(),
            values: case.values.clone(),
            status: case.status,
            objective: case.objective,
            end_time: case.end_time,
            unknowns: case.unknowns.clone(),
            message: case.message.clone(),
        };
        let cases: Vec<_> = ended.iter().map(drawn).collect();
        crate::report::write_sweep(out, self.model.description(), &self.cases.columns.names, &cases)
    }

    /// Writes the rows to a stream, which `name` stands for in messages.
    pub fn stream_to(
        &mut self,
        name: &std::path::Path,
        out: Box<dyn std::io::Write + Send>,
    ) -> Result<(), Error> {
        let mut log = Log { path: name.to_owned(), out, has_repeats: false };
        log.write(&self.layout.header())?;
        self.log = Mutex::new(Some(log));
        Ok(())
    }
}

impl Run<'_> {
    pub fn solve(&self, options: &Options, report: &Report<'_>) -> Result<Vec<Case>, Error> {
        let space = Space::new(&self.cases.rows);
        let groups = space.groups(self.pending.clone());
        let threads = options.threads.or(thread::available_parallelism().ok().map(usize::from));
        let threads = threads.unwrap_or(1);
        let workers = threads.min(groups.len());
        let options = options.clone().threads(threads / workers.max(1));
        let next = AtomicUsize::new(0);
        let work = || {
            let mut finished = Vec::new();
            while let Some(group) = groups.get(next.fetch_add(1, Relaxed)) {
                let solved = self.solve_group(group, &space, &options, report);
                finished.extend(solved.inspect_err(|_| self.stopped.store(true, Relaxed))?);
            }
            Ok::<_, Error>(finished)
        };
        let shares: Result<Vec<_>, _> = thread::scope(|scope| {
            let spawn = |_| thread::Builder::new().spawn_scoped(scope, work).ok();
            let others: Vec<_> = (1..workers).filter_map(spawn).collect();
            let join = |other: thread::ScopedJoinHandle<'_, _>| {
                other.join().unwrap_or_else(|panic| resume_unwind(panic))
            };
            [work()].into_iter().chain(others.into_iter().map(join)).collect()
        });
        let mut cases = self.earlier.clone();
        cases.extend(shares?.into_iter().flatten().map(|case| (case.number - 1, case)));
        let log = self.log.lock().unwrap_or_else(PoisonError::into_inner).take();
        log.map_or(Ok(()), Log::close)?;
        Ok(cases.into_values().collect())
    }

    /// Always takes the case nearest to one that has converged; at first, the one nearest to the
    /// problem's own data, for which its guess was written.
    fn solve_group(
        &self,
        group: &[usize],
        space: &Space<'_>,
        options: &Options,
        report: &Report<'_>,
    ) -> Result<Vec<Case>, Error> {
        let data = data_of(self.model);
        let own: Vec<f64> = self.cases.columns.indices.iter().map(|&index| data[index]).collect();
        let mut waiting: Vec<(usize, f64, Option<Guess>)> =
            group.iter().map(|&row| (row, space.distance(row, &own), None)).collect();
        let mut finished = Vec::new();
        while let Some(next) =
            (0..waiting.len()).min_by(|&a, &b| waiting[a].1.total_cmp(&waiting[b].1))
        {
            if self.stopped.load(Relaxed) {
                break;
            }
            let (row, _, guess) = waiting.remove(next);
            let outcome = self.solve_case(row, guess, options);
            if outcome.as_ref().is_err_and(|error| error.status() == Some(Status::Cancelled)) {
                self.stopped.store(true, Relaxed);
                break;
            }
            finished.push(self.record(row, &outcome, report)?);
            let Ok(solution) = outcome else { continue };
            let guess = Guess::from(&solution);
            for (other, nearest, start) in &mut waiting {
                let distance = space.distance(*other, &self.cases.rows[row]);
                if start.is_none() || distance < *nearest {
                    (*nearest, *start) = (distance, Some(guess.clone()));
                }
            }
        }
        Ok(finished)
    }

    /// From a neighbour, and where that fails as if it were solved alone.
    fn solve_case(
        &self,
        row: usize,
        guess: Option<Guess>,
        options: &Options,
    ) -> Result<Solution, Error> {
        let model = self.cases.columns.applied(self.model, &self.cases.rows[row]);
        let attempt = |options: &Options| {
            let outcome = catch_unwind(AssertUnwindSafe(|| solve(&*model, options)));
            outcome.unwrap_or_else(|_| Err(Error::input("a function of the problem panicked")))
        };
        match guess.map(|guess| attempt(&options.clone().guess(guess))) {
            Some(Ok(solution)) => Ok(solution),
            Some(Err(error)) if error.status() == Some(Status::Cancelled) => Err(error),
            _ => attempt(options),
        }
    }

    fn record(
        &self,
        row: usize,
        outcome: &Result<Solution, Error>,
        report: &Report<'_>,
    ) -> Result<Case, Error> {
        let solution = outcome.as_ref().map_or_else(Error::solution, Some);
        let refusal = || outcome.as_ref().err().map(Error::to_string).unwrap_or_default();
        let case = Case {
            number: row + 1,
            values: self.cases.rows[row].clone(),
            status: solution.map(Solution::status),
            objective: solution.map_or(f64::NAN, Solution::objective),
            message: solution.map_or_else(refusal, |solution| solution.message.clone()),
            end_time: solution.map_or(f64::NAN, Solution::end_time),
            unknowns: solution.iter().flat_map(|s| &s.unknowns).map(|&(_, value)| value).collect(),
        };
        report(&case, solution)?;
        let earlier = self.earlier.get(&row);
        // A row that has converged gives way only to another answer that has.
        let stands =
            |earlier: &Case| !case.is_converged() || solution.is_some_and(|s| agree(earlier, s));
        if earlier.is_some_and(|earlier| earlier.is_converged() && stands(earlier)) {
            return Ok(case);
        }
        let mut log = self.log.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(open) = log.as_mut() {
            open.has_repeats |= earlier.is_some();
            // After a failed write, another row would be glued to the half of this one.
            open.write(&self.layout.row(&self.cases, &case, solution))
                .inspect_err(|_| *log = None)?;
        }
        Ok(case)
    }
}

fn agree(case: &Case, solution: &Solution) -> bool {
    let slack = SAME_ANSWER * solution.tolerance * (1.0 + case.objective.abs());
    case.status == Some(solution.status())
        && (!case.is_converged() || (case.objective - solution.objective()).abs() <= slack)
}
