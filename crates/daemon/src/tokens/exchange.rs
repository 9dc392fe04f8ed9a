//! One refresh, from reading the refresh token to committing its successor.

use std::sync::Arc;

use jiff::SignedDuration;
use lanyard_protocol::record::{OAuthClient, Tokens};
use lanyard_protocol::{AccountStatus, ApiError, ErrorCode, Secret, clock};
use lanyard_providers::oauth::Issued;
use lanyard_providers::{FaultKind, Outcome, ProviderError, Session, oauth};
use lanyard_vault::{AccountKey, AccountRow, EndedBy, ReplacedToken, Secrets, VaultError, Work};

use super::TokenManager;
use super::borrowed::{may_borrow, successor};
use super::policy::{Renewal, nears_fixed_end, with_usable_life};
use super::state::RefreshState;
use super::status::replaced_meanwhile;
use crate::runtime::{WorkError, blocking, later};
use crate::sessions::{issuer_of, scopes_for_a_client};

const REPLY_WAS_LOST: &str = "The reply to a refresh was lost, because the connection broke or Lanyard was stopped, \
    and the provider does not take the old token again.";

/// A reply that names no life is taken to mean the last one.
fn with_known_life(mut tokens: Tokens, before: &AccountRow) -> Tokens {
    let life = before.expires_at.map(|expiry| expiry.duration_since(before.issued_at));
    let life = life.filter(|life| *life >= SignedDuration::from_secs(1));
    tokens.expires_at = tokens.expires_at.or(life.map(|life| later(tokens.issued_at, life)));
    with_usable_life(tokens)
}

impl TokenManager {
    /// The body of the account's one refresh flight. A failure is noted before it is returned.
    pub(super) async fn exchange_tokens(
        self: &Arc<Self>,
        state: &Arc<RefreshState>,
        seen: &AccountRow,
    ) -> Result<(), WorkError> {
        let key = seen.key;
        let _turn = self.schedule.turn_at(&seen.provider).await;
        drop(state.leaving.read().await);
        let _in_progress = self.exchanges.read().await;
        self.require_same_account(state, key)?;
        if let Some(bar) = state.retries.bar(seen) {
            return Err(bar.fault.into());
        }
        let outcome = self.try_exchange(key, seen.generation).await;
        state.facts().cannot_write = matches!(&outcome, Err(WorkError::Own(error)) if error.code == ErrorCode::Storage);
        let (Err(failure), Ok(account)) = (&outcome, self.vault.account(key)) else {
            state.retries.clear();
            return outcome;
        };
        let shown = state.retries.note_failure(&self.vault, &account, Work::Refresh, &failure.clone().into_fault());
        if matches!(failure, WorkError::Provider(_)) { Err(shown.into()) } else { outcome }
    }

    /// After a restore, `key` can be another account, and has a state and a refresh of its own.
    pub(super) fn require_same_account(&self, state: &Arc<RefreshState>, key: AccountKey) -> Result<(), ApiError> {
        if Arc::ptr_eq(state, &self.states.of(key)) { Ok(()) } else { Err(replaced_meanwhile()) }
    }

    async fn try_exchange(self: &Arc<Self>, key: AccountKey, generation: i64) -> Result<(), WorkError> {
        // The stored refresh token is spent; sending it again could end the grant.
        let had_unsaved = self.save_unsaved(key)?;
        blocking(|| self.vault.commit_set_aside())?;
        let (account, secrets) = self.vault.account_with_secrets(key)?;
        let times = self.times(&account);
        // A newer generation may have brought a refresh token alone.
        let is_settled = (had_unsaved || account.generation != generation) && times.is_servable(clock::now());
        if is_settled || !account.status.is_running() {
            return Ok(());
        }
        if times.renewal == Renewal::None {
            if times.has_expired(clock::now()) && self.borrow_again(&account).await == Ok(true) {
                return Ok(());
            }
            let cause = "The token has run out, and the provider gave no way to refresh it.";
            return if times.has_expired(clock::now()) {
                self.end_login(&account, AccountStatus::Expired, Some(EndedBy::Clock), cause)
            } else {
                Ok(())
            };
        }
        let Secrets { refresh_token: Ok(refresh_token), client_secret: Ok(client_secret), .. } = secrets else {
            // The login is not ended: putting the file back as it was mends it.
            return Err(VaultError::Damaged.into());
        };

        // A disk that refuses one account's tokens would refuse these, and put a second login at risk.
        self.save_all_unsaved()?;

        let session = self.sessions.of_account(&account).await?;
        let client = self.sessions.client_of(&account, &session, client_secret)?;
        if !blocking(|| self.vault.begin_refresh(&account))? {
            return Ok(());
        }
        let mut is_reply_lost = account.refresh_sent_at.is_some();
        let issued = match request_tokens(&session, &client, &account, refresh_token.as_ref(), &mut is_reply_lost).await
        {
            Ok(issued) => issued,
            Err(fault) => return self.refresh_failed(&account, fault, is_reply_lost),
        };
        let tokens = with_known_life(issued.tokens.clone(), &account);
        self.keep_until_saved(key, account.generation, tokens.clone())?;
        self.replace_spent_token(key, refresh_token.as_ref(), &tokens)?;
        if !self.vault.account(key).is_ok_and(|now| now.status != AccountStatus::Disconnected) {
            // The disconnect revoked only the tokens that it knew of.
            let late = ReplacedToken {
                client: Some(client),
                access_token: tokens.access_token,
                refresh_token: tokens.refresh_token,
            };
            let manager = self.clone();
            tokio::spawn(async move { manager.revoke_upstream(&account, late, Default::default()).await });
            return Ok(());
        }
        if let Err(error) = blocking(|| self.vault.accept_client_secret(&account, &issuer_of(&session.provider))) {
            tracing::warn!("{error}");
        }
        if tokens.access_token.is_none() {
            return Err(issued.lack_of_token().into());
        }
        self.states.of(key).facts().nears_fixed_end |= nears_fixed_end(&account, &tokens);
        Ok(())
    }

    /// What a borrowed token has in place of a refresh. False when there is no new one to store.
    pub(super) async fn borrow_again(&self, seen: &AccountRow) -> Outcome<bool> {
        if !may_borrow(seen) {
            return Ok(false);
        }
        let (state, session) = (self.states.of(seen.key), self.sessions.of_account(seen).await?);
        let stored = self.vault.account_with_token(seen.key).ok().and_then(|(_, token)| token.ok()?);
        let Some(tokens) = successor(&session, seen, stored).await? else { return Ok(false) };
        let saved = self
            .require_same_account(&state, seen.key)
            .and_then(|()| self.keep_until_saved(seen.key, seen.generation, tokens));
        self.changes.account(seen.key);
        saved.map(|()| true).map_err(|error| WorkError::Own(error).into_fault())
    }

    fn refresh_failed(&self, account: &AccountRow, fault: ProviderError, is_reply_lost: bool) -> Result<(), WorkError> {
        if fault.kind == FaultKind::Rejected {
            let ran_out = account.refresh_expires_at.is_some_and(|expiry| expiry <= clock::now());
            let status = if ran_out { AccountStatus::Expired } else { AccountStatus::Revoked };
            let cause =
                if is_reply_lost && !ran_out { REPLY_WAS_LOST } else { "The sign-in was ended at the provider." };
            return self.end_login(account, status, None, &format!("{cause} {fault}"));
        }
        // A sign-in meanwhile has made the failure moot.
        if self.vault.account(account.key)?.generation != account.generation {
            return Ok(());
        }
        if !is_reply_lost && let Err(error) = blocking(|| self.vault.cancel_refresh(account)) {
            tracing::warn!("{error}");
        }
        Err(fault.into())
    }

    /// A sign-in during the exchange that brought no refresh token has kept the one that was just spent.
    fn replace_spent_token(&self, key: AccountKey, spent: Option<&Secret>, issued: &Tokens) -> Result<(), ApiError> {
        let Some(successor) = issued.refresh_token.as_ref().filter(|token| spent.is_some_and(|spent| spent != *token))
        else {
            return Ok(());
        };
        let Ok((account, secrets)) = self.vault.account_with_secrets(key) else { return Ok(()) };
        if secrets.refresh_token.is_ok_and(|stored| stored.as_ref() == spent) {
            let tokens = Tokens {
                refresh_token: Some(successor.clone()),
                refresh_expires_at: issued.refresh_expires_at,
                ..Tokens::default()
            };
            self.keep_until_saved(key, account.generation, tokens)?;
        }
        Ok(())
    }
}

/// Sets `is_reply_lost` when a try may have spent the refresh token for nothing.
async fn request_tokens(
    session: &Session,
    client: &OAuthClient,
    account: &AccountRow,
    refresh_token: Option<&Secret>,
    is_reply_lost: &mut bool,
) -> Outcome<Issued> {
    let Some(token) = refresh_token else { return renew_as_client(session, client, account).await };
    let mut may_retry = true;
    loop {
        let outcome = oauth::refresh(session, client, token).await;
        *is_reply_lost |= outcome.as_ref().is_err_and(|fault| fault.is_reply_lost);
        match outcome {
            // If the provider rotated the token, it may honour the old one for a moment only.
            Err(fault) if fault.kind == FaultKind::Interrupted && std::mem::take(&mut may_retry) => {}
            outcome => return outcome,
        }
    }
}

/// Asks as the sign-in did. Where that is not on record, the granted scopes are tried, and then the manifest's.
async fn renew_as_client(session: &Session, client: &OAuthClient, account: &AccountRow) -> Outcome<Issued> {
    let first = account.requested_scopes.as_ref().unwrap_or(&account.scopes);
    let usual = scopes_for_a_client(&session.manifest().oauth.scopes);
    match oauth::client_credentials(session, client, first).await {
        Err(fault) if fault.kind == FaultKind::Setup && account.requested_scopes.is_none() && *first != usual => {
            oauth::client_credentials(session, client, &usual).await
        }
        outcome => outcome,
    }
}
