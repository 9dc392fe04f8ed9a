//! Ctrl-C, for commands that have something to undo first.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::failure::INTERRUPTED;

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
