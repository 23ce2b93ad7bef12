//! Holds work to its `--timeout`, whatever it is in the middle of.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread::JoinHandle;
use std::time::Duration;
use whilst_prover::Budget;

/// The prover watches the clock between its steps, and takes a moment more to say how far it got.
const GRACE: Duration = Duration::from_millis(600);

/// Work that goes on in a thread of its own.
pub struct Task<T> {
    worker: JoinHandle<()>,
    result: Receiver<T>,
}

impl<T: Send + 'static> Task<T> {
    pub fn start(work: impl FnOnce() -> T + Send + 'static) -> Self {
        let (sender, result) = mpsc::channel();
        let worker =
            std::thread::spawn(move || _ = sender.send(whilst_domain::with_deep_stack(work)));
        Self { worker, result }
    }

    /// `None` if it takes longer. It is then left to end with the process.
    pub fn wait(self, time: Duration) -> Option<T> {
        match self.result.recv_timeout(time) {
            Ok(result) => Some(result),
            Err(RecvTimeoutError::Timeout) => None,
            Err(RecvTimeoutError::Disconnected) => {
                std::panic::resume_unwind(self.worker.join().err()?)
            }
        }
    }
}

/// `None` if one long step overruns.
pub fn within<T: Send + 'static>(
    budget: Budget,
    prove: impl FnOnce(&Budget) -> T + Send + 'static,
) -> Option<T> {
    let patience =
        if budget.time.is_zero() { GRACE / 4 } else { budget.time.saturating_add(GRACE) };
    Task::start(move || prove(&budget)).wait(patience)
}
