//! Ctrl-C, for commands that have something to undo first, or cannot be stopped.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::failure::INTERRUPTED;
use crate::output::note;

pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    /// From now on the first signal is only noted. A second one ends the program.
    pub fn catch() -> Self {
        let raised = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM] {
            // A signal that cannot be caught still ends the program, which is what the user asked for.
            let _ = flag::register_conditional_shutdown(signal, INTERRUPTED.into(), Arc::clone(&raised));
            let _ = flag::register(signal, Arc::clone(&raised));
        }
        Self(raised)
    }

    pub fn is_raised(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// For work that the daemon finishes once it has begun: Ctrl-C must not look as if it had stopped that.
pub fn see_through<T>(work: impl FnOnce() -> T) -> T {
    let (interrupt, (_until_done, done)) = (Interrupt::catch(), mpsc::channel::<()>());
    thread::spawn(move || {
        while done.recv_timeout(Duration::from_millis(50)) == Err(RecvTimeoutError::Timeout) {
            if interrupt.is_raised() {
                return note("This cannot be stopped halfway. Press Ctrl-C again to leave without its outcome.");
            }
        }
    });
    work()
}
