//! Waiting for a time by the wall clock, which goes on while the computer sleeps. Timers do not.

use std::pin::pin;
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use lanyard_protocol::clock;
use tokio::sync::Notify;
use tokio::time::Instant;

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
        Self(clock::now(), Instant::now())
    }

    /// How much further than the timers the wall clock has gone since `earlier`.
    pub(crate) fn jump_since(self, earlier: Self) -> SignedDuration {
        let steady = SignedDuration::try_from(self.1.duration_since(earlier.1)).unwrap_or_default();
        self.0.duration_since(earlier.0) - steady
    }
}

#[derive(Default)]
pub(crate) struct Clock {
    jumped: Notify,
}

impl Clock {
    /// Has every sleeper look at the time again.
    pub(crate) fn note_jump(&self) {
        self.jumped.notify_waiters();
    }

    /// A thread of its own wakes once for each look; the runtime's timers take several steps to get there.
    pub(crate) fn watch_for_jumps(self: &Arc<Self>) {
        let (watched, mut agreed) = (self.clone(), Reading::now());
        thread::spawn(move || {
            loop {
                thread::sleep(LOOK_GAP);
                let now = Reading::now();
                if now.jump_since(agreed).abs() > JUMP {
                    agreed = now;
                    watched.note_jump();
                }
            }
        });
    }

    /// Ends at `until`, or earlier when the plan needs another look. True when `woken` ended it.
    pub(crate) async fn sleep(&self, until: Option<Timestamp>, woken: &Notify) -> bool {
        let jumped = pin!(self.jumped.notified());
        let time = until.map_or(Duration::MAX, |due| {
            Duration::try_from(due.duration_since(clock::now())).unwrap_or_default().min(LONGEST_SLEEP)
        });
        tokio::select! {
            biased;
            () = woken.notified() => true,
            _ = tokio::time::timeout(time, jumped) => false,
        }
    }
}

pub(crate) fn later(time: Timestamp, by: SignedDuration) -> Timestamp {
    time.checked_add(by).unwrap_or(if by.is_negative() { Timestamp::MIN } else { Timestamp::MAX })
}
