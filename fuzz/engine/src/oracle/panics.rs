//! Turns a panic of the tool under test into an outcome.

use std::cell::{Cell, RefCell};
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use crate::End;

thread_local! {
    static IS_GUARDED: Cell<bool> = const { Cell::new(false) };
    static PLACE: RefCell<String> = const { RefCell::new(String::new()) };
}

/// Does some work. If it panics, nothing is printed, and the result has the place and the message.
pub(crate) fn guarded<T>(work: impl FnOnce() -> T) -> Result<T, End> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |info| match info.location().filter(|_| IS_GUARDED.get()) {
            Some(place) => PLACE.set(format!(" at {}:{}", place.file(), place.line())),
            None => usual(info),
        }));
    });
    let was_guarded = IS_GUARDED.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(work));
    IS_GUARDED.set(was_guarded);
    result.map_err(|payload| {
        let message = payload.downcast_ref::<&str>().copied().or(payload.downcast_ref::<String>().map(String::as_str));
        End::Crashed(format!("panic{}\n{}", PLACE.take(), message.unwrap_or_default()))
    })
}
