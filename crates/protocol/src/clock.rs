//! The wall clock, which the daemon and the vault read only here, so that a simulation can stand in for it.

use jiff::Timestamp;

#[cfg(feature = "simulation")]
thread_local! {
    static SIMULATED: std::cell::RefCell<Option<Box<dyn Fn() -> Timestamp>>> = const { std::cell::RefCell::new(None) };
}

pub fn now() -> Timestamp {
    #[cfg(feature = "simulation")]
    if let Some(now) = SIMULATED.with_borrow(|clock| clock.as_ref().map(|now| now())) {
        return now;
    }
    Timestamp::now()
}

/// Replaces the clock for this thread.
#[cfg(feature = "simulation")]
pub fn replace(clock: impl Fn() -> Timestamp + 'static) {
    SIMULATED.set(Some(Box::new(clock)));
}
