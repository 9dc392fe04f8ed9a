//! How far an account's synced items can be relied on.

use std::sync::Arc;

use jiff::Timestamp;
use lanyard_protocol::{Activity, Freshness};
use lanyard_vault::{AccountRow, Work};

use super::{SyncState, Syncer};

impl Syncer {
    /// An account's state, which at first takes over what its last sync left to be told.
    pub(super) fn state_of(&self, account: &AccountRow) -> Arc<SyncState> {
        let state = self.states.of(account.key);
        state.recalled.get_or_init(|| {
            let last = self.vault.last_sync(account.key).ok().flatten().filter(|last| last.at >= account.granted_at);
            match last {
                Some(Activity { error: Some(error), .. }) => state.retries.recall(account, Work::Sync, error),
                Some(Activity { report: Some(report), .. }) => *state.warnings.lock() = report.warnings,
                _ => {}
            }
        });
        state
    }

    /// `None` for an account that syncs nothing.
    pub(crate) fn freshness(&self, account: &AccountRow) -> Option<Freshness> {
        let can_sync = self.settings.get().usable(&account.provider).is_none_or(|provider| provider.can_sync);
        if !can_sync || account.sync_parts.is_nothing() {
            return None;
        }
        let is_followed = account.status.is_running() && self.backoff(account).is_none();
        Some(match (account.last_sync_at, is_followed) {
            (Some(_), true) => Freshness::Current,
            (Some(_), false) => Freshness::Stale,
            (None, true) => Freshness::Loading,
            (None, false) => Freshness::Unread,
        })
    }

    /// Since when its items have not been followed.
    pub(crate) fn stale_since(&self, account: &AccountRow) -> Option<Timestamp> {
        matches!(self.freshness(account)?, Freshness::Stale | Freshness::Unread)
            .then(|| account.last_sync_at.unwrap_or(account.granted_at))
    }
}
