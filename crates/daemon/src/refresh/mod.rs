//! Serving tokens, and keeping them fresh.
//!
//! A valid token is served at once. One refresh runs at a time for an account, no caller can cancel
//! it, and its tokens are on disk before anyone gets them.

mod doubt;
mod exchange;
mod policy;
mod source;

use std::sync::Arc;
use std::time::{Duration, Instant};

pub(crate) use doubt::{Doubt, ended_by_wrong_clock};
use jiff::{SignedDuration, Timestamp};
use lanyard_protocol::{AccessToken, AccountStatus, ApiError, ApiResult, ErrorCode, Secret, SignInMethod};
use lanyard_providers::Fault;
use lanyard_vault::{AccountKey, AccountRow, EndedBy, Work};
pub(crate) use policy::{Renewal, Sighting, TokenTimes, with_usable_life};
pub(crate) use source::AccountTokens;

use crate::alerts;
use crate::backoff::later;
use crate::daemon::{Daemon, Failure, internal_fault};

/// Between attempts that callers set off while refreshing fails.
const RETRY_GAP: Duration = Duration::from_millis(500);
/// Between refreshes that an API's refusals set off. It may refuse for reasons that no new token mends.
const FORCED_GAP: SignedDuration = SignedDuration::from_mins(1);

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

const LATE: &str = "The provider did not answer in time. Lanyard still waits for its reply; try again later.";
const SIGN_IN_AGAIN: &str = " Reconnect the account.";

/// The latest of sign-in, use and sync. A use reaches the account's row only with the next batch.
fn last_active_at(account: &AccountRow, unwritten_use: Option<Timestamp>) -> Timestamp {
    [unwritten_use, account.last_used_at, account.last_sync_at].into_iter().flatten().fold(account.granted_at, Ord::max)
}

impl Daemon {
    pub(crate) fn token_times(&self, account: &AccountRow) -> TokenTimes {
        let settings = self.settings();
        let provider = settings.providers.entry(&account.provider).and_then(|entry| entry.provider.as_ref().ok());
        let oauth = provider.map(|provider| &provider.manifest.oauth);
        let assumed_life = oauth.map(|oauth| oauth.assumed_life_seconds).filter(|seconds| *seconds > 0);
        let renewal = if account.has_refresh_token {
            let days = oauth.map_or(14, |oauth| oauth.refresh_idle_days);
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
            assumed_life: assumed_life.map(|seconds| SignedDuration::from_secs(seconds.into())),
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
        let (mut account, mut token) = self.vault.account_with_token(key)?;
        if self.undo_wrong_expiry(&account) {
            (account, token) = self.vault.account_with_token(key)?;
        }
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

    /// `lanyard refresh`: now, whatever the token's age. A token that cannot be renewed is checked instead.
    pub(crate) async fn refresh_on_request(self: &Arc<Self>, account: &AccountRow, was_refused: bool) -> ApiResult<()> {
        if self.reconsider_end(account).await {
            return Ok(());
        }
        require_running(account)?;
        let times = self.token_times(account);
        if times.renewal == Renewal::None && !times.has_expired(Timestamp::now()) {
            self.check_last_token(account).await;
            require_running(&self.vault.account(account.key)?)?;
            let name = &account.name;
            return Err(ApiError::new(
                ErrorCode::Conflict,
                format!("{name} has no refresh token. For a new token, run `lanyard reconnect {name}`."),
            ));
        }
        let refreshed = if was_refused { self.refresh_refused(account).await } else { self.refresh(account).await };
        require_running(&self.vault.account(account.key)?)?;
        Ok(refreshed?)
    }

    /// Replaces a token that an API has refused, unless that was tried a moment ago and has not been seen to help.
    async fn refresh_refused(self: &Arc<Self>, seen: &AccountRow) -> Result<(), Failure> {
        let (slot, now) = (self.slots.of(seen.key), Timestamp::now());
        let is_too_soon =
            slot.state().forced_refresh_at.is_some_and(|last| (last..later(last, FORCED_GAP)).contains(&now));
        if is_too_soon {
            return Ok(());
        }
        // Callers that come meanwhile share this refresh, or find that it has replaced their token.
        self.refresh(seen).await?;
        slot.state().forced_refresh_at = Some(now);
        Ok(())
    }

    /// Replaces the tokens that `seen` was read with, unless that has happened meanwhile. The caller waits for as
    /// long as one request may take; a reply that comes later is still saved.
    pub(crate) async fn refresh(self: &Arc<Self>, seen: &AccountRow) -> Result<(), Failure> {
        let (daemon, account, slot) = (self.clone(), seen.clone(), self.slots.of(seen.key));
        let own_slot = slot.clone();
        let landing = slot.refresh.join_or_start(async move {
            let outcome = daemon.exchange_tokens(&own_slot, &account).await;
            daemon.account_changed(account.key);
            outcome
        });
        match tokio::time::timeout(self.settings().config.network.timeout(), landing).await {
            Ok(outcome) => outcome.unwrap_or_else(|| Err(internal_fault().into())),
            Err(_) => {
                let late = Fault::no_answer(LATE);
                if slot.state().refresh_backoff.is_none() && slot.refresh.under_way().is_some() {
                    self.note_failure(seen, Work::Refresh, &late);
                    self.account_changed(seen.key);
                }
                Err(late.into())
            }
        }
    }

    /// When the next refresh is due, with any backoff.
    pub(crate) fn next_refresh(&self, account: &AccountRow, now: Timestamp) -> Option<Timestamp> {
        let times = self.token_times(account);
        let slot = self.slots.of(account.key);
        let state = slot.state();
        match &state.refresh_backoff {
            // Tokens that exist only in memory are saved whatever the status.
            Some(backoff) if account.status.is_running() || state.unsaved.is_some() => Some(backoff.retry_at),
            // A refresh was cut off. If the provider rotated the token, it may honour the old one for a moment only.
            _ if account.refresh_sent_at.is_some() && account.has_refresh_token && account.status.is_running() => {
                Some(now)
            }
            _ => times.next_refresh(now).filter(|_| account.status.is_running()),
        }
    }

    /// The next refresh; or, for a token that cannot be renewed, a check, the warning, or its end.
    pub(crate) fn next_token_work(&self, account: &AccountRow, now: Timestamp) -> Option<Timestamp> {
        self.next_refresh(account, now).or_else(|| {
            let times = self.token_times(account);
            let end = times.expires_at.filter(|_| account.status.is_running() && times.renewal == Renewal::None);
            let warning = end.map(|end| later(end, -alerts::WARNING_TIME)).filter(|warning| *warning > now);
            [end, warning, self.next_check(account, now)].into_iter().flatten().min()
        })
    }

    pub(crate) async fn do_due_token_work(self: &Arc<Self>, key: AccountKey) {
        let now = Timestamp::now();
        let Ok(account) = self.vault.account(key) else { return };
        if self.next_check(&account, now).is_some_and(|due| due <= now) {
            self.check_last_token(&account).await;
        } else if self.next_token_work(&account, now).is_some_and(|due| due <= now) {
            // The failure is noted on the account, and nobody waits for it here.
            let _ = self.refresh(&account).await;
        }
    }

    /// Marks the login as over, unless the account has had newer tokens since it was read.
    pub(crate) fn end_login(
        &self,
        account: &AccountRow,
        status: AccountStatus,
        ended_by: Option<EndedBy>,
        cause: &str,
    ) -> Result<(), Failure> {
        let cause = format!("{}{SIGN_IN_AGAIN}", cause.trim_end_matches(SIGN_IN_AGAIN));
        if self.on_disk(|vault| vault.end_login(account, status, ended_by, &cause))? {
            tracing::warn!("{} is {status}: {cause}", account.name);
            self.on_disk(|vault| vault.record_failed_attempt(account.key, Work::Refresh, &cause));
        }
        self.slots.of(account.key).state().forget_failures();
        Ok(())
    }
}
