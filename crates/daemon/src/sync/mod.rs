//! Mirroring an account's data: when a sync runs, and what its outcome means for the account.

mod listing;
mod position;
mod run;

use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};
use lanyard_protocol::{ApiError, ApiResult, ErrorCode, SyncProgress, SyncReport};
use lanyard_providers::{Api, Fault, FaultKind};
use lanyard_vault::{AccountKey, AccountRow, Work};

use crate::backoff::later;
use crate::daemon::{Daemon, Failure};
use crate::refresh::{AccountTokens, require_running};

/// Shows an account as syncing for as long as it lives, which a stopped sync cuts short.
struct Syncing(Arc<Daemon>, AccountKey);

impl Syncing {
    fn begin(daemon: &Arc<Daemon>, key: AccountKey) -> Self {
        let slot = daemon.slots.of(key);
        let mut state = slot.state();
        (state.progress, state.sync_wanted) = (Some(SyncProgress::default()), false);
        drop(state);
        daemon.account_changed(key);
        Self(daemon.clone(), key)
    }
}

impl Drop for Syncing {
    fn drop(&mut self) {
        self.0.slots.of(self.1).state().progress = None;
        self.0.account_changed(self.1);
    }
}

impl Daemon {
    /// The seconds between syncs; `None` where the provider's terms rule out a schedule.
    pub(crate) fn sync_interval(&self, account: &AccountRow) -> Option<u32> {
        let settings = self.settings();
        let provider =
            settings.providers.entry(&account.provider)?.provider.as_ref().ok().filter(|provider| provider.can_sync)?;
        let rule = Some(&provider.manifest.sync).filter(|rule| !rule.on_demand_only)?;
        Some(account.sync_interval_seconds.or(rule.interval_seconds).unwrap_or(settings.config.sync.interval_seconds()))
    }

    pub(crate) fn history_days(&self, account: &AccountRow) -> u16 {
        account.history_days.unwrap_or(self.settings().config.sync.history_days())
    }

    /// When the next sync is due. It may be in the past.
    pub(crate) fn next_sync(&self, account: &AccountRow, now: Timestamp) -> Option<Timestamp> {
        let can_sync = self
            .settings()
            .providers
            .entry(&account.provider)?
            .provider
            .as_ref()
            .is_ok_and(|provider| provider.can_sync);
        if !can_sync || !account.status.is_running() {
            return None;
        }
        let interval = self.sync_interval(account);
        let slot = self.slots.of(account.key);
        let state = slot.state();
        let last = account.last_sync_at.filter(|last| (account.granted_at..=now).contains(last));
        match (&state.sync_backoff, last) {
            _ if state.progress.is_some() => None,
            (Some(backoff), _) if backoff.bars(now) || !state.sync_wanted => Some(backoff.retry_at),
            (_, Some(last)) if !state.sync_wanted => {
                interval.map(|seconds| later(last, SignedDuration::from_secs(seconds.into())))
            }
            _ => Some(now),
        }
    }

    pub(crate) async fn sync_if_due(self: &Arc<Self>, key: AccountKey) {
        let now = Timestamp::now();
        if self.vault.account(key).is_ok_and(|account| self.next_sync(&account, now).is_some_and(|due| due <= now)) {
            // The failure is noted on the account, and nobody waits for it here.
            let _ = self.sync(key, false).await;
        }
    }

    /// No sync runs while the guard lives.
    pub(crate) async fn stop_all_syncs(&self) -> tokio::sync::RwLockWriteGuard<'_, ()> {
        let stop_each = async {
            for (_, slot) in self.slots.all() {
                slot.sync.stop().await;
            }
        };
        // The lock is asked for first, so that no new sync slips in behind the stopped ones.
        tokio::join!(biased; self.syncs.write(), stop_each).0
    }

    /// `lanyard sync`. With `full`, everything is listed again.
    pub(crate) async fn sync_on_request(self: &Arc<Self>, account: &AccountRow, full: bool) -> ApiResult<SyncReport> {
        if !self.reconsider_end(account).await {
            require_running(account)?;
        }
        let provider = self.provider(&account.provider)?;
        if !provider.can_sync {
            let message =
                format!("{} has nothing to sync; Lanyard only keeps its tokens fresh.", provider.manifest.name);
            return Err(ApiError::new(ErrorCode::Conflict, message));
        }
        // A sync that began earlier may have passed what the user has just changed.
        while let Some(earlier) = self.slots.of(account.key).sync.under_way() {
            earlier.await;
            // One that has begun since will do, unless all is to be listed again.
            if !full {
                break;
            }
            tokio::task::yield_now().await;
        }
        let synced = self.sync(account.key, full).await;
        require_running(&self.vault.account(account.key)?)?;
        Ok(synced?)
    }

    async fn sync(self: &Arc<Self>, key: AccountKey, full: bool) -> Result<SyncReport, Failure> {
        let slot = self.slots.of(key);
        if let Some(fault) = slot.state().barring_fault(Work::Sync) {
            return Err(fault.into());
        }
        let daemon = self.clone();
        let landing = slot.sync.join_or_start(async move {
            let _no_restore = daemon.syncs.read().await;
            let _syncing = Syncing::begin(&daemon, key);
            daemon.sync_and_record(&daemon.vault.account(key)?, full).await
        });
        landing
            .await
            .unwrap_or_else(|| Err(ApiError::new(ErrorCode::SyncFailed, "The sync was stopped. Run it again.").into()))
    }

    async fn sync_and_record(self: &Arc<Self>, account: &AccountRow, full: bool) -> Result<SyncReport, Failure> {
        let tokens = AccountTokens::new(self, account);
        let synced = async {
            let session = self.session_for(account).await?;
            let report = run::Run::new(self, account, &Api::new(&session, &tokens, "sync"), full).sync_all().await?;
            self.on_disk(|vault| vault.record_sync(account.key, &report))?;
            Ok(report)
        };
        let synced: Result<SyncReport, Failure> = synced.await;
        match &synced {
            Ok(_) => {
                let slot = self.slots.of(account.key);
                let mut state = slot.state();
                (state.sync_backoff, state.doubt, state.forced_refresh_at) = (None, None, None);
            }
            Err(Failure::Provider(fault)) => {
                tokens.unless_login_ends(fault).inspect(|fault| self.note_failure(account, Work::Sync, fault));
            }
            Err(Failure::Own(error)) => {
                self.note_failure(account, Work::Sync, &Fault::new(FaultKind::Refused, &error.message))
            }
        }
        synced
    }
}
