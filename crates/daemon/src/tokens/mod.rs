//! Serving tokens, and keeping them fresh.
//!
//! A valid token is served at once. One refresh runs at a time for an account, no caller can cancel
//! it, and its tokens are on disk before anyone gets them.

mod borrowed;
mod doubt;
mod exchange;
mod gh;
mod plan;
mod policy;
mod revoke;
mod source;
mod state;
mod status;
mod store;

use std::sync::Arc;
use std::time::Duration;

use derive_new::new;
pub(crate) use gh::Gh;
use jiff::{SignedDuration, Timestamp};
use lanyard_protocol::text::shell_word;
use lanyard_protocol::{AccessToken, AccountStatus, ApiError, ApiResult, ErrorCode, Secret, SignInMethod, clock};
use lanyard_providers::ProviderError;
use lanyard_vault::{AccountKey, AccountRow, EndedBy, Vault, Work};
pub(crate) use policy::with_usable_life;
use policy::{Renewal, Sighting, TokenTimes};
pub(crate) use revoke::halfway;
pub(crate) use source::AccountTokens;
use state::RefreshState;
use status::SIGN_IN_AGAIN;
pub(crate) use status::{ended_by_wrong_clock, may_need_sign_in, require_running, side_effects, whose};
use tokio::time::Instant;

use crate::events::Events;
use crate::runtime::{
    Changes, PerAccount, Schedule, UsageWriter, WalScrubber, WorkError, blocking, internal_fault, later,
};
use crate::sessions::Sessions;
use crate::settings::SettingsStore;

/// Between attempts that callers set off while refreshing fails.
const RETRY_GAP: Duration = Duration::from_millis(500);
/// Between refreshes that an API's refusals set off. It may refuse for reasons that no new token mends.
const FORCED_GAP: SignedDuration = SignedDuration::from_mins(1);
const LATE: &str = "The provider did not answer in time. Lanyard still waits for its reply; try again later.";

/// The latest of sign-in, use and sync. A use reaches the account's row only with the next batch.
fn last_active_at(account: &AccountRow, unwritten_use: Option<Timestamp>) -> Timestamp {
    [unwritten_use, account.last_used_at, account.last_sync_at].into_iter().flatten().fold(account.granted_at, Ord::max)
}

#[derive(new)]
pub(crate) struct TokenManager {
    vault: Arc<Vault>,
    settings: Arc<SettingsStore>,
    changes: Arc<Changes>,
    events: Arc<Events>,
    scrubber: Arc<WalScrubber>,
    sessions: Arc<Sessions>,
    schedule: Schedule,
    #[new(default)]
    states: PerAccount<RefreshState>,
    #[new(default)]
    usage: UsageWriter,
    /// Held for reading from a token request until its answer is stored.
    #[new(default)]
    exchanges: tokio::sync::RwLock<()>,
}

impl TokenManager {
    pub(super) fn times(&self, account: &AccountRow) -> TokenTimes {
        let settings = self.settings.get();
        let provider = settings.usable(&account.provider);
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
        let state = self.states.of(account.key);
        let mut facts = state.facts();
        let now = Sighting { generation: account.generation, steady: Instant::now(), wall: clock::now() };
        let clock_was_set_back = now.is_behind(&mut facts.furthest_clock);
        TokenTimes {
            issued_at: account.issued_at,
            expires_at: if account.has_access_token { account.expires_at } else { Some(account.issued_at) },
            assumed_life: assumed_life.map(|seconds| SignedDuration::from_secs(seconds.into())),
            renewal,
            last_refresh_at: account.last_refresh_at,
            last_active_at: last_active_at(account, facts.last_used_at),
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
        let now = clock::now();
        let used_before = self.states.of(account.key).facts().last_used_at.replace(now);
        self.usage.note_use();
        if policy::is_idle_since(last_active_at(account, used_before), now) {
            self.changes.account(account.key);
        }
    }

    pub(super) async fn valid_token(self: &Arc<Self>, key: AccountKey) -> Result<(Arc<AccountRow>, Secret), WorkError> {
        let (mut account, mut token) = self.vault.account_with_token(key)?;
        if self.undo_wrong_expiry(&account) {
            (account, token) = self.vault.account_with_token(key)?;
        }
        require_running(&account)?;
        let times = self.times(&account);
        match token {
            Ok(Some(token)) if times.is_servable(clock::now()) => Ok((account, token)),
            Err(damage) if times.renewal == Renewal::None => Err(damage.into()),
            // Boxed, so that the usual request does not carry the state of a refresh.
            _ => Box::pin(self.refreshed_token(account)).await,
        }
    }

    async fn refreshed_token(
        self: &Arc<Self>,
        account: Arc<AccountRow>,
    ) -> Result<(Arc<AccountRow>, Secret), WorkError> {
        let key = account.key;
        let state = self.states.of(key);
        let failed_at = state.retries.backoff(&account).map(|backoff| backoff.failed_at);
        if let Some(since) =
            failed_at.and_then(|failed_at| Duration::try_from(clock::now().duration_since(failed_at)).ok())
        {
            tokio::time::sleep(RETRY_GAP.saturating_sub(since)).await;
        }
        let mut refreshed = self.refresh(&account).await;
        self.require_same_account(&state, key)?;
        let latest = self.vault.account(key)?;
        if refreshed.is_ok() && self.times(&latest).has_expired(clock::now()) {
            // The computer slept during that refresh.
            refreshed = self.refresh(&latest).await;
        }
        let (account, token) = self.vault.account_with_token(key)?;
        self.require_same_account(&state, key)?;
        require_running(&account)?;
        match (token, refreshed) {
            (Ok(Some(token)), refreshed) if refreshed.is_ok() || !self.times(&account).has_expired(clock::now()) => {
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
        let times = self.times(account);
        if times.renewal == Renewal::None && !times.has_expired(clock::now()) {
            self.check_last_token(account).await;
            require_running(&self.vault.account(account.key)?)?;
            let name = &account.name;
            if account.borrowed {
                return Ok(());
            }
            return Err(ApiError::new(
                ErrorCode::Conflict,
                format!("{name} has no refresh token. For a new token, run `lanyard reconnect {}`.", shell_word(name)),
            ));
        }
        let refreshed = if was_refused { self.refresh_refused(account).await } else { self.refresh(account).await };
        require_running(&self.vault.account(account.key)?)?;
        Ok(refreshed?)
    }

    /// Replaces a token that an API has refused, unless that was tried a moment ago and has not been seen to help.
    async fn refresh_refused(self: &Arc<Self>, seen: &AccountRow) -> Result<(), WorkError> {
        let (state, now) = (self.states.of(seen.key), clock::now());
        let is_too_soon =
            state.facts().forced_refresh_at.is_some_and(|last| (last..later(last, FORCED_GAP)).contains(&now));
        if is_too_soon {
            return Ok(());
        }
        // Callers that come meanwhile share this refresh, or find that it has replaced their token.
        self.refresh(seen).await?;
        state.facts().forced_refresh_at = Some(now);
        Ok(())
    }

    /// Replaces the tokens that `seen` was read with, unless that has happened meanwhile. The caller waits for as
    /// long as one request may take; a reply that comes later is still saved.
    pub(crate) async fn refresh(self: &Arc<Self>, seen: &AccountRow) -> Result<(), WorkError> {
        let (manager, account, state) = (self.clone(), seen.clone(), self.states.of(seen.key));
        let own_state = state.clone();
        let result = state.refresh.join_or_start(async move {
            let outcome = manager.exchange_tokens(&own_state, &account).await;
            manager.changes.account(account.key);
            outcome
        });
        match tokio::time::timeout(self.settings.get().config.network.timeout(), result).await {
            Ok(outcome) => outcome.unwrap_or_else(|| Err(internal_fault().into())),
            Err(_) => {
                let late = ProviderError::no_answer(LATE);
                if state.retries.backoff(seen).is_none() && state.refresh.under_way().is_some() {
                    state.retries.note_failure(&self.vault, seen, Work::Refresh, &late);
                    self.changes.account(seen.key);
                }
                Err(late.into())
            }
        }
    }

    /// Marks the login as over, unless the account has had newer tokens since it was read.
    pub(super) fn end_login(
        &self,
        account: &AccountRow,
        status: AccountStatus,
        ended_by: Option<EndedBy>,
        cause: &str,
    ) -> Result<(), WorkError> {
        let cause = format!("{}{SIGN_IN_AGAIN}", cause.trim_end_matches(SIGN_IN_AGAIN));
        // The history comes first, because a login that has ended is not looked at again after a crash.
        if self
            .vault
            .account(account.key)
            .is_ok_and(|now| now.generation == account.generation && now.status.is_running())
        {
            blocking(|| match ended_by {
                Some(_) => self.vault.record_change(account.key, lanyard_protocol::ActivityKind::Ended, Some(&cause)),
                None => self.vault.record_failed_attempt(account.key, Work::Refresh, &cause),
            });
        }
        if blocking(|| self.vault.end_login(account, status, ended_by, &cause))? {
            tracing::warn!("{} is {status}: {cause}", account.name);
        }
        self.states.of(account.key).retries.clear();
        Ok(())
    }
}
