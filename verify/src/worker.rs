//! Threads: with a stack that holds the deepest terms, and with a time limit even where the solver or a VM keeps none.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;
use std::thread::ScopedJoinHandle;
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

/// Computes something for each item, on all cores, and gives the results in order.
pub(crate) fn map<T: Sync, R: Send>(items: &[T], compute: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let next = AtomicUsize::new(0);
    let work = || {
        let taken =
            std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed)).take_while(|&index| index < items.len());
        taken.map(|index| (index, compute(&items[index]))).collect::<Vec<_>>()
    };
    let count = std::thread::available_parallelism().map_or(1, usize::from).min(items.len());
    let mut results: Vec<(usize, R)> = std::thread::scope(|scope| {
        let start = |_| std::thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, work).ok();
        let threads: Vec<_> = (0..count).filter_map(start).collect();
        let finish = |thread: ScopedJoinHandle<'_, _>| thread.join().unwrap_or_else(|it| std::panic::resume_unwind(it));
        let mut results: Vec<_> = threads.into_iter().flat_map(finish).collect();
        // If no thread could start, the work is still there.
        results.extend(work());
        results
    });
    results.sort_unstable_by_key(|result| result.0);
    results.into_iter().map(|result| result.1).collect()
}
