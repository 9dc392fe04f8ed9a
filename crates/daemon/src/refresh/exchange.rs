//! One refresh, from reading the refresh token to committing its successor.

use std::sync::Arc;

use jiff::Timestamp;
use lanyard_protocol::record::Tokens;
use lanyard_protocol::{AccountStatus, ApiError, ErrorCode, Secret};
use lanyard_providers::{Fault, FaultKind, Outcome, oauth};
use lanyard_vault::{AccountKey, AccountRow, Secrets, VaultError, Work};

use super::{Renewal, with_usable_life};
use crate::daemon::{Daemon, Failure};
use crate::slot::Slot;

impl Daemon {
    /// The body of the account's one refresh flight. A failure is noted before it is returned.
    pub(super) async fn exchange_tokens(
        self: &Arc<Self>,
        slot: &Arc<Slot>,
        key: AccountKey,
        generation: i64,
    ) -> Result<(), Failure> {
        let _in_progress = self.exchanges.read().await;
        self.require_same_account(slot, key)?;
        if let Some(fault) = slot.state().barring_fault(Work::Refresh) {
            return Err(fault.into());
        }
        let outcome = self.try_exchange(key, generation).await;
        match (&outcome, self.vault.account(key)) {
            (Err(Failure::Provider(fault)), Ok(account)) => self.note_failure(&account, Work::Refresh, fault),
            (Err(Failure::Own(error)), Ok(account)) => {
                self.note_failure(&account, Work::Refresh, &Fault::new(FaultKind::Refused, &error.message))
            }
            _ => slot.state().refresh_backoff = None,
        }
        outcome
    }

    /// After a restore, `key` can be another account, and has another slot with a flight of its own.
    pub(super) fn require_same_account(&self, slot: &Arc<Slot>, key: AccountKey) -> Result<(), ApiError> {
        if Arc::ptr_eq(slot, &self.slots.of(key)) {
            return Ok(());
        }
        Err(ApiError::new(ErrorCode::Conflict, "The account was replaced or removed meanwhile. Try again."))
    }

    async fn try_exchange(self: &Arc<Self>, key: AccountKey, generation: i64) -> Result<(), Failure> {
        // The stored refresh token is spent; sending it again could end the grant.
        let had_unsaved = self.save_unsaved(key)?;
        let (account, secrets) = self.vault.account_with_secrets(key)?;
        let times = self.token_times(&account);
        // A newer generation may have brought a refresh token alone.
        let is_settled = (had_unsaved || account.generation != generation) && times.is_servable(Timestamp::now());
        if is_settled || !account.status.is_running() {
            return Ok(());
        }
        if times.renewal == Renewal::None {
            let cause = "The token has run out, and the provider gave no way to refresh it.";
            return if times.has_expired(Timestamp::now()) {
                self.end_login(&account, AccountStatus::Expired, cause)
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

        let tokens = match self.request_tokens(&account, refresh_token.clone(), client_secret.clone()).await {
            Ok(tokens) => with_usable_life(tokens),
            Err(fault) if fault.kind == FaultKind::Rejected => {
                let ran_out = account.refresh_expires_at.is_some_and(|expiry| expiry <= Timestamp::now());
                let status = if ran_out { AccountStatus::Expired } else { AccountStatus::Revoked };
                return self.end_login(&account, status, &format!("The sign-in was ended at the provider. {fault}"));
            }
            // A sign-in meanwhile has made the failure moot.
            Err(_) if self.vault.account(key)?.generation != account.generation => return Ok(()),
            Err(fault) => return Err(fault.into()),
        };
        self.slots.of(key).state().unsaved = Some((account.generation, tokens.clone()));
        self.save_unsaved(key)?;
        self.replace_spent_token(key, refresh_token.as_ref(), &tokens)?;
        if !self.vault.account(key).is_ok_and(|now| now.status != AccountStatus::Disconnected) {
            // The disconnect revoked only the tokens that it knew of.
            let (daemon, account) = (self.clone(), account.clone());
            tokio::spawn(async move {
                daemon.revoke_upstream(&account, client_secret, tokens.access_token, tokens.refresh_token).await
            });
        } else if tokens.access_token.is_none() {
            return Err(Fault::no_answer("The provider's reply held no access token. Try again later.").into());
        } else {
            self.warn_of_fixed_end(&account, &tokens);
        }
        Ok(())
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
            self.slots.of(key).state().unsaved = Some((account.generation, tokens));
            self.save_unsaved(key)?;
        }
        Ok(())
    }

    async fn request_tokens(
        &self,
        account: &AccountRow,
        refresh_token: Option<Secret>,
        client_secret: Option<Secret>,
    ) -> Outcome<Tokens> {
        let session = self.session_for(account).await?;
        let client = self.client_of(account, &session, client_secret)?;
        let request = async || match &refresh_token {
            Some(token) => oauth::refresh(&session, &client, token).await,
            None => oauth::client_credentials(&session, &client, &account.scopes).await,
        };
        let issued = match request().await {
            // If the provider rotated the token, it may honour the old one for a moment only.
            Err(fault) if fault.kind == FaultKind::Interrupted => request().await,
            outcome => outcome,
        };
        issued.map(|issued| issued.tokens)
    }

    /// Commits the tokens that are held in memory. False when there are none.
    pub(crate) fn save_unsaved(&self, key: AccountKey) -> Result<bool, ApiError> {
        let slot = self.slots.of(key);
        let Some((generation, tokens)) = slot.state().unsaved.clone() else { return Ok(false) };
        if let Err(error) = self.on_disk(|vault| vault.save_refreshed(key, generation, &tokens)) {
            let message = format!(
                "New tokens could not be saved, and exist only in the daemon's memory: do not stop it. {error}"
            );
            let mut state = slot.state();
            state.save_failed = state.unsaved.is_some();
            return Err(ApiError::new(ErrorCode::Storage, message));
        }
        let mut state = slot.state();
        // Another caller may have saved these first, and newer ones may be waiting by now.
        if state.unsaved.take_if(|(follows, _)| *follows == generation).is_some() {
            state.save_failed = false;
        }
        self.upkeep.note_replaced_secret();
        Ok(true)
    }
}
