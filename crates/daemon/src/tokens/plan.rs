//! When each account's tokens need work, and how they stand meanwhile.

use std::sync::Arc;

use jiff::Timestamp;
use lanyard_protocol::clock;
use lanyard_vault::{AccountKey, AccountRow};

use super::TokenManager;
use super::policy::{Renewal, WARNING_TIME};
use crate::runtime::{Backoff, Retries, Schedule, Worker, later, run_schedule};

/// What an account's view shows of its tokens, beyond its row.
pub(crate) struct TokenStatus {
    pub next_refresh: Option<Timestamp>,
    pub backoff: Option<Backoff>,
    pub cannot_write: bool,
    pub ends_soon: bool,
    /// A use that has not reached the row yet.
    pub last_used_at: Option<Timestamp>,
}

impl TokenManager {
    pub(crate) async fn run(self: Arc<Self>) {
        tokio::join!(run_schedule(self.clone(), self.settings.watch()), self.usage.run(|| self.write_uses()));
    }

    pub(crate) fn status(&self, account: &AccountRow, now: Timestamp) -> TokenStatus {
        let (times, next_refresh, state) =
            (self.times(account), self.next_refresh(account, now), self.states.of(account.key));
        let (backoff, facts) = (state.retries.backoff(account), state.facts());
        let ends_soon = account.status.is_running() && (facts.nears_fixed_end || times.ends_soon(now));
        TokenStatus {
            next_refresh,
            backoff,
            cannot_write: facts.cannot_write,
            ends_soon,
            last_used_at: facts.last_used_at,
        }
    }

    /// Whether any account's last refresh failed for want of a working database.
    pub(crate) fn cannot_write(&self) -> bool {
        self.states.all().iter().any(|(_, state)| state.facts().cannot_write)
    }

    /// When the next refresh is due, with any backoff.
    fn next_refresh(&self, account: &AccountRow, now: Timestamp) -> Option<Timestamp> {
        let times = self.times(account);
        let state = self.states.of(account.key);
        let has_unsaved = state.facts().unsaved.is_some();
        match state.retries.backoff(account) {
            // Tokens that exist only in memory are saved whatever the status.
            Some(backoff) if account.status.is_running() || has_unsaved => Some(backoff.retry_at),
            // A refresh was cut off. If the provider rotated the token, it may honour the old one for a moment only.
            _ if account.refresh_sent_at.is_some() && account.has_refresh_token && account.status.is_running() => {
                Some(now)
            }
            _ => times.next_refresh(now).filter(|_| account.status.is_running()),
        }
    }
}

impl Worker for TokenManager {
    fn schedule(&self) -> &Schedule {
        &self.schedule
    }

    /// The next refresh; or, for a token that cannot be renewed, a check, the warning, or its end.
    fn next_work(&self, account: &AccountRow, now: Timestamp) -> Option<Timestamp> {
        if self.undo_wrong_expiry(account) {
            return None;
        }
        self.next_refresh(account, now).or_else(|| {
            let times = self.times(account);
            let end = times.expires_at.filter(|_| account.status.is_running() && times.renewal == Renewal::None);
            let warning = end.map(|end| later(end, -WARNING_TIME)).filter(|warning| *warning > now);
            [end, warning, self.next_check(account, now)].into_iter().flatten().min()
        })
    }

    async fn do_due_work(self: &Arc<Self>, key: AccountKey) {
        let now = clock::now();
        let Ok(account) = self.vault.account(key) else { return };
        if self.next_check(&account, now).is_some_and(|due| due <= now) {
            self.check_last_token(&account).await;
        } else if self.next_work(&account, now).is_some_and(|due| due <= now) {
            // The failure is noted on the account, and nobody waits for it here.
            let _ = self.refresh(&account).await;
        } else {
            // The time for a warning may have come.
            self.changes.account(key);
        }
    }

    fn each_retries(&self, act: impl Fn(&Retries)) {
        self.states.all().iter().for_each(|(_, state)| act(&state.retries));
    }

    fn forget(&self, key: AccountKey) {
        self.states.remove(key);
    }
}
