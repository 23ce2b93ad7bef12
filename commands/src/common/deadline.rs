//! Holds work to its `--timeout`, whatever it is in the middle of.

use super::host::Host;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;
use whilst_prover::Budget;

/// The prover watches the clock between its steps, and takes a moment more to say how far it got.
const GRACE: Duration = Duration::from_millis(600);

/// Work that goes on in a thread of its own, if the host has threads.
pub struct Task<T>(Receiver<std::thread::Result<T>>);

impl<T: Send + 'static> Task<T> {
    pub fn start(host: &mut dyn Host, work: impl FnOnce() -> T + Send + 'static) -> Self {
        let (sender, result) = mpsc::channel();
        let work = AssertUnwindSafe(|| whilst_domain::with_deep_stack(work));
        host.spawn(Box::new(move || _ = sender.send(catch_unwind(work))));
        Self(result)
    }

    /// `None` if it takes longer. It is then left to end with the process.
    pub fn wait(self, time: Duration) -> Option<T> {
        // A host with no threads has done the work already, and may have no way to wait.
        let result = self.0.try_recv().or_else(|_| self.0.recv_timeout(time)).ok()?;
        Some(result.unwrap_or_else(|panic| resume_unwind(panic)))
    }
}

/// `None` if one long step overruns.
pub fn within<T: Send + 'static>(
    budget: Budget,
    host: &mut dyn Host,
    prove: impl FnOnce(&Budget) -> T + Send + 'static,
) -> Option<T> {
    let patience =
        if budget.time.is_zero() { GRACE / 4 } else { budget.time.saturating_add(GRACE) };
    Task::start(host, move || prove(&budget)).wait(patience)
}
