//! Mirroring an account's data: when a sync runs, and what its outcome means for the account.

mod backfill;
mod collections;
mod events;
mod listing;
mod pages;
mod parts;
mod position;
mod rounds;
mod run;
mod setbacks;
mod standing;
mod steps;
mod task;
mod wish;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use derive_new::new;
use jiff::{SignedDuration, Timestamp};
use lanyard_protocol::{Ability, ApiError, ApiResult, Backfill, ErrorCode, Event, SyncProgress, SyncReport, clock};
use lanyard_providers::{Api, Pacer, ProviderError};
use lanyard_vault::{AccountKey, AccountRow, Mirror, Saved, Vault, Work};
use parking_lot::Mutex;
use wish::Wish;

use crate::events::{Audience, Events};
use crate::runtime::{
    Backoff, Changes, PerAccount, Retries, Schedule, SingleFlight, WorkError, Worker, blocking, later,
};
use crate::sessions::Sessions;
use crate::settings::SettingsStore;
use crate::tokens::{AccountTokens, TokenManager, require_running};

#[derive(new)]
#[allow(clippy::too_many_arguments, reason = "it takes each lower component that it uses")]
pub(crate) struct Syncer {
    vault: Arc<Vault>,
    mirror: Arc<Mirror>,
    settings: Arc<SettingsStore>,
    changes: Arc<Changes>,
    events: Arc<Events>,
    sessions: Arc<Sessions>,
    tokens: Arc<TokenManager>,
    schedule: Schedule,
    #[new(default)]
    states: PerAccount<SyncState>,
    /// Held for reading by each sync.
    #[new(default)]
    syncs: tokio::sync::RwLock<()>,
}

#[derive(Default)]
struct SyncState {
    recalled: std::sync::OnceLock<()>,
    sync: SingleFlight<Result<SyncReport, WorkError>>,
    retries: Retries,
    /// Set while a sync runs.
    progress: Mutex<Option<SyncProgress>>,
    /// A sync was asked for, and has not begun.
    is_wanted: AtomicBool,
    /// What events ask for, until a sync takes it on.
    wish: Mutex<Option<Wish>>,
    pacer: Pacer,
    /// When the last sync's last round began, if that was well before its end.
    long_round: Mutex<Option<Timestamp>>,
    backfill: Mutex<Option<Backfill>>,
    /// What the last round could not get.
    warnings: Mutex<Vec<String>>,
    /// That of a collection which has lately begun to fail.
    new_fault: Mutex<Option<ProviderError>>,
}

#[derive(Clone, Copy, PartialEq)]
enum Reason {
    Due,
    /// With `full`, everything is listed again.
    Asked {
        full: bool,
    },
    Events,
}

/// Soon enough that a change is here within the interval, but with a pause however long the round took.
fn next_round(began: Timestamp, ended: Timestamp, interval: SignedDuration) -> Timestamp {
    later(began, interval.mul_f64(0.9)).max(later(ended, interval / 4))
}

/// Shows an account as syncing for as long as it lives, which a stopped sync cuts short.
struct Syncing<'a>(&'a Syncer, AccountKey);

impl<'a> Syncing<'a> {
    fn begin(syncer: &'a Syncer, key: AccountKey) -> Self {
        let state = syncer.states.of(key);
        *state.progress.lock() = Some(SyncProgress::default());
        syncer.changes.account(key);
        Self(syncer, key)
    }
}

impl Drop for Syncing<'_> {
    fn drop(&mut self) {
        *self.0.states.of(self.1).progress.lock() = None;
        self.0.changes.account(self.1);
    }
}

impl Syncer {
    pub(crate) fn progress(&self, key: AccountKey) -> Option<SyncProgress> {
        *self.states.of(key).progress.lock()
    }

    pub(crate) fn backfill(&self, key: AccountKey) -> Option<Backfill> {
        self.states.of(key).backfill.lock().clone()
    }

    pub(crate) fn warnings(&self, account: &AccountRow) -> Vec<String> {
        self.state_of(account).warnings.lock().clone()
    }

    pub(crate) fn backoff(&self, account: &AccountRow) -> Option<Backoff> {
        self.state_of(account).retries.backoff(account)
    }

    /// Until when the provider has told us to stay away.
    pub(crate) fn barred_until(&self, account: &AccountRow) -> Option<Timestamp> {
        self.states.of(account.key).retries.bar(account).map(|bar| bar.retry_at)
    }

    /// Brings an account's next sync forward to now.
    pub(crate) fn soon(&self, account: &AccountRow) {
        self.states.of(account.key).is_wanted.store(true, Ordering::Relaxed);
        self.schedule.plan_again(account.key);
    }

    pub(crate) async fn stop(&self, key: AccountKey) {
        let state = self.states.of(key);
        state.sync.stop().await;
        (*state.backfill.lock(), *state.warnings.lock()) = (None, Vec::new());
    }

    /// Follows a new login, which may be someone else's, or come with another choice of parts.
    pub(crate) async fn follow_login(&self, Saved { account, previous, starts_over }: &Saved) {
        let outcome = match previous {
            _ if *starts_over => {
                self.stop(account.key).await;
                blocking(|| self.mirror.erase_removed()).map_err(ApiError::from)
            }
            Some(previous) if previous.sync_parts != account.sync_parts => {
                self.follow_choice(account, &previous.sync_parts).await
            }
            _ => Ok(()),
        };
        if let Err(error) = outcome {
            tracing::warn!("{error}");
        }
    }

    fn publish_items(&self, account: &AccountRow) {
        self.events.publish(
            Audience::Account(Ability::Status, account.key),
            Event::ItemsChanged { account: account.name.clone() },
        );
    }

    /// After a restore, a key may stand for another account.
    pub(crate) fn reset(&self) {
        self.states.clear();
    }

    /// The seconds between syncs; `None` where the provider's terms rule out a schedule.
    pub(crate) fn sync_interval(&self, account: &AccountRow) -> Option<u32> {
        let settings = self.settings.get();
        let provider = settings.usable(&account.provider).filter(|provider| provider.can_sync)?;
        let rule = Some(&provider.manifest.sync).filter(|rule| !rule.on_demand_only)?;
        Some(account.sync_interval_seconds.or(rule.interval_seconds).unwrap_or(settings.config.sync.interval_seconds()))
    }

    pub(crate) fn history_days(&self, account: &AccountRow) -> u16 {
        account.history_days.unwrap_or(self.settings.get().config.sync.history_days())
    }

    /// When the next sync is due. It may be in the past.
    pub(crate) fn next_sync(&self, account: &AccountRow, now: Timestamp) -> Option<Timestamp> {
        if !self.settings.get().usable(&account.provider)?.can_sync
            || !account.status.is_running()
            || account.sync_parts.is_nothing()
        {
            return None;
        }
        let interval = self.sync_interval(account);
        let state = self.state_of(account);
        let is_wanted = state.is_wanted.load(Ordering::Relaxed);
        let last = account.last_sync_at.filter(|last| (account.granted_at..=now).contains(last));
        match (state.retries.backoff(account), last) {
            _ if state.progress.lock().is_some() => None,
            (Some(backoff), _) if backoff.bars(now) || !is_wanted => Some(backoff.retry_at),
            (_, Some(last)) if !is_wanted => {
                let interval = SignedDuration::from_secs(interval?.into());
                Some(state.long_round.lock().map_or(later(last, interval), |began| next_round(began, last, interval)))
            }
            _ => Some(now),
        }
    }

    /// No sync runs while the guard lives.
    pub(crate) async fn quiesce(&self) -> impl Sized {
        let stop_each = async {
            for (_, state) in self.states.all() {
                state.sync.stop().await;
            }
        };
        // The lock is asked for first, so that no new sync slips in behind the stopped ones.
        tokio::join!(biased; self.syncs.write(), stop_each).0
    }

    /// `lanyard sync`. With `full`, everything is listed again.
    pub(crate) async fn on_request(self: &Arc<Self>, account: &AccountRow, full: bool) -> ApiResult<SyncReport> {
        if !self.tokens.reconsider_end(account).await {
            require_running(account)?;
        }
        let provider = self.settings.provider(&account.provider)?;
        if !provider.can_sync {
            let message =
                format!("{} has nothing to sync; Lanyard only keeps its tokens fresh.", provider.manifest.name);
            return Err(ApiError::new(ErrorCode::Conflict, message));
        }
        if account.sync_parts.is_nothing() {
            let warning = "It is set to sync nothing. Choose its parts on its page, or with `lanyard set --sync`.";
            return Ok(SyncReport { warnings: vec![warning.into()], ..SyncReport::default() });
        }
        // A sync that began earlier may have passed what the user has just changed.
        while let Some(earlier) = self.states.of(account.key).sync.under_way() {
            // So that the changes do not wait for its backfill.
            self.states.of(account.key).is_wanted.store(true, Ordering::Relaxed);
            earlier.await;
            // One that has begun since will do, unless all is to be listed again.
            if !full {
                break;
            }
            tokio::task::yield_now().await;
        }
        let synced = self.sync(account.key, Reason::Asked { full }).await;
        require_running(&self.vault.account(account.key)?)?;
        Ok(synced?)
    }

    async fn sync(self: &Arc<Self>, key: AccountKey, reason: Reason) -> Result<SyncReport, WorkError> {
        let state = self.states.of(key);
        if let Some(bar) = state.retries.bar(&self.vault.account(key)?) {
            return Err(bar.fault.into());
        }
        let syncer = self.clone();
        let result = state.sync.join_or_start(async move {
            let _no_restore = syncer.syncs.read().await;
            let _syncing = Syncing::begin(&syncer, key);
            syncer.sync_and_record(&syncer.vault.account(key)?, reason).await
        });
        result
            .await
            .unwrap_or_else(|| Err(ApiError::new(ErrorCode::SyncFailed, "The sync was stopped. Run it again.").into()))
    }

    async fn sync_and_record(self: &Arc<Self>, account: &AccountRow, reason: Reason) -> Result<SyncReport, WorkError> {
        let (tokens, state) = (AccountTokens::new(&self.tokens, account), self.state_of(account));
        let is_wanted = state.is_wanted.swap(false, Ordering::Relaxed);
        let reason = match reason {
            // Only a whole round shows that a failure has passed.
            Reason::Events if is_wanted || state.retries.backoff(account).is_some() => Reason::Due,
            reason => reason,
        };
        let synced = async {
            let session = self.sessions.of_account(account).await?;
            let (api, losses) = (Api::new(&session, &tokens, "sync").paced_by(&state.pacer), self.mirror.losses());
            let synced = match self.sync_collections(account, &api, reason).await {
                // It starts over in the new file.
                Err(_) if self.mirror.losses() != losses => self.sync_collections(account, &api, Reason::Due).await,
                synced => synced,
            };
            if let Err(WorkError::Provider(fault)) = &synced {
                session.log_unless_logged(fault);
            }
            let synced = synced?;
            let items = self.holdings(account).unwrap_or_default().items;
            blocking(|| match synced.is_whole {
                true => self.vault.record_sync(account.key, &synced.report, items),
                false => self.vault.record_item_count(account.key, items),
            })?;
            Ok(synced.report)
        };
        let synced: Result<SyncReport, WorkError> = synced.await;
        let fault = match &synced {
            Ok(_) => {
                tokens.note_accepted();
                None
            }
            Err(WorkError::Provider(fault)) => tokens.unless_login_ends(fault),
            Err(own) => Some(own.clone().into_fault()),
        };
        let retries = &state.retries;
        match fault {
            Some(fault) => drop(retries.note_failure(&self.vault, account, Work::Sync, &fault)),
            None => retries.clear(),
        }
        synced
    }
}

impl Worker for Syncer {
    fn schedule(&self) -> &Schedule {
        &self.schedule
    }

    fn next_work(&self, account: &AccountRow, now: Timestamp) -> Option<Timestamp> {
        self.next_sync(account, now)
    }

    async fn do_due_work(self: &Arc<Self>, key: AccountKey) {
        let now = clock::now();
        if self.vault.account(key).is_ok_and(|account| self.next_sync(&account, now).is_some_and(|due| due <= now)) {
            // The failure is noted on the account, and nobody waits for it here.
            let _ = self.sync(key, Reason::Due).await;
        }
    }

    fn each_retries(&self, act: impl Fn(&Retries)) {
        self.states.all().iter().for_each(|(_, state)| act(&state.retries));
    }

    fn forget(&self, key: AccountKey) {
        self.states.remove(key);
    }
}
