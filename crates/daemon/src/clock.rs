//! Waiting for a time by the wall clock, which goes on while the computer sleeps. Timers do not.

use std::pin::pin;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use jiff::{SignedDuration, Timestamp};
use tokio::sync::Notify;

/// An idle daemon's only regular wake-up.
const LOOK_GAP: Duration = Duration::from_secs(60);
const JUMP: SignedDuration = SignedDuration::from_secs(2);
/// For a jump that is undone between two looks.
const LONGEST_SLEEP: Duration = Duration::from_secs(3600);

/// One moment by both clocks.
#[derive(Clone, Copy)]
pub(crate) struct Reading(Timestamp, Instant);

impl Reading {
    pub(crate) fn now() -> Self {
        Self(Timestamp::now(), Instant::now())
    }

    /// How much further than the timers the wall clock has gone since `earlier`.
    pub(crate) fn jump_since(self, earlier: Self) -> SignedDuration {
        let steady = SignedDuration::try_from(self.1.duration_since(earlier.1)).unwrap_or_default();
        self.0.duration_since(earlier.0) - steady
    }
}

pub(crate) struct Clock {
    jumped: Arc<Notify>,
}

impl Clock {
    /// A thread of its own wakes once for each look; the runtime's timers take several steps to get there.
    pub(crate) fn start() -> Self {
        let jumped = Arc::new(Notify::new());
        let (sleepers, mut agreed) = (jumped.clone(), Reading::now());
        thread::spawn(move || {
            loop {
                thread::sleep(LOOK_GAP);
                let now = Reading::now();
                if now.jump_since(agreed).abs() > JUMP {
                    agreed = now;
                    sleepers.notify_waiters();
                }
            }
        });
        Self { jumped }
    }

    /// Ends at `until`, or earlier when the plan needs another look. True when `woken` ended it.
    pub(crate) async fn sleep(&self, until: Option<Timestamp>, woken: &Notify) -> bool {
        let jumped = pin!(self.jumped.notified());
        let time = until.map_or(Duration::MAX, |due| {
            Duration::try_from(due.duration_since(Timestamp::now())).unwrap_or_default().min(LONGEST_SLEEP)
        });
        tokio::select! {
            biased;
            () = woken.notified() => true,
            _ = tokio::time::timeout(time, jumped) => false,
        }
    }
}
