//! Working off the queue. However many events an account has waiting, one sync settles them all.

use std::collections::HashSet;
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
use crate::schedule::sleep_time;

/// Lets a burst arrive, and gives the provider's index a moment to catch up with its event.
const SETTLE: Duration = Duration::from_millis(500);
const RETRIES: u32 = 5;
const RETRY_GAP: SignedDuration = SignedDuration::from_secs(30);
const KEPT_FOR: SignedDuration = SignedDuration::from_hours(7 * 24);
const EXPIRY_GAP: SignedDuration = SignedDuration::from_hours(1);
const ACCOUNTS_AT_ONCE: usize = 32;

#[derive(Default)]
pub(super) struct Processor {
    woken: Notify,
    busy: Mutex<HashSet<AccountKey>>,
}

impl Processor {
    pub(super) fn wake(&self) {
        self.woken.notify_one();
    }
}

pub(super) async fn run(daemon: Arc<Daemon>) {
    let (processor, mut next_expiry) = (&daemon.webhooks.processor, Timestamp::MIN);
    let mut next_due = None;
    loop {
        if tokio::time::timeout(sleep_time(next_due), processor.woken.notified()).await.is_ok() {
            tokio::time::sleep(SETTLE).await;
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
        for (key, due) in daemon.on_disk(|vault| vault.queued_accounts()).unwrap_or_default() {
            let mut busy = processor.busy.lock();
            if due > now {
                next_due = next_due.into_iter().chain([due]).min();
            } else if busy.len() < ACCOUNTS_AT_ONCE && busy.insert(key) {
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
    daemon.webhooks.processor.busy.lock().remove(&key);
    daemon.webhooks.processor.wake();
    daemon.webhooks_changed(key);
}

impl Daemon {
    async fn process_events(self: &Arc<Self>, key: AccountKey) -> ApiResult<()> {
        let cues = self.on_disk(|vault| vault.claim_events(key))?;
        let account = self.vault.account(key)?;
        self.webhooks_changed(key);
        let Err(error) = self.follow_cues(&account, &cues).await else {
            return Ok(self.on_disk(|vault| vault.complete_events(key))?);
        };

        let now = Timestamp::now();
        let barred_until = self
            .slots
            .of(key)
            .state()
            .sync_backoff
            .as_ref()
            .filter(|backoff| backoff.bars(now))
            .map(|backoff| backoff.retry_at);
        let retry_at = later(now, RETRY_GAP).max(barred_until.unwrap_or(now));
        let had_failed = !self
            .on_disk(|vault| vault.webhook_events(&[key], Some(lanyard_protocol::WebhookEventState::Failed), 1))?
            .is_empty();
        let given_up = self.on_disk(|vault| vault.fail_events(key, &error.message, RETRIES, retry_at))?;
        // While earlier ones wait for a retry, the admin has been told.
        if given_up > 0 && !had_failed {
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
        if !account.status.is_running() || cues.is_empty() {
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
