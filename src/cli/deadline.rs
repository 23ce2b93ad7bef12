//! Holds a proof to its `--timeout`, whatever it is in the middle of.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use whilst_prover::Budget;

/// The prover watches the clock between its steps, and takes a moment more to say how far it got.
const GRACE: Duration = Duration::from_millis(1500);

/// `None` if one long step overruns. That work is then left to end with the process.
pub fn within<T: Send + 'static>(
    budget: Budget,
    prove: impl FnOnce(&Budget) -> T + Send + 'static,
) -> Option<T> {
    let patience = budget.time.saturating_add(GRACE);
    let (sender, receiver) = mpsc::channel();
    let worker = std::thread::spawn(move || {
        _ = sender.send(whilst_domain::with_deep_stack(|| prove(&budget)));
    });
    match receiver.recv_timeout(patience) {
        Ok(result) => Some(result),
        Err(RecvTimeoutError::Timeout) => None,
        Err(RecvTimeoutError::Disconnected) => std::panic::resume_unwind(worker.join().err()?),
    }
}
