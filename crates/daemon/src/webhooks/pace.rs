//! How soon an account's events lead to a sync.

use std::collections::HashMap;

use jiff::{SignedDuration, Timestamp};
use lanyard_vault::AccountKey;
use parking_lot::Mutex;
use tokio::sync::Notify;

use crate::runtime::later;

/// A burst has ended when nothing has come for this long. It also gives the provider's index a
/// moment to catch up with its event.
const QUIET: SignedDuration = SignedDuration::from_millis(500);
const LONGEST_BURST: SignedDuration = SignedDuration::from_secs(3);
/// Events that never stop must not use up the provider's rate limit: after a few prompt syncs,
/// an account gets one in this time.
const SYNC_GAP: SignedDuration = SignedDuration::from_secs(5);
const PROMPT_SYNCS: i32 = 5;
pub(super) const RETRY_GAP: SignedDuration = SignedDuration::from_secs(30);

#[derive(Default)]
pub(super) struct Processor {
    pub woken: Notify,
    pub lanes: Mutex<HashMap<AccountKey, Lane>>,
}

#[derive(Default)]
pub(super) struct Lane {
    pub is_busy: bool,
    /// When the syncs so far would have been over at the steady pace.
    pub paced_until: Timestamp,
    /// The admin has heard of the present run of failures.
    pub has_alerted: bool,
}

impl Lane {
    /// New events wait with those that await a retry, so a failing provider is left in peace.
    pub(super) fn due(&self, earliest: Timestamp, latest: Timestamp, now: Timestamp) -> Timestamp {
        let settled = later(latest, QUIET).min(later(earliest, LONGEST_BURST)).max(latest);
        let due = settled.max(later(self.paced_until, -SYNC_GAP * (PROMPT_SYNCS - 1)));
        // Only a clock that was set back puts it further ahead.
        if due > later(now, RETRY_GAP + LONGEST_BURST) { now } else { due }
    }

    pub(super) fn begin(&mut self, now: Timestamp) {
        self.is_busy = true;
        self.paced_until = later(self.paced_until.clamp(now, later(now, SYNC_GAP * (PROMPT_SYNCS - 1))), SYNC_GAP);
    }
}

impl Processor {
    pub(super) fn wake(&self) {
        self.woken.notify_one();
    }

    /// After a retry by hand, another failure is news.
    pub(super) fn retry(&self, accounts: &[AccountKey]) {
        for key in accounts {
            self.set_alerted(*key, false);
        }
        self.wake();
    }

    /// Gives what it was before.
    pub(super) fn set_alerted(&self, key: AccountKey, has_alerted: bool) -> bool {
        self.lanes.lock().get_mut(&key).is_some_and(|lane| std::mem::replace(&mut lane.has_alerted, has_alerted))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(millis: i64) -> Timestamp {
        Timestamp::from_millisecond(1_800_000_000_000 + millis).unwrap()
    }

    #[test]
    fn a_burst_is_waited_out_but_not_for_ever() {
        let lane = Lane::default();
        assert_eq!(lane.due(at(0), at(900), at(1_000)), at(1_400));
        assert_eq!(lane.due(at(0), at(2_990), at(3_000)), at(3_000));
    }

    #[test]
    fn events_without_end_get_a_few_prompt_syncs_and_then_a_steady_pace() {
        let (mut lane, mut now) = (Lane::default(), at(0));
        let seconds = [(); 8].map(|()| {
            now = lane.due(at(-9_000), at(-9_000), now).max(now);
            lane.begin(now);
            now.duration_since(at(0)).as_secs()
        });
        assert_eq!(seconds, [0, 0, 0, 0, 0, 5, 10, 15]);
    }
}
