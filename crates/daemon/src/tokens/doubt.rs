//! The end of a login that has only one token. A clock or a gateway can be wrong about it, so the token is kept,
//! and the end is confirmed first and looked at again afterwards.

use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};
use lanyard_protocol::{AccountStatus, clock};
use lanyard_providers::{Api, FaultKind, FixedToken, ProviderError};
use lanyard_vault::{AccountRow, EndedBy};

use super::TokenManager;
use super::policy::Doubt;
use super::status::ended_by_wrong_clock;
use crate::runtime::{WorkError, blocking, later};

/// For how long refusals that give no reason must go on before they end a login.
const CONFIRM_AFTER: SignedDuration = SignedDuration::from_mins(5);
/// Servers do refuse a good password now and then, but they count each try towards a lock-out. So it gets one more
/// try at each of these times after the refusal.
const PASSWORD_CHECKS: [SignedDuration; 2] = [SignedDuration::from_hours(1), SignedDuration::from_hours(24)];

impl TokenManager {
    /// True when the login is back.
    pub(super) fn undo_wrong_expiry(&self, account: &AccountRow) -> bool {
        ended_by_wrong_clock(account) && self.revive(account)
    }

    fn revive(&self, account: &AccountRow) -> bool {
        let is_back = blocking(|| self.vault.revive_login(account)).unwrap_or(false);
        if is_back {
            tracing::info!("the token of {} works after all", account.name);
            self.changes.account(account.key);
        }
        is_back
    }

    /// For a user who asks for work on an account whose login has ended. True when it is back.
    pub(crate) async fn reconsider_end(self: &Arc<Self>, account: &AccountRow) -> bool {
        self.undo_wrong_expiry(account)
            || (account.ended_by == Some(EndedBy::Api) && self.check_last_token(account).await)
    }

    pub(super) fn next_check(&self, account: &AccountRow, now: Timestamp) -> Option<Timestamp> {
        let state = self.states.of(account.key);
        let doubt = &mut state.facts().doubt;
        if account.ended_by == Some(EndedBy::Api) && account.expires_at.is_none_or(|expiry| expiry > now) {
            let doubt = doubt.get_or_insert_with(|| Doubt::after(None, now));
            if self.has_password(account) {
                let mut checks = PASSWORD_CHECKS.into_iter().map(|wait| later(doubt.since, wait));
                return checks.find(|check| *check > doubt.checked);
            }
            return Some(doubt.next_check);
        }
        doubt.filter(|_| account.status.is_running()).map(|doubt| doubt.next_check)
    }

    fn has_password(&self, account: &AccountRow) -> bool {
        self.settings.get().usable(&account.provider).is_some_and(|it| it.manifest.takes_password(account.method))
    }

    /// Follows a refusal of the account's only token. True when that has ended the login.
    pub(super) fn last_token_was_refused(
        &self,
        account: &AccountRow,
        fault: &ProviderError,
    ) -> Result<bool, WorkError> {
        let (state, now) = (self.states.of(account.key), clock::now());
        let doubt = Doubt::after(state.facts().doubt, now);
        state.facts().doubt = Some(doubt);
        let cause = match fault.is_unexplained && !self.has_password(account) {
            false => fault.message.as_str(),
            true if now.duration_since(doubt.since) < CONFIRM_AFTER => return Ok(false),
            true => "The provider has refused the token for some minutes, without saying why.",
        };
        self.end_login(account, AccountStatus::Revoked, Some(EndedBy::Api), cause).map(|()| true)
    }

    /// Asks the provider about the stored token, and has the status follow. True when it works.
    pub(super) async fn check_last_token(self: &Arc<Self>, account: &AccountRow) -> bool {
        // The check says whether that has helped.
        let _ = self.borrow_again(account).await;
        let state = self.states.of(account.key);
        let next = state.facts().doubt.map(|doubt| Doubt::after(Some(doubt), clock::now()));
        state.facts().doubt = next;
        let Ok((account, Ok(Some(token)))) = self.vault.account_with_token(account.key) else { return false };
        let Ok(session) = self.sessions.of_account(&account).await else { return false };
        let verdict = Api::new(&session, &FixedToken(token), "token check").check_token().await;
        if self.require_same_account(&state, account.key).is_err() {
            return false;
        }
        match verdict {
            Ok(true) if account.status.is_running() || self.revive(&account) => {
                state.facts().doubt = None;
                return true;
            }
            Err(fault) if matches!(fault.kind, FaultKind::Unauthorized | FaultKind::Rejected) => {
                // A status that cannot be written is found out again by the next check.
                let _ = self.last_token_was_refused(&account, &fault);
                self.changes.account(account.key);
            }
            _ => {}
        }
        false
    }
}
