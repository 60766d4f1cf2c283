//! Keeps to a time limit even where the solver or a VM does not.

use std::sync::mpsc;
use std::time::Duration;

/// Terms and VMs recurse within their stated limits, which this much stack holds.
const STACK_SIZE: usize = 256 << 20;

/// Does some work on a thread of its own. If that takes too long, it is left to end by itself.
pub(crate) fn within<T: Send + 'static>(limit: Duration, work: impl FnOnce() -> T + Send + 'static) -> Option<T> {
    let (sender, receiver) = mpsc::channel();
    let thread = std::thread::Builder::new().stack_size(STACK_SIZE).spawn(move || _ = sender.send(work())).ok()?;
    match receiver.recv_timeout(limit) {
        Err(mpsc::RecvTimeoutError::Timeout) => None,
        // Waiting lets the thread free the solver before the process can exit.
        result => thread.join().map_or_else(|panic| std::panic::resume_unwind(panic), |()| result.ok()),
    }
}
