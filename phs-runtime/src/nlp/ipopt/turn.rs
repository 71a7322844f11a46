//! Keeps all but one thread out of IPOPT, whose linear solver crashes when two call it at once.
//!
//! A thread gives up its turn for each callback. So no user's code runs under the lock, and that
//! code may wait for other threads or start a solve of its own.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());

/// Is told how long each wait for a turn has taken.
pub(super) type Waited<'a> = &'a (dyn Fn(Duration) + Sync);

pub(super) struct Turn<'a> {
    guard: Option<MutexGuard<'static, ()>>,
    waited: Waited<'a>,
}

impl<'a> Turn<'a> {
    pub fn take(waited: Waited<'a>) -> Self {
        let clock = Instant::now();
        let guard = ONE_AT_A_TIME.lock().unwrap_or_else(PoisonError::into_inner);
        waited(clock.elapsed());
        Self { guard: Some(guard), waited }
    }

    /// Lets other threads in for the length of `work`.
    pub fn lend<T>(&mut self, work: impl FnOnce() -> T) -> T {
        self.guard = None;
        let result = work();
        *self = Self::take(self.waited);
        result
    }
}

#[cfg(test)]
mod tests {
    use std::thread;

    use super::*;

    #[test]
    fn a_wait_for_a_turn_is_reported() {
        // On a busy machine the second thread may come too late to wait long.
        let is_reported = [20, 200, 2000].map(Duration::from_millis).into_iter().any(|held| {
            let (first, waited) = (Turn::take(&|_| ()), Mutex::new(Duration::ZERO));
            thread::scope(|scope| {
                scope.spawn(|| drop(Turn::take(&|wait| *waited.lock().unwrap() += wait)));
                thread::sleep(held);
                drop(first);
            });
            waited.into_inner().unwrap() > held / 2
        });
        assert!(is_reported);
    }
}
