//! Serving tokens, and keeping them fresh.
//!
//! A valid token is served at once. One refresh runs at a time for an account, no caller can cancel
//! it, and its tokens are on disk before anyone gets them.

mod exchange;
mod policy;
mod source;

use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::{SignedDuration, Timestamp};
use lanyard_protocol::{AccessToken, AccountStatus, ApiError, ApiResult, ErrorCode, Secret, SignInMethod};
use lanyard_vault::{AccountKey, AccountRow, Work};
pub(crate) use policy::{Renewal, Sighting, TokenTimes, with_usable_life};
pub(crate) use source::AccountTokens;

use crate::alerts;
use crate::backoff::later;
use crate::daemon::{Daemon, Failure, internal_fault};

/// Between attempts that callers set off while refreshing fails.
const RETRY_GAP: Duration = Duration::from_millis(500);

/// The error for an account whose status rules out using it.
pub(crate) fn require_running(account: &AccountRow) -> ApiResult<()> {
    let name = &account.name;
    let (code, message) = match account.status {
        AccountStatus::Active | AccountStatus::Error => return Ok(()),
        AccountStatus::Inactive => (ErrorCode::Paused, format!("{name} is paused. Run `lanyard resume {name}`.")),
        AccountStatus::Disconnected | AccountStatus::Suspended | AccountStatus::Deleted => {
            (ErrorCode::SignInNeeded, format!("{name} is disconnected. Run `lanyard reconnect {name}`."))
        }
        AccountStatus::Expired | AccountStatus::Revoked => {
            let cause = account.last_error.as_deref().unwrap_or_default().trim_end_matches(SIGN_IN_AGAIN);
            (ErrorCode::SignInNeeded, format!("{name} needs a new sign-in. {cause} Run `lanyard reconnect {name}`."))
        }
    };
    Err(ApiError::new(code, message))
}

const SIGN_IN_AGAIN: &str = " Reconnect the account.";

/// The latest of sign-in, use and sync. A use reaches the account's row only with the next batch.
fn last_active_at(account: &AccountRow, unwritten_use: Option<Timestamp>) -> Timestamp {
    [unwritten_use, account.last_used_at, account.last_sync_at].into_iter().flatten().fold(account.granted_at, Ord::max)
}

impl Daemon {
    pub(crate) fn token_times(&self, account: &AccountRow) -> TokenTimes {
        let renewal = if account.has_refresh_token {
            let settings = self.settings();
            let days = settings
                .providers
                .entry(&account.provider)
                .and_then(|entry| entry.provider.as_ref().ok())
                .map_or(14, |provider| provider.manifest.oauth.refresh_idle_days);
            Renewal::RefreshToken {
                expires_at: account.refresh_expires_at,
                lapses_unused_after: SignedDuration::from_hours(24 * i64::from(days)),
            }
        } else if account.method == Some(SignInMethod::ClientCredentials) {
            Renewal::ClientCredentials
        } else {
            Renewal::None
        };
        let slot = self.slots.of(account.key);
        let mut state = slot.state();
        let now = Sighting { generation: account.generation, steady: Instant::now(), wall: Timestamp::now() };
        let clock_was_set_back = now.is_behind(&mut state.furthest_clock);
        TokenTimes {
            issued_at: account.issued_at,
            expires_at: if account.has_access_token { account.expires_at } else { Some(account.issued_at) },
            renewal,
            last_refresh_at: account.last_refresh_at,
            last_active_at: last_active_at(account, state.last_used_at),
            clock_was_set_back,
        }
    }

    /// A token for one of the user's programs. It counts as a use.
    pub(crate) async fn serve_token(self: &Arc<Self>, key: AccountKey) -> ApiResult<AccessToken> {
        let (account, access_token) = self.valid_token(key).await?;
        self.note_use(&account);
        Ok(AccessToken {
            account: account.name.clone(),
            label: account.label.clone(),
            access_token,
            token_type: account.token_type.clone(),
            expires_at: account.expires_at,
            scopes: account.scopes.clone(),
        })
    }

    pub(crate) fn note_use(&self, account: &AccountRow) {
        let now = Timestamp::now();
        let used_before = self.slots.of(account.key).state().last_used_at.replace(now);
        self.upkeep.note_use();
        if policy::is_idle_since(last_active_at(account, used_before), now) {
            self.account_changed(account.key);
        }
    }

    pub(crate) async fn valid_token(self: &Arc<Self>, key: AccountKey) -> Result<(Arc<AccountRow>, Secret), Failure> {
        let (account, token) = self.vault.account_with_token(key)?;
        require_running(&account)?;
        let times = self.token_times(&account);
        match token {
            Ok(Some(token)) if times.is_servable(Timestamp::now()) => Ok((account, token)),
            Err(damage) if times.renewal == Renewal::None => Err(damage.into()),
            // Boxed, so that the usual request does not carry the state of a refresh.
            _ => Box::pin(self.refreshed_token(account)).await,
        }
    }

    async fn refreshed_token(self: &Arc<Self>, account: Arc<AccountRow>) -> Result<(Arc<AccountRow>, Secret), Failure> {
        let key = account.key;
        let slot = self.slots.of(key);
        let failed_at = slot.state().refresh_backoff.as_ref().map(|backoff| backoff.failed_at);
        if let Some(since) =
            failed_at.and_then(|failed_at| Duration::try_from(Timestamp::now().duration_since(failed_at)).ok())
        {
            tokio::time::sleep(RETRY_GAP.saturating_sub(since)).await;
        }
        let mut refreshed = self.refresh(&account).await;
        self.require_same_account(&slot, key)?;
        let latest = self.vault.account(key)?;
        if refreshed.is_ok() && self.token_times(&latest).has_expired(Timestamp::now()) {
            // The computer slept during that refresh.
            refreshed = self.refresh(&latest).await;
        }
        let (account, token) = self.vault.account_with_token(key)?;
        self.require_same_account(&slot, key)?;
        require_running(&account)?;
        match (token, refreshed) {
            (Ok(Some(token)), refreshed)
                if refreshed.is_ok() || !self.token_times(&account).has_expired(Timestamp::now()) =>
            {
                Ok((account, token))
            }
            (_, Err(failure)) => Err(failure),
            (token, Ok(())) => Err(token.err().map_or_else(internal_fault, ApiError::from).into()),
        }
    }

    /// `lanyard refresh`: now, whatever the token's age.
    pub(crate) async fn refresh_on_request(self: &Arc<Self>, account: &AccountRow) -> ApiResult<()> {
        require_running(account)?;
        let times = self.token_times(account);
        if times.renewal == Renewal::None && !times.has_expired(Timestamp::now()) {
            let name = &account.name;
            return Err(ApiError::new(
                ErrorCode::Conflict,
                format!("{name} has no refresh token. For a new token, run `lanyard reconnect {name}`."),
            ));
        }
        let refreshed = self.refresh(account).await;
        require_running(&self.vault.account(account.key)?)?;
        Ok(refreshed?)
    }

    /// Replaces the tokens that `seen` was read with, unless that has happened meanwhile.
    pub(crate) async fn refresh(self: &Arc<Self>, seen: &AccountRow) -> Result<(), Failure> {
        let (daemon, key, generation) = (self.clone(), seen.key, seen.generation);
        let slot = self.slots.of(key);
        let landing = slot.clone().refresh.join_or_start(async move {
            let outcome = daemon.exchange_tokens(&slot, key, generation).await;
            daemon.account_changed(key);
            outcome
        });
        landing.await.unwrap_or_else(|| Err(internal_fault().into()))
    }

    /// When the next refresh is due, with any backoff.
    pub(crate) fn next_refresh(&self, account: &AccountRow, now: Timestamp) -> Option<Timestamp> {
        let times = self.token_times(account);
        let slot = self.slots.of(account.key);
        let state = slot.state();
        match &state.refresh_backoff {
            // Tokens that exist only in memory are saved whatever the status.
            Some(backoff) if account.status.is_running() || state.unsaved.is_some() => Some(backoff.retry_at),
            _ => times.next_refresh(now).filter(|_| account.status.is_running()),
        }
    }

    /// The next refresh; or, for a token that cannot be renewed, the warning and then its end.
    pub(crate) fn next_token_work(&self, account: &AccountRow, now: Timestamp) -> Option<Timestamp> {
        self.next_refresh(account, now).or_else(|| {
            let times = self.token_times(account);
            let end = times.expires_at.filter(|_| account.status.is_running() && times.renewal == Renewal::None)?;
            Some(Some(later(end, -alerts::WARNING_TIME)).filter(|warning| *warning > now).unwrap_or(end))
        })
    }

    pub(crate) async fn do_due_token_work(self: &Arc<Self>, key: AccountKey) {
        let now = Timestamp::now();
        let Ok(account) = self.vault.account(key) else { return };
        if self.next_token_work(&account, now).is_some_and(|due| due <= now) {
            // The failure is noted on the account, and nobody waits for it here.
            let _ = self.refresh(&account).await;
        }
    }

    /// Marks the login as over, unless the account has had newer tokens since it was read.
    pub(crate) fn end_login(&self, account: &AccountRow, status: AccountStatus, cause: &str) -> Result<(), Failure> {
        let cause = format!("{}{SIGN_IN_AGAIN}", cause.trim_end_matches(SIGN_IN_AGAIN));
        if self.on_disk(|vault| vault.end_login(account, status, &cause))? {
            tracing::warn!("{} is {status}: {cause}", account.name);
        }
        let slot = self.slots.of(account.key);
        [Work::Refresh, Work::Sync].into_iter().for_each(|work| *slot.state().backoff(work) = None);
        Ok(())
    }
}
