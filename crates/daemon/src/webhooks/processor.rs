//! Working off the queue. However many events an account has waiting, one sync settles them all.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use lanyard_protocol::text::counted;
use lanyard_protocol::{ApiResult, Cue};
use lanyard_vault::{AccountKey, AccountRow};
use parking_lot::Mutex;
use tokio::sync::Notify;

use crate::alerts;
use crate::backoff::later;
use crate::daemon::Daemon;

/// A burst has ended when nothing has come for this long. It also gives the provider's index a
/// moment to catch up with its event.
const QUIET: SignedDuration = SignedDuration::from_millis(500);
const LONGEST_BURST: SignedDuration = SignedDuration::from_secs(3);
/// Events that never stop must not use up the provider's rate limit: after a few prompt syncs,
/// an account gets one in this time.
const SYNC_GAP: SignedDuration = SignedDuration::from_secs(5);
const PROMPT_SYNCS: i32 = 5;
/// Between looks at the queue, however often events arrive.
const LOOK_GAP: Duration = Duration::from_millis(200);
const RETRIES: u32 = 5;
const RETRY_GAP: SignedDuration = SignedDuration::from_secs(30);
const KEPT_FOR: SignedDuration = SignedDuration::from_hours(7 * 24);
const EXPIRY_GAP: SignedDuration = SignedDuration::from_hours(1);
const ACCOUNTS_AT_ONCE: usize = 32;

#[derive(Default)]
pub(super) struct Processor {
    woken: Notify,
    lanes: Mutex<HashMap<AccountKey, Lane>>,
}

#[derive(Default)]
struct Lane {
    is_busy: bool,
    /// When the syncs so far would have been over at the steady pace.
    paced_until: Timestamp,
    /// The admin has heard of the present run of failures.
    has_alerted: bool,
}

impl Lane {
    /// New events wait with those that await a retry, so a failing provider is left in peace.
    fn due(&self, earliest: Timestamp, latest: Timestamp, now: Timestamp) -> Timestamp {
        let settled = later(latest, QUIET).min(later(earliest, LONGEST_BURST)).max(latest);
        let due = settled.max(later(self.paced_until, -SYNC_GAP * (PROMPT_SYNCS - 1)));
        // Only a clock that was set back puts it further ahead.
        if due > later(now, RETRY_GAP + LONGEST_BURST) { now } else { due }
    }

    fn begin(&mut self, now: Timestamp) {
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
    fn set_alerted(&self, key: AccountKey, has_alerted: bool) -> bool {
        self.lanes.lock().get_mut(&key).is_some_and(|lane| std::mem::replace(&mut lane.has_alerted, has_alerted))
    }
}

pub(super) async fn run(daemon: Arc<Daemon>) {
    let (processor, mut next_expiry) = (&daemon.webhooks.processor, Timestamp::MIN);
    let mut next_due = None;
    loop {
        if daemon.clock.sleep(next_due, &processor.woken).await {
            tokio::time::sleep(LOOK_GAP).await;
        }
        if daemon.vault.is_locked() {
            next_due = None;
            continue;
        }
        let now = Timestamp::now();
        if next_expiry <= now {
            next_expiry = later(now, EXPIRY_GAP);
            let _ = daemon.on_disk(|vault| vault.expire_events(later(now, -KEPT_FOR)));
        }
        next_due = daemon.settings().config.webhooks.listen.map(|_| next_expiry);
        let backlogs = daemon.on_disk(|vault| vault.backlogs()).inspect_err(|error| tracing::warn!("{error}"));
        let now = Timestamp::now();
        let mut running = processor.lanes.lock().values().filter(|lane| lane.is_busy).count();
        for backlog in backlogs.unwrap_or_default() {
            let (key, barred_until) = (backlog.account, daemon.sync_barred_until(backlog.account, now));
            let mut lanes = processor.lanes.lock();
            let lane = lanes.entry(key).or_default();
            let due = lane.due(backlog.earliest, backlog.latest, now).max(barred_until.unwrap_or(now));
            if due > now {
                next_due = next_due.into_iter().chain([due]).min();
            } else if !lane.is_busy && running < ACCOUNTS_AT_ONCE {
                lane.begin(now);
                running += 1;
                tokio::spawn(process(daemon.clone(), key));
            }
        }
    }
}

async fn process(daemon: Arc<Daemon>, key: AccountKey) {
    if let Err(error) = daemon.process_events(key).await {
        tracing::warn!("webhook events cannot be processed: {error}");
        tokio::time::sleep(RETRY_GAP.unsigned_abs()).await;
    }
    daemon.webhooks.processor.lanes.lock().entry(key).or_default().is_busy = false;
    daemon.webhooks.processor.wake();
    daemon.webhooks_changed(key);
}

impl Daemon {
    /// Waiting out a provider's rate limit costs an event none of its retries.
    fn sync_barred_until(&self, key: AccountKey, now: Timestamp) -> Option<Timestamp> {
        self.slots
            .of(key)
            .state()
            .sync_backoff
            .as_ref()
            .filter(|backoff| backoff.bars(now))
            .map(|backoff| backoff.retry_at)
    }

    async fn process_events(self: &Arc<Self>, key: AccountKey) -> ApiResult<()> {
        let cues = self.on_disk(|vault| vault.claim_events(key))?;
        let account = self.vault.account(key)?;
        self.webhooks_changed(key);
        let Err(error) = self.follow_cues(&account, &cues).await else {
            self.webhooks.processor.set_alerted(key, false);
            return Ok(self.on_disk(|vault| vault.complete_events(key))?);
        };

        let retry_at = later(Timestamp::now(), RETRY_GAP);
        let given_up = self.on_disk(|vault| vault.fail_events(key, &error.message, RETRIES, retry_at))?;
        if given_up > 0 && !self.webhooks.processor.set_alerted(key, true) {
            let (name, events) = (&account.name, counted(given_up, "webhook event"));
            let line =
                format!("{events} of {name} failed after {RETRIES} retries. {error} Then run: lanyard webhook retry");
            tracing::warn!("{line}");
            tokio::spawn(alerts::tell_once(self.clone(), format!("Webhooks of {name} are failing"), line));
        }
        Ok(())
    }

    async fn follow_cues(self: &Arc<Self>, account: &AccountRow, cues: &[(String, Cue)]) -> ApiResult<()> {
        // An account that is paused or signed out is synced when it runs again.
        if !account.status.is_running() {
            self.sync_soon(account);
            return Ok(());
        } else if cues.is_empty() {
            return Ok(());
        }
        let to_renew: Vec<&str> =
            cues.iter().filter(|(_, cue)| *cue == Cue::Renew).map(|(id, _)| id.as_str()).collect();
        let renewed = if to_renew.is_empty() { Ok(()) } else { self.renew_now(account.key, &to_renew).await };
        if self.provider(&account.provider)?.can_sync {
            self.sync_on_request(account, cues.iter().any(|(_, cue)| *cue == Cue::Relist)).await?;
        }
        renewed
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
